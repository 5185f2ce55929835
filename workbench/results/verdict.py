"""The one rule by which every command judges an impedance, and a kit."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from striplab.core.arrays import Flags, spans
from striplab.extraction.zl.measured_z0 import MeasuredZ0
from striplab.results.records import (
    BAD_STANDARD,
    LINES_OFF,
    NOT_AS_DESIGNED,
    UNMET,
    WRONG_Z0,
    DutRecord,
    Extracted,
    Reason,
    Verdict,
)

_Judged = TypeVar("_Judged", bound=Extracted)

_NO_GAMMA = (
    "the reference lines give no γ where ZL is read. Add a line that differs from the thru by about a "
    "quarter wave there; `striplab new` plans a set."
)


def judge(
    value: float, target: float, tolerance: float, *, reliable: bool, uncertainty: float = 0.0
) -> Verdict:
    """Return whether ``value`` ± ``uncertainty`` lies within ``tolerance`` (a fraction) of ``target``.

    An interval that straddles the limit is inconclusive, and so is a missing or unreliable value.
    """
    if not reliable or not math.isfinite(value + uncertainty):
        return "inconclusive"
    error, limit = abs(value - target), tolerance * abs(target)
    if error + uncertainty <= limit:
        return "pass"
    return "fail" if error - uncertainty > limit else "inconclusive"


def judged(record: _Judged, tolerance: float, objections: Iterable[Reason] = ()) -> _Judged:
    """Return the record with each DUT's verdict, the kit's, and the reasons for them.

    A kit passes if every DUT does, its lines work where ZL is read, and nothing else stands against it.
    """
    names = tuple(dut.name for dut in record.strips)
    of_lines = [] if record.lines_work else [Reason(cause="lines", duts=names, text=_no_gamma(record))]
    reasons = _first_for_each([*objections, *reasons_of(record), *of_lines])
    doubted = {name for reason in reasons for name in reason.duts}

    def with_verdict(dut: DutRecord) -> DutRecord:
        trusted = dut.name not in doubted
        verdict = judge(
            dut.zl_ohm, dut.target_ohm, tolerance, reliable=trusted, uncertainty=dut.uncertainty_ohm
        )
        dut = replace(dut, verdict=verdict, tolerance=tolerance, trusted=trusted)
        return replace(dut, holds_ghz=spans(record.frequency_ghz, _holds(record, dut)))

    record = record.with_strips(with_verdict)
    passed = not reasons and all(dut.verdict == "pass" for dut in record.strips)
    ghz, band = record.frequency_ghz, record.calibrates_ghz
    band = spans(ghz, record.line.reliable) if band is None else band
    calibrates = np.zeros(ghz.size, dtype=bool)
    for low, high in band:
        calibrates |= (low <= ghz) & (ghz <= high)
    holds = np.all([calibrates, *(_holds(record, dut) for dut in record.strips)], axis=0)
    return replace(record, passed=passed, reasons=reasons, calibrates_ghz=band, holds_ghz=spans(ghz, holds))


def _holds(record: Extracted, dut: DutRecord) -> Flags:
    """Return where a DUT would pass, if it were read there."""
    error = np.abs(dut.zl[record.estimator].real - dut.target_ohm)
    uncertainty = dut.zl_uncertainty_ohm[record.estimator] + (dut.numerical_uncertainty_ohm or 0.0)
    return record.reliable_points(dut) & (error + uncertainty <= (dut.tolerance or 0.0) * dut.target_ohm)


def misread_duts(record: Extracted, scale: float, tolerance: float) -> list[DutRecord]:
    """Return the DUTs that read on target, but miss it if the true Z0 is ``scale`` times the kit's."""
    return [
        dut
        for dut in record.strips
        if abs(dut.deviation) <= tolerance < abs(scale * dut.zl_ohm / dut.target_ohm - 1)
    ]


def with_z0_error(record: _Judged, z0: MeasuredZ0) -> _Judged:
    """Return a record whose DUTs were read against a measured Z0, with its interval in theirs."""
    return record.with_strips(lambda dut: _widened(dut, z0.interval / z0.ohm))


def _widened(dut: DutRecord, share: float) -> DutRecord:
    readings = {
        name: replace(each, uncertainty_ohm=math.hypot(each.uncertainty_ohm, share * each.zl_ohm))
        for name, each in dut.readings.items()
    }
    return replace(
        dut,
        uncertainty_ohm=math.hypot(dut.uncertainty_ohm, share * dut.zl_ohm),
        readings=readings,
        zl_uncertainty_ohm={
            name: np.hypot(each, share * dut.zl[name].real) for name, each in dut.zl_uncertainty_ohm.items()
        },
    )


def overall(passed: bool | None, verdicts: Iterable[Verdict], reasons: Iterable[Reason] | None) -> Verdict:
    """Return a kit's verdict in one word. It fails only if a DUT, a requirement or a standard is known to."""
    fails = "fail" in verdicts or any(
        reason.cause in (UNMET, BAD_STANDARD, LINES_OFF, NOT_AS_DESIGNED) for reason in reasons or ()
    )
    return "pass" if passed else "fail" if fails else "inconclusive"


def reasons_of(record: Extracted) -> tuple[Reason, ...]:
    """Return a record's reasons or, if it has none recorded, what its extraction shows of them."""
    if record.reasons is not None:
        return record.reasons
    doubts = ((dut, _why_unreliable(record, dut)) for dut in record.strips if not record.trusts(dut))
    return _first_for_each(Reason(cause=cause, duts=(dut.name,), text=text) for dut, (cause, text) in doubts)


def _no_gamma(record: Extracted) -> str:
    """Measured lines that work nowhere are seldom just too alike."""
    if record.assumptions and not record.line.reliable.any():
        return "the reference lines give no reliable γ. The first warning says why."
    return _NO_GAMMA


def _why_unreliable(record: Extracted, dut: DutRecord) -> tuple[str, str]:
    if dut.mistake:
        return "mistake", dut.mistake
    if dut.doubt:
        return "shape", f"not a uniform line, since {dut.doubt}. Use its S21, or a longer, uniform strip."
    if dut.readings[record.estimator].reliable:
        return "unrecorded", "its reading is not trusted. The warnings say why."
    if not record.lines_work:
        return "lines", _no_gamma(record)
    if record.estimator == "step-corrected":
        return "fit", "the fit of a line between two steps does not hold. Widen the band, or use own-gamma."
    return "length", (
        "too short, too near a multiple of a half wave, resonant or too noisy where ZL is read. "
        "Make it about a quarter wave long there, or read it at another frequency."
    )


def _first_for_each(reasons: Iterable[Reason]) -> tuple[Reason, ...]:
    """Keep each DUT's first reason, and join those that say the same. A wrong Z0 is the last resort."""
    found: dict[tuple[str, str], list[str]] = {}
    for reason in sorted(reasons, key=lambda each: each.cause == WRONG_Z0):
        new = [name for name in reason.duts if not any(name in names for names in found.values())]
        if new or not reason.duts:
            found.setdefault((reason.cause, reason.text), []).extend(new)
    return tuple(Reason(cause=cause, duts=tuple(names), text=text) for (cause, text), names in found.items())
