"""What a kit file says, as immutable objects in SI. Vary them with ``dataclasses.replace``."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from numpy.typing import ArrayLike

from striplab.core.errors import InputError
from striplab.core.text import several
from striplab.core.units import C0, FRACTION, FREQUENCY, GHZ, IMPEDANCE, LENGTH, MM, quantities
from striplab.kits.connectors.base import BaseConnector
from striplab.kits.launch import Launch
from striplab.kits.process import Process, StatedTolerances, is_milled, is_ordered, via_spacing
from striplab.kits.requirements import Requirements
from striplab.kits.standards import KINDS, Dut, Gap, Line, Load, Open, Package, Short, Standard
from striplab.kits.standards.base import BaseStandard, Basis, synthesised_width
from striplab.kits.standards.table import Strip, dimension_html
from striplab.synthesis.conditioning import Estimator
from striplab.synthesis.lines.base import LineProperties, LineType
from striplab.synthesis.lines.coplanar import Cpwg, Fence
from striplab.synthesis.lines.microstrip import Microstrip
from striplab.synthesis.lines.models import LineKind
from striplab.synthesis.stackup import Board, Stackup

KitMethod = Literal["trl", "trm", "sol", "2x-thru"]
METHOD_NAMES = {"trl": "TRL", "trm": "TRM", "sol": "SOL", "2x-thru": "2x-thru"}

# Of the board's height. A shallower cut moves an impedance by under 0.5 %, less than its own depth is known
# to, and is left out. A deeper one breaks a design rule, which says so.
_SHALLOWEST_CUT, DEEPEST_CUT = 0.01, 0.5
# A 2x-thru is cut in time, which spoils the top sixth of its sweep if it is three wavelengths long.
_BEYOND_THE_BAND = 1.25
# From a via's hole to the gap.
_VIA_TO_GAP = 0.25 * MM


@quantities(gap=LENGTH, via_pitch=LENGTH, via_offset=LENGTH)
@dataclass(frozen=True)
class KitLine:
    """The type of a kit's lines: the ``[cross_section]`` table, in metres.

    For CPWG, ``gap`` runs from every strip to the pour, and ``via_offset`` on to the centres of the fence.
    ``None`` lets the fence follow the vias' diameter and the band.

    >>> KitLine("cpwg", gap="0.2 mm").gap
    0.0002
    """

    type: LineKind = "microstrip"
    gap: float | None = None
    via_pitch: float | None = None
    via_offset: float | None = None


@quantities(
    design_frequency=FREQUENCY,
    band=FREQUENCY,
    tolerance=FRACTION,
    impedance=IMPEDANCE,
    coupon_width=LENGTH,
    line_width=LENGTH,
)
@dataclass(frozen=True)
class Kit:
    """A calibration kit, in Hz, metres and Ω. ``tolerance`` is a fraction.

    ``substrate`` is a ``Substrate`` or a ``Stackup``. ``coupon_width`` is chosen when ``None``.
    ``line_width`` is the width to draw every line and feed, in place of the one that gives ``impedance``.
    ``notes`` are warnings about the file that it was read from. Functions check a kit before they use it.
    Without ``requirements`` a kit is judged at its design frequency alone. It is judged as a calibration by
    its ``method``, and only TRL needs a second line.
    """

    name: str
    design_frequency: float
    band: tuple[float, float]
    substrate: Board
    connector: BaseConnector
    lines: tuple[Line, ...]
    duts: tuple[Dut, ...] = ()
    shorts: tuple[Short, ...] = ()
    gaps: tuple[Gap, ...] = ()
    estimator: Estimator = "own-gamma"
    tolerance: float = 0.03
    impedance: float = 50.0
    coupon_width: float | None = None
    launch: Launch = Launch()  # noqa: RUF009 (it is frozen)
    process: Process = field(default_factory=Process)
    line_width: float | None = None
    notes: tuple[str, ...] = field(default=(), compare=False, repr=False)
    cross_section: KitLine = KitLine()
    opens: tuple[Open, ...] = ()
    loads: tuple[Load, ...] = ()
    requirements: Requirements | None = None
    tolerances: StatedTolerances = StatedTolerances()  # noqa: RUF009 (it is frozen)
    packages: tuple[Package, ...] = ()
    method: KitMethod = "trl"

    def __post_init__(self) -> None:
        # Lists would make the kit changeable, and no key for a cache.
        for name in ("band", *(f"{each.kind}s" for each in KINDS)):
            object.__setattr__(self, name, several(getattr(self, name)))

    def _repr_html_(self) -> str:
        return dimension_html(self.caption, self.standards, self.strips)

    @cached_property
    def stackup(self) -> Stackup:
        """The board as layers, with the recess that a mill leaves."""
        return as_made(self.substrate, self.process)

    @property
    def is_milled(self) -> bool:
        return is_milled(self.process, self.stackup)

    @property
    def is_ordered(self) -> bool:
        return is_ordered(self.process, self.stackup)

    @cached_property
    def line_type(self) -> LineType:
        """The kit's type of line on its board."""
        return line_on(self.stackup, self.cross_section, self.process, self.band[1])

    @property
    def fence(self) -> Fence:
        return fence_on(self.stackup, self.cross_section, self.process, self.band[1])

    @property
    def sweep_top(self) -> float:
        """How far it must be measured or simulated for its calibration to hold over its whole band."""
        return self.band[1] * (_BEYOND_THE_BAND if self.method == "2x-thru" else 1.0)

    @property
    def strip_width(self) -> float:
        """The designed width of the lines and feeds."""
        return self.line_width or self.width_for(self.impedance)

    @property
    def entries(self) -> tuple[BaseStandard, ...]:
        """The lines, DUTs, shorts, gaps, opens, loads and packages, as the file has them."""
        return tuple(entry for each in KINDS for entry in getattr(self, f"{each.kind}s"))

    @cached_property
    def standards(self) -> tuple[Standard, ...]:
        """Those, with every dimension settled."""
        return tuple(map(self.design, self.entries))

    @property
    def one_ports(self) -> tuple[Short | Open | Load, ...]:
        """The standards that have a definition."""
        return (*self.reflects, *self.loads)

    @property
    def fixtures(self) -> tuple[Gap | Package, ...]:
        return (*self.gaps, *self.packages)

    @property
    def reflects(self) -> tuple[Short | Open, ...]:
        """A calibration takes the first of these that was measured."""
        return (*self.shorts, *self.opens)

    def without_inserts(self) -> "Kit":
        """Return the kit with only the standards that calibrate: no DUT and no fixture."""
        return replace(self, duts=(), gaps=(), packages=())

    def only_strips(self) -> "Kit":
        """Return the kit with its lines and DUTs alone, to be judged by those."""
        return replace(
            self, shorts=(), gaps=(), opens=(), loads=(), packages=(), method="trl", requirements=None
        )

    @cached_property
    def strips(self) -> Mapping[str, Strip]:
        """The lines and DUTs at the design frequency, by name."""
        standards = [each for each in self.standards if each.is_strip]
        found = self.analyse([each.width for each in standards])
        return {
            each.name: Strip(each, float(impedance), float(beta))
            for each, impedance, beta in zip(standards, found.z0, found.beta, strict=True)
        }

    @property
    def caption(self) -> str:
        """The board, band and connector in one line."""
        core, gap = self.stackup.dielectric, self.cross_section.gap
        details = [f"CPWG with a {gap / MM:g} mm gap"] if gap else []
        if isinstance(self.substrate, Stackup):
            details.append(describe_board(self.stackup))
        return (
            f"{self.name}: {''.join(f'{each}; ' for each in details)}"
            f"er {core.er:.4g}, tan δ {core.tand:.4g}, {core.thickness / MM:g} mm; "
            f"{self.band[0] / GHZ:g} to {self.band[1] / GHZ:g} GHz, "
            f"designed at {self.design_frequency / GHZ:g} GHz; connector {self.connector.name}"
        )

    def analyse(self, width: ArrayLike | None = None, frequency: ArrayLike | None = None) -> LineProperties:
        """Return a strip on this board: by default of the lines' width, at the design frequency."""
        return self.line_type.analyse(
            self.strip_width if width is None else width,
            self.design_frequency if frequency is None else frequency,
        )

    def width_for(self, impedance: float) -> float:
        """Return the width that has an impedance at the design frequency."""
        return synthesised_width(self.line_type, impedance, self.design_frequency)

    def design(self, standard: BaseStandard) -> Standard:
        """Return one standard with every dimension settled."""
        return standard._design(self.basis)

    @cached_property
    def basis(self) -> Basis:
        """What its standards share."""
        return Basis(
            self.line_type,
            self.design_frequency,
            self.band[1],
            self.impedance,
            self.strip_width,
            self.lines[0].length,
            self.process,
            self.cross_section.gap,
        )


def describe_board(stackup: Stackup) -> str:
    """Return a stack-up's name, its layers and what lies on its lines."""
    finish = "bare copper" if stackup.finish == "none" else f"{stackup.finish.upper()} finish"
    layers = f"{len(stackup.coppers)} layers, ground on layer {stackup.reference}"
    return ", ".join(filter(None, (stackup.name, layers, "under mask" if stackup.cover else finish)))


def as_made(board: Board, process: Process) -> Stackup:
    stackup = board.stackup
    if is_milled(process, stackup) and process.cut_depth > _SHALLOWEST_CUT * stackup.height:
        return replace(stackup, recess=min(process.cut_depth, DEEPEST_CUT * stackup.height))
    return stackup


def line_on(stackup: Stackup, section: KitLine, process: Process, top: float) -> LineType:
    """Return a kit's type of line, for a band up to ``top``."""
    if section.type == "microstrip":
        return Microstrip(stackup)
    if section.type != "cpwg" or section.gap is None:
        raise InputError("a kit's lines are microstrip, or CPWG with a gap")
    return Cpwg(stackup, section.gap, fence_on(stackup, section, process, top))


def fence_on(stackup: Stackup, section: KitLine, process: Process, top: float) -> Fence:
    """Return the vias beside a coplanar line or launch."""
    diameter, wave = process.via_diameter, C0 / top / math.sqrt(stackup.dielectric.er)
    pitch = round(max(diameter + via_spacing(process, stackup), round(min(3 * diameter, wave / 8), 5)), 9)
    return Fence(
        diameter, section.via_pitch or pitch, section.via_offset or round(diameter / 2 + _VIA_TO_GAP, 9)
    )
