"""Runs the jobs that the cache lacks, on this machine's cores or on a Dask cluster."""

from collections.abc import Sequence
from dataclasses import dataclass

from striplab.emsim.openems.cache import Cache
from striplab.emsim.openems.cluster import cluster
from striplab.emsim.openems.pool import cores
from striplab.emsim.openems.solver import Job, Run
from striplab.emsim.selftest import check_before_first_use
from striplab.emsim.settings import Settings

_FIRST_USE = "This openEMS is new here, so it is first checked against known values"


@dataclass(frozen=True)
class Batch:
    """``runs`` are in the jobs' order; ``started`` of them were not in the cache."""

    runs: tuple[Run, ...]
    started: int
    solver_version: str


def run_batch(jobs: Sequence[Job], settings: Settings, reason: str = "") -> Batch:
    """Return every job's run. Each is cached as it ends, so a stopped batch resumes.

    ``reason`` is for the progress reports of a batch that its user would not expect.
    """
    with cluster(settings.scheduler) if settings.scheduler else cores(settings.local_jobs) as pool:
        cache = Cache(settings.cache_folder(), pool.solver_version)
        jobs = [job.for_solver(pool.solver_version) for job in jobs]
        keys = [cache.key(job) for job in jobs]
        runs = {key: run for key in keys if (run := cache.load(key))}
        missing = {key: job for key, job in zip(keys, jobs, strict=True) if key not in runs}
        if missing:
            if not settings.scheduler:
                check_before_first_use(lambda tests: pool.run_all(tests, settings.progress, _FIRST_USE))
            for key, run in pool.as_finished(missing, settings.progress, reason):
                cache.store(key, run)
                runs[key] = run
    return Batch(tuple(runs[key] for key in keys), len(missing), pool.solver_version)
