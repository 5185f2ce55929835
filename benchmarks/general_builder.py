"""The general builder against what is known otherwise: python benchmarks/general_builder.py [slants|kits]

A strip that slants across the mesh must be the same line as one that runs along it, and a kit's Gerbers
must give what the fast builder gives for its design. It takes about a quarter of an hour.
"""

import math
import sys
import tempfile
from itertools import pairwise
from pathlib import Path

import numpy as np

import striplab
from striplab.core.arrays import Complexes, Floats
from striplab.kits import plan_kit

BAND = (0.3e9, 6e9)
# In millimetres: a 50 Ω strip on the stack-up, the plain lead at each port, and two lengths of slant.
STACKUP, WIDTH, LEAD, SLANTS = "jlc-2-1.6", 2.8, 3.0, (15.0, 30.0)
MARGIN = 8.0


def bent_strip(degrees: float, slant: float, folder: Path) -> tuple[Floats, Complexes]:
    """Return the ABCD matrix of a strip that turns by an angle and back again. Its ports face along x."""
    run, rise = slant * math.cos(math.radians(degrees)), slant * math.sin(math.radians(degrees))
    first, last = MARGIN + LEAD, MARGIN + LEAD + run
    length, width = last + LEAD + MARGIN, rise + 2 * MARGIN
    path = [(0, MARGIN), (first, MARGIN), (last, MARGIN + rise), (length, MARGIN + rise)]
    tracks = "".join(
        f'(segment (start {x0} {y0}) (end {x1} {y1}) (width {WIDTH}) (layer "F.Cu"))'
        for (x0, y0), (x1, y1) in pairwise(path)
    )
    corners = f"(start 0 0) (end {length} {width})"
    file = folder / "strip.kicad_pcb"
    file.write_text(
        '(kicad_pcb (version 20211014) (layers (0 "F.Cu" signal) (31 "B.Cu" signal) (44 "Edge.Cuts" user))'
        f'(gr_rect {corners} (layer "Edge.Cuts") (width 0.1))'
        f'(gr_rect {corners} (layer "B.Cu") (width 0) (fill solid)) {tracks})'
    )
    ports = f"{MARGIN},{MARGIN},0", f"{last + LEAD},{MARGIN + rise},180"
    network = striplab.simulate_board(file, ports, BAND, stackup=STACKUP).networks["board"]
    return network.f, network.a


def slanting_line(degrees: float) -> tuple[float, float]:
    """Return the impedance at the band's bottom and the delay per millimetre. The bends drop out of both."""
    with tempfile.TemporaryDirectory() as folder:
        (frequency, short), (_, long) = (bent_strip(degrees, each, Path(folder)) for each in SLANTS)
    difference = long @ np.linalg.inv(short)
    low, middle = difference[0], int(np.argmin(np.abs(frequency - 2.5e9)))
    phase = np.arccos(np.trace(difference[middle]) / 2).real
    delay = phase / (2 * math.pi * frequency[middle]) / (SLANTS[1] - SLANTS[0])
    return float(np.sqrt(low[0, 1] / low[1, 0]).real), float(delay)


def print_slants() -> None:
    impedance, delay = slanting_line(0)
    print(f"Along the mesh: {impedance:.2f} Ω, {1e12 * delay:.3f} ps/mm")
    for degrees in (30, 45):
        own_impedance, own_delay = slanting_line(degrees)
        misses = f"impedance {own_impedance / impedance - 1:+.2%}, delay {own_delay / delay - 1:+.2%}"
        print(f"At {degrees}°: {misses}", flush=True)


def print_kits() -> None:
    coplanar = plan_kit("jlc04161h-7628", (2e9, 8e9), name="four-layer CPWG", type="cpwg", impedances=65).kit
    for kit in (striplab.load_kit("demo"), coplanar):
        result = striplab.verify(kit, as_drawn=True)
        found = result.document["as_drawn"]
        shares = ", ".join(f"{name} {share:+.2%}" for name, share in found["zl_difference"].items())
        sizes = ", ".join(f"{name} {size:.3f}" for name, size in found["s_difference"].items())
        print(f"{kit.name} {'passes' if result.passed else 'fails'}. S: {sizes}. ZL: {shares}", flush=True)


if __name__ == "__main__":
    for name in sys.argv[1:] or ("slants", "kits"):
        {"slants": print_slants, "kits": print_kits}[name]()
