import math
import re
from itertools import combinations

import numpy as np
import pytest
import skrf
from skrf.calibration import TUGMultilineTRL
from skrf.media import DefinedGammaZ0, MLine

from striplab.core.errors import InputError
from striplab.kits import design_kit, design_warnings, load_kit, plan_kit
from striplab.kits.planning.line_lengths import GOLOMB_RULERS
from striplab.synthesis.conditioning import eigenvalue_and_margin


def skrf_beta(kit, width, frequency):
    board = kit.substrate
    grid = skrf.Frequency.from_f(np.atleast_1d(frequency), unit="Hz")
    line = MLine(grid, w=width, h=board.height, t=board.copper, ep_r=board.er, tand=board.tand, rho=1.7e-8,
                 rough=0, f_epr_tand=board.measured_at)  # fmt: skip
    return line.gamma.imag


def test_conditioning_agrees_with_a_scikit_rf_calibration():
    if not hasattr(TUGMultilineTRL, "effective_phase_deg"):
        pytest.skip("this scikit-rf has no effective phase")
    grid = skrf.Frequency(1, 9, 9, "GHz")
    beta = 2 * np.pi * grid.f * 1.8 / skrf.constants.c
    medium, lengths = DefinedGammaZ0(grid, gamma=1j * beta), [0, 0.004, 0.011, 0.027]
    calibration = TUGMultilineTRL(
        [medium.line(length, "m") for length in lengths], lengths, er_est=1.8**2,
        reflect_meas=[medium.short(nports=2)], reflect_est=[-1],
        switch_terms=(medium.match(), medium.match()),
    )  # fmt: skip
    eigenvalue, margin = eigenvalue_and_margin(np.outer(lengths, beta))
    assert eigenvalue == pytest.approx(calibration.lambd)
    assert np.degrees(margin) == pytest.approx(calibration.effective_phase_deg)


def test_the_rulers_are_golomb_rulers():
    for count, ruler in GOLOMB_RULERS.items():
        assert len({far - near for near, far in combinations(ruler, 2)}) == math.comb(count, 2)


@pytest.mark.parametrize(
    ("substrate", "band", "lines"),
    [
        ("fr4", (0.5e9, 10e9), None),
        ("ro4350b", (1e9, 20e9), None),
        ("alumina", (2e9, 26e9), None),
        ("fr4", (0.5e9, 10e9), 5),
        ("rt5880", (1e9, 4e9), None),
        ("ro3003", (24e9, 26e9), 4),
    ],
)
def test_a_planned_kit_is_well_conditioned(substrate, band, lines):
    kit = plan_kit(substrate, band, lines=lines).kit
    standards = {standard.name: standard for standard in design_kit(kit)}
    beta = skrf_beta(kit, standards["L0"].width, np.linspace(*band, 3000))
    lengths = np.array([line.length for line in kit.lines])
    ruler = np.array(GOLOMB_RULERS[len(lengths)])
    planned = np.min(eigenvalue_and_margin(np.outer(lengths, beta)), axis=1)
    golomb = np.min(eigenvalue_and_margin(np.outer(ruler * np.ptp(lengths) / ruler[-1], beta)), axis=1)
    assert len(lengths) == (lines or len(lengths))
    assert np.degrees(planned[1]) >= 20
    assert all(planned >= golomb * (1 - 1e-9))
    for dut in kit.duts:
        phase = skrf_beta(kit, standards[dut.name].width, kit.design_frequency)[0] * dut.length
        assert abs(math.sin(phase)) > 0.85
    # Thin-film rules space the vias of 0.635 mm alumina too widely for 26 GHz.
    assert ["leak" in each for each in design_warnings(kit)] == [True] * (substrate == "alumina")


def test_a_second_dut_length_is_planned_only_where_the_band_holds_a_half_wave():
    names = [
        [dut.name for dut in plan_kit("fr4", (2e9, top), impedances=[75]).kit.duts] for top in (4e9, 10e9)
    ]
    assert names == [["R75"], ["R75", "R75-B"]]


@pytest.mark.parametrize(
    ("request_", "remedy", "mended"),
    [
        ({"lines": 2}, r"Use (\d) lines", lambda n: {"lines": int(n)}),
        ({"board": (0.075, 0.2)}, r"board (\d+) mm long", lambda mm: {"board": (float(mm) / 1e3, 0.2)}),
        ({"board": (0.075, 0.2)}, r"start the band at (\S+) GHz", lambda f: {"band": (float(f) * 1e9, 10e9)}),
        (
            {"band": (1e9, 26e9)},
            r"about (\S+) mm",
            lambda mm: {"overrides": {"height": float(mm) / 1e3}},
        ),
        ({"impedances": [200]}, r"reaches (\d+) ohm", lambda ohm: {"impedances": [float(ohm)]}),
        (
            {"connector": "johnson-142-0701-881", "overrides": {"height": 1.5e-3}},
            r"Use (\S+)",
            lambda n: {"connector": n},
        ),
    ],
)
def test_a_refusal_names_a_remedy_that_works(request_, remedy, mended):
    arguments = {"band": (0.5e9, 10e9), **request_}
    with pytest.raises(InputError, match=remedy) as caught:
        plan_kit("fr4", **arguments)
    change = mended(re.search(remedy, str(caught.value))[1])
    assert math.degrees(plan_kit("fr4", **arguments | change).margin) >= 20


def test_new_writes_a_kit_and_replaces_a_file_only_when_forced(cli, tmp_path):
    request = ("new", "mi kit.toml", "--substrate", "ro4003c", "--band", "800MHz", "6", "--height", "32mil")
    assert cli(*request, "--dut", "30", "--process", "etch", "--json").json["least_phase_margin_deg"] > 20
    path = tmp_path / "mi kit.toml"
    kit = load_kit(path)
    assert (kit.name, kit.substrate.height, kit.process.method) == ("mi kit", 0.8128e-3, "etch")
    assert {dut.impedance for dut in kit.duts} == {30}
    refused = cli(*request)
    assert (refused.code, "--force" in refused.err, load_kit(path)) == (2, True, kit)
    assert cli(*request, "--force").code == 0
    assert load_kit(path) != kit


def test_new_writes_nothing_when_the_panel_does_not_fit(cli, tmp_path):
    outcome = cli("new", "k.toml", "--substrate", "fr4", "--band", "0.5", "10", "--board", "100", "60")
    assert (outcome.code, "no room" in outcome.err, list(tmp_path.iterdir())) == (2, True, [])


def test_design_prints_dimensions_and_draws_the_margin(cli, tmp_path):
    outcome = cli("design", "fr4-2012", "--json", "--out", "sheet", "--plot", "margin.svg")
    r25 = next(each for each in outcome.json["standards"] if each["name"] == "R25")
    assert (r25["kind"], r25["length_mm"], r25["delta_s_mm"]) == ("dut", 8, pytest.approx(0.4468, abs=1e-3))
    assert "R15 is hardly a line" in outcome.err
    assert (tmp_path / "sheet/phase-margin.png").read_bytes().startswith(b"\x89PNG")
    assert "<svg" in (tmp_path / "margin.svg").read_text(encoding="utf-8")
    assert "Usable band" in cli("design", "fr4").out
    assert cli("design", "fr4", "--plot", "kit.toml").code == 2


def test_design_draws_any_name(cli, tmp_path):
    text = cli("presets", "fr4").out.replace('"R25"', r'"_$\\bad{$\n線"').replace('"fr4"', '"$^$"')
    (tmp_path / "odd.toml").write_text(text, encoding="utf-8")
    assert cli("design", "odd.toml", "--plot", "odd.png").code == 0


def test_presets_lists_everything(cli):
    listed = {
        group: {each["name"] for each in entries} for group, entries in cli("presets", "--json").json.items()
    }
    assert listed["substrates"] == {"fr4", "ro4003c", "ro4350b", "rt5880", "ro3003", "alumina"}
    assert listed["kits"] == {"demo", "fr4", "fr4-2012", "fr4-2012-built", "fr4-2012-compensated", "ro4350b"}
    assert all(name in cli("presets").out for name in listed["connectors"])
