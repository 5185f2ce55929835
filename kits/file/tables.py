"""Reading one table of a kit file against the schema, gathering every problem."""

from dataclasses import dataclass, field
from typing import Any

from striplab.core.errors import InputError
from striplab.core.text import printable, read_choice, shown, suggestion
from striplab.kits.file import schema
from striplab.kits.file.fields import Rows, TomlTable

_MOST_LISTED = 50
_HOMES = {
    **schema.BOARDS,
    "connector": schema.CONNECTORS["edge-mount"],
    **schema.TABLES,
    "requirements": schema.REQUIREMENTS,
}
# Other programs' names for our keys, which no likeness of spelling would find.
_SYNONYMS = {
    "er": ("epsr", "eps_r", "eps", "epsilon", "dk", "permittivity"),
    "tand": ("df", "loss_tangent", "tan_delta"),
    "height": ("h",),
    "copper": ("t", "thickness"),
    "conductivity": ("sigma",),
    "impedance": ("z", "z0", "zl", "ohms"),
    "design_frequency": ("f0", "freq", "frequency"),
    "width": ("w",),
    "length": ("l",),
    "preset": ("material", "type"),
}


@dataclass
class Problems:
    """What is wrong with one file: one cause for each place, the first that was found."""

    causes: dict[str, str] = field(default_factory=dict)

    def add(self, place: str, cause: str) -> None:
        self.causes.setdefault(place, cause)

    def __len__(self) -> int:
        return len(self.causes)

    def error(self, origin: str) -> InputError:
        lines = [printable(f"{place}: {cause}") for place, cause in self.causes.items()]
        if len(lines) == 1:
            return InputError(f"{origin}: {lines[0]}")
        listed = lines[:_MOST_LISTED]
        if len(lines) > _MOST_LISTED:
            listed.append(f"and {len(lines) - _MOST_LISTED} more")
        return InputError("\n  ".join([f"{origin}: {len(lines)} errors", *listed]))


@dataclass(frozen=True)
class TableValues:
    """The keys of a table that could be read, and whether that was all of them."""

    place: str
    values: dict[str, Any]
    sound: bool


def read_table(
    table: TomlTable,
    typed: Any,
    place: str,
    problems: Problems,
    *,
    also: tuple[str, ...] = (),
    partial: bool = False,
) -> TableValues:
    """Read a table. ``also`` lists keys that are read elsewhere; ``partial`` lets any key be absent."""
    if not isinstance(typed, dict):
        example = (
            f' with the line preset = "{typed}"'
            if (table.presets or "preset" in also) and isinstance(typed, str)
            else ""
        )
        inline = "{ at_1_ghz = 0.007 }" if "at_1_ghz" in table.keys else "{ width = 3, length = 13 }"
        form = f"headed [{place}]{example}" if place in _HOMES else f"such as {inline}"
        problems.add(place, f"must be a table {form}, not {shown(typed)}")
        return TableValues(place, {}, False)
    found = Problems()
    prefix = f"{place}." if place else ""
    known = [*table.keys, *also, *(["preset"] if table.presets else [])]
    values = _read_preset(table, typed, prefix, found)
    hints = []
    for key, value in typed.items():
        if key not in known:
            hints.append(_hint(key, known))
            found.add(f"{prefix}{key[:60]}", f"unknown key; {hints[-1]}")
        elif key in table.keys:
            _read_key(table, key, value, prefix, values, found)
    if not partial and "preset" not in typed:
        for key in table.keys.keys() - typed.keys() - table.defaults().keys():
            if f"did you mean {key!r}?" not in hints and "did you mean 'preset'?" not in hints:
                found.add(f"{prefix}{key}", "missing")
    for key, cause in sorted(found.causes.items(), key=lambda each: each[0] if each[1] == "missing" else ""):
        problems.add(key, cause)
    return TableValues(place, values, not found)


def _read_preset(table: TomlTable, typed: dict[str, Any], prefix: str, problems: Problems) -> dict[str, Any]:
    if table.presets and "preset" in typed:
        try:
            preset = table.presets[read_choice(typed["preset"], table.presets)]
            return {key: getattr(preset, key) for key in table.keys}
        except InputError as error:
            problems.add(f"{prefix}preset", str(error))
    return {}


def _read_key(
    table: TomlTable, key: str, typed: Any, prefix: str, values: dict[str, Any], problems: Problems
) -> None:
    spec = table.keys[key]
    if isinstance(spec, Rows):
        values[key] = _read_rows(spec, typed, prefix + key, problems)
        return
    if isinstance(spec, TomlTable):
        inner = read_table(spec, typed, prefix + key, problems)
        if inner.sound:
            values[key] = spec.holder(**inner.values)
        return
    try:
        values[key] = spec.read(typed)
    except InputError as error:
        problems.add(prefix + key, str(error))


def _read_rows(table: Rows, typed: Any, place: str, problems: Problems) -> tuple[Any, ...]:
    if (
        not isinstance(typed, list)
        or not all(isinstance(each, dict) for each in typed)
        or len(typed) > schema.MAX_ROWS
    ):
        example = ", ".join(f"{key} = 1" for key in table.keys)
        problems.add(place, f"must be a list of at most {schema.MAX_ROWS} tables, such as [{{ {example} }}]")
        return ()
    rows = [read_table(table, each, f"{place}.{number}", problems) for number, each in enumerate(typed, 1)]
    return tuple(table.holder(**row.values) for row in rows if row.sound)


def _hint(key: str, known: list[str]) -> str:
    for ours, theirs in _SYNONYMS.items():
        if key.lower() in theirs and ours in known:
            return f"did you mean {ours!r}?"
    if key in schema.SETTINGS.keys or key == "format":
        return "it belongs at the top of the file, above the first [table]"
    families = [name for name, table in schema.CONNECTORS.items() if key in table.keys and "family" in known]
    if families:
        return f'it belongs to family = "{families[0]}"'
    homes = [name for name, table in _HOMES.items() if key in table.keys]
    return f"it belongs in [{homes[0]}]" if homes else suggestion(key, known)
