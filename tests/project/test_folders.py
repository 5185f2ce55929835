"""Every command writes its folder in one way: all or nothing, about one kit, losing nothing of the user's."""

import json
import os
import shlex
import shutil
import zipfile
from pathlib import Path

import pytest
from kits_support import saved, small_kit

from striplab import InputError, Result, Settings, sweep, verify
from striplab.core.folders import Folder
from striplab.core.manifests import MANIFEST, FileGroup
from striplab.report import write_report

RELEASED = Path(__file__).parent / "released"
CIRCUIT = Settings(solver="circuit")
WIDER = small_kit(dut="impedance = 75\nlength = 20\nwidth = 2.5")
LINES = "--line vna/sparams/L0.s2p:26 --line vna/sparams/L1.s2p:42 --reflect vna/sparams/CC.s2p"
# Each command, and one of the files that it writes.
WRITERS = {
    "design kit.toml --out mine": "phase-margin.png",
    "layout kit.toml --out mine": "small.gtl",
    "simulate kit.toml --solver circuit --out mine": "sparams/L0.s2p",
    "verify kit.toml --solver circuit --out mine": "calibrated/R75.s2p",
    "sweep kit.toml substrate.er 4.4 --solver circuit --out mine": "sweep/001-L0.s2p",
    "tolerance kit.toml --trials 100 --solver circuit --out mine": "result.csv",
    "tune kit.toml --solver circuit --out tuned.toml --report mine": "report.html",
    f"extract {LINES} --out mine": "result.json",
    "compare kit.toml vna/sparams --solver circuit --out mine": "report.html",
}


def contents(folder="."):
    return {path.as_posix(): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def put(name, text="mine"):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


@pytest.fixture
def run(cli):
    """Run a line, in a folder that has a kit and the first release's folders."""
    saved(small_kit())
    shutil.copy(RELEASED / "tiny.toml", ".")
    with zipfile.ZipFile(RELEASED / "folders.zip") as archive:
        archive.extractall()
    return lambda line: cli(*shlex.split(line))


@pytest.mark.parametrize(("line", "name"), WRITERS.items(), ids=[line.split()[0] for line in WRITERS])
def test_a_users_file_is_refused_before_any_simulation_unless_forced(run, monkeypatch, line, name):
    put(f"mine/{name}")
    put("mine/notes.txt")
    before = contents()
    with monkeypatch.context() as patch:
        patch.setattr("striplab.emsim.simulation.circuit_networks", lambda *_, **__: pytest.fail("simulated"))
        refused = run(line)
    assert refused.code == 2
    assert f"mine/{name}" in refused.err
    assert "--force" in refused.err
    assert contents() == before

    assert run(f"{line} --force").code == 0
    assert Path(f"mine/{name}").read_bytes() != b"mine"
    assert Path("mine/notes.txt").read_text() == "mine"
    Path("tuned.toml").unlink(missing_ok=True)
    assert run(line).code == 0

    with Path(f"mine/{name}").open("ab") as file:
        file.write(b"\n")
    Path("tuned.toml").unlink(missing_ok=True)
    assert "edited since" in run(line).err


@pytest.mark.parametrize(
    ("line", "name"),
    [
        *((f"design kit.toml --plot a.{kind}", f"a.{kind}") for kind in ("svg", "png", "pdf")),
        ("convert L0.s2p plain.s2p", "plain.s2p"),
    ],
)
def test_a_single_file_is_replaced_only_if_it_is_striplabs(run, line, name):
    put(name)
    assert (run(line).code, Path(name).read_text()) == (2, "mine")
    assert [run(f"{line} --force").code, run(line).code] == [0, 0]
    Path(name).write_bytes(Path(name).read_bytes().replace(b"1", b"2", 1))
    assert run(line).code == 2


def test_no_pass_stays_beside_another_kits_gerbers(run):
    assert run("verify kit.toml --solver circuit --out out").code == 0
    assert run("layout kit.toml --out out").code == 0
    assert Result.load("out").passed

    assert run(f"layout {saved(WIDER, 'wider.toml')} --out out").code == 0
    assert run("layout wider.toml --out fresh").code == 0
    assert [name.partition("/")[2] for name in sorted(contents("out"))] == [
        name.partition("/")[2] for name in sorted(contents("fresh"))
    ]


def test_no_gerbers_stay_beside_another_kits_pass(run):
    assert run(f"layout {saved(WIDER, 'wider.toml')} --out out").code == 0
    put("out/small.gto", "edited")
    outcome = run("tolerance kit.toml --trials 100 --solver circuit --out out")
    assert sorted(path.name for path in Path("out").iterdir()) == [
        MANIFEST,
        "report.html",
        "result.csv",
        "result.json",
        "small.gto",
    ]
    assert "do not belong to this run: small.gto" in outcome.err


def test_an_edited_pass_stops_another_kits_layout(run):
    run("verify kit.toml --solver circuit --out out")
    put("out/report.html", "It passes; see my remarks")
    assert "out/report.html" in run(f"layout {saved(WIDER, 'wider.toml')} --out out").err
    assert run("layout wider.toml --out out --force").code == 0
    assert not Path("out/report.html").exists()


def test_inputs_outlive_force(run):
    run("verify kit.toml --solver circuit --out out")
    lines = LINES.replace("vna/", "out/")
    before = contents("out/sparams")
    assert run(f"extract {lines} --out out").code == 0
    assert contents("out/sparams") == before
    clash = run(f"extract {lines.replace('sparams/CC', 'calibrated/CC')} --out out --force")
    assert (clash.code, "is an input" in clash.err) == (2, True)


@pytest.mark.parametrize("failing", range(1, 9))
def test_a_failure_at_any_rename_leaves_the_folder_as_it_was(tmp_path, monkeypatch, failing):
    Folder(tmp_path, "one").write(
        {FileGroup.LAYOUT: {"a.gtl": "1", "old/b.gtl": "1"}, FileGroup.RESULT: {"c.csv": "1"}}
    )
    before, calls, rename = contents(tmp_path), [], os.replace

    def breaking(*paths):
        calls.append(paths)
        if len(calls) == failing:
            raise OSError(28, "No space left on device")
        rename(*paths)

    monkeypatch.setattr(os, "replace", breaking)
    with pytest.raises(InputError, match="No space left"):
        Folder(tmp_path, "two").write({FileGroup.LAYOUT: {"a.gtl": "2", "new/b.gtl": "2", "d.drl": "2"}})
    assert contents(tmp_path) == before


def test_a_manifest_cannot_reach_outside_its_folder(tmp_path):
    Folder(tmp_path / "other", "one").write({FileGroup.RESULT: {"a.csv": "1"}})
    entry = json.loads((tmp_path / "other" / MANIFEST).read_text())["files"]["a.csv"]
    names = ["../other/a.csv", str(tmp_path / "other/a.csv")]
    put(tmp_path / "out" / MANIFEST, json.dumps({"kit": "one", "files": dict.fromkeys(names, entry)}))
    Folder(tmp_path / "out", "two").write({FileGroup.RESULT: {"b.csv": "2"}})
    assert (tmp_path / "other/a.csv").exists()


@pytest.mark.parametrize(
    "line",
    [
        "design tiny.toml --out design",
        "simulate tiny.toml --solver circuit --out vna",
        "verify tiny.toml --solver circuit --out verify",
        "layout tiny.toml --out verify",
        "sweep tiny.toml substrate.er 4.4 --solver circuit --out sweep",
        f"extract {LINES} --out extract",
        "report verify",
    ],
    ids=lambda line: line.split()[0],
)
def test_a_folder_of_the_first_release_takes_another_run(run, line):
    outcome, folder = run(line), line.split()[-1]
    assert outcome.code == 0, outcome.err
    assert [path.name for path in Path(folder).glob(".*")] == [MANIFEST]
    assert run(line).code == 0
    if not line.startswith("report"):
        assert run(line.replace(f"--out {folder}", "--out fresh")).code == 0
        assert len(contents(folder)) == len(contents("fresh"))


def test_an_edited_file_of_the_first_release_is_the_users(run):
    put("verify/sparams/L0.s2p", "measured")
    assert "verify/sparams/L0.s2p" in run("verify tiny.toml --solver circuit --out verify").err


def test_saving_from_python_follows_the_same_rules(tmp_path):
    passing, failing = (
        verify(saved(text, tmp_path / "kit.toml"), settings=CIRCUIT) for text in (small_kit(), WIDER)
    )
    passing.save(tmp_path / "out")
    write_report(passing, tmp_path / "out")
    passing.save(tmp_path / "out")
    assert (tmp_path / "out/report.html").exists()
    failing.save(tmp_path / "out")
    assert not (tmp_path / "out/report.html").exists()
    put(tmp_path / "out/result.csv")
    with pytest.raises(InputError, match="overwrite=True"):
        passing.save(tmp_path / "out")
    passing.save(tmp_path / "out", overwrite=True)
    assert Result.load(tmp_path / "out").passed


def test_a_saved_sweep_has_its_table(tmp_path):
    swept = sweep("fr4", "substrate.er", [4.2, 4.4], tmp_path / "whole", settings=CIRCUIT)
    _, table = swept.save(tmp_path / "saved")
    assert table.read_bytes() == (tmp_path / "whole/result.csv").read_bytes()
    assert [row.split(",")[0] for row in table.read_text().splitlines()] == ["value", "4.2", "4.4"]


def test_files_get_the_permissions_that_their_folder_gives(tmp_path):
    """A file made in a private temporary folder, and then moved, would keep that one's, on Windows too."""
    before = os.umask(0o027)
    try:
        verify(saved(small_kit(), tmp_path / "kit.toml"), tmp_path / "out", settings=CIRCUIT)
    finally:
        os.umask(before)
    modes = {(path.is_dir(), path.stat().st_mode & 0o777) for path in (tmp_path / "out").rglob("*")}
    assert modes == {(True, 0o750), (False, 0o640)}
