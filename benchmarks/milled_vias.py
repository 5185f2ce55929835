"""Milled kits as `striplab new` plans them, judged in 3D: python benchmarks/milled_vias.py [NUMBER ...]

The planner counts their vias by rule. This shows that those are enough. It takes about ten minutes.
"""

import sys

from striplab import verify
from striplab.kits import plan_kit
from striplab.workflows.design import design_sheet

# Each laminate, its height in millimetres, and the band in GHz.
KITS = (
    ("fr4", 1.6, (1, 6)),
    ("fr4", 0.8, (1, 6)),
    ("fr4", 1.6, (0.5, 3)),
    ("ro4003c", 1.524, (1, 7)),
    ("ro4003c", 0.813, (1, 7)),
    ("rt5880", 1.575, (1, 9)),
    ("rt5880", 0.787, (1, 9)),
    ("ro4350b", 0.508, (1, 6)),
)

if __name__ == "__main__":
    for name, height, (low, high) in [KITS[int(each)] for each in sys.argv[1:]] or KITS:
        # The DUTs have the same launches, so only the first two kits keep theirs.
        duts = None if (name, high) == ("fr4", 6) else ()
        kit = plan_kit(
            name, (low * 1e9, high * 1e9), overrides={"height": f"{height} mm"}, impedances=duts
        ).kit
        result = verify(kit)
        worst = ", ".join(f"{each['name']} {each['worst']:.1f}" for each in result.document["requirements"])
        print(
            f"{name} {height} mm, {low} to {high} GHz, {kit.connector.name}: {design_sheet(kit)['wires']} "
            f"wires, {kit.launch.vias} a side. It {'passes' if result.passed else 'FAILS'}: {worst}",
            flush=True,
        )
