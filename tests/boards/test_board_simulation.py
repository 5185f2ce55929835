"""Small boards through the real openEMS, against closed forms and each other."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
import skrf
from boards_support import TWO_LAYERS, WIDTH, chip, plane, thin_board, track, via, written
from emsim_support import DRAFT
from report_support import Page
from skrf.media import MLine

import striplab
from striplab.extraction.touchstone_writer import touchstone_text

BAND = (1e9, 8e9)
STRAIGHT = thin_board(track((0, 6), (16, 6)))
BOARD = ["board", "b.kicad_pcb", "--band", "1", "8", "--out", "out"]


@pytest.fixture
def simulated(tmp_path):
    def simulate(text, *ports, settings=DRAFT, **options):
        (tmp_path / "b.kicad_pcb").write_text(text)
        return striplab.simulate_board(tmp_path / "b.kicad_pcb", ports, BAND, settings=settings, **options)

    return simulate


def closed_form(frequency, er=3.66):
    sizes = {"w": WIDTH * 1e-3, "h": 5e-4, "t": 18e-6}
    return MLine(frequency, **sizes, ep_r=er, tand=0.004, rho=1.72e-8, rough=0, z0_port=50)


@pytest.mark.openems
def test_a_line_is_scikit_rfs_and_its_files_are_whole(cli):
    Path("b.kicad_pcb").write_text(STRAIGHT)
    outcome = cli(*BOARD, "--port", "2,6", "--port", "14,6", "--json")
    assert outcome.code == 0
    found, network = outcome.json, skrf.Network("out/board.s2p")
    assert np.abs(network.s - closed_form(network.frequency).line(12, "mm").s).max() < 0.025
    assert [(port["x_mm"], port["degrees"], port["feed"]) for port in found["ports"]] == [
        (2, 0, "lead"),
        (14, 180, "lead"),
    ]
    assert found["model"]["symmetry_walls"] == 2 and found["model"]["picture"] is None
    assert np.median(found["path_impedance"][0]["impedance_ohm"]) == pytest.approx(50, abs=1)
    assert striplab.Result.load("out").networks["board"].s == pytest.approx(network.s, abs=1e-5)

    report = Path("out/report.html").read_text(encoding="utf-8")
    assert "error was not measured" in report and len(Page(report).tags) > 100
    assert cli("report", "out").code == 0
    assert Path("out/report.html").read_text(encoding="utf-8") == report


@pytest.mark.openems
def test_neither_the_walls_nor_the_side_of_the_board_changes_a_line(simulated):
    usual = simulated(STRAIGHT, "2,6", "14,6").networks["board"].s
    whole = simulated(STRAIGHT, "2,6", "14,6", settings=striplab.Settings("draft", whole=True))
    below = thin_board(track((0, 6), (16, 6), layer="B.Cu") + plane("F.Cu", 0, 0, 16, 12), ground=False)
    for other in (whole, simulated(below, "2,6", "14,6")):
        assert np.abs(other.networks["board"].s - usual).max() < 0.01


@pytest.mark.openems
def test_a_line_across_a_turned_board_has_its_delay_wherever_its_edges_fall_in_their_cells(simulated):
    turned = thin_board(track((0, 0), (16, 12)))
    network = simulated(turned, "3.2,2.4", "12.8,9.6", settings=striplab.Settings()).networks["board"]
    # The closed form has no internal inductance, which counts least at the band's top.
    phases = [
        each.s_rad_unwrap[-1, 1, 0] for each in (network, closed_form(network.frequency).line(12, "mm"))
    ]
    assert phases[0] == pytest.approx(phases[1], rel=0.007)


@pytest.mark.openems
def test_a_chip_has_its_value(simulated):
    def in_series(reference, value):
        text = thin_board(track((0, 6), (6.9, 6)) + track((9.1, 6), (16, 6)) + chip(reference, value, 8, 6))
        return -1 / simulated(text, "6,6", "10,6").networks["board"].y[0, 1, 0]

    omega, link = 2 * math.pi * BAND[0], in_series("R1", "0")
    assert in_series("R1", "100") - link == pytest.approx(100, rel=0.02)
    assert in_series("L1", "3n3") - link == pytest.approx(1j * omega * 3.3e-9, rel=0.02)
    # The gap between the pads adds a few per cent of a picofarad.
    assert in_series("C1", "4.7pF") - link == pytest.approx(1 / (1j * omega * 4.7e-12), rel=0.02)


@pytest.mark.openems
def test_one_port_and_three(simulated):
    shorted = simulated(thin_board(track((0, 6), (8, 6)) + via(8, 6)), "2,6,0").networks["board"]
    henries = closed_form(shorted.frequency).line(-6, "mm") ** shorted
    # Goldfarb and Pucel give 0.09 nH for this via.
    assert henries.z[0, 0, 0].imag / (2 * math.pi * BAND[0]) == pytest.approx(0.09e-9, abs=0.05e-9)

    tee = thin_board(track((0, 6), (16, 6)) + track((8, 6), (8, 0)))
    s = simulated(tee, "5,6", "11,6", "8,3").networks["board"].s[0]
    assert np.abs(s) == pytest.approx(2 / 3 - np.eye(3) / 3, abs=0.01)


@pytest.mark.openems
def test_a_fit_finds_the_permittivity_of_a_line_that_scikit_rf_made(cli):
    frequency = skrf.Frequency(1, 8, 71, "GHz")
    made = touchstone_text(closed_form(frequency, er=4.1).line(12, "mm"), "vna.s2p", [])
    written(Path(), {"b.kicad_pcb": STRAIGHT, "vna.s2p": made})
    outcome = cli(*BOARD, "--port", "2,6", "--port", "14,6", "--measured", "vna.s2p", "--fit", "er")
    assert outcome.code == 0 and "reference planes are the simulation's" in " ".join(outcome.err.split())
    found = json.loads(Path("out/result.json").read_text())
    assert abs(found["fit"]["er"] - 4.1) <= found["fit"]["uncertainty"] < 0.06
    assert found["fit"]["by"] == "phase"
    assert abs(found["measured"]["s21"]["largest_difference_db"]) < 0.05


@pytest.mark.openems
def test_the_meshes_error_covers_the_difference_from_the_closed_form(simulated):
    result = simulated(STRAIGHT, "2,6", "14,6", converge=True)
    study, network = result.document["convergence"], result.networks["board"]
    assert study["qualities"] == ["draft", "normal"] and study["cells"][0] < study["cells"][1]
    miss = np.abs(network.s - closed_form(network.frequency).line(12, "mm").s)[:, 1, 0]
    assert miss.max() < max(study["s_error"]["s21"]) < 0.05


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--port 1,10", "needs its band"),
        ("--band 1 6", "needs a --port"),
        ("--port 1,10 --band 6 1", "--band must rise"),
        ("--port 1,10 --band 1 6", "give --er, --tand and --height"),
        ("--port 1,10 --band 1 6 --stackup jlc04161h-7628", "4 copper layers"),
        ("--port 1,10 --band 1 6 --stackup jlc-2-1.6 --fit er", "--fit needs a measurement"),
        ("--port 1,10 --band 1 6 --stackup jlc-2-1.6 --fit tand", "--fit: 'tand' is unknown"),
        ("--port 1,10 --band 1 6 --stackup jlc-2-1.6 --reference 3", "has 2 copper layers"),
        ("--port 1,10 --band 1 6 --stackup jlc-2-1.6 --part R1=50", "name no part 'R1'"),
        ("--port 1,10 --band 1 6 --stackup jlc-2-1.6 --measured none.s2p", "none.s2p"),
        ("--port 15,10 --band 1 6 --stackup jlc-2-1.6 --connector johnson-142-0701-851", "board's edge"),
        ("--port 1,10 --band 1 300 --stackup jlc-2-1.6", "cells"),
    ],
)
def test_what_cannot_be_simulated_is_refused_and_nothing_is_written(cli, options, cause):
    written(Path("set"), TWO_LAYERS)
    outcome = cli("board", "set", "--out", "out", *options.split())
    assert outcome.code == 2 and cause in " ".join(outcome.err.split()) and not Path("out").exists()
