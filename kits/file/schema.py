"""The tables and keys of a kit file, and the range of each value."""

import dataclasses
import math
from typing import Any, get_args

from striplab.boards.limits import MAX_COPPERS
from striplab.kits import presets
from striplab.kits.connectors.base import BaseConnector, CoaxSection, ContactShape
from striplab.kits.connectors.clamp import ClampConnector
from striplab.kits.connectors.edge_mount import Connector
from striplab.kits.connectors.slot_mount import SlotConnector
from striplab.kits.file.fields import (
    DETAIL,
    MOST_VIAS,
    OHMS,
    OPTIONAL_DETAIL,
    STRIP_LENGTH,
    TEXT,
    WIDTH,
    Field,
    Rows,
    TomlTable,
)
from striplab.kits.launch import Launch, LaunchSection
from striplab.kits.model import Kit, KitLine, KitMethod
from striplab.kits.process import PROCESS_KEYS, Process, StatedTolerances
from striplab.kits.requirements import Requirements
from striplab.kits.standards import KINDS, Line
from striplab.synthesis.conditioning import Estimator
from striplab.synthesis.lines.models import FINISHES, LINE_KINDS
from striplab.synthesis.repeatability import Repeatability
from striplab.synthesis.stackup import Copper, Dielectric, Mask, MaskState, Stackup, Substrate

FORMAT = 1
MAX_FILE_BYTES = 200_000
MAX_LINE_LENGTH = 2000
MAX_STANDARDS = 100
MAX_ROWS = 20


_FREQUENCY = Field("frequency", 1e3, 300e9)
# Just above the thickest laminate and foil, so that a bare 10 (mil) or 0.5 (oz) is caught.
_HEIGHT = Field("length", 20e-6, 8e-3)
_PERMITTIVITY = Field("number", 1, 130)


SUBSTRATE = TomlTable(
    Substrate,
    {
        "name": TEXT,
        "er": _PERMITTIVITY,
        "tand": Field("number", 0, 0.2),
        "height": _HEIGHT,
        "copper": Field("copper", 0, 0.4e-3),
        "measured_at": _FREQUENCY,
        "conductivity": Field("number", 1e5, 1e12),
        "roughness": Field("length", 0, 50e-6),
    },
    {name: preset.substrate for name, preset in presets.SUBSTRATES.items()},
)


def _like_substrate(*keys: str) -> dict[str, "Field | TomlTable"]:
    return {key: SUBSTRATE.keys[key] for key in keys}


_MASK_THICKNESS = Field("length", 1e-6, 0.2e-3)
# Written [[stackup.layer]], each with its type.
LAYERS = {
    "copper": TomlTable(
        Copper, {"thickness": SUBSTRATE.keys["copper"], **_like_substrate("conductivity", "roughness")}
    ),
    "dielectric": TomlTable(
        Dielectric, {"thickness": _HEIGHT, **_like_substrate("name", "er", "tand", "measured_at")}
    ),
    "mask": TomlTable(
        Mask,
        {
            "thickness": _MASK_THICKNESS,
            "on_copper": _MASK_THICKNESS,
            "er": Field("number", 1, 20),
            **_like_substrate("tand"),
        },
    ),
}
# The keys that a stack-up holds itself, and those that change its layers.
STACKUP_FIELDS = TomlTable(
    Stackup,
    {
        "name": TEXT,
        "finish": Field("choice", choices=FINISHES),
        "mask": Field("choice", choices=get_args(MaskState)),
        "reference": Field("count", 2, MAX_COPPERS),
        "etch": Field("length", 0, 0.2e-3),
        "over_etch": Field("length", -0.2e-3, 0.2e-3),
        "plating": Field("length", 0, 50e-6),
    },
)
LAYER_CHANGES = _like_substrate("height", "copper", "er", "tand", "measured_at", "roughness")
STACKUP = TomlTable(
    Stackup, {**STACKUP_FIELDS.keys, **LAYER_CHANGES, "thickness": Field("length", 20e-6, 12e-3)}
)
CROSS_SECTION = TomlTable(
    KitLine,
    {
        "type": Field("choice", choices=LINE_KINDS),
        "gap": DETAIL,
        "via_pitch": DETAIL,
        "via_offset": DETAIL,
    },
)
_SECTION_SIZES = dict.fromkeys(("length", "pin_diameter", "bore_diameter"), DETAIL)
_CONNECTOR_KEYS: dict[str, "Field | TomlTable"] = {
    "name": TEXT,
    "er": _PERMITTIVITY,
    "contact_shape": Field("choice", choices=get_args(ContactShape)),
    "contact_lift": OPTIONAL_DETAIL,
    "thinnest_board": OPTIONAL_DETAIL,
    "rating": _FREQUENCY,
    "repeatability": TomlTable(
        Repeatability,
        {"at_1_ghz": Field("number", 0, 0.1), "exponent": Field("number", 0, 2), "source": TEXT},
    ),
    "sections": Rows(CoaxSection, {**_SECTION_SIZES, "er": _PERMITTIVITY}),
}
# By family. Every other key of one is a size.
CONNECTORS = {
    holder.family: TomlTable(
        holder, {each.name: _CONNECTOR_KEYS.get(each.name, DETAIL) for each in dataclasses.fields(holder)}
    )
    for holder in (Connector, SlotConnector, ClampConnector)
}
_LAUNCH = TomlTable(
    Launch,
    {
        "pad_width": WIDTH,
        "pad_length": DETAIL,
        "taper_length": OPTIONAL_DETAIL,
        "setback": OPTIONAL_DETAIL,
        "ring_length": OPTIONAL_DETAIL,
        "gap": DETAIL,
        "sections": Rows(LaunchSection, {"length": DETAIL, "width": WIDTH, "gap": DETAIL}),
        "cutout_length": OPTIONAL_DETAIL,
        "cutout_width": DETAIL,
        "cutout_to": Field("count", 3, MAX_COPPERS),
        "solder_width": DETAIL,
        "footprint": Field("long text"),
        "vias": Field("count", 0, MOST_VIAS),
    },
)
PROCESS = TomlTable(Process, PROCESS_KEYS, {name: preset.process for name, preset in presets.SHOPS.items()})

SETTINGS = TomlTable(
    Kit,
    {
        "name": TEXT,
        "design_frequency": _FREQUENCY,
        "band": Field("band", _FREQUENCY.low, _FREQUENCY.high),
        "method": Field("choice", choices=get_args(KitMethod)),
        "estimator": Field("choice", choices=get_args(Estimator)),
        "tolerance": Field("fraction", 1e-4, 0.5),
        "impedance": OHMS,
        "line_width": WIDTH,
        "coupon_width": Field("length", 1e-3, 0.5),
    },
)
BUILT_RESIDUAL = Field("level", -100, -6)
REQUIREMENTS = TomlTable(
    Requirements,
    {
        "phase_margin": Field("angle", math.radians(5), math.radians(85)),
        "return_loss": Field("level", 1, 60),
        "reflect_phase": Field("angle", math.radians(1), math.radians(85)),
        "residual": Field("level", -100, -6),
        "built_residual": BUILT_RESIDUAL,
        "load_return_loss": Field("level", 1, 60),
        "reflect_separation": Field("angle", math.radians(5), math.radians(175)),
        "thru_wavelengths": Field("number", 1, 50),
    },
)
_SIZE_TOLERANCE, _SHARE_TOLERANCE = Field("length", 0, 10e-3), Field("fraction", 0, 0.5)
TOLERANCES = TomlTable(
    StatedTolerances,
    {
        **dict.fromkeys(("width", "width_scatter", "length"), _SIZE_TOLERANCE),
        **dict.fromkeys(("height", "er", "copper"), _SHARE_TOLERANCE),
    },
)
# A kit has one of these two.
BOARDS = {"substrate": SUBSTRATE, "stackup": STACKUP}
TABLES = {"cross_section": CROSS_SECTION, "launch": _LAUNCH, "process": PROCESS, "tolerances": TOLERANCES}
LINE_OR_FLUSH = TomlTable(Line, {**Line.keys, "length": Field("length", 0, STRIP_LENGTH.high)})
STANDARDS: dict[str, TomlTable] = {each.kind: TomlTable(each, each.keys) for each in KINDS}


def kit_to_document(kit: Kit) -> dict[str, Any]:
    """Return a kit as the tables of its file, leaving out what is at its default."""
    document = {"format": FORMAT, **_written(SETTINGS, kit)}
    if isinstance(kit.substrate, Stackup):
        document["stackup"] = stackup_to_document(kit.substrate)
    else:
        document["substrate"] = _written(SUBSTRATE, kit.substrate)
    document["connector"] = connector_to_document(kit.connector)
    for name, table in TABLES.items():
        keys = _written(table, getattr(kit, name))
        if keys:
            document[name] = keys
    if "stackup" in document and isinstance(kit.process, Process):
        # There the default is the other one.
        document["process"] = {"method": kit.process.method, **document.get("process", {})}
    if kit.requirements is not None:
        document["requirements"] = _written(REQUIREMENTS, kit.requirements)
    for kind, table in STANDARDS.items():
        standards = getattr(kit, f"{kind}s")
        if standards:
            document[kind] = [_written(table, standard) for standard in standards]
    return document


def connector_to_document(connector: BaseConnector) -> Any:
    if not isinstance(connector, BaseConnector):
        return connector
    family = {} if isinstance(connector, Connector) else {"family": connector.family}
    return {**family, **_written(CONNECTORS[connector.family], connector)}


def stackup_to_document(stackup: Stackup) -> dict[str, Any]:
    kinds = {table.holder: kind for kind, table in LAYERS.items()}
    layers = [
        {"type": kind, **_written(LAYERS[kind], layer)} if (kind := kinds.get(type(layer))) else layer
        for layer in stackup.layers
    ]
    # A recess is no key, since it follows from the process. Written, it is refused by name.
    return {
        **_written(STACKUP_FIELDS, stackup),
        **({"recess": stackup.recess} if stackup.recess else {}),
        "layer": layers,
    }


def _written(table: TomlTable, holder: Any) -> Any:
    """Return an object as a table. One of the wrong kind is left as it is, for the reader to refuse."""
    if isinstance(table, Rows) and isinstance(holder, tuple):
        return [_written(table, each) for each in holder]
    if not isinstance(holder, table.holder):
        return holder
    defaults = table.defaults()
    values = {key: getattr(holder, key) for key in table.keys}
    return {
        key: _written(spec, values[key]) if isinstance(spec, TomlTable) else spec.write(values[key])
        for key, spec in table.keys.items()
        if key not in defaults or values[key] != defaults[key]
    }
