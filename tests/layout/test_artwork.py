from dataclasses import replace

import gdstk
import numpy as np
import pytest
from layout_support import MM, assert_same_area, boolean, random_kit, small_kit

from striplab.kits.file.reading import load_kit
from striplab.kits.launch import Launch
from striplab.kits.standards import Dut, Feed, Gap
from striplab.layout import draw_kit
from striplab.layout.panels.panel import KEEP_AWAY
from striplab.synthesis import CrossSection, analyse_line
from striplab.synthesis.stackup import Substrate


def test_the_launch_is_a_setback_a_pad_and_a_taper_at_both_ends():
    kit = replace(small_kit(), launch=Launch(1 * MM, 2 * MM, 1.5 * MM, 0.25 * MM))
    half = kit.strip_width / MM / 2
    upper = [(0.25, 0.5), (2, 0.5), (3.5, half), (22.5, half), (24, 0.5), (25.75, 0.5)]
    assert_same_area(draw_kit(kit)[0].strips, [gdstk.Polygon(upper + [(x, -y) for x, y in upper[::-1]])])


@pytest.mark.parametrize("seed", range(8))
def test_coupons_are_symmetric_both_ways(seed):
    for coupon in draw_kit(random_kit(seed)):
        vias = [gdstk.rectangle((v.x - 0.1, v.y - 0.1), (v.x + 0.1, v.y + 0.1)) for v in coupon.vias]
        for shapes in (coupon.strips, coupon.lands, vias):
            for axis in (((0, 0), (1, 0)), ((coupon.length / 2, 0), (coupon.length / 2, 1))):
                assert_same_area(shapes, [shape.copy().mirror(*axis) for shape in shapes])


@pytest.mark.parametrize("ring", [0, 7])
def test_lands_carry_the_legs_and_the_ring_and_are_grounded(ring):
    coupon = draw_kit(replace(small_kit(), launch=Launch(ring_length=ring * MM)))[0]
    assert not boolean(gdstk.rectangle((0, 3.92), (max(4.75, ring), 4.92)), "not", coupon.lands)
    assert [sum(land.contain((via.x, via.y)) for via in coupon.vias) for land in coupon.lands] == [2] * 4


def test_a_short_has_a_row_of_vias_next_to_each_feed():
    short = draw_kit(load_kit("fr4"))[-1]
    row = [via for via in short.vias if short.strips[0].contain((via.x, via.y))]
    assert len(row) == 6 and [via.x for via in row] == pytest.approx([13.45] * 6)


def test_a_split_thru_is_the_thru_pulled_apart():
    split = draw_kit(replace(small_kit(), gaps=(Gap("G", 1.5 * MM),)))[-1]
    ends = [x for strip in split.strips for x, _ in strip.bounding_box()]
    assert ends == pytest.approx([0, 13, 14.5, 27.5])


def test_a_strip_wider_than_the_bore_is_held_back_from_the_flange():
    kit = small_kit()
    wide = replace(kit, substrate=replace(kit.substrate, er=2.2))
    assert [draw_kit(each)[0].strips[0].bounding_box()[0][0] for each in (kit, wide)] == [0, 0.2]


def test_unequal_feeds_are_drawn_as_built():
    dut = Dut("D", 75, 8 * MM, feed1=Feed(3 * MM, 12 * MM), feed2=Feed(3.3 * MM, 13 * MM))
    corners = {
        tuple(point) for point in draw_kit(replace(small_kit(), duts=(dut,)))[1].strips[0].points.round(6)
    }
    assert {(0, 1.5), (12, 1.5), (20, 1.65), (33, 1.65)} <= corners


@pytest.mark.parametrize("er", [2.2, 9.8])
def test_copper_at_the_keep_away_distance_is_harmless(er):
    """Endless grounded copper on both sides is far worse than one short, floating label."""
    board, widths = Substrate(er, 0, 1 * MM, 0.02 * MM), np.array([0.1, 1, 2, 8]) * MM
    bare, flanked = (
        analyse_line(board, widths, 0, "field", section=CrossSection(side_gap=gap)).z0
        for gap in (None, KEEP_AWAY * board.height)
    )
    assert np.all((flanked < bare) & (flanked > 0.994 * bare))
