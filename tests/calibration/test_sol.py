"""SOL by a kit's definitions, on synthetic analysers whose truth is known."""

import json
from dataclasses import replace

import numpy as np
import pytest
import skrf
from calibration_support import Board
from extraction_support import matrix
from fixtures_support import planned
from readers_support import write_touchstone

from striplab import InputError, Settings, calibrate, verify
from striplab.extraction.calibration.solving import solve_calibration
from striplab.extraction.calibration.standards import Standards
from striplab.extraction.devices.correction import Corrector
from striplab.extraction.inputs import Definition, LineInput, LoadInput, ReflectInput
from striplab.kits import kit_to_toml, vary_kit

CIRCUIT = Settings(solver="circuit")
KIT = planned()
F = np.linspace(15e6, 3e9, 200)


@pytest.fixture(scope="module")
def verified(tmp_path_factory):
    folder = tmp_path_factory.mktemp("verified")
    assert verify(KIT, folder, settings=CIRCUIT).passed
    return folder


@pytest.fixture(scope="module")
def truth(verified):
    """Each standard between its planes, as scikit-rf reads its definition."""
    found = {"Thru": Board(F).line(0)}
    for name in ("Short", "Open", "Load"):
        network = skrf.Network(verified / f"definitions/{name}.s1p")
        reflection = np.interp(F, network.f, network.s[:, 0, 0])
        found[name] = matrix(reflection, 0, 0, reflection)
    return found


def saved(folder, networks):
    folder.mkdir(exist_ok=True)
    return {
        name: write_touchstone(each, folder / f"{name}.s{each.nports}p") for name, each in networks.items()
    }


def corrected(tmp_path, verified, standards, device, kit=KIT, board=None, **options):
    board = board or Board(F)
    saved(tmp_path / "vna", {name: board.measure(s) for name, s in standards.items()})
    path = saved(tmp_path, {"device": board.measure(device)})["device"]
    return calibrate(kit, tmp_path / "vna", path, definitions=verified, **options)


@pytest.mark.parametrize("method", ["auto", "sol", "solr", "trm"])
def test_an_amplifier_comes_back_exactly(tmp_path, verified, truth, method):
    amplifier = Board(F).amplifier()
    found = corrected(tmp_path, verified, truth, amplifier, method=method)
    assert found.passed and found.reliable.all()
    assert np.abs(found.devices["device"].s - amplifier).max() < 1e-8


def cable(delay, loss):
    def s(f):
        turn = np.exp(-2j * np.pi * f * delay)
        return matrix(0.1 * turn, loss * turn, turn / loss / 2, -0.15 * turn**2)

    return s


def one_path(board, s, port_match, gain):
    """What an analyser with no calibration saves, if it drives only port 1 and its port 2 is no match."""
    full = board.measure(s).s
    loop = 1 - full[:, 1, 1] * port_match
    s11 = full[:, 0, 0] + full[:, 1, 0] * full[:, 0, 1] * port_match / loop
    return board.network(matrix(s11, 0, gain * full[:, 1, 0] / loop, 0))


def test_a_one_path_analyser_needs_no_calibration_of_its_own(tmp_path, verified, truth):
    board = Board(F, cables=(cable(1e-9, 0.8), cable(1.4e-9, 0.6)))
    port = 0.2 * np.exp(-2j * np.pi * F * 0.7e-9), 0.4 * np.exp(-2j * np.pi * F * 2e-9)
    amplifier = board.amplifier()
    saved(tmp_path / "vna", {name: one_path(board, s, *port) for name, s in truth.items()})
    sweeps = {"there": amplifier, "back": amplifier[:, ::-1, ::-1]}
    paths = saved(tmp_path, {name: one_path(board, s, *port) for name, s in sweeps.items()})
    found = calibrate(KIT, tmp_path / "vna", paths["there"], flipped=paths["back"], definitions=verified)
    assert found.passed and np.abs(found.devices["there"].s - amplifier).max() < 1e-8


def test_a_one_path_analysers_own_directivity_does_not_fail_a_sound_load(tmp_path, verified, truth):
    board = Board(F)

    def raw(s):
        network = one_path(board, s, 0.05, 0.95)
        network.s[:, 0, 0] -= 0.09
        return network

    saved(tmp_path / "vna", {name: raw(s) for name, s in truth.items()})
    paths = saved(tmp_path, {"there": raw(board.filter()), "back": raw(board.filter()[:, ::-1, ::-1])})
    found = calibrate(KIT, tmp_path / "vna", paths["there"], flipped=paths["back"], definitions=verified)
    assert found.passed and found.reliable.all()
    assert not any("there" in each and "copied" in each for each in found.warnings)


def test_each_port_may_have_a_definition_of_its_own(tmp_path, verified, truth):
    board, own = Board(F), tmp_path / "own"
    built = {**truth, "Load": board.one_ports(45 + 0 * F, 56 + 0 * F)}
    saved(own, {name: board.network(s[:, :1, :1]) for name, s in built.items() if name != "Thru"})
    saved(own, {"Load.port2": board.network(built["Load"][:, 1:, 1:])})
    found = corrected(tmp_path, own, built, board.filter())
    assert np.abs(found.devices["device"].s - board.filter()).max() < 1e-6


def test_three_one_port_files_correct_an_antenna_but_no_two_port(tmp_path, verified, truth):
    board = Board(F)
    antenna = board.one_ports(35 + board.jw * 30e-9 + 1 / (board.jw * 0.4e-12))[:, :1, :1]
    standards = {name: s[:, :1, :1] for name, s in truth.items() if name != "Thru"}
    found = corrected(tmp_path, verified, standards, antenna)
    assert found.passed and np.abs(found.devices["device"].s - antenna).max() < 1e-8
    assert found.parts["device"].impedance.real == pytest.approx(35, abs=1e-3)
    with pytest.raises(InputError, match="needs the thru"):
        corrected(tmp_path, verified, standards, board.amplifier())
    with pytest.raises(InputError, match="without the thru"):
        corrected(tmp_path, verified, standards, antenna, method="solr")


def test_each_port_takes_its_measured_resistance(tmp_path, verified, truth):
    board, load = Board(F), skrf.network.s2z(truth["Load"][:, :1, :1])[:, 0, 0]
    built = {**truth, "Load": board.one_ports(load + 1.5, load - 1)}
    kit = vary_kit(KIT, "load.Load.dc_resistance", [51.5, "49 ohm"])
    errors = [
        np.abs(
            corrected(tmp_path, verified, built, board.filter(), each).devices["device"].s - board.filter()
        ).max()
        for each in (kit, KIT)
    ]
    assert errors[0] < 1e-5 and errors[1] > 0.01


FAULTS = {
    "swapped": (lambda s, board: {"Short": s["Open"], "Open": s["Short"]}, "seem to be swapped"),
    "no resistor": (
        lambda s, board: {"Load": board.one_ports(1 / (board.jw * 0.09e-12))},
        "Open and Load read alike",
    ),
    "one resistor of two": (
        lambda s, board: {"Load": board.one_ports(100 + board.jw * 0.8e-9)},
        "should be 50",
    ),
    "load for the open": (lambda s, board: {"Open": s["Load"], "Load": s["Open"]}, "cannot all be"),
    "a long wire in a via": (lambda s, board: {"Short": board.one_ports(board.jw * 1.8e-9)}, "perfect thru"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_standard_fails_and_leaves_nothing_reliable(tmp_path, verified, truth, fault):
    change, words = FAULTS[fault]
    found = corrected(tmp_path, verified, truth | change(truth, Board(F)), Board(F).filter())
    assert not found.passed and words in " ".join(found.reasons) and not found.reliable.any()


def test_a_sweep_beyond_the_definitions_is_unreliable_there(tmp_path, verified, truth):
    found = corrected(tmp_path, verified, truth, Board(F).filter(), board=Board(1.5 * F))
    assert found.unreliable[-1] == pytest.approx((3.06e9, 4.5e9), rel=0.02)


def test_definitions_are_found_or_simulated_and_never_those_of_another_kit(cli, tmp_path, verified):
    (tmp_path / "kit.toml").write_text(kit_to_toml(KIT))
    beside = cli("calibrate", "kit.toml", verified / "sparams", verified / "sparams/Thru.s2p", "--json")
    assert beside.json["method"] == "SOL with an unknown thru" and "circuit model" in beside.err
    assert "definitions" in json.loads((tmp_path / "out/kit-calibrate/result.json").read_text())["inputs"]
    other = vary_kit(KIT, "short.Short.offset", "1 mm")
    with pytest.raises(InputError, match=r"Short\.s1p: it defines a standard of another kit"):
        calibrate(other, verified / "sparams", definitions=verified)
    assert calibrate(replace(other, name="other"), verified / "sparams", settings=CIRCUIT).method.startswith(
        "SOL"
    )
    (verified / "few").mkdir()
    (verified / "few/Short.s2p").write_bytes((verified / "sparams/Short.s2p").read_bytes())
    assert "no file of an open and a load" in cli("calibrate", "kit.toml", verified / "few").err


def test_the_intervals_hold_the_truth_of_kits_that_scatter(truth):
    held, f, doubt = [], F[::10], 0.01
    for seed in range(30):
        board, rng = Board(f, scatter=0.005, noise=1e-4, seed=seed), np.random.default_rng(seed)
        seen, definitions = {}, {}
        for name, s in truth.items():
            off = doubt / np.sqrt(6) * complex(*rng.normal(size=2)) * np.eye(2) * (name != "Thru")
            seen[name] = board.measure(s[::10] + off)
            definitions[name] = Definition(f, s[::10, (0, 1), (0, 1)].T, np.full(f.size, doubt), "a test")
        standards = Standards(
            (LineInput("Thru", seen["Thru"], 0.03),),
            (ReflectInput("Short", seen["Short"]), ReflectInput("Open", seen["Open"], "open")),
            (LoadInput("Load", seen["Load"]),),
            definitions=definitions,
        )
        solution = solve_calibration(standards, None, "solr")
        assert all(check.verdict != "fail" for check in solution.checks)
        device = Corrector(solution).correct("device", board.measure(board.amplifier()))
        held.append(np.abs(device.s - board.amplifier()) <= device.radius)
    assert 0.92 < np.mean(held) < 0.999
