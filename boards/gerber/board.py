"""A set of Gerber and drill files as one ``Design``."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath

import gdstk

from striplab.boards.design import CopperLayer, Defect, Design, Hole, Pad, all_copper
from striplab.boards.exposures import developed
from striplab.boards.geometry import Shapes, bounds_of, box, combine
from striplab.boards.gerber.excellon import read_drillings
from striplab.boards.gerber.file_set import read_file_set
from striplab.boards.gerber.image import read_image
from striplab.boards.gerber.job import JobFile, read_job
from striplab.boards.gerber.roles import Role, role_of
from striplab.boards.limits import MAX_COPPERS
from striplab.boards.outline import outline_of, outline_warnings
from striplab.core.errors import InputError, naming
from striplab.core.text import listed
from striplab.synthesis.stackup import BOTTOM, TOP

# A drill file is misplaced if a smaller share of its holes lies where holes belong.
_WELL_PLACED = 0.8
_SAMPLED_HOLES = 100
_USE_ATTRIBUTES = "Export as Gerber X2, whose files say what they are"


def read_gerbers(path: Path) -> Design:
    texts = read_file_set(path)
    with naming(path):
        return _design(path.resolve().name.removesuffix(".zip"), texts)


def _design(name: str, texts: Mapping[str, str]) -> Design:
    warnings: list[str] = []
    texts = _uppermost_board(texts, warnings)
    jobs = [file for file in texts if file.lower().endswith(".gbrjob")]
    if len(jobs) > 1:
        raise InputError(f"holds the job files of several boards: {listed(jobs)}. Give one board's files")
    job = read_job(jobs[0], texts[jobs[0]]) if jobs else None
    roles = {file: role for file, text in texts.items() if (role := role_of(file, text, job))}
    unknown = [file for file, role in roles.items() if role.kind == "unknown"]
    if unknown:
        warnings.append(f"Not recognised, and so left out: {listed(unknown)}. {_USE_ATTRIBUTES}.")
    files = _copper_files(roles, job, warnings)
    outline = _outline({file: texts[file] for file in roles if roles[file].kind == "outline"}, warnings)

    layers: list[CopperLayer] = []
    pads: list[Pad] = []
    for layer, file in files.items():
        image = read_image(file, texts[file])
        copper = developed(image.exposures)
        if image.negative or roles[file].negative:
            if not outline:
                raise InputError(
                    f"{file} is a negative, and there is no outline to say how far its copper goes"
                )
            copper = combine(outline, "not", copper)
        layers.append(CopperLayer(layer, file, copper))
        pads += [replace(pad, layer=layer) for pad in image.pads]

    drill_files = [file for file, role in roles.items() if role.kind == "drill"]
    if not drill_files:
        warnings.append("There is no drill file, so the board has no vias.")
    holes: list[Hole] = []
    defects: list[Defect] = []
    for file in drill_files:
        drilled, misplaced = _holes(file, texts[file], layers, outline, warnings)
        holes += drilled
        if misplaced:
            warnings.append(misplaced)
            defects.append(Defect(misplaced))
    stackup = None
    if job and job.materials:
        try:
            stackup = job.stackup()
        except InputError as error:
            warnings.append(f"The stack-up was not taken. {error}.")
    openings = _mask_openings(roles, texts, warnings)
    return Design(
        name,
        tuple(layers),
        outline,
        tuple(holes),
        tuple(pads),
        stackup,
        tuple(warnings),
        mask_openings=openings,
        defects=tuple(defects),
    )


def _mask_openings(
    roles: Mapping[str, Role], texts: Mapping[str, str], warnings: list[str]
) -> dict[str, Shapes]:
    """Programs disagree on a mask's stated polarity, but all of them draw its openings."""
    openings = {}
    for side in (TOP, BOTTOM):
        files = [file for file, role in roles.items() if role.kind == f"{side} mask"]
        if len(files) > 1:
            warnings.append(f"Several files seem to be the {side} mask, so none is taken: {listed(files)}.")
        elif files:
            openings[side] = developed(read_image(files[0], texts[files[0]]).exposures)
    return openings


def _uppermost_board(texts: Mapping[str, str], warnings: list[str]) -> Mapping[str, str]:
    """Leave out each subfolder that holds a board of its own, such as an older revision."""
    roles = {file: role_of(file, text, None) for file, text in texts.items()}
    boards = {PurePosixPath(file).parent for file, role in roles.items() if role and role.kind == "top"}
    others = {folder for folder in boards if boards.intersection(folder.parents)}
    if others:
        names = listed(sorted(map(str, others)))
        warnings.append(f"These subfolders hold boards of their own, and were left out: {names}.")
    return {
        file: text for file, text in texts.items() if not others.intersection(PurePosixPath(file).parents)
    }


def _copper_files(roles: Mapping[str, Role], job: JobFile | None, warnings: list[str]) -> dict[str, str]:
    """Return each copper layer's file by the layer's name, from the top down."""
    top, inner, bottom = (
        [file for file, role in roles.items() if role.kind == kind] for kind in ("top", "inner", "bottom")
    )
    if not top and not bottom:
        raise InputError(" ".join(["no Gerber file of an outer copper layer was found.", *warnings]))
    for side, files in ((TOP, top), (BOTTOM, bottom)):
        if len(files) > 1:
            raise InputError(f"several files seem to be the {side} copper: {listed(files)}. Keep one")
        if not files:
            warnings.append(f"There is no file of the {side} copper.")
    if len(inner) > MAX_COPPERS - 2:
        raise InputError(f"a board has at most {MAX_COPPERS} copper layers")

    numbers = [roles[file].number for file in inner]
    stated = {roles[file].stated for file in inner}
    if len(inner) > 1 and (None in numbers or len(set(numbers)) < len(numbers) or len(stated) > 1):
        raise InputError(f"the order of the inner layers is unknown: {listed(inner)}. {_USE_ATTRIBUTES}")
    inner.sort(key=lambda file: roles[file].number or 0)
    if False in stated:
        warnings.append(f"The inner layers are taken by their names, from the top down: {', '.join(inner)}.")

    found = [*top, *inner, *bottom]
    counts = [roles[file].number or 0 for file in found if roles[file].stated]
    if job and job.copper_count:
        counts.append(job.copper_count)
    if max(counts, default=0) > max(len(found), 2):
        warnings.append(f"The board has {max(counts)} copper layers, and only {len(found)} are here.")
    names = dict.fromkeys(top, TOP)
    for index, file in enumerate(inner, 1):
        role = roles[file]
        names[file] = f"in{role.number - 1 if role.stated and role.number else index}"
    names |= dict.fromkeys(bottom, BOTTOM)
    return {layer: file for file, layer in names.items()}


def _outline(texts: Mapping[str, str], warnings: list[str]) -> Shapes:
    if not texts:
        warnings.append("There is no file of the outline, so the size given is that of the copper.")
        return []
    # Altium has the outline on its keep-out layer or on a mechanical one, and writes both.
    drawn = {file: outline_of(read_image(file, text).paths) for file, text in texts.items()}
    file = max(drawn, key=lambda file: sum(piece.area() for piece in drawn[file][0]))
    if len(drawn) > 1:
        warnings.append(
            f"Of {listed(list(drawn))}, the outline is taken from {file}, which encloses the most."
        )
    warnings += outline_warnings(file, *drawn[file])
    return drawn[file][0]


def _holes(
    file: str, text: str, layers: Sequence[CopperLayer], outline: Shapes, warnings: list[str]
) -> tuple[Sequence[Hole], str | None]:
    """Return a file's holes, and a sentence if they are misplaced."""
    drillings = read_drillings(file, text)
    if not drillings[0].holes or not all_copper(layers):
        return [], None
    shares = [_share_in_place(drilling.holes, layers, outline) for drilling in drillings]
    # A format that shrinks the pattern can put all of it on a plane, so the usual one is kept if it fits.
    best = next((index for index, share in enumerate(shares) if share >= _WELL_PLACED), 0)
    drilling = drillings[best]
    if drilling.assumed:
        warnings.append(f"{file} does not state its number format, and was read as {drilling.assumed}.")
    if shares[best] >= _WELL_PLACED:
        return drilling.holes, None
    return drilling.holes, (
        f"{file} seems misplaced: {1 - shares[best]:.0%} of its holes miss their pads or the board. "
        "Export it with the same origin and units as the Gerbers."
    )


def _share_in_place(holes: Sequence[Hole], layers: Sequence[CopperLayer], outline: Shapes) -> float:
    """Every hole belongs within the board, and a plated one in copper on each outer layer that it meets."""
    sample = holes[:: len(holes) // _SAMPLED_HOLES + 1]
    centres = [hole.path[0] for hole in sample]
    board = box(bounds_of(outline or all_copper(layers)), margin=1.0)
    in_place = list(gdstk.inside(centres, board))
    for number, layer in enumerate(layers, 1):
        if layer.name not in (TOP, BOTTOM) or not layer.copper:
            continue
        on_copper = gdstk.inside(centres, layer.copper)
        for index, hole in enumerate(sample):
            reaches = hole.span is None or hole.span[0] <= number <= hole.span[1]
            if hole.plated and reaches and not on_copper[index]:
                in_place[index] = False
    return sum(in_place) / len(sample)
