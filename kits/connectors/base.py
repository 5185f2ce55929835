"""What every family of connector has, and what the layout and the simulation need to know of it. In SI."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar, Literal, NamedTuple

from striplab.core.text import several
from striplab.core.units import C0, ETA0, FREQUENCY, GHZ, LENGTH, MM, NUMBER, Dimension, quantities
from striplab.synthesis.repeatability import SCREW_ON, SOLDERED, Repeatability
from striplab.synthesis.stackup import Stackup

ContactShape = Literal["square", "round"]

# The share of its first higher mode's frequency up to which a coax of no rating is used.
_USABLE_SHARE = 0.8
# Room for solder beside a leg and beyond its end.
SOLDER_BESIDE, SOLDER_BEYOND = 0.2 * MM, 0.5 * MM


class Coax(NamedTuple):
    pin_diameter: float
    bore_diameter: float
    er: float

    @property
    def impedance(self) -> float:
        return ETA0 / (2 * math.pi * math.sqrt(self.er)) * math.log(self.bore_diameter / self.pin_diameter)

    @property
    def highest_frequency(self) -> float:
        """The top of its use. The TE11 mode starts where the mean circumference is a wave."""
        circumference = math.pi * (self.pin_diameter + self.bore_diameter) / 2
        return _USABLE_SHARE * C0 / (circumference * math.sqrt(self.er))


@quantities(length=LENGTH, pin_diameter=LENGTH, bore_diameter=LENGTH, er=NUMBER)
@dataclass(frozen=True)
class CoaxSection:
    """One uniform piece of a connector's coax, in metres.

    >>> round(CoaxSection("3 mm", "1.27 mm", "2.92 mm", er=1).coax.impedance)
    50
    """

    length: float
    pin_diameter: float
    bore_diameter: float
    er: float

    @property
    def coax(self) -> Coax:
        return Coax(self.pin_diameter, self.bore_diameter, self.er)


class Solid(NamedTuple):
    """A metal block at the board's edge. With an ``offset`` there is one each side of the axis."""

    length: float
    width: float
    height: float
    offset: float = 0.0


class Footprint(NamedTuple):
    """The grounded copper under a connector: from the board's edge, one land each side of the axis."""

    length: float
    width: float
    offset: float

    @property
    def inner_edge(self) -> float:
        return self.offset - self.width / 2


class Holes(NamedTuple):
    """Two plated holes for screws, ``setback`` from the board's edge and ``offset`` from the axis."""

    diameter: float
    setback: float
    offset: float


class Notch(NamedTuple):
    """A cut in the board that holds the body, and the board that stays on each side of it."""

    depth: float
    width: float
    beside: float


@dataclass(frozen=True)
class BaseConnector(ABC):
    """A coax that ends in a flange at the board's edge, and a contact on the strip.

    ``pin_diameter``, ``bore_diameter`` and ``er`` are the coax's at the flange. ``sections`` are its pieces
    from there back, where it has steps. ``contact_lift`` is the solder between the contact and its pad. The
    ``jaw`` is the thickest board that goes in. ``repeatability`` replaces that of its kind, soldered or
    screw-on.
    """

    name: str
    pin_diameter: float
    bore_diameter: float
    er: float
    contact_width: float
    contact_height: float
    contact_length: float
    flange_width: float
    flange_height: float
    flange_thickness: float
    _: KW_ONLY
    contact_shape: ContactShape = "square"
    contact_lift: float = 0.0
    sections: tuple[CoaxSection, ...] = ()
    rating: float | None = None
    jaw: float | None = None
    thinnest_board: float = 0.0
    repeatability: Repeatability | None = None

    family: ClassVar[str]
    soldered: ClassVar[bool] = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "sections", several(self.sections))

    @property
    @abstractmethod
    def legs(self) -> Solid | None:
        """The pair of blocks that lie on the top lands."""

    @property
    def lower_legs(self) -> Solid | None:
        """What lies under the board."""
        return self.legs

    @property
    @abstractmethod
    def footprint(self) -> Footprint:
        """The lands that it needs."""

    @property
    def holes(self) -> Holes | None:
        return None

    @property
    def notch(self) -> Notch | None:
        return None

    @property
    @abstractmethod
    def mounting(self) -> str:
        """How its body is fixed to the board, as a sentence of the assembly note."""

    @property
    def repeats(self) -> Repeatability:
        """How well its launch repeats from one coupon to the next."""
        return self.repeatability or (SOLDERED if self.soldered else SCREW_ON)

    @property
    def coax(self) -> Coax:
        """The line behind the flange face."""
        return Coax(self.pin_diameter, self.bore_diameter, self.er)

    @property
    def contact(self) -> Solid:
        """It lies on the strip, centred on the coax's axis."""
        return Solid(self.contact_length, self.contact_width, self.contact_height)

    @property
    def flange(self) -> Solid:
        """It lies behind the board's edge, centred on the coax's axis."""
        return Solid(self.flange_thickness, self.flange_width, self.flange_height)

    @property
    def width(self) -> float:
        """Across the flange or the legs."""
        return max(self.flange_width, 2 * self.legs.offset + self.legs.width if self.legs else 0.0)

    @property
    def reach(self) -> float:
        """How far over the board the contact and the legs go."""
        return max(self.contact_length, self.legs.length if self.legs else self.footprint.length)

    @property
    def axis_height(self) -> float:
        """Of the coax, above the strip."""
        return self.contact_lift + self.contact_height / 2

    @property
    def opening(self) -> float:
        """The bore's width at the top of the copper."""
        return math.sqrt(max(0.0, self.bore_diameter**2 - (2 * self.axis_height) ** 2))

    @property
    def highest_frequency(self) -> float:
        return self.rating or min(each.highest_frequency for each in self._coaxes)

    @property
    def _coaxes(self) -> list[Coax]:
        return [self.coax, *(each.coax for each in self.sections)]

    def problems(self) -> Iterator[tuple[str, str]]:
        """Yield the key and the cause of each size that contradicts another."""
        bore = f"bore_diameter, {self.bore_diameter / MM:g} mm"
        for key in ("pin_diameter", "contact_width", "contact_height"):
            if getattr(self, key) >= self.bore_diameter:
                yield key, f"must be less than {bore}"
        for key in ("flange_width", "flange_height"):
            if getattr(self, key) <= self.bore_diameter:
                yield key, f"must be more than {bore}"
        if self.contact_lift > self.contact_height:
            yield "contact_lift", "is more than solder can fill: at most the contact's height"
        if self.jaw and self.thinnest_board > self.jaw:
            yield "thinnest_board", "must not be more than the jaw"
        for number, section in enumerate(self.sections, 1):
            if section.pin_diameter >= section.bore_diameter:
                yield f"sections.{number}.pin_diameter", "must be less than its bore_diameter"

    def mounting_misfits(self, stackup: Stackup, top: float) -> Iterator[str]:
        """Yield each way in which it suits neither a board's thickness nor a band up to ``top``."""
        board = f"{stackup.thickness / MM:.3g} mm"
        if self.jaw and stackup.thickness > self.jaw * (1 + 1e-9):
            yield f"its jaw takes {self.jaw / MM:.3g} mm, and the {board} board does not go in"
        if stackup.thickness < self.thinnest_board:
            yield f"it is for boards from {self.thinnest_board / MM:.3g} mm, and this one is {board}"
        if top > self.highest_frequency:
            limit = f"{self.highest_frequency / GHZ:.3g} GHz"
            yield f"it is rated to {limit}" if self.rating else f"its coax nears a higher mode above {limit}"


def sizes(*keys: str) -> dict[str, Dimension]:
    """Return the dimensions of a family's fields: those of every connector, and its own lengths."""
    lengths = ("pin_diameter", "bore_diameter", "jaw", "thinnest_board", *keys)
    lengths += tuple(f"contact_{each}" for each in ("width", "height", "length", "lift"))
    lengths += tuple(f"flange_{each}" for each in ("width", "height", "thickness"))
    return {"er": NUMBER, "rating": FREQUENCY, **dict.fromkeys(lengths, LENGTH)}
