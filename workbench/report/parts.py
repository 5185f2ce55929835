"""What a page is made of: its summary, tables and pictures, numbers as text, and the templates."""

import base64
import html
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import jinja2

from striplab.core.arrays import Floats
from striplab.core.errors import InputError

Tone = Literal["pass", "fail", "inconclusive", "neutral"]
MISSING, UNRELIABLE = "–", "unreliable"

# Control characters, lone surrogates (from undecodable file names) and overrides of the text's direction.
_UNSHOWABLE = re.compile("[\0-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069\ufffe\uffff]")

_ENVIRONMENT = jinja2.Environment(
    loader=jinja2.PackageLoader("striplab.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    finalize=lambda value: "" if value is None else value,
)


@dataclass(frozen=True)
class Summary:
    """The verdict in plain words: a headline, what it rests on, and what to do next.

    ``answers`` are the reader's first questions, each with its answer. ``lead`` goes before even the
    headline.
    """

    tone: Tone
    headline: str
    details: Sequence[str] = ()
    advice: Sequence[str] = ()
    answers: Sequence[tuple[str, str]] = ()
    lead: Sequence[str] = ()


@dataclass(frozen=True)
class Badge:
    """A table's cell in the colour of a verdict."""

    text: str
    tone: Tone

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Table:
    """Columns are aligned right, as numbers, except those in ``text_columns``. No rows print nothing."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str | Badge]]
    caption: str = ""
    text_columns: Sequence[int] = (0,)

    def __html__(self) -> str:
        return render("_table.html", table=self)


@dataclass(frozen=True)
class Overlay:
    """A panel's place in per cent of its picture, and its strips from the left: a text and a width."""

    left: float
    top: float
    width: float
    height: float
    strips: Sequence[tuple[str, int]]


@dataclass(frozen=True)
class Picture:
    """An image held in the page. ``description`` stands in for it where it cannot be seen."""

    data: bytes
    media_type: Literal["image/svg+xml", "image/png"]
    description: str
    caption: str = ""
    overlays: Sequence[Overlay] = ()

    def __html__(self) -> str:
        return render("_picture.html", picture=self, encoded=base64.b64encode(self.data).decode())


def saved_picture(encoded: str, description: str, caption: str) -> Picture:
    """Return a PNG file that a result holds in base 64."""
    try:
        return Picture(base64.b64decode(encoded, validate=True), "image/png", description, caption)
    except ValueError:
        raise InputError("the result is damaged: a picture is not base 64") from None


def number(value: float | None, form: str = ".2f", unit: str = "") -> str:
    """Return a number in a format such as ``+.1f`` with its unit, or a dash for a missing one."""
    if value is None or not math.isfinite(value):
        return MISSING
    text = format(value, form)
    return (f"−{text[1:]}" if text.startswith("-") else text) + (f"\N{NO-BREAK SPACE}{unit}" if unit else "")


def percent(fraction: float | None, form: str = "+z.1f") -> str:
    return number(None if fraction is None else 100 * fraction, form, "%")


def interval(value: float | None, uncertainty: float | None, form: str = ".2f", unit: str = "") -> str:
    """Return ``value ± uncertainty``, or the value alone if its uncertainty is unknown."""
    if value is None or uncertainty is None or not math.isfinite(value + uncertainty):
        return number(value, form, unit)
    # An uncertainty never prints as zero.
    last_digit = 10.0 ** -len(format(0, form).partition(".")[2]) if form.endswith("f") else 0.0
    spread = number(max(uncertainty, last_digit), form, unit)
    return f"{number(value, form)}\N{NO-BREAK SPACE}±\N{NO-BREAK SPACE}{spread}"


def _sentence(text: str) -> str:
    """Return escaped text with the `commands and options` in it set as code."""
    return re.sub(r"`((?:striplab |--)[^`]*|[a-z_.]+)`", r"<code>\1</code>", html.escape(text))


_ENVIRONMENT.filters["sentence"] = _sentence


def showable(text: str) -> str:
    return _UNSHOWABLE.sub("\N{REPLACEMENT CHARACTER}", text)


def render(template: str, /, **values: Any) -> str:
    return showable(_ENVIRONMENT.get_template(template).render(values))


def span(values: Floats) -> str:
    """Return the range of some values, or the one value that they all have."""
    return " to ".join(dict.fromkeys(f"{end:.4g}" for end in (values.min(), values.max())))
