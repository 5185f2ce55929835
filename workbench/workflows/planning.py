"""A plan before `striplab new` writes it: its method chosen, and held against its own requirements."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from striplab.core.errors import InputError
from striplab.core.units import GHZ, MM
from striplab.emsim.settings import Settings
from striplab.kits.connectors.choice import real_parts
from striplab.kits.dimensions import coupon_width
from striplab.kits.file.editing import edit_kit_text
from striplab.kits.model import METHOD_NAMES, Kit
from striplab.kits.planning.planner import KitPlan
from striplab.kits.process import SAW_BAND
from striplab.layout.rules import is_buildable
from striplab.results.calibration import RequirementRecord
from striplab.workflows.assess import simulate_and_extract
from striplab.workflows.requirements.evidence import Evidence
from striplab.workflows.requirements.judging import findings

_SHORT_TABLE = re.compile(r'\[\[short\]\]\nname = "Short"\n(vias = .*\n)?')
_METHOD_LINE = re.compile(r"^method = .*\n(?=(impedance = .*\n)?\n# Each is judged)", re.MULTILINE)
# In dB. A line that reflects more than this leaves too little signal to calibrate with.
_POOREST_RETURN_LOSS = 3
# With no blank to go by, a line longer than this makes a panel that is dear and awkward.
_LONGEST_LINE = 0.2
# Up to the first, a chip load is nearly as good as a line. Up to the second, it is fit to calibrate with.
_SOL_AS_GOOD, _SOL_TOP = 3 * GHZ, 6 * GHZ

Planner = Callable[..., KitPlan]


class ChosenPlan(NamedTuple):
    """``why`` is a sentence on its method, if that was not given."""

    plan: KitPlan
    why: str | None = None


def plan_by_method(
    plan_it: Planner, top: float, options: Mapping[str, Any], method: str | None
) -> ChosenPlan:
    """Return the plan for a method, or else for the one that suits the band's ``top`` and the blank.

    ``plan_it`` takes the ``options`` of ``plan_kit``.
    """
    asks_for_lines = options["lines"] or options["load"] or options["impedances"]
    if method or asks_for_lines:
        return ChosenPlan(_within_its_blank(plan_it, {**options, "method": method or "trl"}))
    first: KitPlan | InputError
    try:
        first = plan_it(**options)
    except InputError as error:
        first = error
    if isinstance(first, KitPlan) and _is_handy(first.kit):
        return ChosenPlan(first, "The method is TRL, since its lines fit and it needs no known standard.")
    cause = "TRL's coupons do not fit the blank" if options["board"] else "TRL's lines cannot cover the band"
    if isinstance(first, KitPlan) and not options["board"]:
        if first.kit.lines[-1].length <= _LONGEST_LINE:
            return ChosenPlan(first)
        cause = f"TRL would need a line of {first.kit.lines[-1].length / MM:.0f} mm"
    for changes, choice in _smaller_kits(top, has_blank=bool(options["board"])):
        try:
            plan = _within_its_blank(plan_it, {**options, **changes})
        except InputError:
            continue
        if _is_handy(plan.kit):
            return ChosenPlan(plan, f"{choice}, since {cause}. --method chooses otherwise.")
        if isinstance(first, InputError) and plan.kit.method == "sol" and top <= _SOL_AS_GOOD:
            # Saving this one says what blank it needs, which helps more than a line that is metres long.
            first = plan
    if isinstance(first, InputError):
        raise first
    return ChosenPlan(first)


def _is_handy(kit: Kit) -> bool:
    has_blank = kit.process.board_length is not None
    return is_buildable(kit) and (has_blank or kit.lines[-1].length <= _LONGEST_LINE)


def _smaller_kits(top: float, has_blank: bool) -> Iterator[tuple[dict[str, Any], str]]:
    """Yield other options, the most accurate first, each with what it gives in words."""
    sol = {"method": "sol"}, "The method is SOL"
    if has_blank:
        yield {"impedances": ()}, "The method is TRL with no test lines"
    if top <= _SOL_AS_GOOD:
        yield sol
    yield {"load": True}, "The method is TRL with a load for the low end"
    if has_blank:
        yield {"load": True, "impedances": ()}, "The method is TRL with a load and no test lines"
    if _SOL_AS_GOOD < top <= _SOL_TOP:
        yield sol


def _within_its_blank(plan_it: Planner, options: Mapping[str, Any]) -> KitPlan:
    """A kit without lines may give up its frame, and then take narrower coupons and a narrower connector."""
    plan = plan_it(**options)
    if plan.kit.method == "trl" or not plan.kit.process.board_width or is_buildable(plan.kit):
        return plan
    compact = _without_a_frame(plan)
    if compact:
        return compact
    narrower = [each for each in real_parts() if each.width < plan.kit.connector.width and not each.notch]
    for part in narrower if options.get("connector") is None else ():
        with suppress(InputError):
            compact = _without_a_frame(plan_it(**{**options, "connector": part.name}))
            if compact:
                return compact
    return plan


def _without_a_frame(plan: KitPlan) -> KitPlan | None:
    kit, count = plan.kit, len(plan.kit.standards)
    room = ((kit.process.board_width or 0.0) - (count - 1) * SAW_BAND) / count
    width = min(coupon_width(kit), math.floor(round(room / MM, 6) * 10) / 10 * MM)
    changes = {"process.frame": False, "process.clamp_margin": None}
    narrowed = _METHOD_LINE.sub(
        rf'\g<0>coupon_width = "{width / MM:g} mm"  # so that all fit the blank\n', plan.text
    )
    try:
        compact = KitPlan.of(edit_kit_text(narrowed, changes))
    except InputError:
        return None
    return compact if is_buildable(compact.kit) else None


def checked_plan(plan: KitPlan, return_loss: float | None = None) -> KitPlan:
    """Return the plan with a reflect that works, or refuse it and say what would meet the request.

    ``return_loss`` replaces the usual requirement, in dB.
    """
    if return_loss is not None:
        plan = KitPlan.of(edit_kit_text(plan.text, {"requirements.return_loss": return_loss}))
    if not is_buildable(plan.kit):
        # Saving it says why.
        return plan
    missed = _missed(plan.kit)
    match = missed.get("return_loss")
    if match:
        raise InputError(_about_return_loss(plan.kit, match))
    unmet = missed.get("load_return_loss") or missed.get("reflect_separation")
    if unmet:
        raise InputError(
            f"{METHOD_NAMES[plan.kit.method]} does not suit this board at {unmet.worst_at_ghz:.3g} GHz, "
            f"where the {unmet.title.lower()} is {unmet.worst:.3g}{unmet.spaced_unit} and "
            f"{unmet.limit:g}{unmet.spaced_unit} is asked. Use a thinner board, end the band lower, or take "
            "--method trl"
        )
    if "reflect_phase" not in missed:
        return plan
    for other in _other_reflects(plan):
        if is_buildable(other.kit) and not _missed(other.kit):
            return other
    raise InputError(
        f"neither a short nor an open stays a reflect at {missed['reflect_phase'].worst_at_ghz:.3g} GHz on "
        "this board. Use a thinner board, or end the band lower"
    )


def _missed(kit: Kit) -> dict[str, RequirementRecord]:
    """Return the requirements that fail, but for the phase margin, which the planner has seen to."""
    assert kit.requirements
    standards = replace(kit.without_inserts(), requirements=replace(kit.requirements, built_residual=None))
    simulation, extraction = simulate_and_extract(standards, Settings(solver="circuit"))
    found = findings(Evidence.of_simulation(standards, simulation, extraction), simulation, None, None) or ()
    return {each.name: each for each in found if each.verdict == "fail" and each.name != "phase_margin"}


def _other_reflects(plan: KitPlan) -> Iterator[KitPlan]:
    """A short's pad resonates if it is large for the band, and an open has no pad."""
    for table in ('[[short]]\nname = "Short"\nvias = 1  # in each pad\n', '[[open]]\nname = "Open"\n'):
        yield KitPlan.of(_SHORT_TABLE.sub(table, plan.text))


def _about_return_loss(kit: Kit, found: RequirementRecord) -> str:
    remedy = "Use a thinner board or another connector, or end the band lower"
    if found.worst >= _POOREST_RETURN_LOSS:
        remedy += (
            f". A calibration still works with less: --return-loss {math.floor(found.worst)} plans the kit "
            "as it is, and `striplab tune --launch` may then improve it"
        )
    return (
        f"the best launch found for {kit.connector.name} on this board leaves the lines {found.worst:.1f} "
        f"dB of return loss at {found.worst_at_ghz:.3g} GHz, and {found.limit:g} dB is asked. {remedy}"
    )
