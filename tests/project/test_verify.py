"""The whole loop, through the command line."""

import errno
import json
import re
from dataclasses import replace
from pathlib import Path

import pytest
from emsim_support import DRAFT, SMALL_KIT, small_kit
from report_support import Page

import striplab
from striplab.core import files
from striplab.emsim import checks
from striplab.synthesis import synthesise_width


@pytest.mark.openems
def test_the_demo_passes_with_no_warning_and_says_what_to_do_next(cli):
    outcome = cli("verify", "demo")
    assert outcome.code == 0 and "warning" not in outcome.err
    assert re.search(r"Build it\? Yes, if a residual of −\d\d dB is enough for you\.", outcome.out)
    assert "Over what band? It meets its requirements from 1 to 6 GHz." in outcome.out
    assert {each["verdict"] for each in striplab.Result.load("out/demo").document["requirements"]} == {"pass"}
    steps = outcome.err.partition("Open:")[2]
    assert "Next:" in steps and "out/demo/demo-gerber.zip to the board shop" in steps
    assert all(Path(name).exists() for name in re.findall(r"out/\S+", steps))

    page = Page(Path("out/demo/report.html").read_text(encoding="utf-8"))
    assert page.row("The board shop")[1].strip() == "demo-gerber.zip"
    linked = {Path(attributes["href"]).name for tag, attributes in page.tags if tag == "a"}
    assert linked == {path.name for path in Path("out/demo").glob("[!.]*")} - {"report.html"}


@pytest.mark.openems
def test_a_milled_kit_passes_and_writes_every_file(cli, tmp_path):
    outcome = cli("verify", "fr4", "--json")
    out = tmp_path / "out" / "fr4"
    assert outcome.code == 0
    assert outcome.json == json.loads((out / "result.json").read_text())
    assert outcome.json["design_frequency_ghz"] == 5
    assert 5 in outcome.json["frequency_ghz"]
    assert [(dut["name"], dut["verdict"]) for dut in outcome.json["duts"]] == [
        ("R25", "pass"),
        ("R75", "pass"),
    ]
    assert all(check["passed"] for check in outcome.json["simulation"]["checks"])
    for pattern in ("*.gtl", "*.gds", "*.nc", "report.html", "sparams/CC.s2p", "models/R25.even.xml"):
        assert list(out.glob(pattern)), pattern


@pytest.mark.openems
def test_the_2012_kit_gives_the_thesiss_values():
    result = striplab.verify("fr4-2012", settings=DRAFT)
    duts = {dut["name"]: dut for dut in result.duts}
    # The span between Momentum and CST (Espinoza Salinas 2012), by shared-gamma at 5 GHz.
    spans = {
        "R15": (10.29, 10.29),
        "R25": (20.8, 21.63),
        "R75": (75.64, 75.86),
        "R100": (101, 102.8),
        "R75-12": (78.6, 86.88),
    }
    for name, (low, high) in spans.items():
        assert 0.97 * low <= duts[name]["zl_ohm"] <= 1.03 * high, name
    for name in ("R25", "R75", "R100", "R75-12"):
        assert duts[name]["readings"]["own-gamma"]["zl_ohm"] == pytest.approx(
            duts[name]["target_ohm"], rel=0.03
        )
    for name in duts.keys() - {"R15"}:
        assert duts[name]["readings"]["step-corrected"]["zl_ohm"] == pytest.approx(
            duts[name]["target_ohm"], rel=0.03
        )
    at = result.document["frequency_ghz"].index(5)
    assert result.document["line"]["beta_deg_per_cm"][at] == pytest.approx(110.2, rel=0.015)
    assert (duts["R15"]["verdict"], duts["R15"]["trusted"]) == ("inconclusive", False)
    assert (duts["R25"]["verdict"], result.passed) == ("fail", False)


@pytest.mark.openems
def test_a_wrong_width_fails_with_exit_1(cli, tmp_path):
    (tmp_path / "kit.toml").write_text(SMALL_KIT + 'width = "1.2 mm"\n')
    outcome = cli("verify", "kit.toml", "--quality", "draft")
    assert outcome.code == 1
    assert "fail" in outcome.out


@pytest.mark.openems
def test_a_failed_check_is_never_a_pass(monkeypatch):
    assert striplab.verify(small_kit(), settings=DRAFT).passed
    monkeypatch.setattr(checks, "_COAX_ERROR_ALLOWED", 0)
    result = striplab.verify(small_kit(), settings=DRAFT)
    assert (result.passed, result.duts[0]["verdict"]) == (False, "inconclusive")
    assert any("failed the check 'coax'" in warning for warning in result.warnings)


@pytest.mark.openems
def test_convergence_gives_an_uncertainty_that_the_verdict_counts():
    kit = small_kit()
    result = striplab.verify(kit, settings=DRAFT, converge=True)
    dut, study = result.duts[0], result.document["convergence"]
    assert study["qualities"][:2] == ["draft", "normal"]
    *_, coarser, finest = study["zl_ohm"]["R70"]
    assert dut["zl_ohm"] == finest
    assert abs(finest - coarser) < dut["numerical_uncertainty_ohm"] <= dut["uncertainty_ohm"]
    match, (*_, before, last) = result.document["return_loss"], study["return_loss_db"]
    assert match["at_least_db"] < min(before, last) <= last == match["worst_db"]
    assert match["reflection_uncertainty"] >= 2 * abs(10 ** (-last / 20) - 10 ** (-before / 20))
    tight = replace(kit, tolerance=(abs(finest - 70) + dut["numerical_uncertainty_ohm"] / 2) / 70)
    assert striplab.verify(tight, settings=DRAFT, converge=True).duts[0]["verdict"] == "inconclusive"


@pytest.mark.openems
def test_doctor_runs_its_self_test(cli):
    outcome = cli("doctor", "--json")
    assert outcome.code == 0
    assert {"openEMS", "self-test"} <= {each["name"] for each in outcome.json["findings"] if each["ok"]}


def test_without_openems_only_simulation_fails_and_nothing_is_written(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("STRIPLAB_OPENEMS", "absent")
    for command in (("simulate", "fr4"), ("verify", "fr4"), ("doctor",)):
        outcome = cli(*command)
        assert outcome.code == 3
        assert "striplab doctor --install" in outcome.out + outcome.err
    assert not list(tmp_path.iterdir())
    circuit = cli("verify", "fr4", "--solver", "circuit")
    assert "not a 3D simulation" in circuit.out
    assert "not a 3D simulation" in (tmp_path / "out/fr4/sparams/L0.s2p").read_text()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--quality", "best"), "draft, normal, fine"),
        (("--jobs", "0"), "at least 1"),
        (("--solver", "cst"), "openems, circuit"),
        (("--only", "R99"), "no standard named 'R99'"),
        (("--only", "R99", "--solver", "circuit"), "no standard named 'R99'"),
        (("--only", "CC", "--bare"), "no standard named 'CC'"),
    ],
)
def test_bad_options_exit_2(cli, options, cause):
    outcome = cli("simulate", "fr4", *options)
    assert outcome.code == 2
    assert cause in outcome.err


def test_a_new_simulation_removes_the_standards_of_the_last(cli, tmp_path):
    cli("simulate", "fr4", "--solver", "circuit", "--out", "out")
    cli("simulate", "fr4", "--solver", "circuit", "--out", "out", "--only", "L0")
    assert [path.name for path in (tmp_path / "out/sparams").iterdir()] == ["L0.s2p"]


def test_a_dut_that_reads_true_only_against_wrong_lines_does_not_pass():
    kit = small_kit()
    line, dut = synthesise_width(kit.substrate, [45, 63], kit.design_frequency)
    kit = replace(kit, line_width=float(line), duts=(replace(kit.duts[0], width=float(dut)),))
    result = striplab.verify(kit, settings=striplab.Settings(solver="circuit"))
    assert result.duts[0]["zl_ohm"] == pytest.approx(70, rel=0.01)
    assert (result.passed, result.duts[0]["verdict"]) == (False, "inconclusive")
    assert any("the lines are 45.0 Ω" in warning for warning in result.warnings)


@pytest.mark.openems
def test_a_reading_at_the_limit_is_not_passed_on_an_unmeasured_mesh():
    kit = small_kit()
    error = abs(striplab.verify(kit, settings=DRAFT).duts[0]["zl_ohm"] / 70 - 1)
    dut = striplab.verify(replace(kit, tolerance=error + 0.005), settings=DRAFT).duts[0]
    assert dut["verdict"] == "inconclusive"


def test_a_full_disk_leaves_the_whole_earlier_run(cli, tmp_path, monkeypatch):
    def snapshot():
        return {path: hash(path.read_bytes()) for path in (tmp_path / "out").rglob("*") if path.is_file()}

    def full_disk_at_the_report(path, content, write=files._write_to_disk):
        if content[:9] == b"<!DOCTYPE":
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, content)

    assert cli("verify", "fr4", "--solver", "circuit", "--out", "out").code == 0
    before = snapshot()
    (tmp_path / "kit.toml").write_text(SMALL_KIT)
    again = ("verify", "kit.toml", "--solver", "circuit", "--out", "out")
    with monkeypatch.context() as patch:
        patch.setattr(files, "_write_to_disk", full_disk_at_the_report)
        outcome = cli(*again)
    assert (outcome.code, snapshot()) == (2, before)
    assert "No space left" in outcome.err
    assert cli(*again).code == 0
    assert not [path for path in snapshot() if path.name.startswith(("fr4", "R25", "CC"))]
