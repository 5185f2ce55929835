"""Stripline: a strip on the second copper layer, between the first and the reference plane."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

from striplab.core.errors import InputError
from striplab.core.units import C0, GHZ, MM
from striplab.synthesis.field.outline import Outline, Slab
from striplab.synthesis.lines.base import HigherMode, LineType
from striplab.synthesis.lines.models import CopperLoss
from striplab.synthesis.stackup import MATERIAL_KEYS, Copper, Dielectric, Stackup, check_stackup


@dataclass(frozen=True)
class Stripline(LineType):
    """A strip whose top is buried in ``above``.

    The stack-up is what lies below, from the strip's copper down.

    ``above`` runs from the strip's foot up to the upper plane. ``Stripline.inside`` takes both from a whole
    board. Sizes are in metres.

    >>> below = Substrate(er=4.1, tand=0.02, height="0.2 mm", copper="35 um")
    >>> Stripline(below, [Dielectric("0.235 mm", 4.1, 0.02)]).analyse("0.15 mm", "1 GHz").z0.round().item()
    51.0
    """

    above: tuple[Dielectric, ...]

    name = "stripline"

    def __post_init__(self) -> None:
        object.__setattr__(self, "above", tuple(self.above))
        super().__post_init__()
        board = self.stackup
        if board.cover or board.finish != "none" or board.recess:
            raise InputError(
                "a stripline is buried, so it has no mask, finish or milled recess. Set the finish to none, "
                "and leave the others out"
            )
        check_stackup(Stackup((Copper(0.0), *self.above, Copper(0.0))))
        if self._headroom < 1.01 * board.signal.thickness:
            raise InputError(
                f"the upper plane, {self._headroom / MM:g} mm above the strip's foot, must clear its "
                f"{board.signal.thickness / MM:g} mm of copper"
            )

    @classmethod
    def inside(cls, board: Stackup, **options: CopperLoss) -> "Stripline":
        """Return the line on a board's second copper, with its foot down, over the third or ``reference``."""
        if len(board.coppers) < 3:
            raise InputError("a stripline needs three copper layers, and this stack-up has two")
        start = [at for at, layer in enumerate(board.layers) if isinstance(layer, Copper)][1]
        nearest, *others = reversed(board.between(1, 2))
        below = Stackup(
            board.layers[start:],
            reference=max(board.reference - 1, 2),
            etch=board.etch,
            over_etch=board.over_etch,
            name=board.name,
        )
        return cls(
            below,
            (replace(nearest, thickness=nearest.thickness + below.signal.thickness), *others),
            **options,
        )

    @property
    def dielectrics(self) -> tuple[Dielectric, ...]:
        return (*self.stackup.dielectrics, *self.above)

    @property
    def _headroom(self) -> float:
        return sum(each.thickness for each in self.above)

    def outline(self, width: float) -> Outline:
        return replace(
            super().outline(width), above=tuple(Slab(each.thickness, each.er) for each in self.above)
        )

    def varied(self, **values: Any) -> Self:
        """The material above changes in proportion to that below."""
        material = {key: values[key] for key in MATERIAL_KEYS if key in values}
        above = tuple(each.varied_with(self.stackup.dielectric, **material) for each in self.above)
        return replace(super().varied(**values), above=above)

    def higher_modes(self, width: float) -> tuple[HigherMode, ...]:
        spacing = self.stackup.height + self._headroom
        speed = C0 / math.sqrt(max(each.er for each in self.dielectrics))
        # Vendelin (Microwave Journal 13, 1970): the strip and a quarter circle's fringe are half a wave wide.
        across, upright = speed / (2 * width + math.pi * spacing / 2), speed / (2 * spacing)
        strip = f"A {width / MM:.4g} mm strip has a transverse resonance at {across / GHZ:.3g} GHz"
        return (
            HigherMode(across, strip, "Use nearer planes"),
            HigherMode(
                upright, f"The planes are half a wave apart at {upright / GHZ:.3g} GHz", "Use nearer ones"
            ),
        )
