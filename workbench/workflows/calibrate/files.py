"""The folder of ``calibrate``, which gathers devices over many runs and loses none of them."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import NamedTuple, Self

import numpy as np
import skrf

from striplab.core.files import FilePath, file_sha256, file_stem, on_disk, writing
from striplab.core.folders import Folder
from striplab.core.manifests import FileGroup, read_manifest
from striplab.core.text import listed
from striplab.extraction.calibration.solution import Solution
from striplab.extraction.calibration.standards import Standards
from striplab.extraction.checks.outcome import StandardCheck
from striplab.extraction.devices.correction import CorrectedDevice
from striplab.extraction.devices.passive import PassivePart
from striplab.extraction.outputs import OwnImpedance
from striplab.result import Result
from striplab.results.calibrated.parts import impedance_path, impedance_table
from striplab.results.calibrated.record import describe_calibration
from striplab.results.codec import to_json
from striplab.results.files import REPORT_FILE, RESULT_FILE, TABLE_FILE, result_files
from striplab.workflows.publishing import (
    about_renaming,
    corrected_file,
    failed_checks,
    interval_table,
    names_of,
    renormalised,
    source_comment,
)

FIXTURE_FILES = ("fixture-1.s2p", "fixture-2.s2p")
_IDENTITY = re.compile(r"^! Identity: calibration (\w+), measurement (\w+), source (\w+)\.$", re.MULTILINE)
_EARLIER = "! Belongs to an earlier calibration: the fixtures and the report beside it are of a later one.\n"


@dataclass(frozen=True, kw_only=True)
class Findings:
    """All that a run found."""

    name: str | None
    solution: Solution
    standards: Standards
    plane: str
    own_impedance: OwnImpedance
    devices: Sequence[CorrectedDevice]
    parts: Mapping[str, PassivePart]
    checks: tuple[StandardCheck, ...]
    warnings: tuple[str, ...]
    assumptions: tuple[str, ...]
    has_switch_terms: bool

    @property
    def impedance(self) -> float:
        """That of the devices' ports, in Ω."""
        return self.standards.impedance


class _Identity(NamedTuple):
    """Digests of the calibration, of a device's data, and of where its file lay. Older files have none."""

    calibration: str = ""
    measurement: str = ""
    source: str = ""


class _Kept(NamedTuple):
    """A device that is in the folder already."""

    path: str
    text: str
    identity: _Identity
    is_edited: bool

    @property
    def stem(self) -> str:
        return PurePosixPath(self.path).stem


def _digest(*parts: object) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:10]


def _interval_path(stem: str) -> str:
    return f"intervals/{stem}.csv"


@dataclass(frozen=True)
class DeviceFolder:
    """The new devices' ``names`` and ``paths``, and what becomes of the old ones in ``folder``."""

    folder: Folder | None
    names: list[str]
    paths: list[str]
    sources: Sequence[Sequence[FilePath]]
    identities: list[_Identity]
    inputs: dict[str, object]
    of_old_devices: dict[str, str | bytes]
    earlier: tuple[str, ...]
    warnings: list[str]

    @classmethod
    def of(
        cls,
        out: FilePath | None,
        overwrite: bool,
        *,
        kit: str | None,
        settings: Mapping[str, object],
        standards: Sequence[FilePath],
        devices: Sequence[Sequence[FilePath]],
        ports: Sequence[int],
    ) -> Self:
        """Refuse at once what could not be written. Each of ``devices`` is its file and any flipped sweep."""
        sources = [*standards, *(path for paths in devices for path in paths)]
        digests = {str(path): file_sha256(path) for path in sources}
        calibration = _digest(settings, [digests[str(path)] for path in standards])
        identities = [
            _Identity(
                calibration, _digest([digests[str(x)] for x in paths]), _digest(str(Path(paths[0]).resolve()))
            )
            for paths in devices
        ]
        folder = None if out is None else Folder(Path(out), kit, overwrite, sources)
        kept = _devices_in(folder.path) if folder else []
        measured = [paths[0] for paths in devices]
        names = _free_names(measured, identities, kept)
        paths = [f"calibrated/{file_stem(name)}.s{count}p" for name, count in zip(names, ports, strict=True)]
        warnings = about_renaming(measured, names, paths if folder else names)
        changes: dict[str, str | bytes] = {}
        earlier: list[str] = []
        if folder:
            changes, earlier = _keeping(
                folder.path, kept, dict(zip(paths, identities, strict=True)), calibration
            )
            tables = [_interval_path(file_stem(name)) for name in names]
            tables += [impedance_path(file_stem(name)) for name in names]
            own = [*FIXTURE_FILES, RESULT_FILE, TABLE_FILE, REPORT_FILE]
            warnings += folder.check({FileGroup.RESULT: own, FileGroup.DEVICES: [*paths, *tables, *changes]})
        if earlier:
            warnings.append(f"Kept, but of an earlier calibration or measurement: {listed(earlier)}.")
        inputs = {**settings, "sha256": digests}
        return cls(folder, names, paths, devices, identities, inputs, changes, tuple(earlier), warnings)

    def write(self, findings: Findings, fixtures: Sequence[skrf.Network]) -> tuple[Path, ...]:
        """Write all or nothing, and return the files of this run."""
        if self.folder is None:
            return ()
        from striplab.report.page import render_report

        devices: dict[str, str | bytes] = {}
        tables: dict[str, str | bytes] = {}
        described = zip(findings.devices, self.paths, self.sources, self.identities, strict=True)
        for device, path, sources, identity in described:
            devices[path] = _device_file(findings, device, path, sources, identity)
            tables[_interval_path(file_stem(device.name))] = interval_table(
                device.frequency, device.reliable, device.radius, device.s
            )
        for name, part in findings.parts.items():
            tables[impedance_path(file_stem(name))] = impedance_table(part)
        record = describe_calibration(
            findings.solution,
            findings.standards,
            list(zip(findings.devices, self.paths, strict=True)),
            parts=findings.parts,
            name=findings.name,
            plane=findings.plane,
            own_impedance=findings.own_impedance,
            checks=findings.checks,
            warnings=findings.warnings,
            assumptions=findings.assumptions,
            earlier=self.earlier,
            inputs=self.inputs,
        )
        result = Result(to_json(record))
        own: dict[str, str | bytes] = {
            path: _fixture_file(findings, each, path)
            for each, path in zip(fixtures, FIXTURE_FILES, strict=True)
        }
        own |= {**result_files(result.document), REPORT_FILE: render_report(result)}
        self.folder.write(
            {FileGroup.RESULT: own, FileGroup.DEVICES: {**self.of_old_devices, **devices, **tables}}
        )
        names = [*FIXTURE_FILES, *devices, *tables, REPORT_FILE, RESULT_FILE, TABLE_FILE]
        return tuple(self.folder.path / on_disk(name) for name in names)


def _devices_in(folder: Path) -> list[_Kept]:
    kept = []
    with writing(folder):
        for path, entry in read_manifest(folder).files.items():
            if entry.part == FileGroup.DEVICES and path.startswith("calibrated/"):
                content = (folder / on_disk(path)).read_bytes()
                text = content.decode(errors="replace")
                match = _IDENTITY.search(text.partition("\n#")[0])
                is_edited = hashlib.sha256(content).hexdigest() != entry.sha256
                kept.append(
                    _Kept(path, text, _Identity(*match.groups()) if match else _Identity(), is_edited)
                )
    return kept


def _free_names(
    sources: Sequence[FilePath], identities: Sequence[_Identity], kept: Sequence[_Kept]
) -> list[str]:
    """Return each device's name: its file's, numbered if another device has it."""

    def is_taken(index: int, stem: str) -> bool:
        own = identities[index]
        return any(
            each.stem.casefold() == stem
            and each.identity.source not in ("", own.source)
            and each.identity.measurement != own.measurement
            for each in kept
        )

    return names_of(sources, is_taken)


def _keeping(
    folder: Path, kept: Sequence[_Kept], coming: Mapping[str, _Identity], calibration: str
) -> tuple[dict[str, str | bytes], list[str]]:
    """Return the files that keep the old devices, and the paths of those that the new run outdates.

    One that is about to be replaced by another result is copied to ``earlier/``. The rest stay, and are
    marked.
    """
    replacing = {PurePosixPath(path).stem.casefold(): identity for path, identity in coming.items()}
    files: dict[str, str | bytes] = {}
    earlier = []
    for each in kept:
        bare, new = each.text.replace(_EARLIER, "", 1), replacing.get(each.stem.casefold())
        if new is None:
            is_current = each.identity.calibration == calibration
            text = bare if is_current else _marked(bare)
            if text != each.text and not each.is_edited:
                files[each.path] = text
            earlier += [] if is_current else [each.path]
        elif new[:2] != each.identity[:2] or each.is_edited:
            stem, table = f"earlier/{each.stem}-{_digest(bare)}", folder / on_disk(_interval_path(each.stem))
            earlier.append(stem + PurePosixPath(each.path).suffix)
            files[earlier[-1]] = _marked(bare)
            if table.is_file():
                files[f"{stem}.csv"] = table.read_bytes()
            impedances = folder / on_disk(impedance_path(each.stem))
            if impedances.is_file():
                files[f"{stem}-impedance.csv"] = impedances.read_bytes()
                # The new result may be no impedance, and the old table must not pass for its own.
                files[impedance_path(each.stem)] = ""
    return files, earlier


def _marked(text: str) -> str:
    """The first line stays first, since it says who wrote the file."""
    first, _, rest = text.partition("\n")
    return f"{first}\n{_EARLIER}{rest}"


def _device_file(
    findings: Findings, device: CorrectedDevice, path: str, sources: Sequence[FilePath], identity: _Identity
) -> str:
    solution = findings.solution
    return corrected_file(
        device.network(findings.impedance),
        path,
        solution.method,
        findings.plane,
        solution.impedance,
        device.reliable,
        source_comment(*sources),
        *failed_checks(findings.checks),
        *device.warnings,
        *findings.assumptions,
        *device.assumptions,
        "Identity: calibration {}, measurement {}, source {}.".format(*identity),
        noise=device.noise,
    )


def _fixture_file(findings: Findings, fixture: skrf.Network, path: str) -> str:
    """Touchstone 1 has one impedance for both ports, so the outer one is renormalised to the device's."""
    solution = findings.solution
    measured = "measured, without its switch terms," if findings.has_switch_terms else "measured"
    role = f"A fixture: {measured} = fixture-1 ** device ** fixture-2."
    if np.ptp(fixture.z0.real):
        fixture = renormalised(fixture, findings.impedance)
        role += (
            f" Both its ports are referred to {findings.impedance:g} ohm, as the measurement must then be."
        )
    said = (*failed_checks(findings.checks), *findings.assumptions, role)
    return corrected_file(
        fixture, path, solution.method, findings.plane, solution.impedance, solution.reliable, *said
    )
