"""A board's outline from the lines that draw it, which come in any order and either direction."""

import math
from collections import defaultdict
from collections.abc import Sequence

import gdstk

from striplab.boards.design import Point
from striplab.boards.geometry import Shapes, combine

# Ends this close are joined, in millimetres. KiCad itself allows 0.02.
_NEAR = 0.03

_Path = Sequence[Point]


def outline_of(paths: Sequence[_Path]) -> tuple[Shapes, list[Point]]:
    """Return what the closed loops enclose, less their cut-outs, and the end of each line that stays open."""
    distinct = {min(tuple(path), tuple(reversed(path))) for path in paths if len(set(path)) > 1}
    loose = _LoosePaths(sorted(distinct))
    board: Shapes = []
    open_ends = loose.remove_spurs()
    while loose.paths:
        loop = list(loose.paths.popitem()[1])
        while not _is_closed(loop) and (following := loose.take_from(loop[-1])):
            loop += following
        if _is_closed(loop):
            board = combine(board, "xor", [gdstk.Polygon(loop)])
        else:
            open_ends.append(loop[-1])
    return board, open_ends


def outline_warnings(file: str, outline: Shapes, open_ends: Sequence[Point]) -> list[str]:
    """Return what to say of an outline. ``open_ends`` are as the board's editor shows them."""
    warnings = []
    if open_ends:
        x, y = open_ends[0]
        warnings.append(f"{file}: a line of the outline is not closed at ({x:g}, {y:g}), and was left out.")
    if not outline:
        warnings.append(f"{file} has no closed outline, so the size given is that of the copper.")
    return warnings


def _is_closed(loop: _Path) -> bool:
    reaches_out = any(math.dist(loop[0], point) > _NEAR for point in loop)
    return len(loop) > 3 and math.dist(loop[0], loop[-1]) <= _NEAR and reaches_out


def _cell(point: Point) -> tuple[int, int]:
    return math.floor(point[0] / _NEAR), math.floor(point[1] / _NEAR)


class _LoosePaths:
    """The paths that are in no loop yet, found by where they end."""

    def __init__(self, paths: Sequence[_Path]) -> None:
        self.paths = dict(enumerate(paths))
        self._ending_in: dict[tuple[int, int], list[int]] = defaultdict(list)
        for index, path in self.paths.items():
            self._ending_in[_cell(path[0])].append(index)
            self._ending_in[_cell(path[-1])].append(index)

    def remove_spurs(self) -> list[Point]:
        """Remove the lines that lead nowhere, which would lead a loop astray, and return their free ends."""
        free_ends = []
        waiting = list(self.paths)
        while waiting:
            index = waiting.pop()
            if index not in self.paths or _is_closed(self.paths[index]):
                continue
            ends = self.paths[index][0], self.paths[index][-1]
            neighbours = [{other for _, other, _ in self._ends_near(end)} - {index} for end in ends]
            if not all(neighbours):
                free_ends.append(ends[1] if neighbours[0] else ends[0])
                del self.paths[index]
                waiting += neighbours[0] | neighbours[1]
        return free_ends

    def _ends_near(self, point: Point) -> list[tuple[float, int, int]]:
        """Return each near end's distance, its path, and whether it is that path's first point or last."""
        column, row = _cell(point)
        cells = [(column + right, row + up) for right in (-1, 0, 1) for up in (-1, 0, 1)]
        nearby = {index for cell in cells for index in self._ending_in.get(cell, ()) if index in self.paths}
        ends = [(math.dist(point, self.paths[index][end]), index, end) for index in nearby for end in (0, -1)]
        return [end for end in ends if end[0] <= _NEAR]

    def take_from(self, point: Point) -> _Path | None:
        """Remove the path with the nearest end, and return it as it leads away from the point."""
        ends = self._ends_near(point)
        if not ends:
            return None
        _, index, end = min(ends)
        path = self.paths.pop(index)
        return path if end == 0 else path[::-1]
