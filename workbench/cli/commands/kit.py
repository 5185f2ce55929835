"""``presets``, ``new``, ``design`` and ``layout``: a kit up to its fabrication files."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from striplab.cli import completion, console, next_steps
from striplab.cli.options import (
    ForceOption,
    JsonOption,
    KitArgument,
    OutOption,
    optional,
    output_folder,
    pair,
    quantity,
)
from striplab.core.errors import DesignRuleError, InputError, naming
from striplab.core.files import from_disk
from striplab.core.text import printable
from striplab.core.units import COPPER, FREQUENCY, IMPEDANCE, LENGTH, LEVEL, MM, NUMBER
from striplab.synthesis.lines.models import FINISHES

if TYPE_CHECKING:
    from striplab.kits.model import Kit


def presets_command(
    kit: Annotated[
        str | None,
        typer.Argument(
            metavar="[NAME]", help="Print this kit's, stack-up's or connector's file, to copy and edit."
        ),
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Draw the connector NAME, or one from a file, to a .png, .svg or .pdf."
        ),
    ] = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """List the substrates, stack-ups, connectors, shops and built-in kits."""
    from striplab.workflows.design import list_presets, preset_text, save_connector_drawing

    if plot is not None:
        if kit is None:
            raise InputError("--plot draws one connector: give its name or its file")
        save_connector_drawing(kit, plot, overwrite=force)
        if as_json:
            console.print_json({"file": str(plot)})
        console.note(f"wrote {plot}")
    elif kit is not None:
        text = preset_text(kit)
        if as_json:
            console.print_json({"text": text})
        else:
            print(text, end="")
    elif as_json:
        console.print_json(list_presets())
    else:
        for group, entries in list_presets().items():
            _print_group(group, entries)
        print("All values are nominal. A kit file can override each of them.")


def _print_group(group: str, entries: list[dict[str, Any]]) -> None:
    headings = [group, *(key.replace("_", " ") for key in list(entries[0])[1:])]
    rows = [headings, *([_cell(value) for value in entry.values()] for entry in entries)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        console.say("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
    print()


def _cell(value: Any) -> str:
    if isinstance(value, list):
        return " ".join(map(_cell, value))
    return value if isinstance(value, str) else "any" if value is None else f"{value:g}"


def new_command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The kit file to write.")],
    band: Annotated[tuple[str, str], typer.Option(metavar="LOW HIGH", help="The band to cover.")],
    substrate: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="A bare two-layer board from `striplab presets`, milled by default.",
            autocompletion=completion.presets("substrates"),
        ),
    ] = None,
    stackup: Annotated[
        str | None,
        typer.Option(
            metavar="NAME|FILE",
            help="Or a board shop's stack-up.",
            autocompletion=completion.presets("stackups", or_files=True),
        ),
    ] = None,
    kind: Annotated[
        str,
        typer.Option(
            "--type",
            metavar="microstrip|cpwg",
            help="The lines: cpwg is grounded coplanar.",
            autocompletion=completion.words("microstrip", "cpwg"),
        ),
    ] = "microstrip",
    gap: Annotated[str | None, typer.Option(metavar="LENGTH", help="CPWG: from strip to pour.")] = None,
    finish: Annotated[
        str | None,
        typer.Option(
            metavar="|".join(FINISHES),
            help="What the shop plates the copper with.",
            autocompletion=completion.words(*FINISHES),
        ),
    ] = None,
    mask: Annotated[
        str | None, typer.Option(metavar="open|covered", help="Whether solder mask lies on the lines.")
    ] = None,
    reference: Annotated[
        int | None, typer.Option(metavar="N", help="The copper layer that is the lines' ground.")
    ] = None,
    height: Annotated[str | None, typer.Option(metavar="LENGTH", help="The substrate's height.")] = None,
    copper: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="The copper's thickness, such as 35um or 1oz.")
    ] = None,
    er: Annotated[
        str | None, typer.Option(metavar="NUMBER", help="Permittivity, in place of the preset's.")
    ] = None,
    tand: Annotated[
        str | None, typer.Option(metavar="NUMBER", help="Loss tangent, in place of the preset's.")
    ] = None,
    dut: Annotated[
        list[str] | None,
        typer.Option(
            metavar="OHMS|none", help="A test line's impedance; repeat for more (default: one low, one high)."
        ),
    ] = None,
    z0: Annotated[str, typer.Option(metavar="OHMS", help="The lines' impedance.")] = "50",
    load: Annotated[
        bool, typer.Option("--load", help="Cover the low end by a load, not a long line.")
    ] = False,
    fixture: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PART",
            help="A coupon for a part: series:0402, shunt:0402, one-port:0402 (or 0201, 0603, 0805), "
            "transistor, or PART.kicad_mod:IN,OUT with any :GROUND,GROUND. May repeat.",
        ),
    ] = None,
    method: Annotated[
        str | None,
        typer.Option(
            metavar="trl|trm|sol|2x-thru",
            help="How the kit calibrates (default: what suits the band and the blank).",
            autocompletion=completion.words("trl", "trm", "sol", "2x-thru"),
        ),
    ] = None,
    design_frequency: Annotated[
        str | None, typer.Option(metavar="FREQUENCY", help="Where the test lines are judged.")
    ] = None,
    lines: Annotated[int | None, typer.Option(metavar="N", help="Number of lines, thru included.")] = None,
    accuracy: Annotated[
        str | None,
        typer.Option(
            metavar="LEVEL", help="The residual error that 90 % of built kits must stay under, in dB."
        ),
    ] = None,
    return_loss: Annotated[
        str | None, typer.Option(metavar="LEVEL", help="The least that the lines must have (default: 15 dB).")
    ] = None,
    board: Annotated[
        tuple[str, str] | None, typer.Option(metavar="LENGTH WIDTH", help="Size of the blank board.")
    ] = None,
    connector: Annotated[
        str | None,
        typer.Option(
            metavar="NAME|FILE",
            help="A connector from `striplab presets`, or your own.",
            autocompletion=completion.presets("connectors", or_files=True),
        ),
    ] = None,
    process: Annotated[str | None, typer.Option(metavar="mill|etch", help="How the board is made.")] = None,
    shop: Annotated[
        str | None,
        typer.Option(metavar="NAME|none", help="Whose design rules to keep (default: the stack-up's)."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Plan a kit for a band and a board, and write its file."""
    from striplab.kits.planning.planner import KitPlan, check_stackup_name, plan_kit
    from striplab.workflows.as_built.accuracy import plan_for_accuracy
    from striplab.workflows.design import design_sheet, save_plan
    from striplab.workflows.planning import checked_plan, plan_by_method

    typed = {
        "height": (height, LENGTH),
        "copper": (copper, COPPER),
        "er": (er, NUMBER),
        "tand": (tand, NUMBER),
    }
    overrides = {key: quantity(f"--{key}", text, unit) for key, (text, unit) in typed.items() if text}
    ordered = {"finish": finish, "mask": mask, "reference": reference}
    ordered = {key: value for key, value in ordered.items() if value is not None}
    if (substrate is None) == (stackup is None):
        raise InputError("give one of --substrate and --stackup; `striplab presets` lists both kinds")
    if ordered and stackup is None:
        raise InputError(f"--{next(iter(ordered))} needs --stackup: a substrate is a bare two-layer board")
    if stackup is not None:
        with naming("--stackup"):
            check_stackup_name(stackup)
    plan_it: Callable[..., KitPlan] = plan_kit
    if accuracy is not None:
        plan_it = partial(plan_for_accuracy, accuracy=quantity("--accuracy", accuracy, LEVEL))
    edges = pair("--band", band, FREQUENCY)
    impedances = [quantity("--dut", each, IMPEDANCE) for each in dut or () if each.lower() != "none"]
    options = {
        "name": printable(from_disk(file.stem)).strip()[:100] or "kit",
        "overrides": overrides | ordered,
        "type": kind,
        "design_frequency": optional("--design-frequency", design_frequency, FREQUENCY),
        "impedances": impedances if dut else None,
        "z0": quantity("--z0", z0, IMPEDANCE),
        "load": load,
        "fixtures": fixture or (),
        "lines": lines,
        "board": pair("--board", board, LENGTH) if board else None,
        "connector": connector,
        "process": process,
        "shop": shop,
        "gap": optional("--gap", gap),
    }
    plan, why = plan_by_method(partial(plan_it, substrate or stackup or "", edges), edges[1], options, method)
    plan = checked_plan(plan, optional("--return-loss", return_loss, LEVEL))
    sheet = design_sheet(plan.kit)
    save_plan(plan, file, overwrite=force)
    if as_json:
        console.print_json({"file": str(file), "why_this_method": why, **sheet})
    else:
        _print_dimensions(plan.kit)
        console.say(*([why] if why else []), *_about_vias(sheet))
        _print_outlook(plan.kit, sheet)
    console.warn(sheet["warnings"])
    console.note(f"wrote {file}")
    next_steps.after_new(file)


def design_command(
    kit: KitArgument,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the phase margin to a .png, .svg or .pdf file.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write design.json and phase-margin.png to this folder."),
    ] = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Show a kit's dimensions, usable band and warnings."""
    from striplab.kits.advice import describe_spans
    from striplab.kits.file.reading import load_kit
    from striplab.kits.usable_band import usable_band
    from striplab.workflows.design import design_sheet, save_design

    loaded = load_kit(kit)
    sheet = design_sheet(loaded)
    written, warnings = save_design(loaded, out, plot, overwrite=force) if out or plot else ([], [])
    for path in written:
        console.note(f"wrote {path}")
    if as_json:
        console.print_json(sheet)
    else:
        _print_dimensions(loaded)
        console.say(f"Coupons are {sheet['coupon_width_mm']:g} mm wide.", *_about_vias(sheet))
        if loaded.method == "trl":
            console.say(f"Usable band (20° of phase margin): {describe_spans(usable_band(loaded))}")
        _print_outlook(loaded, sheet)
    console.warn([*sheet["warnings"], *warnings])


def _print_dimensions(kit: "Kit") -> None:
    from striplab.kits.standards.table import HEADINGS, dimension_rows, legend_of

    console.say(kit.caption, "")
    console.print_table(HEADINGS, dimension_rows(kit.standards, kit.strips))
    console.say("", *legend_of(kit.standards))


def _about_vias(sheet: dict[str, Any]) -> list[str]:
    if sheet["wires"]:
        return [f"The kit has {sheet['wires']} vias. A mill does not plate, so each is a wire to solder in."]
    return [] if sheet["vias"] is None else [f"The kit has {sheet['vias']} vias."]


def _print_outlook(kit: "Kit", sheet: dict[str, Any]) -> None:
    from striplab.kits.tolerances import tolerances_of
    from striplab.kits.usable_band import margin_sentence
    from striplab.results.calibration import AsBuilt
    from striplab.results.codec import from_json

    span, spread = sheet["phase_margin_span_ghz"], sheet["phase_margin_over_spread_deg"]
    if span:
        has_load_below = span[0] > sheet["band_ghz"][0]
        console.say(
            margin_sentence(sheet["least_phase_margin_deg"], span, has_load_below=has_load_below),
            f"With er anywhere within ±{100 * tolerances_of(kit).limits.er:g} %, the least is {spread:.1f}°.",
        )
    if not sheet["as_built"]:
        return
    built, asked = from_json(AsBuilt, sheet["as_built"]), kit.requirements
    console.say(built.expectation, built.explanation)
    if (
        asked
        and asked.built_residual is None
        and asked.residual is not None
        and built.p90_db > asked.residual
    ):
        console.say(
            f"The kit's residual of {asked.residual:g} dB is asked of a perfect build only. `striplab new "
            "--accuracy LEVEL` plans for built kits."
        )


def layout_command(
    kit: KitArgument,
    out: OutOption = None,
    height_map: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Level the G-code by a sender's height map or log.")
    ] = None,
    force: ForceOption = False,
    json: JsonOption = False,
) -> None:
    """Check the design rules, then write Gerber, drill, KiCad, GDS, DXF, photomask and G-code files."""
    from striplab.kits.file.reading import load_kit
    from striplab.layout.fabrication import write_fabrication

    loaded = load_kit(kit)
    folder = output_folder(out, loaded.name)
    try:
        made = write_fabrication(loaded, folder, overwrite=force, height_map=height_map)
    except DesignRuleError:
        if folder.is_dir():
            console.note(f"Nothing was written: any files in {folder} are from an earlier run.")
        raise
    length, width = round(made.panel_length / MM, 4), round(made.panel_width / MM, 4)
    console.warn(made.warnings)
    if json:
        console.print_json(
            {
                "folder": str(made.folder),
                "files": [from_disk(path.relative_to(made.folder).as_posix()) for path in made.files],
                "panel_length_mm": length,
                "panel_width_mm": width,
                "programs": [
                    {"file": program.file, "tool": program.tool, "minutes": round(program.seconds / 60, 2)}
                    for program in made.programs
                ],
                "machining_minutes": round(made.machining_seconds / 60, 2),
                "wires": made.wires,
                "levelling": made.levelling,
                "warnings": made.warnings,
            }
        )
        return
    console.say(f"Panel of {length:g} × {width:g} mm: {len(made.files)} files in {made.folder}")
    if made.programs:
        rows = [(program.file, program.tool, f"{program.seconds / 60:.1f}") for program in made.programs]
        total = ("Machining time", "", f"{made.machining_seconds / 60:.1f}")
        console.print_table(("Program", "Tool", "Minutes"), [*rows, total])
    if made.wires:
        console.say(f"{made.wires} vias need a wire each.")
    if made.levelling:
        console.say(made.levelling)
    next_steps.after_layout(kit, loaded, made.folder)
