"""The ``[connector]`` table, and the files that hold one: the presets, and the user's own."""

from dataclasses import MISSING, fields, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from striplab.core.errors import InputError
from striplab.core.files import FilePath
from striplab.core.text import one_line, read_choice
from striplab.kits.connectors.base import BaseConnector
from striplab.kits.connectors.edge_mount import Connector
from striplab.kits.file import schema
from striplab.kits.file.preset_files import About, PresetFiles
from striplab.kits.file.tables import Problems, read_table

ConnectorSource = BaseConnector | FilePath


class ConnectorTable(NamedTuple):
    """A table that was read: its family's class, its own keys, and the preset that they change."""

    holder: type
    values: dict[str, Any]
    base: BaseConnector | None

    @property
    def is_whole(self) -> bool:
        """An edge-mount connector may leave any size to the kit's default one."""
        required = (each.name for each in fields(self.holder) if each.default is MISSING)
        return bool(self.base) or all(key in self.values for key in required)

    def connector(self, default: BaseConnector | None = None) -> BaseConnector:
        base = self.base or default
        return replace(base, **self.values) if base else self.holder(**self.values)


def load_connector(source: ConnectorSource) -> BaseConnector:
    """Return the connector of a preset's name, or of any file that has a ``[connector]`` table.

    Sizes are in metres.

    >>> load_connector("johnson-142-0701-851").contact_width
    0.00051
    """
    return source if isinstance(source, BaseConnector) else _named(source)


def _named(source: FilePath, folder: Path = Path(), depth: int = 0) -> BaseConnector:
    connector, about = CONNECTOR_FILES.read(source, folder, depth)
    return connector if "name" in about.others["connector"] else replace(connector, name=about.name)


@cache
def builtin_connector(name: str) -> tuple[BaseConnector, About]:
    return CONNECTOR_FILES.read(name)


def read_connector(
    typed: Any, problems: Problems, folder: Path, depth: int = 0, *, whole: bool = False
) -> ConnectorTable | None:
    """Read a table, or add what is wrong with it to ``problems``."""
    keys, key = typed if isinstance(typed, dict) else {}, "preset"
    try:
        base = _named(keys[key], folder, depth + 1) if key in keys else None
        key = "family"
        family = read_choice(keys.get(key, (base or Connector).family), schema.CONNECTORS)
        if base and family != base.family:
            raise InputError(f"the preset's is {base.family}; leave one of the two out")
    except InputError as error:
        problems.add(f"connector.{key}", one_line(str(error)))
        return None
    table, lenient = schema.CONNECTORS[family], family == Connector.family and not whole
    named = {"name": "custom", **typed} if keys and not base else typed
    read = read_table(table, named, "connector", problems, also=("preset", "family"), partial=lenient)
    return ConnectorTable(table.holder, read.values, base) if read.sound else None


def _read_file(typed: Any, problems: Problems, folder: Path, depth: int) -> BaseConnector | None:
    table = read_connector(typed, problems, folder, depth, whole=True)
    if table is None:
        return None
    connector = table.connector()
    for key, cause in connector.problems():
        problems.add(f"connector.{key}", cause)
    return connector


CONNECTOR_FILES = PresetFiles(
    "connector",
    _read_file,
    "For another part, save one with `striplab presets NAME > part.toml`, enter its sizes, and give that "
    "file",
)
