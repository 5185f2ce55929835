"""An open at each port."""

from dataclasses import dataclass
from typing import ClassVar, Literal

from striplab.core.units import LENGTH, quantities
from striplab.kits.file.fields import OPTIONAL_DETAIL, TEXT
from striplab.kits.standards.base import BaseStandard, Basis, Feed, Standard, parting


@quantities(offset=LENGTH)
@dataclass(frozen=True)
class Open(BaseStandard):
    """Half the thru and ``offset`` metres more at each port, ending in nothing.

    >>> Open("O", offset="2 mm").offset
    0.002
    """

    name: str
    offset: float = 0.0

    kind: ClassVar[Literal["open"]] = "open"
    keys: ClassVar = {"name": TEXT, "offset": OPTIONAL_DETAIL}

    def _design(self, basis: Basis) -> Standard:
        feed, gap = Feed()._section(basis, self.offset), parting(basis)
        return Standard(self.name, "open", (feed, gap, feed), 0.0, gap.length)
