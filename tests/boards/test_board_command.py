"""`striplab board`, and a board's own stack-up wherever one is taken."""

import json
from pathlib import Path

import pytest
from boards_support import TWO_LAYERS, difference, kicad_board, written
from report_support import Page

import striplab
from striplab.boards.reading import read_design
from striplab.kits import load_stackup
from striplab.synthesis import Copper, Dielectric, Mask

SAME_LAYERS = """[stackup]
finish = "enig"
layer = [
  { type = "mask", thickness = "0.02 mm", er = 3.5 },
  { type = "copper", thickness = "35 um" },
  { type = "dielectric", thickness = "0.11 mm", er = 4.1, tand = 0.015 },
  { type = "dielectric", thickness = "0.2 mm", er = 4.4, tand = 0.02 },
  { type = "copper", thickness = "17.5 um" },
  { type = "dielectric", thickness = "0.8 mm", er = 4.6, tand = 0.02 },
  { type = "copper", thickness = "17.5 um" },
  { type = "dielectric", thickness = "0.31 mm", er = 4.3, tand = 0.02 },
  { type = "copper", thickness = "35 um" },
]
"""


def test_a_set_of_gerbers_is_listed_and_drawn(cli):
    written(Path("my board"), TWO_LAYERS)
    outcome = cli("board", "my board", "--out", "seen", "--stackup", "jlc-2-1.6", "--json")
    assert outcome.code == 0 and "warning" not in outcome.err
    found = outcome.json
    assert found["layers"][1] == {"name": "bottom", "file": "b.gbl", "copper_area_mm2": 600}
    assert [(port["x_mm"], port["y_mm"]) for port in found["likely_ports"]] == [(0, 10), (30, 10)]
    assert (found["size_mm"], found["plated_holes"], found["pictures"]) == ([30, 20], 2, None)
    assert [layer["type"] for layer in found["stackup"]].count("copper") == 2
    assert Path("seen/result.csv").read_text().split()[::2] == ["name,copper_area_mm2", "bottom,600.0"]

    report = Path("seen/report.html").read_text(encoding="utf-8")
    assert [tag for tag, _ in Page(report).tags].count("img") == 2
    Path("seen/report.html").unlink()
    assert cli("report", "seen").code == 0
    assert Path("seen/report.html").read_text(encoding="utf-8") == report
    assert striplab.Result.load("seen").document["layers"] == found["layers"]


def test_names_in_a_board_stay_text(cli):
    pads = "".join(
        f'(pad {number} smd rect (at 0 {y}) (size 3 1) (layers F.Cu) (net 1 "{net}"))'
        for number, y, net in ((1, 0, "<script>$x^$\x1b[31m"), (2, -2, "GND"), (2, 2, "GND"))
    )
    text = kicad_board(f"(footprint sma (at 2 30) (fp_text reference J7 (layer F.SilkS)) {pads})")
    Path("<b>.kicad_pcb").write_text(text)
    outcome = cli("board", "<b>.kicad_pcb", "--out", "seen", "--stackup", "jlc-2-1.6")
    assert outcome.code == 0 and "J7" in outcome.out and "\x1b" not in outcome.out
    assert "The stack-up has 2 copper layers, and the files have 4" in outcome.err
    assert not {"script", "b"} & {tag for tag, _ in Page(Path("seen/report.html").read_text("utf-8")).tags}


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        ("set/b.gtl", "the folder or zip that holds all"),
        ("nowhere", "no such file"),
        ("x.kicad_pcb", "cannot be read"),
    ],
)
def test_what_is_no_board_is_refused_and_nothing_is_written(cli, file, cause):
    written(Path("set"), TWO_LAYERS)
    outcome = cli("board", file, "--out", "seen")
    assert outcome.code == 2 and cause in outcome.err and not Path("seen").exists()


def test_a_kit_on_a_kicad_boards_stackup_is_that_on_the_same_layers(cli):
    written(Path(), {"product.kicad_pcb": kicad_board(), "same.toml": SAME_LAYERS})
    plans = [
        cli("new", f"kit{count}.toml", "--stackup", file, "--band", "2", "6", "--json").json
        for count, file in enumerate(("product.kicad_pcb", "same.toml"))
    ]
    assert plans[0]["standards"] == plans[1]["standards"]
    lines = [
        cli("line", "--stackup", file, "--freq", "5", "--z0", "50", "--json").json
        for file in ("product.kicad_pcb", "same.toml")
    ]
    assert lines[0]["width_mm"] == lines[1]["width_mm"]
    # The kit file holds the layers, so it does not need the board again.
    Path("product.kicad_pcb").unlink()
    assert striplab.load_kit("kit0.toml").stackup.finish == "enig"


def job(**changes):
    core = {"Type": "Dielectric", "Thickness": 0.5, "DielectricConstant": "3.66", "LossTangent": "0.0037"}
    foil = {"Type": "Copper", "Thickness": 0.018}
    layers = [{"Type": "Legend"}, {"Type": "SolderMask", "Thickness": 0.01}, foil, core | changes, foil]
    layers = [{key: value for key, value in layer.items() if value} for layer in layers]
    return json.dumps({"GeneralSpecs": {"Finish": "HAL lead-free"}, "MaterialStackup": layers})


def test_a_job_files_stackup(tmp_path):
    stackup = load_stackup(written(tmp_path, {"b.gbrjob": job()}) / "b.gbrjob")
    assert stackup.layers == (Mask(1e-5), Copper(18e-6), Dielectric(5e-4, 3.66, 0.0037), Copper(18e-6))
    assert stackup.finish == "hasl"


@pytest.mark.parametrize(
    ("file", "text", "cause"),
    [
        ("b.gbrjob", job(DielectricConstant=None), "has no permittivity. KiCad writes it only if"),
        ("b.gbrjob", job(DielectricConstant=0.5), "er"),
        ("b.gbrjob", "G04 a job*\n%TJ.B_LayerNum,2*%\nM02*", "lists no layers"),
        ("b.gbrjob", "{", "not valid JSON"),
        ("b.kicad_pcb", kicad_board(stackup=""), "states no stack-up"),
    ],
    ids=range(5),
)
def test_a_stackup_is_never_filled_in_by_guessing(cli, file, text, cause):
    Path(file).write_text(text)
    outcome = cli("new", "kit.toml", "--stackup", file, "--band", "2", "6")
    assert outcome.code == 2 and file in outcome.err and cause in outcome.err


def test_a_kits_own_gerbers_and_kicad_board_read_back_alike(cli):
    assert (
        cli("new", "kit.toml", "--stackup", "jlc04161h-7628", "--type", "cpwg", "--band", "2", "8").code == 0
    )
    assert cli("layout", "kit.toml", "--out", "made").code == 0
    gerbers = read_design(next(Path("made").glob("*-gerber.zip")))
    kicad = read_design(next(Path("made").glob("*.kicad_pcb")))
    assert gerbers.warnings == kicad.warnings == ()
    assert len(gerbers.holes) == len(kicad.holes) > 100
    assert gerbers.stackup.height == kicad.stackup.height == load_stackup("jlc04161h-7628").height
    shift = [ours - theirs for ours, theirs in zip(gerbers.bounds[:2], kicad.bounds[:2], strict=True)]
    for plotted, drawn in zip(gerbers.layers, kicad.layers, strict=True):
        assert difference([piece.copy().translate(*shift) for piece in drawn.copper], plotted.copper) < 5e-3
