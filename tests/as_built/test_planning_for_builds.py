"""`new --accuracy`, the phase margin over a laminate's spread, and one margin and exit code everywhere."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from striplab import InputError, Line, Load, Settings, load_kit, plan_for_accuracy, sweep, tolerance, verify
from striplab.kits import as_drawn, design_warnings, kit_to_toml, plan_kit, vary_kit
from striplab.kits.usable_band import usable_band

CIRCUIT = Settings(solver="circuit")
DEMO = load_kit("demo")


def test_an_accuracy_gets_the_cheapest_kit_and_other_trials_bear_it_out():
    kits = [
        plan_for_accuracy("jlc-2-1.6", (1e9, 6e9), level, impedances=()).kit for level in (-14, -18.5, -22)
    ]
    assert [(len(each.lines) > 2, each.connector.soldered) for each in kits] == [
        (False, True),
        (True, True),
        (False, False),
    ]
    for kit in kits:
        study = tolerance(kit, seed=7, settings=CIRCUIT)
        assert study.passed and study.document["as_built"]["p90_db"] <= kit.requirements.built_residual


def test_a_refusal_says_what_can_be_reached_and_that_can(cli):
    request = ("new", "kit.toml", "--stackup", "jlc-2-1.6", "--band", 1, 6, "--dut", "none", "--lines", 2)
    refused = cli(*request, "--accuracy", "-40dB")
    assert refused.code == 2 and "Most of that comes from" in refused.err and not Path("kit.toml").exists()
    reachable = re.search(r"--accuracy (\S+)", refused.err)[1]
    assert cli(*request, "--accuracy", reachable).code == 0
    kit = load_kit("kit.toml")
    assert len(kit.lines) == 2 and kit.requirements.built_residual == float(reachable.removesuffix("dB"))


def test_a_load_is_chosen_where_the_board_has_no_room_for_a_line():
    kit = plan_for_accuracy("fr4", (20e6, 2e9), "20 dB", board=(0.12, 0.1), impedances=()).kit
    assert kit.loads and verify(kit, settings=CIRCUIT).passed


@pytest.mark.parametrize("accuracy", ["-2 dB", "soon", float("nan")])
def test_a_bad_accuracy_is_refused(accuracy):
    with pytest.raises(InputError, match="accuracy"):
        plan_for_accuracy("fr4", (1e9, 3e9), accuracy)


@pytest.mark.parametrize("band", [(1, 6), (0.5, 3.5), (0.3, 6), (2, 10)])
def test_a_plan_keeps_its_margin_on_any_fr4(band):
    drawn = as_drawn(plan_kit("jlc-2-1.6", tuple(1e9 * np.array(band)), impedances=()).kit)
    for er, height in ((4.3, "1.65 mm"), (4.9, "1.35 mm")):
        built = vary_kit(vary_kit(drawn, "stackup.er", er), "stackup.height", height)
        assert math.degrees(usable_band(built).least) >= 20


@pytest.mark.parametrize("request_", [("--band", 0.08, 5, "--load"), ("--band", 0.6, 9)])
def test_every_command_gives_one_margin_over_one_span(request_, cli):
    outputs = [
        cli("new", "kit.toml", "--substrate", "fr4", "--dut", "none", *request_),
        cli("design", "kit.toml"),
    ]
    outputs += [cli(command, "kit.toml", "--solver", "circuit") for command in ("verify", "tolerance")]
    (sentence,) = {re.search(r"The lines keep .*? GHz\.", each.out)[0] for each in outputs}
    sheet = cli("design", "kit.toml", "--json").json
    assert f"{sheet['least_phase_margin_deg']:.1f}°" in sentence and sheet["least_phase_margin_deg"] > 22
    assert (sheet["phase_margin_span_ghz"][0] > sheet["band_ghz"][0]) == ("--load" in request_)
    assert "asked of a perfect build only" in outputs[0].out


def test_a_failing_kit_exits_1_in_every_command_that_judges_it(cli):
    Path("kit.toml").write_text(kit_to_toml(vary_kit(DEMO, "requirements.phase_margin", "40 deg")))
    commands = [
        ("verify",),
        ("tune",),
        ("tolerance", "--trials", 100),
        ("sweep", "line.Line1.length", 38, 39),
    ]
    assert [cli(name, "kit.toml", *rest, "--solver", "circuit").code for name, *rest in commands] == [1] * 4
    assert cli("sweep", "kit.toml", "requirements.phase_margin", 20, 40, "--solver", "circuit").code == 0


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"band": (0.05e9, 0.4e9), "design_frequency": 0.2e9}, "only below a band in which the lines work"),
        ({"band": (0.05e9, 6e9), "shorts": ()}, "does not count without a reflect"),
        ({"band": (0.05e9, 6e9), "lines": (DEMO.lines[0], Line("Long", 60e-3))}, "Add a line of about"),
    ],
)
def test_no_remedy_names_the_load_that_a_kit_has(changes, cause):
    kit = replace(DEMO, duts=(), loads=Load("Load"), **changes)
    said = " ".join([*verify(kit, settings=CIRCUIT).reasons, *design_warnings(kit)])
    assert cause in said and "or a load" not in said and "[[load]]" not in said


@pytest.mark.parametrize(
    ("key", "values"), [("stackup.er", (4.0, 5.0)), ("stackup.thickness", ("1.4 mm", "1.7 mm"))]
)
def test_a_stack_up_varies_under_the_copper_as_drawn(key, values, cli):
    def widths(**options):
        points = sweep(DEMO, key, values, settings=CIRCUIT, **options).document["sweep"]["points"]
        return {point["duts"][0]["width_mm"] for point in points}

    assert (len(widths()), len(widths(redesign=True))) == (1, 2)
    command = ("sweep", "demo", key, *values, "--solver", "circuit")
    assert "stays as drawn" in cli(*command).out and "synthesised anew" in cli(*command, "--redesign").out


@pytest.mark.openems
def test_a_narrow_pass_in_3d_is_marginal_in_the_verdict(cli):
    kit = vary_kit(vary_kit(DEMO, "requirements.return_loss", 21), "requirements.phase_margin", "22.9 deg")
    Path("kit.toml").write_text(kit_to_toml(kit))
    outcome = cli("verify", "kit.toml")
    assert outcome.code == 0 and "passes, with a marginal phase margin and return loss" in outcome.out
    assert re.search(r"return loss .* marginal\n", outcome.out) and "if you accept a marginal" in outcome.out
    assert "by less than its numerical error" in outcome.err
    assert f"{math.degrees(usable_band(kit).least):.1f}° of phase margin" in outcome.out
