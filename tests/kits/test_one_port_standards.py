"""Opens, offset shorts and loads, and the kits that are planned with them."""

from dataclasses import replace

import numpy as np
import pytest

from striplab import Line, Load, Open, Settings, Short, calibrate, load_kit, simulate, verify
from striplab.emsim.circuit import circuit_networks
from striplab.kits import design_warnings, kit_to_toml, parse_kit, plan_kit
from striplab.layout import draw_kit, write_fabrication

KIT = replace(
    load_kit("fr4"),
    duts=(),
    shorts=(Short("S"), Short("far", offset=5e-3)),
    opens=Open("O"),
    loads=(Load("M"), Load("M75", 75, "0603")),
)


def test_each_reflects_as_it_should_and_survives_its_file():
    s11 = {name: each.s[:, 0, 0] for name, each in circuit_networks(KIT, [1e6, 1e9]).items()}
    assert [s11[name][0] for name in ("S", "O", "M", "M75")] == pytest.approx([-1, 1, 0, 0.2], abs=0.005)
    assert s11["far"][1] / s11["S"][1] == pytest.approx(
        np.exp(-0.01 * KIT.analyse(frequency=1e9).gamma), abs=0.03
    )
    assert parse_kit(kit_to_toml(KIT)) == KIT


def test_a_load_s_chip_lies_between_the_feed_and_a_pad_whose_vias_clear_it(tmp_path):
    load = next(each for each in draw_kit(KIT) if each.name == "M")
    chip, pad = load.resistors[0], load.strips[1]
    assert (chip.start, chip.stop, chip.ohms) == pytest.approx((13, 13.45, 50))
    assert min(via.x - via.diameter / 2 for via in load.vias if pad.contain((via.x, via.y))) > chip.stop + 0.5
    write_fabrication(KIT, tmp_path)
    assert (
        "M75: solder a 75 ohm thin-film resistor, size 0603" in (tmp_path / "fr4-fabrication.txt").read_text()
    )


def test_an_open_is_the_reflect_of_a_kit_without_a_short():
    result = verify(replace(KIT, shorts=()), settings=Settings(solver="circuit"))
    assert result.document["trl"]["reflect"]["name"] == "O"


def test_a_wide_band_fits_a_small_blank_with_a_load(cli):
    request = (
        "new",
        "kit.toml",
        "--substrate",
        "fr4",
        "--band",
        0.05,
        6,
        "--board",
        160,
        100,
        "--dut",
        "none",
    )
    assert "add a load (--load)" in " ".join(cli(*request, "--method", "trl").err.split())
    assert cli(*request, "--load").code == 0
    kit = load_kit("kit.toml")
    assert (kit.band[0], kit.duts, len(kit.loads), design_warnings(kit)) == (50e6, (), 1, [])
    assert "all below by the load" in cli("design", "kit.toml").out
    assert any("part of the band only" in each for each in design_warnings(replace(kit, loads=())))


def test_a_75_ohm_kit_has_75_ohm_lines_and_duts_to_match():
    kit = plan_kit("fr4", (1e9, 3e9), z0="75 ohm").kit
    assert kit.strips["L0"].impedance == pytest.approx(75)
    assert min(dut.impedance for dut in kit.duts) < 60 and max(dut.impedance for dut in kit.duts) > 90


@pytest.mark.openems
def test_a_simulated_load_has_its_resistance_and_calibrates_below_the_lines(tmp_path):
    lines = (Line("L0", 0.026), Line("L1", 0.038), Line("check", 0.031))
    kit = replace(KIT, band=(50e6, 6e9), lines=lines, shorts=Short("S"), opens=())
    networks = simulate(kit, tmp_path, settings=Settings("draft")).networks
    assert [networks[name].z[0, 0, 0].real for name in ("M", "M75")] == pytest.approx([50, 75], rel=0.02)
    found = calibrate(replace(kit, lines=lines[:2]), tmp_path / "sparams", tmp_path / "sparams/check.s2p")
    line = found.devices["check"]
    assert found.method.startswith("TRM") and found.reliable[line.f < 5e9].all()
    assert (
        np.abs(line.s[:, 1, 0] - np.exp(-0.005 * kit.analyse(frequency=line.f).gamma))[line.f < 5e9].max()
        < 0.02
    )
