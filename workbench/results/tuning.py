"""What `tune` adds to its result. The fields are the keys of result.json."""

from dataclasses import dataclass
from typing import Literal

from striplab.core.files import FilePath
from striplab.results.codec import Curve, Number, Positive
from striplab.results.kinds import KitInputs, Simulated
from striplab.results.records import require

Outcome = Literal["reached", "out of reach", "unsettled", "unreadable"]


@dataclass(frozen=True, kw_only=True)
class TuneInputs(KitInputs):
    max_simulations: int
    duts: tuple[str, ...] | None
    within: float


@dataclass(frozen=True, kw_only=True)
class TuneLaunchInputs(KitInputs):
    max_simulations: int
    launch: bool = True
    ring: bool


@dataclass(frozen=True, kw_only=True)
class TuneViasInputs(KitInputs):
    max_simulations: int
    vias: bool = True


@dataclass(frozen=True, kw_only=True)
class ViaTrial:
    """The counts for each side of a launch and each pad of a short, where ``None`` is a whole row.

    ``unmet`` names the requirements that fail, or pass only within the mesh's error.
    """

    launch_vias: int | None
    short_vias: int | None
    vias: int
    passed: bool
    unmet: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class TunedVias:
    """The first of the ``simulations`` is the kit as it came."""

    after: ViaTrial
    simulations: tuple[ViaTrial, ...]

    def __post_init__(self) -> None:
        require(self.simulations, "simulations is empty")


@dataclass(frozen=True, kw_only=True)
class WidthTrial:
    width_mm: Number
    zl_ohm: float
    strip_ohm: float
    reliable: bool


@dataclass(frozen=True, kw_only=True)
class TunedDut:
    name: str
    target_ohm: Positive
    outcome: Outcome
    trusted: bool
    before: WidthTrial
    after: WidthTrial
    simulations: tuple[WidthTrial, ...]


@dataclass(frozen=True, kw_only=True)
class LaunchSizes:
    pad_width_mm: Positive
    pad_length_mm: Positive
    taper_length_mm: Number
    setback_mm: Number
    ring_length_mm: Number
    gap_mm: Positive | None = None
    cutout_length_mm: Number = 0.0
    search_return_loss_db: float


@dataclass(frozen=True, kw_only=True)
class SearchedLaunch(LaunchSizes):
    trusted: bool


@dataclass(frozen=True, kw_only=True)
class LineMatch:
    name: str
    return_loss_db: Curve


@dataclass(frozen=True, kw_only=True)
class ConfirmedLaunch(LaunchSizes):
    return_loss_db: Number
    lines: tuple[LineMatch, ...]

    def __post_init__(self) -> None:
        require(self.lines, "lines is empty")


@dataclass(frozen=True, kw_only=True)
class TunedLaunch:
    """``found`` is the search's best. It is also ``after``, unless the finer mesh shows no gain."""

    before: ConfirmedLaunch
    found: ConfirmedLaunch
    after: ConfirmedLaunch
    search_quality: str
    confirmed_quality: str | None
    cell_mm: float
    probe_lengths_mm: tuple[float, ...]
    simulations: tuple[SearchedLaunch, ...]


@dataclass(frozen=True, kw_only=True)
class TuningRecord:
    """``kit`` is the new kit file's text, and ``file`` where it went."""

    reached: bool
    within: Positive | None = None
    duts: tuple[TunedDut, ...]
    launch: TunedLaunch | None
    vias: TunedVias | None = None
    file: FilePath | None
    kit: str

    def __post_init__(self) -> None:
        is_tuned = self.launch or self.vias or (self.duts and self.within)
        require(is_tuned, "neither a launch nor a DUT was tuned")


@dataclass(frozen=True, kw_only=True)
class Tuning(Simulated):
    tuning: TuningRecord

    def __post_init__(self) -> None:
        super().__post_init__()
        require(
            {dut.name for dut in self.tuning.duts} <= {dut.name for dut in self.strips},
            "a tuned DUT is not in duts",
        )
