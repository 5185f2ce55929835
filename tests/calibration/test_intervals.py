"""The first-order model against scikit-rf's own solution, and the intervals against the truth."""

from dataclasses import replace

import numpy as np
import pytest
from calibration_support import Board, left_out_lines

from striplab import calibrate_files
from striplab.extraction.calibration.sensitivity import StandardErrors
from striplab.extraction.calibration.standards import reflections
from striplab.extraction.devices.correction import Corrector
from striplab.synthesis.repeatability import SOLDERED


@pytest.mark.parametrize("offsets", [(0, 0.006), (0, 0.003, 0.011, 0.04)])
def test_the_sensitivity_predicts_what_scikit_rf_makes_of_small_errors(offsets):
    board = Board(offsets=offsets, inductances=(0.1e-9, 0))
    perfect = board.solve(board.standards())
    inside = {f"L{at}": board.line(each) for at, each in enumerate(offsets)}
    inside |= {"Short": board.one_ports(board.short), "Load": board.one_ports(board.load)}
    errors = {name: 1e-6 * board.random.normal(size=(*s.shape, 2)) @ [1, 1j] for name, s in inside.items()}
    spoilt = board.solve({name: board.measure(s + errors[name]) for name, s in inside.items()})
    lines = np.array([errors[f"L{at}"] for at in range(len(offsets))])
    standard_errors = StandardErrors(
        reflections(lines),
        np.array([lines[0, :, 0, 1], lines[0, :, 1, 0]]),
        reflections(errors["Short"]),
        reflections(errors["Load"]),
    )
    predicted = perfect.sensitivity.residual(standard_errors).error(board.amplifier())
    found = spoilt.terms.correct(board.measure(board.amplifier()).s) - board.amplifier()
    by_lines = perfect.reliable & (perfect.sensitivity.load_share == 0)
    assert np.abs(found - predicted)[by_lines].max() < 0.01 * np.abs(found[by_lines]).max()
    # Below the lines' band the load's measured value adds the lines' error, which has its own allowance.
    assert np.abs(found - predicted)[perfect.by_load].max() < np.abs(found[perfect.by_load]).max()


@pytest.mark.parametrize(("scatter", "noise"), [(0.003, 1e-4), (0.0, 2e-3)])
def test_the_interval_holds_the_truth_about_95_times_in_100(scatter, noise):
    held = []
    for seed in range(50):
        board = Board(
            np.linspace(1e9, 12e9, 30), (0, 0.003, 0.01, 0.035), scatter=scatter, noise=noise, seed=seed
        )
        networks, truth = board.standards(), board.line(0.017)
        device = Corrector(board.solve(networks)).correct("line", board.measure(truth))
        held.append((np.abs(device.s - truth) <= device.radius)[device.reliable])
    assert 0.9 < np.concatenate(held).mean() < 0.99


def test_two_lines_take_the_repeatability_from_a_public_kit_and_say_so(tmp_path):
    board = Board(np.linspace(2e9, 6e9, 21), (0, 0.01), noise=1e-4)
    options = board.write(tmp_path, board.standards() | {"dut": board.measure(board.line(0.004))})
    found = calibrate_files(devices=tmp_path / "dut.s2p", **options)
    assert any(SOLDERED.source in each for each in found.assumptions)
    assert (found.intervals["dut"][:, 0, 0] > 2 * SOLDERED.reflection(board.f)).all()


def test_the_interval_grows_as_the_phase_margin_shrinks():
    board = Board(np.linspace(0.5e9, 4e9, 36), (0, 0.01, 0.02), noise=1e-3)
    networks = board.standards()
    solution = replace(board, seed=1).solve({name: each for name, each in networks.items() if name != "Load"})
    radius = solution.uncertainty.of_a_match[solution.reliable]
    assert radius[0] > 1.4 * radius.min()


@pytest.mark.measured
def test_a_real_line_that_is_left_out_lies_within_its_interval(measured):
    lines = left_out_lines(measured / "fr4-sma-raw")
    assert [alarm for each in lines for alarm in each.alarms] == []
    held = np.concatenate([(each.error <= each.radius).all(axis=(1, 2)) for each in lines])
    assert 0.85 < held.mean() < 0.99
