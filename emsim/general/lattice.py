"""Where the edge of thick copper lies for a sheet on a mesh, and what moves that edge within a cell.

A sheet that ends on a mesh line acts as if it reached further. The Wiener-Hopf factors of the mesh's
Laplacian over a half-plane give by how much: a quarter of the diagonal of a cell's cross-section, for a bare
sheet. The same factors give the capacitance that, added to the edge beyond the sheet, moves it on by any
share of a cell. For the magnetic field the problem is the same, with reluctance for capacitance.

The copper's thickness and a mask are a layer of no height in the sheet's plane, which carries the field along
it. That layer gives the widening of Wheeler's conformal map of a thick edge, to within 2 % of the thickness.
"""

import copy
from typing import NamedTuple

import numpy as np

from striplab.core.arrays import Floats

_ANGLES = (np.arange(200) + 0.5) * np.pi / 200
_TABLE = np.geomspace(1e-3, 1e3, 97)
# Of a cell. The theory is for cells smaller than the copper's features, and a very tall one is not.
_MOST_OVERSHOOT = 0.6


class Side(NamedTuple):
    """The cell above or below a sheet. ``epsilon`` is 1 for the magnetic field."""

    epsilon: float
    height: float


class SheetField:
    """One field at a sheet's edges. ``layer`` is its thin layer's ε times thickness, in millimetres.

    ``offset`` is how much further the true edge lies in than the drawn one. The theory leaves an error of the
    second order in the cell, for which a ``correction`` can be fitted.
    """

    def __init__(self, sides: tuple[Side, Side], layer: float, offset: float = 0.0) -> None:
        self.sides, self.layer, self.offset = sides, layer, offset
        self.correction = 0.0, 1.0
        # An edge's capacitance in the sheet's plane, over ε0, for a square cell.
        self.in_plane = sum(side.epsilon * side.height / 2 for side in sides) + layer
        both, cells = sum(side.epsilon for side in sides), _TABLE[:, None]
        wavenumbers, length = 2 * np.sin(_ANGLES / 2) / cells, layer / both
        spaces = sum(side.epsilon * np.hypot(1, side.height * wavenumbers / 2) for side in sides)
        meshed = np.log(spaces / both + length * wavenumbers)
        true = np.log1p(length * _ANGLES / cells)
        overshoot = _TABLE * (0.25 + np.mean(meshed / (2 - 2 * np.cos(_ANGLES)) - true / _ANGLES**2, axis=1))
        if length:
            finest = length * np.pi / _TABLE
            overshoot -= length / np.pi * (np.log1p(finest) / finest + np.log1p(1 / finest))
        self._shares = np.minimum(overshoot / _TABLE, _MOST_OVERSHOOT)
        self._stiffness = both * np.exp(meshed.mean(axis=1)) * _TABLE / self.in_plane

    def moved(self, further: float) -> "SheetField":
        """Return the field with its edges drawn further back, whatever their cells."""
        moved = copy.copy(self)
        moved.offset += further
        return moved

    def corrected(self, further: float, cell: float) -> "SheetField":
        """Return the field with its edges drawn further back in this cell, and less so in smaller ones."""
        corrected = copy.copy(self)
        corrected.correction = further, cell
        return corrected

    def overshoot(self, cell: Floats) -> Floats:
        """Return how far the sheet must end short of the copper's edge, in cells of this size across it."""
        further, fitted_cell = self.correction
        theory = cell * np.interp(np.log(cell), np.log(_TABLE), self._shares)
        return theory + self.offset + further * np.minimum(cell / fitted_cell, 1) ** 2

    def stretch(self, share: Floats, cell: Floats) -> Floats:
        """Return the factor on an edge or a face that moves the sheet's end on by this share of its cell."""
        stiffness = np.exp(np.interp(np.log(cell), np.log(_TABLE), np.log(self._stiffness)))
        covered = np.minimum(share, 0.995)
        return 1 + stiffness * covered / (1 - covered)


def cell_across(normals: Floats, widths: Floats, lengths: Floats) -> Floats:
    """Return the cell that a slanting edge sees. At 45° that is the spacing of the diagonals."""
    return np.hypot(normals[..., 0] ** 2 * widths, normals[..., 1] ** 2 * lengths)


def rim_weight(share: Floats) -> Floats:
    """Return the factor on the resistance of a sheet's last line, whose current grows with the share."""
    return 1 / (1 + np.clip(share, 0, 1) / 2) ** 2
