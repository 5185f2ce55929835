"""Plan kits and verify them unedited: python benchmarks/planned_kits.py"""

from striplab import verify
from striplab.kits import plan_kit

REQUESTS = (
    ("fr4", (0.5e9, 10e9), {}),
    ("fr4", (50e6, 6e9), {"load": True, "board": (0.16, 0.1), "impedances": ()}),
    ("ro4350b", (1e9, 20e9), {}),
    ("alumina", (2e9, 26e9), {"overrides": {"height": "0.254 mm"}}),
    ("alumina", (2e9, 26e9), {}),
)

if __name__ == "__main__":
    for board, band, options in REQUESTS:
        result = verify(plan_kit(board, band, **options).kit)
        worst = ", ".join(f"{each['name']} {each['worst']:.1f}" for each in result.document["requirements"])
        errors = ", ".join(f"{result[name].impedance / result[name].target - 1:+.1%}" for name in result)
        print(f"{board} to {band[1] / 1e9:g} GHz: passed {result.passed}; {worst}; ZL {errors}", flush=True)
