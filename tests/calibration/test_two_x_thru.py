"""De-embedding by the thru alone."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from calibration_support import Board
from skrf.calibration.deembedding import IEEEP370_SE_ZC_2xThru

from striplab import InputError, calibrate_files

BOARD = Board(np.arange(1, 201) * 1e8, (0.0,), feed=0.04, launches=((0.2e-9, 60e-15),) * 2, noise=1e-4)


def run(folder, board=BOARD, device_board=None, z0=None, **options):
    own = device_board or board
    networks = {"L0": board.measure(board.line(0)), "dut": own.measure(own.filter(), z0=z0)}
    found = calibrate_files(devices=folder / "dut.s2p", **board.write(folder, networks), **options)
    device, reliable = found.devices["dut"], found.device_reliable["dut"]
    error = np.abs(device.s - own.on(device.f).filter())
    assert (error <= found.intervals["dut"])[reliable].all()
    return found, error[reliable & (device.f <= 6e9)].max(initial=0), networks


@pytest.mark.parametrize(
    "f", [BOARD.f, np.linspace(1e8, 2e10, 161), np.linspace(3e5, 1.8e10, 401), np.linspace(3e8, 2e10, 1601)]
)
def test_ordinary_sweeps_are_split_and_only_their_top_is_unreliable(f, tmp_path):
    found, error, _ = run(tmp_path, BOARD.on(f))
    assert error < 0.01 and found.devices["dut"].f == pytest.approx(f) and found.passed
    assert found.reliable[f < 0.85 * f[-1]].all() and not found.reliable[-1]
    assert "no impedance correction" in found.assumptions[-1]


def test_a_band_is_cut_after_the_split(tmp_path):
    found, error, _ = run(tmp_path, band=("1 GHz", "6 GHz"))
    assert error < 0.01 and found.reliable.all() and found.fixtures[0].f[[0, -1]] == pytest.approx([1e9, 6e9])


@pytest.mark.parametrize("z0", [46, 53])
def test_feeds_of_another_impedance_are_corrected_better_than_by_scikit_rf(z0, tmp_path):
    found, error, networks = run(tmp_path, z0=z0)
    said = found.assumptions[-1]
    assert "impedance-corrected" in said and float(said.split("are ")[1].split()[0]) == pytest.approx(
        z0, abs=0.3
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs = IEEEP370_SE_ZC_2xThru(networks["L0"], networks["dut"]).deembed(networks["dut"])
    assert error < min(0.03, np.abs(theirs.s - BOARD.filter())[BOARD.f <= 6e9].max())


def test_a_narrow_device_cannot_show_its_feeds_and_says_so(tmp_path):
    found, error, _ = run(tmp_path, device_board=BOARD.on(np.linspace(2.01e9, 2.5e9, 50)))
    assert error < 0.01 and "cannot show its feeds" in found.assumptions[-1]


@pytest.mark.parametrize(("feed", "verdict"), [(0.013, "pass"), (0.007, "remark"), (0.003, "fail")])
def test_the_thru_must_be_long_enough(feed, verdict, tmp_path):
    found, _, _ = run(tmp_path, replace(BOARD, feed=feed))
    assert found.checks[0].verdict == verdict and "wavelengths" in found.checks[0].text
    assert found.reliable.any() == (verdict != "fail")


@pytest.mark.parametrize(
    ("f", "cause"),
    [
        (np.linspace(2e9, 2e10, 200), "must start by"),
        (np.arange(1, 26) * 8e8, "steps of"),
        (BOARD.f[:9], "9 points"),
    ],
)
def test_a_sweep_that_cannot_be_taken_to_time_is_refused(f, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        run(tmp_path, BOARD.on(f))
