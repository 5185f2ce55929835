"""``striplab calibrate``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from striplab.cli import completion, console, next_steps
from striplab.cli.options import (
    CacheOption,
    EpsGuessOption,
    FileOption,
    ForceOption,
    JsonOption,
    LoadOption,
    LoadResistanceOption,
    QualityOption,
    ReflectKindOption,
    ReflectOffsetOption,
    ReflectOption,
    SolverOption,
    SwitchTermsOption,
    SymmetricOption,
    line_file,
    named_files,
    optional,
    out_option,
    output_folder,
    pair,
    quantity,
    solver_settings,
)
from striplab.core.errors import InputError
from striplab.core.files import file_stem, from_disk
from striplab.core.text import listed
from striplab.core.units import FREQUENCY, GHZ, IMPEDANCE, LENGTH, NUMBER

if TYPE_CHECKING:
    from striplab.results.calibrated.parts import PartRecord
    from striplab.workflows.calibrate.outcome import Calibration

_MOST_DEVICES_LISTED = 20
# The JSON only sketches its curves, since a file has every point.
_POINTS_OF_A_PART = 21


def calibrate_command(
    kit: Annotated[
        str | None,
        typer.Argument(
            metavar="[KIT]",
            help="A kit file or a built-in kit's name. Without one, give the standards by --line and so on.",
            autocompletion=completion.presets("kits", or_files=True),
        ),
    ] = None,
    folder: Annotated[
        Path | None,
        typer.Argument(metavar="[FOLDER]", help="The measurements, each named after its standard."),
    ] = None,
    devices: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[DEVICE_FILE]...",
            help="Your devices, each measured on a coupon with the thru's launches and feeds.",
        ),
    ] = None,
    out: Annotated[Path | None, out_option("NAME-calibrate, or out/calibrate with no kit")] = None,
    method: Annotated[
        str,
        typer.Option(
            metavar="auto|trl|trm|sol|solr|2x-thru", help="By default the kit's, or what the files allow."
        ),
    ] = "auto",
    mount: Annotated[
        str,
        typer.Option(
            metavar="auto|series|shunt|one-port|none",
            help="How a passive part is mounted, for its impedance.",
        ),
    ] = "auto",
    definitions_folder: Annotated[
        Path | None,
        typer.Option(
            "--definitions",
            metavar="DIR",
            help="The folder of `striplab verify`, for SOL and TRM (default: found, or simulated).",
        ),
    ] = None,
    plane_offset: Annotated[
        str,
        typer.Option(
            metavar="LENGTH", help="Move both planes from the thru's middle towards the connectors."
        ),
    ] = "0",
    line_z0: Annotated[
        str | None,
        typer.Option(metavar="OHMS|measured|fit", help="The lines' true impedance, to renormalise by."),
    ] = None,
    file: FileOption = None,
    switch_terms: SwitchTermsOption = None,
    band: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="LOW HIGH", help="The frequencies to use (default: all)."),
    ] = None,
    assume_symmetric: SymmetricOption = False,
    flipped: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="One-path analyser: a two-port's sweep when turned round. One for each."
        ),
    ] = None,
    fixtures: Annotated[
        list[str] | None,
        typer.Option(
            metavar="1,2,...",
            help="Each port's fixture, for devices with that many ports (default: 1, then 2).",
        ),
    ] = None,
    temperature: Annotated[
        str, typer.Option(metavar="KELVIN", help="The fixtures' temperature, for noise parameters.")
    ] = "290",
    line: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FILE:LENGTH", help="With no kit: a line. The first is the thru, and may be 0 long."
        ),
    ] = None,
    reflect: ReflectOption = None,
    reflect_kind: ReflectKindOption = "short",
    reflect_offset: ReflectOffsetOption = "0",
    load: LoadOption = None,
    load_resistance: LoadResistanceOption = None,
    z0: Annotated[str, typer.Option(metavar="OHMS", help="With no kit: what the lines are taken as.")] = "50",
    eps_guess: EpsGuessOption = None,
    device: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="A device, as DEVICE_FILE is.")
    ] = None,
    quality: QualityOption = "normal",
    solver: SolverOption = "openems",
    cache: CacheOption = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Calibrate with a built kit, check its standards, and correct devices. Exits 1 if a standard fails."""
    from striplab.kits.file.reading import as_kit
    from striplab.workflows.calibrate.calibrating import calibrate, calibrate_files

    # The library checks the words, and names the choices when it refuses one.
    common: dict[str, Any] = {
        "method": method,
        "mount": mount,
        "line_z0": line_z0
        if line_z0 in (None, "fit", "measured")
        else quantity("--line-z0", str(line_z0), IMPEDANCE),
        "switch_terms": switch_terms,
        "band": pair("--band", band, FREQUENCY) if band else None,
        "plane_offset": quantity("--plane-offset", plane_offset, LENGTH),
        "assume_symmetric": assume_symmetric,
        "flipped": flipped or (),
        "fixtures": [_fixtures(text) for text in fixtures or ()],
        "temperature": quantity("--temperature", temperature.rstrip(" Kk"), NUMBER),
        "overwrite": force,
    }
    definitions: dict[str, Any] = {
        "reflect": reflect or (),
        "reflect_kind": reflect_kind,
        "reflect_offset": quantity("--reflect-offset", reflect_offset, LENGTH),
        "load": load or (),
        "load_resistance": optional("--load-resistance", load_resistance, IMPEDANCE),
        "z0": quantity("--z0", z0, IMPEDANCE),
        "eps_guess": optional("--eps-guess", eps_guess, NUMBER),
    }
    if line:
        if kit or file:
            raise InputError(
                f"--line stands in place of a kit, but {kit or '--file'} is given too; a device is --device"
            )
        if definitions_folder:
            raise InputError("--definitions are those of a kit's standards, so they need its file")
        target = output_folder(out, "calibrate")
        result = calibrate_files(
            [line_file(text) for text in line], device or (), target, **definitions, **common
        )
    else:
        if kit is None or folder is None:
            raise InputError(
                "give a kit and the folder of its measurements, or else each standard by --line and --reflect"
            )
        _refuse_definitions(definitions)
        loaded = as_kit(kit, "calibrating")
        target = output_folder(out, f"{loaded.name}-calibrate")
        paths = [*(devices or ()), *(device or ())]
        with solver_settings(quality, None, cache, None, solver) as settings:
            common |= {"files": named_files(file), "definitions": definitions_folder, "settings": settings}
            result = calibrate(loaded, folder, paths, target, **common)
    console.warn(result.warnings)
    if as_json:
        console.print_json(_document(result, target))
    else:
        _print_summary(result)
    next_steps.after_calibrate(target, len(result.devices), passed=result.passed)
    if not result.passed:
        raise typer.Exit(1)


def _fixtures(text: str) -> tuple[int, ...]:
    words = text.replace(",", " ").split()
    if not words or not set(words) <= {"1", "2"}:
        raise InputError(f"--fixtures {text}: write 1 or 2 for each port, such as 1,2,1")
    return tuple(map(int, words))


def _refuse_definitions(definitions: dict[str, Any]) -> None:
    defaults = {"reflect_kind": "short", "z0": 50}
    given = [name for name, value in definitions.items() if value and value != defaults.get(name)]
    if given:
        options = listed([f"--{name.replace('_', '-')}" for name in given])
        raise InputError(
            f"{options}: a kit file defines its own standards; to name a file, use --file NAME=FILE"
        )


def _parts(result: "Calibration") -> dict[str, "PartRecord"]:
    from striplab.results.calibrated.parts import PartRecord, impedance_path

    return {
        name: PartRecord.of(each, impedance_path(file_stem(name)), _POINTS_OF_A_PART)
        for name, each in result.parts.items()
    }


def _document(result: "Calibration", target: Path) -> dict[str, Any]:
    from striplab.results.codec import to_json

    found = result.measured_z0
    return {
        "passed": result.passed,
        "reasons": result.reasons,
        "method": result.method,
        "reference_plane": result.plane,
        "reference_impedance": result.impedance,
        "unreliable_ghz": [[low / GHZ, high / GHZ] for low, high in result.unreliable],
        "line": {
            "measured_z0": found
            and {"ohm": found.ohm, "interval_ohm": found.interval, "at_ghz": found.frequency / GHZ}
        },
        "checks": to_json(result.checks),
        "parts": {name: to_json(each) for name, each in _parts(result).items()},
        "folder": str(target),
        "files": [from_disk(path.relative_to(target).as_posix()) for path in result.files],
        "warnings": result.warnings,
        "assumptions": result.assumptions,
    }


def _print_summary(result: "Calibration") -> None:
    import numpy as np

    from striplab.report.parts import number
    from striplab.workflows.publishing import describe_bands

    console.say(
        *(["No standard fails its check."] if result.passed else ["The calibration fails:", *result.reasons]),
        "",
        f"Calibrated by {result.method}.",
        f"Reference plane: {result.plane}.",
        f"Reference impedance: {result.impedance}.",
        f"Unreliable (GHz): {describe_bands(result.unreliable)}.",
    )
    rows = []
    for name, reliable in list(result.device_reliable.items())[:_MOST_DEVICES_LISTED]:
        radii = result.intervals[name][reliable].max(axis=(1, 2))
        figures = (number(summary(radii) if radii.size else None, ".2g") for summary in (np.median, np.max))
        rows.append((name, f"{reliable.sum()} of {reliable.size}", *figures))
    if rows:
        console.say("")
        console.print_table(("Device", "reliable points", "median 95 % interval", "largest"), rows)
    more = len(result.devices) - len(rows)
    if more > 0:
        console.say(f"The report has {more} more.")
    for name, part in list(_parts(result).items())[:_MOST_DEVICES_LISTED]:
        console.say("", part.heading(name), *(f"  {title}: {words}" for title, words in part.figures))
    console.say_assumed(result.assumptions)
