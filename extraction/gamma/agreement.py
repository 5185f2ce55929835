"""Whether three or more lines tell one story, and which of them does not.

Behind common launches a line has nothing free: its reflections follow from the others', and its phase and
loss from its length. What it misses them by is in units of an S-parameter.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.special import chdtri, stdtrit

from striplab.core.arrays import Complexes, Flags, Floats, spread_indices
from striplab.extraction.gamma.propagation import Propagation, solve_lines
from striplab.extraction.gamma.uncertainty import COVERAGE, REAL_MEDIAN
from striplab.extraction.gamma.waves import deembed_between_twins, quietly, reflection_misses
from striplab.synthesis.conditioning import is_usable

_POINTS = 200
# A fault grows with frequency, so it is read high in the band, but below the worst points.
_QUANTILE = 0.8
# Less than the first is left to the intervals. More than the last is no kit at all: soldered SMA connectors
# reach 0.1 at 14 GHz and 0.28 at 20 GHz (docs/method/validation.md).
# Their misfit is spread over the phase and both ports, so one of those that stands out is a fault from the
# second figure on.
_NOTICEABLE, _STANDING_OUT, _INTOLERABLE = 0.02, 0.1, 0.35
# Without the odd line the misfit falls by the first factor, and without any other by the second less.
_CURED, _CLEARLY = 4.0, 2.5
_MOST_TO_SWAP = 8
# In standard errors of the noise.
_SIGNIFICANT = 4.0


@dataclass(frozen=True)
class Dissent:
    """Lines that disagree by ``misfit``. Each line is told by its index.

    ``odd`` is the one line to blame. It seems ``excess`` metres
    longer than stated, and reflects ``reflection`` more at ``port`` than it should. Otherwise ``swapped``
    are two that fit with each other's lengths, or ``suspects`` those of which any one may be at fault.
    """

    misfit: float
    odd: int | None = None
    excess: float = 0.0
    reflection: float = 0.0
    port: int = 0
    swapped: tuple[int, int] | None = None
    suspects: tuple[int, ...] = ()

    @property
    def is_a_launch(self) -> bool:
        """Whether the odd line's fault is a reflection, and not a length."""
        return self.odd is not None and (self.reflection > self.misfit / 2 or not np.isfinite(self.excess))


@quietly
def find_dissent(
    frequency: Floats,
    s: Complexes,
    lengths: Floats,
    eps_guess: float | None,
    solved: Propagation,
    length_error: float,
) -> Dissent | None:
    """Return how the lines disagree, if by more than their intervals can be left to hold."""
    if len(s) < 3:
        return None
    stated = 3 * length_error * float(np.nanmax(np.abs(solved.calibration.gamma.imag), initial=0))
    least, _, most = parts = np.sort(_misfits(s, lengths, solved))
    misfit = float(np.linalg.norm(parts))
    if not misfit > _NOTICEABLE + stated:
        return None
    stands_out = most > max(_STANDING_OUT + stated, _CURED * least)
    picked = spread_indices(frequency.size, _POINTS)
    frequency, s = frequency[picked], s[:, picked]

    def without(line: int) -> tuple[Propagation, float]:
        rest, their_lengths = np.delete(s, line, axis=0), np.delete(lengths, line)
        found = solve_lines(frequency, rest, their_lengths, eps_guess)
        return found, _misfit(rest, their_lengths, found)

    suspects: tuple[int, ...] = tuple(range(len(s)))
    if len(s) > 3:
        solutions, misfits = zip(*map(without, suspects), strict=True)
        best, second = np.argsort(misfits)[:2]
        left = misfits[best]
        if left < min(misfit / _CURED, misfits[second] / _CLEARLY, _INTOLERABLE):
            swapped = _swapped(frequency, s, lengths, eps_guess, left) if left > _NOTICEABLE else None
            return (
                Dissent(misfit, swapped=swapped)
                if swapped
                else _blamed(int(best), misfit, s, lengths, solutions[best])
            )
        suspects = tuple(line for line in suspects if misfits[line] * _CURED < misfit)
    if misfit <= _INTOLERABLE + stated and not stands_out:
        return None
    return Dissent(misfit, swapped=_swapped(frequency, s, lengths, eps_guess, misfit), suspects=suspects)


def _usable(solved: Propagation) -> Flags:
    finite = np.isfinite(solved.calibration.exponents).all(axis=0)
    return finite & is_usable(np.nan_to_num(solved.waves.exponents))


def _phase_misses(lengths: Floats, solved: Propagation) -> Complexes:
    """Return what each line's γl has beyond the straight line through them all."""
    calibration = solved.calibration
    excess = calibration.exponents - calibration.gamma * lengths[:, None]
    trust = np.exp(-2 * calibration.exponents.real)
    return np.asarray(excess - (trust * excess).sum(axis=0) / trust.sum(axis=0))


def _misfits(s: Complexes, lengths: Floats, solved: Propagation) -> Floats:
    """Return the miss of one line in γl, S11 and S22, were all to miss alike. NaN is for no usable point."""
    usable = _usable(solved)
    if not usable.any():
        return np.full(3, np.nan)
    tracking = np.sqrt(np.abs(s[0, :, 1, 0] * s[0, :, 0, 1]))
    # A lossy line's phase is noisier by as much as it attenuates.
    phase = np.abs(_phase_misses(lengths, solved)) * np.exp(-np.maximum(solved.calibration.exponents.real, 0))
    squares = (np.array([phase, *reflection_misses(solved.calibration, s) / tracking]) ** 2).sum(axis=1)
    return np.asarray(
        np.sqrt(np.quantile(np.nan_to_num(squares[:, usable]), _QUANTILE, axis=1) / (len(s) - 2))
    )


def _misfit(s: Complexes, lengths: Floats, solved: Propagation) -> float:
    return float(np.linalg.norm(_misfits(s, lengths, solved)))


def _blamed(line: int, misfit: float, s: Complexes, lengths: Floats, rest: Propagation) -> Dissent:
    """Describe the odd line as the others see it."""
    first = int(line == 0)
    usable = rest.reliable if rest.reliable.any() else _usable(rest)
    seen = deembed_between_twins(rest.calibration, s[first], s[line])[usable]
    gamma = rest.calibration.gamma[usable]
    left = -np.unwrap(np.angle(seen[:, 1, 0] * np.exp(gamma * (lengths[line] - lengths[first]))))
    excess = np.polyfit(gamma.imag, left, 1)[0] if left.size > 2 and np.isfinite(left).all() else np.nan
    reflections = np.nanquantile(np.abs(seen[:, (0, 1), (0, 1)]), _QUANTILE, axis=0)
    return Dissent(misfit, line, float(excess), float(reflections.max()), 1 + int(reflections.argmax()))


def _swapped(
    frequency: Floats, s: Complexes, lengths: Floats, eps_guess: float | None, misfit: float
) -> tuple[int, int] | None:
    fits = {}
    for pair in combinations(range(len(s)), 2) if len(s) <= _MOST_TO_SWAP else ():
        other = lengths.copy()
        other[list(pair)] = lengths[list(pair[::-1])]
        fits[pair] = np.nan_to_num(_misfit(s, other, solve_lines(frequency, s, other, eps_guess)), nan=np.inf)
    best = min(fits, key=fits.__getitem__, default=None)
    return best if best and fits[best] * _CURED < misfit else None


@quietly
def length_scatter(lengths: Floats, solved: Propagation, stated: float) -> float:
    """Return the standard deviation of each line's length to reckon with: as stated, or as the phases show.

    A launch that does not repeat delays as a little length does, and unlike noise it does not average out
    over the band. So few lines tell it poorly, and Student's t widens it for that.
    """
    freedom, kept = lengths.size - 2, solved.reliable
    if freedom < 1 or kept.sum() < 3:
        return stated
    beta, misses = solved.calibration.gamma.imag[kept], _phase_misses(lengths, solved).imag[:, kept]
    errors = misses @ beta / (beta @ beta)
    noise = (np.median(np.abs(np.diff(misses, axis=1)), axis=1) / REAL_MEDIAN) ** 2 / 2 / (beta @ beta)
    squares = float(errors @ errors)
    if not squares > max(_SIGNIFICANT**2 * noise.sum(), stated**2 * chdtri(freedom, 0.01)):
        return stated
    return float(np.sqrt(squares / freedom) * stdtrit(freedom, 0.975) / COVERAGE)
