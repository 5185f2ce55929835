"""Levelled programs that lie in an output folder already. No run replaces them by flat ones in silence."""

from pathlib import Path

from striplab.core.files import on_disk, writing
from striplab.core.folders import Files
from striplab.core.manifests import FileGroup, read_manifest

# Only a levelled program and the probing program say where Z0 is set.
ZERO_AT = "Z0 is the top of the copper at"
PROBE_SUFFIX = "-0-probe.nc"
_HEADING_BYTES = 500


def levelled_programs(folder: Path) -> dict[str, bytes]:
    programs = {}
    with writing(folder):
        for name, entry in read_manifest(folder).files.items():
            if entry.part is FileGroup.LAYOUT and name.endswith(".nc") and not name.endswith(PROBE_SUFFIX):
                content = (folder / on_disk(name)).read_bytes()
                if ZERO_AT.encode() in content[:_HEADING_BYTES]:
                    programs[name] = content
    return programs


def about_lost_levelling(folder: Path) -> list[str]:
    """Return a warning if flat programs are about to replace levelled ones."""
    if not levelled_programs(folder):
        return []
    return [
        f"The levelled programs in {folder} are replaced by flat ones. To level them again, run "
        "`striplab layout` with `--height-map`."
    ]


def keeping_levelling(files: Files, folder: Path, kit: str) -> tuple[Files, list[str]]:
    """Return a layout with the folder's levelled programs, if they are this kit's, or else a warning.

    ``kit`` is the kit's digest. Another release may draw it otherwise, so the copper must match too.
    """
    programs = levelled_programs(folder)
    if not programs:
        return files, []
    artwork = next(name for name in files if name.endswith(".gtl"))
    manifest = read_manifest(folder)
    is_same = (
        manifest.kit == kit
        and programs.keys() <= files.keys()
        and artwork in manifest.files
        and (folder / on_disk(artwork)).read_text("utf-8", errors="replace") == files[artwork]
    )
    return ({**files, **programs}, []) if is_same else (files, about_lost_levelling(folder))
