"""What every result holds, and what one with an extraction adds. The fields are the keys of result.json.

A record checks on creation what its types cannot say, so whatever reads one need not.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from importlib.metadata import version
from typing import Any, Literal, Self, TypeVar

import numpy as np

from striplab.core.arrays import Flags, Floats
from striplab.core.errors import InputError
from striplab.core.text import listed
from striplab.core.units import GHZ
from striplab.extraction.checks.outcome import StandardCheck
from striplab.extraction.zl.measured_z0 import MeasuredZ0
from striplab.results.calibration import AsBuilt, RequirementRecord, VnaSheet
from striplab.results.codec import ComplexCurve, Curve, FlagCurve, Number, Numbers, Positive
from striplab.results.standards import DefinitionRecord, FixtureRecord
from striplab.synthesis.conditioning import ESTIMATORS, Estimator

SCHEMA = 1

Verdict = Literal["pass", "fail", "inconclusive"]
# The first and last frequency of each, in GHz.
Spans = tuple[tuple[Number, Number], ...]
_Record = TypeVar("_Record", bound="Record")


def require(condition: object, what: str) -> None:
    if not condition:
        raise InputError(what)


@dataclass(frozen=True, kw_only=True)
class Reason:
    """Why these DUTs' readings are not trusted or, if it names none, why the kit cannot pass.

    ``cause`` is one word for programs. ``text`` is a clause for people, and ends in the remedy.
    """

    cause: str
    duts: tuple[str, ...] = ()
    text: str

    @property
    def sentence(self) -> str:
        if self.duts:
            return f"{listed(self.duts)}: {self.text}"
        # A check's text may start with a standard's name, which keeps its case.
        return (
            self.text if self.cause in (BAD_STANDARD, UNMEASURED) else self.text[:1].upper() + self.text[1:]
        )


# The cause of Gerbers that lack a part of the kit's ground.
NOT_AS_DESIGNED = "drawing"
# The cause of a reading that is sound as a ratio to the lines, which are themselves off their impedance.
WRONG_Z0 = "z0"
# The cause of lines that are measured to be out of tolerance.
LINES_OFF = "impedance"
# The cause of a requirement that is known to be missed.
UNMET = "requirement"
# The cause of a measured standard that fails its check.
BAD_STANDARD = "standard"
# The cause of a part of the band that was not measured.
UNMEASURED = "unmeasured"


def check_reasons(checks: Iterable[StandardCheck]) -> tuple[Reason, ...]:
    return tuple(Reason(cause=BAD_STANDARD, text=each.text) for each in checks if each.verdict == "fail")


def reads_as_a_ratio(name: str, reasons: Iterable[Reason] | None) -> bool:
    """Return whether the lines' impedance is all that stands against a DUT's reading."""
    return [each.cause for each in reasons or () if name in each.duts] == [WRONG_Z0]


@dataclass(frozen=True, kw_only=True)
class Gamma:
    eps_eff: Curve
    alpha_db_per_cm: Curve
    beta_deg_per_cm: Curve


@dataclass(frozen=True, kw_only=True)
class ReliableGamma(Gamma):
    reliable: FlagCurve


@dataclass(frozen=True, kw_only=True)
class NetworkRecord:
    """A two-port, thinned for plotting."""

    name: str
    kind: str | None = None
    frequency_ghz: Numbers
    s11: ComplexCurve
    s21: ComplexCurve
    s12: ComplexCurve
    s22: ComplexCurve

    def __post_init__(self) -> None:
        _require_sweep(self.frequency_ghz)


@dataclass(frozen=True, kw_only=True)
class MeasuredZ0Record:
    """The lines' own impedance, and the half-width of its 95 % interval.

    With a kit it is also carried to the design frequency, by the line model, and judged there.
    """

    ohm: Positive
    interval_ohm: Number
    at_ghz: Positive
    at_design_ohm: Positive | None = None
    at_design_interval_ohm: Number | None = None
    verdict: Verdict | None = None

    @property
    def words(self) -> str:
        return str(MeasuredZ0(self.ohm, self.interval_ohm, self.at_ghz * GHZ))


@dataclass(frozen=True, kw_only=True)
class LinesWithZ0(ReliableGamma):
    """``whole_thru`` is the measured thru with its points outside the band, unless it is raw."""

    # Not keyword-only, so that it is written as null where there is none.
    measured_z0: MeasuredZ0Record | None = field(default=None, kw_only=False)
    why_no_z0: str | None = None
    whole_thru: NetworkRecord | None = None


@dataclass(frozen=True, kw_only=True)
class RlgcCurves:
    r_ohm_per_m: Curve
    l_h_per_m: Curve
    g_s_per_m: Curve
    c_f_per_m: Curve


@dataclass(frozen=True, kw_only=True)
class StageCurves:
    """A quantity by the closed form, then simulated: as designed, as built, and on the fitted material."""

    design: Curve
    simulation: Curve
    as_built: Curve
    fitted: Curve


@dataclass(frozen=True, kw_only=True)
class Breakdown:
    """One quantity from design to measurement, and what explains the difference. NaN is unreliable."""

    design: float
    simulation: float
    as_built: float
    fitted: float
    measured: float
    difference: float
    dimensions: float
    material: float
    unexplained: float
    curves: StageCurves


@dataclass(frozen=True, kw_only=True)
class ImpliedWidth:
    design: float
    as_built: float
    implied: float
    excess: float
    uncertainty: float


@dataclass(frozen=True, kw_only=True)
class LineBreakdown:
    eps_eff: Breakdown
    alpha_db_per_cm: Breakdown


@dataclass(frozen=True, kw_only=True)
class DutBreakdown:
    zl_ohm: Breakdown
    width_mm: ImpliedWidth


@dataclass(frozen=True, kw_only=True)
class LineRecord(LinesWithZ0):
    z0_ohm: Curve
    noise: Curve
    uncertainty: Gamma
    rlgc: RlgcCurves
    comparison: LineBreakdown | None = None

    def __post_init__(self) -> None:
        require((self.z0_ohm > 0).all(), "z0_ohm must be above zero")


@dataclass(frozen=True, kw_only=True)
class ReadingRecord:
    zl_ohm: float
    uncertainty_ohm: float
    reliable: bool


@dataclass(frozen=True, kw_only=True)
class StepRecord:
    inductance_ph: float
    capacitance_ff: float
    residual: float
    top_frequency_ghz: float
    good: bool
    members: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class DeviceRecord:
    name: str
    s21: ComplexCurve
    s12: ComplexCurve
    reliable: FlagCurve


@dataclass(frozen=True, kw_only=True)
class DutRecord:
    """``trusted`` is ``None`` until it is judged, as is ``holds_ghz``, where its ZL would pass.

    The mappings go by estimator.
    """

    name: str
    target_ohm: Positive
    length_mm: float
    zl_ohm: float
    uncertainty_ohm: float
    verdict: Verdict
    tolerance: Number | None
    readings: Mapping[str, ReadingRecord]
    doubt: str | None
    step_fit: StepRecord | None
    s21: ComplexCurve
    s12: ComplexCurve
    reliable: FlagCurve
    zl: Mapping[str, ComplexCurve]
    zl_reliable: Mapping[str, FlagCurve]
    zl_uncertainty_ohm: Mapping[str, Curve]
    eps_eff: Curve
    alpha_db_per_cm: Curve
    electrical_length_deg: Curve
    feed_sensitivity_ohm_per_mm: Curve
    rlgc: RlgcCurves
    mistake: str | None = None
    other_root_ohm: float | None = None
    numerical_uncertainty_ohm: float | None = None
    trusted: bool | None = None
    holds_ghz: Spans | None = None
    comparison: DutBreakdown | None = None

    def __post_init__(self) -> None:
        tables = self.readings, self.zl, self.zl_reliable, self.zl_uncertainty_ohm
        require(all(name in each for each in tables for name in ESTIMATORS), "an estimator is missing")
        require(not self.uncertainty_ohm < 0, "uncertainty_ohm must not be negative")

    @property
    def deviation(self) -> float:
        """Of the reading from its target, as a fraction."""
        return self.zl_ohm / self.target_ohm - 1


@dataclass(frozen=True, kw_only=True)
class SubstrateRecord:
    er: float
    tand: float
    measured_at_ghz: float
    beta_residual: float
    alpha_residual: float
    z0_ohm: Curve
    eps_eff: Curve
    alpha_db_per_cm: Curve
    roughness_um: float | None = None
    over_etch_um: float | None = None
    height_um: float | None = None
    fitted: tuple[str, ...] | None = None
    intervals: Mapping[str, tuple[float, float]] | None = None


@dataclass(frozen=True, kw_only=True)
class TrlRecord:
    method: str
    reference_plane: str
    reflect: NetworkRecord | None
    networks: tuple[NetworkRecord, ...]
    s21_difference: Mapping[str, Curve]
    reliable: FlagCurve | None = None


def _require_sweep(ghz: Floats) -> None:
    require(ghz.size and ghz[0] > 0 and (np.diff(ghz) > 0).all(), "frequency_ghz must rise from above zero")


def _versions() -> dict[str, str]:
    return {name: version(name) for name in ("striplab", "numpy", "scipy", "scikit-rf")}


@dataclass(frozen=True, kw_only=True)
class Record:
    """What every result holds. ``reasons`` is ``None`` in those of the first release."""

    schema: int = SCHEMA
    kind: str
    versions: Mapping[str, str] = field(default_factory=_versions)
    name: str | None = None
    passed: bool | None
    reasons: tuple[Reason, ...] | None = None
    warnings: tuple[str, ...]
    inputs: Any = field(default_factory=dict)
    design_frequency_ghz: Positive | None
    frequency_ghz: Numbers
    line: ReliableGamma
    duts: tuple[DutRecord | DeviceRecord, ...]

    def extended(self, kind: type[_Record], /, **values: Any) -> _Record:
        """Return this record as one of a kind that has more fields."""
        return kind(**{each.name: getattr(self, each.name) for each in fields(self)} | values)

    def warning(self, *warnings: str) -> Self:
        """Return the record with more warnings, none of them twice."""
        return replace(self, warnings=tuple(dict.fromkeys([*self.warnings, *warnings])))


@dataclass(frozen=True, kw_only=True)
class Extracted(Record):
    """A result that holds an extraction.

    Once it is judged, the kit calibrates over ``calibrates_ghz``. Over ``holds_ghz`` every DUT holds too.
    ``method`` is the kit's, where that is not TRL.
    """

    estimator: Estimator
    line: LineRecord
    substrate: SubstrateRecord | None
    trl: TrlRecord | None
    standards: tuple[NetworkRecord, ...]
    assumptions: tuple[str, ...] | None = None
    left_out: tuple[str, ...] | None = None
    calibrates_ghz: Spans | None = None
    holds_ghz: Spans | None = None
    requirements: tuple[RequirementRecord, ...] | None = None
    vna_sheet: VnaSheet | None = None
    checks: tuple[StandardCheck, ...] | None = None
    as_built: AsBuilt | None = None
    method: str | None = None
    definitions: tuple[DefinitionRecord, ...] | None = None
    fixtures: tuple[FixtureRecord, ...] | None = None

    def __post_init__(self) -> None:
        _require_sweep(self.frequency_ghz)
        require(self.standards and self.standards[0].kind == "line", "standards must start with the thru")

    @property
    def strips(self) -> list[DutRecord]:
        """The entries of ``duts`` that have an impedance: all but the devices."""
        return [each for each in self.duts if isinstance(each, DutRecord)]

    @property
    def marginal(self) -> list[RequirementRecord]:
        return [each for each in self.requirements or () if each.marginal]

    @property
    def design_index(self) -> int | None:
        """The point at which ZL is read, or ``None`` where it is the median of the reliable points."""
        design = self.design_frequency_ghz
        return None if design is None else int(np.abs(self.frequency_ghz - design).argmin())

    @property
    def where(self) -> str:
        """Where ZL is read, in words."""
        design = self.design_frequency_ghz
        return "as the median of the reliable points" if design is None else f"at {design:g} GHz"

    @property
    def lines_work(self) -> bool:
        """Whether the reference lines give γ where ZL is read, if the kit needs them to."""
        if self.method and not self.strips:
            return True
        return not math.isnan(self.headline(self.frequency_ghz, self.line.reliable))

    @property
    def calibrates(self) -> Flags:
        """Where the calibration holds. Older results record only where the lines do."""
        return self.line.reliable if self.trl is None or self.trl.reliable is None else self.trl.reliable

    def dut(self, name: str) -> DutRecord:
        return next(each for each in self.strips if each.name == name)

    def with_strips(self, change: Callable[[DutRecord], DutRecord]) -> Self:
        return replace(
            self, duts=tuple(change(each) if isinstance(each, DutRecord) else each for each in self.duts)
        )

    def trusts(self, dut: DutRecord, estimator: str | None = None) -> bool:
        """Return whether a DUT's reading may be printed as a number."""
        reading = dut.readings[estimator or self.estimator]
        return dut.trusted is not False and reading.reliable and math.isfinite(reading.zl_ohm)

    def reliable_points(self, dut: DutRecord, estimator: str | None = None) -> Flags:
        """Return where a DUT's ZL holds: nowhere, if more than one point's conditioning is in doubt."""
        condemned = dut.trusted is False and dut.readings[self.estimator].reliable
        return dut.zl_reliable[estimator or self.estimator] & (not condemned)

    def headline(self, values: Floats, reliable: Flags) -> float:
        """Return a swept value where ZL is read, or NaN if it is unreliable there."""
        chosen = reliable & np.isfinite(values)
        if self.design_index is not None:
            chosen &= np.arange(chosen.size) == self.design_index
        return float(np.median(values[chosen])) if chosen.any() else math.nan
