"""The cache folder, and the notes that it keeps about this machine."""

import contextlib
import hashlib
import os
import platform
from pathlib import Path

from striplab.core.errors import InputError
from striplab.core.files import write_atomically


def default_cache_folder() -> Path:
    chosen = os.environ.get("STRIPLAB_CACHE")
    if chosen:
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "striplab"


def machine_note(subject: str) -> str:
    """Return what was noted on a subject, or nothing."""
    try:
        return _note_file(subject).read_text(errors="replace")
    except OSError:
        return ""


def write_machine_note(subject: str, text: str) -> None:
    """A note only saves time, so one that cannot be written is no error."""
    with contextlib.suppress(InputError):
        write_atomically(_note_file(subject), text)


def _note_file(subject: str) -> Path:
    """Machines may share a home folder."""
    name = hashlib.sha256(ascii((platform.node(), subject)).encode()).hexdigest()[:32]
    return default_cache_folder() / "machine" / name
