"""A reference line."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

from striplab.core.units import LENGTH, quantities
from striplab.kits.file.fields import STRIP_LENGTH, TEXT, WIDTH
from striplab.kits.standards.base import BaseStandard, Basis, Section, Standard


@quantities(length=LENGTH, width=LENGTH)
@dataclass(frozen=True)
class Line(BaseStandard):
    """A reference line, in metres. The kit's first is the thru. ``width`` is as built."""

    name: str
    length: float
    width: float | None = None

    kind: ClassVar = "line"
    keys: ClassVar = {"name": TEXT, "length": STRIP_LENGTH, "width": WIDTH}

    def _design(self, basis: Basis) -> Standard:
        width = self.width or basis.feed_width
        return Standard(self.name, "line", (Section("line", self.length, width, width),), width, self.length)

    def _as_designed(self) -> Self:
        return replace(self, width=None)
