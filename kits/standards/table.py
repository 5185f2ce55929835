"""A kit's dimensions as a table, for the terminal, the report and a notebook."""

import math
from collections.abc import Iterable, Mapping
from html import escape
from typing import NamedTuple

from striplab.core.units import MM
from striplab.kits.standards.base import Standard

HEADINGS = ("name", "kind", "width mm", "length mm", "ΔS mm", "strip Ω", "phase °", "coupon mm")


class Strip(NamedTuple):
    """A line or a DUT at the design frequency, by the line model. It leaves out the steps."""

    standard: Standard
    impedance: float
    beta: float

    @property
    def phase(self) -> float:
        return self.beta * self.standard.length


def legend_of(standards: Iterable[Standard]) -> list[str]:
    """Return the sentences that explain a kit's table."""
    if not any(each.kind == "dut" for each in standards):
        return ["Each row is one coupon, and the first line is the thru."]
    return [
        "Each row is one coupon. The first line is the thru, and a dut is a test line of another impedance.",
        "ΔS is the length that each step's fringing field adds. Strip Ω and phase leave the steps out.",
    ]


def dimension_rows(standards: Iterable[Standard], strips: Mapping[str, Strip]) -> list[tuple[str, ...]]:
    """Return one row under ``HEADINGS`` for each standard."""
    rows = []
    for standard in standards:
        strip = strips.get(standard.name)
        sizes = (
            f"{size / MM:.3f}" if size else "" for size in (standard.width, standard.length, standard.delta_s)
        )
        electrical = (f"{strip.impedance:.2f}", f"{math.degrees(strip.phase):.1f}") if strip else ("", "")
        rows.append((standard.name, standard.kind, *sizes, *electrical, f"{standard.total_length / MM:.2f}"))
    return rows


def dimension_html(caption: str, standards: Iterable[Standard], strips: Mapping[str, Strip]) -> str:
    def row(tag: str, cells: tuple[str, ...]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(row("td", cells) for cells in dimension_rows(standards, strips))
    # Jupyter would typeset a name between dollar signs as mathematics.
    return (
        f'<table class="tex2jax_ignore mathjax_ignore"><caption>{escape(caption)}</caption>'
        f"<thead>{row('th', HEADINGS)}</thead><tbody>{body}</tbody></table>"
    )
