"""KiCad boards, against the Gerbers that KiCad itself plots from them."""

import math
import random

import pytest
from boards_support import area, difference, kicad_board, plotted_by_kicad

from striplab import InputError
from striplab.boards.reading import read_design
from striplab.boards.shapes import stroke

PADS = [
    "smd circle (size 2 2)",
    "smd rect (size 3 1)",
    "smd oval (size 1 3)",
    "smd trapezoid (size 3 2) (rect_delta 1 0)",
    "smd trapezoid (size 3 2) (rect_delta 0 -1)",
    "smd roundrect (size 3 2) (roundrect_rratio 0.3)",
    "smd roundrect (size 3 2) (roundrect_rratio 0.2) (chamfer_ratio 0.4) (chamfer top_left bottom_left)",
    "smd custom (size 1 1) (options (anchor rect)) (primitives"
    " (gr_poly (pts (xy 0 0) (xy 2 0) (xy 2 1.5)) (width 0.2)) (gr_line (start 0 0) (end -2 1) (width 0.4))"
    " (gr_circle (center 0 -1) (end 0.9 -1) (width 0.3)))",
    "thru_hole oval (size 2 3.5) (drill oval 0.8 1.6 (offset 0.2 0.5))",
    "thru_hole rect (size 2 2) (drill 1)",
    "np_thru_hole circle (size 2 2) (drill 2)",
]
FIGURES = """
(segment (start 5 45) (end 20 50) (width 1) (layer {top}) (net 2))
(via (at 20 50) (size 1.2) (drill 0.5) (layers {top} {bottom}) (net 2))
(via blind (at 25 50) (size 1.2) (drill 0.4) (layers {top} In1.Cu) (net 2))
(gr_circle (center 30 50) (end 32 51) (layer {top}) (width 0.6))
(gr_poly (pts (xy 35 45) (xy 40 46) (xy 38 52)) (layer {bottom}) (width 0.5))
(gr_curve (pts (xy 45 45) (xy 48 55) (xy 52 40) (xy 55 50)) (layer {top}) (width 0.3))
"""
SINCE_6 = """
(arc (start 60 50) (mid 63 47) (end 66 50) (width 1) (layer F.Cu) (net 2))
(gr_arc (start 70 50) (mid 73 53) (end 73 47) (layer B.Cu) (width 0.5))
(gr_rect (start 80 45) (end 84 48) (layer F.Cu) (width 0.4) (fill none))
(gr_rect (start 86 45) (end 90 48) (layer F.Cu) (width 0.4) (fill solid))
(via (at 10 55) (size 2) (drill 0.5) (layers F.Cu B.Cu) (remove_unused_layers) (keep_end_layers) (net 2))
(segment (start 10 55) (end 16 55) (width 0.3) (layer In2.Cu) (net 2))
(zone (net 1) (net_name GND) (layers F.Cu B.Cu) (connect_pads (clearance 0.3)) (min_thickness 0.25)
  (filled_areas_thickness no) (fill yes (thermal_gap 0.4) (thermal_bridge_width 0.5))
  (polygon (pts (xy 1 1) (xy 45 1) (xy 45 22) (xy 1 22))))
"""
BEFORE_6 = """
(gr_arc (start 63 50) (end 66 50) (angle 130) (layer Front) (width 1))
(gr_arc (start 73 50) (end 76 50) (angle -250) (layer Back) (width 1))
(zone (net 1) (net_name GND) (layer Back) (connect_pads (clearance 0.3)) (min_thickness 0.6) (fill yes)
  (polygon (pts (xy 80 44) (xy 91 44) (xy 91 56) (xy 80 56)))
  (filled_polygon (pts (xy 81 45) (xy 90 45) (xy 90 55) (xy 85 49) (xy 81 55))))
"""


def footprints(seed, word):
    draw, text = random.Random(seed), ""
    for index, pad in enumerate(PADS * 2):
        turn, own = draw.choice([0, 90, 180, 33.3, -120]), draw.choice([0, 45, 270])
        kind, shape, rest = pad.split(" ", 2)
        layers = "F.Cu" if kind == "smd" else "*.Cu"
        net = "" if kind.startswith("np") else draw.choice(['(net 1 "GND")', '(net 2 "RF")'])
        text += (
            f"({word} part (layer F.Cu) (at {8 + index % 8 * 12} {8 + index // 8 * 12} {turn})\n"
            f"(fp_text reference U{index} (at 0 0) (layer F.SilkS))\n"
            "(fp_line (start -3 -3) (end -1 -4) (layer F.Cu) (width 0.3))\n"
            f"(pad 1 {kind} {shape} (at 1 0.5 {turn + own}) (layers {layers}) {net} {rest}))\n"
        )
    return text


def assert_same(ours, theirs):
    assert [layer.name for layer in ours.layers] == [layer.name for layer in theirs.layers]
    for layer, plotted in zip(ours.layers, theirs.layers, strict=True):
        assert difference(layer.copper, plotted.copper) < 5e-3, layer.name
    assert difference(ours.outline, theirs.outline) < 1e-4
    for plated in (True, False):
        cuts = [
            [cut for hole in each.holes if hole.plated == plated for cut in stroke(hole.path, hole.diameter)]
            for each in (ours, theirs)
        ]
        assert not any(cuts) or difference(*cuts) < 0.01


@pytest.mark.program("kicad")
@pytest.mark.parametrize("seed", range(2))
def test_turned_and_flipped_pads_tracks_and_zones_are_what_kicad_plots(seed, tmp_path):
    board = tmp_path / "b.kicad_pcb"
    board.write_text(
        kicad_board(footprints(seed, "footprint") + FIGURES.format(top="F.Cu", bottom="B.Cu") + SINCE_6)
    )
    plotted = plotted_by_kicad(board, tmp_path / "plots", "edit")
    design = read_design(board)
    assert_same(design, plotted)
    assert design.warnings == plotted.warnings == ()


@pytest.mark.program("kicad")
@pytest.mark.parametrize("version", [4, 20171130])
def test_an_old_board_with_renamed_layers_is_what_kicad_plots(version, tmp_path):
    layers = "(0 Front signal) (1 In1.Cu signal) (2 In2.Cu signal) (31 Back signal) (44 Edge.Cuts user)"
    items = footprints(7, "module").replace("F.Cu", "Front") + FIGURES.format(top="Front", bottom="Back")
    board = tmp_path / "b.kicad_pcb"
    board.write_text(kicad_board(items + BEFORE_6, version, layers + " (37 F.SilkS user)", stackup=""))
    assert_same(read_design(board), plotted_by_kicad(board, tmp_path / "plots"))


@pytest.mark.program("kicad")
@pytest.mark.parametrize("folder", ["ring-resonator", "antmicro-filter"])
def test_a_public_board_is_what_kicad_plots(public_boards, folder, tmp_path):
    (source,) = (public_boards / folder).glob("*.kicad_pcb")
    board = tmp_path / "b.kicad_pcb"
    board.write_bytes(source.read_bytes())
    assert_same(read_design(board), plotted_by_kicad(board, tmp_path / "plots"))


def read(tmp_path, text):
    (tmp_path / "b.kicad_pcb").write_text(text)
    return read_design(tmp_path / "b.kicad_pcb")


def test_kicad_9_has_other_layer_numbers_strokes_and_padstacks(tmp_path):
    layers = (
        '(0 "F.Cu" signal) (4 "In1.Cu" signal) (6 "In2.Cu" signal) (2 "B.Cu" signal) (25 "Edge.Cuts" user)'
    )
    items = """
    (gr_poly (pts (xy 0 0) (arc (start 2 0) (mid 3 1) (end 2 2)) (xy 0 2)) (stroke (width 0) (type solid))
      (fill yes) (layer "F.Cu"))
    (gr_line (start 10 0) (end 14 0) (stroke (width 1) (type default)) (layers "In1.Cu"))
    (via (at 20 20) (size 2) (drill 0.3) (layers "F.Cu" "B.Cu") (remove_unused_layers no)
      (padstack (mode front_inner_back) (layer "Inner" (size 1)) (layer "B.Cu" (size 4))))
    (footprint "x" (layer "F.Cu") (at 40 40) (property "Reference" "J1" (layer "F.SilkS"))
      (pad "1" thru_hole circle (at 1 0) (size 2 2) (drill 1) (layers "*.Cu") (net 2 "RF")
        (padstack (mode custom) (layer "In2.Cu" (shape rect) (size 3 3)))))"""
    design = read(tmp_path, kicad_board(items, 20241229, layers))
    pi = math.pi
    expected = [4 + 2.5 * pi, 4 + 1.5 * pi, 9 + pi / 4, 5 * pi]
    assert [layer.area for layer in design.layers] == pytest.approx(expected, rel=2e-3)
    (pad,) = design.pads
    assert (pad.reference, pad.net, design.in_editor(pad.at), design.warnings) == ("J1", "RF", (41, 40), ())


TRACK = "(segment (start 0 0) (end 9 0) (width 1) (layer F.Cu))\n"


def test_a_via_of_kicad_4_takes_the_drill_of_its_net_class(tmp_path):
    classes = (
        "(net_class Default x (via_drill 0.4) (add_net RF)) (net_class Power x (via_drill 0.7) (add_net GND))"
    )
    vias = "".join(f"(via (at {net} 5) (size 1) (layers F.Cu B.Cu) (net {net}))" for net in (1, 2))
    assert [hole.diameter for hole in read(tmp_path, kicad_board(classes + vias, 4)).holes] == [0.7, 0.4]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (kicad_board(TRACK + "(zone (net_name GND) (layer B.Cu) (polygon (pts)))"), "'GND' on B.Cu"),
        (kicad_board(TRACK + "(gr_text hello (at 1 1) (layer F.Cu))"), "Text on copper was left out"),
        (kicad_board(TRACK, version=20260101), "newer than KiCad 9"),
        (kicad_board(TRACK, edge=""), "no closed outline"),
        (kicad_board(TRACK).replace("(epsilon_r 4.6)", ""), "'dielectric 2' has no permittivity"),
    ],
    ids=range(5),
)
def test_what_was_not_read_is_said(tmp_path, text, said):
    (warning,) = read(tmp_path, text).warnings
    assert said in warning


def test_a_keep_out_is_no_unfilled_zone(tmp_path):
    design = read(tmp_path, kicad_board(TRACK + "(zone (layer B.Cu) (keepout (tracks not_allowed)))"))
    assert design.warnings == () and area(design.outline) == 6000


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("(kicad_sch (version 1))", "not a KiCad board"),
        (kicad_board(TRACK)[:-9], "cut short"),
        (kicad_board(TRACK + ")" + TRACK), "closes here"),
        (kicad_board("(" * 99 + ")" * 99), "nested over 50 deep"),
        (kicad_board(TRACK.replace("9", "nine")), "line 17: 'nine' is not a number"),
        (kicad_board(TRACK.replace("(end 9 0)", "")), r"\(segment …\) has no \(end …\)"),
        (kicad_board(TRACK, version=3), "older than KiCad 4"),
        (kicad_board(), "has no copper"),
    ],
    ids=range(8),
)
def test_a_faulty_board_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=rf"b\.kicad_pcb.*{cause}"):
        read(tmp_path, text)
