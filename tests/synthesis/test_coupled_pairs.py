"""Edge-coupled pairs: what must hold on any board, and ``striplab line --coupled``."""

from dataclasses import replace

import numpy as np
import pytest

from striplab import InputError
from striplab.core.units import C0, MM
from striplab.synthesis import Cpwg, Dielectric, Mask, Microstrip, Stripline, Substrate, calculate_pair
from striplab.synthesis.field.solver import solve_statics
from striplab.synthesis.lines.coupled import PairMode

# The commands share one board and nearly one width, so that they share their field solutions too.
PAIR = "line --er 4.4 --tand 0.02 --height 0.2 --coupled 0.15"
BOARD = Substrate(4.4, 0.02, 0.2 * MM, 35e-6)


@pytest.fixture
def pair(cli):
    return lambda options: cli(*f"{PAIR} {options}".split())


def random_line(kind, rng):
    board = Substrate(rng.uniform(2, 10), 0.01, MM, rng.uniform(0.05, 0.2) * MM).stackup
    board = board.varied(etch=rng.uniform(0, 0.03) * MM, over_etch=rng.uniform(0, 0.02) * MM)
    if kind == "stripline":
        return Stripline(board, [Dielectric(rng.uniform(0.7, 2) * MM, rng.uniform(2, 10), 0.01)])
    board = board.covered_by(Mask(rng.uniform(0.03, 0.1) * MM)).varied(recess=rng.uniform(0, 0.1) * MM)
    return Cpwg(board, rng.uniform(0.5, 2) * MM) if kind == "cpwg" else Microstrip(board)


def static_figures(line, width):
    """Return C in air, C and the copper's squares from one solution, where ``analyse`` would need four."""
    outline = line.outline(width)
    in_air, squares, fillings = solve_statics(outline)
    return np.array([in_air, fillings @ [1, *outline.permittivities], *squares])


def static_impedance(line, width):
    in_air, loaded, *_ = static_figures(line, width)
    return 1 / np.sqrt(in_air * loaded)


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(["microstrip", "stripline"])))
def test_the_modes_enclose_the_single_line_and_tend_to_it(seed, kind):
    rng = np.random.default_rng(seed)
    line, width, spacing = random_line(kind, rng), rng.uniform(0.5, 3) * MM, rng.uniform(0.2, 2) * MM
    even, odd = (static_impedance(PairMode(line, spacing, odd), width) for odd in (False, True))
    assert odd < static_impedance(line, width) < even
    for odd in (False, True):
        far_apart = static_figures(PairMode(line, 100 * MM, odd), width)
        assert far_apart == pytest.approx(static_figures(line, width), rel=0.003)


def test_a_coplanar_pair_lies_below_the_same_microstrip_pair():
    line = random_line("cpwg", np.random.default_rng(2))
    even, odd = (static_impedance(PairMode(line, MM, odd), MM) for odd in (False, True))
    assert odd < even < static_impedance(PairMode(Microstrip(line.stackup), MM, odd=False), MM)


def test_the_odd_modes_wall_adds_no_loss():
    """Wheeler's rule the long way: solve again with all true metal worn back."""
    outline, wear = PairMode(Microstrip(BOARD), 0.15 * MM, odd=True).outline(0.2 * MM), 2e-8
    worn = replace(
        outline,
        half_width=outline.half_width - wear,
        copper=outline.copper - 2 * wear,
        below=(outline.below[0]._replace(thickness=outline.height + 2 * wear),),
        twin=outline.twin._replace(spacing=outline.twin.spacing + 2 * wear),
    )
    growth = (1 / solve_statics(worn).in_air - 1 / solve_statics(outline).in_air) / wear
    assert solve_statics(outline).squares.sum() == pytest.approx(growth, rel=0.005)


def test_impedance_and_width_invert_each_other(pair):
    found = pair("--z0 100 --freq 10 --angle 90 --json")
    assert (found.code, found.err) == (0, "")
    document, even, odd = found.json, found.json["even"], found.json["odd"]
    assert (document["model"], document["type"], document["quasi_static"]) == ("field", "microstrip", False)
    assert document["z0_ohm"] == document["differential_z0_ohm"] == 2 * odd["z0_ohm"] == pytest.approx(100)
    assert document["common_z0_ohm"] == even["z0_ohm"] / 2
    assert document["coupling"] == pytest.approx((even["z0_ohm"] - 50) / (even["z0_ohm"] + 50))
    assert 10 ** (document["coupling_db"] / 20) == pytest.approx(document["coupling"])
    assert even["angle_deg"] > odd["angle_deg"] == pytest.approx(90)
    assert odd["delay_ps_per_cm"] == pytest.approx(1e10 * odd["eps_eff"] ** 0.5 / C0)
    again = calculate_pair(BOARD, "0.15 mm", "10 GHz", width=document["width_mm"] * MM)
    assert again.differential_z0 == pytest.approx(100)


def test_a_pair_has_every_key_of_a_single_line(pair, cli):
    single = cli("line", "--substrate", "fr4", "--width", 3, "--length", 10, "--json")
    assert pair("--width 0.22 --length 10 --json").json.keys() >= single.json.keys()


def test_the_text_names_both_modes_and_where_they_hold(pair):
    text = pair("--width 0.22 --freq 10").out
    for phrase in ("Differential impedance", "Common impedance", "Even mode", "Delay", "hold at 10 GHz"):
        assert phrase in text


def test_a_sweep_gives_lists_and_tables(pair):
    options = "--width 0.22 --sweep-freq 1 10 --points 3"
    document = pair(f"{options} --json").json
    for values in (document["spacing_mm"], document["coupling_db"], *document["even"].values()):
        assert len(values) == 3
    text = pair(options).out
    assert "Zdiff (ohm)" in text and "Odd mode" in text and "not quasi-static" in text


def test_coupling_that_is_not_resolved_has_no_level():
    near = calculate_pair(BOARD, "0.15 mm", "1 GHz", width="0.22 mm")
    assert replace(near, even_mode=near.odd_mode).as_json()["coupling_db"] is None


def test_a_spacing_of_few_skin_depths_gets_a_warning(pair):
    assert "The spacing is under three skin depths" in pair("--width 0.22 --freq 1MHz").err


def test_a_coplanar_pairs_fences_stand_further_apart():
    line = Cpwg(BOARD, 0.2 * MM)
    across = PairMode(line, 0.15 * MM, odd=True).higher_modes(0.2 * MM)[0]
    assert across.frequency == pytest.approx(line.higher_modes(0.55 * MM)[0].frequency)


@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        ("--width 0.2 --coupled 0", "spacing on this board must be from 0.0002 to 200 mm, not 0 mm"),
        ("--width 0.2 --coupled -0.1", "spacing"),
        ("--width 0.2 --coupled 1e9", "spacing"),
        ("--width 0.2 --coupled nan", "--coupled"),
        ("--width 0.2 --coupled 3GHz", "--coupled"),
        ("--width 1e9", "width"),
        ("--z0 -100", "not -100 ohm"),
        ("--z0 900", "no width gives 900 ohm differential at a spacing of 0.15 mm"),
        ("--width 0.2 --model hammerstad-jensen", "only the field model"),
        ("--width 0.2 --model wheeler", "only the field model"),
        ("--width 0.2 --sweep-freq 1 2 --points 2000", "with the field model"),
    ],
)
def test_bad_input(pair, options, phrase):
    found = pair(f"{options} --json")
    assert (found.code, found.out) == (2, "")
    assert phrase in found.err


def test_copper_that_grows_across_the_spacing_is_refused():
    with pytest.raises(InputError, match=r"closes the 0\.1 mm spacing"):
        calculate_pair(BOARD.stackup.varied(over_etch=-0.05 * MM), "0.1 mm", "1 GHz", width="0.2 mm")
