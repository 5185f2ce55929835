"""Mesh lines along one axis, graded between the places that need small cells."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from striplab.emsim.model import on_grid

# No cell is meant to be smaller than this share of the edge cell: the time step counts on it.
SMALLEST_SHARE = 0.75


@dataclass(frozen=True)
class Zone:
    """A span whose cells are no larger than ``cell``."""

    start: float
    stop: float
    cell: float


@dataclass(frozen=True)
class Grading:
    """Cell size against position: it grows by ``growth`` per unit of distance from the zones.

    A cell that has reached the size ``far`` lies where there is little field, and from there on they
    grow by ``far_growth``.
    """

    zones: tuple[Zone, ...]
    largest: float
    growth: float
    far: float = math.inf
    far_growth: float = 0.0

    def size(self, positions: NDArray[np.float64]) -> NDArray[np.float64]:
        sizes = np.full_like(positions, self.largest)
        near, faster = min(self.far, self.largest), self.far_growth - self.growth
        for zone in self.zones:
            distance = np.maximum(0, np.maximum(zone.start - positions, positions - zone.stop))
            grown = zone.cell + self.growth * distance
            if faster > 0:
                grown += faster * np.maximum(0, distance - max(0.0, near - zone.cell) / self.growth)
            sizes = np.minimum(sizes, grown)
        return sizes

    def between(self, start: float, stop: float, *, odd: bool = False) -> list[float]:
        """Return the lines strictly between two; ``odd`` asks for an odd number of cells."""
        positions = np.linspace(start, stop, 2001)
        density = 1 / self.size((positions[1:] + positions[:-1]) / 2)
        cells = np.concatenate([[0], np.cumsum(density * np.diff(positions))])
        count = max(1, round(cells[-1]))
        if odd and count % 2 == 0:
            count += 1 if cells[-1] >= max(count, SMALLEST_SHARE * (count + 1)) else -1
        return [
            on_grid(line) for line in np.interp(np.arange(1, count) * cells[-1] / count, cells, positions)
        ]

    def fill(self, fixed: Iterable[float]) -> list[float]:
        """Return the fixed lines with graded ones between them."""
        lines = sorted(map(on_grid, fixed))
        return sorted([*lines, *(line for span in pairwise(lines) for line in self.between(*span))])


def spaced(required: Sequence[float], wished: Iterable[float], cell: float) -> list[float]:
    """Return the required lines and, in order, each wished one that leaves no sliver of a cell."""
    lines = list(required)
    for line in wished:
        if all(abs(line - other) >= SMALLEST_SHARE * cell for other in lines):
            lines.append(line)
    return lines


def nearest(lines: Sequence[float], position: float) -> int:
    """Return the index of the line closest to a position."""
    return int(np.argmin(np.abs(np.asarray(lines) - position)))


def snapped(lines: Sequence[float], start: float, stop: float) -> tuple[float, float]:
    return lines[nearest(lines, start)], lines[nearest(lines, stop)]
