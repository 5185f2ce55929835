"""Pours, fences, inner layers and mask, as another program reads them."""

import shutil
from dataclasses import replace

import gdstk
import numpy as np
import pytest
from gerbonara import LayerStack
from layout_support import MM, assert_same_area, board, boolean, holes, regions
from stackup_support import CPWG, shop_kit

from striplab import DesignRuleError, Dut, Gap, Launch
from striplab.boards.geometry import separation
from striplab.kits import plan_kit, vary_kit
from striplab.layout import draw_kit, preview_svg, write_fabrication


def varied_kit(seed):
    rng = np.random.default_rng(seed)
    kit = shop_kit(more=CPWG)
    tapered = Dut("T", 35, 3 * MM, taper="linear", taper_length=float(rng.uniform(0.5, 3)) * MM)
    section = replace(kit.cross_section, via_pitch=float(rng.uniform(0.6, 1.5)) * MM)
    launch = Launch(0.3 * MM, taper_length=float(rng.uniform(0, 1)) * MM, setback=0.1 * MM)
    return replace(
        kit, duts=(*kit.duts, tapered), gaps=(Gap("G", 0.5 * MM),), cross_section=section, launch=launch
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_pour_keeps_its_gap_and_the_fence_has_no_hole(seed):
    kit = varied_kit(seed)
    fence, launches = kit.line_type.fence, set()
    for coupon in draw_kit(kit):
        assert min(
            separation(strip, pour) for strip in coupon.strips for pour in coupon.planes["top"]
        ) == pytest.approx(0.2, abs=1e-4)
        vias = np.array([(via.x, via.y) for via in coupon.vias])
        apart = np.hypot(*(vias[:, None] - vias).T) + 9 * np.eye(len(vias))
        assert apart.min() > 0.599
        wall = gdstk.offset(coupon.clearances, fence.offset / MM, join="miter", tolerance=3)[0]
        x = np.linspace(0.5, coupon.length - 0.5, 60)
        y = [max(gdstk.slice(wall, [at, at + 1e-3], "x")[1][0].points[:, 1]) for at in x]
        assert np.hypot(*(vias[:, None] - np.column_stack([x, y])).T).min(axis=1).max() < fence.pitch / MM
        launches.add(frozenset(map(tuple, vias[vias[:, 0] < 2])))
    assert len(launches) == 1


def test_every_layer_of_a_four_layer_board_is_read_back(tmp_path):
    kit = vary_kit(varied_kit(0), "stackup.mask", "covered")
    write_fabrication(kit, tmp_path)
    shutil.unpack_archive(tmp_path / "shop-gerber.zip", tmp_path / "shop")
    assert len(LayerStack.open(tmp_path / "shop").copper_layers) == 4
    assert "Plated,1,4,PTH" in (tmp_path / "shop.drl").read_text()
    coupon = draw_kit(kit)[-1]
    assert_same_area(regions(tmp_path / "coupons/G.gtl"), coupon.copper["top"])
    assert len(holes(tmp_path / "coupons/G.drl")) == len(coupon.vias)
    for suffix in ("g1", "g2", "gbl"):
        assert_same_area(regions(tmp_path / f"coupons/G.{suffix}"), [board(coupon)])
    opened = regions(tmp_path / "coupons/G.gts")
    assert not boolean(coupon.lands, "not", opened)
    # Under the contact, along the feed, and beside the gap for a device.
    assert gdstk.inside([(0.3, 0), (2.5, 0), (3.9, 0)], opened) == (True, False, True)


def test_the_layers_above_the_reference_plane_are_cleared(tmp_path):
    kit = plan_kit("oshpark-4", (2e9, 6e9), overrides={"reference": 3}, shop="none").kit
    write_fabrication(kit, tmp_path)
    (library,) = gdstk.read_gds(tmp_path / "kit.gds", unit=1e-3).top_level()
    coupons = library.get_polygons(layer=5, datatype=0)
    assert not boolean(regions(tmp_path / "kit.g1"), "and", coupons)
    assert not boolean(coupons, "not", regions(tmp_path / "kit.g2"))
    assert "cleared under the coupons" in (tmp_path / "kit-fabrication.txt").read_text()


@pytest.mark.parametrize(
    ("key", "value", "phrase"),
    [
        ("process.min_gap", "0.25 mm", "between the strip and the pour is 0.200 mm"),
        ("cross_section.via_offset", "0.2 mm", "raise via_offset"),
        ("cross_section.via_pitch", "3.1 mm", "the via fence leaks above 11.5 GHz"),
        ("connector.contact_width", "0.7 mm", "the pour reaches the connector's contact"),
    ],
)
def test_a_pour_that_cannot_be_made_breaks_a_rule(key, value, phrase):
    with pytest.raises(DesignRuleError, match=phrase):
        preview_svg(vary_kit(shop_kit(more=CPWG), key, value), "panel")
