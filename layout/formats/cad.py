"""GDS and DXF, both in the layers of ``sheet.Layer``."""

import datetime
import io
import re
import tempfile
from pathlib import Path

import ezdxf
import gdstk
from ezdxf import units, zoom
from ezdxf.filemanagement import new as new_drawing

from striplab.boards.geometry import circle, loops
from striplab.core.files import distinct
from striplab.layout.panels.panel import Panel
from striplab.layout.sheet import Layer, Sheet, layer_name

# Every date in a file is this one, so that the same kit gives the same bytes.
FIXED_DATE = datetime.datetime(2000, 1, 1)
_PANEL_CELL = "PANEL"
# GDS allows 32 characters; the rest is kept for telling equal names apart.
_CELL_NAME_LENGTH = 28
_UM_PER_MM = 1000
_MOST_CORNERS = 4000


def gds_file(panel: Panel) -> bytes:
    """Return a library in micrometres on a 1 nm grid: a cell for each standard, placed in ``PANEL``."""
    library = gdstk.Library("STRIPLAB", unit=1e-6, precision=1e-9)
    wanted = (_cell_name(place.sheet.name, number) for number, place in enumerate(panel.placements, 1))
    _, *names = distinct([_PANEL_CELL, *(name[:_CELL_NAME_LENGTH] for name in wanted)])
    top = _cell(_PANEL_CELL, panel.frame)
    for name, place in zip(names, panel.placements, strict=True):
        cell = _cell(name, place.sheet)
        library.add(cell)
        top.add(gdstk.Reference(cell, (place.x * _UM_PER_MM, place.y * _UM_PER_MM)))
    library.add(top)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "panel.gds"
        library.write_gds(path, max_points=_MOST_CORNERS, timestamp=FIXED_DATE)
        return path.read_bytes()


def _cell_name(standard: str, number: int) -> str:
    """GDS has only ASCII, so a name in another script goes by its place in the kit."""
    plain = re.sub(r"[^A-Za-z0-9_-]", "_", standard)
    return plain if standard.isascii() else f"COUPON{number}_{plain.strip('_')}".rstrip("_")


def _cell(name: str, sheet: Sheet) -> gdstk.Cell:
    shapes = {
        **sheet.shapes,
        Layer.VIAS: [circle(via.x, via.y, via.diameter) for via in sheet.vias],
        Layer.HOLES: [circle(hole.x, hole.y, hole.diameter) for hole in sheet.holes],
    }
    cell = gdstk.Cell(name)
    for layer in sheet.layers:
        cell.add(*(gdstk.Polygon(shape.points, layer).scale(_UM_PER_MM) for shape in shapes.get(layer, ())))
    return cell


def dxf_file(sheet: Sheet) -> str:
    """Return an AutoCAD 2000 drawing in millimetres: closed polylines, and circles for the holes."""
    # This switch is ezdxf's only way to leave out the time and random identifiers.
    before = ezdxf.options.write_fixed_meta_data_for_testing
    ezdxf.options.write_fixed_meta_data_for_testing = True
    try:
        return _drawing(sheet)
    finally:
        ezdxf.options.write_fixed_meta_data_for_testing = before


def _drawing(sheet: Sheet) -> str:
    drawing = new_drawing("R2000", units=units.MM)
    space = drawing.modelspace()
    for layer in sheet.layers:
        drawing.layers.add(layer_name(layer), color=int(layer))
        for loop in (loop for shape in sheet.on(layer) for loop in loops(shape)):
            space.add_lwpolyline(loop.round(6).tolist(), close=True, dxfattribs={"layer": layer_name(layer)})
    for layer, holes in ((Layer.VIAS, sheet.vias), (Layer.HOLES, sheet.holes)):
        for hole in holes:
            space.add_circle((hole.x, hole.y), hole.diameter / 2, dxfattribs={"layer": layer.name})
    zoom.window(space, sheet.bounds[:2], sheet.bounds[2:])
    text = io.StringIO()
    drawing.write(text)
    return text.getvalue()
