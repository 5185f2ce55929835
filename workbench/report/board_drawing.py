"""A user's board as pictures, in the coordinates of the board's own editor."""

import io
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from striplab.boards.circuit.crop import Crop
from striplab.boards.design import CopperLayer, Design, Point, all_copper
from striplab.boards.geometry import Box, Shapes, bounds_of, box, corners, grown
from striplab.boards.shapes import stroke
from striplab.emsim.general.builder import BoardPlan
from striplab.report import plots

_LAMINATE, _COPPER, _PLATED, _UNPLATED = "#e3eddc", "#c8803c", "#222222", "#ffffff"
_SIGNAL, _GROUND, _LEFT_OUT = "#c8501e", "#d9ae7e", "#c4c8cc"
# Inches: the page's width, the tallest picture, and the room for ticks and labels.
_WIDTH, _TALLEST, _MARGIN = 9.0, 7.0, 0.7


class Mark(NamedTuple):
    name: str
    at: Point
    layer: str


def layer_picture(design: Design, layer: CopperLayer, marks: Sequence[Mark]) -> bytes:
    """Return a PNG file, whose size does not grow with the number of tracks as an SVG's would."""

    def draw(axes: Axes) -> None:
        _fill(axes, design, design.outline, _LAMINATE)
        _fill(axes, design, layer.copper, _COPPER)
        _holes_and_marks(axes, design, layer.name, marks)

    return _picture(design, bounds_of([*design.outline, *all_copper(design.layers)]), draw)


def crop_picture(design: Design, crop: Crop, layer: str, marks: Sequence[Mark], margin: float) -> bytes:
    """Return a layer round the signal, with what is simulated in colour and the rest in grey."""

    def draw(axes: Axes) -> None:
        _fill(axes, design, design.outline, _LAMINATE)
        _fill(axes, design, design.copper_on(layer), _LEFT_OUT)
        _fill(axes, design, crop.design.copper_on(layer), _GROUND)
        _fill(axes, design, crop.signal[design.index_of(layer)], _SIGNAL)
        _holes_and_marks(axes, design, layer, marks)

    return _picture(design, grown(crop.bounds, margin), draw)


def mesh_picture(plan: BoardPlan) -> bytes:
    """Return port 1's layer as it is simulated, leads included, under the mesh's lines."""
    scene, mesh = plan.scene, plan.mesh
    design, layer = scene.crop.design, scene.design.ports[0].layer

    def on_board(shapes: Shapes) -> Shapes:
        return [shape.copy().rotate(scene.frame.angle).translate(*scene.frame.origin) for shape in shapes]

    def draw(axes: Axes) -> None:
        _fill(axes, design, on_board(scene.design.outline), _LAMINATE)
        _fill(axes, design, on_board(scene.design.copper_on(layer)), _GROUND)
        _fill(axes, design, on_board(scene.signal[design.index_of(layer)]), _SIGNAL)
        lines = [((x, mesh.y[0]), (x, mesh.y[-1])) for x in mesh.x]
        lines += [((mesh.x[0], y), (mesh.x[-1], y)) for y in mesh.y]
        placed = [[design.in_editor(scene.frame.to_board(end)) for end in line] for line in lines]
        axes.add_collection(LineCollection(placed, colors="black", linewidths=0.25, alpha=0.6), autolim=False)

    signal = [shape for shapes in scene.signal for shape in shapes]
    return _picture(design, bounds_of(on_board([box(bounds_of(signal), 2 * plan.features.reach)])), draw)


def _picture(design: Design, bounds: Box, draw: Callable[[Axes], None]) -> bytes:
    left, bottom, right, top = grown(bounds, 0.04 * max(bounds[2] - bounds[0], bounds[3] - bounds[1]))
    height = min(_TALLEST, max((_WIDTH - _MARGIN) * (top - bottom) / (right - left), 1.0) + _MARGIN)
    with plots.style({"axes.grid": False}):
        figure = Figure(figsize=(_WIDTH, height))
        axes = figure.add_axes(
            (_MARGIN / _WIDTH, 0.5 / height, 0.98 - _MARGIN / _WIDTH, 1 - _MARGIN / height)
        )
        draw(axes)
        low, high = (design.in_editor((0, y))[1] for y in (bottom, top))
        axes.set(xlim=(left, right), ylim=(low, high), xlabel="x (mm)", ylabel="y (mm)")
        axes.set_aspect("equal")
        png = io.BytesIO()
        figure.savefig(png, format="png", dpi=150, metadata={"Software": None})
    return png.getvalue()


def _holes_and_marks(axes: Axes, design: Design, layer: str, marks: Sequence[Mark]) -> None:
    holes = [hole for hole in design.holes if design.index_of(layer) in design.layers_of(hole)]
    for plated, colour in ((True, _PLATED), (False, _UNPLATED)):
        cuts = [cut for hole in holes if hole.plated == plated for cut in stroke(hole.path, hole.diameter)]
        _fill(axes, design, cuts, colour)
    for mark in marks:
        if mark.layer == layer:
            _mark(axes, design.in_editor(mark.at), mark.name)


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
