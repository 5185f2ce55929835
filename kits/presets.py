"""The substrates, the shops and the tolerances of ``data/``."""

import tomllib
from collections.abc import Iterator
from importlib import resources
from typing import Any, NamedTuple

from striplab.core.units import LENGTH, parse_quantity
from striplab.kits.process import Process, StatedTolerances
from striplab.synthesis.stackup import Substrate


class SubstratePreset(NamedTuple):
    """A material at its default height, with the other heights in which it is sold."""

    description: str
    substrate: Substrate
    heights: tuple[float, ...]


class ShopPreset(NamedTuple):
    description: str
    process: Process


class KnownTolerances(NamedTuple):
    source: str
    shops: list[str]
    laminates: list[str]
    limits: StatedTolerances


def data_file(file: str) -> dict[str, Any]:
    return tomllib.loads((resources.files("striplab.kits") / "data" / file).read_text("utf-8"))


def _tables(file: str) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """Yield each name, description and values. Numbers become text, to be read as a kit file's are."""
    for name, table in data_file(file).items():
        description = table.pop("description")
        yield (
            name,
            description,
            {key: value if isinstance(value, list) else str(value) for key, value in table.items()},
        )


def _substrate(name: str, description: str, values: dict[str, Any]) -> SubstratePreset:
    heights = tuple(parse_quantity(height, LENGTH) for height in values.pop("heights"))
    return SubstratePreset(description, Substrate(name=name, **values), heights)


def _known(
    source: str, shops: list[str] | None = None, laminates: list[str] | None = None, **limits: Any
) -> KnownTolerances:
    return KnownTolerances(source, shops or [], laminates or [], StatedTolerances(**limits))


KNOWN_TOLERANCES = [_known(**entry) for entry in data_file("tolerances.toml")["known"]]
SUBSTRATES = {table[0]: _substrate(*table) for table in _tables("substrates.toml")}
SHOPS = {
    name: ShopPreset(text, Process("etch", shop=name, **values))
    for name, text, values in _tables("shops.toml")
}
