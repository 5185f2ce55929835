"""A warped blank is probed by the probing program, and the levelled programs are swept over it."""

import re
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from layout_support import MM, UM, holes, read_gcode, small_kit, with_process

import striplab
from striplab import InputError
from striplab.kits import Line
from striplab.layout import write_fabrication
from striplab.layout.milling.levelling import probe_grid, read_height_map
from striplab.layout.milling.toolpaths import Operation
from striplab.layout.rules import checked_panel

KIT = small_kit(clamp_margin=8 * MM, labels=False)


def warp(seed):
    """A tilt, a bow, a twist and a wave 70 mm long."""
    tilt_x, tilt_y, bow, twist, wave = np.random.default_rng(seed).uniform(0.5, 1, 5)
    return lambda x, y: (
        0.3 + 2e-3 * (tilt_x * x - tilt_y * y) - 1e-4 * bow * (x - 30) ** 2 + 5e-5 * twist * x * y
        + 0.03 * wave * np.sin((x + y / 2) / 11)
    )  # fmt: skip


@pytest.fixture(scope="module")
def flat(tmp_path_factory):
    return write_fabrication(KIT, tmp_path_factory.mktemp("flat"))


@pytest.fixture(scope="module")
def places(flat):
    text = (flat.folder / "fr4-0-probe.nc").read_text()
    found = np.array(re.findall(r"G0 X(\S+) Y(\S+)\n(?:G0 Z2\n)?G38.2 Z-2 F", text), float)
    assert len(found) == text.count("G38.2") >= 16 and "M3" not in text
    return found


FORMS = {
    "linuxcnc": lambda x, y, z: f"{x:.6f} {y:.6f} {z:.6f}" + " 0.000000" * 6,
    "grbl": lambda x, y, z: f"ok\n[PRB:{x - 200:.3f},{y - 150:.3f},{z - 40:.3f}:1]",
    "csv": lambda x, y, z: f'"{x}", {y},{z:.4f}',
    "decimal commas": lambda x, y, z: f"{x};{y};{z:.4f}".replace(".", ","),
}


def log(places, surface, form="linuxcnc"):
    return "x y z\r\n" + "\r\n".join(FORMS[form](x, y, surface(x, y)) for x, y in places)


def at_height(line, z):
    return " ".join([*line.split()[:2], str(z)])


def own_grid(flat):
    """A sender's own grid, which starts off the panel and has another pitch each way."""
    return np.linspace(-3, flat.panel_length / MM + 1, 10), np.linspace(2, flat.panel_width / MM, 9)


def candle(x, y, surface, head=""):
    border = f"{x[0]};{y[0]};{np.ptp(x)};{np.ptp(y)}"
    settings = f"0;0\r\n{len(x)};{len(y)};-1;1;10" if head else f"{len(x)};{len(y)};-1;1"
    rows = (";".join(f"{surface(each, row):.4f}" for each in x) for row in y)
    return head + "\r\n".join([border, settings, "0;20;20", *rows])


def bcnc(x, y, surface):
    rows = ("".join(f"{each:g} {row:g} {surface(each, row):g}\n" for each in x) for row in y)
    return f"{x[0]:g} {x[-1]:g} {len(x)}\n{y[0]:g} {y[-1]:g} {len(y)}\n-2 3 25\n\n\n" + "\n".join(rows)


def opencncpilot(x, y, surface):
    size = f'MinX="{x[0]}" MinY="{y[0]}" MaxX="{x[-1]}" MaxY="{y[-1]}" SizeX="{len(x)}" SizeY="{len(y)}"'
    points = (f'<point X="{i}" Y="{j}">{surface(x[i], y[j])}</point>' for i, j in np.ndindex(len(x), len(y)))
    return f'<?xml version="1.0" encoding="utf-8"?>\n<heightmap {size}>{"".join(points)}</heightmap>'


def console(x, y, surface, head):
    return head + log([(each, row) for row in y for each in x], surface, "grbl")


SENDERS = {
    "Candle": candle,
    "Candle 10": partial(candle, head="candle map v3\r\n"),
    "bCNC": bcnc,
    "OpenCNCPilot": opencncpilot,
    "GRBL's status": partial(console, head="<Idle|MPos:0.000,0.000,0.000|WCO:-200.000,-150.000,-40.000>\n"),
    "GRBL's parameters": partial(
        console, head="[G54:-200.000,-150.000,-40.000]\n[PRB:0.000,0.000,0.000:0]\nok\n"
    ),
    "titles": lambda x, y, surface: (
        "n,Z [um],Y,X\n" + "".join(f"1,{1e3 * surface(a, b)},{b},{a}\n" for a in x for b in y)
    ),
}


@pytest.mark.parametrize("sender", SENDERS)
def test_each_senders_map_of_one_warped_board_keeps_the_depth_within_5_um(sender, flat, tmp_path):
    surface, panel = warp(7), checked_panel(KIT)
    (tmp_path / "map").write_text(SENDERS[sender](*own_grid(flat), surface))
    heights = read_height_map(tmp_path / "map", panel, 0.046)
    x, y = np.concatenate([shape.points for shape in panel.sheet.top_copper]).T
    cut = Operation("edges", "", 0.25, 100, (np.column_stack([x, y, np.full(len(x), -0.046)]),))
    (path,) = heights.levelled(cut).cuts
    x, y, z = np.concatenate([path, (path[1:] + path[:-1]) / 2]).T
    assert np.abs(surface(x, y) - surface(*heights.zero) - z - 0.046).max() < 5 * UM
    assert "90 points" in heights.summary and not heights.warnings


@pytest.mark.parametrize("seed", range(12))
def test_a_spike_anywhere_on_any_grid_is_named(seed, flat, tmp_path):
    rng = np.random.default_rng(seed)
    x, y = (np.linspace(0, 80, count).round(1) for count in (rng.integers(3, 9), rng.integers(5, 9)))
    spike = rng.choice(x), rng.choice(y)

    def surface(*place):
        return 2e-3 * place[0] - 3e-5 * (place[1] - 30) ** 2 + 0.4 * (place == spike)

    (tmp_path / "map").write_text(log([(each, row) for row in y for each in x], surface))
    with pytest.raises(InputError, match=f"X{spike[0]:g} Y{spike[1]:g} is 0.4 mm off"):
        read_height_map(tmp_path / "map", checked_panel(KIT), 0.046)


def test_levelled_programs_are_kept_by_verify_and_never_replaced_in_silence(places, tmp_path):
    kit = replace(KIT, lines=(*KIT.lines, Line("L1", 35 * MM)), duts=())
    x, y = probe_grid(checked_panel(kit))
    (tmp_path / "map").write_text(bcnc(x, y, warp(1)))
    out, circuit = tmp_path / "out", striplab.Settings(solver="circuit")
    made = write_fabrication(kit, out, height_map=tmp_path / "map")
    levelled = (out / made.programs[0].file).read_text()
    assert not any("levelled" in each for each in striplab.verify(kit, out, settings=circuit).warnings)
    assert (out / made.programs[0].file).read_text() == levelled

    changed = striplab.verify(with_process(kit, edge_feed=0.002), out, settings=circuit)
    assert any("replaced by flat ones" in each for each in changed.warnings)
    (tmp_path / "map").write_text(bcnc(x, y, lambda *_: 0))
    assert any(
        "are equal" in each for each in write_fabrication(kit, out, height_map=tmp_path / "map").warnings
    )
    assert any("replaced by flat ones" in each for each in write_fabrication(kit, out).warnings)


def test_the_spindle_gets_the_time_that_the_kit_gives_it(flat, tmp_path):
    made = write_fabrication(small_kit(spindle_wait=12.5, method="etch"), tmp_path)
    assert all("\nG4 P12.5\n" in (tmp_path / each.file).read_text() for each in made.programs)
    assert "\nG4 P3\n" in (flat.folder / flat.programs[0].file).read_text()


@pytest.mark.parametrize(("seed", "form"), list(enumerate(FORMS)))
def test_a_levelled_program_keeps_its_depth_within_5_um(seed, form, places, flat, tmp_path):
    surface = warp(seed)
    (tmp_path / "heights.txt").write_text(log(places, surface, form))
    made = write_fabrication(KIT, tmp_path / "out", height_map=tmp_path / "heights.txt")
    for program in made.programs[:2]:
        text = (made.folder / program.file).read_text()
        zero = surface(*map(float, re.search(r"copper at X(\S+) Y(\S+)\)", text).groups()))
        moves = read_gcode(text)[2:]
        cuts = [move for move in moves if not move.rapid and move.start[:2] != move.end[:2]]
        x, y, z = np.concatenate([np.linspace(move.start, move.end, 9) for move in cuts]).T
        assert np.ptp(surface(x, y)) > 0.05
        assert np.abs(surface(x, y) - zero - z - 0.046).max() < 5 * UM
        assert all(move.feed > 60 for move in cuts)
        assert min(move.end[2] + zero - surface(*move.end[:2]) for move in moves if move.rapid) > 1.99
        level = [move for move in read_gcode((flat.folder / program.file).read_text())[2:] if not move.rapid]
        assert {move.end[:2] for move in level} <= {move.end[:2] for move in moves}


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda lines: lines[:-1], "no whole grid"),
        (lambda lines: lines[:1], "no probed point"),
        (lambda lines: [*lines, "1 2"], r"line \d+: X, Y and Z"),
        (lambda lines: [*lines, "1 2 nan"], r"line \d+: X, Y and Z"),
        (lambda lines: ["0 0 0", "0 2 0", "2 0 0", "2 2 0"], "this panel needs"),
        (lambda lines: ["[PRB:1,2,3:0]"], "line 1: the probe did not touch"),
        (lambda lines: [*lines, at_height(lines[12], 0.6)], r"lines 13 and \d+: X.* was probed twice"),
        (lambda lines: [*lines[:12], at_height(lines[12], 0.6), *lines[13:]], "mm off its neighbours"),
        (lambda lines: [*lines[:12], at_height(lines[12], 9), *lines[13:]], "cannot be milled"),
        (lambda lines: ["[PRB:1,2,3:1]", "[PRB:4,2,3:1]", "[PRB:4,9,3:1]"], "does not say where X0 Y0 lay"),
        (lambda lines: ["0;0;50;50", "2;2;-1;1", "0;5;5", "0;nan", "0;0"], "line 4: X50 Y0 was not probed"),
        (lambda lines: ['<heightmap MinX="0">'], "OpenCNCPilot's map is damaged"),
    ],
)
def test_a_bad_height_map_is_refused_and_nothing_is_written(spoil, cause, places, tmp_path):
    (tmp_path / "heights.txt").write_text("\n".join(spoil(log(places, warp(0)).splitlines())))
    with pytest.raises(InputError, match=f"heights.txt: .*{cause}"):
        write_fabrication(KIT, tmp_path / "out", height_map=tmp_path / "heights.txt")
    assert not (tmp_path / "out").exists()


def test_an_etched_kit_takes_no_height_map(tmp_path):
    with pytest.raises(InputError, match="is etched"):
        write_fabrication(small_kit(method="etch"), tmp_path, height_map="heights.txt")


def test_tools_come_and_go_above_the_clamps_and_work_between_them(flat, places):
    sides = np.array([flat.panel_length, flat.panel_width]) / MM
    for program in flat.programs:
        moves = read_gcode((flat.folder / program.file).read_text())
        assert moves[0].end[2] == moves[1].end[2] == moves[-1].end[2] == 15
        low = np.array([move.end[:2] for move in moves if move.end[2] < 15])
        assert low.min() > 8 and (sides - low).min() > 8
    assert places.min() > 8 and (sides - places).min() > 8
    assert min(min(x, y) - size / 2 for x, y, size in holes(flat.folder / "fr4.npth.drl")) > 8


def test_a_path_tolerance_is_written_only_when_asked_for(flat, tmp_path):
    made = write_fabrication(small_kit(path_tolerance=5e-6, method="etch"), tmp_path)
    assert all("\nG64 P0.005\n" in (tmp_path / each.file).read_text() for each in made.programs)
    assert not any("G64" in (flat.folder / each.file).read_text() for each in flat.programs)
