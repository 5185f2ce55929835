"""How well a kit's own launches repeat, and how noisy its data are, as its corrected standards show."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial
from scipy.ndimage import median_filter

from striplab.core.arrays import Complexes, Flags, Floats
from striplab.extraction.calibration.intervals import Scatter
from striplab.extraction.calibration.sensitivity import Sensitivity
from striplab.extraction.calibration.standards import Standards, reflections
from striplab.extraction.gamma.uncertainty import trace_noise
from striplab.synthesis.repeatability import TURN_SHARE

# A launch's errors turn against each other over the band. Within this factor of a frequency they are pooled.
_POOL = 1.5
# A point that misses by more than this multiple of the pooled level has a fault of its own.
_OWN_FAULT = 2.0
# In variance, over the median: no launch's scatter reaches this.
_FAR_ABOVE_USUAL = 25.0
# Lines that miss common launches by this much at a point show that more than one mode is at work there.
_MOST_MISS = 0.3
# A reflect's size and phase follow a polynomial of this degree, and a launch's error does not. A sound
# one loses up to this many nepers.
_REFLECT_DEGREE, _REFLECT_LOSS = 2, 0.02


def coverage(freedom: float = np.inf) -> float:
    """Return the 95 % radius of a circular Gaussian error over its rms, if so many samples gave that rms.

    The squared ratio follows Fisher's F with 2 and 2 × ``freedom`` degrees.
    """
    return float(np.sqrt(-np.log(0.05) if np.isinf(freedom) else freedom * (0.05 ** (-1 / freedom) - 1)))


@dataclass(frozen=True)
class Corrected:
    """The lines' S, and the reflect over its ideal value, at the reference planes. Use them ``where`` set."""

    lines: Complexes
    reflect: Complexes
    gamma: Complexes
    sensitivity: Sensitivity
    where: Flags


def assumed_scatter(standards: Standards, noise: Floats, why: str) -> Scatter:
    """Return the scatter of standards that cannot show their own. ``noise`` is an rms."""
    known = standards.repeatability
    radius = coverage() * known.reflection(standards.frequency)
    basis = f"{why} cannot show how well the launches repeat, so the intervals take that from {known.source}."
    return Scatter(radius, radius, coverage() * noise, basis)


def find_scatter(standards: Standards, seen: Corrected, line_noise: Floats | float) -> Scatter:
    """Return the scatter that the standards show. ``line_noise`` is the rms that the lines' γ shows."""
    # Where a line is left out it stands as the others predict it, and so shows nothing.
    frequency, spare = standards.frequency, seen.sensitivity.used.sum(axis=0) - 2
    noise = np.maximum(line_noise, trace_noise(frequency, seen.reflect, seen.where))
    where = seen.where & (spare >= 1)
    if not where.any() or frequency[where][-1] < frequency[seen.where][-1] / _POOL:
        assumed = assumed_scatter(standards, noise, "Fewer than three lines")
        radius = np.maximum(assumed.reflection, _reflect_ripple(frequency, seen))
        return Scatter(radius, radius, assumed.noise, assumed.basis)
    # Over the pooled span every launch shows, but for each port's mean. A one-path analyser sees one port.
    freedom = float(np.median(spare[where]))
    factor = coverage((freedom + 1) * (1 if standards.one_path else 2))
    echoes = 1 + np.mean(np.abs(seen.sensitivity.transmissions) ** 4, axis=0)
    in_reflection = _pooled(frequency, (_reflection_misses(seen) / (2 * spare) - noise**2) / echoes, where)
    in_transmission = _pooled(
        frequency, (_transmission_misses(standards, seen) / spare - noise**2) / 2, where
    )
    # A line's phase and loss are one sample for both its launches, so few lines may well show too little.
    through = np.maximum(coverage(freedom) * in_transmission, TURN_SHARE * factor * in_reflection)
    basis = f"The intervals hold how well the launches repeat, as the {len(seen.lines)} lines show it."
    return Scatter(factor * in_reflection, through, coverage() * noise, basis, coverage=factor)


def lines_contradict(seen: Corrected) -> Flags:
    """Return where no error terms explain three or more lines."""
    return np.asarray(_reflection_misses(seen) > _MOST_MISS**2 * 2 * max(len(seen.lines) - 2, 1))


def _reflection_misses(seen: Corrected) -> Floats:
    """Return the sum of the squares of what no common launches explain of the lines' S11 and S22."""
    measured = reflections(seen.lines)
    directivity, match = seen.sensitivity.fit_lines(measured)
    explained = directivity[:, None] + match[:, None] * seen.sensitivity.transmissions**2
    return np.asarray((np.abs(measured - explained) ** 2).sum(axis=(0, 1)))


def _transmission_misses(standards: Standards, seen: Corrected) -> Floats:
    """Return the sum of the squares of what no one γ explains of the lines' transmissions."""
    offsets = standards.offsets[:, None]
    transmissions = seen.sensitivity.transmissions
    left = np.log(transmissions * np.exp(seen.gamma * offsets))
    left -= left.mean(axis=0)
    centred = offsets - offsets.mean()
    left -= centred * (centred * left).sum(axis=0) / (centred**2).sum()
    return np.asarray((np.abs(left) ** 2).sum(axis=0))


def _reflect_ripple(frequency: Floats, seen: Corrected) -> Floats:
    """Return the launches' radius that would make the solved reflect as uneven or as weak as it is."""
    where = seen.where & np.isfinite(seen.reflect) & (seen.reflect != 0)
    if where.sum() <= 2 * _REFLECT_DEGREE:
        return np.zeros(frequency.size)
    logs = np.log(np.abs(seen.reflect[where])) + 1j * np.unwrap(np.angle(seen.reflect[where]))
    squares = np.zeros(frequency.size)
    uneven = np.abs(logs - Polynomial.fit(frequency[where], logs, _REFLECT_DEGREE)(frequency[where]))
    squares[where] = np.maximum(uneven, np.abs(logs.real) - _REFLECT_LOSS) ** 2
    return coverage(1) * _pooled(frequency, squares / 2, where)


def _pooled(frequency: Floats, variance: Floats, where: Flags) -> Floats:
    """Return a smooth rms from each point's own variance. A reactance's effect rises with frequency."""
    where = where & np.isfinite(variance)
    if not where.any():
        return np.zeros(frequency.size)
    kept = frequency[where]
    # A resonance has its own points' say, but must not be spread over an octave.
    usual = (
        median_filter(np.abs(variance[where]) / kept**2, max(kept.size // 3, 5) | 1, mode="mirror") * kept**2
    )
    capped = np.minimum(variance[where], _FAR_ABOVE_USUAL * usual)
    sums = np.cumsum([np.append(0, capped), np.append(0, kept**2)], axis=1)
    low, high = np.searchsorted(kept, kept / _POOL), np.searchsorted(kept, kept * _POOL)
    total, weight = sums[:, high] - sums[:, low]
    level = np.interp(frequency, kept, total / weight) * frequency**2
    return np.sqrt(np.maximum(level, np.where(where, variance / _OWN_FAULT**2, 0)).clip(0))
