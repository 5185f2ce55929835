"""The report of ``striplab compare``."""

from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from striplab.core.arrays import Flags, Floats
from striplab.core.text import listed
from striplab.report import plots
from striplab.report.parts import Badge, Summary, Table, interval, number
from striplab.report.sections.calibration import calibration_sections
from striplab.report.sections.curves import drawn
from striplab.report.sections.fixture import check_table
from striplab.report.sections.propagation import fit_table
from striplab.report.sections.scattering import scattering_sections
from striplab.report.sections.tdr import about_own_impedance
from striplab.report.sections.verdict import (
    band_sentence,
    basis,
    holds_cell,
    margin_sentences,
    missed_requirements,
    reason_sentences,
    requirement_table,
)
from striplab.results.kinds import Comparison, ComparisonRecord
from striplab.results.records import Breakdown, DutBreakdown, DutRecord
from striplab.results.verdict import judge, overall

# The stages of a breakdown and their headings, from the design to the board.
COLUMNS = {
    "design": "design",
    "simulation": "simulated",
    "as_built": "as built",
    "fitted": "fitted material",
    "measured": "measured",
}

_LOOKS: dict[str, dict[str, Any]] = {
    "design": {"color": plots.GREY, "linewidth": 0.8},
    "simulation": {"color": plots.COLOURS[4], "linestyle": "--"},
    "as_built": {"color": plots.COLOURS[3], "linestyle": "-."},
    "fitted": {"color": plots.COLOURS[1], "zorder": 3},
}


def summary(record: Comparison) -> Summary:
    tone = overall(record.passed, [dut.verdict for dut in record.strips], record.reasons)
    source = (
        "The verdict is that of the measured files; the simulations beside them are by "
        f"{'' if record.simulation.quality else 'the '}{record.simulation.label}."
    )
    covered = [
        each.text for each in record.checks or () if each.subject == "sweep" and each.verdict == "pass"
    ]
    return Summary(
        tone,
        _headline(record),
        [
            *covered,
            *band_sentence(record),
            *margin_sentences(record),
            *about_own_impedance(record.line),
            *([basis(record)] if record.strips else []),
            source,
            *record.comparison.findings,
        ],
        [*reason_sentences(record), *_advice(record)],
    )


def brief(record: Comparison) -> dict[str, Any]:
    return {
        "summary": summary(record),
        "requirement_table": requirement_table(record),
        "values": value_table(record),
        "glance": plots.picture(
            comparison_figure(record),
            "The lines' eps_eff and loss and each DUT's impedance, measured and simulated, against frequency",
            "A curve is left out where it is unreliable. The measurement's ribbon is its 95 % interval."
            + drawn(record.strips)[1],
        ),
    }


def content(record: Comparison) -> dict[str, Any]:
    return {
        **brief(record),
        **calibration_sections(record),
        **scattering_sections(record),
        "shares": _shares(record),
        "fit_table": fit_table(record),
        "widths": _widths(record),
        "files": _files(record.comparison),
        "checks": check_table(record.simulation),
    }


def comparison_figure(record: Comparison) -> Figure:
    """Return the lines and each DUT against frequency, from design to measurement."""
    line, duts = record.line, drawn(record.strips)[0]
    figure, panels = plots.panels(2 + len(duts), columns=3 if len(duts) == 1 else 2)
    measured = (
        (line.eps_eff, line.uncertainty.eps_eff),
        (line.alpha_db_per_cm, line.uncertainty.alpha_db_per_cm),
    )
    for axes, (title, breakdown), values in zip(panels, _of_lines(record), measured, strict=False):
        _draw(axes, record, breakdown, values, line.reliable)
        axes.set(title="Lines", ylabel=title)
    for axes, dut in zip(panels[2:], duts, strict=True):
        values = dut.zl[record.estimator].real, dut.zl_uncertainty_ohm[record.estimator]
        limits = tuple(dut.target_ohm * (1 + sign * (dut.tolerance or 0)) for sign in (-1, 1))
        _draw(axes, record, _of_dut(dut).zl_ohm, values, dut.reliable, limits)
        plots.target_band(axes, dut.target_ohm, dut.tolerance)
        axes.set(title=plots.label(dut.name), ylabel="Re ZL (Ω)")
    return figure


def _of_lines(record: Comparison) -> list[tuple[str, Breakdown]]:
    assert record.line.comparison
    return [
        ("eps_eff", record.line.comparison.eps_eff),
        ("α (dB/cm)", record.line.comparison.alpha_db_per_cm),
    ]


def _of_dut(dut: DutRecord) -> DutBreakdown:
    assert dut.comparison
    return dut.comparison


def _headline(record: Comparison) -> str:
    comparison = record.comparison
    limit = f" at {100 * comparison.tolerance:g} %" if record.strips else ""
    if record.passed:
        return f"The built kit passes{limit}."
    checks = record.checks or ()
    gaps = [each for each in checks if each.subject == "sweep" and each.verdict != "pass"]
    failed = [dut.name for dut in record.strips if dut.verdict == "fail"]
    if record.line.measured_z0 and record.line.measured_z0.verdict == "fail":
        failed.insert(0, "the lines")
    causes = {
        "out of tolerance": failed,
        "inconclusive": [dut.name for dut in record.strips if dut.verdict == "inconclusive"],
        "not met": missed_requirements(record),
        "faulty": [each.standard or "the lines" for each in checks if each.verdict == "fail"],
        "not measured": [f"{low:.3g} to {high:.3g} GHz" for each in gaps for low, high in each.spans_ghz],
        "no file": list(comparison.missing),
        "apparently the wrong file": list(comparison.swapped),
    }
    reasons = [f"{cause}: {', '.join(dict.fromkeys(names))}" for cause, names in causes.items() if names]
    return f"The built kit does not pass{limit}" + (f" ({'; '.join(reasons)})." if reasons else ".")


def _draw(
    axes: Axes,
    record: Comparison,
    breakdown: Breakdown,
    measured: tuple[Floats, Floats],
    reliable: Flags,
    keep: tuple[float, ...] = (),
) -> None:
    ghz = record.frequency_ghz
    values, uncertainty = (np.where(reliable, each, np.nan) for each in measured)
    plots.ribbon(axes, ghz, values, uncertainty)
    plots.curve(axes, ghz, values, color=plots.COLOURS[0], label=COLUMNS["measured"])
    curves = {key: getattr(breakdown.curves, key) for key in _LOOKS}
    if not record.comparison.has_built_sizes:
        del curves["as_built"]
    for key, curve in curves.items():
        plots.curve(axes, ghz, curve, label=COLUMNS[key], **_LOOKS[key])
    plots.frequency_axis(axes, ghz, reliable, record.design_frequency_ghz)
    plots.fit_range(axes, np.concatenate([values, *curves.values()]), keep=keep)


def _advice(record: Comparison) -> Iterator[str]:
    failed = [dut for dut in record.strips if dut.verdict == "fail"]
    by_design = [
        dut.name
        for dut in failed
        if judge(_of_dut(dut).zl_ohm.simulation, dut.target_ohm, record.comparison.tolerance, reliable=True)
        == "fail"
    ]
    if by_design:
        yield f"The simulation also misses for {listed(by_design)}: correct the design with `striplab tune`."
    if failed and not record.comparison.has_built_sizes:
        yield "Measure the widths and lengths on the boards, add them to the kit file, and compare again."


def value_table(record: Comparison) -> Table:
    rows: list[list[str | Badge]] = []
    for dut in record.strips:
        zl = _of_dut(dut).zl_ohm
        simulated = [number(getattr(zl, key)) for key in _LOOKS]
        measured = interval(zl.measured, dut.uncertainty_ohm)
        rows.append(
            [
                f"{dut.name} (Ω)",
                f"{dut.target_ohm:g}",
                *simulated,
                measured,
                holds_cell(dut),
                Badge(dut.verdict, dut.verdict),
            ]
        )
    z0 = record.line.measured_z0
    if z0 and z0.verdict:
        measured = interval(z0.at_design_ohm, z0.at_design_interval_ohm)
        rows.append(["Lines (Ω)", *[""] * (1 + len(_LOOKS)), measured, "", Badge(z0.verdict, z0.verdict)])
    for title, breakdown in _of_lines(record):
        rows.append(
            [f"Lines' {title}", "", *(number(getattr(breakdown, key), ".3f") for key in COLUMNS), "", ""]
        )
    return Table(
        ("", "Target", *(heading.capitalize() for heading in COLUMNS.values()), "Holds (GHz)", "Verdict"),
        rows,
        "Design is the closed form of the bare strip. The next three are simulations: the kit as designed, "
        "with its as-built sizes, and with those on the fitted material. A dash is an unreliable value.",
    )


def _shares(record: Comparison) -> Table:
    def row(title: str, each: Breakdown, form: str) -> tuple[str, ...]:
        return title, *(
            number(share, form)
            for share in (each.difference, each.dimensions, each.material, each.unexplained)
        )

    rows = [row(f"{dut.name} (Ω)", _of_dut(dut).zl_ohm, "+z.2f") for dut in record.strips]
    rows += [row(f"Lines' {title}", breakdown, "+z.3f") for title, breakdown in _of_lines(record)]
    return Table(
        ("", "Measured − simulated", "From the dimensions", "From the material", "Unexplained"), rows
    )


def _widths(record: Comparison) -> Table:
    def row(dut: DutRecord) -> tuple[str, ...]:
        width = _of_dut(dut).width_mm
        return (
            dut.name,
            number(width.design, ".3f"),
            number(width.as_built, ".3f"),
            interval(width.implied, width.uncertainty, ".3f"),
            number(width.excess, "+z.3f"),
        )

    return Table(
        ("Width (mm)", "Design", "As built", "Implied", "Implied − as built"),
        [row(dut) for dut in record.strips],
        "The width that would leave nothing unexplained. Its interval is the measurement's alone; the "
        "simulation's error, and a wrong height or feed, would show here too.",
    )


def _files(comparison: ComparisonRecord) -> Table:
    rows: list[tuple[str, str, str | Badge]] = []
    for name, paths in comparison.files.items():
        other = comparison.swapped.get(name)
        remark = Badge(f"looks like {other}", "fail") if other else ""
        rows.append((name, ", ".join(PurePath(path).name for path in paths), remark))
    rows += [(name, "", Badge("missing", "fail")) for name in comparison.missing]
    return Table(("Standard", "File", ""), rows, text_columns=(0, 1, 2))
