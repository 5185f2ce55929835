"""Users' text in messages, documents and plots."""

import difflib
import re
from collections.abc import Iterable, Sequence
from typing import Any

from striplab.core.errors import InputError


def printable(text: str) -> str:
    """Return text with control characters spelt out, so that it stays on its line and steers no terminal."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def several(items: Any) -> tuple[Any, ...]:
    """Return one item or many as a tuple. Text is one item."""
    return tuple(items) if isinstance(items, Iterable) and not isinstance(items, str) else (items,)


def one_line(text: str) -> str:
    """Return text with each line break or control character as a space."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def shown(typed: Any) -> str:
    """Return what was typed for a message: on one line, and cut short."""
    if isinstance(typed, dict):
        return "a table"
    if isinstance(typed, list):
        return f"a list of {len(typed)}"
    if isinstance(typed, int) and abs(typed) > 10**60:
        return "a whole number that has more than sixty digits"
    text = repr(typed) if isinstance(typed, str) else str(typed).lower()
    return text if len(text) <= 60 else f"{text[:57]}..."


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return "did you mean" for a near miss, or else the list of what is known."""
    names = list(known)
    close = difflib.get_close_matches(word[:100].lower(), [name.lower() for name in names], n=1)
    if close:
        return f"did you mean {next(name for name in names if name.lower() == close[0])!r}?"
    return f"choose from {', '.join(names)}" if names else "there is none"


def read_choice(typed: Any, choices: Iterable[str]) -> str:
    """Return the choice that was meant, whatever its letter case and punctuation."""
    names = list(choices)
    for name in names:
        if isinstance(typed, str) and _letters(name) == _letters(typed):
            return name
    raise InputError(
        f"{shown(typed)} is unknown; {suggestion(typed if isinstance(typed, str) else '', names)}"
    )


def read_product(typed: Any, presets: Iterable[str], otherwise: str) -> str:
    """Return the preset that was meant, or say what to do ``otherwise``.

    A maker's code that differs in a digit or a suffix is another product, so it is never offered instead.
    """
    names = list(presets)
    try:
        return read_choice(typed, names)
    except InputError:
        if not isinstance(typed, str):
            raise
        if any(_is_misspelt(typed, name) for name in names):
            hint = suggestion(typed, [name for name in names if _is_misspelt(typed, name)])
            raise InputError(f"{shown(typed)} is unknown; {hint}") from None
        raise InputError(
            f"{shown(typed)} is unknown: it has no preset. The presets are {', '.join(names)}. {otherwise}"
        ) from None


def _is_misspelt(typed: str, name: str) -> bool:
    """The code is all from the first digit on. Only the maker's name before it may be mistyped."""
    code, own = (re.sub(r"^\D*", "", _letters(each)) for each in (typed, name))
    return code == own and bool(difflib.get_close_matches(typed[:100].lower(), [name.lower()]))


def _letters(text: str) -> str:
    return re.sub(r"[\s_/-]", "", text.casefold())


def spreadsheet_text(text: str) -> str:
    """Return a cell of a CSV file. An apostrophe keeps a spreadsheet from taking it for a formula."""
    is_like_a_formula = text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{one_line(text)}" if is_like_a_formula else one_line(text)


def listed(names: Sequence[str], most: int = 6) -> str:
    """Return ``A, B and C``, counting the names beyond ``most``."""
    shown = [*names[:most], f"{len(names) - most} more"] if len(names) > most + 1 else list(names)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def counted(count: int, noun: str) -> str:
    """Return ``1 line`` or ``2 lines``."""
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"


def band_words(spans_ghz: Sequence[tuple[float, float]], most: int = 3) -> str:
    """Return ``from 1 to 2 GHz and from 3 to 4 GHz``, or ``nowhere``. Of many spans, the widest are named."""
    named = sorted(sorted(spans_ghz, key=lambda span: span[0] - span[1])[:most])
    words = [
        f"from {low:.3g} to {high:.3g} GHz" if high > low else f"at {low:.3g} GHz" for low, high in named
    ]
    others = len(spans_ghz) - len(named)
    if others:
        words.append(f"in {counted(others, 'narrower span')}")
    return listed(words) or "nowhere"
