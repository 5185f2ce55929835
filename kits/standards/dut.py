"""A test line of another impedance, with its steps compensated or tapered."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import ClassVar, Literal, Self, get_args

from striplab.core.errors import InputError
from striplab.core.units import IMPEDANCE, LENGTH, MM, quantities
from striplab.kits.file.fields import OHMS, STRIP_LENGTH, TEXT, WIDTH, Field
from striplab.kits.standards.base import (
    AS_BUILT,
    BaseStandard,
    Basis,
    Feed,
    Problems,
    Section,
    Standard,
    synthesised_width,
    width_problem,
)
from striplab.synthesis.discontinuities.models import discontinuities_of
from striplab.synthesis.discontinuities.tapers import taper_on
from striplab.synthesis.lines.base import LineType

Compensation = Literal["none", "length", "width"]
TaperShape = Literal["none", "linear", "klopfenstein"]

_KLOPFENSTEIN_PIECES = 16
_PROFILE = Field("numbers", 0, 1)


@quantities(impedance=IMPEDANCE, length=LENGTH, width=LENGTH, taper_length=LENGTH)
@dataclass(frozen=True)
class Dut(BaseStandard):
    """A line of another impedance, inserted in the middle of the thru. Tapers add to its length.

    ``width`` is the width to draw in place of the synthesised one; ``built`` is what was then measured.
    ``profile1`` and ``profile2`` fix the tapers' shapes: at even steps from the feed, the share of the way
    from its width to the strip's. Sizes are in metres, and ``impedance`` in Ω.
    """

    name: str
    impedance: float
    length: float
    compensation: Compensation = "none"
    compensation_factor: float = 6.0
    width: float | None = None
    taper: TaperShape = "none"
    taper_length: float = 0.0
    feed1: Feed = Feed()
    feed2: Feed = Feed()
    built: Feed = Feed()
    profile1: tuple[float, ...] = ()
    profile2: tuple[float, ...] = ()

    kind: ClassVar = "dut"
    keys: ClassVar = {
        "name": TEXT,
        "impedance": OHMS,
        "length": STRIP_LENGTH,
        "compensation": Field("choice", choices=get_args(Compensation)),
        "compensation_factor": Field("number", 0, 20),
        "width": WIDTH,
        "taper": Field("choice", choices=get_args(TaperShape)),
        "taper_length": Field("length", 0, 1.0),
        "feed1": AS_BUILT,
        "feed2": AS_BUILT,
        "built": AS_BUILT,
        "profile1": _PROFILE,
        "profile2": _PROFILE,
    }

    def _design(self, basis: Basis) -> Standard:
        """Compensate for the steps if asked to (Espinoza Salinas 2012, equation 30)."""
        width = self.width or synthesised_width(basis.line, self.impedance, basis.frequency)
        length, delta_s = self.length, 0.0
        if width > basis.feed_width:
            delta_s = discontinuities_of(basis.line).delta_s(width, basis.feed_width)
        if self.compensation == "width" and self.width is None:
            width -= self.compensation_factor * delta_s
        if self.compensation == "length":
            length -= 2 * delta_s
        width, length = self.built.width or width, self.built.length or length
        first, second = self.feed1._section(basis), self.feed2._section(basis)
        sections = (
            first,
            *self._taper(self._stations(basis, first.width, width, self.profile1)),
            Section("dut", length, width, width),
            *self._taper(self._stations(basis, second.width, width, self.profile2)[::-1]),
            second,
        )
        return Standard(self.name, "dut", sections, width, length, delta_s)

    def _stations(self, basis: Basis, feed: float, strip: float, profile: Sequence[float]) -> Sequence[float]:
        """Return a taper's widths from a feed to the strip."""
        if self.taper == "none":
            return ()
        if profile:
            return [feed + share * (strip - feed) for share in profile]
        return _taper_widths(basis.line, self.taper, feed, strip, self.taper_length, basis.frequency)

    def _taper(self, widths: Sequence[float]) -> list[Section]:
        return [Section("taper", self.taper_length / (len(widths) - 1), *ends) for ends in pairwise(widths)]

    def _as_designed(self) -> Self:
        return replace(self, feed1=Feed(), feed2=Feed(), built=Feed())

    def _problems(self, basis: Basis) -> Problems:
        profile_lengths = len(self.profile1), len(self.profile2)
        cause = width_problem(basis.line, self.impedance, basis.frequency)
        if cause:
            yield "impedance", cause
        elif self.taper == "none" and self.taper_length:
            yield "taper", 'missing, though taper_length is given; write "linear" or "klopfenstein"'
        elif self.taper != "none" and not self.taper_length:
            yield "taper_length", f"a {self.taper} taper needs a length"
        elif self.taper != "none" and self.compensation != "none":
            yield "compensation", "is for steps, and a tapered DUT has none; keep one of the two"
        elif 1 in profile_lengths:
            key = f"profile{1 + profile_lengths.index(1)}"
            yield key, "needs at least two numbers, one for each end of the taper"
        elif any(profile_lengths) and self.taper == "none":
            yield "taper", "missing, though a profile is given"
        else:
            yield from self._drawing_problems(basis)

    def _drawing_problems(self, basis: Basis) -> Problems:
        try:
            drawn = self._design(basis)
        except InputError as error:
            yield "width" if self.taper == "none" else "taper", str(error)
            return
        if drawn.length < STRIP_LENGTH.low / 2:
            lost = 2 * drawn.delta_s / MM
            yield "length", f"compensation takes {lost:.3g} mm off it, which leaves too little"
        narrowed = self.compensation == "width" and drawn.delta_s and not (self.width or self.built.width)
        if narrowed and drawn.width <= basis.feed_width:
            yield "compensation", 'would leave the strip no wider than its feeds; use "length" or "none"'


@lru_cache(maxsize=256)
def _taper_widths(
    line: LineType, shape: str, start: float, end: float, length: float, frequency: float
) -> tuple[float, ...]:
    pieces = 1 if shape == "linear" else _KLOPFENSTEIN_PIECES
    return tuple(map(float, taper_on(line, shape, start, end, length, frequency, pieces)))
