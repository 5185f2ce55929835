"""CITIfile, as the HP 8510 and 8753, Keysight's PNA and ADS write it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from striplab.core.arrays import Complexes, Floats
from striplab.core.errors import InputError
from striplab.extraction.readers.readout import Readout, Trace, join_traces
from striplab.extraction.readers.text import (
    TextLine,
    check_points,
    parse_count,
    parse_numbers,
    quoted,
    spaced,
    starts_with_number,
    to_complex,
)

_FORMS = {"RI": "ri", "MAGANGLE": "ma", "MA": "ma", "DBANGLE": "db", "DB": "db"}
# A lone trace may be called just S.
_S_NAME = re.compile(r"S(?:\[(\d\d?)(?:,(\d\d?))?\]|(\d)(\d))?")
_IMPEDANCE_NAME = re.compile(r"PORTZ\[(\d\d?)\]")
_SECONDARY_PACKAGES = ("RAW_DATA", "MEMORY")


@dataclass
class _Package:
    """From one CITIFILE line to the next. Lists and arrays come in the order of their declarations."""

    name: str = ""
    variables: list[TextLine] = field(default_factory=list)
    lists: list[list[TextLine]] = field(default_factory=list)
    declarations: list[TextLine] = field(default_factory=list)
    arrays: list[list[TextLine]] = field(default_factory=list)

    @property
    def has_s_parameters(self) -> bool:
        # FORMATTED holds what the screen showed (dB, SWR) under the names of S-parameters.
        names = (_name_and_form(line)[0] for line in self.declarations)
        return self.name != "FORMATTED" and any(map(_S_NAME.fullmatch, names))


def is_citifile(head: list[TextLine]) -> bool:
    return any(line.text.upper().startswith("CITIFILE") for line in head)


def parse_citifile(lines: list[TextLine]) -> Readout:
    packages = [package for package in _split_packages(lines) if package.has_s_parameters]
    if not packages:
        raise InputError("holds no complex S-parameters (DATA S[1,1] RI); save data, not formatted traces")
    chosen = [package for package in packages if package.name not in _SECONDARY_PACKAGES] or packages
    traces, impedances = [], {}
    for package in chosen:
        frequency = _frequency(package)
        if len(package.arrays) != len(package.declarations):
            raise InputError(
                f"declares {len(package.declarations)} DATA arrays but holds {len(package.arrays)}"
            )
        for declaration, rows in zip(package.declarations, package.arrays, strict=True):
            name = _name_and_form(declaration)[0]
            match = _S_NAME.fullmatch(name)
            if match:
                ports = [int(port) for port in match.groups() if port] or [1]
                values = _values(declaration, rows, len(frequency))
                traces.append(Trace((ports[0], ports[-1]), frequency, values, [row.number for row in rows]))
            elif match := _IMPEDANCE_NAME.fullmatch(name):
                impedances[int(match[1])] = _values(declaration, rows, len(frequency))
    sweep = join_traces(traces, impedances)
    return sweep.noting("its raw and memory packages are not used") if len(chosen) < len(packages) else sweep


def _split_packages(lines: list[TextLine]) -> list[_Package]:
    packages = [_Package()]
    remaining = iter(lines)
    for line in remaining:
        package = packages[-1]
        keyword, *words = line.text.upper().split()
        if keyword == "CITIFILE":
            packages.append(_Package())
        elif keyword == "NAME":
            package.name = "_".join(words)
        elif keyword == "VAR":
            package.variables.append(line)
        elif keyword == "DATA":
            package.declarations.append(line)
        elif keyword in ("VAR_LIST_BEGIN", "SEG_LIST_BEGIN"):
            package.lists.append(_block(line, remaining))
        elif keyword == "BEGIN":
            package.arrays.append(_block(line, remaining))
        elif starts_with_number(line) and len(packages) > 1:
            raise line.error("numbers outside BEGIN and END")
        # The format asks readers to pass over keywords that they do not know.
    return packages


def _block(opening: TextLine, remaining: Iterator[TextLine]) -> list[TextLine]:
    rows: list[TextLine] = []
    for line in remaining:
        if line.text.upper() in ("END", "VAR_LIST_END", "SEG_LIST_END"):
            return rows
        if not line.text.upper().startswith(("#", "COMMENT")):
            rows.append(line)
    raise opening.error("the block has no END: the file is incomplete")


def _name_and_form(declaration: TextLine) -> tuple[str, str]:
    *name, form = declaration.text.upper().split()
    return "".join(name[1:]), form


def _frequency(package: _Package) -> Floats:
    if not package.variables or len(package.lists) != len(package.variables):
        raise InputError("gives no frequencies (VAR FREQ with a VAR_LIST or SEG_LIST)")
    frequency = None
    for variable, rows in zip(package.variables, package.lists, strict=True):
        words = variable.text.split()
        count = parse_count(variable, words[-1])
        if words[1].upper().startswith("FREQ"):
            check_points(count)
            frequency = _list_values(variable, rows, count)
        elif count > 1:
            raise variable.error(f"a sweep of {quoted(words[1].lower())}, not a plain frequency sweep")
    if frequency is None:
        raise package.variables[0].error("not a frequency sweep")
    return frequency


def _list_values(variable: TextLine, rows: list[TextLine], count: int) -> Floats:
    is_segmented = bool(rows) and rows[0].text.upper().startswith("SEG")
    segments = [_segment(row) for row in rows] if is_segmented else []
    found = sum(points for _, _, points in segments) if is_segmented else len(rows)
    if found != count:
        raise variable.error(f"declares {count} frequencies, but its list has {found}")
    if is_segmented:
        return np.concatenate([np.linspace(*segment) for segment in segments])
    return _table(rows, 1)[:, 0]


def _segment(line: TextLine) -> tuple[float, float, int]:
    words = line.text.split()
    if len(words) != 4 or words[0].upper() != "SEG":
        raise line.error("a segment must read 'SEG start stop points'")
    start, stop = parse_numbers([TextLine(line.number, " ".join(words[1:3]))])
    return start, stop, parse_count(line, words[3])


def _values(declaration: TextLine, rows: list[TextLine], count: int) -> Complexes:
    name, form = _name_and_form(declaration)
    if len(rows) != count:
        raise declaration.error(f"{name} has {len(rows)} rows for {count} frequencies")
    if form in ("MAG", "DB") and len(spaced(rows[0]).text.split()) == 1:
        raise declaration.error(f"{name} has no phase; save it as real and imaginary parts")
    if form not in _FORMS:
        raise declaration.error(f"the format {quoted(form)} is not one of {', '.join(_FORMS)}")
    table = _table([spaced(row) for row in rows], 2)
    return to_complex(table[:, 0], table[:, 1], _FORMS[form])


def _table(rows: list[TextLine], width: int) -> Floats:
    for row in rows:
        if len(row.text.split()) != width:
            raise row.error(
                f"{quoted(row.text)} is not {'a pair of numbers' if width == 2 else 'one number'}"
            )
    return parse_numbers(rows).reshape(-1, width)
