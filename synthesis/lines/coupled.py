"""The even and odd modes of an edge-coupled pair of equal strips, on any type of line."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from striplab.core.arrays import within
from striplab.core.errors import InputError, naming
from striplab.core.units import MM
from striplab.synthesis.field.outline import Outline, Twin
from striplab.synthesis.lines.base import HigherMode, LineType, checked_frequency
from striplab.synthesis.lines.losses import skin_depths
from striplab.synthesis.lines.microstrip import Microstrip
from striplab.synthesis.lines.models import CopperLoss, LineModel
from striplab.synthesis.stackup import Dielectric, Mask, Stackup

# In heights of the board, as for a coplanar line's gap.
_SPACING_RANGE = (1e-3, 1e3)


@dataclass(frozen=True)
class PairMode(LineType):
    """One strip of a pair, ``spacing`` metres apart as drawn, while the other is driven alike or oppositely.

    By symmetry each mode is a line of its own, which the field solvers analyse as they do any other. A
    coplanar pair has its grounds outside the two strips, and none between them.
    """

    stackup: Stackup = field(init=False)
    loss: CopperLoss = field(init=False)
    line: LineType
    spacing: float
    odd: bool

    name = "pair"

    def __post_init__(self) -> None:
        board = self.line.stackup
        object.__setattr__(self, "stackup", board)
        object.__setattr__(self, "loss", self.line.loss)
        if isinstance(self.line, Microstrip) and self.line.model not in (None, LineModel.FIELD):
            raise InputError(
                f"the {self.line.model} model is for one strip; a coupled pair has only the field model"
            )
        closest, furthest = (share * board.height for share in _SPACING_RANGE)
        within("a pair's spacing on this board", self.spacing, closest, furthest, "mm", MM)
        if self.spacing + 2 * board.over_etch < closest / 2:
            raise InputError(
                f"an over_etch of {board.over_etch / MM:g} mm closes the {self.spacing / MM:g} mm spacing"
            )

    def outline(self, width: float) -> Outline:
        twin = Twin(self.spacing + 2 * self.stackup.over_etch, self.odd)
        return replace(self.line.outline(width), twin=twin)

    @property
    def dielectrics(self) -> tuple[Dielectric | Mask, ...]:
        return self.line.dielectrics

    def higher_modes(self, width: float) -> tuple[HigherMode, ...]:
        if self.outline(width).gap is None:
            # Half a wave across both strips is the odd mode itself. The next resonance is each strip's own.
            return self.line.higher_modes(width)
        # Coplanar grounds stand as far apart as they would for one strip that spans the pair.
        with naming("across both strips"):
            across, *others = self.line.higher_modes(2 * width + self.spacing)
        sentence = f"Between its grounds the pair counts as one wide strip. {across.sentence}"
        return (across._replace(sentence=sentence), *others)

    def range_warnings(self, width: ArrayLike, frequency: ArrayLike) -> tuple[str, ...]:
        warnings = super().range_warnings(width, frequency)
        # Wheeler's rule takes the field in the copper as a small change to that between the strips.
        depths = skin_depths(self.stackup.signal, self.spacing, checked_frequency(frequency))
        if self.odd and np.any(depths < 3):
            warnings += ("The spacing is under three skin depths, so the odd mode's figures are rough.",)
        return warnings

    def out_of_reach(self, impedance: float, highest: float, lowest: float) -> InputError:
        """People ask for a pair by its differential impedance, so the odd mode's refusal names that."""
        if not self.odd:
            return super().out_of_reach(impedance, highest, lowest)
        narrow, wide = self.search_range
        return InputError(
            f"no width gives {2 * impedance:g} ohm differential at a spacing of {self.spacing / MM:g} mm: "
            f"strips from {narrow / MM:.4g} to {wide / MM:.4g} mm give {2 * highest:.4g} to "
            f"{2 * lowest:.4g} ohm"
        )

    def varied(self, **values: Any) -> Self:
        return replace(self, line=self.line.varied(**values))

    @property
    def _finest(self) -> float:
        return min(self.line._finest, self.spacing)

    @property
    def _mode_name(self) -> str:
        return "the odd mode" if self.odd else "the even mode"
