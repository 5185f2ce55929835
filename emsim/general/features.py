"""What a board's edges ask of the mesh, and the line that is typical of each layer."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from striplab.boards.circuit.edges import Edges, Samples
from striplab.boards.design import Point
from striplab.boards.geometry import Points, Shapes, bounds_of, box, combine, grown
from striplab.core.arrays import Floats
from striplab.emsim.general.levels import Levels, mask_on
from striplab.emsim.general.scene import NEAR, Scene

# Cells at normal quality, per height of a strip over its plane, per strip and per gap.
_PER_HEIGHT, _PER_STRIP, _PER_GAP = 3.0, 3.5, 2.5
# A draft mesh has this share of those across a strip or a gap. With fewer a slanting strip falls apart.
_LEAST_DENSITY = 0.8
# In millimetres. No shop etches a narrower strip or gap, so it is a sliver of the drawing.
_NARROWEST = 0.045
# A ground's edge gets cells of this share of its distance from the signal.
_PER_DISTANCE = 2.5
_NEIGHBOURS, _SPREAD = 24, 0.15
_ON_EDGE = 1e-3


class TypicalLine(NamedTuple):
    """A cross-section, in millimetres. ``above`` and ``below`` are the coppers that are its planes."""

    width: float
    gap: float | None
    above: int | None
    below: int | None
    height: float
    is_covered: bool


class Demands(NamedTuple):
    """Points on edges with their normals and layers, and the largest cell across each."""

    points: Points
    normals: Points
    cells: Floats
    layers: Floats


class BoardFeatures:
    """``lines`` holds the typical line of each layer that carries the signal."""

    def __init__(self, scene: Scene, levels: Levels) -> None:
        self.scene, self.levels = scene, levels
        self.reach = NEAR * scene.height
        everything = [shape for shapes in scene.signal for shape in shapes]
        window = [box(grown(bounds_of(everything), 2 * self.reach))]
        self.edges = {
            index: Edges(combine(scene.design.layers[index].copper, "and", window))
            for index in levels.modelled
        }
        self.samples: dict[int, Samples] = {}
        self.widths: dict[int, Floats] = {}
        self.gaps: dict[int, Floats] = {}
        for index, shapes in enumerate(scene.signal):
            if shapes and index in levels.modelled:
                self._measure(index, shapes)
        self.lines = {index: self._typical(index) for index in sorted(scene.crop.carriers)}
        points = [self._in_space(index, samples.points) for index, samples in self.samples.items()]
        self._signal = KDTree(np.concatenate(points))

    def _measure(self, layer: int, signal: Shapes) -> None:
        edges = self.edges[layer]
        samples = Edges(signal).samples(min(self.scene.height / 2, 0.5))
        self.samples[layer] = samples
        self.widths[layer] = edges.widths(samples, 12 * self.reach)
        self.gaps[layer] = edges.gaps(samples, 2 * self.reach)

    def _in_space(self, layer: int, points: Points) -> Floats:
        return np.column_stack([points, np.full(len(points), self.levels.sheets[layer])])

    def _typical(self, layer: int) -> TypicalLine:
        samples, widths, sheets = self.samples[layer], self.widths[layer], self.levels.sheets
        width = _median(np.minimum(widths, 12 * self.reach), samples.lengths)
        alike = np.abs(widths - width) <= 0.1 * width
        if not alike.any():
            alike = np.ones_like(alike)
        gap = _median(self.gaps[layer][alike], samples.lengths[alike])
        inside = samples.where(alike)
        picked = np.searchsorted(
            np.cumsum(inside.lengths), np.linspace(0.01, 0.99, 41) * inside.lengths.sum()
        )
        middles = inside.points[picked] + inside.normals[picked] * min(width / 2, self.reach)

        def is_plane(index: int) -> bool:
            return index in self.levels.shields or bool(self.edges[index].contains(middles).mean() > 0.5)

        above = next(
            (index for index in range(layer - 1, self.levels.first - 1, -1) if is_plane(index)), None
        )
        below = next((index for index in range(layer + 1, self.levels.last + 1) if is_plane(index)), None)
        heights = [abs(sheets[layer] - sheets[index]) for index in (above, below) if index is not None]
        is_covered = False
        if mask_on(self.scene, layer):
            openings = self.scene.design.mask_openings[self.scene.design.layers[layer].name]
            is_covered = bool(Edges(openings).contains(middles).mean() < 0.5)
        height = min(heights, default=self.scene.height)
        return TypicalLine(
            round(width, 4), round(gap, 4) if gap < np.inf else None, above, below, height, is_covered
        )

    def is_typical_on_axis(self) -> bool:
        """Return whether the one typical line is a strip whose middle is y = 0."""
        if len(self.lines) > 1:
            return False
        ((layer, line),) = self.lines.items()
        samples = self.samples[layer]
        on_its_edges = np.abs(np.abs(samples.points[:, 1]) - line.width / 2) < _ON_EDGE
        return bool(samples.lengths[on_its_edges].sum() > samples.lengths.sum() / 4)

    def distances(self, points: Points, layer: int | None = None) -> Floats:
        """Return how far points lie from the signal's edges: on a layer, or else seen from above."""
        if layer is not None:
            return np.asarray(self._signal.query(self._in_space(layer, points))[0])
        return np.asarray(KDTree(self._signal.data[:, :2]).query(points)[0])

    def demands(self, density: float) -> Demands:
        found = [self._of_signal(layer, density) for layer in self.samples]
        finest = min(float(each.cells.min()) for each in found)
        found += [self._of_grounds(layer, density, finest) for layer in self.edges]
        return Demands(*(np.concatenate(column) for column in zip(*found, strict=True)))

    def _of_signal(self, layer: int, density: float) -> Demands:
        samples = self.samples[layer]
        height = self.lines[layer].height if layer in self.lines else self.scene.height
        cells = _edge_cells(self.widths[layer], self.gaps[layer], height, density)
        # The edges that run up to a narrow gap set its width, and so need cells nearly as small.
        distances, nearest = KDTree(samples.points).query(samples.points, min(_NEIGHBOURS, len(cells)))
        cells = np.min(cells[nearest] + _SPREAD * distances, axis=1)
        return Demands(samples.points, samples.normals, cells, np.full(len(cells), float(layer)))

    def cell_of(self, layer: int, density: float) -> float:
        """Return the cell at the edges of a layer's typical line."""
        line = self.lines[layer]
        return float(_edge_cells(np.array(line.width), np.array(line.gap or np.inf), line.height, density))

    def _of_grounds(self, layer: int, density: float, finest: float) -> Demands:
        samples = self.edges[layer].samples(min(self.scene.height / 2, 0.5))
        distances = self.distances(samples.points, layer) if self.edges[layer] else np.empty(0)
        kept = (distances < 1.5 * self.reach) & ~self._is_shielded(layer)
        if layer in self.samples:
            own = Edges(self.scene.signal[layer]).nearest(samples.points, self.scene.height / 2)[0]
            kept &= own > _ON_EDGE
        cells = np.maximum(distances[kept] / _PER_DISTANCE / density, finest)
        return Demands(samples.points[kept], samples.normals[kept], cells, np.full(len(cells), float(layer)))

    def _is_shielded(self, layer: int) -> np.bool_:
        """A copper beyond the plane next but one from every strip sees little of any."""
        for line in self.lines.values():
            first = 0 if line.above is None else line.above - 1
            last = len(self.levels.sheets) if line.below is None else line.below + 1
            if first <= layer <= last:
                return np.False_
        return np.True_

    def narrowest(self) -> tuple[str, float, Point]:
        """Return the narrowest strip or gap, its size and its place."""
        found = []
        for what, sizes, cells in (("strip", self.widths, _PER_STRIP), ("gap", self.gaps, _PER_GAP)):
            for layer, own in sizes.items():
                real = np.where(own < _NARROWEST, np.inf, own)
                x, y = self.samples[layer].points[real.argmin()].tolist()
                found.append((real.min() / cells, what, float(real.min()), (x, y)))
        return min(found)[1:]


def _edge_cells(widths: Floats, gaps: Floats, height: float, density: float) -> Floats:
    widths, gaps = (np.where(each < _NARROWEST, np.inf, each) for each in (widths, gaps))
    narrow = np.minimum(widths / _PER_STRIP, gaps / _PER_GAP) / max(density, _LEAST_DENSITY)
    return np.minimum(narrow, height / _PER_HEIGHT / density)


def _median(values: Floats, weights: Floats) -> float:
    order = np.argsort(values)
    return float(values[order][np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)])
