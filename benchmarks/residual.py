"""The predicted residual error against what other simulated devices show.

    python benchmarks/residual.py [NAME ...]

The devices are five lines of other lengths, and a stepped line. The step's bare S-parameters come from a
kit whose launches are twice as far apart. It exits 1 if the worst line is over 3 dB from the prediction.
"""

import sys
from dataclasses import replace

import numpy as np

from striplab import Kit, Line, Settings
from striplab.emsim.networks import Simulation
from striplab.emsim.simulation import simulate_kits
from striplab.kits import plan_kit
from striplab.workflows.assess import simulate_and_extract
from striplab.workflows.requirements.evidence import Evidence

REQUESTS = {
    "fr4-1.6": ("fr4", ("1 GHz", "6 GHz"), {}),
    "fr4-0.8": ("fr4", ("0.5 GHz", "6 GHz"), {"overrides": {"height": "0.8 mm"}}),
    "ro4350b": ("ro4350b", ("2 GHz", "18 GHz"), {}),
}
SETTINGS = Settings()
# Beyond the thru, in wavelengths at the band's top.
OTHER_LINES = (0.15, 0.4, 0.8, 1.3, 1.8)


def worst_db(error: np.ndarray) -> float:
    return float(20 * np.log10(np.nanmax(error)))


def evidence_of(kit: Kit) -> tuple[Evidence, Simulation]:
    simulation, extraction = simulate_and_extract(kit, SETTINGS)
    return Evidence(kit, simulation.networks, extraction), simulation


def check(name: str) -> bool:
    board, band, options = REQUESTS[name]
    kit = plan_kit(board, band, name=name, impedances=75, **options).kit
    kit = replace(kit, duts=kit.duts[:1])
    evidence, simulation = evidence_of(kit)
    predicted = worst_db(evidence.residual_of(simulation))
    thru, wave = kit.lines[0].length, 2 * np.pi / float(kit.analyse(frequency=kit.band[1]).beta)
    others = [Line(f"other {each}", thru + each * wave) for each in OTHER_LINES]
    more = replace(kit, lines=(*kit.lines, *others))
    found = simulate_kits([more], replace(SETTINGS, assemble=False), only=[each.name for each in others])[0]
    grid = simulation.check_line.frequency
    shown = [
        worst_db(evidence.residual(found.networks[each.name].interpolate(grid), each.length))
        for each in others
    ]
    print(
        f"{name}: predicted {predicted:.1f} dB; other lines {', '.join(f'{each:.1f}' for each in shown)} dB"
    )

    apart = tuple(replace(line, length=line.length + thru) for line in kit.lines)
    far, _ = evidence_of(replace(kit, lines=apart, requirements=None))
    near, bare = (each.extraction.trl.networks[kit.duts[0].name] for each in (evidence, far))
    error = np.abs(near.s - bare.interpolate(grid).s).max(axis=(1, 2))[evidence.works]
    print(f"  a 75 ohm step: {worst_db(error):.1f} dB", flush=True)
    return abs(max(shown) - predicted) <= 3


if __name__ == "__main__":
    outcomes = [check(name) for name in sys.argv[1:] or REQUESTS]
    sys.exit(not all(outcomes))
