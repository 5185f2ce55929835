"""A board's dielectrics: with Debye poles near the signal, and without them where there is little field."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np
from scipy.ndimage import binary_erosion

from striplab.boards.circuit.edges import Edges
from striplab.boards.geometry import combine
from striplab.boards.shapes import stroke
from striplab.core.arrays import Flags
from striplab.core.units import EPS0, ETA0, MM
from striplab.emsim.general.features import BoardFeatures
from striplab.emsim.general.parts.grid import FineGrid, Span
from striplab.emsim.geometry.dielectric import fit_medium
from striplab.emsim.model import BOARD_PRIORITY, Medium, Part, six_figures
from striplab.synthesis.stackup import Dielectric

_NEAR_PRIORITY, _SURFACE_PRIORITY = 2, 3
# Of the band's top. Where a medium has no poles it is right here, since loss counts most at the top.
_MID_BAND = 0.7
_CELLS_OF_AIR = 3
AIR = Medium(1.0)


class MeshedBoard:
    """``cells`` are those of the mesh's plane that lie on the board, and ``near`` those by the signal."""

    def __init__(self, features: BoardFeatures, grid: FineGrid, band: tuple[float, float]) -> None:
        self.grid, self.levels, self.band = grid, features.levels, band
        self.frequency = _MID_BAND * band[1]
        scene, x, y = features.scene, grid.x[1::2], grid.y[1::2]
        drilled = [stroke(hole.path, hole.diameter) for hole in scene.design.holes if not hole.plated]
        self.outline = Edges(
            combine(scene.design.outline, "not", [each for hole in drilled for each in hole])
        )
        # openEMS's absorbing walls diverge where planes run into them, so a larger board ends before them.
        whole = self.outline.covers(x, y)
        self.cells: Flags = whole & binary_erosion(np.ones_like(whole), iterations=_CELLS_OF_AIR)
        self._beyond = whole & ~self.cells
        distances = features.distances(grid.points(grid.faces)).reshape(self.cells.shape)
        under = np.any([Edges(shapes).covers(x, y) for shapes in scene.signal], axis=0)
        self.near: Flags = self.cells & (under | (distances < features.reach))
        self._lossiest = max(
            (ply.dielectric for ply in self.levels.plies), key=lambda each: each.er * each.tand
        )
        self._with_field = self._span_with_field(features)

    def _span_with_field(self, features: BoardFeatures) -> tuple[float, float]:
        """Return the levels between which the strips' field lies."""
        sheets, lines = self.levels.sheets, features.lines.values()
        tops = (0 if line.above is None else line.above for line in lines)
        bottoms = (len(sheets) - 1 if line.below is None else line.below for line in lines)
        return sheets[max(bottoms)], sheets[min(tops)]

    def plain(self, dielectric: Dielectric | None) -> Medium:
        """Return a dielectric as it is in the middle of the band."""
        if dielectric is None:
            return AIR
        eps = complex(dielectric.permittivity(self.frequency))
        return Medium(six_figures(eps.real), kappa=six_figures(-eps.imag * self.siemens))

    @property
    def siemens(self) -> float:
        """The conductivity that stands for an ε″ of 1."""
        return 2 * math.pi * self.frequency * EPS0

    def medium(self, low: float, high: float) -> Medium:
        """Return what lies near the signal between two levels. All the dielectrics share their poles' τ."""
        dielectric = self.levels.dielectric(low, high)
        has_field = self._with_field[0] < (low + high) / 2 < self._with_field[1]
        if dielectric is None or not dielectric.tand or not has_field:
            return self.plain(dielectric)
        fitted = fit_medium(self._lossiest, self.band, self.grid.mesh.time_step)
        own, lossiest = (complex(each.permittivity(self.frequency)) for each in (dielectric, self._lossiest))
        scaled = fitted.scaled(own.imag / lossiest.imag)
        epsilon = own.real + scaled.epsilon - own.imag / lossiest.imag * lossiest.real
        poles = tuple((six_figures(delta), tau) for delta, tau in scaled.poles)
        return Medium(six_figures(epsilon), kappa=six_figures(scaled.kappa), poles=poles)

    def parts(self) -> list[Part]:
        grid, z, parts = self.grid, self.grid.mesh.z, []

        def media(cell: tuple[float, float]) -> tuple[Medium, Medium]:
            return self.plain(self.levels.dielectric(*cell)), self.medium(*cell)

        for number, ((far, near), group) in enumerate(groupby(pairwise(z), key=media)):
            cells = list(group)
            up = cells[0][0], cells[-1][1]
            if far != AIR:
                parts.append(Part(f"board{number}", far, grid.blocks(self.cells, up, BOARD_PRIORITY), True))
                parts += self._absorbers(f"rim{number}", far, up)
            if near != far:
                parts.append(Part(f"near{number}", near, grid.blocks(self.near, up, _NEAR_PRIORITY), True))
        # Poles are sampled at a point, not averaged, so a face between two media needs a medium of its own.
        for number, (below, level, above) in enumerate(zip(z, z[1:], z[2:], strict=False)):
            lower, upper = self.medium(below, level), self.medium(level, above)
            if lower.poles != upper.poles:
                share, skin = (level - below) / (above - below), min(level - below, above - level) / 10
                blocks = grid.blocks(self.near, (level - skin, level + skin), _SURFACE_PRIORITY)
                parts.append(Part(f"face{number}", _between(lower, upper, share), blocks, True))
        return parts

    def _absorbers(self, name: str, medium: Medium, up: Span) -> Iterator[Part]:
        """Yield the last cells where the board was cut, as a matched load for a wave between its planes."""
        for axis, lines in enumerate((self.grid.mesh.x, self.grid.mesh.y)):
            for step in (1, -1):
                cells = self.cells & np.roll(self._beyond, step, axis)
                depth = np.diff(lines)[_CELLS_OF_AIR if step == 1 else -1 - _CELLS_OF_AIR] * MM
                load = replace(medium, kappa=six_figures(math.sqrt(medium.epsilon) / ETA0 / depth))
                yield Part(
                    f"{name}_{axis}{step + 1}", load, self.grid.blocks(cells, up, _NEAR_PRIORITY), True
                )


def _between(lower: Medium, upper: Medium, share: float) -> Medium:
    strengths: dict[float, float] = {}
    for medium, weight in ((lower, share), (upper, 1 - share)):
        for delta, tau in medium.poles:
            strengths[tau] = strengths.get(tau, 0.0) + weight * delta
    return replace(lower, poles=tuple((six_figures(delta), tau) for tau, delta in strengths.items()))
