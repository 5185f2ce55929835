"""Odd names, many lines and two runs at once."""

import re
import shlex
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import gdstk
import pytest

from striplab import InputError, Line, Settings, load_kit, simulate
from striplab.core.folders import Folder
from striplab.core.locks import locked
from striplab.core.manifests import MANIFEST, FileGroup, read_manifest
from striplab.kits import kit_to_toml
from striplab.layout import write_fabrication
from striplab.layout.panels.labels import coupon_labels

SMALL = replace(load_kit("fr4"), duts=())


def hints(outcome):
    return [shlex.split(line)[1:] for line in re.findall(r"(?:Next: +|: )(striplab .*)", outcome.err)]


@pytest.mark.parametrize("name", ["-kit.toml", "--a b.toml"])
def test_a_hint_can_be_pasted_whatever_the_file_is_called(cli, name):
    planned = cli("new", f"./{name}", "--substrate", "fr4", "--band", 2, 4, "--dut", "none")
    assert hints(planned) == [["verify", f"./{name}"]]
    assert hints(cli("layout", "--", name)) == [["verify", f"./{name}"]]


@pytest.mark.parametrize(
    "names",
    [
        ("線路", "直通", "遅延"),
        ("خط", "L1", "קו"),
        tuple(f"{'a long name ' * 3}{middle}{' that goes on' * 3}" for middle in "ABC"),
    ],
    ids=["not in the font", "right to left", "cut short"],
)
def test_coupons_whose_names_cannot_be_drawn_are_told_apart(tmp_path, names):
    kit = replace(
        SMALL, lines=[replace(line, name=name) for line, name in zip(SMALL.lines, names, strict=True)]
    )
    labels, made = coupon_labels(kit), write_fabrication(kit, tmp_path)
    assert labels[names[0]] == "#1 line" and labels[names[2]] == "#3 line" and labels["CC"] == "CC"
    note = " ".join((tmp_path / "fr4-fabrication.txt").read_text().split())
    assert all(f'{names[0]} is labelled "#1 line"' in text for text in (note, " ".join(made.warnings)))
    cells = [cell.name for cell in gdstk.read_gds(tmp_path / "fr4.gds").cells]
    assert all(re.search("[A-Za-z]", name) for name in cells)


def test_names_that_the_font_has_stay():
    kit = replace(SMALL, lines=[replace(each, name=f"Линия é{each.name}") for each in SMALL.lines])
    assert all(name == label for name, label in coupon_labels(kit).items())


def test_each_corrected_file_names_its_source(cli, tmp_path):
    simulate(SMALL, "vna", settings=Settings(solver="circuit"))
    for folder, line in (("a", "L0"), ("b", "L1")):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "part.s2p").write_bytes((tmp_path / f"vna/sparams/{line}.s2p").read_bytes())
    standards = "--line vna/sparams/L0.s2p:26 --line vna/sparams/L2.s2p:38 --reflect vna/sparams/CC.s2p"
    for command in ("calibrate", "extract"):
        devices = "--device", "a/part.s2p", "--device", "b/part.s2p"
        outcome = cli(command, *standards.split(), *devices, "--eps-guess", 3.3, "--out", command)
        assert "b/part.s2p is written as calibrated/2-part.s2p" in outcome.err
        assert "! Measured in a/part.s2p" in (tmp_path / command / "calibrated/part.s2p").read_text()
        assert "! Measured in b/part.s2p" in (tmp_path / command / "calibrated/2-part.s2p").read_text()


@pytest.mark.parametrize("command", ["sweep", "tolerance", "board", "compare", "calibrate"])
def test_the_help_names_the_commands_own_folder(cli, command):
    assert f"out/NAME-{command}" in re.sub(r"-\s+", "-", cli(command, "--help").out)


def test_more_lines_than_an_extraction_takes_are_refused_with_the_file(tmp_path):
    lines = [Line(f"L{number}", 0.026 + number * 1e-3) for number in range(32)]
    path = tmp_path / "many.toml"
    path.write_text(kit_to_toml(replace(SMALL, lines=lines)) + '\n[[line]]\nname = "X"\nlength = 99\n')
    with pytest.raises(InputError, match=r"many\.toml.*at most 32 lines, and this one has 33"):
        load_kit(path)


def test_writers_of_one_folder_take_turns(tmp_path):
    folder, together = tmp_path / "out", threading.Barrier(4)

    def write(kit):
        together.wait()
        Folder(folder, kit).write({FileGroup.LAYOUT: {f"{kit}{number}.gtl": kit for number in range(10)}})

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(write, "abcd"))
    manifest = read_manifest(folder)
    assert {path.name for path in folder.iterdir()} == {*manifest.files, MANIFEST}
    assert {name[0] for name in manifest.files} == {manifest.kit}


def test_a_lock_may_be_taken_twice_and_leaves_no_empty_folder(tmp_path):
    with locked(tmp_path / "a/b"), locked(tmp_path / "a/../a/b"):
        assert (tmp_path / "a/b").is_dir()
    assert not list(tmp_path.iterdir())
