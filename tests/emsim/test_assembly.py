"""Long lines, assembled, against the same lines simulated."""

from dataclasses import replace

import numpy as np
import pytest
from emsim_support import DRAFT

from striplab import InputError, Line, Settings, load_kit, simulate
from striplab.core.units import MM
from striplab.emsim.assembly import long_lines, source_lines, with_short_line
from striplab.emsim.simulation import WholePlan
from striplab.extraction.readers import read_measurement
from striplab.kits import builtin_kits, parse_kit, plan_kit

# Copper that loses as much as the board, so that an error in either shows.
KIT = """
format = 1
name = "long"
design_frequency = "2 GHz"
band = ["0.3 GHz", "4 GHz"]
line = [{name = "L0", length = "22 mm"}, {name = "L1", length = "36 mm"}, {name = "L2", length = "112 mm"}]
substrate = {er = 4.3, tand = 0.02, height = "0.8 mm", copper = "35 um", conductivity = 1e6}
"""
EVERY_LINE = replace(DRAFT, assemble=False)


def kit():
    return parse_kit(KIT, "long")


def without_the_short_line():
    return replace(kit(), lines=kit().lines[::2])


@pytest.mark.openems
@pytest.mark.parametrize("made", [kit, without_the_short_line])
def test_an_assembled_line_is_the_simulated_one(made):
    reference = simulate(kit(), settings=EVERY_LINE, only="L2")
    ours = simulate(made(), settings=DRAFT, only="L2")
    assert (ours.assembled, reference.assembled, list(ours.networks)) == (("L2",), (), ["L2"])
    assert not ours.failed_checks
    a, b = ours.networks["L2"].s, reference.networks["L2"].s
    assert np.abs(20 * np.log10(np.abs(a / b)[:, 1, 0])).max() < 0.1
    assert np.abs(a - b).max() < 0.01


@pytest.mark.openems
def test_the_result_and_the_files_say_what_was_assembled(cli, tmp_path):
    (tmp_path / "kit.toml").write_text(KIT)
    outcome = cli("verify", "kit.toml", "--quality", "draft", "--out", "out")
    assert "L2 was assembled from the simulated launch" in outcome.out
    assert "L2 was assembled from the simulated launch" in (tmp_path / "out/report.html").read_text()
    said = {path.stem: "Assembled" in path.read_text() for path in tmp_path.glob("out/sparams/*")}
    assert said == {"L0": False, "L1": False, "L2": True}
    assert read_measurement(tmp_path / "out/sparams/L2.s2p").network.f[0] == 0.3e9
    assert cli("simulate", "kit.toml", "--quality", "draft", "--json").json["assembled"] == ["L2"]


@pytest.mark.openems
@pytest.mark.parametrize("limit", ["assembly.MISFIT_ALLOWED", "resonators._MOST_DETUNING"])
def test_a_line_whose_assembly_is_in_doubt_is_simulated(monkeypatch, limit):
    monkeypatch.setattr(f"striplab.emsim.{limit}", 1e-9)
    ours, reference = (simulate(kit(), settings=each, only="L2") for each in (DRAFT, EVERY_LINE))
    assert ours.assembled == ()
    assert np.array_equal(ours.networks["L2"].s, reference.networks["L2"].s)


def test_only_long_lines_of_the_thrus_width_are_assembled():
    assert long_lines(kit(), DRAFT) == ["L2"]
    assert long_lines(kit(), replace(DRAFT, whole=True)) == []
    as_built = replace(kit(), lines=(*kit().lines[:2], Line("L2", 112 * MM, width=3 * MM)))
    assert long_lines(as_built, DRAFT) == []
    assert not any(long_lines(load_kit(name), DRAFT) for name in builtin_kits())


def test_a_short_line_is_added_only_where_there_is_none():
    assert with_short_line(kit()) == kit()
    clash = replace(kit(), lines=(kit().lines[0], Line("Short line", 112 * MM)))
    assert source_lines(with_short_line(clash)) == ["L0", "short line_2"]


def test_a_lines_length_no_longer_sets_the_cost():
    def cost(low, **options):
        planned = plan_kit("fr4", (low, 12e9), overrides={"height": "0.21 mm"}, process="etch").kit
        return sum(job.cost.seconds for job in WholePlan.of(planned, Settings("draft", **options)).jobs)

    assert cost(0.1e9) < 2 * cost(1.5e9)


def test_a_line_too_long_to_simulate_can_be_assembled():
    endless = replace(kit(), lines=(*kit().lines[:2], Line("L2", 9.0)))
    assert WholePlan.of(endless, Settings("fine"), ["L2"]).assembly.lines == ("L2",)
    with pytest.raises(InputError, match="L2 would take"):
        WholePlan.of(endless, Settings("fine", assemble=False), ["L2"])
