"""A workflow's finished files, kept in the cache, so that a repeat draws nothing again."""

import contextlib
import hashlib
import io
import json
import sys
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from striplab.core.errors import InputError
from striplab.core.files import write_atomically
from striplab.core.folders import Files
from striplab.core.identity import source_digest
from striplab.core.manifests import FileGroup, stays_inside
from striplab.emsim.openems.program import solver_version
from striplab.emsim.settings import Settings
from striplab.kits.file.reading import kit_digest
from striplab.kits.model import Kit
from striplab.results.files import RESULT_FILE, Document, read_record, result_files

_LIBRARIES = ("ezdxf", "gdstk", "jinja2", "matplotlib", "numpy", "scikit-rf", "scipy", "tomlkit")
# An entry is some MB, where a solver run's is some kB.
_MOST_ENTRIES = 10


@dataclass(frozen=True)
class Repeat:
    """The entry for one kit, with all else that its files depend on: settings, solver, code and libraries."""

    path: Path

    @classmethod
    def of(cls, kit: Kit, settings: Settings, *options: object) -> "Repeat | None":
        """Return nothing for the circuit model, which has no cache, or a cluster, whose solver is unknown."""
        if settings.solver != "openems" or settings.scheduler:
            return None
        asked = (kit_digest(kit), kit.notes, settings.resolution, settings.whole, settings.assemble, options)
        tools = (solver_version(), source_digest(), sys.version, [version(name) for name in _LIBRARIES])
        key = hashlib.sha256(ascii((asked, tools)).encode()).hexdigest()
        return cls(settings.cache_folder() / "results" / f"{key}.zip")

    def load(self) -> tuple[Document, dict[FileGroup, dict[str, bytes]]] | None:
        """Return the result and all files, or nothing if the entry is missing or damaged."""
        parts: dict[FileGroup, dict[str, bytes]] = {}
        try:
            with zipfile.ZipFile(self.path) as entry:
                for member in entry.namelist():
                    part, _, name = member.partition("/")
                    if not stays_inside(name):
                        return None
                    parts.setdefault(FileGroup(part), {})[name] = entry.read(member)
            document = json.loads(parts[FileGroup.RESULT][RESULT_FILE])
            read_record(document)
        except (OSError, ValueError, LookupError, EOFError, RuntimeError, zipfile.BadZipFile):
            return None
        with contextlib.suppress(OSError):
            self.path.touch()
        return document, parts

    def store(self, document: Document, parts: Mapping[FileGroup, Files]) -> None:
        """Keep the files as a repeat would make them, and drop the entries that were used least lately."""
        again = result_files({**document, "simulation": {**document["simulation"], "runs_started": 0}})
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as entry:
            for part, files in {**parts, FileGroup.RESULT: {**parts[FileGroup.RESULT], **again}}.items():
                for name, data in files.items():
                    entry.writestr(f"{part}/{name}", data)
        # The user's files are written already, so a full cache must not fail the command.
        with contextlib.suppress(OSError, InputError):
            write_atomically(self.path, content.getvalue())
            entries = sorted(self.path.parent.glob("*.zip"), key=lambda path: path.stat().st_mtime)
            for old in entries[:-_MOST_ENTRIES]:
                old.unlink()
