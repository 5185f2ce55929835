"""Tables with named columns, as analysers and solvers export them and spreadsheets save them."""

import re
from dataclasses import dataclass, field

import numpy as np

from striplab.core.arrays import Complexes, Floats
from striplab.core.errors import InputError
from striplab.extraction.readers.csv_titles import (
    Column,
    Header,
    cells,
    column_of,
    header_at,
    immittance_of,
    stimulus_of,
    with_titles,
)
from striplab.extraction.readers.readout import PortPair, Readout, Trace, join_traces
from striplab.extraction.readers.text import (
    FREQUENCY_UNITS,
    Document,
    TextLine,
    check_last_number,
    check_points,
    parse_numbers,
    quoted,
    starts_with_number,
    to_complex,
)

_FORMS = (("re", "im", "ri"), ("mag", "deg", "ma"), ("db", "deg", "db"))
# Below this, a column of frequencies without a unit is more likely in MHz or GHz than in Hz.
_LOWEST_TOP_FREQUENCY = 1e6
_COMPLEX = re.compile(r"\(?([+-]?[\d.]+(?:e[+-]?\d+)?)([+-][\d.]+(?:e[+-]?\d+)?)[ij]\)?", re.IGNORECASE)


@dataclass
class _Table:
    header: Header
    rows: list[TextLine] = field(default_factory=list)


@dataclass
class _Series:
    """A column's numbers, with the frequencies and rows that they belong to."""

    values: Floats
    frequency: Floats
    line_numbers: list[int]


def parse_csv(document: Document) -> Readout:
    tables = _split_tables(with_titles(document))
    found = [
        pair
        for table in tables
        for pair in _columns(table, document.open_ended and document.lines[-1] in table.rows[-1:])
    ]
    # Memory traces and wave ratios count only in a file that has nothing better.
    ranks = [(column.is_wave_ratio, column.is_memory) for column, _ in found]
    if not ranks:
        kind = next(filter(None, map(immittance_of, tables[0].header.titles)), None)
        if kind:
            raise tables[0].header.line.error(
                f"a table of {kind}-parameters is not read; export S-parameters, or Touchstone"
            )
        raise tables[0].header.line.error(
            "no column names an S-parameter and its part, as 'S21(REAL)' or 're:Trc1_S21' do; "
            "save the data as Touchstone"
        )
    best = min(ranks)
    parameters: dict[PortPair, dict[str, _Series]] = {}
    for (column, series), rank in zip(found, ranks, strict=True):
        if rank == best:
            kept = parameters.setdefault(column.ports, {}).setdefault(column.part, series)
            if not np.array_equal(kept.values, series.values, equal_nan=True):
                raise InputError("holds two conflicting traces of S{}{}; save only one".format(*column.ports))
    sweep = join_traces([_trace(ports, parts) for ports, parts in parameters.items()])
    return sweep if max(ranks) == best else sweep.noting("its memory traces and wave ratios are not used")


def _split_tables(lines: list[TextLine]) -> list[_Table]:
    """Return each header with its rows. Keysight puts each channel's between BEGIN and END."""
    tables: list[_Table] = []
    rows, begin, titled = None, None, 0
    for index, line in enumerate(lines):
        word = line.text.strip('",;\t ').upper()
        if index < titled:
            continue
        header = header_at(lines, index)
        if header:
            tables.append(_Table(header))
            rows, titled = tables[-1].rows, index + header.rows
        elif word.startswith("BEGIN"):
            rows, begin = None, line
        elif word == "END":
            rows, begin = None, None
        elif rows is not None and word.partition(" ")[0] != "#":  # "#N/A" is a damaged row, not a comment.
            rows.append(line)
        elif tables and starts_with_number(line):
            raise line.error("numbers outside a table")
    if not tables:
        raise InputError("no row of titles")
    if begin:
        raise begin.error("BEGIN has no END: the file is incomplete")
    return tables


def _columns(table: _Table, open_ended: bool) -> list[tuple[Column, _Series]]:
    header, titles = table.header.line, table.header.titles
    if not table.rows:
        raise header.error("no data rows")
    check_points(len(table.rows))
    # A later stimulus starts the traces of another channel. The first is also that of the columns before it.
    stimuli = [at for at, title in enumerate(titles) if _is_frequency(title)]
    first = next(iter(stimuli or [at for at, title in enumerate(titles) if stimulus_of(title)]), 0)
    columns = {at: column for at, title in enumerate(titles) if at != first and (column := column_of(title))}
    used = [first, *sorted({*columns, *stimuli} - {first})]
    rows = _used_cells(table, len(titles), used)
    whole = {used.index(at) for at, column in columns.items() if column.part == "complex"}
    rows = [_with_two_parts(row, whole) for row in rows] if whole else rows
    if open_ended and used[-1] == len(titles) - 1:
        check_last_number(rows)
    numbers = iter(parse_numbers(rows).reshape(len(rows), -1).T)
    line_numbers = [row.number for row in rows]
    found = []
    for index in used:
        column, values = columns.get(index), next(numbers)
        if not column:
            frequency = values * _frequency_scale(header, titles[index], values)
            continue
        parts = {column.part: values}
        if column.part == "complex":
            parts = {"re": values, "im": next(numbers)}
        elif column.part == "rad":
            parts = {"deg": np.degrees(values)}
        found += [
            (column._replace(part=part), _Series(each, frequency, line_numbers))
            for part, each in parts.items()
        ]
    return found


def _with_two_parts(row: TextLine, whole: set[int]) -> TextLine:
    """Return a row with each of these cells, such as ``0.1-0.2j``, as two numbers."""
    words = row.text.split()
    for at in whole:
        match = _COMPLEX.fullmatch(words[at])
        if not match:
            raise row.error(
                f"{quoted(words[at])} is no complex number, and its title does not say which part it is: "
                "the phase may be missing. Name the columns as in 'S21(DB)' and 'S21(DEG)'"
            )
        words[at] = f"{match[1]} {match[2]}"
    return TextLine(row.number, " ".join(words))


def _is_frequency(title: str) -> bool:
    stimulus = stimulus_of(title)
    return stimulus is not None and stimulus.quantity == "frequency"


def _used_cells(table: _Table, width: int, used: list[int]) -> list[TextLine]:
    separator = table.header.separator
    rows = []
    for row in table.rows:
        found = cells(row, separator)
        if len(found) > width and separator == ",":
            raise row.error(f"{len(found)} values for {width} columns; are commas also the decimal mark?")
        if len(found) != width:
            raise row.error(f"the row is incomplete or too long: {len(found)} values for {width} columns")
        for index in used:
            if len(found[index].split()) != 1:
                raise row.error(f"column {index + 1} holds {quoted(found[index])}, not a number")
        rows.append(TextLine(row.number, " ".join([found[index] for index in used])))
    return rows


def _frequency_scale(header: TextLine, title: str, values: Floats) -> float:
    stimulus = stimulus_of(title)
    if not stimulus or stimulus.quantity != "frequency":
        raise header.error(
            f"a {stimulus.quantity if stimulus else quoted(title)} sweep, not a frequency sweep"
        )
    if not stimulus.unit and values.max() < _LOWEST_TOP_FREQUENCY:
        raise header.error(f"the unit of {quoted(title)} is unknown; name it as in 'Freq(GHz)'")
    return FREQUENCY_UNITS[stimulus.unit or "hz"]


def _trace(ports: PortPair, parts: dict[str, _Series]) -> Trace:
    name = "S{}{}".format(*ports)
    first, *others = parts.values()
    if not all(np.array_equal(first.frequency, other.frequency, equal_nan=True) for other in others):
        raise InputError(f"the columns of {name} are not at the same frequencies")
    return Trace(ports, first.frequency, _complex_values(name, parts), first.line_numbers)


def _complex_values(name: str, parts: dict[str, _Series]) -> Complexes:
    for first, second, form in _FORMS:
        if first in parts and second in parts:
            return to_complex(parts[first].values, parts[second].values, form)
    lacking = "magnitude" if "deg" in parts else "phase"
    raise InputError(f"{name} has no {lacking}; export real and imaginary parts, or dB and degrees")
