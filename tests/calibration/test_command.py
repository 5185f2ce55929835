"""``striplab calibrate``: its two forms, its exit code, its report, and a folder that loses nothing."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
import skrf
from calibration_support import Board

from striplab import Result

BOARD = Board(np.linspace(0.05e9, 6e9, 31), noise=1e-4)
KIT = """name = "bought"
design_frequency = 3
band = [0.05, 6]
substrate = { er = 4.4, tand = 0.02, height = 0.8, copper = 0.035 }
line = [{ name = "L0", length = THRU }, { name = "L1", length = FIVE }, { name = "L2", length = FOURTEEN }]
short = [{ name = "Short" }]
load = [{ name = "Load" }]
gap = [{ name = "Part", device = "0402" }]
"""
LINES = ("--line", "vna/L0.s2p:0", "--line", "vna/L1.s2p:5", "--line", "vna/L2.s2p:14")


@pytest.fixture(autouse=True)
def bench(tmp_path):
    BOARD.write(tmp_path / "vna", BOARD.standards() | {"Part": BOARD.measure(BOARD.filter())})
    BOARD.write(tmp_path, {"amp": BOARD.measure(BOARD.amplifier()), "filter": BOARD.measure(BOARD.filter())})
    for name, thru in (("kit", 30), ("flush", 0)):
        text = (
            KIT.replace("THRU", str(thru)).replace("FIVE", str(thru + 5)).replace("FOURTEEN", str(thru + 14))
        )
        (tmp_path / f"{name}.toml").write_text(text)


def miss(path, truth):
    return np.abs(skrf.Network(path).s - truth).max()


def test_a_bought_kit_calibrates_from_a_kit_file_with_a_flush_thru_or_from_none(cli, tmp_path):
    short = skrf.Network(tmp_path / "vna/Short.s2p")
    BOARD.write(tmp_path, {"s1": short.s11, "s2": short.s22})
    assert cli("calibrate", "flush.toml", "vna", "amp.s2p", "--out", "a").code == 0
    one_ports = ("--reflect", "s1.s1p", "--reflect", "s2.s1p", "--load", "vna/Load.s2p")
    assert cli("calibrate", *LINES, *one_ports, "--device", "amp.s2p", "--out", "b").code == 0
    assert max(miss(tmp_path / each / "calibrated/amp.s2p", BOARD.amplifier()) for each in "ab") < 0.003
    assert "more than zero" in cli("layout", "flush.toml").err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((), "give a kit"),
        (("kit.toml",), "give a kit"),
        (("amp.s2p", *LINES), "a device is --device"),
        (("kit.toml", "vna", "--reflect", "x.s2p"), "--reflect: a kit file defines"),
        (("kit.toml", "vna", "--fixtures", "1,3"), "1 or 2"),
        (LINES, "a short or an open"),
        ((*LINES, "--reflect", "vna/Short.s2p", "--line-z0", "fit"), "only from a kit file"),
        ((*LINES, "--reflect", "vna/Short.s2p", "--reflect-kind", "load"), "a short or an open"),
    ],
)
def test_a_wrong_call_is_refused(arguments, cause, cli, tmp_path):
    outcome = cli("calibrate", *arguments)
    assert outcome.code == 2 and cause in outcome.err and not (tmp_path / "out").exists()


def test_calibrate_compare_and_extract_write_the_same_device(cli, tmp_path):
    cli("calibrate", "kit.toml", "vna", "vna/Part.s2p", "--out", "a")
    compared = cli("compare", "kit.toml", "vna", "--solver", "circuit", "--out", "b", "--json")
    cli(
        "extract",
        *LINES,
        "--reflect",
        "vna/Short.s2p",
        "--load",
        "vna/Load.s2p",
        "--device",
        "vna/Part.s2p",
        "--out",
        "c",
    )
    first = skrf.Network(tmp_path / "a/calibrated/Part.s2p")
    for folder in "abc":
        path = tmp_path / folder / "calibrated/Part.s2p"
        assert miss(path, first.s) < 1e-9 and "Unreliable (GHz): nowhere" in path.read_text()
    assert all(compared.json["duts"][0]["reliable"]) and "points are reliable" not in compared.err


def test_a_failed_check_exits_1_and_is_in_the_json_the_files_and_the_report(cli, tmp_path):
    BOARD.write(tmp_path / "vna", {"Load": BOARD.measure(BOARD.one_ports(BOARD.load, BOARD.load + 1e6))})
    shutil.copy(tmp_path / "amp.s2p", tmp_path / "<b>&.s2p")
    outcome = cli("calibrate", "kit.toml", "vna", "<b>&.s2p", "--out", "out", "--json")
    assert (
        outcome.code == 1
        and outcome.json["passed"] is False
        and "open at port 2" in outcome.json["reasons"][0]
    )
    (device,), (table,) = (list((tmp_path / "out" / each).iterdir()) for each in ("calibrated", "intervals"))
    rows = np.loadtxt(table, delimiter=",", skiprows=1)
    assert "FAILED CHECK: Load" in device.read_text() and rows[:, 0] * 1e9 == pytest.approx(
        skrf.Network(device).f
    )
    assert not rows[0, 1] and rows[-1, 1]
    page = (tmp_path / "out/report.html").read_text()
    assert "fails its check of Load" in page and "&lt;b&gt;&amp;" in page and "<b>&" not in page
    assert Result.load(tmp_path / "out").passed is False
    assert cli("report", "out").code == 0 and (tmp_path / "out/report.html").read_text() == page


def test_many_devices_are_all_drawn(cli, tmp_path):
    names = [shutil.copy(tmp_path / "filter.s2p", tmp_path / f"part{at}.s2p") for at in range(13)]
    assert cli("calibrate", "kit.toml", "vna", *names, "--out", "out").code == 0
    assert (tmp_path / "out/report.html").read_text().count("S11 and S21 of each device") == 2


def test_devices_gather_in_a_folder_and_none_is_lost(cli, tmp_path):
    def run(*devices):
        return cli("calibrate", "kit.toml", "vna", *devices, "--out", "out")

    def held(folder="calibrated"):
        return sorted(path.name for path in (tmp_path / "out" / folder).glob("*"))

    first = tmp_path / "out/calibrated/amp.s2p"
    for devices in (["amp.s2p"], ["filter.s2p"], ["amp.s2p"]):
        assert "warning" not in run(*devices).err
    assert (held(), held("intervals"), held("earlier")) == (
        ["amp.s2p", "filter.s2p"],
        ["amp.csv", "filter.csv"],
        [],
    )

    BOARD.write(tmp_path / "other", {"AMP": BOARD.measure(BOARD.filter())})
    for _ in range(2):
        assert "other/AMP.s2p is written as calibrated/2-AMP.s2p" in run("other/AMP.s2p").err
    assert held() == ["2-AMP.s2p", "amp.s2p", "filter.s2p"] and miss(first, BOARD.amplifier()) < 0.003

    before = skrf.Network(tmp_path / "out/calibrated/filter.s2p").s
    BOARD.write(tmp_path / "vna", replace(BOARD, seed=5).standards())
    assert "earlier calibration" in run("filter.s2p").err
    assert "earlier calibration" in first.read_text() and miss(first, BOARD.amplifier()) < 0.003
    assert "earlier calibration" not in (tmp_path / "out/calibrated/filter.s2p").read_text()
    (kept,) = (tmp_path / "out/earlier").glob("filter-*.s2p")
    assert miss(kept, before) == 0 and kept.with_suffix(".csv").exists()

    assert cli("verify", "fr4", "--solver", "circuit", "--out", "out").code == 0 and first.exists()


def test_compare_does_not_replace_a_calibrated_device(cli):
    cli("calibrate", "kit.toml", "vna", "vna/Part.s2p", "--out", "out")
    outcome = cli("compare", "kit.toml", "vna", "--solver", "circuit", "--out", "out")
    assert outcome.code == 2 and "calibrated earlier" in outcome.err


def test_devices_in_a_folder_of_an_earlier_release_stay(cli, tmp_path):
    cli("calibrate", "kit.toml", "vna", "amp.s2p", "--out", "out")
    path = tmp_path / "out/.striplab.json"
    manifest = json.loads(path.read_text())
    old = {
        name: ["result", digest] for name, (_, digest) in manifest["files"].items() if name.endswith(".s2p")
    }
    for name in manifest["files"].keys() - old.keys():
        (tmp_path / "out" / name).unlink()
    path.write_text(json.dumps(manifest | {"files": old}))
    assert cli("calibrate", "kit.toml", "vna", "filter.s2p", "--out", "out").code == 0
    assert (tmp_path / "out/calibrated/amp.s2p").exists()
