"""What is promised of built kits: against scikit-rf, against a real kit, and alike in every command."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from calibration_support import Board, left_out_lines

from striplab import InputError, Line, Requirements, Settings, Short, Tolerances, load_kit, tolerance, verify
from striplab.kits import kit_source_text, kit_to_toml, parse_kit, plan_kit, vary_kit
from striplab.kits.process import StatedTolerances
from striplab.kits.tolerances import tolerances_of
from striplab.synthesis.repeatability import SCREW_ON, SOLDERED, Repeatability
from striplab.workflows.as_built import draws
from striplab.workflows.as_built.outlook import Outlook

CIRCUIT = Settings(solver="circuit")
DEMO = replace(load_kit("demo"), duts=())
BENCHMARKS = Path(__file__).parents[2] / "benchmarks"


def as_built(kit):
    return verify(kit, settings=CIRCUIT).document["as_built"]


def test_the_trials_give_what_scikit_rf_leaves_of_kits_that_scatter_alike(monkeypatch):
    # The synthetic board's inductance and capacitance vary apart, so it turns as much as it reflects.
    monkeypatch.setattr(draws, "TURN_SHARE", 1.0)
    offsets, frequency, worst = (0.0, 0.005, 0.014), np.linspace(1.2e9, 6e9, 13), []
    for seed in range(60):
        board = Board(frequency, offsets, scatter=0.002, seed=seed)
        networks = {name: each for name, each in board.standards().items() if name != "Load"}
        truth = board.line(0.027 * seed / 59)
        worst.append(np.abs(board.solve(networks).terms.correct(board.measure(truth).s) - truth).max())
    kit = replace(
        DEMO,
        band=(1.2e9, 6e9),
        lines=tuple(Line(f"L{at}", 0.03 + each) for at, each in enumerate(offsets)),
        connector=replace(DEMO.connector, repeatability=Repeatability(0.002)),
        tolerances=StatedTolerances(er=0, length=0, width_scatter=0),
    )
    assert np.median(Outlook.of_design(kit).worst) == pytest.approx(20 * np.log10(np.median(worst)), abs=1.2)


@pytest.mark.measured
def test_a_kit_file_predicts_what_its_real_kit_leaves(measured):
    found, ghz = as_built(BENCHMARKS / "fr4-sma-raw.toml"), np.array([1, 2, 3, 5, 10])
    lines = left_out_lines(measured / "fr4-sma-raw")
    errors = [np.interp(1e9 * ghz, each.frequency, each.error.max(axis=(1, 2))) for each in lines]
    predicted = np.interp(ghz, found["at_ghz"], found["median_curve_db"])
    assert predicted == pytest.approx(20 * np.log10(np.median(errors, axis=0)), abs=4)
    assert predicted == pytest.approx([-40, -36, -29, -25, -23], abs=4)


def test_verify_tolerance_and_design_give_one_figure(cli):
    found = as_built(DEMO)
    assert tolerance(DEMO, trials=100, settings=CIRCUIT).document["as_built"] == found
    assert cli("design", "demo", "--json").json["as_built"]["p90_db"] == pytest.approx(
        found["p90_db"], abs=0.3
    )
    assert found["median_db"] < found["p90_db"] and found["causes"][0]["source"] == "connector"
    assert sum(each["share"] for each in found["causes"]) == pytest.approx(1)
    shown = cli("verify", "demo", "--solver", "circuit").out
    assert shown.index("Expect a built kit") < shown.index("Requirement") and SOLDERED.source in shown


def test_the_design_frequency_changes_nothing_of_the_same_copper():
    fixed = replace(DEMO, line_width=DEMO.strip_width)
    low, high = (as_built(replace(fixed, design_frequency=each)) for each in (1.2e9, 6e9))
    assert (low["median_db"], low["p90_db"]) == pytest.approx((high["median_db"], high["p90_db"]), abs=0.1)


def test_what_is_said_to_help_does_help():
    kit = replace(DEMO, lines=(DEMO.lines[0], Line("Line", 43.5e-3)))
    found = as_built(kit)
    advice = next(each for each in found["helps"] if "line" in each["change"])
    length = float(advice["change"].split()[-2]) * 1e-3
    better = as_built(replace(kit, lines=(*kit.lines, Line("More", length))))
    assert (
        better["p90_db"] == pytest.approx(advice["p90_db"], abs=1) and better["p90_db"] < found["p90_db"] - 1
    )


@pytest.mark.parametrize(
    ("room", "verdict", "marginal"), [(3, "pass", False), (0.05, "pass", True), (-0.5, "fail", False)]
)
def test_built_residual_is_judged_by_nine_builds_in_ten(room, verdict, marginal, cli):
    limit = round(as_built(DEMO)["p90_db"] + room, 2)
    Path("kit.toml").write_text(kit_to_toml(vary_kit(DEMO, "requirements.built_residual", limit)))
    outcome = cli("verify", "kit.toml", "--solver", "circuit", "--json")
    judged = outcome.json["requirements"][-1]
    assert (judged["name"], judged["verdict"], judged["marginal"]) == ("built_residual", verdict, marginal)
    assert judged["worst"] == pytest.approx(outcome.json["as_built"]["p90_db"])
    study = cli("tolerance", "kit.toml", "--solver", "circuit", "--json")
    assert outcome.code == study.code == (verdict == "fail")
    assert (study.json["spread"]["requirement_yields"]["built_residual"] >= 0.9) == (verdict == "pass")
    shown = cli("verify", "kit.toml", "--solver", "circuit").out
    assert ("passes, with a marginal built residual" in shown) == marginal
    assert ("--accuracy" in shown) == (verdict == "fail")


def test_the_headline_of_tolerance_counts_every_requirement(cli):
    outcome = cli("tolerance", "demo", "--solver", "circuit", "--trials", 500, "--json")
    spread = outcome.json["spread"]
    assert spread["overall_yield"] <= spread["requirement_yields"]["residual"] + 0.02 < spread["yield"]
    headline = cli("tolerance", "demo", "--solver", "circuit", "--trials", 500).out.splitlines()[0]
    assert "meet every requirement" in headline and "miss the residual" in headline
    tight = replace(DEMO, requirements=Requirements(phase_margin="22.7 deg", return_loss="24 dB"))
    yields = tolerance(tight, settings=CIRCUIT).document["spread"]["requirement_yields"]
    assert 0.5 < yields["phase_margin"] < 0.95 and 0.05 < yields["return_loss"] < 0.95


def test_a_kit_that_cannot_calibrate_promises_nothing():
    assert "as_built" not in verify(replace(DEMO, shorts=()), settings=CIRCUIT).document


def test_a_load_and_an_offset_reflect_are_in_the_trials():
    kit = plan_kit("jlc-2-1.6", (50e6, 6e9), load=True, impedances=()).kit
    found = as_built(kit)
    assert found["at_ghz"][0] == pytest.approx(0.05) and found["median_curve_db"][0] < -45
    moved = as_built(replace(kit, shorts=Short("Short", offset=5e-3)))
    assert moved["p90_db"] == pytest.approx(found["p90_db"], abs=0.5)


def test_repeatability_is_the_connector_s_own_and_can_be_replaced():
    assert DEMO.connector.repeats == SOLDERED
    assert plan_kit("ro4350b", (2e9, 26e9), impedances=()).kit.connector.repeats == SCREW_ON
    text = kit_source_text("demo").replace(
        "[launch]", "[connector.repeatability]\nat_1_ghz = 0.0007\nexponent = 0.83\n[launch]"
    )
    careful = parse_kit(text)
    assert parse_kit(kit_to_toml(careful)) == careful and careful.connector.repeats.source == "the kit file"
    assert as_built(careful)["p90_db"] < as_built(DEMO)["p90_db"] - 8
    for damaged, cause in (("at_1_ghz = 0.0007", "at_1_ghz: missing"), ("0.83", "exponent: ")):
        with pytest.raises(InputError, match=f"connector.repeatability.{cause}"):
            parse_kit(text.replace(damaged, "" if "ghz" in damaged else "7"))


def test_tolerances_come_from_the_shop_the_laminate_the_file_and_the_caller():
    limits, origins = tolerances_of(DEMO)
    assert (limits.height, limits.er, limits.length) == (0.1, 0.09, 0.2e-3)
    assert "JLCPCB" in origins["length"] and origins["copper"] == "assumed"
    assert tolerances_of(load_kit("ro4350b")).limits.er == 0.015
    stated = vary_kit(vary_kit(DEMO, "tolerances.er", "2 %"), "tolerances.length", "30 um")
    limits, origins = tolerances_of(stated, Tolerances(length=100e-6))
    assert (limits.er, origins["er"], limits.length, origins["length"]) == (
        0.02,
        "the kit file",
        100e-6,
        "given",
    )
    assert parse_kit(kit_to_toml(stated)) == stated
    v_bit = vary_kit(vary_kit("fr4", "process.edge_tool_angle", "90 deg"), "process.cut_depth", "20 um")
    assert tolerances_of(v_bit).limits.width == pytest.approx(65e-6)
    uniform = tolerances_of(DEMO, Tolerances(distribution="uniform")).limits
    assert uniform.sigma("connector") == pytest.approx(tolerances_of(DEMO).limits.sigma("connector"))


def test_a_connector_s_tolerance_names_its_frequency(cli):
    run = ("tolerance", "demo", "--solver", "circuit", "--trials", 100)
    limit = cli(*run, "--connector", "-20dB@5GHz", "--json").json["inputs"]["tolerances"]["connector"]
    assert limit * SOLDERED.growth(5e9) == pytest.approx(0.1)
    assert "±0.01@1GHz" in cli(*run, "--connector", "0.01").out
    assert cli(*run, "--connector", "0.1@soon").code == 2
