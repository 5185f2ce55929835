"""The connector of a planned kit, with its launch."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from striplab.core.errors import InputError
from striplab.core.units import MM
from striplab.kits.connectors.base import BaseConnector
from striplab.kits.connectors.choice import body_misfits, misfits, placeholders, real_parts
from striplab.kits.launch import Launch
from striplab.kits.launch_geometry import collision
from striplab.kits.model import Kit
from striplab.kits.planning.launch_design import design_launch

# Of the contact, on its pad.
_LEAST_OVERLAP = 0.3 * MM
# One launch that reflects less than this leaves a line with 15 dB of return loss, whatever its length.
_FAIR_REFLECTION = 0.089


class _ConnectorFit(NamedTuple):
    kit: Kit
    causes: list[str]
    reflection: float = math.inf


# Planning for an accuracy tries many sets of lines on one launch.
@lru_cache(maxsize=32)
def with_connector(kit: Kit, wanted: BaseConnector | None) -> Kit:
    """Return the kit with the wanted connector or else a chosen one, and a launch for it."""
    if wanted is None:
        found = _chosen(kit)
        if found:
            return found
        raise InputError(
            "no connector preset fits this board and band: change the board, lower the band, or give a "
            "connector file of your own"
        )
    fit = _fitted(kit, wanted)
    if not fit.causes:
        return fit.kit
    found = _chosen(kit)
    remedy = f"Use {found.connector.name}" if found else "No preset does: change the board or lower the band"
    raise InputError(f"the connector {wanted.name} does not fit: {'; '.join(fit.causes)}. {remedy}")


def screw_on_part(kit: Kit) -> BaseConnector | None:
    """Return the screw-on preset that suits a kit's board and band, if any does."""
    found = _best_of(replace(kit, launch=Launch()), [each for each in real_parts() if not each.soldered])
    return found.connector if found else None


def _chosen(kit: Kit) -> Kit | None:
    """Only if no real part fits is a placeholder taken."""
    return _best_of(kit, real_parts()) or _best_of(kit, placeholders())


def _best_of(kit: Kit, parts: list[BaseConnector]) -> Kit | None:
    """Return the kit with the first part whose launch is fair, or else with the best that fits."""
    fitting = []
    for fit in (_fitted(kit, each) for each in parts):
        if fit.causes:
            continue
        if fit.reflection <= _FAIR_REFLECTION:
            return fit.kit
        fitting.append(fit)
    return min(fitting, key=lambda each: each.reflection).kit if fitting else None


def _fitted(kit: Kit, connector: BaseConnector) -> _ConnectorFit:
    kit, contact = replace(kit, connector=connector), connector.contact_length
    causes = list(body_misfits(connector, kit.stackup, kit.band[1]))
    if contact - kit.process.edge_clearance < _LEAST_OVERLAP:
        causes.append(f"its {contact / MM:g} mm contact hardly reaches past the copper's edge_clearance")
    if len(kit.stackup.planes) == 1:
        # No cut-out can make room for a wider pad.
        if connector.contact_width > kit.strip_width:
            causes.append(
                f"its {connector.contact_width / MM:.3g} mm contact is wider than the "
                f"{kit.strip_width / MM:.3g} mm strip"
            )
        causes += filter(None, [collision(kit)])
    if causes:
        return _ConnectorFit(kit, causes)
    launch, reflection = design_launch(kit)
    kit = replace(kit, launch=launch)
    return _ConnectorFit(kit, [*misfits(kit), *filter(None, [collision(kit)])], reflection)
