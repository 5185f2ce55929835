"""A load at each port: one chip resistor, or two in parallel."""

from dataclasses import dataclass, replace
from typing import ClassVar, Literal, Self, get_args

from striplab.core.text import several
from striplab.core.units import GHZ, IMPEDANCE, MM, quantities
from striplab.kits.file.fields import OHMS, TEXT, Field
from striplab.kits.standards.base import BaseStandard, Basis, Problems, Purchase, Resistor, Standard, spans_of
from striplab.kits.standards.chips import ChipLands, ChipSize, chip_lands, chips_to_ground

# Between two chips that lie side by side, so that each can be soldered.
_BETWEEN_CHIPS = 0.4 * MM
# Of the nominal resistance. A load that measures further off has a wrong or a missing resistor.
_MOST_DEVIATION = 0.2


@quantities(resistance=IMPEDANCE, dc_resistance=IMPEDANCE)
@dataclass(frozen=True)
class Load(BaseStandard):
    """Half the thru at each port, then a chip resistor to a pad with vias. ``None`` is the kit's impedance.

    With two ``resistors`` in parallel, each has twice the resistance. ``dc_resistance`` is what an ohmmeter
    shows on the built load: one value for both ports, or port 1's and port 2's.

    >>> Load("M", "49.9 ohm").size
    '0402'
    """

    name: str
    resistance: float | None = None
    size: ChipSize = "0402"
    resistors: int = 1
    dc_resistance: tuple[float, ...] = ()

    kind: ClassVar[Literal["load"]] = "load"
    keys: ClassVar = {
        "name": TEXT,
        "resistance": OHMS,
        "size": Field("choice", choices=get_args(ChipSize)),
        "resistors": Field("count", 1, 2),
        "dc_resistance": replace(OHMS, kind="by port"),
    }

    def __post_init__(self) -> None:
        object.__setattr__(self, "dc_resistance", several(self.dc_resistance))

    def _design(self, basis: Basis) -> Standard:
        lands, ohms = chip_lands(self.size), self.resistors * (self.resistance or basis.impedance)
        asides = self._asides(basis, lands)
        sections, fittings = chips_to_ground(basis, lands, asides)
        resistors = (
            Resistor(start, stop, lands.width / MM, ohms, aside)
            for start, stop in spans_of(sections, "resistor")
            for aside in asides
        )
        chips = f"a {ohms:g} ohm thin-film resistor"
        if self.resistors == 2:
            chips = f"two {ohms:g} ohm thin-film resistors side by side, on their own lands"
        quality = f"Thin-film resistor, 1 % or better, good to {basis.top_frequency / GHZ:g} GHz"
        fittings = replace(
            fittings,
            resistors=tuple(resistors),
            purchases=(Purchase(2 * self.resistors, f"{ohms:g} ohm {self.size}", quality),),
            assembly=f"solder {chips}, size {self.size}, across the narrow gap at each port.",
        )
        return Standard(self.name, "load", sections, lands.width, lands.gap, fittings=fittings)

    def _asides(self, basis: Basis, lands: ChipLands) -> tuple[float, ...]:
        """Two chips lie at the strip's edges, where its current is. In millimetres."""
        if self.resistors == 1:
            return (0.0,)
        apart = max(basis.feed_width - lands.width, lands.width + _BETWEEN_CHIPS) / MM
        return -apart / 2, apart / 2

    def _problems(self, basis: Basis) -> Problems:
        nominal = self.resistance or basis.impedance
        for ohms in self.dc_resistance:
            if abs(ohms / nominal - 1) > _MOST_DEVIATION:
                yield (
                    "dc_resistance",
                    f"{ohms:g} ohm is far from the load's {nominal:g} ohm. Measure from the connector's pin "
                    "to its body, and check that every resistor is soldered",
                )

    def _as_designed(self) -> Self:
        return replace(self, dc_resistance=())
