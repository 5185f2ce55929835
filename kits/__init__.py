"""The kit model, its file, presets, built-in kits and the planner."""

from typing import TYPE_CHECKING

from striplab.core.exports import lazy_exports

if TYPE_CHECKING:
    from striplab.kits.advice import design_warnings
    from striplab.kits.connectors.base import CoaxSection
    from striplab.kits.connectors.clamp import ClampConnector
    from striplab.kits.connectors.edge_mount import Connector
    from striplab.kits.connectors.slot_mount import SlotConnector
    from striplab.kits.file.connectors import load_connector
    from striplab.kits.file.editing import as_designed, as_drawn, edit_kit_text, kit_value, vary_kit
    from striplab.kits.file.reading import (
        builtin_kits,
        design_kit,
        kit_source_text,
        kit_to_toml,
        load_kit,
        parse_kit,
    )
    from striplab.kits.file.stackups import load_stackup, stackup_to_toml
    from striplab.kits.launch import Launch, LaunchSection
    from striplab.kits.model import Kit, KitLine
    from striplab.kits.planning.planner import plan_kit
    from striplab.kits.process import Process
    from striplab.kits.requirements import Requirements
    from striplab.kits.standards import Dut, Feed, Gap, Line, Load, Open, Package, Short, Standard
    from striplab.synthesis.stackup import Substrate

__all__ = [
    "ClampConnector",
    "CoaxSection",
    "Connector",
    "Dut",
    "Feed",
    "Gap",
    "Kit",
    "KitLine",
    "Launch",
    "LaunchSection",
    "Line",
    "Load",
    "Open",
    "Package",
    "Process",
    "Requirements",
    "Short",
    "SlotConnector",
    "Standard",
    "Substrate",
    "as_designed",
    "as_drawn",
    "builtin_kits",
    "design_kit",
    "design_warnings",
    "edit_kit_text",
    "kit_source_text",
    "kit_to_toml",
    "kit_value",
    "load_connector",
    "load_kit",
    "load_stackup",
    "parse_kit",
    "plan_kit",
    "stackup_to_toml",
    "vary_kit",
]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        ".advice": ["design_warnings"],
        ".connectors.edge_mount": ["Connector"],
        ".file.editing": ["as_designed", "as_drawn", "edit_kit_text", "kit_value", "vary_kit"],
        ".file.reading": [
            "builtin_kits",
            "design_kit",
            "kit_source_text",
            "kit_to_toml",
            "load_kit",
            "parse_kit",
        ],
        ".connectors.base": ["CoaxSection"],
        ".connectors.clamp": ["ClampConnector"],
        ".connectors.slot_mount": ["SlotConnector"],
        ".file.connectors": ["load_connector"],
        ".launch": ["Launch", "LaunchSection"],
        ".model": ["Kit", "KitLine"],
        ".file.stackups": ["load_stackup", "stackup_to_toml"],
        ".planning.planner": ["plan_kit"],
        ".process": ["Process"],
        ".requirements": ["Requirements"],
        ".standards": ["Dut", "Feed", "Gap", "Line", "Load", "Open", "Package", "Short", "Standard"],
        "striplab.synthesis.stackup": ["Substrate"],
    },
)
