"""What a command returns: an object that answers, over the document that is saved."""

import hashlib
import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import skrf

from striplab.core.arrays import Complexes, Flags, Floats
from striplab.core.errors import InputError
from striplab.core.files import file_sha256, writing
from striplab.core.folders import Folder
from striplab.core.manifests import FileGroup
from striplab.core.text import listed, several, suggestion
from striplab.core.units import (
    DB_PER_CM,
    DEG_PER_CM,
    FRACTION,
    FREQUENCY,
    GHZ,
    SYSTEM_IMPEDANCE,
    quantities,
    to_si,
)
from striplab.extraction.outputs import Extraction
from striplab.results.board import BoardSimulation
from striplab.results.codec import to_json
from striplab.results.describe import describe
from striplab.results.files import (
    RESULT_FILE,
    described_kit,
    read_document,
    read_record,
    result_file,
    result_files,
)
from striplab.results.records import (
    DeviceRecord,
    DutRecord,
    Extracted,
    NetworkRecord,
    Reason,
    Record,
    Spans,
    Verdict,
)
from striplab.results.verdict import judged, reasons_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class UnknownName(InputError, KeyError):
    """A name that a result does not have."""

    __str__ = InputError.__str__


@dataclass(frozen=True, eq=False, repr=False)
class ExtractedDut:
    """One DUT or device of a result, as ``result["R75"]`` gives it. Arrays run over ``frequency``.

    A device has only its transmission, so the members about ZL raise ``AttributeError`` for it.
    """

    _result: Extracted
    _entry: DutRecord | DeviceRecord

    def __repr__(self) -> str:
        if not isinstance(self._entry, DutRecord):
            return f"<Device {self.name}>"
        reading = "unreliable" if math.isnan(self.impedance) else f"{self.impedance:.2f} ohm"
        return f"<DUT {self.name}: {reading}, {self.verdict or 'not judged'}>"

    @property
    def _dut(self) -> DutRecord:
        if not isinstance(self._entry, DutRecord):
            raise AttributeError(f"{self.name} is a device, and has no impedance")
        return self._entry

    @property
    def name(self) -> str:
        return self._entry.name

    @property
    def frequency(self) -> skrf.Frequency:
        """The sweep; ``frequency.f`` is in Hz."""
        return _frequency(self._result.frequency_ghz)

    @property
    def s21(self) -> Complexes:
        """Without the launches, referred to the lines' Z0 at the middle of the thru."""
        return self._entry.s21

    @property
    def s12(self) -> Complexes:
        """As ``s21``, the other way."""
        return self._entry.s12

    @property
    def reliable(self) -> Flags:
        """Where ``zl``, or a device's transmission, may be used."""
        return (
            self._result.reliable_points(self._entry)
            if isinstance(self._entry, DutRecord)
            else self._entry.reliable
        )

    @property
    def zl(self) -> Complexes:
        """ZL in Ω by the result's estimator, at every point: use it only where ``reliable``."""
        return self._dut.zl[self._result.estimator]

    @property
    def impedance(self) -> float:
        """Re ZL in Ω where it is judged, or NaN if that reading is not trusted."""
        return self._dut.zl_ohm if self._result.trusts(self._dut) else math.nan

    @property
    def uncertainty(self) -> float:
        """The half-width of ``impedance``'s 95 % interval, in Ω."""
        return self._dut.uncertainty_ohm if self._result.trusts(self._dut) else math.nan

    @property
    def target(self) -> float:
        """The impedance that it should have, in Ω."""
        return self._dut.target_ohm

    @property
    def verdict(self) -> Verdict | None:
        """Pass, fail or inconclusive; ``None`` if nothing was judged."""
        return None if self._dut.trusted is None else self._dut.verdict

    @property
    def band(self) -> list[tuple[float, float]]:
        """The spans, in Hz, over which its ZL is within the tolerance."""
        return _in_hertz(self._dut.holds_ghz)

    @property
    def reason(self) -> str | None:
        """Why its reading is not trusted, or ``None``."""
        return next((each.text for each in reasons_of(self._result) if self.name in each.duts), None)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw Re ZL, or a device's |S21|, against frequency on ``ax`` or pyplot's current axes.

        >>> verify("fr4", settings=Settings(solver="circuit"))["R75"].plot().get_ylabel()
        'Re ZL (Ω)'
        """
        from striplab.report.page import plot_record

        return plot_record(self._result, [self._entry], ax)


@dataclass(frozen=True)
class Result:
    """What a command found. ``document`` is the content of result.json. Every change returns a new result.

    >>> result = verify("fr4", settings=Settings(solver="circuit"))
    >>> result.passed, list(result), round(result["R75"].impedance)
    (True, ['R25', 'R75'], 75)
    >>> result["R75"].zl.shape == result.frequency.f.shape == result.networks["L0"].f.shape
    True
    """

    document: dict[str, Any]

    def __repr__(self) -> str:
        return f"<Result of {self.document['kind']}: passed={self.passed}>"

    def _repr_html_(self) -> str | None:
        from striplab.report.page import render_card

        return render_card(self)

    def __iter__(self) -> Iterator[str]:
        return (each.name for each in self._record.duts)

    def __getitem__(self, name: str) -> ExtractedDut:
        for entry in self._extracted.duts:
            if entry.name == name:
                return ExtractedDut(self._extracted, entry)
        raise UnknownName(f"the result has no DUT named {name!r}; {suggestion(str(name), self)}")

    @cached_property
    def _record(self) -> Record:
        return read_record(self.document)

    @property
    def _extracted(self) -> Extracted:
        if not isinstance(self._record, Extracted):
            raise InputError(f"a {self._record.kind} result holds no extraction; see its document")
        return self._record

    @classmethod
    def from_extraction(
        cls,
        extraction: Extraction,
        *,
        kind: str,
        inputs: Mapping[str, Any] | None = None,
        design_frequency: float | None = None,
    ) -> "Result":
        """Return a result that is not yet judged. ``inputs`` is whatever reproduces it.

        Each ``zl_ohm`` is read at the point nearest ``design_frequency`` (Hz), which becomes
        ``design_frequency_ghz``; without one it is the median of the reliable points.
        """
        record = describe(extraction, kind, to_si("design_frequency", design_frequency, FREQUENCY))
        return cls(to_json(replace(record, inputs=inputs or {})))

    @classmethod
    def load(cls, path: Path | str) -> "Result":
        """Read and check a ``result.json``, given the file or its folder."""
        return cls(read_document(result_file(path)))

    @property
    def passed(self) -> bool | None:
        """Whether the kit passed, or ``None`` if nothing was judged."""
        return self.document["passed"]

    @property
    def band(self) -> list[tuple[float, float]]:
        """The spans, in Hz, over which a judged kit calibrates and meets its requirements."""
        return _in_hertz(self._extracted.calibrates_ghz)

    @property
    def reasons(self) -> list[str]:
        """Why readings are not trusted, and whatever else but a missed target keeps the kit from passing."""
        found = reasons_of(self._record) if isinstance(self._record, Extracted) else ()
        return [reason.sentence for reason in found]

    @property
    def warnings(self) -> list[str]:
        """Sentences for the user."""
        return list(self.document["warnings"])

    @property
    def assumptions(self) -> list[str]:
        """What was taken on trust of a measurement, and could flip a result."""
        return list(self.document.get("assumptions", ()))

    @property
    def duts(self) -> list[dict[str, Any]]:
        """The document's entries of ``duts`` that have an impedance: all but the devices."""
        return [dut for dut in self.document["duts"] if "zl" in dut]

    @property
    def frequency(self) -> skrf.Frequency:
        """The sweep; ``frequency.f`` is in Hz. A parameter sweep's is empty."""
        return _frequency(self._record.frequency_ghz)

    @property
    def gamma(self) -> Complexes:
        """The reference lines' propagation constant in 1/m, at every point: use it where ``reliable``."""
        line = self._record.line
        return np.asarray(line.alpha_db_per_cm / DB_PER_CM + 1j * line.beta_deg_per_cm / DEG_PER_CM)

    @property
    def eps_eff(self) -> Floats:
        """The reference lines' effective permittivity."""
        return self._record.line.eps_eff

    @property
    def reliable(self) -> Flags:
        """Where the reference lines give γ."""
        return self._record.line.reliable

    @property
    def networks(self) -> dict[str, skrf.Network]:
        """Each standard as it entered the extraction, launches included, at up to 1,001 points.

        A simulated board has the one network ``"board"``.
        """
        if isinstance(self._record, BoardSimulation):
            return {"board": _board_network(self._record)}
        standards = self._record.standards if isinstance(self._record, Extracted) else ()
        return {each.name: _network(each) for each in standards}

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each DUT's Re ZL, or with no DUT the lines' eps_eff, on ``ax`` or pyplot's current axes.

        It runs against frequency, or against the value of a parameter sweep.
        """
        from striplab.report.page import plot_record

        return plot_record(self._record, None, ax)

    def with_keys(self, **keys: Any) -> "Result":
        """Return the result with top-level keys set. Arrays, complex numbers and paths become plain."""
        return Result(self.document | to_json(keys))

    def with_dut_keys(self, name: str, /, **keys: Any) -> "Result":
        """Return the result with keys set on one DUT."""
        if all(dut["name"] != name for dut in self.document["duts"]):
            raise InputError(f"the result has no DUT named {name!r}")
        duts = [dut | to_json(keys) if dut["name"] == name else dut for dut in self.document["duts"]]
        return Result(self.document | {"duts": duts})

    def with_warnings(self, warnings: Iterable[str]) -> "Result":
        """Return the result with one warning or several added."""
        return self.with_keys(warnings=list(dict.fromkeys([*self.warnings, *several(warnings)])))

    @quantities(tolerance=FRACTION)
    def judged(self, tolerance: float, *, untrusted: Collection[str] = ()) -> "Result":
        """Return the result with each ``verdict`` and ``passed`` set. ``tolerance`` is a fraction.

        DUTs named in ``untrusted`` are inconclusive, and so are those that were distrusted before.
        """
        names, objections = several(untrusted), []
        if names:
            duts = tuple(dut.name for dut in self._extracted.strips if dut.name in names)
            objections.append(Reason(cause="caller", duts=duts, text=f"{listed(names)} cannot be trusted."))
        record = judged(self._extracted, tolerance, objections)
        result = self.with_keys(
            passed=record.passed,
            reasons=record.reasons,
            calibrates_ghz=record.calibrates_ghz,
            holds_ghz=record.holds_ghz,
        )
        for dut in record.strips:
            result = result.with_dut_keys(
                dut.name,
                verdict=dut.verdict,
                tolerance=tolerance,
                trusted=dut.trusted,
                holds_ghz=dut.holds_ghz,
            )
        return result

    def save(self, folder: Path | str, *, overwrite: bool = False) -> tuple[Path, Path]:
        """Write ``result.json`` and ``result.csv``, both or neither, and return their paths.

        An earlier result goes, with its report. A file of the user's is replaced only with ``overwrite``.
        """
        files = result_files(self.document)
        with writing(Path(folder)):
            is_same = file_sha256(Path(folder) / RESULT_FILE) in (
                None,
                hashlib.sha256(files[RESULT_FILE]).hexdigest(),
            )
        target = Folder(Path(folder), described_kit(self.document), overwrite, adding=is_same)
        document, table = target.write({FileGroup.RESULT: files})
        return document, table


def _in_hertz(spans: Spans | None) -> list[tuple[float, float]]:
    return [(low * GHZ, high * GHZ) for low, high in spans or ()]


def _frequency(ghz: Floats) -> skrf.Frequency:
    return skrf.Frequency.from_f(ghz, unit="GHz")


def _network(record: NetworkRecord) -> skrf.Network:
    s = np.moveaxis(np.array([[record.s11, record.s12], [record.s21, record.s22]]), -1, 0)
    return skrf.Network(
        frequency=_frequency(record.frequency_ghz), s=s, z0=SYSTEM_IMPEDANCE, name=record.name
    )


def _board_network(record: BoardSimulation) -> skrf.Network:
    numbers = range(1, len(record.ports) + 1)
    s = np.array([[record.s[f"s{row}{column}"] for column in numbers] for row in numbers]).transpose(2, 0, 1)
    return skrf.Network(
        frequency=_frequency(record.frequency_ghz), s=s, z0=SYSTEM_IMPEDANCE, name=record.name
    )
