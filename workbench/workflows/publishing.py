"""A workflow's files on their way to its folder."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import skrf

from striplab.core.arrays import Complexes, Flags, Floats, spans
from striplab.core.files import FilePath, file_stem, from_disk
from striplab.core.folders import Files, Folder
from striplab.core.manifests import FileGroup
from striplab.core.units import GHZ, SYSTEM_IMPEDANCE
from striplab.emsim.networks import Simulation
from striplab.emsim.simulation import solver_label
from striplab.extraction.checks.outcome import StandardCheck
from striplab.extraction.devices.correction import parameter_names
from striplab.extraction.noise_parameters import NoiseParameters
from striplab.extraction.outputs import Extraction
from striplab.extraction.touchstone_writer import touchstone_text
from striplab.kits.file.reading import kit_digest
from striplab.kits.file.stackups import stackup_to_toml
from striplab.kits.model import Kit
from striplab.result import Result
from striplab.results.codec import to_json
from striplab.results.files import REPORT_FILE, RESULT_FILE, TABLE_FILE, described_kit, result_files
from striplab.results.records import Record
from striplab.synthesis.lines.stripline import Stripline
from striplab.workflows.repeats import Repeat

FLANGES = "the connectors' flange faces"
ASSEMBLED = "Assembled from the simulated launch and the same mesh's gamma, not simulated whole"
JOINED = "Joined from the simulated launch and this standard's own part, not simulated whole"

STACKUP_FILE = "stackup.toml"
_LONGEST_STEM = 100


class Publisher:
    """Refuses at once what could not be written, and in the end writes all or nothing.

    ``names`` are the files to come besides the result's own. With no ``out`` nothing is written.
    """

    def __init__(
        self,
        out: FilePath | None,
        kit: Kit | None,
        overwrite: bool,
        names: Mapping[FileGroup, Collection[str]] | None = None,
        inputs: Collection[FilePath] = (),
    ) -> None:
        self.folder = (
            None if out is None else Folder(Path(out), kit_digest(kit) if kit else None, overwrite, inputs)
        )
        expected = dict(names or {})
        expected[FileGroup.RESULT] = [
            RESULT_FILE,
            TABLE_FILE,
            REPORT_FILE,
            *expected.get(FileGroup.RESULT, ()),
        ]
        self.warnings = self.folder.check(expected) if self.folder else []

    def publish(
        self,
        record: Record,
        files: Callable[[], Mapping[FileGroup, Files]] = dict,
        also: Mapping[Path, str] | None = None,
        keep: Repeat | None = None,
    ) -> Result:
        """Return the result, having written it, its report and ``files``, which are made only if wanted.

        They go into ``keep`` too, unless they hold a warning about this folder.
        """
        result = Result(to_json(record.warning(*self.warnings)))
        if self.folder:
            from striplab.report.page import render_report

            parts = dict(files())
            own: Files = {**result_files(result.document), REPORT_FILE: render_report(result)}
            parts[FileGroup.RESULT] = {**parts.get(FileGroup.RESULT, {}), **own}
            replace(self.folder, kit=described_kit(result.document)).write(parts, also)
            if keep and not self.warnings:
                keep.store(result.document, parts)
        return result


def publish_again(kept: Repeat, out: FilePath, kit: Kit, overwrite: bool) -> Result | None:
    """Return a kept result, having written its files; or nothing if it has to be made."""
    entry = kept.load()
    if not entry:
        return None
    document, parts = entry
    folder = Folder(Path(out), kit_digest(kit), overwrite)
    if folder.check(parts):
        return None
    folder.write(parts)
    return Result(document)


def network_name(folder: str, standard: str, prefix: str = "") -> str:
    return f"{folder}/{prefix}{file_stem(standard)}.s2p"


def simulated_files(
    simulation: Simulation, folder: str, subject: str, planes: str = FLANGES, prefix: str = ""
) -> dict[str, str]:
    """Return each standard's Touchstone file, which says what made it and any check that it failed."""
    files, assembled = {}, JOINED if simulation.is_joined else ASSEMBLED
    for name, network in simulation.networks.items():
        comments = [
            f"{name} {subject}, by striplab with {solver_label(simulation.solver, simulation.quality)}",
            f"Reference planes: {planes}",
            *([assembled] if name in simulation.assembled else []),
            *(
                f"FAILED CHECK: {check.detail}"
                for check in simulation.failed_checks
                if check.standard == name
            ),
        ]
        path = network_name(folder, name, prefix)
        files[path] = touchstone_text(network, path, comments)
    return files


def calibrated_names(reflect: str | None, inserts: Iterable[str], *, by_the_thru: bool = False) -> list[str]:
    """Return the names of ``calibrated_files``. Without a reflect there are none, unless the thru will do."""
    if reflect is None:
        return [network_name("calibrated", name) for name in inserts if by_the_thru]
    return [network_name("calibrated", name) for name in (reflect, *inserts)]


def measured_files(
    extraction: Extraction, impedance: float | None = None, sources: Mapping[str, FilePath] | None = None
) -> dict[str, str]:
    """Return what a measurement gives besides its result: the calibrated two-ports, and the fitted board."""
    files = calibrated_files(extraction, impedance, sources)
    # A stripline's board is only the half below it.
    fit = extraction.substrate
    if fit and not isinstance(fit.line, Stripline):
        board, core = fit.line.stackup, fit.line.stackup.dielectric
        board = board.varied(
            er=round(core.er, 3),
            tand=round(core.tand, 5),
            recess=0.0,
            name=f"{board.name[:90] or 'board'}, fitted",
        )
        spans = (f"{key} {low:.4g} to {high:.4g}" for key, (low, high) in fit.intervals.items())
        source = (
            f"Fitted by striplab to measured {fit.line.name}: {', '.join(fit.told)}. The data allow, in "
            f"SI: {', '.join(spans)}."
        )
        files[STACKUP_FILE] = stackup_to_toml(board, "The board as it was measured", source)
    return files


def calibrated_files(
    extraction: Extraction, stated: float | None = None, sources: Mapping[str, FilePath] | None = None
) -> dict[str, str]:
    """Return what TRL calibrated, as Touchstone files: at a ``stated`` impedance, or else the lines'.

    ``sources`` are the measured files, by the names that they have here.
    """
    if extraction.trl is None:
        return {}
    z0 = extraction.line.z0
    impedance = "50 ohm, from the lines' fitted Z0" if np.ptp(z0) else extraction.trl.solution.impedance
    if stated and stated != z0[0]:
        impedance = f"{stated:g} ohm, from the lines' measured {z0[0]:.1f} ohm"
    plane = "the middle of the thru, so each port is half the thru's length in from its launch"
    trl, files = extraction.trl, {}
    said = [*failed_checks(extraction.checks), *extraction.assumptions]
    reflects = {} if trl.reflect is None else {trl.reflect.name: trl.reflect}
    reliable = {**dict.fromkeys(reflects, trl.solution.reliable), **trl.reliable}
    for name, network in {**reflects, **trl.networks}.items():
        path = network_name("calibrated", name)
        if stated and stated != z0[0]:
            network = renormalised(network, stated)
        own = [source_comment(sources[name]), *said] if sources and name in sources else said
        files[path] = corrected_file(network, path, trl.method, plane, impedance, reliable[name], *own)
    return files


def renormalised(network: skrf.Network, impedance: float) -> skrf.Network:
    """Return a network at another impedance. Points that have no value stay so."""
    finite = np.isfinite(network.s).all(axis=(1, 2))
    s = network.s.copy()
    if finite.any():
        known = network[finite]
        known.renormalize(impedance)
        s[finite] = known.s
    return skrf.Network(frequency=network.frequency, s=s, z0=impedance)


def failed_checks(checks: Iterable[StandardCheck]) -> list[str]:
    return [f"FAILED CHECK: {each.text}" for each in checks if each.verdict == "fail"]


def corrected_file(
    network: skrf.Network,
    path: str,
    method: str,
    plane: str,
    impedance: str,
    reliable: Flags,
    *more: str,
    noise: NoiseParameters | None = None,
) -> str:
    """Return a Touchstone file that says how it was calibrated. One of a varying Z0 is referred to 50 Ω."""
    comments = [
        f"Calibrated by {method} (scikit-rf), written by striplab.",
        f"Reference plane: {plane}.",
        f"Reference impedance: {impedance}.",
        f"Unreliable (GHz): {describe_bands(spans(network.f, ~reliable))}. Singular points are left out.",
        *more,
    ]
    finite, varies = np.isfinite(network.s).all(axis=(1, 2)), np.ptp(network.z0.real)
    if varies or not finite.all():
        network = network[finite]
    if varies:
        network.renormalize(SYSTEM_IMPEDANCE)
    return touchstone_text(network, path, [text.replace("Ω", "ohm") for text in comments], noise)


def interval_table(frequency: Floats, reliable: Flags, radius: Floats, s: Complexes) -> str:
    """Return a device's 95 % radii as CSV, with a row for each point that its Touchstone file has."""
    names, written = parameter_names(s.shape[1]), np.isfinite(s).all(axis=(1, 2))
    radii = [np.where(np.isfinite(radius[:, *place]), radius[:, *place], np.inf) for place in names.values()]
    rows = np.column_stack([frequency / GHZ, reliable, *radii])[written].tolist()
    form = ",".join(["%.12g", "%d", *["%.3g"] * len(names)])
    return "\n".join(
        [",".join(["frequency_ghz", "reliable", *names]), *(form % tuple(row) for row in rows), ""]
    )


def describe_bands(bands: Iterable[tuple[float, float]]) -> str:
    return ", ".join(f"{low / GHZ:g} to {high / GHZ:g}" for low, high in bands) or "nowhere"


def source_comment(*paths: FilePath) -> str:
    return f"Measured in {' and '.join(from_disk(str(path)) for path in paths)}"


def about_renaming(sources: Sequence[FilePath], names: Sequence[str], written: Sequence[str]) -> list[str]:
    """Return a warning for each file that ``names_of`` had to number."""
    return [
        f"{source} is written as {path}, since another has its name."
        for source, name, path in zip(sources, names, written, strict=True)
        if name != Path(source).stem[:_LONGEST_STEM]
    ]


def names_of(paths: Sequence[FilePath], is_taken: Callable[[int, str], bool] | None = None) -> list[str]:
    """Return each file's stem, numbered where two would be saved under one name.

    ``is_taken`` says whether the file at an index may not have a name, given in folded case.
    """
    names: dict[str, str] = {}
    for index, path in enumerate(paths):
        name = stem = Path(path).stem[:_LONGEST_STEM]
        count = 1
        while (folded := file_stem(name).casefold()) in names or (is_taken and is_taken(index, folded)):
            count += 1
            name = f"{count}-{stem}"
        names[folded] = name
    return list(names.values())
