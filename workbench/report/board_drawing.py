"""One copper layer of a user's board as a picture, in the coordinates of the board's own editor."""

import io
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from striplab.boards.design import CopperLayer, Design, all_copper
from striplab.boards.geometry import Shapes, bounds_of, corners
from striplab.boards.likely_ports import LikelyPort
from striplab.boards.shapes import stroke
from striplab.report import plots

_LAMINATE, _COPPER, _PLATED, _UNPLATED = "#e3eddc", "#c8803c", "#222222", "#ffffff"
# Inches: the page's width, the tallest picture, and the room for ticks and labels.
_WIDTH, _TALLEST, _MARGIN = 9.0, 7.0, 0.7


def layer_picture(design: Design, layer: CopperLayer, ports: Sequence[LikelyPort]) -> bytes:
    """Return a PNG file, whose size does not grow with the number of tracks as an SVG's would."""
    left, bottom, right, top = bounds_of([*design.outline, *all_copper(design.layers)])
    border = 0.04 * max(right - left, top - bottom)
    shape = (top - bottom + 2 * border) / (right - left + 2 * border)
    height = min(_TALLEST, max((_WIDTH - _MARGIN) * shape, 1.0) + _MARGIN)
    with plots.style({"axes.grid": False}):
        figure = Figure(figsize=(_WIDTH, height))
        axes = figure.add_axes(
            (_MARGIN / _WIDTH, 0.5 / height, 0.98 - _MARGIN / _WIDTH, 1 - _MARGIN / height)
        )
        _fill(axes, design, design.outline, _LAMINATE)
        _fill(axes, design, layer.copper, _COPPER)
        number = design.layers.index(layer) + 1
        holes = [hole for hole in design.holes if not hole.span or hole.span[0] <= number <= hole.span[1]]
        for plated, colour in ((True, _PLATED), (False, _UNPLATED)):
            cuts = [
                cut for hole in holes if hole.plated == plated for cut in stroke(hole.path, hole.diameter)
            ]
            _fill(axes, design, cuts, colour)
        for count, port in enumerate(ports, 1):
            if port.layer == layer.name:
                _mark(axes, design.in_editor(port.at), port.reference or str(count))
        low, high = (design.in_editor((0, y))[1] for y in (bottom - border, top + border))
        axes.set(xlim=(left - border, right + border), ylim=(low, high), xlabel="x (mm)", ylabel="y (mm)")
        axes.set_aspect("equal")
        png = io.BytesIO()
        figure.savefig(png, format="png", dpi=150, metadata={"Software": None})
    return png.getvalue()


def _fill(axes: Axes, design: Design, shapes: Shapes, colour: str) -> None:
    """One path for all the shapes leaves no seam where they abut."""
    to_editor = design.in_editor((1, 1))
    loops = [np.vstack([corners(shape), corners(shape)[:1]]) * to_editor for shape in shapes]
    path = Path.make_compound_path(*(Path(loop, closed=True) for loop in loops))
    axes.add_artist(PathPatch(path, facecolor=colour, linewidth=0))


def _mark(axes: Axes, at: tuple[float, float], name: str) -> None:
    colour = plots.COLOURS[0]
    axes.plot(*at, marker="o", markersize=7, markerfacecolor="none", markeredgewidth=1.5, color=colour)
    backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
    axes.annotate(
        plots.label(name), at, (0, 7), textcoords="offset points", ha="center", color=colour, bbox=backing
    )
