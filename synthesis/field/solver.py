"""The static field of a cross-section, by biquadratic finite elements on cells that shrink to its corners."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from striplab.core.arrays import Floats
from striplab.synthesis.field.outline import STRIP, Grid, Outline

# The cells at a corner, over the finest feature or the copper's thickness. A thin strip's edge is sharper.
_AT_CORNER, _AT_THIN_EDGE = 1e-2, 1e-4
_GROWTH = 1.7
# In sizes of the line. No flux leaves there.
_REACH = 200
_WEAR = 1e-5
_PINNED = 1e30

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_POINTS, _WEIGHTS = (_POINTS + 1) / 2, np.outer(_WEIGHTS, _WEIGHTS).ravel() / 4
_SHAPES = np.array(
    [(2 * _POINTS - 1) * (_POINTS - 1), 4 * _POINTS * (1 - _POINTS), _POINTS * (2 * _POINTS - 1)]
).T
_SLOPES = np.array([4 * _POINTS - 3, 4 - 8 * _POINTS, 4 * _POINTS - 1]).T
# By Gauss point and node: each shape function's slope along a cell's two sides.
_ACROSS, _UP = np.kron(_SLOPES, _SHAPES), np.kron(_SHAPES, _SLOPES)
_PRODUCTS = np.concatenate(
    [
        np.einsum("pi,pj->pij", _ACROSS, _ACROSS),
        np.einsum("pi,pj->pij", _ACROSS, _UP) + np.einsum("pi,pj->pij", _UP, _ACROSS),
        np.einsum("pi,pj->pij", _UP, _UP),
    ]
).reshape(27, 81)


class Statics(NamedTuple):
    """Capacitances per length over ε0, and resistances per length over the surface resistance.

    ``fillings`` are the capacitance's slopes against the permittivity of air and of each dielectric, so
    that their weighted sum is the capacitance. ``squares`` are those of the copper's foot, of its top and
    walls, and of the planes. Copper of no thickness has none. For a pair, all are those of one strip.
    """

    in_air: float
    squares: Floats
    fillings: Floats


@lru_cache(maxsize=4096)
def solve_statics(outline: Outline, fineness: float = 1.0) -> Statics:
    """Solve the cross-section with and without its dielectrics. ``fineness`` is for convergence checks."""
    feature = _AT_CORNER * min(outline.finest, outline.copper) or _AT_THIN_EDGE * outline.finest
    reach = _REACH * (outline.size + abs(outline.axis))
    grid = outline.grid(feature / fineness**4, _GROWTH ** (1 / fineness), reach)
    filled, metric = grid.cells >= 0, _metric(*outline.placed(grid))
    stiffness = (metric @ _PRODUCTS).reshape(*filled.shape, 9, 9)
    air = _squared_slopes(_potential(outline, grid, stiffness * filled[..., None, None]))
    eps = np.array([1, *outline.permittivities])[np.maximum(grid.cells, 0)] * filled
    loaded = _squared_slopes(_potential(outline, grid, stiffness * eps[..., None, None]))
    # The grid holds half of a single strip, but the whole of one of a pair.
    halves = 1 if outline.twin else 2
    energies = halves * np.sum(metric * loaded, axis=-1)
    fillings = np.bincount(grid.cells[filled], energies[filled], 1 + len(outline.permittivities))

    def inductance(*wear: float) -> float:
        return 1 / halves / float(np.sum((_metric(*outline.placed(grid, *wear)) * air)[filled]))

    # Wheeler's incremental inductance rule: R/Rs is the growth of L/μ0 as the metal is worn back. The
    # energy is stationary, so the potential need not be solved again.
    whole, wear = inductance(), _WEAR * min(outline.finest, outline.copper)
    squares = [(inductance(*each) - whole) / wear if wear else 0.0 for each in wear * np.eye(3)]
    return Statics(1 / whole, np.array(squares), fillings.astype(float))


def _metric(x: Floats, y: Floats) -> Floats:
    """Return, for each cell, the 27 weights that make its energy from ``_squared_slopes``."""
    across, up = np.repeat(_POINTS, 3), np.tile(_POINTS, 3)
    wide, lean, tall = (
        np.diff(x, axis=0)[..., None],
        np.diff(x, axis=1)[..., None],
        np.diff(y[:-1])[..., None],
    )
    wide = wide[:, :-1] * (1 - up) + wide[:, 1:] * up
    lean = lean[:-1] * (1 - across) + lean[1:] * across
    weight = _WEIGHTS / (wide * tall)
    return np.concatenate([weight * (tall**2 + lean**2), -weight * lean * wide, weight * wide**2], axis=-1)


def _squared_slopes(potential: Floats) -> Floats:
    nodes = sliding_window_view(potential, (3, 3))[::2, ::2]
    nodes = nodes.reshape(*nodes.shape[:2], 9)
    across, up = nodes @ _ACROSS.T, nodes @ _UP.T
    return np.concatenate([across**2, 2 * across * up, up**2], axis=-1)


def _potential(outline: Outline, grid: Grid, stiffness: Floats) -> Floats:
    """Return the potential with the strip at 1 V, by Cholesky's method on a banded matrix."""
    # Here, so that the closed forms start without scipy.
    from scipy.linalg import solveh_banded

    x, y = (np.interp(np.arange(2 * len(each) - 1) / 2, range(len(each)), each) for each in grid[:2])
    metal = outline.metal(*np.meshgrid(x, y, indexing="ij"))
    # The band is narrowest if the nodes are numbered along the grid's shorter side.
    numbers = np.arange(metal.size).reshape(metal.shape, order="C" if len(y) <= len(x) else "F")
    nodes = sliding_window_view(numbers, (3, 3))[::2, ::2].reshape(-1, 9)
    rows, columns = np.nonzero(nodes[0][:, None] >= nodes[0])
    width = int(np.ptp(nodes[0])) + 1
    # LAPACK keeps each column of the lower triangle from its diagonal downwards.
    places = nodes[:, columns] * width + nodes[0, rows] - nodes[0, columns]
    entries = stiffness.reshape(-1, 9, 9)[:, rows, columns]
    band = np.bincount(places.ravel(), entries.ravel(), metal.size * width).reshape(-1, width)
    band[numbers, 0] += _PINNED * (metal != 0)
    drive = np.empty(metal.size)
    drive[numbers] = _PINNED * (metal == STRIP)
    potential = solveh_banded(band.T, drive, overwrite_ab=True, lower=True, check_finite=False)
    return np.asarray(potential[numbers])
