"""The tables and keys of a kit file, and the range of each value."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, get_args

from striplab.boards.limits import MAX_COPPERS
from striplab.kits import presets
from striplab.kits.connectors.base import BaseConnector, CoaxSection, ContactShape
from striplab.kits.connectors.clamp import ClampConnector
from striplab.kits.connectors.edge_mount import Connector
from striplab.kits.connectors.slot_mount import SlotConnector
from striplab.kits.file.fields import Field
from striplab.kits.launch import Launch, LaunchSection
from striplab.kits.model import Kit, KitLine
from striplab.kits.process import PROCESS_KEYS, Process, StatedTolerances
from striplab.kits.requirements import Requirements
from striplab.kits.standards import (
    ChipSize,
    Compensation,
    Device,
    Dut,
    Feed,
    Gap,
    Line,
    Load,
    Open,
    Short,
    TaperShape,
)
from striplab.synthesis.conditioning import Estimator
from striplab.synthesis.lines.models import FINISHES, LINE_KINDS
from striplab.synthesis.repeatability import Repeatability
from striplab.synthesis.stackup import Copper, Dielectric, Mask, MaskState, Stackup, Substrate

FORMAT = 1
MAX_FILE_BYTES = 200_000
MAX_LINE_LENGTH = 2000
MAX_STANDARDS = 100
MAX_ROWS = 20


@dataclass(frozen=True)
class Table:
    """A TOML table and the dataclass it becomes. A key is required if that has no default for it."""

    holder: type
    keys: Mapping[str, "Field | Table"]
    presets: Mapping[str, Any] = field(default_factory=dict)

    def defaults(self) -> dict[str, Any]:
        return {
            each.name: each.default_factory() if callable(each.default_factory) else each.default
            for each in dataclasses.fields(self.holder)
            if each.default is not dataclasses.MISSING or each.default_factory is not dataclasses.MISSING
        }


class Rows(Table):
    """A list of such tables, which becomes a tuple."""


_TEXT = Field("text")
_FREQUENCY = Field("frequency", 1e3, 300e9)
OHMS = Field("impedance", 1, 500)
# Just above the thickest laminate and foil, so that a bare 10 (mil) or 0.5 (oz) is caught.
_HEIGHT = Field("length", 20e-6, 8e-3)
_PERMITTIVITY = Field("number", 1, 130)
WIDTH = Field("length", 20e-6, 0.2)
STRIP_LENGTH = Field("length", 0.2e-3, 1.0)
_DETAIL = Field("length", 20e-6, 0.1)
_OPTIONAL_DETAIL = Field("length", 0, 0.1)
DEVICE = Field("choice", choices=get_args(Device))
_MOST_VIAS = 50
_PROFILE = Field("numbers", 0, 1)
_AS_BUILT = Table(Feed, {"width": WIDTH, "length": STRIP_LENGTH})
_FEEDS = {"feed1": _AS_BUILT, "feed2": _AS_BUILT}


SUBSTRATE = Table(
    Substrate,
    {
        "name": _TEXT,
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


def _like_substrate(*keys: str) -> dict[str, "Field | Table"]:
    return {key: SUBSTRATE.keys[key] for key in keys}


_MASK_THICKNESS = Field("length", 1e-6, 0.2e-3)
# Written [[stackup.layer]], each with its type.
LAYERS = {
    "copper": Table(
        Copper, {"thickness": SUBSTRATE.keys["copper"], **_like_substrate("conductivity", "roughness")}
    ),
    "dielectric": Table(
        Dielectric, {"thickness": _HEIGHT, **_like_substrate("name", "er", "tand", "measured_at")}
    ),
    "mask": Table(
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
STACKUP_FIELDS = Table(
    Stackup,
    {
        "name": _TEXT,
        "finish": Field("choice", choices=FINISHES),
        "mask": Field("choice", choices=get_args(MaskState)),
        "reference": Field("count", 2, MAX_COPPERS),
        "etch": Field("length", 0, 0.2e-3),
        "over_etch": Field("length", -0.2e-3, 0.2e-3),
        "plating": Field("length", 0, 50e-6),
    },
)
LAYER_CHANGES = _like_substrate("height", "copper", "er", "tand", "measured_at", "roughness")
STACKUP = Table(Stackup, {**STACKUP_FIELDS.keys, **LAYER_CHANGES, "thickness": Field("length", 20e-6, 12e-3)})
CROSS_SECTION = Table(
    KitLine,
    {
        "type": Field("choice", choices=LINE_KINDS),
        "gap": _DETAIL,
        "via_pitch": _DETAIL,
        "via_offset": _DETAIL,
    },
)
_SECTION_SIZES = dict.fromkeys(("length", "pin_diameter", "bore_diameter"), _DETAIL)
_CONNECTOR_KEYS: dict[str, "Field | Table"] = {
    "name": _TEXT,
    "er": _PERMITTIVITY,
    "contact_shape": Field("choice", choices=get_args(ContactShape)),
    "contact_lift": _OPTIONAL_DETAIL,
    "thinnest_board": _OPTIONAL_DETAIL,
    "rating": _FREQUENCY,
    "repeatability": Table(
        Repeatability,
        {"at_1_ghz": Field("number", 0, 0.1), "exponent": Field("number", 0, 2), "source": _TEXT},
    ),
    "sections": Rows(CoaxSection, {**_SECTION_SIZES, "er": _PERMITTIVITY}),
}
# By family. Every other key of one is a size.
CONNECTORS = {
    holder.family: Table(
        holder, {each.name: _CONNECTOR_KEYS.get(each.name, _DETAIL) for each in dataclasses.fields(holder)}
    )
    for holder in (Connector, SlotConnector, ClampConnector)
}
_LAUNCH = Table(
    Launch,
    {
        "pad_width": WIDTH,
        "pad_length": _DETAIL,
        "taper_length": _OPTIONAL_DETAIL,
        "setback": _OPTIONAL_DETAIL,
        "ring_length": _OPTIONAL_DETAIL,
        "gap": _DETAIL,
        "sections": Rows(LaunchSection, {"length": _DETAIL, "width": WIDTH, "gap": _DETAIL}),
        "cutout_length": _OPTIONAL_DETAIL,
        "cutout_width": _DETAIL,
        "cutout_to": Field("count", 3, MAX_COPPERS),
        "solder_width": _DETAIL,
        "footprint": Field("long text"),
        "vias": Field("count", 0, _MOST_VIAS),
    },
)
PROCESS = Table(Process, PROCESS_KEYS, {name: preset.process for name, preset in presets.SHOPS.items()})
_DUT = Table(
    Dut,
    {
        "name": _TEXT,
        "impedance": OHMS,
        "length": STRIP_LENGTH,
        "compensation": Field("choice", choices=get_args(Compensation)),
        "compensation_factor": Field("number", 0, 20),
        "width": WIDTH,
        "taper": Field("choice", choices=get_args(TaperShape)),
        "taper_length": Field("length", 0, 1.0),
        **_FEEDS,
        "built": _AS_BUILT,
        "profile1": _PROFILE,
        "profile2": _PROFILE,
    },
)

SETTINGS = Table(
    Kit,
    {
        "name": _TEXT,
        "design_frequency": _FREQUENCY,
        "band": Field("band", _FREQUENCY.low, _FREQUENCY.high),
        "estimator": Field("choice", choices=get_args(Estimator)),
        "tolerance": Field("fraction", 1e-4, 0.5),
        "impedance": OHMS,
        "line_width": WIDTH,
        "coupon_width": Field("length", 1e-3, 0.5),
    },
)
BUILT_RESIDUAL = Field("level", -100, -6)
REQUIREMENTS = Table(
    Requirements,
    {
        "phase_margin": Field("angle", math.radians(5), math.radians(85)),
        "return_loss": Field("level", 1, 60),
        "reflect_phase": Field("angle", math.radians(1), math.radians(85)),
        "residual": Field("level", -100, -6),
        "built_residual": BUILT_RESIDUAL,
    },
)
_SIZE_TOLERANCE, _SHARE_TOLERANCE = Field("length", 0, 10e-3), Field("fraction", 0, 0.5)
TOLERANCES = Table(
    StatedTolerances,
    {
        **dict.fromkeys(("width", "width_scatter", "length"), _SIZE_TOLERANCE),
        **dict.fromkeys(("height", "er", "copper"), _SHARE_TOLERANCE),
    },
)
# A kit has one of these two.
BOARDS = {"substrate": SUBSTRATE, "stackup": STACKUP}
TABLES = {"cross_section": CROSS_SECTION, "launch": _LAUNCH, "process": PROCESS, "tolerances": TOLERANCES}
LINE_OR_FLUSH = Table(Line, {"name": _TEXT, "length": Field("length", 0, STRIP_LENGTH.high), "width": WIDTH})
# Written [[line]] and so on; the Kit holds them under the plural.
STANDARDS = {
    "line": Table(Line, {"name": _TEXT, "length": STRIP_LENGTH, "width": WIDTH}),
    "dut": _DUT,
    "short": Table(
        Short,
        {
            "name": _TEXT,
            "pad_width": WIDTH,
            "pad_length": _DETAIL,
            **_FEEDS,
            "offset": _OPTIONAL_DETAIL,
            "vias": Field("count", 1, _MOST_VIAS),
        },
    ),
    "gap": Table(Gap, {"name": _TEXT, "length": _DETAIL, "device": DEVICE}),
    "open": Table(Open, {"name": _TEXT, "offset": _OPTIONAL_DETAIL}),
    "load": Table(
        Load, {"name": _TEXT, "resistance": OHMS, "size": Field("choice", choices=get_args(ChipSize))}
    ),
}


def kit_to_document(kit: Kit) -> dict[str, Any]:
    """Return a kit as the tables of its file, leaving out what is at its default."""
    document = {"format": FORMAT, **_written(SETTINGS, kit)}
    if isinstance(kit.substrate, Stackup):
        document["stackup"] = stackup_to_document(kit.substrate)
    else:
        document["substrate"] = _written(SUBSTRATE, kit.substrate)
    document["connector"] = connector_to_document(kit.connector)
    for name, table in TABLES.items():
        if keys := _written(table, getattr(kit, name)):
            document[name] = keys
    if "stackup" in document and isinstance(kit.process, Process):
        # There the default is the other one.
        document["process"] = {"method": kit.process.method, **document.get("process", {})}
    if kit.requirements is not None:
        document["requirements"] = _written(REQUIREMENTS, kit.requirements)
    for kind, table in STANDARDS.items():
        if standards := getattr(kit, f"{kind}s"):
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


def _written(table: Table, holder: Any) -> Any:
    """Return an object as a table. One of the wrong kind is left as it is, for the reader to refuse."""
    if isinstance(table, Rows) and isinstance(holder, tuple):
        return [_written(table, each) for each in holder]
    if not isinstance(holder, table.holder):
        return holder
    defaults = table.defaults()
    values = {key: getattr(holder, key) for key in table.keys}
    return {
        key: _written(spec, values[key]) if isinstance(spec, Table) else spec.write(values[key])
        for key, spec in table.keys.items()
        if key not in defaults or values[key] != defaults[key]
    }
