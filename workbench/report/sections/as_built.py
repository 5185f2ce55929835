"""What to expect of a built kit, as a picture and tables."""

from typing import Any

from striplab.report import plots
from striplab.report.parts import Picture, Table, number, percent
from striplab.results.calibration import AsBuilt
from striplab.results.records import Extracted


def as_built_sections(record: Extracted) -> dict[str, Any]:
    found = record.as_built
    return {
        "as_built_picture": found and _picture(record, found),
        "as_built_tables": found and [_cause_table(found), _help_table(found)],
        "as_built_basis": found and found.basis,
    }


def _picture(record: Extracted, found: AsBuilt) -> Picture:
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
