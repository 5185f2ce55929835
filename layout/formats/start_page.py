"""The page that leads through an output folder: which file is for what, what to order, and how to build."""

import base64
from collections.abc import Sequence
from urllib.parse import quote

from striplab.core.files import file_stem
from striplab.kits.model import Kit
from striplab.kits.process import is_ceramic
from striplab.layout.formats import render
from striplab.layout.formats.building import assembly_steps, measuring_steps, parts_of
from striplab.layout.formats.note import Program
from striplab.layout.panels.panel import Panel
from striplab.layout.sheet import Layer
from striplab.layout.shop.forms import Order


def start_page(
    kit: Kit, panel: Panel, order: Order | None, programs: Sequence[Program], svg: str, notes: Sequence[str]
) -> str:
    return render(
        "start.html",
        kit=kit,
        stem=file_stem(kit.name),
        link=lambda name: f"./{quote(name, errors='replace')}",
        picture=base64.b64encode(svg.encode()).decode(),
        ceramic=is_ceramic(kit.stackup),
        has_paste=bool(panel.sheet.on(Layer.PASTE)),
        notes=notes,
        order=order,
        programs=programs,
        parts=parts_of(kit, panel),
        assembly=list(assembly_steps(kit, panel)),
        measuring=measuring_steps(kit),
    )
