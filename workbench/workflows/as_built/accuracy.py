"""The cheapest kit whose built copies reach an accuracy: the function behind ``striplab new --accuracy``."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from striplab.core.errors import InputError
from striplab.core.units import FREQUENCY, GHZ, LEVEL, MM, quantities
from striplab.kits.file import schema
from striplab.kits.file.editing import edit_kit_text
from striplab.kits.file.fields import checked
from striplab.kits.model import Kit
from striplab.kits.planning.connector_choice import screw_on_part
from striplab.kits.planning.line_lengths import GOLOMB_RULERS
from striplab.kits.planning.planner import KitPlan, plan_kit
from striplab.kits.usable_band import margin_over_spread
from striplab.synthesis.conditioning import LEAST_MARGIN
from striplab.synthesis.stackup import Stackup
from striplab.workflows.as_built.findings import describe_outlook
from striplab.workflows.as_built.outlook import Outlook

# In dB, all three. A plan leaves the first for other trials and for the simulated reflect. Lengths are
# refined
# if that could gain what is missing, up to the second. More lines are given up once one gains under the
# third.
_RESERVE, _WORTH_REFINING, _LEAST_GAIN = 0.5, 1.0, 0.15
# The launches' coupling is not known before a simulation. It is taken at the limit that a planned kit sets on
# it, or else this far below the accuracy.
_USUAL_COUPLING, _COUPLING_BELOW = -30.0, 6.0
_FEW_TRIALS = 300
# Shares of a quarter wave at the band's top, by which each line is moved in turn.
_STEPS = (0.25, 0.1)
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
    wanted, coupling = accuracy - _RESERVE, min(_USUAL_COUPLING, accuracy - _COUPLING_BELOW)
    search = _Search(substrate, band, {**options, "built_residual": accuracy}, coupling)
    tried = []
    for candidate in search.candidates():
        if wanted < candidate.level < wanted + _WORTH_REFINING:
            candidate = _refined(candidate, coupling)
        if candidate.level <= wanted:
            return search.plan(candidate)
        tried.append(candidate)
    raise InputError(_refusal(accuracy, tried))


@dataclass(frozen=True)
class _Search:
    substrate: str | Path | Stackup
    band: tuple[float, float]
    options: dict[str, Any]
    coupling: float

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

    def _candidate(self, options: dict[str, Any]) -> _Candidate:
        kit = plan_kit(self.substrate, self.band, **{**options, "impedances": ()}).kit
        outlook = Outlook.of_design(kit, self.coupling)
        assert outlook
        return _Candidate(options, outlook)

    def _starts(self, options: dict[str, Any]) -> list[_Candidate]:
        """Return the plain plan, and that with a load if one may help. Refuse if there is neither."""
        choices, starts, refusals = [options], [], []
        if not options.get("load") and self.band[1] > _BAND_FOR_A_LOAD * self.band[0]:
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
            if not self.options.get("lines") and gain >= _LEAST_GAIN and len(kit.lines) < max(GOLOMB_RULERS):
                # The board may have no room for more.
                with suppress(InputError):
                    waiting.append(self._candidate({**candidate.options, "lines": len(kit.lines) + 1}))


def _cost(kit: Kit) -> tuple[int, float]:
    """Each coupon needs two connectors, and then its length of board."""
    return len(kit.lines) + len(kit.loads), sum(line.length for line in kit.lines)


def _refined(candidate: _Candidate, coupling: float) -> _Candidate:
    """Move the lines for the least residual. They are spaced for margin, but errors rise with frequency."""
    start = candidate.outlook.kit
    quarter = np.pi / 2 / float(start.analyse(frequency=start.band[1]).beta)
    least_margin = min(margin_over_spread(start), LEAST_MARGIN + math.radians(0.3))
    best = replace(candidate.outlook, trials=_FEW_TRIALS)
    for step in _STEPS:
        for index in range(1, len(start.lines)):
            for change in (step * quarter, -step * quarter):
                lines = list(best.kit.lines)
                lines[index] = replace(lines[index], length=round(lines[index].length + change, 4))
                lengths = [line.length for line in lines]
                if min(np.diff(lengths)) < 0.1 * MM or lengths[-1] > start.lines[-1].length:
                    continue
                moved = replace(best, kit=replace(start, lines=tuple(lines)))
                if (
                    moved.of_most_builds < best.of_most_builds
                    and margin_over_spread(moved.kit) >= least_margin
                ):
                    best = moved
    outlook = Outlook.of_design(best.kit, coupling)
    assert outlook
    return min(candidate, replace(candidate, outlook=outlook), key=lambda each: each.level)


def _refusal(accuracy: float, tried: list[_Candidate]) -> str:
    best = min(tried, key=lambda each: each.level)
    # A kit that is nearly as good and comes earlier costs less.
    best = next(each for each in tried if each.level < best.level + _LEAST_GAIN)
    kit, found = best.outlook.kit, describe_outlook(best.outlook)
    parts = f"{len(kit.lines)} lines{' and a load' if kit.loads else ''}"
    kind = "soldered" if kit.connector.soldered else "screw-on"
    ways = [f"ask for --accuracy {math.ceil(2 * (best.level + _RESERVE)) / 2:g}dB"]
    holds = best.outlook.up_to_each_frequency <= accuracy - _RESERVE
    if holds[1:].any():
        ways.append(f"end the band near {best.outlook.nominal.frequency[holds][-1] / GHZ:.2g} GHz")
    helps = [f"With {each.change} it would be {each.p90_db:.1f} dB." for each in found.helps[:1]]
    return " ".join(
        [
            f"no kit on this board keeps its residual error under {accuracy:g} dB in 90 % of builds. The "
            f"best reaches {best.level:.1f} dB, with {parts} and the {kind} connector {kit.connector.name}.",
            f"Most of that comes from {found.causes[0].words}.",
            *helps,
            f"You can {' or '.join(ways)}",
        ]
    )
