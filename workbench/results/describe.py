"""An extraction as the record of a result."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from striplab.core.arrays import Complexes, Floats, spread_indices
from striplab.core.units import DB_PER_CM, DEG_PER_CM, GHZ, MM
from striplab.extraction.diagnoses import about_headline
from striplab.extraction.outputs import (
    DutResult,
    Extraction,
    Impedance,
    LineResult,
    OwnImpedance,
    Reading,
    Rlgc,
    StepFit,
    SubstrateFit,
    TrlResult,
)
from striplab.results.records import (
    DeviceRecord,
    DutRecord,
    Extracted,
    Gamma,
    LineRecord,
    MeasuredZ0Record,
    NetworkRecord,
    ReadingRecord,
    RlgcCurves,
    StepRecord,
    SubstrateRecord,
    TrlRecord,
)
from striplab.results.verdict import reasons_of
from striplab.synthesis.conditioning import Estimator

# Whole S-matrices are kept for plots only; the Touchstone files hold every point.
MOST_PLOTTED_POINTS = 1001

_UM, _SIZES = 1e-6, ("roughness", "over_etch", "height")


def describe(extraction: Extraction, kind: str, design_frequency: float | None) -> Extracted:
    """Return the record, not yet judged. ZL is read nearest ``design_frequency``, or else as the median."""
    frequency, trl = extraction.frequency, extraction.trl
    index = None if design_frequency is None else extraction.nearest_point(design_frequency)
    about_duts = (
        text for dut in extraction.duts for text in about_headline(dut, extraction.estimator, index)
    )
    devices = (
        DeviceRecord(name=each.name, s21=each.s21, s12=each.s12, reliable=each.reliable)
        for each in extraction.devices
    )
    record = Extracted(
        kind=kind,
        passed=None,
        warnings=(*extraction.warnings, *about_duts),
        assumptions=extraction.assumptions or None,
        checks=extraction.checks or None,
        left_out=extraction.left_out or None,
        estimator=extraction.estimator,
        design_frequency_ghz=None if index is None else float(frequency[index] / GHZ),
        frequency_ghz=frequency / GHZ,
        line=_line(frequency, extraction.line, extraction.own_impedance),
        duts=(
            *(_dut(dut, extraction.estimator, index, extraction.line.z0) for dut in extraction.duts),
            *devices,
        ),
        substrate=_substrate(extraction.substrate) if extraction.substrate else None,
        trl=_trl(frequency, trl) if trl else None,
        standards=tuple(_plotted(each.name, frequency, each.s, each.kind) for each in extraction.standards),
    )
    return replace(record, reasons=reasons_of(record))


def own_impedance_keys(own: OwnImpedance) -> dict[str, Any]:
    """Return the fields that ``LinesWithZ0`` adds."""
    found, thru = own.measured, own.thru
    return {
        "measured_z0": found
        and MeasuredZ0Record(ohm=found.ohm, interval_ohm=found.interval, at_ghz=found.frequency / GHZ),
        "why_no_z0": own.why_not,
        "whole_thru": None if thru is None else _plotted("thru", thru.f, thru.s),
    }


def _line(frequency: Floats, line: LineResult, own: OwnImpedance) -> LineRecord:
    with np.errstate(all="ignore"):
        eps_uncertainty = 2 * line.eps_eff * line.beta_uncertainty / np.abs(line.gamma.imag)
    return LineRecord(
        eps_eff=line.eps_eff,
        alpha_db_per_cm=line.gamma.real * DB_PER_CM,
        beta_deg_per_cm=line.gamma.imag * DEG_PER_CM,
        reliable=line.reliable,
        z0_ohm=line.z0,
        noise=line.noise,
        uncertainty=Gamma(
            eps_eff=eps_uncertainty,
            alpha_db_per_cm=line.alpha_uncertainty * DB_PER_CM,
            beta_deg_per_cm=line.beta_uncertainty * DEG_PER_CM,
        ),
        rlgc=_rlgc(Rlgc.of_line(frequency, line.gamma, line.z0)),
        **own_impedance_keys(own),
    )


def _dut(dut: DutResult, estimator: Estimator, index: int | None, z0: Floats) -> DutRecord:
    impedances: Mapping[str, Impedance] = {str(name): each for name, each in dut.impedances.items()}
    readings = {name: _reading(each.at(index)) for name, each in impedances.items()}
    return DutRecord(
        name=dut.name,
        target_ohm=dut.source.impedance,
        length_mm=dut.source.inserted_length / MM,
        zl_ohm=readings[estimator].zl_ohm,
        uncertainty_ohm=readings[estimator].uncertainty_ohm,
        verdict="inconclusive",
        tolerance=None,
        readings=readings,
        doubt=dut.doubt,
        mistake=dut.mistake,
        other_root_ohm=float(np.median(z0)) ** 2 / (readings[estimator].zl_ohm or np.nan),
        step_fit=_step_fit(dut.step_fit) if dut.step_fit else None,
        s21=dut.s21,
        s12=dut.s12,
        reliable=impedances[estimator].reliable,
        zl={name: each.zl for name, each in impedances.items()},
        zl_reliable={name: each.reliable for name, each in impedances.items()},
        zl_uncertainty_ohm={name: each.uncertainty for name, each in impedances.items()},
        eps_eff=dut.eps_eff,
        alpha_db_per_cm=dut.gamma.real * DB_PER_CM,
        electrical_length_deg=np.degrees(dut.electrical_length),
        feed_sensitivity_ohm_per_mm=dut.feed_sensitivity * MM,
        rlgc=_rlgc(dut.rlgc),
    )


def _reading(reading: Reading) -> ReadingRecord:
    return ReadingRecord(zl_ohm=reading.value, uncertainty_ohm=reading.uncertainty, reliable=reading.reliable)


def _rlgc(rlgc: Rlgc) -> RlgcCurves:
    return RlgcCurves(
        r_ohm_per_m=rlgc.resistance,
        l_h_per_m=rlgc.inductance,
        g_s_per_m=rlgc.conductance,
        c_f_per_m=rlgc.capacitance,
    )


def _step_fit(fit: StepFit) -> StepRecord:
    return StepRecord(
        inductance_ph=fit.inductance * 1e12,
        capacitance_ff=fit.capacitance * 1e15,
        residual=fit.residual,
        top_frequency_ghz=fit.top_frequency / GHZ,
        good=fit.good,
        members=fit.members,
    )


def _substrate(fit: SubstrateFit) -> SubstrateRecord:
    return SubstrateRecord(
        er=fit.substrate.er,
        tand=fit.substrate.tand,
        measured_at_ghz=fit.substrate.measured_at / GHZ,
        beta_residual=fit.beta_residual,
        alpha_residual=fit.alpha_residual,
        z0_ohm=fit.z0,
        eps_eff=fit.eps_eff,
        alpha_db_per_cm=fit.alpha * DB_PER_CM,
        roughness_um=fit.substrate.roughness / _UM,
        over_etch_um=fit.line.stackup.over_etch / _UM,
        height_um=fit.substrate.height / _UM,
        fitted=tuple(f"{key}_um" if key in _SIZES else key for key in fit.told),
        intervals=dict(
            (f"{key}_um", (low / _UM, high / _UM)) if key in _SIZES else (key, (low, high))
            for key, (low, high) in fit.intervals.items()
        ),
    )


def _trl(frequency: Floats, trl: TrlResult) -> TrlRecord:
    return TrlRecord(
        method=trl.method,
        reference_plane="the middle of the thru",
        reflect=None if trl.reflect is None else _plotted(trl.reflect.name, frequency, trl.reflect.s),
        networks=tuple(_plotted(name, frequency, each.s) for name, each in trl.networks.items()),
        s21_difference=trl.differences,
        reliable=trl.solution.reliable,
    )


def _plotted(name: str, frequency: Floats, s: Complexes, kind: str | None = None) -> NetworkRecord:
    kept = spread_indices(frequency.size, MOST_PLOTTED_POINTS)
    (s11, s12), (s21, s22) = np.moveaxis(s[kept], 0, -1)
    return NetworkRecord(
        name=name, kind=kind, frequency_ghz=frequency[kept] / GHZ, s11=s11, s21=s21, s12=s12, s22=s22
    )
