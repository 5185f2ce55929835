"""What an extraction is given, in SI, and what of it is refused."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import KW_ONLY, astuple, dataclass
from typing import Any, Literal

import numpy as np
import skrf

from striplab.core.arrays import Complexes, Flags, Floats, within
from striplab.core.errors import InputError
from striplab.core.text import read_choice
from striplab.core.units import COPPER, GHZ, IMPEDANCE, LENGTH, MM, NUMBER, quantities
from striplab.synthesis.calculator import line_of
from striplab.synthesis.conditioning import MAX_LINES
from striplab.synthesis.lines.base import LineType
from striplab.synthesis.lines.models import FINISHES
from striplab.synthesis.stackup import Stackup, Substrate, with_mask

Source = Literal["measured", "switch-corrected", "simulated"]

MAX_INSERTS = 200
MAX_LENGTH = 100.0
# As shares of a definition's highest frequency: where it may start and still hold from 0 Hz, and how far a
# sweep may pass its ends.
_NEXT_TO_DC, _JUST_BEYOND = 1e-3, 1.02


@quantities(length=LENGTH)
@dataclass(frozen=True)
class LineInput:
    """A reference line. The first of an extraction is the thru; only differences of length matter."""

    name: str
    network: skrf.Network
    length: float


@quantities(length=LENGTH, impedance=IMPEDANCE, width=LENGTH, taper_length=LENGTH)
@dataclass(frozen=True)
class DutInput:
    """A line of unknown impedance, inserted in the middle of the thru.

    ``impedance`` is the expected value: it picks one of two roots and changes nothing else. DUTs of
    one ``width`` or one ``group`` are fitted jointly by the step-corrected estimator. ``taper_length``
    is that of each of two tapers, which add to ``length``.
    """

    name: str
    network: skrf.Network
    length: float
    impedance: float
    width: float | None = None
    group: str | None = None
    taper_length: float = 0.0

    @property
    def inserted_length(self) -> float:
        return self.length + 2 * self.taper_length


@dataclass(frozen=True)
class DeviceInput:
    """Any two-port, inserted in the middle of the thru."""

    name: str
    network: skrf.Network


@quantities(offset=LENGTH)
@dataclass(frozen=True)
class ReflectInput:
    """The same reflection at both ports, as S11 and S22, ``offset`` beyond the middle of the thru."""

    name: str
    network: skrf.Network
    kind: Literal["short", "open"] = "short"
    offset: float = 0.0


@quantities(resistance=IMPEDANCE)
@dataclass(frozen=True)
class LoadInput:
    """A resistor at each port, as S11 and S22, at the thru's middle. ``None`` is the lines' impedance."""

    name: str
    network: skrf.Network
    resistance: float | None = None


@dataclass(frozen=True, eq=False)
class Definition:
    """What a reflect or a load is taken to reflect at its plane, by port and frequency.

    A built one lies within ``doubt`` of that 95 % of the time. ``source`` names what gave it.
    """

    frequency: Floats
    reflection: Complexes
    doubt: Floats
    source: str

    def covers(self, frequency: Floats) -> Flags:
        low, high = self.frequency[[0, -1]]
        is_from_dc = low < _NEXT_TO_DC * high
        return (frequency <= _JUST_BEYOND * high) & (is_from_dc | (frequency >= low / _JUST_BEYOND))

    def at(self, frequency: Floats) -> "Definition":
        """Return it on another sweep. Above its own, it goes on as it did in its last tenth."""
        own = self.frequency
        near_top = min(int(np.searchsorted(own, 0.9 * own[-1])), own.size - 2)
        slope = (self.reflection[:, -1] - self.reflection[:, near_top]) / (own[-1] - own[near_top])
        inside = np.array([np.interp(frequency, own, port) for port in self.reflection])
        reflection = inside + slope[:, None] * np.maximum(frequency - own[-1], 0)
        return Definition(frequency, reflection, np.interp(frequency, own, self.doubt), self.source)


@quantities(
    width=LENGTH,
    height=LENGTH,
    copper=COPPER,
    conductivity=NUMBER,
    roughness=LENGTH,
    gap=LENGTH,
    height_above=LENGTH,
    mask_on_copper=LENGTH,
    mask_er=NUMBER,
    mask_tand=NUMBER,
)
@dataclass(frozen=True)
class LineGeometry:
    """The reference lines, in metres and S/m, for fitting the board to their γ.

    They are microstrip unless ``type`` says otherwise; ``gap`` and ``height_above`` are as for ``striplab
    line``. ``stackup`` is a preset's name or a file, whose other layers, mask and finish then count too.
    ``mask`` is the solder mask's thickness on the laminate, or ``"open"`` or ``"covered"`` for a stack-up's
    own.
    """

    width: float
    height: float
    copper: float = 35e-6
    conductivity: float = 5.8e7
    roughness: float = 0.0
    _: KW_ONLY
    type: str | None = None
    gap: float | None = None
    height_above: float | None = None
    finish: str | None = None
    stackup: str | None = None
    mask: float | str | None = None
    mask_on_copper: float | None = None
    mask_er: float | None = None
    mask_tand: float | None = None

    def line(self, board: Stackup | None = None) -> LineType:
        """Return the line for the fit to fill. ``board`` is what ``stackup`` names."""
        check_geometry(self)
        if self.stackup and not board:
            raise InputError(
                "a stack-up's name is for extract_files; here give its line and the width as a pair"
            )
        sizes: dict[str, Any] = {"height": self.height, "copper": self.copper, "roughness": self.roughness}
        board = (
            board.varied(**sizes)
            if board
            else Substrate(4, 0, conductivity=self.conductivity, **sizes).stackup
        )
        board = board.varied(finish=read_choice(self.finish, FINISHES)) if self.finish else board
        board = with_mask(
            board, self.mask, on_copper=self.mask_on_copper, er=self.mask_er, tand=self.mask_tand
        )
        above = None if self.height_above is None else {"thickness": self.height_above}
        return line_of(self.type or "microstrip", board, gap=self.gap, above=above)


# The public name. Inside, it is the field solver's cross-section that has it.
CrossSection = LineGeometry


Input = LineInput | DutInput | DeviceInput | ReflectInput | LoadInput


def check_counts(lines: int, inserts: int) -> None:
    if not 2 <= lines <= MAX_LINES:
        raise InputError(f"an extraction needs from 2 to {MAX_LINES} lines of different lengths, not {lines}")
    if inserts > MAX_INSERTS:
        raise InputError(f"{inserts} DUTs and devices are over the limit of {MAX_INSERTS}")


def check_length(name: str, length: float) -> None:
    within(name, length, 0, MAX_LENGTH, "mm", MM)


def check_lengths(lines: Sequence[LineInput]) -> None:
    for index, line in enumerate(lines):
        check_length(f"{line.name}: the length", line.length)
        for other in lines[:index]:
            if other.length != line.length and np.array_equal(other.network.s, line.network.s):
                raise InputError(
                    f"{other.name} and {line.name} hold the same data but have different lengths"
                )
    if len(lines) > 1 and np.ptp([line.length for line in lines]) < 1e-9:
        raise InputError("the lines all have the same length; γ comes from the difference between them")


def check_inserts(duts: Sequence[DutInput], devices: Sequence[DeviceInput]) -> None:
    for name, count in Counter([dut.name for dut in duts] + [device.name for device in devices]).items():
        if count > 1:
            raise InputError(f"{count} DUTs or devices are named {name!r}; each needs a name of its own")
    for dut in duts:
        within(f"{dut.name}: the length", dut.length, 1e-9, MAX_LENGTH, "mm", MM)
        within(f"{dut.name}: the expected impedance", dut.impedance, 0.01, 1e5, "ohm")
        check_length(f"{dut.name}: the taper's length", dut.taper_length)
        check_length(f"{dut.name}: the width", dut.width or 0.0)


def check_reflect(reflect: ReflectInput) -> None:
    if reflect.kind not in ("short", "open"):
        raise InputError(f"the reflect must be a short or an open, not {reflect.kind!r}")
    within("the reflect's offset", reflect.offset, -MAX_LENGTH, MAX_LENGTH, "mm", MM)


def check_load(load: LoadInput) -> None:
    if load.resistance is not None:
        within("the load's resistance", load.resistance, 1, 1000, "ohm")


def check_geometry(section: LineGeometry) -> None:
    sizes = astuple(section)[:5]
    if not all(map(math.isfinite, sizes)) or min(sizes) < 0:
        raise InputError("the cross-section's sizes must be numbers, and none may be negative")
    if not (section.width and section.height and section.conductivity):
        raise InputError("the cross-section's width, height and conductivity must be above zero")


def check_networks(inputs: Sequence[Input]) -> None:
    """Refuse what is not a finite two-port on the first one's frequency grid and reference impedance."""
    first = inputs[0]
    frequency = first.network.f
    if not frequency.size or frequency[0] <= 0 or (np.diff(frequency) <= 0).any():
        raise InputError(f"{first.name}: the frequencies must be above zero and rise")
    for each in inputs:
        network = each.network
        if network.nports != 2:
            raise InputError(f"{each.name}: a {network.nports}-port, where a two-port is needed")
        if network.f.shape != frequency.shape or not np.allclose(network.f, frequency, rtol=1e-9, atol=0):
            raise InputError(
                f"{each.name}: its frequencies differ from those of {first.name}; see align_grids"
            )
        if not np.allclose(network.z0, first.network.z0):
            raise InputError(f"{each.name}: its reference impedance differs from that of {first.name}")
        finite = np.isfinite(network.s).all(axis=(1, 2))
        if not finite.all():
            raise InputError(f"{each.name}: not a number at {frequency[finite.argmin()] / GHZ:g} GHz")
        if isinstance(each, LineInput | DutInput) and not (
            network.s[:, 1, 0].any() and network.s[:, 0, 1].any()
        ):
            raise InputError(f"{each.name}: S21 or S12 is zero throughout, so it is not a line")
