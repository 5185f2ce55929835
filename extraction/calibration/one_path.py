"""What port 2 of a one-path analyser reflects, from standards whose two launches are alike.

Such an analyser drives port 1 only, and corrects nothing of port 2's match. A symmetric coupon's sweep,
copied to the other direction, is what a two-port analyser would give with that match as both switch terms.

The unknowns at each frequency are the launch's directivity d, match m and tracking t, port 2's match, and
γ. The lines tell m from port 2's match only weakly. So two more facts join them in one least-squares fit: a
launch loses little where it reflects, and a reflect is smooth in frequency.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Polynomial
from scipy.ndimage import uniform_filter1d

from striplab.core.arrays import Complexes, Flags, Floats
from striplab.core.errors import InputError
from striplab.extraction.calibration.scatter import coverage
from striplab.extraction.calibration.standards import OnePath, Standards, ideal_reflection
from striplab.extraction.checks.load import as_stated, reflection_of
from striplab.extraction.gamma.propagation import solve_lines
from striplab.extraction.gamma.waves import quietly

_DIRECTIVITY, _MATCH, _TRACKING, _PORT_MATCH, _EXPONENT = range(5)
_ROUNDS, _STEPS, _NUDGE = 3, 4, 1e-7
# Standard deviations. Before any data: of a reflection, and of the longest line's γl from its first guess.
_ANY_REFLECTION, _ANY_EXPONENT = 0.3, 0.3
# Of m from −d* t, which a lossless launch behind a matched feed has: at the least, and as a share of d.
_LOSSLESS, _LOSSLESS_SHARE = 0.002, 0.25
# Of one measured value at first, and at the least; and of a reflect from its smooth curve.
_FIRST_ERROR, _LEAST_ERROR, _SMOOTH = 1e-3, 1e-10, 3e-4
# The smooth curve has this degree. Lines that contradict it by so many standard deviations know better.
_REFLECT_DEGREE, _CONTRADICTED = 2, 3.0
# Through a calibrated port 1 a reflect has about its own size, and a phase that starts from its own.
_REFLECT_SIZES, _MOST_TURN, _MOST_START = (0.75, 1.12), np.radians(120), np.radians(45)


@dataclass(frozen=True)
class _PortFit:
    """``error`` is that of one value of a line. ``reflection`` is the reflect's, once it is known."""

    standards: Standards
    gamma: Complexes
    error: Floats
    reflection: Complexes | None = None
    reflect_error: Floats | float = 0.0

    def line_misses(self, unknowns: Complexes) -> Complexes:
        d, m, t, port, exponent = unknowns
        offsets = self.standards.offsets[:, None]
        x = np.exp(-self.gamma * offsets - exponent * offsets / (np.abs(offsets).max() or 1))
        beyond = 1 - d * port
        echo = x**2 * (m + t * port / beyond)
        s = np.array([each.network.s[:, :, 0] for each in self.standards.lines])
        return np.concatenate(
            [d + t * echo / (1 - m * echo) - s[..., 0], t * x / beyond / (1 - m * echo) - s[..., 1]]
        )

    def misses(self, unknowns: Complexes, conjugate: Complexes) -> Complexes:
        """Return every miss in standard deviations. ``conjugate`` is d*, held to keep them analytic."""
        d, m, t, port, exponent = unknowns
        lossless = (m + conjugate * t) / (_LOSSLESS + _LOSSLESS_SHARE * np.abs(conjugate))
        rows = [lossless, d / _ANY_REFLECTION, port / _ANY_REFLECTION, exponent / _ANY_EXPONENT]
        if self.reflection is not None:
            measured = self.standards.reflects[0].network.s[:, 0, 0]
            rows.append((d + t * self.reflection / (1 - m * self.reflection) - measured) / self.reflect_error)
        for load in self.standards.loads[:1]:
            stated, measured = as_stated(self.standards, load), load.network.s[:, 0, 0]
            miss = d + t * reflection_of(stated.impedances[0]) - measured
            # Alone, the load defines a match.
            # Beside lines it must not pull at the fit, least of all if it is faulty.
            is_alone = len(self.standards.lines) == 1
            rows.append(miss / (self.error if is_alone else 2 * stated.doubt + np.abs(measured) ** 2))
        return np.vstack([self.line_misses(unknowns) / self.error, rows])

    def solved(self, start: Complexes) -> tuple[Complexes, Floats]:
        """Return the unknowns by Gauss and Newton, and the standard deviation of m."""
        unknowns = start
        for _ in range(_STEPS):
            conjugate = unknowns[_DIRECTIVITY].conj()
            misses = self.misses(unknowns, conjugate)
            nudged = [
                self.misses(unknowns + _NUDGE * unit[:, None], conjugate) for unit in np.eye(len(start))
            ]
            slopes = np.nan_to_num((np.array(nudged) - misses).T / _NUDGE, posinf=0, neginf=0)
            q, r = np.linalg.qr(slopes)
            inverse = np.linalg.inv(r + 1e-12 * np.eye(len(start)))
            step = (inverse @ q.conj().mT @ np.nan_to_num(misses).T[..., None])[..., 0].T
            # No unknown is larger than about 1, so a longer step has left the range of the slopes.
            unknowns = unknowns - step / np.maximum(np.abs(step).max(axis=0) / _ANY_REFLECTION, 1)
        return unknowns, np.linalg.norm(inverse[:, _MATCH], axis=1)

    def with_own_error(self, unknowns: Complexes) -> "_PortFit":
        """Return the fit with the error that the spare lines show."""
        freedom = 2 * len(self.standards.lines) - len(unknowns)
        if freedom < 1:
            return self
        squares = np.nan_to_num(np.abs(self.line_misses(unknowns)) ** 2).sum(axis=0) / freedom
        level = uniform_filter1d(squares, max(5, squares.size // 10), mode="mirror")
        return replace(self, error=np.sqrt(np.maximum(level, _LEAST_ERROR**2)))


@quietly
def find_port_match(standards: Standards) -> OnePath | None:
    """Return port 2's match, if the standards can show it. Refuse an analyser with no calibration."""
    frequency, thru = standards.frequency, standards.thru.network.s
    if len(standards.lines) < 2 and not standards.loads:
        return None
    gamma, holds = _first_gamma(standards)
    if not holds.any():
        return None
    fit = _PortFit(standards, gamma, np.full(frequency.size, _FIRST_ERROR))
    unknowns = np.zeros((5, frequency.size), complex)
    unknowns[_TRACKING] = thru[:, 1, 0]
    for _ in range(_ROUNDS):
        unknowns, doubt = fit.solved(unknowns)
        fit = fit.with_own_error(unknowns)
    if standards.reflects:
        unknowns, doubt = _with_smooth_reflect(fit, unknowns, doubt, holds)
    if len(standards.lines) == 1:
        doubt = np.hypot(doubt, as_stated(standards, standards.loads[0]).doubt / coverage())
    return OnePath(np.nan_to_num(unknowns[_PORT_MATCH]), np.nan_to_num(coverage() * doubt, nan=1))


def _first_gamma(standards: Standards) -> tuple[Complexes, Flags]:
    """Return γ as the uncorrected lines give it, and where the fit will hold."""
    frequency = standards.frequency
    if len(standards.lines) > 1:
        s, lengths = np.stack([x.network.s for x in standards.lines]), standards.offsets
        solved = solve_lines(frequency, s, lengths, standards.eps_guess)
        kept = solved.reliable
        if kept.any():
            return standards.gamma_through(solved.calibration.gamma, kept), kept
    return standards.guessed_gamma, np.full(frequency.size, bool(standards.loads))


def _with_smooth_reflect(
    fit: _PortFit, unknowns: Complexes, doubt: Floats, holds: Flags
) -> tuple[Complexes, Floats]:
    """Return the fit again, with the reflect known as a smooth curve through the first fit's values."""
    standards, (d, m, t) = fit.standards, unknowns[:3]
    reflect, frequency = standards.reflects[0], standards.frequency
    seen, ideal = reflect.network.s[:, 0, 0] - d, ideal_reflection(reflect, fit.gamma)
    ratio = seen / (t + m * seen) / ideal
    is_finite = np.isfinite(ratio) & (ratio != 0)
    _refuse_uncalibrated(standards, ratio[holds & is_finite])
    kept = is_finite & (holds | (frequency < frequency[holds][0]))
    logs = np.log(np.abs(ratio[kept])) + 1j * np.unwrap(np.angle(ratio[kept]))
    degree, weights = min(_REFLECT_DEGREE, kept.sum() - 1), 1 / (doubt[kept] + _SMOOTH)
    curve = Polynomial.fit(frequency[kept], logs, degree, (0, frequency[-1]), w=weights)(frequency)
    has_spare_lines = len(standards.lines) > 2
    if has_spare_lines and np.median(np.abs(logs - curve[kept]) / doubt[kept]) > _CONTRADICTED:
        return unknowns, doubt
    fit = replace(fit, reflection=ideal * np.exp(curve), reflect_error=_SMOOTH + 2 * fit.error)
    better, less = fit.solved(unknowns)
    # Two lines cannot say whether the reflect or the launch was wrong where the two disagree.
    return better, less if has_spare_lines else np.hypot(less, np.abs(better[_MATCH] - m))


def _refuse_uncalibrated(standards: Standards, ratio: Complexes) -> None:
    """``ratio`` is the solved reflect over an ideal one."""
    phase, name = np.unwrap(np.angle(ratio)), standards.reflects[0].name
    if not (
        ratio.size
        and _REFLECT_SIZES[0] < np.median(np.abs(ratio)) < _REFLECT_SIZES[1]
        and np.ptp(phase) < _MOST_TURN
        and abs(np.sin(phase[0])) < np.sin(_MOST_START + np.ptp(phase) / 4)
    ):
        raise InputError(
            f"{name} does not read as a reflect behind half of {standards.thru.name}, so this one-path "
            "analyser seems to have no calibration of its own, and a kit cannot supply it. Calibrate the "
            "analyser at its connectors first (short, open, load and thru), and measure again. If it was "
            f"calibrated, check the file and the offset of {name}"
        )
