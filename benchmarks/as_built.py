"""What is said of built kits, against real ones and against other trials.

    python benchmarks/as_built.py [FOLDER]

FOLDER is that of the public measurements. The kits that are planned for an accuracy are simulated in 3D.
"""

import sys
from pathlib import Path

import numpy as np

from striplab import InputError, LineFile, Settings, extract_files, plan_for_accuracy, tolerance, verify

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from calibration_support import left_out_lines, own_impedance_trial

GHZ = np.array([1, 2, 3, 5, 10])


def real_residual(folder: Path) -> None:
    lines = left_out_lines(folder / "fr4-sma-raw")
    errors = [np.interp(1e9 * GHZ, each.frequency, each.error.max(axis=(1, 2))) for each in lines]
    result = verify(Path(__file__).with_name("fr4-sma-raw.toml"), settings=Settings(solver="circuit"))
    found = result.document["as_built"]
    print(f"At {GHZ} GHz the left-out lines show {(20 * np.log10(np.median(errors, axis=0))).round(1)} dB,")
    print(
        f"and the kit file predicts {np.interp(GHZ, found['at_ghz'], found['median_curve_db']).round(1)} dB."
    )


def real_impedances(folder: Path) -> None:
    for name, stem in (("fr4-milled-pair", "MSL"), ("fr4-milled-cpwg", "CPWG")):
        lines = [LineFile(folder / name / f"{stem}{mm}.s2p", mm * 1e-3) for mm in (100, 200)]
        print(name, extract_files(lines).document["line"]["measured_z0"])


def synthetic_impedances(seeds: range) -> None:
    errors, intervals = np.array([each for seed in seeds if (each := own_impedance_trial(seed))]).T
    print(
        f"Of {len(seeds)} kits {errors.size} show their impedance. The interval holds it in "
        f"{np.mean(np.abs(errors) <= intervals):.1%}, is under 1 Ω in {np.mean(intervals < 1):.1%}, and is "
        f"{np.median(intervals):.2f} Ω in the median."
    )


def planned(accuracy: float) -> None:
    try:
        kit = plan_for_accuracy("jlc-2-1.6", (1e9, 6e9), accuracy, impedances=()).kit
    except InputError as error:
        print(f"{accuracy} dB: {error}")
        return
    study = tolerance(kit, seed=1)
    lengths = [round(1e3 * line.length, 1) for line in kit.lines]
    print(
        f"{accuracy} dB: lines of {lengths} mm and {kit.connector.name}. In 3D, with another seed, 90 % "
        f"stay under {study.document['as_built']['p90_db']:.1f} dB. Passed: {study.passed}."
    )


if __name__ == "__main__":
    for measured in map(Path, sys.argv[1:]):
        real_residual(measured)
        real_impedances(measured)
    # Other seeds than the test's.
    synthetic_impedances(range(10_000, 11_000))
    for level in (-18.5, -20, -30):
        planned(level)
