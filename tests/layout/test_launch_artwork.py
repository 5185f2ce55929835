"""What a real connector, a shop and a ceramic ask of the coupons and the panel."""

import itertools
import math
import subprocess
from dataclasses import replace

import gdstk
import matplotlib.image
import numpy as np
import pytest
from layout_support import (
    MM,
    UM,
    boolean,
    holes,
    origins,
    placed,
    planned,
    read_gcode,
    regions,
    small_kit,
    swept,
    thicker_than,
    with_process,
)

from striplab import DesignRuleError
from striplab.kits import Launch, LaunchSection, vary_kit
from striplab.layout import draw_kit, write_fabrication
from striplab.layout.rules import check_buildable


def test_sections_and_gaps_are_drawn_as_written():
    sections = (LaunchSection(0.4 * MM, 0.25 * MM, 0.7 * MM), LaunchSection(0.5 * MM, 1.2 * MM))
    launch = Launch(1 * MM, 2 * MM, 0.5 * MM, gap=0.3 * MM, sections=sections)
    thru = draw_kit(replace(planned("jlc04161h-7628", 12e9), launch=launch))[0]
    # The pad's gap is also kept lengthwise, so the narrow section's own holds only where that leaves it room.
    for x, strip, ground in ((1, 0.5, 0.8), (2.05, 0.125, 0.825), (2.6, 0.6, 0.9)):
        for place, side in itertools.product((x, thru.length - x), (-1, 1)):
            points = [(place, side * y) for y in (strip - UM, strip + UM, ground - UM, ground + UM)]
            assert gdstk.inside(points, thru.copper["top"]) == (True, False, False, True)


@pytest.mark.parametrize("board", ["jlc04161h-7628", "oshpark-4"])
def test_no_copper_is_nearer_to_a_cut_than_the_shop_allows(board, tmp_path):
    kit = planned(board, 12e9)
    made, clearance = write_fabrication(kit, tmp_path), kit.process.edge_clearance / MM
    (cell,) = gdstk.read_gds(tmp_path / "planned.gds", unit=1e-3).top_level()
    edge, *slots = cell.get_polygons(layer=4, datatype=0)
    unplated = [gdstk.ellipse((x, y), size / 2) for x, y, size in holes(tmp_path / "planned.npth.drl")]
    near = gdstk.offset([*slots, *unplated], clearance - 10 * UM, "round", 32, 1e-6)
    inside = gdstk.offset(edge, -clearance + UM, precision=1e-6)
    assert clearance >= 0.3 and len(unplated) > 4 + 6 * len(kit.standards) and not made.programs
    for suffix in ("gtl", "g1", "g2", "gbl"):
        copper = regions(tmp_path / f"planned.{suffix}")
        assert copper and not boolean(copper, "and", near) and not boolean(copper, "not", inside)


def test_the_note_and_the_job_file_name_material_thickness_and_finish(tmp_path):
    write_fabrication(planned("jlc04161h-7628", 12e9), tmp_path)
    note, job = ((tmp_path / f"planned{end}").read_text() for end in ("-fabrication.txt", ".gbrjob"))
    assert all(word in text for word in ("7628 prepreg", "1.616", "ENIG") for text in (note, job))
    assert "bead of solder" in note and "Cut-out" in note and "ends plated" not in note


def test_the_router_leaves_a_slot_that_the_body_fits_to_its_end(tmp_path):
    kit = planned("fr4", 6e9, height=2e-3)
    made, thru, body = write_fabrication(kit, tmp_path), draw_kit(kit)[0], kit.connector.flange
    cut = swept(read_gcode((tmp_path / made.programs[-1].file).read_text()), 1.0, below=-2)
    origin, half = origins(tmp_path)["L0"], body.width / MM / 2
    left = boolean(placed([gdstk.rectangle((-9, -9), (thru.length + 9, 9))], origin), "not", cut)
    (coupon,) = [
        each for each in gdstk.offset(left, -1.05, precision=1e-6) if each.contain(np.add(origin, (5, 0)))
    ]
    assert coupon.bounding_box()[0][0] < origin[0] - 5
    faces = [gdstk.rectangle((x - 0.9, -half), (x + 0.9, half)) for x in (-1, thru.length + 1)]
    assert not boolean(placed(faces, origin), "not", gdstk.offset(cut, 0.3))
    assert all(gdstk.inside([np.add(origin, (-0.005, y)) for y in (-half, 0, half)], cut))
    assert not boolean(gdstk.offset(cut, -2 * UM), "and", placed(thru.strips, origin))
    with pytest.raises(DesignRuleError, match="router is too wide"):
        check_buildable(with_process(kit, router=4 * MM))


def test_a_clamp_gets_its_screw_holes_and_no_solder(tmp_path):
    kit = planned("ro4350b", 40e9, height=0.254e-3)
    write_fabrication(kit, tmp_path)
    screws = [(x, y) for x, y, size in holes(tmp_path / "coupons/L0.drl") if size == 2.06]
    assert np.array(screws[:2]) == pytest.approx(np.array([(2.79, -4.765), (2.79, 4.765)]))
    assert len(screws) == 4 and "Use no solder" in (tmp_path / "planned-fabrication.txt").read_text()


def test_a_ceramic_is_diced_and_its_vias_keep_its_thickness_apart(tmp_path):
    kit = planned("alumina", 18e9)
    write_fabrication(kit, tmp_path)
    (cell,) = gdstk.read_gds(tmp_path / "planned.gds", unit=1e-3).top_level()
    (plate,), coupons, streets = (cell.get_polygons(layer=each, datatype=0) for each in (4, 5, 13))
    assert not (tmp_path / "planned.npth.drl").exists()
    rims = boolean(gdstk.offset(coupons, 0.19, precision=1e-6), "not", coupons)
    assert not boolean(rims, "not", streets) and not thicker_than(boolean(coupons, "and", streets), UM)
    assert sum(each.bounding_box()[1][0] == plate.bounding_box()[1][0] for each in streets) >= 2
    for coupon in draw_kit(kit):
        walls = (
            math.dist((a.x, a.y), (b.x, b.y)) - (a.diameter + b.diameter) / 2
            for a, b in itertools.combinations(coupon.vias, 2)
        )
        edges = (
            min(v.x, coupon.length - v.x, coupon.width / 2 - abs(v.y)) - v.diameter / 2 for v in coupon.vias
        )
        assert min(*walls, *edges) > 0.635 - UM
    with pytest.raises(DesignRuleError, match="of ceramic between them"):
        check_buildable(vary_kit(kit, "cross_section.via_pitch", "0.7 mm"))


@pytest.mark.program("pdftoppm")
def test_the_photomask_s_marks_lie_on_the_drill_file_s_holes(tmp_path):
    write_fabrication(small_kit(clamp_margin=5 * MM, photomask_mirror=True), tmp_path)
    subprocess.run(
        ["pdftoppm", "-r", "508", "-gray", "-png", "-singlefile", "fr4-photomask.pdf", "mask"],
        cwd=tmp_path,
        check=True,
    )
    ink = 1 - np.atleast_3d(matplotlib.image.imread(tmp_path / "mask.png"))[::-1, ::-1, 0]
    for x, y, _ in holes(tmp_path / "fr4.npth.drl"):
        column, row = (round(20 * (each + 12)) for each in (x, y))
        mark = ink[row - 55 : row + 55, column - 55 : column + 55]
        centre = [np.average(np.arange(110) + 0.5, weights=mark.sum(axis=axis)) for axis in (0, 1)]
        assert mark.sum() > 1000 and centre == pytest.approx([55, 55], abs=1.5)
