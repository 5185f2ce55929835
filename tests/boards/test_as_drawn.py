"""A kit's Gerbers read back, and a launch from a footprint."""

import re
from pathlib import Path

import pytest
from boards_support import difference, region
from kits_support import saved

import striplab
from striplab.kits import kit_source_text, kit_to_toml, parse_kit
from striplab.layout import draw_kit, write_fabrication
from striplab.layout.fabrication import fabrication_files
from striplab.workflows.board.as_drawn import DrawnKit, edited_gerbers

# Two short lines with a coplanar launch, which is the least that has vias and can be judged.
SHORT_KIT = """format = 1
name = "short"
design_frequency = "5 GHz"
band = ["3 GHz", "7 GHz"]
stackup = { preset = "jlc-2-1.6" }
connector = { preset = "johnson-142-0701-851" }
process = { preset = "jlcpcb" }
launch = { pad_width = "2.27 mm", pad_length = "5.08 mm", taper_length = "1 mm", gap = "0.81 mm" }
line = [{ name = "Thru", length = "18 mm" }, { name = "Line", length = "26 mm" }]
"""


def changes(kit, source):
    return DrawnKit.read(kit, fabrication_files(kit), source).changes


def without_a_row_of_vias(drill):
    lines = drill.read_text().splitlines()
    rows = [re.search(r"Y[\d.]+", line)[0] for line in lines if line.startswith("X")]
    row = max(set(rows), key=lambda row: (rows.count(row), row))
    drill.write_text("\n".join(line for line in lines if not line.endswith(row)) + "\n")


@pytest.mark.parametrize("options", ["--stackup jlc04161h-7628 --type cpwg", "--substrate fr4 --load"])
def test_a_kits_own_gerbers_are_its_design(cli, options):
    assert cli("new", "kit.toml", "--band", "2", "8", *options.split()).code == 0
    assert changes(striplab.load_kit("kit.toml"), None) == ()


def test_lost_ground_is_a_reason_against_the_kit_and_added_copper_is_not(tmp_path):
    kit = parse_kit(SHORT_KIT, "short")
    write_fabrication(kit, tmp_path)
    assert edited_gerbers(kit, tmp_path) is None
    place = fabrication_files(kit).panel.placements[0]

    def drawn_over(name, polarity, *sides):
        file, (left, bottom, right, top) = tmp_path / name, sides
        at = [
            round(1000 * each) for each in (place.x + left, place.y + bottom, place.x + right, place.y + top)
        ]
        file.write_text(file.read_text().replace("M02*", f"%LP{polarity}*%\n{region(*at)}M02*"))
        return DrawnKit.read(kit, fabrication_files(kit), edited_gerbers(kit, tmp_path))

    stub = drawn_over("short.gtl", "D", 8.5, 0, 9.5, 4)
    assert "more copper on top" in stub.changes[0].text and not stub.reasons()
    (reason,) = drawn_over("short.gbl", "C", 8, -3, 10, 3).reasons()
    assert "Thru lacks 12 mm² of copper on bottom, round (9, 0) mm" in reason.text


@pytest.mark.openems
def test_as_drawn_agrees_with_the_fast_model_and_fails_without_a_row_of_vias(cli):
    verify = ["verify", saved(SHORT_KIT), "--as-drawn", "--quality", "draft", "--out", "out", "--json"]
    outcome = cli(*verify)
    assert outcome.code == 0 and outcome.json["as_drawn"]["changes"] == []
    assert 0 < max(outcome.json["as_drawn"]["s_difference"].values()) < 0.08

    drill = next(Path("out").glob("short*PTH.drl"), Path("out/short.drl"))
    without_a_row_of_vias(drill)
    edited, outcome = drill.read_text(), cli(*verify)
    assert outcome.code == 1 and outcome.json["reasons"][0]["cause"] == "drawing"
    assert "vias" in outcome.json["reasons"][0]["text"] and drill.read_text() == edited


def test_gerbers_of_another_panel_are_refused(cli):
    write_fabrication("fr4", "other")
    outcome = cli("verify", "demo", "--gerbers", "other/fr4-gerber.zip", "--out", "out")
    assert outcome.code == 2 and "not that of the kit's panel" in outcome.err and not Path("out").exists()


@pytest.fixture
def footprint(tmp_path):
    write_fabrication("demo", tmp_path / "made")
    (tmp_path / "launch.kicad_mod").write_text(
        (tmp_path / "made/striplab.pretty/demo-launch.kicad_mod").read_text()
    )
    text = kit_source_text("demo").replace("[launch]", '[launch]\nfootprint = "launch.kicad_mod"')
    (tmp_path / "kit.toml").write_text(text)
    return tmp_path / "launch.kicad_mod"


def test_a_kit_with_its_own_exported_footprint_has_the_same_copper(footprint):
    kit = striplab.load_kit(footprint.with_name("kit.toml"))
    for own, usual in zip(draw_kit(kit), draw_kit("demo"), strict=True):
        assert all(difference(own.copper[layer], usual.copper[layer]) < 1e-3 for layer in usual.copper)
        assert len(own.vias) == len(usual.vias)
    # A result holds the kit's text, which must not need the file.
    footprint.unlink()
    assert parse_kit(kit_to_toml(kit), "again") == kit


def test_an_edit_of_the_footprint_reaches_both_ends_of_every_coupon(footprint):
    stub = '(pad "1" smd rect (at 6 -1.5) (size 0.4 1) (layers "F.Cu"))'
    footprint.write_text(footprint.read_text().rstrip().removesuffix(")") + stub + ")")
    for coupon in draw_kit(footprint.with_name("kit.toml")):
        ends = [(6, 1.9), (coupon.length - 6, -1.9)]
        assert all(any(strip.contain(end) for strip in coupon.strips) for end in ends)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('(pad "1"', '(pad "3"', "pad 1 on F.Cu must be the signal"),
        ("(attr smd)", '(pad "2" smd rect (at 3 0) (size 1 5) (layers "F.Cu"))', "would short the signal"),
        ("(attr smd)", '(pad "1" smd rect (at 0 0) (size 2 1) (layers "F.Cu"))', "origin must be at the"),
        ("thru_hole", "np_thru_hole", "round, plated holes"),
        ("(footprint", "(kicad_pcb", "not a KiCad footprint"),
    ],
)
def test_a_footprint_that_is_no_launch_is_refused(cli, footprint, old, new, cause):
    footprint.write_text(footprint.read_text().replace(old, new))
    outcome = cli("layout", str(footprint.with_name("kit.toml")), "--out", "out")
    assert outcome.code == 2 and "launch.kicad_mod" in outcome.err and cause in outcome.err


def test_the_circuit_model_does_not_stand_in_for_a_footprint(cli, footprint):
    outcome = cli("verify", str(footprint.with_name("kit.toml")), "--solver", "circuit", "--out", "out")
    assert outcome.code == 2 and "needs openEMS" in outcome.err
