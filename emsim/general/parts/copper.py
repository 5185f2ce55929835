"""A sheet as parts: its metal, the thin layer of its thickness and mask, and what is stretched."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter

from striplab.core.arrays import Flags, Floats
from striplab.core.units import C0, MM
from striplab.emsim.general.lattice import rim_weight
from striplab.emsim.general.levels import mask_on
from striplab.emsim.general.parts.grid import Span
from striplab.emsim.general.parts.sheet import CopperSheet
from striplab.emsim.geometry.copper import FILM_REACH, fit_film
from striplab.emsim.model import FOIL_PRIORITY, Box, Film, Medium, Part
from striplab.synthesis.surface import plating

Piece = tuple[Medium | Film | None, tuple[Box, ...]]

_CROSS = np.array([[0, 1, 0], [1, 1, 1], [0, 1, 0]])
_LAYER_PRIORITY, _STRETCH_PRIORITY, _PERFECT_PRIORITY = 5, 6, 7
# Stretches are rounded to steps of this share, and a rim's resistance to steps of the second.
_STRETCH_STEP, _RIM_STEP = 0.03, 0.25
_LEAST_STRETCH = 0.5
# One face may take this share of the squared frequency that the time step allows. Its edges need the rest.
_FACE_BUDGET = 0.55
# Of a cell's height: a box over this span holds openEMS's samples at a quarter, and no others.
_QUARTER = (0.15, 0.35)


class CopperParts:
    """The cell on each side of the sheet is half of what openEMS averages.

    Edges are stretched on the inward side. The outward one, which is the air for an outer copper, takes the
    thin layer and the faces.
    """

    def __init__(self, sheet: CopperSheet) -> None:
        self.sheet, self.grid, self.board, self.fit = sheet, sheet.grid, sheet.board, sheet.fit
        z, sheets = sheet.grid.mesh.z, sheet.board.levels.sheets
        self.name, self.level = sheet.scene.design.layers[sheet.layer].name, sheets[sheet.layer]
        line = z.index(self.level)
        self.below, self.above = z[line - 1], z[line + 1]
        is_bottom = sheet.layer == len(sheets) - 1
        self.inward, self.outward = (self.above, self.below) if is_bottom else (self.below, self.above)
        self.shares = sheet.shares()

    def parts(self) -> list[Part]:
        found = list(self._metal())
        if self.sheet.layer not in self.board.levels.shields:
            edges = self._edge_stretches()
            found += [*self._thin_layer(), *self._edges(edges), *self._faces(edges)]
        return [
            Part(f"{self.name}{number}", material, boxes, may_be_hidden=True)
            for number, (material, boxes) in enumerate(found)
        ]

    def _side(self, towards: float) -> tuple[Medium, float, Span]:
        """Return one side's medium without its poles, half its cell's height, and its samples' span."""
        medium = replace(self.board.medium(*sorted((self.level, towards))), poles=())
        low, high = sorted(self.level + share * (towards - self.level) for share in _QUARTER)
        return medium, abs(towards - self.level) / 2, (low, high)

    def _metal(self) -> Iterator[Piece]:
        """Yield the copper: lossy near the signal, and perfect where little current flows."""
        sheet, grid = self.sheet, self.grid
        is_shield = sheet.layer in self.board.levels.shields
        links = grid.links if is_shield else sheet.metal & grid.links
        lossy = links & grid.touching(self.board.near)
        flat = self.level, self.level
        yield None, grid.boxes(links & ~lossy, links | ~grid.links, flat, _PERFECT_PRIORITY)

        spare = grid.nodes | (grid.faces if is_shield else sheet.closed)
        up = (
            self.level + FILM_REACH * (self.below - self.level),
            self.level + FILM_REACH * (self.above - self.level),
        )
        beside = maximum_filter(np.where(grid.faces, np.nan_to_num(self.shares), 0.0), footprint=_CROSS)
        weights = np.exp(_RIM_STEP * np.round(np.log(rim_weight(beside)) / _RIM_STEP))
        films = self._film(is_covered=False), self._film(is_covered=True)
        for film in dict.fromkeys(films):
            own = lossy & np.where(sheet.covered, films[1] == film, films[0] == film)
            yield film, grid.boxes(own, spare, up, FOIL_PRIORITY - 1)
            for weight in np.unique(weights[own & (weights < 1)]).tolist() if self.fit.outer else []:
                lighter = replace(film, epsilon=float(f"{film.epsilon / weight:.4g}"))
                yield lighter, grid.boxes(own & (weights == weight), grid.nodes, up, FOIL_PRIORITY)

    def _film(self, is_covered: bool) -> Film:
        stackup, layer = self.sheet.scene.stackup, self.sheet.layer
        is_plated = layer in (0, len(stackup.coppers) - 1) and not is_covered and self.fit.outer > 0
        metals = plating(replace(stackup, mask="open")) if is_plated else ()
        copper, height = list(stackup.coppers.values())[layer], (self.above - self.below) / 2 * MM
        weights = self.fit.inner, self.fit.outer
        return fit_film(copper, metals, self.board.band, *weights, self.grid.mesh.time_step, round(height, 9))

    def _layer_medium(self, is_covered: bool, more_reluctance: float = 0.0) -> Medium:
        """Return the outward side with the thin layer in it."""
        medium, half, _ = self._side(self.outward)
        field, mask = (
            self.fit.covered if is_covered else self.fit.bare,
            mask_on(self.sheet.scene, self.sheet.layer),
        )
        loss = mask.er * mask.tand * mask.thickness / MM / half if mask and is_covered else 0.0
        reluctance = max(1 + (self.fit.magnetic.layer + more_reluctance) / half, 0.02)
        return _rounded_medium(
            medium.epsilon + field.layer / half, 1 / reluctance, medium.kappa + loss * self.board.siemens
        )

    def _thin_layer(self) -> Iterator[Piece]:
        covered, up = self.sheet.covered[1::2, 1::2], self._side(self.outward)[2]
        for is_covered in (False, True) if self.fit.bare.layer or self.fit.covered.layer else ():
            cells = self.board.near & (covered == is_covered)
            yield self._layer_medium(is_covered), self.grid.blocks(cells, up, _LAYER_PRIORITY)

    def _edge_stretches(self) -> Floats:
        cut, sheet = ~np.isnan(self.shares) & self.grid.links, self.sheet
        shares, cells = self.shares[cut], sheet.cell[cut]
        bare, covered = (field.stretch(shares, cells) for field in (self.fit.bare, self.fit.covered))
        # An edge may not become faster than air.
        least = max(_LEAST_STRETCH, min(1.0, 1.2 * (self.above - self.below) / 2 / self.fit.bare.in_plane))
        stretches = np.ones(self.grid.shape)
        stretches[cut] = _stepped(np.maximum(np.where(sheet.covered[cut], covered, bare), least))
        return stretches

    def _edges(self, stretches: Floats) -> Iterator[Piece]:
        medium, half, up = self._side(self.inward)
        plain = self.board.plain(self.board.levels.dielectric(*sorted((self.level, self.inward))))
        for is_covered, stretch, where in _groups(stretches, self.sheet.covered):
            added = (stretch - 1) * (self.fit.covered if is_covered else self.fit.bare).in_plane / half
            # About half of what is added stands for field in the dielectric, and so is lossy.
            kappa = medium.kappa + max(stretch - 1, 0) * plain.kappa
            boxes = self.grid.boxes(where, ~self.grid.links, up, _STRETCH_PRIORITY)
            yield _rounded_medium(max(medium.epsilon + added, 0.05), 1.0, kappa), boxes

    def _faces(self, edge_stretches: Floats) -> Iterator[Piece]:
        cut, magnetic = ~np.isnan(self.shares) & self.grid.faces, self.fit.magnetic
        wanted = magnetic.stretch(self.shares[cut], self.sheet.cell[cut])
        stretches = np.ones(self.grid.shape)
        stretches[cut] = _stepped(np.clip(wanted, _LEAST_STRETCH, self._most_stretch(edge_stretches)[cut]))
        up = self._side(self.outward)[2]
        for is_covered, stretch, where in _groups(stretches, self.sheet.covered):
            medium = self._layer_medium(is_covered, (stretch - 1) * magnetic.in_plane)
            yield medium, self.grid.boxes(where, ~self.grid.faces, up, _STRETCH_PRIORITY)

    def _most_stretch(self, edge_stretches: Floats) -> Floats:
        """Return the stretch at which each face would ring with its free edges too fast to be stable."""
        grid = self.grid
        poles = sum(
            sum(delta for delta, _ in self.board.medium(*sorted((self.level, side))).poles)
            * abs(side - self.level)
            for side in (self.below, self.above)
        )
        speed = self.fit.magnetic.in_plane / (self.fit.bare.in_plane - poles / 2)
        free = np.where(self.sheet.metal, 0.0, speed / edge_stretches)
        widths, lengths = np.diff(grid.mesh.x)[:, None], np.diff(grid.mesh.y)[None, :]
        ringing = (free[:-1:2, 1::2] + free[2::2, 1::2]) / widths**2
        ringing += (free[1::2, :-1:2] + free[1::2, 2::2]) / lengths**2
        most = np.ones(grid.shape)
        limit = 4 / (C0 * grid.mesh.time_step / MM) ** 2
        most[1::2, 1::2] = np.maximum(_FACE_BUDGET * limit / np.maximum(ringing, 1e-9), 1.0)
        return most


def _stepped(stretches: Floats) -> Floats:
    # A large stretch moves the edge little more, so its steps may be wider.
    logs = np.log(stretches)
    steps = _STRETCH_STEP * 2 ** np.clip(np.floor(logs / 1.5), 0, 3)
    return np.asarray(np.exp(steps * np.round(logs / steps)).round(4))


def _groups(stretches: Floats, covered: Flags) -> Iterator[tuple[bool, float, Flags]]:
    for is_covered in (False, True):
        own = (covered == is_covered) & (stretches != 1)
        for stretch in np.unique(stretches[own]).tolist():
            yield is_covered, stretch, own & (stretches == stretch)


def _rounded_medium(epsilon: float, mu: float, kappa: float) -> Medium:
    return Medium(float(f"{epsilon:.5g}"), float(f"{mu:.5g}"), float(f"{kappa:.4g}"))
