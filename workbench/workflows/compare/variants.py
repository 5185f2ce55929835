"""The simulations between a kit's design and its measurement, each one change from the last."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from striplab.core.arrays import Floats
from striplab.emsim.networks import Simulation
from striplab.emsim.settings import Settings
from striplab.emsim.simulation import simulate_kits
from striplab.extraction.outputs import Extraction, SubstrateFit
from striplab.extraction.substrate import fit_substrate, strip_ratios
from striplab.kits.file.editing import as_designed, as_drawn
from striplab.kits.model import Kit
from striplab.synthesis.stackup import Board
from striplab.workflows.assess import extract_kit, unusable_standards


@dataclass(frozen=True)
class Variant:
    """The kit after one change, simulated and extracted. Nothing is read from the ``untrusted`` standards."""

    kit: Kit
    simulation: Simulation
    extraction: Extraction
    untrusted: set[str]


def fit_material(kit: Kit, extraction: Extraction) -> SubstrateFit | None:
    """Return the substrate on which the lines, as built, have the extracted γ, if any γ is reliable."""
    line = extraction.line
    if not line.reliable.any():
        return None
    width = _effective_width(kit, [each.name for each in extraction.standards if each.kind == "line"])
    ratios = strip_ratios(extraction.frequency, line.z0, extraction.duts)
    measured = extraction.own_impedance.measured
    return fit_substrate(
        extraction.frequency, line.gamma, line.reliable, kit.line_type, width, ratios, measured
    )


def _effective_width(kit: Kit, lines: Collection[str]) -> float:
    """Return the one width whose γ lines of slightly different widths give.

    γ is the slope of γ·l against l, and is nearly linear in the width.
    """
    widths, lengths = np.array([(x.width, x.length) for x in kit.standards if x.name in lines]).T
    slope = np.polyfit(lengths, widths * lengths, 1)[0]
    return float(np.clip(slope, widths.min() / 2, 2 * widths.max()))


def fitted_board(kit: Kit, fit: SubstrateFit) -> Board:
    """Return the kit's board with the fitted values, stated at the frequency of the kit's own."""
    eps = complex(fit.substrate.permittivity(kit.stackup.dielectric.measured_at))
    # Rounded as a user would type them, so that the solver's cache knows the same board again.
    board = kit.substrate.varied(er=max(1.0, round(eps.real, 3)), tand=abs(round(eps.imag / eps.real, 5)))
    board = board.varied(roughness=fit.substrate.roughness) if "roughness" in fit.told else board
    board = board.varied(height=fit.substrate.height) if "height" in fit.told else board
    return board.stackup.varied(over_etch=fit.line.stackup.over_etch) if "over_etch" in fit.told else board


def simulate_variants(
    kit: Kit, board: Board | None, settings: Settings, only: Collection[str], measured: Extraction
) -> dict[str, Variant]:
    """Return the kit as designed (``simulation``), ``as_built``, and as built on ``board`` (``fitted``).

    Each is extracted over the measured band, on which the step-corrected fit depends. If the measured DUTs
    were read against the lines' own impedance, each variant's are read against that of its own lines.
    """
    variants = {"simulation": as_designed(kit), "as_built": kit}
    if board:
        variants["fitted"] = replace(as_drawn(kit), substrate=board)
    kits = list(dict.fromkeys(variants.values()))
    simulations = simulate_kits(kits, settings, only=only, meshed_like=[as_designed(kit), kit])
    runs, measured_z0 = dict(zip(kits, simulations, strict=True)), float(measured.line.z0[0])

    def lines_z0(key: str, variant: Kit) -> float:
        if measured_z0 == kit.impedance or key == "fitted":
            return measured_z0
        return float(variant.analyse(_effective_width(variant, [line.name for line in kit.lines])).z0)

    wanted = {key: (variant, lines_z0(key, variant)) for key, variant in variants.items()}
    found = {
        (each, z0): _variant(each, runs[each], measured.frequency, z0) for each, z0 in set(wanted.values())
    }
    return {key: found[each] for key, each in wanted.items()}


def _variant(kit: Kit, simulation: Simulation, frequency: Floats, z0: float) -> Variant:
    grid = simulation.networks[kit.lines[0].name].f
    # One point more at each end, so that the measured band is covered.
    start, stop = np.searchsorted(grid, frequency[[0, -1]])
    kept = slice(max(start - 1, 0), stop + 1)
    extraction = extract_kit(
        kit, {name: network[kept] for name, network in simulation.networks.items()}, z0=z0
    )
    return Variant(kit, simulation, extraction, unusable_standards(kit, simulation))
