"""A short at each port."""

from dataclasses import dataclass, replace
from typing import ClassVar, Literal, Self

from striplab.core.units import LENGTH, quantities
from striplab.kits.file.fields import DETAIL, MOST_VIAS, OPTIONAL_DETAIL, TEXT, WIDTH, Field
from striplab.kits.process import VIA_RING
from striplab.kits.standards.base import (
    AS_BUILT,
    BaseStandard,
    Basis,
    Feed,
    Fittings,
    Section,
    Standard,
    parting,
    spans_of,
    via_inset,
    via_row,
)


@quantities(pad_width=LENGTH, pad_length=LENGTH, offset=LENGTH)
@dataclass(frozen=True)
class Short(BaseStandard):
    """Half the thru and ``offset`` more at each port, ending in a pad with vias to ground. In metres.

    ``vias`` is how many each pad has, if fewer than fit. The pad is then no larger than they need.
    """

    name: str
    pad_width: float | None = None
    pad_length: float | None = None
    feed1: Feed = Feed()
    feed2: Feed = Feed()
    offset: float = 0.0
    vias: int | None = None

    kind: ClassVar[Literal["short"]] = "short"
    keys: ClassVar = {
        "name": TEXT,
        "pad_width": WIDTH,
        "pad_length": DETAIL,
        "feed1": AS_BUILT,
        "feed2": AS_BUILT,
        "offset": OPTIONAL_DETAIL,
        "vias": Field("count", 1, MOST_VIAS),
    }

    def _design(self, basis: Basis) -> Standard:
        # The proportions of the thesis's pad (8 × 3.18 mm), but never too small for a row of vias.
        width = self.pad_width or max(2.5 * basis.feed_width, 6 * basis.via_diameter)
        length = self.pad_length or max(basis.feed_width, 2.5 * basis.via_diameter)
        if self.vias:
            # Copper that reaches far from its few vias is a resonator, so the pad just holds them.
            width = self.pad_width or max(basis.feed_width, 2 * self.vias * (basis.via_diameter + VIA_RING))
            length = self.pad_length or basis.via_diameter + 3 * VIA_RING
        pad = Section("pad", length, width, width)
        first, second = (each._section(basis, self.offset) for each in (self.feed1, self.feed2))
        sections = first, pad, parting(basis), pad, second
        # Each row of vias stands as near its feed as can be.
        (near, _), (_, far) = spans_of(sections, "pad")
        vias = (
            *via_row(basis, near + via_inset(basis), width, self.vias),
            *via_row(basis, far - via_inset(basis), width, self.vias),
        )
        return Standard(
            self.name, "short", sections, width, length, fittings=Fittings(vias, is_grounded=True)
        )

    def _as_designed(self) -> Self:
        return replace(self, feed1=Feed(), feed2=Feed())
