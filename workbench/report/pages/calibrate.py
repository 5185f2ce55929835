"""The report of ``striplab calibrate``."""

from collections.abc import Callable, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogFormatter

from striplab.core.arrays import Complexes, Flags, Floats
from striplab.core.text import band_words, listed
from striplab.report import plots
from striplab.report.parts import Picture, Summary, Table, Tone, number, span
from striplab.report.sections.checks import spans_cell, standard_check_table
from striplab.report.sections.curves import MOST_DRAWN
from striplab.report.sections.tdr import about_own_impedance, thru_picture
from striplab.results.calibrated.parts import PartRecord
from striplab.results.calibrated.record import Calibrated, CalibratedDevice, CalibratedStandard

# Beyond MOST_DRAWN devices each gets one small panel, up to this many.
_MOST_SMALL, _SMALL_IN_A_PICTURE = 120, 12
_MOST_PORTS_DRAWN = 4
_FLOOR_DB, _RANGE_DB = -100.0, 70.0
_RIBBON = "The ribbon holds the true magnitude 95 % of the time. A curve is faint where it is unreliable."


def summary(record: Calibrated) -> Summary:
    failed = [
        each.standard or ("the lines" if each.subject == "lines" else "the standards")
        for each in record.checks
        if each.verdict == "fail"
    ]
    tone: Tone = "fail" if failed else "pass"
    if failed:
        headline = f"The calibration fails its check of {listed(list(dict.fromkeys(failed)))}."
    elif remarks := sum(each.verdict == "remark" for each in record.checks):
        headline = f"No standard fails its check, with {remarks} {'remark' if remarks == 1 else 'remarks'}."
    else:
        headline = "Every standard passes its check."
    details = [
        f"Calibrated by {record.method}.",
        f"Reference plane: {record.reference_plane}.",
        f"Reference impedance: {record.reference_impedance}.",
        f"The calibration is unreliable {band_words(record.unreliable_ghz)}.",
    ]
    return Summary(tone, headline, details)


def device_table(record: Calibrated) -> Table:
    rows = [
        (
            each.name,
            str(each.ports),
            f"{each.points:,}",
            span(each.frequency_ghz),
            number(each.median_radius, ".2g"),
            number(each.largest_radius, ".2g"),
            spans_cell(each.unreliable_ghz),
        )
        for each in record.devices
    ]
    headings = ("Device", "Ports", "Points", "Sweep (GHz)", "Median interval", "Largest", "Unreliable (GHz)")
    return Table(headings, rows, "The interval is the 95 % radius of a point's least certain S-parameter.")


def content(record: Calibrated) -> dict[str, Any]:
    return {
        "summary": summary(record),
        "devices": device_table(record),
        "standard_checks": standard_check_table(record.checks),
        "parts": [_part(each.name, each.part) for each in record.devices[:MOST_DRAWN] if each.part],
        "pictures": _device_pictures(record.devices),
        "not_drawn": listed([each.name for each in record.devices[_MOST_SMALL:]]),
        "check_picture": _check_picture(record),
        "own_impedance": about_own_impedance(record.line),
        "thru_picture": thru_picture(record.line),
        "trust_picture": _trust_picture(record),
    }


def _part(name: str, part: PartRecord) -> tuple[str, Table, Picture]:
    figure, (size, loss) = plots.panels(2, height=2.6)
    ghz, reliable, radius = part.frequency_ghz, part.reliable, part.interval_ohm
    resistance = np.nan_to_num(part.esr_curve_ohm)
    curves = (
        (size, "Impedance", "|Z| (Ω)", np.hypot(resistance, part.reactance_ohm), None),
        (loss, "Resistance" if part.kind == "other" else "ESR", "Ω", resistance, part.esr_curve_ohm),
    )
    for axes, title, unit, middle, shown in curves:
        plots.flagged_curve(axes, ghz, middle if shown is None else shown, reliable, color=plots.COLOURS[0])
        plots.frequency_axis(axes, ghz, reliable)
        known = middle[reliable & (middle > 0)]
        if known.size:
            floor = max(known.min(), 1e-3 * np.median(known)) / 2
            low = np.maximum(middle - radius, floor)
            axes.fill_between(ghz, low, middle + radius, where=reliable.tolist(), alpha=0.22, linewidth=0)
            axes.set(yscale="log", ylim=(floor, 2 * np.quantile((middle + radius)[reliable], 0.98)))
            # A logarithmic axis's own labels are mathematics, which the report's style does not read.
            axes.yaxis.set_major_formatter("{x:g}")
            axes.yaxis.set_minor_formatter(LogFormatter(minor_thresholds=(1, 0.4)))
        axes.set(title=title, ylabel=unit)
    caption = (
        "The ribbon holds the truth 95 % of the time. Where the resistance reads as none, it has no curve."
    )
    table = Table(("Figure", "Value, and its 95 % interval"), part.figures)
    return part.heading(name), table, plots.picture(figure, f"The impedance of {name}", caption)


def _device_pictures(devices: Sequence[CalibratedDevice]) -> list[tuple[str, Picture]]:
    if len(devices) <= MOST_DRAWN:
        return [(each.name, _large_picture(each)) for each in devices]
    starts = range(0, min(len(devices), _MOST_SMALL), _SMALL_IN_A_PICTURE)
    return [("", _small_picture(devices[start : start + _SMALL_IN_A_PICTURE])) for start in starts]


def _large_picture(device: CalibratedDevice) -> Picture:
    # Names run down the matrix's columns, so the first ones are what port 1 drives.
    names = list(device.s)[: None if device.ports <= _MOST_PORTS_DRAWN else device.ports]
    figure, panels = plots.panels(len(names), columns=min(max(device.ports, 2), 3), height=2.3)
    for axes, name in zip(panels, names, strict=True):
        _draw(axes, device, [name], labelled=False)
        axes.set(title=name.upper(), ylabel="Magnitude (dB)")
    return plots.picture(figure, f"The S-parameters of {device.name} with their intervals", _RIBBON)


def _small_picture(devices: Sequence[CalibratedDevice]) -> Picture:
    figure, panels = plots.panels(len(devices), columns=3, height=2.0)
    for axes, device in zip(panels, devices, strict=True):
        _draw(axes, device, list(device.s)[:2], labelled=True)
        axes.set(title=plots.label(device.name), ylabel="dB")
        axes.locator_params(nbins=3)
    return plots.picture(figure, "S11 and S21 of each device with their intervals", _RIBBON)


def _draw(axes: Axes, device: CalibratedDevice, names: Sequence[str], *, labelled: bool) -> None:
    ghz, reliable, shown = device.frequency_ghz, _reliable(device), []
    for name, colour in zip(names, plots.COLOURS, strict=False):
        size, radius = np.abs(device.s[name]), device.radius[name]
        low, middle, high = (
            np.maximum(plots.decibels(np.maximum(each, 0)), _FLOOR_DB)
            for each in (size - radius, size, size + radius)
        )
        plots.flagged_curve(
            axes, ghz, middle, reliable, color=colour, label=name.upper() if labelled else None
        )
        axes.fill_between(ghz, low, high, where=reliable.tolist(), color=colour, alpha=0.22, linewidth=0)
        where = reliable if reliable.any() else np.isfinite(middle)
        shown += [middle[where], high[where], np.maximum(low, middle - 10)[where]]
    plots.frequency_axis(axes, ghz, reliable)
    values = np.concatenate(shown)[np.isfinite(np.concatenate(shown))]
    if values.size:
        top = values.max()
        plots.fit_range(axes, [], keep=(max(values.min(), top - _RANGE_DB), top))


def _reliable(device: CalibratedDevice) -> Flags:
    """Thinning may pass over a narrow unreliable span, so the point after each is marked too."""
    reliable = device.reliable.copy()
    for low, _ in device.unreliable_ghz:
        reliable[min(int(np.searchsorted(device.frequency_ghz, low)), reliable.size - 1)] = False
    return reliable


def _check_picture(record: Calibrated) -> Picture | None:
    """Return what the checks saw: each standard through the calibration."""
    lines, reflects, loads = (
        [x for x in record.standards if x.kind == kind] for kind in ("line", "reflect", "load")
    )
    panels: list[tuple[str, str, list[tuple[CalibratedStandard, int, Floats]]]] = []
    if len(lines) > 1:
        losses = [(each, 1, -10 * plots.decibels(each.s21) / each.offset_mm) for each in lines[1:]]
        panels.append(("Lines: loss beyond the thru", "dB/cm", losses))
    if len(lines) > 2:
        panels.append(
            ("Lines: reflection", "dB", _by_port(lines, lambda s: np.maximum(plots.decibels(s), _FLOOR_DB)))
        )
    if reflects:
        panels.append(("Reflect: size", "dB", _by_port(reflects, plots.decibels)))
        panels.append(
            ("Reflect: phase from a short or an open", "degrees", _by_port(reflects, _phase_from_ideal))
        )
    if loads:
        panels.append(("Load: reflection", "Magnitude", _by_port(loads, np.abs)))
    if not panels:
        return None
    figure, every = plots.panels(len(panels), height=2.3)
    ghz, reliable = record.frequency_ghz, record.line.reliable
    colours = dict(zip((each.name for each in record.standards), cycle(plots.COLOURS)))
    for axes, (title, unit, curves) in zip(every, panels, strict=True):
        for standard, port, values in curves:
            look = {"label": plots.label(standard.name)} if port == 1 else {"linestyle": "--"}
            plots.flagged_curve(axes, ghz, values, reliable, color=colours[standard.name], **look)
        plots.frequency_axis(axes, ghz, reliable)
        axes.set(title=title, ylabel=unit)
        plots.fit_range(axes, [values[reliable] if reliable.any() else values for _, _, values in curves])
    caption = "Each standard through the calibration; dashes are port 2."
    if record.method.startswith("SOL"):
        caption += " The short, the open and the load that it uses come out as they are defined."
    else:
        caption += (
            " Sound lines share one smooth loss and reflect little. The calibration forces the reflect that "
            "it uses to be equal at both ports."
        )
    return plots.picture(figure, "Each standard through the calibration, against frequency", caption)


def _by_port(
    standards: Sequence[CalibratedStandard], shown: Callable[[Complexes], Floats]
) -> list[tuple[CalibratedStandard, int, Floats]]:
    return [(each, port, shown(s)) for each in standards for port, s in enumerate((each.s11, each.s22), 1)]


def _phase_from_ideal(reflection: Complexes) -> Floats:
    known = np.isfinite(reflection)
    phase = np.full(reflection.size, np.nan)
    phase[known] = np.unwrap(np.angle(reflection[known] ** 2)) / 2
    return np.degrees(phase)


def _trust_picture(record: Calibrated) -> Picture:
    figure, (axes,) = plots.panels(1, height=2.8)
    ghz, reliable = record.frequency_ghz, record.line.reliable
    curves = {
        "interval of a matched port": record.match_radius,
        "one launch against another": record.launch_radius,
        "noise": record.noise_radius,
    }
    for (label, radius), colour in zip(curves.items(), plots.COLOURS, strict=False):
        decibels = np.maximum(plots.decibels(radius), _FLOOR_DB)
        plots.flagged_curve(axes, ghz, decibels, reliable, color=colour, label=label)
    plots.frequency_axis(axes, ghz, reliable)
    axes.set(title="95 % radius", ylabel="dB", ylim=(None, min(axes.get_ylim()[1], 0)))
    caption = (
        "A reflection below the first curve cannot be told from a match. That curve rises above the other "
        "two where the lines have little phase margin, and where it rests on the load."
    )
    return plots.picture(figure, "The interval of a matched port and its causes, against frequency", caption)
