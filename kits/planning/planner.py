"""From a board and a band to a kit file that works across it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import jinja2
import tomlkit

from striplab.boards.stackup_files import is_design_file
from striplab.core.errors import InputError, naming
from striplab.core.text import read_product, several
from striplab.core.units import FREQUENCY, GHZ, IMPEDANCE, LENGTH, LEVEL, MM, SYSTEM_IMPEDANCE, quantities
from striplab.kits.connectors.base import BaseConnector
from striplab.kits.connectors.choice import default_connector
from striplab.kits.dimensions import shortest_thru
from striplab.kits.file import schema
from striplab.kits.file.checks import band_problems, board_problems, section_problems
from striplab.kits.file.connectors import CONNECTOR_FILES, ConnectorSource, load_connector
from striplab.kits.file.fields import OHMS, STRIP_LENGTH, Field, checked
from striplab.kits.file.reading import parse_kit
from striplab.kits.file.stackups import STACKUP_FILES, load_stackup, read_stackup
from striplab.kits.file.tables import Problems
from striplab.kits.model import METHOD_NAMES, Kit, KitLine, KitMethod, as_made, fence_on, line_on
from striplab.kits.planning.connector_choice import with_connector
from striplab.kits.planning.duts import default_impedances, makeable_width, plan_duts
from striplab.kits.planning.fixtures import fine_enough, plan_fixtures
from striplab.kits.planning.line_lengths import GOLOMB_RULERS, LineSet, plan_lines
from striplab.kits.planning.vias import with_few_vias
from striplab.kits.process import Process, is_ceramic, is_milled, process_problems
from striplab.kits.standards import Line, Load, Open
from striplab.kits.usable_band import slowness_range, usable_band
from striplab.synthesis.conditioning import LEAST_MARGIN
from striplab.synthesis.lines.base import LineType
from striplab.synthesis.lines.models import LineKind
from striplab.synthesis.stackup import Board, Stackup

# What the panel's frame and the router's slots take of the board's length.
_PANEL_FRAME = 20 * MM
# What board shops drill and etch at no extra cost. A CPWG's gap is a third of the height, within these.
_SHOP_VIA, _NARROWEST_GAP, _WIDEST_GAP = 0.3 * MM, 0.2 * MM, 0.5 * MM
# In pitches. Vias that stand as near as they may cannot divide every stretch evenly.
_WIDEST_FENCE_GAP = 1.3
# The band round a mill's blank that its clamps cover.
_CLAMP_MARGIN = 5 * MM
# With a load, the lines start at this share of the band's top, but no higher than a chip stays a resistor.
_LINES_FROM, _LOAD_TOP = 1 / 6, 2 * GHZ
_OWN_LAMINATE = "For another laminate, take one of these and set its er, tand and height"
_LOWEST_PHASE = math.radians(30)
# IEEE 370 asks a 2x-thru for three wavelengths at the top frequency. The rest allows for the laminate.
_THRU_WAVELENGTHS = 3.15
_WIDE_ENOUGH_FOR_TWO = 1 * MM
_OWN_NAMES = ("Thru", "Short", "Open", "Load", *(f"L{number}" for number in range(max(GOLOMB_RULERS))))


@dataclass(frozen=True)
class KitPlan:
    """A planned kit, its commented file, and its lines' least phase margin over the band (rad).

    A kit with one line has no margin.
    """

    kit: Kit
    text: str
    margin: float

    @classmethod
    def of(cls, text: str) -> "KitPlan":
        """Return the plan that a kit file's text makes."""
        kit = parse_kit(text, "the planned kit")
        return cls(kit, text, usable_band(kit).least)


@quantities(
    band=FREQUENCY,
    design_frequency=FREQUENCY,
    impedances=IMPEDANCE,
    z0=IMPEDANCE,
    board=LENGTH,
    gap=LENGTH,
    built_residual=LEVEL,
)
def plan_kit(
    substrate: str | Path | Stackup,
    band: tuple[float, float],
    *,
    name: str = "kit",
    overrides: Mapping[str, float | str] | None = None,
    design_frequency: float | None = None,
    impedances: float | Sequence[float] | None = None,
    lines: int | None = None,
    board: tuple[float, float] | None = None,
    connector: ConnectorSource | None = None,
    process: str | None = None,
    type: LineKind = "microstrip",
    gap: float | None = None,
    shop: str | None = None,
    z0: float = SYSTEM_IMPEDANCE,
    load: bool = False,
    fixtures: str | Sequence[str] = (),
    built_residual: float | None = None,
    method: KitMethod = "trl",
) -> KitPlan:
    """Plan a kit whose lines have ``z0``, or raise ``InputError`` with what would make it possible.

    ``substrate`` is a substrate preset, or a stack-up: a preset, a file or itself. ``overrides`` sets its
    keys, as in ``{"height": 0.8e-3}``. ``board`` is the blank's length, which limits the lines, and its
    width. ``process`` is ``"mill"`` or ``"etch"``. ``type="cpwg"`` chooses its ``gap`` unless given.
    ``connector`` is a preset, a file or itself, and ``shop`` a profile or ``"none"``.
    A ``load`` covers the band's low end in place of a long line. ``fixtures`` are for devices: a chip
    such as ``"0402"``, ``"shunt:0402"`` or ``"one-port:0402"``, a ``"transistor"``, or a footprint with its
    input and output pads and any grounds, as in ``"part.kicad_mod:3,10:2,4"``. ``built_residual`` is only
    written as a requirement, in dB; ``striplab.plan_for_accuracy`` plans for one. The kit has the standards
    that its ``method`` needs: ``"trl"``, ``"trm"``, ``"sol"`` or ``"2x-thru"``.

    Frequencies are in Hz, sizes in metres, and the DUTs' ``impedances``, none, one or several, in Ω.

    >>> [dut.name for dut in plan_kit("fr4", ("2 GHz", "4 GHz"), impedances=75).kit.duts]
    ['R75']
    """
    material, table = _board(substrate, overrides or {})
    band = checked("band", schema.SETTINGS.keys["band"], band)
    frequency = _design_frequency(band, design_frequency)
    if lines is not None and lines not in GOLOMB_RULERS:
        raise InputError(f"lines: must be from {min(GOLOMB_RULERS)} to {max(GOLOMB_RULERS)}, not {lines}")
    method = checked("method", schema.SETTINGS.keys["method"], method)
    _check_options(method, lines, impedances, load)
    gaps, packages = plan_fixtures(several(fixtures), _OWN_NAMES)
    making = _process(material, process, board, shop or _usual_shop(substrate, material, process), band[1])
    making = fine_enough(making, packages)
    section = _section(type, gap, material.stackup, making)
    line = line_on(as_made(material, making), section, making, band[1])
    z0 = checked("z0", OHMS, z0)
    width = makeable_width(line, z0, frequency, making)
    _check_single_mode(line, width, band[1], z0)
    any_part = default_connector(material.stackup, width, band[1])
    title = checked("name", Field("text"), name)
    bare = Kit(title, frequency, band, material, any_part, (), process=making, cross_section=section)
    # The launch matches the connector, whatever the lines behind it are.
    bare = replace(with_connector(bare, None if connector is None else _connector(connector)), impedance=z0)

    thru = shortest_thru(bare)
    if method == "trl":
        whole = _with_lines(bare, thru, lines, load, impedances, may_move=design_frequency is None)
    else:
        whole = _without_lines(bare, thru, method)
    whole = with_few_vias(replace(whole, gaps=gaps, packages=packages))
    if method == "2x-thru":
        whole = replace(whole, shorts=())
    named = CONNECTOR_FILES.is_builtin(connector or bare.connector.name)
    part = {"preset": bare.connector.name} if named else schema.connector_to_document(bare.connector)
    if built_residual is not None:
        built_residual = checked("built_residual", schema.BUILT_RESIDUAL, built_residual)
    return KitPlan.of(_render(whole, {**table, "connector": part}, built_residual))


def _check_options(method: str, lines: int | None, impedances: object, load: bool) -> None:
    if method == "trl":
        return
    given = {"lines": lines is not None, "DUTs": impedances is not None and several(impedances)}
    if method == "2x-thru":
        given["load"] = load
    unsuited = [what for what, is_given in given.items() if is_given]
    if unsuited:
        raise InputError(f"method: a kit for {METHOD_NAMES[method]} has no {unsuited[0]} to choose; TRL has")


def _with_lines(
    kit: Kit,
    thru: float,
    count: int | None,
    load: bool,
    impedances: float | Sequence[float] | None,
    may_move: bool,
) -> Kit:
    """Return a kit with its lines, its DUTs and any load."""
    lined = _above_the_load(kit, thru, may_move) if load else kit
    offsets = _plan_lines(lined, thru, count, load).offsets
    return replace(
        lined,
        band=kit.band,
        lines=tuple(Line(f"L{number}", round(thru + each, 8)) for number, each in enumerate(offsets)),
        duts=plan_duts(lined, default_impedances(lined) if impedances is None else several(impedances)),
        loads=(Load("Load"),) if load else (),
    )


def _without_lines(kit: Kit, thru: float, method: KitMethod) -> Kit:
    """Return a kit with its thru, and any open and load. Two resistors have half the inductance of one."""
    if method == "2x-thru":
        wave = 2 * math.pi / float(kit.analyse(frequency=kit.band[1]).beta)
        thru = max(thru, 2 * MM * math.ceil(_THRU_WAVELENGTHS * wave / (2 * MM)))
        if thru > _longest_line(kit):
            raise InputError(
                f"a 2x-thru up to {kit.band[1] / GHZ:g} GHz is {thru / MM:g} mm long, and there is room for "
                f"{_longest_line(kit) / MM:g} mm. End the band higher, or take the method sol"
            )
    # On a narrow strip two chips need a wide land, whose capacitance is worse than one chip's inductance.
    resistors = 2 if kit.strip_width >= _WIDE_ENOUGH_FOR_TWO else 1
    return replace(
        kit,
        method=method,
        lines=(Line("Thru", round(thru, 8)),),
        opens=(Open("Open"),) if method == "sol" else (),
        loads=(Load("Load", resistors=resistors),) if method in ("sol", "trm") else (),
    )


def check_stackup_name(source: str) -> None:
    """Refuse a name that is no board's preset, and list the stack-ups alone."""
    if source not in schema.SUBSTRATE.presets:
        STACKUP_FILES.is_builtin(source)


def _board(
    source: str | Path | Stackup, overrides: Mapping[str, float | str]
) -> tuple[Board, dict[str, Any]]:
    """Return the board, and the table of a kit file that gives it."""
    if isinstance(source, str) and not source.lower().endswith(".toml") and not is_design_file(source):
        with naming("substrate"):
            presets = (*schema.SUBSTRATE.presets, *STACKUP_FILES.files())
            source = read_product(source, presets, f"{_OWN_LAMINATE}. {STACKUP_FILES.own_way}")
    name = "substrate" if isinstance(source, str) and source in schema.SUBSTRATE.presets else "stackup"
    keys: Mapping[str, Any] = schema.BOARDS[name].keys
    known = Field("choice", choices=tuple(key for key in keys if key != "name"))
    named = {checked("overrides", known, key): value for key, value in overrides.items()}
    values = {key: checked(key, keys[key], value) for key, value in named.items()}
    board: Board | None
    if name == "substrate":
        board = replace(schema.SUBSTRATE.presets[str(source)], **values)
        shown, table = ("height", "copper"), {"preset": source}
    else:
        board, shown = load_stackup(source), ("finish", "mask")
        # Any other file may not be where the kit is read next.
        table = {"preset": source} if STACKUP_FILES.is_builtin(source) else schema.stackup_to_document(board)
    table |= {
        key: keys[key].write(values.get(key, getattr(board, key, None)))
        for key in keys
        if key in (*shown, *values)
    }
    problems = Problems()
    if name == "stackup":
        board = read_stackup(table, problems, Path())
    for key, cause in board_problems(board) if board else ():
        problems.add(key, cause)
    if problems or not board:
        raise InputError("; ".join(f"{key}: {cause}" for key, cause in problems.causes.items()))
    return board, {name: table}


def _section(kind: LineKind, gap: float | None, stackup: Stackup, process: Process) -> KitLine:
    keys = schema.CROSS_SECTION.keys
    kind = checked("type", keys["type"], kind)
    if kind == "cpwg" and gap is None:
        cutter = 1.2 * process.edge_tool if is_milled(process, stackup) else 0.0
        gap = round(max(min(stackup.height / 3, _WIDEST_GAP), _NARROWEST_GAP, cutter), 4)
    section = KitLine(kind, None if gap is None else checked("gap", keys["gap"], gap))
    for key, cause in section_problems(section):
        raise InputError(f"{key.partition('.')[2]}: {cause}")
    return section


def _design_frequency(band: tuple[float, float], given: float | None) -> float:
    low, high = band
    for key, cause in band_problems({"band": band, "design_frequency": low if given is None else given}):
        raise InputError(f"{key.replace('_', ' ')}: {cause}")
    if given is None:
        # Low in the band the steps matter least; a fifth of the top keeps the DUTs short.
        return min(max(float(f"{max(math.sqrt(low * high), high / 5):.2g}"), low), high)
    return given


def _usual_shop(source: str | Path | Stackup, material: Board, method: str | None) -> str:
    """Return the shop that a stack-up's file names, or a thin-film shop for a ceramic."""
    if method == "mill" or isinstance(source, Stackup) or is_design_file(source):
        return "none"
    if isinstance(material, Stackup):
        return str(STACKUP_FILES.read(source)[1].others.get("shop", "none"))
    return "thin-film" if is_ceramic(material.stackup) else "none"


def _process(
    material: Board, method: str | None, board: tuple[float, float] | None, shop: str, top: float
) -> Process:
    keys, shops = schema.PROCESS.keys, schema.PROCESS.presets
    profile = shops.get(checked("shop", Field("choice", choices=("none", *shops)), shop))
    default = "etch" if profile or isinstance(material, Stackup) or material.name == "alumina" else "mill"
    values = {"method": checked("process", keys["method"], method or default)}
    if values["method"] == "mill" and profile:
        raise InputError(f"shop: {profile.shop} etches its boards; leave out the shop or the process")
    if values["method"] == "mill":
        values["clamp_margin"] = _CLAMP_MARGIN
    stackup = material.stackup
    onset = fence_on(stackup, KitLine(), Process(), top).leaks_above(stackup.dielectric.er)
    leaks = onset < _WIDEST_FENCE_GAP * top
    if not profile and (leaks or (isinstance(material, Stackup) and values["method"] == "etch")):
        values["via_diameter"] = _SHOP_VIA
    for key, size in zip(("board_length", "board_width"), board or (), strict=False):
        values[key] = checked("board", keys[key], size)
    process = replace(profile or Process(), **values)
    for key, cause in process_problems(process, stackup):
        raise InputError(f"process.{key}: {cause}")
    return process


def _check_single_mode(line: LineType, width: float, top: float, z0: float) -> None:
    mode, core = min(line.higher_modes(width)), line.stackup.dielectric
    if top > mode.frequency:
        thinner = f"use a board thinner than about {0.9 * core.thickness * mode.frequency / top / MM:.2g} mm"
        raise InputError(
            f"a {z0:g} ohm line on {core.thickness / MM:g} mm of {core.name or 'board'} carries other "
            "modes above "
            f"{mode.frequency / GHZ:.3g} GHz. End the band below that, or "
            + (thinner if line.name == "microstrip" else mode.remedy.lower())
        )


def _connector(source: ConnectorSource) -> BaseConnector:
    try:
        return load_connector(source)
    except InputError as error:
        raise InputError(f"connector: {error}") from None


def _frame_length(kit: Kit) -> float:
    """Return what a panel needs of the board's length besides its longest line."""
    body = kit.connector.notch.depth if kit.connector.notch else kit.connector.flange.length
    return _PANEL_FRAME + 2 * (kit.process.clamp_margin + max(body - kit.process.router, 0))


def _longest_line(kit: Kit) -> float:
    return min(max((kit.process.board_length or math.inf) - _frame_length(kit), 0), STRIP_LENGTH.high)


def _above_the_load(kit: Kit, thru: float, may_move: bool) -> Kit:
    """Return the kit with the band that is left to its lines, and a design frequency inside that."""
    low, top = kit.band
    per_hertz = float(kit.analyse().beta) / kit.design_frequency
    fitting = 1.1 * _LOWEST_PHASE / per_hertz / max(_longest_line(kit) - thru, MM)
    start = max(low, float(f"{min(max(_LINES_FROM * top, fitting), _LOAD_TOP, top / 2):.2g}"))
    if may_move:
        return replace(kit, band=(start, top), design_frequency=_design_frequency((start, top), None))
    return replace(kit, band=(min(start, kit.design_frequency), top))


def _plan_lines(kit: Kit, thru: float, count: int | None, load: bool) -> LineSet:
    longest = _longest_line(kit)
    if longest > thru + MM:
        line_set = _lines_within(kit, thru, count, longest)
        if line_set.margin >= LEAST_MARGIN:
            return line_set
    raise InputError(
        f"{count or 'the'} lines cannot keep 20° of phase margin from {kit.band[0] / GHZ:g} to "
        f"{kit.band[1] / GHZ:g} GHz. {_line_remedy(kit, thru, count, longest, load)}"
    )


def _lines_within(kit: Kit, thru: float, count: int | None, longest: float) -> LineSet:
    slowness = slowness_range(replace(kit, lines=(Line("thru", thru),)))
    return plan_lines(kit.line_type, kit.strip_width, kit.band, count, longest - thru, slowness)


def _line_remedy(kit: Kit, thru: float, count: int | None, longest: float, load: bool) -> str:
    beta = float(kit.analyse(frequency=kit.band[0]).beta)
    needed = thru + _LOWEST_PHASE / beta
    if needed > longest:
        options = []
        if needed <= STRIP_LENGTH.high:
            options.append(f"use a board {math.ceil((needed + _frame_length(kit)) / MM)} mm long")
        if longest > thru + MM:
            start = 1.1 * kit.band[0] * (needed - thru) / (longest - thru)
            options.append(f"start the band at {start / GHZ:.2g} GHz")
            if not load and start <= min(_LOAD_TOP, kit.band[1] / 2):
                options.append("add a load (--load) for all below that")
        return (
            f"The band's bottom needs a line of {math.ceil(needed / MM)} mm, and there is room for "
            f"{longest / MM:g} mm: {' or '.join(options) or 'use a longer board and start the band higher'}"
        )
    if count:
        free = _lines_within(kit, thru, None, longest)
        if free.margin >= LEAST_MARGIN:
            return f"Use {len(free.offsets)} lines, or a narrower band"
    return "Split the band between two kits"


def _render(kit: Kit, tables: Mapping[str, Any], built_residual: float | None) -> str:
    def typed(value: Any, kind: str) -> str:
        return tomlkit.item(Field(kind).write(value)).as_string()

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("striplab.kits"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["typed"] = typed
    environment.filters["in_lines"] = lambda text: tomlkit.string(text, multiline=True).as_string()
    document, usual = schema.kit_to_document(kit), schema.PROCESS.presets.get(kit.process.shop, Process())
    process = {"preset": kit.process.shop} if kit.process.shop else {"method": kit.process.method}
    process |= {
        key: text
        for key, text in document.get("process", {}).items()
        if getattr(kit.process, key) != getattr(usual, key)
    }
    parts = {**tables, "process": process, **{key: document[key] for key in ("launch",) if key in document}}
    return environment.get_template("kit.toml.j2").render(
        kit=kit,
        tables={name: tomlkit.dumps({name: table}).rstrip() for name, table in parts.items()},
        built_residual=built_residual,
    )
