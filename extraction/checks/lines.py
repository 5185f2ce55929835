"""The lines solved, without any line or any stretch of one that the others contradict."""

from dataclasses import dataclass, replace

import numpy as np

from striplab.core.arrays import Flags, Floats
from striplab.core.units import DB_PER_NEPER, GHZ
from striplab.extraction.calibration.standards import Standards
from striplab.extraction.checks.outcome import Examined, StandardCheck
from striplab.extraction.diagnoses import about_dissent
from striplab.extraction.gamma.agreement import Dissent, find_dissent
from striplab.extraction.gamma.propagation import Propagation, solve_lines
from striplab.extraction.gamma.reference import Reference
from striplab.extraction.gamma.resonances import Resonance, find_resonances, without_resonances
from striplab.extraction.outputs import LineResult

# In nepers: 0.5 dB. Sound launches differ in loss by less.
_MOST_GAIN = 0.06


@dataclass(frozen=True)
class CheckedLines:
    """``standards`` has only the lines that are used. ``thru_holds`` is where the thru is trusted."""

    standards: Standards
    reference: Reference
    checks: tuple[StandardCheck, ...]
    thru_holds: Flags


def check_lines(standards: Standards, length_error: float, *, needs_thru: bool) -> CheckedLines:
    """Solve two or more lines. A faulty thru is left out like any line, unless the caller ``needs_thru``."""
    frequency, eps_guess = standards.frequency, standards.eps_guess
    s = np.stack([each.network.s for each in standards.lines])
    lengths = np.array([each.length for each in standards.lines])
    solved = solve_lines(frequency, s, lengths, eps_guess)
    used, everywhere = np.ones(s.shape[:2], dtype=bool), np.ones(frequency.size, dtype=bool)
    reference = Reference(frequency, s, lengths, length_error, solved, used, standards.is_measured)
    if not standards.is_measured:
        return CheckedLines(standards, reference, (), everywhere)
    resonances = find_resonances(frequency, lengths, solved)
    if resonances:
        mended, works = _mended(reference, resonances, eps_guess)
        # A wrong file or length bends the loss too, and is then the better explanation.
        if not _dissent(mended, eps_guess):
            checks = tuple(_about_resonance(standards, each, works) for each in resonances)
            return CheckedLines(standards, mended, checks, mended.used[0])
    dissent = _dissent(reference, eps_guess)
    if not dissent:
        return CheckedLines(standards, reference, _agreement(standards, solved), everywhere)
    odd = None if dissent.odd == 0 and needs_thru else dissent.odd
    check = _about_dissent(standards, dissent, left_out=odd is not None)
    if odd is None:
        return CheckedLines(standards, replace(reference, solved=solved.condemned()), (check,), ~everywhere)
    rest = replace(standards, lines=(*standards.lines[:odd], *standards.lines[odd + 1 :]))
    s, lengths = np.delete(s, odd, 0), np.delete(lengths, odd)
    solved = solve_lines(frequency, s, lengths, eps_guess)
    return CheckedLines(
        rest, replace(reference, s=s, lengths=lengths, solved=solved, used=used[1:]), (check,), everywhere
    )


def _dissent(lines: Reference, eps_guess: float | None) -> Dissent | None:
    return find_dissent(lines.frequency, lines.s, lines.lengths, eps_guess, lines.solved, lines.stated_error)


def _mended(
    lines: Reference, resonances: list[Resonance], eps_guess: float | None
) -> tuple[Reference, Flags]:
    s, used, works = without_resonances(lines.frequency, lines.s, lines.lengths, lines.solved, resonances)
    solved = solve_lines(lines.frequency, s, lines.lengths, eps_guess)
    solved = replace(solved, reliable=solved.reliable & works, outliers=solved.outliers & works)
    return replace(lines, s=s, solved=solved, used=used), works


def _about_resonance(standards: Standards, found: Resonance, works: Flags) -> StandardCheck:
    name, frequency = standards.lines[found.line].name, standards.frequency
    examined = Examined("resonance", name, frequency, found.points)
    if works[found.points].all():
        outcome = "The other lines calibrate without it, at least"
    elif works[found.points].any():
        outcome = "It is left out, and some points are unreliable,"
    else:
        outcome = "The points are unreliable"
    return examined.found(
        "fail",
        f"{name} has a resonance at {frequency[found.peak] / GHZ:.3g} GHz, where it loses "
        f"{found.depth * DB_PER_NEPER:.1f} dB more than the other lines allow. {outcome} {examined.band}. "
        "Check its grounds, its vias and its connectors' solder.",
    )


def _about_dissent(standards: Standards, dissent: Dissent, left_out: bool) -> StandardCheck:
    frequency = standards.frequency
    name = None if dissent.odd is None else standards.lines[dissent.odd].name
    examined = Examined("lines", name, frequency, np.ones(frequency.size, dtype=bool))
    port = dissent.port if dissent.is_a_launch else None
    return examined.found("fail", about_dissent(dissent, standards.lines, left_out), port)


def _agreement(standards: Standards, solved: Propagation) -> tuple[StandardCheck, ...]:
    if not solved.reliable.any():
        return ()
    examined = Examined("lines", None, standards.frequency, solved.reliable)
    count = len(standards.lines)
    if count == 2:
        text = "Neither line has a resonance. Two lines cannot check each other's length or launches."
    else:
        text = f"The {count} lines agree in length, loss and launches, and none has a resonance."
    return (examined.found("pass", text),)


def check_gain(lines: CheckedLines, line: LineResult) -> tuple[tuple[StandardCheck, ...], Floats]:
    """Return a check if the lines seem to amplify, and by how much that may move an S-parameter."""
    standards, deficit = lines.standards, np.asarray(line.negative_loss) * np.ptp(lines.reference.lengths)
    if not np.any(deficit):
        return (), deficit
    shortest = min(standards.lines, key=lambda each: each.length).name
    examined = Examined("gain", shortest, standards.frequency, line.reliable & (line.gamma.real < 0))
    text = (
        f"The lines show negative loss {examined.band}: {shortest} loses up to "
        f"{deficit.max() * DB_PER_NEPER:.2f} dB more than a longer line. Their launches differ, or couple "
        "through the air, by more than their loss does. The intervals allow for that; check its connectors, "
        "or add a longer line."
    )
    # The true loss is above zero, so the error is more than what shows.
    return (examined.found("fail" if deficit.max() > _MOST_GAIN else "remark", text),), 2 * deficit
