"""Noise as the data show it, and its first-order effect on γ and ZL."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.ndimage import median_filter
from scipy.special import stdtrit

from striplab.core.arrays import Complexes, Flags, Floats, spread_indices
from striplab.extraction.gamma.propagation import Propagation
from striplab.extraction.gamma.waves import quietly, reflection_misses
from striplab.extraction.outputs import NO_READING, Reading

# Half-width of a 95 % interval in standard deviations.
COVERAGE = 1.96
# A value whose 95 % interval, from noise alone, is wider than this share of it is unreliable.
NOISIEST = 0.15

_NUDGE = 1e-7
_NOISE_POINTS = 2000
_LEAST_WINDOW = 61
# From this multiple of the noise in transmission on, what the reflections miss by is no noise.
_ABOVE_NOISE = 1.5
_GLITCH_SIZE = 0.02
_GLITCH_FACTOR = 10.0
# Median of |x| over its standard deviation, for a real and for a circular complex Gaussian.
REAL_MEDIAN = 0.6745
_COMPLEX_MEDIAN = 0.8326
# Median of sqrt(|x y|) for two independent circular complex Gaussians of unit variance.
_PRODUCT_MEDIAN = 0.7928


def _nudged(s: Complexes) -> Iterator[Complexes]:
    """Yield the data with each S-parameter of each two-port moved in turn."""
    moved = s.copy()
    for *network, row, column in np.ndindex(*s.shape[:-3], 2, 2):
        entry = (*network, slice(None), row, column)
        moved[entry] += _NUDGE
        yield moved
        moved[entry] = s[entry]


@quietly
def noise_gain(function: Callable[[Complexes], Complexes], s: Complexes) -> Floats:
    """Return the variance of each result for unit independent noise on every entry of ``s``.

    The results are analytic in the data, so one real step gives each complex derivative.
    """
    centre = function(s)
    variance = np.zeros(centre.shape)
    for moved in _nudged(s):
        variance += np.abs(function(moved) - centre) ** 2
    return variance / _NUDGE**2


def _level(frequency: Floats, samples: Floats, usable: Flags) -> Floats:
    """Return the running median of magnitudes shaped (series, frequency), or zeros if there are none."""
    kept = np.flatnonzero(usable & np.isfinite(samples).all(axis=0))
    if not kept.size:
        return np.zeros(frequency.size)
    kept = kept[spread_indices(kept.size, _NOISE_POINTS)]
    series = len(samples)
    pooled = samples[:, kept].T.ravel()
    window = max(_LEAST_WINDOW, kept.size // 10) * series | 1
    if window >= pooled.size:
        return np.full(frequency.size, np.median(pooled))
    return np.interp(frequency, frequency[kept], median_filter(pooled, window, mode="mirror")[::series])


def _roughness(frequency: Floats, values: Complexes, variance: Floats) -> Floats:
    """Return each point's distance from the chord of its neighbours, in standard deviations."""
    share = (frequency[1:-1] - frequency[:-2]) / (frequency[2:] - frequency[:-2])
    miss = values[1:-1] - (1 - share) * values[:-2] - share * values[2:]
    expected = variance[1:-1] + (1 - share) ** 2 * variance[:-2] + share**2 * variance[2:]
    roughness = np.full(frequency.size, np.nan)
    roughness[1:-1] = np.abs(miss) / np.sqrt(expected)
    return roughness


@quietly
def trace_noise(frequency: Floats, values: Complexes, usable: Flags) -> Floats:
    """Return the rms noise on values that would be smooth without it."""
    roughness = _roughness(frequency, np.where(usable, values, np.nan), np.ones(frequency.size))
    return _level(frequency, roughness[None], usable) / _COMPLEX_MEDIAN


@quietly
def find_glitches(frequency: Floats, values: Complexes, usable: Flags) -> Flags:
    """Return where S-parameters, shaped (series, frequency), leap off their curve, with both neighbours."""
    glitches = np.zeros(frequency.size, dtype=bool)
    if frequency.size < 3:
        return glitches
    for series in values:
        # A point that is unusable for another reason must not discredit its neighbours.
        roughness = _roughness(frequency, np.where(usable, series, np.nan), np.ones(frequency.size))
        roughness[[0, -1]] = roughness[[1, -2]]
        glitches |= roughness > _GLITCH_SIZE + _GLITCH_FACTOR * _level(frequency, roughness[None], usable)
    return glitches


@quietly
def estimate_noise(
    frequency: Floats, lines: Complexes, lengths: Floats, solved: Propagation, gamma_gain: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return the rms error of one S-parameter: by the analyser alone, in transmission, and in general.

    Each is the largest that any sign shows. Lines differ in S12/S21 only by error, and γ is smooth.
    A third line must fit the other two in loss and in reflection, which shows how well launches repeat.
    """
    s21, s12 = lines[..., 1, 0], lines[..., 0, 1]
    variance = np.abs(s21) ** -2.0 + np.abs(s12) ** -2.0
    ratio = s12 / s21
    reciprocity = np.abs(ratio[1:] / ratio[0] - 1) / np.sqrt(variance[1:] + variance[0])
    roughness = _roughness(frequency, solved.calibration.gamma, gamma_gain)
    noise = np.maximum(
        _level(frequency, reciprocity, ~solved.outliers), _level(frequency, roughness[None], solved.reliable)
    )
    noise /= _COMPLEX_MEDIAN
    count = len(lines)
    if count == 2:
        return noise, noise, noise
    scale = np.sqrt(2 / variance * count / (count - 2))
    excess = (solved.calibration.exponents - solved.calibration.gamma * lengths[:, None]).real
    excess -= np.average(excess, axis=0, weights=1 / variance)
    through = np.maximum(noise, _level(frequency, 2 * np.abs(excess) * scale, solved.reliable) / REAL_MEDIAN)
    mismatch = _level(frequency, solved.waves.mismatch * scale, solved.reliable) / _PRODUCT_MEDIAN
    return noise, through, np.maximum(through, mismatch)


@quietly
def repeatability(frequency: Floats, lines: Complexes, solved: Propagation, random: Floats) -> Floats:
    """Return the launches' error in one S-parameter, or zero where the ``random`` noise hides it.

    A launch's error is the same at neighbouring points, so each spare line tells just two numbers of it,
    one a port. Student's t allows for that.
    """
    spare = len(lines) - 2
    if spare < 1:
        return np.zeros(frequency.size)
    misses = np.sqrt((reflection_misses(solved.calibration, lines) ** 2).sum(axis=(0, 1)) / (2 * spare))
    level = _level(frequency, misses[None], solved.reliable)
    widened = level * stdtrit(2 * spare, 0.975) / COVERAGE
    return np.where(level > _ABOVE_NOISE * random, widened, 0.0)


def correlation_length(errors: Complexes | Floats) -> float:
    """Return how many neighbours along the last axis share one error: 1 for noise, more for a ripple."""
    count = errors.shape[-1]
    power = float(np.sum(np.abs(errors) ** 2))
    lagged = float(np.sum(errors[..., 1:] * errors[..., :-1].conj()).real)
    if lagged <= 2 * power / np.sqrt(errors.size):
        return 1.0
    return min((power + lagged) / (power - lagged), count)


def median_reading(values: Floats, noise: Floats, bias: Floats, reliable: Flags) -> Reading:
    """Return the median of the reliable values and its 95 % half-width.

    ``noise`` is a standard deviation that averages out over frequency, ``bias`` a signed one that does
    not, with a first axis of independent causes. Where the values vary more than the two explain, the
    interval holds that spread too: the median then stands for a quantity that is not one number.
    """
    if not reliable.any():
        return NO_READING
    values, bias = values[reliable], bias[:, reliable]
    median = float(np.median(values))
    noise = np.maximum(noise[reliable], 1e-15 * abs(median))
    memory = correlation_length(np.sign(values - median))
    of_median = np.sqrt(np.pi / 2 * values.size * memory) / np.sum(1 / noise)
    shift = np.median(bias, axis=1, keepdims=True)
    explained = np.sqrt(noise**2 + COVERAGE**2 * ((bias - shift) ** 2).sum(axis=0))
    scatter = np.abs(values - median) / REAL_MEDIAN
    spread = np.median(scatter) if np.median(scatter / explained) > 1 + 4 / np.sqrt(values.size) else 0.0
    return Reading(median, COVERAGE * float(np.sqrt(of_median**2 + (shift**2).sum() + spread**2)), True)
