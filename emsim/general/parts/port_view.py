"""The mesh as a port that runs along an axis sees it."""

from striplab.boards.design import BoardPort
from striplab.emsim.general.mesh import BoardMesh
from striplab.emsim.general.parts.grid import Span
from striplab.emsim.meshing.grading import nearest
from striplab.emsim.model import Box, Probe, box, on_grid


class PortView:
    """Its lines run ``along`` the strip from the port's own line, ``across`` it, and ``up`` from its copper.

    ``upwards`` is −1 where up is the model's −z.
    """

    def __init__(self, mesh: BoardMesh, port: BoardPort, level: float, upwards: int = 1) -> None:
        self.axis = 0 if port.direction[0] else 1
        self.sign, self.upwards = round(port.direction[self.axis]), upwards
        own = mesh.lines[self.axis]
        plane = own[nearest(own, port.at[self.axis])]
        # How far the true plane lies on from that line.
        self.shortfall = on_grid(self.sign * (port.at[self.axis] - plane))
        self._origin = plane, port.at[1 - self.axis], level
        self.along = sorted(on_grid(self.sign * (line - plane)) for line in own)
        self.across = [on_grid(line - self._origin[1]) for line in mesh.lines[1 - self.axis]]
        self.up = sorted(on_grid(upwards * (line - level)) for line in mesh.z)

    def box(self, along: Span, across: Span, up: Span, priority: int = 0) -> Box:
        spans = []
        for span, origin, sign in zip(
            (along, across, up), self._origin, (self.sign, 1, self.upwards), strict=True
        ):
            low, high = sorted(origin + sign * each for each in span)
            spans.append((low, high))
        first, second = spans[:2] if self.axis == 0 else spans[1::-1]
        return box(first, second, spans[2], priority)

    def probes(self, line: int, paths: list[tuple[float, Span]], across: Span, up: Span) -> tuple[Probe, ...]:
        """Return voltage probes round a line along the axis, and current loops between them.

        ``paths`` are the weight and the span of each upright path. A loop passes just outside the metal that
        lies ``across`` and ``up``.
        """
        before, at, after = self.along[line - 1 : line + 2]
        middle = self.across[nearest(self.across, 1e-3)]
        probes = [
            Probe(f"u{channel}_{n}", channel, self.upwards * weight, self.box((x, x), (middle, middle), span))
            for channel, x in enumerate((before, at, after))
            for n, (weight, span) in enumerate(paths)
        ]
        loop = _half_a_cell_outside(self.across, across), _half_a_cell_outside(self.up, up)
        # The two currents' mean is to be the one at the middle voltage's plane.
        for channel, near, far in ((3, before, after), (4, after, before)):
            weight, x = round(2 * abs(far - at) / (after - before), 6), (near + at) / 2
            probes.append(Probe(f"i{channel - 3}", channel, self.sign * weight, self.box((x, x), *loop)))
        return tuple(probes)


def _half_a_cell_outside(lines: list[float], span: Span) -> Span:
    first, last = nearest(lines, span[0]), nearest(lines, span[1])
    return (lines[first - 1] + lines[first]) / 2, (lines[last] + lines[last + 1]) / 2
