"""What `tolerance` and `sweep` add to their results. The fields are the keys of result.json."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, get_args

from striplab.kits.tolerances import Source, Tolerances
from striplab.results.codec import Number, Numbers, Positive, Share
from striplab.results.kinds import KitInputs, Simulated, SolverRecord
from striplab.results.records import Reason, Record, Spans, Verdict, reads_as_a_ratio, require

Change = Literal["dut_width", "line_width", "width", "height", "er", "copper", "dut_length", "feed_length"]


@dataclass(frozen=True, kw_only=True)
class ToleranceInputs(KitInputs):
    """``origins`` say where each tolerance comes from.

    Older results have no ``connector_at_ghz``, and state the connector's at the design frequency.
    """

    tolerances: Tolerances
    trials: int
    seed: int
    corners: bool
    origins: Mapping[str, str] | None = None
    connector_at_ghz: Positive | None = None


@dataclass(frozen=True, kw_only=True)
class Histogram:
    edges_ohm: Numbers
    counts: Numbers

    def __post_init__(self) -> None:
        require(self.edges_ohm.size == self.counts.size + 1 > 1, "there must be one more edge than counts")


@dataclass(frozen=True, kw_only=True)
class Contribution:
    source: Source
    sigma_ohm: Number
    share: Share


@dataclass(frozen=True, kw_only=True)
class SensitivityRecord:
    """Slopes ``per`` % or mm: of the reading in Ω, and as fractions of the true strip and the true Z0."""

    change: Change
    per: str
    reading_ohm: float
    strip: float
    z0: float


@dataclass(frozen=True, kw_only=True)
class DutSpread:
    name: str
    mean_ohm: float
    sigma_ohm: float
    interval_ohm: tuple[float, float]
    histogram: Histogram
    yield_: Share
    yield_interval: tuple[Share, Share]
    yield_if_centred: Share
    strip_sigma: float
    contributions: tuple[Contribution, ...]
    sensitivities: tuple[SensitivityRecord, ...]

    def __post_init__(self) -> None:
        require(len(self.contributions) == len(get_args(Source)), "a source's contribution is missing")


@dataclass(frozen=True, kw_only=True)
class Corner:
    dut: str
    side: str
    signs: Mapping[str, int]
    predicted_ohm: float
    zl_ohm: float
    trusted: bool
    verdict: Verdict
    reasons: tuple[Reason, ...] = ()

    @property
    def readable(self) -> bool:
        return self.trusted or reads_as_a_ratio(self.dut, self.reasons)


@dataclass(frozen=True, kw_only=True)
class ResidualSpread:
    """The residual error of built kits in dB: at each of a few frequencies, and each kit's worst of those."""

    at_ghz: Numbers
    median_db: Numbers
    percentile_95_db: Numbers
    worst_median_db: Number
    worst_95_db: Number
    limit_db: Number
    yield_: Share
    trials: int
    largest_source: Source | Literal["definition"]

    def __post_init__(self) -> None:
        require(
            self.at_ghz.size == self.median_db.size == self.percentile_95_db.size > 0, "a value is missing"
        )


@dataclass(frozen=True, kw_only=True)
class Spread:
    """``yield_`` is that of the DUTs alone, if any. ``overall_yield`` counts the requirements too."""

    anchored: bool
    corners: tuple[Corner, ...] = ()
    yield_: Share | None
    yield_interval: tuple[Share, Share] | None
    z0_sigma: float
    duts: tuple[DutSpread, ...]
    residual: ResidualSpread | None = None
    requirement_yields: Mapping[str, Share] | None = None
    overall_yield: Share | None = None
    z0_yield: Share | None = None


@dataclass(frozen=True, kw_only=True)
class ToleranceStudy(Simulated):
    inputs: ToleranceInputs
    spread: Spread

    def __post_init__(self) -> None:
        super().__post_init__()
        read = {dut.name for dut in self.strips if dut.zl_ohm > 0}
        require(read >= {dut.name for dut in self.spread.duts}, "spread has a DUT with no nominal reading")


@dataclass(frozen=True, kw_only=True)
class SweepInputs(KitInputs):
    key: str
    values: tuple[str, ...]
    redesign: bool


@dataclass(frozen=True, kw_only=True)
class SweptDut:
    name: str
    target_ohm: Positive
    tolerance: Number | None
    zl_ohm: float
    trusted: bool
    verdict: Verdict
    width_mm: float
    holds_ghz: Spans | None = None


@dataclass(frozen=True, kw_only=True)
class SweepPoint:
    """``value`` is as it would be typed. If it is a number, ``number`` and ``unit`` are its parts."""

    value: str
    number: Number | None
    unit: str
    estimator: str
    design_frequency_ghz: float
    passed: bool
    reasons: tuple[Reason, ...] = ()
    eps_eff: float
    return_loss_db: float
    duts: tuple[SweptDut, ...]
    calibrates_ghz: Spans | None = None
    holds_ghz: Spans | None = None

    def reading(self, dut: SweptDut) -> float:
        """Return Re ZL, or NaN if it says nothing even of the ratio to the lines."""
        return dut.zl_ohm if dut.trusted or reads_as_a_ratio(dut.name, self.reasons) else math.nan


@dataclass(frozen=True, kw_only=True)
class SweepRecord:
    key: str
    keeps_copper: bool
    redraws: bool = False
    points: tuple[SweepPoint, ...]

    def __post_init__(self) -> None:
        require(len({len(point.duts) for point in self.points}) == 1, "every point must have the same DUTs")


@dataclass(frozen=True, kw_only=True)
class ParameterSweep(Record):
    """It has no frequency axis, so the lists that run over one are empty."""

    inputs: SweepInputs
    simulation: SolverRecord
    sweep: SweepRecord
