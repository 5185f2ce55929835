"""What every format is parsed into: the file's rows, or its traces joined, and their tidying."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from striplab.core.arrays import Complexes, Floats
from striplab.core.errors import InputError
from striplab.core.units import GHZ, SYSTEM_IMPEDANCE
from striplab.extraction.noise_parameters import NoiseParameters
from striplab.extraction.readers.text import MAX_PORTS

_MAX_FREQUENCY = 1e13
# 120 dB of gain. Instruments write 9.91e37 for a value they do not have.
_MAX_MAGNITUDE = 1e6
# A point that two segments share is measured twice, and differs by the trace noise.
_REPEAT_TOLERANCE = 1e-3

PortPair = tuple[int, int]


@dataclass(frozen=True)
class Readout:
    """S-parameters as a file has them. A parameter that it lacks is zero.

    ``one_path`` says that only one direction was measured, and that the other is a copy of it.
    """

    frequency: Floats
    s: Complexes  # (points, ports, ports)
    references: Complexes  # (points, ports), Ω
    line_numbers: NDArray[np.int_]
    waves: str = "power"  # scikit-rf's s_def; it matters for complex references only
    labelled_raw: bool = False
    notes: tuple[str, ...] = ()
    noise: NoiseParameters | None = None
    one_path: bool = False

    @property
    def ports(self) -> int:
        return self.s.shape[1]

    @property
    def stated_references(self) -> str:
        first = self.references[0]
        if (self.references != first).any():
            return "port impedances that vary with frequency"
        return " and ".join(dict.fromkeys(f"{z if z.imag else z.real:g} Ω" for z in first))

    def noting(self, note: str) -> Self:
        return replace(self, notes=(*self.notes, note))

    def rows(self, which: NDArray[np.bool_] | NDArray[np.intp]) -> Self:
        return replace(
            self,
            frequency=self.frequency[which],
            s=self.s[which],
            references=self.references[which],
            line_numbers=self.line_numbers[which],
        )

    def refuse_rows(self, bad: ArrayLike, cause: str) -> None:
        if np.any(bad):
            row = np.argmax(bad)
            raise InputError(f"line {self.line_numbers[row]} ({self.frequency[row] / GHZ:.9g} GHz): {cause}")


def tidy_rows(sweep: Readout) -> Readout:
    """Return the sweep with finite values at positive, rising, distinct frequencies."""
    sweep.refuse_rows(sweep.frequency < 0, "a negative frequency; is this a power or time sweep?")
    sweep.refuse_rows(
        ~(sweep.frequency <= _MAX_FREQUENCY), "not a frequency up to 10 THz; is the unit right?"
    )
    if not sweep.frequency.all():
        sweep = sweep.rows(sweep.frequency > 0).noting("the 0 Hz row was dropped")
    if not len(sweep.frequency):
        raise InputError("no data rows above 0 Hz")
    usable = (np.abs(sweep.s) <= _MAX_MAGNITUDE).all(axis=(1, 2))
    sweep.refuse_rows(~usable, "a value is missing, infinite or too large for an S-parameter")
    usable = (np.isfinite(sweep.references) & (sweep.references.real > 0)).all(axis=1)
    sweep.refuse_rows(~usable, "a port's reference impedance has no positive real part")
    if (np.diff(sweep.frequency) < 0).any():
        sweep = sweep.rows(np.argsort(sweep.frequency, kind="stable"))
        sweep = sweep.noting("the rows were sorted by rising frequency")
    return _merge_repeats(sweep)


def _merge_repeats(sweep: Readout) -> Readout:
    is_new = np.diff(sweep.frequency, prepend=0) > 1e-13 * sweep.frequency
    if is_new.all():
        return sweep
    starts = np.flatnonzero(is_new)
    if len(starts) == 1:
        raise InputError("every row has the same frequency: a time or power sweep, not a frequency sweep")
    first = starts[np.cumsum(is_new) - 1]
    difference = np.abs(sweep.s - sweep.s[first]).max(axis=(1, 2))
    same_references = np.isclose(sweep.references, sweep.references[first]).all(axis=1)
    conflicts = (difference >= _REPEAT_TOLERANCE) | ~same_references
    other = sweep.line_numbers[first[conflicts.argmax()]]
    sweep.refuse_rows(conflicts, f"conflicts with line {other}, which has other values at the same frequency")
    mean = np.add.reduceat(sweep.s, starts) / np.diff(starts, append=len(first))[:, None, None]
    how = f"averaged (they differ by up to {difference.max():.1g})" if difference.any() else "merged"
    return replace(sweep.rows(starts), s=mean.astype(complex)).noting(
        f"rows that repeat a frequency were {how}"
    )


@dataclass(frozen=True)
class Trace:
    """One S-parameter. ``ports`` are the instrument's: (2, 1) for S21."""

    ports: PortPair
    frequency: Floats
    values: Complexes
    line_numbers: list[int]

    @property
    def name(self) -> str:
        return "S{}{}".format(*self.ports)


def join_traces(traces: list[Trace], impedances: dict[int, Complexes] | None = None) -> Readout:
    """Return the traces as one sweep, at 50 Ω for each port that ``impedances`` does not list."""
    first = traces[0]
    ports = sorted({port for trace in traces for port in trace.ports})
    if ports[-1] > MAX_PORTS or ports[0] < 1:
        raise InputError(f"its ports must be numbered from 1 to {MAX_PORTS}")
    if len(ports) > 2:
        ports = list(range(1, ports[-1] + 1))
        if len(traces) < len(ports):
            raise InputError(
                f"its {len(traces)} traces are spread over {len(ports)} ports; save one two-port"
            )
    s = np.zeros((len(first.frequency), len(ports), len(ports)), dtype=complex)
    seen: dict[PortPair, Trace] = {}
    for trace in traces:
        if not np.array_equal(trace.frequency, first.frequency, equal_nan=True):
            raise InputError(f"{trace.name} and {first.name} are not at the same frequencies")
        if not np.allclose(
            seen.setdefault(trace.ports, trace).values, trace.values, atol=1e-6, equal_nan=True
        ):
            raise InputError(f"holds two conflicting traces of {trace.name}; save only one")
        s[:, ports.index(trace.ports[0]), ports.index(trace.ports[1])] = seen[trace.ports].values
    default = np.full(len(s), SYSTEM_IMPEDANCE, dtype=complex)
    references = np.column_stack([(impedances or {}).get(port, default) for port in ports])
    sweep = Readout(first.frequency, s, references, np.array(first.line_numbers))
    if len(ports) == 2 and ports != [1, 2]:
        return sweep.noting(f"the instrument's ports {ports[0]} and {ports[1]} are taken as ports 1 and 2")
    return sweep
