"""striplab beside plain openEMS on two public boards: python benchmarks/board_speed.py [ring|filter ...]

Plain openEMS has the whole board, the thirds rule at every straight edge, lumped ports, PML_8 and both cores,
and stops at −40 dB. It needs a run for each port. Both circuits look the same from either, so one run is made
and counted twice. The ring's curves get no cells of their own. Both have thin bare copper, since plain
openEMS has no other. The error is that of the resonance near 3.3 GHz, where the plain dielectric is right,
against striplab on its fine mesh.

It needs $STRIPLAB_BOARD_DATA and Debian's python3-openems. Run it on an idle machine; it takes half an hour.
"""

import json
import math
import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from public_boards import Board, Passband, band_pass, passband, ring

import striplab
from striplab.boards.circuit.edges import Edges
from striplab.boards.circuit.ports import find_ports
from striplab.boards.design import Design
from striplab.boards.geometry import Shapes, box, combine, cut_to
from striplab.boards.reading import read_design
from striplab.core.units import C0, EPS0, MM
from striplab.emsim.general.features import BoardFeatures
from striplab.emsim.general.levels import levels_of
from striplab.emsim.general.scene import board_wavelength, scene_of
from striplab.emsim.meshing.grading import Grading, Zone, nearest, spaced
from striplab.synthesis import Copper, Mask, Stackup

COPPER, RESONANCE = 5e-6, 3.3e9
PML_CELLS, CELLS_PER_WAVE, CELLS_PER_HEIGHT, GROWTH = 8, 20, 4, 0.4
# In millimetres: the strip that is cut away behind a port, and the shortest edge that counts as straight.
MARGIN, SHORTEST_EDGE = 3.0, 0.15


def thin_and_bare(stackup: Stackup) -> Stackup:
    layers = [Copper(COPPER) if isinstance(each, Copper) else each for each in stackup.layers]
    return Stackup(tuple(each for each in layers if not isinstance(each, Mask)))


def thirds(coppers: list[Shapes], axis: int, cell: float) -> list[float]:
    """Return lines a third of a cell inside each edge across this axis, and two thirds outside it."""
    found = []
    for edges in filter(None, map(Edges, coppers)):
        straight = (np.abs(edges.normals[:, axis]) > 0.9995) & (edges.lengths > SHORTEST_EDGE)
        places, inwards = edges.starts[straight, axis], np.sign(edges.normals[straight, axis])
        for place, sign in zip(places.round(4).tolist(), inwards.tolist(), strict=True):
            found += [place + sign * cell / 3, place - sign * 2 * cell / 3]
    return found


def smoothed(fixed: list[float], cell: float, in_board: float, in_air: float) -> list[float]:
    """Return these lines, graded out through a quarter wave of air and the PML."""
    low, high = min(fixed), max(fixed)
    zones = [Zone(line, line, cell) for line in fixed] + [Zone(low, high, in_board / CELLS_PER_WAVE)]
    grading = Grading(tuple(zones), in_air / CELLS_PER_WAVE, GROWTH)
    lines = grading.fill([low - in_air / 4, *fixed, high + in_air / 4])
    steps = in_air / CELLS_PER_WAVE * np.arange(1, PML_CELLS + 1)
    return [*(lines[0] - steps[::-1]).tolist(), *lines, *(lines[-1] + steps).tolist()]


def plain_model(design: Design, band: tuple[float, float]) -> dict[str, object]:
    scene = scene_of(design, band[1])
    levels = levels_of(scene, whole=True)
    cell = BoardFeatures(scene, levels).narrowest()[1] / 2
    window = design.bounds
    coppers = [cut_to(layer.copper, window) for layer in design.layers]
    ports = []
    for port in design.ports:
        own, ground = design.index_of(port.layer), design.index_of(port.reference)
        coppers[own] = combine(coppers[own], "not", [port.band(-MARGIN, port.inset, port.width / 2 + 0.01)])
        start, stop = port.along(port.inset, -port.width / 2), port.along(port.inset + cell, port.width / 2)
        ports.append([[*start, levels.sheets[ground]], [*stop, levels.sheets[own]]])
    left, bottom, right, top = window
    holes = [hole for hole in design.holes if hole.plated and box(window).contain(hole.path[0])]

    in_board, in_air = board_wavelength(scene.stackup, band[1]), C0 / band[1] / MM
    lines = []
    for axis in (0, 1):
        wished = [*thirds(coppers, axis, cell), *(hole.path[0][axis] for hole in holes)]
        fixed = spaced([], [*wished, window[axis], window[axis + 2]], cell / 2)
        lines.append(smoothed(fixed, cell, in_board, in_air))
    lines.append(smoothed(list(levels.sheets), scene.height / CELLS_PER_HEIGHT, in_board, in_air))

    def on_node(point: tuple[float, float]) -> list[float]:
        """A via that holds no node of the mesh is not there."""
        return [lines[axis][nearest(lines[axis], point[axis])] for axis in (0, 1)]

    permittivities = [complex(ply.dielectric.permittivity(RESONANCE)) for ply in levels.plies]
    return {
        "band": band,
        "lines": lines,
        "copper": COPPER,
        "ports": ports,
        "plies": [
            {
                "er": eps.real,
                "kappa": -2 * math.pi * RESONANCE * EPS0 * eps.imag,
                "box": [[left, bottom, ply.low], [right, top, ply.high]],
            }
            for ply, eps in zip(levels.plies, permittivities, strict=True)
        ],
        "polygons": [
            (level, piece.points.tolist())
            for level, shapes in zip(levels.sheets, coppers, strict=True)
            for shape in shapes
            for piece in shape.fracture(200)
        ],
        "vias": [
            ([*on_node(hole.path[0]), levels.sheets[-1]], [*on_node(hole.path[0]), 0], hole.diameter / 2)
            for hole in holes
        ],
    }


def run_plain(model: dict[str, object], band: tuple[float, float]) -> tuple[float, Passband]:
    with tempfile.TemporaryDirectory() as folder:
        given, result = Path(folder, "board.json"), Path(folder, "result.json")
        given.write_text(json.dumps(model))
        start = time.perf_counter()
        script = Path(__file__).with_name("plain_openems.py")
        subprocess.run(["/usr/bin/python3", "-I", script, given, result], check=True, capture_output=True)
        seconds = 2 * (time.perf_counter() - start)
        db = 20 * np.log10(json.loads(result.read_text()))
    return seconds, passband(np.linspace(*band, len(db)), db, RESONANCE)


def run_ours(board: Board, stackup: Stackup, settings: striplab.Settings) -> tuple[float, Passband]:
    start = time.perf_counter()
    result = striplab.simulate_board(board.file, board.ports, board.band, stackup=stackup, settings=settings)
    network = result.networks["board"]
    return time.perf_counter() - start, passband(network.f, network.s_db[:, 1, 0], RESONANCE)


def compare(name: str, board: Board) -> None:
    design = read_design(board.file)
    stackup = thin_and_bare(design.stackup)
    design = replace(design, stackup=stackup, ports=find_ports(design, board.ports))
    with tempfile.TemporaryDirectory() as cache:
        our_seconds, ours = run_ours(board, stackup, striplab.Settings(cache=cache))
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    print(f"{name}: striplab takes {our_seconds:.1f} s, and no run so far over {peak:.0f} MB", flush=True)

    model = plain_model(design, board.band)
    print(f"  plain openEMS has {math.prod(map(len, model['lines'])):,} cells", flush=True)
    plain_seconds, plain = run_plain(model, board.band)
    print(f"  it takes {plain_seconds:.0f} s, or {plain_seconds / our_seconds:.1f} times as long", flush=True)

    _, fine = run_ours(board, stackup, striplab.Settings(quality="fine"))
    for label, found in (("striplab", ours), ("plain", plain)):
        print(
            f"  {label:9} centre {found.centre / fine.centre - 1:+.2%}, "
            f"width {found.width / fine.width - 1:+.1%}, peak {found.db - fine.db:+.2f} dB"
        )


if __name__ == "__main__":
    for name in sys.argv[1:] or ("ring", "filter"):
        compare(name, ring() if name == "ring" else band_pass())
