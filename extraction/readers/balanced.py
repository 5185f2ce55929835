"""Balanced parameters that a file names only in its titles or comments, where they pass for single-ended."""

import re

from striplab.extraction.readers.text import Document, quoted, starts_with_number

# Such as Sdd21, SCD11, Sds21, S[D1,C1] or S(Diff1,Diff2), also behind "re", "db" or a trace's name.
_BALANCED = re.compile(
    r"(?:(?<![a-z])|(?<=re|im|db)|(?<=mag|ang))"
    r"(s_?(?!ss)[dcs]{2}_?[\[(]?\d,?\d|s[\[(](?:d|c|diff|comm)\d, ?[a-z]+\d)",
    re.IGNORECASE,
)
_SINGLE_ENDED = re.compile(r"(?:(?<![a-z])|(?<=re|im|db)|(?<=mag|ang))s_?[\[(]?\d,?\d", re.IGNORECASE)
_MODE_KEYWORD = re.compile(r"\[mixed[\s_-]+mode", re.IGNORECASE)
_HEAD_LINES = 200


def check_single_ended(document: Document) -> tuple[str, ...]:
    """Refuse a file whose heading names balanced parameters, or return a note if its columns do not.

    Touchstone 2's ``[Mixed-Mode Order]`` defines the modes and their impedances, so such a file is read.
    """
    head = document.lines[:_HEAD_LINES]
    if any(_MODE_KEYWORD.match(line.text) for line in head):
        return ()
    first_row = next((line.number for line in head if starts_with_number(line)), head[-1].number)
    above = sorted(line for line in (*head, *document.comments[:_HEAD_LINES]) if line.number < first_row)
    has_single_ended_titles = False
    for line in reversed(above):
        names = _BALANCED.findall(line.text)
        has_single_ended_titles |= len(_SINGLE_ENDED.findall(line.text)) > len(names)
        if not names:
            continue
        if has_single_ended_titles:
            return (
                f"line {line.number} names the balanced {quoted(names[0])}, but the columns are titled as "
                "single-ended and are read so",
            )
        raise line.error(
            f"{quoted(names[0])} is a balanced (mixed-mode) parameter, and the file does not say which "
            "ports form its pairs. Save single-ended S-parameters, or Touchstone 2 with [Mixed-Mode Order]"
        )
    return ()
