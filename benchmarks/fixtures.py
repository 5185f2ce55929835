"""Kits without lines, and fixtures for parts: python benchmarks/fixtures.py [jobs|sol|capacitor|footprints]

The jobs and the footprints need KiCad's library, which Debian has as kicad-footprints.
"""

import json
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import skrf

import striplab
from striplab.core.arrays import Complexes, Floats
from striplab.kits import plan_kit
from striplab.layout.rules import check_buildable
from striplab.synthesis.discontinuities.chains import matrix

LIBRARY = Path("/usr/share/kicad/footprints")
QFN, SOT = LIBRARY / "Package_DFN_QFN.pretty", LIBRARY / "Package_TO_SOT_SMD.pretty"
AMPLIFIER = f"{QFN}/QFN-16-1EP_3x3mm_P0.5mm_EP1.7x1.7mm.kicad_mod:2,11:1,3,10,12"
JOBS = {
    "ESR": "--stackup jlc-2-1.6 --band 0.01 3 --method sol --fixture shunt:0402",
    "antenna": "--stackup jlc-2-1.6 --band 0.1 3 --method sol --fixture one-port:0603",
    "amplifier": f"--stackup jlc04161h-7628 --band 1 6 --dut none --fixture {AMPLIFIER}",
    "NanoVNA": "--substrate fr4 --band 1MHz 1 --board 50 50",
    "TRM": "--stackup jlc-2-1.6 --band 0.01 3 --method trm",
    "2x-thru": "--stackup jlc-2-1.6 --band 0.1 6 --method 2x-thru",
}
FOOTPRINTS = (
    f"{QFN}/QFN-12-1EP_3x3mm_P0.5mm_EP1.65x1.65mm.kicad_mod:2,8",
    AMPLIFIER,
    f"{QFN}/QFN-20-1EP_4x4mm_P0.5mm_EP2.5x2.5mm.kicad_mod:3,13:2,4,12,14",
    f"{QFN}/QFN-24-1EP_4x4mm_P0.5mm_EP2.6x2.6mm.kicad_mod:3,16",
    f"{QFN}/QFN-32-1EP_5x5mm_P0.5mm_EP3.1x3.1mm.kicad_mod:4,21",
    f"{QFN}/DFN-6-1EP_2x2mm_P0.65mm_EP1x1.6mm.kicad_mod:2,5",
    f"{QFN}/DFN-8-1EP_2x2mm_P0.5mm_EP0.9x1.5mm.kicad_mod:2,7",
    f"{QFN}/DFN-10-1EP_3x3mm_P0.5mm_EP1.55x2.48mm.kicad_mod:3,8",
    f"{SOT}/SOT-89-3.kicad_mod:1,3",
    f"{SOT}/SOT-363_SC-70-6.kicad_mod:3,6:1,2,5",
)
BOARDS = (("fr4", "microstrip"), ("jlc-2-1.6", "microstrip"), ("jlc04161h-7628", "cpwg"))
CAPACITANCE, ESR, INDUCTANCE = 10e-12, 0.2, 0.4e-9


def command(folder: str, *arguments: str) -> dict[str, Any]:
    program = [sys.executable, "-m", "striplab", *arguments, "--json"]
    ended = subprocess.run(program, cwd=folder, capture_output=True, text=True)
    if not ended.stdout:
        raise SystemExit(ended.stderr)
    return json.loads(ended.stdout)


def capacitor(frequency: Floats, mount: str) -> Complexes:
    jw = 2j * np.pi * frequency
    impedance = ESR + jw * INDUCTANCE + 1 / (jw * CAPACITANCE)
    chain = matrix(1, impedance, 0, 1) if mount == "series" else matrix(1, 0, 1 / impedance, 1)
    return skrf.network.a2s(chain)


def print_jobs() -> None:
    """The simulated standards stand in for the measured ones, and the thru for the device."""
    for name, options in JOBS.items():
        with tempfile.TemporaryDirectory() as folder:
            command(folder, "new", "kit.toml", *options.split())
            verified = command(folder, "verify", "kit.toml")
            thru = f"out/kit/sparams/{verified['vna_sheet']['standards'][0]['name']}.s2p"
            corrected = command(folder, "calibrate", "kit.toml", "out/kit/sparams", thru)
        residual = next(each["worst"] for each in verified["requirements"] if each["name"] == "residual")
        print(
            f"{name}: passed {verified['passed']}, residual {residual:.1f} dB, "
            f"{verified['as_built']['p90_db']:.1f} dB in 90 % of builds. "
            f"By {corrected['method']}: passed {corrected['passed']}."
        )
        for each in verified.get("fixtures") or ():
            print(f"  {each['name']}: {each['stray_db']:.0f} dB, {each['ground_inductance_nh']:.2f} nH")


def with_both_sets(board: str) -> striplab.Kit:
    by_lines, by_sol = (
        plan_kit(board, (1e9, 6e9), impedances=75).kit,
        plan_kit(board, (1e9, 6e9), method="sol").kit,
    )
    return replace(by_lines, opens=by_sol.opens, loads=by_sol.loads)


def print_sol() -> None:
    """A 75 Ω line is the device. Ideal definitions are −1, 1 and 0."""
    for board in ("jlc-2-1.6", "jlc04161h-7628"):
        kit = with_both_sets(board)
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            striplab.verify(kit, folder / "out")
            (folder / "ideal").mkdir()
            for name, reflection in (("Short", -1), ("Open", 1), ("Load", 0)):
                (folder / f"ideal/{name}.s1p").write_text(
                    f"# GHz S RI R 50\n0.001 {reflection} 0\n7 {reflection} 0\n"
                )
            measured, device = folder / "out/sparams", folder / "out/sparams/R75.s2p"
            by_lines = striplab.calibrate(kit, measured, device, method="trl")
            for words, source in (("simulated", "out"), ("ideal", "ideal")):
                by_sol = striplab.calibrate(kit, measured, device, method="solr", definitions=folder / source)
                apart = np.abs(by_sol.devices["R75"].s - by_lines.devices["R75"].s)[by_lines.reliable].max()
                print(f"{board}, {words} definitions: SOL is {apart:.3f} from TRL, passed {by_sol.passed}")


def print_capacitor() -> None:
    """The part lies between the launches that TRL finds, and SOL then corrects it."""
    kit = with_both_sets("jlc-2-1.6")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        striplab.verify(kit, folder)
        left, right = striplab.calibrate(kit, folder / "sparams", method="trl").fixtures
        for mount in ("series", "shunt"):
            part = skrf.Network(frequency=left.frequency, s=capacitor(left.f, mount))
            (left**part**right).write_touchstone(mount, dir=str(folder))
            corrected = striplab.calibrate(kit, folder / "sparams", folder / f"{mount}.s2p", method="solr")
            capacitance, esr = corrected.parts[mount].capacitance, corrected.parts[mount].esr
            assert capacitance and capacitance.value and esr
            print(f"In {mount}: C is off by {capacitance.value / CAPACITANCE - 1:+.2%}, and the ESR is {esr}")


def print_footprints() -> None:
    for fixture in FOOTPRINTS:
        outcomes = []
        for board, kind in BOARDS:
            try:
                check_buildable(plan_kit(board, (0.1e9, 3e9), method="sol", type=kind, fixtures=fixture).kit)
            except striplab.InputError as error:
                outcomes.append(f"{board}: {error}")
            else:
                outcomes.append(f"{board}: passes")
        print(f"{Path(fixture).name}: {'; '.join(outcomes)}", flush=True)


if __name__ == "__main__":
    parts = {
        "jobs": print_jobs,
        "sol": print_sol,
        "capacitor": print_capacitor,
        "footprints": print_footprints,
    }
    for name in sys.argv[1:] or parts:
        parts[name]()
