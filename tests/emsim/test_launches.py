"""Launches in 3D, against a measured board, another solver, and their own cross-sections."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import skrf
from layout_support import planned

from striplab import Settings, load_kit, simulate
from striplab.emsim.geometry import board, grounds
from striplab.emsim.plan import plan_runs
from striplab.kits import design_warnings, vary_kit

DRAFT = Settings("draft")


def metal_at(model, point):
    solids = (box for part in model.parts if part.material is None for box in part.boxes)
    return any(
        all(low <= at <= high for low, at, high in zip(box.low, point, box.high, strict=True))
        for box in solids
    )


def test_the_model_has_the_solder_that_the_note_asks_for_and_a_true_cut_out():
    kit = planned("jlc04161h-7628", 12e9)
    model, top = plan_runs(kit, DRAFT, only=["L0"])[0].model, 0.2104
    bead, fillet, pulled_back, cut_out = (
        (0.2, 0.5, -1.35),
        (0.2, 3, top + 0.05),
        (0.15, 3, -0.5),
        (1, 0.1, -0.5),
    )
    assert [metal_at(model, each) for each in (bead, fillet, pulled_back, cut_out)] == [
        True,
        True,
        False,
        False,
    ]
    (ground,) = (part for part in model.parts if part.name == "ground")
    on_axis = min(box.low[0] for box in ground.boxes if box.low[1] < 0)
    assert on_axis == pytest.approx(kit.launch.cutout_length * 1e3, abs=0.08)
    wide = plan_runs(vary_kit(kit, "launch.solder_width", "1 mm"), DRAFT, only=["L0"])[0].model
    assert metal_at(wide, (1, 0.38, top + 0.03)) and not metal_at(model, (1, 0.38, top + 0.03))


def test_a_clamp_has_a_plate_and_no_fillet():
    model = plan_runs(planned("ro4350b", 40e9, height=0.254e-3), DRAFT, only=["L0"])[0].model
    assert (
        metal_at(model, (3, 0.1, -1))
        and metal_at(model, (3, 3, 1.5))
        and not metal_at(model, (0.03, 1.1, 0.3))
    )


@pytest.mark.openems
def test_a_planned_four_layer_launch_has_15_db_and_the_circuit_foresees_it():
    kit = planned("jlc04161h-7628", 12e9)
    kit = replace(kit, lines=(replace(kit.lines[0], length=0.012), kit.lines[1]), duts=(), shorts=())
    solved, circuit = (
        simulate(kit, settings=each, only=["L0"]) for each in (DRAFT, Settings(solver="circuit"))
    )
    assert not solved.failed_checks and solved.networks["L0"].s_db[:, 0, 0].max() < -15
    assert np.abs(solved.networks["L0"].s[:, 0, 0] - circuit.networks["L0"].s[:, 0, 0]).max() < 0.08


@pytest.mark.openems
def test_the_drawn_vias_shut_the_grounds_as_the_model_s_wall_does(monkeypatch):
    kit = planned("ro4350b", 20e9)
    wall = simulate(kit, settings=DRAFT, only=["L0"]).networks["L0"]
    for module in (board, grounds):
        monkeypatch.setattr(module, "has_wall", lambda kit: False)
    posts = simulate(kit, settings=DRAFT, only=["L0"]).networks["L0"]
    # A pour that is open at its end resonates, by 0.03 to 0.05.
    assert 0 < np.abs(wall.s_mag - posts.s_mag).max() < 0.015


def test_a_fence_that_would_leak_in_the_band_gets_smaller_vias_or_a_warning():
    assert not design_warnings(planned("ro3003", 50e9, height=0.254e-3, process="etch"))
    assert "leak above 23.1 GHz" in " ".join(design_warnings(planned("alumina", 26e9)))
    assert "leak" not in " ".join(design_warnings(planned("alumina", 20e9)))


@pytest.mark.openems
@pytest.mark.measured
def test_the_measured_six_layer_board_has_its_insertion_loss_within_half_a_db(measured):
    kit = load_kit(Path(__file__).parents[2] / "benchmarks/six-layer-launch.toml")
    ours = simulate(kit, settings=DRAFT, only=["board"]).networks["board"]
    theirs = skrf.Network(next((measured / "six-layer-launch").glob("*_meas.s2p"))).interpolate(
        ours.frequency
    )
    assert np.abs(ours.s_db[:, 1, 0] - theirs.s_db[:, 1, 0]).max() < 0.5
