"""What commands print: results on stdout, everything else on stderr."""

import codecs
import json
import sys
import unicodedata
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from striplab.core.files import from_disk
from striplab.core.text import printable

if TYPE_CHECKING:
    from striplab.report.parts import Summary, Table

# For a terminal that lacks the field's signs.
_SPELLINGS = {
    "Ω": "ohm", "γ": "gamma", "α": "alpha", "β": "beta", "δ": "delta", "Δ": "Delta ", "λ": "lambda",
    "σ": "sigma", "ε": "eps", "µ": "u", "μ": "u", "°": "deg", "±": "+/-", "×": "x", "→": "->", "−": "-",
    "–": "-", "…": "...",
}  # fmt: skip
SPELL_OUT = "striplab.spell-out"


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    plain = _SPELLINGS.get(letter) or unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
    after_number = letter == "°" and error.object[: error.start][-1:].isdigit()
    spelt = plain or ascii(letter)[1:-1]
    return f" {spelt}" if after_number else spelt, error.start + 1


codecs.register_error(SPELL_OUT, _spell_out)


def _for_terminal(text: str) -> str:
    """Return users' text so that it cannot steer the terminal, in letters that the terminal has."""
    encoding = sys.stdout.encoding or "utf-8"
    return (
        printable(from_disk(text).replace("\N{NO-BREAK SPACE}", " "))
        .encode(encoding, SPELL_OUT)
        .decode(encoding)
    )


def print_json(document: Any) -> None:
    print(json.dumps(document, allow_nan=False))


def say(*lines: str) -> None:
    for line in lines:
        print(_for_terminal(line))


def say_assumed(assumptions: Sequence[str]) -> None:
    if assumptions:
        say("", "Assumed:", *(f"- {each}" for each in assumptions))


def note(text: str) -> None:
    print(_for_terminal(text), file=sys.stderr)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        note(f"warning: {warning}")


def print_table(
    headings: Sequence[str], rows: Iterable[Sequence[object]], text_columns: Sequence[int] = (0,)
) -> None:
    """Print aligned columns: those of text to the left, the others to the right."""
    lines = [[_for_terminal(str(cell)) for cell in row] for row in (headings, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = (
            cell.ljust(width) if column in text_columns else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(line, widths, strict=True))
        )
        print("  ".join(cells).rstrip())


def print_findings(summary: "Summary", tables: Iterable["Table"]) -> None:
    """Print a report's summary and tables."""
    say(summary.headline, *summary.details, *summary.advice)
    for table in tables:
        if table.rows:
            say("", *filter(None, [table.caption]))
            print_table(table.headings, table.rows, table.text_columns)
