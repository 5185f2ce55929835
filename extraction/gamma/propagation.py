"""γ of the reference lines over a sweep."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import median_filter

from striplab.core.arrays import Complexes, Flags, Floats, spread_indices
from striplab.core.units import C0
from striplab.extraction.gamma.branches import Branch, find_branch, find_guide
from striplab.extraction.gamma.plausibility import dispersive_rival, why_implausible
from striplab.extraction.gamma.waves import LineWaves, Waves, orient_waves, quietly, separate_waves
from striplab.synthesis.conditioning import is_usable

# A point is an outlier this far from its neighbours: in radians of the longest line, and in typical misses.
_OUTLIER_PHASE = 0.1
_OUTLIER_FACTOR = 6.0
# So is a point where the lines miss one common β by this many radians.
_MOST_DISAGREEMENT = 0.8
# Two lines have only the guess to check their lengths by. It is meant to be within 20 %.
FAR_FROM_GUESS = 1.5

_TREND_POINTS = 500
_FEWEST_TO_SMOOTH = 12


@dataclass(frozen=True)
class Propagation:
    """The lines solved over a sweep.

    ``rival`` is the eps_eff of a branch that fits as well, if any. The lines are ``inconsistent`` if no
    branch fits, and ``implausible`` says why no line has the one that does. Then no point is reliable.
    """

    calibration: LineWaves
    waves: Waves
    reliable: Flags
    outliers: Flags
    rival: float | None
    inconsistent: bool
    implausible: str | None = None

    def condemned(self) -> "Propagation":
        return replace(self, reliable=np.zeros_like(self.reliable))


def effective_permittivity(frequency: Floats, gamma: Complexes) -> Floats:
    """Return (βc/ω)²."""
    return (gamma.imag * C0 / (2 * np.pi * frequency)) ** 2


@quietly
def solve_lines(frequency: Floats, lines: Complexes, lengths: Floats, eps_guess: float | None) -> Propagation:
    """Return γ from S-parameters shaped (line, frequency, 2, 2), the thru first."""
    waves = separate_waves(lines)
    phases, offsets = waves.exponents.imag[1:], lengths[1:] - lengths[0]
    line = _on_branch(
        frequency, waves, lengths, find_branch(frequency, phases, offsets, eps_guess), frequency
    )
    line = _checked(line, frequency, offsets, eps_guess)
    if (eps_guess or 0) >= 1 or (beta := find_guide(frequency, phases, offsets)) is None:
        return line
    guide = _on_branch(frequency, waves, lengths, Branch(beta, fits=True, rival=None), beta)
    eps_eff = float(np.nanmedian(effective_permittivity(frequency, guide.calibration.gamma)))
    if eps_guess:
        return guide if abs(np.log(eps_eff / eps_guess)) <= np.log(FAR_FROM_GUESS) else line
    if line.inconsistent or line.implausible:
        return guide
    return replace(line.condemned(), rival=eps_eff)


def _checked(solved: Propagation, frequency: Floats, offsets: Floats, eps_guess: float | None) -> Propagation:
    """Return the solution, condemned unless a line can have it and no other."""
    kept = np.flatnonzero(solved.reliable)
    kept = kept[spread_indices(kept.size, _TREND_POINTS)]
    frequency, gamma = frequency[kept], solved.calibration.gamma[kept]
    cause = why_implausible(frequency, gamma, float(np.abs(offsets).max()), eps_guess)
    if not cause and eps_guess and offsets.size == 1 and kept.size:
        eps_eff = np.median(effective_permittivity(frequency, gamma))
        if abs(np.log(eps_eff / eps_guess)) > np.log(FAR_FROM_GUESS):
            cause = f"eps_eff comes out as {eps_eff:.3g}, far from the guess of {eps_guess:g}"
    if cause:
        return replace(solved.condemned(), implausible=cause)
    rival = dispersive_rival(frequency, gamma, offsets, eps_guess)
    return replace(solved.condemned(), rival=rival) if rival else solved


def _on_branch(
    frequency: Floats, waves: Waves, lengths: Floats, branch: Branch, shape: Floats
) -> Propagation:
    """``shape`` is what γ is nearly proportional to."""
    rough = orient_waves(waves, lengths, 1j * branch.beta).gamma / shape
    # Near a half wave the two roots have the same phase; there the neighbours' β and α decide together.
    clear = is_usable(waves.exponents.imag)
    smooth = shape * (trend(frequency, rough.real, clear) + 1j * trend(frequency, rough.imag, clear))
    calibration = orient_waves(waves, lengths, smooth)
    conditioned = is_usable(waves.exponents)
    miss = np.abs(calibration.gamma - smooth) * np.ptp(lengths)
    outliers = conditioned & ~(miss <= _OUTLIER_PHASE + _OUTLIER_FACTOR * trend(frequency, miss, clear))
    apart = calibration.exponents.imag - calibration.gamma.imag * lengths[:, None]
    outliers |= conditioned & (np.ptp(apart, axis=0) > _MOST_DISAGREEMENT)
    rival = branch.rival if branch.fits else None
    reliable = conditioned & ~outliers & (branch.fits and rival is None)
    return Propagation(calibration, waves, reliable, outliers, rival, inconsistent=not branch.fits)


def trend(frequency: Floats, values: Floats, usable: Flags) -> Floats:
    """Return a running median of the usable values at every frequency, which an outlier cannot move."""
    kept = np.flatnonzero(usable & np.isfinite(values))
    if not kept.size:
        return values
    kept = kept[spread_indices(kept.size, _TREND_POINTS)]
    window = 1 if kept.size < _FEWEST_TO_SMOOTH else max(5, kept.size // 40 | 1)
    return np.interp(frequency, frequency[kept], median_filter(values[kept], window, mode="mirror"))
