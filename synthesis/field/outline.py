"""The right half of a line's cross-section, and a grid that follows it. Sizes are in metres."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from striplab.core.arrays import Floats

# A cell holds air, one of ``Outline.permittivities`` counted from 1, or metal.
AIR, GROUND, STRIP = 0, -1, -2
# A block's corners get only these lines, in sizes of the finest feature.
_ROUND_A_BLOCK = (0.05, 0.25)


class Slab(NamedTuple):
    thickness: float
    er: float


class Coat(NamedTuple):
    on_laminate: float
    on_copper: float
    er: float


class Block(NamedTuple):
    """More metal, ``STRIP`` or ``GROUND``: a contact on the strip, or what a cut-out leaves of a plane."""

    left: float
    right: float
    low: float
    high: float
    metal: int


class Twin(NamedTuple):
    """An equal strip ``spacing`` to the left, foot to foot. It has the opposite voltage if ``odd``."""

    spacing: float
    odd: bool


class Grid(NamedTuple):
    """``cells`` holds each cell's content, and ``nodes`` the metal, if any, at each crossing."""

    x: Floats
    y: Floats
    cells: NDArray[np.int_]
    nodes: NDArray[np.int_]


@dataclass(frozen=True)
class Outline:
    """A strip whose foot lies at y = 0, from x = 0 to ``half_width``.

    ``below`` runs down from the foot, to a plane if ``grounded``. ``above`` runs up from it to a plane; with
    none there is air. ``gap`` is to grounded copper beside the strip, and ``wall`` from that copper's edge
    to the vias that join it to the plane.

    With a ``twin`` the half is that of a pair. It holds one whole strip, still centred on x = 0, and begins
    at ``axis``. That is a magnetic wall for the even mode, as for a single strip, and an electric wall for
    the odd mode (Cohn, IRE Trans. MTT 3, 1955).
    """

    half_width: float
    copper: float
    below: tuple[Slab, ...]
    above: tuple[Slab, ...] = ()
    grounded: bool = True
    coat: Coat | None = None
    etch: float = 0.0
    recess: float = 0.0
    gap: float | None = None
    wall: float | None = None
    blocks: tuple[Block, ...] = ()
    twin: Twin | None = None

    @property
    def permittivities(self) -> list[float]:
        return [slab.er for slab in self.below + self.above] + ([self.coat.er] if self.coat else [])

    @property
    def height(self) -> float:
        return sum(slab.thickness for slab in self.below)

    @property
    def headroom(self) -> float:
        return sum(slab.thickness for slab in self.above)

    @property
    def axis(self) -> float:
        """Where the plane of symmetry stands."""
        return -self.half_width - self.twin.spacing / 2 if self.twin else 0.0

    @property
    def side(self) -> float:
        """Where the copper beside the strip begins."""
        return self.half_width + (self.gap or math.inf)

    @property
    def size(self) -> float:
        """About how far the field reaches."""
        return self.half_width + (self.gap or 0) + max(self.height, self.headroom)

    @property
    def finest(self) -> float:
        """The smallest of the sizes that shape the field, but for the copper's thickness."""
        return min(
            self.half_width,
            self.height,
            self.gap or math.inf,
            self.twin.spacing if self.twin else math.inf,
            self.headroom - self.copper if self.above else math.inf,
        )

    def grid(self, smallest: float, growth: float, reach: float) -> Grid:
        """Return cells that grow from the copper's corners out to ``reach``. The walls are still upright."""
        depths = [-level for level in accumulate(slab.thickness for slab in self.below)]
        rises = list(accumulate(slab.thickness for slab in self.above))
        edges = [self.half_width, self.side] if self.gap else [self.half_width]
        if self.twin:
            edges.insert(0, -self.half_width)
        xs = [self.axis, reach, *([self.side + self.wall] if self.wall is not None else [])]
        ys = [*depths, *(rises or [reach]), -self.recess, *([] if self.grounded else [-reach])]
        if self.coat:
            xs += [self.half_width + self._coat_beside, self.side - self._coat_beside]
            if self.twin:
                xs.append(-self.half_width - self._coat_beside)
            ys += [self.coat.on_laminate - self.recess, self.copper + self.coat.on_copper]
        for block in self.blocks:
            near = [share * self.finest for share in _ROUND_A_BLOCK]
            edge, outwards = (block.right, 1) if block.metal == STRIP else (block.left, -1)
            xs += [edge, *(edge + outwards * each for each in near)]
            ys += [block.low, block.high, *(block.high + each for each in near if block.metal == STRIP)]
        distances = self._distances(smallest, growth, max(reach, -self.axis))
        x = _lines([each for each in xs if self.axis <= each <= reach], edges, distances)
        y = _lines(ys, sorted({0.0, self.copper}), distances)
        middles = np.meshgrid((x[1:] + x[:-1]) / 2, (y[1:] + y[:-1]) / 2, indexing="ij")
        cells = self._dielectrics(*middles, depths, rises)
        cells = np.where(metal := self.metal(*middles), metal, cells)
        return Grid(x, y, cells, self.metal(*np.meshgrid(x, y, indexing="ij")))

    def _distances(self, smallest: float, growth: float, reach: float) -> Floats:
        """Cells grow faster very near a corner and far from the line, where there is little energy."""
        distances = [smallest]
        while (last := distances[-1]) < reach:
            haste = max((self.finest / 3 / last) ** 0.2, 1, (last / self.size) ** 0.3)
            distances.append(last * growth ** min(haste, 2.5))
        return np.array(distances)

    @property
    def _coat_beside(self) -> float:
        slope = self.etch / self.copper if self.copper else 0.0
        return self.coat.on_copper * math.hypot(1, slope) if self.coat else 0.0

    def _dielectrics(self, x: Floats, y: Floats, depths: list[float], rises: list[float]) -> NDArray[np.int_]:
        cells = np.full(x.shape, AIR)
        for number, (upper, lower) in enumerate(pairwise([0, *depths]), 1):
            cells[(lower < y) & (y < upper)] = number
        for number, (lower, upper) in enumerate(pairwise([0, *rises]), 1 + len(depths)):
            cells[(lower < y) & (y < upper)] = number
        cells[(self.half_width < abs(x)) & (x < self.side) & (-self.recess < y) & (y < 0)] = AIR
        if self.coat:
            clear = (self.half_width + self._coat_beside < abs(x)) & (x < self.side - self._coat_beside)
            top = np.where(clear, self.coat.on_laminate - self.recess, self.copper + self.coat.on_copper)
            cells[(cells == AIR) & (-self.recess < y) & (y < top)] = len(self.permittivities)
        return cells

    def metal(self, x: Floats, y: Floats) -> NDArray[np.int_]:
        """Return the metal at points of the upright outline, surfaces included."""
        slack = 1e-9 * self.finest
        in_copper = (-slack <= y) & (y <= self.copper + slack)
        ground = in_copper & (x >= self.side - slack)
        ground |= self.grounded & (y <= slack - self.height)
        ground |= bool(self.above) & (y >= self.headroom - slack)
        if self.wall is not None:
            ground |= (y <= 0) & (x >= self.side + self.wall - slack)
        if self.twin and self.twin.odd:
            ground |= x <= self.axis + slack
        found = np.where(in_copper & (abs(x) <= self.half_width + slack), STRIP, GROUND * ground)
        for left, right, low, high, metal in self.blocks:
            found[(left - slack <= x) & (x <= right + slack) & (low - slack <= y) & (y <= high + slack)] = (
                metal
            )
        return found

    def placed(
        self, grid: Grid, inner: float = 0.0, outer: float = 0.0, plane: float = 0.0
    ) -> tuple[Floats, Floats]:
        """Return x and y of each crossing, with the walls sloped and the metal worn back.

        ``inner`` wears the copper's foot, ``outer`` its top and walls, and ``plane`` the planes.
        """
        slope = self.etch / self.copper if self.copper else 0.0
        levels = {-self.height: -plane * self.grounded, 0.0: inner, self.copper: -outer}
        levels |= {self.headroom: plane} if self.above else {}
        y = grid.y + np.interp(grid.y, list(levels), list(levels.values()))
        # The walls' lean and wear fade to nothing at the axis, and turn over in the gap's middle half.
        knots, signs = [0, self.half_width], [0, -1]
        if self.twin:
            # The axis stays put: it is no metal, so it must add no loss.
            knots = [self.axis, -self.half_width - self.twin.spacing / 4, -self.half_width, self.half_width]
            signs = [0, 1, 1, -1]
        if self.gap:
            knots += [self.half_width + self.gap / 4, self.side - self.gap / 4]
            signs += [-1, 1]
        inset = slope * np.interp(grid.y, [0, self.copper], [inner, self.copper - outer]) if slope else 0 * y
        shift = np.interp(grid.x, knots, signs)[:, None] * (inset + outer * math.hypot(1, slope))
        return grid.x[:, None] + shift, np.broadcast_to(y, shift.shape)


def _lines(fixed: Iterable[float], corners: Sequence[float], distances: Floats) -> Floats:
    lines = list(corners)
    for line in fixed:
        if min(abs(line - other) for other in lines) > 1e-3 * distances[0]:
            lines.append(line)
    borders = _borders(corners, min(lines), max(lines))
    for border in borders[1:-1]:
        if min(abs(border - other) for other in lines) > distances[0]:
            lines.append(border)
    for corner, (before, after) in zip(corners, pairwise(borders), strict=True):
        for distance, cell in zip(distances, np.diff(distances, prepend=0), strict=True):
            for line in (corner - distance, corner + distance):
                # A line that would leave a sliver beside another is left out.
                if before < line < after and min(abs(line - other) for other in lines) > 0.3 * cell:
                    lines.append(line)
    return np.sort(lines)


def _borders(corners: Sequence[float], low: float, high: float) -> list[float]:
    return [low, *((first + second) / 2 for first, second in pairwise(corners)), high]
