"""Which file of a folder holds each standard of a kit."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

from striplab.core.errors import InputError
from striplab.core.files import FilePath, file_stem, from_disk
from striplab.core.text import several, suggestion
from striplab.extraction.readers import read_measurement
from striplab.extraction.session import LineFile
from striplab.extraction.standard_files import LoadFiles, ReflectFiles, StandardFiles
from striplab.kits.model import Kit
from striplab.kits.standards import Load
from striplab.workflows.assess import eps_guess

NamedFiles = Mapping[str, FilePath | Sequence[FilePath]]

# A suffix starts with a letter, so that L2.5.s2p is never taken for L2.
_SUFFIXES = r"(\.[a-z]\w*)*"
_MOST_LISTED = 8


@dataclass(frozen=True)
class KitFiles:
    """Each standard's file in the kit's order. One measured as two one-ports has two."""

    paths: dict[str, tuple[Path, ...]]
    missing: tuple[str, ...]
    warnings: tuple[str, ...]


def find_files(kit: Kit, folder: Path, given: NamedFiles, *, least_lines: int = 2) -> KitFiles:
    """Return the files named after the standards, or those ``given`` for them.

    Without the thru and one more line nothing can be extracted, and that raises ``InputError``. A calibration
    needs only the thru, and SOL not even that.
    """
    names = [standard.name for standard in kit.standards]
    listing = _listing(folder)
    paths = {name: _given_paths(kit, names, folder, name, files) for name, files in given.items()}
    taken = {path.resolve() for each in paths.values() for path in each}
    free = [path for path in listing if path.resolve() not in taken]
    owners = {path: _owner(path, names) for path in free}
    warnings: list[str] = []
    for name in (name for name in names if name not in paths):
        groups = _candidates(name, owners, by_port=name in _one_ports(kit))
        if all(groups):
            chosen = [_choose(name, group) for group in groups]
            paths[name] = tuple(path for path, _ in chosen)
            warnings += [note for _, notes in chosen for note in notes]
    missing = tuple(name for name in names if name not in paths)
    if missing:
        used = {path for each in paths.values() for path in each}
        text = _about_missing(folder, missing, [path for path in free if path not in used])
        if least_lines == 1 and kit.lines[0].name in missing:
            raise InputError(f"{text} Nothing can be calibrated without the thru.")
        if least_lines == 2 and (kit.lines[0].name in missing or sum(x.name in paths for x in kit.lines) < 2):
            raise InputError(f"{text} Nothing can be extracted without the thru and one more line.")
        warnings.insert(0, text)
    return KitFiles({name: paths[name] for name in names if name in paths}, missing, tuple(warnings))


def standard_files(kit: Kit, found: KitFiles) -> StandardFiles:
    """Return the kit's lines, reflects and loads that have files, each with its definition."""
    paths = found.paths
    return StandardFiles(
        lines={x.name: LineFile(paths[x.name][0], x.length) for x in kit.lines if x.name in paths},
        reflects=tuple(
            ReflectFiles(x.name, paths[x.name], x.kind, x.offset) for x in kit.reflects if x.name in paths
        ),
        loads=tuple(
            LoadFiles(x.name, paths[x.name], _resistance(kit, x)) for x in kit.loads if x.name in paths
        ),
        impedance=kit.impedance,
        eps_guess=eps_guess(kit),
        repeatability=kit.connector.repeats,
        line_model=lambda frequency: kit.analyse(frequency=frequency).gamma,
    )


def _resistance(kit: Kit, load: Load) -> float:
    """Return a load's resistance as it was measured, or else as it is designed."""
    return fmean(load.dc_resistance) if load.dc_resistance else load.resistance or kit.impedance


def _one_ports(kit: Kit) -> list[str]:
    """Return the standards whose two ports may be measured apart."""
    return [each.name for each in kit.one_ports]


def _listing(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if path.is_file() and not path.name.startswith("."))
    except OSError as error:
        raise InputError(f"{folder}: cannot be read as a folder of measurements: {error.strerror}") from None


def _given_paths(
    kit: Kit, names: Sequence[str], folder: Path, name: str, files: FilePath | Sequence[FilePath]
) -> tuple[Path, ...]:
    if name not in names:
        raise InputError(f"the kit has no standard named {name!r}; {suggestion(name, names)}")
    paths = [Path(each) for each in several(files)]
    if len(paths) != 1 and not (len(paths) == 2 and name in _one_ports(kit)):
        raise InputError(
            f"{len(paths)} files are given for {name}; a standard has one, a short, open or load one or two"
        )
    return tuple(path if path.exists() and not (folder / path).exists() else folder / path for path in paths)


def _folded(text: str) -> str:
    return unicodedata.normalize("NFC", text.casefold())


def _spellings(name: str) -> str:
    """Return a pattern for a name as typed, and as striplab spells it in its own files."""
    return f"({re.escape(_folded(name))}|{re.escape(_folded(file_stem(name)))})"


def _owner(path: Path, names: Sequence[str]) -> str | None:
    fitting = [
        name for name in names if re.fullmatch(_spellings(name) + _SUFFIXES, _folded(from_disk(path.name)))
    ]
    return max(fitting, key=len, default=None)


def _candidates(name: str, owners: Mapping[Path, str | None], *, by_port: bool) -> list[list[Path]]:
    """Return the files that may be a standard's two-port or, failing that, each of its one-ports."""
    unclaimed = [path for path, owner in owners.items() if by_port and owner in (None, name)]
    ports = [[path for path in unclaimed if _is_port_file(path, name, port)] for port in (1, 2)]
    whole = [path for path, owner in owners.items() if owner == name and path not in ports[0] + ports[1]]
    return [whole] if whole else ports


def _is_port_file(path: Path, name: str, port: int) -> bool:
    label, stem = f"(p|port)[ _-]?{port}", _spellings(name)
    pattern = f"({stem}[ ._-]({label}|{port})|{label}[ ._-]{stem}){_SUFFIXES}"
    return re.fullmatch(pattern, _folded(from_disk(path.name))) is not None


def _choose(name: str, candidates: Sequence[Path]) -> tuple[Path, list[str]]:
    """Return the one measurement among files of one name, such as a sweep and its screenshot."""
    if len(candidates) == 1:
        return candidates[0], []
    refusals = {path: refusal for path in candidates if (refusal := _refusal(path))}
    readable = [path for path in candidates if path not in refusals]
    if not readable:
        raise InputError(f"no file of {name} can be read: {'; '.join(refusals.values())}")
    if len(readable) > 1:
        raise InputError(
            f"{name} could be any of {_listed(readable)} in {readable[0].parent}; "
            f"choose with --file {name}=FILE"
        )
    return readable[0], [f"{name} is read from {readable[0]}, not from {each}." for each in refusals.values()]


def _refusal(path: Path) -> str | None:
    try:
        read_measurement(path, assume_symmetric=True, reflect=True)
    except InputError as error:
        return str(error)
    return None


def _about_missing(folder: Path, missing: Sequence[str], unused: Sequence[Path]) -> str:
    text = f"{folder}: the file is missing for {', '.join(missing)}."
    if not unused:
        return text
    return f"{text} Not used: {_listed(unused)}; assign one with --file {missing[0]}=FILE."


def _listed(paths: Sequence[Path]) -> str:
    more = f" and {len(paths) - _MOST_LISTED} more" if len(paths) > _MOST_LISTED else ""
    return ", ".join(path.name for path in paths[:_MOST_LISTED]) + more
