"""The search for the fewest vias, in the real openEMS."""

from pathlib import Path

import pytest

from striplab import load_kit, verify
from striplab.kits import plan_kit
from striplab.layout import draw_kit


@pytest.mark.openems
def test_a_milled_kit_keeps_one_via_a_side_because_none_fails(cli):
    plan = plan_kit("fr4", (3e9, 6e9), impedances=())
    Path("kit.toml").write_text(plan.text.replace("vias = 1\n", "vias = 2\n"))
    outcome = cli("tune", "kit.toml", "--vias", "--out", "fewer.toml", "--json")
    trials = outcome.json["tuning"]["vias"]["simulations"]
    assert [(each["launch_vias"], each["passed"]) for each in trials] == [(2, True), (0, False), (1, True)]
    assert outcome.code == 0 and "residual" in trials[1]["unmet"]
    tuned = load_kit("fewer.toml")
    assert (
        tuned.launch.vias == 1 and sum(len(each.vias) for each in draw_kit(tuned)) == trials[2]["vias"] == 14
    )
    assert "14 vias in place of 26" in Path("fewer-tuning/report.html").read_text(encoding="utf-8")
    assert any("the launches radiate" in each for each in verify(tuned).warnings)


@pytest.mark.parametrize(
    ("planning", "tuning", "cause"),
    [
        ("--type cpwg", "", "a CPWG needs its whole fence"),
        ("--connector rosenberger-32k242-40ml5", "", "no legs"),
        ("", "--solver circuit", "only in 3D"),
        ("", "--launch", "a tuning of its own"),
    ],
)
def test_what_has_no_vias_to_spare_is_refused(cli, planning, tuning, cause):
    cli("new", "kit.toml", "--substrate", "fr4", "--band", "3", "6", "--dut", "none", *planning.split())
    outcome = cli("tune", "kit.toml", "--vias", *tuning.split())
    assert outcome.code == 2 and cause in " ".join(outcome.err.split())
