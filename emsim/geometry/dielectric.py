"""The substrate as Debye poles, so that its loss and dispersion hold across the band."""

import functools
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize, nnls

from striplab.core.errors import InputError
from striplab.core.units import EPS0, GHZ
from striplab.emsim.model import Medium, six_figures
from striplab.synthesis.lines.base import LineType
from striplab.synthesis.stackup import Dielectric

_MOST_POLES = 5
# Each pole slows the solver, so the fit stops at this error in ε, as a share of ε″ ...
_LOSS_ERROR = 0.05
# ... or of ε′, where the copper's loss hides the rest.
_ABSOLUTE_ERROR = 1e-4
# In time steps. openEMS drops a pole with τ under 2, and from 0.37 on under 3.
_SHORTEST_TAU = 3.05
# openEMS 0.0.35 was seen to diverge once ΣΔε is 0.95 of ε∞ at the board's edge, for er from 2.2 to 10.
_MOST_STRENGTH = 0.9
# A faster medium would break the time step, which is 0.97 of the limit for air.
_LEAST_EPSILON = 0.95


def board_dielectric(line: LineType, width: float) -> Dielectric:
    """Return the one dielectric of the 3D model. Its loss stands for that of every layer, the mask included.

    The strips' edges give it the capacitance of them all, so each counts by its share of that.
    """
    core = line.stackup.dielectric
    if len(line.dielectrics) == 1 or core.er == 1:
        return core
    fillings = line.solved(width)[1][1:]
    eps = sum(
        filling * (each.permittivity(core.measured_at) - 1)
        for filling, each in zip(fillings, line.dielectrics, strict=True)
    )
    return replace(core, tand=float(f"{abs(eps.imag / eps.real) * (core.er - 1) / core.er:.4g}"))


@functools.lru_cache(maxsize=32)
def fit_medium(substrate: Dielectric, band: tuple[float, float], time_step: float) -> Medium:
    """Return the medium with the fewest poles that follows the substrate's permittivity over the band."""
    if substrate.tand == 0:
        return Medium(substrate.er)
    frequency = np.geomspace(min(band[0], band[1] / 2), band[1], 40)
    wanted = substrate.permittivity(frequency)
    allowed = np.maximum(-_LOSS_ERROR * wanted.imag, _ABSOLUTE_ERROR * wanted.real)
    # Loss per length falls with frequency, so the lowest decades may be rougher.
    allowed = allowed * np.maximum(1, band[1] / 15 / frequency) ** 0.75
    omega = 2 * np.pi * frequency

    def fit(log_taus: NDArray[np.float64]) -> tuple[Medium, NDArray[np.float64]]:
        taus = np.maximum(np.exp(log_taus), _SHORTEST_TAU * time_step)
        terms = [np.ones_like(omega), -1j * omega[0] / omega, *(1 / (1 + 1j * omega * tau) for tau in taus)]
        basis, target = np.column_stack(terms) / allowed[:, None], wanted / allowed
        shares = nnls(np.vstack([basis.real, basis.imag]), np.concatenate([target.real, target.imag]))[0]
        poles = tuple(
            (six_figures(d), six_figures(tau)) for d, tau in zip(shares[2:], taus, strict=True) if d
        )
        medium = Medium(six_figures(shares[0]), kappa=six_figures(shares[1] * omega[0] * EPS0), poles=poles)
        return medium, np.abs(basis @ shares - target)

    for count in range(1, _MOST_POLES + 1):
        start = -np.log(np.geomspace(omega[0], omega[-1], count + 1)[1:])
        best = minimize(lambda log_taus: np.sum(fit(log_taus)[1] ** 2), start, method="Nelder-Mead")
        medium, errors = fit(best.x)
        if errors.max() <= 1:
            break
    # At the board's edge half of ε∞ is air, but the poles are whole.
    at_edge = (medium.epsilon + 1) / 2
    if sum(delta for delta, _ in medium.poles) > _MOST_STRENGTH * at_edge or medium.epsilon < _LEAST_EPSILON:
        raise InputError(
            f"tand = {substrate.tand:g} is more loss than openEMS can run with er = {substrate.er:g} from "
            f"{band[0] / GHZ:g} to {band[1] / GHZ:g} GHz: its model of the loss would diverge. Narrow the "
            "band, or use the circuit solver."
        )
    return medium
