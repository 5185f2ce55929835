"""What each standard's check found."""

from collections.abc import Sequence

from striplab.core.text import band_words
from striplab.extraction.checks.outcome import Outcome, StandardCheck, Subject
from striplab.report.parts import MISSING, Badge, Table, Tone

_TITLES: dict[Subject, str] = {
    "lines": "Lines agree",
    "resonance": "No resonance",
    "gain": "No gain",
    "reflect": "Reflect",
    "load": "Load",
    "thru": "Thru",
    "band": "Within the band",
    "sweep": "Band covered",
}
_TONES: dict[Outcome, Tone] = {"pass": "pass", "remark": "inconclusive", "fail": "fail"}


def spans_cell(spans_ghz: Sequence[tuple[float, float]]) -> str:
    """Return spans for a column in GHz."""
    return band_words(spans_ghz, most=2).replace("from ", "").replace(" GHz", "")


def standard_check_table(checks: Sequence[StandardCheck] | None) -> Table:
    rows: list[list[str | Badge]] = [
        [
            _TITLES[each.subject],
            (each.standard or MISSING) + (f", port {each.port}" if each.port else ""),
            spans_cell(each.spans_ghz),
            Badge(each.verdict, _TONES[each.verdict]),
            each.text,
        ]
        for each in checks or ()
    ]
    caption = "Each standard is judged by what the others say of it. A remark is no proven fault."
    return Table(
        ("Check", "Standard", "At (GHz)", "Verdict", "Finding"), rows, caption, text_columns=range(5)
    )
