"""The verdict on a result's DUTs, in words and as a table."""

from collections.abc import Callable, Iterable

import numpy as np

from striplab.core.text import band_words, listed
from striplab.kits.usable_band import margin_sentence
from striplab.report.parts import MISSING, UNRELIABLE, Badge, Table, Tone, interval, number, percent, span
from striplab.report.sections.checks import spans_cell
from striplab.results.calibration import RequirementRecord
from striplab.results.records import DutRecord, Extracted
from striplab.results.verdict import judge, overall, reasons_of

_READINGS = {
    "own-gamma": "as a VNA sees it, steps included",
    "shared-gamma": "as if it were as fast as the thru, which biases it",
    "step-corrected": "for the strip alone, with its steps fitted out",
}


def headline(record: Extracted, subject: str) -> tuple[Tone, str]:
    """Return the tone and the one sentence on a judged result. ``subject`` is such as "The kit"."""
    duts, tone = record.strips, overall(record.passed, [dut.verdict for dut in record.strips], record.reasons)
    limit = percent(duts[0].tolerance, "g") if duts else ""
    if record.passed and record.requirements:
        and_duts = f", and every DUT is within {limit} of its target {record.where}" if duts else ""
        marginal = (
            f", with a marginal {listed(requirement_names(record.marginal))}" if record.marginal else ""
        )
        return (
            tone,
            f"{subject} passes{marginal}: it meets its requirements "
            f"{band_words(record.calibrates_ghz or ())}{and_duts}.",
        )
    if record.passed and record.method and not duts:
        return tone, f"{subject} passes: it calibrates over its band. It has no requirements to judge."
    if record.passed and not duts:
        return tone, f"{subject} passes: its lines give a reliable γ. It has no DUT to judge."
    if record.passed:
        who = duts[0].name if len(duts) == 1 else "every DUT"
        return tone, f"{subject} passes: {who} is within {limit} of its target {record.where}."
    failed, open_ = ([dut.name for dut in duts if dut.verdict == each] for each in ("fail", "inconclusive"))
    undecided = f"{listed(open_)} {'is' if len(open_) == 1 else 'are'} inconclusive" if open_ else ""
    if tone == "fail":
        verb, unmet = (
            "misses its target" if len(failed) == 1 else "miss their targets",
            missed_requirements(record),
        )
        causes = (
            f"it misses its {listed(unmet)}" if unmet else "",
            f"{listed(failed)} {verb} by more than {limit}" if failed else "",
            undecided,
        )
        return tone, f"{subject} fails: {'; '.join(filter(None, causes)) or 'it cannot calibrate'}."
    if open_:
        return tone, f"{subject} is not proven to be within {limit}: {undecided}."
    return tone, f"{subject} does not pass: not all of its standards can be trusted."


def requirement_names(requirements: Iterable[RequirementRecord]) -> list[str]:
    return [each.name.replace("_", " ") for each in requirements]


def missed_requirements(record: Extracted) -> list[str]:
    missed = (each for each in record.requirements or () if each.verdict == "fail")
    return [f"required {name}" for name in requirement_names(missed)]


def margin_sentences(record: Extracted) -> list[str]:
    """Return the kit's phase margin and its span, if that was judged and recorded."""
    return [
        margin_sentence(each.worst, each.span_ghz, has_load_below=bool(np.isnan(each.values[0])))
        for each in record.requirements or ()
        if each.name == "phase_margin" and each.span_ghz
    ]


def band_sentence(record: Extracted) -> list[str]:
    """Return over what band a verdict holds, if that was recorded."""
    if record.calibrates_ghz is None:
        return []
    calibrates = "calibrates within its requirements" if record.requirements else "has usable lines"
    sentences = []
    if not (record.passed and record.requirements):
        sentences.append(f"It {calibrates} {band_words(record.calibrates_ghz)}.")
    if record.strips and record.calibrates_ghz:
        sentences.append(f"All its DUTs hold together {band_words(record.holds_ghz or ())}.")
    return [" ".join(sentences)] if sentences else []


def holds_cell(dut: DutRecord) -> str:
    """Return the spans over which a DUT is within its tolerance, for a column in GHz."""
    return MISSING if dut.holds_ghz is None else spans_cell(dut.holds_ghz)


def reason_sentences(record: Extracted) -> list[str]:
    """Return what was recorded against the kit and its readings."""
    return [reason.sentence for reason in reasons_of(record)]


def basis(record: Extracted) -> str:
    """Return what the headline impedances are."""
    return (
        f"A DUT is a test line set into the thru, and ZL is its impedance. It is read {record.where} "
        f"{_READINGS[record.estimator]} (the {record.estimator} estimator), with the other lines taken as "
        f"{span(record.line.z0_ohm)} Ω."
    )


def verdict_table(record: Extracted, caption: str) -> Table:
    judged = record.passed is not None
    headings = ["DUT", "Target (Ω)" if judged else "Expected (Ω)", "Re ZL (Ω)", "Deviation"]
    rows = []
    for dut in record.strips:
        target, trusted = dut.target_ohm, record.trusts(dut)
        row: list[str | Badge] = [
            dut.name,
            number(target, "g"),
            interval(dut.zl_ohm, dut.uncertainty_ohm) if trusted else UNRELIABLE,
            percent(dut.deviation) if trusted else MISSING,
        ]
        if judged:
            low, high = (target * (1 + sign * (dut.tolerance or 0.0)) for sign in (-1, 1))
            row += [f"{low:.2f} to {high:.2f}", holds_cell(dut), Badge(dut.verdict, dut.verdict)]
        rows.append(row)
    if judged:
        headings += ["Allowed (Ω)", "Holds (GHz)", "Verdict"]
    return Table(headings, rows, caption)


def requirement_table(record: Extracted) -> Table:
    def row(each: RequirementRecord) -> list[str | Badge]:
        unit = each.spaced_unit.replace(" ", "\N{NO-BREAK SPACE}")
        limit = f"{'at least' if each.is_least else 'at most'} {number(each.limit, 'g')}{unit}"
        if each.verdict == "not judged":
            return [each.title, limit, MISSING, MISSING, Badge(f"not judged: {each.why_not}", "neutral")]
        worst = number(each.worst, ".1f") + unit, number(each.worst_at_ghz, ".3g")
        verdict = Badge("marginal", "inconclusive") if each.marginal else Badge(each.verdict, each.verdict)
        return [each.title, limit, *worst, verdict]

    headings = ("Requirement", "Allowed", "Worst", "At (GHz)", "Verdict")
    return Table(headings, [row(each) for each in record.requirements or ()])


def grouped_advice(record: Extracted, advise: Callable[[DutRecord], str]) -> list[str]:
    """Return the recorded reasons, then the advice on the trusted DUTs that did not pass."""
    names: dict[str, list[str]] = {}
    for dut in record.strips:
        if dut.trusted and dut.verdict != "pass":
            names.setdefault(advise(dut), []).append(dut.name)
    advice = [*reason_sentences(record), *(f"{listed(group)}: {text}" for text, group in names.items())]
    if not record.line.reliable.any():
        advice.insert(
            0, "The lines give γ at no frequency. Check their lengths, and add a line of another length."
        )
    return advice


def estimator_at_fault(record: Extracted, dut: DutRecord) -> str | None:
    """Return advice if the estimator, more than the width, may be why a DUT did not pass."""

    def on_target(estimator: str) -> bool:
        value, trusted = dut.readings[estimator].zl_ohm, record.trusts(dut, estimator)
        return judge(value, dut.target_ohm, dut.tolerance or 0.0, reliable=trusted) == "pass"

    if record.estimator == "shared-gamma" and on_target("own-gamma"):
        return (
            "own-gamma reads within the tolerance, so the error is the bias of shared-gamma. "
            "Change the estimator to own-gamma before you change a width."
        )
    if record.estimator == "shared-gamma":
        return "shared-gamma is biased. Compare the estimators before you change a width."
    if record.estimator == "own-gamma" and dut.verdict == "fail" and on_target("step-corrected"):
        return (
            "the strip itself reads within the tolerance (step-corrected), so the error comes from its "
            "steps. If the strip is what matters, change the estimator to step-corrected."
        )
    return None


def interval_too_wide(dut: DutRecord) -> bool:
    """Whether even a reading right on the target could not pass."""
    return not dut.uncertainty_ohm <= (dut.tolerance or 0.0) * dut.target_ohm
