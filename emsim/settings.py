"""How to simulate, apart from what: the quality, the solver and where it runs."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from striplab.core.cache import default_cache_folder
from striplab.core.errors import InputError

SOLVERS = ("openems", "circuit")


@dataclass(frozen=True)
class Resolution:
    """``density`` divides every cell size. A run ends once its port signals are ``decay_db`` down and
    S, with the tail extrapolated, moves by less than ``settle``."""

    name: str
    density: float
    decay_db: float
    settle: float

    def refined(self) -> "Resolution":
        """Return the next level: the next named one, or beyond those half as many cells again."""
        finer = [level for level in _LEVELS.values() if level.density > self.density]
        density = 1.5 * self.density
        return (
            finer[0] if finer else replace(self, name=f"fine x{density / _FINE.density:.3g}", density=density)
        )


_FINE = Resolution("fine", 1.5, 40.0, 5e-4)
_LEVELS = {
    "draft": Resolution("draft", 0.6, 30.0, 3e-3),
    "normal": Resolution("normal", 1.0, 35.0, 1e-3),
    "fine": _FINE,
}


def resolution(quality: str | Resolution) -> Resolution:
    if isinstance(quality, Resolution):
        return quality
    if quality not in _LEVELS:
        raise InputError(f"quality {quality!r} is not one of {', '.join(_LEVELS)}")
    return _LEVELS[quality]


@dataclass(frozen=True)
class Progress:
    """A batch of solver runs. The first report, before any starts, is the estimate.

    ``reason`` says why a batch follows that the first estimate did not hold.
    """

    runs: int
    finished: int
    fraction: float
    seconds_left: float
    most_cells: int
    most_bytes: float
    reason: str = ""


@dataclass(frozen=True)
class Settings:
    """``jobs`` defaults to one solver a core and ``cache`` to the user's cache folder.

    ``scheduler`` is a Dask scheduler's address. ``solver="circuit"`` is the closed-form fixture, with no
    3D simulation. As checks, ``assemble=False`` simulates every standard with its own launches, and
    ``whole`` also leaves out the symmetry walls.
    """

    quality: str | Resolution = "normal"
    jobs: int | None = None
    cache: Path | str | None = None
    scheduler: str | None = None
    solver: str = "openems"
    whole: bool = False
    progress: Callable[[Progress], None] | None = None
    assemble: bool = True

    def __post_init__(self) -> None:
        resolution(self.quality)
        if self.solver not in SOLVERS:
            raise InputError(f"solver {self.solver!r} is not one of {', '.join(SOLVERS)}")
        if self.jobs is not None and self.jobs < 1:
            raise InputError(f"jobs must be at least 1, not {self.jobs}")

    @property
    def resolution(self) -> Resolution:
        return resolution(self.quality)

    @property
    def local_jobs(self) -> int:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return self.jobs or cores or 1

    def cache_folder(self) -> Path:
        """Return the cache's folder, which is made if need be."""
        folder = Path(self.cache) if self.cache else default_cache_folder()
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{folder}: cannot be used as the cache: {error.strerror}") from None
        return folder


DEFAULT_SETTINGS = Settings()
