"""The trials' sensitivities against 3D finite differences, and 10,000 trials against one 3D standard.

Run as ``python benchmarks/tolerance.py [QUALITY]``. It exits 1 if a figure misses its limit.
"""

import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from striplab.core.arrays import Floats
from striplab.core.units import MM
from striplab.emsim.networks import Simulation
from striplab.emsim.settings import Settings
from striplab.emsim.simulation import simulate_kits
from striplab.kits import load_kit
from striplab.kits.model import Kit
from striplab.kits.tolerances import Tolerances
from striplab.workflows.assess import extract_kit
from striplab.workflows.tolerance.model import reader, readings
from striplab.workflows.tolerance.statistics import describe_trials
from striplab.workflows.tolerance.study import corner_kit

AGREEMENT = 0.1
# Half of each central difference: of the board's height for a width, and of er.
WIDTH_STEP, ER_STEP = 0.03, 0.05


def variants(kit: Kit) -> dict[str, tuple[float, list[Kit]]]:
    """Return each change's span, in mm or %, and the kits at its two ends."""
    names, step = [dut.name for dut in kit.duts], WIDTH_STEP * kit.substrate.height
    widths = [corner_kit(kit, {"width": sign * step}, names) for sign in (-1, 1)]
    nominal = corner_kit(kit, {}, names).strip_width
    return {
        "dut_width": (2 * step / MM, [replace(each, line_width=nominal) for each in widths]),
        "width": (2 * step / MM, widths),
        "er": (200 * ER_STEP, [corner_kit(kit, {"er": sign * ER_STEP}, names) for sign in (-1, 1)]),
    }


def on_one_mesh(kit: Kit, kits: list[Kit], settings: Settings, *, bare: bool = False) -> list[Simulation]:
    """Simulate on the nominal er's mesh. A new mesh would move a reading by more than er does."""
    only = [dut.name for dut in kit.duts] if bare else None
    return simulate_kits(kits, settings, only=only, meshed_like=[kit], bare=bare)


def strip_impedances(kit: Kit, bare: Simulation) -> Floats:
    chains = [each.a[np.abs(each.f - kit.design_frequency).argmin()] for each in bare.networks.values()]
    return np.array([np.sqrt(chain[0, 1] / chain[1, 0]).real for chain in chains])


def slopes(kit: Kit, settings: Settings) -> Iterator[tuple[str, float, float]]:
    """Yield a label, and the slope in 3D and in the trials, in % of the impedance for each mm or %."""
    nominal = corner_kit(kit, {}, [dut.name for dut in kit.duts])
    extraction = extract_kit(nominal, on_one_mesh(kit, [nominal], settings)[0].networks)
    centre = readings(kit, extraction)
    found, _ = describe_trials(
        nominal, reader(nominal, extraction, anchored=True), Tolerances(), 100, 0, anchored=True
    )
    for change, (span, ends) in variants(kit).items():
        low, high = (
            readings(kit, extract_kit(kit, each.networks)) for each in on_one_mesh(kit, ends, settings)
        )
        below, above = (strip_impedances(kit, each) for each in on_one_mesh(kit, ends, settings, bare=True))
        for row, dut in enumerate(found.duts):
            ours = next(each for each in dut.sensitivities if each.change == change)
            scale, label = 100 / centre[row], f"{dut.name} to {change}, %/{ours.per}"
            yield f"reading of {label}", scale * (high - low)[row] / span, scale * ours.reading_ohm
            if change != "width":
                yield f"true strip of {label}", 100 * np.log(above / below)[row] / span, 100 * ours.strip


def time_ratio(kit: Kit, settings: Settings) -> float:
    """Return the time of a whole study's 10,000 trials over that of the thru in 3D."""
    kit = replace(kit, shorts=())
    extraction = extract_kit(kit, simulate_kits([kit], settings)[0].networks)
    with tempfile.TemporaryDirectory() as empty:
        start = time.perf_counter()
        simulate_kits([kit], replace(settings, cache=empty), only=[kit.lines[0].name])
        middle = time.perf_counter()
    describe_trials(kit, reader(kit, extraction, anchored=True), Tolerances(), 10_000, 0, anchored=True)
    return (time.perf_counter() - middle) / (middle - start)


def main() -> int:
    settings, misses = Settings(sys.argv[1] if len(sys.argv) > 1 else "normal"), 0
    for kit in map(load_kit, ("fr4", "ro4350b")):
        print(f"{kit.name:44}{'3D':>9}{'trials':>9}{'apart':>8}")
        for label, simulated, ours in slopes(kit, settings):
            apart = abs(ours / simulated - 1)
            misses += apart > AGREEMENT
            print(f"{label:44}{simulated:9.4f}{ours:9.4f}{apart:8.1%}" + "  MISS" * int(apart > AGREEMENT))
        ratio = time_ratio(kit, settings)
        misses += ratio >= 1
        print(f"10,000 trials take {ratio:.2f} of one 3D standard's time\n")
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main())
