"""One run of ``calibrate``: standards to a solution at the wanted planes, and each device through it."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
import skrf

from striplab.core.arrays import Complexes, Flags, Floats, within
from striplab.core.errors import InputError
from striplab.core.files import FilePath, check_writable
from striplab.core.locks import locked
from striplab.core.manifests import MANIFEST
from striplab.core.text import listed
from striplab.core.units import MM, SYSTEM_IMPEDANCE
from striplab.extraction.assumptions import stated_thru
from striplab.extraction.calibration.solution import Solution
from striplab.extraction.calibration.solving import choose_method, solve_calibration
from striplab.extraction.calibration.standards import Method, Standards
from striplab.extraction.checks.outcome import StandardCheck
from striplab.extraction.checks.sweep import against_band, check_coverage
from striplab.extraction.devices.correction import CorrectedDevice, Corrector
from striplab.extraction.devices.noise import correct_noise
from striplab.extraction.devices.passive import Mount, PassivePart, likely_mount, passive_part
from striplab.extraction.devices.reading import prepare_device, read_device
from striplab.extraction.inputs import Definition
from striplab.extraction.outputs import Extraction, OwnImpedance
from striplab.extraction.pipeline import extract_standards
from striplab.extraction.readers import Measurement
from striplab.extraction.readers.grids import inside_band, nearest_points
from striplab.extraction.readers.unmeasured import COPIED, is_mirrored
from striplab.extraction.session import ReadingOptions, about_mixing, crop_points, merged_notes
from striplab.extraction.standard_files import MeasuredStandards, StandardFiles, read_standards
from striplab.kits.file.reading import kit_digest
from striplab.kits.model import Kit
from striplab.workflows.calibrate.files import DeviceFolder, Findings
from striplab.workflows.calibrate.outcome import Calibration
from striplab.workflows.calibrate.referring import LineZ0, moved, reference_impedance, referred
from striplab.workflows.compare.files import KitFiles
from striplab.workflows.compare.measured import about_files

MountChoice = Literal["auto", "none", Mount]

MAX_DEVICES = 1000
_AS_SYMMETRIC = (
    "A device measured one way is taken as symmetric and reciprocal. Any other, such as an amplifier, comes "
    "out wrong unless its flipped sweep is given too."
)
_BY_THE_THRU = "This is de-embedding by the thru alone. It takes the device's launches to be the thru's."
_BY_THE_LOAD = "With TRM alone, the load's inductance goes into the reference impedance."


@dataclass(frozen=True, kw_only=True)
class CalibrationRequest:
    """All that was asked. ``fixtures`` are by a device's number of ports, and counted from 0."""

    standards: StandardFiles
    reading: ReadingOptions
    devices: Sequence[FilePath]
    flipped: Sequence[FilePath]
    fixtures: Mapping[int, tuple[int, ...]]
    method: Method
    plane_offset: float
    mount: MountChoice
    line_z0: LineZ0
    temperature: float
    kit: Kit | None = None
    found: KitFiles | None = None

    def check(self) -> None:
        if len(self.devices) > MAX_DEVICES:
            raise InputError(f"{len(self.devices)} devices are over the limit of {MAX_DEVICES}")
        if len(self.flipped) > len(self.devices):
            raise self.wrong_flips(len(self.devices))
        if self.reading.assume_symmetric and self.reading.switch_terms:
            raise InputError("a one-path analyser has no switch terms; leave out one of the two")
        # A flush thru says nothing of how long its feeds are.
        feed = next((line.length for line in self.standards.lines.values()), 0.0) / 2 or 1.0
        within("the plane's offset (at most half the thru)", self.plane_offset, -1.0, feed, "mm", MM)
        within("the fixtures' temperature", self.temperature, 0, 1000, "K")

    def wrong_flips(self, two_ports: int) -> InputError:
        return InputError(
            f"each two-port device needs one flipped sweep, and there are {len(self.flipped)} for {two_ports}"
        )

    @property
    def settings(self) -> dict[str, object]:
        """What a calibration depends on besides its files' content."""
        standards = self.standards
        return {
            "lines_mm": {name: round(line.length / MM, 9) for name, line in standards.lines.items()},
            "reflects": {
                x.name: f"{x.kind}, {x.offset / MM:g} mm beyond the plane" for x in standards.reflects
            },
            "loads_ohm": {each.name: each.resistance or standards.impedance for each in standards.loads},
            "impedance_ohm": standards.impedance,
            "method": self.method,
            "band_hz": self.reading.band,
            "plane_offset_mm": self.plane_offset / MM,
            "line_z0": self.line_z0,
            **({"definitions": _digests(standards.definitions)} if standards.definitions else {}),
        }


def _digests(definitions: Mapping[str, Definition]) -> dict[str, str]:
    return {
        name: f"{each.source}, {hashlib.sha256(each.reflection.round(9).tobytes()).hexdigest()[:10]}"
        for name, each in definitions.items()
    }


def run(job: CalibrationRequest, out: FilePath | None, overwrite: bool) -> Calibration:
    job.check()
    if out is None:
        return _run(job, None, overwrite)
    # The devices are named by what the folder holds, so nothing else may come into it meanwhile.
    check_writable(Path(out) / MANIFEST)
    with locked(Path(out)):
        return _run(job, out, overwrite)


def _run(job: CalibrationRequest, out: FilePath | None, overwrite: bool) -> Calibration:
    devices = [read_device(path, assume_symmetric=job.reading.assume_symmetric) for path in job.devices]
    flips = _flipped_sweeps(job, devices)
    folder = DeviceFolder.of(
        out,
        overwrite,
        kit=kit_digest(job.kit) if job.kit else None,
        settings=job.settings,
        standards=[*job.standards.paths, *(job.reading.switch_terms or ())],
        devices=[[each.network.name for each in pair if each] for pair in zip(devices, flips, strict=True)],
        ports=[each.network.nports for each in devices],
    )

    measured = _read(job)
    standards = measured.standards
    of_files = (
        [*about_files(job.kit, job.found, standards.networks)[2], *job.found.warnings]
        if job.kit and job.found
        else []
    )
    try:
        solution, extraction = _solve(standards, job.method)
    except InputError as error:
        raise InputError(" ".join([*of_files, str(error)])) from None
    solution = moved(solution, extraction, job.plane_offset)
    solution, of_impedance = referred(solution, extraction, job.kit, standards.impedance, job.line_z0)
    points = crop_points(next(iter(standards.networks.values())), job.reading.band)
    checks = _checks(job, solution, measured, solution.frequency[points])
    own = extraction.warnings if extraction else _without_lines(solution, standards)
    warnings = [
        *of_files,
        *measured.session.ordered([*own, *(x.text for x in checks if x.verdict != "pass")]),
        *of_impedance,
    ]
    has_failed = any(each.verdict == "fail" for each in checks)
    if not (solution.reliable[points].any() or (has_failed and solution.terms.known[points].any())):
        causes = dict.fromkeys(warnings)
        raise InputError(
            " ".join([f"{solution.method} is reliable at no frequency of these files.", *causes])
        )

    corrector = Corrector(solution, job.reading.band)
    corrected = [
        _correct(job, corrector, measured, *each) for each in zip(folder.names, devices, flips, strict=True)
    ]
    warnings += [warning for each in corrected for warning in each.warnings]
    warnings += [
        *merged_notes([_as_used(*pair) for pair in zip(devices, flips, strict=True)]),
        *about_mixing([*measured.session.measurements[:1], *devices]),
        *folder.warnings,
    ]
    parts = _passive_parts(job, solution, extraction, corrected)
    of_thru = [stated_thru(standards.thru)] if standards.lines else []
    assumptions = [
        *(extraction.assumptions if extraction else [*of_thru, *solution.assumptions]),
        *_about_analyser(measured, devices, flips, corrected),
    ]
    findings = Findings(
        name=job.kit.name if job.kit else None,
        solution=solution.at(points),
        plane=_plane(job.plane_offset),
        own_impedance=extraction.own_impedance if extraction else OwnImpedance(why_not="it takes two lines"),
        standards=standards,
        devices=corrected,
        parts=parts,
        checks=checks,
        warnings=tuple(dict.fromkeys(warnings)),
        assumptions=tuple(assumptions),
        has_switch_terms=measured.session.switch_terms is not None,
    )
    switch_terms = measured.session.switch_terms
    result = _outcome(findings, None if switch_terms is None else switch_terms[:, points])
    return replace(result, files=folder.write(findings, result.fixtures))


def _flipped_sweeps(job: CalibrationRequest, devices: Sequence[Measurement]) -> list[Measurement | None]:
    two_ports = sum(each.network.nports == 2 for each in devices)
    if job.flipped and len(job.flipped) != two_ports:
        raise job.wrong_flips(two_ports)
    flips = [read_device(path, assume_symmetric=True) for path in job.flipped]
    odd = next((each.network for each in flips if each.network.nports != 2), None)
    if odd:
        raise InputError(f"{odd.name}: holds {odd.nports}-port data, where a flipped sweep is a two-port")
    remaining = iter(flips)
    return [next(remaining, None) if each.network.nports == 2 else None for each in devices]


def _as_used(device: Measurement, flipped: Measurement | None) -> Measurement:
    """A flipped sweep replaces what the reader copied, so its note of that no longer holds."""
    if flipped is None:
        return device
    return replace(device, notes=tuple(note for note in device.notes if COPIED not in note))


def _read(job: CalibrationRequest) -> MeasuredStandards:
    files, options = job.standards, job.reading
    if job.method == "2x-thru" or (job.method == "auto" and len(files.by_name) == 1):
        # 2x-thru needs the whole sweep, and no other standard may narrow it.
        thru = dict([next(iter(files.lines.items()))])
        files, options = replace(files, lines=thru, reflects=(), loads=()), replace(options, band=None)
    return read_standards(files, options)


def _solve(standards: Standards, method: Method) -> tuple[Solution, Extraction | None]:
    if choose_method(standards, method) == "2x-thru" or len(standards.lines) <= 1:
        standards.check()
        return solve_calibration(standards, None, method), None
    extraction = extract_standards(standards, z0=standards.impedance, method=method)
    assert extraction.trl
    return extraction.trl.solution, extraction


def _checks(
    job: CalibrationRequest, solution: Solution, measured: MeasuredStandards, frequency: Floats
) -> tuple[StandardCheck, ...]:
    if job.kit is None:
        widest = (
            min(low for low, _ in measured.sweeps.values()),
            max(high for _, high in measured.sweeps.values()),
        )
        return (*solution.checks, check_coverage(frequency, job.reading.band or widest, measured.sweeps))
    return (
        *against_band(solution.checks, frequency, job.kit.band),
        check_coverage(frequency, job.reading.band or job.kit.band, measured.sweeps),
    )


def _without_lines(solution: Solution, standards: Standards) -> list[str]:
    if solution.load is None:
        return [_BY_THE_THRU]
    return [] if solution.load.name in standards.definitions else [_BY_THE_LOAD]


def _passive_parts(
    job: CalibrationRequest,
    solution: Solution,
    extraction: Extraction | None,
    devices: Sequence[CorrectedDevice],
) -> dict[str, PassivePart]:
    """A one-port has one way to be mounted, whatever is said of the two-ports."""
    parts = {}
    for device in devices if job.mount != "none" else ():
        mount = likely_mount(device) if job.mount == "auto" or len(device.sides) != 2 else job.mount
        if mount and mount != "none":
            reference = reference_impedance(
                solution, extraction, job.kit, job.standards.impedance, device.frequency
            )
            parts[device.name] = passive_part(device, mount, reference)
    return parts


def _correct(
    job: CalibrationRequest,
    corrector: Corrector,
    measured: MeasuredStandards,
    name: str,
    forward: Measurement,
    flipped: Measurement | None,
) -> CorrectedDevice:
    ports, standards = forward.network.nports, measured.standards
    sides = job.fixtures.get(ports, (0, *[1] * (ports - 1)))
    if sides not in ((0,), (1,), (0, 1)) and standards.is_raw:
        raise InputError(
            f"{name}: in raw data each fixture holds its port's paths, so they cannot be exchanged"
        )
    prepared = prepare_device(forward, flipped, measured, corrector.solution.reliable)
    device = corrector.correct(name, prepared.network, sides, prepared.match_error)
    if forward.noise is None:
        return device
    if standards.is_raw or sides not in ((0, 1), (1, 0)):
        warning = (
            f"{name}: its noise parameters are left out. They can be corrected only between the two fixtures "
            "of a calibrated analyser."
        )
        return replace(device, warnings=(*device.warnings, warning))
    return correct_noise(device, forward.noise, corrector.solution, standards.impedance, job.temperature)


def _about_analyser(
    measured: MeasuredStandards,
    devices: Sequence[Measurement],
    flips: Sequence[Measurement | None],
    corrected: Sequence[CorrectedDevice],
) -> list[str]:
    standards, said = measured.standards, []
    if standards.lines and all(measured.session.one_path) and not standards.one_path:
        said.append(
            "Port 2 of the one-path analyser is taken as matched, since these standards cannot show it."
        )
    if any(each.one_path and not flip for each, flip in zip(devices, flips, strict=True)):
        said.append(_AS_SYMMETRIC)
    pairs = zip(corrected, devices, strict=True)
    models = [own.name for own, each in pairs if not each.one_path and is_mirrored(each.network.s)]
    if models:
        said.append(
            f"{listed(models)}: both directions are equal to the last digit and have no noise, as a model's "
            "are. If they come from a one-path analyser, give --assume-symmetric or --flipped."
        )
    is_resampled = any(not nearest_points(standards.frequency, each.frequency)[1].all() for each in corrected)
    if standards.is_raw and is_resampled:
        said.append(
            "Between two points of the standards' sweep, the echo of the analyser's cables is taken to turn "
            "by less than once."
        )
    return said


def _plane(offset: float) -> str:
    if not offset:
        return "the middle of the thru"
    direction = "towards" if offset > 0 else "away from"
    return f"the middle of the thru, moved {abs(offset) / MM:g} mm {direction} each connector"


def _outcome(findings: Findings, switch_terms: Complexes | None) -> Calibration:
    solution, frequency, inner = findings.solution, findings.solution.frequency, findings.impedance
    grid = skrf.Frequency.from_f(frequency, unit="Hz")
    first, second = solution.terms.fixtures(frequency)
    outside_in = np.tile([SYSTEM_IMPEDANCE, inner], (frequency.size, 1))
    return Calibration(
        method=solution.method,
        plane=findings.plane,
        impedance=solution.impedance,
        reliable=_reliable_for_all(solution, findings.devices),
        devices={each.name: each.network(inner) for each in findings.devices},
        fixtures=(
            skrf.Network(frequency=grid, s=first, z0=outside_in, name="fixture-1"),
            skrf.Network(frequency=grid, s=second, z0=outside_in[:, ::-1], name="fixture-2"),
        ),
        skrf=solution.terms.as_calibration(frequency, switch_terms),
        warnings=findings.warnings,
        assumptions=(
            *findings.assumptions,
            *(said for each in findings.devices for said in each.assumptions),
        ),
        checks=findings.checks,
        intervals={each.name: each.radius for each in findings.devices},
        device_reliable={each.name: each.reliable for each in findings.devices},
        parts=findings.parts,
        measured_z0=findings.own_impedance.measured,
    )


def _reliable_for_all(solution: Solution, devices: Sequence[CorrectedDevice]) -> Flags:
    """Return the standards' points at which the calibration holds, and each device's nearest point too."""
    frequency, reliable = solution.frequency, solution.reliable.copy()
    for each in devices:
        inside = inside_band(frequency, (each.frequency[0], each.frequency[-1]))
        reliable[inside] &= each.reliable[nearest_points(each.frequency, frequency[inside])[0]]
    return reliable
