"""The openEMS program on this machine: where it is, which version it is, and how it is kept on a leash."""

import contextlib
import ctypes
import functools
import os
import re
import shutil
import subprocess
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from striplab.core.errors import SolverError

INSTALL_REMEDY = (
    "On Linux with apt, WSL included, run `striplab doctor --install`. Elsewhere follow "
    "https://docs.openems.de/install/index.html, then put openEMS on PATH or set STRIPLAB_OPENEMS to it."
)
# Where the project's instructions unpack its zip.
_WINDOWS_FOLDERS = ("C:/openEMS", "C:/opt/openEMS", "C:/Program Files/openEMS")
# From the Windows API: JOBOBJECTINFOCLASS, JOB_OBJECT_LIMIT_* and the process access rights.
_EXTENDED_LIMITS, _KILL_ON_JOB_CLOSE, _SET_QUOTA_AND_TERMINATE = 9, 0x2000, 0x0101


def private_folder() -> Path:
    """Return where ``doctor --install`` keeps a copy of openEMS."""
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "striplab" / "openems"


def find_openems() -> str:
    """Return the program. A private copy comes before PATH, since it was made for want of a sound one."""
    wanted = os.environ.get("STRIPLAB_OPENEMS")
    if wanted:
        places = [wanted]
    else:
        places = [str(private_folder() / "openEMS"), "openEMS"]
        if sys.platform == "win32":
            folders = filter(None, (os.environ.get("OPENEMS_INSTALL_PATH"), *_WINDOWS_FOLDERS))
            places += [str(Path(folder) / "openEMS.exe") for folder in folders]
    program = next(filter(None, map(shutil.which, places)), None)
    if program:
        return str(Path(program).absolute())
    raise SolverError(f"the solver {wanted or 'openEMS'} was not found. {INSTALL_REMEDY}")


def solver_version(program: str | None = None) -> str:
    """Return the versions that openEMS gives for itself and for CSXCAD."""
    program = program or find_openems()
    try:
        banner = subprocess.run(
            [program], capture_output=True, text=True, errors="replace", timeout=60, check=False
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise SolverError(f"{program} does not start: {error}. {INSTALL_REMEDY}") from None
    versions = re.findall(r"(openEMS|CSXCAD)\b.*?[Vv]ersion:? (\S+)", banner.stdout)
    if not versions:
        said = (banner.stderr or banner.stdout).strip()[-300:]
        raise SolverError(f"{program} does not answer as openEMS does: {said!r}. {INSTALL_REMEDY}")
    return ", ".join(" ".join(pair) for pair in versions)


def has_late_poles(version: str) -> bool:
    """Before 0.37, openEMS updates a Debye pole one step late. From then on it uses the trapezoidal rule."""
    found = re.search(r"openEMS v?(\d+)\.(\d+)(?:\.(\d+))?", version)
    return not found or tuple(int(number or 0) for number in found.groups()) < (0, 37, 0)


@contextlib.contextmanager
def running(folder: Path, threads: int) -> Iterator[tuple[subprocess.Popen[str], list[str]]]:
    """Start openEMS on a folder's model.xml and collect its output.

    Should we be killed, its next write to the pipe ends it. Windows has no such signal, so a job does that.
    """
    engine = (
        ["--engine=sse-compressed"] if threads == 1 else ["--engine=multithreaded", f"--numThreads={threads}"]
    )
    with subprocess.Popen(
        [find_openems(), "model.xml", *engine],
        cwd=folder,
        env={**os.environ, "LC_ALL": "C"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    ) as process:
        log: list[str] = []
        reader = threading.Thread(target=log.extend, args=(process.stdout,), daemon=True)
        reader.start()
        try:
            if sys.platform == "win32":
                end_with_us(_kernel32(), process.pid)
            yield process, log
        finally:
            process.kill()
            reader.join()


class _JobLimits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION, of which only the flags are set."""

    _fields_ = (
        ("times", ctypes.c_int64 * 2),
        ("flags", ctypes.c_uint32),
        ("working_set", ctypes.c_size_t * 2),
        ("processes", ctypes.c_uint32),
        ("affinity", ctypes.c_size_t),
        ("classes", ctypes.c_uint32 * 2),
        ("io", ctypes.c_uint64 * 6),
        ("memory", ctypes.c_size_t * 4),
    )


@functools.cache
def _kernel32() -> Any:
    kernel = getattr(ctypes, "WinDLL")("kernel32")  # noqa: B009
    kernel.CreateJobObjectW.restype = kernel.OpenProcess.restype = ctypes.c_void_p
    return kernel


@functools.cache
def _job_object(kernel: Any) -> ctypes.c_void_p:
    """Return a job that is never closed, so that Windows ends its processes when ours ends."""
    job, limits = ctypes.c_void_p(kernel.CreateJobObjectW(None, None)), _JobLimits(flags=_KILL_ON_JOB_CLOSE)
    if not kernel.SetInformationJobObject(job, _EXTENDED_LIMITS, ctypes.byref(limits), ctypes.sizeof(limits)):
        raise SolverError("Windows gave no job object, without which a solver could outlive striplab")
    return job


def end_with_us(kernel: Any, pid: int) -> None:
    """Put a Windows process into our job. That fails only for one that has ended already."""
    handle = ctypes.c_void_p(kernel.OpenProcess(_SET_QUOTA_AND_TERMINATE, False, pid))
    kernel.AssignProcessToJobObject(_job_object(kernel), handle)
    kernel.CloseHandle(handle)
