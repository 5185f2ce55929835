"""A coupon's strip as half-width against position, read from its polygons."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import gdstk
import numpy as np

from striplab.boards.geometry import combine, resize
from striplab.core.errors import InputError
from striplab.core.units import MM
from striplab.emsim.model import on_grid
from striplab.layout.artwork import Coupon

# What the grid of 0.1 µm may change: a share of the area, and millimetres of an edge.
_ROUNDED_AREA, _ROUNDED_EDGE = 1e-2, 1e-3


@dataclass(frozen=True)
class Span:
    """A stretch over which the half-width runs linearly. Bare board has none."""

    start: float
    stop: float
    first: float
    last: float


@dataclass(frozen=True)
class Face:
    """A jump in half-width: a step or an open end."""

    x: float
    rise: float


@dataclass(frozen=True)
class Profile:
    """Spans that cover a coupon from port 1 to port 2. ``pour`` is the edge of any coplanar ground."""

    spans: tuple[Span, ...]
    pour: "Profile | None" = None

    @property
    def length(self) -> float:
        return self.spans[-1].stop

    @property
    def faces(self) -> list[Face]:
        jumps = (Face(left.stop, right.first - left.last) for left, right in pairwise(self.spans))
        return [face for face in jumps if face.rise]

    def half_width(self, x: float) -> float:
        span = next((span for span in self.spans if x < span.stop), self.spans[-1])
        return on_grid(np.interp(x, (span.start, span.stop), (span.first, span.last)))

    def for_a_staircase(self, x: Sequence[float], outwards: int = -1) -> "Profile":
        """Return it with each slanting edge drawn back into its metal by half a stair.

        Where two stairs meet, the wider one's metal counts. That leaves the inductance right, but adds the
        capacitance of half a stair. So each stair is given the capacitance of this profile.
        """
        middles, spans = np.convolve(x, [0.5, 0.5], "valid"), []
        for span in self.spans:
            stairs = max(1, int(np.sum((span.start < middles) & (middles < span.stop))))
            shift = outwards * abs(span.last - span.first) / stairs / 2
            spans.append(replace(span, first=span.first + shift, last=span.last + shift))
        return Profile(tuple(spans), self.pour and self.pour.for_a_staircase(x, outwards=1))

    def is_symmetric(self) -> bool:
        forward = [(span.start, span.first) for span in self.spans]
        backward = [(self.length - span.stop, span.last) for span in reversed(self.spans)]
        return bool(np.allclose(forward, backward, rtol=0, atol=1.5e-4))


def read_profile(coupon: Coupon) -> Profile:
    """Return the profile of the coupon's strips, or refuse copper that has none."""
    mirrored = [strip.copy().mirror((1, 0)) for strip in coupon.strips]
    spans = _spans(coupon.strips, coupon.length)
    area = sum((span.stop - span.start) * (span.first + span.last) for span in spans)
    is_whole = math.isclose(area, sum(strip.area() for strip in coupon.strips), rel_tol=_ROUNDED_AREA)
    if not is_whole or resize(combine(coupon.strips, "xor", mirrored), -_ROUNDED_EDGE):
        raise InputError(
            f"{coupon.name}: its strip is no width about an axis, so it must be simulated as drawn"
        )
    pour = Profile(_spans(coupon.clearances, coupon.length)) if coupon.clearances else None
    return Profile(spans, pour)


def uniform_profile(start: float, stop: float, half_width: float, gap: float | None) -> Profile:
    """Return a plain strip's. ``gap`` is in metres, as in a kit."""
    pour = uniform_profile(start, stop, on_grid(half_width + gap / MM), None) if gap else None
    return Profile((Span(start, stop, half_width, half_width),), pour)


def _spans(shapes: Iterable[gdstk.Polygon], length: float) -> tuple[Span, ...]:
    edges = []
    for strip in shapes:
        points = [(on_grid(x), on_grid(y)) for x, y in strip.points]
        for ends in pairwise([*points, points[0]]):
            (start, first), (stop, last) = sorted(ends)
            if start < stop and first + last > 0:
                edges.append(Span(start, stop, first, last))
    spans: list[Span] = []
    reached = 0.0
    for edge in sorted(edges, key=lambda span: span.start):
        if edge.start > reached:
            spans.append(Span(reached, edge.start, 0.0, 0.0))
        spans.append(edge)
        reached = edge.stop
    if reached < on_grid(length):
        spans.append(Span(reached, on_grid(length), 0.0, 0.0))
    return tuple(spans)
