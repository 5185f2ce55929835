"""The figures of docs/method/validation.md: simulations needed, and what a finer mesh says of the tuned kits.

Run ``python benchmarks/tuning.py [fr4-2012] [ro4350b] [launch]``. It needs openEMS and several minutes.
"""

import sys

from striplab.emsim.settings import Settings
from striplab.kits.file.reading import parse_kit
from striplab.workflows.assess import design_readings, extract_kit
from striplab.workflows.simulate import simulate
from striplab.workflows.tune.tuning import tune, tune_launch

DUTS = {"fr4-2012": ("R15", "R25", "R75", "R100"), "ro4350b": ("R30", "R70")}


def widths(name: str) -> None:
    """Tune at normal quality, then simulate the new file as ``verify --quality fine`` does."""
    tuning = tune(name, duts=DUTS[name]).document["tuning"]
    kit = parse_kit(tuning["kit"])
    fine = simulate(kit, settings=Settings("fine"), only=[*(line.name for line in kit.lines), *DUTS[name]])
    confirmed = design_readings(kit, extract_kit(kit, fine.networks))
    print(f"{name}, {kit.estimator}; failed checks at fine: {len(fine.failed_checks)}")
    for dut in tuning["duts"]:
        before, after, reading = dut["before"], dut["after"], confirmed[dut["name"]].value
        print(
            f"  {dut['name']}: {before['width_mm']:.3f} -> {after['width_mm']:.3f} mm, "
            f"{before['zl_ohm']:.2f} -> {after['zl_ohm']:.2f} ohm "
            f"({after['zl_ohm'] / dut['target_ohm'] - 1:+.2%}) in {len(dut['simulations'])} simulations; "
            f"fine {reading:.2f} ohm "
            f"({reading / dut['target_ohm'] - 1:+.2%}); strip {after['strip_ohm']:.1f} ohm"
        )


def launch() -> None:
    found = tune_launch("ro4350b").document["tuning"]["launch"]
    print(f"ro4350b launch, {len(found['simulations'])} launches simulated")
    for when in ("before", "after"):
        print(
            f"  {when}:",
            ", ".join(f"{key} {value:.4g}" for key, value in found[when].items() if key != "lines"),
        )


if __name__ == "__main__":
    for part in sys.argv[1:] or [*DUTS, "launch"]:
        launch() if part == "launch" else widths(part)
