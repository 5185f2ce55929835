"""A connector at a port of any board: coax, flange, contact, legs and solder, as whole cells."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from striplab.boards.circuit.edges import Edges
from striplab.boards.design import BoardPort
from striplab.boards.geometry import combine
from striplab.core.arrays import Flags
from striplab.core.errors import InputError
from striplab.core.units import MM
from striplab.emsim.general.parts.grid import Span, rectangles
from striplab.emsim.general.parts.port_view import PortView
from striplab.emsim.general.parts.sheet import CopperSheet
from striplab.emsim.general.scene import Mounting
from striplab.emsim.geometry.coax import coax_cells, coax_filling, corner_nodes
from striplab.emsim.meshing.grading import nearest, snapped
from striplab.emsim.meshing.launch import OVERSHOOT
from striplab.emsim.meshing.mesh import CoaxStations
from striplab.emsim.meshing.strip import edge_weights, node_charges
from striplab.emsim.model import FOIL_PRIORITY, METAL_PRIORITY, Box, Part, Port

# In millimetres: solder joins the flange to a ground that begins within this distance of the board's edge.
_SOLDER_REACH = 1.0


class BoardConnector:
    """Cells of the cross-section are counted across the strip, then up from its side of the board."""

    def __init__(self, port: BoardPort, mounting: Mounting, sheets: Mapping[int, CopperSheet]) -> None:
        self.at, self.mounting, self.connector, self.sheets = port, mounting, mounting.connector, sheets
        self.scene = next(iter(sheets.values())).scene
        self.layer = self.scene.design.index_of(port.layer)
        mesh, self.levels = sheets[self.layer].grid.mesh, sheets[self.layer].board.levels.sheets
        self.view = view = PortView(mesh, port, self.levels[self.layer], 1 if self.layer == 0 else -1)
        self.underside = view.up[nearest(view.up, self.levels[-1] - self.levels[0])]
        self.axis, self.face = self.connector.axis_height / MM, view.along.index(0.0)
        self.pin, self.bore = coax_cells(self.connector.coax, view.across, view.up, self.axis)
        cell = view.along[self.face] - view.along[self.face - 1]
        stations = CoaxStations.of(self.connector.bore_diameter / MM, cell, mesh.largest)
        self.probe = min(nearest(view.along, stations.probe), self.face - 3)
        self.wall = min(nearest(view.along, stations.wall), self.probe - 4)
        self._check()

    def _extent(self, cells: Flags, margin: int = 0) -> tuple[Span, Span]:
        columns, rows = np.flatnonzero(cells.any(axis=1)), np.flatnonzero(cells.any(axis=0))
        y, z = self.view.across, self.view.up
        return (y[columns[0] - margin], y[columns[-1] + 1 + margin]), (
            z[rows[0] - margin],
            z[rows[-1] + 1 + margin],
        )

    def _cells(self, across: Span, up: Span) -> Flags:
        y, z = (np.convolve(lines, [0.5, 0.5], "valid") for lines in (self.view.across, self.view.up))
        return ((across[0] < y) & (y < across[1]))[:, None] & (up[0] < z) & (z < up[1])

    def _drawn_out(self, cells: Flags, along: Span) -> Iterator[Box]:
        y, z = self.view.across, self.view.up
        for first, past, low, high in rectangles(cells, cells) if along[0] < along[1] else ():
            yield self.view.box(along, (y[first], y[past]), (z[low], z[high]), METAL_PRIORITY)

    def parts(self, name: str) -> list[Part]:
        connector, view = self.connector, self.view
        x, barrel = view.along, self._extent(self.bore, margin=1)
        wall, legs = x[self.wall], [*self._legs(), *self._solder()]
        # The board beside a slot is soldered to the body, and so one face with it.
        wide = (connector.width if connector.notch else connector.flange.width) / MM / 2
        tall = connector.flange.height / MM / 2
        lowest = min(self.axis - tall, *(up[0] for _, _, up in legs)) if legs else self.axis - tall
        flange = self._cells(snapped(view.across, -wide, wide), snapped(view.up, lowest, self.axis + tall))
        back = max(min(x[nearest(x, -connector.flange.length / MM)], x[self.face - 1]), wall)
        metal = [
            view.box((x[0], wall), *barrel, METAL_PRIORITY),
            *self._drawn_out(self._cells(*barrel) & ~self.bore, (wall, 0.0)),
            *self._drawn_out(flange & ~self.bore, (back, 0.0)),
            *self._drawn_out(self.pin, (x[self.wall + 1], 0.0)),
            *(view.box(*spans, METAL_PRIORITY) for spans in (*legs, *self._contact())),
            *self._ring(),
        ]
        pin, outer = corner_nodes(self.pin), corner_nodes(~self.bore)
        weights = edge_weights(view.across, view.up, np.ones(self.pin.shape))
        filling = coax_filling(connector.coax, float(node_charges(weights, pin, outer)[pin].sum()))
        return [
            Part(f"{name}_filling", filling, (view.box((wall, 0.0), *barrel, FOIL_PRIORITY + 2),)),
            Part(name, None, tuple(metal), may_be_hidden=True),
        ]

    def port(self) -> Port:
        """Return a resistor and source from the barrel's end to the pin, and the probes."""
        view, coax, x = self.view, self.connector.coax, self.view.along
        column = nearest(view.across, 1e-3)
        (low, high), (floor, ceiling) = (
            self._extent(cells * np.isin(np.arange(len(cells)), (column - 1, column))[:, None])[1]
            for cells in (self.pin, self.bore)
        )
        # Paths above and below the pin see the TE11 mode with opposite signs.
        probes = view.probes(
            self.probe, [(-0.5, (floor, low)), (0.5, (high, ceiling))], *self._extent(self.pin)
        )
        widest = self.pin * (self.pin.sum(axis=0) == self.pin.sum(axis=0).max())
        feed = view.box((x[self.wall], x[self.wall + 1]), *self._extent(widest), METAL_PRIORITY)
        spacing = math.sqrt(math.prod(np.diff(x[self.probe - 1 : self.probe + 2])))
        return Port(
            feed,
            view.axis,
            coax.impedance,
            probes,
            spacing,
            -x[self.probe],
            coax.impedance,
            math.sqrt(coax.er),
        )

    def _reach(self, length: float) -> Span:
        """Return the span from the flange face to the line nearest ``length``, one cell at least."""
        x = self.view.along
        return 0.0, x[max(nearest(x, length), self.face + 1)]

    def _above(self, height: float) -> Span:
        z = self.view.up
        return 0.0, z[max(nearest(z, height), z.index(0.0) + 1)]

    def _below(self, height: float) -> Span:
        z = self.view.up
        return z[min(nearest(z, self.underside - height), z.index(self.underside) - 1)], self.underside

    def _both_sides(self, inner: float, outer: float) -> Iterator[Span]:
        y = self.view.across
        yield y[nearest(y, inner)], y[max(nearest(y, outer), nearest(y, inner) + 1)]
        yield y[min(nearest(y, -outer), nearest(y, -inner) - 1)], y[nearest(y, -inner)]

    def _contact(self) -> Iterator[tuple[Span, Span, Span]]:
        """Yield the contact with its solder. Before its pad it has none, and a round one clears the board."""
        y, z = self.view.across, self.view.up
        middle = nearest(y, 1e-3)
        shrink = OVERSHOOT * (y[middle + 1] - y[middle])
        tip = self._reach(self.connector.contact.length / MM)[1]
        start = self.view.along[nearest(self.view.along, self._start_of(self.layer, 0.0) or 0.0)]
        for number, (half, height) in enumerate(self.mounting.contact):
            across, up = snapped(y, shrink - half / MM, half / MM - shrink), self._above(height / MM - shrink)
            yield (min(start, tip), tip), across, up
            if number == 0 and start > 0:
                lifted = min(z[z.index(0.0) + 1], z[z.index(up[1]) - 1])
                yield (
                    (0.0, start),
                    across,
                    (lifted if self.connector.contact_shape == "round" else 0.0, up[1]),
                )

    def _start_of(self, layer: int, aside: float) -> float | None:
        """Return how far from the flange a layer's copper begins, if that is within reach of solder."""
        inside = self.at.along(1e-3, aside)
        edges = Edges(self.scene.design.layers[layer].copper)
        if not edges or edges.chord(inside, self.at.direction):
            return 0.0 if edges else None
        ahead = [each for each in edges.crossings(inside, self.at.direction).tolist() if each > 0]
        reach = self.connector.contact.length / MM if layer == self.layer and not aside else _SOLDER_REACH
        return ahead[0] if ahead and ahead[0] < reach else None

    def _legs(self) -> Iterator[tuple[Span, Span, Span]]:
        for legs, side in ((self.connector.legs, self._above), (self.connector.lower_legs, self._below)):
            if legs:
                centre, half = legs.offset / MM, legs.width / MM / 2
                for across in self._both_sides(centre - half, centre + half):
                    yield self._reach(legs.length / MM), across, side(legs.height / MM)

    def _solder(self) -> Iterator[tuple[Span, Span, Span]]:
        """Yield what joins the flange to the grounds. The bead also closes the bore under the board."""
        connector, x = self.connector, self.view.along
        if not connector.soldered:
            return
        wide = (connector.width if connector.notch else connector.flange.width) / MM / 2
        (_, bore), (floor, _) = self._extent(self.bore)
        bare = self._start_of(len(self.levels) - 1 - self.layer, 0.0)
        if bare is not None and (self.underside > floor or bare):
            along, height = (0.0, x[nearest(x, bare) + 1]), max(self.underside - floor, bare)
            yield along, snapped(self.view.across, -wide, wide), self._below(height)
        inner = max(bore, self._ground_edge())
        bare = self._start_of(self.layer, inner + 0.1) if inner < wide else None
        if bare is not None:
            for across in self._both_sides(inner, wide):
                yield (0.0, x[nearest(x, bare) + 1]), across, self._above(bare)

    def _ground_edge(self) -> float:
        """Return how far from the axis the ground begins on the strip's own layer."""
        grounds = combine(self.scene.design.layers[self.layer].copper, "not", self.scene.signal[self.layer])
        cos, sin = self.at.direction
        crossings = Edges(grounds).crossings(self.at.along(_SOLDER_REACH), (-sin, cos))
        return float(np.abs(crossings).min()) if len(crossings) else math.inf

    def _ring(self) -> Iterator[Box]:
        """Yield an arch whose opening is the bore, standing on the top legs and clear of the board."""
        if self.mounting.ring_length and (legs := self.connector.legs):
            barrel, along = self._extent(self.bore, margin=1), self._reach(self.mounting.ring_length / MM)
            wide = max((legs.offset + legs.width / 2) / MM, barrel[0][1])
            arch = self._cells(snapped(self.view.across, -wide, wide), (self._above(0.0)[1], barrel[1][1]))
            yield from self._drawn_out(arch & ~self.bore, along)

    def _check(self) -> None:
        """Refuse a connector that misses its strip or its ground, or that joins the two."""
        design, port, connector = self.scene.design, self.at, self.connector
        signal = self.scene.signal[self.layer]

        def refusal(cause: str) -> InputError:
            return InputError(f"connector {connector.name} does not fit port {port.name}: {cause}")

        if self._start_of(self.layer, 0.0) is None:
            raise refusal("its contact does not reach the strip")
        half, floor = connector.contact.width / MM / 2, self._extent(self.pin)[1][0]
        grounds = combine(design.layers[self.layer].copper, "not", signal)
        if combine(grounds, "and", [port.band(0.0, connector.contact.length / MM, half)]):
            raise refusal("its contact lies on the ground beside the strip")
        for layer in self.sheets:
            depth = abs(self.levels[layer] - self.levels[self.layer])
            is_flush = combine(design.layers[layer].copper, "and", [port.band(0.0, 0.01, half)])
            if layer != self.layer and is_flush and -depth >= floor:
                raise refusal(f"its pin reaches down to the copper on {design.layers[layer].name}")
        land = connector.footprint
        inner, outer = land.inner_edge / MM, (land.inner_edge + land.width) / MM
        lands = [port.band(0.0, land.length / MM, side * outer, side * inner) for side in (1, -1)]
        if combine(signal, "and", [*lands, port.band(0.0, 0.01, outer, self._extent(self.bore)[0][1])]):
            raise refusal("its legs or its flange touch the signal's copper")
        underside = design.layers[len(self.levels) - 1 - self.layer].copper
        if not combine([*grounds, *underside], "and", lands):
            raise refusal("there is no ground where its legs or its body are soldered")
