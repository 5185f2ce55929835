"""Boards as six CAD programs write them. The areas are those of gerbv's pictures at 2,000 dots an inch."""

import pytest

from striplab.boards.likely_ports import likely_ports
from striplab.boards.reading import read_design

AREAS_MM2 = {
    "dialects/altium": [14264],
    "dialects/diptrace": [3126, 4222],
    "dialects/eagle": [112.5, 773.1],
    "dialects/geda": [281.6, 2676],
    "dialects/xpedition": [7507, 7903],
    "ring-resonator/gerber": [489.1, 4714],
    "antmicro-filter/slice": [210.3],
}


@pytest.mark.parametrize("folder", AREAS_MM2)
def test_the_copper_is_what_gerbv_draws_and_the_holes_lie_in_it(public_boards, folder):
    design, expected = read_design(public_boards / folder), AREAS_MM2[folder]
    assert [layer.area for layer in design.layers][: len(expected)] == pytest.approx(expected, rel=5e-3)
    # The slice's drill file has another origin than its Gerbers.
    assert any("misplaced" in warning for warning in design.warnings) == folder.endswith("slice")


@pytest.mark.parametrize(
    ("file", "ports"),
    [
        ("gerber", [-47.7, 0, 47.7, 0]),
        ("Ring_Resonator_with_solder_mask.kicad_pcb", [87.3, 95, 182.7, 95]),
    ],
)
def test_the_rings_ports_are_where_its_editor_shows_them(public_boards, file, ports):
    design = read_design(public_boards / "ring-resonator" / file)
    found = [value for port in likely_ports(design) for value in design.in_editor(port.at)]
    assert found == pytest.approx(ports, abs=0.01)


def test_every_connector_of_the_filters_board_is_a_likely_port(public_boards):
    design = read_design(public_boards / "antmicro-filter/si-simulation-test-board.kicad_pcb")
    assert [port.reference for port in likely_ports(design)] == [f"J{count}" for count in range(1, 23)]
