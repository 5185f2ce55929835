"""Finished runs on disk, keyed on all that affects them. Any number of programs may share a folder."""

import hashlib
import io
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from striplab.core.files import write_atomically
from striplab.emsim.openems.signals import Recording
from striplab.emsim.openems.solver import Job, Run

# Raise this when the rule that ends a run, or an entry's layout, changes.
_ENTRY_FORMAT = 3


@dataclass(frozen=True)
class Cache:
    folder: Path
    solver_version: str

    def key(self, job: Job) -> str:
        ending = (job.resolution.decay_db, job.resolution.settle, job.lowest_frequency, job.model.round_trip)
        described = repr((_ENTRY_FORMAT, self.solver_version, ending, job.model.ports, job.xml))
        return hashlib.sha256(described.encode()).hexdigest()

    def load(self, key: str) -> Run | None:
        """Return the entry, or nothing if it is missing or damaged."""
        try:
            with np.load(io.BytesIO(self._path(key).read_bytes()), allow_pickle=False) as entry:
                interval, lag, unsettled = map(float, entry["numbers"])
                recording = Recording(entry["samples"], interval, lag)
                return Run(
                    recording, unsettled, tuple(map(str, entry["complaints"])), entry["field"].tobytes()
                )
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None

    def store(self, key: str, run: Run) -> None:
        content = io.BytesIO()
        np.savez(
            content,
            samples=run.recording.samples,
            numbers=[run.recording.interval, run.recording.lag, run.unsettled],
            complaints=np.array(run.complaints, dtype=str),
            field=np.frombuffer(run.field, dtype=np.uint8),
        )
        write_atomically(self._path(key), content.getvalue())

    def _path(self, key: str) -> Path:
        return self.folder / f"{key}.npz"
