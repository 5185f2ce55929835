"""Boards, line models, and microstrip's discontinuities and tapers. All is in SI."""

from typing import TYPE_CHECKING

from striplab.core.exports import lazy_exports

if TYPE_CHECKING:
    from striplab.synthesis.calculator import calculate_line
    from striplab.synthesis.discontinuities.ends import open_end, series_gap
    from striplab.synthesis.discontinuities.junctions import bend, cross, tee
    from striplab.synthesis.discontinuities.steps import delta_s, width_step
    from striplab.synthesis.discontinuities.tapers import taper_widths
    from striplab.synthesis.lines.base import LineProperties
    from striplab.synthesis.lines.coplanar import Cpw, Cpwg, Fence
    from striplab.synthesis.lines.functions import CrossSection, analyse_line, line_warnings, synthesise_width
    from striplab.synthesis.lines.microstrip import Microstrip
    from striplab.synthesis.lines.models import LineModel
    from striplab.synthesis.lines.stripline import Stripline
    from striplab.synthesis.pair_calculator import calculate_pair
    from striplab.synthesis.stackup import Copper, Dielectric, Mask, Stackup, Substrate

__all__ = [
    "Copper",
    "Cpw",
    "Cpwg",
    "CrossSection",
    "Dielectric",
    "Fence",
    "LineModel",
    "LineProperties",
    "Mask",
    "Microstrip",
    "Stackup",
    "Stripline",
    "Substrate",
    "analyse_line",
    "bend",
    "calculate_line",
    "calculate_pair",
    "cross",
    "delta_s",
    "line_warnings",
    "open_end",
    "series_gap",
    "synthesise_width",
    "taper_widths",
    "tee",
    "width_step",
]
__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        ".calculator": ["calculate_line"],
        ".discontinuities.ends": ["open_end", "series_gap"],
        ".discontinuities.junctions": ["bend", "cross", "tee"],
        ".discontinuities.steps": ["delta_s", "width_step"],
        ".discontinuities.tapers": ["taper_widths"],
        ".lines.base": ["LineProperties"],
        ".lines.coplanar": ["Cpw", "Cpwg", "Fence"],
        ".lines.functions": ["CrossSection", "analyse_line", "line_warnings", "synthesise_width"],
        ".lines.microstrip": ["Microstrip"],
        ".lines.models": ["LineModel"],
        ".lines.stripline": ["Stripline"],
        ".pair_calculator": ["calculate_pair"],
        ".stackup": ["Copper", "Dielectric", "Mask", "Stackup", "Substrate"],
    },
)
