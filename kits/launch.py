"""The copper under a connector: the ``[launch]`` table. In metres, from the board's edge."""

from dataclasses import dataclass

from striplab.core.text import several
from striplab.core.units import LENGTH, quantities

_SIZES = ("pad_width", "pad_length", "taper_length", "setback", "ring_length", "gap", "solder_width")


@quantities(length=LENGTH, width=LENGTH, gap=LENGTH)
@dataclass(frozen=True)
class LaunchSection:
    """A piece of strip after a launch's pad, in metres. ``None`` means the launch's gap.

    >>> LaunchSection("0.4 mm", "0.25 mm").width
    0.00025
    """

    length: float
    width: float
    gap: float | None = None


@quantities(**dict.fromkeys((*_SIZES, "cutout_width", "cutout_length"), LENGTH))
@dataclass(frozen=True)
class Launch:
    """The copper under the contact, the same on every standard, in metres.

    From the board's edge: bare board for ``setback``, a pad up to ``pad_length`` from the edge, any
    ``sections``, then a taper to the strip. ``None`` means the strip's width and the contact's length.
    ``ring_length`` is a metal arch that carries the bore on over the transition, from one top land to the
    other.

    A ``gap`` brings coplanar grounds, with their vias, that near to the pad. For ``cutout_length`` from the
    edge the planes are cut away down to the copper layer ``cutout_to``: by default the next one, and as wide
    as the grounds' opening. ``solder_width`` is the solder's on the pad, if wider than the contact.

    ``vias`` is how many each side of the launch has, in place of a fence. The connector's legs then join the
    top grounds to the bottom one, and those reach no further out than its lands.

    A KiCad ``footprint``, as its file's path or its text, stands in place of all this copper.
    """

    pad_width: float | None = None
    pad_length: float | None = None
    taper_length: float = 0.0
    setback: float = 0.0
    ring_length: float = 0.0
    gap: float | None = None
    sections: tuple[LaunchSection, ...] = ()
    cutout_length: float = 0.0
    cutout_width: float | None = None
    cutout_to: int | None = None
    solder_width: float | None = None
    footprint: str | None = None
    vias: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "sections", several(self.sections))
