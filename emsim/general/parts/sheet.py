"""One layer's copper on the mesh: which edges are metal, and how much of the others it covers."""

import numpy as np
from scipy.ndimage import binary_dilation, label

from striplab.boards.circuit.edges import Edges, Indices
from striplab.boards.geometry import GRID, combine
from striplab.boards.shapes import stroke
from striplab.core.arrays import Flags, Floats
from striplab.core.errors import InputError
from striplab.emsim.general.lattice import cell_across
from striplab.emsim.general.line_fit import SNAP, LayerFit
from striplab.emsim.general.parts.board import MeshedBoard
from striplab.emsim.general.scene import Scene

# Of a cell: the step by which a share's slope against the edge's place is found.
_STEP = 0.02
# In millimetres. An edge this near the outline is the board's end, from which the copper does not draw back.
_AT_OUTLINE = 2e-3
# Fewer nodes than this that have come away from a strip are a rounded corner, not a break.
_FRAGMENT = 4
_ROUND_A_FACE = ((-1, -1), (0, -1), (1, -1), (1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0))


class CopperSheet:
    """All is by place of the fine grid. ``cell`` is the mesh's across the copper's nearest edge."""

    def __init__(self, scene: Scene, board: MeshedBoard, layer: int, fit: LayerFit) -> None:
        self.scene, self.board, self.grid, self.layer, self.fit = scene, board, board.grid, layer, fit
        grid, design = self.grid, scene.design
        holes = [
            each for hole in design.holes if not hole.plated for each in stroke(hole.path, hole.diameter)
        ]
        self._measure(Edges(combine(design.layers[layer].copper, "not", holes)))
        self.covered = np.zeros(grid.shape, dtype=bool)
        if fit.covered.layer > fit.bare.layer:
            self.covered = ~Edges(design.mask_openings[design.layers[layer].name]).covers(grid.x, grid.y)

        self._drawn_back = fit.magnetic.overshoot(self.cell) - SNAP * self.cell
        self._depth = self._distance - self._drawn_back
        inside = (self._depth > 0) & grid.touching(board.cells)
        self.metal: Flags = inside & grid.nodes
        self.metal[1::2, ::2] = inside[1::2, ::2] & inside[:-1:2, ::2] & inside[2::2, ::2]
        self.metal[::2, 1::2] = inside[::2, 1::2] & inside[::2, :-1:2] & inside[::2, 2::2]
        self._whole = self.metal.copy()

    def _measure(self, edges: Edges) -> None:
        """Find each place's distance into the copper, the cell across its nearest edge, and its piece."""
        grid, mesh, outline = self.grid, self.grid.mesh, self.board.outline
        on_board, spacing = grid.touching(self.board.cells), 2 * mesh.smallest
        inside = edges.covers(grid.x, grid.y)
        # A place just off the board takes the copper that the board ends with.
        rim = on_board & binary_dilation(~outline.covers(grid.x, grid.y), np.ones((3, 3)))
        points = np.stack(np.meshgrid(grid.x, grid.y, indexing="ij"), axis=-1)
        if rim.any() and edges:
            distance, side = outline.nearest(points[rim], spacing)
            is_off = ~outline.covers(grid.x, grid.y)[rim] | (distance < _AT_OUTLINE)
            along = np.sum((points[rim] - outline.starts[side]) * outline.spans[side], axis=1)
            along = np.clip(along / outline.lengths[side], _AT_OUTLINE, outline.lengths[side] - _AT_OUTLINE)
            ashore = outline.starts[side] + (along / outline.lengths[side])[:, None] * outline.spans[side]
            ashore += _AT_OUTLINE * outline.normals[side]
            points[rim] = np.where(is_off[:, None], ashore, points[rim])
            inside[rim] = edges.contains(points[rim])

        self._distance, self.cell = np.full(grid.shape, -1e3), np.ones(grid.shape)
        self._pieces = np.full(grid.shape, -1)
        if not edges:
            return
        ends = (edges.starts, edges.starts + edges.spans / 2, edges.starts + edges.spans)
        inner = np.max([outline.nearest(each, spacing)[0] for each in ends], axis=0) > _AT_OUTLINE
        distance, nearest = edges.nearest(points[on_board], spacing, inner)
        signed = np.where(inside[on_board], 1, -1) * np.minimum(distance, 1e3)
        normals = edges.normals[nearest]
        feet = points[on_board] - np.clip(signed, -10, 10)[:, None] * normals
        sizes = (
            np.interp(feet[:, axis], fine[1::2], np.diff(fine[::2]))
            for axis, fine in enumerate((grid.x, grid.y))
        )
        self._distance[on_board], self.cell[on_board] = signed, cell_across(normals, *sizes)
        self._pieces[on_board] = np.where(inside[on_board], edges.pieces[nearest], -1)

    @property
    def closed(self) -> Flags:
        """The faces that metal surrounds."""
        metal, faces = self.metal, np.zeros_like(self.metal)
        faces[1::2, 1::2] = metal[1::2, :-1:2] & metal[1::2, 2::2] & metal[:-1:2, 1::2] & metal[2::2, 1::2]
        return faces

    def shares(self) -> Floats:
        """Return the share that the copper covers of each edge that leaves it and of each open face, or NaN.

        An edge's is for the electric field and a face's for the magnetic one, whose copper ends a little
        apart.
        """
        fit, grid = self.fit, self.grid
        at_metal = binary_dilation(self._whole & grid.nodes, np.ones((3, 3)))
        # Where a chip or a source was set into the copper, the gap is just its one cell.
        opened = binary_dilation(self._whole & ~self.metal)
        cut = at_metal & ~self.metal & ~self.closed & ~grid.nodes & ~opened & grid.touching(self.board.near)
        cut &= binary_dilation(self._depth <= 0, np.ones((3, 3)))
        columns, rows = np.nonzero(cut)
        first, second = (_covered(self._depth + step * self.cell, columns, rows) for step in (0.0, _STEP))
        cell = self.cell[cut]
        electric = np.where(self.covered[cut], fit.covered.overshoot(cell), fit.bare.overshoot(cell))
        further = np.where(grid.faces[cut], fit.magnetic.overshoot(cell), electric) - self._drawn_back[cut]
        shares = np.full(grid.shape, np.nan)
        shares[cut] = first - (second - first) * further / (_STEP * cell)
        return shares

    def join(self, nodes: Flags, centre: tuple[float, float]) -> None:
        """Join a via's nodes to the piece of copper that holds its centre."""
        grid = self.grid
        piece = self._pieces[np.abs(grid.x - centre[0]).argmin(), np.abs(grid.y - centre[1]).argmin()]
        for column, row in np.argwhere(nodes).tolist() if piece >= 0 else []:
            for right, up in ((1, 0), (-1, 0), (0, 1), (0, -1)):
                beside = column + 2 * right, row + 2 * up
                is_in_mesh = 0 <= beside[0] < grid.shape[0] and 0 <= beside[1] < grid.shape[1]
                if is_in_mesh and self.metal[beside] and self._pieces[beside] == piece:
                    self.metal[column + right, row + up] = self.metal[column, row] = True

    def check(self) -> None:
        """Refuse a mesh on which the signal's copper has come apart, or touches other copper."""
        grid = self.grid
        groups = label(self._whole)[0]
        nodes = self._whole & grid.nodes & (self._pieces >= 0)
        signal = nodes & Edges(self.scene.signal[self.layer]).covers(grid.x, grid.y)
        for piece in np.unique(self._pieces[signal]):
            own = signal & (self._pieces == piece)
            found, counts = np.unique(groups[own], return_counts=True)
            fault, where = "touches other copper", nodes & np.isin(groups, found) & (self._pieces != piece)
            if np.sum(counts >= _FRAGMENT) > 1:
                fault, where = "falls apart", own & (groups == found[np.argsort(-counts)[1]])
            if where.any():
                x, y = grid.points(where)[0].tolist()
                raise InputError(
                    f"on the mesh, the signal on {self.scene.design.layers[self.layer].name} {fault} near "
                    f"{self.scene.place((x, y))}. Look there for a neck or a gap of under 0.05 mm, or use a "
                    "finer quality"
                )


def _covered(depth: Floats, columns: Indices, rows: Indices) -> Floats:
    """Return the share of these edges and faces in which the depth, taken as linear, is positive."""
    padded = np.pad(depth, 1, mode="edge")

    def at(right: int, up: int) -> Floats:
        return np.asarray(padded[columns + 1 + right, rows + 1 + up])

    middle, along_x = at(0, 0), columns % 2 == 1
    ends = (np.where(along_x, at(step, 0), at(0, step)) for step in (-1, 1))
    edges = sum(_of_segment(middle, end) for end in ends) / 2
    corners = [at(*step) for step in _ROUND_A_FACE]
    faces = sum(_of_triangle(middle, corners[index - 1], corners[index]) for index in range(8)) / 8
    return np.where(along_x & (rows % 2 == 1), faces, edges)


def _of_segment(first: Floats, second: Floats) -> Floats:
    return np.asarray(
        (np.maximum(first, 0) + np.maximum(second, 0)) / (np.abs(first) + np.abs(second) + GRID**2)
    )


def _of_triangle(*corners: Floats) -> Floats:
    low, middle, high = np.sort(corners, axis=0)
    one_in = np.maximum(high, 0) ** 2 / ((high - low) * (high - middle) + GRID**4)
    one_out = np.minimum(low, 0) ** 2 / ((high - low) * (middle - low) + GRID**4)
    return np.where(middle > 0, 1 - one_out, one_in)
