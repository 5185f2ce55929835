"""What a shop and a builder get beyond the copper: the form, the parts, the mask and the paste."""

import csv
import json
import re
from dataclasses import replace
from pathlib import Path

import gdstk
import pytest
from layout_support import (
    MM,
    board,
    boolean,
    holes,
    origins,
    placed,
    planned,
    regions,
    thicker_than,
    with_process,
)
from report_support import Page

from striplab.core.errors import DesignRuleError
from striplab.kits import Gap, Line, Load, design_warnings, load_kit
from striplab.kits.process import StatedTolerances
from striplab.layout import draw_kit, write_fabrication
from striplab.layout.panels.packing import Cell, pack
from striplab.layout.rules import checked_panel
from striplab.layout.sheet import Layer
from striplab.layout.shop.forms import order_of

NAME = '=<b>"A&B'


def form(kit):
    order = order_of(kit, checked_panel(kit))
    return {field.name: field.value for field in order.fields}, " ".join(order.extras)


def area(shapes):
    return sum(shape.area() for shape in shapes)


@pytest.fixture(scope="module")
def with_parts(tmp_path_factory):
    demo = load_kit("demo")
    gaps = Gap("C", device="0603"), Gap("Q", device="transistor")
    kit = replace(demo, lines=demo.lines[:1], duts=(), shorts=(), loads=(Load(NAME, 49.9),), gaps=gaps)
    return kit, write_fabrication(kit, tmp_path_factory.mktemp("parts")).folder


def test_the_demo_fits_the_cheap_size_and_its_note_has_the_form(fabricated):
    _, made = fabricated("demo")
    note = (made.folder / "demo-fabrication.txt").read_text()
    assert max(made.panel_length, made.panel_width) <= 0.1 and not made.warnings
    assert re.search(r"Different Design +5\n", note) and "each charged for" in note
    assert "Thickest board  1.730" in note and "larger than the cheap size" not in note


def test_rows_take_the_cheap_size_whenever_they_fit_it():
    for longest in range(40, 90, 3):
        cells = [Cell(str(n), longest - 6 * n) for n in range(5)]
        free = pack(cells, 21, 5, None, None, cheap_side=100)
        try:
            pack(cells, 21, 5, 100, 100)
        except DesignRuleError as error:
            assert "no room" in str(error) and max(free.length, free.width) > 100
        else:
            assert max(free.length, free.width) <= 100


def test_the_form_names_a_four_layer_boards_stack_up_and_each_shop_has_its_own():
    fields, extras = form(planned("jlc04161h-3313", 12e9))
    assert (fields["Layers"], fields["PCB Thickness"]) == ("4", "1.6 mm")
    assert (fields["Specify Stackup"], fields["Inner Copper Weight"]) == ("JLC04161H-3313", "0.5 oz")
    assert len(fields["PCB Remark"]) <= 200 and "ENIG" in extras
    fields, extras = form(planned("oshpark-4", 8e9))
    assert "4 Layer" in fields["Service"] and "square inches" in extras
    assert order_of(load_kit("fr4"), checked_panel(load_kit("fr4"))) is None


def test_more_designs_than_the_shop_takes_get_a_warning():
    demo = load_kit("demo")
    many = replace(demo, lines=tuple(Line(f"L{n}", (32 + 3 * n) * MM) for n in range(10)))
    assert any(
        "at most 10 different designs" in each and "12 coupons" in each for each in design_warnings(many)
    )
    assert not any("designs" in each for each in design_warnings(replace(many, lines=many.lines[:8])))


def test_a_kit_in_one_piece_is_one_design_with_only_its_ends_routed():
    kit = with_process(load_kit("demo"), one_piece=True)
    panel = checked_panel(kit)
    edge, *slots = panel.sheet.profile
    assert form(kit)[0]["Different Design"] == "1" and len(panel.sheet.holes) == 4
    assert len(slots) == 2 * len(panel.coupons) and len(boolean([edge], "not", slots)) == 1
    for coupon, place in zip(panel.coupons, panel.placements, strict=True):
        ends = [(place.x + x, place.y + y) for x in (-0.01, coupon.length + 0.01) for y in (-6.9, 0, 6.9)]
        assert all(gdstk.inside(ends, slots))


def test_the_jaw_is_held_against_the_thickest_board_that_may_come():
    def warnings(kit):
        return [each for each in design_warnings(kit) if "jaw" in each]

    demo = load_kit("demo")
    (warning,) = warnings(with_process(demo, thickest_board=None))
    assert "1.76 mm thick" in warning and not warnings(demo)
    milled = planned("fr4", 6e9)
    assert not warnings(milled) and warnings(replace(milled, tolerances=StatedTolerances(height=0.05)))
    # Under 1 mm JLCPCB allows 0.1 mm, which is more than a tenth.
    thin = replace(
        demo,
        substrate=demo.substrate.finished_to(0.6e-3),
        connector=replace(demo.connector, jaw=0.68e-3, thinnest_board=0),
    )
    assert "0.70 mm thick" in warnings(with_process(thin, thickest_board=None))[0]


def test_a_dam_of_mask_crosses_each_strip_just_beyond_the_contact(fabricated):
    _, made = fabricated("demo")
    openings, (x, y) = regions(made.folder / "demo.gts"), origins(made.folder)["Thru"]
    along = [1.9, 2.5, 3, 16, 29, 29.5, 30.1]
    for across in (-1.1, 0, 1.1):
        found = gdstk.inside([(x + each, y + across) for each in along], openings)
        assert list(found) == [True, False, True, True, True, False, True]


def test_the_frame_has_copper_on_top_that_keeps_clear_of_every_cut_and_mark(fabricated):
    kit, made = fabricated("demo")
    boards = [board(coupon, origins(made.folder)[coupon.name]) for coupon in draw_kit(kit)]
    top, bottom = (boolean(regions(made.folder / f"demo.{each}"), "not", boards) for each in ("gtl", "gbl"))
    assert area(top) == pytest.approx(area(bottom), rel=0.2)
    sheet = checked_panel(kit).sheet
    kept_clear = [*gdstk.offset(sheet.profile[1:], 0.3), *boards, *regions(made.folder / "demo.gts")]
    kept_clear += [gdstk.ellipse((x, y), size / 2) for x, y, size in holes(made.folder / "demo.npth.drl")]
    assert not thicker_than(boolean(sheet.on(Layer.BALANCE), "and", kept_clear), 2e-3)


def test_paste_lies_on_the_parts_lands_alone(with_parts, fabricated):
    kit, folder = with_parts
    paste = regions(folder / "demo.gtp")
    assert not boolean(paste, "not", gdstk.offset(regions(folder / "demo.gtl"), 1e-4, precision=1e-6))
    assert not gdstk.any_inside([hole[:2] for hole in holes(folder / "demo.drl")], paste)
    on = [
        boolean(paste, "and", placed(each.sheet.profile, (each.x, each.y)))
        for each in checked_panel(kit).placements
    ]
    assert [len(each) for each in on[:2]] == [0, 2] and len(on[3]) == 4
    assert area(on[1]) == pytest.approx(2 * 0.8 * 0.7) and area(on[2]) > 1
    assert not (fabricated("demo")[1].folder / "demo.gtp").exists()


def test_the_parts_are_counted_and_the_users_names_stay_text(with_parts):
    _, folder = with_parts
    rows = {row["part"]: row for row in csv.DictReader((folder / "demo-parts.csv").read_text().splitlines())}
    assert rows["johnson-142-0701-851"]["quantity"] == "8" and rows["0603"]["used_on"] == "C"
    assert (rows["49.9 ohm 0402"]["quantity"], rows["49.9 ohm 0402"]["used_on"]) == ("2", f"'{NAME}")
    page = (folder / "0-START-HERE.html").read_text(encoding="utf-8")
    assert "<b>" not in page and "&lt;b&gt;" in page and Page(page).tags


@pytest.mark.parametrize("which", ["demo", "fr4"])
def test_the_first_file_of_a_folder_links_to_what_is_sent_or_milled(fabricated, which):
    _, made = fabricated(which)
    first = sorted(path for path in made.folder.iterdir() if not path.name.startswith("."))[0]
    links = set(re.findall(r'href="\./([^"]+)"', first.read_text(encoding="utf-8")))
    wanted = {path.name for path in made.folder.glob("*.nc")} or {"demo-gerber.zip"}
    assert wanted | {"report.html"} <= links
    assert all((made.folder / name).exists() for name in links - {"report.html"})


def test_as_built_sizes_are_not_drawn_again(fabricated):
    _, made = fabricated("fr4-2012-built")
    assert any("as-built sizes" in each for each in made.warnings)
    assert "as-built sizes" in next(made.folder.glob("*-fabrication.txt")).read_text()


@pytest.mark.parametrize(("height", "most"), [("1.6", 30), ("0.8", 60)])
def test_new_plans_a_milled_kit_with_few_vias_and_says_how_many(cli, height, most):
    outcome = cli("new", "kit.toml", "--substrate", "fr4", "--height", height, "--band", "1", "6")
    drilled = sum(len(coupon.vias) for coupon in draw_kit("kit.toml"))
    assert drilled <= most and f"has {drilled} vias" in outcome.out and "wire" in outcome.out
    assert json.loads(cli("design", "kit.toml", "--json").out)["wires"] == drilled
    Path("kit.toml").write_text(Path("kit.toml").read_text().replace("vias = 1\n", "vias = 40\n"))
    outcome = cli("layout", "kit.toml")
    assert outcome.code == 1 and "of its 40 vias" in outcome.err


def test_new_refuses_a_launch_that_misses_its_return_loss_and_says_what_it_reaches(cli):
    request = [
        "new",
        "kit.toml",
        "--substrate",
        "fr4",
        "--height",
        "0.8",
        "--band",
        "9",
        "26",
        "--dut",
        "none",
    ]
    outcome = cli(*request, "--return-loss", "25")
    assert outcome.code == 2 and not Path("kit.toml").exists()
    reachable = re.search(r"--return-loss (\d+)", " ".join(outcome.err.split()))[1]
    assert cli(*request, "--return-loss", reachable).code == 0
    assert cli("verify", "kit.toml", "--solver", "circuit").code == 0


@pytest.mark.parametrize(
    ("option", "name"),
    [
        ("--stackup", "jlc04161h-2116d"),
        ("--stackup", "oshpark-6"),
        ("--substrate", "ro4360"),
        ("--connector", "johnson-142-0701-871"),
    ],
)
def test_another_product_is_never_offered_as_a_spelling(cli, option, name):
    others = ["--substrate", "fr4"] if option == "--connector" else []
    outcome = cli("new", "kit.toml", "--band", "1", "6", option, name, *others)
    assert outcome.code == 2 and "has no preset" in outcome.err and "did you mean" not in outcome.err
    assert option.removeprefix("--") in outcome.err


def test_new_takes_an_open_where_no_short_stays_a_reflect(cli):
    request = ["--substrate", "alumina", "--height", "0.254", "--band", "15", "50", "--dut", "none"]
    assert cli("new", "kit.toml", *request).code == 0
    assert [each.kind for each in load_kit("kit.toml").reflects] == ["open"]
