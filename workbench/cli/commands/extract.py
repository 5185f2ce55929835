"""``striplab extract``: γ and ZL from measurement files."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from striplab.cli import console, next_steps
from striplab.cli.options import (
    EpsGuessOption,
    ForceOption,
    JsonOption,
    LoadOption,
    LoadResistanceOption,
    ReflectKindOption,
    ReflectOffsetOption,
    ReflectOption,
    SwitchTermsOption,
    line_file,
    optional,
    pair,
    quantity,
)
from striplab.core.errors import InputError
from striplab.core.units import COPPER, FRACTION, FREQUENCY, IMPEDANCE, LENGTH, NUMBER

if TYPE_CHECKING:
    from striplab.extraction.inputs import LineGeometry
    from striplab.extraction.session import DutFile
    from striplab.result import Result
    from striplab.results.records import Extracted

_ROWS = 5


def _option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text)


def extract_command(
    line: Annotated[
        list[str],
        _option("--line", "FILE:LENGTH", "A reference line; give two or more. The first is the thru."),
    ],
    dut: Annotated[
        list[str] | None,
        _option(
            "--dut",
            "FILE:LENGTH:OHMS[:WIDTH]",
            "A test line set into the thru, and the impedance that you expect. Those of "
            "one WIDTH are fitted jointly.",
        ),
    ] = None,
    device: Annotated[
        list[Path] | None, _option("--device", "FILE", "Any two-port in the middle of the thru.")
    ] = None,
    eps_guess: EpsGuessOption = None,
    estimator: Annotated[
        str,
        _option(
            "--estimator",
            "NAME",
            "How ZL is read: own-gamma (steps included), step-corrected (the strip "
            "alone) or shared-gamma (biased).",
        ),
    ] = "own-gamma",
    reflect: ReflectOption = None,
    reflect_kind: ReflectKindOption = "short",
    reflect_offset: ReflectOffsetOption = "0",
    load: LoadOption = None,
    load_resistance: LoadResistanceOption = None,
    switch_terms: SwitchTermsOption = None,
    band: Annotated[
        tuple[str, str] | None, _option("--band", "LOW HIGH", "Use only these frequencies.")
    ] = None,
    assume_symmetric: Annotated[
        bool, typer.Option("--assume-symmetric", help="Take unmeasured S12 and S22 to equal S21 and S11.")
    ] = False,
    width: Annotated[
        str | None,
        _option("--width", "LENGTH", "The lines' width; with --height or --stackup, fits the board."),
    ] = None,
    height: Annotated[str | None, _option("--height", "LENGTH", "The substrate's height.")] = None,
    thickness: Annotated[
        str | None, _option("--thickness", "LENGTH", "The copper's (default: 35 um).")
    ] = None,
    roughness: Annotated[
        str | None, _option("--roughness", "LENGTH", "The copper's, rms (default: 0).")
    ] = None,
    stackup: Annotated[str | None, _option("--stackup", "NAME|FILE", "The board as it was ordered.")] = None,
    kind: Annotated[
        str | None, _option("--type", "TYPE", "microstrip (the default), cpwg, cpw or stripline.")
    ] = None,
    gap: Annotated[
        str | None, _option("--gap", "LENGTH", "CPWG and CPW: from the strip to the ground.")
    ] = None,
    height_above: Annotated[
        str | None, _option("--height-above", "LENGTH", "Stripline: from its foot to the upper plane.")
    ] = None,
    finish: Annotated[str | None, _option("--finish", "NAME", "none, osp, silver, hasl or enig.")] = None,
    mask: Annotated[
        str | None, _option("--mask", "LENGTH|open|covered", "Solder mask over the lines.")
    ] = None,
    mask_on_copper: Annotated[
        str | None, _option("--mask-on-copper", "LENGTH", "Its thickness there, if that differs.")
    ] = None,
    mask_er: Annotated[str | None, _option("--mask-er", "NUMBER", "The mask's (default: 3.8).")] = None,
    mask_tand: Annotated[str | None, _option("--mask-tand", "NUMBER", "The mask's (default: 0.025).")] = None,
    z0: Annotated[
        str,
        _option(
            "--z0",
            "OHMS|measured|fit",
            "The lines' impedance: given, as they reflect, or by the fitted board.",
        ),
    ] = "50",
    length_error: Annotated[
        str, _option("--length-error", "LENGTH", "Standard deviation of every stated length.")
    ] = "0",
    freq: Annotated[str | None, _option("--freq", "FREQUENCY", "Read ZL here (default: the median).")] = None,
    tolerance: Annotated[
        str | None,
        _option("--tolerance", "PERCENT", "Judge each DUT against its OHMS; exit 1 unless all pass."),
    ] = None,
    out: Annotated[
        Path | None, _option("--out", "DIR", "Folder for the result and calibrated two-ports.")
    ] = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Find the lines' loss and phase (γ), and a test line's impedance (ZL), from VNA files with no kit."""
    from striplab.workflows.extract import extract_files

    # The library checks these words, and names the choices when it refuses one.
    words: dict[str, Any] = {
        "estimator": estimator,
        "reflect_kind": reflect_kind,
        "z0": z0 if z0 in ("fit", "measured") else quantity("--z0", z0, IMPEDANCE),
    }
    board = {
        "type": kind,
        "finish": finish,
        "stackup": stackup,
        "mask": mask,
        "mask_er": optional("--mask-er", mask_er, NUMBER),
        "mask_tand": optional("--mask-tand", mask_tand, NUMBER),
    }
    result = extract_files(
        [line_file(text) for text in line],
        [_dut(text) for text in dut or ()],
        devices=device or (),
        reflect=reflect or (),
        reflect_offset=quantity("--reflect-offset", reflect_offset, LENGTH),
        load=load or (),
        load_resistance=optional("--load-resistance", load_resistance, IMPEDANCE),
        switch_terms=switch_terms,
        band=pair("--band", band, FREQUENCY) if band else None,
        assume_symmetric=assume_symmetric,
        eps_guess=optional("--eps-guess", eps_guess, NUMBER),
        cross_section=_cross_section(
            board,
            width=width,
            height=height,
            thickness=thickness,
            roughness=roughness,
            gap=gap,
            height_above=height_above,
            mask_on_copper=mask_on_copper,
        ),
        length_error=quantity("--length-error", length_error, LENGTH),
        design_frequency=optional("--freq", freq, FREQUENCY),
        tolerance=optional("--tolerance", tolerance, FRACTION),
        out=out,
        overwrite=force,
        **words,
    )
    if as_json:
        console.print_json(result.document)
    else:
        _print_summary(result)
    console.warn(result.warnings)
    if out:
        next_steps.after_study(out)
    elif (reflect or device) and not as_json:
        console.note("Give --out DIR to save the S-parameters at every frequency.")
    if result.passed is False:
        raise typer.Exit(1)


def _dut(text: str) -> "DutFile":
    from striplab.extraction.session import DutFile

    # A file's name may hold colons too, so a fourth field is a width only after a file that exists.
    path, *values = text.rsplit(":", 3)
    if len(values) < 3 or not Path(path).exists():
        path, *values = text.rsplit(":", 2)
    if len(values) < 2:
        raise InputError(f"--dut {text}: write FILE:LENGTH:OHMS, such as r75.s2p:8mm:75")
    dimensions = (LENGTH, IMPEDANCE, LENGTH)
    return DutFile(
        path, *(quantity(f"--dut {text}", *each) for each in zip(values, dimensions, strict=False))
    )


def _cross_section(words: dict[str, Any], **options: str | None) -> "LineGeometry | None":
    from striplab.extraction.inputs import LineGeometry

    sizes: dict[str, Any] = {
        name: quantity(f"--{name.replace('_', '-')}", text, COPPER if name == "thickness" else LENGTH)
        for name, text in options.items()
        if text is not None
    }
    if words["stackup"]:
        from striplab.kits.file.stackups import load_stackup

        board = load_stackup(words["stackup"])
        sizes = {
            "height": board.height,
            "thickness": board.signal.thickness,
            "roughness": board.signal.roughness,
        } | sizes
    if (sizes or any(words.values())) and not {"width", "height"} <= sizes.keys():
        raise InputError("fitting the substrate needs both --width and --height, or --width and --stackup")
    if "thickness" in sizes:
        sizes["copper"] = sizes.pop("thickness")
    return LineGeometry(**sizes, **words) if sizes else None


def _print_summary(result: "Result") -> None:
    import numpy as np

    from striplab.report.parts import span
    from striplab.report.sections.propagation import fit_table
    from striplab.results.codec import from_json
    from striplab.results.records import Extracted

    record = from_json(Extracted, result.document)
    _print_lines(record)
    fit = record.substrate
    if fit:
        console.say(
            "",
            (
                f"Substrate at {fit.measured_at_ghz:g} GHz: er {fit.er:.3f}, tan δ {fit.tand:.4f}; the "
                f"lines are then {span(fit.z0_ohm)} Ω"
            ),
        )
    table = fit_table(record)
    if table:
        console.print_table(table.headings, table.rows)
    if record.strips:
        _print_duts(record)
    console.say(*result.reasons)
    console.say_assumed(result.assumptions)
    trl = record.trl
    if trl:
        for name, differences in trl.s21_difference.items():
            known = differences[np.isfinite(differences)]
            if known.size:
                console.say(
                    "",
                    (
                        f"{name}: S21 by {trl.method} and by determinants differ by "
                        f"{np.median(known):.1e} (median)"
                    ),
                )


def _print_lines(record: "Extracted") -> None:
    from striplab.report.parts import interval, span
    from striplab.results.records import DeviceRecord

    line, ghz = record.line, record.frequency_ghz
    reliable = line.reliable.nonzero()[0]
    console.say(f"Lines: {reliable.size} of {ghz.size} points reliable, {span(ghz)} GHz")
    if line.measured_z0:
        console.say(f"Their impedance measures {line.measured_z0.words}.")
    if not reliable.size:
        return
    devices = [each for each in record.duts if isinstance(each, DeviceRecord)]
    console.print_table(
        ["GHz", "eps_eff", "α (dB/cm)", "β (°/cm)", *(f"|S21| {each.name}" for each in devices)],
        (
            [
                f"{ghz[index]:.4g}",
                interval(line.eps_eff[index], line.uncertainty.eps_eff[index], ".4f"),
                interval(line.alpha_db_per_cm[index], line.uncertainty.alpha_db_per_cm[index], ".4f"),
                interval(line.beta_deg_per_cm[index], line.uncertainty.beta_deg_per_cm[index]),
                *(f"{abs(each.s21[index]):.4f}" if each.reliable[index] else "-" for each in devices),
            ]
            for index in sorted({reliable[row * (reliable.size - 1) // (_ROWS - 1)] for row in range(_ROWS)})
        ),
    )


def _print_duts(record: "Extracted") -> None:
    from striplab.report.parts import UNRELIABLE, interval
    from striplab.report.sections.verdict import basis, holds_cell

    judged = record.passed is not None
    console.say("", basis(record), "The other estimators follow it. Values are in Ω, with 95 % intervals.")
    estimators = sorted(record.strips[0].readings, key=lambda name: name != record.estimator)
    rows = []
    for dut in record.strips:
        readings = (dut.readings[name] for name in estimators)
        cells = (
            interval(each.zl_ohm, each.uncertainty_ohm) if each.reliable else UNRELIABLE for each in readings
        )
        row = [dut.name, f"{dut.target_ohm:g}", *cells]
        if judged:
            row += [holds_cell(dut), dut.verdict]
        rows.append(row)
    headings = ["DUT", "expected", *estimators]
    if judged:
        headings += ["holds (GHz)", "verdict"]
    console.print_table(headings, rows)
