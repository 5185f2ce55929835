"""Devices as people have them: on their own sweeps, with any number of ports, and with noise parameters."""

from dataclasses import replace

import numpy as np
import pytest
import skrf
from calibration_support import Board
from readers_support import write_touchstone
from skrf.calibration import terminate

from striplab import InputError, calibrate_files, read_measurement

BOARD = Board(noise=1e-4)


def run(folder, devices, board=BOARD, **options):
    named = board.write(folder, board.standards() | devices)
    paths = [folder / f"{name}.s{each.nports}p" for name, each in devices.items()]
    return calibrate_files(devices=paths, out=folder / "out", **named, **options)


def cable(delay):
    return lambda f: (
        np.exp(-2j * np.pi * f[:, None, None] * delay * np.array([[0.1, 1], [1, 0.3]]))
        * [[0.03, 0.8], [0.8, 0.04]]
    )


@pytest.mark.parametrize(
    "board",
    [
        BOARD,
        replace(BOARD, f=np.geomspace(5e7, 6e9, 70)),
        replace(BOARD, cables=(cable(0.5e-9), cable(0.8e-9))),
    ],
)
def test_each_device_keeps_its_own_sweep(board, tmp_path):
    sweeps = {
        "narrow": np.linspace(2.41e9, 2.44e9, 31),
        "wide": np.linspace(0.061e9, 5.987e9, 333),
        "same": board.f,
    }
    found = run(
        tmp_path, {name: board.on(f).measure(board.on(f).filter()) for name, f in sweeps.items()}, board
    )
    for name, f in sweeps.items():
        written = skrf.Network(tmp_path / f"out/calibrated/{name}.s2p")
        assert written.f == pytest.approx(f) and found.device_reliable[name].all()
        assert np.abs(written.s - board.on(f).filter()).max() < 0.002
    assert found.fixtures[0].f == pytest.approx(board.f)


def test_switch_terms_follow_a_device_to_its_sweep(tmp_path):
    def switch(f):
        return [BOARD.on(f).network(size * np.exp(-2j * np.pi * f * 0.9e-9)) for size in (0.2, -0.15j)]

    other = BOARD.on(np.linspace(1.01e9, 3.3e9, 47))
    networks = BOARD.standards() | {"amp": other.measure(other.amplifier())}
    options = BOARD.write(
        tmp_path, {name: terminate(each, *switch(each.f)) for name, each in networks.items()}
    )
    terms = [write_touchstone(each, tmp_path / f"{at}.s1p") for at, each in enumerate(switch(BOARD.f))]
    found = calibrate_files(devices=tmp_path / "amp.s2p", switch_terms=terms, **options)
    assert np.abs(found.devices["amp"].s - other.amplifier()).max() < 0.003


def test_points_beyond_the_standards_are_left_out_and_said_to_be(tmp_path):
    beyond, outside = BOARD.on(np.linspace(5e9, 7e9, 21)), BOARD.on(np.linspace(7e9, 8e9, 5))
    found = run(tmp_path, {"dut": beyond.measure(beyond.filter())})
    assert found.devices["dut"].f[-1] == 6e9 and "from 6.1 to 7 GHz lie outside" in found.warnings[0]
    with pytest.raises(InputError, match="has no point in the standards' sweep"):
        run(tmp_path, {"dut": outside.measure(outside.filter())})


@pytest.mark.parametrize(
    ("points", "feed"), [(5, 0.015), (9, 0.06), (12, 0.1), (14, 0.16), (21, 0.33), (7, 0.15)]
)
def test_a_grid_too_coarse_to_interpolate_is_refused_or_the_interval_holds(points, feed, tmp_path):
    board = replace(BOARD, f=np.linspace(1e9, 6e9, points), feed=feed)
    fine = board.on(np.linspace(1.01e9, 5.99e9, 101))
    try:
        found = run(tmp_path, {"dut": fine.measure(fine.filter())}, board)
    except InputError as error:
        assert "too coarse" in str(error) and not (tmp_path / "out").exists()
    else:
        error = np.abs(found.devices["dut"].s - fine.filter())
        assert (error <= found.intervals["dut"] + 0.002)[found.device_reliable["dut"]].all()


@pytest.mark.parametrize("sides", [(0,), (1,), (1, 0), (0, 1, 1), (0, 1, 0), (0, 0, 1, 1, 1)])
def test_any_number_of_ports_lie_behind_the_fixtures_that_are_chosen(sides, tmp_path):
    ports = len(sides)
    truth = (
        (BOARD.random.normal(size=(ports, ports, 2)) @ [1, 1j])
        / (2 * ports)
        * np.exp(-BOARD.jw * 4e-11)[:, None, None]
    )
    is_default = sides in ((0,), (0, 1, 1))
    found = run(
        tmp_path,
        {"dut": BOARD.measure(truth, sides=sides)},
        fixtures=() if is_default else [x + 1 for x in sides],
    )
    assert np.abs(skrf.Network(tmp_path / f"out/calibrated/dut.s{ports}p").s - truth).max() < 0.002
    table = (tmp_path / "out/intervals/dut.csv").read_text().splitlines()
    assert table[0].startswith("frequency_ghz,reliable,s11") and table[-1].count(",") == 1 + ports**2
    assert "behind fixture" in found.assumptions[-1]


@pytest.mark.parametrize(("z0", "kelvin"), [(50, 290), (75, 290), (50, 77)])
def test_noise_parameters_come_back_from_scikit_rf_s_noisy_cascade(z0, kelvin, tmp_path):
    board = Board(np.linspace(1e9, 6e9, 21), z0=z0, inductances=(0, 0))
    amplifier, optimum = board.network(board.amplifier()), 0.4 * np.exp(1j * board.f / 3e9)
    amplifier.set_noise_a(amplifier.frequency, 0.5 + board.f / 1e10, optimum, 9.0)
    first, second = board.fixture(0), board.fixture(1).flipped()
    for each in (first, second):
        # Twiss: the open-circuit noise voltages of a passive network correlate as 4 k T Re Z.
        to_chain = np.array([[[1, -a[0, 0]], [0, -a[1, 0]]] for a in each.a])
        each.noise = 4 * skrf.constants.K_BOLTZMANN * kelvin * to_chain @ each.z.real @ to_chain.conj().mT
        each.noise_freq = each.frequency
    options = board.write(tmp_path, {k: v for k, v in board.standards().items() if k != "Load"})
    (first**amplifier**second).write_touchstone(tmp_path / "amp.s2p")
    found = calibrate_files(
        devices=tmp_path / "amp.s2p", out=tmp_path / "out", z0=z0, temperature=kelvin, **options
    )
    assert f"at {kelvin} K" in found.assumptions[-1]
    for ours in (skrf.Network(tmp_path / "out/calibrated/amp.s2p"), found.devices["amp"]):
        assert ours.nfmin_db == pytest.approx(amplifier.nfmin_db, abs=1e-3)
        assert ours.z_opt == pytest.approx(amplifier.z_opt, rel=1e-3) and ours.rn == pytest.approx(
            9, rel=1e-3
        )


def test_noise_that_cannot_be_corrected_is_said_to_be_left_out(tmp_path):
    options = BOARD.write(tmp_path, BOARD.standards() | {"amp": BOARD.measure(BOARD.amplifier())})
    with (tmp_path / "amp.s2p").open("a") as file:
        file.write("3e9 1.5 0.3 20 0.3\n5e9 0.01 0.3 20 0.3\n9e9 1.5 0.3 20 0.3\n")
    found = calibrate_files(devices=tmp_path / "amp.s2p", **options)
    assert "from 5 to 9 GHz are left out" in found.warnings[0] and found.devices["amp"].f_noise.f == [3e9]
    assert "are not used" in read_measurement(tmp_path / "amp.s2p").notes[0]


def test_the_fixtures_of_a_75_ohm_kit_de_embed_in_a_program_that_reads_no_comments(tmp_path):
    board = replace(BOARD, z0=75, f=np.linspace(1e9, 6e9, 21))
    measured = board.measure(board.filter())
    options = board.write(tmp_path, {k: v for k, v in board.standards().items() if k != "Load"})
    found = calibrate_files(out=tmp_path / "out", z0=75, **options)
    for first, second in (found.fixtures, [skrf.Network(tmp_path / f"out/fixture-{n}.s2p") for n in (1, 2)]):
        device = first.inv**measured**second.inv
        assert (device.z0 == 75).all()
        device.renormalize(50)
        assert np.abs(device.s - board.filter()).max() < 0.002
