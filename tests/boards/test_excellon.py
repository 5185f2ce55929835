import math

import numpy as np
import pytest

from striplab import InputError
from striplab.boards.gerber.excellon import read_drillings


def drilling(header, body, file="b.drl"):
    return read_drillings(file, f"M48\n{header}\nT1C0.5\n%\nT1\n{body}\nM30\n")[0]


@pytest.mark.parametrize(
    ("header", "body", "is_stated"),
    [
        ("METRIC", "X25.4Y-12.7", True),
        ("METRIC,TZ,000.000", "X25400Y-12700", True),
        (";FILE_FORMAT=4:4\nMETRIC,LZ", "X00254Y-00127", True),
        ("; Format : 3.3 / Absolute / MM\nMETRIC,TZ", "G93X0Y0\nX25400Y-12700", True),
        (";FORMAT={2:4/ absolute / inch / keep zeros}\nINCH,TZ", "X010000Y-005000", True),
        ("INCH", "X+010000Y-005000", False),
        ("INCH,LZ", "X01Y-005", False),
        ("M72", "X1.0Y-.5", True),
        ("METRIC\nICI,ON", "X20.0Y-10.0\nX5.4Y-2.7", True),
        ("METRIC", "X5.4Y-12.7\nR2X10.0", True),
    ],
)
def test_each_way_to_write_one_place(header, body, is_stated):
    found = drilling(header, body)
    assert found.holes[-1].path[0] == pytest.approx((25.4, -12.7))
    assert (found.assumed is None) == is_stated


@pytest.mark.parametrize("body", ["X1.0Y2.0G85X4.0", "G00X1.0Y2.0\nM15\nG01X4.0\nM16\nG05"])
def test_a_slot_is_drilled_or_routed(body):
    slot, hole = drilling("METRIC", f"{body}\nY7.0").holes
    assert (slot.path, slot.diameter) == (((1, 2), (4, 2)), 0.5)
    assert hole.path == ((4, 7),)


@pytest.mark.parametrize("arc", ["G03X0.0Y2.0A2.0", "G03X0.0Y2.0I-2.0J0.0"])
def test_a_routed_arc(arc):
    (slot,) = drilling("METRIC", f"G00X2.0Y0.0\nM15\n{arc}\nM16").holes
    assert np.hypot(*np.transpose(slot.path)) == pytest.approx(2)
    assert np.hypot(*np.diff(slot.path, axis=0).T).sum() == pytest.approx(math.pi, rel=1e-3)


@pytest.mark.parametrize(
    ("file", "comment", "plated", "span"),
    [
        ("b.drl", "", True, None),
        ("b-NPTH.drl", "", False, None),
        ("b.txt", ";TYPE=NON_PLATED", False, None),
        ("b.drl", "; #@! TF.FileFunction,NonPlated,1,4,NPTH", False, (1, 4)),
        ("b.drl", "; #@! TF.FileFunction,Plated,1,2,Blind", True, (1, 2)),
    ],
)
def test_plating_and_span(file, comment, plated, span):
    (hole,) = drilling(f"{comment}\nMETRIC", "X1.0Y1.0", file).holes
    assert (hole.plated, hole.span) == (plated, span)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("T2\nX1.0Y1.0", "line 7: a hole is drilled with tool T2"),
        ("G93X1.0Y0", "moves its origin"),
        ("M25", "M25 is not read"),
        ("X1.0Y1.0\nR99999999X0.0", "limit"),
        ("drill here", "no drill command"),
    ],
)
def test_a_faulty_file_is_refused(body, cause):
    with pytest.raises(InputError, match=rf"^b\.drl, .*{cause}"):
        drilling("METRIC", body)
