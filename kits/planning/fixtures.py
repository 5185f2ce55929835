"""The fixtures that `new` is asked for, from the words that name them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from striplab.core.errors import InputError, naming
from striplab.core.files import distinct, from_disk
from striplab.core.text import printable, shown
from striplab.kits.file.fields import checked
from striplab.kits.process import Process
from striplab.kits.standards import Gap, Package
from striplab.kits.standards.gap import DEVICE, MOUNT
from striplab.kits.standards.package import finest_gap, package_text

_PACKAGE = re.compile(r"(?P<path>.*\.kicad_mod)(?::(?P<pads>[^:]*))?(?::(?P<grounds>[^:]*))?", re.I | re.S)
_PREFIXES = {"series": "F", "shunt": "Shunt", "one-port": "OnePort"}
_LONGEST_NAME = 24
# In metres: the usual thermal via, and the end mills that are sold for fine pitches.
_PACKAGE_VIA, _FINE_CUTTERS = 0.3e-3, (0.2e-3, 0.15e-3, 0.1e-3)


def plan_fixtures(words: Sequence[str], taken: Sequence[str]) -> tuple[tuple[Gap, ...], tuple[Package, ...]]:
    """Return each fixture once, under a name that is not ``taken``."""
    found: list[Gap | Package] = []
    for word in words:
        with naming("fixture"):
            match = _PACKAGE.fullmatch(str(word))
            found.append(_package(match) if match else _gap(word))
    wanted = [each for each in dict.fromkeys(found) if isinstance(each, Package) or each.device != "none"]
    names = distinct([*taken, *(each.name for each in wanted)])[len(taken) :]
    named = [replace(each, name=name) for each, name in zip(wanted, names, strict=True)]
    return (
        tuple(each for each in named if isinstance(each, Gap)),
        tuple(each for each in named if isinstance(each, Package)),
    )


def fine_enough(process: Process, packages: Sequence[Package]) -> Process:
    """Return the process with vias that fit under the packages, and a cutter that fits between their pads."""
    if not packages:
        return process
    process = replace(process, via_diameter=min(process.via_diameter, _PACKAGE_VIA))
    gap = min(map(finest_gap, packages))
    if process.method != "mill" or gap >= process.edge_tool:
        return process
    return replace(
        process, edge_tool=next((tool for tool in _FINE_CUTTERS if tool <= gap + 1e-9), _FINE_CUTTERS[-1])
    )


def _gap(word: str) -> Gap:
    typed_mount, _, typed_device = word.rpartition(":") if isinstance(word, str) else ("", "", word)
    try:
        mount, device = MOUNT.read(typed_mount or "series"), DEVICE.read(typed_device)
    except InputError as error:
        raise InputError(f"{error}. A fixture is such as shunt:0402, or PART.kicad_mod:IN,OUT") from None
    if mount != "series" and device in ("none", "transistor"):
        raise InputError(f"{shown(word)}: a {mount} fixture is for a chip, such as {mount}:0402")
    return Gap("Q" if device == "transistor" else f"{_PREFIXES[mount]}{device}", device=device, mount=mount)


def _package(match: re.Match[str]) -> Package:
    path = Path(match["path"])
    pads, grounds = (_numbers(match[key]) for key in ("pads", "grounds"))
    if len(pads) != 2:
        raise InputError(f"{path}: name its input and output pads after it, such as {path.name}:3,10")
    # KiCad's names go on with sizes after the first underscore.
    name = printable(from_disk(path.stem)).partition("_")[0][:_LONGEST_NAME].strip() or "U1"
    return Package(name, package_text(str(path), Path()), pads[0], pads[1], grounds)


def _numbers(typed: str | None) -> tuple[str, ...]:
    numbers = [each.strip() for each in (typed or "").split(",") if each.strip()]
    return tuple(checked("pads", Package.keys["grounds"], numbers))
