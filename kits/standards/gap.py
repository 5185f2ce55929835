"""A fixture for a chip or a small transistor: in series, in shunt, or from one port to ground."""

from dataclasses import dataclass, replace
from typing import ClassVar, Literal, get_args

from striplab.boards.geometry import box
from striplab.core.units import LENGTH, MM, quantities
from striplab.kits.file.fields import DETAIL, TEXT, Field
from striplab.kits.process import VIA_RING
from striplab.kits.standards.base import (
    BaseStandard,
    Basis,
    Feed,
    Fittings,
    Problems,
    Purchase,
    Section,
    Site,
    Standard,
    reference_planes,
    spans_of,
    via_inset,
    via_row,
)
from striplab.kits.standards.chips import ChipLands, ChipSize, chip_lands, chips_to_ground

Device = Literal["none", ChipSize, "transistor"]
Mount = Literal["series", "shunt", "one-port"]
DEVICE, MOUNT = (Field("choice", choices=get_args(each)) for each in (Device, Mount))

# The body of a micro-X package, which also spans an SOT-343, and the bare board on each side of its ground.
_TRANSISTOR_BODY, _TRANSISTOR_GAP = 1.8 * MM, 0.3 * MM
# In millimetres: bare strip on each side of a gap, for the iron.
_SOLDER_ROOM = 0.5


@quantities(length=LENGTH)
@dataclass(frozen=True)
class Gap(BaseStandard):
    """The thru, split in the middle and pulled apart by ``length`` metres, for mounting a device.

    A ``device`` brings its own length. A chip's size adds its lands where the lines are narrower, and
    ``"transistor"`` adds a grounded strip across the gap for the common leads. A chip's ``mount`` may also
    be ``"shunt"``, from the middle of an unbroken thru to ground, or ``"one-port"``, from the end of either
    feed to ground.

    >>> Gap("C1", device="0402").device
    '0402'
    """

    name: str
    length: float | None = None
    device: Device = "none"
    mount: Mount = "series"

    kind: ClassVar = "gap"
    keys: ClassVar = {"name": TEXT, "length": DETAIL, "device": DEVICE, "mount": MOUNT}

    def _design(self, basis: Basis) -> Standard:
        lands = chip_lands(self.device)
        lands = lands._replace(gap=self.length or lands.gap)
        if self.device == "transistor":
            sections, fittings = self._transistor(basis)
        else:
            drawing = {"series": _in_series, "shunt": _in_shunt, "one-port": _on_one_port}[self.mount]
            sections, fittings = drawing(basis, lands)
        fittings = replace(fittings, planes=reference_planes(sections))
        if self.device != "none":
            fittings = replace(fittings, purchases=(Purchase(1, self.device, "Your own device"),))
        length = sum(each.length for each in sections[1:-1]) if self.mount == "series" else lands.gap
        return Standard(self.name, "gap", sections, 0.0, length, fittings=fittings)

    def _transistor(self, basis: Basis) -> tuple[tuple[Section, ...], Fittings]:
        body = self.length or max(_TRANSISTOR_BODY, _least_transistor_gap(basis))
        # The leads lie beside the body, each over a via.
        width = max(basis.feed_width, _TRANSISTOR_BODY + 4 * (basis.via_diameter + VIA_RING))
        feed, gap = Feed()._section(basis), Section("gap", _TRANSISTOR_GAP, 0.0, 0.0)
        sections = feed, gap, Section("common", body - 2 * _TRANSISTOR_GAP, width, width), gap, feed
        (start, _), (_, stop) = spans_of(sections, "gap")
        # Its leads are about as large as an 0402's ends.
        lead, outer = chip_lands("0402"), width / MM / 2
        inner = lead.length / MM / 2
        return sections, Fittings(
            vias=via_row(basis, (start + stop) / 2, width),
            lands=[
                *lead.boxes(start, stop),
                box((start, inner, stop, outer)),
                box((start, -outer, stop, -inner)),
            ],
            soldered=((start - _SOLDER_ROOM, stop + _SOLDER_ROOM),),
            straps=[box((start, -lead.width / MM / 2, stop, lead.width / MM / 2))],
        )

    def _problems(self, basis: Basis) -> Problems:
        least = _least_transistor_gap(basis)
        if self.mount != "series" and self.device in ("none", "transistor"):
            yield "device", f'a {self.mount} fixture needs a chip\'s size, such as "0402"'
        elif self.length is None and self.device == "none":
            yield "length", 'missing; give it, or a device such as "0402"'
        elif self.device == "transistor" and (self.length or least) < least:
            yield "length", f"must be at least {least / MM:.3g} mm, for the vias of its ground"


def _least_transistor_gap(basis: Basis) -> float:
    """Return the length that has room for a row of vias between the two lines."""
    return basis.via_diameter + 2 * (VIA_RING + _TRANSISTOR_GAP)


def _in_series(basis: Basis, lands: ChipLands) -> tuple[tuple[Section, ...], Fittings]:
    feed, widening = Feed()._section(basis), lands.widening(basis, lands.width)
    sections = feed, *widening, Section("gap", lands.gap, 0.0, 0.0), *widening, feed
    (_, start), (stop, _) = spans_of(sections, "feed")
    return sections, Fittings(
        lands=lands.boxes(*spans_of(sections, "gap")[0]) if lands.width else (),
        soldered=((start - _SOLDER_ROOM, stop + _SOLDER_ROOM),),
    )


def _on_one_port(basis: Basis, lands: ChipLands) -> tuple[tuple[Section, ...], Fittings]:
    sections, fittings = chips_to_ground(basis, lands)
    half = lands.width / MM / 2
    straps = [box((start, -half, stop, half)) for start, stop in spans_of(sections, "resistor")]
    empty = tuple(replace(each, role="gap") if each.role == "resistor" else each for each in sections)
    return empty, replace(fittings, straps=straps)


def _in_shunt(basis: Basis, lands: ChipLands) -> tuple[tuple[Section, ...], Fittings]:
    """The chip lies square to the strip, with one end on it and the other on a pad with two vias."""
    feed = Feed()._section(basis)
    middle, strip = feed.length / MM, basis.feed_width / MM / 2
    half, gap, land = lands.width / MM / 2, lands.gap / MM, lands.length / MM
    # On a narrow strip the land stands out to one side.
    edge = max(strip, land - strip)
    left, right = middle - half, middle + half
    inset, apart = via_inset(basis), basis.via_pitch / MM / 2
    pad_half, row = max(half, apart + inset), edge + gap + land + inset
    own_lands = [box((left, edge - land, right, edge)), box((left, edge + gap, right, edge + gap + land))]
    site = Site(
        signal=own_lands[:1],
        grounds=[box((middle - pad_half, edge + gap, middle + pad_half, row + inset))],
        bias=(),
        window=(middle, middle),
        bare=[box((middle - pad_half, 0.0, middle + pad_half, edge + gap))],
        exposed=own_lands,
    )
    return (feed, feed), Fittings(
        vias=((middle - apart, row), (middle + apart, row)),
        lands=own_lands,
        site=site,
        straps=[box((left, edge, right, edge + gap))],
    )
