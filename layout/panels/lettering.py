"""Text as polygons. gdstk's own font has pixels that touch only at corners, which no cutter can follow."""

from functools import cache
from pathlib import Path

import gdstk
import matplotlib
from matplotlib.font_manager import FontProperties, get_font
from matplotlib.path import Path as Outline
from matplotlib.textpath import text_to_path

from striplab.boards.geometry import Shapes, bounds_of, combine, corners, moved, signed_area

_FONT = Path(matplotlib.get_data_path()) / "fonts" / "ttf" / "DejaVuSansMono-Bold.ttf"
# In heights of a capital: from letter to letter (wider than the font's, to let a cutter through), and
# the room that a line of text takes with its accents and tails.
_PITCH = 1.0
LINE_HEIGHT = 1.6
# A capital is this many times as tall as its narrowest stroke or opening.
STROKES_PER_CAPITAL = 7


def lettering(text: str, height: float, room: float) -> Shapes:
    """Return text centred on the origin, with capitals ``height`` tall and no longer than ``room``.

    Text that is too long keeps its start and its end, since names tend to differ at the end.
    """
    fits = max(1, int(room / (_PITCH * height)))
    if len(text) > fits:
        tail = fits // 2
        text = text[: fits - tail - 1] + "~" + text[len(text) - tail :]
    scale = height / bounds_of(_glyph("H"))[3]
    shapes = [
        shape.copy().scale(scale).translate(index * _PITCH * height, 0)
        for index, letter in enumerate(text)
        for shape in _glyph(letter)
    ]
    if not shapes:
        return ()
    left, bottom, right, top = bounds_of(shapes)
    return moved(shapes, -(left + right) / 2, -(bottom + top) / 2)


@cache
def _glyph(letter: str) -> Shapes:
    if letter.isspace():
        return ()
    if not letter.isprintable() or not get_font(_FONT).get_char_index(ord(letter)):
        letter = "?"
    vertices, codes = text_to_path.get_text_path(FontProperties(fname=_FONT), letter)
    contours = Outline(vertices, codes).to_polygons() if len(vertices) else []
    polygons = [gdstk.Polygon(contour) for contour in contours]  # type: ignore[arg-type]
    # TrueType draws a letter's outside clockwise and its holes anticlockwise.
    holes = [polygon for polygon in polygons if signed_area(corners(polygon)) > 0]
    return combine([polygon for polygon in polygons if polygon not in holes], "not", holes)
