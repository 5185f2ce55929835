"""What `verify` answers first: what a built kit gives, and whether to build."""

import math

from striplab.core.text import band_words, listed
from striplab.core.units import SYSTEM_IMPEDANCE
from striplab.report.parts import Summary, Tone, number, percent
from striplab.report.sections.verdict import (
    basis,
    estimator_at_fault,
    grouped_advice,
    headline,
    interval_too_wide,
    margin_sentences,
    requirement_names,
)
from striplab.results.kinds import Verification
from striplab.results.records import DutRecord, Extracted


def summary(record: Verification) -> Summary:
    in_3d = record.simulation.quality is not None
    tone, sentence = headline(record, "The kit" if in_3d else "In the circuit model, the kit")
    details = [*([basis(record)] if record.strips else []), *([_about_the_mesh(record)] if in_3d else [])]
    details += [record.return_loss.sentence] if record.return_loss else []
    advice = grouped_advice(record, lambda dut: _advise(record, dut))
    if not in_3d:
        advice.append("Before you cut a board, verify it in 3D: leave out `--solver circuit`.")
    elif record.simulation.quality == "draft":
        advice.append("Draft quality is for a first look. Run at `--quality normal` before you act on it.")
    details += margin_sentences(record)
    built = record.as_built
    lead = [built.expectation, built.explanation] if built else []
    answers = {
        "Build it?": _whether_to_build(record, tone),
        "Over what band?": _band(record),
        "How well?": _how_well(record),
    }
    return Summary(tone, sentence, details, advice, [each for each in answers.items() if each[1]], lead)


def _whether_to_build(record: Verification, tone: Tone) -> str:
    if not record.passed:
        return "No, not as it is." if tone == "fail" else "Not yet: it is not proven."
    if not record.is_ready:
        return "Not yet: this is only a first look."
    conditions = []
    if record.as_built and not any(each.name == "built_residual" for each in record.requirements or ()):
        conditions.append(
            f"if a residual of {number(math.ceil(record.as_built.p90_db), '.0f', 'dB')} is enough for you"
        )
    if record.marginal:
        conditions.append(f"if you accept a marginal {listed(requirement_names(record.marginal))}")
    if len(record.warnings) > len(record.marginal):
        conditions.append("once you have read the warnings")
    return f"Yes, {listed(conditions)}." if conditions else "Yes."


def _band(record: Verification) -> str:
    if record.calibrates_ghz is None:
        return ""
    words = band_words(record.calibrates_ghz)
    if record.requirements:
        return f"It meets its requirements {words}."
    return f"Its lines are usable {words}. With no [requirements], only the design frequency is judged."


def _how_well(record: Verification) -> str:
    worst: dict[str, float] = {
        each.name: each.worst for each in record.requirements or () if each.verdict != "not judged"
    }
    if record.return_loss:
        worst["return_loss"] = record.return_loss.worst_db
    # Lines of another impedance reflect by design.
    matched = (record.line.z0_ohm == SYSTEM_IMPEDANCE).all()
    return_loss = "return loss" if matched else f"return loss on the {SYSTEM_IMPEDANCE:g} Ω connectors"
    parts = [
        f"{words} {number(worst[name], '.1f', 'dB')}"
        for name, words in (("residual", "residual error"), ("return_loss", return_loss))
        if name in worst
    ]
    if record.strips and all(map(record.trusts, record.strips)):
        furthest = percent(max(abs(dut.deviation) for dut in record.strips), ".1f")
        parts.append(f"impedances within {furthest} {record.where}")
    return f"If built exactly, at worst: {', '.join(parts)}." if parts else ""


def _about_the_mesh(record: Verification) -> str:
    mesh = (
        "The mesh was refined step by step, and its remaining error is in each verdict's interval."
        if record.convergence
        else (
            "Each verdict's interval holds only a typical allowance for the mesh: `--converge` measures "
            "its error."
        )
    )
    return f"Simulated in 3D with the connectors, at {record.simulation.quality} quality. {mesh}"


def _advise(record: Extracted, dut: DutRecord) -> str:
    advice = estimator_at_fault(record, dut)
    if advice:
        return advice
    if dut.verdict == "fail":
        side = "high, so widen" if dut.zl_ohm > dut.target_ohm else "low, so narrow"
        return f"the reading is {side} the strip. `striplab tune` finds the width by simulation."
    if not interval_too_wide(dut):
        return (
            "the interval straddles a limit, so the DUT may be in or out. `striplab tune` moves the reading "
            "to the middle of the allowed range."
        )
    if (dut.numerical_uncertainty_ohm or 0) > dut.uncertainty_ohm / 2:
        return "the interval is wider than the tolerance, mostly from the mesh. Use a finer `--quality`."
    return (
        "the interval is wider than the tolerance, so no width could pass. Add a longer line, make the DUT "
        "nearer a quarter wave, or widen the kit's `tolerance`."
    )
