"""How often a faulty standard leaves a device confidently wrong, and how often the intervals hold.

    python benchmarks/faulty_standards.py [FOLDER]

FOLDER is that of the public measurements. It exits 1 if 1 % of faulty kits or more are confidently wrong, or
if 2 % of sound kits or more raise an alarm.
"""

import sys
from collections import Counter
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from calibration_support import FAULTS, left_out_lines, trial


def with_faults(seeds: range) -> float:
    counts: dict[str, Counter[str]] = {fault: Counter() for fault in FAULTS}
    for seed in seeds:
        fault = FAULTS[seed // 2 % len(FAULTS)]
        found = trial(seed, fault)
        counts[fault].update(
            kits=1,
            wrong=found.is_confidently_wrong,
            alarmed=bool(found.alarms),
            nothing_reliable=not found.error.size,
        )
    for fault, count in counts.items():
        print(f"{fault}: {', '.join(f'{name} {number}' for name, number in count.items())}")
    return sum(count["wrong"] for count in counts.values()) / len(seeds)


def without_faults(seeds: range) -> float:
    trials = [trial(seed) for seed in seeds]
    held = np.concatenate([each.error <= each.radius for each in trials])
    print(f"In sound kits the intervals hold {held.mean():.1%} of the values.")
    return float(np.mean([bool(each.alarms) for each in trials]))


def real_kit(folder: Path) -> None:
    lines = left_out_lines(folder)
    held = np.concatenate([(each.error <= each.radius) for each in lines])
    print(
        f"Real lines left out: {held.all(axis=(1, 2)).mean():.1%} of the points hold in all four parameters, "
        f"and {held.mean():.1%} of the values. Alarms: {sum(len(each.alarms) for each in lines)}."
    )


if __name__ == "__main__":
    for measured in sys.argv[1:]:
        real_kit(Path(measured, "fr4-sma-raw"))
    # Other seeds than the test's.
    wrong, alarmed = with_faults(range(30_000, 32_800)), without_faults(range(20_000, 20_500))
    print(f"Confidently wrong: {wrong:.2%}. False alarms: {alarmed:.2%}.")
    sys.exit(not (wrong < 0.01 and alarmed < 0.02))
