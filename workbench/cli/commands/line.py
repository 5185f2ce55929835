"""``striplab line``: the line calculator."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from striplab.cli import console
from striplab.cli.options import JsonOption, optional, quantity
from striplab.core.errors import InputError, naming
from striplab.core.text import read_choice
from striplab.core.units import ANGLE, COPPER, FREQUENCY, GHZ, IMPEDANCE, LENGTH, MM, NUMBER, Dimension
from striplab.synthesis.lines.models import COPPER_LOSSES, FINISHES, LINE_KINDS, LineModel

if TYPE_CHECKING:
    from striplab.synthesis.lines.base import LineType
    from striplab.synthesis.stackup import Stackup

_MOST_POINTS = 100_001
_MOST_FIELD_POINTS = 1001
# JSON key: (label, heading in a sweep or None to leave it out there, unit).
_ROWS = {
    "frequency_ghz": ("Frequency", "f", "GHz"),
    "width_mm": ("Width", "W", "mm"),
    "z0_ohm": ("Impedance", "Z0", "ohm"),
    "eps_eff": ("Effective permittivity", "eps_eff", ""),
    "alpha_db_per_cm": ("Attenuation", "alpha", "dB/cm"),
    "alpha_conductor_db_per_cm": ("  conductor", None, "dB/cm"),
    "alpha_roughness_db_per_cm": ("  roughness", None, "dB/cm"),
    "alpha_dielectric_db_per_cm": ("  dielectric", None, "dB/cm"),
    "delay_ps_per_cm": ("Delay", "delay", "ps/cm"),
    "beta_deg_per_cm": ("Phase constant", "beta", "deg/cm"),
    "wavelength_mm": ("Wavelength", None, "mm"),
    "static_z0_ohm": ("Static impedance", None, "ohm"),
    "static_eps_eff": ("Static permittivity", None, ""),
    "length_mm": ("Length", "length", "mm"),
    "angle_deg": ("Electrical angle", "angle", "deg"),
    "loss_db": ("Loss", "loss", "dB"),
    "first_higher_mode_ghz": ("First higher mode", None, "GHz"),
}
# The same for a pair as a whole, and then for each of its modes.
_PAIR_ROWS = {
    "frequency_ghz": _ROWS["frequency_ghz"],
    "width_mm": _ROWS["width_mm"],
    "spacing_mm": ("Spacing", None, "mm"),
    "differential_z0_ohm": ("Differential impedance", "Zdiff", "ohm"),
    "common_z0_ohm": ("Common impedance", "Zcomm", "ohm"),
    "coupling": ("Coupling", "coupling", ""),
    "coupling_db": ("  as a level", None, "dB"),
    "length_mm": _ROWS["length_mm"],
    "first_higher_mode_ghz": _ROWS["first_higher_mode_ghz"],
}
_MODE_ROWS = {key: row for key, row in _ROWS.items() if key not in _PAIR_ROWS}


def _option(metavar: str, description: str) -> Any:
    return typer.Option(metavar=metavar, help=description, show_default=False)


def line_command(
    z0: Annotated[
        str | None, _option("OHMS", "Find the width that has this impedance; for a pair, the differential.")
    ] = None,
    width: Annotated[str | None, _option("SIZE", "Analyse a strip of this width.")] = None,
    freq: Annotated[str | None, _option("FREQUENCY", "The frequency (default: 1 GHz).")] = None,
    kind: Annotated[
        str, typer.Option("--type", metavar="|".join(LINE_KINDS), help="The line.")
    ] = "microstrip",
    gap: Annotated[
        str | None, _option("SIZE", "CPWG and CPW: from the strip to the ground beside it.")
    ] = None,
    coupled: Annotated[
        str | None, _option("SPACING", "A pair of equal strips, this far apart from edge to edge.")
    ] = None,
    substrate: Annotated[
        str | None, _option("NAME", "A preset board; the options below override it.")
    ] = None,
    stackup: Annotated[str | None, _option("NAME|FILE", "A shop's stack-up, overridden likewise.")] = None,
    reference: Annotated[int | None, _option("N", "The stack-up's copper that is the ground.")] = None,
    er: Annotated[str | None, _option("NUMBER", "Relative permittivity.")] = None,
    tand: Annotated[str | None, _option("NUMBER", "Loss tangent (default: 0).")] = None,
    height: Annotated[str | None, _option("SIZE", "Height of the dielectric under the strip.")] = None,
    height_above: Annotated[
        str | None, _option("SIZE", "Stripline: from its foot to the upper plane.")
    ] = None,
    er_above: Annotated[str | None, _option("NUMBER", "Stripline: er there (default: as below).")] = None,
    tand_above: Annotated[
        str | None, _option("NUMBER", "Stripline: tan δ there (default: as below).")
    ] = None,
    thickness: Annotated[str | None, _option("SIZE", "Of the copper, such as 1oz (default: 35 um).")] = None,
    measured_at: Annotated[
        str | None, _option("FREQUENCY", "Where er and tand hold (default: 1 GHz).")
    ] = None,
    conductivity: Annotated[str | None, _option("S/M", "Of the metal (default: 5.8e7).")] = None,
    roughness: Annotated[str | None, _option("SIZE", "RMS roughness of the copper (default: 0).")] = None,
    finish: Annotated[str | None, _option("|".join(FINISHES), "On copper that no mask covers.")] = None,
    plating: Annotated[str | None, _option("SIZE", "The finish's thickness; for ENIG, the nickel's.")] = None,
    model: Annotated[
        LineModel | None,
        typer.Option(
            case_sensitive=False, help="Default: hammerstad-jensen for one bare microstrip, or else field."
        ),
    ] = None,
    loss: Annotated[str, typer.Option(metavar="|".join(COPPER_LOSSES), help="The copper's loss.")] = "causal",
    length: Annotated[str | None, _option("SIZE", "Give the angle and loss of this length.")] = None,
    angle: Annotated[str | None, _option("DEGREES", "Find the length that has this angle.")] = None,
    sweep_freq: Annotated[
        tuple[str, str] | None, _option("LOW HIGH", "Sweep the line over frequency.")
    ] = None,
    sweep_width: Annotated[tuple[str, str] | None, _option("LOW HIGH", "Sweep over width.")] = None,
    points: Annotated[int | None, _option("N", "Points of a sweep (default: 11).")] = None,
    etch: Annotated[str | None, _option("SIZE", "Inset of each of the copper's top corners.")] = None,
    mask: Annotated[str | None, _option("SIZE|open|covered", "Solder mask over the line.")] = None,
    mask_on_copper: Annotated[str | None, _option("SIZE", "Its thickness there, if that differs.")] = None,
    mask_er: Annotated[str | None, _option("NUMBER", "The mask's permittivity (default: 3.8).")] = None,
    mask_tand: Annotated[str | None, _option("NUMBER", "The mask's loss tangent (default: 0.025).")] = None,
    side_gap: Annotated[str | None, _option("SIZE", "Gap to side copper with no near vias.")] = None,
    recess: Annotated[str | None, _option("SIZE", "How deep a mill cuts beside the copper.")] = None,
    via_diameter: Annotated[str | None, _option("SIZE", "CPWG: of the fence's vias (default: 0.3).")] = None,
    via_pitch: Annotated[str | None, _option("SIZE", "CPWG: between them (default: 0.9).")] = None,
    via_offset: Annotated[
        str | None, _option("SIZE", "CPWG: from the gap to their centres (default: 0.4).")
    ] = None,
    json: JsonOption = False,
) -> None:
    """Calculate a line's width, impedance, phase and loss."""
    from striplab.synthesis.calculator import calculate_line, line_of
    from striplab.synthesis.lines.coplanar import Fence
    from striplab.synthesis.lines.functions import beside_copper
    from striplab.synthesis.pair_calculator import calculate_pair
    from striplab.synthesis.stackup import with_mask

    if sum(option is not None for option in (z0, width, sweep_width)) != 1:
        raise InputError("give one of --z0, --width and --sweep-width")
    if sweep_freq and sweep_width:
        raise InputError("give --sweep-freq or --sweep-width, not both")
    if sweep_freq and freq is None and (z0 or angle):
        raise InputError("--sweep-freq needs --freq: the frequency at which --z0 and --angle are met")
    if points is not None and not (sweep_freq or sweep_width):
        raise InputError("--points needs --sweep-freq or --sweep-width")
    if coupled is not None and model is None:
        model = LineModel.FIELD

    board = _board(
        substrate,
        stackup,
        reference,
        er=optional("--er", er, NUMBER),
        tand=optional("--tand", tand, NUMBER),
        height=optional("--height", height),
        copper=optional("--thickness", thickness, COPPER),
        measured_at=optional("--measured-at", measured_at, FREQUENCY),
        conductivity=optional("--conductivity", conductivity, NUMBER),
        roughness=optional("--roughness", roughness),
    )
    details = _given(
        finish=finish and _word("--finish", finish, FINISHES),
        plating=optional("--plating", plating),
        etch=optional("--etch", etch),
        recess=optional("--recess", recess),
    )
    board = with_mask(
        replace(board, **details),
        mask,
        on_copper=optional("--mask-on-copper", mask_on_copper),
        er=optional("--mask-er", mask_er, NUMBER),
        tand=optional("--mask-tand", mask_tand, NUMBER),
    )
    fence = _given(
        diameter=optional("--via-diameter", via_diameter),
        pitch=optional("--via-pitch", via_pitch),
        offset=optional("--via-offset", via_offset),
    )
    above = _given(
        thickness=optional("--height-above", height_above),
        er=optional("--er-above", er_above, NUMBER),
        tand=optional("--tand-above", tand_above, NUMBER),
    )
    line = line_of(
        _word("--type", kind, LINE_KINDS),
        board,
        model=model,
        loss=_word("--loss", loss, COPPER_LOSSES),
        gap=optional("--gap", gap),
        fence=Fence(**fence) if fence else None,
        above=above or None,
    )
    if side_gap is not None:
        if line.name != "microstrip" or model not in (None, LineModel.FIELD):
            raise InputError("--side-gap is for microstrip by the field model; a coplanar line has --gap")
        line = replace(beside_copper(board, quantity("--side-gap", side_gap, LENGTH)), loss=line.loss)
    widths = _sweep("--sweep-width", sweep_width, LENGTH, points, line.method)
    frequency = GHZ if freq is None else quantity("--freq", freq, FREQUENCY)
    wanted = _given(
        width=widths or optional("--width", width),
        impedance=optional("--z0", z0, IMPEDANCE),
        length=optional("--length", length),
        angle=optional("--angle", angle, ANGLE),
        sweep=_sweep("--sweep-freq", sweep_freq, FREQUENCY, points, line.method),
    )
    if coupled is None:
        document = calculate_line(line, frequency, **wanted).as_json()
    else:
        spacing = quantity("--coupled", coupled, LENGTH)
        document = calculate_pair(line, spacing, frequency, **wanted).as_json()
    if (tand, substrate, stackup) == (None, None, None):
        document["warnings"].append("No --tand was given: the dielectric has no loss.")
    if json:
        console.print_json(document)
    elif coupled is None:
        print(_heading(line, document["model"]))
        _print_rows(document, _ROWS)
    else:
        print(f"coupled {_heading(line, document['model'])}")
        _print_pair(document)
    console.warn(document["warnings"])


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _word(option: str, typed: str, choices: tuple[str, ...]) -> Any:
    with naming(option):
        return read_choice(typed, choices)


def _board(
    substrate: str | None, stackup: str | None, reference: int | None, **options: float | None
) -> "Stackup":
    from striplab.synthesis.stackup import Substrate

    given = _given(**options)
    if stackup is not None:
        if substrate is not None or "conductivity" in given:
            raise InputError("--stackup takes no --substrate or --conductivity: its layers hold those")
        return _shop_board(stackup, reference).varied(**given)
    if reference is not None:
        raise InputError("--reference needs --stackup")
    if substrate is None:
        if "er" not in given or "height" not in given:
            raise InputError("give --er and --height, or a preset with --substrate or --stackup")
        defaults: dict[str, Any] = {"tand": 0.0, "copper": 35e-6}
        return Substrate(**(defaults | given)).stackup

    from striplab.kits.presets import SUBSTRATES

    # People write "FR-4" for fr4.
    name = substrate.casefold().replace("-", "")
    if name not in SUBSTRATES:
        raise InputError(
            f"--substrate: {substrate!r} is not a preset; the presets are {', '.join(SUBSTRATES)}"
        )
    return replace(SUBSTRATES[name].substrate, **given).stackup


def _shop_board(source: str, reference: int | None) -> "Stackup":
    from striplab.kits.file.stackups import load_stackup
    from striplab.synthesis.stackup import check_stackup

    try:
        board = replace(load_stackup(source), **_given(reference=reference))
        check_stackup(board)
    except InputError as error:
        raise InputError(f"--stackup: {error}") from None
    return board


def _sweep(
    option: str, ends: tuple[str, str] | None, dimension: Dimension, points: int | None, model: str
) -> list[float] | None:
    import numpy as np

    if ends is None:
        return None
    low, high = (quantity(option, end, dimension) for end in ends)
    if not 0 < low < high:
        raise InputError(f"{option}: LOW must be above zero and below HIGH")
    count = 11 if points is None else points
    most = _MOST_FIELD_POINTS if model == LineModel.FIELD else _MOST_POINTS
    if not 2 <= count <= most:
        raise InputError(f"--points must be from 2 to {most} with the {model} model, not {count}")
    return np.linspace(low, high, count).tolist()


def _heading(line: "LineType", model: str) -> str:
    board, core = line.stackup, line.stackup.dielectric
    surface = ""
    if board.cover:
        surface = ", under mask"
    elif board.finish != "none":
        surface = f", {board.finish} finish"
    return (
        f"{line.name}, er {core.er:.5g} and tand {core.tand:.5g} at {core.measured_at / GHZ:g} GHz, height "
        f"{board.height / MM:g} mm, copper {board.signal.thickness * 1e6:g} um{surface}, model {model}"
    )


def _print_rows(document: dict[str, Any], layout: Mapping[str, tuple[str, str | None, str]]) -> None:
    rows = [(document[key], *row) for key, row in layout.items() if document.get(key) is not None]
    if isinstance(document["z0_ohm"], list):
        columns = {f"{name} ({unit})" if unit else name: values for values, _, name, unit in rows if name}
        console.print_table(
            list(columns), ([f"{x:.5g}" for x in row] for row in zip(*columns.values(), strict=True))
        )
    else:
        for value, label, _, unit in rows:
            print(f"{label:<24}{value:.5g} {unit}".rstrip())


def _print_pair(document: dict[str, Any]) -> None:
    even, odd = document["even"], document["odd"]
    if isinstance(document["z0_ohm"], list):
        print(f"The spacing is {document['spacing_mm'][0]:.5g} mm.")
        _print_rows(document, _PAIR_ROWS)
        for title, mode in (("Even mode", even), ("Odd mode", odd)):
            print(f"\n{title}")
            _print_rows(document | mode, _ROWS)
        print("\nThe figures hold at each frequency: they include dispersion, and are not quasi-static.")
        return
    _print_rows(document, _PAIR_ROWS)
    print(f"\n{'':<24}{'Even mode':<12}Odd mode")
    for key, (label, _, unit) in _MODE_ROWS.items():
        if key in even:
            print(f"{label:<24}{even[key]:<12.5g}{odd[key]:<12.5g}{unit}".rstrip())
    print(
        f"\nThe figures hold at {document['frequency_ghz']:g} GHz, with dispersion. "
        "Only the two static rows are quasi-static."
    )
