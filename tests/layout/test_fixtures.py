"""Fixtures for chips and packages, as they are drawn."""

from dataclasses import replace

import gdstk
import numpy as np
import pytest
from fixtures_support import footprint, planned, qfn, two_rows

from striplab import DesignRuleError, Gap, InputError, Package, Settings, load_kit, verify
from striplab.boards.geometry import bounds_of, combine
from striplab.boards.reading import read_design
from striplab.kits import design_warnings, kit_to_toml, parse_kit, plan_kit
from striplab.layout import draw_kit, write_fabrication
from striplab.layout.panels.panel import coupon_sheet
from striplab.layout.rules import check_buildable
from striplab.layout.sheet import Layer

SHOP = planned(board="jlc04161h-7628")
COPLANAR = planned(board="jlc04161h-7628", type="cpwg")


def nets(coupon):
    """Return how many pieces of copper hold no via, and how many do."""
    vias = [(via.x, via.y) for via in coupon.vias]
    grounded = [gdstk.any_inside(vias, piece) for piece in combine(coupon.copper["top"], "or", [])]
    return grounded.count(False), grounded.count(True)


@pytest.mark.parametrize("seed", range(8))
def test_every_pad_of_a_package_is_a_lead_a_ground_or_a_track_of_its_own(seed):
    rng = np.random.default_rng(seed)
    side, kit = int(rng.integers(3, 7)), (SHOP, COPLANAR)[seed % 2]
    first, last = 1 + int(rng.integers(side)), 1 + 2 * side + int(rng.integers(side))
    others = [n for n in range(1, 4 * side + 1) if n not in (first, last)]
    grounds = rng.choice(others, rng.integers(5), replace=False).tolist()
    kit = replace(
        kit, packages=Package("U1", qfn(side, rng.choice([0.5, 0.65])), str(first), str(last), grounds)
    )
    check_buildable(kit)
    coupon = draw_kit(kit)[-1]
    assert len(coupon.bias) == len(others) - len(grounds) and nets(coupon)[0] == len(coupon.bias) + 2
    assert coupon.fittings.planes == pytest.approx([9, coupon.length - 9])


def test_a_planned_package_is_held_whole_in_its_kit_and_reaches_the_gerbers(cli, tmp_path):
    (tmp_path / "SOT 363.kicad_mod").write_text(two_rows(3))
    fixture = "SOT 363.kicad_mod:3,6:1,2,5"
    assert (
        cli(
            "new", "kit.toml", "--substrate", "fr4", "--band", 0.1, 3, "--method", "sol", "--fixture", fixture
        ).code
        == 0
    )
    (tmp_path / "SOT 363.kicad_mod").unlink()
    kit = load_kit("kit.toml")
    assert parse_kit(kit_to_toml(kit)) == kit and not design_warnings(kit)
    write_fabrication(kit, "out")
    assert "solder pads are for its pads 4." in " ".join(
        (tmp_path / "out/kit-fabrication.txt").read_text().split()
    )
    gerbers, kicad = (
        read_design(tmp_path / f"out/kit{end}").layers[0].area for end in ("-gerber.zip", ".kicad_pcb")
    )
    assert gerbers == pytest.approx(kicad, rel=0.002)


@pytest.mark.parametrize(
    ("package", "words"),
    [
        (Package("U", qfn(4), "2", "7"), "cannot be reached in a straight line"),
        (Package("U", qfn(4), "2", "40"), r"package\.U\.output: the footprint has no pad '40'"),
        (Package("U", qfn(4), "2", "11", ["2"]), "pad 2 is named twice"),
        (Package("U", "missing.kicad_mod", "1", "2"), r"package\.U\.footprint: missing\.kicad_mod"),
        (Package("U", footprint([(1, 0, 0, 1, 1), (2, 0.5, 0, 1, 1)]), "1", "2"), "one piece of copper"),
        (
            Package("U", footprint([(n + 1, n % 3, n // 3, 0.5, 0.5) for n in range(9)]), "4", "6"),
            "behind others",
        ),
        (
            Package(
                "U",
                two_rows(2)[:-2] + '(pad "" np_thru_hole circle (size 1 1) (at 0 3) (drill 1)))',
                "1",
                "3",
            ),
            "hole",
        ),
    ],
)
def test_a_package_that_has_no_fixture_gets_a_clear_reason(package, words):
    with pytest.raises(InputError, match=words):
        load_kit(replace(SHOP, packages=package))


def test_pads_that_are_too_near_for_the_cutter_break_a_rule_and_a_plan_takes_a_finer_one(tmp_path):
    (tmp_path / "fine.kicad_mod").write_text(qfn(4, 0.4))
    kit = plan_kit("fr4", (1e8, 3e9), method="sol", fixtures=f"{tmp_path}/fine.kicad_mod:2,11").kit
    check_buildable(kit)
    with pytest.raises(DesignRuleError, match="between two pads or tracks of the fixture"):
        check_buildable(replace(kit, process=replace(kit.process, edge_tool=0.25e-3)))
    assert "no exposed pad" in design_warnings(replace(SHOP, packages=Package("U", two_rows(3), "1", "4")))[0]


@pytest.mark.parametrize("kit", [planned(), SHOP, COPLANAR], ids=["milled", "four layers", "coplanar"])
@pytest.mark.parametrize(
    ("mount", "floating", "planes"), [("series", 2, 2), ("shunt", 1, 1), ("one-port", 2, 2)]
)
def test_a_chip_has_its_lands_and_its_planes_are_marked(kit, mount, floating, planes):
    kit = replace(kit, gaps=Gap("F", device="0402", mount=mount))
    check_buildable(kit)
    coupon = next(each for each in draw_kit(kit) if each.name == "F")
    sheet, half = coupon_sheet(kit, coupon), 500 * kit.lines[0].length
    assert nets(coupon)[0] == floating and len(sheet.on(Layer.PASTE)) == (4 if mount == "one-port" else 2)
    ticks = {round(sum(bounds_of([each])[::2]) / 2, 3) for each in sheet.on(Layer.MARKS)}
    expected = {round(half, 3), round(coupon.length - half, 3)}
    assert len(expected) == planes and ticks == (set() if kit.cross_section.gap else expected)
    assert all(gdstk.inside([(x, 3) for x in expected], sheet.on(Layer.BOTTOM_LEGEND)))


@pytest.mark.openems
def test_a_simulated_fixture_has_the_inductance_of_its_vias_and_its_load_its_resistance(tmp_path):
    kit = planned(band=(1e7, 6e9), fixtures=("shunt:0402",))
    result = verify(kit, tmp_path, settings=Settings("draft")).document
    # Goldfarb and Pucel (1991) give 0.33 nH for one such via. Two of them, the pad and the strap add up.
    assert (
        0.3 < result["fixtures"][0]["ground_inductance_nh"] < 1.3 and result["fixtures"][0]["stray_db"] < -20
    )
    terms = {each["name"]: each["terms"] for each in result["definitions"]}
    assert terms["Load"]["R"] == 50 and 40 < terms["Open"]["C0"] < 120 and 300 < terms["Short"]["L0"] < 1200
    assert (tmp_path / "fixtures/Shunt0402.s2p").is_file()
