"""A folder or a zip of Gerbers: which file is which, and what is said of a doubtful set."""

import json
import zipfile

import pytest
from boards_support import DRILL, OUTLINE, PLANE, STRIP, TWO_LAYERS, area, gerber, rectangle, region, written

from striplab import InputError
from striplab.boards.gerber.roles import role_of
from striplab.boards.outline import outline_of
from striplab.boards.reading import read_design

NAMES = {
    "top": """a.GTL a.cmp a-F_Cu.gbr a-F.Cu.gbr copper_top.gbr a-CuTop.gbr TOP.art a.toplayer.ger a_Top.gbr
        Gerber_TopLayer.gbr bottom_plate-F_Cu.gbr mask-F_Cu.gbr top_copper.gbr""",
    "bottom": "a.gbl a.sol top_hat-B_Cu.gbr a.bottom.gbr EtchLayerBottom.gdo",
    "inner": "a-In1_Cu.gbr a.G2 a.g2l a.GP1 a_Inner1.gbr copper_inner_2.gbr a.internalplane1.ger",
    "outline": "a.GKO a-Edge_Cuts.gbr a-EdgeCuts.gbr profile.gbr a_BoardOutline.gbr",
    "top mask": "a.gts top-F_Mask.gbr soldermask_top.gbr a.topmask.gbr",
    "bottom mask": "a.GBS top-B_Mask.gbr",
    "other": """a.GTO a_TopSilk.gbr a-F_Fab.gbr a-B_Paste.gbr SilkscreenTop.gdo a.gm13 top-F_Courtyard.gbr
        a-PTH-drl_map.gbr""",
    "unknown": "art001.pho film.gbr top_hat-F_Coating.gbr top-hat-rev2-film3.gbr",
}


@pytest.mark.parametrize(("kind", "name"), [(kind, name) for kind in NAMES for name in NAMES[kind].split()])
def test_a_layer_is_known_by_its_usual_name(kind, name):
    assert role_of(name, PLANE, None).kind == kind


def test_a_plain_set_is_read_without_a_word_from_a_folder_or_a_zip(tmp_path):
    folder = written(tmp_path / "set", TWO_LAYERS | {"README.txt": "Order it in green."})
    with zipfile.ZipFile(tmp_path / "set.zip", "w") as archive:
        for name, text in TWO_LAYERS.items():
            archive.writestr(f"gerbers/{name}", text)
            archive.writestr(f"__MACOSX/gerbers/._{name}", text)
    for design in (read_design(folder), read_design(tmp_path / "set.zip")):
        assert [(layer.name, round(layer.area)) for layer in design.layers] == [("top", 62), ("bottom", 600)]
        assert (design.bounds, len(design.holes), design.warnings) == ((0, 0, 30, 20), 2, ())


def plane(width, function=None):
    return gerber(region(0, 0, width, 20), function)


def test_attributes_and_the_job_file_outrank_names(tmp_path):
    job = {"FilesAttributes": [{"Path": "b.gtl", "FileFunction": "Copper,L4,Bot"}]}
    files = {
        "b.gbl": plane(1, "Copper,L1,Top"),
        "b.g1": plane(3, "Copper,L3,Inr"),
        "b.g2": plane(2, "Copper,L2,Inr"),
        "b.gtl": plane(4),
        "b.gbrjob": json.dumps(job),
    }
    layers = read_design(written(tmp_path, files)).layers
    assert {layer.name: layer.area for layer in layers} == {"top": 20, "in1": 40, "in2": 60, "bottom": 80}


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"b.g10": PLANE, "b.g2": PLANE}, "taken by their names, from the top down: b.g2, b.g10"),
        ({"b.gbl": plane(30, "Copper,L4,Bot")}, "has 4 copper layers, and only 2 are here"),
        ({"film.gbr": PLANE}, "Not recognised, and so left out: film.gbr"),
        ({"b.drl": DRILL.replace("Y", "Y-")}, "b.drl seems misplaced: 100%"),
        ({"b.drl": DRILL.replace("2.0Y", "4.0Y")}, "b.drl seems misplaced"),
        ({"b.drl": DRILL.replace(".0", "0000")}, "was read as 4.4 without leading zeros"),
        ({"old/b.gtl": STRIP, "old/b.gbl": PLANE}, "boards of their own, and were left out: old"),
        ({"b.g2": ""}, "left out: b.g2"),
        ({"b.drl": ""}, "no drill file"),
        ({"b.gko": ""}, "no file of the outline"),
        ({"b.gbl": ""}, "no file of the bottom copper"),
        ({"b.gko": OUTLINE.replace("X0Y20000D01", "X0Y20000D02")}, "not closed at"),
    ],
)
def test_what_is_doubtful_is_said(tmp_path, changes, said):
    assert said in " ".join(read_design(written(tmp_path, TWO_LAYERS | changes)).warnings)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"b.g1": PLANE, "b.gp1": PLANE}, "order of the inner layers is unknown: b.g1 and b.gp1"),
        ({"copy.gtl": STRIP}, "several files seem to be the top copper"),
        ({"b.gtl": "", "b.gbl": ""}, "no Gerber file of an outer copper"),
        ({"b.gbl": PLANE[:-20]}, r"b\.gbl, line \d+: the file stops"),
        ({f"{count}.txt": "" for count in range(501)}, "over 500 files"),
    ],
)
def test_a_set_that_makes_no_one_board_is_refused(tmp_path, changes, cause):
    with pytest.raises(InputError, match=cause):
        read_design(written(tmp_path, TWO_LAYERS | changes))


def test_a_negative_plane_is_the_outline_less_what_is_drawn(tmp_path):
    negative = "%TF.FilePolarity,Negative*%\n" + gerber(region(1, 1, 3, 3), "Copper,L2,Bot")
    assert read_design(written(tmp_path, TWO_LAYERS | {"b.gbl": negative})).layers[1].area == 596


def test_a_zip_that_is_damaged_or_unpacks_too_large_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "big.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("b.gtl", b" " * 100_000_001)
    with pytest.raises(InputError, match="larger than the limit of 100 MB"):
        read_design(tmp_path / "big.zip")
    (tmp_path / "cut.zip").write_bytes((tmp_path / "big.zip").read_bytes()[:5000])
    with pytest.raises(InputError, match=r"cut\.zip: cannot be read as a zip"):
        read_design(tmp_path / "cut.zip")


def test_an_outline_is_joined_in_any_order_and_keeps_its_cut_outs(tmp_path):
    sides = [[(0, 0), (9, 0)], [(9, 5), (0, 5.01)], [(9, 5), (9, 0)], [(0, 0), (0, 5)], [(9, 0), (0, 0)]]
    spur = [[(9, 5), (12, 5)], [(12, 5), (12, 8)]]
    outline, open_ends = outline_of([*sides, *spur, [(1, 1), (2, 1), (2, 2), (1, 2), (1, 1)]])
    assert area(outline) == pytest.approx(44, abs=0.05)
    assert open_ends[0] == (12, 8)
    slotted = gerber("%ADD10C,0*%D10*" + rectangle(0, 0, 30, 20) + rectangle(2, 2, 4, 4))
    assert area(read_design(written(tmp_path, TWO_LAYERS | {"b.gko": slotted})).outline) == 596
