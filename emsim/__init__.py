"""Polygons and connectors to a 3D model, an openEMS run and S-parameters."""

from typing import TYPE_CHECKING

from striplab.core.exports import lazy_exports

if TYPE_CHECKING:
    from striplab.emsim.networks import Simulation
    from striplab.emsim.settings import Progress, Settings

__all__ = ["Progress", "Settings", "Simulation"]

__getattr__, __dir__ = lazy_exports(
    __name__, {".settings": ["Progress", "Settings"], ".networks": ["Simulation"]}
)
