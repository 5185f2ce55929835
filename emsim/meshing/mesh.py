"""The mesh a kit's standards share, and each standard's own lines along the strip.

The extraction cancels the launches only if they are identical, so the cross-section and the lines up to
the middle of the thru are made once. Strip edges need no line of their own (see ``strip``): the mesh
knows widths only to the nearest cell, and a small change of one DUT leaves it as it was.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from striplab.core.units import C0, MM
from striplab.emsim.meshing.grading import SMALLEST_SHARE, Grading, Zone, spaced
from striplab.emsim.meshing.launch import OVERSHOOT, plane_levels
from striplab.emsim.meshing.profile import Face, Profile, read_profile
from striplab.emsim.meshing.strip import StripMesh
from striplab.emsim.model import on_grid
from striplab.emsim.settings import Resolution
from striplab.kits.launch_geometry import launch_stations
from striplab.kits.model import Kit
from striplab.layout.artwork import Coupon, draw_coupons
from striplab.synthesis.lines.coplanar import Cpwg

# Cells at normal quality, per substrate height, bore and wavelength at the top of the band.
_PER_HEIGHT = 6
# A board this share of its wavelength high has next to no dispersion, and the strips' edges are corrected.
_THIN_BOARD, _PER_THIN_HEIGHT = 1 / 30, 4
# On a board of this share, what one launch radiates to the other reaches about 0.006 to 0.01 in S.
_VERY_THIN_BOARD = 1 / 50
# From the axis, in edge cells: enough for a launch, and for a strip of half its impedance.
_MOST_EVEN_CELLS = 24
_PER_BORE = 12
PER_WAVE_ALONG = 22
PER_WAVE_ACROSS = 10
PER_WAVE_IN_AIR = 8
# The fewest cells across a strip and along a gap, at any quality.
_PER_STRIP = 1.8
_PER_GAP = 1.0
_PER_SLOT = 2.5
_PER_LAUNCH_SLOT = 4
GROWTH = 0.35
# On a very thin board the cells across the strip grow faster once they are this many edge cells.
_FAR_CELLS, _FAR_GROWTH, _EMPTY_GROWTH = 3, 0.6, 1.4
# Mur's boundary reflects slanting waves, and the launches talk to each other through the air above the
# strip. Air in wavelengths at the top of the band: with these, ZL is that of a PML within about 0.1 %.
AIR_ABOVE = 0.9
AIR_AROUND = 0.6
AIR_BELOW = 0.4
# In substrate heights. With no launch to radiate, the walls need only clear the fringing field.
_MOST_AIR = 60
COURANT_MARGIN = 0.97


@dataclass(frozen=True)
class CoaxStations:
    """Places along port 1's coax, behind the flange face at x = 0."""

    wall: float
    pin_end: float
    probe: float
    spacing: float

    @classmethod
    def of(cls, bore: float, cell: float, longest: float) -> "CoaxStations":
        """The probes keep clear of both ends' higher modes."""
        spacing = on_grid(max(cell, min(longest, bore / 5)))
        probe = on_grid(-max(0.8 * bore, 3 * spacing))
        pin_end = on_grid(probe - spacing * max(3, round(0.5 * bore / spacing)))
        return cls(on_grid(pin_end - spacing), pin_end, probe, spacing)


@dataclass(frozen=True)
class StripsMesh:
    """``cause`` is what sets the smallest cell. ``y`` is the positive half.

    ``head`` runs from behind port 1 to its reference plane, and holds every face up to ``launch_end``.
    """

    cause: str
    section: StripMesh
    head: tuple[float, ...]
    launch_end: float
    along: Grading
    time_step: float

    @property
    def y(self) -> tuple[float, ...]:
        return self.section.y

    @property
    def z(self) -> tuple[float, ...]:
        return self.section.z

    def x_lines(self, profile: Profile) -> tuple[float, ...]:
        """Return a standard's lines. Those of a symmetric one straddle its middle with one cell."""
        length, cell = profile.length, self.section.cell
        faces = _own_faces(profile, self)
        clearance = 2.5 * cell
        own = [
            length / 2,
            *(face.x for face in faces),
            *(x for x in _pour_faces(profile) if self.launch_end < x < length - self.launch_end),
        ]
        first, last = min(own) - clearance, max(own) + clearance
        near = [line for line in self.head if line <= max(first, 0)]
        far = [on_grid(length - line) for line in reversed(self.head) if length - line >= min(last, length)]
        grading = _refined_for(self.along, profile, faces, cell)
        zones = [Zone(x, x, cell) for x in (self.head[-1], length - self.head[-1])]
        # An electric wall halves the middle cell, an error that grows as the cell's cube.
        zones.append(Zone(length / 2, length / 2, 1.3 * cell))
        grading = replace(grading, zones=(*grading.zones, *zones))
        fixed = _face_lines(faces, self.section, [near[-1], far[0]])
        fixed = sorted(spaced(fixed, (x for x in _pour_faces(profile) if near[-1] < x < far[0]), cell))
        if not profile.is_symmetric():
            return (*near[:-1], *grading.fill(fixed), *far[1:])
        half = [*near[:-1], *grading.fill(line for line in fixed if line < (length - 0.9 * cell) / 2)]
        half += [line for line in grading.between(half[-1], length - half[-1], odd=True) if line < length / 2]
        return (*half, *(on_grid(length - line) for line in reversed(half)))


@dataclass(frozen=True)
class KitMesh(StripsMesh):
    """The mesh of standards between their connectors."""

    coax: CoaxStations


@dataclass(frozen=True)
class Features:
    """What a mesh must resolve of any number of kits. Sizes are in millimetres.

    ``edges`` are the spans of y in which strips end. ``strip`` and ``gap`` are the narrowest, and whose.
    ``slots`` are the spans of y between a launch and its own coplanar grounds.
    """

    er: float
    edges: frozenset[tuple[float, float]]
    strip: tuple[float, str]
    gap: tuple[float, str]
    slots: frozenset[tuple[float, float]] = frozenset()

    @classmethod
    def of(cls, coupons: Iterable[Coupon], er: float) -> "Features":
        edges, strips, gaps = set(), [(math.inf, "")], [(math.inf, "")]
        for coupon in coupons:
            profile = read_profile(coupon)
            edges |= {
                (min(each.first, each.last), max(each.first, each.last))
                for each in profile.spans
                if each.first
            }
            for span in profile.spans:
                width = 2 * min(span.first, span.last)
                if width:
                    strips.append((width, coupon.name))
                elif span.start > 0 and span.stop < profile.length:
                    gaps.append((span.stop - span.start, coupon.name))
        return cls(er, frozenset(edges), min(strips), min(gaps))

    @classmethod
    def of_kits(cls, kits: Sequence[Kit]) -> "Features":
        coupons = (coupon for kit in kits for coupon in draw_coupons(kit) if not coupon.fittings.site)
        found = cls.of(coupons, max(kit.stackup.dielectric.er for kit in kits))
        return replace(found, slots=frozenset().union(*map(_slots, kits)))

    def including(self, coupon: Coupon) -> "Features":
        own = Features.of([coupon], self.er)
        return replace(
            self, edges=self.edges | own.edges, strip=min(self.strip, own.strip), gap=min(self.gap, own.gap)
        )


def _slots(kit: Kit) -> set[tuple[float, float]]:
    stations = launch_stations(kit) if kit.launch.gap or kit.launch.sections else []
    return {(on_grid(each.width / MM / 2), on_grid(each.edge / MM)) for each in stations if each.edge}


@dataclass(frozen=True)
class _Sizes:
    """The cells that a band and a quality call for, in millimetres. ``wave`` is the shortest in air."""

    cell: float
    cause: str
    wave: float
    across: float
    along: Grading
    open_air: Grading

    @classmethod
    def of(cls, kit: Kit, features: Features, density: float, bore: float | None) -> "_Sizes":
        wave = C0 / kit.band[1] / MM
        board_wave = wave / math.sqrt(features.er)
        cell, cause = _edge_cell(kit, features, board_wave, density, bore)
        growth = GROWTH / math.sqrt(density)
        return cls(
            cell,
            cause,
            wave,
            across=max(cell, board_wave / PER_WAVE_ACROSS / density),
            along=Grading((), max(cell, board_wave / PER_WAVE_ALONG / density), growth),
            open_air=Grading(
                (),
                max(cell, wave / PER_WAVE_IN_AIR / max(density, 0.9)),
                growth,
                far=_FAR_CELLS * cell if is_very_thin(kit, features.er) else math.inf,
                far_growth=_FAR_GROWTH / math.sqrt(density),
            ),
        )


def mesh_kit(kit: Kit, thru: Coupon, features: Features, resolution: Resolution) -> KitMesh:
    """Return a mesh that resolves the features, and the thru, whose launch all the standards share."""
    features = replace(features.including(thru), slots=features.slots | _slots(kit))
    bore = kit.connector.coax.bore_diameter / MM
    sizes = _Sizes.of(kit, features, resolution.density, bore)
    cell, along = sizes.cell, sizes.along
    in_bore = max(cell, bore / _PER_BORE / resolution.density)
    section = StripMesh(
        kit.line_type, cell, _y_lines(kit, thru, features, sizes, in_bore), _z_lines(kit, sizes, in_bore)
    )
    coax, behind = _coax_lines(kit, cell, along.largest, sizes.open_air, AIR_AROUND * sizes.wave)
    profile = read_profile(thru)
    head = (*behind[:-1], *_launch_lines(kit, thru, profile, section, along))
    faces = (0.0, *(face.x for face in profile.faces), *_pour_faces(profile))
    launch_end = max(x for x in faces if x < head[-1]) + cell / 10
    return KitMesh(sizes.cause, section, head, launch_end, along, _time_step(section), coax)


def mesh_strips(kit: Kit, features: Features, board_width: float, resolution: Resolution) -> StripsMesh:
    """Return a mesh for strips with no connector. Its ``head`` is the air behind the board's end."""
    sizes = _Sizes.of(kit, features, resolution.density, bore=None)
    cell, height, board = sizes.cell, kit.stackup.height / MM, board_width / 2
    above, around, below = (
        min(share * sizes.wave, _MOST_AIR * height) for share in (AIR_ABOVE, AIR_AROUND, AIR_BELOW)
    )
    widest = max(outer for _, outer in features.edges)
    gap = kit.cross_section.gap
    if gap:
        widest += (gap + kit.fence.wall) / MM
    even = _even_lines(cell, min(widest + cell, board - 4 * cell))
    zones = (*_strip_zones(kit, features, sizes, board), Zone(0, even[-1], cell))
    across = replace(sizes.open_air, zones=zones)
    upright = replace(sizes.open_air, zones=(Zone(0, height + cell, cell),))
    levels = [index * cell for index in range(round(height / cell) + 2)]
    # Next to no field gets under the ground plane, or behind a port's source.
    empty_air = replace(upright, far_growth=_EMPTY_GROWTH)
    section = StripMesh(
        kit.line_type,
        cell,
        tuple(across.fill([*even, board, board + around])),
        (*empty_air.fill([-below, 0.0])[:-1], *upright.fill([*levels, height + above])),
    )
    behind = replace(empty_air, zones=(Zone(0, 0, min(2 * height, sizes.along.largest)),))
    head = tuple(behind.fill([-around, 0.0]))
    return StripsMesh(sizes.cause, section, head, 0.0, sizes.along, _time_step(section))


def insert_lines(mesh: StripsMesh, spacing: float, probe: float, plane: float) -> StripsMesh:
    """Return such a mesh with even cells up to just beyond a port's probes, and finer ones to its plane."""
    even = [on_grid(index * spacing) for index in range(1, round(probe / spacing) + 1)]
    zones = Zone(probe, probe + spacing, spacing), Zone(plane, plane, mesh.section.cell)
    graded = replace(mesh.along, zones=zones).fill([on_grid(probe + spacing), on_grid(plane)])
    return replace(mesh, head=(*mesh.head, *even, *graded), launch_end=graded[0])


def is_very_thin(kit: Kit, er: float | None = None) -> bool:
    """Return whether a board is so small a share of a wave high that its launches may be simulated apart."""
    wave = C0 / kit.band[1] / math.sqrt(er or kit.stackup.dielectric.er)
    return kit.stackup.height < _VERY_THIN_BOARD * wave


def _time_step(section: StripMesh) -> float:
    smallest = [min(b - a for a, b in pairwise(axis)) for axis in (section.y, section.z)]
    courant = MM / C0 / math.hypot(*(1 / size for size in (*smallest, SMALLEST_SHARE * section.cell)))
    return float(f"{COURANT_MARGIN * courant:.5g}")


def _edge_cell(
    kit: Kit, features: Features, board_wave: float, density: float, bore: float | None
) -> tuple[float, str]:
    """Return the smallest cell, a whole fraction of the board's height, and the feature that sets it."""
    height = kit.stackup.height / MM
    per_height = _PER_THIN_HEIGHT if height < _THIN_BOARD * board_wave else _PER_HEIGHT
    limits = [
        (height / per_height / density, f"the {height:.3g} mm substrate"),
        (board_wave / PER_WAVE_ALONG / density, f"the band's top, {kit.band[1] / 1e9:.3g} GHz"),
    ]
    if bore:
        limits.append((bore / _PER_BORE / max(density, 0.7), f"the connector's {bore:.3g} mm bore"))
    for what, (size, name), cells in (("strip", features.strip, _PER_STRIP), ("gap", features.gap, _PER_GAP)):
        limits.append((size / cells / max(density, 1), f"the {size:.3g} mm {what} of {name}"))
    slot = kit.cross_section.gap
    if slot:
        limits.append((slot / MM / _PER_SLOT / max(density, 1), f"the {slot / MM:.3g} mm gap to the pour"))
    for inner, outer in features.slots:
        limits.append(
            ((outer - inner) / _PER_SLOT / max(density, 1), f"the launch's {outer - inner:.3g} mm gap")
        )
    limit, cause = min(limits, key=lambda pair: pair[0])
    return height / math.ceil(height / limit - 1e-6), cause


def _strip_zones(kit: Kit, features: Features, sizes: _Sizes, board: float) -> list[Zone]:
    """Return the cells across the board, and those at the edges of its strips and its pour."""
    cell = sizes.cell
    zones = [Zone(0, board, sizes.across), Zone(0, cell, cell)]
    columns = {(math.floor(inner / cell), math.floor(outer / cell)) for inner, outer in features.edges}
    for inner, outer in columns:
        zones.append(Zone((inner - 0.5) * cell, (outer + 1.5) * cell, cell))
    line = kit.line_type
    if isinstance(line, Cpwg):
        for inner, outer in columns:
            zones.append(Zone(inner * cell + line.gap / MM, (outer + 1) * cell + line.gap / MM, 1.3 * cell))
    return zones


def _y_lines(kit: Kit, thru: Coupon, features: Features, sizes: _Sizes, in_bore: float) -> tuple[float, ...]:
    cell, connector, board = sizes.cell, kit.connector, thru.width / 2
    zones = [
        *_strip_zones(kit, features, sizes, board),
        Zone(0, connector.coax.bore_diameter / MM / 2, in_bore),
    ]
    zones += [
        Zone(inner, outer, max(cell, (outer - inner) / _PER_LAUNCH_SLOT)) for inner, outer in features.slots
    ]
    land = min(abs(y) for land in thru.lands for _, y in land.points)
    zones.append(Zone(land, land, 2 * cell))
    outermost = max(board, connector.flange.width / MM / 2) + AIR_AROUND * sizes.wave
    # Such a launch is simulated once for all kits, so it is meshed alike whatever else they hold.
    even = _even_lines(cell, land - 4 * cell if is_very_thin(kit, features.er) else 0.0)
    zones.append(Zone(0, even[-1], cell))
    fixed = spaced([*even, board, outermost], [land], 4 * cell)
    return tuple(replace(sizes.open_air, zones=tuple(zones)).fill(fixed))


def _even_lines(cell: float, reach: float) -> list[float]:
    """Return lines an edge cell apart from the axis on, which no strip's edge can move."""
    count = min(math.ceil(reach / cell), _MOST_EVEN_CELLS)
    return [(index + 0.5) * cell for index in range(max(1, count))]


def _z_lines(kit: Kit, sizes: _Sizes, in_bore: float) -> tuple[float, ...]:
    cell, wave = sizes.cell, sizes.wave
    connector, height = kit.connector, kit.stackup.height / MM
    axis = height + connector.axis_height / MM
    radius, flange = connector.coax.bore_diameter / MM / 2, connector.flange.height / MM / 2
    zones = (Zone(0, height + cell, cell), Zone(axis - radius, axis + radius, in_bore))
    depth = kit.stackup.depth / MM
    lowest = min(-depth, axis - flange) - AIR_BELOW * wave
    highest = max(height + AIR_ABOVE * wave, axis + flange + AIR_AROUND * wave)
    board = [index * cell for index in range(round(height / cell) + 2)]
    return tuple(
        replace(sizes.open_air, zones=zones).fill(
            spaced([lowest, *board, highest], [-depth, *plane_levels(kit.stackup)], cell)
        )
    )


def _coax_lines(
    kit: Kit, cell: float, longest: float, open_air: Grading, air: float
) -> tuple[CoaxStations, list[float]]:
    """Return the lines up to the flange face."""
    stations = CoaxStations.of(kit.connector.coax.bore_diameter / MM, cell, longest)
    pin_end, probe, spacing = stations.pin_end, stations.probe, stations.spacing
    zones = (Zone(0, 0, cell), Zone(stations.wall, 0, spacing))
    back = min(stations.wall - 2 * spacing, -kit.connector.flange.length / MM - air)
    fixed = [back, stations.wall, pin_end, probe - spacing, probe, probe + spacing, 0.0]
    return stations, replace(open_air, zones=zones).fill(fixed)


def _launch_lines(
    kit: Kit, thru: Coupon, profile: Profile, section: StripMesh, along: Grading
) -> list[float]:
    cell, middle = section.cell, profile.length / 2
    faces = [face for face in profile.faces if face.x < middle]
    contact, leg = kit.connector.contact.length / MM, kit.connector.reach / MM
    bare, cut = kit.process.edge_clearance / MM, kit.launch.cutout_length / MM
    if cut:
        # The plane begins on this line, and the mesh makes it reach a little further into its cut-out.
        cut += OVERSHOOT * 1.5 * cell
    grading = _refined_for(along, profile, faces, cell)
    zones = (Zone(0, 0, cell), *(Zone(x, x, 1.5 * cell) for x in (contact, cut)), Zone(middle, middle, cell))
    land = min(max(x for x, _ in land.points) for land in thru.lands)
    wished = [
        place
        for place in (bare, cut, *_pour_faces(profile), contact, kit.launch.ring_length / MM, land, leg)
        if place < middle
    ]
    fixed = spaced(_face_lines(faces, section, [0.0, middle]), wished, 1.5 * cell)
    return replace(grading, zones=(*grading.zones, *zones)).fill(fixed)


def _pour_faces(profile: Profile) -> list[float]:
    return [face.x for face in profile.pour.faces] if profile.pour else []


def _own_faces(profile: Profile, mesh: StripsMesh) -> list[Face]:
    """Return the faces that are not the launch's, which the shared lines hold already."""
    return [face for face in profile.faces if mesh.launch_end < face.x < profile.length - mesh.launch_end]


def _refined_for(along: Grading, profile: Profile, faces: Sequence[Face], cell: float) -> Grading:
    tapers = (Zone(span.start, span.stop, 1.5 * cell) for span in profile.spans if span.first != span.last)
    return replace(along, zones=(*(Zone(face.x - cell, face.x + cell, cell) for face in faces), *tapers))


def _face_lines(faces: Sequence[Face], section: StripMesh, ends: list[float]) -> list[float]:
    """Return a line for each face, drawn back into the metal by as much as the mesh overshoots it."""
    cell = section.cell
    lines = [face.x + section.overshoot() * max(-1, min(1, face.rise / cell)) for face in faces]
    beside = [line + side * cell for line in lines for side in (-1, 1)]
    return sorted(spaced(ends, [line for line in (*lines, *beside) if ends[0] < line < ends[1]], cell))
