"""The fabrication note: the stack-up, the critical dimensions and the order of work."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from striplab.core.units import GHZ, MM
from striplab.kits import launch_geometry as launch
from striplab.kits.model import Kit
from striplab.kits.process import is_ceramic
from striplab.kits.shops.limits import thickest_board
from striplab.kits.standards import Standard
from striplab.layout.drawn_rules import ear_root, widest_fence_gap
from striplab.layout.formats import render
from striplab.layout.formats.building import assembly_steps
from striplab.layout.milling import cutters
from striplab.layout.panels.panel import Panel
from striplab.layout.shop.coatings import DAM_LENGTH, dam_start, has_solder_dams
from striplab.layout.shop.forms import Order
from striplab.synthesis.stackup import Copper, Dielectric, Stackup

_ROLES = {"dut": "DUT", "common": "ground"}


@dataclass(frozen=True)
class Program:
    """One G-code file, its tool, and its time at the programmed feeds."""

    file: str
    tool: str
    seconds: float


def fabrication_note(
    kit: Kit, panel: Panel, order: Order | None, programs: Sequence[Program], *, from_built: bool
) -> str:
    """``from_built`` says that the kit's file has as-built sizes, which ``kit`` lacks."""
    standards = kit.standards
    return render(
        "note.txt",
        kit=kit,
        panel=panel,
        layers=list(_layers(kit.stackup)),
        from_shop=isinstance(kit.substrate, Stackup),
        material=" and ".join(
            dict.fromkeys(
                each.name for each in kit.stackup.layers if isinstance(each, Dielectric) and each.name
            )
        ),
        fence_gap=widest_fence_gap(panel.coupons),
        ear=ear_root(panel.coupons[0]),
        thickest=thickest_board(kit),
        dam=(dam_start(kit), DAM_LENGTH) if has_solder_dams(kit) else None,
        order=order,
        from_built=from_built,
        programs=programs,
        coupons=[
            (standard, place, place.sheet.bounds[3] * 2, _pieces(standard))
            for standard, place in zip(standards, panel.placements, strict=True)
        ],
        assembly=list(assembly_steps(kit, panel)),
        land=launch.lands(kit),
        stations=launch.launch_stations(kit),
        cutout=launch.cutout(kit),
        milled=kit.is_milled,
        ceramic=is_ceramic(kit.stackup),
        edge_cut=cutters.edge_cut_width(kit) * MM,
        cut_depth=cutters.copper_cut_depth(kit) * MM,
    )


def _layers(stackup: Stackup) -> Iterator[tuple[str, float, str]]:
    """Yield each layer's title, thickness and what else the shop must know of it."""
    number, last = 0, len(stackup.coppers)
    for layer in stackup.layers:
        if isinstance(layer, Copper):
            number += 1
            role = ", cleared under the coupons" if number < stackup.reference else ", solid ground"
            title = {1: "Top copper", last: "Bottom copper"}.get(number, f"Layer {number} copper")
            yield title, layer.thickness, " finished, plating included" if number == 1 else role
        elif isinstance(layer, Dielectric):
            values = f"er {layer.er:g}, tan delta {layer.tand:g} at {layer.measured_at / GHZ:g} GHz"
            yield "Dielectric", layer.thickness, f"{f' {layer.name}'.rstrip()}, {values}"
        else:
            yield "Solder mask", layer.over_copper, f" on copper, er {layer.er:g}"


def _pieces(standard: Standard) -> list[tuple[str, float, float, float]]:
    """Return the role, length and end widths of each section, with a taper's pieces as one."""
    pieces: list[tuple[str, float, float, float]] = []
    for section in standard.sections:
        length, width = section.length, section.width
        if section.role == "taper" and pieces[-1][0] == "taper":
            _, before, width, _ = pieces.pop()
            length += before
        pieces.append((_ROLES.get(section.role, section.role), length, width, section.end_width))
    return pieces
