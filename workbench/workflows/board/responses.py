"""What can be read from a response's level alone, which does not depend on its reference planes."""

import numpy as np
from scipy.signal import find_peaks

from striplab.core.arrays import Complexes, Floats
from striplab.core.units import GHZ
from striplab.results.board import PeakRecord

# In dB: a peak or a notch stands out by this much.
_PROMINENCE = 6.0
# A transmission this far under its highest is noise, and a match this good is ripple.
_DEPTH = 40.0
_MOST_PEAKS = 8
_SCALES = np.exp(np.linspace(-0.25, 0.25, 1001))


def level_db(s: Complexes | Floats) -> Floats:
    return np.asarray(20 * np.log10(np.maximum(np.abs(s), 1e-15)))


def is_reflection(name: str) -> bool:
    return name[1] == name[2]


def peaks_of(name: str, frequency: Floats, levels: Floats) -> tuple[PeakRecord, ...]:
    """Return a transmission's peaks, or a reflection's dips."""
    known = np.isfinite(levels)
    frequency, levels = frequency[known], levels[known]
    if is_reflection(name):
        # Only a port that is mostly mismatched has resonances. A matched one has ripple.
        found = find_peaks(-levels, prominence=_PROMINENCE / 2)[0] if levels.max() > -_PROMINENCE else []
    else:
        found = find_peaks(levels, prominence=_PROMINENCE, height=levels.max() - _DEPTH / 2)[0]
    return tuple(
        PeakRecord(ghz=round(frequency[index] / GHZ, 6), db=round(levels[index], 3))
        for index in found[:_MOST_PEAKS]
    )


def resonates(name: str, frequency: Floats, levels: Floats) -> bool:
    """Return whether a level has a peak or a notch by which its frequency scale can be told."""
    if not is_reflection(name) and len(find_peaks(-levels, prominence=_PROMINENCE)[0]):
        return bool(levels.max() > -_DEPTH / 2) or bool(peaks_of(name, frequency, levels))
    return bool(peaks_of(name, frequency, levels))


def frequency_scale(frequency: Floats, wanted: Floats, own_frequency: Floats, own: Floats) -> float:
    """Return the factor by which a response lies above a wanted one in frequency. Both are magnitudes.

    Their powers are matched in shape, so that a difference in level does not count.
    """
    wanted_power = wanted**2 - np.mean(wanted**2)
    powers = np.array([np.interp(scale * frequency, own_frequency, own**2) for scale in _SCALES])
    powers -= powers.mean(axis=1, keepdims=True)
    likeness = powers @ wanted_power / np.maximum(np.linalg.norm(powers, axis=1), 1e-300)
    best = int(np.clip(likeness.argmax(), 1, len(_SCALES) - 2))
    before, at, after = likeness[best - 1 : best + 2]
    # The top of the parabola through the best three.
    step = np.clip((before - after) / (2 * min(before - 2 * at + after, -1e-300)), -1, 1)
    return float(_SCALES[best] * (_SCALES[1] / _SCALES[0]) ** step)
