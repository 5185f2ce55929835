"""Ports, chips and the copper between them, as they are found on a board."""

import math
import random
from dataclasses import replace

import gdstk
import numpy as np
import pytest
from boards_support import WIDTH, area, chip, kicad_board, plane, thin_board, track, via

from striplab.boards.circuit.chips import chips_of
from striplab.boards.circuit.crop import crop_to_ports
from striplab.boards.circuit.edges import Edges
from striplab.boards.circuit.ports import find_ports
from striplab.boards.geometry import box, combine
from striplab.boards.reading import read_design
from striplab.core.errors import InputError

THROUGH = track((0, 6), (16, 6))
IN_SERIES = track((0, 6), (7, 6), width=0.6) + track((9, 6), (16, 6), width=0.6)
IN_SERIES += track((7, 6), (7.4, 6), width=0.3) + track((8.6, 6), (9, 6), width=0.3)


@pytest.fixture
def design(tmp_path):
    def read(text):
        (tmp_path / "b.kicad_pcb").write_text(text)
        return read_design(tmp_path / "b.kicad_pcb")

    return read


def cropped(design, *ports, parts=()):
    design = replace(design, ports=find_ports(design, ports), chips=chips_of(design, parts))
    return crop_to_ports(design, reach=1.4, margin=5, wavelength=25)


@pytest.mark.parametrize("seed", range(5))
def test_edges_tell_inside_from_outside_as_gdstk_does(seed):
    draw = np.random.default_rng(seed)
    blobs = [gdstk.regular_polygon(draw.uniform(0, 9, 2), 2, 3 + n, draw.uniform(0, 6)) for n in range(5)]
    shapes = combine(blobs[:4], "not", blobs[4:])
    points = draw.uniform(-1, 10, (300, 2))
    assert Edges(shapes).contains(points).tolist() == list(gdstk.inside(points.tolist(), shapes))


def test_edges_measure_strips_and_gaps_at_any_angle():
    edges = Edges([box(sides).rotate(0.4) for sides in ((0, 0, 20, 0.7), (0, 0.9, 20, 1.6))])
    samples = edges.samples(0.5)
    assert np.median(edges.widths(samples, 5)) == pytest.approx(0.7, abs=1e-3)
    assert edges.gaps(samples, 5).min() == pytest.approx(0.2, abs=1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_a_port_finds_its_strip_at_any_angle_and_faces_the_other(design, seed):
    draw = random.Random(seed)
    angle, width = draw.uniform(0, 2 * math.pi), draw.uniform(0.2, 2.5)
    ends = [(20 + way * 12 * math.cos(angle), 20 + way * 12 * math.sin(angle)) for way in (-1, 1)]
    board = design(thin_board(track(*ends, width=width), (40, 40)))
    names = [f"{20 + way * 9 * math.cos(angle) + 0.03},{20 + way * 9 * math.sin(angle)}" for way in (-1, 1)]
    first, second = find_ports(board, names)
    # KiCad counts y downwards.
    assert first.direction == pytest.approx((math.cos(angle), -math.sin(angle)), abs=2e-3)
    assert second.direction == pytest.approx(np.negative(first.direction), abs=2e-3)
    assert (first.width, first.layer, first.reference) == (pytest.approx(width, abs=2e-3), "top", "bottom")


def test_a_ports_ground_is_the_first_plane_that_passes_under_it(design):
    planes = plane("In1.Cu", 0, 0, 100, 20) + plane("In2.Cu", 0, 0, 100, 60) + plane("B.Cu", 0, 0, 100, 60)
    board = design(kicad_board(planes + track((0, 10), (100, 10)) + track((0, 40), (100, 40))))
    assert [port.reference for port in find_ports(board, ["5,10", "5,40"])] == ["in1", "in2"]
    with pytest.raises(InputError, match="cannot be copper 3: in1 lies between"):
        find_ports(board, ["5,10"], reference=3)


def test_a_port_by_its_part_or_pad(design):
    pads = "".join(
        f'(pad {number} smd rect (at 0 {y}) (size 3 {WIDTH}) (layers F.Cu) (net {number} "{net}"))'
        for number, y, net in ((2, 0, "RF"), (1, -2, "GND"), (1, 2, "GND"))
    )
    connector = f"(footprint sma (at 1.5 6) (fp_text reference J1 (layer F.SilkS)) {pads})"
    board = design(thin_board(connector + track((1.5, 6), (16, 6))))
    for name in ("J1", "j1.2", "J1:2"):
        (port,) = find_ports(board, [name])
        assert (*port.at, *port.direction) == pytest.approx((0, -6, 1, 0), abs=1e-3)
    with pytest.raises(InputError, match="J1 has no pad '7'"):
        find_ports(board, ["J1.7"])


@pytest.mark.parametrize(
    ("text", "names", "cause"),
    [
        (thin_board(THROUGH), ["8,1"], "no copper on top within 1 mm of (8, 1)"),
        (thin_board(THROUGH), ["1,6@in1"], "there is no layer"),
        (thin_board(THROUGH), ["J1"], "the files name no parts"),
        (thin_board(THROUGH), ["1,6", "1.1,6"], "at the same place"),
        (thin_board(THROUGH), ["1,6"] * 5, "1 to 4 ports"),
        (thin_board(THROUGH, ground=False), ["1,6"], "no plane lies under the strip"),
        (thin_board(plane("F.Cu", 0, 0, 40, 40), (40, 40)), ["20,20"], "is a plane, not a strip"),
    ],
    ids=range(7),
)
def test_a_port_that_cannot_be_one_is_refused(design, text, names, cause):
    with pytest.raises(InputError) as error:
        find_ports(design(text), names)
    assert cause in str(error.value)


@pytest.mark.parametrize(
    ("reference", "label", "expected"),
    [
        ("R1", "4k7", ("R", 4700)),
        ("R1", "49R9", ("R", 49.9)),
        ("R1", "0", ("R", 0)),
        ("C3", "10pF/50V", ("C", 10e-12)),
        ("C3", "2p2", ("C", 2.2e-12)),
        ("L2", "3.3 nH", ("L", 3.3e-9)),
        ("L2", "0R", ("R", 0)),
        ("R1", "0402", None),
        ("C1", "100", None),
        ("C1", "DNP", None),
        ("D1", "100", None),
    ],
)
def test_a_chips_value_is_read_from_its_label(design, reference, label, expected):
    chips = chips_of(design(thin_board(chip(reference, label, 8, 6))))
    assert [(each.kind, each.value) for each in chips] == ([pytest.approx(expected)] if expected else [])


def test_the_user_changes_removes_and_adds_chips(design):
    board = design(thin_board(chip("R1", "50", 8, 6) + chip("C1", "1p", 8, 9)))
    chips = chips_of(board, ["R1=2nH", "C1=open", "3,3:4,3=75"])
    assert [(each.kind, each.value) for each in chips] == [("L", 2e-9), ("R", 75)]
    for text, cause in (("R1", "write the part"), ("R9=5", "no part 'R9'"), ("C1=big", "is no value")):
        with pytest.raises(InputError, match=cause):
            chips_of(board, [text])


def test_the_crop_keeps_a_resonator_and_names_the_circuit_that_it_drops(design):
    resonator, neighbour, far = (track((3, y), (13, y), width=0.4) for y in (5, 7.2, 11))
    board = design(thin_board(THROUGH + resonator + neighbour + chip("U1", "", 3.5, 7.2) + far))
    crop = cropped(board, "0,6", "16,6")
    kept = [any(shape.contain((8, -y)) for shape in crop.signal[0]) for y in (6, 5, 7.2, 11)]
    assert kept == [True, True, False, False]
    assert len(crop.warnings) == 1 and "other circuits lies within 1.4 mm" in crop.warnings[0]
    assert area(crop.design.layers[1].copper) == pytest.approx(16 * 12)


def test_the_signal_goes_on_through_vias_and_chips(design):
    planes = plane("In1.Cu", 0, 0, 100, 29) + plane("In1.Cu", 0, 31, 100, 60)
    planes += plane("In1.Cu", 0, 29, 15, 31) + plane("In1.Cu", 25, 29, 100, 31)
    strips = track((0, 30), (20, 30)) + via(20, 30) + track((20, 30), (100, 30), layer="B.Cu")
    crop = cropped(design(kicad_board(planes + strips)), "1,30", "40,30@bottom")
    assert crop.carriers == {0, 3}

    board = design(thin_board(IN_SERIES + chip("C1", "1p", 8, 6)))
    assert cropped(board, "0,6").bounds[2] == pytest.approx(16)
    assert "left open: C1" in cropped(board, "0,6", "16,6", parts=["C1=open"]).warnings[0]


def test_an_unfilled_zone_stops_a_simulation_only_where_it_lies(design):
    def zone(top):
        corners = f"(xy 20 {top}) (xy 30 {top}) (xy 30 {top + 5}) (xy 20 {top + 5})"
        return f'(zone (net 1) (net_name "GND") (layer "F.Cu") (polygon (pts {corners})))'

    line = plane("In1.Cu", 0, 0, 100, 60) + track((0, 10), (100, 10))
    assert cropped(design(kicad_board(line + zone(50))), "1,10", "99,10").carriers == {0}
    with pytest.raises(InputError, match="fill"):
        cropped(design(kicad_board(line + zone(11))), "1,10", "99,10")


@pytest.mark.parametrize("rise", [3, 5, 8])
def test_a_port_just_before_a_bend_runs_along_its_own_piece_of_strip(design, rise):
    board = design(thin_board(track((0, 2), (4, 2), (12, 2 + rise), (16, 2 + rise), width=2)))
    ports = find_ports(board, ["2.5,2", f"13.5,{2 + rise}"])
    assert [(port.degrees, round(port.width, 3)) for port in ports] == [(0, 2), (180, 2)]


def test_a_port_faces_a_chip_or_a_gap_however_near_and_can_be_turned(design):
    board = design(thin_board(IN_SERIES + chip("C1", "1p", 8, 6)))
    board = replace(board, chips=chips_of(board, ()))
    assert [port.degrees for port in find_ports(board, ["6,6", "10,6"])] == [0, 180]
    alone, turned = (find_ports(board, [name])[0] for name in ("4.5,6", "4.5,6,170@top"))
    assert (alone.degrees, alone.is_way_guessed) == (0, True)
    assert (turned.degrees, turned.is_way_guessed) == (180, False)
    with pytest.raises(InputError, match="its strip runs at 0° and 180°"):
        find_ports(board, ["4,6,90"])
