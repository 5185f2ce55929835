"""Damaged design files end in a board or in a clear error, and in nothing else."""

import json
import os
import random
import re
import zipfile

import pytest
from boards_support import TWO_LAYERS, gerber, kicad_board, region, written

from striplab import InputError
from striplab.boards.likely_ports import likely_ports
from striplab.boards.reading import read_design

ROUNDS = 300 * int(os.environ.get("STRIPLAB_FUZZ_ROUNDS", "1"))
JUNK = [*' \n%*,;()"=.-+$xX/0²', "", "nan", "1e999", "1e-300", "-1", "0", "99999", "9" * 30, "[]", "null"]
ARTWORK = gerber(f"""
%AMA*$3=$1x2*1,1,$3,0,0*21,1,$1,$2,0,0,30*4,1,3,0,0,1,0,0,1,0,0,0*5,0,6,0,0,1,0*7,0,0,3,2,0.5,0*
6,0,0,3,0.2,0.2,3,0.1,3,0*20,1,0.2,0,0,1,1,0*%%ADD10A,1X2*%%ADD11C,0.5X0.1*%%ADD12R,1X2*%%ADD13P,2X5X10*%
%TO.P,J1,1*%%TO.N,RF*%%LR30*%%LS1.5*%%LMX*%D10*X3000Y3000D03*%TD*%D12*X5000D02*X7000Y4000D01*
%ABD20*%D13*X0Y0D03*%AB*%%SRX2Y2I5J5*%D20*X9000Y9000D03*%SR*%
D11*G75*X2000Y0D02*G03X0Y2000I-2000J0D01*G01*%LPC*%{region(1, 1, 2, 2)}""")
DRILL = (
    "M48\n;FILE_FORMAT=3:3\n;TYPE=PLATED\nMETRIC,LZ\nT1F0S0C0.3\n%\nG90\nT1\nX012Y015\nR2X001\nX1.0Y1.0G85X2.0\nG00X5.0Y5.0\nM15\nG01X6.0\nG02X7.0Y6.0A1.0\nG03X8.0Y7.0I0.0J1.0\nM16\nG05\nM30\n"
    ""
)
FOIL = {"Type": "Copper", "Thickness": 0.035}
CORE = {"Type": "Dielectric", "Thickness": 1.5, "DielectricConstant": 4.4, "LossTangent": 0.02}
JOB = {
    "GeneralSpecs": {"LayerNumber": 2, "Finish": "ENIG"},
    "FilesAttributes": [{"Path": "b.gtl", "FileFunction": "Copper,L1,Top", "FilePolarity": "Positive"}],
    "MaterialStackup": [FOIL, CORE, FOIL],
}
KICAD = kicad_board("""
(footprint x (at 5 5 30) (fp_text reference J1 (layer F.SilkS))
  (pad 1 smd roundrect (at 1 0 30) (size 2 1) (layers F.Cu)
    (roundrect_rratio 0.2) (chamfer top_left) (net 2 RF))
  (pad 2 thru_hole oval (at 3 2) (size 2 1) (drill oval 1 0.5 (offset 0.1 0)) (layers *.Cu) (net 1 GND))
  (pad 2 smd trapezoid (at 3 5) (size 2 1) (rect_delta 0.2 0) (layers F.Cu) (net 1 GND))
  (pad 3 smd custom (at 6 5) (size 1 1) (layers B.Cu)
    (primitives (gr_circle (center 0 0) (end 1 0) (width 0)))))
(arc (start 0 9) (mid 3 6) (end 6 9) (width 1) (layer F.Cu) (net 2))
(gr_arc (start 20 9) (end 23 9) (angle 90) (width 1) (layer F.Cu))
(gr_curve (pts (xy 45 45) (xy 48 55) (xy 52 40) (xy 55 50)) (layer F.Cu) (width 0.8))
(via (at 6 9) (size 1) (drill 0.3) (layers F.Cu B.Cu) (remove_unused_layers yes) (net 2))
(zone (net 1) (layer B.Cu) (min_thickness 0.2) (filled_polygon (pts (xy 0 0) (xy 9 0) (xy 9 9))))""")
FILES = {
    "b.gtl": ARTWORK,
    "b.gko": TWO_LAYERS["b.gko"],
    "b.drl": DRILL,
    "b.gbrjob": json.dumps(JOB),
    "b.kicad_pcb": KICAD,
}


def damaged(text, draw):
    pieces = re.findall(r"[\d.]+|[A-Za-z_]+|.", text, re.DOTALL)
    for _ in range(draw.randint(1, 3)):
        numbers = [index for index, piece in enumerate(pieces) if piece[:1].isdigit()]
        at = draw.choice(numbers) if draw.random() < 0.5 else draw.randrange(len(pieces))
        pieces[at] = draw.choice(JUNK if draw.random() < 0.7 else pieces)
    return "".join(pieces)


def is_read(path):
    try:
        design = read_design(path)
    except InputError as error:
        assert str(path) in str(error)
        return False
    likely_ports(design)
    return True


@pytest.mark.parametrize("name", FILES)
def test_a_damaged_file(name, tmp_path):
    path = tmp_path / name if name.endswith(".kicad_pcb") else tmp_path
    written(tmp_path, TWO_LAYERS | {name: FILES[name]})
    assert is_read(path)
    outcomes = set()
    for seed in range(ROUNDS):
        written(tmp_path, {name: damaged(FILES[name], random.Random(seed))})
        outcomes.add(is_read(path))
    assert outcomes == {True, False}


def test_a_damaged_zip(tmp_path):
    path = tmp_path / "b.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in TWO_LAYERS.items():
            archive.writestr(name, text)
    whole, draw, outcomes = path.read_bytes(), random.Random(0), set()
    for _ in range(ROUNDS):
        data = bytearray(whole)
        data[draw.randrange(len(data))] = draw.randrange(256)
        path.write_bytes(data)
        outcomes.add(is_read(path))
    assert outcomes == {True, False}
