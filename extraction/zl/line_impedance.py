"""The lines' own impedance, from an analyser that is calibrated at its connectors.

A line that reflects Γ against the analyser's 50 Ω, and transmits u, has S11/S21 = g (1/u − u), where
g = Γ/(1 − Γ²). A launch adds echoes that are reactive, so that they vanish towards 0 Hz, and that come from
within half the thru of their port. Lines of different lengths therefore tell g from the launches.

All this is linear in the unknowns, so one Bayesian least-squares fit gives g and its interval. What differs
between the coupons' launches can pass for a little impedance. Its size is not known, so the fit is averaged
over the sizes that the data allow. Each unknown is scaled so that its standard deviation before
any data is 1.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import skrf
from numpy.polynomial import Polynomial
from scipy.optimize import nnls

from striplab.core.arrays import Complexes, Floats, spread_indices
from striplab.core.units import GHZ, SYSTEM_IMPEDANCE
from striplab.extraction.gamma.uncertainty import COVERAGE
from striplab.extraction.gamma.waves import quietly
from striplab.extraction.zl.measured_z0 import MeasuredZ0

# In wavelengths of the thru: the sweep must start below the first, the impedance is stated at the second,
# and the sweep is used up to the third. An analyser's lowest points are noisy, so they start at the last.
_LATEST_START, _STATED_AT, _TOP, _BOTTOM = 0.45, 0.2, 1.5, 0.005
_FEWEST_POINTS, _MOST_POINTS = 8, 120
# So many echoes along half the thru can stand for any launch, up to the top of the used sweep.
_ECHOES = 7
# Standard deviations in seconds, of an echo that reflects jω times as much: 4 ps are 0.4 nH or 0.16 pF.
_ANY_LAUNCH = 4e-12
# The same of all the echoes by which one coupon's launch differs. Soldered SMA connectors have about 1 ps.
_SCATTERS = np.geomspace(0.01e-12, 2e-12, 9)
# Standard deviations of a reflection: the analyser's own at 0 Hz, and the line's dispersion at the top.
_DIRECTIVITY, _DISPERSION = 0.005, 0.002
# The fit's own approximations leave this much, however clean the data are.
_LEAST_NOISE = 1e-4
# A good coaxial load is within 0.4 % of 50 Ω. The lines cannot show that, so the interval holds it.
_ANALYSER_ERROR = 0.004
# Calibrated lines transmit all at 0 Hz to within the first, in nepers and radians, and fit to the second.
_MOST_AT_REST, _MOST_MISFIT = 0.15, 0.02
# An interval that is wider than this share says little more than a shop's tolerance does.
_WIDEST = 0.06


class _Estimate(NamedTuple):
    """``misfit`` is the rms of what the fit leaves of S11/S21."""

    g: float
    variance: float
    misfit: float


@quietly
def measure_impedance(lines: Sequence[skrf.Network], *, one_path: bool = False) -> MeasuredZ0 | str:
    """Return the impedance of two or more lines on one sweep, or else a clause on why they do not show it.

    On a ``one_path`` analyser, port 2 may reflect anything.
    """
    frequency = lines[0].f
    if frequency.size < _FEWEST_POINTS:
        return f"the sweep has under {_FEWEST_POINTS} points"
    delays = np.array([_delay(each) for each in lines])
    if not delays.max() > 0:
        return "the sweep's steps are too wide to follow their phase"
    # A flush thru has no length to go by.
    span = max(delays.min(), delays.max() / 8)
    if frequency[0] > _LATEST_START / span:
        return f"the sweep has no low frequencies. Start it below {_STATED_AT / span / GHZ:.1g} GHz"
    used = np.flatnonzero((frequency >= _BOTTOM / span) & (frequency <= _TOP / span))
    if used.size < _FEWEST_POINTS:
        return (
            f"the sweep has under {_FEWEST_POINTS} points from {_BOTTOM / span / GHZ:.1g} to "
            f"{_TOP / span / GHZ:.2g} GHz"
        )
    used = used[spread_indices(used.size, _MOST_POINTS)]
    frequency, s = frequency[used], np.array([each.s[used] for each in lines])
    exponents = [_exponent(frequency, own, delay) for own, delay in zip(s, delays, strict=True)]
    if not all(_starts_at_rest(frequency, each) for each in exponents):
        return "they do not transmit all towards 0 Hz, so the analyser is not calibrated at their connectors"
    at = float(f"{max(min(_STATED_AT / span, frequency[-1] / 2), frequency[0]):.2g}")
    model = _Model(frequency, np.array([_smooth(frequency, each) for each in exponents]), at, span)
    found = _fit(model, np.array([s[..., 0, 0] / s[..., 1, 0], s[..., 1, 1] / s[..., 0, 1]]), one_path)
    if not found.misfit < _MOST_MISFIT:
        return "their reflections are not those of one uniform line between two launches"
    # Z/50 = (1 + Γ)/(1 − Γ) = exp(arsinh 2g).
    ohm = SYSTEM_IMPEDANCE * np.exp(np.arcsinh(2 * found.g))
    share = np.hypot(COVERAGE * 2 * np.sqrt(found.variance / (1 + 4 * found.g**2)), _ANALYSER_ERROR)
    if not share < _WIDEST:
        return (
            "they differ too little in length to tell it from their launches, which leaves "
            f"±{100 * share:.0f} %. Add a longer line, or widen the sweep"
        )
    return MeasuredZ0(float(ohm), float(ohm * share), at)


def _delay(line: skrf.Network) -> float:
    turns = np.angle(line.s[1:, 1, 0] / line.s[:-1, 1, 0]) / np.diff(line.f)
    return float(-np.median(turns) / (2 * np.pi))


def _exponent(frequency: Floats, s: Complexes, delay: float) -> Complexes:
    """Return −ln u of a whole coupon. What it reflects is no part of its loss."""
    turn = 2 * np.pi * frequency * delay
    phase = turn - np.unwrap(np.angle(s[:, 1, 0] * np.exp(1j * turn)))
    return np.asarray(np.log(np.sqrt(1 - np.abs(s[:, 0, 0]) ** 2) / np.abs(s[:, 1, 0])) + 1j * phase)


def _starts_at_rest(frequency: Floats, exponent: Complexes) -> bool:
    if not np.isfinite(exponent).all():
        return False
    return bool(abs(Polynomial.fit(frequency, exponent, 2)(0)) < _MOST_AT_REST)


def _smooth(frequency: Floats, exponent: Complexes) -> Complexes:
    """Return it without the ripple of echoes that go to and fro."""
    x = frequency / frequency[-1]
    basis = np.column_stack([np.sqrt(x), x, x**2])
    return np.asarray(basis @ np.linalg.lstsq(basis, exponent)[0])


@dataclass(frozen=True)
class _Model:
    """``exponents`` are by line. g is sought ``at`` a frequency, and half the thru echoes for ``span``."""

    frequency: Floats
    exponents: Complexes
    at: float
    span: float

    @property
    def common_terms(self) -> Complexes:
        """What g and each other common unknown adds to S11/S21, by port, line and frequency."""
        u = np.exp(-self.exponents)[..., None]
        of_line = np.broadcast_to(self._line_shapes * (1 / u - u), (2, *u.shape[:2], 4))
        of_analyser = _DIRECTIVITY * (1 / u + u) * np.eye(2)[:, None, None, :]
        return np.concatenate([of_line, of_analyser, _ANY_LAUNCH * self._echoes], axis=-1)

    @property
    def own_terms(self) -> Complexes:
        """The same of each line's own launches, for a scatter of one second."""
        each_alone = np.eye(len(self.exponents))[:, :, None, None]
        return np.concatenate([self._echoes * alone for alone in each_alone], axis=-1) / np.sqrt(_ECHOES)

    @property
    def _echoes(self) -> Complexes:
        """Those of the first launch, then those of the second. Each port has one near it and one far."""
        u, jw = np.exp(-self.exponents)[..., None], 2j * np.pi * self.frequency[:, None]
        longest = self.exponents[self.exponents[:, -1].imag.argmax()]
        half_thru = longest * 2 * np.pi * self.frequency[-1] * self.span / longest[-1].imag
        there_and_back = np.exp(-np.outer(half_thru, np.linspace(0, 1, _ECHOES)))
        near, far = jw * there_and_back / u, jw * u / there_and_back
        return np.array([np.concatenate([near, far], axis=-1), np.concatenate([far, near], axis=-1)])

    @property
    def _line_shapes(self) -> Complexes:
        """How g varies: not at all, with the copper's and the laminate's loss, and with dispersion.

        Z = γ/(G + jωC), so each kind of loss moves g by up to half of its α/β.
        """
        x, order = self.frequency / self.at, np.argsort(self.exponents[:, -1].imag)
        strip = self.exponents[order[-1]] - self.exponents[order[0]]
        loss = nnls(np.column_stack([np.sqrt(x), x]), strip.real)[0].sum()
        size = min(loss / max(np.median(strip.imag / x), 1e-9), 0.2) / 2
        copper, laminate = (1 - 1j) / np.sqrt(x) - 1, 1j + 2 / np.pi * np.log(x)
        return np.column_stack(
            [np.ones(x.size), size * copper, size * laminate, _DISPERSION * (x**2 - 1) / x[-1] ** 2]
        )


def _fit(model: _Model, ratios: Complexes, one_path: bool) -> _Estimate:
    """``ratios`` are S11/S21 and S22/S12, by port, line and frequency."""
    common = model.common_terms
    table = np.concatenate([common, model.own_terms, ratios[..., None]], axis=-1)
    values = 2 * ratios.size
    if one_path:
        # Port 2's match adds a multiple of u to every line, so all that looks like u is dropped.
        u = np.exp(-model.exponents)[..., None]
        table = table[0] - u * (u.conj() * table[0]).sum(axis=0) / (np.abs(u) ** 2).sum(axis=0)
        values = 2 * ratios[0, 1:].size
    rows = table.reshape(-1, table.shape[-1])
    products = (rows.conj().T @ rows).real
    is_own = np.arange(len(products) - 1) >= common.shape[-1]

    def solved(scatter: float, noise: float) -> tuple[Floats, float, float]:
        """Return the unknowns, the variance of g, and the logarithm of how likely the data are."""
        scale = np.where(is_own, scatter, 1) / noise
        precision = products[:-1, :-1] * np.outer(scale, scale) + np.eye(scale.size)
        pull = products[:-1, -1] * scale / noise
        covariance = np.linalg.inv(precision)
        unknowns = covariance @ pull
        evidence = (unknowns @ pull - np.linalg.slogdet(precision)[1]) / 2
        return unknowns * scale * noise, covariance[0, 0], evidence

    noise = 10 * _LEAST_NOISE
    for _ in range(3):
        left = table[..., -1] - table[..., :-1] @ solved(_SCATTERS[-1], noise)[0]
        power = (np.abs(left) ** 2).sum()
        misfit = np.sqrt(power / max(values - is_own.size, values / 2))
        # A misfit that is smooth counts as fewer points.
        likeness = np.clip((left[..., 1:] * left[..., :-1].conj()).sum().real / (power or 1), 0, 0.95)
        noise = max(misfit, _LEAST_NOISE) * np.sqrt((1 + likeness) / (1 - likeness))
    fits = [solved(scatter, noise) for scatter in _SCATTERS]
    gs, variances, evidences = np.array([(unknowns[0], *rest) for unknowns, *rest in fits]).T
    # The sizes are spaced by ratio, and before any data each picosecond is as likely as the next.
    weights = _SCATTERS * np.exp(evidences - evidences.max())
    g = np.average(gs, weights=weights)
    return _Estimate(g, np.average(variances + (gs - g) ** 2, weights=weights), misfit)
