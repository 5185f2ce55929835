"""The kit as a calibration: what its built copies give, its requirements, and the sheet for the analyser."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np

from striplab.report import plots
from striplab.report.parts import Badge, Picture, Table, number, percent
from striplab.report.sections.curves import MOST_DRAWN, set_axis
from striplab.results.calibration import AsBuilt, VnaSheet
from striplab.results.records import Extracted
from striplab.results.standards import TERM_UNITS, DefinitionRecord


def calibration_sections(record: Extracted) -> dict[str, Any]:
    sheet = record.vna_sheet
    return {
        "requirement_picture": _requirement_picture(record),
        "sheet_table": sheet and _sheet_table(sheet),
        "maker_table": _maker_table(sheet) if sheet and len(sheet.standards) > 1 else None,
        "sheet_gaps": sheet.about_gaps if sheet else [],
        "definition_tables": _definition_tables(record.definitions or ()),
        "definition_picture": _definition_picture(record.definitions) if record.definitions else None,
        "thru_class": sheet and _about_thru(sheet),
    }


def as_built_sections(record: Extracted) -> dict[str, Any]:
    found = record.as_built
    return {
        "as_built_picture": found and _as_built_picture(record, found),
        "as_built_tables": found and [_cause_table(found), _help_table(found)],
        "as_built_basis": found and found.basis,
    }


def _as_built_picture(record: Extracted, found: AsBuilt) -> Picture:
    figure, (axes,) = plots.panels()
    plots.curve(axes, found.at_ghz, found.median_curve_db, label="half of the built kits")
    plots.curve(axes, found.at_ghz, found.p90_curve_db, label="90 % of the built kits")
    for each in record.requirements or ():
        if each.name == "residual" and each.verdict != "not judged":
            plots.curve(axes, record.frequency_ghz, each.values, label="a perfect build")
        elif each.name == "built_residual":
            axes.axhline(each.limit, color=plots.GREY, linestyle="--", linewidth=1, label="limit")
    plots.frequency_axis(axes, record.frequency_ghz)
    axes.set(ylabel="Residual error (dB)")
    axes.set_ylim(bottom=max(axes.get_ylim()[0], found.p90_db - 45))
    caption = (
        "The residual error is the largest that is left in any S-parameter of a line, once the kit has "
        "corrected it. Each kit has its worst at another frequency, so the figure over the band lies above "
        "these curves."
    )
    return plots.picture(figure, "The residual error that built kits stay under, against frequency", caption)


def _cause_table(found: AsBuilt) -> Table:
    rows = [
        (each.words.capitalize(), percent(each.share, ".0f")) for each in found.causes if each.share >= 0.005
    ]
    return Table(("What causes it", "Share"), rows)


def _help_table(found: AsBuilt) -> Table:
    rows = [(each.change.capitalize(), number(each.p90_db, ".1f")) for each in found.helps]
    return Table(("What would help", "In 90 % of builds (dB)"), rows)


def _requirement_picture(record: Extracted) -> Picture | None:
    judged = [each for each in record.requirements or () if each.verdict != "not judged"]
    if not judged:
        return None
    figure, panels = plots.panels(len(judged), height=2.3)
    for axes, each in zip(panels, judged, strict=True):
        plots.curve(axes, record.frequency_ghz, each.values, color=plots.COLOURS[0])
        axes.axhline(each.limit, color=plots.COLOURS[1], linestyle="--", linewidth=1, label="limit")
        set_axis(
            axes, record, None, each.title, each.unit.replace("°", "degrees").replace("λ", "wavelengths")
        )
        plots.fit_range(axes, each.values[np.isfinite(each.values)], keep=(each.limit, each.worst))
    caption = (
        "A curve is left out where it does not apply. The residual error is the largest that is left in any "
        "S-parameter of a line, once the simulated standards have corrected it."
    )
    return plots.picture(figure, "Each requirement against frequency", caption)


def _sheet_table(sheet: VnaSheet) -> Table:
    rows = [
        (
            row.name,
            row.kind,
            number(row.length_mm, ".3f"),
            number(row.delay_ps, "z.2f"),
            number(row.loss_db, "z.3f"),
            number(row.phase_deg, "z.1f"),
            number(row.at_ghz, ".4g"),
            f"{number(row.from_ghz, '.4g')} to {number(row.to_ghz, '.4g')}",
        )
        for row in sheet.standards
    ]
    headings = (
        "Standard",
        "Kind",
        "Offset (mm)",
        "Delay (ps)",
        "Loss (dB)",
        "Phase (°)",
        "At (GHz)",
        "Use (GHz)",
    )
    caption = (
        f"Source: {sheet.source}. Reference plane: {sheet.reference_plane}. Reference impedance: "
        f"{sheet.reference_impedance}. Values are one way, beyond the thru."
    )
    kinds = {row.kind for row in sheet.standards}
    if kinds & {"short", "open"}:
        caption += " A reflect's delay includes its vias or its fringing field."
    if "line" in kinds:
        caption += " A line has a row for each span in which it alone keeps 20° of phase margin."
    return Table(headings, rows, caption, text_columns=(0, 1))


def _maker_table(sheet: VnaSheet) -> Table:
    rows = [
        (
            row.name,
            f"{number(row.from_ghz, '.4g')} to {number(row.to_ghz, '.4g')}",
            number(row.delay_ps, "z.2f"),
            number(row.keysight_loss_gohm_s, "z.2f"),
            number(row.rs_length_mm, "z.3f"),
            number(row.rs_loss_db_sqrt_ghz, "z.4f"),
        )
        for row in sheet.standards
        if row.rs_length_mm is not None
    ]
    headings = (
        "Standard",
        "Use (GHz)",
        "Keysight delay (ps)",
        "Keysight loss (GΩ/s)",
        "R&S length (mm)",
        "R&S loss (dB/√GHz)",
    )
    caption = (
        "The same in the analysers' own units. Both take loss to grow as √f, and a board's grows faster, so "
        "each figure is right in the middle of its span. TRL finds the lines' true loss itself."
    )
    return Table(headings, rows, caption)


def _definition_tables(definitions: Sequence[DefinitionRecord]) -> list[Table]:
    rows = [
        (
            each.name,
            number(each.delay_ps, "z.2f"),
            ", ".join(
                f"{term} = {number(value, 'z.5g')} {TERM_UNITS[term]}" for term, value in each.terms.items()
            ),
            number(each.polynomial_error, ".2g"),
        )
        for each in definitions
    ]
    caption = (
        "The same in the form that analysers ask for, behind an offset of no loss. A load's C lies at the "
        "plane, and its L is in series with R. The error is the largest in the reflection. If it is too "
        "large for you, give the analyser the Touchstone file."
    )
    measured: list[Sequence[str | Badge]] = [
        (
            each.name,
            number(found.largest_difference, ".2g"),
            number(found.allowed, ".2g"),
            number(found.at_ghz, ".3g"),
            Badge("holds", "pass") if found.holds else Badge("differs", "inconclusive"),
        )
        for each in definitions
        if (found := each.measured)
    ]
    return [
        Table(("Standard", "Delay (ps)", "Terms", "Error"), rows, caption, text_columns=(0, 2)),
        Table(
            ("Standard", "Largest difference", "Allowed there", "At (GHz)", "Definition"),
            measured,
            "Each built standard against its definition, as the built lines measure it.",
        ),
    ]


def _definition_picture(definitions: Sequence[DefinitionRecord]) -> Picture:
    figure, (size, phase) = plots.panels(2, height=2.4)
    for each, colour in zip(definitions[:MOST_DRAWN], cycle(plots.COLOURS)):
        ghz, magnitude = each.frequency_ghz, np.abs(each.reflection)
        plots.curve(size, ghz, magnitude, color=colour, label=plots.label(each.name))
        plots.ribbon(size, ghz, magnitude, each.interval, color=colour)
        if each.kind != "load":
            ideal = -1 if each.kind == "short" else 1
            plots.curve(phase, ghz, np.degrees(np.unwrap(np.angle(each.reflection / ideal))), color=colour)
    for axes, title, unit in (
        (size, "Reflection", "Magnitude"),
        (phase, "Phase from an ideal one", "degrees"),
    ):
        plots.frequency_axis(axes, definitions[0].frequency_ghz[1:])
        axes.set(title=title, ylabel=unit)
    caption = "What each standard reflects at its plane. A built one lies within the ribbon 95 % of the time."
    return plots.picture(figure, "The standards' definitions against frequency", caption)


def _about_thru(sheet: VnaSheet) -> str:
    if sheet.thru_class is None:
        return ""
    found = "no class" if sheet.thru_class == "none" else f"class {sheet.thru_class}"
    return f"By its insertion and return loss over the band, the thru has {found} of IEEE 370 as a 2x-thru."
