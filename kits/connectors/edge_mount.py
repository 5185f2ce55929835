"""The soldered edge-mount connector."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass

from striplab.core.units import quantities
from striplab.kits.connectors.base import (
    SOLDER_BESIDE,
    SOLDER_BEYOND,
    BaseConnector,
    Footprint,
    Solid,
    sizes,
)

_LEG_SIZES = ("leg_length", "leg_width", "leg_offset", "lower_leg_height")


@quantities(**sizes(*_LEG_SIZES, "land_length", "land_width", "land_offset"))
@dataclass(frozen=True)
class Connector(BaseConnector):
    """An edge-mount connector, in metres: a 50 Ω coax in a flange, a contact and four ground legs.

    The contact lies on the strip, centred on the coax's axis. Two legs lie on the top lands and two
    under the board, their centres ``leg_offset`` from the axis. The lands are the maker's, or else
    the legs with room for solder. A leg is square, unless the lower ones have a ``lower_leg_height``.
    """

    leg_length: float
    leg_width: float
    leg_offset: float
    _: KW_ONLY
    land_length: float | None = None
    land_width: float | None = None
    land_offset: float | None = None
    lower_leg_height: float | None = None

    family = "edge-mount"

    @property
    def legs(self) -> Solid:
        return Solid(self.leg_length, self.leg_width, self.leg_width, self.leg_offset)

    @property
    def lower_legs(self) -> Solid:
        return self.legs._replace(height=self.lower_leg_height or self.leg_width)

    @property
    def footprint(self) -> Footprint:
        return Footprint(
            self.land_length or self.leg_length + SOLDER_BEYOND,
            self.land_width or self.leg_width + 2 * SOLDER_BESIDE,
            self.land_offset or self.leg_offset,
        )

    @property
    def mounting(self) -> str:
        return (
            "Seat the flange against the edge, with the top legs flat on their lands. Solder all four legs, "
            "and fill any play under the board."
        )

    def problems(self) -> Iterator[tuple[str, str]]:
        yield from super().problems()
        lands = self.footprint
        if self.leg_offset - self.leg_width / 2 <= self.contact_width / 2:
            yield "leg_offset", "puts the legs on the contact"
        elif self.leg_offset - self.leg_width / 2 >= self.flange_width / 2:
            yield "leg_offset", "puts the legs beyond the flange"
        elif abs(lands.offset - self.leg_offset) >= lands.width / 2:
            yield "land_offset", "puts the lands beside the legs"
