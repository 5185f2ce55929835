"""Coplanar lines, stripline, dispersion and copper against exact values, other solvers and measurements."""

import math
from dataclasses import replace

import numpy as np
import pytest
import skrf
from line_support import (
    ASTRA_GHZ,
    MILLED_BOARD,
    MILLED_DB_PER_CM,
    MILLED_EPS_EFF,
    MILLED_GHZ,
    POLAR,
    astra,
    polar_impedance,
)
from scipy.special import ellipk

from striplab.core.units import DB_PER_CM, DB_PER_NEPER, ETA0, GHZ, MM
from striplab.kits import load_stackup
from striplab.synthesis import (
    Copper,
    Cpw,
    Cpwg,
    Dielectric,
    Fence,
    Mask,
    Microstrip,
    Stackup,
    Stripline,
    Substrate,
)
from striplab.synthesis.lines.many_boards import nominal_values, on_many_boards
from striplab.synthesis.surface import plated_impedance, plating, rough_impedance

JLC = Substrate(4.4, 0.02, 0.2104 * MM, 35e-6).stackup
AIR = Substrate(1, 0, MM, 0)


@pytest.mark.parametrize("row", POLAR)
def test_polars_values(row):
    assert polar_impedance(*row[:-1]) == pytest.approx(row[-1], rel=0.01)


@pytest.mark.parametrize("width", [0.2, 1.5, 6])
def test_the_exact_stripline_and_cpw(width):
    m = 1 / math.cosh(math.pi * width / 4) ** 2
    found = Stripline(AIR, [Dielectric(MM, 1, 0)]).analyse(width * MM, 0).z0
    assert found == pytest.approx(ETA0 / 4 * ellipk(m) / ellipk(1 - m), rel=2e-3)
    m = (width / (width + 0.6)) ** 2
    assert Cpw(AIR, 0.3 * MM).analyse(width * MM, 0).z0 == pytest.approx(
        ETA0 / 4 * ellipk(1 - m) / ellipk(m), rel=2e-3
    )


@pytest.mark.parametrize(
    ("board", "values"), [(JLC, (52.6, 2.868)), (JLC.covered_by(Mask(30e-6, on_copper=15e-6)), (50.0, 3.18))]
)
def test_cpwg_by_the_finite_elements_of_yapnr(board, values):
    line = Cpwg(board, 0.2 * MM).analyse(0.291 * MM, GHZ)
    assert (line.static_z0, line.static_eps_eff) == pytest.approx(values, rel=0.01)


def test_stripline_by_hfss():
    below = Substrate(4.1, 0.02, 0.2 * MM, 35e-6)
    line = Stripline(below, [Dielectric(0.235 * MM, 4.1, 0.02)]).analyse(0.15 * MM, GHZ)
    assert line.z0 == pytest.approx(50.2, rel=0.01)
    assert DB_PER_NEPER * np.array([line.alpha_dielectric, line.alpha_conductor]) == pytest.approx(
        [3.685, 3.1], rel=0.1
    )


def test_the_mode_solver_gives_kirschning_and_jansens_dispersion():
    half, foil, band = Dielectric(0.8 * MM, 4.3, 0), Copper(35e-6), np.array([1, 5, 10, 15]) * GHZ
    solved = Microstrip(Stackup((foil, half, half, foil))).analyse(3.2 * MM, band)
    formula = Microstrip(Substrate(4.3, 0, 1.6 * MM, 35e-6)).analyse(3.2 * MM, band)
    assert solved.eps_eff[-1] > 1.1 * solved.static_eps_eff[-1]
    # The formulas claim 0.6 % in eps_eff and 1 % in impedance.
    assert solved.eps_eff == pytest.approx(formula.eps_eff, rel=0.006)
    assert solved.z0 == pytest.approx(formula.z0, rel=0.01)


def test_a_measured_cpwg_is_predicted():
    line = Cpwg(MILLED_BOARD, 0.5 * MM).analyse(1.7 * MM, np.array(MILLED_GHZ) * GHZ)
    assert line.eps_eff == pytest.approx(MILLED_EPS_EFF, rel=0.015)
    assert line.alpha * DB_PER_CM == pytest.approx(MILLED_DB_PER_CM, rel=0.15)


@pytest.mark.measured
@pytest.mark.parametrize("finish", ["none", "enig"])
def test_the_loss_of_a_measured_thin_line(measured, finish):
    line, width, (f, eps_eff, loss) = astra(measured, finish)
    at = np.array(ASTRA_GHZ) * GHZ
    found = line.analyse(width, at)
    assert found.alpha * DB_PER_CM == pytest.approx(np.interp(at, f, loss), rel=0.2)
    # The plated board is 2 % slower than the model: see docs/reference/line-models.md.
    assert finish == "enig" or found.eps_eff == pytest.approx(np.interp(at, f, eps_eff), rel=0.015)


@pytest.mark.parametrize("seed", range(4))
def test_the_closed_forms_copper_and_recess_are_the_field_solvers(seed):
    er, copper, u, recess = np.random.default_rng(seed).uniform([2.2, 0.01, 0.5, 0.01], [10, 0.3, 5, 0.05])
    board = Substrate(er, 0.01, 0.2 * MM, copper * 0.2 * MM, roughness=1e-6).stackup.varied(finish="enig")
    (closed, cut), (field, cut_field) = (
        [
            Microstrip(each, model).analyse(u * 0.2 * MM, 10 * GHZ)
            for each in (board, board.varied(recess=recess * 0.2 * MM))
        ]
        for model in ("hammerstad-jensen", "field")
    )
    assert (closed.alpha_conductor, closed.alpha_roughness) == pytest.approx(
        (field.alpha_conductor, field.alpha_roughness), rel=0.03
    )
    assert cut.z0 / closed.z0 == pytest.approx(cut_field.z0 / field.z0, rel=0.003)


@pytest.mark.parametrize("finish", ["none", "silver", "hasl", "enig"])
def test_the_surface_impedance_is_causal(finish):
    """Kramers and Kronig: the inductance that is lost between two frequencies follows from the resistance."""
    board, f = JLC.varied(finish=finish, roughness=2e-6), np.geomspace(1e2, 1e17, 30_000)
    z = rough_impedance(board.signal, f) + plated_impedance(board.signal, plating(board), f)
    for index in np.searchsorted(f, [1e9, 2e10]):
        others = np.delete(np.arange(f.size), index)
        slope = (z.real[others] - z.real[index]) / (f[others] ** 2 - f[index] ** 2)
        assert 2 * f[index] / np.pi * np.trapezoid(slope, f[others]) == pytest.approx(z.imag[index], rel=0.01)


def test_each_copper_has_its_own_roughness():
    smooth, rough, core = Copper(35e-6), Copper(35e-6, roughness=1e-6), JLC.dielectric
    strip, ground, both = (
        Microstrip(Stackup((top, core, bottom))).analyse(0.35 * MM, 10 * GHZ).alpha_roughness
        for top, bottom in ((rough, smooth), (smooth, rough), (rough, rough))
    )
    assert 0 < ground < strip
    assert strip + ground == pytest.approx(both, rel=0.01)


def test_mask_keeps_the_finish_off_the_lines():
    covered = JLC.covered_by(Mask(20e-6))
    alpha = [
        Microstrip(each.varied(finish=finish)).analyse(0.35 * MM, 10 * GHZ).alpha_conductor
        for each in (JLC, covered)
        for finish in ("none", "enig")
    ]
    assert alpha[1] > 2 * alpha[0]
    assert alpha[2] == alpha[3]


def test_an_over_etch_narrows_the_strip_and_widens_the_gap():
    etched = Cpwg(JLC.varied(over_etch=10e-6), 0.2 * MM).analyse(0.3 * MM, 0)
    assert etched.z0 == pytest.approx(
        Cpwg(JLC, 0.22 * MM, Fence(offset=0.39 * MM)).analyse(0.28 * MM, 0).z0, rel=1e-4
    )


def test_a_line_is_a_medium_of_scikit_rf():
    line, band = Cpwg(JLC, 0.2 * MM), skrf.Frequency(1, 12, 12, "GHz")
    width = line.width_for(50, 5 * GHZ)
    network, found = line.medium(width, band).line(30, "mm"), line.analyse(width, band.f)
    assert found.z0[4] == pytest.approx(50)
    assert network.s[:, 1, 0] == pytest.approx(np.exp(-found.gamma * 30 * MM), abs=2e-3)


def test_many_boards_at_once_are_each_of_them_alone():
    line, rng = Microstrip(load_stackup("jlc04161h-7628")), np.random.default_rng(0)
    boards = {key: value * rng.uniform(0.93, 1.07, 2) for key, value in nominal_values(line).items()}
    together = on_many_boards(line, boards)(0.36 * MM, 5 * GHZ)
    for trial in range(2):
        alone = line.varied(**{key: float(values[trial]) for key, values in boards.items()}).analyse(
            0.36 * MM, 5 * GHZ
        )
        assert (together.z0[trial], together.beta[trial]) == pytest.approx((alone.z0, alone.beta), rel=1e-3)


@pytest.mark.parametrize(
    ("line", "ghz", "phrase"),
    [
        (Cpwg(JLC, 0.2 * MM, Fence(offset=3 * MM)), 11, "fences guide a wave of their own above 10.8 GHz"),
        (Cpwg(JLC, 0.2 * MM, Fence(pitch=4 * MM)), 11, "fence leaks above 8.93 GHz"),
        (Cpw(Substrate(9.8, 0, 0.635 * MM, 5e-6), 0.05 * MM), 90, "TM surface wave"),
        (Cpw(Substrate(9.8, 0, 0.635 * MM, 5e-6), 0.05 * MM), 90, "dispersion is extrapolated"),
        (Stripline(replace(AIR, copper=35e-6), [Dielectric(MM, 1, 0)]), 80, "half a wave apart at 74.9 GHz"),
    ],
)
def test_a_higher_mode_is_warned_of(line, ghz, phrase):
    assert phrase in " ".join(line.warnings(0.3 * MM, ghz * GHZ))
    assert line.warnings(0.3 * MM, 5 * GHZ) == ()
