"""Port 1's connector as boxes on the mesh, for y ≥ 0: coax, flange, legs, solder and ring."""

import math
from collections.abc import Iterator
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from striplab.core.errors import InputError
from striplab.core.units import MM
from striplab.emsim.geometry.coax import coax_cells, coax_filling, corner_nodes
from striplab.emsim.geometry.grounds import underside
from striplab.emsim.meshing.grading import nearest, snapped
from striplab.emsim.meshing.launch import plane_levels
from striplab.emsim.meshing.mesh import KitMesh
from striplab.emsim.meshing.strip import edge_weights, node_charges
from striplab.emsim.model import BOARD_PRIORITY, METAL_PRIORITY, Box, Part, Port, Probe, box
from striplab.kits.connectors.base import Solid
from striplab.kits.launch_geometry import collision, cutout, launch_stations, solder
from striplab.kits.model import Kit

_Span = tuple[float, float]


class MeshedConnector:
    """The coax is a staircase of whole cells. Rows of cells count up z; column 0 straddles the axis."""

    def __init__(self, kit: Kit, mesh: KitMesh) -> None:
        self.kit, self.mesh = kit, mesh
        self.y, self.z = (-mesh.y[0], *mesh.y), mesh.z
        self.height = mesh.z[mesh.section.top]
        self.underside = underside(kit, mesh)
        self.axis = self.height + kit.connector.axis_height / MM
        cells = coax_cells(kit.connector.coax, self.y, self.z, self.axis)
        # Each row is whole from the axis on.
        self.pin, self.bore = (np.logical_and.accumulate(each) for each in cells)
        self.pin_rows, self.bore_rows = (np.flatnonzero(cells[0]) for cells in (self.pin, self.bore))
        cut = cutout(kit)
        plane = plane_levels(kit.stackup)[cut.to - kit.stackup.reference if cut else 0]
        pulled_back = kit.process.edge_clearance / MM > self._reach(0)[1] / 2
        if self.z[self.pin_rows[0]] <= plane and not pulled_back:
            cause = collision(kit) or "its pin is within one cell of the ground plane"
            raise InputError(f"connector {kit.connector.name}: {cause}; choose one with a thinner pin")

    def parts(self) -> list[Part]:
        connector, coax, x = self.kit.connector, self.mesh.coax, self.mesh.head
        barrel = (self.y[0], self.y[self.bore.sum(axis=0).max() + 1])
        barrel_z = (self.z[self.bore_rows[0] - 1], self.z[self.bore_rows[-1] + 2])
        # The board beside a slot is soldered to the body, and so one face with it.
        wide = (connector.width if connector.notch else connector.flange.width) / MM / 2
        tall, legs = connector.flange.height / MM / 2, [*self._legs(), *self._solder(wide)]
        lowest = min(self.axis - tall, barrel_z[0], *(each.low[2] for each in legs))
        flange = (self.y[0], max(barrel[1], self.y[nearest(self.y, wide)]))
        flange_z = snapped(self.z, lowest, max(self.axis + tall, barrel_z[1]))
        back = min(x[nearest(x, -connector.flange.length / MM)], x[x.index(0.0) - 1])
        back = max(back, coax.wall)
        body = [
            box((x[0], coax.wall), barrel, barrel_z, METAL_PRIORITY),
            *self._around_bore((coax.wall, back), barrel[1], barrel_z),
            *self._around_bore((back, 0), flange[1], flange_z),
        ]
        pin = [
            box((coax.pin_end, 0), (self.y[0], edge), up, METAL_PRIORITY) for edge, up in self._rows(self.pin)
        ]
        filling = coax_filling(connector.coax, self._capacitance())
        return [
            Part("coax_filling", filling, (box((coax.wall, 0), barrel, barrel_z, BOARD_PRIORITY - 1),)),
            Part("connector_body", None, tuple(body)),
            Part("pin", None, tuple(pin)),
            Part("legs", None, tuple(legs)),
            Part("ring", None, tuple(self._ring())),
        ]

    def port(self) -> Port:
        """Return the port: a resistor and source from the barrel's end to the pin, and its probes."""
        coax, y, z = self.mesh.coax, self.y, self.z
        low, high = self.pin_rows[0], self.pin_rows[-1] + 1
        probes = []
        for channel in range(3):
            plane = (coax.probe + (channel - 1) * coax.spacing,) * 2
            # Paths above and below the pin see the TE11 mode with opposite signs.
            below = box(plane, (y[1], y[1]), (z[self.bore_rows[0]], z[low]))
            above = box(plane, (y[1], y[1]), (z[high], z[self.bore_rows[-1] + 1]))
            probes += [
                Probe(f"u{channel}_below", channel, -0.5, below),
                Probe(f"u{channel}_above", channel, 0.5, above),
            ]
        side = self.pin.sum(axis=0).max()
        loop = (0, (y[side] + y[side + 1]) / 2), ((z[low - 1] + z[low]) / 2, (z[high] + z[high + 1]) / 2)
        for channel, shift in ((3, -0.5), (4, 0.5)):
            plane = (coax.probe + shift * coax.spacing,) * 2
            probes.append(Probe(f"i{channel - 3}", channel, 2.0, box(plane, *loop)))
        edge, up = max(self._rows(self.pin))
        feed = box((coax.wall, coax.pin_end), (y[1], edge), up, METAL_PRIORITY)
        impedance, index = self.kit.connector.coax.impedance, math.sqrt(self.kit.connector.coax.er)
        return Port(feed, 0, 2 * impedance, tuple(probes), coax.spacing, -coax.probe, impedance, index)

    def _rows(self, cells: NDArray[np.bool_]) -> Iterator[tuple[float, _Span]]:
        """Yield a round shape's half-width and z span for each run of equal rows."""
        for count, group in groupby(enumerate(cells.sum(axis=0)), key=lambda row: row[1]):
            rows = [row for row, _ in group]
            if count:
                yield self.y[count], (self.z[rows[0]], self.z[rows[-1] + 1])

    def _around_bore(self, along: _Span, side: float, up: _Span) -> Iterator[Box]:
        """Yield a block with the bore taken out."""
        if along[0] == along[1]:
            return
        floor, ceiling = self.z[self.bore_rows[0]], self.z[self.bore_rows[-1] + 1]
        slabs = [(self.y[0], (up[0], floor)), *self._rows(self.bore), (self.y[0], (ceiling, up[1]))]
        for edge, (low, high) in slabs:
            if max(low, up[0]) < high:
                yield box(along, (edge, side), (max(low, up[0]), high), METAL_PRIORITY)

    def _capacitance(self) -> float:
        pin, outer = (corner_nodes(cells)[1:] for cells in (self.pin, ~self.bore))
        weights = edge_weights(self.mesh.y, self.z, np.ones(self.pin[1:].shape))
        return 2 * float(node_charges(weights, pin, outer)[pin].sum())

    def _reach(self, length: float) -> _Span:
        """Return the span from the flange face to the line nearest ``length``, one cell at least."""
        x = self.mesh.head
        return 0.0, x[max(nearest(x, length / MM), x.index(0.0) + 1)]

    def _across(self, solid: Solid) -> _Span:
        centre, half = solid.offset / MM, solid.width / MM / 2
        inner = nearest(self.y, centre - half)
        return self.y[inner], self.y[max(inner + 1, nearest(self.y, centre + half))]

    def _above(self, height: float) -> _Span:
        return self.height, self.z[max(nearest(self.z, self.height + height), self.mesh.section.top + 1)]

    def _below(self, height: float) -> _Span:
        lowest = min(nearest(self.z, self.underside - height), self.z.index(self.underside) - 1)
        return self.z[lowest], self.underside

    def _legs(self) -> Iterator[Box]:
        connector = self.kit.connector
        for legs, side in ((connector.legs, self._above), (connector.lower_legs, self._below)):
            if legs:
                yield box(
                    self._reach(legs.length), self._across(legs), side(legs.height / MM), METAL_PRIORITY
                )

    def _solder(self, flange: float) -> Iterator[Box]:
        """Yield what joins the flange to the grounds. The bead also closes the bore under the board."""
        joints = solder(self.kit)
        if not joints:
            return
        x, bare = self.mesh.head, self.kit.process.edge_clearance / MM
        along, outer = (0.0, x[nearest(x, bare) + 1]), self.y[nearest(self.y, flange)]
        overhang = self.underside - self.z[self.bore_rows[0]]
        if overhang > 0 or bare:
            yield box(along, (self.y[0], outer), self._below(max(overhang, bare)), METAL_PRIORITY)
        if joints.fillets:
            ground = nearest(self.y, (launch_stations(self.kit)[0].edge or 0.0) / MM)
            inner = self.y[max(self.bore.sum(axis=0).max(), ground)]
            yield box(along, (min(inner, outer), outer), self._above(bare), METAL_PRIORITY)

    def _ring(self) -> Iterator[Box]:
        """Yield an arch whose opening is the bore, standing on the top legs and clear of the board."""
        if self.kit.launch.ring_length and (legs := self.kit.connector.legs):
            up = (self.z[self.mesh.section.top + 1], self.z[self.bore_rows[-1] + 2])
            along, (inner, outer) = self._reach(self.kit.launch.ring_length), self._across(legs)
            yield from self._around_bore(along, max(outer, self.y[self.bore.sum(axis=0).max() + 1]), up)
            yield box(along, (inner, outer), (self.height, up[0]), METAL_PRIORITY)
