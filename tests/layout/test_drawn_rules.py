"""Rules that are measured on the drawing: sound kits pass them, and damaged drawings do not."""

import math
from dataclasses import replace

import gdstk
import numpy as np
import pytest
from layout_support import MM, boolean, planned, with_process

from striplab.core.errors import DesignRuleError
from striplab.kits import Dut, KitLine, Load, load_kit
from striplab.layout import draw_kit
from striplab.layout.drawn_rules import ear_root, widest_fence_gap
from striplab.layout.rules import check_buildable, check_rules, process_warnings
from striplab.layout.sheet import Via

KITS = {
    "demo": lambda: load_kit("demo"),
    "coplanar": lambda: planned("jlc04161h-7628", 12e9, type="cpwg"),
    "milled": lambda: planned("fr4", 6e9),
}


def without_a_via(kit, coupon, rng):
    lost = rng.integers(len(coupon.vias))
    return replace(coupon, vias=coupon.vias[:lost] + coupon.vias[lost + 1 :])


def with_an_island(kit, coupon, rng):
    """Cut a ring out of a plane, or lay a patch on the bare board."""
    layer = str(rng.choice(list(coupon.planes)))
    while True:
        x, y = rng.uniform(9, coupon.length - 9), rng.uniform(3, coupon.width / 2 - 1.2)
        moat, patch = (gdstk.ellipse((x, y), radius) for radius in (0.6, 0.3))
        near = [via for via in coupon.vias if math.dist((via.x, via.y), (x, y)) < 0.6 + via.diameter]
        if not near and not boolean(coupon.strips, "and", [gdstk.ellipse((x, y), 0.8)]):
            shapes = [*boolean(coupon.planes[layer], "not", [moat]), patch]
            return replace(coupon, planes={**coupon.planes, layer: shapes})


def with_a_sliver(kit, coupon, rng):
    """Slit the bottom plane twice from its edge, so that a thread is left between."""
    width, x = kit.process.min_track / MM * rng.uniform(0.2, 0.9), rng.uniform(9, coupon.length - 9)
    top = coupon.width / 2
    cuts = [gdstk.rectangle((x + side * width / 2, top - 2), (x + side * 0.2, top)) for side in (-1, 1)]
    return replace(coupon, planes={**coupon.planes, "bottom": boolean(coupon.planes["bottom"], "not", cuts)})


@pytest.mark.parametrize("which", KITS)
@pytest.mark.parametrize(
    ("damage", "finding"),
    [(without_a_via, "via"), (with_an_island, "is an island"), (with_a_sliver, "is a sliver or a neck")],
)
def test_a_damaged_drawing_is_caught(which, damage, finding):
    kit = KITS[which]()
    coupons = draw_kit(kit)
    check_rules(kit, coupons)
    for seed in range(8):
        rng = np.random.default_rng(seed)
        coupon = coupons[rng.integers(len(coupons))]
        with pytest.raises(DesignRuleError, match=f"{coupon.name}: .*{finding}"):
            check_rules(kit, [damage(kit, coupon, rng)])


def test_a_pair_that_is_gone_from_a_fence_is_caught_with_its_place():
    kit = KITS["coplanar"]()
    thru = draw_kit(kit)[0]
    lost = min(thru.vias, key=lambda via: math.hypot(via.x - thru.length / 2, via.y))
    kept = tuple(via for via in thru.vias if (via.x, abs(via.y)) != (lost.x, abs(lost.y)))
    with pytest.raises(DesignRuleError, match=f"lacks one at X{lost.x:.1f}"[:-1]):
        check_rules(kit, [replace(thru, vias=kept)])


def test_a_neck_of_copper_or_laminate_and_two_holes_too_near_are_caught():
    kit = load_kit("fr4")
    thru = draw_kit(kit)[0]

    def pinched(shapes, neck):
        return boolean(
            shapes, "not", [gdstk.rectangle((13, sign * neck / 2), (13.05, sign * 20)) for sign in (1, -1)]
        )

    with pytest.raises(DesignRuleError, match=r"copper on bottom at X13.0. Y0.00 is a sliver or a neck"):
        check_rules(kit, [replace(thru, planes={"bottom": pinched(thru.planes["bottom"], 0.05)})])
    with pytest.raises(DesignRuleError, match="the board is under 1 mm wide at X13"):
        check_rules(kit, [replace(thru, board=pinched([thru.edge], 0.8)[0])])
    extra = tuple(Via(via.x + 0.65, via.y, via.diameter) for via in thru.vias if via.x < 2)
    with pytest.raises(DesignRuleError, match=r"leaves under 0.15 mm of board"):
        check_rules(kit, [replace(thru, vias=thru.vias + extra)])


@pytest.mark.parametrize("seed", range(10))
def test_no_two_neighbours_of_a_fence_are_further_apart_than_its_pitch(seed):
    rng = np.random.default_rng(seed)
    pitch = round(rng.uniform(0.9, 1.6), 2)
    kit = replace(
        planned("jlc-2-1.6", 6e9, type="cpwg"),
        duts=tuple(Dut(f"D{n}", rng.uniform(28, 80), rng.uniform(4, 20) * MM) for n in range(3)),
        loads=(Load("Load"),),
    )
    kit = replace(kit, cross_section=replace(kit.cross_section, via_pitch=pitch * MM))
    check_buildable(kit)
    for coupon in draw_kit(kit):
        # Hop from via to via, never further than the pitch, among those that stand near the gap.
        near = gdstk.offset(coupon.clearances, 0.41 + 0.6, join="miter", tolerance=3, precision=1e-6)
        places = np.array([(via.x, via.y) for via in coupon.vias if via.y > 0])
        places = places[np.array(gdstk.inside(places, near))]
        hops = np.linalg.norm(places[:, None] - places, axis=2) <= pitch + 1e-3
        reached = places[:, 0] == places[:, 0].min()
        for _ in places:
            reached = hops @ reached
        assert places[reached, 0].max() > coupon.length - 1


def test_the_quarter_wave_rule_takes_the_widest_gap_that_is_drawn():
    kit = replace(planned("jlc04161h-7628", 12e9, type="cpwg"), duts=(Dut("D", 35, 3 * MM),))
    kit = replace(kit, cross_section=KitLine("cpwg", kit.cross_section.gap, via_pitch=0.6 * MM))
    widest = widest_fence_gap(draw_kit(kit))
    top = 299.79e9 / math.sqrt(kit.stackup.dielectric.er) / (4 * (0.6 + widest) / 2)
    assert 0.61 < widest < 1.2
    with pytest.raises(DesignRuleError, match=r"widest gap of 0.6"):
        check_buildable(replace(kit, band=(3e9, top)))


@pytest.mark.parametrize(("height", "router"), [(0.508, 2), (0.762, 1), (1.524, 3)])
def test_a_slots_ears_are_sturdy_unless_the_kit_asks_for_less_and_is_warned(height, router):
    slotted = planned(
        "ro4350b", 6e9, height=height * MM, connector="rosenberger-32k242-40ml5", process="etch"
    )
    kit = with_process(slotted, router=router * MM)
    assert ear_root(draw_kit(kit)[0]) > 2 and not list(process_warnings(kit))
    narrow = replace(kit, coupon_width=(7.1 + router + 2 * 1.6) * MM)
    (warning,) = process_warnings(narrow)
    assert "1.60 mm wide at their root" in warning and "coupon_width" in warning
