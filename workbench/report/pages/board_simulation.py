"""What the report of ``striplab board`` adds for a simulated board."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from striplab.core.text import listed
from striplab.core.units import C0, MM
from striplab.report import plots
from striplab.report.parts import MISSING, Picture, Summary, Table, interval, number, percent, saved_picture
from striplab.report.sections.fixture import check_table
from striplab.report.sections.tdr import RISE
from striplab.results.board import BoardSimulation, PeakRecord

_FEEDS = {"connector": "connector", "lead": "on the strip", "lumped": "lumped"}
# In dB: the lowest level that a plot shows, unless all of a curve lies near it.
_PLOT_FLOOR = -60.0


def _distinct(record: BoardSimulation) -> list[str]:
    """Return the parameters that a reciprocal board has, the transmissions first."""
    return sorted((name for name in record.s if name[1] >= name[2]), key=lambda name: name[1] == name[2])


def summary(record: BoardSimulation) -> Summary:
    ghz, names = record.frequency_ghz, listed([port.name for port in record.ports])
    where = f"at {names}" if len(record.ports) == 1 else f"between {names}"
    headline = f"The board was simulated {where}, from {ghz[0]:g} to {ghz[-1]:g} GHz."
    details = []
    fit = record.fit
    if fit:
        details.append(
            f"The permittivity that fits is er = {interval(fit.er, fit.uncertainty)}, where "
            f"{fit.stated_er:.3g} was stated. It comes from the {fit.by} of {fit.parameter.upper()} from "
            f"{fit.band_ghz[0]:g} to {fit.band_ghz[1]:g} GHz, and also takes up any error in the stated "
            "heights. The result is for that er."
        )
    if record.model.chips:
        chips = ", ".join(f"{reference} of {value}" for reference, value in record.model.chips.items())
        details.append(f"Ideal chips: {chips}.")
    details.append(_about_error(record))
    if record.passed is False:
        reasons = [reason.sentence for reason in record.reasons or ()]
        advice = ["Run again at a finer `--quality`, or with `--whole`."]
        return Summary(
            "fail", "The simulation failed a check, so its numbers cannot be trusted.", reasons, advice
        )
    return Summary("neutral", headline, details)


def _about_error(record: BoardSimulation) -> str:
    study = record.convergence
    if not study:
        return "The mesh's error was not measured. `--converge` measures it."
    worst = max(float(np.max(each)) for each in study.s_error.values())
    frequencies = ""
    if math.isfinite(study.frequency_error):
        frequencies = f", and a resonance's frequency by {percent(study.frequency_error, '.1f')}"
    return f"By {len(study.qualities)} meshes, an S-parameter may be off by up to {worst:.3f}{frequencies}."


def tables(record: BoardSimulation) -> list[Table]:
    ports = [
        (
            f"{count}: {port.name}",
            number(port.x_mm, "z.2f"),
            number(port.y_mm, "z.2f"),
            f"{port.degrees:g}°",
            number(port.width_mm, ".3g"),
            port.layer,
            port.reference,
            _FEEDS.get(port.feed, port.feed),
        )
        for count, port in enumerate(record.ports, 1)
    ]
    headings = "Port", "x (mm)", "y (mm)", "Heading", "Strip (mm)", "Layer", "Ground", "Feed"
    levels, measured = [], []
    for name in _distinct(record):
        db = plots.decibels(record.s[name])
        low, high = (_at(db[index], record.frequency_ghz[index]) for index in (db.argmin(), db.argmax()))
        levels.append((name.upper(), low, high, _peaks(record.peaks.get(name, ()))))
    for name, own in (record.measured or {}).items():
        measured.append((name.upper(), _at(own.largest_difference_db, own.at_ghz, "+.2f"), _peaks(own.peaks)))
    caption = (
        "Simulated less measured, where a transmission is within 20 dB of its peak or a reflection above "
        "−20 dB."
    )
    return [
        Table(headings, ports, text_columns=(0, 5, 6, 7)),
        Table(("Simulated", "Lowest", "Highest", "Resonances"), levels, text_columns=(0, 3)),
        Table(("Measured", "Largest difference", "Resonances"), measured, caption, text_columns=(0, 2)),
    ]


def _at(db: float, ghz: float, form: str = ".2f") -> str:
    return f"{number(db, form, 'dB')} at {number(ghz, '.4g', 'GHz')}" if math.isfinite(db) else MISSING


def _peaks(peaks: Sequence[PeakRecord]) -> str:
    return (
        ", ".join(f"{number(peak.ghz, '.4g', 'GHz')} ({number(peak.db, '.1f', 'dB')})" for peak in peaks)
        or MISSING
    )


def sections(record: BoardSimulation) -> dict[str, Any]:
    model, simulation = record.model, record.simulation
    walls = ("", ", with one plane of symmetry", ", with two planes of symmetry")[
        min(max(model.symmetry_walls, 0), 2)
    ]
    caption = (
        "Port 1's layer as it is simulated. The lines need not lie on the copper's edges, whose place "
        "within a cell is kept. A port on the strip has a lead behind it, which is no part of the result."
    )
    return {
        "scattering": [_levels_picture(record), *filter(None, [_difference_picture(record)])],
        "path": _path_picture(record) if record.path_impedance else None,
        "lines": _line_table(record),
        "about_mesh": (
            f"{simulation.label}: {simulation.runs} runs of up to {simulation.most_cells:,} cells{walls}. "
            f"The mesh has {' × '.join(map(str, model.mesh_lines))} lines. Its smallest cell of "
            f"{model.smallest_cell_mm:.2g} mm is set by {model.smallest_cell_cause}."
        ),
        "mesh": saved_picture(model.picture, "The mesh over the copper", caption) if model.picture else None,
        "convergence": _convergence_table(record),
        "checks": check_table(simulation),
    }


def _levels_picture(record: BoardSimulation) -> Picture:
    names = list(
        dict.fromkeys([*_distinct(record), *(name for name in record.measured or () if name[1] >= name[2])])
    )
    figure, panels = plots.panels(len(names), columns=1 if len(names) <= 3 else 2)
    for axes, name in zip(panels, names, strict=True):
        _draw_level(axes, record, name)
    caption = "Referred to 50 Ω at the ports' planes. The board is reciprocal, so S12 is S21."
    if record.convergence:
        caption += " The band round a curve is the mesh's error."
    return plots.picture(figure, "The S-parameters against frequency", caption)


def _draw_level(axes: Axes, record: BoardSimulation, name: str) -> None:
    ghz, size = record.frequency_ghz, np.abs(record.s[name])
    db = plots.decibels(size)
    plots.curve(axes, ghz, db, label="simulated")
    measured = (record.measured or {}).get(name)
    if measured:
        plots.curve(axes, ghz, measured.db, label="measured", linewidth=1)
    low, high = axes.get_ylim()
    if record.convergence:
        error = record.convergence.s_error[name]
        lower, upper = plots.decibels(np.maximum(size - error, 1e-6)), plots.decibels(size + error)
        plots.ribbon(axes, ghz, (lower + upper) / 2, (upper - lower) / 2)
    axes.set_ylim(max(low, min(_PLOT_FLOOR, np.nanmax(db) - 30)), high)
    axes.set(title=name.upper(), ylabel="dB")
    plots.frequency_axis(axes, ghz)


def _difference_picture(record: BoardSimulation) -> Picture | None:
    if not record.measured:
        return None
    figure, panels = plots.panels(2)
    for name, measured in record.measured.items():
        size, label = np.abs(record.s[name]), name.upper()
        look = {
            "color": plots.COLOURS[list(record.measured).index(name) % len(plots.COLOURS)],
            "label": label,
        }
        plots.curve(panels[0], record.frequency_ghz, size - 10 ** (measured.db / 20), **look)
        if name[1] != name[2]:
            plots.curve(panels[1], record.frequency_ghz, plots.decibels(size) - measured.db, **look)
    panels[0].set(title="Simulated less measured", ylabel="Difference of |S|")
    panels[1].set(title="The same for transmissions, in dB", ylabel="dB")
    for axes in panels:
        plots.frequency_axis(axes, record.frequency_ghz)
    caption = "Levels alone are compared, since a measurement's reference planes are seldom the simulation's."
    return plots.picture(figure, "The difference between the simulation and the measurement", caption)


def _path_picture(record: BoardSimulation) -> Picture:
    figure, (axes,) = plots.panels()
    for port, path in enumerate(record.path_impedance, 1):
        plots.curve(axes, path.time_ns, path.impedance_ohm, label=f"from port {port}")
    low, high = axes.get_ylim()
    axes.set(
        xlabel="Time there and back (ns)",
        ylabel="Impedance (Ω)",
        ylim=(min(low, 48), min(max(high, 52), 150)),
    )
    caption = (
        f"What a TDR shows, with a step that rises in about {1000 * RISE / record.frequency_ghz[-1]:.0f} "
        "ps. A peak is inductive, and a dip capacitive. Behind a large step the curve also holds its "
        "echoes."
    )
    speeds = [line.static_eps_eff for line in record.model.lines if line.static_eps_eff]
    if speeds:
        caption += (
            f" One nanosecond is about {C0 * 1e-9 / MM / 2 / math.sqrt(speeds[0]):.0f} mm along the strip."
        )
    return plots.picture(figure, "The impedance along the path from each port", caption)


def _line_table(record: BoardSimulation) -> Table:
    rows = [
        (
            line.layer + (", under mask" if line.under_mask else ""),
            *(number(size, ".3g") for size in (line.width_mm, line.gap_mm, line.height_mm)),
            number(line.static_z0_ohm, ".1f"),
            number(line.static_eps_eff, ".2f"),
        )
        for line in record.model.lines
    ]
    headings = "Commonest line", "Width (mm)", "Gap (mm)", "Height (mm)", "Z0 (Ω)", "eps_eff"
    return Table(headings, rows, "Static values by the 2D field solver, with a ground beyond any gap.")


def _convergence_table(record: BoardSimulation) -> Table | None:
    study = record.convergence
    if not study:
        return None
    columns = study.qualities, study.cells, study.largest_difference, study.frequency_shift
    rows = [
        (quality, f"{cells:,}", number(difference, ".3f"), percent(shift, "+z.2f"))
        for quality, cells, difference, shift in zip(*columns, strict=True)
    ]
    headings = "Mesh", "Cells", "Largest difference in S", "Resonances' frequency"
    return Table(headings, rows, "Each mesh against the finest, which gives the result.")
