"""One openEMS model as plain data. Lengths are millimetres, as in the polygons; the rest is SI."""

import math
from dataclasses import dataclass, replace
from typing import Literal

Point = tuple[float, float, float]
Boundary = Literal["MUR", "PMC", "PEC", "PML_8"]
BOARD_PRIORITY, FOIL_PRIORITY, METAL_PRIORITY = 1, 10, 20


def on_grid(coordinate: float) -> float:
    """Round to 0.1 µm, which CSXCAD writes back whole. A sheet that misses its line by a bit vanishes."""
    return round(float(coordinate), 4) + 0.0


def six_figures(value: float) -> float:
    """Round a material's value, so that the last bits of a computation do not change the cache's key."""
    return float(f"{value:.6g}")


@dataclass(frozen=True)
class Box:
    """A block, sheet or wire from its low corner to its high one. The higher priority wins an overlap."""

    low: Point
    high: Point
    priority: int = 0

    def mirrored(self, axis: int, plane: float) -> "Box":
        return self.with_span(axis, 2 * plane - self.high[axis], 2 * plane - self.low[axis])

    def with_span(self, axis: int, start: float, stop: float) -> "Box":
        spans = list(zip(self.low, self.high, strict=True))
        spans[axis] = (start, stop)
        return box(spans[0], spans[1], spans[2], self.priority)

    def contains(self, other: "Box") -> bool:
        return all(
            self.low[axis] <= other.low[axis] and other.high[axis] <= self.high[axis] for axis in range(3)
        )


def box(x: tuple[float, float], y: tuple[float, float], z: tuple[float, float], priority: int = 0) -> Box:
    """Return the box with these spans."""
    low = (on_grid(x[0]), on_grid(y[0]), on_grid(z[0]))
    return Box(low, (on_grid(x[1]), on_grid(y[1]), on_grid(z[1])), priority)


@dataclass(frozen=True)
class Medium:
    """A dielectric: ε∞, μ, a conductivity and Debye poles as (Δε, τ)."""

    epsilon: float
    mu: float = 1.0
    kappa: float = 0.0
    poles: tuple[tuple[float, float], ...] = ()

    def blended(self, share: float) -> "Medium":
        """Return ``share`` of this medium in parallel with air."""
        return replace(self.scaled(share), epsilon=1 + share * (self.epsilon - 1))

    def scaled(self, factor: float) -> "Medium":
        """Return the medium with its whole complex permittivity multiplied."""
        poles = tuple((factor * delta, tau) for delta, tau in self.poles)
        return Medium(factor * self.epsilon, self.mu, factor * self.kappa, poles)


@dataclass(frozen=True)
class Foil:
    """Lossy copper, which openEMS models as a sheet of no thickness."""

    conductivity: float
    thickness: float


@dataclass(frozen=True)
class Film:
    """Rough or plated copper: a layer of Drude poles, as (plasma frequency, τ), round one plane of edges.

    Each pole is an inductor and a resistor along those edges. ``epsilon`` only keeps their update stable.
    """

    epsilon: float
    poles: tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Part:
    """Boxes of one material. ``None`` is a perfect conductor.

    A box that the solver does not use is an error, unless it ``may_be_hidden`` by others.
    """

    name: str
    material: Medium | Foil | Film | None
    boxes: tuple[Box, ...]
    may_be_hidden: bool = False


@dataclass(frozen=True)
class Probe:
    """A voltage path or current loop. The weighted sum of a channel's probes is its signal."""

    name: str
    channel: int
    weight: float
    box: Box

    @property
    def is_current(self) -> bool:
        return self.channel >= VOLTAGE_CHANNELS

    @property
    def normal(self) -> int:
        """The axis along which a loop's current flows."""
        return next(axis for axis in range(3) if self.box.low[axis] == self.box.high[axis])


# A port has voltage planes 0, 1, 2 and current planes 3, 4 between them, counted towards the board.
VOLTAGE_CHANNELS = 3
CHANNELS = 5


@dataclass(frozen=True)
class Port:
    """A matched source or load on a uniform line, with probes ``spacing`` apart.

    The middle voltage plane lies ``offset`` short of the reference plane, on a line of ``impedance``
    whose waves are slower than light by ``index``. With no ``resistance`` it is a source alone.
    """

    feed: Box
    feed_axis: int
    resistance: float | None
    probes: tuple[Probe, ...]
    spacing: float
    offset: float
    impedance: float
    index: float


@dataclass(frozen=True)
class FieldDump:
    """A plane on which the electric field is recorded at one frequency."""

    box: Box
    frequency: float


@dataclass(frozen=True)
class Model:
    """All that one solver run needs. Boundaries run x-, x+, y-, y+, z-, z+.

    ``late_poles`` is for a solver that uses a pole's charge one step late, which shortens its τ by Δt.
    """

    lines: tuple[tuple[float, ...], ...]
    boundaries: tuple[Boundary, ...]
    parts: tuple[Part, ...]
    ports: tuple[Port, ...]
    time_step: float
    top_frequency: float
    round_trip: float
    driven: int = 0
    field: FieldDump | None = None
    late_poles: bool = True

    @property
    def cells(self) -> int:
        return math.prod(len(axis) for axis in self.lines)

    @property
    def pulse_duration(self) -> float:
        """The length of openEMS's Gaussian pulse, which is 20 dB down at the top frequency."""
        return 9 / (math.pi * self.top_frequency)

    @property
    def pulse(self) -> str:
        """That pulse as a formula. openEMS's own leaves its first sample on, a step that never decays."""
        return f"exp(-(t*{6 / self.pulse_duration:.9g}-3)^2)"

    def poles_of(self, material: Medium | Film) -> tuple[tuple[float, float], ...]:
        """Return a material's poles, padded: openEMS crashes if a model's materials differ in their count."""
        count = max(
            len(part.material.poles) for part in self.parts if isinstance(part.material, Medium | Film)
        )
        return (
            *material.poles,
            *((0.0, tau) for _, tau in material.poles[-1:] * (count - len(material.poles))),
        )

    def with_late_poles(self, late: bool) -> "Model":
        return self if late == self.late_poles else replace(self, late_poles=late)

    def written_tau(self, tau: float) -> float:
        return tau + self.time_step * self.late_poles

    def steps(self, duration: float) -> int:
        return math.ceil(duration / self.time_step)
