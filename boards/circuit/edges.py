"""The edges of a layer's copper, and what can be measured from them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from striplab.boards.design import Point
from striplab.boards.geometry import GRID, Points, Shapes, loops
from striplab.core.arrays import Flags, Floats

Indices = NDArray[np.intp]

# Rays are cast in groups that lie together, each against the edges near it.
_RAYS_AT_ONCE = 64
# Two edges face each other if they are within about 35° of parallel.
_FACING = 0.82
# In its own widths, how far a strip and a gap go on to each side. A shorter one is a bump or a notch.
_SHORTEST_STRIP, _SHORTEST_GAP = 0.45, 1.0
_CANDIDATES = 4


class Samples(NamedTuple):
    """Points along the edges, the normals that lead into the copper, and the length that each stands for."""

    points: Points
    normals: Points
    lengths: Floats
    edges: Indices

    def where(self, kept: Flags) -> "Samples":
        return Samples(self.points[kept], self.normals[kept], self.lengths[kept], self.edges[kept])


class Edges:
    """Straight edges with the copper on their left. The shapes must not overlap or abut."""

    def __init__(self, shapes: Shapes) -> None:
        rings = [(number, ring) for number, shape in enumerate(shapes) for ring in loops(shape)]
        nothing = np.empty((0, 2))
        self.starts = np.concatenate([nothing, *(ring for _, ring in rings)])
        self.spans = np.concatenate([nothing, *(np.roll(ring, -1, axis=0) - ring for _, ring in rings)])
        self.pieces = np.repeat([number for number, _ in rings], [len(ring) for _, ring in rings]).astype(int)
        self.lengths = np.maximum(np.hypot(*self.spans.T), GRID**2)
        self.normals = self.spans[:, ::-1] * (-1, 1) / self.lengths[:, None]

    def __bool__(self) -> bool:
        return bool(len(self.starts))

    def samples(self, spacing: float) -> Samples:
        """Return at least one point of each edge, and none further than ``spacing`` from the next."""
        counts = np.ceil(self.lengths / spacing).astype(np.intp)
        edges = np.repeat(np.arange(len(counts)), counts)
        ranks = np.arange(len(edges)) - np.repeat(np.cumsum(counts) - counts, counts)
        points = self.starts[edges] + ((ranks + 0.5) / counts[edges])[:, None] * self.spans[edges]
        return Samples(points, self.normals[edges], (self.lengths / counts)[edges], edges)

    def covers(self, x: Floats, y: Floats) -> Flags:
        """Return, by x and y, which points of a grid lie in the copper."""
        low, high = self.starts[:, 1], self.starts[:, 1] + self.spans[:, 1]
        covered = np.zeros((len(x), len(y)), dtype=bool)
        # Corners lie on the grid of the booleans, and so never on a row that is off it.
        for row, level in enumerate(y + GRID / np.pi):
            crossed = (low < level) != (high < level)
            starts, spans = self.starts[crossed], self.spans[crossed]
            crossings = starts[:, 0] + (level - starts[:, 1]) * spans[:, 0] / spans[:, 1]
            covered[:, row] = np.searchsorted(np.sort(crossings), x) % 2 == 1
        return covered

    def contains(self, points: Points) -> Flags:
        """Return which of these points lie in the copper."""
        (x, columns), (y, rows) = (np.unique(each, return_inverse=True) for each in points.T)
        return np.asarray(self.covers(x, y)[columns, rows])

    def nearest(self, points: Points, spacing: float, among: Flags | None = None) -> tuple[Floats, Indices]:
        """Return each point's distance to the nearest edge, or to one ``among`` them, and that edge.

        An edge may be mistaken for another that is within a fraction of ``spacing`` as near.
        """
        samples = self.samples(spacing)
        if among is not None:
            samples = samples.where(among[samples.edges])
        if not len(samples.edges):
            return np.full(len(points), np.inf), np.zeros(len(points), dtype=np.intp)
        ranks = list(range(1, 1 + min(_CANDIDATES, len(samples.edges))))
        candidates = samples.edges[KDTree(samples.points).query(points, ranks)[1]]
        offsets, spans = points[:, None] - self.starts[candidates], self.spans[candidates]
        along = np.sum(offsets * spans, axis=2) / self.lengths[candidates] ** 2
        distances = np.linalg.norm(offsets - along.clip(0, 1)[..., None] * spans, axis=2)
        best = np.arange(len(points)), distances.argmin(axis=1)
        return distances[best], candidates[best]

    def crossings(self, point: Point, direction: Point) -> Floats:
        """Return, in order, how far along an endless line it crosses an edge. It enters the copper first."""
        aside = np.array([-direction[1], direction[0]])
        first = (self.starts - point) @ aside - GRID / np.pi
        second = first + self.spans @ aside
        crossed = (first < 0) != (second < 0)
        share = first[crossed] / (first[crossed] - second[crossed])
        return np.sort((self.starts[crossed] - point + share[:, None] * self.spans[crossed]) @ direction)

    def chord(self, point: Point, direction: Point) -> tuple[float, float] | None:
        """Return how far the copper runs back from a point, as a negative length, and how far on."""
        crossings = self.crossings(point, direction)
        ahead = int(np.searchsorted(crossings, 0.0))
        return (float(crossings[ahead - 1]), float(crossings[ahead])) if ahead % 2 else None

    def widths(self, samples: Samples, reach: float) -> Floats:
        """Return the copper's width at each sample, or infinity where it is no strip."""
        return self._across(samples.points, samples.normals, reach, _SHORTEST_STRIP)

    def gaps(self, samples: Samples, reach: float) -> Floats:
        """Return the gap to the next copper at each sample, or infinity where there is none."""
        return self._across(samples.points, -samples.normals, reach, _SHORTEST_GAP)

    def _across(self, points: Points, directions: Points, reach: float, shortest: float) -> Floats:
        sizes, facing = self._cast(points, directions, reach)
        sizes[facing < _FACING] = np.inf
        found = np.flatnonzero(np.isfinite(sizes))
        middles = points[found] + sizes[found, None] / 2 * directions[found]
        for turn in ((-1, 1), (1, -1)):
            runs = self._cast(middles, directions[found, ::-1] * turn, reach)[0]
            sizes[found[runs < shortest * sizes[found]]] = np.inf
        return sizes

    def _cast(self, points: Points, directions: Points, reach: float) -> tuple[Floats, Floats]:
        """Return how far each ray goes to an edge, and the cosine of its angle to that edge's normal."""
        found, facing = np.full(len(points), np.inf), np.zeros(len(points))
        ends = self.starts + self.spans
        low, high = np.minimum(self.starts, ends), np.maximum(self.starts, ends)
        for first in range(0, len(points), _RAYS_AT_ONCE):
            group = slice(first, first + _RAYS_AT_ONCE)
            origins, rays = points[group], directions[group]
            swept = np.concatenate([origins, origins + reach * rays])
            near = ((low <= swept.max(axis=0)) & (high >= swept.min(axis=0))).all(axis=1)
            if not near.any():
                continue
            offsets, spans = self.starts[near] - origins[:, None], self.spans[near]
            slant = _cross(rays[:, None], spans)
            slant[slant == 0] = GRID**4
            distance, share = _cross(offsets, spans) / slant, _cross(offsets, rays[:, None]) / slant
            distance[(share < 0) | (share > 1) | (distance < 10 * GRID) | (distance > reach)] = np.inf
            hit = distance.argmin(axis=1)
            found[group] = distance.min(axis=1)
            facing[group] = np.abs(np.sum(self.normals[near][hit] * rays, axis=1))
        return found, facing


def _cross(first: Points, second: Points) -> Floats:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]
