"""The result of `calibrate`. The fields are the keys of result.json."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from striplab.core.arrays import spans, spread_indices
from striplab.core.files import file_stem
from striplab.core.units import DB_PER_CM, DEG_PER_CM, GHZ, MM
from striplab.extraction.calibration.solution import Solution
from striplab.extraction.calibration.standards import Standards
from striplab.extraction.checks.outcome import StandardCheck
from striplab.extraction.devices.correction import CorrectedDevice, parameter_names
from striplab.extraction.devices.passive import PassivePart
from striplab.extraction.gamma.propagation import effective_permittivity
from striplab.extraction.inputs import Input
from striplab.extraction.outputs import OwnImpedance
from striplab.results.calibrated.parts import PartRecord, impedance_path
from striplab.results.codec import ComplexCurve, Curve, FlagCurve, Numbers
from striplab.results.describe import own_impedance_keys
from striplab.results.records import LinesWithZ0, Reason, Record, Spans, check_reasons, require

# Curves are kept for plots only; the Touchstone files and their tables hold every point.
_MOST_POINTS, _FEWEST_POINTS, _POINTS_IN_ALL = 801, 101, 20_000


@dataclass(frozen=True, kw_only=True)
class CalibratedDevice:
    """``s`` and its 95 % ``radius`` go by parameter. The other figures are of every reliable point."""

    name: str
    file: str
    ports: int
    points: int
    unreliable_ghz: Spans
    median_radius: float
    largest_radius: float
    frequency_ghz: Numbers
    reliable: FlagCurve
    s: Mapping[str, ComplexCurve]
    radius: Mapping[str, Curve]
    part: PartRecord | None = None

    def __post_init__(self) -> None:
        require(
            self.frequency_ghz.size and self.s and self.s.keys() == self.radius.keys(), "a curve is missing"
        )


@dataclass(frozen=True, kw_only=True)
class CalibratedStandard:
    """A standard as it was measured, through the calibration. ``offset_mm`` is its length beyond the thru."""

    name: str
    kind: Literal["line", "reflect", "load"]
    offset_mm: float
    s11: ComplexCurve
    s22: ComplexCurve
    s21: ComplexCurve


@dataclass(frozen=True, kw_only=True)
class Calibrated(Record):
    """``line.reliable`` is where the calibration holds, and ``match_radius`` is the radius of a matched port.

    ``launch_radius`` and ``noise_radius`` are the 95 % radii of one launch's reflection and of the noise.
    ``earlier`` are the folder's devices that belong to an earlier calibration.
    """

    line: LinesWithZ0
    method: str
    reference_plane: str
    reference_impedance: str
    checks: tuple[StandardCheck, ...]
    assumptions: tuple[str, ...]
    unreliable_ghz: Spans
    match_radius: Curve
    launch_radius: Curve
    noise_radius: Curve
    standards: tuple[CalibratedStandard, ...]
    devices: tuple[CalibratedDevice, ...]
    earlier: tuple[str, ...]

    def __post_init__(self) -> None:
        require(self.frequency_ghz.size, "frequency_ghz is empty")
        require(self.passed == all(each.verdict != "fail" for each in self.checks), "passed denies a check")


def describe_calibration(
    solution: Solution,
    standards: Standards,
    devices: Sequence[tuple[CorrectedDevice, str]],
    *,
    parts: Mapping[str, PassivePart],
    name: str | None,
    plane: str,
    own_impedance: OwnImpedance,
    checks: tuple[StandardCheck, ...],
    warnings: tuple[str, ...],
    assumptions: tuple[str, ...],
    earlier: tuple[str, ...],
    inputs: Mapping[str, Any],
) -> Calibrated:
    """``devices`` come with their files' names."""
    shown = solution.at(spread_indices(solution.frequency.size, _MOST_POINTS))
    frequency, scatter = shown.frequency, shown.uncertainty.scatter
    gamma = np.full(frequency.size, complex(np.nan, np.nan)) if shown.gamma is None else shown.gamma
    reasons: tuple[Reason, ...] = check_reasons(checks)
    points = int(np.clip(_POINTS_IN_ALL // max(len(devices), 1), _FEWEST_POINTS, _MOST_POINTS))
    return Calibrated(
        kind="calibrate",
        name=name,
        passed=not reasons,
        reasons=reasons,
        warnings=warnings,
        inputs=inputs,
        design_frequency_ghz=None,
        frequency_ghz=frequency / GHZ,
        line=LinesWithZ0(
            eps_eff=effective_permittivity(frequency, gamma),
            alpha_db_per_cm=gamma.real * DB_PER_CM,
            beta_deg_per_cm=gamma.imag * DEG_PER_CM,
            reliable=shown.reliable,
            **own_impedance_keys(own_impedance),
        ),
        duts=(),
        method=solution.method,
        reference_plane=plane,
        reference_impedance=solution.impedance,
        checks=checks,
        assumptions=(*assumptions, *(said for each, _ in devices for said in each.assumptions)),
        unreliable_ghz=spans(solution.frequency / GHZ, ~solution.reliable),
        match_radius=shown.uncertainty.of_a_match,
        launch_radius=scatter.reflection,
        noise_radius=scatter.noise,
        standards=tuple(_standards(standards, shown)),
        devices=tuple(_device(each, file, points, parts.get(each.name)) for each, file in devices),
        earlier=earlier,
    )


def _standards(standards: Standards, solution: Solution) -> Iterator[CalibratedStandard]:
    points = np.searchsorted(standards.frequency, solution.frequency)

    def corrected(each: Input, kind: Literal["line", "reflect", "load"], offset: float) -> CalibratedStandard:
        s = solution.terms.correct(each.network.s[points])
        return CalibratedStandard(
            name=each.name, kind=kind, offset_mm=offset / MM, s11=s[:, 0, 0], s22=s[:, 1, 1], s21=s[:, 1, 0]
        )

    yield from (corrected(each, "line", each.length - standards.thru.length) for each in standards.lines)
    yield from (corrected(each, "reflect", each.offset) for each in standards.reflects)
    yield from (corrected(each, "load", 0.0) for each in standards.loads)


def _device(device: CorrectedDevice, file: str, most: int, part: PassivePart | None) -> CalibratedDevice:
    kept = spread_indices(device.frequency.size, most)
    names = parameter_names(len(device.sides))
    largest = device.radius[device.reliable].max(axis=(1, 2))
    return CalibratedDevice(
        name=device.name,
        file=file,
        ports=len(device.sides),
        points=device.frequency.size,
        unreliable_ghz=spans(device.frequency / GHZ, ~device.reliable),
        median_radius=float(np.median(largest)) if largest.size else np.nan,
        largest_radius=float(largest.max()) if largest.size else np.nan,
        frequency_ghz=device.frequency[kept] / GHZ,
        reliable=device.reliable[kept],
        s={name: device.s[kept, *place] for name, place in names.items()},
        radius={name: device.radius[kept, *place] for name, place in names.items()},
        part=PartRecord.of(part, impedance_path(file_stem(device.name)), most) if part else None,
    )
