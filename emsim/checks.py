"""The checks made on every simulated standard. A failed one is never a pass."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from striplab.core.arrays import Complexes, Floats
from striplab.emsim.openems.signals import decay_db, line_impedance
from striplab.emsim.openems.solver import Job, Run

_GAIN_ALLOWED = 0.005
_COAX_ERROR_ALLOWED = 0.02
# On 1.6 mm FR-4 a misfit of 0.022 came with long lines 0.39 dB off in S21, so this stands for 0.1 dB.
MISFIT_ALLOWED = 0.006


@dataclass(frozen=True)
class Check:
    standard: str
    name: str
    passed: bool
    value: float
    detail: str


def run_checks(standard: str, jobs: Sequence[Job], runs: Sequence[Run], s: Complexes) -> list[Check]:
    resolution = jobs[0].resolution
    decay = min(decay_db(job.model, run.recording) for job, run in zip(jobs, runs, strict=True))
    unsettled = max(run.unsettled for run in runs)
    growth = max(_late_growth(job, run) for job, run in zip(jobs, runs, strict=True))
    rows = [
        ("decayed", decay >= resolution.decay_db, decay,
         f"port signals are {decay:.0f} dB down (at least {resolution.decay_db:g})"),
        ("settled", unsettled < resolution.settle, unsettled,
         f"S moved by {unsettled:.1e} as the run ended (under {resolution.settle:g})"),
        ("stable", growth < 1, growth, f"late signals are {growth:.1e} of those before them (under 1)"),
    ]  # fmt: skip
    return _checks(standard, rows, runs, s)


def assembly_checks(
    standard: str,
    runs: Sequence[Run],
    s: Complexes,
    misfit: float,
    witness: str,
    allowed: float,
) -> list[Check]:
    """``misfit`` is how far a ``witness``, assembled in the same way, lies from its whole simulation."""
    detail = f"{witness}, assembled likewise, is {misfit:.4f} off its own S (at most {allowed:.2g})"
    return _checks(standard, [("assembled", misfit <= allowed, misfit, detail)], runs, s)


def _checks(
    standard: str, own: Sequence[tuple[str, bool, float, str]], runs: Sequence[Run], s: Complexes
) -> list[Check]:
    gain = float(np.linalg.norm(s, 2, axis=(1, 2)).max())
    complaints = [complaint for run in runs for complaint in run.complaints]
    rows = [
        *own,
        ("passive", gain <= 1 + _GAIN_ALLOWED, gain,
         f"largest gain is {gain:.4f} (at most {1 + _GAIN_ALLOWED})"),
        ("complete", not complaints, len(complaints),
         complaints[0] if complaints else "no lost primitive and no solver warning"),
    ]  # fmt: skip
    return [Check(standard, name, bool(passed), float(value), detail) for name, passed, value, detail in rows]


def coax_check(standard: str, job: Job, channels: Complexes, frequency: Floats) -> Check:
    nominal, meshed = job.model.ports[0].impedance, line_impedance(job.model, channels, frequency)
    detail = f"the meshed coax has {meshed:.2f} Ω (within {_COAX_ERROR_ALLOWED:.0%} of {nominal:.2f})"
    return Check(standard, "coax", abs(meshed / nominal - 1) <= _COAX_ERROR_ALLOWED, meshed, detail)


def _late_growth(job: Job, run: Run) -> float:
    """Return the peak of the last third of the ringing over that of the first two."""
    levels = np.abs(run.recording.samples[:, 1]).max(axis=0)
    ringing = levels[int(job.model.pulse_duration / run.recording.interval) :]
    split = 2 * len(ringing) // 3
    return float(ringing[split:].max() / ringing[:split].max())
