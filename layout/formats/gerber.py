"""Gerber X2, Excellon and the Gerber job file, in the plain forms that every reader takes."""

import json
import re
import uuid
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from typing import Any, NamedTuple

import gdstk

from striplab.boards.geometry import Shapes, bounds_of, corners, without_holes
from striplab.core.units import MM
from striplab.kits.model import Kit
from striplab.layout.sheet import Layer, Sheet, Via, copper_layer
from striplab.synthesis.stackup import Copper, Dielectric, Mask

_OUTLINE_PEN = 0.05
_PROJECT_NAME_LENGTH = 30
_FUNCTIONS: dict[int, str] = {
    Layer.LABELS: "NonConductor",
    Layer.MARKS: "NonConductor",
    Layer.BALANCE: "CopperBalancing",
}
FINISH_NAMES = {
    "none": "None",
    "osp": "OSP",
    "silver": "Immersion silver",
    "hasl": "HAL lead-free",
    "enig": "ENIG",
}


class _Image(NamedTuple):
    """One Gerber file: its function as the file and as the job file spell it, and what it shows."""

    function: str
    job_function: str
    layers: tuple[int, ...]
    polarity: str = "Positive"


_OTHER_IMAGES = {
    ".gts": _Image("Soldermask,Top", "SolderMask,Top", (Layer.MASK,), "Negative"),
    ".gbs": _Image("Soldermask,Bot", "SolderMask,Bot", (Layer.BOTTOM_MASK,), "Negative"),
    ".gtp": _Image("Paste,Top", "SolderPaste,Top", (Layer.PASTE,)),
    ".gto": _Image("Legend,Top", "Legend,Top", (Layer.LEGEND,)),
    ".gbo": _Image("Legend,Bot", "Legend,Bot", (Layer.BOTTOM_LEGEND,)),
    ".gm1": _Image("Profile,NP", "Profile", (Layer.OUTLINE, Layer.COUPON)),
}


def gerber_files(kit: Kit, sheet: Sheet, stem: str) -> dict[str, str]:
    """Return a sheet's Gerber, drill and job files by name.

    Of the empty layers only a copper one has a file.
    """
    drawn = {suffix: image for suffix, image in _OTHER_IMAGES.items() if sheet.on(*image.layers)}
    images = {stem + suffix: image for suffix, image in (_copper_images(kit) | drawn).items()}
    last = len(kit.stackup.coppers)
    files = {name: _gerber(sheet, image) for name, image in images.items()}
    files[f"{stem}.drl"] = _excellon(sheet.vias, f"Plated,1,{last},PTH")
    if sheet.holes:
        files[f"{stem}.npth.drl"] = _excellon(sheet.holes, f"NonPlated,1,{last},NPTH")
    files[f"{stem}.gbrjob"] = json.dumps(_job(kit, sheet, images), indent=2) + "\n"
    return files


def _copper_images(kit: Kit) -> dict[str, _Image]:
    """Return them by Protel's suffixes, in which the first inner layer is .g1."""
    _, *inner, _ = kit.stackup.coppers
    functions = {
        ".gtl": ("L1,Top", (Layer.TOP, Layer.LABELS, Layer.MARKS, Layer.FIDUCIALS, Layer.BALANCE)),
        **{f".g{n}": (f"L{n + 1},Inr", (copper_layer(name),)) for n, name in enumerate(inner, 1)},
        ".gbl": (f"L{len(inner) + 2},Bot", (Layer.BOTTOM,)),
    }
    return {
        suffix: _Image(f"Copper,{place}", f"Copper,{place}", layers)
        for suffix, (place, layers) in functions.items()
    }


def _gerber(sheet: Sheet, image: _Image) -> str:
    lines = [
        _attribute(f"TF.GenerationSoftware,striplab,striplab,{version('striplab')}"),
        _attribute(f"TF.ProjectId,{_field(sheet.name)},{_guid(sheet)},1"),
        _attribute(f"TF.Part,{'Array' if sheet.on(Layer.OUTLINE) else 'Single'}"),
        _attribute("TF.SameCoordinates,Original"),
        _attribute(f"TF.FileFunction,{image.function}"),
        _attribute(f"TF.FilePolarity,{image.polarity}"),
        "%FSLAX46Y46*%",
        "%MOMM*%",
        "%LPD*%",
        "G01*",
    ]
    if Layer.OUTLINE in image.layers:
        lines += _with_function("Profile", [f"%ADD10C,{_OUTLINE_PEN}*%"])
        lines += ["D10*", *(line for shape in sheet.profile for line in _contour(shape))]
    else:
        # Some readers refuse a file that defines no aperture, even if it needs none.
        lines += [f"%ADD10C,{_OUTLINE_PEN}*%", "D10*"]
        for layer in image.layers:
            lines += _layer(layer, sheet.on(layer), image.function.startswith("Copper"))
    return "\n".join([*lines, "M02*", ""])


def _layer(layer: int, shapes: Shapes, is_copper: bool) -> list[str]:
    if not shapes:
        return []
    if layer is Layer.FIDUCIALS:
        return _fiducials(shapes)
    regions = [line for shape in without_holes(shapes) for line in ("G36*", *_contour(shape), "G37*")]
    return _with_function(_FUNCTIONS.get(layer, "Conductor"), regions) if is_copper else regions


def _fiducials(dots: Shapes) -> list[str]:
    """Flash the dots, because machines find a fiducial by its aperture."""
    boxes = [bounds_of([dot]) for dot in dots]
    lines = _with_function("FiducialPad,Global", [f"%ADD11C,{boxes[0][2] - boxes[0][0]:.3f}*%"])
    flashes = (_point((left + right) / 2, (bottom + top) / 2) + "D03*" for left, bottom, right, top in boxes)
    return [*lines, "D11*", *flashes]


def _attribute(command: str) -> str:
    """Return an X2 attribute in its comment form, which older readers pass over without an error."""
    return f"G04 #@! {command}*"


def _with_function(function: str, lines: list[str]) -> list[str]:
    return [_attribute(f"TA.AperFunction,{function}"), *lines, _attribute("TD")]


def _contour(shape: gdstk.Polygon) -> Iterator[str]:
    points = [_point(x, y) for x, y in corners(shape).tolist()]
    yield f"{points[0]}D02*"
    yield from (f"{point}D01*" for point in (*points[1:], points[0]))


def _point(x: float, y: float) -> str:
    return f"X{round(x * 1e6)}Y{round(y * 1e6)}"


def _field(name: str) -> str:
    """Return a name as one field of an attribute, in which * % and the comma are syntax."""
    return re.sub(r"[^A-Za-z0-9 ._+-]", "_", name)[:_PROJECT_NAME_LENGTH]


def _guid(sheet: Sheet) -> str:
    return str(uuid.uuid5(uuid.NAMESPACE_OID, f"striplab {sheet.name!a}"))


def _excellon(holes: Sequence[Via], function: str) -> str:
    diameters = sorted({hole.diameter for hole in holes})
    plating = "PLATED" if function.startswith("Plated") else "NON_PLATED"
    lines = ["M48", f"; #@! TF.FileFunction,{function}", f";TYPE={plating}", "FMAT,2", "METRIC"]
    lines += [f"T{tool}C{diameter:.4f}" for tool, diameter in enumerate(diameters, 1)]
    lines += ["%", "G05"]
    for tool, diameter in enumerate(diameters, 1):
        lines += [f"T{tool}", *(f"X{h.x:z.4f}Y{h.y:z.4f}" for h in holes if h.diameter == diameter)]
    return "\n".join([*lines, "M30", ""])


def _job(kit: Kit, sheet: Sheet, images: dict[str, _Image]) -> dict[str, Any]:
    left, bottom, right, top = sheet.bounds
    software = {"Vendor": "striplab", "Application": "striplab", "Version": version("striplab")}
    return {
        "Header": {"GenerationSoftware": software},
        "GeneralSpecs": {
            "ProjectId": {"Name": _field(sheet.name), "GUID": _guid(sheet), "Revision": "1"},
            "Size": {"X": round(right - left, 4), "Y": round(top - bottom, 4)},
            "LayerNumber": len(kit.stackup.coppers),
            "BoardThickness": _mm(kit.stackup.thickness),
            "Finish": FINISH_NAMES[kit.stackup.finish],
        },
        "DesignRules": [
            {
                "Layers": "Outer",
                "MinLineWidth": _mm(kit.process.min_track),
                "RegionToRegion": _mm(kit.process.min_gap),
            }
        ],
        "FilesAttributes": [
            {"Path": name, "FileFunction": image.job_function, "FilePolarity": image.polarity}
            for name, image in images.items()
        ],
        "MaterialStackup": list(map(_material, kit.stackup.layers)),
    }


def _mm(length: float) -> float:
    return round(length / MM, 6)


def _material(layer: Copper | Dielectric | Mask) -> dict[str, Any]:
    thickness = _mm(layer.over_copper if isinstance(layer, Mask) else layer.thickness)
    if isinstance(layer, Copper):
        return {"Type": "Copper", "Thickness": thickness}
    return {
        "Type": "SolderMask" if isinstance(layer, Mask) else "Dielectric",
        "Thickness": thickness,
        **({"Material": layer.name} if isinstance(layer, Dielectric) and layer.name else {}),
        "DielectricConstant": layer.er,
        "LossTangent": layer.tand,
    }
