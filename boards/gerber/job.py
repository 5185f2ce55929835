"""The Gerber job file: which file is which layer, how many coppers there are, and the stack-up."""

import json
import re
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any, Literal

from striplab.boards.limits import number
from striplab.boards.stated_stackup import StatedLayer, stackup_of
from striplab.core.errors import InputError, naming
from striplab.synthesis.stackup import Stackup

_KINDS: dict[str, Literal["copper", "dielectric", "mask"]] = {
    "copper": "copper",
    "dielectric": "dielectric",
    "soldermask": "mask",
}
_REMEDY = (
    'KiCad writes it only if "Impedance controlled" is ticked in Board Setup. '
    "Give the .kicad_pcb file, or a stack-up of your own"
)


@dataclass(frozen=True)
class JobFile:
    """``functions`` and ``polarities`` are the files' attributes, by file name."""

    file: str
    copper_count: int | None
    functions: dict[str, str] = field(default_factory=dict)
    polarities: dict[str, str] = field(default_factory=dict)
    materials: tuple[dict[str, Any], ...] = ()
    finish: str = ""

    def stackup(self) -> Stackup:
        with naming(self.file):
            stated = [_stated(entry) for entry in self.materials if _kind(entry) in _KINDS]
            if not stated:
                raise InputError("it lists no layers (MaterialStackup). Give a stack-up of your own")
            return stackup_of(stated, self.finish, PurePath(self.file).stem, _REMEDY)


def read_job(file: str, text: str) -> JobFile:
    if text.lstrip().startswith(("G04", "%")):
        # The format's first draft, which Eagle writes, is Gerber attributes and has no stack-up.
        count = re.search(r"B_LayerNum,(\d{1,3})\b", text)
        return JobFile(file, int(count[1]) if count else None)
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{file}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{file}: its JSON is nested too deep, or has a number too long") from None
    general = document.get("GeneralSpecs", {}) if isinstance(document, dict) else None
    if not isinstance(general, dict):
        raise InputError(f"{file}: not a job file: GeneralSpecs must be an object")
    entries = _entries(file, document, "FilesAttributes")
    by_name = {re.split(r"[/\\]", str(entry.get("Path")))[-1]: entry for entry in entries}
    coppers = general.get("LayerNumber")
    return JobFile(
        file,
        coppers if isinstance(coppers, int) else None,
        {name: str(entry.get("FileFunction", "")) for name, entry in by_name.items()},
        {name: str(entry.get("FilePolarity", "")) for name, entry in by_name.items()},
        _entries(file, document, "MaterialStackup"),
        str(general.get("Finish", "")),
    )


def _entries(file: str, document: dict[str, Any], key: str) -> tuple[dict[str, Any], ...]:
    entries = document.get(key, [])
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError(f"{file}: {key} must be a list of objects")
    return tuple(entries)


def _kind(entry: dict[str, Any]) -> str:
    return str(entry.get("Type")).casefold()


def _stated(entry: dict[str, Any]) -> StatedLayer:
    # KiCad writes some of these numbers as text.
    thickness, er, tand = (
        number(str(entry[key])) if key in entry else None
        for key in ("Thickness", "DielectricConstant", "LossTangent")
    )
    name = str(entry.get("Name", entry["Type"]))
    return StatedLayer(_KINDS[_kind(entry)], name, thickness, er, tand, str(entry.get("Material", "")))
