"""What the process's tools can cut, in millimetres."""

from striplab.core.units import MM
from striplab.kits import process
from striplab.kits.model import Kit


def copper_cut_depth(kit: Kit) -> float:
    """Return how far below the top of the copper the edge and clearing tools cut."""
    return (kit.stackup.signal.thickness + kit.process.cut_depth) / MM


def edge_cut_width(kit: Kit) -> float:
    """Return the edge tool's cut at the top of the copper, where a V-bit's is widest."""
    return process.edge_tool_width(kit.process, copper_cut_depth(kit) * MM) / MM


def edge_floor_width(kit: Kit) -> float:
    """Return the edge tool's cut at the foot of the copper: the width that it clears right through."""
    return process.edge_tool_width(kit.process, kit.process.cut_depth) / MM


def narrowest_gap(kit: Kit) -> float:
    return process.narrowest_gap(kit.process, kit.stackup) / MM
