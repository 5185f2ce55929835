"""Which files of a folder striplab wrote, by its manifest or by the first release's marks."""

import csv
import json
import re
from collections.abc import Iterator, Mapping
from enum import StrEnum
from pathlib import Path
from typing import Any, NamedTuple

from striplab.core.files import file_sha256, from_disk, on_disk

MANIFEST = ".striplab.json"
# The page that leads through a layout's files. Its name sorts before all others.
START_PAGE = "0-START-HERE.html"

_OLD_MANIFESTS = [
    f".striplab-{kind}.json" for kind in ("layout", "simulation", "verify", ".striplab-sweep.json")
]
_OLD_RESULT_FILES = ("result.json", "result.csv", "report.html")
# At most one folder down, so that a manifest cannot point outside its own.
_NAME = re.compile(r"([^./\\:\0][^/\\:\0]*/)?[^./\\:\0][^/\\:\0]*")


class FileGroup(StrEnum):
    """A set of files that is replaced as a whole. A user's calibrated devices only ever gather."""

    DESIGN = "design"
    LAYOUT = "layout"
    SIMULATION = "simulation"
    RESULT = "result"
    DEVICES = "devices"


class Entry(NamedTuple):
    part: FileGroup
    sha256: str


class Manifest(NamedTuple):
    """The digest of the files' kit, and the files by name. ``replaces`` are old manifests."""

    kit: str | None
    files: Mapping[str, Entry]
    replaces: tuple[str, ...] = ()

    def text(self) -> str:
        return json.dumps({"kit": self.kit, "files": dict(sorted(self.files.items()))}, indent=1) + "\n"


def stays_inside(name: str) -> bool:
    """Return whether a name that was read from a file is one that striplab could have written."""
    return bool(_NAME.fullmatch(name))


def read_manifest(folder: Path) -> Manifest:
    """Return what is known of the files that are there. A damaged manifest vouches for none."""
    old = tuple(name for name in _OLD_MANIFESTS if (folder / name).is_file())
    try:
        document = _read_json(folder / MANIFEST)
        kit = document["kit"]
        files = {name: Entry(FileGroup(part), digest) for name, (part, digest) in document["files"].items()}
    except (LookupError, ValueError, TypeError, AttributeError):
        kit, files = (
            None,
            {name: Entry(_old_part(name), sha) for name, sha in _old_digests(folder, old).items()},
        )
    # Earlier releases of calibrate listed the devices with the fixtures.
    if "fixture-1.s2p" in files:
        devices = (name for name in files if name.startswith("calibrated/"))
        files |= {name: files[name]._replace(part=FileGroup.DEVICES) for name in devices}
    here = (name for name in files if stays_inside(name) and (folder / on_disk(name)).is_file())
    return Manifest(kit, {name: files[name] for name in here}, old)


def _read_bytes(path: Path) -> bytes:
    return path.read_bytes() if path.is_file() else b""


def _read_json(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(_read_bytes(path)))
    except (ValueError, TypeError, RecursionError):
        return {}


def _old_part(name: str) -> FileGroup:
    top = name.partition("/")[0]
    if top in ("sparams", "models", "fields"):
        return FileGroup.SIMULATION
    if top in (*_OLD_RESULT_FILES, "calibrated", "sweep"):
        return FileGroup.RESULT
    return FileGroup.DESIGN if top in ("design.json", "phase-margin.png") else FileGroup.LAYOUT


def _old_digests(folder: Path, manifests: tuple[str, ...]) -> dict[str, str]:
    """The first release kept a manifest for some commands, and none for the others."""
    result = _read_json(folder / "result.json")
    digests: dict[str, str] = {}
    for manifest in manifests:
        for name, digest in _read_json(folder / manifest).items():
            # Another command's result may since have replaced that of verify, unrecorded.
            replaced = name in _OLD_RESULT_FILES and result.get("kind", "verify") != "verify"
            is_newer = name not in digests or digest == file_sha256(folder / on_disk(name))
            if _NAME.fullmatch(name) and not replaced and is_newer:
                digests[name] = digest
    return {name: file_sha256(folder / on_disk(name)) or "" for name in _recognised(folder, result)} | digests


def _recognised(folder: Path, result: dict[str, Any]) -> Iterator[str]:
    """Yield the unlisted files that are still in the form that the first release gave them."""
    if "schema" in result and _read_bytes(folder / "result.json") == f"{json.dumps(result)}\n".encode():
        yield "result.json"
        table = _read_bytes(folder / "result.csv").decode(errors="replace")
        is_ours = table.startswith(("frequency_ghz,line.eps_eff,", "value,unit,eps_eff,"))
        if is_ours and len(set(map(len, csv.reader(table.splitlines(keepends=True))))) == 1:
            yield "result.csv"
        for path in folder.glob("calibrated/*.s2p"):
            if re.match(rb"! Calibrated by .*, written by striplab", _read_bytes(path)):
                yield f"calibrated/{from_disk(path.name)}"
    page = _read_bytes(folder / "report.html")
    if b'<p class="kind">striplab ' in page and page.endswith(b"</html>"):
        yield "report.html"
    sheet = _read_json(folder / "design.json")
    if (
        "usable_bands_ghz" in sheet
        and _read_bytes(folder / "design.json") == json.dumps(sheet, indent=1).encode()
    ):
        yield "design.json"
        if b"Matplotlib" in _read_bytes(folder / "phase-margin.png")[:200]:
            yield "phase-margin.png"
