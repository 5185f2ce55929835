"""What assembling the long lines saves and changes: python benchmarks/long_lines.py [MM] [QUALITY] [whole]

Plans FR-4 kits of that height up to 12 GHz, and simulates each with no cache. The reference simulates every
line, with the same symmetry walls; at 0.21 mm and normal quality that takes a few minutes. The last word
adds a run with ``--whole``, which takes half an hour.
"""

import sys
import tempfile
import time

import numpy as np

import striplab
from striplab.emsim import Simulation
from striplab.kits import Kit, plan_kit
from striplab.workflows.assess import extract_kit


def timed(kit: Kit, quality: str, **options: bool) -> tuple[float, Simulation]:
    with tempfile.TemporaryDirectory() as cache:
        start = time.perf_counter()
        simulation = striplab.simulate(kit, settings=striplab.Settings(quality, cache=cache, **options))
        seconds = time.perf_counter() - start
    assembled = ", ".join(simulation.assembled) or "none"
    print(f"From {kit.band[0] / 1e9:g} GHz: {seconds:.0f} s; assembled: {assembled}", flush=True)
    return seconds, simulation


def print_agreement(kit: Kit, ours: Simulation, reference: Simulation) -> None:
    apart = (np.abs(ours.networks[name].s - reference.networks[name].s).max() for name in ours.assembled)
    print(f"S differs by at most {max(apart, default=0):.4f}")
    first, second = (extract_kit(kit, each.networks) for each in (ours, reference))
    at = first.nearest_point(kit.design_frequency)
    pairs = {"eps_eff": (first.line.eps_eff, second.line.eps_eff, first.line.reliable & second.line.reliable)}
    for one, other in zip(first.duts, second.duts, strict=True):
        a, b = one.impedances[kit.estimator], other.impedances[kit.estimator]
        pairs[f"ZL of {one.name}"] = (a.zl, b.zl, a.reliable & b.reliable)
    print("Difference at the design frequency; and the median and the worst where reliable")
    for name, (value, known, reliable) in pairs.items():
        error = np.abs(value.real / known.real - 1)
        worst = int(np.where(reliable, error, 0).argmax())
        print(
            f"  {name:14} {error[at]:.3%}; {np.median(error[reliable]):.3%}, "
            f"{error[worst]:.3%} at {first.frequency[worst] / 1e9:.1f} GHz"
        )


def main(height: str = "0.21", quality: str = "normal", whole: str = "") -> None:
    narrow, wide = (
        plan_kit("fr4", (low, 12e9), overrides={"height": f"{height} mm"}, process="etch").kit
        for low in (1.5e9, 0.1e9)
    )
    striplab.doctor()
    narrow_seconds, _ = timed(narrow, quality)
    seconds, ours = timed(wide, quality)
    reference_seconds, reference = timed(wide, quality, assemble=False)
    print(f"The wide band takes {seconds / narrow_seconds:.2f} times as long as the narrow one")
    print(f"Simulating every line takes {reference_seconds / seconds:.1f} times as long as assembling")
    print_agreement(wide, ours, reference)
    if whole:
        whole_seconds, reference = timed(wide, quality, whole=True)
        print(f"--whole takes {whole_seconds / seconds:.1f} times as long as assembling")
        print_agreement(wide, ours, reference)


if __name__ == "__main__":
    main(*sys.argv[1:])
