"""Other people's readers must find the design in the files."""

import json
import subprocess
import zipfile
from importlib.resources import files

import ezdxf
import gdstk
import numpy as np
import pytest
from gerbonara import ExcellonFile, GerberFile, LayerStack
from layout_support import (
    MM,
    UM,
    assert_same_area,
    board,
    boolean,
    holes,
    origins,
    placed,
    regions,
    small_kit,
    thicker_than,
)
from matplotlib.image import imread

from striplab.kits.file.reading import design_kit
from striplab.layout import draw_kit, write_fabrication

BUILT_IN = sorted(path.name.removesuffix(".toml") for path in (files("striplab.kits") / "builtin").iterdir())
every_kit = pytest.mark.parametrize("which", [*BUILT_IN, 0, 1, 2, 3])


def design_on_panel(kit, folder):
    """Return the designed copper and the vias, where the GDS says the coupons are."""
    places = origins(folder)
    copper, vias = [], []
    for coupon in draw_kit(kit):
        x, y = places[coupon.name]
        copper += placed(coupon.copper[coupon.layer], (x, y))
        vias += [(via.x + x, via.y + y, via.diameter) for via in coupon.vias]
    return copper, vias


def assert_same_holes(found, wanted):
    distances = np.abs(np.array(found)[:, None] - np.array(wanted)).max(axis=2)
    assert len(found) == len(wanted)
    assert distances.min(axis=0).max() < 0.1 * UM


def width_at(polygons, x, y):
    """Return the width of the copper that covers a point."""
    knife = gdstk.rectangle((x - 1e-5, y - 1000), (x + 1e-5, y + 1000))
    boxes = [piece.bounding_box() for piece in boolean(polygons, "and", knife)]
    return sum(top - bottom for (_, bottom), (_, top) in boxes if bottom < y < top)


@every_kit
def test_gerber_widths_are_the_designed_ones(fabricated, which):
    kit, made = fabricated(which)
    panel, places = regions(made.folder / f"{kit.name}.gtl"), origins(made.folder)
    for standard in design_kit(kit):
        alone = regions(made.folder / "coupons" / f"{standard.name}.gtl")
        (left, axis), start = places[standard.name], 0.0
        for section in standard.sections:
            middle, wanted = (start + section.length / 2) / MM, (section.width + section.end_width) / 2 / MM
            assert width_at(alone, middle, 0) == pytest.approx(wanted, abs=0.1 * UM)
            assert width_at(panel, left + middle, axis) == pytest.approx(wanted, abs=0.1 * UM)
            start += section.length


@every_kit
def test_gerber_and_drill_hold_the_design_and_only_labels_besides(fabricated, which):
    kit, made = fabricated(which)
    copper, vias = design_on_panel(kit, made.folder)
    top = regions(made.folder / f"{kit.name}.gtl")
    keep_away = gdstk.offset(
        [each for c in draw_kit(kit) for each in placed(c.strips, origins(made.folder)[c.name])],
        2.99 * kit.substrate.height / MM,
        join="round",
        tolerance=64,
    )
    boards = [board(coupon, origins(made.folder)[coupon.name]) for coupon in draw_kit(kit)]
    assert_same_area(top[: len(copper)], copper, 0.1 * UM)
    besides = boolean(top[len(copper) :], "and", boards)
    assert not boolean(besides, "and", copper)
    # Only the ticks at a fixture's reference planes may lie nearer than a label.
    near = boolean(besides, "and", keep_away)
    assert len(near) <= 4 * len(kit.gaps) and all(each.area() < 0.3 for each in near)
    assert_same_holes(holes(made.folder / f"{kit.name}.drl"), vias)
    inside = gdstk.offset(boards, -kit.process.edge_clearance / MM - 1e-6, precision=1e-7)
    assert not boolean(inside, "not", regions(made.folder / f"{kit.name}.gbl"))
    dams = boolean(inside, "not", regions(made.folder / f"{kit.name}.gts"))
    assert len(dams) == (2 * len(boards) if kit.process.shop else 0) and not thicker_than(dams, 0.26)
    assert not boolean(boards, "and", regions(made.folder / f"{kit.name}.gto"))


@every_kit
def test_gds_and_dxf_hold_the_design(fabricated, which):
    kit, made = fabricated(which)
    copper, vias = design_on_panel(kit, made.folder)
    cells = {cell.name: cell for cell in gdstk.read_gds(made.folder / f"{kit.name}.gds", unit=1e-3).cells}
    for coupon in draw_kit(kit):
        cell = cells[coupon.name]
        assert_same_area(cell.get_polygons(layer=1, datatype=0), coupon.copper[coupon.layer], 0.1 * UM)
        assert_same_area(cell.get_polygons(layer=5, datatype=0), [board(coupon)], 0.1 * UM)
        circles = [gdstk.ellipse((v.x, v.y), v.diameter / 2, tolerance=1e-5) for v in coupon.vias]
        assert_same_area(cell.get_polygons(layer=3, datatype=0), circles)
    drawing = ezdxf.readfile(made.folder / f"{kit.name}.dxf")
    assert drawing.units == ezdxf.units.MM and not drawing.audit().has_errors
    outlines = drawing.modelspace().query('LWPOLYLINE[layer=="TOP"]')
    assert all(outline.closed for outline in outlines)
    assert_same_area([gdstk.Polygon(list(each.vertices())) for each in outlines], copper, 0.1 * UM)
    circles = drawing.modelspace().query('CIRCLE[layer=="VIAS"]')
    assert_same_holes([(*each.dxf.center.vec2, 2 * each.dxf.radius) for each in circles], vias)


def closed_contours(path):
    contours, points = [], []
    for line in GerberFile.open(path).objects:
        points.append((line.x1, line.y1))
        if (line.x2, line.y2) == points[0]:
            contours.append(gdstk.Polygon(points))
            points = []
    assert not points
    return contours


@every_kit
def test_the_outline_frees_each_connector_edge_and_leaves_one_piece(fabricated, which):
    kit, made = fabricated(which)
    edge, *slots = closed_contours(made.folder / f"{kit.name}.gm1")
    assert edge.bounding_box()[1] == pytest.approx((made.panel_length / MM, made.panel_width / MM))
    assert len(thicker_than(boolean(edge, "not", slots), 1.0)) == 1
    for coupon in draw_kit(kit):
        origin = origins(made.folder)[coupon.name]
        assert not thicker_than(boolean(board(coupon, origin), "and", slots), 0.1 * UM)
        for x, outwards in ((0, -0.5), (coupon.length, 0.5)):
            beyond = gdstk.rectangle((x, -coupon.width / 2), (x + outwards, coupon.width / 2))
            assert not thicker_than(boolean(beyond.translate(origin), "not", slots), 0.1 * UM)
        alone = closed_contours(made.folder / "coupons" / f"{coupon.name}.gm1")
        assert_same_area(alone, [board(coupon)], 0.1 * UM)


@pytest.mark.program("gerbv")
@every_kit
def test_gerbv_renders_every_layer_without_a_word(fabricated, which, tmp_path):
    _, made = fabricated(which)
    suffixes = {".gtl", ".gbl", ".gts", ".gbs", ".gto", ".gbo", ".gm1", ".drl"}
    layers = [path for path in made.files if path.suffix in suffixes]
    picture = tmp_path / "all.png"
    run = subprocess.run(["gerbv", "-x", "png", "-D", "20", "-o", picture, *layers], capture_output=True)
    assert (run.returncode, run.stdout + run.stderr) == (0, b"")
    assert imread(picture).std() > 0


def test_no_region_has_a_hole(fabricated):
    _, made = fabricated("fr4")
    for suffix in ("gtl", "gbs", "gto", "gbo"):
        for region in regions(made.folder / f"fr4.{suffix}"):
            corners = [tuple(point) for point in region.points[:-1]]
            assert len(set(corners)) == len(corners)


def test_the_zip_is_a_whole_job(fabricated, tmp_path):
    _, made = fabricated("fr4")
    with zipfile.ZipFile(made.folder / "fr4-gerber.zip") as bundle:
        contents = {name: bundle.read(name) for name in bundle.namelist()}
        bundle.extractall(tmp_path)
    assert all(content == (made.folder / name).read_bytes() for name, content in contents.items())
    job = json.loads(contents["fr4.gbrjob"])
    assert job["GeneralSpecs"]["BoardThickness"] == 1.672
    for entry in job["FilesAttributes"]:
        assert f"TF.FileFunction,{entry['FileFunction']}".lower().encode() in contents[entry["Path"]].lower()
    stack = LayerStack.open(tmp_path)
    sides = {(side, use) for side in ("top", "bottom") for use in ("copper", "mask", "silk")}
    assert set(stack.graphic_layers) == sides | {("mechanical", "outline")}
    assert ExcellonFile.open(made.folder / "fr4.drl").is_plated
    assert ExcellonFile.open(made.folder / "fr4.npth.drl").is_nonplated


@pytest.mark.parametrize("compensation", [0.03, -0.1])
def test_compensation_moves_each_edge_of_the_artwork_only(tmp_path, compensation):
    kit = small_kit(etch_compensation=compensation * MM, method="etch")
    write_fabrication(kit, tmp_path)
    dut, coupon, plain = design_kit(kit)[1], draw_kit(kit)[1], draw_kit(small_kit())[1]
    artwork = regions(tmp_path / "coupons" / "R25.gtl")
    assert width_at(artwork, coupon.length / 2, 0) == pytest.approx(dut.width / MM + 2 * compensation, abs=UM)
    assert_same_area(coupon.strips, plain.strips)
    assert_same_area(closed_contours(tmp_path / "coupons" / "R25.gm1"), [board(plain)])
    assert f"{dut.width / MM:.3f} wide" in (tmp_path / "fr4-fabrication.txt").read_text()


@pytest.mark.program("pdftoppm")
@pytest.mark.parametrize(("mirror", "negative"), [(False, False), (True, True)])
def test_the_photomask_is_true_to_scale(tmp_path, mirror, negative):
    kit = small_kit(method="etch", photomask_mirror=mirror, photomask_negative=negative)
    made = write_fabrication(kit, tmp_path)
    pixels, margin = 25, 12  # a millimetre
    command = ["pdftoppm", "-r", str(25.4 * pixels), "-gray", "-singlefile", "fr4-photomask.pdf", "mask"]
    subprocess.run(command, cwd=tmp_path, check=True)
    ink = 1 - imread(tmp_path / "mask.pgm")[::-1, :: -1 if mirror else 1] / 255
    assert ink.shape[1] / pixels == pytest.approx(made.panel_length / MM + 2 * margin, abs=0.05)
    copper = 1 - ink if negative else ink
    x, y = ((value + margin) * pixels for value in origins(tmp_path)["R25"])
    across = copper[round(y) - 6 * pixels : round(y) + 6 * pixels, round(x) + 17 * pixels]
    along = copper[round(y), round(x) - pixels // 2 : round(x) + 34 * pixels + pixels // 2]
    assert across.sum() / pixels == pytest.approx(design_kit(kit)[1].width / MM, abs=0.04)
    assert along.sum() / pixels == pytest.approx(34, abs=0.04)
    bar = np.flatnonzero(ink[(margin - 5) * pixels : (margin - 3) * pixels].mean(axis=0) > 0.25)
    assert len(bar) / pixels == pytest.approx(made.panel_length / MM // 10 * 10, abs=0.08)
