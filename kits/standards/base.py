"""What every kind of standard has, and the dimensions that follow from it. In SI, but for its fittings."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import ClassVar, Literal, NamedTuple, Self

from striplab.boards.design import Point
from striplab.boards.geometry import Shapes
from striplab.core.errors import InputError
from striplab.core.units import LENGTH, MM, quantities
from striplab.kits.file.fields import STRIP_LENGTH, WIDTH, Field, TomlTable
from striplab.kits.process import VIA_RING, Process, via_spacing
from striplab.synthesis.lines.base import LineType

Kind = Literal["line", "dut", "short", "gap", "open", "load", "package"]
# A key of the standard, and what is wrong with it.
Problems = Iterator[tuple[str, str]]

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Section:
    """A piece of strip whose width runs linearly from its port-1 end. A gap or a resistor has none."""

    role: Literal[
        "line", "feed", "taper", "dut", "pad", "gap", "land", "resistor", "ground", "common", "package"
    ]
    length: float
    width: float
    end_width: float


class Resistor(NamedTuple):
    """A chip across the gap from ``start`` to ``stop``, ``aside`` from the axis. Sizes are in millimetres."""

    start: float
    stop: float
    width: float
    ohms: float
    aside: float = 0.0


class Purchase(NamedTuple):
    """A part that one coupon needs."""

    quantity: int
    part: str
    description: str


@dataclass(frozen=True, eq=False)
class Site:
    """Copper that is no width about the coupon's axis, in millimetres.

    ``signal`` joins the strips. ``bias`` are tracks that join nothing on the board. A coplanar pour fills
    the ``window`` along the axis, and stays out of ``bare``. The mask is open on ``exposed``.
    """

    signal: Shapes
    grounds: Shapes
    bias: Shapes
    window: tuple[float, float]
    bare: Shapes
    exposed: Shapes


@dataclass(frozen=True)
class Fittings:
    """What a standard has besides its strips, in millimetres from port 1's edge on the axis.

    Paste goes on ``lands``, and the mask is open on the strips over each span of ``soldered``. Copper on
    ``straps`` would short a fixture to its own ground. ``is_grounded`` says that the signal needs a via.
    ``planes`` are a fixture's reference planes.
    """

    vias: tuple[Point, ...] = ()
    resistors: tuple[Resistor, ...] = ()
    lands: Shapes = field(default=(), compare=False)
    soldered: tuple[tuple[float, float], ...] = ()
    site: Site | None = None
    straps: Shapes = field(default=(), compare=False)
    planes: tuple[float, ...] = ()
    is_grounded: bool = False
    purchases: tuple[Purchase, ...] = ()
    assembly: str = ""


@dataclass(frozen=True)
class Standard:
    """One coupon: its sections from port 1 to port 2, without the launch's pad.

    ``width`` and ``length`` are those of the part that gives it its name: the line, the DUT as drawn,
    one pad of the short, the gap, or a load's resistor.
    """

    name: str
    kind: Kind
    sections: tuple[Section, ...]
    width: float
    length: float
    delta_s: float = 0.0
    fittings: Fittings = field(default=Fittings(), compare=False, repr=False)

    @property
    def total_length(self) -> float:
        return sum(section.length for section in self.sections)

    @property
    def is_strip(self) -> bool:
        """Whether it is a line or a DUT."""
        return self.kind in ("line", "dut")

    @property
    def is_insert(self) -> bool:
        """Whether it is corrected and does not calibrate: a DUT, or a fixture for the user's own part."""
        return self.kind in ("dut", "gap", "package")

    @property
    def is_on_axis(self) -> bool:
        """Whether all its copper is a width about the axis, as the fast builder needs."""
        return self.fittings.site is None


class Basis(NamedTuple):
    """What a kit's standards share. ``pour_gap`` is a coplanar line's."""

    line: LineType
    frequency: float
    top_frequency: float
    impedance: float
    feed_width: float
    thru_length: float
    process: Process
    pour_gap: float | None

    @property
    def via_diameter(self) -> float:
        return self.process.via_diameter

    @property
    def via_pitch(self) -> float:
        """That of the vias in a pad."""
        return self.via_diameter + max(self.via_diameter, via_spacing(self.process, self.line.stackup))


class BaseStandard(ABC):
    """A ``[[kind]]`` table of a kit file: a frozen dataclass with a field for each of its ``keys``."""

    name: str
    kind: ClassVar[Kind]
    keys: ClassVar[Mapping[str, Field | TomlTable]]

    @abstractmethod
    def _design(self, basis: Basis) -> Standard:
        """Return it with every dimension settled."""

    def _problems(self, basis: Basis) -> Problems:
        """Yield whatever leaves it with no shape, although each value is in range."""
        yield from ()

    def _as_designed(self) -> Self:
        """Return it without what was measured on a built board."""
        return self


@quantities(width=LENGTH, length=LENGTH)
@dataclass(frozen=True)
class Feed:
    """As-built size of one section, in metres: a feed from a port, or the DUT. ``None`` means as designed."""

    width: float | None = None
    length: float | None = None

    def _section(self, basis: Basis, offset: float = 0.0) -> Section:
        width = self.width or basis.feed_width
        return Section("feed", self.length or basis.thru_length / 2 + offset, width, width)


AS_BUILT = TomlTable(Feed, {"width": WIDTH, "length": STRIP_LENGTH})


def reference_planes(sections: Sequence[Section]) -> tuple[float, ...]:
    """Return where the two feeds end, in millimetres. That is one place if they meet."""
    (_, first), (second, _) = spans_of(sections, "feed")
    return tuple(dict.fromkeys((first, second)))


def parting(basis: Basis) -> Section:
    """Return the bare board between two one-ports. An end's field dies away in a few substrate heights."""
    return Section("gap", max(4 * basis.line.stackup.height, 3 * MM), 0.0, 0.0)


def spans_of(sections: Sequence[Section], role: str) -> list[tuple[float, float]]:
    """Return where each section of a role starts and ends, in millimetres."""
    spans, end = [], 0.0
    for section in sections:
        start, end = end, end + section.length / MM
        if section.role == role:
            spans.append((start, end))
    return spans


def via_inset(basis: Basis) -> float:
    """Return how near a via's centre may lie to its pad's edge, in millimetres."""
    return basis.via_diameter / MM / 2 + VIA_RING / MM


def via_row(basis: Basis, x: float, width: float, most: int | None = None) -> tuple[Point, ...]:
    """Return as many vias across a pad as fit, or ``most``. Only ``width`` is in metres."""
    pitch = basis.via_pitch / MM
    count = 1 + max(0, math.floor((width / MM - 2 * via_inset(basis)) / pitch + _ROUNDING))
    if most and most < count:
        # Far apart, they share least of their field.
        pitch, count = pitch * (count - 1) / max(most, 2), most
    return tuple((x, (index - (count - 1) / 2) * pitch) for index in range(count))


@lru_cache(maxsize=256)
def synthesised_width(line: LineType, impedance: float, frequency: float) -> float:
    """Return the width that has an impedance, remembered because every stage asks again."""
    return float(line.width_for(impedance, frequency))


def width_problem(line: LineType, impedance: float, frequency: float) -> str | None:
    """Return why no strip that could be made has this impedance, if none has."""
    try:
        width = synthesised_width(line, impedance, frequency)
    except InputError as error:
        return str(error)
    if not WIDTH.low <= width <= WIDTH.high:
        return (
            f"{impedance:g} ohm needs a strip {width / MM:.3g} mm wide on this board; the limits are "
            f"{WIDTH.low / MM:g} and {WIDTH.high / MM:g} mm"
        )
    return None
