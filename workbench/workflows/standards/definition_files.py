"""Definitions as the Touchstone files of a folder, written for any analyser and read back by `calibrate`."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import skrf

from striplab.core.errors import InputError
from striplab.core.files import file_stem, on_disk, read_text
from striplab.core.text import spreadsheet_text
from striplab.core.units import MM
from striplab.extraction.checks.load import impedance_of, referred, reflection_of
from striplab.extraction.inputs import Definition
from striplab.extraction.readers import read_measurement
from striplab.extraction.touchstone_writer import touchstone_text
from striplab.kits.file.editing import as_designed
from striplab.kits.file.reading import kit_digest
from striplab.kits.model import Kit
from striplab.kits.process import StatedTolerances
from striplab.kits.standards import Load
from striplab.results.standards import TERM_UNITS, DefinitionRecord
from striplab.workflows.standards.definitions import OnePort, defined_as

DEFINITIONS_FOLDER = "definitions"
POLYNOMIALS_FILE = f"{DEFINITIONS_FOLDER}/polynomials.csv"

_MOST_BYTES = 20_000_000
_SOURCE = re.compile(r"^! Simulated by (.*)\.$", re.MULTILINE)
_IDENTITY = re.compile(r"^! Identity: copper (\w+)\.$", re.MULTILINE)


def definition_name(standard: str, port: int | None = None) -> str:
    return f"{DEFINITIONS_FOLDER}/{file_stem(standard)}{f'.port{port}' if port else ''}.s1p"


def definition_names(kit: Kit) -> list[str]:
    """Return every name that ``definition_files`` may give."""
    names = [definition_name(each.name, port) for each in kit.one_ports for port in (None, 1, 2)]
    return [*names, POLYNOMIALS_FILE] if names else []


def definition_files(
    kit: Kit, definitions: Mapping[str, Definition], records: Sequence[DefinitionRecord]
) -> dict[str, str]:
    """Return a file for each standard, and one more for each port if the two differ."""
    files = {}
    for entry in (each for each in kit.one_ports if each.name in definitions):
        own = definitions[entry.name]
        curves = {definition_name(entry.name): own.reflection.mean(axis=0)}
        if not np.allclose(own.reflection[0], own.reflection[1], atol=1e-5):
            curves |= {definition_name(entry.name, port): own.reflection[port - 1] for port in (1, 2)}
        comments = [
            f"The definition of {entry.name}, the {entry.kind} of kit {kit.name}, by striplab.",
            f"Simulated by {own.source}.",
            f"Reference plane: {kit.lines[0].length / 2 / MM:g} mm in from the edge, as the thru's middle "
            "is.",
            f"Identity: copper {_identity(kit)}.",
        ]
        for path, reflection in curves.items():
            network = skrf.Network(f=own.frequency, f_unit="Hz", s=reflection, z0=kit.impedance)
            files[path] = touchstone_text(network, path, comments)
    return {**files, POLYNOMIALS_FILE: _polynomial_table(records)} if files else {}


def _polynomial_table(records: Iterable[DefinitionRecord]) -> str:
    table = io.StringIO()
    writer = csv.writer(table)
    terms = [f"{term} ({unit})" for term, unit in TERM_UNITS.items()]
    writer.writerow(
        ["name", "kind", "offset Z0 (ohm)", "offset delay (ps)", *terms, "to (GHz)", "largest error"]
    )
    for each in records:
        values = [each.impedance_ohm, each.delay_ps, *map(each.terms.get, TERM_UNITS), each.frequency_ghz[-1]]
        cells = ["" if value is None else f"{value:z.6g}" for value in values]
        writer.writerow([spreadsheet_text(each.name), each.kind, *cells, f"{each.polynomial_error:.2g}"])
    return table.getvalue()


def _identity(kit: Kit) -> str:
    """Return a digest of what shapes a kit's one-ports. Its other coupons and its verdict do not."""
    bare = replace(kit.without_inserts(), lines=kit.lines[:1], requirements=None, method="trl")
    unjudged = replace(bare, name="kit", tolerances=StatedTolerances(), tolerance=0.03, estimator="own-gamma")
    return kit_digest(as_designed(unjudged))[:12]


def holds_definitions_of(kit: Kit, folder: Path) -> bool:
    """Return whether `verify` wrote this kit's definitions into a folder."""
    paths = [_path(folder / DEFINITIONS_FOLDER, each) for each in kit.one_ports]
    found = [_IDENTITY.search(read_text(path, max_bytes=_MOST_BYTES)) for path in paths if path.is_file()]
    return bool(found) and len(found) == len(paths) and all(x and x[1] == _identity(kit) for x in found)


def read_definitions(kit: Kit, folder: Path) -> dict[str, Definition]:
    """Return those in a folder or in its ``definitions``, as designed. They may be the user's own."""
    if (folder / DEFINITIONS_FOLDER).is_dir():
        folder = folder / DEFINITIONS_FOLDER
    return {entry.name: _both_ports(kit, entry, _path(folder, entry)) for entry in kit.one_ports}


def _both_ports(kit: Kit, entry: OnePort, shared: Path) -> Definition:
    """A port's own file stands in place of the shared one."""
    own = [shared.with_suffix(f".port{port}.s1p") for port in (1, 2)]
    paths = [path if path.is_file() else shared for path in own]
    read = {path: _read(kit, entry, path) for path in dict.fromkeys(paths)}
    first, second = (read[path] for path in paths)
    if not np.array_equal(first.frequency, second.frequency):
        raise InputError(
            f"{shared.parent}: the definitions of {entry.name}'s two ports have different sweeps"
        )
    both = np.array([first.reflection[0], second.reflection[0]])
    return defined_as(kit, entry, first.frequency, both, first.source)


def _path(folder: Path, entry: OnePort) -> Path:
    return folder / on_disk(f"{file_stem(entry.name)}.s1p")


def _read(kit: Kit, entry: OnePort, path: Path) -> Definition:
    network, text = read_measurement(path, ports=1).network, read_text(path, max_bytes=_MOST_BYTES)
    identity, source = _IDENTITY.search(text), _SOURCE.search(text)
    if identity and identity[1] != _identity(kit):
        raise InputError(
            f"{path}: it defines a standard of another kit, or of this one before it was changed. Run "
            "`striplab verify` again"
        )
    if network.f.size < 2:
        raise InputError(f"{path}: a definition needs two points or more")
    reflection = referred(network.s[:, 0, 0], network.z0[:, 0].real, kit.impedance)
    if isinstance(entry, Load) and identity:
        # The file may hold a measured resistance, and the kit file has the last word on that.
        impedance = kit.impedance * impedance_of(reflection)
        nominal = entry.resistance or kit.impedance
        reflection = reflection_of(impedance - impedance[0].real + nominal, kit.impedance)
    both = np.array([reflection, reflection])
    return defined_as(kit, entry, network.f, both, source[1] if source else str(path))
