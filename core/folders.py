"""The one way to write a folder: whole or not at all, losing nothing of the user's, about one kit."""

import hashlib
import os
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from striplab.core.errors import InputError
from striplab.core.files import (
    REMEDY,
    FilePath,
    check_writable,
    file_sha256,
    from_disk,
    on_disk,
    write_together,
    writing,
)
from striplab.core.locks import locked
from striplab.core.manifests import MANIFEST, Entry, FileGroup, Manifest, read_manifest
from striplab.core.text import listed

Files = Mapping[str, str | bytes]

# A stray file of these kinds could be sent to a mill or a shop along with ours.
_MACHINE_SUFFIXES = {".gtl", ".gbl", ".gts", ".gbs", ".gtp", ".gto", ".gbo", ".gm1", ".gbrjob", ".drl", ".nc"}


class _Survey(NamedTuple):
    """What writing would leave in the manifest, what it would remove, and what would stay out of place."""

    kept: Manifest
    removed: list[str]
    strays: list[str]


@dataclass(frozen=True)
class Folder:
    """A folder to write. Names are relative to it, at most one level down.

    ``kit`` is the digest of the kit that the new files describe: striplab's files of any other go. With
    ``None`` they join whatever kit is there. ``inputs`` are neither replaced nor removed, even by
    ``overwrite``. A part's earlier files go too, unless ``adding``. Calibrated devices never do.
    """

    path: Path
    kit: str | None = None
    overwrite: bool = False
    inputs: Collection[FilePath] = ()
    adding: bool = False

    def check(self, parts: Mapping[FileGroup, Collection[str]]) -> list[str]:
        """Raise ``InputError`` if these names cannot be written, or else return warnings.

        Call it before any long work; ``write`` checks again.
        """
        if self.path.is_dir():
            # Another writer's files are neither all old nor all new until it has finished.
            with locked(self.path):
                strays = self._survey(parts).strays
        else:
            strays = self._survey(parts).strays
        if not strays:
            return []
        what = FileGroup.LAYOUT if FileGroup.LAYOUT in parts else "run"
        return [f"{self.path} also holds files that do not belong to this {what}: {', '.join(strays)}."]

    def write(
        self, parts: Mapping[FileGroup, Files], also: Mapping[Path, str | bytes] | None = None
    ) -> list[Path]:
        """Write the parts' files and return their paths. ``also`` are files elsewhere that go with them."""
        check_writable(self.path / MANIFEST)
        with locked(self.path):
            return self._write(parts, also)

    def _write(self, parts: Mapping[FileGroup, Files], also: Mapping[Path, str | bytes] | None) -> list[Path]:
        survey = self._survey(parts)
        contents = {
            name: (part, content.encode() if isinstance(content, str) else content)
            for part, files in parts.items()
            for name, content in files.items()
        }
        entries = {
            name: Entry(part, hashlib.sha256(data).hexdigest()) for name, (part, data) in contents.items()
        }
        manifest = Manifest(survey.kept.kit, {**survey.kept.files, **entries})
        gone = [self._path(name) for name in survey.removed]
        written = {self._path(name): data for name, (_, data) in contents.items()}
        write_together(
            {**dict.fromkeys(gone), self.path / MANIFEST: manifest.text(), **(also or {}), **written}
        )
        for folder in {path.parent for path in gone} - {self.path}:
            with suppress(OSError):
                folder.rmdir()
        return list(written)

    def _path(self, name: str) -> Path:
        return self.path / on_disk(name)

    def _survey(self, parts: Mapping[FileGroup, Collection[str]]) -> _Survey:
        names = dict.fromkeys(name for files in parts.values() for name in files)
        for name in (*names, MANIFEST):
            check_writable(self._path(name))
        with writing(self.path):
            before = read_manifest(self.path)
            other_kit = self.kit not in (None, before.kit)
            kept = {
                name: entry
                for name, entry in before.files.items()
                if entry.part == FileGroup.DEVICES
                or (not other_kit and (self.adding or entry.part not in parts))
            }
            inputs = {Path(path).resolve() for path in self.inputs}
            clash = next((path for path in map(self._path, names) if path.resolve() in inputs), None)
            if clash:
                raise InputError(
                    f"{clash} is an input and would be overwritten; choose another output folder"
                )
            outdated = [
                name
                for name in before.files
                if name not in kept and name not in names and self._path(name).resolve() not in inputs
            ]
            changed = self._not_ours(before, [*names, *outdated])
            # An edited file may stay beside the new ones, with a warning, but an old verdict may not.
            staying = [
                name for name in changed if name in outdated and before.files[name].part != FileGroup.RESULT
            ]
            self._refuse([name for name in changed if name not in staying])
            self._refuse_over_devices(before, parts)
            removed = [name for name in outdated if name not in staying]
            strays = {*staying, *self._machine_files(parts.get(FileGroup.LAYOUT, ()))} - {*names, *removed}
        return _Survey(Manifest(self.kit or before.kit, kept), [*removed, *before.replaces], sorted(strays))

    def _not_ours(self, manifest: Manifest, names: list[str]) -> list[str]:
        """Return those that exist and are not as striplab wrote them. Some systems ignore a name's case."""
        written = {(name.casefold(), entry.sha256) for name, entry in manifest.files.items()}
        return [
            name
            for name, path in zip(names, map(self._path, names), strict=True)
            if os.path.lexists(path)
            and (path.is_symlink() or (name.casefold(), file_sha256(path)) not in written)
        ]

    def _refuse(self, names: list[str]) -> None:
        if names and not self.overwrite:
            them = "it" if len(names) == 1 else "them"
            raise InputError(
                f"{listed([str(self.path / name) for name in names])}: not written by striplab, or edited "
                f"since. Move {them}, choose another folder, or {REMEDY} to replace {them}"
            )

    def _refuse_over_devices(self, manifest: Manifest, parts: Mapping[FileGroup, Collection[str]]) -> None:
        devices = {
            name.casefold() for name, entry in manifest.files.items() if entry.part == FileGroup.DEVICES
        }
        others = (name for part, names in parts.items() if part != FileGroup.DEVICES for name in names)
        clash = next((name for name in others if name.casefold() in devices), None)
        if clash and not self.overwrite:
            raise InputError(
                f"{self.path / clash} is a device that was calibrated earlier. Choose another folder, or "
                f"{REMEDY} to replace it"
            )

    def _machine_files(self, layout: Collection[str]) -> list[str]:
        """Return the machine files in the folders that the layout writes to."""
        paths = (path for folder in {self._path(name).parent for name in layout} for path in folder.glob("*"))
        return [
            from_disk(path.relative_to(self.path).as_posix())
            for path in paths
            if path.suffix in _MACHINE_SUFFIXES and path.is_file()
        ]
