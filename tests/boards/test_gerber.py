"""One Gerber file: against areas known by geometry, and against gerbv's picture."""

import random
import subprocess
from math import pi, sqrt

import gdstk
import numpy as np
import pytest
from boards_support import MM_HEADER, area, copper, gerber, region
from matplotlib.image import imread

from striplab import InputError
from striplab.boards.geometry import bounds_of

FLASH = "D10*X0Y0D03*"
PEN = "%ADD10C,0.5*%D10*"
AREAS = {
    "circle with a hole": ("%ADD10C,4X2*%" + FLASH, 3 * pi),
    "rectangle with an old square hole": ("%ADD10R,4X2X1X1*%" + FLASH, 7),
    "obround": ("%ADD10O,2X5*%" + FLASH, 6 + pi),
    "hexagon": ("%ADD10P,2X6*%" + FLASH, 1.5 * sqrt(3)),
    "a hole leaves what lies under it": (region(-1, -1, 1, 1) + "%ADD10R,4X4X1*%" + FLASH, 16),
    "line": (PEN + "X0Y0D02*X3000Y4000D01*", 2.5 + pi / 16),
    "line of no length": (PEN + "X0Y0D02*X0Y0D01*", pi / 16),
    "square pen at 45 degrees": ("%ADD10R,1X1*%D10*X0Y0D02*X2000Y2000D01*", 5),
    "whole circle": (PEN + "G75*X5000Y0D02*G02X5000Y0I-5000D01*", 5 * pi),
    "three quarters": (PEN + "G75*X5000Y0D02*G02X0Y5000I-5000J0D01*", 3.75 * pi + pi / 16),
    "single quadrant": (PEN + "G74*X5000Y0D02*G03X0Y5000I5000J0D01*", 1.25 * pi + pi / 16),
    "half disc": ("G75*G36*X2000Y0D02*G03X-2000Y0I-2000J0D01*G01X2000D01*G37*", 2 * pi),
    "two contours": ("G36*X0Y0D02*X2000D01*Y2000D01*X0Y0D01*X5000D02*X7000D01*Y2000D01*X5000Y0D01*G37*", 4),
    "polarity in turn": (region(0, 0, 6, 6) + f"%LPC*%{region(1, 1, 5, 5)}%LPD*%" + region(2, 2, 4, 4), 24),
    "step and repeat": (f"%SRX3Y2I5J5*%{region(0, 0, 2, 2)}%LPC*%{region(0, 0, 1, 1)}%SR*%", 18),
    "repeat left open": (f"%SRX2Y1I5J0*%{region(0, 0, 2, 2)}", 8),
    "block": (f"%ABD10*%{region(0, 0, 2, 2)}%LPC*%{region(0, 0, 1, 1)}%AB*%%LPD*%{FLASH}X5000D03*", 6),
    "block flashed clear": (f"{region(0, 0, 4, 4)}%ABD10*%{region(0, 0, 2, 2)}%AB*%%LPC*%{FLASH}", 12),
    "scaled": ("%ADD10R,1X2*%%LS3*%" + FLASH, 18),
    "macro arithmetic": ("%AMA*0 a note*$3=$1x(2+1)-$2/2*21,1,$3,-(-2),0,0,30*%%ADD10A,2X4*%" + FLASH, 8),
    "macro with a clear part": ("%AMA*21,1,4,4,0,0,0*1,0,2,0,0*%%ADD10A*%" + FLASH, 16 - pi),
    "macro outline": ("%AMA*4,1,3,0,0,3,0,0,4,0,0,45*%%ADD10A*%" + FLASH, 6),
    "macro lines": ("%AMA*20,1,1,0,0,3,4,0*22,1,1,2,10,10,0*%%ADD10A*%" + FLASH, 7),
    "thermal with no gap": ("%AMA*7,0,0,4,2,0,45*%%ADD10A*%" + FLASH, 3 * pi),
    "moire": ("%AMA*6,0,0,10,1,1,2,0,0,0*%%ADD10A*%" + FLASH, 14 * pi),
}


@pytest.mark.parametrize("name", AREAS)
def test_a_figure_has_the_area_that_geometry_gives(name):
    body, expected = AREAS[name]
    assert area(copper(gerber(body))) == pytest.approx(expected, rel=3e-3)


def test_a_busy_plane_has_the_same_copper_in_tiles():
    holes = "%ADD10R,1X1*%%ADD11R,0.5X0.5*%%SRX30Y30I2J2*%%LPC*%D10*X900Y900D03*%LPD*%D11*D03*%SR*%"
    pieces = copper(gerber(region(0, 0, 60, 60) + holes))
    assert len(pieces) > 901 and area(pieces) == pytest.approx(3600 - 900 * 0.75, rel=1e-9)


@pytest.mark.parametrize(
    ("header", "corner"),
    [
        ("%FSLAX24Y24*%%MOIN*%", "X10000Y-5000"),
        ("%FSTAX24Y24*%%MOIN*%", "X01Y-005"),
        ("%FSLAX23Y23*MOIN*OFA0B0*SFA1.0B1.0*IPPOS*%", "X+1000Y-500"),
        ("%FSLAX24Y24*%G70*", "X1.0Y-0.5"),
        ("%FSLIX24Y24*%%MOIN*%", "X4000Y-1000D02*X6000Y-4000"),
    ],
)
def test_old_formats_and_inches(header, corner):
    drawn = copper(gerber(f"%ADD10R,0.1X0.1*%G54D10*{corner}D3*", header=header))
    assert bounds_of(drawn) == pytest.approx((24.13, -13.97, 26.67, -11.43))


@pytest.mark.parametrize(
    ("commands", "bounds"),
    [
        ("%LMX*%", (-3, 0, -1, 1)),
        ("%LMY*%", (1, -1, 3, 0)),
        ("%LMXY*%", (-3, -1, -1, 0)),
        ("%LR90*%%LMX*%", (-1, -3, 0, -1)),
    ],
)
def test_an_aperture_is_mirrored_before_it_is_turned(commands, bounds):
    drawn = copper(gerber(f"%AMA*22,1,2,1,1,0,0*%%ADD10A*%{commands}{FLASH}"))
    assert bounds_of(drawn) == pytest.approx(bounds, abs=1e-6)


def nested_blocks(depth):
    text = f"%ABD10*%{region(0, 0, 1, 1)}%AB*%"
    return text + "".join(f"%ABD{code + 1}*%D{code}*{'X0Y0D03*' * 10}%AB*%" for code in range(10, 10 + depth))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (MM_HEADER + PEN + "X0Y0D03*", "line 3: the file stops without its end mark"),
        (gerber("D11*\nX0Y0D03*"), "line 4: aperture D11 is used but not defined"),
        (gerber("%ADD10Pad,1*%"), "macro 'Pad' has not been defined"),
        (gerber("%MIA1B0*%"), "'MIA1B0' cannot be read"),
        (gerber("%OFA1.0B0*%"), "no offset, scale or mirror"),
        (gerber("G36*X0Y0D02*X1Y1D01*"), "never closed"),
        (gerber(PEN + "G75*X0Y0D02*G02X9000Y0I1000J0D01*"), "7 mm off its circle"),
        (gerber("%AMA*1,1,1/0,0,0*%%ADD10A*%"), "cannot be worked out"),
        (gerber("%AMA*1,1," + "(" * 99 + "1" + ")" * 99 + ",0,0*%%ADD10A*%"), "nested over 50 deep"),
        (gerber("%ABD10*%" * 60), "nested over 50 deep"),
        (gerber(f"%SRX9000Y9000I1J1*%{region(0, 0, 1, 1)}"), "20,000,000 corners"),
        (gerber(nested_blocks(12)), "20,000,000 corners"),
        (gerber(PEN + "X99999999999D03*"), "beyond the limit"),
        (gerber("X0Y0D03*", header=""), "before the number format"),
    ],
    ids=lambda value: value if len(value) < 50 and "\n" not in value else "",
)
def test_a_faulty_file_is_refused_with_its_line_and_cause(text, cause):
    with pytest.raises(InputError, match=rf"^layer\.gbr, .*{cause}"):
        copper(text)


def random_artwork(seed):
    """gerbv rounds a pen to whole pixels, so this one is 30 of them wide."""
    draw = random.Random(seed)
    body = (
        "%AMTHERMAL*\n7,0,0,3,2,0.4,30*\n%\n%AMBAR*\n21,1,$1,$2,0,0,$3*\n1,1,$2,$1/2,0*\n5,1,5,0,0,2,0*\n%\n"
        "%ADD10C,0.762*%\n%ADD11R,1.5X0.7*%\n%ADD12O,1X2.5*%\n%ADD13P,2X5X20*%\n%ADD14THERMAL*%\n%ADD15BAR,4X1X25*%\nG75*\nD10*\nX2000Y2000D03*\n"
    )
    for _ in range(60):
        x, y, other_x, other_y = (draw.randrange(4000, 21000) for _ in range(4))
        radius, turn = draw.randrange(1000, 3000), draw.choice("23")
        arc = f"X{x + radius}Y{y}D02*\nG0{turn}*\nX{x}Y{y + radius}I{-radius}J0D01*\nG01*\n"
        body += f"%LP{draw.choice('DDC')}*%\n" + draw.choice(
            [
                f"D{draw.randrange(10, 16)}*\nX{x}Y{y}D03*\n",
                f"D{draw.choice([10, 11])}*\nX{x}Y{y}D02*\nX{other_x}Y{other_y}D01*\n",
                f"D10*\n{arc}",
                f"G36*\n{arc}X{x}Y{y}D01*\nX{x + radius}Y{y}D01*\nG37*\n",
            ]
        )
    return gerber(body)


@pytest.mark.program("gerbv")
@pytest.mark.parametrize("seed", range(5))
def test_random_artwork_is_what_gerbv_draws(seed, tmp_path):
    file, picture, pixels = tmp_path / "layer.gbr", tmp_path / "layer.png", 1000
    file.write_text(random_artwork(seed))
    window = ["--origin=0x0", "--window_inch=1x1", f"--dpi={pixels}", "--border=0", "--antialias"]
    colours = ["--background=#000000", "--foreground=#ffffffff"]
    subprocess.run(["gerbv", "-x", "png", *window, *colours, "-o", picture, file], check=True)
    theirs = imread(picture)[::-1, :, 0]
    ours = copper(file.read_text())
    assert area(ours) == pytest.approx(theirs.mean() * 25.4**2, rel=5e-3)
    rows, columns = np.mgrid[0:pixels:7, 0:pixels:7].reshape(2, -1)
    inside = np.array(gdstk.inside((np.column_stack([columns, rows]) + 0.5) * 25.4 / pixels, ours))
    assert np.mean(abs(inside - theirs[rows, columns]) > 0.9) < 1e-3
