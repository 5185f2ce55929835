"""What `board` finds in a board's files. The fields are the keys of result.json."""

from collections.abc import Mapping
from dataclasses import dataclass

from striplab.results.codec import Number
from striplab.results.records import Record


@dataclass(frozen=True, kw_only=True)
class LayerRecord:
    name: str
    file: str
    copper_area_mm2: Number


@dataclass(frozen=True, kw_only=True)
class StackupLayerRecord:
    type: str
    thickness_mm: Number
    er: Number | None = None
    tand: Number | None = None


@dataclass(frozen=True, kw_only=True)
class LikelyPortRecord:
    """``x_mm`` and ``y_mm`` are as the board's own editor shows them."""

    reference: str | None
    x_mm: Number
    y_mm: Number
    layer: str
    net: str | None


@dataclass(frozen=True, kw_only=True)
class BoardSurvey(Record):
    """It has no frequency axis. ``pictures`` are PNG files in base 64, by the layer's name."""

    size_mm: tuple[Number, Number]
    layers: tuple[LayerRecord, ...]
    stackup: tuple[StackupLayerRecord, ...] | None
    plated_holes: int
    unplated_holes: int
    likely_ports: tuple[LikelyPortRecord, ...]
    pictures: Mapping[str, str] | None = None
