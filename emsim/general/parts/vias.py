"""Plated holes, each as a post on the nodes that are nearest to it in size and place."""

import math
from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from striplab.boards.circuit.edges import Indices
from striplab.boards.design import Hole, Point
from striplab.boards.geometry import distances_to_edge
from striplab.core.arrays import Flags, Floats
from striplab.emsim.general.parts.board import MeshedBoard
from striplab.emsim.general.parts.grid import FineGrid, Span
from striplab.emsim.general.parts.sheet import CopperSheet
from striplab.emsim.general.scene import Scene
from striplab.emsim.model import METAL_PRIORITY, Box, Medium, Part

_ROUND_PRIORITY = 4
# A wire on a mesh line has this radius, over the cell's diagonal: exp(−γ)/4, from the mesh's Green's
# function.
_WIRE_RADIUS = 0.1404
# Of a cell. A staircase acts as if it were about this much further into the field.
_STAIRCASE = 0.3
# A post of more nodes than this is round enough as it is.
_MOST_NODES = 12
_STRETCHES, _STRETCH_STEP = (0.45, 4.0), 0.1


def via_parts(scene: Scene, board: MeshedBoard, sheets: Mapping[int, CopperSheet]) -> list[Part]:
    """Return the posts, having joined them to the sheets.

    Near the signal, ε and μ round a thin post are scaled until it has its hole's inductance (Umashankar,
    Taflove and Beker, IEEE Trans. AP 35, 1987).
    """
    grid, levels = board.grid, board.levels
    posts: dict[Span, Flags] = {}
    sleeves: dict[Medium, list[Box]] = {}
    near = grid.touching(board.near)
    for hole in scene.design.holes:
        layers = [index for index in scene.design.layers_of(hole) if index in levels.modelled]
        if not hole.plated or len(layers) < 2 or not _is_in_mesh(grid, hole):
            continue
        up = levels.sheets[layers[-1]], levels.sheets[layers[0]]
        nodes, stretch = _round_post(grid, hole) if len(hole.path) == 1 else (_slot(grid, hole), 1.0)
        for index in layers if hole.diameter else []:
            sheets[index].join(nodes, hole.path[0])
        solid = _with_links(nodes)
        posts[up] = posts.get(up, solid) | solid
        if stretch != 1 and (nodes & near).any():
            host = board.plain(levels.dielectric(*up))
            stretch = max(stretch, 1 / host.epsilon)
            sleeve = Medium(float(f"{host.epsilon * stretch:.4g}"), float(f"{1 / stretch:.4g}"), host.kappa)
            sleeves.setdefault(sleeve, []).extend(_sleeve(grid, nodes, up))
    metal = [box for up, solid in posts.items() for box in grid.boxes(solid, grid.faces, up, METAL_PRIORITY)]
    return [
        Part("vias", None, tuple(metal), may_be_hidden=True),
        *(
            Part(f"sleeve{n}", medium, tuple(boxes), True)
            for n, (medium, boxes) in enumerate(sleeves.items())
        ),
    ]


def _is_in_mesh(grid: FineGrid, hole: Hole) -> bool:
    return all(grid.x[6] < x < grid.x[-7] and grid.y[6] < y < grid.y[-7] for x, y in hole.path)


def _cell_at(grid: FineGrid, point: Point) -> tuple[float, float]:
    x, y = (
        np.interp(at, fine[1::2], np.diff(fine[::2]))
        for at, fine in zip(point, (grid.x, grid.y), strict=True)
    )
    return float(x), float(y)


def _nodes_round(grid: FineGrid, hole: Hole, reach: float) -> tuple[Indices, Floats]:
    """Return the places and the points of the nodes in a box round a hole."""
    (left, bottom), (right, top) = np.min(hole.path, axis=0) - reach, np.max(hole.path, axis=0) + reach
    columns = 2 * np.flatnonzero((grid.x[::2] >= left) & (grid.x[::2] <= right))
    rows = 2 * np.flatnonzero((grid.y[::2] >= bottom) & (grid.y[::2] <= top))
    places = np.stack(np.meshgrid(columns, rows, indexing="ij"), axis=-1).reshape(-1, 2)
    return places, np.column_stack([grid.x[places[:, 0]], grid.y[places[:, 1]]])


def _round_post(grid: FineGrid, hole: Hole) -> tuple[Flags, float]:
    """Return a post's nodes, and the stretch round them that gives it the hole's radius."""
    centre, radius = hole.path[0], hole.diameter / 2
    width, length = _cell_at(grid, centre)
    places, points = _nodes_round(grid, hole, radius + 1.5 * max(width, length))
    distances = np.hypot(*(points - centre).T)
    order = np.argsort(distances, kind="stable")
    count, stretch = int(np.sum(distances <= radius - _STAIRCASE * math.sqrt(width * length))), 1.0
    if count <= _MOST_NODES:
        wire = _WIRE_RADIUS * math.hypot(width, length)
        # Nodes that are equally far go together, so that the post stays as symmetric as the mesh.
        steps = np.flatnonzero(np.diff(distances[order], append=np.inf) > 1e-3) + 1
        counts = [each for each in steps.tolist() if each <= 2 * _MOST_NODES]

        def miss(count: int) -> float:
            own = points[order[:count]]
            aside = math.dist(own.mean(axis=0), centre) / math.sqrt(width * length)
            return abs(math.log(_radius_of(own, wire) / radius)) + 2 * aside

        count = min(counts, key=miss)
        own = places[order[:count]]
        conductance = 2 * len(set(own[:, 1])) * length / width + 2 * len(set(own[:, 0])) * width / length
        shortfall = math.log(radius / _radius_of(points[order[:count]], wire)) / (2 * math.pi)
        stretch = float(np.clip(1 / max(1 - shortfall * conductance, 1e-3), *_STRETCHES))
        stretch = math.exp(_STRETCH_STEP * round(math.log(stretch) / _STRETCH_STEP))
    nodes = np.zeros(grid.shape, dtype=bool)
    nodes[tuple(places[order[:count]].T)] = True
    return nodes, stretch


def _radius_of(points: Floats, wire: float) -> float:
    """Return the radius of the one post that has the inductance of these wires side by side."""
    apart = np.linalg.norm(points[:, None] - points, axis=2) + wire * np.eye(len(points))
    # In units that are larger than the post, the logarithms' matrix is positive.
    unit = 10 * apart.max()
    return float(unit * math.exp(-1 / np.linalg.solve(-np.log(apart / unit), np.ones(len(points))).sum()))


def _slot(grid: FineGrid, hole: Hole) -> Flags:
    """Return the nodes within a slot, and an unbroken row of those nearest to its axis."""
    nodes = np.zeros(grid.shape, dtype=bool)
    places, points = _nodes_round(grid, hole, hole.diameter)
    if len(points):
        there_and_back = np.array([*hole.path, *hole.path[-2:0:-1]])
        room = hole.diameter / 2 - _STAIRCASE * math.sqrt(math.prod(_cell_at(grid, hole.path[0])))
        nodes[tuple(places[distances_to_edge(points, there_and_back) <= room].T)] = True
    for start, stop in pairwise(hole.path):
        along = np.linspace(start, stop, 2 + math.ceil(2 * math.dist(start, stop) / grid.mesh.smallest))
        columns, rows = (
            2 * np.searchsorted(fine[1::2], along[:, n]) for n, fine in enumerate((grid.x, grid.y))
        )
        nodes[columns, rows] = nodes[columns[1:], rows[:-1]] = True
    return nodes


def _with_links(nodes: Flags) -> Flags:
    solid = nodes.copy()
    solid[1::2, ::2] = nodes[:-1:2, ::2] & nodes[2::2, ::2]
    solid[::2, 1::2] = nodes[::2, :-1:2] & nodes[::2, 2::2]
    return solid


def _sleeve(grid: FineGrid, nodes: Flags, up: Span) -> list[Box]:
    """Return boxes over the edges that leave a post, and over the upright faces between them."""
    boxes: list[Box] = []
    for axis in (0, 1):
        reached = np.roll(nodes, 1, axis) | np.roll(nodes, -1, axis)
        boxes += grid.boxes(
            reached, _with_links(nodes) | (grid.faces & _inner_faces(nodes)), up, _ROUND_PRIORITY
        )
    return boxes


def _inner_faces(nodes: Flags) -> Flags:
    faces = np.zeros_like(nodes)
    faces[1::2, 1::2] = nodes[:-1:2, :-1:2] & nodes[2::2, :-1:2] & nodes[:-1:2, 2::2] & nodes[2::2, 2::2]
    return faces
