"""Touchstone files. The content decides the number of ports, whatever the suffix."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from striplab.core.arrays import Complexes, Floats
from striplab.core.errors import InputError
from striplab.core.units import SYSTEM_IMPEDANCE
from striplab.extraction.noise_parameters import NoiseParameters
from striplab.extraction.readers.parameters import immittance_to_s, parse_modes
from striplab.extraction.readers.readout import Readout
from striplab.extraction.readers.text import (
    FREQUENCY_UNITS,
    MAX_PORTS,
    Document,
    TextLine,
    check_last_number,
    check_points,
    parse_count,
    parse_numbers,
    spaced,
    to_complex,
)
from striplab.extraction.readers.touchstone.contradictions import check_form, with_column_comment
from striplab.extraction.readers.touchstone.header import (
    Sections,
    parse_options,
    parse_resistances,
    split_sections,
)
from striplab.extraction.readers.touchstone.port_comments import apply_port_comments

Indices = NDArray[np.intp]

_PORTS_BY_ROW_SIZE = {1 + 2 * ports**2: ports for ports in range(1, MAX_PORTS + 1)}
_NOISE_ROW_SIZE = 5


def parse_touchstone(document: Document, file_name: str) -> Readout:
    sections = split_sections(document.lines)
    options, *later_options = parse_options(sections)
    if not sections.network:
        raise InputError("no data rows")
    lines = [spaced(line) for line in sections.network]
    version_2 = sections.choice("version", "1.0", "1.1", "2", "2.0", "2.1") not in (None, "1.0", "1.1")
    if sections.keywords.keys() - {"version", "end"} and not version_2:
        raise InputError("has the keywords of Touchstone 2 but no '[Version] 2.0'")
    ports, starts, table = (
        _version_2_rows(lines, sections) if version_2 else _version_1_rows(lines, file_name)
    )
    has_noise = bool(sections.noise) or len(starts) > len(table)
    if document.open_ended and not has_noise and "end" not in sections.keywords:
        check_last_number(lines)
    check_form(table[:, 1:].reshape(len(table), -1, 2), options)
    values = to_complex(table[:, 1::2], table[:, 2::2], options.form)
    matrix = (
        _version_2_matrix(values, ports, sections) if version_2 else _full_matrix(values, ports, ports == 2)
    )
    stated = parse_resistances([spaced(line) for line in sections.reference]) or options.resistances
    resistances = _per_port(stated, ports)
    modes, mode_resistances = (
        parse_modes(sections.modes, resistances) if sections.modes else (None, resistances)
    )
    if options.parameter != "s":
        if not resistances.all():
            raise InputError(f"{options.parameter.upper()}-parameters need a reference resistance above zero")
        matrix = immittance_to_s(matrix, options.parameter, mode_resistances, normalised=not version_2)
    sweep = Readout(
        frequency=table[:, 0] * FREQUENCY_UNITS[options.unit],
        s=matrix if modes is None else modes.T @ matrix @ modes,
        references=np.tile(resistances.astype(complex), (len(table), 1)),
        line_numbers=np.array([lines[start].number for start in starts[: len(table)]]),
        labelled_raw=options.parameter == "s" and stated == (1,),
    )
    if has_noise:
        rows = [spaced(line) for line in sections.noise] or lines[starts[len(table)] :]
        sweep = _with_noise(sweep, rows, FREQUENCY_UNITS[options.unit], normalised=not version_2)
    if any(other != options for other in later_options):
        sweep = sweep.noting("has option lines that differ; only the first counts")
    sweep = apply_port_comments(sweep, document.comments, options.parameter, states_reference=bool(stated))
    return with_column_comment(
        sweep, document.comments, options, sections.choice("two port data order", "12_21", "21_12")
    )


def _version_1_rows(lines: list[TextLine], file_name: str) -> tuple[int, Indices, Floats]:
    """Return the ports, each row's first line (noise rows too), and the table of network rows."""
    widths = _widths(lines)
    # Only a row's first line has the frequency, so only it has an odd count of numbers.
    starts = np.union1d([0], np.flatnonzero(widths % 2))
    check_points(len(starts))
    numbers = parse_numbers(lines)
    sizes = np.add.reduceat(widths, starts)
    usual = Counter(size for size in sizes.tolist() if size in _PORTS_BY_ROW_SIZE).most_common(1)
    if not usual:
        raise lines[0].error(f"{widths[0]} numbers, where a one-port row has 3 and a two-port row has 9")
    size = usual[0][0]
    ports = _PORTS_BY_ROW_SIZE[size]
    count = int(np.argmin(np.append(sizes == size, False)))
    table = numbers[: count * size].reshape(count, size)
    if count < len(sizes) and not (ports == 2 and _is_noise(sizes[count:], numbers[table.size], table[:, 0])):
        raise _bad_row(lines, widths, starts[count], size)
    suffix = re.search(r"\.[syzhg](\d\d?)p(\.\w+)?$", file_name, re.IGNORECASE)
    if ports == 1 and suffix and int(suffix[1]) > 1:
        raise InputError(
            f"1-port data in a {int(suffix[1])}-port file; save all S-parameters, or name a one-port .s1p"
        )
    return ports, starts, table


def _with_noise(sweep: Readout, rows: list[TextLine], unit: float, *, normalised: bool) -> Readout:
    """Return the sweep with its noise parameters. Rows that no two-port can have cost only themselves."""
    reference = float(sweep.references[0, 0].real)
    with suppress(InputError):
        if (_widths(rows) == _NOISE_ROW_SIZE).all() and sweep.ports == 2 and reference > 0:
            frequency, figure_db, size, degrees, resistance = parse_numbers(rows).reshape(len(rows), -1).T
            is_sound = (size >= 0) & (size < 1) & (resistance >= 0) & np.isfinite(figure_db + degrees)
            if is_sound.all() and (np.diff(frequency, prepend=0) > 0).all():
                noise = NoiseParameters.of_reflection(
                    frequency * unit,
                    figure_db,
                    to_complex(size, degrees, "ma"),
                    resistance * reference if normalised else resistance,
                    reference,
                )
                return replace(sweep, noise=noise)
    return sweep.noting(f"the noise parameters from line {rows[0].number} on are damaged, and are not used")


def _is_noise(sizes: Indices, first_frequency: float, frequency: Floats) -> bool:
    """Noise rows follow the network's and go back in frequency; a row that was cut short goes on."""
    if not len(frequency) or (sizes != _NOISE_ROW_SIZE).any():
        return False
    continues_downwards = len(sizes) == 1 and first_frequency < frequency[-1] < frequency[0]
    return first_frequency <= frequency.max() and not continues_downwards


def _version_2_rows(lines: list[TextLine], sections: Sections) -> tuple[int, Indices, Floats]:
    """As for version 1, but a row may break anywhere and the counts are declared."""
    ports = _declared(sections, "Number of Ports")
    count = _declared(sections, "Number of Frequencies")
    check_points(count)
    if ports > MAX_PORTS:
        raise InputError(f"has {ports} ports; the limit is {MAX_PORTS}")
    size = 1 + (2 * ports**2 if _matrix_format(sections) == "full" else ports * (ports + 1))
    numbers = parse_numbers(lines)
    widths = _widths(lines)
    offsets = np.append(0, np.cumsum(widths))
    row_offsets = np.arange(0, len(numbers), size)
    whole = np.isin(row_offsets + size, offsets)
    starts = np.searchsorted(offsets, row_offsets)
    if not whole.all():
        raise _bad_row(lines, widths, starts[whole.argmin()], size)
    if len(starts) != count:
        raise InputError(f"[Number of Frequencies] is {count}, but there are {len(starts)} data rows")
    return ports, starts, numbers.reshape(count, size)


def _widths(lines: list[TextLine]) -> Indices:
    return np.array([len(line.text.split()) for line in lines])


def _bad_row(lines: list[TextLine], widths: Indices, start: int, size: int) -> InputError:
    if widths[start] == size:
        start += 1  # The row was whole, and the next line passed for its continuation.
    found = widths[start:].sum()
    if found < size:
        return lines[start].error(f"the last row is incomplete: it has {found} of {size} numbers")
    return lines[start].error(f"the row is incomplete or too long: each needs {size} numbers")


def _declared(sections: Sections, keyword: str) -> int:
    line = sections.keywords.get(keyword.lower())
    if not line:
        raise InputError(f"Touchstone 2 needs [{keyword}]")
    return parse_count(line, line.text)


def _matrix_format(sections: Sections) -> str:
    return sections.choice("matrix format", "full", "lower", "upper") or "full"


def _version_2_matrix(values: Complexes, ports: int, sections: Sections) -> Complexes:
    shape = _matrix_format(sections)
    order = sections.choice("two port data order", "12_21", "21_12")
    if shape == "full":
        if ports == 2 and not order:
            raise InputError("has no [Two-Port Data Order], so S21 cannot be told from S12")
        return _full_matrix(values, ports, ports == 2 and order == "21_12")
    rows, columns = np.tril_indices(ports) if shape == "lower" else np.triu_indices(ports)
    matrix = np.empty((len(values), ports, ports), dtype=complex)
    matrix[:, rows, columns] = matrix[:, columns, rows] = values
    return matrix


def _full_matrix(values: Complexes, ports: int, by_columns: bool) -> Complexes:
    matrix = values.reshape(-1, ports, ports)
    return matrix.mT if by_columns else matrix


def _per_port(resistances: tuple[float, ...], ports: int) -> Floats:
    if len(resistances) not in (0, 1, ports):
        raise InputError(f"states {len(resistances)} reference resistances for {ports}-port data")
    return np.resize(resistances or SYSTEM_IMPEDANCE, ports)
