"""The [stackup] and [cross_section] tables, the presets, and planning on them."""

from dataclasses import replace

import pytest
from stackup_support import CPWG, shop_kit, shop_text

from striplab import InputError, load_kit
from striplab.core.units import MM
from striplab.kits import (
    as_drawn,
    kit_to_toml,
    kit_value,
    load_stackup,
    parse_kit,
    plan_kit,
    stackup_to_toml,
    vary_kit,
)
from striplab.kits.file.reading import portable_text
from striplab.kits.file.stackups import STACKUP_FILES
from striplab.synthesis import Microstrip

OWN = """
[stackup]
thickness = "1 mm"
layer = [{type = "copper", thickness = "1 oz"}, {type = "dielectric", er = 3.5, tand = 0.004},
         {type = "copper", thickness = "1 oz"}]
"""


@pytest.mark.parametrize(
    ("name", "height", "coppers"),
    [
        ("jlc-2-1.6", 1.5, 2),
        ("jlc04161h-7628", 0.2104, 4),
        ("jlc04161h-3313", 0.0994, 4),
        ("oshpark-4", 0.1999, 4),
    ],
)
def test_a_preset_is_a_finished_board_with_its_source(name, height, coppers, tmp_path):
    board, source = load_stackup(name), STACKUP_FILES.read(name)[1].source
    assert (board.height / MM, len(board.coppers)) == (pytest.approx(height), coppers)
    assert board.thickness / MM == pytest.approx(1.6, abs=0.06)
    assert "Assumed" in source
    (tmp_path / "copy.toml").write_text(stackup_to_toml(board))
    assert load_stackup(tmp_path / "copy.toml") == board


@pytest.mark.parametrize("name", STACKUP_FILES.builtin)
def test_a_kit_is_planned_on_every_preset(cli, name):
    assert cli("new", "kit.toml", "--stackup", name, "--band", 2, 8, "--mask", "covered").code == 0
    kit = load_kit("kit.toml")
    assert (kit.stackup.cover, kit.process.method) == (load_stackup(name).layers[0], "etch")


def test_a_lower_reference_counts_the_cleared_copper():
    board = load_stackup("oshpark-4").varied(reference=3)
    assert board.height / MM == pytest.approx(0.1999 + 0.0175 + 0.9906)
    assert board.planes == ["in2", "bottom"]
    assert board.varied(height=1.3 * MM, er=4).dielectric.thickness == pytest.approx(1.3 * MM)


def test_a_kit_keeps_its_board_through_its_own_file():
    kit = shop_kit('mask = "covered"\nfinish = "hasl"\nroughness = "1 um"\ner = 4.2', CPWG)
    assert "preset" not in kit_to_toml(kit)
    assert parse_kit(kit_to_toml(kit)) == kit
    assert [kit_value(kit, f"stackup.{key}") for key in ("er", "finish", "roughness")] == [4.2, "hasl", 1e-6]
    fixed = vary_kit(as_drawn(kit), "stackup.er", 9)
    assert (fixed.strip_width, fixed.line_type.fence) == (pytest.approx(kit.strip_width), kit.line_type.fence)


def test_a_users_own_stackup_is_found_by_name_or_beside_the_kit(cli, tmp_path, monkeypatch):
    (tmp_path / "boards").mkdir()
    (tmp_path / "boards/mine.toml").write_text(OWN)
    monkeypatch.setenv("STRIPLAB_STACKUPS", str(tmp_path / "boards"))
    assert cli("presets", "--json").json["stackups"][-1]["height_mm"] == 0.93
    assert cli("new", "new.toml", "--stackup", "mine", "--band", 2, 6).code == 0
    text = (tmp_path / "new.toml").read_text()
    beside = (
        text[: text.index("[stackup]")]
        + '[stackup]\npreset = "mine.toml"\n'
        + text[text.index("[connector]") :]
    )
    (tmp_path / "boards/kit.toml").write_text(beside)
    monkeypatch.delenv("STRIPLAB_STACKUPS")
    assert load_kit("boards/kit.toml") == load_kit("new.toml") == parse_kit(portable_text("boards/kit.toml"))


def test_the_widths_allow_for_a_mills_recess():
    """A 50 µm cut into this board raises its 50 and 70 Ω strips by about 2.3 and 3.4 %."""
    etched = vary_kit("ro4350b", "process.method", "etch")
    milled = vary_kit("ro4350b", "process.cut_depth", "0.05 mm")
    assert milled.analyse([etched.width_for(50), etched.width_for(70)]).z0 == pytest.approx(
        [50 * 1.023, 70 * 1.034], rel=0.003
    )
    assert milled.analyse().z0 == pytest.approx(50)
    assert load_kit("fr4").line_type == Microstrip(load_kit("fr4").substrate)


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        (
            shop_text(more='[cross_section]\ntype = "stripline"'),
            "cross_section.type: striplab has no stripline kits",
        ),
        (shop_text(more='[cross_section]\ntype = "cpw"\ngap = 0.2'), "no cpw kits"),
        (shop_text(more='[cross_section]\ntype = "cpwg"'), "cross_section.gap: missing"),
        (shop_text(more="[cross_section]\ngap = 0.2"), "cross_section.gap: is for CPWG"),
        (shop_text(more=CPWG + "via_pitch = 0.2"), "more than their diameter"),
        (shop_text(more='[substrate]\npreset = "fr4"'), "keep one of the two"),
        (shop_text(preset="jcl04161h-7628"), "stackup.preset: .* did you mean 'jlc04161h-7628'"),
        (shop_text(preset="jlc04161h-7628d"), "stackup.preset: .* has no preset.* your own layers"),
        (shop_text(preset="nowhere.toml"), "stackup.preset: nowhere.toml"),
        (shop_text("reference = 5"), "stackup.reference: the board has only 4"),
        (shop_text("thickness = 0.3"), "stackup.thickness: leaves nothing for the core"),
        (shop_text("height = 1\nthickness = 1.6", preset="jlc-2-1.6"), "same dielectric as height"),
        (shop_text('finish = "gold"'), "stackup.finish"),
        (shop_text("layer = []"), "either a preset or"),
        (
            shop_text().replace("via_diameter = 0.3", 'method = "mill"'),
            "process.method: a mill makes neither",
        ),
        (
            shop_text().partition("[stackup]")[0] + OWN.replace("er = 3.5, ", ""),
            r"stackup.layer\[2\].er: missing",
        ),
        (
            shop_text().partition("[stackup]")[0] + OWN.replace('"dielectric"', '"glue"'),
            r"stackup.layer\[2\].type",
        ),
        (
            shop_text().partition("[stackup]")[0]
            + OWN.replace('[{type = "copper", thickness = "1 oz"}, ', "["),
            "begin and end with a copper",
        ),
    ],
)
def test_a_bad_board_is_refused_by_its_place(text, phrase):
    with pytest.raises(InputError, match=phrase):
        parse_kit(text)


def test_a_file_that_leans_on_itself_is_refused(tmp_path):
    (tmp_path / "loop.toml").write_text('[stackup]\npreset = "loop.toml"')
    with pytest.raises(InputError, match="leads back"):
        load_stackup(tmp_path / "loop.toml")


def test_a_kit_built_in_python_is_checked_as_a_file_is():
    with pytest.raises(InputError, match=r"process\.method"):
        load_kit(replace(load_kit("fr4"), substrate=load_stackup("oshpark-4")))
    with pytest.raises(InputError, match="no stripline kits"):
        plan_kit("oshpark-4", (2e9, 8e9), type="stripline")
