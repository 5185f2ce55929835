"""A KiCad board as a ``Design``."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import gdstk
import numpy as np

from striplab.boards import shapes
from striplab.boards.design import CopperLayer, Defect, Design, Hole, Pad, Point
from striplab.boards.exposures import Exposure, developed
from striplab.boards.geometry import Shapes, bounds_of, combine, corners, within
from striplab.boards.kicad.graphics import FIGURE_NAMES, Pose, copper_of, path_of, points_of
from striplab.boards.kicad.pads import drill_size, on_layer, pad_copper
from striplab.boards.kicad.stackup import kicad_stackup, stackup_node
from striplab.boards.kicad.syntax import NEWEST_VERSION, Node, file_version, read_board_file, reading
from striplab.boards.limits import MAX_COPPERS, PointBudget, length
from striplab.boards.outline import outline_of, outline_warnings
from striplab.core.errors import InputError
from striplab.core.text import listed, shown
from striplab.synthesis.stackup import BOTTOM, TOP, copper_names

_COPPER_TYPES = ("signal", "power", "mixed", "jumper")
_LETTERING = ("gr_text", "fp_text", "gr_text_box", "fp_text_box", "property", "dimension", "table")
_MASKS = {"F.Mask": TOP, "B.Mask": BOTTOM}
# From this file version on, a zone's fill is never drawn with a pen round it.
_NO_STROKED_FILLS = 20250210


def read_kicad(path: Path) -> Design:
    return design_of(path, read_board_file(path))


def design_of(path: Path, board: Node) -> Design:
    with reading(path, board):
        reader = _BoardReader(path, board)
    for item in board.children:
        if item.name in ("footprint", "module"):
            reader.add_footprint(item)
        else:
            reader.add(item, Pose(), "")
    return reader.design()


def _upright(point: Point) -> Point:
    return point[0], -point[1]


def _mirrored(drawn: Shapes) -> Shapes:
    return [shape.copy().transform(x_reflection=True) for shape in drawn]


def _copper_layers(board: Node) -> list[str]:
    """Return the file's names of its coppers, which every version lists from the top down."""
    layers = [layer.word(0) for layer in board.need("layers").children if layer.word(1) in _COPPER_TYPES]
    if not 2 <= len(set(layers)) == len(layers) <= MAX_COPPERS:
        raise InputError(f"a board has 2 to {MAX_COPPERS} copper layers, each with its own name")
    return layers


def _met(rings: Sequence[Shapes], net_copper: Shapes) -> Shapes:
    """Return the copper of those rings that overlap other copper of their net."""
    overlaps = combine([shape for ring in rings for shape in ring], "and", net_copper)
    if not overlaps:
        return []
    inside = np.array([corners(overlap).mean(axis=0) for overlap in overlaps])
    met: list[gdstk.Polygon] = []
    for ring in filter(None, rings):
        left, bottom, right, top = bounds_of(ring)
        if ((inside > (left, bottom)) & (inside < (right, top))).all(axis=1).any():
            met += ring
    return met


def _unfilled(zones: Sequence[Defect]) -> str:
    return (
        f"These zones are not filled, so their copper is missing: {listed([zone.text for zone in zones])}. "
        "Fill all zones in KiCad (key B) and save."
    )


class _BoardReader:
    """Gathers a board's elements in the file's own coordinates."""

    def __init__(self, path: Path, board: Node) -> None:
        self.path, self.board = path, board
        self.layers = _copper_layers(board)
        self.names = dict(zip(self.layers, copper_names(len(self.layers)), strict=True))
        self.budget = PointBudget()
        self.copper: dict[str, dict[str, list[gdstk.Polygon]]] = {
            layer: defaultdict(list) for layer in self.layers
        }
        # By layer and net: the rings of vias and pads that KiCad keeps only where their net meets them.
        self.spare_rings: dict[tuple[str, str], list[Shapes]] = defaultdict(list)
        self.edges: list[Sequence[Point]] = []
        self.holes: list[Hole] = []
        self.pads: list[Pad] = []
        self.openings: dict[str, list[gdstk.Polygon]] = {TOP: [], BOTTOM: []}
        self.values: dict[str, str] = {}
        self.unfilled: list[Defect] = []
        self.lettered: list[str] = []

    def add_footprint(self, footprint: Node) -> None:
        with reading(self.path, footprint):
            placement = Pose.of(footprint)
        labels = [label.words for label in footprint.all("property", "fp_text") if len(label.words) > 1]
        texts = {words[0].lower(): words[1] for words in reversed(labels)}
        reference, attributes = texts.get("reference", ""), footprint.find("attr")
        is_fitted = not (attributes and "dnp" in attributes.words)
        self.values[reference] = texts.get("value", "") if is_fitted else "DNP"
        for item in footprint.children:
            self.add(item, placement, reference)

    def add(self, item: Node, placement: Pose, reference: str) -> None:
        with reading(self.path, item):
            if item.name in FIGURE_NAMES:
                self._figure(item, placement)
            elif item.name == "pad":
                self._pad(item, placement, reference)
            elif item.name == "via":
                self._via(item)
            elif item.name == "zone":
                self._zone(item)
            elif item.name in _LETTERING and self._coppers_of(item) and not item.is_set("hide"):
                self.lettered.append(str(item.line))

    def _coppers_of(self, item: Node) -> list[str]:
        stated = item.find("layers", "layer")
        words = set(stated.words if stated else ())
        if "*.Cu" in words:
            return self.layers
        # Before version 6 a board may rename its coppers, and its footprints may keep the usual names.
        if words & {"F.Cu", "F&B.Cu"}:
            words.add(self.layers[0])
        if words & {"B.Cu", "F&B.Cu"}:
            words.add(self.layers[-1])
        return [layer for layer in self.layers if layer in words]

    def _open_mask(self, item: Node, draw: Callable[[], Shapes]) -> None:
        stated = item.find("layers", "layer")
        words = stated.words if stated else []
        for layer, side in _MASKS.items():
            if layer in words or "*.Mask" in words:
                drawn = draw()
                self.budget.spend(shapes.point_count(drawn))
                self.openings[side] += drawn

    def _draw(self, layer: str, item: Node, drawn: Shapes) -> None:
        self.budget.spend(shapes.point_count(drawn))
        self.copper[layer][item.text("net")] += drawn

    def _figure(self, item: Node, placement: Pose) -> None:
        if item.text("layer") == "Edge.Cuts":
            self.edges.append([placement.point(point) for point in path_of(item)])
            self.budget.spend(len(self.edges[-1]))
        for layer in self._coppers_of(item):
            self._draw(layer, item, placement.shapes(copper_of(item)))
        self._open_mask(item, lambda: placement.shapes(copper_of(item)))

    def _ring(self, item: Node, layer: str, drawn: Shapes, ends: Sequence[str]) -> None:
        is_kept = layer in ends and item.is_set("keep_end_layers")
        if item.is_set("remove_unused_layers") and item.find("drill") and not is_kept:
            self.budget.spend(shapes.point_count(drawn))
            self.spare_rings[layer, item.text("net")].append(drawn)
        else:
            self._draw(layer, item, drawn)

    def _pad(self, pad: Node, footprint: Pose, reference: str) -> None:
        # A pad's place is its footprint's own, but its angle is already the board's.
        own = Pose.of(pad)
        placement = Pose(footprint.point(own.at), own.degrees)
        layers, drill = self._coppers_of(pad), drill_size(pad)
        if drill and pad.word(1) in ("thru_hole", "np_thru_hole"):
            path = dict.fromkeys(_upright(placement.point(end)) for end in shapes.slot_axis(*drill))
            self.holes.append(Hole(tuple(path), min(drill), plated=pad.word(1) == "thru_hole"))
            width, height = pad.need("size").xy()
            is_bare = pad.word(2) in ("circle", "oval") and width <= drill[0] and height <= drill[1]
            if pad.word(1) == "np_thru_hole" and is_bare:
                return
        for layer in layers:
            described = on_layer(pad, layer, is_inner=layer in self.layers[1:-1])
            self._ring(pad, layer, placement.shapes(pad_copper(described)), (layers[0], layers[-1]))
        self._open_mask(pad, lambda: placement.shapes(pad_copper(pad)))
        if layers:
            net = pad.find("net")
            net_name = net.words[-1] if net and net.words else ""
            self.pads.append(
                Pad(reference, pad.word(), _upright(placement.at), self.names[layers[0]], net_name)
            )

    def _via(self, via: Node) -> None:
        at, ends = via.need("at").xy(), self._coppers_of(via)
        if not ends:
            raise InputError("a via lies on no copper layer of the board")
        first, last = self.layers.index(ends[0]), self.layers.index(ends[-1])
        for layer in self.layers[first : last + 1]:
            described = on_layer(via, layer, is_inner=layer in self.layers[1:-1])
            self._ring(via, layer, shapes.disc(at, described.size("size")), ends)
        self.holes.append(Hole((_upright(at),), self._via_drill(via), True, (first + 1, last + 1)))

    def _via_drill(self, via: Node) -> float:
        """KiCad 4 leaves out a drill that is the one of the net's class."""
        if via.find("drill"):
            return via.size("drill")
        nets = {net.word(): net.words[-1] for net in self.board.all("net")}
        classes = self.board.all("net_class")
        for net_class in classes:
            if nets.get(via.text("net")) in [net.word() for net in net_class.all("add_net")]:
                classes = [net_class]
        if not classes:
            raise InputError("a via has no drill")
        return classes[0].size("uvia_drill" if "micro" in via.words else "via_drill")

    def _zone(self, zone: Node) -> None:
        """A zone's corners are the board's, even in a footprint."""
        layers = self._coppers_of(zone)
        for fill in zone.all("filled_polygon"):
            self._open_mask(fill if fill.find("layer") else zone, partial(shapes.filled, points_of(fill)))
        if not layers or zone.find("keepout"):
            return
        pen = length(zone.value("min_thickness") or 0.0)
        is_stroked = (
            zone.text("filled_areas_thickness") != "no" and file_version(self.board) < _NO_STROKED_FILLS
        )
        fills = zone.all("filled_polygon")
        for fill in fills:
            drawn = shapes.filled(points_of(fill))
            if is_stroked and pen > 0 and drawn:
                drawn = within(drawn, pen / 2)
            for layer in self._coppers_of(fill) if fill.find("layer") else layers[:1]:
                self._draw(layer, zone, drawn)
        if not fills:
            net = zone.text("net_name")
            drawn = [shape for border in zone.all("polygon") for shape in shapes.filled(points_of(border))]
            text = f"{shown(net) if net else 'no net'} on {layers[0]} (line {zone.line})"
            self.unfilled.append(Defect(text, bounds_of(_mirrored(drawn)) if drawn else None))

    def design(self) -> Design:
        for (layer, net), rings in self.spare_rings.items():
            if net not in ("", "0"):
                self.copper[layer][net] += _met(rings, self.copper[layer][net])
        layers = []
        for layer, by_net in self.copper.items():
            drawn = [shape for of_net in by_net.values() for shape in of_net]
            copper = developed([Exposure(True, _mirrored(drawn))])
            layers.append(CopperLayer(self.names[layer], self.path.name, copper))
        outline, open_ends = outline_of(self.edges)
        warnings = [*self._warnings(), *outline_warnings(self.path.name, outline, open_ends)]
        stackup = None
        if stackup_node(self.board):
            try:
                stackup = kicad_stackup(self.board, self.path)
            except InputError as error:
                warnings.append(f"The stack-up was not taken. {error}.")
        return Design(
            self.path.stem,
            tuple(layers),
            _mirrored(outline),
            tuple(self.holes),
            tuple(self.pads),
            stackup,
            tuple(warnings),
            editor_counts_y_down=True,
            mask_openings={side: _mirrored(drawn) for side, drawn in self.openings.items()},
            values=self.values,
            defects=tuple(zone._replace(text=_unfilled([zone])) for zone in self.unfilled),
        )

    def _warnings(self) -> list[str]:
        warnings = []
        if self.unfilled:
            warnings.append(_unfilled(self.unfilled))
        if self.lettered:
            warnings.append(
                f"Text on copper was left out (line {listed(self.lettered)}). The board's Gerbers hold it."
            )
        if file_version(self.board) > NEWEST_VERSION:
            warnings.append("The board is newer than KiCad 9. Check the picture, or give its Gerbers.")
        return warnings
