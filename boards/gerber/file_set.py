"""The text files in a folder or a zip. Nothing is unpacked to disk."""

import lzma
import os
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from striplab.boards.limits import MAX_FILE_BYTES, MAX_FILES, MAX_SET_BYTES
from striplab.core.errors import InputError
from striplab.core.files import decoded
from striplab.core.text import one_line

_NEVER_LAYERS = {".zip", ".pdf", ".png", ".jpg", ".svg", ".step", ".stp", ".html", ".json", ".kicad_pcb"}
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, ValueError, OSError)


def read_file_set(path: Path) -> dict[str, str]:
    """Return each text by its name within the set. A folder's own subfolders are read too."""
    contents = _folder(path) if path.is_dir() else _zip(path)
    texts = {}
    for name, data in sorted(contents.items()):
        try:
            texts[name] = decoded(data, name)[0]
        except InputError:
            # A file that is not text is no layer.
            continue
    return texts


def _is_wanted(name: str) -> bool:
    path = PurePosixPath(name)
    is_hidden = any(part.startswith((".", "__MACOSX")) for part in path.parts)
    return not is_hidden and path.suffix.lower() not in _NEVER_LAYERS


def _check_sizes(path: Path, sizes: Sequence[int]) -> None:
    if len(sizes) > MAX_FILES:
        raise InputError(f"{path}: holds over {MAX_FILES} files, which is the limit. Give the Gerbers alone")
    if max(sizes, default=0) > MAX_FILE_BYTES or sum(sizes) > MAX_SET_BYTES:
        raise InputError(
            f"{path}: larger than the limit of {MAX_FILE_BYTES / 1e6:g} MB for a file, or "
            f"{MAX_SET_BYTES / 1e6:g} MB for all. Give the Gerbers alone"
        )


def _folder(folder: Path) -> dict[str, bytes]:
    files: dict[str, Path] = {}
    try:
        for parent, _, names in os.walk(folder):
            found = {(Path(parent) / name).relative_to(folder).as_posix() for name in names}
            files |= {name: folder / name for name in found if _is_wanted(name) and (folder / name).is_file()}
            if len(files) > MAX_FILES:
                break
        _check_sizes(folder, [file.stat().st_size for file in files.values()])
        return {name: file.read_bytes() for name, file in files.items()}
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be read: {error.strerror}") from None


def _zip(path: Path) -> dict[str, bytes]:
    try:
        with zipfile.ZipFile(path) as archive:
            members = [each for each in archive.infolist() if _is_wanted(each.filename) and not each.is_dir()]
            _check_sizes(path, [member.file_size for member in members])
            contents = {}
            for member in members:
                with archive.open(member) as file:
                    contents[member.filename] = file.read(member.file_size)
            return contents
    except InputError:
        raise
    except _ZIP_ERRORS as error:
        raise InputError(f"{path}: cannot be read as a zip: {one_line(str(error))}") from None
