"""Reading users' text and writing results safely, for every stage."""

import codecs
import hashlib
import os
import re
import unicodedata
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from striplab.core.errors import InputError

FilePath = Path | str
REMEDY = "add --force (overwrite=True in Python)"

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def read_text(path: Path, *, max_bytes: int) -> str:
    """Return a text file's content with ``\\n`` line ends, in whichever encoding it was saved."""
    return read_text_and_doubt(path, max_bytes=max_bytes)[0]


def read_text_and_doubt(path: Path, *, max_bytes: int) -> tuple[str, str | None]:
    """Return the text as ``read_text`` does, and a warning if its encoding had to be guessed."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes / 1e6:g} MB")
    return decoded(data, path)


def decoded(data: bytes, path: FilePath) -> tuple[str, str | None]:
    """Return a file's bytes as text, and a warning if their encoding had to be guessed."""
    encoding, doubt = _marked_encoding(data), None
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{path}: byte {error.start} is not valid {error.encoding} text") from None
        text, line = data.decode("cp1252", errors="replace"), data.count(b"\n", 0, error.start) + 1
        doubt = (
            f"{path} is not UTF-8 (line {line}), and was read as Western European text (Windows-1252). "
            "A name in another script comes out wrong: save the file as UTF-8."
        )
    if "\0" in text:
        raise InputError(f"{path}: a binary file, not text")
    return text.replace("\r\n", "\n").replace("\r", "\n"), doubt


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    # UTF-16 without a mark shows as a zero in every other byte.
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[0::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros):
            return encoding
    return None


def file_sha256(path: FilePath) -> str | None:
    """Return the file's SHA-256, or ``None`` for what is no file: a pipe cannot be read twice."""
    if not Path(path).is_file():
        return None
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_atomically(path: Path, content: str | bytes) -> Path:
    """Write the whole file or leave the old one. Missing folders are made."""
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = _beside(path)
        try:
            _write_to_disk(partial, content)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    return path


def write_together(contents: Mapping[Path, str | bytes | None]) -> None:
    """Write every file, and remove those whose content is ``None``; or else leave all as they were.

    The old files all go before the first new one comes, so that not even a crash leaves the two mixed.
    """
    new = {path: (_beside(path), content) for path, content in contents.items() if content is not None}
    old = {path: _beside(path) for path in contents}
    folders = sorted({each for path in new for each in path.parents if not os.path.lexists(each)})
    done: list[tuple[Path, Path]] = []
    try:
        for path, (partial, content) in new.items():
            with writing(path):
                path.parent.mkdir(parents=True, exist_ok=True)
                _write_to_disk(partial, content)
        for source, target in (*old.items(), *((partial, path) for path, (partial, _) in new.items())):
            if os.path.lexists(source):
                done.append((source, target))
                with writing(source if source in old else target):
                    source.replace(target)
    except BaseException:
        for source, target in reversed(done):
            with suppress(OSError):
                target.replace(source)
        _remove([partial for partial, _ in new.values()], folders)
        raise
    _remove(old.values(), [])


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's refusal into an error that names the file."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _beside(path: Path) -> Path:
    return path.parent / f".{uuid.uuid4().hex}.partial"


def _write_to_disk(path: Path, content: str | bytes) -> None:
    with path.open("wb") as file:
        file.write(content.encode("utf-8") if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())


def _remove(files: Iterable[Path], folders: list[Path]) -> None:
    for remove in (*(file.unlink for file in files), *(folder.rmdir for folder in reversed(folders))):
        with suppress(OSError):
            remove()


def check_writable(path: Path) -> None:
    """Raise ``InputError`` if no file can have this name, as far as that shows without writing one."""
    with writing(path):
        if path.is_dir():
            raise InputError(f"{path}: cannot be written: it is a folder")
        nearest = next(each for each in path.parents if os.path.lexists(each))
        if not nearest.is_dir():
            raise InputError(f"{path}: cannot be written: {nearest} is a file, where a folder is needed")
        if not os.access(nearest, os.W_OK):
            raise InputError(f"{path}: cannot be written: no permission for {nearest}")


def check_target(path: Path, *, overwrite: bool, is_ours: Callable[[bytes], bool] | None = None) -> None:
    """Refuse a file that the user named for writing if that would lose anything, even a broken link."""
    check_writable(path)
    with writing(path):
        if os.path.lexists(path) and not overwrite:
            plain = path.is_file() and not path.is_symlink()
            if not (is_ours and plain and is_ours(path.read_bytes())):
                raise InputError(f"{path}: already exists; {REMEDY} to replace it")


def on_disk(name: str) -> str:
    """Return a name as this system's paths can hold it: as its UTF-8 bytes, where the locale is ASCII."""
    try:
        os.fsencode(name)
    except UnicodeEncodeError:
        return os.fsdecode(name.encode())
    return name


def from_disk(text: str) -> str:
    """Undo ``on_disk``, in a path or in a message that holds one."""
    try:
        return text.encode(errors="surrogateescape").decode(errors="surrogateescape")
    except UnicodeEncodeError:
        return text


def file_stem(name: str) -> str:
    """Return a user's name as a file name that stays in its folder on every system."""
    stem = re.sub(r"[^\w.+ -]", "_", unicodedata.normalize("NFC", name))
    stem = re.sub(r"^[. +-]|[. ]$", "_", stem.encode()[:120].decode(errors="ignore"))
    return f"_{stem}" if not stem or _WINDOWS_DEVICES.fullmatch(stem) else stem


def default_folder(name: str) -> Path:
    """Return where a command writes if it is given no folder."""
    return Path("out") / on_disk(file_stem(name))


def distinct(names: Iterable[str]) -> list[str]:
    """Return the names, numbered where they would clash on a system that ignores case."""
    chosen: dict[str, str] = {}
    for name in names:
        candidate, number = name, 1
        while candidate.casefold() in chosen:
            number += 1
            candidate = f"{name}_{number}"
        chosen[candidate.casefold()] = candidate
    return list(chosen.values())
