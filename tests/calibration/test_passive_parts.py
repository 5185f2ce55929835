"""A part's C or L, ESR, Q and self-resonance, from lumped parts behind launches that scatter."""

import csv

import numpy as np
import pytest
import skrf
from calibration_support import Board
from extraction_support import matrix

from striplab import Result, calibrate_files
from striplab.report import render_report

F = np.linspace(0.4e9, 5e9, 93)
JW = 2j * np.pi * F
CAPACITOR = 0.2 + JW * 0.4e-9 + 1 / (JW * 10e-12)


def mounted(impedance, mount):
    if mount == "one-port":
        return ((impedance - 50) / (impedance + 50))[:, None, None]
    return skrf.network.a2s(
        matrix(1, impedance, 0, 1) if mount == "series" else matrix(1, 0, 1 / impedance, 1)
    )


def calibrated(tmp_path, devices, out=None, seed=0, scatter=0.001, **options):
    board = Board(F, offsets=(0, 0.009, 0.031), scatter=scatter, noise=scatter / 20, seed=seed)
    networks = {name: each for name, each in board.standards().items() if name != "Load"}
    standards = board.write(tmp_path, networks | {name: board.measure(s) for name, s in devices.items()})
    paths = [tmp_path / f"{name}.s{s.shape[1]}p" for name, s in devices.items()]
    return calibrate_files(devices=paths, out=out, eps_guess=3.3, **standards, **options)


def holds(estimate, truth):
    return estimate.low <= truth <= estimate.high


@pytest.mark.parametrize("seed", range(3))
def test_a_capacitor_comes_back_on_every_mount(tmp_path, seed):
    mounts = ("series", "shunt", "one-port")
    found = calibrated(tmp_path, {mount: mounted(CAPACITOR, mount) for mount in mounts}, seed=seed)
    for mount in mounts:
        part = found.parts[mount]
        assert (part.mount, part.kind) == (mount, "capacitor")
        assert part.capacitance.value == pytest.approx(10e-12, rel=0.02) and holds(part.capacitance, 10e-12)
        assert (
            holds(part.esr, 0.2) and holds(part.inductance, 0.4e-9) and holds(part.self_resonance, 2.5165e9)
        )
        assert holds(part.q, abs(np.interp(part.q_frequency, F, CAPACITOR.imag)) / 0.2)
    # Near its resonance a part in shunt passes little, and so does every error of the launches.
    assert found.parts["shunt"].esr.high < 0.3 < found.parts["series"].esr.high


def test_an_inductor_has_its_parallel_resonance(tmp_path):
    coil = 1 / (1 / (1.5 + JW * 10e-9) + JW * 0.15e-12)
    part = calibrated(tmp_path, {"coil": mounted(coil, "series")}).parts["coil"]
    assert part.kind == "inductor" and part.inductance.value == pytest.approx(10e-9, rel=0.02)
    assert holds(part.capacitance, 0.15e-12) and holds(part.self_resonance, 4.109e9)


def test_an_esr_that_reads_negative_is_only_ever_a_bound(tmp_path):
    out, gaining = tmp_path / "out", mounted(CAPACITOR - 0.25, "series")
    part = calibrated(tmp_path, {"C": gaining}, out, scatter=0.0003).parts["C"]
    assert part.impedance.real[part.reliable].min() < 0 and part.esr.value is None and part.esr.low == 0
    with (out / "impedance/C.csv").open() as table:
        rows = list(csv.DictReader(table))
    assert not any(row[key].startswith("-") for row in rows for key in row if key.startswith(("esr", "q")))
    result = Result.load(out)
    assert all(each is None or each > 0 for each in result.document["devices"][0]["part"]["esr_curve_ohm"])
    assert f"under {part.esr.high:.2g} Ω" in render_report(result)


def test_what_is_no_single_impedance_is_not_read_as_one_unless_told(tmp_path):
    board = Board(F)
    devices = {"amplifier": board.amplifier(), "line": board.line(0.01), "filter": board.filter()}
    assert not calibrated(tmp_path, devices).parts
    told = calibrated(tmp_path, {"resistor": mounted(100 + 0 * JW, "series")}, mount="series").parts[
        "resistor"
    ]
    assert told.kind == "other" and np.abs(told.impedance - 100)[told.reliable].max() < 3
    assert not calibrated(tmp_path, {"C": mounted(CAPACITOR, "shunt")}, mount="none").parts


def test_a_capacitor_that_is_nearly_a_thru_over_most_of_the_sweep_is_still_found(tmp_path):
    part = calibrated(tmp_path, {"C": mounted(CAPACITOR, "series")}, scatter=0.02).parts["C"]
    assert part.mount == "series" and holds(part.capacitance, 10e-12)
