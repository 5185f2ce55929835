"""A cropped board as it is simulated: turned so that port 1 runs along x from the origin, with its feeds."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import gdstk

from striplab.boards.circuit.crop import Crop, crop_to_ports
from striplab.boards.circuit.edges import Edges
from striplab.boards.design import BoardPort, Chip, Design, Hole, Point
from striplab.boards.geometry import Box, Shapes, bounds_of, box, combine, grown, resize
from striplab.core.errors import InputError
from striplab.core.units import C0, MM
from striplab.emsim.meshing.mesh import AIR_AROUND
from striplab.emsim.model import on_grid
from striplab.kits.connectors.base import BaseConnector
from striplab.synthesis.stackup import BOTTOM, TOP, Dielectric, Stackup

Feed = Literal["connector", "lead", "lumped"]

# In heights of the strips over their plane. Copper couples to the signal within the first. Within the second
# lies all but about 1 % of a line's field. A lead lets its source's near field die away.
_COUPLING, NEAR, _LEAD_LENGTH, _LEAD_SIDE, _LEAST_MARGIN = 2.8, 2.5, 6.0, 3.0, 8.0
# In millimetres: copper, or a mask, that differs from its mirror image by less than twice this is symmetric.
_SAME, _SAME_MASK = 0.01, 0.2
# In radians: a strip that was meant to be square may be this far off.
_ON_AXIS = 5e-3


class Mounting(NamedTuple):
    """A connector as it is fitted. ``contact`` is as in ``contact_steps``. Sizes are in metres."""

    connector: BaseConnector
    contact: tuple[tuple[float, float], ...]
    ring_length: float = 0.0


class Frame(NamedTuple):
    """Where the model's origin lies on the board, and the angle of its x axis there."""

    origin: Point
    angle: float

    def to_model(self, point: Point) -> Point:
        turned = (complex(*point) - complex(*self.origin)) * complex(
            math.cos(self.angle), -math.sin(self.angle)
        )
        return round(turned.real, 6), round(turned.imag, 6)

    def to_board(self, point: Point) -> Point:
        placed = complex(*point) * complex(math.cos(self.angle), math.sin(self.angle)) + complex(*self.origin)
        return placed.real, placed.imag

    def shapes(self, shapes: Shapes) -> Shapes:
        x, y = self.origin
        return combine([shape.copy().translate(-x, -y).rotate(-self.angle) for shape in shapes], "or", [])


@dataclass(frozen=True)
class Scene:
    """``design`` and ``signal`` are in the model's frame, and hold the leads and the chips' bodies.

    ``crop`` is in the board's. ``height`` is the greatest of the ports' strips over their planes, and
    ``domain`` the span of the model in x and y. Symmetry is judged within ``watched``.
    """

    design: Design
    signal: tuple[Shapes, ...]
    crop: Crop
    frame: Frame
    feeds: tuple[Feed, ...]
    mounting: Mounting | None
    height: float
    domain: Box = (0, 0, 0, 0)
    watched: Box = (0, 0, 0, 0)

    @property
    def stackup(self) -> Stackup:
        assert self.design.stackup is not None
        return self.design.stackup

    @property
    def lead_length(self) -> float:
        return _LEAD_LENGTH * self.height

    def ports_fed_by(self, feed: Feed) -> list[BoardPort]:
        return [port for port, own in zip(self.design.ports, self.feeds, strict=True) if own == feed]

    def place(self, point: Point) -> str:
        """Return a point of the model as the board's editor shows it."""
        return self.crop.design.place(self.frame.to_board(point))

    def is_mirrored_along(self) -> bool:
        """Return whether the two sides of port 1's axis are alike, with every port on that axis."""
        on_axis = all(abs(port.at[1]) < _SAME and not port.direction[1] for port in self.design.ports)
        return on_axis and self._is_its_image(lambda point: (point[0], -point[1]))

    def middle(self) -> float | None:
        """Return the x of a plane that mirrors port 1 and all else onto port 2, if there is one."""
        if len(self.feeds) != 2 or self.feeds[0] != self.feeds[1]:
            return None
        first, second = self.design.ports
        is_opposite = abs(second.at[1]) < _SAME and second.direction == (-first.direction[0], 0.0)
        if not is_opposite or second.at[0] <= 0 or first.layer != second.layer:
            return None
        length = second.at[0]
        # A wall would cut the edges that hold a chip's value.
        if any(abs(chip_axis(chip).at[0] - length / 2) < 2 * _SAME for chip in self.design.chips):
            return None
        return length / 2 if self._is_its_image(lambda point: (length - point[0], point[1])) else None

    def _is_its_image(self, mirror: Callable[[Point], Point]) -> bool:
        design, window = self.design, [box(self.watched)]
        exact = [(shapes, _SAME) for shapes in (design.outline, *(layer.copper for layer in design.layers))]
        for shapes, allowed in (*exact, *((openings, _SAME_MASK) for openings in self._openings())):
            image = [gdstk.Polygon([mirror(point) for point in shape.points]) for shape in shapes]
            if resize(combine(combine(shapes, "xor", image), "and", window), -allowed):
                return False
        holes = [(hole.path, (hole.diameter, hole.plated, hole.span)) for hole in design.holes]
        chips = [(chip.ends, (chip.kind, chip.value, chip.layer)) for chip in design.chips]
        return _has_images(holes, mirror, self.watched) and _has_images(chips, mirror, self.watched)

    def _openings(self) -> list[Shapes]:
        """Return the mask's openings where they matter, which is near the signal."""
        return [
            combine(openings, "and", resize(self.signal[self.design.index_of(side)], self.height))
            for side, openings in self.design.mask_openings.items()
            if side in (layer.name for layer in self.design.layers)
        ]


def _has_images(
    things: Sequence[tuple[Sequence[Point], object]], mirror: Callable[[Point], Point], domain: Box
) -> bool:
    left, bottom, right, top = domain
    known: dict[tuple[object, int, int], list[Point]] = {}
    for points, kind in things:
        for x, y in points:
            known.setdefault((kind, round(x), round(y)), []).append((x, y))
    for points, kind in things:
        for x, y in map(mirror, points):
            cells = {(kind, round(x + dx), round(y + dy)) for dx in (-0.1, 0.1) for dy in (-0.1, 0.1)}
            is_matched = any(
                math.dist((x, y), each) < 2 * _SAME for cell in cells for each in known.get(cell, ())
            )
            if left < x < right and bottom < y < top and not is_matched:
                return False
    return True


def board_wavelength(stackup: Stackup, frequency: float) -> float:
    """Return the shortest wavelength in the board, in millimetres."""
    slowest = max(layer.er for layer in stackup.layers if isinstance(layer, Dielectric))
    return C0 / frequency / math.sqrt(slowest) / MM


def port_height(design: Design, stackup: Stackup, port: BoardPort) -> float:
    upper, lower = sorted(design.index_of(layer) + 1 for layer in (port.layer, port.reference))
    return sum(layer.thickness for layer in stackup.between(upper, lower)) / MM


def scene_of(design: Design, top_frequency: float, mounting: Mounting | None = None) -> Scene:
    """Crop a design that has ports and a stack-up. Ports at the board's edge get the connector."""
    assert design.stackup is not None
    height = max(port_height(design, design.stackup, port) for port in design.ports)
    # The launches talk through the air, and at low frequencies the walls must still clear the fringe field.
    air = min(AIR_AROUND * C0 / top_frequency / MM, 60 * max(height, design.stackup.thickness / MM))
    margin = max(air, _LEAST_MARGIN * height)
    if mounting:
        margin += max(mounting.connector.width, mounting.connector.flange.width) / MM / 2
    wavelength = board_wavelength(design.stackup, top_frequency)
    legs = _under_the_legs(design, mounting.connector) if mounting else []
    crop = crop_to_ports(design, _COUPLING * height, margin + _LEAD_LENGTH * height, wavelength, legs)

    ports = [_at_flange(port) if mounting and _takes_connector(port) else port for port in design.ports]
    frame = Frame(ports[0].at, _angle(ports[0].direction))
    turned = _turned(replace(crop.design, ports=tuple(ports)), frame)
    signal = tuple(frame.shapes(shapes) for shapes in crop.signal)
    feeds = tuple(_feed(turned, signal, port, mounting, height) for port in turned.ports)
    if mounting and "connector" not in feeds:
        raise InputError(
            f"connector {mounting.connector.name} needs a port whose strip starts at the board's edge, on "
            "the top or the bottom, and square to port 1"
        )
    scene = Scene(turned, signal, crop, frame, feeds, mounting, height)
    scene = _with_bodies(_with_leads(scene))
    domain = grown(bounds_of(_signal_and_connectors(scene)), max(air, _LEAST_MARGIN * height))
    # A stitching via this far from the signal changes nothing, and may lie as it likes.
    strips = [shape for shapes in scene.signal for shape in shapes]
    watched = grown(bounds_of(strips), max(2 * NEAR * height, wavelength / 2))
    return replace(scene, domain=domain, watched=watched)


def _under_the_legs(design: Design, connector: BaseConnector) -> list[tuple[Point, str]]:
    """Return a point of each land, with its layer."""
    land = connector.footprint
    ports = [_at_flange(port) for port in design.ports if _takes_connector(port)]
    return [
        (port.along(land.length / MM / 2, side * land.offset / MM), port.layer)
        for port in ports
        for side in (1, -1)
    ]


def _takes_connector(port: BoardPort) -> bool:
    return port.to_edge is not None and port.layer in (TOP, BOTTOM)


def _at_flange(port: BoardPort) -> BoardPort:
    back = port.to_edge or 0.0
    return replace(port, at=port.along(-back), inset=port.inset + back, to_edge=0.0)


def _angle(direction: Point) -> float:
    angle = math.atan2(direction[1], direction[0])
    square = round(angle / (math.pi / 2)) * math.pi / 2
    return square if abs(angle - square) < _ON_AXIS else angle


def _turned(design: Design, frame: Frame) -> Design:
    def port_in_frame(port: BoardPort) -> BoardPort:
        angle = _angle(Frame((0.0, 0.0), frame.angle).to_model(port.direction))
        x, y = frame.to_model(port.at)
        direction = round(math.cos(angle), 12) + 0.0, round(math.sin(angle), 12) + 0.0
        return replace(port, at=(on_grid(x), on_grid(y)), direction=direction)

    return replace(
        design,
        layers=tuple(replace(layer, copper=frame.shapes(layer.copper)) for layer in design.layers),
        outline=frame.shapes(design.outline),
        holes=tuple(replace(hole, path=tuple(map(frame.to_model, hole.path))) for hole in design.holes),
        pads=(),
        mask_openings={side: frame.shapes(shapes) for side, shapes in design.mask_openings.items()},
        chips=tuple(
            replace(chip, ends=(frame.to_model(chip.ends[0]), frame.to_model(chip.ends[1])))
            for chip in design.chips
        ),
        ports=tuple(map(port_in_frame, design.ports)),
    )


def _feed(
    design: Design, signal: Sequence[Shapes], port: BoardPort, mounting: Mounting | None, height: float
) -> Feed:
    if all(port.direction):
        return "lumped"
    if mounting and _takes_connector(port):
        return "connector"
    room = port.band(-(_LEAD_LENGTH + 2) * height, -0.05, _half_window(port, height))
    # The ring of a through-hole pad is the port's own.
    own = port.band(-port.width - 1, 0.0, port.width / 2 + 1)
    for index, shapes in enumerate(signal):
        behind = combine(shapes, "and", [room])
        if combine(behind, "not", [] if index == design.index_of(port.layer) else [own]):
            return "lumped"
    return "lead"


def _half_window(port: BoardPort, height: float) -> float:
    return port.width / 2 + _LEAD_SIDE * height


def _with_leads(scene: Scene) -> Scene:
    """Replace what lies behind each such port by its own cross-section, which runs back to a metal wall."""
    design, ports = scene.design, scene.ports_fed_by("lead")
    start = -scene.lead_length - scene.height
    windows = [port.band(start, port.inset, _half_window(port, scene.height)) for port in ports]

    def section(shapes: Shapes, port: BoardPort) -> list[tuple[float, float]]:
        side = _half_window(port, scene.height)
        crossings = Edges(shapes).crossings(port.along(port.inset), (-port.direction[1], port.direction[0]))
        spans = crossings.clip(-side, side).reshape(-1, 2).tolist()
        return [(right, left) for right, left in spans if left > right]

    def extruded(shapes: Shapes) -> Shapes:
        bands = [
            port.band(start, port.inset + 1e-4, left, right)
            for port in ports
            for right, left in section(shapes, port)
        ]
        return combine(combine(shapes, "not", windows), "or", bands)

    walls = []
    for port in ports:
        side = _half_window(port, scene.height)
        walls.append((port.along(-scene.lead_length, -side), port.along(-scene.lead_length, side)))
        # Grounds beside the strip are tied down as their vias would tie them.
        grounds = combine(design.copper_on(port.layer), "not", scene.signal[design.index_of(port.layer)])
        for right, left in section(grounds, port):
            inner, outwards = (right, 1) if right > 0 else (left, -1)
            aside = inner + outwards * min(scene.height, (left - right) / 2)
            walls.append((port.along(-scene.lead_length, aside), port.along(-scene.height / 2, aside)))
    holes = [hole for hole in design.holes if not any(each.contain(hole.path[0]) for each in windows)]
    changed = replace(
        design,
        layers=tuple(replace(layer, copper=extruded(layer.copper)) for layer in design.layers),
        outline=combine(design.outline, "or", windows),
        holes=(*holes, *(Hole(wall, 0.0, plated=True) for wall in walls)),
        mask_openings={side: extruded(shapes) for side, shapes in design.mask_openings.items()},
    )
    return replace(scene, design=changed, signal=tuple(map(extruded, scene.signal))) if ports else scene


def chip_axis(chip: Chip) -> BoardPort:
    """Return the line along a chip, from its middle."""
    (x0, y0), (x1, y1) = chip.ends
    length = math.dist(*chip.ends)
    direction = (x1 - x0) / length, (y1 - y0) / length
    return BoardPort(chip.reference, ((x0 + x1) / 2, (y0 + y1) / 2), direction, chip.layer, "", chip.width)


def _with_bodies(scene: Scene) -> Scene:
    """Lay each chip's body as a strip from pad to pad. Its value is later set into the strip's middle."""
    layers, signal = list(scene.design.layers), list(scene.signal)
    for chip in scene.design.chips:
        index, axis, half = scene.design.index_of(chip.layer), chip_axis(chip), math.dist(*chip.ends) / 2
        body = [axis.band(-half, half, chip.width / 2)]
        if combine(layers[index].copper, "and", [axis.band(-1e-3, 1e-3, chip.width / 2)]):
            raise InputError(
                f"{chip.reference} at {scene.place(axis.at)} has copper under its middle, and its model "
                f"would touch that. Leave it out with `--part {chip.reference}=open`"
            )
        layers[index] = replace(layers[index], copper=combine(layers[index].copper, "or", body))
        signal[index] = combine(signal[index], "or", body)
    return replace(scene, design=replace(scene.design, layers=tuple(layers)), signal=tuple(signal))


def _signal_and_connectors(scene: Scene) -> Shapes:
    shapes = [shape for shapes in scene.signal for shape in shapes]
    if scene.mounting:
        connector = scene.mounting.connector
        half = max(connector.width, connector.flange.width) / MM / 2
        back = max(connector.flange.length, 2 * connector.bore_diameter) / MM
        shapes += [port.band(-back, 0.0, half) for port in scene.ports_fed_by("connector")]
    return shapes
