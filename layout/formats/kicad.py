"""The panel as a KiCad project, and its launch as a footprint, in KiCad 6's format."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import gdstk

from striplab.boards.geometry import Shapes, bounds_of, box, combine, corners, moved, resize, without_holes
from striplab.core.files import distinct
from striplab.core.units import MM
from striplab.kits.launch_geometry import cutout, launch_length
from striplab.kits.model import Kit
from striplab.kits.process import VIA_RING
from striplab.layout.artwork import Coupon
from striplab.layout.formats.gerber import FINISH_NAMES
from striplab.layout.panels.panel import Panel, top_artwork
from striplab.layout.sheet import Layer, Placement, Via, copper_layer
from striplab.synthesis.stackup import BOTTOM, TOP, Copper, Dielectric

_HEADER = "(version 20211014) (generator striplab)"
_LIBRARY = "striplab"
# From the page's corner to the panel.
_MARGIN = 20.0
# Pads are joined where they overlap.
_OVERLAP = 0.02
_ANCHOR = 0.01
# KiCad rounds a zone's corners to half of this.
_THINNEST_FILL = 0.002
_PEN = 0.05
_BODY_TO_COURTYARD = 0.25
_DRAWINGS = {
    "F.Cu": (Layer.LABELS, Layer.MARKS, Layer.FIDUCIALS, Layer.BALANCE),
    "F.Paste": (Layer.PASTE,),
    "F.Mask": (Layer.MASK,),
    "B.Mask": (Layer.BOTTOM_MASK,),
    "F.SilkS": (Layer.LEGEND,),
    "B.SilkS": (Layer.BOTTOM_LEGEND,),
    "Dwgs.User": (Layer.DICING,),
}
_OTHER_LAYERS = {35: "F.Paste", 36: "B.SilkS", 37: "F.SilkS", 38: "B.Mask", 39: "F.Mask", 40: "Dwgs.User"}
_OTHER_LAYERS |= {44: "Edge.Cuts", 46: "B.CrtYd", 47: "F.CrtYd", 48: "B.Fab", 49: "F.Fab"}

# From a place in a drawing to where KiCad has it, whose y runs down.
_Placing = Callable[[float, float], tuple[float, float]]


def kicad_files(kit: Kit, panel: Panel, stem: str) -> dict[str, str]:
    """Return the board, its project with the rules, and the footprint in its library."""
    footprint = _Launch(kit, panel.coupons[0], panel.placements[0]).footprint(
        _plain(kit.name) + "-launch", "REF**"
    )
    table = (
        f'(lib (name "{_LIBRARY}") (type "KiCad") (uri '
        f'"${{KIPRJMOD}}/{_LIBRARY}.pretty") (options "") (descr ""))'
    )
    return {
        f"{stem}.kicad_pcb": _Board(kit, panel).text(),
        f"{stem}.kicad_pro": json.dumps(_project(kit), indent=2) + "\n",
        f"{_LIBRARY}.pretty/{_plain(kit.name)}-launch.kicad_mod": footprint + "\n",
        "fp-lib-table": f"(fp_lib_table\n  {table}\n)\n",
    }


@dataclass
class _Board:
    kit: Kit
    panel: Panel
    nets: list[str] = field(default_factory=lambda: [""])

    def text(self) -> str:
        sheet, names = self.panel.sheet, distinct(_plain(each.name) for each in self.panel.coupons)
        items = [
            item
            for number, each in enumerate(zip(names, self.panel.coupons, self.panel.placements, strict=True))
            for item in self._coupon(number, *each)
        ]
        holes = [
            f'(pad "" np_thru_hole circle (at {_xy(*self.at(each.x, each.y))}) {_drilled(each, 0)})'
            for each in sheet.holes
        ]
        coppers = {
            0 if n == "F.Cu" else 31 if n == "B.Cu" else int(n[2:-3]): n
            for n in map(_layer, self.kit.stackup.coppers)
        }
        layers = [
            *(f'({n} "{name}" signal)' for n, name in coppers.items()),
            *(f'({n} "{name}" user)' for n, name in _OTHER_LAYERS.items()),
        ]
        setup = [
            _group("stackup", _stackup(self.kit)),
            "(pad_to_mask_clearance 0)",
            f"(aux_axis_origin {_xy(*self.at(0, 0))})",
        ]
        parts = [
            f'(general (thickness {_n(self.kit.stackup.thickness / MM)})) (paper "A3")',
            _group("layers", layers),
            _group("setup", setup),
            *(f'(net {number} "{name}")' for number, name in enumerate(self.nets)),
            *items,
            _footprint(
                "holes", "H1", "(at 0 0)", holes, "board_only exclude_from_pos_files exclude_from_bom"
            ),
            *(_graphic("gr", shape, self.at, "Edge.Cuts", _PEN) for shape in sheet.profile),
            *(
                _graphic("gr", shape, self.at, layer)
                for layer, shapes in self._drawings()
                for shape in without_holes(shapes)
            ),
        ]
        return _group(f"kicad_pcb {_HEADER}", parts) + "\n"

    def at(self, x: float, y: float) -> tuple[float, float]:
        return _MARGIN + x, _MARGIN + self.panel.sheet.bounds[3] - y

    def _net(self, name: str) -> int:
        if name not in self.nets:
            self.nets.append(name)
        return self.nets.index(name)

    def _drawings(self) -> Iterator[tuple[str, Shapes]]:
        sheet = self.panel.sheet
        yield from ((layer, sheet.on(*drawn)) for layer, drawn in _DRAWINGS.items())
        # The frame's planes belong to no net, and stop short of each coupon's.
        gap = self.kit.process.min_gap / MM
        coupons = [box(bounds_of([edge]), 2 * gap) for edge in sheet.on(Layer.COUPON)]
        for name in list(self.kit.stackup.coppers)[1:]:
            yield _layer(name), combine(sheet.on(copper_layer(name)), "not", coupons)

    def _coupon(self, number: int, name: str, coupon: Coupon, place: Placement) -> Iterator[str]:
        """Yield its two launches, its strips between them, its other vias, and its zones."""
        kit, launch = self.kit, _Launch(self.kit, coupon, place)
        ground = self._net(f"{name}_GND")
        grounded = [any(strip.contain((via.x, via.y)) for via in coupon.vias) for strip in coupon.strips]
        signals = [ground if short else self._net(f"{name}_{n}") for n, short in enumerate(grounded, 1)]
        named = [f'(net {net} "{self.nets[net]}")' for net in (*signals, ground)]

        def at(x: float, y: float) -> tuple[float, float]:
            return self.at(place.x + x, place.y + y)

        # The library's footprint adds what the panel has anyway, so these are not linked to it.
        title = f"{_plain(kit.name)}-launch"
        yield launch.footprint(title, f"J{2 * number + 1}", f"(at {_xy(*at(0, 0))})", named[0], named[-1])
        yield replace(launch, port=2).footprint(
            title, f"J{2 * number + 2}", f"(at {_xy(*at(coupon.length, 0))} 180)", named[-2], named[-1]
        )
        middle = [
            box(
                (
                    launch.reach - _OVERLAP,
                    -coupon.width,
                    coupon.length - launch.reach + _OVERLAP,
                    coupon.width,
                )
            )
        ]
        pads = [
            _pad(str(n), shape, net)
            for n, (strip, net) in enumerate(zip(coupon.strips, named, strict=False), 1)
            for shape in combine(top_artwork(kit, coupon, [strip]), "and", middle)
        ]
        for n, track in enumerate(top_artwork(kit, coupon, coupon.bias), 1):
            net = self._net(f"{name}_BIAS{n}")
            pads.append(_pad(f"B{n}", track, f'(net {net} "{self.nets[net]}")'))
        yield _footprint(
            name,
            f"TL{number + 1}",
            f"(at {_xy(*at(0, 0))})",
            pads,
            "board_only exclude_from_pos_files exclude_from_bom",
        )
        for via in coupon.vias:
            if launch.reach < via.x < coupon.length - launch.reach:
                yield (
                    f"(via (at {_xy(*at(via.x, via.y))}) "
                    f"{_drilled(via, VIA_RING / MM, 'F.Cu B.Cu')} {_UNUSED} (net {ground}))"
                )
        for layer, shapes in coupon.planes.items():
            for shape in top_artwork(kit, coupon, coupon.grounds) if layer == TOP else shapes:
                points = _points(shape, at)
                yield (
                    f'(zone (net {ground}) (net_name "{self.nets[ground]}") (layer '
                    f'"{_layer(layer)}") (hatch edge 0.5) '
                    f"(connect_pads yes (clearance 0)) (min_thickness {_THINNEST_FILL}) "
                    "(filled_areas_thickness no) "
                    f'(fill yes) (polygon {points}) (filled_polygon (layer "{_layer(layer)}") {points}))'
                )


_UNUSED = "(remove_unused_layers) (keep_end_layers)"


@dataclass(frozen=True)
class _Launch:
    """One end of a coupon. Its origin is on the axis at the flange, and x runs into the board."""

    kit: Kit
    coupon: Coupon
    place: Placement
    port: int = 1

    @property
    def reach(self) -> float:
        return min(
            max(launch_length(self.kit) / MM, bounds_of(self.coupon.lands[:1])[2]), self.coupon.length / 2
        )

    def _own(self, shapes: Shapes) -> Shapes:
        """Return what lies at this end, turned to be port 1's."""
        if self.port == 2:
            shapes = moved([shape.copy().mirror((0, 1)) for shape in shapes], self.coupon.length, 0)
        return combine(
            shapes, "and", [box((-self.coupon.length, -self.coupon.width, self.reach, self.coupon.width))]
        )

    def footprint(self, name: str, reference: str, at: str = "", signal: str = "", ground: str = "") -> str:
        kit, coupon, body = self.kit, self.coupon, self.kit.connector.flange
        turn = " 180" if self.port == 2 else ""
        vias = [replace(via, x=via.x if self.port == 1 else coupon.length - via.x) for via in coupon.vias]
        outline = [
            box((-body.length / MM, -body.width / MM / 2, 0.0, body.width / MM / 2)),
            *self._own(coupon.lands),
        ]
        items = [
            *(_pad("1", shape, signal, turn) for shape in self._own(top_artwork(kit, coupon, coupon.strips))),
            *(
                _pad("2", shape, ground, turn)
                for shape in self._own(top_artwork(kit, coupon, coupon.grounds))
            ),
            *(
                _pad("2", shape, ground, turn, "B.Cu")
                for shape in self._own(combine(coupon.lands, "and", coupon.planes[BOTTOM]))
            ),
            *(
                f'(pad "2" thru_hole circle (at {_xy(via.x, -via.y)}) '
                f"{_drilled(via, VIA_RING / MM, '*.Cu')} {_UNUSED} {ground} (zone_connect 2))"
                for via in vias
                if via.x <= self.reach
            ),
            _graphic("fp", outline[0], _flipped, "F.Fab", _PEN),
            _graphic("fp", box(bounds_of(outline), _BODY_TO_COURTYARD), _flipped, "F.CrtYd", _PEN)
            if not at
            else "",
        ]
        return _footprint(
            name,
            reference,
            at or _HEADER,
            items if at else [*items, *self._for_any_board()],
            "smd",
            kit.connector.name,
        )

    def _for_any_board(self) -> Iterator[str]:
        """Yield what the panel has anyway: the edge, the mask's openings, and where no pour may go."""
        kit, coupon, sheet = self.kit, self.coupon, self.place.sheet
        yield from (_graphic("fp", shape, _flipped, "Dwgs.User", _PEN) for shape in self._own([coupon.edge]))
        for layer, drawn in (("F.Mask", Layer.MASK), ("B.Mask", Layer.BOTTOM_MASK)):
            yield from (
                _graphic("fp", shape, _flipped, layer) for shape in without_holes(self._own(sheet.on(drawn)))
            )
        inner = min(abs(y) for land in coupon.lands for _, y in corners(land))
        bare = self._own(coupon.clearances) or [box((0.0, -inner, self.reach, inner))]
        cut, voids = cutout(kit), {}
        for number, name in enumerate(kit.stackup.coppers, 1):
            if number < kit.stackup.reference:
                voids[name] = bare
            elif cut and number < cut.to:
                voids[name] = [box((0.0, -cut.width / MM / 2, cut.length / MM, cut.width / MM / 2))]
        for name, shapes in voids.items():
            for shape in shapes:
                yield (
                    f'(zone (net 0) (net_name "") (layer "{_layer(name)}") (hatch edge 0.5) '
                    "(keepout (tracks allowed) "
                    "(vias not_allowed) (pads allowed) (copperpour not_allowed) (footprints allowed)) "
                    f"(polygon {_points(shape, _flipped)}))"
                )


def _footprint(name: str, reference: str, head: str, items: Iterable[str], kind: str, value: str = "") -> str:
    texts = (
        f'(fp_text {role} "{text}" (at 0 0) (layer "F.Fab") hide (effects (font '
        "(size 1 1) (thickness 0.15))))"
        for role, text in (("reference", reference), ("value", _plain(value or name)))
    )
    return _group(
        f'footprint "{name}" {head} (layer "F.Cu")', [f"(attr {kind})", *texts, *filter(None, items)]
    )


def _pad(number: str, shape: gdstk.Polygon, net: str, turn: str = "", layer: str = "F.Cu") -> str:
    """Return a pad of any shape. KiCad adds an anchor to it, which lies well inside."""
    x, y = corners((resize([shape], -_ANCHOR) or [shape])[0])[0].round(4).tolist()
    points = _points(shape, lambda along, across: (along - x, y - across))
    return (
        f'(pad "{number}" smd custom (at {_xy(x, -y)}{turn}) (size {_ANCHOR} '
        f'{_ANCHOR}) (layers "{layer}") {net} '
        "(zone_connect 2) (options (clearance outline) (anchor circle)) (primitives (gr_poly "
        f"{points} (width 0) (fill yes))))"
    )


def _drilled(hole: Via, ring: float, layers: str = "*.Cu *.Mask") -> str:
    size = " ".join([_n(hole.diameter + 2 * ring)] * (2 if "*" in layers else 1))
    return f"(size {size}) (drill {_n(hole.diameter)}) (layers {layers})"


def _graphic(owner: str, shape: gdstk.Polygon, at: _Placing, layer: str, pen: float = 0.0) -> str:
    return (
        f'({owner}_poly {_points(shape, at)} (layer "{layer}") (width {pen:g}) (fill '
        f"{'none' if pen else 'solid'}))"
    )


def _stackup(kit: Kit) -> Iterator[str]:
    coppers, dielectrics, layers = iter(map(_layer, kit.stackup.coppers)), 0, kit.stackup.layers
    open_layer = ""
    for before, layer in zip((None, *layers), layers, strict=False):
        if isinstance(layer, Dielectric):
            # Dielectrics that lie on each other are one layer of KiCad's.
            dielectrics += not isinstance(before, Dielectric)
            kind = _dielectric_type(layer, dielectrics, len(kit.stackup.coppers))
            head = "addsublayer" if open_layer else f'(layer "dielectric {dielectrics}" (type "{kind}")'
            open_layer += (
                f"{head} (thickness {_n(layer.thickness / MM)}) (material "
                f'"{_plain(layer.name or "laminate")}") '
                f"(epsilon_r {layer.er:g}) (loss_tangent {layer.tand:g}) "
            )
        elif isinstance(layer, Copper):
            if open_layer:
                yield f"{open_layer.rstrip()})"
            open_layer = ""
            yield f'(layer "{next(coppers)}" (type "copper") (thickness {_n(layer.thickness / MM)}))'
        else:
            side = '"B.Mask" (type "Bottom' if before else '"F.Mask" (type "Top'
            yield (
                f'(layer {side} Solder Mask") (thickness {_n(layer.over_copper / MM)}) (epsilon_r '
                f"{layer.er:g}) (loss_tangent {layer.tand:g}))"
            )
    yield f'(copper_finish "{FINISH_NAMES[kit.stackup.finish]}") (dielectric_constraints yes)'


def _dielectric_type(layer: Dielectric, number: int, coppers: int) -> str:
    """Go by its name, or else by the usual build: foil on prepreg outside, and cores and prepregs in turn."""
    named = [kind for kind in ("prepreg", "core") if kind in layer.name.casefold()]
    if len(named) == 1:
        return named[0]
    return "prepreg" if coppers > 2 and number % 2 == 1 else "core"


def _project(kit: Kit) -> dict[str, object]:
    process = kit.process
    gap, track, drill, edge = (
        round(size / MM, 6)
        for size in (process.min_gap, process.min_track, process.via_diameter, process.edge_clearance)
    )
    ring = VIA_RING / MM
    rules = {
        "min_clearance": gap,
        "min_track_width": track,
        "min_copper_edge_clearance": edge,
        "min_through_hole_diameter": min(drill, round(process.mouse_bite / MM, 6) or drill),
        "min_via_annular_width": ring,
        "min_via_diameter": round(drill + 2 * ring, 6),
        "min_hole_clearance": ring,
        "min_hole_to_hole": ring,
    }
    default = {"name": "Default", "clearance": gap, "track_width": round(kit.strip_width / MM, 4)}
    default |= {"via_diameter": rules["min_via_diameter"], "via_drill": drill}
    # The mask is open across a line and its grounds on purpose, and so may copper reach an edge.
    meant = ["solder_mask_bridge"]
    if not edge:
        meant.append("copper_edge_clearance")
    settings = {"meta": {"version": 2}, "rules": rules, "rule_severities": dict.fromkeys(meant, "ignore")}
    return {
        "meta": {"version": 1},
        "board": {"design_settings": settings},
        "net_settings": {"meta": {"version": 2}, "classes": [default]},
    }


def _layer(name: str) -> str:
    return {TOP: "F.Cu", BOTTOM: "B.Cu"}.get(name) or f"{name.capitalize()}.Cu"


def _plain(name: str) -> str:
    """Return a name with nothing that KiCad would expand, unescape or split."""
    return re.sub(r"[^A-Za-z0-9.+-]", "_", name).strip(".") or "_"


def _flipped(x: float, y: float) -> tuple[float, float]:
    return x, -y


def _points(shape: gdstk.Polygon, at: _Placing) -> str:
    return f"(pts {' '.join(f'(xy {_xy(*at(x, y))})' for x, y in corners(shape).tolist())})"


def _xy(x: float, y: float) -> str:
    return f"{_n(x)} {_n(y)}"


def _n(number: float) -> str:
    return f"{number:z.6f}".rstrip("0").rstrip(".")


def _group(head: str, items: Sequence[str] | Iterator[str]) -> str:
    return "\n".join([f"({head}", *("  " + item.replace("\n", "\n  ") for item in items), ")"])
