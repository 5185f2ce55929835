"""What one check found. The fields are the keys of result.json."""

from dataclasses import dataclass
from typing import Literal

from striplab.core.arrays import Flags, Floats, spans
from striplab.core.text import band_words
from striplab.core.units import GHZ

Subject = Literal["lines", "resonance", "gain", "reflect", "load", "thru", "band", "sweep"]
Outcome = Literal["pass", "remark", "fail"]


@dataclass(frozen=True, kw_only=True)
class StandardCheck:
    """A ``remark`` is no proven fault, and the intervals allow for it. A ``fail`` is one.

    ``text`` is whole sentences, and says what the result does about it. ``standard`` and ``port`` are
    ``None`` where the data do not tell which is at fault.
    """

    subject: Subject
    verdict: Outcome
    standard: str | None
    port: int | None
    spans_ghz: tuple[tuple[float, float], ...]
    text: str


@dataclass(frozen=True)
class Examined:
    """What a check looks at, and over which points of the sweep."""

    subject: Subject
    standard: str | None
    frequency: Floats
    where: Flags

    @property
    def band(self) -> str:
        return band_words(spans(self.frequency / GHZ, self.where))

    def found(self, verdict: Outcome, text: str, port: int | None = None) -> StandardCheck:
        return StandardCheck(
            subject=self.subject,
            verdict=verdict,
            standard=self.standard,
            port=port,
            spans_ghz=spans(self.frequency / GHZ, self.where),
            text=text,
        )
