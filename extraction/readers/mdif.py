"""MDIF, as ADS, AWR and scikit-rf write it: blocks of data, each under the variables that it holds for."""

import re
from dataclasses import dataclass, field

import numpy as np

from striplab.core.arrays import Complexes
from striplab.core.errors import InputError
from striplab.core.text import listed
from striplab.core.units import SYSTEM_IMPEDANCE
from striplab.extraction.readers.readout import Readout, Trace, join_traces
from striplab.extraction.readers.text import (
    FREQUENCY_UNITS,
    Document,
    TextLine,
    check_points,
    parse_numbers,
    quoted,
    to_complex,
)
from striplab.extraction.readers.touchstone.header import Options, parse_option_line

# n21x and n21y are the two halves of a pair; S[2,1](complex) takes two numbers.
_COLUMN = re.compile(r"([nszyhg])\[?(\d),?(\d)\]?([xy]|\(complex\))")
_IMPEDANCE = re.compile(r"portz\[?(\d)\]?\(complex\)")
_HEAD_LINES = 200


@dataclass
class _MdifBlock:
    begin: TextLine
    variables: list[str]
    options: list[TextLine] = field(default_factory=list)
    titles: list[str] = field(default_factory=list)
    rows: list[TextLine] = field(default_factory=list)


def is_mdif(document: Document) -> bool:
    """Keysight's CSV has BEGIN too, but no titles after a per cent sign."""
    head = [line.text.upper() for line in document.lines[:_HEAD_LINES]]
    return any(text.startswith("BEGIN") for text in head) and any(text.startswith("%") for text in head)


def parse_mdif(document: Document) -> Readout:
    blocks = _split_blocks(document.lines)
    # Noise blocks have n11x and n11y too, for the best source.
    networks = [
        each for each in blocks if any(map(_COLUMN.fullmatch, each.titles)) and "nfmin" not in each.titles
    ]
    if not networks:
        raise InputError("MDIF with no S-parameters, such as the columns n11x n11y or S[1,1](complex)")
    if len(networks) > 1:
        names = [", ".join(block.variables) or f"line {block.begin.number}" for block in networks]
        raise InputError(
            f"MDIF with {len(networks)} networks ({listed([*map(quoted, names)], 3)}); "
            "save each in a file of its own"
        )
    sweep = _read(networks[0])
    return sweep.noting("its other blocks, such as noise, are not used") if len(blocks) > 1 else sweep


def _split_blocks(lines: list[TextLine]) -> list[_MdifBlock]:
    blocks: list[_MdifBlock] = []
    variables: list[str] = []
    block = None
    for line in lines:
        keyword, _, rest = line.text.replace("\t", " ").partition(" ")
        if keyword.upper() == "REM":
            continue
        if block is None:
            if keyword.upper() == "BEGIN":
                block, variables = _MdifBlock(line, variables), []
            elif keyword.upper() == "VAR":
                variables.append(" ".join(rest.split()))
            elif line.text[0] != "#":
                raise line.error(f"{quoted(line.text)} stands outside BEGIN and END")
        elif keyword.upper() == "END":
            blocks.append(block)
            block = None
        elif line.text[0] == "%":
            block.titles += re.sub(r"\s*([,(])\s*", r"\1", line.text[1:].lower()).split()
        else:
            (block.options if line.text[0] == "#" else block.rows).append(line)
    if block:
        raise block.begin.error("BEGIN has no END: the file is incomplete")
    return blocks


def _options(block: _MdifBlock) -> Options:
    if not block.options:
        if not any("(complex)" in title for title in block.titles):
            raise block.begin.error("the block has no option line, such as '# GHz S DB R 50'")
        return Options(unit="hz", form="ri")
    line = block.options[0]
    # FC is a frequency conversion, which one of 1 and 0 is not.
    text = re.sub(r"(?i)\bAC\s*\(|\)|\bFC\s+1(\.0*)?\s+0(\.0*)?(?![\d.])", " ", line.text)
    return parse_option_line(TextLine(line.number, text))


def _read(block: _MdifBlock) -> Readout:
    options, widths = _options(block), [1 + title.endswith("(complex)") for title in block.titles]
    starts, width = np.cumsum([0, *widths]), sum(widths)
    numbers = parse_numbers(block.rows)
    if not numbers.size or numbers.size % width:
        raise (block.rows or [block.begin])[-1].error(
            f"the last row is missing or incomplete: each needs {width} numbers"
        )
    table = numbers.reshape(-1, width)
    check_points(len(table))
    ends = np.cumsum([len(row.text.split()) for row in block.rows])
    whole = np.isin(np.arange(1, len(table) + 1) * width, ends)
    if not whole.all():
        broken = block.rows[np.searchsorted(ends, whole.argmin() * width, "right")]
        raise broken.error(f"the row is incomplete or too long: each needs {width} numbers")
    if not block.titles[0].startswith("f"):
        raise block.begin.error(f"a sweep of {quoted(block.titles[0])}, not a frequency sweep")
    frequency = table[:, 0] * FREQUENCY_UNITS[options.unit]
    places = [block.rows[at].number for at in np.searchsorted(ends, np.arange(len(table)) * width, "right")]
    column = dict(zip(block.titles, starts, strict=False))
    traces, impedances = [], dict[int, Complexes]()
    for title, start in column.items():
        match = _IMPEDANCE.fullmatch(title)
        if match:
            impedances[int(match[1])] = to_complex(table[:, start], table[:, start + 1], "ri")
        elif (match := _COLUMN.fullmatch(title)) and match[4] != "y":
            kind = options.parameter if match[1] == "n" else match[1]
            if kind != "s":
                raise block.begin.error(f"MDIF of {kind.upper()}-parameters is not read; export S-parameters")
            second = column.get(f"{title[:-1]}y") if match[4] == "x" else start + 1
            if second is None:
                raise block.begin.error(f"{title} has no {title[:-1]}y")
            values = to_complex(table[:, start], table[:, second], options.form)
            traces.append(Trace((int(match[2]), int(match[3])), frequency, values, places))
    if not traces:
        raise block.begin.error("no S-parameter has both its halves")
    stated = np.full(len(table), (*options.resistances, SYSTEM_IMPEDANCE)[0], dtype=complex)
    return join_traces(traces, {port: stated for trace in traces for port in trace.ports} | impedances)
