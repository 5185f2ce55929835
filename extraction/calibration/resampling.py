"""Error terms on another sweep: interpolated with their delay taken out, and with the error of that."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.interpolate import make_interp_spline

from striplab.core.arrays import Complexes, Flags, Floats
from striplab.extraction.calibration.intervals import Allowance
from striplab.extraction.calibration.terms import ErrorTerms
from striplab.extraction.readers.grids import nearest_points

# In radians a step. A path may seem to lead by the first, as raw ratios do. A lag beyond the second
# could as well be a lead, or a turn more.
_MOST_LEAD, _MOST_LAG = 0.5, 1.5 * np.pi
# An interpolation that errs by more than this, in an S-parameter, is not relied on.
_MOST_ERROR = 0.02
# A term that is made of echoes is tried at these shares of its port's whole delay.
_ECHO_SHARES = (0.0, 0.25, 0.5, 0.75, 1.0)


class Resampled(NamedTuple):
    """``points`` are the nearest of the old sweep. ``too_coarse`` is where its steps are too wide."""

    terms: ErrorTerms
    points: NDArray[np.intp]
    reliable: Flags
    too_coarse: Flags
    allowance: Allowance

    def with_match_error(self, error: Floats) -> "Resampled":
        """Return it with the error of the switch terms, which were interpolated too."""
        is_lost = self.reliable & (error > _MOST_ERROR)
        allowance = self.allowance + Allowance(match=error)
        return Resampled(
            self.terms, self.points, self.reliable & ~is_lost, self.too_coarse | is_lost, allowance
        )


@dataclass(frozen=True)
class Interpolator:
    """From the sweep ``source`` to ``target``, which lies within it. No curve bridges an unreliable point."""

    source: Floats
    reliable: Flags
    target: Floats

    def delay_of(self, values: Complexes) -> float:
        """Return the delay of a term that is one path, or NaN if the steps are too wide to tell it."""
        pairs = self.reliable[1:] & self.reliable[:-1]
        turns, steps = (values[1:] * values[:-1].conj())[pairs], np.diff(self.source)[pairs]
        if not turns.size or not turns.any():
            return 0.0
        finest = steps <= 1.2 * np.quantile(steps, 0.25)
        lag = float((_MOST_LEAD - np.angle(turns[finest].sum())) % (2 * np.pi) - _MOST_LEAD)
        if lag > _MOST_LAG:
            return np.nan
        rough = lag / (2 * np.pi * steps[finest].mean())
        left = np.angle(turns * np.exp(2j * np.pi * steps * rough))
        return float(rough - left.sum() / (2 * np.pi * steps.sum()))

    def __call__(self, values: Complexes, delay: float) -> tuple[Complexes, Floats]:
        """Return the values on the new sweep, and the likely size of their error."""
        nearest, is_same = nearest_points(self.source, self.target)
        level = values * np.exp(2j * np.pi * self.source * np.nan_to_num(delay))
        known = np.isfinite(level)
        found = np.full(self.target.size, np.nan + 0j)
        if known.any():
            found = np.interp(self.target, self.source[known], level[known])
        error = np.full(self.target.size, np.inf)
        for start, stop in np.flatnonzero(np.diff(self.reliable, prepend=False, append=False)).reshape(-1, 2):
            f, run = self.source[start:stop], level[start:stop]
            inside = (self.target >= f[0]) & (self.target <= f[-1])
            if f.size >= 3 and inside.any():
                found[inside] = make_interp_spline(f, run, _degree(f, run))(self.target[inside])
                error[inside] = np.interp(self.target[inside], f, _spline_error(f, run))
        found = found * np.exp(-2j * np.pi * self.target * np.nan_to_num(delay))
        return np.where(is_same, values[nearest], found), np.where(
            is_same, 0, np.inf if np.isnan(delay) else error
        )

    def of_echoes(self, values: Complexes, longest: float) -> tuple[Complexes, Floats]:
        """Interpolate a sum of echoes, with the delay taken out that leaves it the smoothest."""
        pairs = self.reliable[1:] & self.reliable[:-1]

        def unevenness(delay: float) -> float:
            return float(np.abs(np.diff(values * np.exp(2j * np.pi * self.source * delay)))[pairs].sum())

        return self(values, min((share * longest for share in _ECHO_SHARES), key=unevenness))

    def of_reflection(self, values: Complexes) -> tuple[Complexes, Floats]:
        """Interpolate what may be one echo at the end of a cable, or may be too small to have a delay."""
        return self.of_echoes(values, float(np.nan_to_num(self.delay_of(values))))


def _misses(f: Floats, values: Complexes, width: int) -> Floats:
    """Return how far each point lies from the polynomial through its neighbours, ``width`` points in all."""
    nodes = sliding_window_view(f, width)
    apart = (nodes[:, :, None] - nodes[:, None, :]) / np.ptp(nodes, axis=1)[:, None, None]
    weights = 1 / (apart + np.eye(width)).prod(axis=2)
    misses = np.abs((weights * sliding_window_view(values, width)).sum(axis=1) / weights[:, width // 2])
    return np.pad(misses, width // 2, mode="edge")


def _degree(f: Floats, values: Complexes) -> int:
    """A quintic follows a fast echo better than a cubic does, but it makes more of noise."""
    if f.size >= 9 and np.median(_misses(f, values, 7)) < 0.7 * np.median(_misses(f, values, 5)):
        return 5
    return min(3, f.size - 1)


def _spline_error(f: Floats, values: Complexes) -> Floats:
    """Return a spline's likely error between its points.

    Of a curve that is sampled well, it is a tenth of what a cubic misses a left-out point by. The nearer that
    miss comes to a chord's, the less well the curve is sampled, until the whole miss counts.
    """
    chord = _misses(f, values, 3)
    if f.size < 5:
        return chord
    cubic = _misses(f, values, 5)
    error = cubic * np.clip((cubic / np.maximum(chord, 1e-300)) ** 2, 0.1, 1)
    # A spline has no neighbours beyond its ends, and is some times worse there.
    error[[0, 1, -2, -1]] = np.maximum(error, cubic / 2)[[0, 1, -2, -1]]
    return error


def resample_terms(
    terms: ErrorTerms, source: Floats, reliable: Flags, target: Floats, least_delay: float = 0.0
) -> Resampled:
    """``least_delay`` is what the fixtures are known to have. Their terms cannot show a whole turn a step."""
    points, is_same = nearest_points(source, target)
    if is_same.all():
        return Resampled(terms.at(points), points, reliable[points], ~is_same, Allowance())
    interpolate = Interpolator(source, reliable, target)
    paths = [*terms.tracking, terms.tracking[1] * terms.k]
    delays = [interpolate.delay_of(each) for each in paths]
    (*tracking, forward), path_errors = zip(*map(interpolate, paths, delays), strict=True)
    directivity, directivity_errors = zip(
        *map(interpolate.of_echoes, terms.directivity, delays), strict=False
    )
    match, match_errors = zip(*map(interpolate.of_echoes, terms.match, delays), strict=False)
    sizes = np.abs([*tracking, forward])
    errors = np.array(
        [
            np.max(directivity_errors / sizes[:2], axis=0),
            np.max(match_errors, axis=0),
            np.max(path_errors / sizes, axis=0),
        ]
    )
    after = np.searchsorted(source, target).clip(1, max(source.size - 1, 1)).clip(max=source.size - 1)
    between_reliable = np.where(is_same, reliable[points], reliable[after] & reliable[after - 1])
    is_aliased = ~is_same & (2 * np.pi * least_delay * (source[after] - source[after - 1]) > _MOST_LAG)
    too_coarse = between_reliable & (is_aliased | ~(errors.max(axis=0) <= _MOST_ERROR))
    return Resampled(
        ErrorTerms(np.array(directivity), np.array(match), np.array(tracking), forward / tracking[1]),
        points,
        between_reliable & ~too_coarse,
        too_coarse,
        Allowance(*np.fmin(errors, 1)),
    )
