"""Small boards as text, and ways to compare copper."""

import subprocess
from itertools import pairwise
from pathlib import Path

from striplab.boards.exposures import developed
from striplab.boards.geometry import combine
from striplab.boards.gerber.image import read_image
from striplab.boards.reading import read_design

MM_HEADER = "%FSLAX33Y33*%\n%MOMM*%\n"


def gerber(body, function=None, header=MM_HEADER):
    """Coordinates are micrometres."""
    attribute = f"%TF.FileFunction,{function}*%\n" if function else ""
    return f"{attribute}{header}{body}\nM02*\n"


def rectangle(left, bottom, right, top):
    points = [(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)]
    return "".join(f"X{x * 1000}Y{y * 1000}D0{1 if n else 2}*\n" for n, (x, y) in enumerate(points))


def region(*sides):
    return f"G36*\n{rectangle(*sides)}G37*\n"


def copper(text):
    return developed(read_image("layer.gbr", text).exposures)


def area(shapes):
    return sum(shape.area() for shape in shapes)


def difference(first, second):
    """Return the area that only one of the two covers, as a share of the second's."""
    return area(combine(first, "xor", second)) / area(second)


OUTLINE = gerber("%ADD10C,0.1*%\nD10*\n" + rectangle(0, 0, 30, 20))
STRIP = gerber(region(0, 9, 30, 11) + "%ADD10C,1*%\nD10*\nX12000Y15000D03*\nX22000Y5000D03*")
PLANE = gerber(region(0, 0, 30, 20))
DRILL = "M48\nMETRIC\nT1C0.3\n%\nT1\nX12.0Y15.0\nX22.0Y5.0\nM30\n"
TWO_LAYERS = {"b.gtl": STRIP, "b.gbl": PLANE, "b.gko": OUTLINE, "b.drl": DRILL}


def written(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


STACKUP = """(stackup
  (layer "F.SilkS" (type "Top Silk Screen"))
  (layer "F.Mask" (type "Top Solder Mask") (thickness 0.02) (epsilon_r 3.5) (loss_tangent 0))
  (layer "F.Cu" (type "copper") (thickness 0.035))
  (layer "dielectric 1" (type "prepreg") (thickness 0.11 locked) (material "2116") (epsilon_r 4.1)
    (loss_tangent 0.015) addsublayer (thickness 0.2) (material "7628") (epsilon_r 4.4) (loss_tangent 0.02))
  (layer "In1.Cu" (type "copper") (thickness 0.0175))
  (layer "dielectric 2" (type "core") (thickness 0.8) (epsilon_r 4.6) (loss_tangent 0.02))
  (layer "In2.Cu" (type "copper") (thickness 0.0175))
  (layer "dielectric 3" (type "prepreg") (thickness 0.31) (epsilon_r 4.3) (loss_tangent 0.02))
  (layer "B.Cu" (type "copper") (thickness 0.035))
  (copper_finish "Immersion gold"))"""
LAYERS = (
    '(0 "F.Cu" signal) (1 "In1.Cu" power) (2 "In2.Cu" mixed) (31 "B.Cu" signal) '
    '(37 "F.SilkS" user) (39 "F.Mask" user) (44 "Edge.Cuts" user)'
)
EDGE = '(gr_rect (start 0 0) (end 100 60) (layer "Edge.Cuts") (width 0.1))'


def kicad_board(items="", version=20211014, layers=LAYERS, stackup=STACKUP, edge=EDGE):
    writer = "(generator pcbnew)" if version > 20200000 else '(host pcbnew "five")'
    return (
        f"(kicad_pcb (version {version}) {writer}\n(layers {layers})\n(setup {stackup})\n"
        f'(net 0 "") (net 1 "GND") (net 2 "RF")\n{edge}\n{items}\n)\n'
    )


def plotted_by_kicad(board, folder, *edit):
    script = Path(__file__).with_name("kicad_plot.py")
    folder.mkdir()
    subprocess.run(["/usr/bin/python3", "-I", script, board, folder, *edit], check=True, capture_output=True)
    return read_design(folder)


THIN_STACKUP = """(stackup
  (layer "F.Cu" (type "copper") (thickness 0.018))
  (layer "dielectric 1" (type "core") (thickness 0.5) (epsilon_r 3.66) (loss_tangent 0.004))
  (layer "B.Cu" (type "copper") (thickness 0.018)))"""
# Of a 50 Ω line on that stack-up.
WIDTH = 1.08


def plane(layer, left, top, right, bottom):
    return f'(gr_rect (start {left} {top}) (end {right} {bottom}) (layer "{layer}") (width 0) (fill solid))'


def track(*points, width=WIDTH, layer="F.Cu"):
    return "".join(
        f'(segment (start {x0} {y0}) (end {x1} {y1}) (width {width}) (layer "{layer}") (net 2))'
        for (x0, y0), (x1, y1) in pairwise(points)
    )


def via(x, y, drill=0.3):
    return f'(via (at {x} {y}) (size {2 * drill}) (drill {drill}) (layers "F.Cu" "B.Cu") (net 1))'


def chip(reference, value, x, y, angle=0):
    """Return an 0402 part, whose pads lie 0.5 mm to each side."""
    pads = "".join(
        f"(pad {number} smd rect (at {offset} 0 {angle}) (size 0.5 0.6) (layers F.Cu))"
        for number, offset in ((1, -0.5), (2, 0.5))
    )
    labels = f'(fp_text reference {reference} (layer F.SilkS)) (fp_text value "{value}" (layer F.Fab))'
    return f"(footprint chip (layer F.Cu) (at {x} {y} {angle}) {labels} {pads})"


def thin_board(items, size=(16, 12), ground=True):
    """Return a two-layer KiCad board with a plane below."""
    edge = f'(gr_rect (start 0 0) (end {size[0]} {size[1]}) (layer "Edge.Cuts") (width 0.1))'
    below = plane("B.Cu", 0, 0, *size) if ground else ""
    layers = '(0 "F.Cu" signal) (31 "B.Cu" signal) (44 "Edge.Cuts" user)'
    return kicad_board(items + below, layers=layers, stackup=THIN_STACKUP, edge=edge)
