"""A result's two files: result.json, and result.csv with a row for each frequency, swept value or layer."""

import csv
import io
import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from striplab.core.errors import InputError
from striplab.core.files import FilePath, read_text
from striplab.kits.file.reading import kit_digest, parse_kit
from striplab.results.board import board_record
from striplab.results.codec import from_json
from striplab.results.records import SCHEMA, Extracted, Record
from striplab.results.studies import ParameterSweep

Document = dict[str, Any]
_Record = TypeVar("_Record", bound=Record)
RESULT_FILE, TABLE_FILE, REPORT_FILE = "result.json", "result.csv", "report.html"
SHEET_FILE, CALKIT_FILE = SHEET_FILES = "vna.csv", "vna.calkit"
MAX_RESULT_BYTES = 2_000_000_000

_COMPLEX_KEYS = ("s21", "s12", "zl")
_NOT_SWEPT = ("readings", "step_fit")


def result_file(path: FilePath) -> Path:
    """Return a result's file, given it or its folder."""
    return Path(path) / RESULT_FILE if Path(path).is_dir() else Path(path)


def read_document(file: Path) -> Document:
    """Return a result file's content, having checked what every kind has."""
    text = read_text(file, max_bytes=MAX_RESULT_BYTES)
    try:
        document = json.loads(text, parse_constant=_refuse_constant)
        read_record(document)
    except json.JSONDecodeError as error:
        raise InputError(f"{file}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file}: {error}") from None
    return dict(document)


def read_record(document: Any) -> Record:
    """Return a result's extraction or its swept values, whichever it has."""
    if not isinstance(document, dict) or "schema" not in document:
        raise InputError("not a striplab result: it has no schema")
    if document["schema"] != SCHEMA:
        raise InputError(f"schema {document['schema']!r} is unknown; this striplab reads schema {SCHEMA}")
    if document.get("kind") == "parameter_sweep":
        return read_as(ParameterSweep, document)
    if document.get("kind") == "board":
        return read_as(board_record(document), document)
    return read_as(Extracted if "estimator" in document else Record, document)


def read_as(kind: type[_Record], document: Document) -> _Record:
    """Return a result as one kind of record, or raise ``InputError`` if it is not whole."""
    try:
        return from_json(kind, document)
    except InputError as error:
        raise InputError(f"the result is damaged: {error}") from None


def _refuse_constant(name: str) -> NoReturn:
    raise InputError(f"{name} is not allowed; a missing value is null")


def described_kit(document: Document) -> str | None:
    """Return the digest of the kit that a result is about, if any. A tuning's is the tuned one."""
    holder = document.get("tuning") or document.get("inputs")
    if isinstance(holder, dict) and isinstance(text := holder.get("kit"), str):
        with suppress(InputError):
            return kit_digest(parse_kit(text))
    return None


def result_files(document: Document) -> dict[str, bytes]:
    """Return both files by name. A missing value is an empty cell."""
    columns_of = {"parameter_sweep": _by_value, "board": _by_layer}.get(document["kind"], _by_frequency)
    columns = _by_parameter(document) if "ports" in document and "s" in document else columns_of(document)
    table = io.StringIO()
    writer = csv.writer(table)
    writer.writerow(name for name, _ in columns)
    writer.writerows(zip(*(values for _, values in columns), strict=True))
    return {
        RESULT_FILE: f"{json.dumps(document, allow_nan=False)}\n".encode(),
        TABLE_FILE: table.getvalue().encode(errors="backslashreplace"),
    }


def _by_frequency(document: Document) -> list[tuple[str, list[Any]]]:
    rows = len(document["frequency_ghz"])
    columns = [("frequency_ghz", document["frequency_ghz"]), *_columns("line", document["line"], rows)]
    for dut in document["duts"]:
        # The prefix also keeps a spreadsheet from taking a name for a formula.
        columns += _columns(f"dut.{dut['name']}", dut, rows)
    return columns


def _by_parameter(document: Document) -> list[tuple[str, list[Any]]]:
    rows = len(document["frequency_ghz"])
    return [
        ("frequency_ghz", document["frequency_ghz"]),
        *_columns("s", document["s"], rows, is_complex=True),
    ]


def _by_layer(document: Document) -> list[tuple[str, list[Any]]]:
    return [(key, [layer[key] for layer in document["layers"]]) for key in ("name", "copper_area_mm2")]


def _by_value(document: Document) -> list[tuple[str, list[Any]]]:
    points = document["sweep"]["points"]
    columns = [
        ("value", [point["value"] if point["number"] is None else point["number"] for point in points])
    ]
    columns += [(key, [point[key] for point in points]) for key in ("unit", "eps_eff", "return_loss_db")]
    for duts in zip(*(point["duts"] for point in points), strict=True):
        keys = ("width_mm", "zl_ohm", "trusted", "verdict")
        columns += [(f"dut.{duts[0]['name']}.{key}", [dut[key] for dut in duts]) for key in keys]
    return [*columns, ("passed", [point["passed"] for point in points])]


def _columns(
    name: str, value: Any, rows: int, *, is_complex: bool = False
) -> Iterator[tuple[str, list[Any]]]:
    if isinstance(value, Mapping):
        for key, each in value.items():
            if key not in _NOT_SWEPT:
                yield from _columns(
                    f"{name}.{key}", each, rows, is_complex=is_complex or key in _COMPLEX_KEYS
                )
    elif isinstance(value, list) and len(value) == rows:
        if is_complex:
            for part, suffix in enumerate(("re", "im")):
                yield f"{name}.{suffix}", [pair and pair[part] for pair in value]
        else:
            yield name, [int(each) if isinstance(each, bool) else each for each in value]
