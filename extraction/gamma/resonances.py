"""A notch in one line, as a floating ground gives, and the lines without those points of it."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from striplab.core.arrays import Complexes, Flags, Floats
from striplab.extraction.gamma.propagation import Propagation, trend
from striplab.extraction.gamma.waves import calibrate, predict_line, quietly
from striplab.synthesis.conditioning import is_usable

_FEWEST_POINTS = 12
# In nepers. A notch is at least 0.25 dB deep, and so many times as deep as the ripple round it.
_SHALLOWEST, _ABOVE_RIPPLE = 0.03, 10.0
# Its skirts count until they fall to these, in nepers and in radians, or into the ripple.
_SKIRT, _PHASE_SKIRT = 0.002, 0.005
_ROUNDS, _MOST_NOTCHES = 30, 8


@dataclass(frozen=True)
class Resonance:
    """The ``line`` with this index loses ``depth`` nepers too much at ``peak``.

    Its loss is spoilt over ``points``. Its phase recovers more slowly, and is bent over ``skirts``.
    """

    line: int
    peak: int
    depth: float
    points: Flags
    skirts: Flags


@quietly
def find_resonances(frequency: Floats, lengths: Floats, solved: Propagation) -> list[Resonance]:
    """Return the places where one line's loss leaves its curve, and no other's does."""
    loss = solved.calibration.exponents.real
    usable = is_usable(np.nan_to_num(solved.waves.exponents.imag)) & np.isfinite(loss).all(axis=0)
    if usable.sum() < _FEWEST_POINTS or not solved.reliable.any():
        return []
    kept = frequency[usable]
    # Each loss is counted from the thru's, so a notch in the thru is a gain in all the others.
    excess = np.array([each - _smooth_loss(kept, each) for each in loss[:, usable]])
    window = max(_FEWEST_POINTS, kept.size // 3) | 1
    ripple = median_filter(np.abs(excess).max(axis=0), window, mode="mirror")
    ranked = np.sort(excess, axis=0)
    # The deepest line must stand out from the next by more than the rest differ among themselves.
    depth = ranked[-1] - ranked[-2]
    stands_out = depth > _SHALLOWEST + _ABOVE_RIPPLE * ripple + 2 * (ranked[-2] - ranked[0])
    found: list[Resonance] = []
    while stands_out.any() and len(found) < _MOST_NOTCHES:
        peak = int(np.argmax(np.where(stands_out, depth, 0)))
        # A Lorentzian's loss falls with the square of the distance, and its phase with the distance.
        width = _half_width(kept, depth, peak)
        apart = np.abs(frequency - kept[peak])
        points = apart <= width * np.sqrt(depth[peak] / max(_SKIRT, ripple[peak]))
        skirts = apart <= width * depth[peak] / max(_PHASE_SKIRT, ripple[peak])
        line, at = int(excess[:, peak].argmax()), int(np.flatnonzero(usable)[peak])
        # A single point with no skirts is the analyser's glitch, and is an outlier already.
        if (depth[max(peak - 1, 0) : peak + 2] > _SKIRT).sum() > 1 or not solved.outliers[at]:
            found.append(Resonance(line, at, float(depth[peak]), points, skirts))
        stands_out &= ~points[usable]
    return found


def _smooth_loss(frequency: Floats, loss: Floats) -> Floats:
    """Return the curve of copper, dielectric and radiation loss with the least absolute misses."""
    x = frequency / frequency[-1]
    basis, weights = np.column_stack([np.sqrt(x), x, x**2]), np.ones(x.size)
    for _ in range(_ROUNDS):
        fitted = basis @ np.linalg.lstsq(basis * weights[:, None], loss * weights)[0]
        weights = 1 / np.sqrt(np.abs(loss - fitted) + _SKIRT / 10)
    return np.asarray(fitted)


def _half_width(frequency: Floats, depth: Floats, peak: int) -> float:
    """Return a Lorentzian's half width, from the nearest point on each side that is under half as deep."""
    shallow = np.flatnonzero(depth < depth[peak] / 2)
    sides = [*shallow[shallow < peak][-1:], *shallow[shallow > peak][:1]]
    share = np.maximum(depth[sides] / depth[peak], 0)
    return float(np.max(np.abs(frequency[sides] - frequency[peak]) * np.sqrt(share / (1 - share)), initial=0))


@quietly
def without_resonances(
    frequency: Floats, s: Complexes, lengths: Floats, solved: Propagation, resonances: list[Resonance]
) -> tuple[Complexes, Flags, Flags]:
    """Return the lines, where each is used, and where those that are used still calibrate.

    A spoilt stretch of a line is replaced by what the others predict of it. It then adds nothing to γ or to
    the error terms, and every line keeps every point. Nothing can stand in for the thru.
    """
    mended, used = s.copy(), np.ones(s.shape[:2], dtype=bool)
    for each in resonances:
        used[each.line, each.points] = False
    works = used[0].copy()
    slowness = trend(frequency, solved.calibration.gamma.imag / frequency, solved.reliable & used.all(axis=0))
    # On its skirts a line is left out only where the others can do without it.
    for each in (each for each in resonances if each.line):
        others = used.all(axis=1) | (np.arange(len(s)) == 0)
        used[each.line, each.skirts & is_usable(np.outer(lengths[others], slowness * frequency))] = False
    for pattern in np.unique(used[:, works & ~used.all(axis=0)], axis=1).T:
        points = np.flatnonzero((used == pattern[:, None]).all(axis=0))
        if pattern.sum() < 2:
            works[points] = False
            continue
        rest = calibrate(s[pattern][:, points], lengths[pattern], 1j * (slowness * frequency)[points])
        works[points] = is_usable(np.nan_to_num(rest.exponents))
        for line in np.flatnonzero(~pattern):
            predicted = predict_line(rest, lengths[line] - lengths[0])
            mended[line, points] = np.where(np.isfinite(predicted), predicted, s[line, points])
    return mended, used, works
