"""Which pieces of copper the plated holes join."""

from collections import defaultdict
from typing import NamedTuple

import gdstk
import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from striplab.boards.design import Design, Hole, Point
from striplab.boards.geometry import Box, bounds_of

# A hole's wall is tried for copper at this many places round it, since a pad need not cover its middle.
_ROUND_THE_WALL = np.exp(2j * np.pi * (np.arange(8) + 0.5) / 8)


class CopperPiece(NamedTuple):
    """A connected piece of copper, on the layer of this index."""

    layer: int
    shape: gdstk.Polygon
    bounds: Box


class Nets:
    """A design's pieces by number. Each connected piece of its copper must be one polygon."""

    def __init__(self, design: Design) -> None:
        self.pieces = [
            CopperPiece(index, shape, bounds_of([shape]))
            for index, layer in enumerate(design.layers)
            for shape in layer.copper
        ]
        self.holes = [hole for hole in design.holes if hole.plated]
        self.holes_of: dict[int, list[Hole]] = defaultdict(list)
        joints = self._joints(design)
        for piece, hole in joints:
            self.holes_of[piece].append(self.holes[hole])
        size = len(self.pieces) + len(self.holes)
        pieces, holes = np.array(joints, dtype=int).reshape(-1, 2).T
        graph = coo_array((np.ones(len(pieces)), (pieces, holes + len(self.pieces))), shape=(size, size))
        labels = connected_components(graph, directed=False)[1].tolist()
        self.net_of: list[int] = labels[: len(self.pieces)]
        self.net_of_hole: dict[Hole, int] = dict(zip(self.holes, labels[len(self.pieces) :], strict=True))

    def _joints(self, design: Design) -> list[tuple[int, int]]:
        if not self.holes:
            return []
        walls = np.array(
            [complex(*hole.path[0]) + hole.diameter / 2 * _ROUND_THE_WALL for hole in self.holes]
        )
        x, y = walls.real, walls.imag
        passed = [design.layers_of(hole) for hole in self.holes]
        first, last = np.array([(each.start, each.stop - 1) for each in passed]).T
        joints = []
        for number, (layer, shape, (left, bottom, right, top)) in enumerate(self.pieces):
            in_bounds = ((left <= x) & (x <= right) & (bottom <= y) & (y <= top)).any(axis=1)
            near = np.flatnonzero(in_bounds & (first <= layer) & (layer <= last))
            if len(near):
                points = np.stack([x[near], y[near]], axis=-1).reshape(-1, 2).tolist()
                touches = np.reshape(gdstk.inside(points, shape), (len(near), -1)).any(axis=1)
                joints += [(number, int(hole)) for hole in near[touches]]
        return joints

    def piece_at(self, point: Point, layer: int) -> int | None:
        x, y = point
        for number, (own, shape, (left, bottom, right, top)) in enumerate(self.pieces):
            if own == layer and left <= x <= right and bottom <= y <= top and shape.contain(point):
                return number
        return None

    def members(self, net: int) -> list[int]:
        return [number for number, own in enumerate(self.net_of) if own == net]
