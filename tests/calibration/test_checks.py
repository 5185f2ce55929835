"""Each standard against the others: a fault is named, and the device stays right or is marked."""

from dataclasses import replace

import numpy as np
import pytest
import skrf
from calibration_support import FAULTS, Board, plant, random_board, trial
from readers_support import write_touchstone

from striplab import (
    InputError,
    Line,
    Load,
    Open,
    Settings,
    Short,
    Substrate,
    calibrate,
    calibrate_files,
    compare,
    load_kit,
)
from striplab.kits import kit_to_toml

BOARD = Board(noise=1e-4)
KIT = replace(
    load_kit("fr4"),
    band=(0.05e9, 6e9),
    substrate=Substrate(4.4, 0.02, 0.8e-3, 35e-6),
    lines=[Line(f"L{at}", 0.03 + each) for at, each in enumerate(BOARD.offsets)],
    shorts=Short("Short"),
    loads=Load("Load"),
    duts=(),
    gaps=(),
    requirements=None,
)
CIRCUIT = Settings(solver="circuit")


def run(folder, changed=(), board=BOARD, without=(), kit=KIT, **options):
    """Return the calibration, and its device's error at every point."""
    networks = board.standards() | dict(changed) | {"dut": board.measure(board.filter())}
    board.write(folder, {name: each for name, each in networks.items() if name not in without})
    found = calibrate(kit, folder, folder / "dut.s2p", **options)
    return found, np.abs(found.devices["dut"].s - board.filter())


def failed(found):
    return [(each.subject, each.standard, each.port) for each in found.checks if each.verdict == "fail"]


def is_covered(found, error):
    return (error <= found.intervals["dut"] + 1e-3)[found.device_reliable["dut"]].all()


def test_a_sound_kit_passes_every_check_and_says_nothing(tmp_path):
    found, error = run(tmp_path)
    assert found.passed and not found.warnings and found.reliable.all() and error.max() < 1e-3
    assert {each.subject for each in found.checks} == {"lines", "load", "reflect", "sweep", "band"}
    assert np.median(found.intervals["dut"][:, 1, 0]) < 2e-3


@pytest.mark.parametrize(("first", "second", "port"), [(50, 56, 2), (43, 50, 1), (50, 100, 2)])
def test_loads_that_differ_are_named_with_both_values_and_taken_as_measured(first, second, port, tmp_path):
    found, error = run(
        tmp_path, {"Load": BOARD.measure(BOARD.one_ports(first + 0 * BOARD.jw, second + 0 * BOARD.jw))}
    )
    assert failed(found) == [("load", "Load", port)]
    assert f"{first:.1f} Ω at port 1" in found.reasons[0] and "Ω at port 2" in found.reasons[0]
    assert found.reliable.all() and error.max() < 2e-3


@pytest.mark.parametrize(
    ("first", "second", "words", "port"),
    [
        (1e6, 50, "an open at port 1", 1),
        (50, 0.1, "a short at port 2", 2),
        (0, 0, "a short at both ports", None),
    ],
)
def test_a_load_that_is_none_is_left_out_by_calibrate_and_compare(first, second, words, port, tmp_path):
    load = {"Load": BOARD.measure(BOARD.one_ports(first + BOARD.short, second + BOARD.short))}
    found, error = run(tmp_path, load)
    assert failed(found) == [("load", "Load", port)] and words in found.reasons[0]
    assert not found.reliable[BOARD.f < 0.6e9].any() and error[found.reliable].max() < 1e-3
    judged = compare(KIT, tmp_path, settings=CIRCUIT)
    assert not judged.passed and found.reasons[0] in judged.reasons
    with pytest.raises(InputError, match=words):
        run(tmp_path, load, method="trm")


def test_a_cracked_load_shows_below_the_lines_band(tmp_path):
    found, error = run(
        tmp_path, {"Load": BOARD.measure(BOARD.one_ports(BOARD.load + 1 / (BOARD.jw * 1e-10), BOARD.load))}
    )
    assert failed(found) == [("load", "Load", 1)] and not found.reliable[0] and is_covered(found, error)


def test_with_no_line_the_analyser_checks_the_load_and_raw_data_its_kind(tmp_path):
    off = BOARD.measure(BOARD.one_ports(BOARD.load, BOARD.load + 12))
    found, error = run(tmp_path / "a", {"Load": off}, without=("L1", "L2"))
    assert failed(found) == [("load", "Load", 2)] and is_covered(found, error)
    cable = (lambda f: np.exp(-2j * np.pi * f[:, None, None] * 4e-10) * [[0.1, 0.6], [0.9, 0.05]],) * 2
    raw = replace(BOARD, cables=(cable[0], lambda f: cable[1](f).mT))
    assert run(tmp_path / "b", board=raw, without=("L1", "L2"))[0].passed
    for spoilt in (raw.one_ports(raw.load, 1e6 + raw.load), raw.one_ports(raw.short)):
        found, _ = run(tmp_path / "b", {"Load": raw.measure(spoilt)}, raw, ("L1", "L2"))
        assert not found.passed and not found.reliable.any()


def test_the_measured_load_has_its_own_definition_and_a_second_stands_in_for_a_bad_one(tmp_path):
    kit = replace(KIT, loads=(Load("Hundred", 100), Load("Load", 50)))
    plain = replace(BOARD, inductances=(0.05e-9, 0))
    assert run(tmp_path / "a", board=plain, without=("L1", "L2"), kit=kit)[1].max() < 1e-3
    found, error = run(tmp_path / "b", {"Hundred": BOARD.measure(BOARD.one_ports(1e6 + BOARD.load))}, kit=kit)
    assert failed(found) == [("load", "Hundred", None)] and found.reliable.all() and error.max() < 1e-3


@pytest.mark.parametrize("moved", [(0, 0.8e-3), (0.6e-3, 0), (0, -1.6e-3)])
def test_a_short_that_differs_by_port_gets_a_remark_and_an_interval(moved, tmp_path):
    board = replace(BOARD, launches=(BOARD.launches[0],) * 2)
    found, error = run(tmp_path, {"Short": board.measure(board.one_ports(board.short, moved=moved))}, board)
    assert found.passed and found.warnings[0].startswith("Short lies") and error.max() > 0.04
    assert (error <= 1.3 * found.intervals["dut"] + 1e-3).all()


def test_launches_that_are_alike_vouch_for_a_short_with_long_vias(tmp_path):
    found, _ = run(tmp_path, board=replace(BOARD, launches=(BOARD.launches[0],) * 2, inductances=(0.3e-9, 0)))
    assert not found.warnings and found.intervals["dut"].max() < 0.01


@pytest.mark.parametrize(
    ("first", "second", "words", "port"),
    [(0, 1e6, "an open at port 2", 2), (50, 0, "too little", 1), (1e6, 1e6, "looks like an open", None)],
)
def test_a_reflect_that_is_none_fails_unless_another_stands_in(first, second, words, port, tmp_path):
    board = replace(BOARD, launches=(BOARD.launches[0],) * 2)
    bad = {"Short": board.measure(board.one_ports(first + board.short, second + board.short))}
    found, _ = run(tmp_path, bad, board)
    assert (
        failed(found) == [("reflect", "Short", port)]
        and words in found.reasons[0]
        and not found.reliable.any()
    )
    other = {"Open": board.measure(board.one_ports(1 / (board.jw * 30e-15)))}
    found, error = run(tmp_path, bad | other, board, kit=replace(KIT, opens=Open("Open")))
    assert failed(found)[0][:2] == ("reflect", "Short") and found.reliable.all() and error.max() < 2e-3


def test_two_reflects_check_each_other_behind_any_launches(tmp_path):
    kit, other = (
        replace(KIT, opens=Open("Open")),
        {"Open": BOARD.measure(BOARD.one_ports(1 / (BOARD.jw * 30e-15)))},
    )
    assert run(tmp_path, other, kit=kit)[0].intervals["dut"][BOARD.f > 2e9].max() < 0.003
    moved = {"Short": BOARD.measure(BOARD.one_ports(BOARD.short, moved=(0, -0.5e-3)))}
    found, error = run(tmp_path, other | moved, kit=kit)
    assert failed(found) == [("reflect", "Short", None)] and is_covered(found, error / 1.05)


@pytest.mark.parametrize("line", [0, 1, 2])
def test_a_resonance_is_named_and_kept_out_of_the_device_and_the_fit(line, tmp_path):
    run(tmp_path)
    sound = compare(KIT, tmp_path, settings=CIRCUIT).document["substrate"]
    notched = BOARD.measure(BOARD.line(BOARD.offsets[line], BOARD.notch(BOARD.f[36], quality=40)))
    found, error = run(tmp_path, {f"L{line}": notched})
    assert (
        failed(found) == [("resonance", f"L{line}", None)]
        and f"{BOARD.f[36] / 1e9:.3g} GHz" in found.reasons[0]
    )
    assert found.reliable[36] == (line != 0) and is_covered(found, error)
    judged = compare(KIT, tmp_path, settings=CIRCUIT)
    assert not judged.passed
    if line:
        assert judged.document["substrate"]["er"] == pytest.approx(sound["er"], rel=0.005)
        assert judged.document["substrate"]["tand"] == pytest.approx(sound["tand"], rel=0.08)


def test_the_other_lines_still_show_their_scatter_where_one_is_left_out():
    # This kit's notch is so wide that its line is left out at all but the lowest points.
    board = random_board(10743)
    networks = board.standards()
    solution = board.solve(networks, plant(board, networks, "notch"))
    assert solution.sensitivity.used.all(axis=0).mean() < 0.2
    assert solution.uncertainty.scatter.reflection[-1] > board.scatter * board.f[-1] / 1e9


def test_a_resonance_outside_the_kit_s_band_is_only_a_remark(tmp_path):
    notched = BOARD.measure(BOARD.line(BOARD.offsets[2], BOARD.notch(5.5e9, quality=40)))
    found, _ = run(tmp_path, {"L2": notched}, kit=replace(KIT, band=(0.05e9, 4e9), design_frequency=2e9))
    assert found.passed and "resonance" in found.warnings[0] and "outside the kit's band" in found.warnings[1]


def test_negative_loss_has_an_interval_that_covers_zero(cli, tmp_path):
    BOARD.write(
        tmp_path, {"a": BOARD.measure(BOARD.line(0), (6.0, 0)), "b": BOARD.measure(BOARD.line(0.014))}
    )
    outcome = cli("extract", "--line", "a.s2p:30", "--line", "b.s2p:44", "--eps-guess", 3.3, "--json")
    line = outcome.json["line"]
    alpha, interval = (
        np.array(each["alpha_db_per_cm"])[line["reliable"]] for each in (line, line["uncertainty"])
    )
    assert alpha.max() < 0 and (alpha + interval >= 0).all() and "negative loss" in outcome.err


def test_a_reciprocal_device_with_gain_is_unreliable_there_and_an_amplifier_is_not(tmp_path):
    def resonant(inside):
        return BOARD.measure(inside, (40 / (1 + 20j * (BOARD.f / 4e9 - 4e9 / BOARD.f)), 0))

    inside = {f"L{at}": BOARD.line(each) for at, each in enumerate(BOARD.offsets)}
    inside |= {"Short": BOARD.one_ports(BOARD.short), "Load": BOARD.one_ports(BOARD.load)}
    found, error = run(tmp_path, {name: resonant(s) for name, s in inside.items()})
    assert "dut shows gain" in found.warnings[0] and not found.reliable[np.abs(BOARD.f - 4e9) < 0.1e9].any()
    assert found.passed and found.reliable[0] and is_covered(found, error)
    options = BOARD.write(tmp_path, BOARD.standards() | {"amp": BOARD.measure(BOARD.amplifier())})
    assert calibrate_files(devices=tmp_path / "amp.s2p", **options).reliable.all()


def test_compare_passes_on_part_of_the_band_only_if_that_was_asked_for(cli, tmp_path):
    BOARD.write(tmp_path / "vna", BOARD.standards())
    (tmp_path / "kit.toml").write_text(kit_to_toml(replace(KIT, design_frequency=2e9)))
    command = ("compare", "kit.toml", "vna", "--solver", "circuit")
    assert cli(*command).code == 0
    write_touchstone(skrf.Network(tmp_path / "vna/L1.s2p")[:30], tmp_path / "vna/L1.s2p")
    outcome = cli(*command)
    assert outcome.code == 1 and "not measured: 2.97 to 6 GHz" in outcome.out.splitlines()[0]
    assert (
        "L1 was not measured" in outcome.out
        and "L1 was not measured" in cli("calibrate", "kit.toml", "vna").err
    )
    assert (cli(*command, "--band", 0.05, 3).code, cli(*command, "--band", 0.05, 5).code) == (0, 1)


def test_a_planted_fault_seldom_leaves_a_device_confidently_wrong():
    trials = [trial(seed, FAULTS[seed // 2 % len(FAULTS)]) for seed in range(308)]
    assert np.mean([each.is_confidently_wrong for each in trials]) < 0.01
    assert np.mean([bool(each.error.size) for each in trials]) > 0.7


def test_a_sound_kit_seldom_raises_an_alarm():
    assert np.mean([bool(trial(seed).alarms) for seed in range(100)]) < 0.02
