import gc
import json
import os
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

import pytest

from striplab.cli.main import run
from striplab.core.errors import SolverError
from striplab.emsim.openems.program import find_openems

# The tests run on every core already, and numpy's threads would only wait for each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# As the command line does.
gc.set_threshold(50_000)


def has_openems():
    try:
        return bool(find_openems())
    except SolverError:
        return False


def has_bindings(module):
    command = ["/usr/bin/python3", "-I", "-c", f"import {module}"]
    return shutil.which(command[0]) and not subprocess.run(command, capture_output=True).returncode


def pytest_runtest_setup(item):
    programs = [mark.args[0] for mark in item.iter_markers("program")]
    programs += ["openEMS" for _ in item.iter_markers("openems")]
    finders = {
        "openEMS": has_openems,
        "python3-openems": lambda: has_bindings("openEMS"),
        "kicad": lambda: has_bindings("pcbnew"),
    }
    for program in programs:
        if not (finders[program]() if program in finders else shutil.which(program)):
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed")
    if item.get_closest_marker("measured") and not os.environ.get("STRIPLAB_MEASURED_DATA"):
        pytest.skip("STRIPLAB_MEASURED_DATA is not set")


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    """One solver cache for the whole run, apart from the user's."""
    run_folder = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        run_folder = run_folder.parent
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("STRIPLAB_CACHE", str(run_folder / "cache"))
        yield


@pytest.fixture(scope="session")
def measured():
    return Path(os.environ["STRIPLAB_MEASURED_DATA"])


@pytest.fixture(scope="session")
def public_boards():
    if not os.environ.get("STRIPLAB_BOARD_DATA"):
        pytest.skip("STRIPLAB_BOARD_DATA is not set")
    return Path(os.environ["STRIPLAB_BOARD_DATA"])


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command line in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        code = run([str(argument) for argument in arguments])
        return Outcome(code, *capsys.readouterr())

    return call
