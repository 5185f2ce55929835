"""The standards of a kit: what its file says of each, and every dimension that follows from that. In SI."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from html import escape
from itertools import pairwise
from typing import ClassVar, Literal, NamedTuple

from striplab.core.units import IMPEDANCE, LENGTH, MM, quantities
from striplab.kits.process import VIA_RING
from striplab.synthesis.discontinuities.models import discontinuities_of
from striplab.synthesis.discontinuities.tapers import taper_on
from striplab.synthesis.lines.base import LineType

Compensation = Literal["none", "length", "width"]
TaperShape = Literal["none", "linear", "klopfenstein"]
ChipSize = Literal["0201", "0402", "0603", "0805"]
Device = Literal["none", ChipSize, "transistor"]

_KLOPFENSTEIN_PIECES = 16
# Nominal, in millimetres: a chip's width, the gap between its two lands, and the length of each.
_CHIPS = {
    "0201": (0.3, 0.25, 0.3),
    "0402": (0.5, 0.45, 0.5),
    "0603": (0.8, 0.8, 0.7),
    "0805": (1.25, 1.1, 0.9),
}
# The body of a micro-X package, which also spans an SOT-343, and the bare board on each side of its ground.
_TRANSISTOR_BODY, _TRANSISTOR_GAP = 1.8 * MM, 0.3 * MM

HEADINGS = ("name", "kind", "width mm", "length mm", "ΔS mm", "strip Ω", "phase °", "coupon mm")
LEGEND = (
    "Each row is one coupon. The first line is the thru, and a dut is a test line of another impedance.",
    "ΔS is the length that each step's fringing field adds. Strip Ω and phase leave the steps out.",
)


@dataclass(frozen=True)
class Section:
    """A piece of strip whose width runs linearly from its port-1 end. A gap or a resistor has none."""

    role: Literal["line", "feed", "taper", "dut", "pad", "gap", "land", "resistor", "ground", "common"]
    length: float
    width: float
    end_width: float


@dataclass(frozen=True)
class Standard:
    """One coupon: its sections from port 1 to port 2, without the launch's pad.

    ``width`` and ``length`` are those of the part that gives it its name: the line, the DUT as drawn,
    one pad of the short, the gap, or a load's resistor.
    """

    name: str
    kind: Literal["line", "dut", "short", "gap", "open", "load"]
    sections: tuple[Section, ...]
    width: float
    length: float
    delta_s: float = 0.0

    @property
    def total_length(self) -> float:
        return sum(section.length for section in self.sections)


class Strip(NamedTuple):
    """A line or a DUT at the design frequency, by the line model. It leaves out the steps."""

    standard: Standard
    impedance: float
    beta: float

    @property
    def phase(self) -> float:
        return self.beta * self.standard.length


class Basis(NamedTuple):
    """What a kit's standards share."""

    line: LineType
    frequency: float
    feed_width: float
    thru_length: float
    via_diameter: float


@quantities(width=LENGTH, length=LENGTH)
@dataclass(frozen=True)
class Feed:
    """As-built size of one section, in metres: a feed from a port, or the DUT. ``None`` means as designed."""

    width: float | None = None
    length: float | None = None

    def _section(self, basis: Basis, offset: float = 0.0) -> Section:
        width = self.width or basis.feed_width
        return Section("feed", self.length or basis.thru_length / 2 + offset, width, width)


@quantities(length=LENGTH, width=LENGTH)
@dataclass(frozen=True)
class Line:
    """A reference line, in metres. The kit's first is the thru. ``width`` is as built."""

    name: str
    length: float
    width: float | None = None

    def _design(self, basis: Basis) -> Standard:
        width = self.width or basis.feed_width
        return Standard(self.name, "line", (Section("line", self.length, width, width),), width, self.length)


@quantities(impedance=IMPEDANCE, length=LENGTH, width=LENGTH, taper_length=LENGTH)
@dataclass(frozen=True)
class Dut:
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


@quantities(pad_width=LENGTH, pad_length=LENGTH, offset=LENGTH)
@dataclass(frozen=True)
class Short:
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
        return Standard(self.name, "short", (first, pad, _parting(basis), pad, second), width, length)


@quantities(offset=LENGTH)
@dataclass(frozen=True)
class Open:
    """Half the thru and ``offset`` metres more at each port, ending in nothing.

    >>> Open("O", offset="2 mm").offset
    0.002
    """

    name: str
    offset: float = 0.0

    kind: ClassVar[Literal["open"]] = "open"

    def _design(self, basis: Basis) -> Standard:
        feed, gap = Feed()._section(basis, self.offset), _parting(basis)
        return Standard(self.name, "open", (feed, gap, feed), 0.0, gap.length)


@quantities(resistance=IMPEDANCE)
@dataclass(frozen=True)
class Load:
    """Half the thru at each port, then a chip resistor to a pad with vias. ``None`` is the kit's impedance.

    >>> Load("M", "49.9 ohm").size
    '0402'
    """

    name: str
    resistance: float | None = None
    size: ChipSize = "0402"

    def _design(self, basis: Basis) -> Standard:
        width, gap, land = chip_lands(self.size)
        pad = max(basis.feed_width, width, 4 * basis.via_diameter)
        half = (
            Feed()._section(basis),
            *[Section("land", land, width, width)] * (basis.feed_width < width),
            Section("resistor", gap, 0.0, 0.0),
            # The vias lie beyond the chip's land, or they would draw its solder away.
            Section("ground", land + basis.via_diameter + 2 * VIA_RING, pad, pad),
        )
        return Standard(self.name, "load", (*half, _parting(basis), *half[::-1]), width, gap)


def _parting(basis: Basis) -> Section:
    """Return the bare board between two one-ports. An end's field dies away in a few substrate heights."""
    return Section("gap", max(4 * basis.line.stackup.height, 3 * MM), 0.0, 0.0)


@quantities(length=LENGTH)
@dataclass(frozen=True)
class Gap:
    """The thru, split in the middle and pulled apart by ``length`` metres, for mounting a device.

    A ``device`` brings its own length. A chip's size adds its lands where the lines are narrower, and
    ``"transistor"`` adds a grounded strip across the gap for the common leads.

    >>> Gap("C1", device="0402").device
    '0402'
    """

    name: str
    length: float | None = None
    device: Device = "none"

    def _design(self, basis: Basis) -> Standard:
        feed = Feed()._section(basis)
        inner = self._transistor(basis) if self.device == "transistor" else self._chip(basis)
        length = sum(each.length for each in inner)
        return Standard(self.name, "gap", (feed, *inner, feed), 0.0, length)

    def _chip(self, basis: Basis) -> tuple[Section, ...]:
        width, gap, land = chip_lands(self.device)
        lands = [Section("land", land, width, width)] * (basis.feed_width < width)
        return *lands, Section("gap", self.length or gap, 0.0, 0.0), *lands

    def _transistor(self, basis: Basis) -> tuple[Section, ...]:
        least = least_transistor_gap(basis.via_diameter)
        length = (self.length or max(_TRANSISTOR_BODY, least)) - 2 * _TRANSISTOR_GAP
        # The leads lie beside the body, each over a via.
        width = max(basis.feed_width, _TRANSISTOR_BODY + 4 * (basis.via_diameter + VIA_RING))
        gap = Section("gap", _TRANSISTOR_GAP, 0.0, 0.0)
        return gap, Section("common", length, width, width), gap


def chip_lands(size: str) -> tuple[float, float, float]:
    """Return a chip's width, the gap between its lands and the length of each. What is no chip has none."""
    width, gap, land = _CHIPS.get(size, (0.0, 0.0, 0.0))
    return width * MM, gap * MM, land * MM


def least_transistor_gap(via_diameter: float) -> float:
    """Return the length that has room for a row of vias between the two lines."""
    return via_diameter + 2 * (VIA_RING + _TRANSISTOR_GAP)


@lru_cache(maxsize=256)
def synthesised_width(line: LineType, impedance: float, frequency: float) -> float:
    """Return the width that has an impedance, remembered because every stage asks again."""
    return float(line.width_for(impedance, frequency))


@lru_cache(maxsize=256)
def _taper_widths(
    line: LineType, shape: str, start: float, end: float, length: float, frequency: float
) -> tuple[float, ...]:
    pieces = 1 if shape == "linear" else _KLOPFENSTEIN_PIECES
    return tuple(map(float, taper_on(line, shape, start, end, length, frequency, pieces)))


def dimension_rows(standards: Iterable[Standard], strips: Mapping[str, Strip]) -> list[tuple[str, ...]]:
    """Return one row under ``HEADINGS`` for each standard."""
    rows = []
    for standard in standards:
        strip = strips.get(standard.name)
        sizes = (
            f"{size / MM:.3f}" if size else "" for size in (standard.width, standard.length, standard.delta_s)
        )
        electrical = (f"{strip.impedance:.2f}", f"{math.degrees(strip.phase):.1f}") if strip else ("", "")
        rows.append((standard.name, standard.kind, *sizes, *electrical, f"{standard.total_length / MM:.2f}"))
    return rows


def dimension_html(caption: str, standards: Iterable[Standard], strips: Mapping[str, Strip]) -> str:
    def row(tag: str, cells: tuple[str, ...]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(row("td", cells) for cells in dimension_rows(standards, strips))
    # Jupyter would typeset a name between dollar signs as mathematics.
    return (
        f'<table class="tex2jax_ignore mathjax_ignore"><caption>{escape(caption)}</caption>'
        f"<thead>{row('th', HEADINGS)}</thead><tbody>{body}</tbody></table>"
    )
