"""A table's titles: where they stand, and what each says of its column."""

import csv
import re
from collections.abc import Sequence
from typing import NamedTuple

from striplab.extraction.readers.readout import PortPair
from striplab.extraction.readers.text import Document, TextLine, starts_with_number

_STIMULUS = re.compile(
    r"[\"'#%\s]*(freq(?:uency)?|stimulus|f|time|power|pow|trigger)(?![a-z])\d?[\s._/(\[]*(?:in )?([kmgt]?hz)?"
)
# R&S: re:Trc1_S21, or reTrc1_S21 in older firmware. The trace's name is the user's to choose.
_ROHDE_SCHWARZ = re.compile(r"(re|im|db|mag|ang)(?::|(?=trc|mem))(.*_)?s(\d)(\d)")
_PARAMETER = re.compile(r"s_?[\[({]?(\d)(?:[,_;]|\]\[)? ?(\d)(?!\d)")
_IMMITTANCE = re.compile(r"(?<![a-z])(?:re|im|mag|db|ang)?([zy])_?[\[(]?\d(?:,|\]\[)?\d(?!\d)")
# Anritsu numbers its traces in the titles, and names them in a comment.
_NUMBERED = re.compile(r"([a-z]+)(\d\d?)", re.IGNORECASE)
_PORT_PAIR = re.compile(r"(?<=[sS\[(]\d),(?= ?\d(?![\d.]))")
_HEAD_LINES = 200
# Switch terms are ratios of waves, such as a2/b2, and are read as one-ports.
_WAVE_RATIO = re.compile(r"[ab]\d(?:d\d)?/[ab]\d(?:d\d)?(?:sam|avg|,\d)?")
_FILLER = re.compile(r"trc?|trace|ch|mem|log|lin|linear|u|part|unwrapped")
# In rising priority: "Log Mag(dB)" is dB, and "Phase(rad)" is radians.
_PARTS = {
    "mag": "mag", "magnitude": "mag", "abs": "mag", "linmag": "mag", "log": "db", "logmag": "db", "db": "db",
    "arg": "deg", "ang": "deg", "angle": "deg", "phase": "deg", "deg": "deg", "degrees": "deg", "°": "deg",
    "rad": "rad", "radians": "rad",
    "re": "re", "real": "re", "im": "im", "imag": "im", "imaginary": "im",
}  # fmt: skip


class Stimulus(NamedTuple):
    """What was swept (``frequency``, ``time`` ...) and, for a frequency, its unit if stated."""

    quantity: str
    unit: str | None


class Column(NamedTuple):
    """One part (``re``, ``im``, ``db``, ``mag``, ``deg`` or ``rad``) of an S-parameter, or all of it."""

    ports: PortPair
    part: str
    is_memory: bool = False
    is_wave_ratio: bool = False


class Header(NamedTuple):
    """A table's titles, from ``rows`` lines that start with ``line``."""

    line: TextLine
    titles: list[str]
    separator: str
    rows: int


def is_csv(document: Document) -> bool:
    lines = with_titles(document)[:_HEAD_LINES]
    return any(header_at(lines, index) for index in range(len(lines)))


def with_titles(document: Document) -> list[TextLine]:
    """Return the lines, with the titles among them if those stand in a comment above the first row."""
    lines = document.lines
    first = next((at for at, line in enumerate(lines[:_HEAD_LINES]) if starts_with_number(line)), None)
    if first is None:
        return lines
    above = [line for line in document.comments[:_HEAD_LINES] if line.number < lines[first].number]
    if first and (names := next((line for line in above if line.text.upper().startswith("PARAMETER")), None)):
        return [*lines[: first - 1], _with_trace_names(lines[first - 1], names), *lines[first:]]
    if not any(header_at(lines, index) for index in range(first)):
        for comment in reversed(above):
            header = header_at([comment, lines[first]], 0)
            if header and any(map(column_of, header.titles)):
                return [*lines[:first], comment, *lines[first:]]
    return lines


def _with_trace_names(line: TextLine, comment: TextLine) -> TextLine:
    names, separator = re.findall(r"S\d\d", comment.text.upper()), _separator(line)

    def named(title: str) -> str:
        match = _NUMBERED.fullmatch(title.strip())
        return (
            f"{names[int(match[2]) - 1]} {match[1]}" if match and 0 < int(match[2]) <= len(names) else title
        )

    return TextLine(line.number, separator.join(map(named, cells(line, separator))))


def header_at(lines: Sequence[TextLine], index: int) -> Header | None:
    """Return the header that starts at a line. It has a stimulus, and names a trace or stands above numbers.

    The parameters' names and their parts may stand in two rows.
    """
    line, following = lines[index], lines[index + 1 : index + 3]
    if starts_with_number(line) or len(line.text) > csv.field_size_limit():
        return None
    separator = _separator(line)
    titles = _titles(line, separator)
    if following and not starts_with_number(following[0]) and any(map(starts_with_number, following[1:])):
        lower = _titles(following[0], separator)
        joined, has_parts = (
            _joined(titles, lower),
            any(each and each.part != "complex" for each in map(column_of, titles)),
        )
        if _is_named(joined) and not has_parts and not _is_named(lower):
            return Header(line, joined, separator, 2)
    if _is_named(titles) or (stimulus_of(line.text) and any(map(starts_with_number, following[:1]))):
        return Header(line, titles, separator, 1)
    return None


def _is_named(titles: Sequence[str]) -> bool:
    return any(map(stimulus_of, titles)) and any(column_of(each) or immittance_of(each) for each in titles)


def _joined(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    """A name in the upper row holds for the empty cells after it."""
    joined, name = [], ""
    for at, part in enumerate(lower):
        name = (upper[at].strip() if at < len(upper) else "") or name
        joined.append(part if stimulus_of(part) else f"{name} {part}")
    return joined


def _separator(header: TextLine) -> str:
    bare = _PORT_PAIR.sub("", header.text)
    return next((mark for mark in ";\t," if mark in bare), " ")


def cells(line: TextLine, separator: str) -> list[str]:
    try:
        found = next(csv.reader([line.text], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise line.error(f"not a row of a table: {error}") from None
    while found and not found[-1].strip():
        found.pop()
    return found


def _titles(header: TextLine, separator: str) -> list[str]:
    """The comma in ``S[1,1]`` parts no titles, and nor does the blank before a unit in brackets."""
    text = _PORT_PAIR.sub("_", header.text.lstrip("#% "))
    return cells(
        TextLine(header.number, re.sub(r" +(?=[(\[])", "", text) if separator == " " else text), separator
    )


def immittance_of(title: str) -> str | None:
    """Return ``Z`` or ``Y`` for a column of such a parameter."""
    match = _IMMITTANCE.search(title.lower())
    return match[1].upper() if match else None


def stimulus_of(title: str) -> Stimulus | None:
    match = _STIMULUS.match(title.lower())
    if not match:
        return None
    is_frequency = match[1][0] == "f" or match[1] == "stimulus"
    return Stimulus("frequency" if is_frequency else match[1], match[2])


def column_of(title: str) -> Column | None:
    """Return None for a title with any unknown word: ``Z<-S11`` or ``S21 Delay`` is no S-parameter."""
    title = title.lower().strip()
    match = _ROHDE_SCHWARZ.fullmatch(title)
    if match:
        is_memory = bool(re.match(r"mem\d", match[2] or ""))
        return Column((int(match[3]), int(match[4])), _PARTS[match[1]], is_memory)
    match = _PARAMETER.search(title) or _WAVE_RATIO.search(title)
    if not match:
        return None
    words = re.findall(r"[a-z]+|°", f"{title[: match.start()]} {title[match.end() :]}")
    parts = [part for word, part in _PARTS.items() if word in words] or ["mag" if "|" in title else "complex"]
    if not all(word in _PARTS or _FILLER.fullmatch(word) for word in words):
        return None
    ports = (int(match[1]), int(match[2])) if match.groups() else (1, 1)
    return Column(ports, parts[-1], "mem" in words, is_wave_ratio=not match.groups())
