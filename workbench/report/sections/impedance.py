"""ZL against frequency, and the estimators side by side."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from striplab.core.arrays import Floats
from striplab.report import plots
from striplab.report.parts import UNRELIABLE, Picture, Table, interval, number, percent
from striplab.report.sections.curves import drawn, label_of, look_of, set_axis
from striplab.results.records import DeviceRecord, DutRecord, Extracted

_ESTIMATORS = {
    "own-gamma": plots.COLOURS[0],
    "shared-gamma": plots.COLOURS[1],
    "step-corrected": plots.COLOURS[3],
}


def impedance_picture(record: Extracted) -> Picture | None:
    duts, left_out = drawn(record.strips)
    if not duts:
        return None
    figure, panels = _panels(len(duts))
    for axes, dut in zip(panels, duts, strict=True):
        zl, reliable = _draw_estimator(axes, record, dut, record.estimator)
        spread = dut.zl_uncertainty_ohm[record.estimator]
        colour = _ESTIMATORS[record.estimator]
        plots.ribbon(
            axes,
            record.frequency_ghz,
            np.where(reliable, zl, np.nan),
            spread,
            color=colour,
            label="95 % interval",
        )
        _finish(axes, record, dut, reliable, zl[reliable], _mark_reading(axes, record, dut))
    caption = f"Re ZL by {record.estimator}. Each scale fits the reliable points.{left_out}"
    return plots.picture(figure, "Re ZL of each DUT against frequency", caption)


def draw_duts(axes: Axes, record: Extracted, duts: Sequence[DutRecord | DeviceRecord]) -> None:
    """Draw the DUTs' Re ZL on one panel; or else the devices' |S21|, or the lines' eps_eff."""
    ghz, strips = record.frequency_ghz, [each for each in duts if isinstance(each, DutRecord)]
    if strips:
        unit = "Re ZL (Ω)"
        curves = [
            (dut.zl[record.estimator].real, record.reliable_points(dut), look_of(record, dut.name))
            for dut in strips
        ]
    elif duts:
        unit = "|S21| (dB)"
        curves = [(plots.decibels(each.s21), each.reliable, look_of(record, each.name)) for each in duts]
    else:
        unit, curves = "eps_eff", [(record.line.eps_eff, record.line.reliable, {"label": "reference lines"})]
    for values, reliable, look in curves:
        plots.flagged_curve(axes, ghz, values, reliable, **look)
    for dut in strips:
        plots.target_band(axes, dut.target_ohm, dut.tolerance)
    set_axis(axes, record, curves[0][1] if len(curves) == 1 else record.line.reliable, "", unit)
    shown = [np.where(reliable, values, np.nan) for values, reliable, _ in curves]
    plots.fit_range(axes, shown, keep=[dut.target_ohm * scale for dut in strips for scale in (0.95, 1.05)])


def estimator_sections(record: Extracted) -> dict[str, Any]:
    return {
        "estimator_table": _estimator_table(record),
        "estimator_picture": _estimator_picture(record),
        "step_table": _step_table(record),
    }


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    return plots.panels(count, columns=2 if count in (2, 4) else 3, height=2.9 if count <= 3 else 2.3)


def _draw_estimator(axes: Axes, record: Extracted, dut: DutRecord, estimator: str) -> tuple[Floats, Any]:
    """Draw Re ZL, faintly where it is unreliable, and return it with where it is reliable."""
    zl, reliable = dut.zl[estimator].real, record.reliable_points(dut, estimator)
    plots.flagged_curve(
        axes, record.frequency_ghz, zl, reliable, color=_ESTIMATORS[estimator], label=estimator
    )
    return zl, reliable


def _mark_reading(axes: Axes, record: Extracted, dut: DutRecord) -> list[float]:
    """Draw the reading that was judged, and return the ends of its interval."""
    if not record.trusts(dut):
        return []
    value, spread = dut.zl_ohm, float(np.nan_to_num(dut.uncertainty_ohm))
    design = record.design_frequency_ghz
    if design is None:
        axes.axhline(value, color="black", linewidth=0.8, linestyle="--", label="median")
    else:
        axes.errorbar(
            design, value, spread, fmt="o", color="black", markersize=3.5, capsize=3, label="reading"
        )
    return [value - spread, value + spread]


def _finish(
    axes: Axes, record: Extracted, dut: DutRecord, reliable: Any, shown: Floats, keep: list[float]
) -> None:
    target, tolerance = dut.target_ohm, dut.tolerance
    plots.target_band(axes, target, tolerance)
    title = label_of(record, dut.name) + ("" if record.trusts(dut) else f" ({UNRELIABLE})")
    set_axis(axes, record, reliable, title, "Re ZL (Ω)")
    margin = 1.5 * (tolerance or 0.01) if shown.size else 1.0
    plots.fit_range(axes, shown, keep=[target * (1 - margin), target * (1 + margin), *keep])


def _estimator_picture(record: Extracted) -> Picture | None:
    duts, left_out = drawn([dut for dut in record.strips if record.reliable_points(dut).any()])
    if not duts:
        return None
    figure, panels = _panels(len(duts))
    for axes, dut in zip(panels, duts, strict=True):
        curves = [_draw_estimator(axes, record, dut, estimator) for estimator in _ESTIMATORS]
        bulk = np.concatenate([np.nanpercentile(zl[where], (15, 85)) for zl, where in curves if where.any()])
        readings = [dut.readings[name].zl_ohm for name in _ESTIMATORS if record.trusts(dut, name)]
        _finish(axes, record, dut, None, bulk, [*readings, *bulk])
    caption = f"A curve is faint where that estimator is unreliable.{left_out}"
    return plots.picture(figure, "Re ZL of each DUT by the three estimators", caption)


def _estimator_table(record: Extracted) -> Table:
    def cell(dut: DutRecord, estimator: str) -> str:
        if not record.trusts(dut, estimator):
            return UNRELIABLE
        value, spread = dut.readings[estimator].zl_ohm, dut.readings[estimator].uncertainty_ohm
        return f"{interval(value, spread)} ({percent(value / dut.target_ohm - 1)})"

    rows = [
        (dut.name, number(dut.target_ohm, "g"), *(cell(dut, estimator) for estimator in _ESTIMATORS))
        for dut in record.strips
    ]
    headings = [f"{name} (used)" if name == record.estimator else name for name in _ESTIMATORS]
    caption = f"Re ZL in Ω {record.where}, with the extraction's 95 % interval and the deviation."
    return Table(("DUT", "Nominal", *headings), rows, caption)


def _step_table(record: Extracted) -> Table:
    at_one_frequency = record.design_frequency_ghz is not None

    def row(dut: DutRecord) -> list[str]:
        reliable, fit = record.reliable_points(dut), dut.step_fit
        fitted = record.trusts(dut, "step-corrected")
        swept = [(dut.zl[record.estimator].imag, "+z.2f"), (0.1 * dut.feed_sensitivity_ohm_per_mm, "+z.2f")]
        if at_one_frequency:
            swept.insert(0, (dut.electrical_length_deg, ".1f"))
        return [
            dut.name,
            number(dut.length_mm, ".4g"),
            *(number(record.headline(values, reliable), form) for values, form in swept),
            number(fit.inductance_ph if fit and fitted else None, ".1f"),
            number(fit.capacitance_ff if fit and fitted else None, ".1f"),
            number(fit.residual if fit else None, ".2g"),
        ]

    headings = ["DUT", "Length (mm)"]
    if at_one_frequency:
        headings.append("Phase (°)")
    headings += ["Im ZL (Ω)", "Feed effect (Ω)", "Step L (pH)", "Step C (fF)", "Misfit"]
    caption = (
        f"Read {record.where}. The feed effect is the change of Re ZL if the "
        "two feeds together are 0.1 mm longer than the thru. The misfit is the rms error in S of the line "
        "between two steps."
    )
    return Table(headings, [row(dut) for dut in record.strips if record.trusts(dut)], caption)
