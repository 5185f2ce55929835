"""Chip parts: their sizes, and the copper that takes one from the end of a strip to ground."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from striplab.boards.geometry import Shapes, box
from striplab.core.units import MM
from striplab.kits.process import VIA_RING
from striplab.kits.standards.base import (
    Basis,
    Feed,
    Fittings,
    Section,
    parting,
    spans_of,
    via_inset,
    via_row,
)

ChipSize = Literal["0201", "0402", "0603", "0805"]

# Nominal, in millimetres: a chip's width, the gap between its two lands, and the length of each.
_CHIPS = {
    "0201": (0.3, 0.25, 0.3),
    "0402": (0.5, 0.45, 0.5),
    "0603": (0.8, 0.8, 0.7),
    "0805": (1.25, 1.1, 0.9),
}


class ChipLands(NamedTuple):
    """In metres: a chip's width, the gap between its two lands, and the length of each."""

    width: float
    gap: float
    length: float

    def boxes(self, start: float, stop: float, aside: float = 0.0) -> Shapes:
        """Return the lands on each side of a gap along the axis, all in millimetres."""
        low, high, length = aside - self.width / MM / 2, aside + self.width / MM / 2, self.length / MM
        return [box((start - length, low, start, high)), box((stop, low, stop + length, high))]

    def widening(self, basis: Basis, width: float) -> list[Section]:
        """Return the land that a feed needs if it is narrower than its chips."""
        return [Section("land", self.length, width, width)] if basis.feed_width < width else []


def chip_lands(size: str) -> ChipLands:
    """Return a size's lands. What is no chip has none."""
    width, gap, length = _CHIPS.get(size, (0.0, 0.0, 0.0))
    return ChipLands(width * MM, gap * MM, length * MM)


def chips_to_ground(
    basis: Basis, lands: ChipLands, asides: Sequence[float] = (0.0,)
) -> tuple[tuple[Section, ...], Fittings]:
    """Return a coupon on which each feed ends in chips to a pad with vias.

    The chips lie side by side, each so many millimetres from the axis.
    """
    width = lands.width + 2 * max(asides) * MM
    pad = max(basis.feed_width, width, 4 * basis.via_diameter)
    half = (
        Feed()._section(basis),
        *lands.widening(basis, width),
        Section("resistor", lands.gap, 0.0, 0.0),
        # The vias lie beyond the chip's land, or they would draw its solder away.
        Section("ground", lands.length + basis.via_diameter + 2 * VIA_RING, pad, pad),
    )
    sections = (*half, parting(basis), *half[::-1])
    (_, near), (far, _) = spans_of(sections, "ground")
    gaps, margin = spans_of(sections, "resistor"), lands.width / MM
    return sections, Fittings(
        vias=(*via_row(basis, near - via_inset(basis), pad), *via_row(basis, far + via_inset(basis), pad)),
        lands=tuple(land for gap in gaps for aside in asides for land in lands.boxes(*gap, aside)),
        soldered=tuple((start - margin, stop + margin) for start, stop in gaps),
    )
