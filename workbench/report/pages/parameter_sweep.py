"""The report of ``striplab sweep``. The command prints its summary and table too."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from striplab.core.text import band_words
from striplab.report import plots
from striplab.report.parts import MISSING, UNRELIABLE, Badge, Picture, Summary, Table, number
from striplab.results.studies import ParameterSweep, SweepPoint, SweepRecord
from striplab.results.verdict import overall


def content(record: ParameterSweep) -> dict[str, Any]:
    curves = _curves(record.sweep)
    return {"summary": summary(record), "table": point_table(record), "curves": curves, "glance": curves}


def summary(record: ParameterSweep) -> Summary:
    found, simulation = record.sweep, record.simulation
    points = found.points
    estimators = {point.estimator for point in points}
    frequencies = {f"{point.design_frequency_ghz:g} GHz" for point in points}
    details = [
        f"Re ZL by {estimators.pop() if len(estimators) == 1 else 'each estimator'} at "
        f"{frequencies.pop() if len(frequencies) == 1 else 'each frequency'}, from {simulation.label}."
    ]
    if found.keeps_copper:
        details.append(
            "The copper stays as drawn. Only ZL/Z0 is measured, so a change of the board shows far less in "
            "the reading than in the strips' true impedance. Where the lines are off by more than the "
            "tolerance, the reading is shown but cannot pass."
        )
    elif found.redraws:
        details.append("The widths are synthesised anew for each value, so each is another design.")
    passing = sum(point.passed for point in points)
    return Summary(
        "neutral" if passing else "fail",
        f"The kit passes at {passing} of {len(points)} values of {found.key}.",
        details,
    )


def point_table(record: ParameterSweep) -> Table:
    points = record.sweep.points
    rows: list[Sequence[str | Badge]] = [
        (
            point.value,
            *(number(point.reading(dut)).replace(MISSING, UNRELIABLE) for dut in point.duts),
            number(point.eps_eff, ".3f"),
            number(point.return_loss_db, ".1f"),
            MISSING if point.calibrates_ghz is None else band_words(point.calibrates_ghz, most=1),
            MISSING if point.holds_ghz is None else band_words(point.holds_ghz, most=1),
            _verdict(point),
        )
        for point in points
    ]
    names = [f"{dut.name} (Ω)" for dut in points[0].duts]
    return Table(
        (
            record.sweep.key,
            *names,
            "eps_eff",
            "Thru's worst return loss (dB)",
            "Calibrates",
            "DUTs hold too",
            "Verdict",
        ),
        rows,
    )


def _verdict(point: SweepPoint) -> Badge:
    verdict = overall(point.passed, [dut.verdict for dut in point.duts], point.reasons)
    return Badge(verdict, verdict)


def draw_readings(axes: Axes, found: SweepRecord, columns: Iterable[int]) -> None:
    """Draw the readings of the DUTs at these places in each point."""
    for column in columns:
        duts = [point.duts[column] for point in found.points]
        limits = {(dut.target_ohm, dut.tolerance) for dut in duts}
        if len(limits) == 1:
            plots.target_band(axes, *limits.pop())
        readings = [point.reading(dut) for point, dut in zip(found.points, duts, strict=True)]
        _draw(axes, found, readings, plots.label(duts[0].name))
    axes.set(ylabel="Re ZL (Ω)")


def _draw(axes: Axes, found: SweepRecord, values: Sequence[float], label: str | None = None) -> None:
    points = found.points
    numeric = all(point.number is not None for point in points)
    x = np.array([point.number for point in points] if numeric else range(len(points)), dtype=float)
    order = np.argsort(x)
    axes.plot(
        x[order],
        np.array(values)[order],
        marker="o",
        markersize=4,
        linestyle="-" if numeric else "none",
        label=label,
    )
    axes.set_xlabel(plots.label(found.key) + (f" ({points[0].unit})" if points[0].unit else ""))
    if not numeric:
        axes.set_xticks(x, [plots.label(point.value) for point in points])


def _curves(found: SweepRecord) -> Picture:
    figure, (*panels, lines, thru) = plots.panels(len(found.points[0].duts) + 2)
    for column, (axes, dut) in enumerate(zip(panels, found.points[0].duts, strict=True)):
        draw_readings(axes, found, [column])
        # The panel's title names it.
        axes.lines[-1].set_label("")
        axes.set_title(plots.label(dut.name))
    for axes, title, unit, values in (
        (lines, "Lines", "eps_eff", [point.eps_eff for point in found.points]),
        (thru, "Thru", "Worst return loss (dB)", [point.return_loss_db for point in found.points]),
    ):
        _draw(axes, found, values)
        axes.set(title=title, ylabel=unit)
        plots.fit_range(axes, values, keep=list(filter(math.isfinite, values)))
    return plots.picture(figure, "Each DUT's reading, eps_eff and the thru's return loss against the value")
