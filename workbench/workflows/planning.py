"""A plan held against its own requirements by the circuit model, before `striplab new` writes it."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace

from striplab.core.errors import InputError
from striplab.emsim.settings import Settings
from striplab.kits.file.editing import edit_kit_text
from striplab.kits.model import Kit
from striplab.kits.planning.planner import KitPlan
from striplab.layout.rules import is_buildable
from striplab.results.calibration import RequirementRecord
from striplab.workflows.assess import simulate_and_extract
from striplab.workflows.requirements.evidence import Evidence
from striplab.workflows.requirements.judging import findings

_SHORT_TABLE = re.compile(r'\[\[short\]\]\nname = "Short"\n(vias = .*\n)?')
# In dB. A line that reflects more than this leaves too little signal to calibrate with.
_POOREST_RETURN_LOSS = 3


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
    if match := missed.get("return_loss"):
        raise InputError(_about_return_loss(plan.kit, match))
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
    standards = replace(kit, duts=(), gaps=(), requirements=replace(kit.requirements, built_residual=None))
    simulation, extraction = simulate_and_extract(standards, Settings(solver="circuit"))
    found = findings(Evidence(standards, simulation.networks, extraction), simulation, None, None) or ()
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
