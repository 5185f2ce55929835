"""From flags on a mesh's plane to few boxes, each of which holds just the points that openEMS samples.

The fine grid has a place for each node, edge and face: even indices are lines, and odd ones the cells
between.
"""

from collections.abc import Iterator

import numpy as np

from striplab.core.arrays import Flags, Floats
from striplab.emsim.general.mesh import BoardMesh
from striplab.emsim.model import Box, box

Span = tuple[float, float]
Rectangle = tuple[int, int, int, int]

# openEMS takes an edge's ε at its middle, a quarter of a cell to each side, and a face's μ at its middle.
_LINE_ZONE = 0.4


class FineGrid:
    """``x`` and ``y`` are the places of the fine grid."""

    def __init__(self, mesh: BoardMesh) -> None:
        self.mesh = mesh
        self.x, self.y = (_with_middles(lines) for lines in (mesh.x, mesh.y))
        self._borders = [_zone_borders(lines) for lines in (mesh.x, mesh.y)]
        odd_x, odd_y = np.meshgrid(
            np.arange(len(self.x)) % 2 == 1, np.arange(len(self.y)) % 2 == 1, indexing="ij"
        )
        self.nodes, self.links, self.faces = ~odd_x & ~odd_y, odd_x ^ odd_y, odd_x & odd_y

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.x), len(self.y)

    def points(self, where: Flags) -> Floats:
        columns, rows = np.nonzero(where)
        return np.column_stack([self.x[columns], self.y[rows]])

    def touching(self, cells: Flags) -> Flags:
        """Return the places that lie in these cells or on their borders."""
        fine = np.zeros((len(self.x) + 2, len(self.y) + 2), dtype=bool)
        for column in range(3):
            for row in range(3):
                fine[1 + column : column + len(self.x) : 2, 1 + row : row + len(self.y) : 2] |= cells
        return fine[1:-1, 1:-1]

    def boxes(self, wanted: Flags, spare: Flags, up: Span, priority: int) -> tuple[Box, ...]:
        """Return boxes over the ``wanted`` places, which may also cover ``spare`` ones."""
        x, y = self._borders
        found = rectangles(wanted, wanted | spare)
        return tuple(
            box((x[left], x[right]), (y[low], y[high]), up, priority) for left, right, low, high in found
        )

    def blocks(self, cells: Flags, up: Span, priority: int) -> tuple[Box, ...]:
        """Return boxes that fill whole cells."""
        x, y = self.mesh.x, self.mesh.y
        found = rectangles(cells, cells)
        return tuple(
            box((x[left], x[right]), (y[low], y[high]), up, priority) for left, right, low, high in found
        )


def _with_middles(lines: tuple[float, ...]) -> Floats:
    return np.interp(np.arange(2 * len(lines) - 1) / 2, range(len(lines)), lines)


def _zone_borders(lines: tuple[float, ...]) -> list[float]:
    inner = (np.arange(len(lines) - 1)[:, None] + [_LINE_ZONE, 1 - _LINE_ZONE]).ravel()
    return [lines[0], *np.interp(inner, range(len(lines)), lines).tolist(), lines[-1]]


def rectangles(wanted: Flags, allowed: Flags) -> Iterator[Rectangle]:
    """Yield the column and row ranges of rectangles within ``allowed`` that cover ``wanted``.

    openEMS's set-up slows with every box, so each is grown as far as it goes, and they may overlap.
    """
    left = wanted.copy()
    for column, row in np.argwhere(wanted).tolist():
        if not left[column, row]:
            continue
        right = column + _run(allowed[column:, row])
        wide = right, row + _run(np.all(allowed[column:right, row:], axis=0))
        high = row + _run(allowed[column, row:])
        tall = column + _run(np.all(allowed[column:, row:high], axis=1)), high
        right, high = max(wide, tall, key=lambda end: int(left[column : end[0], row : end[1]].sum()))
        left[column:right, row:high] = False
        yield column, right, row, high


def _run(flags: Flags) -> int:
    """Return how many are set before the first that is not."""
    return len(flags) if flags.all() else int(flags.argmin())
