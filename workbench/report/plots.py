"""Plots in the report's one style. Text is never read as mathematics, so a name may hold anything."""

import io
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray

from striplab.core.arrays import Floats
from striplab.report.parts import Picture, showable
from striplab.report.pointer import overlays

# Okabe and Ito's palette, which readers with colour blindness can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#8c8c8c")
GREY, TARGET = "#6b7280", "#2e7d32"
MOST_POINTS = 800
_LONGEST_LABEL = 28
# Inches: the page's width, and the room around each panel for its ticks, labels and title.
_WIDTH, _LEFT, _RIGHT, _ABOVE, _BELOW, _LEGEND_ROW = 9.0, 0.7, 0.14, 0.3, 0.48, 0.22
_LEGEND_LETTERS = 130
_STYLE = {
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "striplab",
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    # A fixed place spares matplotlib from measuring every label.
    "axes.titley": 1.0,
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "grid.color": "#e5e7eb",
    "lines.linewidth": 1.4,
    "legend.frameon": False,
}


@contextmanager
def style(changes: dict[str, Any] | None = None) -> Iterator[None]:
    """Draw in the report's style, whatever the user's own matplotlib settings are."""
    with (
        matplotlib.style.context(["default", _STYLE | (changes or {})]),
        any_script(),
        np.errstate(all="ignore"),
    ):
        yield


@contextmanager
def any_script() -> Iterator[None]:
    """Let a name have letters that the font lacks: a browser draws them with its own, and a PNG as boxes."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def panels(count: int = 1, columns: int = 2, height: float = 2.7) -> tuple[Figure, list[Axes]]:
    """Return a figure as wide as the page with ``count`` panels, in rows ``height`` inches high."""
    columns = min(columns, count)
    rows, width = math.ceil(count / columns), _WIDTH / columns
    figure = Figure(figsize=(_WIDTH, rows * height))
    size = ((width - _LEFT - _RIGHT) / _WIDTH, (height - _ABOVE - _BELOW) / (rows * height))
    corners = [
        ((index % columns * width + _LEFT) / _WIDTH, 1 - (index // columns + 1 - _BELOW / height) / rows)
        for index in range(count)
    ]
    return figure, [figure.add_axes((*corner, *size)) for corner in corners]


def picture(figure: Figure, description: str, caption: str = "") -> Picture:
    """Return a figure as SVG. All that was drawn with a ``label`` goes in one legend above the panels."""
    _add_legend(figure)
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return Picture(_compact(svg.getvalue()), "image/svg+xml", description, caption, overlays(figure))


def _compact(svg: bytes) -> bytes:
    """Return SVG with no indentation, and its paths cut to a hundredth of a point."""
    shorter = re.sub(rb'<path d="[^"]*', lambda path: re.sub(rb"(\.\d\d)\d+", rb"\1", path[0]), svg)
    return b" ".join(shorter.split()).replace(b"> <", b"><")


def _add_legend(figure: Figure) -> None:
    entries = {
        text: handle
        for axes in figure.axes
        for handle, text in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if not entries:
        return
    fits = sum(len(text) + 7 for text in entries) <= _LEGEND_LETTERS
    columns = len(entries) if fits else max(1, _LEGEND_LETTERS // (max(map(len, entries)) + 7))
    width, height = figure.get_size_inches()
    taller = height + _LEGEND_ROW * math.ceil(len(entries) / columns) + 0.08
    for axes in figure.axes:
        box = axes.get_position(original=True)
        axes.set_position((box.x0, box.y0 * height / taller, box.width, box.height * height / taller))
    figure.set_size_inches(width, taller)
    figure.legend(entries.values(), entries.keys(), loc="upper center", ncols=columns, columnspacing=1.4)


def label(name: str) -> str:
    """Return a user's name short enough to draw. matplotlib hides a label that starts with an underscore."""
    text = " ".join(showable(name).split())
    text = f"{text[: _LONGEST_LABEL - 10]}…{text[-9:]}" if len(text) > _LONGEST_LABEL else text
    return f" {text}" if text.startswith("_") else text


def decibels(values: ArrayLike) -> Floats:
    return np.asarray(20 * np.log10(np.maximum(np.abs(values), 1e-15)))


def curve(axes: Axes, x: Floats, y: Floats, **look: Any) -> None:
    """Draw a line. A long sweep keeps each stretch's lowest and highest point, so no spike is lost."""
    if y.size > MOST_POINTS:
        stretches = np.array_split(np.arange(y.size), MOST_POINTS // 2)
        filled = np.nan_to_num(y, nan=np.inf), np.nan_to_num(y, nan=-np.inf)
        kept = np.unique([(at[filled[0][at].argmin()], at[filled[1][at].argmax()]) for at in stretches])
        x, y = x[kept], y[kept]
    if y.size == 1:
        look.setdefault("marker", "o")
    axes.plot(x, y, **look)


def flagged_curve(axes: Axes, x: Floats, y: Floats, reliable: NDArray[np.bool_], **look: Any) -> None:
    """Draw a line that is faint where it is not reliable."""
    if not reliable.all():
        curve(axes, x, y, **look | {"alpha": 0.35, "linewidth": 0.8, "label": None})
    curve(axes, x, np.where(reliable, y, np.nan), **look)


def ribbon(axes: Axes, x: Floats, y: Floats, half_width: Floats, **look: Any) -> None:
    """Shade ``y ± half_width``."""
    starts = np.arange(0, x.size, math.ceil(3 * x.size / MOST_POINTS))
    low, high = np.fmin.reduceat(y - half_width, starts), np.fmax.reduceat(y + half_width, starts)
    look = {"alpha": 0.22, "linewidth": 0, "color": COLOURS[0], **look}
    axes.fill_between(x[starts], low, high, **look)


def target_band(axes: Axes, target: float, tolerance: float | None, *, vertical: bool = False) -> None:
    """Mark a target and the band within ``tolerance`` (a fraction) of it."""
    line, span = (axes.axvline, axes.axvspan) if vertical else (axes.axhline, axes.axhspan)
    line(target, color=TARGET, linewidth=0.8, label=None if tolerance else "expected")
    if tolerance:
        limits = target * (1 - tolerance), target * (1 + tolerance)
        span(*limits, color=TARGET, alpha=0.14, linewidth=0, label=f"target ± {100 * tolerance:g} %")


def frequency_axis(
    axes: Axes, ghz: Floats, reliable: ArrayLike | None = None, design_ghz: float | None = None
) -> None:
    """Label the axis, shade the unreliable spans and mark the design frequency."""
    axes.set_xlabel("Frequency (GHz)")
    if ghz[-1] > ghz[0]:
        axes.set_xlim(ghz[0], ghz[-1])
    if design_ghz is not None:
        axes.axvline(design_ghz, color=GREY, linestyle=":", linewidth=1, label="design frequency")
    if reliable is not None and (spans := unreliable_spans(ghz, reliable)):
        boxes = [[(low, 0), (high, 0), (high, 1), (low, 1)] for low, high in spans]
        look: dict[str, Any] = {"facecolor": GREY, "alpha": 0.2, "linewidth": 0, "label": "unreliable"}
        axes.add_collection(
            PolyCollection(boxes, transform=axes.get_xaxis_transform(), **look), autolim=False
        )


def unreliable_spans(ghz: Floats, reliable: ArrayLike) -> list[tuple[float, float]]:
    """Return spans that cover every unreliable point, merged where the page could not part them."""
    starts = np.arange(0, ghz.size, math.ceil(ghz.size / MOST_POINTS))
    bad = np.logical_or.reduceat(~np.asarray(reliable, dtype=bool), starts)
    borders = np.concatenate([ghz[:1], (ghz[starts[1:] - 1] + ghz[starts[1:]]) / 2, ghz[-1:]])
    edges = np.flatnonzero(np.diff(bad, prepend=False, append=False)).reshape(-1, 2)
    return [(low, high) for low, high in borders[edges].tolist()]


def fit_range(axes: Axes, values: ArrayLike, *, keep: Sequence[float] = (), least: float = 0.02) -> None:
    """Scale the y axis to all of ``keep`` and the bulk of each row of ``values``, so a pole flattens nothing.

    The axis spans at least the share ``least`` of its values, so that rounding does not look like ripple.
    """
    ends = list(keep)
    for series in np.atleast_2d(np.asarray(values, dtype=float)):
        finite = series[np.isfinite(series)]
        if finite.size:
            low, high = np.percentile(finite, (3, 97))
            ends += [max(finite.min(), low - (high - low) / 2), min(finite.max(), high + (high - low) / 2)]
    if ends:
        middle, span = (max(ends) + min(ends)) / 2, max(ends) - min(ends)
        half = 0.58 * max(span, least * abs(middle), 1e-9)
        axes.set_ylim(middle - half, middle + half)
