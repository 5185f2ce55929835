"""From a fixture's half model to the runs that give its S-parameters."""

from dataclasses import replace
from typing import Literal

from striplab.emsim.model import Box, Film, Foil, Medium, Model, Part, Port, Probe, on_grid

Wall = Literal["PMC", "PEC"]


def quarter(model: Model, wall: Wall) -> Model:
    """Return port 1's half, closed by a magnetic wall (even mode) or an electric one (odd mode)."""
    x = model.lines[0]
    middle = on_grid((x[0] + x[-1]) / 2)
    # A magnetic wall lies half a cell inside the last line, an electric one on it.
    kept = (*x[: len(x) // 2], x[len(x) // 2] if wall == "PMC" else middle)
    parts = tuple(
        replace(
            part,
            boxes=tuple(
                each.with_span(0, each.low[0], min(each.high[0], kept[-1]))
                for each in part.boxes
                if each.low[0] < middle
            ),
        )
        for part in model.parts
    )
    if wall == "PMC":
        parts += (_seam(parts, kept[-2]),)
    return replace(
        model,
        lines=(kept, *model.lines[1:]),
        boundaries=(model.boundaries[0], wall, *model.boundaries[2:]),
        parts=parts,
        ports=model.ports[:1],
        round_trip=model.round_trip / 2,
    )


def _seam(parts: tuple[Part, ...], last: float) -> Part:
    """Return perfect wires across the sheets on the last line before a magnetic wall.

    openEMS sets a lossy sheet's cells up after the wall, and in doing so reopens the wall beside them.
    The leak is a few femtofarads, which moves ZL by up to several per cent at the top of the band.
    """
    sheets = (each for part in parts if isinstance(part.material, Foil) for each in part.boxes)
    crossing = (each for each in sheets if each.low[0] <= last <= each.high[0])
    wires = (replace(each.with_span(0, last, last), priority=each.priority + 1) for each in crossing)
    return Part("wall_seam", None, tuple(wires))


def whole(model: Model) -> Model:
    """Return both sides of the strip, with no magnetic wall along it."""
    x, y, z = model.lines

    def unfolded(each: Box) -> tuple[Box, ...]:
        return (_widened(each),) if each.low[1] <= 0 else (each, each.mirrored(1, 0))

    return replace(
        model,
        lines=(x, (*(-line for line in reversed(y[2:])), *y), z),
        boundaries=(*model.boundaries[:2], model.boundaries[3], *model.boundaries[3:]),
        parts=tuple(
            replace(part, boxes=tuple(both for each in part.boxes for both in unfolded(each)))
            for part in model.parts
        ),
        ports=tuple(map(_whole_port, model.ports)),
    )


def half(model: Model) -> Model:
    """Return the side with y ≥ 0 of a model whose lines and ports straddle a plane of symmetry at y = 0."""
    x, y, z = model.lines
    kept = y[len(y) // 2 - 1 :]
    parts = (
        replace(part, boxes=tuple(each for each in part.boxes if each.high[1] > 0)) for part in model.parts
    )
    return replace(
        model,
        lines=(x, kept, z),
        boundaries=(*model.boundaries[:2], "PMC", *model.boundaries[3:]),
        parts=tuple(parts),
        ports=tuple(_half_port(port, kept[1]) for port in model.ports),
    )


def _half_port(port: Port, first_line: float) -> Port:
    def halved(probe: Probe) -> Probe:
        if not probe.is_current:
            return replace(probe, box=probe.box.with_span(1, first_line, first_line))
        return replace(probe, box=probe.box.with_span(1, 0, probe.box.high[1]), weight=2 * probe.weight)

    return replace(
        port,
        feed=port.feed.with_span(1, first_line, port.feed.high[1]),
        resistance=port.resistance and 2 * port.resistance,
        probes=tuple(map(halved, port.probes)),
    )


def _whole_port(port: Port) -> Port:
    probes = tuple(
        replace(probe, box=_widened(probe.box), weight=probe.weight / 2) if probe.is_current else probe
        for probe in port.probes
    )
    resistance = port.resistance and port.resistance / 2
    return replace(port, feed=_widened(port.feed), resistance=resistance, probes=probes)


def _widened(each: Box) -> Box:
    return each.with_span(1, -each.high[1], each.high[1])


def without_buried(model: Model) -> Model:
    """Drop boxes that lie wholly in solid metal, so that every "unused primitive" is a true loss."""
    solids = [each for part in model.parts if part.material is None for each in part.boxes]

    def visible(part: Part) -> tuple[Box, ...]:
        if part.may_be_hidden or isinstance(part.material, Medium | Film):
            return part.boxes
        return tuple(
            each
            for each in dict.fromkeys(part.boxes)
            if not any(
                solid != each and solid.priority >= each.priority and solid.contains(each) for solid in solids
            )
        )

    return replace(
        model, parts=tuple(replace(part, boxes=boxes) for part in model.parts if (boxes := visible(part)))
    )
