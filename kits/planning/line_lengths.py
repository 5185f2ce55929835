"""Choosing the lines' lengths for the best worst-case conditioning over a band."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import differential_evolution

from striplab.core.arrays import Floats
from striplab.core.units import MM
from striplab.kits.usable_band import margin_grid
from striplab.synthesis.conditioning import LEAST_MARGIN, eigenvalue_and_margin
from striplab.synthesis.lines.base import LineType

# The shortest ruler of each count on which no two pairs of marks are the same distance apart.
GOLOMB_RULERS = {
    2: (0, 1),
    3: (0, 1, 3),
    4: (0, 1, 4, 6),
    5: (0, 1, 4, 9, 11),
    6: (0, 1, 4, 10, 12, 17),
    7: (0, 1, 4, 10, 18, 23, 25),
    8: (0, 1, 4, 9, 15, 22, 32, 34),
}
# Of the nominal board, and of any that the laminate's tolerance allows. The last is for the grid's steps.
_WANTED_MARGIN, _WANTED_OVER_SPREAD = math.radians(22), LEAST_MARGIN + math.radians(0.3)
# Phase of the longest line beyond the thru at the band's bottom, in the order tried.
_REACHES = tuple(math.radians(degrees) for degrees in (30, 45, 60, 90))
_PENALTY = 100


@dataclass(frozen=True)
class LineSet:
    """Each line's length beyond the thru, shortest first, and their least phase margin in the band.

    ``over_spread`` is the least on any board within the laminate's tolerance.
    """

    offsets: tuple[float, ...]
    margin: float
    over_spread: float


@dataclass(frozen=True)
class _Band:
    """β on a grid. The first ``inside`` values are the nominal board's, and the rest are other boards'."""

    beta: Floats
    inside: int

    def worst(self, offsets: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the least eigenvalue and margin in the band, and the least margin on any board."""
        eigenvalue, margin = eigenvalue_and_margin(offsets.T[..., None] * self.beta)
        inside = slice(self.inside)
        return eigenvalue[..., inside].min(-1), margin[..., inside].min(-1), margin.min(-1)


def plan_lines(
    line: LineType,
    width: float,
    band: tuple[float, float],
    count: int | None,
    room: float,
    slowness: tuple[float, float],
) -> LineSet:
    """Return the shortest and then the fewest lines that cover the band, or else the best that were found.

    No line is more than ``room`` longer than the thru. Loss, which only adds to the margin, is left out.
    ``slowness`` holds the least and the most that a board's β may be, over the nominal one.
    """
    low, high = map(float, line.analyse(width, band).beta * slowness)
    tried: dict[tuple[int, float], LineSet] = {}
    for reach in _REACHES:
        for lines in [count] if count else GOLOMB_RULERS:
            # Evenly spaced lines are at their best when this span is centred on the band.
            centred = (lines - 1) / lines * 2 * math.pi / (low + high)
            span = min(centred if lines == 2 else max(centred, reach / low), room)
            if (lines, span) not in tried:
                tried[lines, span] = _best_set(_sample(line, width, band, span * high, slowness), lines, span)
            found = tried[lines, span]
            if found.margin >= _WANTED_MARGIN and found.over_spread >= _WANTED_OVER_SPREAD:
                return found
            if span * low < LEAST_MARGIN and span == room:
                break  # More lines cannot make up for the length that the band's bottom needs.
    # Where the spread cannot be covered, the nominal board at least must work.
    wanted = (
        [each for each in tried.values() if each.over_spread >= LEAST_MARGIN]
        or [each for each in tried.values() if each.margin >= _WANTED_MARGIN]
        or [each for each in tried.values() if each.margin >= LEAST_MARGIN]
    )
    return wanted[0] if wanted else max(tried.values(), key=lambda each: each.margin)


def _sample(
    line: LineType, width: float, band: tuple[float, float], top_phase: float, slowness: tuple[float, float]
) -> _Band:
    inside = line.analyse(width, margin_grid(band, top_phase)).beta
    below = inside[0] * np.linspace(slowness[0], 1, 4)[:-1]
    above = inside[-1] * np.linspace(1, slowness[1], 3 + round(len(inside) * (slowness[1] - 1)))[1:]
    return _Band(np.concatenate([inside, below, above]), len(inside))


def _best_set(band: _Band, count: int, span: float) -> LineSet:
    """Place the inner lines for the largest least eigenvalue, starting from the Golomb ruler."""
    ruler = np.array(GOLOMB_RULERS[count])
    # Lengths are whole steps, and so are the ruler's: the search then cannot end below the ruler.
    step = 0.1 * MM if span >= ruler[-1] * MM else 0.01 * MM
    unit = max(1, math.floor(round(span / step / ruler[-1], 6)))
    marks = ruler * unit
    if count > 2:
        marks = _search(band, marks, step, nearest=min(unit, LEAST_MARGIN / band.beta[-1] / step))
    _, margin, over_spread = band.worst(marks * step)
    return LineSet(tuple(float(mark * step) for mark in marks), float(margin), float(over_spread))


def _search(band: _Band, golomb: Floats, step: float, nearest: float) -> Floats:
    least_eigenvalue, least_margin, _ = band.worst(golomb * step)

    def with_ends(inner: Floats) -> Floats:
        return np.pad(np.sort(inner.T), ((0, 0), (1, 1)), constant_values=(0, golomb[-1]))

    def cost(inner: Floats) -> Floats:
        marks = with_ends(inner)
        eigenvalue, margin, robust_margin = band.worst(marks * step)
        barred = (
            (eigenvalue < least_eigenvalue) | (margin < least_margin) | (np.diff(marks).min(-1) < nearest)
        )
        shortfall = np.maximum(_WANTED_MARGIN - margin, 0) + np.maximum(
            _WANTED_OVER_SPREAD - robust_margin, 0
        )
        return _PENALTY * (2 * barred + shortfall) - eigenvalue / len(golomb) ** 2

    inner = golomb[1:-1]
    best = differential_evolution(
        cost,
        [(0, golomb[-1])] * len(inner),
        x0=inner,
        integrality=True,
        seed=0,
        popsize=60 // len(inner),
        maxiter=60,
        tol=1e-4,
        polish=False,
        vectorized=True,
        updating="deferred",
    )
    marks = with_ends(best.x[:, None])[0]
    # A set and its mirror image have the same differences; keep the one with less copper.
    return min(marks, golomb[-1] - marks[::-1], key=np.sum)
