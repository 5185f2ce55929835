"""Drawings as SVG that can stand alone or in a page."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from striplab.boards.geometry import Box, Points, Shapes, corners, moved
from striplab.layout.formats import render
from striplab.layout.sheet import Sheet, Via

BOARD_COLOUR, COUPON_COLOUR, COPPER_COLOUR, LEGEND_COLOUR, AIR_COLOUR = (
    "#bfcbb2",
    "#e6e9d5",
    "#b8672c",
    "#3d4a36",
    "#ffffff",
)
_PLANE_COLOUR = "#1565c0"
PIXELS = 900
# Text is this share of the picture's width, so that it looks the same size on every kit.
TEXT_SHARE = 1 / 60


class Paint(NamedTuple):
    """SVG path data, filled if ``pen`` is zero and else stroked that wide."""

    path: str
    colour: str
    pen: float = 0.0


class Caption(NamedTuple):
    text: str
    x: float
    y: float
    colour: str = LEGEND_COLOUR


def coupons_svg(title: str, coupons: Sequence[Sheet], planes: Sequence[Sequence[float]] = ()) -> str:
    """Return the coupons side by side at one scale, each under its name and size.

    A line is drawn across each at its own ``planes``.
    """
    ear = -coupons[0].bounds[0]
    longest, width = ear + max(coupon.bounds[2] for coupon in coupons), 2 * coupons[0].bounds[3]
    columns = min(len(coupons), max(1, math.ceil(math.sqrt(1.5 * len(coupons) * width / longest))))
    text = columns * longest * TEXT_SHARE * 1.1
    paints, captions = [], []
    for index, coupon in enumerate(coupons):
        x = ear + index % columns * (longest + 2 * text)
        y = -(index // columns) * (width + 3 * text) - width / 2
        paints += [
            fill(moved(coupon.profile, x, y), COUPON_COLOUR),
            fill(moved(coupon.top_copper, x, y), COPPER_COLOUR),
            dots([Via(via.x + x, via.y + y, via.diameter) for via in coupon.vias], AIR_COLOUR),
        ]
        across = (
            [np.array([(x + at, y - width / 2), (x + at, y + width / 2)]) for at in planes[index]]
            if planes
            else []
        )
        if across:
            paints.append(Paint(path_data(across), _PLANE_COLOUR, text / 8))
        size = f"{coupon.bounds[2] + ear:.4g} × {width:.4g} mm"
        captions.append(Caption(f"{coupon.name} ({size})", x - ear, y + width / 2 + text / 2))
    bounds = (0.0, y - width / 2, columns * (longest + 2 * text) - 2 * text, 1.5 * text)
    return svg_picture(f"{title}: coupons", bounds, paints, captions)


def path_data(lines: Iterable[Points]) -> str:
    return "".join("M" + " ".join(f"{x:.3f},{-y:z.3f}" for x, y in line[:, :2].tolist()) for line in lines)


def fill(shapes: Shapes, colour: str) -> Paint:
    return Paint(path_data(corners(shape) for shape in shapes), colour)


def dots(holes: Sequence[Via], colour: str) -> Paint:
    arcs = (
        f"M{hole.x - hole.diameter / 2:.3f},{-hole.y:z.3f}"
        + "".join(
            f"a{hole.diameter / 2:g},{hole.diameter / 2:g} 0 0 0 {s * hole.diameter:g},0" for s in (1, -1)
        )
        for hole in holes
    )
    return Paint("".join(arcs), colour)


def svg_picture(title: str, bounds: Box, paints: Sequence[Paint], captions: Sequence[Caption]) -> str:
    left, bottom, right, top = bounds
    text = (right - left) * TEXT_SHARE
    view = (left - text, -top - text, right - left + 2 * text, top - bottom + 2 * text)
    return render(
        "preview.svg", title=title, view=view, pixels=PIXELS, text=text, paints=paints, captions=captions
    )
