"""Where runs are done, and doing them there, longest first, with reports of their progress."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import TypeVar

from striplab.emsim.openems.cost import Pace
from striplab.emsim.openems.program import solver_version
from striplab.emsim.openems.solver import Job, Run, run_job
from striplab.emsim.settings import Progress

Key = TypeVar("Key")
Report = Callable[[Progress], None]

_REPORT_SECONDS = 0.25


@dataclass(frozen=True)
class Pool:
    """``check`` is given a run's failure, or none, and raises if the pool itself is at fault.

    Only this machine's cores have a ``pace``.
    """

    submit: Callable[[Job], Future[Run]]
    size: int
    solver_version: str
    check: Callable[[BaseException | None], None] = lambda _: None
    pace: Pace | None = None

    def run_all(self, jobs: Sequence[Job], report: Report | None = None, reason: str = "") -> list[Run]:
        numbered = {number: job.for_solver(self.solver_version) for number, job in enumerate(jobs)}
        runs = dict(self.as_finished(numbered, report, reason))
        return [runs[number] for number in range(len(jobs))]

    def as_finished(
        self, jobs: Mapping[Key, Job], report: Report | None = None, reason: str = ""
    ) -> Iterator[tuple[Key, Run]]:
        report = report or (lambda _: None)
        costs = {key: job.cost for key, job in jobs.items()}
        total = sum(cost.seconds for cost in costs.values())
        largest = max(costs.values(), key=lambda cost: cost.cells)
        expected = max(total / self.size, *(cost.seconds for cost in costs.values()))
        expected *= self.pace.slowness if self.pace else 1.0
        report(Progress(len(jobs), 0, 0.0, expected, largest.cells, largest.bytes, reason))
        began, done = time.monotonic(), 0.0
        pending = {self.submit(jobs[key]): key for key in sorted(jobs, key=lambda key: -costs[key].seconds)}
        while pending:
            finished = wait(pending, _REPORT_SECONDS, FIRST_COMPLETED).done
            elapsed = time.monotonic() - began
            # A failure comes last, so that the runs that ended with it are kept.
            for future in sorted(finished, key=lambda future: _failure(future) is not None):
                failure = _failure(future)
                if failure:
                    self.check(failure)
                key = pending.pop(future)
                yield key, future.result()
                done += costs[key].seconds
                expected += (elapsed * total / done - expected) * min(1.0, 2 * done / total)
            if pending:
                self.check(None)
            left = max(expected - elapsed, 1.0) if pending else 0.0
            count, fraction = len(jobs) - len(pending), elapsed / (elapsed + left)
            report(Progress(len(jobs), count, fraction, left, largest.cells, largest.bytes, reason))


def _failure(future: Future[Run]) -> BaseException | None:
    return CancelledError() if future.cancelled() else future.exception()


@contextlib.contextmanager
def cores(count: int) -> Iterator[Pool]:
    """Each thread only waits for its own single-threaded openEMS process."""
    version, pace = solver_version(), Pace.of_this_machine()
    cancel, threads = threading.Event(), ThreadPoolExecutor(count)

    def timed(job: Job) -> Run:
        began = time.monotonic()
        run = run_job(job, cancel)
        pace.runs.append((time.monotonic() - began, job.cost.seconds))
        return run

    try:
        yield Pool(lambda job: threads.submit(timed, job), count, version, pace=pace)
    finally:
        cancel.set()
        threads.shutdown(cancel_futures=True)
        pace.save()
