"""One run of the openEMS program, watched until its port signals have settled."""

import functools
import re
import tempfile
import threading
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from striplab.core.arrays import Complexes
from striplab.core.errors import SolverError
from striplab.emsim.model import CHANNELS, Model
from striplab.emsim.openems.cost import Cost
from striplab.emsim.openems.export import model_xml
from striplab.emsim.openems.program import has_late_poles, running
from striplab.emsim.openems.signals import Recording, decay_db, port_waves, spectra
from striplab.emsim.settings import Resolution

_POLL_SECONDS = 0.02
# A run that has not settled after this many pulses and round trips is reported as such.
_PATIENCE = 15
_COMPLAINT = re.compile(r"warning|error", re.IGNORECASE)
_UNUSED = re.compile(r"Unused primitive.* property: (\w+)")
_HARMLESS = re.compile(r"Max\. number of timesteps|forced timestep|timestep seems to be very small")


@dataclass(frozen=True)
class Job:
    """A model and when to end it: after ``duration``, or else once it has settled.

    It holds no path, so it runs on any machine.
    """

    model: Model
    resolution: Resolution
    lowest_frequency: float
    threads: int = 1
    duration: float | None = None

    @property
    def longest_duration(self) -> float:
        return self.duration or _PATIENCE * (self.model.pulse_duration + self.model.round_trip)

    @property
    def cost(self) -> Cost:
        return (
            Cost(self.model.cells, self.model.steps(self.duration)) if self.duration else Cost.of(self.model)
        )

    def for_solver(self, version: str) -> "Job":
        model = self.model.with_late_poles(has_late_poles(version))
        return self if model is self.model else replace(self, model=model)

    @functools.cached_property
    def xml(self) -> str:
        return model_xml(self.model, self.longest_duration)


@dataclass(frozen=True)
class Run:
    """``unsettled`` is the last change in S; ``field`` is the field dump's HDF5 file, if one was asked."""

    recording: Recording
    unsettled: float
    complaints: tuple[str, ...]
    field: bytes = b""


class Cancelled(Exception):
    """The batch was stopped while this run was under way."""


def run_job(job: Job, cancel: threading.Event | None = None) -> Run:
    """Run openEMS in a scratch folder. The result does not depend on the machine's speed."""
    cancel = cancel or threading.Event()
    try:
        with tempfile.TemporaryDirectory(prefix="striplab-") as scratch:
            return _run_in(Path(scratch), job, cancel)
    except OSError as error:
        raise SolverError(f"openEMS could not be run in {tempfile.gettempdir()}: {error}") from None


def _run_in(folder: Path, job: Job, cancel: threading.Event) -> Run:
    (folder / "model.xml").write_text(job.xml)
    watch = _Watch(job)
    with running(folder, job.threads) as (process, log):
        while True:
            ended = process.poll() is not None
            if watch.has_settled(folder) or ended:
                break
            if cancel.wait(_POLL_SECONDS):
                raise Cancelled
        if job.model.field and not ended:
            # A clean end writes the field dump.
            (folder / "ABORT").touch()
            process.wait()
    hidden = {part.name for part in job.model.parts if part.may_be_hidden}
    log = [line for line in log if not hidden.intersection(_UNUSED.findall(line))]
    output = "".join(log)
    lost = re.findall(r"Unused primitive.*", output)
    if lost:
        raise SolverError(f"openEMS lost part of the model, so its result would be wrong: {lost[0]}")
    # A signal may end openEMS with code 0, so only the recording's length shows that it ran to the end.
    finished = watch.settled or (process.returncode == 0 and watch.reached_the_end(folder))
    if not finished or watch.run is None or (job.model.field and process.returncode):
        raise SolverError(
            f"openEMS stopped early with exit code {process.returncode}: {output.strip()[-400:]}"
        )
    complaints = [line.strip() for line in log if _COMPLAINT.search(line) and not _HARMLESS.search(line)]
    field = (folder / "field.h5").read_bytes() if job.model.field else b""
    return Run(watch.run.recording, watch.run.unsettled, tuple(dict.fromkeys(complaints)), field)


class _Watch:
    """Judges the probe files at fixed sample counts, so that a run always ends at the same one."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.frequency = np.linspace(job.lowest_frequency, job.model.top_frequency, 60)
        # It takes three judgements to end a run, and by the third every first echo has come back.
        self.checkpoint = job.model.pulse_duration * 1.5 + job.model.round_trip * 0.75
        self.previous: Complexes | None = None
        self.last_change = 1.0
        self.run: Run | None = None
        self.settled = False

    def has_settled(self, folder: Path) -> bool:
        model = self.job.model
        if self.job.duration or _last_time(folder, model) < self.checkpoint:
            return False
        recording = _read_probes(folder, model)
        while (
            not self.settled
            and (count := int(self.checkpoint / recording.interval)) <= recording.samples.shape[-1]
        ):
            self._judge(recording.first(count))
            self.checkpoint += max(model.pulse_duration / 3, model.round_trip / 4, self.checkpoint / 16)
        return self.settled

    def reached_the_end(self, folder: Path) -> bool:
        """Return whether a solver that has ended recorded its whole duration."""
        if _last_time(folder, self.job.model) < self.job.longest_duration / 2:
            return False
        recording = _read_probes(folder, self.job.model)
        if self.job.duration:
            self.run = Run(recording, 0.0, ())
        return recording.duration + 2 * recording.interval >= self.job.longest_duration

    def _judge(self, recording: Recording) -> None:
        model, resolution = self.job.model, self.job.resolution
        levels = np.abs(recording.samples)
        during_pulse = levels[..., : int(1.5 * model.pulse_duration / recording.interval)].max()
        if not during_pulse > 0 or not levels.max() < 10 * during_pulse:
            raise SolverError("the simulation is unstable or has no source: its port signals do not decay")
        incident, scattered = port_waves(model, spectra(model, recording, self.frequency), self.frequency)
        column = scattered / incident[model.driven]
        change = 1.0 if self.previous is None else float(np.abs(column - self.previous).max())
        # One small change can be luck; two in a row are not.
        unsettled = max(change, self.last_change / 2)
        self.previous, self.last_change, self.run = column, change, Run(recording, unsettled, ())
        self.settled = unsettled < resolution.settle and decay_db(model, recording) >= resolution.decay_db


def _complete_lines(path: Path) -> list[str]:
    lines = path.read_text().split("\n")[:-1] if path.exists() else []
    return [line for line in lines if not line.startswith("%")]


def _last_time(folder: Path, model: Model) -> float:
    lines = _complete_lines(folder / f"port1_{model.ports[0].probes[0].name}")
    return float(lines[-1].split()[0]) if lines else 0.0


def _read_probes(folder: Path, model: Model) -> Recording:
    tables = {
        (number, probe): np.loadtxt(_complete_lines(folder / f"port{number + 1}_{probe.name}"), ndmin=2)
        for number, port in enumerate(model.ports)
        for probe in port.probes
    }
    count = min(map(len, tables.values()))
    samples = np.zeros((len(model.ports), CHANNELS, count))
    for (number, probe), table in tables.items():
        samples[number, probe.channel] += table[:count, 1]
    voltage_times, current_times = (tables[0, model.ports[0].probes[index]][:, 0] for index in (0, -1))
    return Recording(
        samples, float(voltage_times[1] - voltage_times[0]), float(current_times[0] - voltage_times[0])
    )
