"""What `board` finds in a board's files, and in its simulation. The fields are the keys of result.json."""

from collections.abc import Mapping
from dataclasses import dataclass

from striplab.results.codec import ComplexCurve, Curve, Number, Numbers, Positive
from striplab.results.kinds import SimulationRecord
from striplab.results.records import Record, require


@dataclass(frozen=True, kw_only=True)
class LayerRecord:
    name: str
    file: str
    copper_area_mm2: Number


@dataclass(frozen=True, kw_only=True)
class StackupLayerRecord:
    type: str
    thickness_mm: Number
    er: Number | None = None
    tand: Number | None = None


@dataclass(frozen=True, kw_only=True)
class LikelyPortRecord:
    """``x_mm`` and ``y_mm`` are as the board's own editor shows them."""

    reference: str | None
    x_mm: Number
    y_mm: Number
    layer: str
    net: str | None


@dataclass(frozen=True, kw_only=True)
class PortRecord:
    """The place is that of the reference plane. ``degrees`` is the strip's heading, as seen in the editor."""

    name: str
    x_mm: Number
    y_mm: Number
    degrees: Number
    layer: str
    reference: str
    width_mm: Number
    feed: str


@dataclass(frozen=True, kw_only=True)
class TypicalLineRecord:
    """The commonest cross-section of a layer, by the 2D field solver."""

    layer: str
    width_mm: Number
    gap_mm: Number | None
    height_mm: Number
    under_mask: bool
    static_z0_ohm: Number | None
    static_eps_eff: Positive | None


@dataclass(frozen=True, kw_only=True)
class ModelRecord:
    """``left_out`` is in sentences. ``chips`` are values with their units, by reference."""

    mesh_lines: tuple[int, int, int]
    smallest_cell_mm: Number
    smallest_cell_cause: str
    symmetry_walls: int
    lines: tuple[TypicalLineRecord, ...]
    chips: Mapping[str, str]
    left_out: tuple[str, ...]
    picture: str | None = None


@dataclass(frozen=True, kw_only=True)
class MeshStudyRecord:
    """``s_error`` bounds each parameter's complex error. Differences and shifts are from the last mesh."""

    qualities: tuple[str, ...]
    cells: tuple[int, ...]
    largest_difference: tuple[Number, ...]
    frequency_shift: tuple[float, ...]
    s_error: Mapping[str, Curve]
    frequency_error: float


@dataclass(frozen=True, kw_only=True)
class PeakRecord:
    ghz: Number
    db: Number


@dataclass(frozen=True, kw_only=True)
class MeasuredRecord:
    """One parameter, on the simulation's sweep. The difference is the simulated level less the measured."""

    file: str
    db: Curve
    largest_difference_db: float
    at_ghz: float
    peaks: tuple[PeakRecord, ...]


@dataclass(frozen=True, kw_only=True)
class FitRecord:
    """``by`` is resonances or phase. ``uncertainty`` is what the mesh and the last step leave."""

    er: Positive
    uncertainty: Number
    stated_er: Positive
    by: str
    parameter: str
    band_ghz: tuple[Number, Number]


@dataclass(frozen=True, kw_only=True)
class PathRecord:
    """What a TDR at a port would show."""

    time_ns: Numbers
    impedance_ohm: Numbers

    def __post_init__(self) -> None:
        require(self.time_ns.size == self.impedance_ohm.size > 1, "a path needs an impedance for each time")


@dataclass(frozen=True, kw_only=True)
class BoardSurvey(Record):
    """Without ports it has no frequency axis. Pictures are PNG files in base 64, by the layer's name."""

    size_mm: tuple[Number, Number]
    layers: tuple[LayerRecord, ...]
    stackup: tuple[StackupLayerRecord, ...] | None
    plated_holes: int
    unplated_holes: int
    likely_ports: tuple[LikelyPortRecord, ...]
    pictures: Mapping[str, str] | None = None


@dataclass(frozen=True, kw_only=True)
class BoardSimulation(BoardSurvey):
    """``s``, ``peaks`` and ``measured`` are by parameter: s11, s21 and so on."""

    ports: tuple[PortRecord, ...]
    s: Mapping[str, ComplexCurve]
    peaks: Mapping[str, tuple[PeakRecord, ...]]
    path_impedance: tuple[PathRecord, ...]
    model: ModelRecord
    simulation: SimulationRecord
    convergence: MeshStudyRecord | None
    measured: Mapping[str, MeasuredRecord] | None
    fit: FitRecord | None

    def __post_init__(self) -> None:
        numbers = range(1, len(self.ports) + 1)
        names = {f"s{row}{column}" for row in numbers for column in numbers}
        require(self.frequency_ghz.size > 1 and names and set(self.s) == names, "s lacks a parameter")
        require({*(self.measured or ()), *self.peaks} <= names, "a parameter has no port")
        study = self.convergence
        if study:
            sizes = {len(each) for each in (study.cells, study.largest_difference, study.frequency_shift)}
            require(
                sizes == {len(study.qualities)} and set(study.s_error) == names, "convergence lacks a value"
            )


def board_record(document: Mapping[str, object]) -> type[BoardSurvey]:
    """Return the record that a result of `board` is read as."""
    return BoardSimulation if "ports" in document else BoardSurvey
