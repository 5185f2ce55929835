"""Standards that are joined from one launch and their own inserts, against those that are simulated whole."""

from dataclasses import replace

import numpy as np
import pytest

from striplab import Dut, Feed, Gap, Line, Load, Open, Settings, Short, load_kit, simulate, verify
from striplab.emsim.pieces.joining import JoinedPlan, why_not_joined
from striplab.emsim.simulation import simulate_kits
from striplab.kits import plan_kit, vary_kit

DRAFT = Settings("draft")
PLANNED = plan_kit("fr4", (2e9, 5.5e9), overrides={"height": "0.5 mm"}, process="etch", impedances=()).kit
KIT = replace(
    PLANNED,
    duts=Dut("R30", 30, 7e-3),
    opens=Open("Open", offset=1e-3),
    loads=Load("Load"),
    gaps=Gap("Gap", 0.5e-3),
)


def inputs(kit, meshed_like=()):
    """Return each piece's solver inputs by name."""
    plan = JoinedPlan.of(kit, [each.name for each in kit.standards], meshed_like, DRAFT, checked=True)
    return {each.name: [job.xml for job in each.jobs.values()] for each in (*plan.standards, plan.check)}


@pytest.mark.openems
def test_every_kind_of_standard_is_the_one_that_is_simulated_whole():
    joined, whole = (simulate(KIT, settings=replace(DRAFT, assemble=each)) for each in (True, False))
    assert joined.is_joined and joined.assembled == tuple(whole.networks) and not whole.assembled
    apart = {name: np.abs(each.s - joined.networks[name].s).max() for name, each in whole.networks.items()}
    assert max(apart.values()) < 0.015, apart


@pytest.mark.openems
def test_a_longer_thru_needs_no_run_and_is_the_simulated_one():
    simulate(KIT, settings=DRAFT)
    lines = [replace(each, length=each.length + 6e-3) for each in KIT.lines]
    longer = replace(KIT, lines=lines)
    joined = simulate(longer, settings=DRAFT, only="R30")
    whole = simulate(longer, settings=replace(DRAFT, assemble=False), only="R30")
    assert joined.is_joined and joined.started == 0
    assert np.abs(joined.networks["R30"].s - whole.networks["R30"].s).max() < 0.015


@pytest.mark.openems
def test_the_residual_holds_the_coupling_and_a_strict_limit_is_judged_whole(tmp_path):
    kit = replace(KIT, duts=(), opens=(), loads=(), gaps=())
    joined = verify(kit, tmp_path, settings=DRAFT).document
    strict = verify(vary_kit(kit, "requirements.residual", "-70 dB"), settings=DRAFT).document
    assert joined["simulation"]["joined"] and "Joined from" in (tmp_path / "sparams/L1.s2p").read_text()
    assert "the check line, assembled likewise" in strict["simulation"]["why_whole"] and not strict["passed"]
    first, second = (each["requirements"][-1]["worst"] for each in (joined, strict))
    misfit = next(each["value"] for each in joined["simulation"]["checks"] if each["name"] == "assembled")
    # Correcting for the launches' loss and mismatch moves the misfit a little, either way.
    assert abs(first - 20 * np.log10(misfit)) < 2
    # A draft mesh's own reflections are most of what the whole kit shows.
    assert first < second


def test_the_launch_and_each_insert_are_cached_by_their_own_geometry():
    before = inputs(KIT)
    other = replace(KIT, lines=(*KIT.lines, Line("L9", 0.08)), duts=(*KIT.duts, Dut("R90", 90, 5e-3)))
    assert before.items() <= inputs(other).items()
    wider = vary_kit(KIT, "dut.R30.width", "2.3 mm")
    changed = {name for name, xml in inputs(wider, [KIT, wider]).items() if xml != before[name]}
    assert changed == {"R30"}
    launched = vary_kit(KIT, "launch.taper_length", KIT.launch.taper_length + 0.1e-3)
    assert {name for name, xml in inputs(launched).items() if xml != before[name]} == {"L0", "check line"}


@pytest.mark.parametrize(
    ("kit", "words"),
    [
        (load_kit("fr4"), "through the air"),
        (replace(KIT, shorts=Short("S", feed1=Feed(length=12e-3))), "S is not symmetric"),
        (vary_kit(KIT, "line.L0.length", "13 mm"), "stray fields reach"),
        (vary_kit(KIT, "line.L1.width", "0.8 mm"), "L1 is not symmetric, or its feeds"),
    ],
)
def test_what_cannot_be_joined_says_why(kit, words):
    assert words in why_not_joined(kit) and why_not_joined(KIT) is None


@pytest.mark.openems
def test_a_search_on_trust_runs_no_check_line():
    checked, trusted = (simulate_kits([KIT], DRAFT, only=["L1"], on_trust=each)[0] for each in (False, True))
    assert len(checked.cells) == len(trusted.cells) + 2
    assert np.array_equal(checked.networks["L1"].s, trusted.networks["L1"].s)
