"""KiCad itself opens the board, fills its zones, checks its rules and plots its copper."""

import json
import re
import subprocess
from dataclasses import replace
from pathlib import Path

import fixtures_support
import gdstk
import numpy as np
import pytest
from gerbonara import GerberFile, LayerStack
from gerbonara.graphic_objects import Region
from layout_support import (
    UM,
    board,
    boolean,
    origins,
    planned,
    regions,
    small_kit,
    thicker_than,
    with_process,
)

from striplab.kits import Gap, Package, load_kit
from striplab.layout import draw_kit, write_fabrication
from striplab.layout.formats.kicad import kicad_files
from striplab.layout.rules import checked_panel
from striplab.synthesis import Copper, Dielectric, Stackup

CHECK = Path(__file__).parents[1] / "kicad_check.py"
KITS = {
    "four layers": lambda: planned("jlc04161h-7628", 12e9),
    "covered coplanar": lambda: replace(
        with_process(
            planned("oshpark-4", 8e9, type="cpwg", mask="covered"), etch_compensation=1e-5, min_gap=1e-4
        ),
        gaps=(Gap('a "gap" ${X}', 1e-3),),
    ),
    "slot": lambda: planned("fr4", 6e9, height=2e-3),
    "clamp": lambda: planned("ro4350b", 40e9, height=0.254e-3),
    "fixtures": lambda: replace(
        fixtures_support.planned(board="jlc04161h-7628", fixtures="shunt:0402"),
        packages=Package("U1", fixtures_support.qfn(4), "2", "11", ["1", "3"]),
    ),
    "bare": lambda: load_kit("fr4"),
}


def in_kicad(folder, name, out):
    command = [
        "/usr/bin/python3",
        "-I",
        CHECK,
        folder / f"{name}.kicad_pcb",
        out,
        folder / "striplab.pretty",
        f"{name}-launch",
    ]
    done = subprocess.run(command, capture_output=True, text=True, env={"HOME": str(out)})
    assert done.returncode == 0, done.stderr
    return done.stdout, [int(count) for count in re.findall(r"Found (\d+)", (out / "rules.txt").read_text())]


def plotted(path):
    """Return the regions and flashes of one of KiCad's Gerbers."""
    shapes = []
    for each in GerberFile.open(path).objects:
        assert each.polarity_dark
        if isinstance(each, Region):
            shapes.append(gdstk.Polygon(each.outline))
        else:
            shapes.append(gdstk.ellipse((each.x, each.y), each.aperture.diameter / 2, tolerance=0.2 * UM))
    return shapes


@pytest.mark.program("kicad")
@pytest.mark.filterwarnings("ignore::SyntaxWarning")
@pytest.mark.parametrize("which", KITS)
def test_kicad_finds_no_violation_and_plots_our_copper(which, tmp_path):
    kit, folder = KITS[which](), tmp_path / "ours"
    write_fabrication(kit, folder)
    printed, counts = in_kicad(folder, kit.name, tmp_path)
    assert counts == [0, 0, 0], (tmp_path / "rules.txt").read_text()[:500]
    assert printed.startswith("['1', '2']")
    places = list(origins(folder).values())
    # KiCad chamfers a zone's outer corners, so each coupon's sides are left out.
    coupons = [
        board(replace(coupon, width=coupon.width - 2), place)
        for coupon, place in zip(draw_kit(kit), places, strict=True)
    ]
    inner = [f".g{number}" for number in range(1, len(kit.stackup.coppers) - 1)]
    for number, suffix in enumerate([".gtl", *inner, ".gbl"], 1):
        ours, theirs = (
            regions(folder / f"{kit.name}{suffix}"),
            plotted(tmp_path / f"{kit.name}-L{number}.gbr"),
        )
        assert boolean(ours, "and", coupons)
        apart = thicker_than(boolean(boolean(ours, "xor", theirs), "and", coupons), 2 * UM)
        assert not apart, (suffix, np.round(apart[0].bounding_box(), 3).tolist(), places)


@pytest.mark.program("kicad")
def test_kicad_does_check_the_project_s_rules(tmp_path):
    write_fabrication(small_kit(), tmp_path)
    project = json.loads((tmp_path / "fr4.kicad_pro").read_text())
    project["board"]["design_settings"]["rules"]["min_clearance"] = 3.0
    (tmp_path / "fr4.kicad_pro").write_text(json.dumps(project))
    assert in_kicad(tmp_path, "fr4", tmp_path)[1][0] > 0


@pytest.mark.filterwarnings("ignore")
def test_gerbonara_reads_four_copper_layers_with_their_cut_outs(tmp_path):
    kit = planned("jlc04161h-7628", 12e9)
    write_fabrication(kit, tmp_path)
    layers = LayerStack.open(tmp_path / "planned-gerber.zip").copper_layers
    x, y = origins(tmp_path)["L0"]
    places = [(x + 1, y), (x + 0.25, y + 3), (x + 0.35, y + 3)]
    found = [
        gdstk.inside(
            places, [gdstk.Polygon(each.outline) for each in layer.objects if isinstance(each, Region)]
        )
        for _, layer in layers
    ]
    assert np.array(found).tolist() == [[True, False, True], [False, False, True], *[[True, False, True]] * 2]


@pytest.mark.parametrize(
    ("names", "kinds"),
    [
        (("", "", ""), ["prepreg", "core", "prepreg"]),
        (("RO4350B core", "4450F Prepreg", "RO4350B core"), ["core", "prepreg", "core"]),
        (("",), ["core"]),
    ],
)
def test_each_dielectric_is_named_as_prepreg_or_core(names, kinds):
    plies = [(Dielectric(1.5e-3 / len(names), 4.3, 0.02, name=name), Copper(35e-6)) for name in names]
    stackup = Stackup((Copper(35e-6), *(layer for ply in plies for layer in ply)))
    kit = replace(small_kit(method="etch"), substrate=stackup, duts=())
    text = kicad_files(kit, checked_panel(kit), "kit")["kit.kicad_pcb"]
    assert re.findall(r'"dielectric \d" \(type "(\w+)"', text) == kinds
    # KiCad 7 and later hold each footprint that names a library against that library's own.
    assert not re.search(r'\(footprint "[^"]*:', text)


def test_an_odd_number_of_layers_gets_no_kicad_board_and_says_so(tmp_path):
    foil, core = Copper(35e-6), Dielectric(0.7e-3, 4.3, 0.02)
    kit = replace(small_kit(method="etch"), substrate=Stackup((foil, core, foil, core, foil)))
    made = write_fabrication(kit, tmp_path)
    assert not list(tmp_path.glob("*.kicad*")) and any("odd number" in each for each in made.warnings)
