"""A copper layer's edges and loss on the mesh, set right by the field solver on the layer's typical line."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from striplab.core.arrays import Floats
from striplab.core.units import ETA0, MM
from striplab.emsim.general.features import BoardFeatures, TypicalLine
from striplab.emsim.general.lattice import SheetField, Side, rim_weight
from striplab.emsim.general.levels import Levels, mask_on
from striplab.emsim.general.mesh import BoardMesh
from striplab.emsim.meshing.grading import Grading, Zone
from striplab.emsim.meshing.strip import edge_weights, extended, node_charges
from striplab.synthesis.field.outline import Coat, Outline, Slab
from striplab.synthesis.field.solver import solve_statics
from striplab.synthesis.lines.base import THIN_COPPER
from striplab.synthesis.stackup import Mask

# Of a cell. A line that the edge covers but for this much counts as copper, since the face beside it would
# otherwise need more stretch than the time step allows. That limit is met at about 0.87 of a cell.
SNAP = 0.2
# Of a cell: the most by which the fit moves an edge. The theory leaves less, unless the line is untypical.
_MOST_OFFSET = 0.3


@dataclass(frozen=True)
class LayerFit:
    """``bare`` and ``covered`` are the electric field without the mask and with it.

    ``impedance`` and ``eps_eff`` are the typical line's static ones. A square of the sheet is ``inner``
    squares of the copper's faces on the laminate and ``outer`` of its others.
    """

    magnetic: SheetField
    bare: SheetField
    covered: SheetField
    inner: float = 1.0
    outer: float = 0.0
    impedance: float | None = None
    eps_eff: float | None = None


def fit_layer(board: BoardFeatures, mesh: BoardMesh, layer: int, *, on_axis: bool) -> LayerFit:
    """``on_axis`` says that the mesh is mirrored about the typical line, which is then fitted on it."""
    levels, stackup = board.levels, board.scene.stackup
    level, is_outer = mesh.z.index(levels.sheets[layer]), layer in (0, len(levels.sheets) - 1)
    sides = [Side(_er(levels, *cell), cell[1] - cell[0]) for cell in pairwise(mesh.z[level - 1 : level + 2])]
    below, above = sides
    copper = list(stackup.coppers.values())[layer].thickness / MM
    # The thickness of an inner plane is part of the levels.
    thickness = copper if is_outer or layer in board.lines else 0.0
    filler = 1.0 if is_outer else (below.epsilon + above.epsilon) / 2
    mask, etch = mask_on(board.scene, layer), stackup.over_etch / MM
    coat = (mask.er - 1) * mask.thickness / MM if mask else 0.0
    theory = LayerFit(
        SheetField((Side(1.0, below.height), Side(1.0, above.height)), thickness, etch),
        SheetField((below, above), filler * thickness, etch),
        SheetField((below, above), filler * thickness + coat, etch),
    )
    line = board.lines.get(layer)
    if not line or (line.above is None and line.below is None):
        return replace(theory, inner=0.5, outer=0.5) if line else theory

    section = _MeshedLine(board, mesh, layer, line, on_axis)
    outline = _outline(board, layer, line, None)
    true = solve_statics(outline)
    magnetic = section.fitted(
        lambda step: theory.magnetic.corrected(step, section.cell), true.in_air, in_air=True
    )
    capacitance = float(true.fillings @ [1, *outline.permittivities])
    bare = covered = section.fitted(lambda step: theory.bare.corrected(step, section.cell), capacitance)
    if mask:
        # The mask also coats the copper's walls, which moves an edge by the same in any cell.
        coated = _outline(board, layer, line, mask)
        under_mask = float(solve_statics(coated).fillings @ [1, *coated.permittivities])
        covered = section.fitted(theory.covered.corrected(*bare.correction).moved, under_mask)
        capacitance = under_mask if line.is_covered else capacitance
    lossy = outline if outline.copper else replace(outline, copper=THIN_COPPER * outline.finest)
    foot, others, planes = (solve_statics(lossy).squares * MM).tolist()
    on_sheet, on_planes = section.squares(magnetic)
    return LayerFit(
        magnetic,
        bare,
        covered,
        inner=float(f"{max(foot + planes - on_planes, 0.0) / on_sheet:.3g}"),
        outer=float(f"{others / on_sheet:.3g}"),
        impedance=ETA0 / math.sqrt(true.in_air * capacitance),
        eps_eff=capacitance / true.in_air,
    )


def _er(levels: Levels, low: float, high: float) -> float:
    dielectric = levels.dielectric(low, high)
    return dielectric.er if dielectric else 1.0


def _outline(board: BoardFeatures, layer: int, line: TypicalLine, mask: Mask | None) -> Outline:
    """Return the line for the field solver, turned over if its only plane lies above it."""
    levels, stackup = board.levels, board.scene.stackup
    level, copper = levels.sheets[layer], list(stackup.coppers.values())[layer].thickness

    def slabs(plane: int | None, sign: int) -> list[Slab]:
        end = sign * math.inf if plane is None else levels.sheets[plane]
        low, high = sorted((level, end))
        plies = [ply for ply in levels.plies if low <= ply.low and ply.high <= high]
        return [Slab((ply.high - ply.low) * MM, ply.dielectric.er) for ply in plies[::-sign]]

    under, over, roof = slabs(line.below, -1), slabs(line.above, 1), line.above
    if line.below is None:
        under, over, roof = over, under, None
    if over:
        over = [Slab(copper, (under[0].er + over[0].er) / 2), *over] if copper else over
        if roof is None:
            over.append(Slab(30 * sum(slab.thickness for slab in under + over), 1.0))
    return Outline(
        line.width / 2 * MM - stackup.over_etch,
        copper,
        tuple(under),
        tuple(over),
        coat=Coat(mask.thickness, mask.over_copper, mask.er) if mask else None,
        etch=stackup.etch,
        recess=stackup.recess if layer == 0 else 0.0,
        gap=line.gap * MM + 2 * stackup.over_etch if line.gap else None,
    )


class _MeshedLine:
    """The right half of a typical line on the mesh's own levels, over an endless board."""

    def __init__(
        self, board: BoardFeatures, mesh: BoardMesh, layer: int, line: TypicalLine, on_axis: bool
    ) -> None:
        levels, self.line = board.levels, line
        self.edges = [line.width / 2, *([line.width / 2 + line.gap] if line.gap else [])]
        self.y = np.array(
            extended([y for y in mesh.y if y > 0] if on_axis else self._own_lines(board, mesh, layer))
        )
        self.cell = float(np.interp(self.edges[0], (self.y[1:] + self.y[:-1]) / 2, np.diff(self.y)))
        low, high = (None if index is None else levels.sheets[index] for index in (line.below, line.above))
        z = [each for each in mesh.z if (low is None or each >= low) and (high is None or each <= high)]
        if high is None:
            z = [z[0] + each for each in extended([each - z[0] for each in z])]
        if low is None:
            z = [z[-1] - each for each in extended([z[-1] - each for each in reversed(z)])][::-1]
        self.level = int(np.argmin(np.abs(np.array(z) - levels.sheets[layer])))
        air = np.ones((len(self.y) - 1, len(z) - 1))
        self.weights = {
            True: edge_weights(self.y.tolist(), z, air),
            False: edge_weights(self.y.tolist(), z, air * [_er(levels, *cell) for cell in pairwise(z)]),
        }

    def _own_lines(self, board: BoardFeatures, mesh: BoardMesh, layer: int) -> list[float]:
        """Return lines like those that the mesh has across such a line."""
        cell = board.cell_of(layer, mesh.density)
        zones = [Zone(edge - cell, edge + cell, cell) for edge in self.edges]
        grading = Grading((*zones, Zone(0, self.edges[-1], mesh.largest)), math.inf, mesh.growth)
        first = float(grading.size(np.zeros(1))[0]) / 2
        return grading.fill([min(first, self.edges[0] / 3), self.edges[-1] + 10 * self.line.height])

    def _charges(self, field: SheetField, in_air: bool) -> tuple[Floats, float, list[tuple[int, float]]]:
        """Return the nodes' charges, the strip's capacitance, and each edge's last line and share."""
        y, level = self.y, self.level
        across, upright = self.weights[in_air][0].copy(), self.weights[in_air][1]
        across[:, level] += field.layer / np.diff(y)
        live = np.zeros((len(y), across.shape[1]), dtype=bool)
        ground = np.zeros_like(live)
        ground[-1] = ground[:, 0] = ground[:, -1] = True
        rims, middles = [], (y[1:] + y[:-1]) / 2
        for edge, inwards in zip(self.edges, (-1, 1), strict=False):
            cell = np.interp([edge], middles, np.diff(y))
            end = edge + inwards * float(field.overshoot(cell)[0])
            link = int(np.clip(np.searchsorted(y, end) - 1, 0, len(y) - 2))
            last = link if inwards < 0 else link + 1
            share = np.array([inwards * (y[last] - end) / (y[link + 1] - y[link])])
            across[link, level] *= max(float(field.stretch(share, cell)[0]), 0.1)
            rims.append((last, float(share[0])))
        live[: rims[0][0] + 1, level] = True
        if self.line.gap:
            ground[max(rims[1][0], rims[0][0] + 1) :, level] = True
        charges = node_charges((across, upright), live, ground)
        return charges, 2 * float(charges[live].sum()), rims

    def fitted(
        self, field_at: Callable[[float], SheetField], capacitance: float, in_air: bool = False
    ) -> SheetField:
        """Return the field at the step of its edges that gives the line its true capacitance."""

        def excess(step: float) -> float:
            return self._charges(field_at(step), in_air)[1] - capacitance

        most = _MOST_OFFSET * self.cell
        if excess(most) > 0:
            return field_at(most)
        if excess(-most) < 0:
            return field_at(-most)
        return field_at(round(brentq(excess, -most, most, xtol=1e-5), 5))

    def squares(self, magnetic: SheetField) -> tuple[float, float]:
        """Return the squares per millimetre of the sheet and of the planes. Currents spread as charges do."""
        charges, capacitance, rims = self._charges(magnetic, in_air=True)
        widths = np.diff([0, *(self.y[1:] + self.y[:-1]) / 2])
        losses = 2 * (charges[:-1] / capacitance) ** 2 / widths[:, None]
        for last, share in rims:
            losses[last, self.level] *= float(rim_weight(np.array(share)))
        return float(losses[:, self.level].sum()), float(losses[:, 0].sum() + losses[:, -1].sum())
