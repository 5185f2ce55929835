"""What every type of line answers, and the properties of one line."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from striplab.core.arrays import Complexes, Floats, within
from striplab.core.errors import InputError
from striplab.core.text import read_choice
from striplab.core.units import C0, ETA0, FREQUENCY, GHZ, IMPEDANCE, LENGTH, MM, SYSTEM_IMPEDANCE, quantities
from striplab.synthesis.field.outline import Coat, Outline, Slab
from striplab.synthesis.field.tables import dispersion_at, mode_lost_at, solved_er, statics_at
from striplab.synthesis.lines.losses import Squares, classic_loss, copper_impedances, loss_warnings
from striplab.synthesis.lines.models import COPPER_LOSSES, CopperLoss
from striplab.synthesis.stackup import Dielectric, Mask, Stackup, check_stackup

if TYPE_CHECKING:
    import skrf

# Width over height within which widths are sought. Analysis goes ten times further each way.
SYNTHESIS_RANGE = (0.01, 100.0)
# Filling factors divide by er − 1.
ALMOST_AIR = 1 + 1e-9
# Copper of no thickness has no finite loss, so it gets that of copper this share of the height thick.
THIN_COPPER = 1 / 40
_SEARCH_ROUNDS = 30


@dataclass(frozen=True)
class LineProperties:
    """A line at one or many widths and frequencies, in SI. Attenuations are in Np/m.

    ``alpha_conductor`` is that of smooth copper, and ``alpha_roughness`` what roughness adds. The static
    values leave out the line's dispersion and the copper's inductance, but have the dielectric as it is at
    the frequency.
    """

    z0: Floats
    eps_eff: Floats
    beta: Floats
    alpha_conductor: Floats
    alpha_roughness: Floats
    alpha_dielectric: Floats
    static_z0: Floats
    static_eps_eff: Floats

    @property
    def alpha(self) -> Floats:
        return self.alpha_conductor + self.alpha_roughness + self.alpha_dielectric

    @property
    def gamma(self) -> Complexes:
        return self.alpha + 1j * self.beta

    def electrical_angle(self, length: ArrayLike) -> Floats:
        """Return the phase, in radians, of a length of this line."""
        return self.beta * np.asarray(length, dtype=float)

    def physical_length(self, angle: ArrayLike) -> Floats:
        """Return the length of this line that has a phase of ``angle`` radians."""
        if np.any(self.beta == 0):
            raise InputError("a line has no electrical angle at 0 Hz")
        return np.asarray(angle, dtype=float) / self.beta

    @property
    def inductance(self) -> Floats:
        """Henries a metre."""
        return self.z0 * np.sqrt(self.eps_eff) / C0

    @property
    def capacitance(self) -> Floats:
        """Farads a metre."""
        return np.sqrt(self.eps_eff) / (C0 * self.z0)


class Static(NamedTuple):
    """A line of perfect metal without its dispersion. ``eps_eff`` is ε′ − jε″."""

    z0: Floats
    eps_eff: Complexes
    squares: Squares


class HigherMode(NamedTuple):
    """Another wave that carries power above a frequency: a sentence about it, and what raises it."""

    frequency: float
    sentence: str
    remedy: str


@dataclass(frozen=True)
class LineType(ABC):
    """A kind of line on a ``Stackup`` or a ``Substrate``. Widths are the strip's as drawn, and all is in SI.

    A type gives its outline, from which the field solvers find the rest. ``loss="classic"`` is Hammerstad's
    copper loss in place of the causal surface impedance.
    """

    stackup: Stackup
    loss: CopperLoss = field(default="causal", kw_only=True)

    name: ClassVar[str]

    def __post_init__(self) -> None:
        object.__setattr__(self, "stackup", self.stackup.stackup)
        object.__setattr__(self, "loss", read_choice(self.loss, COPPER_LOSSES))
        check_stackup(self.stackup)
        if self.loss == "classic" and self.stackup.finish not in ("none", "osp") and not self.stackup.cover:
            raise InputError(
                f"the classic copper loss has no finish, and this board's is {self.stackup.finish}. "
                "The three classic models use that loss too. Set the finish to none, or take the default "
                "model and loss"
            )

    @abstractmethod
    def higher_modes(self, width: float) -> tuple[HigherMode, ...]:
        """Return the other waves. The first is the one across the strip's own width."""

    def outline(self, width: float) -> Outline:
        """Return the cross-section as it is built."""
        board, cover = self.stackup, self.stackup.cover
        return Outline(
            width / 2 - board.over_etch,
            board.signal.thickness,
            tuple(Slab(each.thickness, each.er) for each in board.dielectrics),
            coat=Coat(cover.thickness, cover.over_copper, cover.er) if cover else None,
            etch=board.etch,
            recess=board.recess,
        )

    @property
    def dielectrics(self) -> tuple[Dielectric | Mask, ...]:
        """Those of the outline, in its order."""
        return (*self.stackup.dielectrics, *filter(None, [self.stackup.cover]))

    @property
    def method(self) -> str:
        """The name of the model that gives the static line."""
        return "field"

    @quantities(width=LENGTH, frequency=FREQUENCY)
    def analyse(self, width: ArrayLike, frequency: ArrayLike) -> LineProperties:
        """Return the line's properties.

        Widths (m) and frequencies (Hz) broadcast; 0 Hz is the static line.
        """
        f = checked_frequency(frequency)
        built = np.broadcast_arrays(self.checked_width(width) - 2 * self.stackup.over_etch, f)[0]
        static = self._static(built, f)
        z0, eps_eff = self._dispersed(built, f, static)
        eps, wavenumber = self._permittivity(self.dielectrics[0], f), 2 * np.pi * f / C0
        # The field that dispersion draws into the board is as lossy as the board.
        loss_factor = np.abs(
            static.eps_eff.imag + eps.imag * (eps_eff - static.eps_eff.real) / (eps.real - 1)
        )
        smooth, rough = self._copper(built, f, z0, static.squares)
        # The copper's own inductance adds to that between the conductors.
        slowing = 1 + rough.imag / np.maximum(wavenumber * np.sqrt(eps_eff) * z0, 1e-300)
        z0, air_to_line = z0 * np.sqrt(slowing), np.sqrt(slowing / eps_eff)
        return LineProperties(
            z0=z0,
            eps_eff=eps_eff * slowing,
            beta=wavenumber * np.sqrt(eps_eff * slowing),
            alpha_conductor=smooth.real / (2 * z0),
            alpha_roughness=np.maximum(rough.real - smooth.real, 0) / (2 * z0),
            alpha_dielectric=wavenumber * loss_factor * air_to_line / 2,
            static_z0=static.z0,
            static_eps_eff=static.eps_eff.real,
        )

    @quantities(impedance=IMPEDANCE, frequency=FREQUENCY)
    def width_for(self, impedance: ArrayLike, frequency: ArrayLike) -> Floats:
        """Return the width (m) that has an impedance (Ω) at a frequency (Hz), or raise ``InputError``."""
        target, f = np.broadcast_arrays(checked_impedance(impedance), checked_frequency(frequency))
        ends = np.log(self.search_range)
        log_width = np.full(target.shape, np.clip(np.log(self.stackup.height), *ends))
        # Newton's method, first on the static line, so that the mode solver runs only near the answer.
        for at in (0 * f, f):
            for _ in range(_SEARCH_ROUNDS):
                miss, moved = np.log(self.analyse(np.exp([log_width, log_width + 1e-5]), at).z0 / target)
                step = np.clip(1e-5 * miss / np.maximum(miss - moved, 1e-9), -1.5, 1.5)
                log_width, before = np.clip(log_width + step, *ends), log_width
                if np.all(np.abs(log_width - before) < 1e-9):
                    break
        if np.any(missed := np.abs(miss) > 1e-7):
            raise self.out_of_reach(float(target[missed][0]), *self.analyse(self.search_range, 0).z0)
        return np.asarray(np.exp(log_width))

    @property
    def search_range(self) -> tuple[float, float]:
        lost = 2 * max(self.stackup.etch + self.stackup.over_etch, 0)
        return SYNTHESIS_RANGE[0] * self._finest + lost, SYNTHESIS_RANGE[1] * self.stackup.height

    def out_of_reach(self, impedance: float, highest: float, lowest: float) -> InputError:
        narrow, wide = self.search_range
        return InputError(
            f"no width gives {impedance:g} ohm on this board: strips from {narrow / MM:.4g} to "
            f"{wide / MM:.4g} mm give {highest:.4g} to {lowest:.4g} ohm"
        )

    @quantities(width=LENGTH, frequency=FREQUENCY)
    def warnings(self, width: ArrayLike, frequency: ArrayLike) -> tuple[str, ...]:
        """Return every reason to doubt ``analyse`` at these widths (m) and frequencies (Hz)."""
        return (
            *self.range_warnings(width, frequency),
            *self.mode_warnings(width, frequency),
            *loss_warnings(self.stackup.signal, checked_frequency(frequency)),
        )

    def range_warnings(self, width: ArrayLike, frequency: ArrayLike) -> tuple[str, ...]:
        """Return the ways in which ``analyse`` is an extrapolation."""
        w, f, warnings = self.checked_width(width), checked_frequency(frequency), []
        if any(np.any(each.permittivity(f).real < 1) for each in self.dielectrics):
            warnings.append("With this tand a causal dielectric's er would fall below 1; 1 is taken instead.")
        if w.size and self._needs_modes(f):
            top = float(self._solved_wavenumber(f.max()))
            lost = mode_lost_at(self._solved_outline, w.max() / 2 - self.stackup.over_etch, top)
            if lost < top:
                warnings.append(
                    f"Above {f.max() * lost / top / GHZ:.3g} GHz {self._mode_name} mixes with others, "
                    "and its dispersion is extrapolated."
                )
        return tuple(warnings)

    def mode_warnings(self, width: ArrayLike, frequency: ArrayLike) -> tuple[str, ...]:
        """Return a sentence for each other wave that the widest strip has at the highest frequency."""
        w, f = self.checked_width(width), checked_frequency(frequency)
        modes = self.higher_modes(float(w.max())) if w.size else ()
        return tuple(f"{mode.sentence}. {mode.remedy}." for mode in modes if np.any(f >= mode.frequency))

    def transverse_resonance(self, width: float) -> float:
        """Return the frequency at which the line resonates across its width."""
        return self.higher_modes(width)[0].frequency

    @quantities(width=LENGTH, frequency=FREQUENCY)
    def medium(self, width: float, frequency: "skrf.Frequency | ArrayLike") -> "skrf.media.DefinedGammaZ0":
        """Return the line as a scikit-rf medium with 50 Ω ports.

        Its impedance is complex, as loss makes it.
        """
        import skrf

        if not isinstance(frequency, skrf.Frequency):
            frequency = skrf.Frequency.from_f(np.atleast_1d(np.asarray(frequency, dtype=float)), unit="Hz")
        line = self.analyse(width, checked_frequency(frequency.f, lowest=1))
        series = 2 * (line.alpha_conductor + line.alpha_roughness) + 1j * line.beta
        shunt = 2 * line.alpha_dielectric + 1j * line.beta
        z0, gamma = line.z0 * np.sqrt(series / shunt), np.sqrt(series) * np.sqrt(shunt)
        return skrf.media.DefinedGammaZ0(frequency, z0_port=SYSTEM_IMPEDANCE, z0=z0, gamma=gamma)

    def varied(self, **values: Any) -> Self:
        """Return the line on a board with other values, as ``Stackup.varied`` takes them."""
        return replace(self, stackup=self.stackup.varied(**values))

    def missing(self, what: str) -> InputError:
        """Return the refusal of a model that this type lacks. Another type's is never borrowed."""
        return InputError(f"striplab has no {self.name} model for {what}")

    def checked_width(self, width: ArrayLike) -> Floats:
        board = self.stackup
        limits = SYNTHESIS_RANGE[0] / 10 * self._finest, 10 * SYNTHESIS_RANGE[1] * float(np.max(board.height))
        w = within("a width on this board", width, *limits, "mm", MM)
        if np.any(w <= 2 * (etch := board.etch + board.over_etch)):
            raise InputError(f"an etch of {etch / MM:g} mm leaves a {w.min() / MM:g} mm strip no top")
        return w

    def solved(self, width: ArrayLike) -> tuple[Floats, Floats, Squares]:
        """Return the field solver's capacitance in air, ``Statics.fillings`` and squares of drawn widths."""
        outline, half = self._solved_outline, np.asarray(width) / 2 - self.stackup.over_etch
        if outline.copper:
            limits = 1e-5 * outline.height, outline.height
            within("for the field model, a copper thickness other than 0", outline.copper, *limits, "mm", MM)
        in_air, squares, fillings = statics_at(outline, half)
        if not outline.copper:
            squares = statics_at(replace(outline, copper=THIN_COPPER * self._finest), half)[1]
        return in_air, fillings, Squares(*squares)

    @property
    def _finest(self) -> float:
        return float(np.min(self.stackup.height))

    @property
    def _mode_name(self) -> str:
        return "the line's mode"

    @property
    def _solved_outline(self) -> Outline:
        """The outline that the tables know: of no one width, and on permittivities that they share."""
        outline = self.outline(self.stackup.height)
        below, above = (
            tuple(each._replace(er=solved_er(each.er)) for each in slabs)
            for slabs in (outline.below, outline.above)
        )
        return replace(outline, below=below, above=above)

    def _permittivity(self, dielectric: Dielectric | Mask, frequency: Floats) -> Complexes:
        eps = dielectric.permittivity(frequency)
        return np.maximum(eps.real, ALMOST_AIR) + 1j * eps.imag

    def _static(self, built: Floats, frequency: Floats) -> Static:
        in_air, (air, *fillings), squares = self.solved(built + 2 * self.stackup.over_etch)
        media = (self._permittivity(each, frequency) for each in self.dielectrics)
        capacitance = air + sum(filling * eps for filling, eps in zip(fillings, media, strict=True))
        return Static(ETA0 / np.sqrt(in_air * capacitance.real), capacitance / in_air, squares)

    def _dispersed(self, built: Floats, frequency: Floats, static: Static) -> tuple[Floats, Floats]:
        """Return the impedance and eps_eff of perfect metal, by the mode solver."""
        if not self._needs_modes(frequency):
            return static.z0, static.eps_eff.real
        wavenumber = np.broadcast_to(self._solved_wavenumber(frequency), built.shape)
        eps_ratio, z0_ratio = dispersion_at(self._solved_outline, built / 2, wavenumber)
        slowest = np.max([self._permittivity(each, frequency).real for each in self.dielectrics], axis=0)
        # The limits can bind only where the mode was lost, of which a warning tells.
        return static.z0 * np.clip(z0_ratio, 0.5, 2), np.clip(static.eps_eff.real * eps_ratio, 1, slowest)

    def _needs_modes(self, frequency: Floats) -> bool:
        """A line in one medium has no dispersion."""
        outline = self._solved_outline
        return bool(np.any(frequency)) and len({*outline.permittivities, *([] if outline.above else [1])}) > 1

    def _solved_wavenumber(self, frequency: Floats) -> Floats:
        """Return where the solved board has the wavelength that the true one has at a frequency."""
        eps = self._permittivity(self.dielectrics[0], frequency).real
        return 2 * np.pi * frequency / C0 * np.sqrt(eps / solved_er(self.dielectrics[0].er))

    def _copper(
        self, built: Floats, frequency: Floats, z0: Floats, squares: Squares
    ) -> tuple[Complexes, Complexes]:
        """Return the copper's impedance per length, were it smooth and as it is."""
        if self.loss == "classic":
            return classic_loss(self.stackup.signal, built, frequency, np.sum(squares, axis=0))
        return copper_impedances(self.stackup, built, frequency, squares)


def checked_frequency(frequency: ArrayLike, lowest: float = 0.0) -> Floats:
    return within("the frequency", frequency, lowest, 1e12, "GHz", GHZ)


def checked_impedance(impedance: ArrayLike) -> Floats:
    return within("the impedance", impedance, 1e-3, 1e4, "ohm")
