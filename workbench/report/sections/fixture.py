"""What was simulated: the layout, the 3D model, the solver's checks and the convergence."""

from typing import Any

import numpy as np

from striplab.core.errors import InputError
from striplab.core.text import listed
from striplab.emsim.checks import Check
from striplab.emsim.pictures import mesh_figure, png, view_png
from striplab.emsim.plan import plan_runs
from striplab.emsim.settings import Resolution, Settings, resolution
from striplab.kits.file.reading import parse_kit
from striplab.kits.model import Kit
from striplab.kits.standards.table import HEADINGS, dimension_rows, legend_of
from striplab.layout.formats.building import about_reference_planes
from striplab.layout.preview import preview_svg
from striplab.report import plots
from striplab.report.parts import MISSING, UNRELIABLE, Badge, Picture, Table, number, percent
from striplab.results.kinds import SimulationRecord, Verification

_MOST_REFINEMENTS = 8

# Of these checks the lowest value is the worst; of the others, the highest.
_LOWEST_IS_WORST = ("decayed",)


def layout_sections(kit: Kit) -> dict[str, Any]:
    caption = " ".join([f"{kit.caption}.", *legend_of(kit.standards)])
    return {
        "layout_picture": Picture(preview_svg(kit).encode(), "image/svg+xml", "The kit's coupons from above"),
        "dimension_table": Table(
            HEADINGS, dimension_rows(kit.standards, kit.strips), caption, text_columns=(0, 1)
        ),
    }


def fixture_sections(kit: Kit, record: Verification) -> dict[str, Any]:
    rows = [
        (
            each.name,
            each.mount,
            number(each.planes_apart_mm, ".2f"),
            f"{'S11' if each.mount == 'shunt' else 'S21'} {number(each.stray_db, '.0f', 'dB')}",
            number(each.capacitance_ff, ".2g"),
            number(each.ground_inductance_nh, ".2g"),
        )
        for each in record.fixtures or ()
    ]
    headings = ("Fixture", "Mount", "Planes apart (mm)", "Empty, at most", "Across (fF)", "To ground (nH)")
    caption = (
        "Each empty fixture in 3D, between its reference planes; `fixtures` has the two-ports. The "
        "inductance is that with straps of copper in the part's place."
    )
    return {
        "about_planes": about_reference_planes(kit) if kit.fixtures else None,
        "fixture_table": Table(headings, rows, caption, text_columns=(0, 1)),
    }


def section_picture(kit_text: str) -> Picture:
    svg = preview_svg(parse_kit(kit_text, "inputs.kit"), "section")
    return Picture(svg.encode(), "image/svg+xml", "The lines' cross-section, to scale")


def model_pictures(kit: Kit, quality: str, is_joined: bool) -> list[Picture | str]:
    """Return the first DUT's model, or the thru's, and its mesh; or else a sentence on why not."""
    # A DUT that was joined to its launches was never simulated between them.
    name = (kit.duts[0] if kit.duts and not is_joined else kit.lines[0]).name
    try:
        model = plan_runs(kit, Settings(_resolution(quality)), only=[name])[0].model
    except InputError as error:
        return [f"The model cannot be drawn: {error}."]
    with plots.style({"axes.grid": False}):
        mesh = png(mesh_figure(model))
    return [
        Picture(view_png(model), "image/png", f"The 3D model of {name}", f"{name} between its connectors."),
        Picture(
            mesh, "image/png", f"The mesh of {name}", f"Three cuts through its mesh at {quality} quality."
        ),
    ]


def _resolution(quality: str) -> Resolution:
    """Find a level by its name, those beyond ``fine`` that convergence reaches included."""
    level = resolution("draft")
    for _ in range(_MOST_REFINEMENTS):
        if level.name == quality:
            return level
        level = level.refined()
    return resolution(quality)


def check_table(simulation: SimulationRecord) -> Table:
    """Return one row for each kind of check, with the standard that did worst."""
    by_name: dict[str, list[Check]] = {}
    for check in simulation.checks:
        by_name.setdefault(check.name, []).append(check)
    rows: list[list[str | Badge]] = []
    for name, checks in by_name.items():
        failed = [check for check in checks if not check.passed]
        sign = -1 if name in _LOWEST_IS_WORST else 1
        worst = max(failed or checks, key=lambda check: sign * np.nan_to_num(check.value))
        outcome = Badge("failed", "fail") if failed else Badge("passed", "pass")
        who = listed([check.standard for check in failed]) or f"all {len(checks)}"
        rows.append([name, outcome, who, f"{worst.standard}: {worst.detail}"])
    return Table(("Check", "Outcome", "Standards", "Worst case"), rows, text_columns=range(4))


def convergence_table(record: Verification) -> Table | None:
    study = record.convergence
    if not study:
        return None
    rows: list[list[str | Badge]] = []
    for dut in record.strips:
        readings, moving = study.zl_ohm[dut.name], dut.name in study.unsettled
        if not moving and not record.trusts(dut):
            rows.append([dut.name, *[MISSING] * (len(readings) + 2), Badge(UNRELIABLE, "inconclusive")])
            continue
        before, last = readings[-2:]
        rows.append([
            dut.name,
            *map(number, readings),
            percent(last / before - 1 if before and last else None, "+z.2f"),
            MISSING if moving else f"± {number(dut.numerical_uncertainty_ohm)}",
            Badge("still moving", "inconclusive") if moving else Badge("settled", "pass"),
        ])  # fmt: skip
    match = record.return_loss
    if match and study.return_loss_db:
        bounds = f"{number(match.at_least_db, '.1f')} to {number(match.at_most_db, '.1f')}"
        rows.append(
            ["Return loss (dB)", *(number(each, ".1f") for each in study.return_loss_db), MISSING, bounds, ""]
        )
    headings = ("DUT", *study.qualities, "Last change", "Mesh error", "Outcome")
    caption = (
        f"Re ZL in Ω {record.where} on ever finer meshes. The mesh error is part of the verdict's interval."
    )
    return Table(headings, rows, caption)
