"""A standard between its connectors, or a bare line, as a model of its half with y ≥ 0."""

import math
from dataclasses import replace

from striplab.core.units import C0, MM
from striplab.emsim.geometry.board import board_parts
from striplab.emsim.geometry.connector import MeshedConnector
from striplab.emsim.geometry.grounds import ground_parts
from striplab.emsim.meshing.mesh import KitMesh, StripsMesh
from striplab.emsim.meshing.profile import read_profile, uniform_profile
from striplab.emsim.model import (
    FOIL_PRIORITY,
    METAL_PRIORITY,
    Boundary,
    Model,
    Part,
    Port,
    Probe,
    box,
    on_grid,
)
from striplab.kits.model import Kit
from striplab.layout.artwork import Coupon

# In substrate heights: the strip between a bare line's source and its reference plane.
LEAD = 8
_SIDES: tuple[Boundary, ...] = ("PMC", "MUR", "MUR", "MUR")


def fixture_model(kit: Kit, mesh: KitMesh, coupon: Coupon) -> Model:
    profile = read_profile(coupon)
    x = mesh.x_lines(profile)
    connector = MeshedConnector(kit, mesh)
    middle = profile.length / 2
    parts = [*board_parts(kit, mesh, profile, coupon.width, x, coupon), *ground_parts(kit, coupon, mesh, x)]
    for part in connector.parts():
        parts.append(replace(part, boxes=(*part.boxes, *(each.mirrored(0, middle) for each in part.boxes))))
    return two_port_model(kit, mesh, x, parts, connector.port())


def bare_model(kit: Kit, mesh: KitMesh, board_width: float, width: float, length: float) -> Model:
    """Return a uniform strip whose reference planes are ``length`` apart. Sizes are in millimetres."""
    count = 2 * math.ceil(length / mesh.along.largest / 2) - 1
    spacing = on_grid(length / max(count, 3))
    lead = math.ceil(LEAD * mesh.z[mesh.section.top] / spacing)
    # Air beyond the board's ends, graded as it is behind a connector.
    behind = [line - mesh.coax.wall - lead * spacing for line in mesh.head if line < mesh.coax.wall]
    half = [*behind, *(index * spacing for index in range(-lead, max(count, 3) // 2 + 1))]
    x = tuple(map(on_grid, (*half, *(length - line for line in reversed(half)))))
    start, half_width = x[len(behind)], on_grid(width / 2)
    profile = uniform_profile(start, on_grid(length - start), half_width, kit.cross_section.gap)
    port = strip_port(kit, mesh, half_width, start, 0.0, spacing)
    return two_port_model(kit, mesh, x, board_parts(kit, mesh, profile, board_width, x), port)


def resonator_model(kit: Kit, mesh: StripsMesh, board_width: float, width: float, spacing: float) -> Model:
    """Return two cells of a uniform strip between electric walls, struck and probed in the middle."""
    spacing, half_width = on_grid(spacing), on_grid(width / 2)
    x = (0.0, spacing, on_grid(2 * spacing))
    port = strip_port(kit, mesh, half_width, spacing, spacing, spacing)
    probes = tuple(probe for probe in port.probes if probe.channel in (1, 3))
    profile = uniform_profile(0.0, x[-1], half_width, kit.cross_section.gap)
    # openEMS makes a sheet lossless in an axis's first cell, so that cell lies behind a wall of our own.
    # The sheets cross the wall: where one ends, openEMS doubles its resistance.
    wall = box((0, 0), (-mesh.y[0], mesh.y[-1]), (mesh.z[0], mesh.z[-1]), FOIL_PRIORITY - 1)
    return Model(
        lines=((-spacing, *x), (-mesh.y[0], *mesh.y), mesh.z),
        boundaries=("PEC", "PEC", *_SIDES),
        parts=(*board_parts(kit, mesh, profile, board_width, x), Part("wall", None, (wall,))),
        ports=(replace(port, resistance=None, probes=probes),),
        time_step=mesh.time_step,
        top_frequency=kit.band[1],
        round_trip=0.0,
    )


def strip_port(
    kit: Kit, mesh: StripsMesh, half_width: float, source: float, plane: float, spacing: float
) -> Port:
    """Return a port under the strip at x = ``source``, with its probes around x = ``plane``."""
    y, z, top = (-mesh.y[0], *mesh.y), mesh.z, mesh.section.top
    last = mesh.section.edge(half_width).last + 1
    loop = (0, (y[last + 1] + y[last + 2]) / 2), ((z[top - 1] + z[top]) / 2, (z[top] + z[top + 1]) / 2)
    path = (y[1], y[1]), (0, z[top])
    probes = (
        *(Probe(f"u{n}", n, -1.0, box((plane + (n - 1) * spacing,) * 2, *path)) for n in range(3)),
        *(Probe(f"i{n}", 3 + n, 2.0, box((plane + (n - 0.5) * spacing,) * 2, *loop)) for n in range(2)),
    )
    # These only match the source and centre the current probes; the result is the field's own V and I.
    line = kit.analyse(2 * half_width * MM)
    feed = box((source, source), (y[1], y[last]), (0, z[top]), METAL_PRIORITY)
    return Port(feed, 2, 2 * float(line.z0), probes, spacing, 0.0, float(line.z0), math.sqrt(line.eps_eff))


def two_port_model(kit: Kit, mesh: StripsMesh, x: tuple[float, ...], parts: list[Part], port: Port) -> Model:
    """Return a half model whose second port is the mirror image of its first."""
    middle = (x[0] + x[-1]) / 2
    probes = tuple(
        replace(
            probe, box=probe.box.mirrored(0, middle), weight=probe.weight * (-1 if probe.is_current else 1)
        )
        for probe in port.probes
    )
    far_port = replace(port, feed=port.feed.mirrored(0, middle), probes=probes)
    return Model(
        lines=(x, (-mesh.y[0], *mesh.y), mesh.z),
        boundaries=("MUR", "MUR", *_SIDES),
        parts=tuple(parts),
        ports=(port, far_port),
        time_step=mesh.time_step,
        top_frequency=kit.band[1],
        round_trip=round_trip(kit, far_port.feed.high[0] - port.feed.low[0]),
    )


def round_trip(kit: Kit, millimetres: float) -> float:
    """Return the longest time that an echo can take along a path and back."""
    return 2 * millimetres * MM * math.sqrt(max(kit.stackup.dielectric.er, kit.connector.coax.er)) / C0
