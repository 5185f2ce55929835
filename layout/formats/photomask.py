"""The top copper as a PDF at true scale, to print on film."""

import io

import gdstk
import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from striplab.boards.geometry import ARC_ERROR, Shapes, bounds_of, box, moved
from striplab.kits.model import Kit
from striplab.layout.milling.toolpaths import contours
from striplab.layout.panels.lettering import lettering
from striplab.layout.panels.panel import Panel
from striplab.layout.sheet import Layer

_MM_PER_INCH = 25.4
_MARGIN = 12.0
_BAR_STEP = 10
_LONGEST_BAR = 100
_CAPTION_HEIGHT = 1.5
_GUIDE_POINTS = 0.3
_MARK_LINE = 0.2


def photomask_pdf(kit: Kit, panel: Panel) -> bytes:
    """Return one page: the panel, registration marks, a guide along each cut, and two scale bars.

    Copper is black, or clear on a negative. A mirrored mask reads true through the film, toner down.
    """
    mirror, negative = kit.process.photomask_mirror, kit.process.photomask_negative
    _, _, length, width = panel.sheet.bounds
    page = (length + 2 * _MARGIN, width + 2 * _MARGIN)
    # The user's own matplotlib settings could crop or tint the page.
    with matplotlib.style.context("default"):
        figure = Figure(figsize=(page[0] / _MM_PER_INCH, page[1] / _MM_PER_INCH))
        axes = figure.add_axes((0, 0, 1, 1))
        axes.set_axis_off()
        axes.set_xlim((length + _MARGIN, -_MARGIN) if mirror else (-_MARGIN, length + _MARGIN))
        axes.set_ylim(-_MARGIN, width + _MARGIN)
        ink = "white" if negative else "black"
        if negative:
            _fill(axes, panel.frame.profile[:1], "black")
        _fill(axes, [*panel.sheet.top_copper, *_registration_marks(panel)], ink)
        guides = [*panel.slots, *(path for each in panel.sheet.on(Layer.DICING) for path in contours([each]))]
        axes.add_collection(LineCollection(guides, colors=ink, linewidths=_GUIDE_POINTS, snap=False))
        caption = f"TOP {'NEGATIVE' if negative else 'POSITIVE'}{' MIRRORED' if mirror else ''} 1:1"
        above = moved(lettering(caption, _CAPTION_HEIGHT, page[0]), length / 2, width + _MARGIN / 2)
        upright = [shape.mirror((1, 1)) for shape in _scale_bar(width, readable_mirrored=True)]
        _fill(axes, [*above, *_scale_bar(length, readable_mirrored=False), *upright], "black")
        pdf = io.BytesIO()
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None, "Creator": "striplab"})
    return pdf.getvalue()


def _registration_marks(panel: Panel) -> Shapes:
    """Return a ring round each tooling hole and a cross through it, to lay the film on the drilled board."""
    marks: list[gdstk.Polygon] = []
    for hole in panel.tooling_holes:
        x, y, radius, half = hole.x, hole.y, hole.diameter / 2, _MARK_LINE / 2
        marks.append(gdstk.ellipse((x, y), radius + _MARK_LINE, inner_radius=radius, tolerance=ARC_ERROR))
        marks += [box((x - a, y - b, x + a, y + b)) for a, b in ((radius + 1, half), (half, radius + 1))]
    return marks


def _fill(axes: Axes, shapes: Shapes, colour: str) -> None:
    # A stroke, however thin, would widen every strip.
    outlines = [shape.points for shape in shapes]
    axes.add_collection(PolyCollection(outlines, facecolors=colour, edgecolors="none", snap=False))


def _scale_bar(room: float, *, readable_mirrored: bool) -> Shapes:
    """Return a chequered bar below the x axis, a whole number of steps long, with its length written."""
    steps = max(1, int(min(room, _LONGEST_BAR) / _BAR_STEP))
    blocks = [box((n * _BAR_STEP, -4 - n % 2, (n + 1) * _BAR_STEP, -3 - n % 2)) for n in range(steps)]
    text = lettering(f"{steps * _BAR_STEP} mm", _CAPTION_HEIGHT, room)
    if readable_mirrored:
        text = [shape.mirror((1, 0)) for shape in text]
    return [*blocks, *moved(text, bounds_of(blocks)[2] / 2, -7)]
