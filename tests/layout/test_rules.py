import math
import re
from dataclasses import replace

import numpy as np
import pytest
from layout_support import MM, small_kit, with_process

from striplab.core.errors import DesignRuleError
from striplab.kits.file.reading import load_kit
from striplab.kits.launch import Launch
from striplab.kits.planning.planner import plan_kit
from striplab.kits.presets import SUBSTRATES
from striplab.kits.standards import Dut, Gap, Line, Short
from striplab.layout import draw_kit, write_fabrication
from striplab.layout.panels.packing import Cell, pack
from striplab.layout.rules import checked_panel, process_warnings

KIT = small_kit()
SPLIT = replace(KIT, gaps=(Gap("G", 0.25 * MM),))
VIOLATIONS = {
    "thin: a track is 0.050 mm.*min_track": replace(KIT, duts=(Dut("thin", 99, 8 * MM, width=0.05 * MM),)),
    "after etch compensation": small_kit(min_track=1 * MM, etch_compensation=-0.25 * MM),
    "G: the gap .* 0.250 mm.*finer edge_tool": with_process(SPLIT, edge_tool=0.4 * MM),
    "G: .*edge tool's 0.292 mm": with_process(SPLIT, edge_tool=0.2 * MM, edge_tool_angle=math.pi / 2),
    "G: .*0.02 mm of etch compensation": with_process(SPLIT, etch_compensation=0.01 * MM),
    "G: .*smaller min_gap": with_process(SPLIT, method="etch", min_gap=0.3 * MM),
    "slit: a notch": replace(KIT, duts=(Dut("slit", 100, 0.2 * MM),)),
    "S: a pad is too small.*via_diameter": replace(KIT, shorts=(Short("S", pad_length=0.5 * MM),)),
    "L0: no gap is left between two connector lands": replace(KIT, lines=(Line("L0", 10 * MM),)),
    "R25: no gap is left between the strip and": replace(KIT, lines=(Line("L0", 10.4 * MM),)),
    "L0, R25: .*narrower than the connector's lands": replace(KIT, coupon_width=10 * MM),
    "R25: .*narrower than the strip": replace(KIT, coupon_width=8 * MM),
    "lands reach the connector's contact": replace(
        KIT, connector=replace(KIT.connector, leg_offset=1.3 * MM)
    ),
    "contact is longer": replace(KIT, connector=replace(KIT.connector, contact_length=14 * MM)),
    "contact ends before": replace(KIT, launch=Launch(setback=2.5 * MM)),
    "short to the connector's ring": replace(KIT, launch=Launch(pad_width=4.5 * MM, ring_length=2 * MM)),
    "L0: the launch needs": replace(KIT, launch=Launch(1 * MM, 2 * MM, 12 * MM)),
    "L0: a tab takes": with_process(replace(KIT, lines=(Line("L0", 15 * MM),)), tab_width=0.01, router=0.006),
    "half the substrate": with_process(load_kit("ro4350b"), cut_depth=0.3 * MM),
    "R25: no room.*board_length = 53": small_kit(board_length=50 * MM, board_width=70 * MM),
    "R25: no room.*Swap": small_kit(board_length=45 * MM, board_width=100 * MM),
    "passes.*stepover": small_kit(edge_tool=0.02 * MM, clearing_tool=6.5 * MM, stepover=0.1),
}


@pytest.mark.parametrize("message", VIOLATIONS)
def test_a_violation_names_its_standard_and_nothing_is_written(tmp_path, message):
    with pytest.raises(DesignRuleError, match=message):
        write_fabrication(VIOLATIONS[message], tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_an_as_built_strip_that_would_touch_the_flange_is_not_simulated():
    with pytest.raises(DesignRuleError, match="short to the connector's flange"):
        checked_panel(replace(KIT, lines=(Line("L0", 26 * MM, 4.2 * MM),)))


def test_sizes_equal_to_their_limits_pass():
    kit = replace(SPLIT, duts=(Dut("thin", 99, 0.25 * MM, width=0.1 * MM),))
    assert len(checked_panel(kit).placements) == 3


def test_a_deep_cut_is_a_warning():
    assert not list(process_warnings(load_kit("ro4350b")))
    assert "20%" in next(iter(process_warnings(with_process(load_kit("ro4350b"), cut_depth=0.1 * MM))))


@pytest.mark.parametrize("material", SUBSTRATES)
def test_planned_kits_pass_on_the_thinnest_and_thickest_board(material):
    for height in (min(SUBSTRATES[material].heights), max(SUBSTRATES[material].heights)):
        kit = plan_kit(material, (2e9, 8e9), overrides={"height": height}).kit
        assert len(checked_panel(kit).placements) == len(draw_kit(kit))


@pytest.mark.parametrize("seed", range(20))
def test_packing_places_each_cell_once_and_its_remedy_works(seed):
    rng = np.random.default_rng(seed)
    cells = [Cell(f"c{n}", length) for n, length in enumerate(rng.uniform(15, 90, rng.integers(1, 15)))]
    length, width = (None if rng.random() < 0.25 else rng.uniform(40, 160) for _ in range(2))
    try:
        packing = pack(cells, 20, 6, length, width)
    except DesignRuleError as error:
        assert re.match(r"c\d+[,:]", str(error))
        sizes = re.findall(r"= (\d+)", str(error))
        length, width = map(float, sizes) if sizes else (width, length)
        packing = pack(cells, 20, 6, length, width)
    assert (packing.length, packing.width) == (length or packing.length, width or packing.width)
    assert sorted(index for row in packing.rows for index in row) == list(range(len(cells)))
    assert max(sum(cells[index].length for index in row) for row in packing.rows) + 12 <= packing.length
    assert 20 * len(packing.rows) + 12 <= packing.width
