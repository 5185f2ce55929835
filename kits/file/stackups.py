"""The ``[stackup]`` table, and the files that hold one: the presets, and the user's own."""

from pathlib import Path
from typing import Any

import tomlkit

from striplab.boards.limits import MAX_COPPERS
from striplab.boards.stackup_files import is_design_file, read_design_stackup
from striplab.core.errors import InputError
from striplab.core.files import FilePath
from striplab.core.text import one_line, read_choice
from striplab.kits.file import schema
from striplab.kits.file.preset_files import PresetFiles
from striplab.kits.file.tables import Problems, read_table
from striplab.synthesis.stackup import Copper, Layer, Stackup, check_stackup, order_problem

StackupSource = Stackup | FilePath

# Until the finished thickness gives the true one. It only has to be the thickest layer.
_ANY_CORE = "8 mm"


def load_stackup(source: StackupSource) -> Stackup:
    """Return the stack-up of a preset's name, a file with a ``[stackup]`` table, a KiCad board or a job file.

    Sizes are in metres.

    >>> load_stackup("jlc04161h-7628").height
    0.0002104
    """
    return source if isinstance(source, Stackup) else _named(source)


def _named(source: FilePath, folder: Path = Path(), depth: int = 0) -> Stackup:
    if is_design_file(source):
        return read_design_stackup(folder / source)
    stackup, about = STACKUP_FILES.read(source, folder, depth)
    return stackup.varied(name=stackup.name or about.name)


def read_stackup(typed: Any, problems: Problems, folder: Path, depth: int = 0) -> Stackup | None:
    """Return the board of a table, or add what is wrong with it to ``problems``."""
    table = read_table(schema.STACKUP, typed, "stackup", problems, also=("preset", "layer"), partial=True)
    if not isinstance(typed, dict):
        return None
    key, values = "preset" if "preset" in typed else "layer", dict(table.values)
    try:
        if ("preset" in typed) == ("layer" in typed):
            raise InputError("give either a preset or [[stackup.layer]] tables")
        base = _named(typed[key], folder, depth + 1) if key == "preset" else _read_layers(typed, problems)
        if base is None or not table.sound:
            return None
        key, thickness = "reference", values.pop("thickness", None)
        if values.get(key, 2) > len(base.coppers):
            raise InputError(f"the board has only {len(base.coppers)} copper layers")
        board = base.varied(
            **{each: values.pop(each) for each in schema.STACKUP_FIELDS.keys if each in values}
        )
        key, board = "thickness", board.varied(**values)
        board = board.finished_to(thickness) if thickness else board
        if abs(board.height - values.get("height", board.height)) > 1e-9:
            raise InputError("sets the same dielectric as height does; keep one of the two")
        key = ""
        check_stackup(board)
    except InputError as error:
        problems.add(f"stackup.{key}".rstrip("."), one_line(str(error)))
        return None
    return board


def _read_layers(table: dict[str, Any], problems: Problems) -> Stackup | None:
    entries = table["layer"]
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError("each must be headed [[stackup.layer]], with two pairs of brackets")
    if len(entries) > 4 * MAX_COPPERS:
        raise InputError(f"a stack-up has at most {4 * MAX_COPPERS} layers")
    unsized = [entry for entry in entries if entry.get("type") == "dielectric" and "thickness" not in entry]
    core = unsized[0] if len(unsized) == 1 and "thickness" in table else None
    found = [
        _read_layer(
            entry | ({"thickness": _ANY_CORE} if entry is core else {}),
            f"stackup.layer[{number}]",
            problems,
        )
        for number, entry in enumerate(entries, 1)
    ]
    layers = tuple(filter(None, found))
    if len(layers) < len(found):
        return None
    cause = order_problem(layers)
    if cause:
        raise InputError(f"the layers {cause}")
    if sum(isinstance(layer, Copper) for layer in layers) > MAX_COPPERS:
        raise InputError(f"a stack-up has at most {MAX_COPPERS} copper layers")
    return Stackup(layers)


def _read_layer(entry: dict[str, Any], place: str, problems: Problems) -> Layer | None:
    try:
        table = schema.LAYERS[read_choice(entry.get("type", ""), schema.LAYERS)]
    except InputError as error:
        problems.add(
            f"{place}.type",
            str(error) if "type" in entry else f"missing; it is one of {', '.join(schema.LAYERS)}",
        )
        return None
    read = read_table(table, entry, place, problems, also=("type",))
    return table.holder(**read.values) if read.sound else None


def stackup_to_toml(stackup: Stackup, description: str = "", source: str = "") -> str:
    """Return a file that ``load_stackup`` reads as this board, and whose tables a kit file takes as they are.

    >>> stackup_to_toml(load_stackup("oshpark-4")).splitlines()[0]
    '[stackup]'
    """
    about = {key: text for key, text in (("description", description), ("source", source)) if text}
    return tomlkit.dumps({**about, "stackup": schema.stackup_to_document(stackup)})


STACKUP_FILES = PresetFiles(
    "stackup",
    read_stackup,
    "For another stack-up, save one with `striplab presets NAME > board.toml`, enter your own layers, and "
    "give that file; a KiCad board or a Gerber job file will do too",
)
