"""``[requirements]``: a kit judged over its band, and the sheet for the analyser."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest
import skrf

from striplab import (
    Gap,
    InputError,
    Launch,
    Line,
    Requirements,
    Result,
    Settings,
    Short,
    Tolerances,
    compare,
    load_kit,
    simulate,
    sweep,
    tolerance,
    verify,
)
from striplab.emsim.assembly import check_line
from striplab.kits import kit_to_toml, parse_kit, plan_kit, vary_kit
from striplab.layout import draw_kit, write_fabrication
from striplab.workflows.assess import assess, extract_kit
from striplab.workflows.requirements.evidence import Evidence
from striplab.workflows.vna_sheet import thru_class

CIRCUIT = Settings(solver="circuit")
THIN = {"overrides": {"height": "0.8 mm"}}
KIT = plan_kit("fr4", ("0.5 GHz", "6 GHz"), impedances=75, **THIN).kit


def found(result):
    return {each["name"]: each for each in result.document["requirements"]}


def test_a_planned_kit_has_requirements_and_meets_them_over_its_band():
    assert KIT.requirements == Requirements("20 deg", "15 dB", "70 deg", "-30 dB")
    assert parse_kit(kit_to_toml(KIT)) == KIT
    result = verify(KIT, settings=CIRCUIT)
    assert result.passed and result.band == [KIT.band]
    assert [each["verdict"] for each in found(result).values()] == ["pass", "pass", "pass", "not judged"]
    (low, high), *_ = result["R75"].band
    assert low == KIT.band[0] and KIT.design_frequency < high < 2 * KIT.design_frequency


def test_a_kit_without_the_table_keeps_its_rule_and_says_where_it_holds(cli):
    result = verify("fr4", settings=CIRCUIT)
    assert result.passed and "requirements" not in result.document and result.band[0][0] > 0.5e9
    assert "Its lines are usable from 1.04 to 10 GHz" in cli("verify", "fr4", "--solver", "circuit").out
    assert not verify(vary_kit("fr4", "requirements.phase_margin", "20 deg"), settings=CIRCUIT).passed


@pytest.mark.parametrize(
    ("changes", "name", "remedy"),
    [
        ({"launch": Launch(pad_width=4e-3, pad_length=3e-3)}, "return_loss", "tune --launch"),
        ({"lines": (KIT.lines[0], KIT.lines[2])}, "phase_margin", "Add a line of about"),
        ({"shorts": (Short("CC", offset=15e-3, feed1=load_kit("fr4").duts[0].feed1),)}, None, None),
        (
            {
                "band": (4e9, 6e9),
                "design_frequency": 5e9,
                "duts": (),
                "shorts": (Short("CC", pad_width=1.5e-3),),
            },
            None,
            None,
        ),
        ({"shorts": ()}, "", "Add a [[short]]"),
    ],
    ids=["poor launch", "hole in the band", "offset short", "high band", "no reflect"],
)
def test_what_spoils_a_calibration_fails_with_its_cause_and_remedy(changes, name, remedy, tmp_path):
    result = verify(replace(KIT, **changes), tmp_path, settings=CIRCUIT)
    assert result.passed == (name is None)
    if name is not None:
        assert remedy in result.reasons[-1] and "the kit fails" in (tmp_path / "report.html").read_text()
        assert [key for key, each in found(result).items() if each["verdict"] == "fail"] == [name] * bool(
            name
        )
        assert not Result.load(tmp_path).judged("5 %").passed


def test_a_reflect_that_is_not_where_it_is_said_to_be_is_ambiguous():
    far = replace(KIT.shorts[0], feed1=replace(KIT.shorts[0].feed1, length=0.02))
    kit = replace(
        KIT, band=(3e9, 6e9), design_frequency=4e9, duts=(), shorts=(replace(far, feed2=far.feed1),)
    )
    result = verify(kit, settings=CIRCUIT)
    assert not result.passed and "flip the sign of S11" in result.reasons[0]
    assert verify(replace(kit, shorts=(Short("CC", offset=0.01),)), settings=CIRCUIT).passed


def test_every_command_gives_the_one_verdict(tmp_path):
    strict = vary_kit(KIT, "requirements.return_loss", "40 dB")
    simulate(strict, tmp_path, settings=CIRCUIT)
    results = verify(strict, settings=CIRCUIT), tolerance(strict, trials=100, settings=CIRCUIT)
    assert [each.passed for each in (*results, compare(strict, tmp_path / "sparams", settings=CIRCUIT))] == [
        False
    ] * 3
    points = sweep(KIT, "requirements.return_loss", ["15 dB", "40 dB"], settings=CIRCUIT).document["sweep"][
        "points"
    ]
    assert [point["passed"] for point in points] == [True, False]


@pytest.mark.parametrize("line", ['residual = "30 dB"', 'phase_margin = "3 mm"', 'return_los = "15 dB"'])
def test_a_bad_requirement_is_refused_at_its_key(line):
    with pytest.raises(InputError, match=f"requirements.{line.split()[0]}"):
        parse_kit(f"{kit_to_toml('fr4')}\n[requirements]\n{line}\n")


@pytest.mark.parametrize("leak", [0, 0.003, 0.03])
def test_the_residual_is_what_leaks_past_the_device(leak):
    line = check_line(KIT)
    networks = simulate(replace(KIT, lines=(*KIT.lines, line)), settings=CIRCUIT).networks
    device = networks.pop(line.name)
    device.s += leak * np.eye(2)[::-1]
    residual = Evidence(KIT, networks, extract_kit(KIT, networks)).residual(device)
    # The launches' loss is corrected out of the leak too, and the smoothed γ leaves about −100 dB.
    assert leak <= residual.max() <= 1.1 * leak + 1e-4


def leaking(leak):
    """Return KIT's record, from circuits that pass for a 3D simulation whose check line leaks."""
    line = check_line(KIT)
    simulation = simulate(replace(KIT, lines=(*KIT.lines, line)), settings=CIRCUIT)
    device = simulation.networks.pop(line.name)
    device.s += leak * np.eye(2)[::-1]
    return assess(KIT, replace(simulation, quality="normal", check_line=device))


def test_a_residual_over_its_limit_fails_the_kit_with_a_remedy():
    record = leaking(0.05)
    (reason,) = record.reasons
    assert not record.passed and record.requirements[-1].verdict == "fail" and not record.calibrates_ghz
    assert reason.cause == "requirement" and "residual" in reason.text and "launch" in reason.text


@pytest.mark.parametrize(("leak", "is_near"), [(0.027, True), (0.01, False)])
def test_a_pass_by_less_than_the_mesh_error_is_warned_of(leak, is_near):
    record = leaking(leak)
    warnings = [each for each in record.warnings if "by less than its numerical error" in each]
    assert record.passed and bool(record.requirements[-1].marginal) == is_near == bool(warnings)
    assert all(each.startswith("The residual error of") for each in warnings)


def test_a_near_miss_of_the_return_loss_names_the_tuner():
    worst = leaking(0).requirements[1].worst
    tight = vary_kit(KIT, "requirements.return_loss", round(worst - 0.2, 1))
    record = assess(tight, replace(simulate(tight, settings=CIRCUIT), quality="normal"))
    assert record.passed and any("tune --launch` adds margin" in each for each in record.warnings)


def test_a_sweep_of_a_stack_up_moves_the_board_under_the_same_copper():
    kit = plan_kit("jlc04161h-7628", (1e9, 6e9), impedances=75).kit
    document = sweep(kit, "stackup.er", [4.0, 4.8], settings=CIRCUIT).document["sweep"]
    low, high = document["points"]
    assert document["keeps_copper"] and low["duts"][0]["width_mm"] == high["duts"][0]["width_mm"]
    for point, er in ((low, 4.0), (high, 4.8)):
        board = vary_kit(kit, "stackup.er", er)
        assert point["eps_eff"] == pytest.approx(board.analyse(kit.strip_width).eps_eff, rel=0.002)
    redesigned = sweep(kit, "stackup.er", [4.0, 4.8], redesign=True, settings=CIRCUIT).document["sweep"]
    low, high = (point["duts"][0]["width_mm"] for point in redesigned["points"])
    assert low > high


def test_the_sheet_gives_what_scikit_rf_s_line_has_and_compare_s_is_measured(tmp_path):
    kit = replace(KIT, lines=(*KIT.lines[:2], Line("=L2", KIT.lines[2].length)))
    verify(kit, tmp_path / "design", settings=CIRCUIT)
    simulate(
        vary_kit(replace(kit, line_width=kit.strip_width), "substrate.er", 4.8),
        tmp_path / "vna",
        settings=CIRCUIT,
    )
    compare(kit, tmp_path / "vna/sparams", tmp_path / "built", settings=CIRCUIT)
    for folder, er in (("design", 4.5), ("built", 4.8)):
        rows = {
            row["name"]: row
            for row in csv.DictReader((tmp_path / folder / "vna.csv").read_text().splitlines())
        }
        row = {
            key: float(value)
            for key, value in rows["'=L2"].items()
            if key.endswith(("mm", "ps", "db", "ghz"))
        }
        frequency = skrf.Frequency.from_f([row["at_ghz"], row["to_ghz"]], unit="GHz")
        theirs = skrf.media.MLine(
            frequency, w=kit.strip_width, h=0.8e-3, t=35e-6, ep_r=er, tand=0.02, rough=0
        )
        exponent = theirs.gamma * row["length_mm"] / 1e3
        assert row["delay_ps"] == pytest.approx(1e12 * exponent[0].imag / frequency.w[0], rel=0.01)
        assert row["loss_db"] == pytest.approx(8.686 * exponent[0].real, rel=0.1)
        assert np.degrees(exponent[1].imag) == pytest.approx(160, rel=0.01)
        assert (rows["Short"]["source"] == "measured") == (folder == "built")


def test_the_sheet_covers_the_band_one_line_at_a_time_or_says_where_it_does_not(cli, tmp_path):
    kit = replace(KIT, duts=(), lines=(KIT.lines[0], Line("A", 0.058), Line("B", 0.0675)))
    (tmp_path / "kit.toml").write_text(kit_to_toml(kit))
    printed = cli(
        "verify", str(tmp_path / "kit.toml"), "--solver", "circuit", "--out", str(tmp_path / "out")
    ).out
    rows = list(csv.DictReader((tmp_path / "out/vna.csv").read_text().splitlines()))
    result = Result.load(tmp_path / "out")
    ghz = result.frequency.f / 1e9

    def covered(kind):
        spans = [(float(row["from_ghz"]), float(row["to_ghz"])) for row in rows if row["kind"] == kind]
        return np.any([(low <= ghz + 1e-5) & (ghz - 1e-5 <= high) for low, high in spans], axis=0)

    beta = kit.analyse(frequency=result.frequency.f).beta
    margins = [np.abs(np.sin(beta * (line.length - kit.lines[0].length))) for line in kit.lines[1:]]
    alone = np.degrees(np.arcsin(np.max(margins, axis=0)))
    assert covered("line")[alone > 21].all() and not covered("line")[alone < 19].any()
    assert (covered("line") | covered("multiline only"))[result.reliable].all()
    assert len({row["name"] for row in rows if row["kind"] == "line"}) > 4
    assert "No single line keeps 20° of phase margin from" in " ".join(printed.split())


def test_the_makers_units_give_the_lines_loss_and_delay_back(tmp_path):
    kit = replace(KIT, duts=(), shorts=(Short("Short", offset=2e-3),))
    verify(kit, tmp_path, settings=CIRCUIT)
    rows = [row for row in csv.DictReader((tmp_path / "vna.csv").read_text().splitlines()) if row["span"]]
    for row in rows[1:]:
        delay, ghz = float(row["delay_ps"]) * 1e-12, float(row["at_ghz"])
        nepers = float(row["keysight_loss_gohm_s"]) * 1e9 * delay / (2 * 50) * ghz**0.5
        passes = 2 if row["kind"] == "short" else 1
        assert 8.686 * nepers == pytest.approx(float(row["loss_db"]), rel=1e-3) and nepers > 0
        assert float(row["rs_loss_db_sqrt_ghz"]) * ghz**0.5 == pytest.approx(
            passes * 8.686 * nepers, rel=1e-3
        )
        assert float(row["rs_length_mm"]) == pytest.approx(delay * 299.792e9, rel=1e-4)
    standards = json.loads((tmp_path / "vna.calkit").read_text())["standards"]
    lines = ["Line"] * (len(kit.lines) - 1)
    assert [each["type"] for each in standards] == ["Through", *lines, "Reflect", "Short"]
    assert standards[1]["params"]["delay"] == pytest.approx(float(rows[1]["delay_ps"]) * 1e-12)
    assert len({each["params"]["id"] for each in standards}) == len(standards)


@pytest.mark.parametrize(
    ("loss", "back", "name"), [(3, 21, "A"), (3, 15, "B"), (12, 25, "B"), (3, 7, "C"), (16, 30, "none")]
)
def test_the_thru_s_class_follows_ieee_370_s_limits(loss, back, name):
    assert thru_class(10 ** (-np.array([[[back, loss], [loss, back]]]) / 20)) == name


def test_tolerance_spreads_the_residual_even_of_a_kit_with_no_dut(tmp_path):
    def spread(connector):
        limits = Tolerances(width_scatter=0, length=0, connector=connector)
        study = tolerance(replace(KIT, duts=()), tmp_path, tolerances=limits, trials=100, settings=CIRCUIT)
        return study.document["spread"]["residual"]

    small, large = spread(0.001), spread(0.01)
    assert large["worst_median_db"] - small["worst_median_db"] == pytest.approx(20, abs=0.5)
    assert small["yield"] == 1 and large["largest_source"] == "connector"
    assert "What a built kit will give" in (tmp_path / "report.html").read_text()


def test_a_load_covers_the_low_end_on_a_small_blank():
    kit = plan_kit("fr4", ("50 MHz", "6 GHz"), load=True, impedances=(), board=("160 mm", "100 mm")).kit
    result = verify(kit, settings=CIRCUIT)
    assert result.passed and result.band == [kit.band] and not result.reliable[0]
    assert result.document["vna_sheet"]["standards"][-1]["kind"] == "load"
    assert not verify(replace(kit, loads=()), settings=CIRCUIT).passed


@pytest.mark.parametrize(
    ("board", "options"), [("fr4", THIN), ("jlc04161h-7628", {"overrides": {"mask": "covered"}})]
)
def test_fixtures_take_a_chip_or_a_grounded_transistor(board, options, tmp_path):
    kit = plan_kit(
        board, ("1 GHz", "6 GHz"), impedances=(), fixtures=["0201", "0805", "transistor"], **options
    ).kit
    *_, small, large, transistor = draw_kit(kit)
    for coupon, gap, width in ((small, 0.25, 0.3), (large, 1.1, 1.25)):
        (_, (end, top)), ((start, _), _) = (strip.bounding_box() for strip in coupon.strips)
        assert start - end == pytest.approx(gap) and 2 * top >= width
    assert sum(transistor.strips[1].contain((via.x, via.y)) for via in transistor.vias) >= 2
    assert write_fabrication(kit, tmp_path).files
    assert abs(simulate(kit, only="Q", settings=CIRCUIT).networks["Q"].s[:, 1, 0]).max() < 0.01
    with pytest.raises(InputError, match="give it, or a device"):
        load_kit(replace(kit, gaps=(Gap("G"),)))
