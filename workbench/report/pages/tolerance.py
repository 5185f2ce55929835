"""The report of ``striplab tolerance``. The command prints its summary and tables too."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from striplab.core.text import listed
from striplab.core.units import MM
from striplab.report import plots
from striplab.report.parts import MISSING, Badge, Picture, Summary, Table, Tone, number, percent
from striplab.report.sections.calibration import as_built_sections
from striplab.report.sections.verdict import band_sentence, margin_sentences
from striplab.results.records import DutRecord
from striplab.results.studies import DutSpread, ResidualSpread, ToleranceStudy
from striplab.results.verdict import overall

# Each source's name, and what one draw of it applies to.
_SOURCES = {
    "width": ("width", "the whole board: every strip alike"),
    "height": ("height", "the whole board"),
    "er": ("er", "the whole board"),
    "copper": ("copper", "the whole board"),
    "width_scatter": ("width scatter", "each line, DUT and pair of feeds"),
    "length": ("length", "each line, DUT and feed"),
    "connector": ("connector", "each connector's L, and its C"),
}
_CHANGES = {
    "dut_width": "The DUT 0.01 mm wider",
    "line_width": "Lines and feeds 0.01 mm wider",
    "width": "Every strip 0.01 mm wider",
    "height": "Height 1 % more",
    "er": "er 1 % more",
    "copper": "Copper 1 % thicker",
    "dut_length": "The DUT 0.01 mm longer",
    "feed_length": "One feed 0.01 mm longer",
}
# A shift of the centre is worth advice once it costs this much yield.
_WORTH_CENTRING = 0.02


def content(record: ToleranceStudy) -> dict[str, Any]:
    studied, residual = record.spread.duts, record.spread.residual
    histograms = _histograms(record) if studied else None
    return {
        "summary": summary(record),
        "spread_table": spread_table(record),
        "histograms": histograms,
        "yield_table": yield_table(record),
        **as_built_sections(record),
        "residual_picture": None if record.as_built or not residual else _residual_picture(residual),
        "glance": histograms,
        "contributions": _contribution_bars(studied) if studied else None,
        "contribution_table": contribution_table(record),
        "sensitivity_tables": [_sensitivity_table(dut, record.dut(dut.name)) for dut in studied],
        "corner_table": corner_table(record),
        "tolerance_table": tolerance_table(record),
        "command": _command(record),
    }


def summary(record: ToleranceStudy) -> Summary:
    spread, inputs, duts = record.spread, record.inputs, record.spread.duts
    nominal = " ".join(
        [
            f"The nominal kit {'passes' if record.passed else 'does not pass'}.",
            *band_sentence(record),
            *margin_sentences(record),
        ]
    )
    residual, of_all = _about_residual(record), _overall_sentence(record)
    tone: Tone = (
        "neutral"
        if record.passed
        else overall(record.passed, [dut.verdict for dut in record.strips], record.reasons)
    )
    if residual and not record.strips:
        first, *others = [*of_all, *residual]
        return Summary(tone, first, [nominal, *others])
    if not duts or spread.yield_ is None or spread.yield_interval is None:
        return Summary(
            "inconclusive", "No yield: no DUT has a trusted reading. The warnings say why.", residual
        )
    whole = len(duts) == len(record.strips)
    which = "every DUT" if whole else listed([dut.name for dut in duts])
    simulation = record.simulation
    basis = (
        f"anchored to {simulation.solver} at {simulation.quality} quality"
        if spread.anchored
        else "unanchored"
    )
    low, high = spread.yield_interval
    details = [
        nominal,
        *residual,
        f"{inputs.trials:,} trials (seed {inputs.seed}) on the circuit model, {basis}; Re ZL by "
        f"{record.estimator} at {record.design_frequency_ghz:g} GHz. Sampling alone leaves "
        f"the DUTs' yield between {_share(low)} and {_share(high)}.",
        "Only ZL/Z0 is measured, so what moves the lines and the DUT alike partly cancels in the reading. "
        f"The lines' true Z0 spreads by σ = {percent(spread.z0_sigma, '.2f')}, so a kit that reads on "
        f"target may be that far off in ohms.{_about_z0(record)}",
    ]
    limit = percent(record.strips[0].tolerance, "g")
    sentence = f"{_share(spread.yield_)} of built kits read within {limit} on {which}."
    advice = filter(None, (_advice(dut, record.dut(dut.name)) for dut in duts))
    first, *others = [*of_all, sentence]
    return Summary(tone if whole else "inconclusive", first, [*others, *details], list(advice))


def _about_z0(record: ToleranceStudy) -> str:
    share = record.spread.z0_yield
    if share is None:
        return ""
    return (
        " On a calibrated analyser `striplab compare` measures and judges that too: the lines are within the "
        f"kit's tolerance in {percent(share, '.0f')} of builds."
    )


def _overall_sentence(record: ToleranceStudy) -> list[str]:
    share = record.spread.overall_yield
    if share is None:
        return []
    duts = ", and have every DUT in tolerance" if record.spread.duts else ""
    yields = record.spread.requirement_yields or {}
    hardest = min(yields, key=yields.__getitem__, default=None)
    most = (
        f" Most that fail miss the {hardest.replace('_', ' ')}."
        if hardest and 1 - yields[hardest] > (1 - share) / 2
        else ""
    )
    return [f"{_share(share)} of built kits meet every requirement{duts}.{most}"]


def yield_table(record: ToleranceStudy) -> Table:
    yields = record.spread.requirement_yields or {}
    rows = [
        (
            each.title.removesuffix(" in 90 % of builds"),
            number(each.limit, "g") + each.spaced_unit,
            _share(yields[each.name]),
        )
        for each in record.requirements or ()
        if each.name in yields
    ]
    return Table(("Requirement", "Limit", "Built kits that meet it"), rows)


def _about_residual(record: ToleranceStudy) -> list[str]:
    found, built, sentences = record.spread.residual, record.as_built, []
    if found:
        limit = number(found.limit_db, ".1f", "dB")
        sentences.append(f"{_share(found.yield_)} of built kits keep their residual error under {limit}.")
    if built:
        sentences += [f"{built.expectation} {built.explanation}", built.basis]
    elif found:
        # An older result has only this.
        median, most = (number(each, ".1f", "dB") for each in (found.worst_median_db, found.worst_95_db))
        sentences.append(f"Its worst is {median} in half of {found.trials} kits, and under {most} in 95 %.")
    return sentences


def _residual_picture(found: ResidualSpread) -> Picture:
    figure, (axes,) = plots.panels()
    plots.curve(axes, found.at_ghz, found.median_db, label="half of the kits")
    plots.curve(axes, found.at_ghz, found.percentile_95_db, label="95 % of the kits")
    axes.axhline(found.limit_db, color=plots.GREY, linestyle="--", linewidth=1, label="limit")
    plots.frequency_axis(axes, found.at_ghz)
    axes.set(ylabel="Residual error (dB)")
    return plots.picture(figure, "The residual error that built kits stay under, against frequency")


def _share(fraction: float) -> str:
    """Return a yield, which rounding never makes all or none."""
    gap = round(min(fraction, 1 - fraction), 9)
    return percent(fraction, f".{max(1, math.ceil(-math.log10(gap)) - 2)}f" if gap else ".0f")


def _advice(dut: DutSpread, nominal: DutRecord) -> str | None:
    if dut.yield_if_centred - dut.yield_ < _WORTH_CENTRING:
        return None
    return (
        f"{dut.name} is {percent(nominal.deviation)} off target as designed. "
        f"Centred by `striplab tune`, its yield would be about {_share(dut.yield_if_centred)}."
    )


def spread_table(record: ToleranceStudy) -> Table:
    rows = [
        (
            dut.name,
            number(record.dut(dut.name).target_ohm, "g"),
            number(record.dut(dut.name).zl_ohm),
            " to ".join(map(number, dut.interval_ohm)),
            percent(dut.sigma_ohm / record.dut(dut.name).zl_ohm, ".2f"),
            percent(dut.strip_sigma, ".2f"),
            _share(dut.yield_),
        )
        for dut in record.spread.duts
    ]
    headings = (
        "DUT",
        "Target (Ω)",
        "Nominal (Ω)",
        "95 % read (Ω)",
        "σ of reading",
        "σ of true strip",
        "Yield",
    )
    return Table(headings, rows)


def contribution_table(record: ToleranceStudy) -> Table:
    duts = record.spread.duts
    ranks = zip(*(dut.contributions for dut in duts), strict=True)
    rows = [
        (str(rank), *(f"{_SOURCES[each.source][0]} {percent(each.share, '.0f')}" for each in row))
        for rank, row in enumerate(ranks, 1)
        if any(each.share >= 0.005 for each in row)
    ]
    return Table(("Rank", *(dut.name for dut in duts)), rows, "Shares of the reading's variance")


def tolerance_table(record: ToleranceStudy) -> Table:
    origins = record.inputs.origins or {}
    rows = [
        (name, f"±{_limit(record, source)}", scope, origins.get(source, ""))
        for source, (name, scope) in _SOURCES.items()
    ]
    meaning = (
        "3σ of a normal" if record.inputs.tolerances.distribution == "normal" else "the edge of a uniform"
    )
    return Table(
        ("Source", "Tolerance", "One draw for", "From"),
        rows,
        f"Tolerances, each {meaning} distribution",
        (0, 2, 3),
    )


def _limit(record: ToleranceStudy, source: str) -> str:
    """Return a tolerance as it is typed."""
    limit = record.inputs.tolerances.limit(source)
    if source == "connector":
        return f"{limit:.6g}@{record.inputs.connector_at_ghz or record.design_frequency_ghz:g}GHz"
    return f"{100 * limit:.6g}%" if source in ("height", "er", "copper") else f"{limit / MM:.6g}mm"


def corner_table(record: ToleranceStudy) -> Table:
    rows = [
        (
            f"{corner.dut} {corner.side}",
            " ".join(f"{'+' if sign > 0 else '−'}{source}" for source, sign in corner.signs.items()),
            number(corner.predicted_ohm),
            number(corner.zl_ohm) if corner.readable else MISSING,
            Badge(corner.verdict, corner.verdict),
        )
        for corner in record.spread.corners
    ]
    simulated = "3D (Ω)" if record.spread.anchored else "Circuit fixture (Ω)"
    caption = "Corners: the tolerances of the whole board all at their limits, the others at zero"
    return Table(("Corner", "Board", "Trials' model (Ω)", simulated, "Verdict"), rows, caption, (0, 1))


def _sensitivity_table(dut: DutSpread, nominal: DutRecord) -> Table:
    rows = []
    for each in dut.sensitivities:
        size = 0.01 if each.per == "mm" else 1
        slopes = each.reading_ohm / nominal.zl_ohm, each.strip, each.z0
        rows.append((_CHANGES[each.change], *(percent(round(size * x, 5) + 0.0, "+.3f") for x in slopes)))
    return Table((f"{dut.name}: change", "Reading", "True strip", "True Z0"), rows)


def _histograms(record: ToleranceStudy) -> Picture:
    duts = record.spread.duts
    figure, panels = plots.panels(len(duts))
    for axes, dut in zip(panels, duts, strict=True):
        nominal = record.dut(dut.name)
        plots.target_band(axes, nominal.target_ohm, nominal.tolerance, vertical=True)
        axes.stairs(dut.histogram.counts, dut.histogram.edges_ohm, fill=True, label="trials")
        axes.axvline(nominal.zl_ohm, color=plots.COLOURS[1], label="nominal")
        axes.set(title=plots.label(dut.name), xlabel="Re ZL (Ω)", ylabel="Trials")
    return plots.picture(figure, "A histogram of each DUT's reading over the trials")


def _contribution_bars(duts: Sequence[DutSpread]) -> Picture:
    figure, panels = plots.panels(len(duts), height=2.4)
    for axes, dut in zip(panels, duts, strict=True):
        ranked = dut.contributions
        places, sigmas = -np.arange(len(ranked)), [each.sigma_ohm for each in ranked]
        bars = axes.barh(places, sigmas, color=plots.COLOURS[0])
        axes.bar_label(bars, [_SOURCES[each.source][0] for each in ranked], padding=4)
        axes.set(title=plots.label(dut.name), xlabel="σ of the reading from this source alone (Ω)", yticks=[])
        axes.set_xlim(0, 1.35 * max(sigmas) or 1)
    return plots.picture(figure, "Each source's part in the spread, the largest first")


def _command(record: ToleranceStudy) -> str:
    inputs, given = record.inputs, record.inputs.tolerances
    limits = [f"--{source.replace('_', '-')} {_limit(record, source)}" for source in _SOURCES]
    run = f"--distribution {given.distribution} --trials {inputs.trials} --seed {inputs.seed}"
    first = f"striplab tolerance kit.toml {inputs.options} {run}"
    if inputs.corners:
        first += " --corners"
    return " \\\n  ".join([first, " ".join(limits[:4]), " ".join(limits[4:])])
