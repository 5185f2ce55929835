"""Measured or simulated networks to γ, S21 and S12, ZL and RLGC. Knows no kit and no solver."""

from typing import TYPE_CHECKING

from striplab.core.exports import lazy_exports

if TYPE_CHECKING:
    from striplab.extraction.inputs import (
        CrossSection,
        DeviceInput,
        DutInput,
        LineInput,
        LoadInput,
        ReflectInput,
    )
    from striplab.extraction.outputs import Extraction
    from striplab.extraction.pipeline import extract

__all__ = [
    "CrossSection",
    "DeviceInput",
    "DutInput",
    "Extraction",
    "LineInput",
    "LoadInput",
    "ReflectInput",
    "extract",
]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        ".inputs": ["CrossSection", "DeviceInput", "DutInput", "LineInput", "LoadInput", "ReflectInput"],
        ".outputs": ["Extraction"],
        ".pipeline": ["extract"],
    },
)
