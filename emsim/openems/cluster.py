"""Solver runs on a Dask cluster. Jobs and runs travel as objects, so the workers share no files with us."""

import contextlib
import logging
from collections.abc import Iterator
from concurrent.futures import CancelledError
from typing import Any

from striplab.core.errors import SolverError, StriplabError
from striplab.core.identity import source_digest
from striplab.emsim.openems.pool import Pool
from striplab.emsim.openems.program import solver_version
from striplab.emsim.openems.solver import Job, Run, run_job
from striplab.emsim.selftest import check_before_first_use

_CONNECT_SECONDS = 15
# A batch queue may take this long to start the first worker.
_FIRST_WORKER_SECONDS = 1800
_RETRIES = 2
_OTHER_STRIPLAB = "has another striplab than this machine, or none; install the same one there"


@contextlib.contextmanager
def cluster(address: str) -> Iterator[Pool]:
    try:
        from distributed import Client
    except ImportError:
        raise SolverError("a scheduler needs Dask: pip install 'striplab[cluster]'") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SolverError(f"the Dask scheduler at {address} does not answer: {error}") from None

    def check(failure: BaseException | None) -> None:
        if client.status != "running" or isinstance(failure, CancelledError):
            raise SolverError(
                f"the Dask scheduler at {address} was lost. The finished runs are in the cache, so the "
                "same command goes on from there."
            ) from None
        if failure and not isinstance(failure, StriplabError):
            raise SolverError(f"the Dask cluster at {address} failed: {failure}") from None

    with _without_dasks_log(), client:
        try:
            version, slots = _meet_workers(client)
        except Exception as error:
            check(error)
            raise
        executor, digest = client.get_executor(pure=False, retries=_RETRIES), source_digest()
        yield Pool(lambda job: executor.submit(_run_on_worker, job, digest, version), slots, version, check)


@contextlib.contextmanager
def _without_dasks_log() -> Iterator[None]:
    """Dask logs a traceback for each failure that we go on to report."""
    log = logging.getLogger("distributed.client")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        log.setLevel(level)


def _meet_workers(client: Any) -> tuple[str, int]:
    """Return the workers' solver version, and how many runs they take at once."""
    client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
    for worker, digest in client.run(source_digest, on_error="return").items():
        if digest != source_digest():
            raise SolverError(f"the Dask worker at {worker} {_OTHER_STRIPLAB}")
    version = client.submit(solver_version, pure=False, retries=_RETRIES).result()
    return version, max(1, sum(client.nthreads().values()))


def _run_on_worker(job: Job, digest: str, version: str) -> Run:
    """A worker may have joined since the others were met."""
    if source_digest() != digest:
        raise SolverError(f"a Dask worker {_OTHER_STRIPLAB}")
    own = solver_version()
    if own != version:
        raise SolverError(f"the workers' solvers differ: {version} and {own}")
    check_before_first_use(lambda jobs: [run_job(each.for_solver(version)) for each in jobs])
    return run_job(job)
