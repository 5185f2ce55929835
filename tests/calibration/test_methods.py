"""``calibrate`` on raw data that scikit-rf builds, and on real boards against scikit-rf's own TRL."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
import skrf
from skrf.calibration import TUGMultilineTRL, terminate, unterminate

from striplab import InputError, Line, Load, Open, Short, calibrate, load_kit

F = skrf.Frequency.from_f(np.arange(1, 161) * 50e6, unit="Hz")
KIT = replace(load_kit("fr4"), duts=(), loads=(Load("M"),))
MEDIUM = skrf.media.DefinedGammaZ0(F, gamma=1.02 * KIT.analyse(frequency=F.f).gamma, z0=50)


def two_port(s11, s21, s12, s22):
    s = np.stack(np.broadcast_arrays(s11, s12, s21, s22, F.f)[:4], axis=-1).reshape(-1, 2, 2)
    return skrf.Network(frequency=F, s=s.astype(complex), z0=50)


def delayed(size, picoseconds):
    return size * np.exp(-2j * np.pi * F.f * picoseconds * 1e-12)


def one_ports(impedance):
    reflection = (impedance - 50) / (impedance + 50)
    return two_port(reflection, 0, 0, reflection)


RAW = (
    two_port(delayed(0.1, 70), delayed(0.8, 300), delayed(0.6, 340), delayed(0.15, 40)),
    two_port(delayed(0.12, 90), delayed(0.7, 260), delayed(0.9, 200), delayed(0.08, 110)),
)
LAUNCH = MEDIUM.shunt_capacitor(40e-15) ** MEDIUM.inductor(0.15e-9) ** MEDIUM.line(0.013, "m")
CALIBRATED = (LAUNCH, LAUNCH.flipped())
SWITCH = [skrf.Network(frequency=F, s=delayed(size, 150), z0=50) for size in (0.2, -0.15j)]
AMPLIFIER = two_port(delayed(0.4, 20), delayed(3, 60), delayed(0.03j, 10), delayed(-0.3, 35))
JW = 2j * np.pi * F.f


def write(folder, fixtures=RAW, *, names="L0 L1 L2 CC M", load=50 + 0 * JW, kit=KIT, spoil=None):
    """Write the standards and the amplifier, and return the options that read them."""
    inside = {line.name: MEDIUM.line(line.length - 0.026, "m") for line in kit.lines}
    inside |= {
        "CC": one_ports(JW * 1.2e-9),
        "M": one_ports(load),
        "amp": AMPLIFIER,
        "pma": AMPLIFIER.flipped(),
    }
    inside["O"] = MEDIUM.line(0.012, "m") ** one_ports(1 / (JW * 30e-15)) ** MEDIUM.line(0.012, "m")
    for name in (*names.split(), "amp", "pma"):
        network = fixtures[0] ** inside[name] ** fixtures[1]
        network = terminate(network, *SWITCH) if fixtures is RAW else network
        (spoil(network) if spoil else network).write_touchstone(folder / f"{name}.s2p", form="ri")
    for name, term in zip(("forward", "reverse"), SWITCH, strict=True):
        term.write_touchstone(folder / f"{name}.s1p", form="ri")
    return {"switch_terms": (folder / "forward.s1p", folder / "reverse.s1p")} if fixtures is RAW else {}


def miss(found, truth=AMPLIFIER):
    return np.abs(found.devices["amp"].s - truth.s)[found.reliable].max()


@pytest.mark.parametrize(
    ("method", "name"), [("trl", "multiline TRL"), ("trm", "TRM"), ("auto", "TRM up to")]
)
def test_an_amplifier_comes_back_directly_through_the_fixtures_and_by_scikit_rf(method, name, tmp_path):
    options = write(tmp_path)
    found = calibrate(KIT, tmp_path, tmp_path / "amp.s2p", tmp_path / "out", method=method, **options)
    assert found.method.startswith(name) and found.reliable.all() == (method != "trl")
    raw, first, second, written = (
        skrf.Network(tmp_path / each)
        for each in ("amp.s2p", "out/fixture-1.s2p", "out/fixture-2.s2p", "out/calibrated/amp.s2p")
    )
    for network in (
        found.devices["amp"],
        written,
        first.inv ** unterminate(raw, *SWITCH) ** second.inv,
        found.skrf.apply_cal(raw),
    ):
        assert np.abs(network.s - AMPLIFIER.s)[found.reliable].max() < 1e-8


def test_the_lines_measure_a_poor_load_so_that_no_step_appears(tmp_path):
    options = write(tmp_path, load=53 + JW * 1e-9)
    assert miss(calibrate(KIT, tmp_path, tmp_path / "amp.s2p", **options)) < 1e-8
    assert miss(calibrate(KIT, tmp_path, tmp_path / "amp.s2p", method="trm", **options)) > 0.1


def test_a_load_that_is_no_resistor_and_inductor_still_hands_over_smoothly(tmp_path):
    options = write(tmp_path, load=1 / (1 / (53 + JW * 1e-9) + JW * 0.3e-12))
    error = calibrate(KIT, tmp_path, tmp_path / "amp.s2p", **options).devices["amp"].s - AMPLIFIER.s
    assert (
        1e-3 < np.abs(error).max() < 0.05 and np.abs(np.diff(error, axis=0)).max() < 0.2 * np.abs(error).max()
    )


@pytest.mark.parametrize("method", ["trl", "trm"])
def test_an_offset_open_keeps_the_sign_of_every_reflection(method, tmp_path):
    kit = replace(KIT, shorts=(), opens=(Open("O", 0.012),))
    options = write(tmp_path, names="L0 L1 L2 O M")
    assert miss(calibrate(kit, tmp_path, tmp_path / "amp.s2p", method=method, **options)) < 1e-8


def test_a_calibrated_analyser_gives_the_launches_themselves(tmp_path):
    write(tmp_path, CALIBRATED)
    for ours, true in zip(calibrate(KIT, tmp_path).fixtures, CALIBRATED, strict=True):
        assert ours.s == pytest.approx(true.s, abs=1e-8)


def test_the_planes_move_along_the_line_and_the_impedance_is_renormalised(tmp_path):
    options = write(tmp_path) | {"devices": tmp_path / "amp.s2p"}
    longer = MEDIUM.line(0.004, "m") ** AMPLIFIER ** MEDIUM.line(0.004, "m")
    assert miss(calibrate(KIT, tmp_path, plane_offset="4 mm", **options), longer) < 1e-8
    true = skrf.Network(frequency=F, s=AMPLIFIER.s, z0=47)
    true.renormalize(50)
    assert miss(calibrate(KIT, tmp_path, line_z0="47 ohm", **options), true) < 1e-8
    # Lines 2 % slower than the kit's have about 2 % less impedance.
    fitted = calibrate(KIT, tmp_path, line_z0="fit", **options).impedance
    assert float(fitted.split()[-2]) == pytest.approx(50 / 1.02, rel=0.01)


def test_a_one_path_analyser_measures_an_amplifier_with_a_flipped_sweep(cli, tmp_path):
    def forward_only(network):
        network.s[:, :, 1] = 0
        return network

    write(tmp_path, CALIBRATED, spoil=forward_only)
    assert miss(calibrate(KIT, tmp_path, tmp_path / "amp.s2p", flipped=tmp_path / "pma.s2p")) < 1e-8
    assert "--assume-symmetric" in cli("calibrate", "fr4", ".", "amp.s2p").err
    assert "comes out wrong unless" in cli("calibrate", "fr4", ".", "amp.s2p", "--assume-symmetric").out
    assert cli("compare", "fr4", ".", "--assume-symmetric", "--solver", "circuit", "--json").json["trl"]


def test_the_thru_alone_is_split_by_2x_thru_and_the_command_says_so(cli, tmp_path):
    write(tmp_path, CALIBRATED, names="L0")
    outcome = cli("calibrate", "fr4", ".", "amp.s2p", "--out", "out", "--json")
    assert outcome.json["method"] == "IEEE 370 2x-thru" and "thru alone" in outcome.err
    assert outcome.json["files"][:3] == ["fixture-1.s2p", "fixture-2.s2p", "calibrated/amp.s2p"]
    assert np.abs(skrf.Network(tmp_path / "out/calibrated/amp.s2p").s / AMPLIFIER.s - 1)[:100].max() < 0.05


@pytest.mark.parametrize(
    ("names", "options", "cause"),
    [
        ("L1 CC", {}, "without the thru"),
        ("L0 L1", {}, "no file of a short or an open"),
        ("L0 CC", {}, "a second line or a load"),
        ("L0 L1 CC", {"method": "trm"}, "no file of a load"),
        ("L0", {}, "these are raw"),
        ("L0 CC M", {"plane_offset": 1e-3}, "measures no line"),
        ("L0 L1 CC", {"plane_offset": 0.02}, "half the thru"),
        ("L0 L1 CC", {"flipped": ["a", "b"]}, "one flipped sweep"),
        ("L0 L1 CC", {"band": (50e6, 200e6)}, "reliable at no frequency"),
        ("L0 L1 CC", {"method": "solt"}, "unknown"),
    ],
)
def test_what_cannot_be_calibrated_is_refused_and_nothing_is_written(names, options, cause, tmp_path):
    options = write(tmp_path, names=names) | options
    with pytest.raises(InputError, match=cause):
        calibrate(KIT, tmp_path, tmp_path / "amp.s2p", tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


@pytest.mark.measured
def test_the_real_stepped_line_equals_scikit_rf_s_multiline_trl(measured):
    folder, offsets = (
        measured / "fr4-sma-raw",
        {"0_0": 0, "2_5": 2.5e-3, "10_0": 0.01, "15_0": 0.015, "50_0": 0.05},
    )
    kit = replace(
        KIT,
        lines=[Line(f"line_{name}mm", 0.05 + more) for name, more in offsets.items()],
        shorts=Short("short_0_0mm"),
        loads=(),
    )
    terms = (folder / "Gamma_21.s1p", folder / "Gamma_12.s1p")
    found = calibrate(kit, folder, folder / "step_line.s2p", switch_terms=terms)
    *lines, short, step, forward, reverse = (
        skrf.Network(path)
        for path in (
            *(folder / f"{each.name}.s2p" for each in (*kit.lines, *kit.shorts)),
            folder / "step_line.s2p",
            *terms,
        )
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs = TUGMultilineTRL(
            lines,
            list(offsets.values()),
            er_est=3.6,
            reflect_meas=[short],
            reflect_est=[-1],
            switch_terms=(forward, reverse),
        )
        difference = np.abs(found.devices["step_line"].s - theirs.apply_cal(step).s).max(axis=(1, 2))
    assert difference[found.reliable & (step.f <= 14e9)].max() < 1e-3
