"""Text as polygons. gdstk's own font has pixels that touch only at corners, which no cutter can follow."""

import unicodedata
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


def can_be_drawn(text: str) -> bool:
    """Return whether the font has every letter, and they read from left to right, each in its own place."""
    letters = [each for each in unicodedata.normalize("NFC", text) if not each.isspace()]
    return all(
        _is_in_the_font(each)
        and not unicodedata.combining(each)
        and unicodedata.bidirectional(each) not in ("R", "AL")
        for each in letters
    )


def shortened(text: str, height: float, room: float) -> str:
    """Return what fits of a text. It keeps its start and its end, since names tend to differ at the end."""
    text, fits = unicodedata.normalize("NFC", text), max(1, int(room / (_PITCH * height)))
    if len(text) <= fits:
        return text
    tail = fits // 2
    return text[: fits - tail - 1] + "~" + text[len(text) - tail :]


def lettering(text: str, height: float, room: float) -> Shapes:
    """Return text centred on the origin, with capitals ``height`` tall and no longer than ``room``."""
    text = shortened(text, height, room)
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


def _is_in_the_font(letter: str) -> bool:
    return letter.isprintable() and bool(get_font(_FONT).get_char_index(ord(letter)))


@cache
def _glyph(letter: str) -> Shapes:
    if letter.isspace():
        return ()
    if not _is_in_the_font(letter):
        letter = "?"
    vertices, codes = text_to_path.get_text_path(FontProperties(fname=_FONT), letter)
    contours = Outline(vertices, codes).to_polygons() if len(vertices) else []
    polygons = [gdstk.Polygon(contour) for contour in contours]  # type: ignore[arg-type]
    # TrueType draws a letter's outside clockwise and its holes anticlockwise.
    holes = [polygon for polygon in polygons if signed_area(corners(polygon)) > 0]
    return combine([polygon for polygon in polygons if polygon not in holes], "not", holes)
