"""Kit files to kits and back. Every error of a file is reported at once."""

import hashlib
import json
import os
from collections.abc import Iterable
from dataclasses import replace
from importlib import resources
from pathlib import Path
from typing import Any, Literal

import tomlkit

from striplab.core.errors import InputError
from striplab.core.files import FilePath, read_text_and_doubt
from striplab.core.text import shown, suggestion
from striplab.kits.connectors.base import BaseConnector
from striplab.kits.connectors.choice import default_connector
from striplab.kits.connectors.footprint import footprint_text
from striplab.kits.file import checks, schema
from striplab.kits.file.connectors import CONNECTOR_FILES, ConnectorTable, read_connector
from striplab.kits.file.fields import MAX_NAME_LENGTH
from striplab.kits.file.schema import kit_to_document
from striplab.kits.file.stackups import STACKUP_FILES, read_stackup
from striplab.kits.file.syntax import parse_toml
from striplab.kits.file.tables import Problems, TableValues, read_table
from striplab.kits.launch import Launch
from striplab.kits.model import Kit, KitLine, as_made, line_on
from striplab.kits.process import Process, StatedTolerances
from striplab.kits.requirements import Requirements
from striplab.kits.standards.base import Standard, synthesised_width, width_problem
from striplab.kits.standards.package import package_text
from striplab.synthesis.conditioning import MAX_LINES
from striplab.synthesis.lines.base import LineType
from striplab.synthesis.stackup import Board, Stackup, Substrate

KitSource = Kit | Path | str
# What a kit is checked for. Drawing and simulating need only one line, and drawing leaves the fit of the
# parts to the design rules, which name the standards. A kit to calibrate with may be a bought one, with a
# flush thru and nothing that could be drawn.
Purpose = Literal["judging", "simulating", "drawing", "calibrating"]

_BUILTIN = resources.files("striplab.kits") / "builtin"


def builtin_kits() -> tuple[str, ...]:
    """Return the names of the built-in kits.

    >>> "fr4" in builtin_kits()
    True
    """
    files = (file.name for file in _BUILTIN.iterdir())
    return tuple(sorted(name.removesuffix(".toml") for name in files if name.endswith(".toml")))


def builtin_text(name: str) -> str:
    """Return the file of a built-in kit."""
    return (_BUILTIN / f"{name}.toml").read_text(encoding="utf-8")


def load_kit(source: KitSource) -> Kit:
    """Return the kit of a file or of a built-in name, in SI. A kit itself is checked and returned.

    >>> load_kit("fr4").design_frequency
    5000000000.0
    """
    return as_kit(source)


def as_kit(source: KitSource, purpose: Purpose = "judging") -> Kit:
    """Return the kit of a file or a name, or else the kit itself, having checked it as its file would be."""
    if not isinstance(source, Kit):
        text, doubt = _source_text(source)
        kit = _parse(text, str(source), purpose if purpose == "calibrating" else "judging")
        return replace(kit, notes=(doubt,) if doubt else ())
    problems = Problems()
    _read_document(kit_to_document(source), str(source.name), problems, purpose)
    if purpose == "drawing":
        # The files of a layout tell alike names apart by themselves.
        problems.causes = {
            place: cause
            for place, cause in problems.causes.items()
            if not place.endswith("name") or cause.endswith("duplicate name")
        }
    if problems:
        raise problems.error(str(source.name))
    if source.launch.footprint:
        text = footprint_text(source.launch.footprint, Path(), len(source.stackup.coppers))
        source = replace(source, launch=replace(source.launch, footprint=text))
    if source.packages:
        packages = (replace(each, footprint=package_text(each.footprint, Path())) for each in source.packages)
        source = replace(source, packages=tuple(packages))
    return source


def kit_digest(kit: Kit) -> str:
    """Return what tells one kit from another, however its file is laid out."""
    return hashlib.sha256(json.dumps(kit_to_document(kit)).encode()).hexdigest()


def kit_source_text(source: KitSource) -> str:
    """Return the text of a kit file or a built-in kit. A file is taken before a built-in of its name.

    >>> kit_source_text("fr4").splitlines()[1]
    'format = 1'
    """
    return kit_to_toml(source) if isinstance(source, Kit) else _source_text(source)[0]


def portable_text(source: KitSource) -> str:
    """Return a kit's text, with any stack-up, connector or footprint from the user's files written out."""
    text, whole = kit_source_text(source), kit_to_document(as_kit(source))
    document: Any = tomlkit.parse(text.removeprefix("\ufeff"))
    leaning = [
        files.table
        for files in (STACKUP_FILES, CONNECTOR_FILES)
        if "preset" in document.get(files.table, {}) and not files.is_builtin(document[files.table]["preset"])
    ]
    for table in leaning:
        document[table] = whole[table]
    drawn = _tables_with_footprints(whole)
    for own, written in zip(_tables_with_footprints(document), drawn, strict=True):
        own["footprint"] = tomlkit.string(written["footprint"], multiline=True)
    return tomlkit.dumps(document) if leaning or drawn else text


def _tables_with_footprints(document: Any) -> list[Any]:
    tables = [document.get("launch", {}), *document.get("package", [])]
    return [table for table in tables if "footprint" in table]


def _source_text(source: FilePath) -> tuple[str, str | None]:
    """Return the text, and a warning if its encoding was guessed."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a kit, a path or a built-in kit's name is needed, not a {type(source).__name__}")
    path = Path(source)
    try:
        is_file, exists = path.is_file(), path.exists()
    except OSError as error:
        raise InputError(f"{source}: cannot be read: {error.strerror}") from None
    if not is_file and str(source).lower() in builtin_kits():
        return builtin_text(str(source).lower()), None
    if not exists:
        if path.name and path.suffix != ".toml" and Path(f"{path}.toml").is_file():
            raise InputError(f"{source}: no such file; did you mean {path}.toml?")
        hint = suggestion(str(source), builtin_kits()).replace("choose from", "the built-in kits are")
        raise InputError(f"{source}: no such file or built-in kit; {hint}")
    return read_text_and_doubt(path, max_bytes=schema.MAX_FILE_BYTES)


def parse_kit(text: str, origin: str = "kit") -> Kit:
    """Return the kit that a kit file's text describes. ``origin`` names it in errors.

    >>> parse_kit(kit_source_text("fr4")).name
    'fr4'
    """
    return _parse(text, origin, "judging")


def _parse(text: str, origin: str, purpose: Purpose) -> Kit:
    document, slips = parse_toml(text)
    if document is None:
        raise Problems(dict(slips)).error(origin)
    return kit_from_document(document, origin, slips, purpose)


def kit_from_document(
    document: dict[str, Any], origin: str, slips: Iterable[tuple[str, str]] = (), purpose: Purpose = "judging"
) -> Kit:
    """Return the kit of a kit file's tables, as ``tomllib`` gives them. ``slips`` are its syntax errors."""
    problems = Problems(dict(slips))
    kit = _read_document(document, origin, problems, purpose)
    if kit is None or problems:
        raise problems.error(origin)
    return kit


def _read_document(document: dict[str, Any], origin: str, problems: Problems, purpose: Purpose) -> Kit | None:
    _check_format(document, origin, problems)
    others = ("format", "connector", "requirements", *schema.BOARDS, *schema.TABLES, *schema.STANDARDS)
    settings = read_table(schema.SETTINGS, document, "", problems, also=others)
    board = _read_board(document, Path(origin).parent, problems)
    connector = read_connector(document.get("connector", {}), problems, Path(origin).parent)
    tables = {
        name: read_table(table, document.get(name, {}), name, problems)
        for name, table in schema.TABLES.items()
    }
    launch = tables["launch"].values
    if board and launch.get("footprint"):
        try:
            launch["footprint"] = footprint_text(
                launch["footprint"], Path(origin).parent, len(board.stackup.coppers)
            )
        except InputError as error:
            problems.add("launch.footprint", str(error))
            del launch["footprint"]
    if "requirements" in document:
        asked = read_table(schema.REQUIREMENTS, document["requirements"], "requirements", problems)
        settings.values["requirements"] = Requirements(**asked.values)
    standards = _read_standards(document, problems, purpose)
    standards["package"] = [
        _with_its_text(each, Path(origin).parent, problems) for each in standards["package"]
    ]
    if purpose == "judging" and "method" not in problems.causes:
        _add(problems, checks.method_problems(settings.values.get("method", "trl"), standards))
    if not standards["line"]:
        problems.add("line", "a kit needs a [[line]] table for its thru")
    _add(problems, checks.band_problems(settings.values))
    _add(problems, checks.name_problems([each for group in standards.values() for each in group]))
    _add(problems, checks.length_problems(standards["line"]))
    kit = _assemble(board, connector, settings, tables, standards, problems) if board else None
    if kit is not None and purpose != "calibrating":
        _add(problems, checks.shape_problems(kit) if purpose == "drawing" else checks.geometry_problems(kit))
    return kit


def _with_its_text(package: TableValues, folder: Path, problems: Problems) -> TableValues:
    """Return a package with its footprint's text in place of that file's name."""
    if "footprint" not in package.values:
        return package
    try:
        text = package_text(package.values["footprint"], folder)
    except InputError as error:
        problems.add(f"{package.place}.footprint", str(error))
        return replace(package, sound=False)
    return replace(package, values={**package.values, "footprint": text})


def _add(problems: Problems, found: Iterable[tuple[str, str]]) -> None:
    for place, cause in found:
        problems.add(place, cause)


def _check_format(document: dict[str, Any], origin: str, problems: Problems) -> None:
    if not document and not problems:
        raise InputError(f"{origin}: the file is empty; `striplab new` writes one to start from")
    version = document.get("format", schema.FORMAT)
    if type(version) in (int, float) and version > schema.FORMAT:
        # Its other keys may all be right, so nothing is said of them.
        raise InputError(
            f"{origin}: format: {shown(version)} is newer than this striplab reads ({schema.FORMAT}); "
            "upgrade striplab"
        )
    if isinstance(version, bool) or version not in (schema.FORMAT, str(schema.FORMAT)):
        problems.add("format", f"must be {schema.FORMAT}, not {shown(version)}")


def _read_board(document: dict[str, Any], folder: Path, problems: Problems) -> Board | None:
    if "stackup" not in document:
        table = read_table(schema.SUBSTRATE, document.get("substrate", {}), "substrate", problems)
        return Substrate(**table.values) if table.sound else None
    if "substrate" in document:
        problems.add("stackup", "stands in place of [substrate]; keep one of the two")
        return None
    return read_stackup(document["stackup"], problems, folder)


def _read_standards(
    document: dict[str, Any], problems: Problems, purpose: Purpose
) -> dict[str, list[TableValues]]:
    standards: dict[str, list[TableValues]] = {kind: [] for kind in schema.STANDARDS}
    room = schema.MAX_STANDARDS
    tables = schema.STANDARDS | ({"line": schema.LINE_OR_FLUSH} if purpose == "calibrating" else {})
    for kind, table in tables.items():
        entries = document.get(kind, [])
        if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
            problems.add(kind, f"each must be headed [[{kind}]], with two pairs of brackets")
        elif len(entries) > room:
            problems.add(kind, f"a kit has at most {schema.MAX_STANDARDS} standards")
        elif kind == "line" and len(entries) > MAX_LINES:
            problems.add(kind, f"a kit has at most {MAX_LINES} lines, and this one has {len(entries)}")
        else:
            room -= len(entries)
            places = _places(kind, entries)
            standards[kind] = [
                read_table(table, *each, problems) for each in zip(entries, places, strict=True)
            ]
    return standards


def _places(kind: str, entries: list[dict[str, Any]]) -> list[str]:
    """Return how messages point at each entry: by its name, or by its number where that is no use."""
    places: list[str] = []
    for number, entry in enumerate(entries, 1):
        name = entry.get("name")
        usable = (
            isinstance(name, str)
            and name.strip()
            and len(name) <= MAX_NAME_LENGTH
            and f"{kind}.{name}" not in places
        )
        places.append(f"{kind}.{name}" if usable else f"{kind}[{number}]")
    return places


def _assemble(
    board: Board,
    connector: ConnectorTable | None,
    settings: TableValues,
    tables: dict[str, TableValues],
    standards: dict[str, list[TableValues]],
    problems: Problems,
) -> Kit | None:
    """Return the kit without its unreadable standards, if enough was read to check the others."""
    if not tables["cross_section"].sound:
        return None
    section = KitLine(**tables["cross_section"].values)
    # A stack-up is a board shop's.
    process = replace(Process("etch" if isinstance(board, Stackup) else "mill"), **tables["process"].values)
    flaws = [*checks.board_problems(board), *checks.section_problems(section)]
    _add(problems, flaws)
    required = settings.values.keys() >= {"band", "design_frequency"}
    if (
        flaws
        or not required
        or problems.causes.keys() & {"band", "design_frequency", "impedance", "line_width"}
    ):
        return None
    values = {"name": "", **schema.SETTINGS.defaults(), **settings.values}
    values |= {"substrate": board, "cross_section": section, "process": process}
    try:
        line = line_on(as_made(board, process), section, process, values["band"][1])
    except InputError as error:
        problems.add("cross_section", str(error))
        return None
    cause = width_problem(line, values["impedance"], values["design_frequency"])
    if cause:
        problems.add("impedance", cause)
        return None
    has_thru = standards["line"] and standards["line"][0].sound
    if not has_thru or not connector or not all(table.sound for table in tables.values()):
        return None
    values["connector"] = connector.connector(
        None if connector.is_whole else _default_connector(line, values)
    )
    values["launch"] = Launch(**tables["launch"].values)
    values["tolerances"] = StatedTolerances(**tables["tolerances"].values)
    for kind, table in schema.STANDARDS.items():
        values[f"{kind}s"] = tuple(table.holder(**each.values) for each in standards[kind] if each.sound)
    return Kit(**values)


def _default_connector(line: LineType, kit: dict[str, Any]) -> BaseConnector:
    width = kit["line_width"] or synthesised_width(line, kit["impedance"], kit["design_frequency"])
    return default_connector(line.stackup, width, kit["band"][1])


def kit_to_toml(kit: KitSource) -> str:
    """Return a kit file that loads as this kit and leans on no preset.

    A kit that was loaded or varied comes back equal. A value set otherwise keeps twelve digits.

    ``kit`` is a kit, a path or a built-in name.

    >>> parse_kit(kit_to_toml("fr4")) == load_kit("fr4")
    True
    """
    return tomlkit.dumps(_with_inline_tables(kit_to_document(as_kit(kit, "drawing"))))


def _with_inline_tables(document: dict[str, Any]) -> dict[str, Any]:
    """Keep each as-built size on one line of its standard, and a footprint's text on its own lines."""
    for table in _tables_with_footprints(document):
        table["footprint"] = tomlkit.string(table["footprint"], multiline=True)
    for standard in (each for kind in schema.STANDARDS for each in document.get(kind, [])):
        for key, value in standard.items():
            if isinstance(value, dict):
                standard[key] = tomlkit.inline_table()
                standard[key].update(value)
    return document


def design_kit(kit: KitSource) -> tuple[Standard, ...]:
    """Return the lines, DUTs, shorts, gaps, opens, loads and packages, each group in file order.

    ``kit`` is a kit, a path or a built-in name. Sizes are in metres.

    >>> [(each.name, round(each.width, 4)) for each in design_kit("fr4") if each.kind == "dut"]
    [('R25', 0.0088), ('R75', 0.0015)]
    """
    return as_kit(kit, "drawing").standards
