"""The cheapest kit whose built copies reach an accuracy: the function behind ``striplab new --accuracy``."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from striplab.core.errors import InputError
from striplab.core.units import FREQUENCY, GHZ, LEVEL, MM, quantities
from striplab.kits.file import schema
from striplab.kits.file.editing import edit_kit_text
from striplab.kits.file.fields import checked
from striplab.kits.model import METHOD_NAMES, Kit
from striplab.kits.planning.connector_choice import screw_on_part
from striplab.kits.planning.line_lengths import GOLOMB_RULERS
from striplab.kits.planning.planner import KitPlan, plan_kit
from striplab.kits.usable_band import margin_over_spread
from striplab.synthesis.conditioning import LEAST_MARGIN
from striplab.synthesis.stackup import Stackup
from striplab.workflows.as_built.findings import describe_outlook, with_another_line
from striplab.workflows.as_built.outlook import Outlook
from striplab.workflows.assess import outlook_of_design

# In dB. A plan leaves this much for other trials, and for the simulated reflect.
_RESERVE = 0.5
# In dB. More lines are given up once one gains less.
_LEAST_GAIN = 0.15
# In dB: what the launches of planned kits usually couple at the band's top. Only `verify` shows a kit's own.
_USUAL_COUPLING = -36.0
_FEW_TRIALS = 300
# Shares of a quarter wave at the band's top, by which each line is moved in turn.
# No two come nearer than the last.
_STEPS = (0.4, 0.2, 0.1, 0.05)
# With a narrower band than this, a load has nothing to cover.
_BAND_FOR_A_LOAD = 6.5


@dataclass(frozen=True)
class _Candidate:
    """``options`` are those of ``plan_kit`` that give it, but for its lines' lengths."""

    options: dict[str, Any]
    outlook: Outlook

    @property
    def level(self) -> float:
        return self.outlook.of_most_builds


@quantities(band=FREQUENCY, accuracy=LEVEL)
def plan_for_accuracy(
    substrate: str | Path | Stackup, band: tuple[float, float], accuracy: float, **options: Any
) -> KitPlan:
    """Plan a kit whose residual error stays under ``accuracy``, in dB, in 90 % of its builds.

    Soldered connectors go before screw-on ones, which cost about ten times as much, and then the fewest
    coupons. The ``options`` are those of ``plan_kit``, and one that is given is kept. If no kit will do,
    ``InputError`` says what can be reached. The band is in Hz.

    >>> plan_for_accuracy("fr4", ("1 GHz", "2 GHz"), "-20 dB").kit.requirements.built_residual
    -20.0
    """
    accuracy = checked("accuracy", schema.BUILT_RESIDUAL, -abs(accuracy))
    wanted = accuracy - _RESERVE
    search = _Search(substrate, band, {**options, "built_residual": accuracy}, wanted)
    tried = []
    for candidate in search.candidates():
        if candidate.level <= wanted:
            return search.plan(candidate)
        tried.append(candidate)
    raise InputError(_refusal(accuracy, tried))


@dataclass(frozen=True)
class _Search:
    substrate: str | Path | Stackup
    band: tuple[float, float]
    options: dict[str, Any]
    wanted: float

    def candidates(self) -> Iterator[_Candidate]:
        """Yield kits in the order of their cost."""
        starts = self._starts(self.options)
        yield from self._with_more_lines(starts)
        kit = starts[0].outlook.kit
        if self.options.get("connector") is None and kit.connector.soldered and (part := screw_on_part(kit)):
            yield from self._with_more_lines(self._starts({**self.options, "connector": part.name}))

    def plan(self, candidate: _Candidate) -> KitPlan:
        lengths = {f"line.{line.name}.length": line.length for line in candidate.outlook.kit.lines}
        return KitPlan.of(
            edit_kit_text(plan_kit(self.substrate, self.band, **candidate.options).text, lengths)
        )

    def _candidate(self, options: dict[str, Any], smaller: _Candidate | None = None) -> _Candidate:
        """Return the planner's kit, with other lengths if it falls short. ``smaller`` has one line less."""
        planned = plan_kit(self.substrate, self.band, **{**options, "impedances": ()}).kit
        found = _Candidate(options, self._outlook(planned))
        if found.level <= self.wanted or planned.method != "trl":
            return found
        starts = [planned]
        if smaller:
            grown = with_another_line(replace(smaller.outlook, trials=_FEW_TRIALS))
            starts += [_with_lengths(planned, [line.length for line in each.kit.lines]) for each in grown]
        refined = _Candidate(options, self._outlook(_refined(found.outlook, starts)))
        return min(found, refined, key=lambda each: each.level)

    def _outlook(self, kit: Kit) -> Outlook:
        outlook = outlook_of_design(kit, _USUAL_COUPLING)
        assert outlook
        return outlook

    def _starts(self, options: dict[str, Any]) -> list[_Candidate]:
        """Return the plain plan, and that with a load if one may help. Refuse if there is neither."""
        choices, starts, refusals = [options], [], []
        by_lines = options.get("method", "trl") == "trl"
        if by_lines and not options.get("load") and self.band[1] > _BAND_FOR_A_LOAD * self.band[0]:
            choices.append({**options, "load": True})
        for each in choices:
            try:
                starts.append(self._candidate(each))
            except InputError as error:
                refusals.append(error)
        if not starts:
            raise refusals[0]
        return starts

    def _with_more_lines(self, starts: list[_Candidate]) -> Iterator[_Candidate]:
        waiting = list(starts)
        before: dict[bool, float] = {}
        while waiting:
            candidate = min(waiting, key=lambda each: _cost(each.outlook.kit))
            waiting.remove(candidate)
            yield candidate
            kit = candidate.outlook.kit
            gain = before.get(bool(kit.loads), math.inf) - candidate.level
            before[bool(kit.loads)] = candidate.level
            may_grow = kit.method == "trl" and not self.options.get("lines")
            if may_grow and gain >= _LEAST_GAIN and len(kit.lines) < max(GOLOMB_RULERS):
                # The board may have no room for more.
                with suppress(InputError):
                    waiting.append(
                        self._candidate({**candidate.options, "lines": len(kit.lines) + 1}, candidate)
                    )


def _cost(kit: Kit) -> tuple[int, float]:
    """Each coupon needs two connectors, and then its length of board."""
    return len(kit.lines) + len(kit.loads), sum(line.length for line in kit.lines)


def _with_lengths(kit: Kit, lengths: Sequence[float]) -> Kit:
    pairs = zip(kit.lines, sorted(lengths), strict=True)
    return replace(kit, lines=tuple(replace(line, length=round(length, 5)) for line, length in pairs))


def _refined(planned: Outlook, starts: Sequence[Kit]) -> Kit:
    """Return the lines with the least residual, found from the best of some ``starts``.

    The planner spaces lines for their margin alone, but the launches' errors rise with frequency. No set may
    lose that margin, or have a longer line than the planner found room for.
    """
    kit = planned.kit
    quarter = math.pi / 2 / float(kit.analyse(frequency=kit.band[1]).beta)
    least_margin = min(margin_over_spread(kit), LEAST_MARGIN + math.radians(1))
    few = replace(planned, trials=_FEW_TRIALS)

    def level(tried: Kit) -> float:
        lengths = [line.length for line in tried.lines]
        fits = lengths[0] == kit.lines[0].length and lengths[-1] <= kit.lines[-1].length
        is_apart = min(np.diff(lengths)) >= _STEPS[-1] * quarter
        if not (fits and is_apart and margin_over_spread(tried) >= least_margin):
            return math.inf
        return replace(few, kit=tried).of_most_builds

    least, best = min(((level(each), each) for each in starts), key=lambda pair: pair[0])
    for step, index, sign in product(_STEPS, range(1, len(kit.lines)), (-1, 1)):
        lengths = [line.length for line in best.lines]
        lengths[index] = round(lengths[index] + sign * step * quarter, 4 if quarter > 2 * MM else 5)
        moved = _with_lengths(kit, lengths)
        found = level(moved)
        if found < least:
            least, best = found, moved
    return best


def _refusal(accuracy: float, tried: list[_Candidate]) -> str:
    best = min(tried, key=lambda each: each.level)
    # A kit that is nearly as good and comes earlier costs less.
    best = next(each for each in tried if each.level < best.level + _LEAST_GAIN)
    kit, found = best.outlook.kit, describe_outlook(best.outlook)
    parts = f"{len(kit.lines)} lines{' and a load' if kit.loads else ''}"
    if kit.method != "trl":
        parts = METHOD_NAMES[kit.method]
    kind = "soldered" if kit.connector.soldered else "screw-on"
    ways = [f"ask for --accuracy {math.ceil(2 * (best.level + _RESERVE)) / 2:g}dB"]
    holds = best.outlook.up_to_each_frequency <= accuracy - _RESERVE
    if holds[1:].any():
        ways.append(f"end the band near {best.outlook.nominal.frequency[holds][-1] / GHZ:.2g} GHz")
    helps = [f"With {each.change}, it would be {each.p90_db:.1f} dB." for each in found.helps[:1]]
    return " ".join(
        [
            f"no kit on this board keeps its residual error under {accuracy:g} dB in 90 % of builds. The "
            f"best reaches {best.level:.1f} dB, with {parts} and the {kind} connector {kit.connector.name}.",
            f"Most of that comes from {found.causes[0].words}.",
            *helps,
            f"You can {' or '.join(ways)}",
        ]
    )
