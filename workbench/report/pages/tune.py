"""The report of ``striplab tune``."""

import shlex
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from striplab.boards.geometry import corners
from striplab.core.text import listed
from striplab.core.units import MM
from striplab.kits.file.reading import parse_kit
from striplab.kits.launch_geometry import cutout, launch_length, launch_stations
from striplab.kits.model import Kit
from striplab.layout.artwork import draw_coupons
from striplab.report import plots
from striplab.report.parts import Badge, Picture, Summary, Table, Tone, number
from striplab.report.sections.verdict import band_sentence, headline, reason_sentences
from striplab.results.tuning import TunedDut, TunedLaunch, TunedVias, Tuning, TuningRecord

_SIZES = {
    "pad_width_mm": "Pad width",
    "pad_length_mm": "Pad length",
    "taper_length_mm": "Taper",
    "setback_mm": "Setback",
    "ring_length_mm": "Ring",
    "gap_mm": "Gap",
    "cutout_length_mm": "Cut-out",
}
_SHADES = {"before": plots.COLOURS[1], "after": plots.COLOURS[0]}


def content(record: Tuning) -> dict[str, Any]:
    tuning = record.tuning
    launch = tuning.launch
    if launch:
        sections = [
            ("Return loss", [_return_loss(record, launch)]),
            ("The copper at the edge", [_outlines(record)]),
            ("The search", [_launches(launch)]),
        ]
    elif tuning.vias:
        sections = []
    else:
        sections = [
            ("The steps taken", [_steps(tuning)]),
            ("The tuned DUTs across the band", [_sweeps(record)]),
        ]
    return {"summary": summary(record), "changes": before_and_after(record), "sections": sections}


def summary(record: Tuning) -> Summary:
    tuning = record.tuning
    if tuning.launch:
        tone, sentence, details = _about_launch(tuning, tuning.launch)
    elif tuning.vias:
        tone, sentence, details = _about_vias(tuning.vias)
    else:
        tone, sentence, details = _about_widths(record)
    if not all(check.passed for check in record.simulation.checks):
        tone, sentence = "inconclusive", "A simulation failed its checks, so the tuning cannot be trusted."
    file = shlex.quote(str(tuning.file or "FILE"))
    if tuning.launch:
        advice = f"Any DUT widths are best tuned next, with this launch: striplab tune {file}"
    else:
        advice = f"Before cutting, confirm on a finer mesh: striplab verify {file} --quality fine"
    # The first release judged no kit after tuning a launch.
    if record.reasons is not None:
        kit_tone, verdict = headline(record, "The tuned kit")
        tone, sentence = kit_tone if tone == "pass" else tone, f"{sentence} {verdict}"
    return Summary(tone, sentence, [*details, *band_sentence(record)], [*reason_sentences(record), advice])


def before_and_after(record: Tuning) -> Table:
    """Return the table that opens the report, which the command prints too."""
    if record.tuning.vias:
        return _via_table(record.tuning.vias)
    launch = record.tuning.launch
    if launch:
        names = {key: f"{name} (mm)" for key, name in _SIZES.items()}
        names["search_return_loss_db"] = f"Probe lines, {launch.search_quality} quality (dB)"
        names["return_loss_db"] = f"Kit's lines, {launch.confirmed_quality} quality (dB)"
        rows = [
            (
                name,
                *(
                    number(getattr(each, key), ".3f" if key in _SIZES else ".1f")
                    for each in (launch.before, launch.after)
                ),
            )
            for key, name in names.items()
        ]
        return Table(
            ("Launch", "Before", "After"), rows, "The launch, and the worst return loss in the band."
        )
    return Table(
        ("DUT", "Target", "Width (mm)", "Re ZL (Ω)", "Error (%)", "Strip (Ω)", "Simulations", "Outcome"),
        [_dut_row(dut) for dut in record.tuning.duts],
        f"Before → after. Re ZL is at {record.design_frequency_ghz:g} GHz by {record.estimator}, "
        f"from {record.simulation.label}. The strip's own impedance is closed-form.",
    )


def _via_table(vias: TunedVias) -> Table:
    rows = [
        (
            "a fence" if each.launch_vias is None else str(each.launch_vias),
            "a row" if each.short_vias is None else str(each.short_vias),
            str(each.vias),
            Badge("passes", "pass") if each.passed else Badge("does not", "fail"),
            ", ".join(each.unmet),
        )
        for each in vias.simulations
    ]
    headings = "Each side of a launch", "Each pad of a short", "Vias in all", "Outcome", "Unmet or marginal"
    return Table(headings, rows, "Each kit that was simulated, the given one first.", text_columns=(0, 1, 4))


def _about_vias(vias: TunedVias) -> tuple[Tone, str, list[str]]:
    before, after = vias.simulations[0].vias, vias.after.vias
    if not vias.after.passed:
        return "fail", "No count of vias that was tried meets the requirements with room to spare.", []
    if after == before:
        return "pass", f"The kit keeps its {before} vias: none with fewer passes.", []
    return "pass", f"The kit has {after} vias in place of {before}.", []


def _dut_row(dut: TunedDut) -> tuple[str | Badge, ...]:
    def change(key: str, form: str) -> str:
        return " → ".join(number(getattr(each, key), form) for each in (dut.before, dut.after))

    reading, outcome = dut.after.zl_ohm, Badge(dut.outcome, "fail")
    if dut.outcome == "reached":
        outcome = Badge("reached", "pass") if dut.trusted else Badge("reached, unreliable", "inconclusive")
    return (
        dut.name,
        f"{dut.target_ohm:g}",
        change("width_mm", ".3f"),
        change("zl_ohm", ".2f"),
        number(100 * (reading / dut.target_ohm - 1), "+z.2f"),
        change("strip_ohm", ".1f"),
        str(len(dut.simulations)),
        outcome,
    )


def _about_widths(record: Tuning) -> tuple[Tone, str, list[str]]:
    tuning = record.tuning
    goal = f"within {100 * (tuning.within or 0):g} % of target"
    details = [
        f"Tuning aims the {record.estimator} reading at the target, at the design frequency. "
        "The column Strip is the impedance of the copper itself, which can differ."
    ]
    missed = [dut.name for dut in tuning.duts if dut.outcome != "reached"]
    if missed:
        return "fail", f"{listed(missed)} could not be brought {goal}.", details
    unreliable = [dut.name for dut in tuning.duts if not dut.trusted]
    if unreliable:
        return (
            "inconclusive",
            f"Every tuned reading is {goal}, but {listed(unreliable)} cannot be relied on.",
            details,
        )
    return "pass", f"Every tuned reading is {goal}.", details


def _about_launch(tuning: TuningRecord, launch: TunedLaunch) -> tuple[Tone, str, list[str]]:
    before, after = launch.before.return_loss_db, launch.after.return_loss_db
    change = f"rises from {before:.1f} to {after:.1f} dB" if after > before else f"stays at {before:.1f} dB"
    details = [
        f"That is the worst of {listed([line.name for line in launch.after.lines])} anywhere in the band, "
        f"at {launch.confirmed_quality} "
        f"quality. Launches simulated in the search, at {launch.search_quality} quality: "
        f"{len(launch.simulations)}.",
        "The connector is the kit's nominal one, perfectly seated, and mounted as the fabrication note asks. "
        "A real launch is usually worse.",
    ]
    return "pass" if tuning.reached else "fail", f"The worst return loss {change}.", details


def _steps(tuning: TuningRecord) -> Picture:
    figure, panels = plots.panels(len(tuning.duts))
    for axes, dut in zip(panels, tuning.duts, strict=True):
        steps = sorted(dut.simulations, key=lambda step: step.width_mm)
        widths, readings = [step.width_mm for step in steps], [step.zl_ohm for step in steps]
        axes.plot(widths, readings, ".-", color=plots.GREY, linewidth=0.8, label="simulated")
        for when, step, size in (("before", dut.before, 9), ("after", dut.after, 6)):
            axes.plot(step.width_mm, step.zl_ohm, "o", color=_SHADES[when], markersize=size, label=when)
        plots.target_band(axes, dut.target_ohm, tuning.within)
        axes.xaxis.set_major_locator(MaxNLocator(5))
        axes.set(title=plots.label(dut.name), xlabel="Width (mm)", ylabel="Re ZL (Ω)")
    return plots.picture(figure, "Each DUT's reading against its width", "All were simulated on one mesh.")


def _sweeps(record: Tuning) -> Picture:
    ghz, duts = record.frequency_ghz, [record.dut(each.name) for each in record.tuning.duts]
    figure, panels = plots.panels(len(duts))
    for axes, dut in zip(panels, duts, strict=True):
        readings = {name: values.real for name, values in dut.zl.items()}
        for name, values in readings.items():
            plots.curve(axes, ghz, values, label=name, linewidth=2 if name == record.estimator else 0.9)
        plots.target_band(axes, dut.target_ohm, dut.tolerance)
        plots.frequency_axis(axes, ghz, dut.reliable, record.design_frequency_ghz)
        target = dut.target_ohm
        near = np.clip(np.concatenate(list(readings.values())), 0.6 * target, 1.4 * target)
        plots.fit_range(axes, near, keep=(0.95 * target, 1.05 * target))
        axes.set(title=plots.label(dut.name), ylabel="Re ZL (Ω)")
    caption = f"Only the bold curve, {record.estimator}, is tuned, and only at the design frequency."
    return plots.picture(figure, "Re ZL of the tuned DUTs against frequency, by each estimator", caption)


def _return_loss(record: Tuning, launch: TunedLaunch) -> Picture:
    ghz = record.frequency_ghz
    figure, (axes,) = plots.panels(height=3.4)
    for (when, colour), each in zip(_SHADES.items(), (launch.before, launch.after), strict=True):
        lines = np.array([line.return_loss_db for line in each.lines])
        for line in lines:
            plots.curve(axes, ghz, line, color=colour, linewidth=0.6, alpha=0.45)
        plots.curve(axes, ghz, lines.min(axis=0), color=colour, linewidth=2, label=when)
    plots.frequency_axis(axes, ghz)
    axes.set(ylabel="Return loss (dB)", ylim=(max(50, launch.after.return_loss_db + 10), 0))
    caption = "Thin curves are the lines; the bold one is the worst of them. Lower on the page is better."
    return plots.picture(figure, "Return loss against frequency, before and after", caption)


def _outlines(record: Tuning) -> Picture:
    kits = [
        parse_kit(text, key)
        for text, key in ((record.inputs.kit, "inputs.kit"), (record.tuning.kit, "tuning.kit"))
    ]
    end = 1.15 * max(map(launch_length, kits)) / MM
    widths = (2 * (at.edge or 0) + at.width for kit in kits for at in launch_stations(kit))
    reach = max(0.7 * max(widths) / MM, end / 4)
    figure, panels = plots.panels(2)
    for axes, when, kit in zip(panels, _SHADES, kits, strict=True):
        _draw_launch(axes, kit)
        axes.set(title=when.capitalize(), xlabel="From the board's edge (mm)", ylabel="mm")
        axes.set(xlim=(0, end), ylim=(-reach, reach), aspect="equal")
    return plots.picture(figure, "The launch from above, before and after")


def _draw_launch(axes: Axes, kit: Kit) -> None:
    thru, contact, cut = draw_coupons(kit)[0], kit.connector.contact, cutout(kit)
    for index, shape in enumerate(thru.copper[thru.layer]):
        axes.fill(*corners(shape).T, color=plots.COLOURS[4], linewidth=0, label=None if index else "copper")
    for via in thru.vias:
        axes.add_patch(Circle((via.x, via.y), via.diameter / 2, color="white", linewidth=0))
    half = contact.width / MM / 2
    axes.fill_between((0, contact.length / MM), -half, half, color=plots.GREY, label="contact")
    if cut:
        x, y = np.array([(0, cut.length, cut.length, 0), np.repeat([-cut.width, cut.width], 2) / 2]) / MM
        axes.plot(x, y, color=plots.COLOURS[0], linestyle="--", label="cut-out")
    if kit.launch.ring_length:
        axes.axvspan(0, kit.launch.ring_length / MM, color=plots.COLOURS[5], alpha=0.3, label="ring")


def _launches(launch: TunedLaunch) -> Table:
    rows = [
        (
            str(index),
            *(number(getattr(each, key), ".3f") for key in _SIZES),
            number(each.search_return_loss_db, ".1f") if each.trusted else "failed a check",
        )
        for index, each in enumerate(launch.simulations, 1)
    ]
    probes = listed([f"{length:.4g}" for length in launch.probe_lengths_mm])
    caption = (
        f"Sizes in mm. Each launch was simulated on probe lines of {probes} mm, in cells of "
        f"{launch.cell_mm:.2g} mm. Widths are continuous there, and lengths snap to the cells."
    )
    return Table(("Launch", *_SIZES.values(), "Worst return loss (dB)"), rows, caption)
