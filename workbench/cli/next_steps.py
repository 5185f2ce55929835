"""How a run ends: what to open, what to send, and what to do next. It goes to stderr, clear of ``--json``."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING

from striplab.cli import console
from striplab.core.files import file_stem, on_disk
from striplab.core.manifests import START_PAGE

if TYPE_CHECKING:
    from striplab.kits.model import Kit


def _say(*steps: tuple[str, str]) -> None:
    console.note("")
    for heading, text in steps:
        console.note(f"{heading + ':':8}{text}" if heading else f"{'':8}{text}")


def _typed(path: object) -> str:
    """Return a path as it can be pasted. With a dash in front it would be taken for an option."""
    text = str(path)
    return shlex.quote(f"./{text}" if text.startswith("-") else text)


def _making(kit: "Kit", folder: Path) -> tuple[str, str]:
    from striplab.kits.process import is_ceramic

    stem = folder / on_disk(file_stem(kit.name))
    if kit.is_milled:
        return "Mill", f"the .nc files in {folder}, as {folder / START_PAGE} says"
    if is_ceramic(kit.stackup):
        return "Send", f"{stem}.gds to a thin-film shop, with {stem}-fabrication.txt"
    return "Send", f"{stem}-gerber.zip to the board shop; order as {folder / START_PAGE} says"


def after_new(file: Path) -> None:
    _say(
        ("Open", f"{file}, and check the board and the connector against what you will buy"),
        ("Next", f"striplab verify {_typed(file)}"),
    )


def after_layout(source: str, kit: "Kit", folder: Path) -> None:
    _say(
        ("Open", str(folder / START_PAGE)),
        _making(kit, folder),
        ("Next", f"if you have not yet, check that it will work: striplab verify {_typed(source)}"),
    )


def after_verify(
    source: str, kit: "Kit", folder: Path, *, passed: bool, ready: bool, gerbers: str | None = None
) -> None:
    """``gerbers`` are those that were judged, if they are not the ones that striplab wrote."""
    report = "Open", str(folder / "report.html")
    if not ready:
        again = "at normal quality in 3D" if passed else "with the kit mended as it says"
        _say(
            report, ("Send", "nothing yet"), ("Next", f"run again {again}: striplab verify {_typed(source)}")
        )
        return
    _say(
        report,
        ("Send", f"the Gerbers that were judged, in {gerbers}") if gerbers else _making(kit, folder),
        (
            "Next",
            f"measure each coupon into a folder vna, as {file_stem(kit.lines[0].name)}.s2p and so on. Then:",
        ),
        *([("", f"striplab compare {_typed(source)} vna")] if len(kit.lines) > 1 else []),
        ("", f"striplab calibrate {_typed(source)} vna DEVICE.s2p"),
    )


def after_study(folder: Path, command: str = "", *arguments: Path | str) -> None:
    """``command`` is what comes next, if anything does."""
    steps = [("Open", str(folder / "report.html"))]
    if command:
        words = (_typed(each) if isinstance(each, Path) else shlex.quote(each) for each in arguments)
        steps.append(("Next", " ".join(["striplab", command, *words])))
    _say(*steps)


def after_board(folder: Path, ports: int) -> None:
    if ports:
        following = "", f"{folder / f'board.s{ports}p'}, which has the S-parameters"
    else:
        following = "Next", "simulate it: add --port for each port, and --band LOW HIGH"
    _say(("Open", str(folder / "report.html")), following)


def after_calibrate(folder: Path, devices: int, *, passed: bool) -> None:
    steps = [("Open", str(folder / "report.html"))]
    if devices:
        steps.append(
            ("", f"{folder / 'calibrated'}, which has the corrected devices, and intervals beside it")
        )
    steps.append(
        ("", f"{folder / 'fixture-1.s2p'} and fixture-2.s2p, to de-embed on the analyser or in a simulator")
    )
    if not passed:
        steps.append(("Next", "mend the standard that failed, measure it again, and calibrate anew"))
    elif not devices:
        steps.append(("Next", "name your devices' files too, to have them corrected"))
    _say(*steps)
