"""S-parameters: as they entered the extraction, without the launches, and by TRL."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from striplab.core.text import listed
from striplab.report import plots
from striplab.report.parts import Picture, Table, number
from striplab.report.sections.checks import standard_check_table
from striplab.report.sections.curves import drawn, look_of, set_axis
from striplab.report.sections.tdr import RISE, about_own_impedance, reflectogram, thru_picture
from striplab.results.records import DutRecord, Extracted, NetworkRecord, TrlRecord

_SMITH_GRID = (0.2, 0.5, 1.0, 2.0, 5.0)
_LOWEST_DB = -60.0


def scattering_sections(record: Extracted) -> dict[str, Any]:
    trl = record.trl
    return {
        "standard_checks": standard_check_table(record.checks),
        "own_impedance": about_own_impedance(record.line),
        "thru_picture": thru_picture(record.line),
        "standards_picture": _standards_picture(record),
        "insert_picture": _insert_picture(record),
        "trl_picture": trl and _trl_picture(record, trl),
        "trl_table": trl and _trl_table(record, trl),
    }


def _standards_picture(record: Extracted) -> Picture:
    thru, *others = record.standards
    standards, left_out = drawn([thru, *sorted(others, key=lambda each: each.kind == "line")])
    # The lines go first, so that the DUTs are drawn over them.
    standards.sort(key=lambda each: each.kind != "line")
    figure, (reflection, transmission, smith, tdr) = plots.panels(4, height=3.1)
    two_ports = [each for each in standards if each.kind != "reflect"]
    _draw_magnitudes(reflection, record, standards, "s11")
    _draw_magnitudes(transmission, record, two_ports, "s21")
    set_axis(reflection, record, None, "Reflection", "|S11| (dB)")
    set_axis(transmission, record, None, "Transmission", "|S21| (dB)")
    _draw_smith(smith, record, two_ports)
    note = _draw_tdr(tdr, record, two_ports)
    included = "launches" if _is_calibrated(thru) else "launches and any uncalibrated cables"
    caption = f"Each standard as it entered the extraction, {included} included. {note}{left_out}"
    return plots.picture(figure, "S11, S21, Smith chart and TDR of each standard", caption)


def _draw_magnitudes(axes: Axes, record: Extracted, networks: Sequence[NetworkRecord], key: str) -> None:
    for each in networks:
        magnitude = plots.decibels(getattr(each, key))
        plots.curve(axes, each.frequency_ghz, magnitude, linewidth=1.1, **look_of(record, each.name))
    top = axes.dataLim.y1
    if axes.dataLim.y0 < _LOWEST_DB < top:
        axes.set_ylim(_LOWEST_DB, top + 3)


def _draw_smith(
    axes: Axes, record: Extracted, networks: Sequence[NetworkRecord], *, reliable_only: bool = False
) -> None:
    # scikit-rf's chart loads pyplot, and with it the user's window system.
    along = np.tan(np.linspace(0, np.pi / 2, 41))
    loci = [r + 1j * (r + 1) * np.concatenate([-along[::-1], along]) for r in (0, *_SMITH_GRID)]
    loci += [along * max(1, abs(x)) + 1j * x for x in (0, *_SMITH_GRID, *np.negative(_SMITH_GRID))]
    grid = [np.column_stack([each.real, each.imag]) for each in ((z - 1) / (z + 1) for z in loci)]
    axes.add_collection(
        LineCollection(grid, colors=[plots.GREY] + ["#d1d5db"] * (len(grid) - 1), linewidths=0.7)
    )
    for r in _SMITH_GRID:
        axes.text((r - 1) / (r + 1), 0.02, f"{r:g}", fontsize=7, color=plots.GREY, ha="right")
    for each in networks:
        s11 = np.where(_reliable_at(record, each), each.s11, np.nan) if reliable_only else each.s11
        first = np.flatnonzero(np.isfinite(s11))[:1].tolist()
        axes.plot(
            s11.real,
            s11.imag,
            marker="o",
            markersize=3,
            markevery=first,
            linewidth=1,
            **look_of(record, each.name),
        )
    axes.set(xlim=(-1.04, 1.04), ylim=(-1.04, 1.04), aspect="equal", title="S11 (dot: lowest frequency)")
    axes.set_axis_off()


def _reliable_at(record: Extracted, network: NetworkRecord) -> Any:
    return np.interp(network.frequency_ghz, record.frequency_ghz, record.calibrates) > 0.5


def _is_calibrated(thru: NetworkRecord) -> bool:
    """Whether the thru starts as a short piece of line does, matched and with no loss or phase."""
    return bool(abs(thru.s21[:1][0] - 1) < 0.9 and abs(thru.s11[:1][0]) < 0.2)


def _draw_tdr(axes: Axes, record: Extracted, standards: Sequence[NetworkRecord]) -> str:
    """Draw the standards' reflectograms or, of raw data, those of the DUTs by TRL. Return a note."""
    trl, calibrated = record.trl, _is_calibrated(standards[0])
    names = {each.name for each in standards if each.kind in ("line", "dut")}
    networks = standards if calibrated else trl.networks if trl else []
    z0 = 50.0 if calibrated else float(np.median(record.line.z0_ohm))
    missed = []
    for each in (each for each in networks if each.name in names):
        kept = slice(None) if calibrated else _reliable_at(record, each)
        s11, s21 = (each.s11[kept], each.s21[kept])
        trace = reflectogram(each.frequency_ghz[kept], s11, s21, z0)
        if trace:
            plots.curve(axes, trace.time, trace.impedance, linewidth=1.1, **look_of(record, each.name))
        else:
            missed.append(each.name)
    if not axes.lines:
        axes.set_axis_off()
        return "There is no TDR: it needs calibrated data in a dense sweep that starts near 0 Hz."
    title = "TDR at port 1" if calibrated else "TDR of the DUTs by TRL"
    axes.set(title=title, xlabel="Time there and back (ns)", ylabel="Impedance (Ω)")
    return (
        f"The TDR's step rises in about {1000 * RISE / record.frequency_ghz[-1]:.0f} ps, so a strip "
        "shows its full impedance only if its echo lasts well over that."
        + (f" The sweep is too sparse for a TDR of {listed(missed)}." if missed else "")
    )


def _insert_picture(record: Extracted) -> Picture | None:
    inserts, left_out = drawn(record.duts)
    if not inserts:
        return None
    # A passive DUT's S12 is its S21.
    keys = ("s21",) if all(isinstance(each, DutRecord) for each in inserts) else ("s21", "s12")
    figure, panels = plots.panels(2 * len(keys), height=2.4)
    for key, size, phase in zip(keys, panels[::2], panels[1::2], strict=True):
        sizes = []
        for each in inserts:
            reliable = record.line.reliable if isinstance(each, DutRecord) else each.reliable
            values, look = getattr(each, key), look_of(record, each.name)
            plots.flagged_curve(size, record.frequency_ghz, plots.decibels(values), reliable, **look)
            plots.flagged_curve(phase, record.frequency_ghz, np.angle(values, deg=True), reliable, **look)
            sizes.append(np.where(reliable, plots.decibels(values), np.nan))
        set_axis(size, record, record.line.reliable | record.calibrates, "Magnitude", f"|{key.upper()}| (dB)")
        set_axis(phase, record, record.line.reliable | record.calibrates, "Phase", f"arg {key.upper()} (°)")
        plots.fit_range(size, sizes)
        phase.set(ylim=(-190, 190), yticks=range(-180, 181, 90))
    source = "From determinants, with no calibration"
    if (record.calibrates & ~record.line.reliable).any():
        source = "From determinants, and a device below the lines' band by TRM"
    if record.method and record.trl:
        source = f"By {record.trl.method}"
    caption = f"{source}; referred to Z0 at the middle of the thru.{left_out}"
    return plots.picture(figure, "Transmission of each inserted two-port", caption)


def _trl_picture(record: Extracted, trl: TrlRecord) -> Picture | None:
    networks, left_out = drawn(trl.networks)
    networks = [*networks, *([trl.reflect] if trl.reflect else [])]
    if not networks:
        return None
    figure, (port_1, port_2, smith) = plots.panels(3, columns=3, height=3.0)
    for axes, key in ((port_1, "s11"), (port_2, "s22")):
        _draw_magnitudes(axes, record, networks, key)
        set_axis(axes, record, record.calibrates, f"Reflection at port {key[-1]}", f"|{key.upper()}| (dB)")
    _draw_smith(smith, record, networks, reliable_only=True)
    caption = f"By {trl.method}, at {trl.reference_plane}. The chart has reliable points only.{left_out}"
    return plots.picture(figure, "Calibrated S11 and S22, and S11 on a Smith chart", caption)


def _trl_table(record: Extracted, trl: TrlRecord) -> Table:
    rows = []
    for name, values in trl.s21_difference.items():
        known = values[record.line.reliable]
        known = known[np.isfinite(known)]
        rows.append([name, *(number(of(known) if known.size else None, ".1e") for of in (np.median, np.max))])
    caption = "|S21 by TRL − S21 by determinants| at the reliable points. Both use the same data."
    return Table(("Two-port", "Median difference", "Largest difference"), rows, caption)
