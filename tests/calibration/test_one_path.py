"""Analysers that drive only port 1, as a NanoVNA does."""

from dataclasses import replace

import numpy as np
import pytest
from calibration_support import Board
from skrf.calibration import terminate

from striplab import InputError, calibrate_files, extract_files

BOARD = Board(launches=((0.25e-9, 40e-15),) * 2)


def forward(board, s, match=0.15, noise=1e-4, tracking=1.0, mirrored=False):
    port = board.network(match * np.exp(-board.jw * 0.7e-9))
    seen = terminate(board.measure(s), port, port)
    seen.s[:, 0, 0] *= tracking
    seen.s += board.random.normal(0, noise / np.sqrt(2), (*s.shape, 2)) @ [1, 1j]
    seen.s[:, :, 1] = seen.s[:, ::-1, 0] if mirrored else 0
    return seen


def write(folder, board=BOARD, device_board=None, without=(), **analyser):
    inside = {f"L{at}": board.line(each) for at, each in enumerate(board.offsets)}
    inside |= {"Short": board.one_ports(board.short), "Load": board.one_ports(board.load)}
    networks = {name: forward(board, s, **analyser) for name, s in inside.items() if name not in without}
    own = device_board or board
    devices = {"amp": own.amplifier(), "pma": own.amplifier()[:, ::-1, ::-1], "filter": own.filter()}
    return board.write(folder, networks | {name: forward(own, s, **analyser) for name, s in devices.items()})


@pytest.mark.parametrize(
    ("board", "without", "mirrored"),
    [
        (BOARD, (), False),
        (BOARD, ("Load",), True),
        (replace(BOARD, offsets=(0, 0.009)), ("Load",), False),
        (replace(BOARD, offsets=(0,), inductances=(0.05e-9, 0)), (), False),
        (replace(BOARD, inductances=(0.4e-9, 0.3e-9), f=np.linspace(1e9, 3e9, 101)), (), False),
    ],
)
def test_port_2_s_match_is_corrected_so_that_an_amplifier_comes_back(board, without, mirrored, tmp_path):
    options = write(tmp_path, board, without=without, mirrored=mirrored)
    found = calibrate_files(devices=tmp_path / "amp.s2p", flipped=tmp_path / "pma.s2p", **options)
    error = np.abs(found.devices["amp"].s - board.amplifier())[found.reliable]
    assert found.passed and found.reliable.mean() > 0.7 and error.max() < 0.005
    assert (error <= found.intervals["amp"][found.reliable]).mean() > 0.9


def test_a_device_on_another_sweep_gets_the_match_interpolated(tmp_path):
    other = BOARD.on(np.linspace(1.3e9, 4.1e9, 77))
    options = write(tmp_path, device_board=other)
    found = calibrate_files(devices=tmp_path / "amp.s2p", flipped=tmp_path / "pma.s2p", **options)
    assert np.abs(found.devices["amp"].s - other.amplifier()).max() < 0.005


def test_launches_that_differ_stay_within_the_interval(tmp_path):
    held = []
    for seed in range(8):
        board = replace(BOARD, scatter=0.002, seed=seed)
        options = write(tmp_path, board)
        found = calibrate_files(devices=tmp_path / "amp.s2p", flipped=tmp_path / "pma.s2p", **options)
        held.append(
            (np.abs(found.devices["amp"].s - board.amplifier()) <= found.intervals["amp"])[found.reliable]
        )
    assert np.concatenate(held).mean() > 0.85


def test_extract_corrects_the_match_too(tmp_path):
    lines = write(tmp_path, noise=1e-5)["lines"]
    found = extract_files(lines, assume_symmetric=True)
    assert np.abs(found.gamma / BOARD.gamma - 1)[found.reliable].max() < 1e-3


def test_a_reflect_may_be_one_one_port_file(tmp_path):
    options = write(tmp_path)
    options["reflect"] = BOARD.write(tmp_path, {"Short": forward(BOARD, BOARD.one_ports(BOARD.short)).s11})[
        "reflect"
    ]
    assert calibrate_files(assume_symmetric=True, **options).passed
    with pytest.raises(InputError, match="--assume-symmetric"):
        calibrate_files(**BOARD.write(tmp_path, BOARD.standards()) | {"reflect": options["reflect"]})


@pytest.mark.parametrize("tracking", [0.6, 1.3, np.exp(-BOARD.jw * 1e-10), 0.9j])
def test_an_analyser_with_no_calibration_is_refused(tracking, tmp_path):
    with pytest.raises(InputError, match="Calibrate the analyser at its connectors first"):
        calibrate_files(assume_symmetric=True, **write(tmp_path, tracking=tracking))


@pytest.mark.parametrize(("device", "noise"), [("filter", 1e-4), ("amp", 0.0)])
def test_copied_columns_are_one_path_data(device, noise, tmp_path):
    options = write(tmp_path, noise=noise, mirrored=True) | {"devices": tmp_path / f"{device}.s2p"}
    with pytest.raises(InputError, match=r"to the last digit.*--flipped"):
        calibrate_files(**options)
    assert "comes out wrong unless" in " ".join(calibrate_files(assume_symmetric=True, **options).assumptions)
