"""Bringing several sweeps onto one frequency grid."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from skrf import Frequency, Network

from striplab.core.arrays import Complexes, Floats
from striplab.core.errors import InputError
from striplab.core.units import GHZ

# Six significant digits, the fewest that instruments write, round by up to 5e-6.
_ROUNDING = 1e-5
_ROUNDING_OF_A_STEP = 0.05
_EDGE_SLACK = 1e-6
# Radians between points. A cubic spline then errs by about 0.002 at the ends, and less between.
_MAX_TURN = 0.5


def align_grids(networks: Sequence[Network]) -> tuple[tuple[Network, ...], tuple[str, ...]]:
    """Return the networks on one frequency grid, in the same order, and warnings for the user.

    Grids that differ only by rounding match silently. Otherwise the result has the points of the
    coarsest sweep within the band that all cover, and the other sweeps are interpolated where they
    lack them. Sweeps that do not overlap, or are too coarse to interpolate, raise ``InputError``.
    Messages call each network by its ``name``.

    The grid is in Hz.

    >>> networks = simulate("fr4", settings=Settings(solver="circuit")).networks
    >>> (thru, line), warnings = align_grids([networks["L0"], networks["L1"][::2]])
    >>> thru.frequency == line.frequency, len(warnings)
    (True, 1)
    """
    if not networks:
        return (), ()
    names = [network.name or f"network {index}" for index, network in enumerate(networks, 1)]
    for network, name in zip(networks, names, strict=True):
        if not len(network.f) or not (np.diff(network.f) > 0).all():
            raise InputError(f"{name}: needs frequencies that rise from point to point")
    grid = _common_grid(networks, names)
    aligned, warnings = [], []
    for network, name in zip(networks, names, strict=True):
        nearest, matches = nearest_points(network.f, grid)
        s = network.s[nearest]
        if not matches.all():
            s[~matches] = _interpolate(network, name, grid[~matches])
            warnings.append(
                f"{name}: its sweep ({_describe(network.f)}) differs from the others and was "
                f"interpolated to {_describe(grid)}."
            )
        elif len(grid) < len(network.f):
            warnings.append(
                f"{name}: its sweep ({_describe(network.f)}) differs from the others; "
                f"only the shared {_describe(grid)} are used."
            )
        frequency = Frequency.from_f(grid, unit="Hz")
        aligned.append(
            Network(frequency=frequency, s=s, z0=network.z0[nearest], s_def=network.s_def, name=network.name)
        )
    return tuple(aligned), tuple(warnings)


def _common_grid(networks: Sequence[Network], names: list[str]) -> Floats:
    low = max(network.f[0] for network in networks)
    high = min(network.f[-1] for network in networks)
    grids = [
        f[(f >= low - _tolerance(f)) & (f <= high + _tolerance(f))]
        for f in (network.f for network in networks)
    ]
    grid = min(grids, key=len)
    if not len(grid):
        sweeps = "; ".join(f"{name}: {_describe(n.f)}" for n, name in zip(networks, names, strict=True))
        raise InputError(f"the frequency sweeps have no band in common ({sweeps})")
    return grid


def _tolerance(f: Floats) -> Floats:
    """How far rounding may have moved each point, whether to fixed decimals or to significant digits."""
    steps = np.diff(f, prepend=-np.inf, append=np.inf)
    return np.minimum(_ROUNDING * f[-1], _ROUNDING_OF_A_STEP * np.minimum(steps[:-1], steps[1:]))


def nearest_points(f: Floats, grid: Floats) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """Return the point of ``f`` nearest each of ``grid``, and whether the two differ only by rounding."""
    nearest = np.searchsorted((f[:-1] + f[1:]) / 2, grid)
    return nearest, np.abs(f[nearest] - grid) <= _tolerance(f)[nearest]


def inside_band(f: Floats, band: tuple[float, float]) -> NDArray[np.bool_]:
    """Return which points lie in a band, or would but for being written with six digits."""
    return (f >= band[0] * (1 - _EDGE_SLACK)) & (f <= band[1] * (1 + _EDGE_SLACK))


def _interpolate(network: Network, name: str, grid: Floats) -> Complexes:
    f, s = network.f, network.s
    if len(f) < 4 or _largest_turn(f, s, grid) > _MAX_TURN:
        raise InputError(
            f"{name}: its sweep ({_describe(f)}) differs from the others and is too coarse to "
            "interpolate; measure all files with the same frequency sweep"
        )
    return CubicSpline(f, s)(grid)


def _largest_turn(f: Floats, s: Complexes, grid: Floats) -> float:
    """About how many radians S turns in the widest step, or gap between segments, that must be bridged."""
    steps = np.diff(f)
    rate = np.abs(np.diff(s, axis=0)).max(axis=(1, 2)) / steps / (np.abs(s).max() or 1)
    bridged = steps[np.clip(np.searchsorted(f, grid) - 1, 0, len(steps) - 1)]
    return float(np.median(rate) * bridged.max())


def _describe(f: Floats) -> str:
    return f"{len(f)} points from {f[0] / GHZ:.7g} to {f[-1] / GHZ:.7g} GHz"
