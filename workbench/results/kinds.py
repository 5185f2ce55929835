"""What `verify`, `extract` and `compare` add to a result. The fields are the keys of result.json."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from striplab.core.files import FilePath
from striplab.core.text import listed
from striplab.emsim.checks import Check
from striplab.emsim.networks import Simulation
from striplab.emsim.simulation import solver_label
from striplab.extraction.inputs import LineGeometry
from striplab.extraction.session import DutFile, LineFile
from striplab.results.codec import Number, Positive
from striplab.results.records import Extracted, require
from striplab.synthesis.repeatability import Repeatability

# How far the two builders may differ by their meshes alone: in S, and as a share of ZL.
_S_AGREEMENT, _ZL_AGREEMENT = 0.03, 0.015


@dataclass(frozen=True, kw_only=True)
class KitInputs:
    """``kit`` is the text of a kit file."""

    kit: str
    quality: str
    solver: str

    @property
    def options(self) -> str:
        """The command line's choice of solver."""
        return "--solver circuit" if self.solver == "circuit" else f"--quality {self.quality}"


@dataclass(frozen=True, kw_only=True)
class SolverRecord:
    """``quality`` is ``None`` for the circuit model."""

    solver: str
    quality: str | None

    @property
    def label(self) -> str:
        return solver_label(self.solver, self.quality)


@dataclass(frozen=True, kw_only=True)
class SimulationRecord(SolverRecord):
    runs: int
    runs_started: int
    most_cells: int
    checks: tuple[Check, ...]
    assembled: tuple[str, ...] = ()
    joined: bool | None = None
    why_whole: str | None = None

    @property
    def about_assembly(self) -> str:
        if self.joined:
            return (
                "The launch was simulated once, and joined to each standard's own part. A line that was "
                "simulated whole bears that out."
            )
        sentences = []
        if self.why_whole:
            sentences.append(
                f"The standards were simulated with their own launches, because {self.why_whole}."
            )
        if self.assembled:
            was = "was" if len(self.assembled) == 1 else "were"
            sentences.append(
                f"{listed(self.assembled)} {was} assembled from the simulated launch and the same mesh's γ."
            )
        return " ".join(sentences)

    @classmethod
    def of(cls, *simulations: Simulation) -> "SimulationRecord":
        """Describe the simulations of one batch as one."""
        cells = [count for each in simulations for count in each.cells]
        return cls(
            solver=simulations[0].solver,
            quality=simulations[0].quality,
            runs=len(cells),
            runs_started=simulations[0].started,
            most_cells=max(cells, default=0),
            checks=tuple(dict.fromkeys(check for each in simulations for check in each.checks)),
            assembled=tuple(dict.fromkeys(name for each in simulations for name in each.assembled)),
            joined=simulations[0].is_joined or None,
            why_whole=simulations[0].why_whole,
        )


@dataclass(frozen=True, kw_only=True)
class Simulated(Extracted):
    """An extraction, and the simulation that it comes from or is set beside."""

    inputs: KitInputs
    simulation: SimulationRecord


@dataclass(frozen=True, kw_only=True)
class VerifyInputs(KitInputs):
    whole: bool
    converge: bool
    as_drawn: bool | None = None


@dataclass(frozen=True, kw_only=True)
class ConvergenceRecord:
    qualities: tuple[str, ...]
    zl_ohm: Mapping[str, tuple[float, ...]]
    unsettled: tuple[str, ...]
    return_loss_db: tuple[float, ...] = ()


@dataclass(frozen=True, kw_only=True)
class ReturnLoss:
    """The worst of any line in the band. The mesh's error is in |S11|, so the bounds in dB are lopsided."""

    worst_db: Number
    line: str
    at_ghz: Positive
    reflection_uncertainty: Number
    at_least_db: Number
    at_most_db: Number | None

    @property
    def sentence(self) -> str:
        least, most = self.at_least_db, self.at_most_db
        span = f"at least {least:.1f}" if most is None else f"{least:.1f} to {most:.1f}"
        return (
            f"The lines' worst return loss is {self.worst_db:.1f} dB ({span} dB with the mesh's error), "
            f"on {self.line} at {self.at_ghz:.3g} GHz."
        )


@dataclass(frozen=True, kw_only=True)
class AsDrawn:
    """The kit's Gerbers beside its design. ``changes`` are sentences on how their copper differs from it.

    ``s_difference`` is each standard's largest from the fast builder, and ``zl_difference`` each DUT's as a
    share. A launch from a footprint has no fast model, and so neither.
    """

    gerbers: str | None
    changes: tuple[str, ...]
    s_difference: Mapping[str, Number]
    zl_difference: Mapping[str, float]

    @property
    def sentences(self) -> list[str]:
        source = f"the Gerbers in {self.gerbers}" if self.gerbers else "its own Gerbers, read back"
        found = [f"The kit was simulated as drawn, via by via, from {source}.", *self.changes]
        if self.s_difference:
            name = max(self.s_difference, key=lambda name: self.s_difference[name])
            shares = [abs(share) for share in self.zl_difference.values() if math.isfinite(share)]
            impedances = f", and ZL by up to {100 * max(shares):.1f} %" if shares else ""
            found.append(
                f"From the fast model of its design, S differs by up to {self.s_difference[name]:.3f} "
                f"({name}){impedances}."
            )
        return found

    @property
    def warnings(self) -> list[str]:
        beyond = [name for name, difference in self.s_difference.items() if difference > _S_AGREEMENT]
        beyond += [name for name, share in self.zl_difference.items() if abs(share) > _ZL_AGREEMENT]
        if not beyond:
            return []
        return [
            f"As drawn, the kit differs from the fast model of its design by over {_S_AGREEMENT} in S or "
            f"{100 * _ZL_AGREEMENT:g} % in ZL ({listed(list(dict.fromkeys(beyond)))}). The verdict is that "
            "of the drawn copper. `--converge` shows how much of the difference is the mesh's."
        ]


@dataclass(frozen=True, kw_only=True)
class Verification(Simulated):
    """``files`` are those written beside it. A folder stands for all that it holds."""

    inputs: VerifyInputs
    convergence: ConvergenceRecord | None
    return_loss: ReturnLoss | None = None
    files: tuple[str, ...] | None = None
    as_drawn: AsDrawn | None = None

    @property
    def is_ready(self) -> bool:
        """Whether it has passed on a mesh that is ground enough to order the kit."""
        return bool(self.passed) and self.simulation.quality not in (None, "draft")

    def __post_init__(self) -> None:
        super().__post_init__()
        study = self.convergence
        if study:
            counts = {len(study.zl_ohm.get(dut.name, ())) for dut in self.strips}
            require(
                len(study.qualities) > 1 and counts <= {len(study.qualities)}, "convergence lacks a reading"
            )


@dataclass(frozen=True, kw_only=True)
class ExtractArguments:
    """Those of ``extract_files``, in SI."""

    lines: tuple[LineFile, ...]
    duts: tuple[DutFile, ...]
    devices: tuple[FilePath, ...]
    reflect_kind: str
    reflect_offset: float
    cross_section: LineGeometry | None
    design_frequency: float | None
    tolerance: float | None
    reflect: tuple[FilePath, ...]
    switch_terms: tuple[FilePath, FilePath] | None
    band: tuple[float, float] | None
    assume_symmetric: bool
    eps_guess: float | None
    estimator: str
    z0: float | str
    length_error: float
    load: tuple[FilePath, ...] = ()
    load_resistance: float | None = None


@dataclass(frozen=True, kw_only=True)
class ExtractInputs:
    arguments: ExtractArguments | None = None
    sha256: Mapping[str, str | None] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class FileExtraction(Extracted):
    inputs: ExtractInputs


@dataclass(frozen=True, kw_only=True)
class CompareInputs(KitInputs):
    arguments: Mapping[str, Any]
    sha256: Mapping[str, str | None]


@dataclass(frozen=True, kw_only=True)
class Material:
    er: Positive
    tand: float


@dataclass(frozen=True, kw_only=True)
class MaterialFit:
    """``read_from_simulation`` is what the same fit makes of a simulation of the kit's own material."""

    measured_at_ghz: float
    kit: Material
    fitted: Material
    read_from_simulation: Material | None


@dataclass(frozen=True, kw_only=True)
class ComparisonRecord:
    tolerance: float
    files: Mapping[str, tuple[FilePath, ...]]
    missing: tuple[str, ...]
    swapped: Mapping[str, str]
    has_built_sizes: bool
    material: MaterialFit | None
    findings: tuple[str, ...]
    repeatability: Repeatability | None = None


@dataclass(frozen=True, kw_only=True)
class Comparison(Simulated):
    comparison: ComparisonRecord

    def __post_init__(self) -> None:
        super().__post_init__()
        require(
            self.line.comparison and all(dut.comparison for dut in self.strips), "a 'comparison' is missing"
        )
