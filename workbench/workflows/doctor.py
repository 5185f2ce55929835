"""Whether this machine can simulate: the function behind ``striplab doctor``."""

import importlib.util
import os
from collections.abc import Callable
from dataclasses import dataclass

from striplab.core.errors import SolverError
from striplab.emsim.openems.install import install_package, install_private_copy
from striplab.emsim.openems.pool import cores
from striplab.emsim.openems.program import find_openems, solver_version
from striplab.emsim.selftest import self_test
from striplab.emsim.settings import DEFAULT_SETTINGS


@dataclass(frozen=True)
class Finding:
    """A part that is not ``required`` may be missing."""

    name: str
    ok: bool
    detail: str
    required: bool = True


def doctor(*, install: bool = False, say: Callable[[str], None] = print) -> list[Finding]:
    """Find openEMS, and check its impedance, phase and loss against known values.

    With ``install``, a missing or unsound openEMS is replaced on a Linux with apt: by the system's package,
    or else by a private copy of Debian 12's. ``say`` is told of each step of that.

    >>> doctor()[0].name
    'openEMS'
    """
    findings = _solver_findings()
    if install and not findings[-1].ok:
        findings = _install(findings, say)
    has_dask = importlib.util.find_spec("distributed") is not None
    remedy = "needed only for --scheduler: pip install 'striplab[cluster]'"
    return [*findings, Finding("dask", has_dask, "installed" if has_dask else remedy, required=False)]


def _solver_findings() -> list[Finding]:
    try:
        solver = Finding("openEMS", True, f"{find_openems()} ({solver_version()})")
    except SolverError as error:
        return [Finding("openEMS", False, str(error))]
    try:
        with cores(DEFAULT_SETTINGS.local_jobs) as pool:
            return [solver, Finding("self-test", True, self_test(pool.run_all))]
    except SolverError as error:
        return [solver, Finding("self-test", False, str(error))]


def _install(findings: list[Finding], say: Callable[[str], None]) -> list[Finding]:
    chosen = os.environ.get("STRIPLAB_OPENEMS")
    if chosen:
        detail = f"STRIPLAB_OPENEMS names {chosen}, so no other solver would be used. Unset it first."
        return [*findings, Finding("install", False, detail)]
    try:
        # A solver that is there but unsound could hide the system's package, or be it.
        if not findings[0].ok and install_package(say) and (findings := _solver_findings())[-1].ok:
            return findings
        install_private_copy(say)
    except SolverError as error:
        return [*findings, Finding("install", False, str(error))]
    return _solver_findings()
