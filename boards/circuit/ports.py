"""From a port as the user names it to its place, its direction and its ground."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import gdstk
import numpy as np

from striplab.boards.circuit.edges import Edges
from striplab.boards.design import BoardPort, Design, Pad, Point
from striplab.boards.geometry import Box, box, combine, cut_to, grown
from striplab.boards.likely_ports import likely_ports, signal_pads
from striplab.boards.limits import FARTHEST
from striplab.core.errors import InputError, naming
from striplab.core.text import listed, shown, suggestion
from striplab.synthesis.stackup import BOTTOM, TOP

MOST_PORTS = 4

_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+))\s*"
_COORDINATES = re.compile(rf"{_NUMBER},{_NUMBER}(?:@\s*(\w+)\s*)?")
_WITH_HEADING = re.compile(rf"(?P<point>[^,]*,[^,]*),(?P<degrees>{_NUMBER})(?P<layer>@.*)?")
# In millimetres: the copper that is looked at, how far a point may miss it, and the widest strip.
_WINDOW, _MISS, _WIDEST = 25.0, 1.0, 15.0
# The edges that say which way a strip runs lie within this distance of its port.
_NEIGHBOURHOOD = 6.0
# A port's way is a guess if no other port tells it, and it has behind it this share of the copper ahead.
_RIVAL_AREA = 0.25
_HEADINGS_TRIED = 6
# The sine of the angle within which an edge runs along a port.
_PARALLEL = 0.02
# A strip that ends this near the board's edge starts there. Its plane may begin as far in.
_EDGE_REACH = 2.0
_INSET_STEP = 0.05


class _Spot(NamedTuple):
    name: str
    at: Point
    layer: str
    takes_end: bool
    degrees: float | None = None


class _Claim(NamedTuple):
    """What speaks for one side of a port being the circuit, the strongest first."""

    ports_held: int
    ports_ahead: int
    has_chip: bool
    area: float


def coordinates_of(design: Design, text: str) -> tuple[Point, str | None] | None:
    """Return the point and any layer of ``X,Y`` or ``X,Y@LAYER``, or nothing if the text is neither."""
    found = _COORDINATES.fullmatch(text)
    if not found:
        return None
    names = [layer.name for layer in design.layers]
    layer = found[3].lower() if found[3] else None
    if layer and layer not in names:
        raise InputError(f"there is no layer {shown(found[3])}; there are {', '.join(names)}")
    if max(abs(float(found[1])), abs(float(found[2]))) > FARTHEST:
        raise InputError("the point lies off the board")
    return design.in_editor((float(found[1]), float(found[2]))), layer


def find_ports(
    design: Design, names: Sequence[str], reference: int | None = None, *, for_connectors: bool = False
) -> tuple[BoardPort, ...]:
    """Return the ports ``J1``, ``U1.3``, ``X,Y`` or ``X,Y,DEGREES``.

    ``reference`` counts their ground's copper from 1. A part's port near the board's edge lies at the strip's
    end, and ``for_connectors`` so does any other.
    """
    if not 1 <= len(names) <= MOST_PORTS:
        raise InputError(f"a board is simulated with 1 to {MOST_PORTS} ports, not {len(names)}")
    if reference is not None and not 1 <= reference <= len(design.layers):
        raise InputError(f"--reference {reference}: the board has {len(design.layers)} copper layers")
    spots, ports = [], []
    for name in names:
        with naming(f"port {shown(name)}"):
            spot = _spot(design, name)
        spots.append(spot._replace(takes_end=True) if for_connectors else spot)
    for spot in spots:
        with naming(f"port {shown(spot.name)}"):
            ports.append(_port(design, spot, [each.at for each in spots if each is not spot], reference))
    for index, port in enumerate(ports):
        for other in ports[:index]:
            if other.layer == port.layer and math.dist(other.at, port.at) < port.width / 2:
                raise InputError(f"ports {shown(other.name)} and {shown(port.name)} are at the same place")
    return tuple(ports)


def _spot(design: Design, name: str) -> _Spot:
    place, degrees = name, None
    headed = _WITH_HEADING.fullmatch(name)
    if headed:
        place, degrees = headed["point"] + (headed["layer"] or ""), float(headed["degrees"])
    located = coordinates_of(design, place)
    if located:
        point, layer = located
        return _Spot(name, point, layer or _strip_layer(design, point), takes_end=False, degrees=degrees)
    pad = _named_pad(design, name)
    return _Spot(name, pad.at, pad.layer, takes_end=True)


def _strip_layer(design: Design, point: Point) -> str:
    """Return the top, unless only the bottom has a strip at the point."""
    window = grown((*point, *point), _WIDEST)
    left, bottom, right, top = design.bounds
    # On a small board even a plane is narrower than the widest strip.
    widest = min(_WIDEST, min(right - left, top - bottom) / 2)
    for layer in design.layers:
        if layer.name in (TOP, BOTTOM):
            edges = Edges(cut_to(layer.copper, window))
            inside = _onto_copper(edges, point)
            chords = [edges.chord(inside, way) for way in ((1.0, 0.0), (0.0, 1.0))] if inside else []
            if any(chord and chord[1] - chord[0] < widest for chord in chords):
                return layer.name
    return design.layers[0].name


def _named_pad(design: Design, name: str) -> Pad:
    pads_of: dict[str, list[Pad]] = defaultdict(list)
    for pad in design.pads:
        pads_of[pad.reference.casefold()].append(pad)
    if not pads_of:
        raise InputError("the files name no parts, so give the port as X,Y in millimetres")
    reference, number = name.strip(), None
    if reference.casefold() not in pads_of and (parted := re.fullmatch(r"(.+)[.:](\w+)", reference)):
        reference, number = parted[1], parted[2]
    pads = pads_of.get(reference.casefold())
    if not pads:
        known = sorted({pad.reference for pad in design.pads}, key=lambda each: (len(each), each))[:200]
        raise InputError(f"the board has no such part, and it is no X,Y; {suggestion(reference, known)}")
    numbers = listed(list(dict.fromkeys(pad.number for pad in pads)), most=12)
    if number is not None:
        named = [pad for pad in pads if pad.number.casefold() == number.casefold()]
        if not named:
            raise InputError(f"{reference} has no pad {shown(number)}; it has {numbers}")
        return named[0]
    for port in likely_ports(design):
        if port.reference == pads[0].reference:
            return next(pad for pad in pads if (pad.at, pad.layer) == (port.at, port.layer))
    signals = signal_pads(pads)
    if len({pad.number for pad in signals}) != 1:
        raise InputError(f"say which pad is meant, as {reference}.{pads[0].number}; it has {numbers}")
    return signals[0]


def _onto_copper(edges: Edges, point: Point) -> Point | None:
    """Return the point, moved just inside the copper if it lies on its edge or misses it narrowly."""
    if not edges:
        return None
    (distance,), (edge,) = edges.nearest(np.array([point]), _INSET_STEP)
    if distance > 1e-3 and edges.chord(point, (1.0, 0.0)):
        return point
    if distance > _MISS:
        return None
    share = np.dot(point - edges.starts[edge], edges.spans[edge]) / edges.lengths[edge] ** 2
    x, y = edges.starts[edge] + np.clip(share, 0.02, 0.98) * edges.spans[edge] + 2e-3 * edges.normals[edge]
    return float(x), float(y)


def _port(design: Design, spot: _Spot, others: Sequence[Point], reference: int | None) -> BoardPort:
    window = grown((*spot.at, *spot.at), _WINDOW)
    board = design.outline or [box(design.bounds)]
    pieces = combine(cut_to(design.copper_on(spot.layer), window), "and", board)
    inside = _onto_copper(Edges(pieces), spot.at)
    piece = next((each for each in pieces if inside and each.contain(inside)), None)
    if not inside or not piece:
        raise InputError(
            f"there is no copper on {spot.layer} within {_MISS:g} mm of {design.place(spot.at)}. "
            "`striplab board` without a port lists the likely ones"
        )
    edges = Edges([piece])
    port = _along_strip(edges, spot, inside)
    if port.width > _WIDEST:
        raise InputError(f"the copper at {design.place(spot.at)} on {spot.layer} is a plane, not a strip")
    if spot.degrees is None:
        chip_ends = [end for chip in design.chips if chip.layer == spot.layer for end in chip.ends]
        port = _facing_the_circuit(port, piece, edges, others, chip_ends)
    else:
        port = _headed(port, spot.degrees)

    behind = edges.chord(port.at, port.direction) or (0.0, 0.0)
    to_outline = Edges(board).chord(port.at, port.direction) or (0.0, 0.0)
    starts_at_edge = behind[0] - to_outline[0] <= _EDGE_REACH
    is_near_end = -behind[0] < (_NEIGHBOURHOOD if spot.takes_end else 0.01)
    back = behind[0] if starts_at_edge and is_near_end else 0.0
    to_edge = back - to_outline[0] if back or -to_outline[0] <= _EDGE_REACH else None
    return _grounded(design, replace(port, at=port.along(back), to_edge=to_edge), edges, window, reference)


def _along_strip(edges: Edges, spot: _Spot, inside: Point) -> BoardPort:
    """Return the port on the middle of the strip.

    It runs between parallel edges if there are any, and along those that give it the longest way to go.
    """
    samples = edges.samples(_NEIGHBOURHOOD / 10)
    samples = samples.where(np.hypot(*(samples.points - inside).T) < _NEIGHBOURHOOD + _WIDEST / 2)
    headings = np.round(np.degrees(np.arctan2(*edges.spans[samples.edges].T[::-1])), 1) % 180
    known, groups = np.unique(headings, return_inverse=True)
    commonest = np.argsort(-np.bincount(groups, samples.lengths))[:_HEADINGS_TRIED]
    best = BoardPort(spot.name, inside, (1.0, 0.0), spot.layer, "", math.inf)
    best_claim = False, 0.0
    for heading in known[commonest]:
        alike = samples.edges[headings == heading]
        edge = alike[edges.lengths[alike].argmax()]
        cos, sin = (edges.spans[edge] / edges.lengths[edge]).tolist()
        port = BoardPort(spot.name, inside, (cos, sin), spot.layer, "", math.inf)
        across = edges.chord(inside, (-sin, cos))
        if across:
            middle = port.along(0.0, sum(across) / 2)
            run = edges.chord(middle, port.direction) or (0.0, 0.0)
            sides = edges.nearest(np.array([port.along(0.0, each) for each in across]), _INSET_STEP * 10)[1]
            is_parallel = bool(np.abs(edges.normals[sides] @ port.direction).max() < _PARALLEL)
            length, width = run[1] - run[0], across[1] - across[0]
            claim = is_parallel and length > width, length
            if claim > best_claim:
                best_claim = claim
                best = BoardPort(spot.name, middle, port.direction, spot.layer, "", width)
    return best


def _facing_the_circuit(
    port: BoardPort, piece: gdstk.Polygon, edges: Edges, others: Sequence[Point], chip_ends: Sequence[Point]
) -> BoardPort:
    """Turn the port to the side that holds or leads to the other ports, or else to a chip or more copper."""
    parts = combine([piece], "not", [port.band(-1e-4, 1e-4, port.width / 2 + 1e-3)])

    def claim(facing: BoardPort) -> _Claim:
        side = next((part for part in parts if part.contain(facing.along(5e-4))), None)
        run = (edges.chord(facing.at, facing.direction) or (0.0, 0.0))[1]
        if side is None or run < port.width / 2:
            return _Claim(-1, 0, False, 0.0)
        ahead = [other for other in others if np.dot(np.subtract(other, port.at), facing.direction) > 0]
        has_chip = any(side.contain(end) for end in chip_ends)
        # A short stretch is the strip's own end, unless a chip or a gap carries the wave on.
        if run < _NEIGHBOURHOOD and not has_chip:
            ahead = [other for other in ahead if facing.band(0, FARTHEST, port.width).contain(other)]
        return _Claim(sum(bool(side.contain(other)) for other in others), len(ahead), has_chip, side.area())

    winner, loser = sorted((port, _turned_round(port)), key=claim, reverse=True)
    won, lost = claim(winner), claim(loser)
    return replace(winner, is_way_guessed=won[:2] == lost[:2] and lost.area > _RIVAL_AREA * won.area)


def _headed(port: BoardPort, degrees: float) -> BoardPort:
    alike = np.dot(port.direction, (math.cos(math.radians(degrees)), math.sin(math.radians(degrees))))
    if abs(alike) < 0.5:
        raise InputError(f"its strip runs at {port.degrees % 180:g}° and {port.degrees % 180 + 180:g}°")
    return port if alike > 0 else _turned_round(port)


def _turned_round(port: BoardPort) -> BoardPort:
    return replace(port, direction=(-port.direction[0] + 0.0, -port.direction[1] + 0.0))


def _grounded(design: Design, port: BoardPort, strip: Edges, window: Box, reference: int | None) -> BoardPort:
    """Return the port with its plane, and the first place from which both are whole."""
    own = design.index_of(port.layer)
    # Of two planes equally many layers away, the lower one is taken.
    others = sorted(set(range(len(design.layers))) - {own}, key=lambda index: (abs(index - own), -index))
    planes = {index: Edges(cut_to(design.layers[index].copper, window)) for index in others}
    across = (-port.direction[1], port.direction[0])
    back, on = strip.chord(port.along(2e-3), port.direction) or (0.0, 0.0)
    # A strip's end may be rounded.
    end_chord = strip.chord(port.along(min(on / 2, _INSET_STEP * 10)), across) or (0.0, 0.0)
    first = min(max(_INSET_STEP, back + (end_chord[1] - end_chord[0]) / 2), on / 2)
    insets = np.arange(first, max(min(_EDGE_REACH, on), first + _INSET_STEP), _INSET_STEP).tolist()
    for inset in insets:
        chord = strip.chord(port.along(inset), across)
        if not chord:
            continue
        width, middle = chord[1] - chord[0], port.along(inset, sum(chord) / 2)
        under = [index for index in others if _spans(planes[index], middle, across, width)]
        if reference is not None and reference - 1 in under:
            shield = [index for index in under if _is_between(index, own, reference - 1)]
            if shield:
                raise InputError(
                    f"its ground cannot be copper {reference}: {design.layers[shield[0]].name} lies between"
                )
            under = [reference - 1]
        elif reference is not None:
            continue
        if under:
            at = port.along(0.0, sum(chord) / 2)
            return replace(port, at=at, reference=design.layers[under[0]].name, width=width, inset=inset)
    where = "on any layer" if reference is None else f"on copper {reference}"
    raise InputError(
        f"no plane lies under the strip at {design.place(port.at)} {where}, and a port needs one"
    )


def _spans(plane: Edges, middle: Point, across: Point, width: float) -> bool:
    """Return whether copper passes under a strip and reaches well beyond it on both sides."""
    chord = plane.chord(middle, across) if plane else None
    return chord is not None and min(-chord[0], chord[1]) > 0.75 * width


def _is_between(index: int, first: int, second: int) -> bool:
    return min(first, second) < index < max(first, second)
