"""Mask, finish, recess and coplanar grounds in 3D, against the line models and a measurement."""

import subprocess
from dataclasses import replace

import numpy as np
import pytest
from emsim_support import DRAFT
from line_support import MILLED_BOARD, MILLED_DB_PER_CM, MILLED_EPS_EFF, MILLED_GHZ
from stackup_support import CPWG, shop_kit

from striplab import Line, Process, Settings, load_kit, read_measurement, simulate, verify
from striplab.core.units import C0, DB_PER_CM, GHZ, MM
from striplab.emsim.plan import plan_runs
from striplab.kits import KitLine, as_drawn, vary_kit

pytestmark = pytest.mark.openems


def bare_line(kit, settings=DRAFT):
    """Return the frequencies, Z as voltage over current, and γ of the thru's strip."""
    simulation = simulate(kit, settings=settings, bare=True, only="L0")
    assert not simulation.failed_checks
    network = simulation.networks["L0"]
    s11, s21 = network.s[:, :, 0].T
    even, odd = ((1 + each) / (1 - each) for each in (s11 + s21, s11 - s21))
    z0 = np.sqrt(even * odd)
    growth = (z0 + odd) / (z0 - odd)
    return (
        network.f,
        50 * z0.real,
        (np.log(np.abs(growth)) + 1j * np.unwrap(np.angle(growth))) / kit.lines[0].length,
    )


def milled_cpwg():
    lines, section = (
        (Line("L0", 16 * MM), Line("L1", 30 * MM)),
        KitLine("cpwg", 0.5 * MM, via_offset=0.55 * MM),
    )
    kit = replace(
        load_kit("fr4"), substrate=MILLED_BOARD, band=(0.5e9, 10e9), lines=lines, duts=(), shorts=()
    )
    return replace(kit, cross_section=section, line_width=1.7 * MM, process=Process("etch"))


@pytest.mark.parametrize("section", ["", CPWG])
@pytest.mark.parametrize("surface", ['mask = "covered"', 'tand = 0.001\nroughness = "1.5 um"'])
def test_a_bare_strip_is_the_line_models(surface, section):
    kit = shop_kit(surface, section)
    f, z0, gamma = bare_line(kit)
    line = kit.analyse(frequency=f)
    # Near its half wave a strip does not show its impedance.
    assert z0[f < 8 * GHZ] == pytest.approx(line.z0[f < 8 * GHZ], rel=0.01)
    assert gamma.imag == pytest.approx(line.beta, rel=0.007)
    assert gamma.real == pytest.approx(line.alpha, rel=0.15)


def test_a_measured_cpwg_is_predicted_in_3d():
    f, _, gamma = bare_line(milled_cpwg())
    at = np.array(MILLED_GHZ) * GHZ
    assert np.interp(at, f, (gamma.imag * C0 / (2 * np.pi * f)) ** 2) == pytest.approx(
        MILLED_EPS_EFF, rel=0.015
    )
    assert np.interp(at, f, gamma.real * DB_PER_CM) == pytest.approx(MILLED_DB_PER_CM, rel=0.15)


def test_a_recess_raises_the_simulated_impedance():
    etched = as_drawn(vary_kit("ro4350b", "process.method", "etch"))
    milled = replace(etched, process=Process(cut_depth=0.05 * MM))
    assert bare_line(milled)[1][20] / bare_line(etched)[1][20] == pytest.approx(1.023, abs=0.004)


def test_no_cell_is_as_thin_as_the_mask_or_the_copper():
    model = plan_runs(shop_kit('mask = "covered"', CPWG), Settings(), only=["R35"])[0].model
    assert min(np.diff(lines).min() for lines in model.lines) > 0.035


def test_a_cpwg_kit_on_four_layers_passes_joined_from_its_pieces(tmp_path):
    kit = shop_kit(more=CPWG)
    kit = replace(kit, lines=(*kit.lines, Line("L2", 45 * MM)), duts=kit.duts[:1])
    result = verify(kit, tmp_path, settings=DRAFT)
    assert (result.passed, result.document["simulation"]["joined"]) == (True, True)
    assert result["R35"].impedance == pytest.approx(35, rel=0.01)
    assert result.gamma.real == pytest.approx(kit.analyse(frequency=result.frequency.f).alpha, rel=0.15)
    assert np.abs(result.networks["CC"].s[:, 0, 0]).min() > 0.9
    assert 'id="cross-section"' in (tmp_path / "report.html").read_text()


@pytest.mark.program("python3-openems")
def test_the_standalone_script_has_the_rough_copper(tmp_path):
    kit = replace(milled_cpwg(), substrate=replace(MILLED_BOARD, conductivity=1e6, roughness=10e-6))
    ours = simulate(kit, tmp_path, settings=DRAFT, bare=True, only="L0").networks["L0"]
    subprocess.run(
        ["/usr/bin/python3", "-I", tmp_path / "models/L0.py", tmp_path / "run"],
        capture_output=True,
        check=True,
    )
    theirs = read_measurement(tmp_path / "run/result.s2p").network
    assert np.abs(theirs.interpolate(ours.frequency).s - ours.s).max() < 0.005
