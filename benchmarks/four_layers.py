"""Kits on a four-layer board, against the first release: python benchmarks/four_layers.py [verify|tune|whole]

Run it in a checkout, on an idle machine. Both releases verify and tune the same kit files, each starting
from an empty cache. Each part takes about ten minutes.
"""

import io
import os
import resource
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

import numpy as np

import striplab
from striplab.kits import plan_kit

FIRST_RELEASE = "eb62ddb"
STACKUP, BAND = "jlc04161h-7628", (0.5e9, 12e9)
NEW = f"new --stackup {STACKUP} --band 0.5 12"
PACKAGES = ("core", "synthesis", "extraction", "kits", "layout", "emsim")


def unpack_first_release(folder: Path) -> Path:
    """Return a folder from which that release can be imported."""
    archive = subprocess.check_output(["git", "archive", FIRST_RELEASE], cwd=Path(__file__).parents[1])
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / "source", filter="data")
    package = folder / "release/striplab"
    package.parent.mkdir()
    (folder / "source/workbench").rename(package)
    for name in PACKAGES:
        (folder / "source" / name).rename(package / name)
    return package.parent


def seconds_of(arguments: str, folder: Path, cache: str, release: Path | None) -> float:
    environment = {**os.environ, "STRIPLAB_CACHE": str(folder / cache)}
    if release:
        environment["PYTHONPATH"] = str(release)
    program = [sys.executable, "-m", "striplab"]
    if not (folder / cache).exists():
        # A solver's first use is preceded by its self-test, which is no part of the comparison.
        subprocess.run([*program, "doctor"], env=environment, capture_output=True)
    start = time.perf_counter()
    ended = subprocess.run([*program, *arguments.split()], cwd=folder, env=environment, capture_output=True)
    if ended.returncode:
        print(f"{arguments} exited with {ended.returncode}: {ended.stderr.decode()[-300:]}")
    return time.perf_counter() - start


def print_speed(part: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        release = unpack_first_release(folder)

        def compare(title: str, arguments: str, cache: str) -> None:
            then = seconds_of(f"{arguments} --out then/{title}.toml", folder, f"then-{cache}", release)
            now = seconds_of(f"{arguments} --out now/{title}.toml", folder, f"now-{cache}", None)
            print(f"{title}: {now:.1f} s against {then:.1f} s, or {then / now:.1f} times faster", flush=True)

        if part == "tune":
            seconds_of(f"{NEW} kit.toml", folder, "plans", release)
            compare("tune", "tune kit.toml", "widths")
            compare("tune-launch", "tune kit.toml --launch", "launch")
            return
        for kind in ("microstrip", "cpwg"):
            seconds_of(f"{NEW} --type {kind} {kind}.toml", folder, "plans", release)
            others = "--lines 4 --dut 30 --dut 65"
            seconds_of(f"{NEW} --type {kind} {others} second-{kind}.toml", folder, "plans", release)
            compare(kind, f"verify {kind}.toml", kind)
            compare(f"second-{kind}", f"verify second-{kind}.toml", kind)
        compare("fr4-2012", "simulate fr4-2012", "thesis")


def print_agreement() -> None:
    for kind in ("microstrip", "cpwg"):
        kit = plan_kit(STACKUP, BAND, type=kind).kit
        joined = striplab.verify(kit)
        if kind == "microstrip":
            peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
            print(f"The largest solver took {peak:.0f} MB")
        whole = striplab.verify(kit, settings=striplab.Settings(whole=True))
        s = max(np.abs(each.s - joined.networks[name].s).max() for name, each in whole.networks.items())
        judged = max(abs(joined[name].impedance / whole[name].impedance - 1) for name in whole)
        anywhere = max(
            np.abs(joined[name].zl.real / whole[name].zl.real - 1)[
                joined[name].reliable & whole[name].reliable
            ].max()
            for name in whole
        )
        residuals = [each.document["requirements"][-1]["worst"] for each in (joined, whole)]
        print(
            f"{kind}: S {s:.4f}; ZL {judged:.2%} as judged, {anywhere:.2%} at worst; residual "
            f"{residuals[0]:.1f} dB against {residuals[1]:.1f} dB; passed {joined.passed} and {whole.passed}",
            flush=True,
        )


if __name__ == "__main__":
    for name in sys.argv[1:] or ("verify", "tune", "whole"):
        if name == "whole":
            print_agreement()
        else:
            print_speed(name)
