"""One writer to a folder at a time, among all programs and threads."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from striplab.core.files import writing

_WINDOWS_LOCK, _RETRY_SECONDS = ".striplab.lock", 0.05


class _Held(threading.local):
    def __init__(self) -> None:
        self.folders: set[Path] = set()


_held = _Held()


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Wait for any other writer, and keep the next one out. A folder that stays empty is not left behind."""
    with writing(folder):
        own = folder.resolve()
    if own in _held.folders:
        yield
        return
    made = [each for each in (own, *own.parents) if not os.path.lexists(each)]
    try:
        with writing(folder):
            descriptor = _acquire(own)
        _held.folders.add(own)
        try:
            yield
        finally:
            _held.folders.remove(own)
            os.close(descriptor)
    finally:
        for each in made:
            with suppress(OSError):
                each.rmdir()


def _acquire(folder: Path) -> int:
    """Return a descriptor that holds the lock. The system closes it, however the program ends."""
    while True:
        folder.mkdir(parents=True, exist_ok=True)
        if sys.platform == "win32":
            with suppress(FileExistsError):
                return os.open(folder / _WINDOWS_LOCK, os.O_CREAT | os.O_EXCL | os.O_TEMPORARY)
            time.sleep(_RETRY_SECONDS)
        else:
            import fcntl

            descriptor = os.open(folder, os.O_RDONLY)
            # Some network file systems lock no folder, and are then written as if there were one writer.
            with suppress(OSError):
                fcntl.flock(descriptor, fcntl.LOCK_EX)
            # The writer before may have removed the folder that it had made.
            if folder.is_dir() and os.path.samestat(os.fstat(descriptor), folder.stat()):
                return descriptor
            os.close(descriptor)
