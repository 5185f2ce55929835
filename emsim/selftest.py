"""Whether this openEMS gives known answers. A build that ignores a material's μ or poles runs without a word.

Three bare strips go through the mesh, the materials and the probes that a kit does, and are set against
the closed forms. Their edges lie inside a cell, so their impedance is right only if μ is heeded.
"""

import functools
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from striplab.core.cache import machine_note, write_machine_note
from striplab.core.errors import SolverError
from striplab.core.units import GHZ, MM
from striplab.emsim.openems.program import find_openems, solver_version
from striplab.emsim.openems.solver import Job, Run
from striplab.emsim.plan import StandardPlan, affordable_mesh, plan_runs
from striplab.emsim.resonators import Resonators
from striplab.emsim.settings import Settings
from striplab.kits.file.reading import parse_kit
from striplab.kits.model import Kit

RunAll = Callable[[Sequence[Job]], Sequence[Run]]

# Raise this when the test changes, so that every solver takes it again.
_EDITION = 2
_FREQUENCY = np.array([1.5 * GHZ])
_DRAFT = Settings("draft")
_KIT = """
format = 1
name = "self-test"
design_frequency = "1.5 GHz"
band = ["1 GHz", "5 GHz"]
coupon_width = "24 mm"
line = [{{name = "strip", length = "20 mm", width = "{width} mm"}}, {{name = "other", length = "30 mm"}}]
process = {{method = "etch"}}
substrate = {{er = 4.3, height = "1.6 mm", copper = "70 um", {losses}}}
"""
# Each board loses in one way, so that no loss hides another. Rough copper is another material to openEMS.
_LOSSES = {
    "board": "tand = 0.04",
    "copper": "tand = 0, conductivity = 1e6",
    "rough copper": 'tand = 0, conductivity = 1e6, roughness = "10 um"',
}
# In millimetres. Its edge lies three quarters of a cell beyond a line.
_WIDTH = 1.05
# Over twice what a sound solver's draft mesh is off, and under half of what each known fault does.
_IMPEDANCE_ERROR, _PHASE_ERROR, _LOSS_ERROR = 0.015, 0.01, 0.2

_first_use = threading.Lock()
_passed: set[str] = set()


@dataclass(frozen=True)
class Deviation:
    """The share by which a simulated value is off the closed form's."""

    quantity: str
    share: float
    limit: float

    @property
    def passed(self) -> bool:
        return abs(self.share) <= self.limit

    def __str__(self) -> str:
        return f"{self.quantity} {self.share:+.1%}" + ("" if self.passed else f" (limit {self.limit:.1%})")


def self_test(run_all: RunAll) -> str:
    """Return how far the solver is from the closed forms, or raise ``SolverError`` if that is too far."""
    program, identity = find_openems(), _identity()
    boards, resonators = _plans()
    jobs = [*(job for _, plan in boards.values() for job in plan.jobs.values()), *resonators.jobs]
    try:
        runs = iter(run_all(jobs))
        deviations = [each for name, board in boards.items() for each in _strip(name, *board, runs)]
        deviations.append(_resonator(boards["copper"][0], resonators, list(runs)))
        failed = [each for each in deviations if not each.passed]
        if failed:
            raise SolverError(f"it is off the known values in {', '.join(map(str, failed))}")
    except SolverError as error:
        _remember(identity, passed=False)
        raise SolverError(
            f"{program} failed its self-test: {error}. Use another build: on Linux with apt, "
            "`striplab doctor --install` gets one."
        ) from None
    _remember(identity, passed=True)
    return f"off the closed forms by: {', '.join(map(str, deviations))}"


def check_before_first_use(run_all: RunAll) -> None:
    """Raise ``SolverError`` unless this solver has passed on this machine, or passes now."""
    with _first_use:
        identity = _identity()
        if identity not in _passed and machine_note(identity) != "passed":
            self_test(run_all)


def _remember(identity: str, *, passed: bool) -> None:
    """Memory serves where the cache folder cannot be written."""
    (_passed.add if passed else _passed.discard)(identity)
    write_machine_note(identity, "passed" if passed else "failed")


def _identity() -> str:
    """Two builds may give one version, so the file counts too."""
    program = Path(find_openems()).resolve()
    file = program.stat()
    return f"self-test {_EDITION} of {solver_version()} at {program}, {file.st_size}, {file.st_mtime_ns}"


@functools.cache
def _plans() -> tuple[dict[str, tuple[Kit, StandardPlan]], Resonators]:
    kits = {name: parse_kit(_KIT.format(width=_WIDTH, losses=each), name) for name, each in _LOSSES.items()}
    boards = {name: (kit, plan_runs(kit, _DRAFT, only=["strip"], bare=True)[0]) for name, kit in kits.items()}
    mesh, (coupon,) = affordable_mesh(kits["copper"], _DRAFT, ["strip"])
    return boards, Resonators.of(kits["copper"], mesh, coupon.width, _WIDTH, _DRAFT.resolution)


def _strip(name: str, kit: Kit, plan: StandardPlan, runs: Iterator[Run]) -> list[Deviation]:
    s, checks = plan.scattering([next(runs) for _ in plan.jobs], np.linspace(_FREQUENCY[0], kit.band[1], 20))
    failed = [check for check in checks if not check.passed]
    if failed:
        raise SolverError(failed[0].detail)
    even, odd = (50 * (1 + each) / (1 - each) for each in (s[0, 0, 0] + s[0, 1, 0], s[0, 0, 0] - s[0, 1, 0]))
    z0 = np.sqrt(even * odd)
    gamma, known = 2 * np.arctanh(odd / z0) / kit.lines[0].length, kit.analyse(_WIDTH * MM)
    line = [
        Deviation("impedance", float(z0.real / known.z0 - 1), _IMPEDANCE_ERROR),
        Deviation("phase", float(gamma.imag / known.gamma.imag - 1), _PHASE_ERROR),
    ]
    loss = Deviation(f"the {name}'s loss", float(gamma.real / known.alpha - 1), _LOSS_ERROR)
    return [*line, loss] if name == "board" else [loss]


def _resonator(kit: Kit, resonators: Resonators, runs: Sequence[Run]) -> Deviation:
    """Long lines rest on how a version treats lossy sheets beside a wall."""
    found = resonators.line(runs, _FREQUENCY)
    share = found.gamma[0].real / MM / kit.analyse(_WIDTH * MM).alpha - 1 if found else np.nan
    return Deviation("a resonator's loss", float(share), _LOSS_ERROR)
