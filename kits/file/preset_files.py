"""Presets that are files of their own: the built-in ones, the user's by name, and any by its path."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from importlib import resources
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

from striplab.boards.stackup_files import is_design_file
from striplab.core.errors import InputError
from striplab.core.files import FilePath, read_text_and_doubt
from striplab.core.text import read_product, shown
from striplab.kits.file import schema
from striplab.kits.file.syntax import parse_toml
from striplab.kits.file.tables import Problems

_Held = TypeVar("_Held")
# A file may lean on a preset that leans on another, this many times.
_DEEPEST = 4


class About(NamedTuple):
    """What a file says above its table. ``name`` is the file's own, and ``others`` every further key."""

    name: str
    description: str
    source: str
    others: dict[str, Any]


@dataclass(frozen=True)
class PresetFiles(Generic[_Held]):
    """Files with one ``table``. ``reader`` takes it, the problems, its folder, and the depth of leaning.

    ``own_way`` tells the user how to give what has no preset.
    """

    table: str
    reader: Callable[[Any, Problems, Path, int], _Held | None]
    own_way: str

    @cached_property
    def builtin(self) -> dict[str, Traversable]:
        folder = resources.files("striplab.kits") / f"data/{self.table}s"
        return dict(sorted((file.name.removesuffix(".toml"), file) for file in folder.iterdir()))

    @property
    def own_folder(self) -> Path:
        config = Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config")
        return Path(
            os.environ.get(f"STRIPLAB_{self.table.upper()}S") or config / "striplab" / f"{self.table}s"
        )

    def files(self) -> dict[str, Traversable]:
        """Return every preset's file by its name. A built-in name always means the built-in preset."""
        own = {path.stem: path for path in self.own_folder.glob("*.toml") if path.stem not in self.builtin}
        return self.builtin | dict(sorted(own.items()))

    def named(self, typed: str) -> str:
        """Return the name of the preset that was meant."""
        return read_product(typed, self.files(), self.own_way)

    def is_builtin(self, source: Any) -> bool:
        return (
            isinstance(source, str)
            and not _is_path(source)
            and not is_design_file(source)
            and self.named(source) in self.builtin
        )

    def read(self, source: FilePath, folder: Path = Path(), depth: int = 0) -> tuple[_Held, About]:
        """Return a preset by its name, or a file by its path from ``folder``."""
        file = self._file_of(source, folder)
        text = (
            read_text_and_doubt(file, max_bytes=schema.MAX_FILE_BYTES)[0]
            if isinstance(file, Path)
            else file.read_text("utf-8")
        )
        document, slips = parse_toml(text)
        problems, held = Problems(dict(slips)), None
        if depth > _DEEPEST:
            problems.add(f"{self.table}.preset", "leads back to this file")
        elif document is not None and self.table not in document:
            problems.add(self.table, f"missing: the file needs a [{self.table}] table")
        elif document is not None:
            held = self.reader(document[self.table], problems, Path(str(file)).parent, depth)
        if document is None or held is None or problems:
            raise problems.error(str(file))
        description, origin = (str(document.get(key, "")) for key in ("description", "source"))
        return held, About(file.name.removesuffix(".toml")[:100], description, origin, document)

    def _file_of(self, source: FilePath, folder: Path) -> Traversable:
        if not isinstance(source, str | os.PathLike):
            raise InputError(f"must be a preset's name or a file's, not {shown(source)}")
        if _is_path(source):
            return folder / source
        return self.files()[self.named(str(source))]


def _is_path(source: FilePath) -> bool:
    return isinstance(source, os.PathLike) or source.lower().endswith(".toml")
