"""One kit has one verdict, whichever command gives it, and a reading that is not trusted says why."""

from pathlib import Path

import numpy as np
import pytest
import skrf
from kits_support import saved, small_kit
from report_support import Page

from striplab import DesignRuleError, Settings, design_sheet, sweep, tolerance, tune, verify
from striplab.kits import parse_kit
from striplab.report import render_report

CIRCUIT = Settings(solver="circuit")
BY_CIRCUIT = ("--solver", "circuit")
PIN_ON_GROUND = {"board": 'preset = "fr4"\nheight = 0.21', "rest": '[connector]\npreset = "sma-tab"'}


def random_kit(seed):
    """A sound kit, or one with wrong lines, a wrong width, a wrong length or no phase margin."""
    rng = np.random.default_rng(seed)
    fault = seed % 6
    ohms = rng.choice([30, 40, 65, 80])
    return parse_kit(
        small_kit(
            top=f'estimator = "{rng.choice(["own-gamma", "shared-gamma"])}"\n'
            + f"line_width = {rng.uniform(2.2, 2.6):.2f}" * (fault == 1),
            board=f'preset = "fr4"\ner = {rng.uniform(4.2, 4.6):.2f}',
            lengths=(26, 66 if fault == 2 else round(rng.uniform(38, 52), 1)),
            dut=f"impedance = {ohms}\nlength = {41 if fault == 3 else round(rng.uniform(16, 24), 1)}\n"
            + "width = 2.5" * (fault == 4),
        )
    )


def test_verify_sweep_tolerance_and_tune_give_one_verdict():
    seen = set()
    for seed in range(6):
        kit = random_kit(seed)
        verified = verify(kit, settings=CIRCUIT)
        verdict, trusted = verified["R75"].verdict, verified["R75"].reason is None
        seen.add((verified.passed, verdict))

        swept = sweep(kit, "dut.R75.length", kit.duts[0].length, settings=CIRCUIT)
        [point] = swept.document["sweep"]["points"]
        assert (point["passed"], point["duts"][0]["verdict"]) == (verified.passed, verdict), seed
        assert point["reasons"] == verified.document["reasons"], seed

        study = tolerance(kit, trials=100, settings=CIRCUIT)
        assert (study.passed, study["R75"].verdict, study.reasons) == (
            verified.passed,
            verdict,
            verified.reasons,
        ), seed
        assert (study.document["spread"]["yield"] is not None) == trusted, seed

        tuned = tune(kit, settings=CIRCUIT)
        again = verify(parse_kit(tuned.document["tuning"]["kit"]), settings=CIRCUIT)
        assert (tuned.passed, tuned["R75"].verdict, tuned.reasons) == (
            again.passed,
            again["R75"].verdict,
            again.reasons,
        ), seed
        assert trusted or not tuned.passed, seed
    assert seen == {(True, "pass"), (False, "fail"), (False, "inconclusive")}


def test_lines_off_their_impedance_pass_nowhere_and_are_named(cli):
    kit = saved(small_kit(top="line_width = 2.5"))
    outcomes = {
        "verify": cli("verify", kit, *BY_CIRCUIT, "--json"),
        "tune": cli("tune", kit, "--out", "tuned.toml", *BY_CIRCUIT, "--json"),
        "tolerance": cli("tolerance", kit, *BY_CIRCUIT, "--json"),
        "sweep": cli("sweep", kit, "substrate.er", 4.5, 4.51, *BY_CIRCUIT, "--json"),
    }
    assert [each.code for each in outcomes.values()] == [1, 1, 1, 1]
    for command, outcome in outcomes.items():
        assert not outcome.json["passed"], command
        assert "the lines are 55.4 Ω" in outcome.err, command
    assert not any(point["passed"] for point in outcomes["sweep"].json["sweep"]["points"])
    assert outcomes["tolerance"].json["spread"]["yield"] is None
    assert parse_kit(Path("tuned.toml").read_text()).duts[0].width is None


def test_a_strip_that_reads_on_target_only_because_the_lines_are_off_does_not_pass():
    both_narrow = small_kit(top="line_width = 2.5", dut="impedance = 75\nlength = 20\nwidth = 1.08")
    [dut] = verify(parse_kit(both_narrow), settings=CIRCUIT).duts
    assert dut["zl_ohm"] == pytest.approx(75, rel=0.03)
    assert dut["verdict"] == "inconclusive"


def test_a_kit_with_no_dut_needs_lines_that_work_at_its_design_frequency():
    good, half_wave = (
        verify(parse_kit(small_kit(lengths=(26, length), dut="")), settings=CIRCUIT) for length in (46, 66)
    )
    assert (good.passed, half_wave.passed) == (True, False)
    assert "give no γ" in half_wave.reasons[0]


@pytest.mark.parametrize(
    "command",
    [
        ("layout",),
        ("verify",),
        ("verify", *BY_CIRCUIT),
        ("tolerance", *BY_CIRCUIT),
        ("tune", "--out", "tuned.toml", *BY_CIRCUIT),
    ],
    ids=" ".join,
)
def test_a_pin_that_reaches_the_ground_plane_stops_every_command(cli, command):
    outcome = cli(command[0], saved(small_kit(**PIN_ON_GROUND)), *command[1:])
    assert outcome.code == 1
    assert "pin reaches down to the ground plane" in outcome.err
    assert [path.name for path in Path().iterdir()] == ["kit.toml"]


def test_a_sweep_marks_the_values_that_cannot_be_built():
    kit = parse_kit(small_kit(**PIN_ON_GROUND, dut=""))
    with pytest.raises(DesignRuleError):
        verify(kit, settings=CIRCUIT)
    swept = sweep(kit, "substrate.height", ["0.21 mm", "1.6 mm"], redesign=True, settings=CIRCUIT)
    thin, thick = swept.document["sweep"]["points"]
    assert (thin["passed"], thin["reasons"][0]["cause"], thick["passed"]) == (False, "rules", True)


def test_the_design_and_the_extraction_call_the_same_points_usable():
    """At 2 GHz both lines are near a half wave from the thru, and only their own pair has a margin."""
    kit = parse_kit(small_kit(lengths=(26, 63.5, 70)))
    result = verify(kit, settings=CIRCUIT)
    assert result.passed
    rng = np.random.default_rng(3)
    for lengths in (26 + np.sort(rng.uniform(3, 90, count)).round(1) for count in (1, 1, 2, 2, 3)):
        kit = parse_kit(small_kit(lengths=(26, *lengths), dut=""))
        result, spans = verify(kit, settings=CIRCUIT), design_sheet(kit)["usable_bands_ghz"]
        ghz = result.frequency.f[:, None] / 1e9
        designed = ((ghz >= np.array(spans)[:, 0]) & (ghz <= np.array(spans)[:, 1])).any(axis=1)
        on_an_edge = (np.abs(ghz - np.ravel(spans)) < 0.01).any(axis=1)
        assert (designed == result.reliable)[~on_an_edge].all(), lengths


@pytest.mark.parametrize(
    ("spoiled", "cause"),
    [
        ({"top": "line_width = 2.5"}, "z0"),
        ({"lengths": (26, 66)}, "lines"),
        ({"dut": "impedance = 75\nlength = 42"}, "length"),
        ({"dut": "impedance = 7\nlength = 4"}, "shape"),
    ],
)
def test_the_reason_is_recorded_and_printed(cli, spoiled, cause):
    outcome = cli("verify", saved(small_kit(**spoiled)), *BY_CIRCUIT)
    result = verify("kit.toml", settings=CIRCUIT)
    [reason] = result.document["reasons"]
    assert (reason["cause"], reason["duts"], result["R75"].reason) == (cause, ["R75"], reason["text"])
    assert np.isnan(result["R75"].impedance)
    assert reason["text"] in outcome.out
    assert reason["text"].replace("`", "") in Page(render_report(result)).text


def test_the_circuit_models_short_has_only_its_own_vias(cli):
    """With the lands' vias for its own, the short reflected as an open, and TRL took the other root."""
    assert cli("new", "kit.toml", "--substrate", "rt5880", "--height", 1.575, "--band", 2.4, 2.5).code == 0
    assert cli("verify", "kit.toml", *BY_CIRCUIT, "--out", "out").code == 0
    quarter_wave = (75**2 - 50**2) / (75**2 + 50**2)
    assert skrf.Network("out/calibrated/R75.s2p").s[0, 0, 0] == pytest.approx(quarter_wave, abs=0.01)


def test_layout_repeats_the_designs_warnings(cli):
    kit = saved(
        small_kit(
            board='preset = "ro4350b"\nheight = 0.254', rest='[connector]\npreset = "sma-round"', dut=""
        )
    )
    designed, drawn = (cli(command, kit, "--json").json["warnings"] for command in ("design", "layout"))
    assert any("does not fit" in warning for warning in designed)
    assert set(designed) <= set(drawn)
