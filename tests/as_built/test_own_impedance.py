"""The lines' measured impedance, and what `extract`, `compare` and `calibrate` do with it."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import skrf
from calibration_support import Board, own_impedance_trial
from comparison_support import CIRCUIT, dut, save
from report_support import Page

from striplab import LineFile, calibrate, calibrate_files, compare, extract_files, load_kit, read_measurement
from striplab.emsim.circuit import circuit_networks
from striplab.extraction import CrossSection
from striplab.extraction.zl.line_impedance import measure_impedance
from striplab.kits import as_drawn, load_connector, vary_kit

DEMO = load_kit("demo")
SWEEP = np.linspace(0.1e9, 6e9, 60)


def lines_of(board):
    return [board.measure(board.line(each)) for each in board.offsets]


def built_on(height, folder):
    built = vary_kit(as_drawn(DEMO), "stackup.height", height)
    save(circuit_networks(built, SWEEP), folder)
    return built


@pytest.mark.measured
@pytest.mark.parametrize(
    ("folder", "stem", "ohms"), [("fr4-milled-pair", "MSL", 48.6), ("fr4-milled-cpwg", "CPWG", 50.9)]
)
def test_real_lines_measure_what_their_eigenvectors_and_a_tdr_give(folder, stem, ohms, measured):
    lines = [LineFile(measured / folder / f"{stem}{mm}.s2p", mm * 1e-3) for mm in (100, 200)]
    found = extract_files(lines, band=(1e9, 2e9)).document["line"]["measured_z0"]
    assert (
        found["ohm"] == pytest.approx(ohms, abs=0.7) and found["interval_ohm"] < 0.5 and found["at_ghz"] < 1
    )


def test_the_interval_holds_the_truth_and_is_narrow():
    errors, intervals = np.array([each for seed in range(200) if (each := own_impedance_trial(seed))]).T
    assert errors.size > 190 and 0.9 <= np.mean(np.abs(errors) <= intervals) <= 0.99
    assert np.mean(intervals < 1) > 0.85


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"f": np.linspace(4e9, 12e9, 60)}, "no low frequencies"),
        ({"f": np.linspace(1e8, 1e9, 5)}, "under 8 points"),
        (
            {"f": np.linspace(1e7, 3e8, 60), "offsets": (0, 0.002), "noise": 1e-3},
            "differ too little in length",
        ),
        (
            {"cables": [lambda f: np.broadcast_to([[0.1, 0.5], [0.5, 0.1j]], (f.size, 2, 2))] * 2},
            "not calibrated",
        ),
    ],
)
def test_data_that_cannot_show_it_say_why(changes, cause):
    assert cause in measure_impedance(lines_of(Board(z0=46, **changes)))


def test_a_one_path_analyser_s_port_match_does_not_mislead_it():
    board = Board(z0=45, launches=((0.2e-9, 50e-15),) * 2, offsets=(0, 0.01, 0.04), noise=2e-4)
    match, networks = 0.15 * np.exp(-board.jw * 2e-9), []
    for s in (each.s for each in lines_of(board)):
        s21 = s[:, 1, 0] / (1 - s[:, 1, 1] * match)
        s11 = s[:, 0, 0] + s21 * s[:, 0, 1] * match
        networks.append(board.network(np.moveaxis([[s11, s21], [s21, s11]], -1, 0)))
    found = measure_impedance(networks, one_path=True)
    assert found.ohm == pytest.approx(45, abs=0.3) and found.interval < 1.5


def test_extract_warns_of_other_lines_and_can_read_against_them(cli, tmp_path):
    board = Board(z0=54, noise=1e-4)
    strip = skrf.media.DefinedGammaZ0(board.network(board.line(0)).frequency, gamma=board.gamma, z0_port=50)
    board.write(tmp_path, board.standards() | {"R75": board.measure(strip.line(0.01, "m", z0=81).s)})
    command = ("extract", "--line", "L0.s2p:30", "--line", "L2.s2p:44", "--dut", "R75.s2p:10:75", "--json")
    taken = cli(*command, "--tolerance", "3%")
    assert (
        taken.json["duts"][0]["zl_ohm"] == pytest.approx(75, abs=0.2) and "measure 54.0 ± 0.2 Ω" in taken.err
    )
    assert taken.code == 1 and taken.json["reasons"][0]["cause"] == "z0"
    found = cli(*command, "--z0", "measured", "--out", "out").json["duts"][0]
    assert (
        found["zl_ohm"] == pytest.approx(81, abs=found["uncertainty_ohm"]) and found["uncertainty_ohm"] > 0.3
    )
    assert "from port 2" in Page(Path("out/report.html").read_text()).labels("The impedance along the thru")


def test_raw_data_give_null_and_the_reason(cli, tmp_path):
    def cable(f):
        return np.broadcast_to([[0.1, 0.9], [0.5, 0.1j]], (f.size, 2, 2))

    board = Board(cables=(cable, lambda f: cable(f) * [[1, 1], [1j, 1]]))
    board.write(tmp_path, board.standards())
    command = ("extract", "--line", "L0.s2p:30", "--line", "L2.s2p:44")
    line = cli(*command, "--json").json["line"]
    assert line["measured_z0"] is None and "raw data" in line["why_no_z0"]
    refused = cli(*command, "--z0", "measured")
    assert refused.code == 2 and "raw data" in refused.err


@pytest.mark.parametrize(("height", "verdict"), [(1.5e-3, "pass"), (1.47e-3, "pass"), (1.72e-3, "fail")])
def test_compare_judges_the_lines_reads_the_duts_in_ohms_and_fits_the_height(height, verdict, tmp_path):
    built = built_on(height, tmp_path / "vna")
    document = compare(DEMO, tmp_path / "vna", tmp_path / "out", settings=CIRCUIT).document
    lines, strip = document["line"]["measured_z0"], dut(document, "R75")
    assert lines["at_design_ohm"] == pytest.approx(built.analyse().z0, abs=lines["at_design_interval_ohm"])
    assert (lines["verdict"], document["passed"]) == (verdict, verdict == "pass")
    assert strip["zl_ohm"] == pytest.approx(built.strips["R75"].impedance, rel=0.005)
    assert abs(strip["comparison"]["zl_ohm"]["unexplained"]) < 0.4
    if verdict == "fail":
        assert document["substrate"]["height_um"] == pytest.approx(1e6 * height, rel=0.01)
        assert document["substrate"]["er"] == pytest.approx(4.5, rel=0.005) and strip["verdict"] == "fail"
        assert read_measurement(tmp_path / "out/calibrated/R75.s2p").stored.z0[0, 0] == 50


@pytest.mark.parametrize(("z0", "is_referred"), [(45.0, True), (49.0, False), (56.0, True)])
def test_calibrate_refers_devices_to_the_stated_impedance_or_warns(z0, is_referred, tmp_path):
    board = Board(z0=z0, noise=1e-5)
    options = board.write(tmp_path, board.standards() | {"dut": board.measure(board.filter())})

    def error(**more):
        found = calibrate_files(devices=tmp_path / "dut.s2p", **options, **more)
        return found, np.abs(found.devices["dut"].s - board.filter())[found.reliable].max()

    found, by_default = error()
    assert f"{z0:.1f} ± 0.2 Ω" in found.warnings[-1] and found.measured_z0.ohm == pytest.approx(z0, abs=0.1)
    assert (by_default < 0.002) == is_referred == ("measured" in found.impedance)
    assert error(line_z0="measured")[1] < 0.002 < error(line_z0=50)[1]


def test_calibrate_reads_the_impedance_below_the_band_that_was_asked_for(tmp_path):
    built_on(1.3e-3, tmp_path)
    assert calibrate(DEMO, tmp_path, band=(4e9, 6e9)).measured_z0.ohm < 46.5


def test_the_fit_can_be_told_of_a_mask_and_says_when_it_was_not(cli, tmp_path):
    kit = vary_kit(vary_kit(replace(DEMO, duts=()), "stackup.mask", "covered"), "stackup.height", "0.3 mm")
    save(circuit_networks(kit, SWEEP, bare=True), tmp_path)
    lines = [LineFile(tmp_path / f"{each.name}.s2p", each.length) for each in kit.lines]
    section = CrossSection(kit.strip_width, 0.3e-3)
    bare = extract_files(lines, cross_section=section)
    assert bare.document["substrate"]["er"] > 4.7 and any("bare copper" in each for each in bare.assumptions)
    words = [word for each in kit.lines for word in ("--line", f"{each.name}.s2p:{each.length}m")]
    words += ["--width", f"{kit.strip_width}m", "--height", 0.3, "--mask-on-copper", "15um"]
    assert "need --mask" in cli("extract", *words).err
    masked = cli("extract", *words, "--mask", "30um", "--json", "--out", "out").json
    assert masked["substrate"]["er"] == pytest.approx(4.5, rel=0.01) and "bare" not in " ".join(
        masked["assumptions"]
    )
    assert "--mask 30um" in Path("out/report.html").read_text()


def test_the_repeatability_that_compare_measures_goes_into_the_next_kit(cli, tmp_path):
    found = []
    for seed in range(6):
        board = Board(
            np.linspace(1e9, 6e9, 40), (0, 0.004, 0.009, 0.014, 0.03), scatter=0.003, noise=1e-4, seed=seed
        )
        networks = board.standards()
        lines = tuple(
            replace(DEMO.lines[0], name=f"L{at}", length=0.03 + x) for at, x in enumerate(board.offsets)
        )
        board.write(tmp_path / "vna", networks)
        kit = replace(DEMO, lines=lines, duts=())
        measured = compare(kit, tmp_path / "vna", tmp_path / "out", settings=CIRCUIT).document["comparison"]
        found.append(measured["repeatability"]["at_1_ghz"] * 3 ** measured["repeatability"]["exponent"])
    # The board's series reactance and its susceptance each reflect scatter / √2.
    assert np.mean(found) == pytest.approx(3 * 0.003, rel=0.25)
    assert "measured on 5 lines" in load_connector("out/connector.toml").repeats.source
    request = (
        "new",
        "next.toml",
        "--stackup",
        "jlc-2-1.6",
        "--band",
        1,
        6,
        "--connector",
        "out/connector.toml",
    )
    assert "measured on 5 lines" in cli(*request, "--json").json["as_built"]["connector_source"]
