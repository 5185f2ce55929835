"""The board: its layers, and its dielectrics against frequency."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from striplab.core.arrays import Complexes, within
from striplab.core.errors import InputError
from striplab.core.text import read_choice
from striplab.core.units import COPPER, FREQUENCY, GHZ, LENGTH, MM, NUMBER, quantities, to_si
from striplab.synthesis.lines.models import FINISHES, Finish

TOP, BOTTOM = "top", "bottom"
MaskState = Literal["open", "covered"]

# Corner frequencies of the wideband Debye model, as in LineCalc and scikit-rf.
_LOW_CORNER = 1e3
_HIGH_CORNER = 1e12
MATERIAL_KEYS = {"er": NUMBER, "tand": NUMBER, "measured_at": FREQUENCY}


@quantities(thickness=COPPER, conductivity=NUMBER, roughness=LENGTH)
@dataclass(frozen=True)
class Copper:
    """A copper layer, in metres and S/m. ``roughness`` is the rms of the face that lies on the laminate.

    >>> Copper("1 oz").thickness
    3.5e-05
    """

    thickness: float
    conductivity: float = 5.8e7
    roughness: float = 0.0


@quantities(thickness=LENGTH, **MATERIAL_KEYS)
@dataclass(frozen=True)
class Dielectric:
    """A core or a prepreg, in metres between its coppers. ``er`` and ``tand`` hold at ``measured_at`` (Hz).

    >>> Dielectric("0.21 mm", er=4.4, tand=0.02).measured_at
    1000000000.0
    """

    thickness: float
    er: float
    tand: float
    measured_at: float = 1e9
    name: str = ""

    def permittivity(self, frequency: ArrayLike) -> Complexes:
        """Return ε′ − jε″ by the causal model of Djordjevic, Sarkar et al. (IEEE Trans. EMC 43, 2001)."""
        anchor = _wideband_debye(self.measured_at)
        slope = -self.tand * self.er / anchor.imag
        return self.er + slope * (_wideband_debye(frequency) - anchor.real)

    def varied_with(self, whole: "Dielectric", **values: Any) -> "Dielectric":
        """Return this layer as it is when the whole, of which it is a part, takes these values."""
        shares = {
            key: getattr(self, key) / getattr(whole, key) for key in ("er", "tand") if getattr(whole, key)
        }
        return replace(self, **{key: value * shares.get(key, 1) for key, value in values.items()})


@quantities(thickness=LENGTH, on_copper=LENGTH, er=NUMBER, tand=NUMBER)
@dataclass(frozen=True)
class Mask:
    """Solder mask, in metres on the laminate and, if that differs, ``on_copper``.

    >>> Mask("25 um", on_copper="15 um").er
    3.8
    """

    thickness: float
    er: float = 3.8
    tand: float = 0.025
    on_copper: float | None = None

    @property
    def over_copper(self) -> float:
        return self.thickness if self.on_copper is None else self.on_copper

    def permittivity(self, frequency: ArrayLike) -> Complexes:
        """Makers give a mask's values with no frequency, so they are taken as constant."""
        return np.full(np.shape(frequency), self.er * (1 - 1j * self.tand))


Layer = Copper | Dielectric | Mask


@quantities(etch=LENGTH, over_etch=LENGTH, recess=LENGTH, plating=LENGTH)
@dataclass(frozen=True)
class Stackup:
    """A board's layers from the top down, in metres. The lines lie on the first copper.

    ``reference`` counts the coppers from 1 to the lines' ground; those above it are cleared. ``mask`` says
    whether the top mask covers the lines. Open copper has the ``finish``, whose usual thickness ``plating``
    replaces. ``etch`` is how far a strip's top corners stand in from its foot, ``over_etch`` how far the
    foot's edges stand in from the drawn ones, and ``recess`` how deep a mill has cut beside the copper.

    >>> Stackup([Copper("35 um"), Dielectric("0.8 mm", 4.4, 0.02), Copper("35 um")], finish="enig").height
    0.0008
    """

    layers: tuple[Layer, ...]
    finish: Finish = "none"
    mask: MaskState = "open"
    reference: int = 2
    etch: float = 0.0
    over_etch: float = 0.0
    recess: float = 0.0
    plating: float | None = None
    name: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "layers", tuple(self.layers))
        object.__setattr__(self, "finish", read_choice(self.finish, FINISHES))
        object.__setattr__(self, "mask", read_choice(self.mask, get_args(MaskState)))

    @property
    def stackup(self) -> "Stackup":
        """Itself, as a ``Substrate`` gives its layers."""
        return self

    @property
    def coppers(self) -> dict[str, Copper]:
        """The copper layers by the names that polygons and vias use: top, in1, in2 and so on, bottom."""
        found = [layer for layer in self.layers if isinstance(layer, Copper)]
        return dict(zip(copper_names(len(found)), found, strict=True))

    @property
    def signal(self) -> Copper:
        return self.coppers[TOP]

    @property
    def ground(self) -> Copper:
        """The reference plane."""
        return self.coppers[self.planes[0]]

    @property
    def planes(self) -> list[str]:
        """The names of the reference plane and of the coppers below it."""
        return list(self.coppers)[self.reference - 1 :]

    @property
    def cover(self) -> Mask | None:
        """The mask that lies on the lines."""
        return self.layers[0] if self.mask == "covered" and isinstance(self.layers[0], Mask) else None

    def between(self, upper: int, lower: int) -> tuple[Dielectric, ...]:
        """Return the dielectrics from one copper down to another. Resin from above fills a cleared one."""
        found: list[Dielectric] = []
        for layer in self.layers[self._place(upper) + 1 : self._place(lower)]:
            if isinstance(layer, Dielectric):
                found.append(layer)
            else:
                found[-1] = replace(found[-1], thickness=found[-1].thickness + layer.thickness)
        return tuple(found)

    def _place(self, number: int) -> int:
        return [at for at, layer in enumerate(self.layers) if isinstance(layer, Copper)][number - 1]

    @cached_property
    def dielectrics(self) -> tuple[Dielectric, ...]:
        """Those under the lines, from the top down."""
        return self.between(1, self.reference)

    @cached_property
    def dielectric(self) -> Dielectric:
        """The dielectrics under the lines as one, which has their capacitance between two planes."""
        return in_series(self.dielectrics)

    @property
    def height(self) -> float:
        """From the reference plane up to the lines."""
        return self.dielectric.thickness

    @property
    def thickness(self) -> float:
        """The finished board's, over copper and mask."""
        return math.fsum(
            each.over_copper if isinstance(each, Mask) else each.thickness for each in self.layers
        )

    @property
    def depth(self) -> float:
        """From the top of the reference plane down to the top of the bottom copper."""
        return math.fsum(each.thickness for each in self.layers[self._place(self.reference) : self._place(0)])

    def varied(
        self, *, copper: Any = None, height: Any = None, roughness: Any = None, **values: Any
    ) -> "Stackup":
        """Return the board with other fields, or another outer ``copper``, ``height`` or ``roughness``.

        ``er``, ``tand`` and ``measured_at`` are those of ``dielectric``: several layers change in proportion.
        """
        material = {key: values.pop(key) for key in MATERIAL_KEYS if key in values}
        whole, layers = self.dielectric, list(self.layers)
        under = range(self._place(1) + 1, self._place(self.reference))
        cleared = sum(layers[at].thickness for at in under if isinstance(layers[at], Copper))
        for at, layer in enumerate(self.layers):
            if isinstance(layer, Copper):
                layer = layer if roughness is None else replace(layer, roughness=roughness)
                outer = copper is not None and at in (self._place(1), self._place(0))
                layers[at] = replace(layer, thickness=copper) if outer else layer
            elif isinstance(layer, Dielectric) and at in under:
                layers[at] = layer.varied_with(whole, **material)
                if height is not None:
                    share = layer.thickness / (whole.thickness - cleared)
                    layers[at] = replace(layers[at], thickness=(height - cleared) * share)
        return replace(self, layers=tuple(layers), **values)

    def covered_by(self, mask: Mask) -> "Stackup":
        """Return the board with this mask over its lines, in place of any other on top."""
        return replace(self, layers=(mask, *self.layers[self._place(1) :]), mask="covered")

    def finished_to(self, thickness: float) -> "Stackup":
        """Return the board with its thickest dielectric, the core, changed to give a finished thickness."""
        cores = [(each.thickness, at) for at, each in enumerate(self.layers) if isinstance(each, Dielectric)]
        core, at = max(cores)
        needed = round(core + thickness - self.thickness, 12)
        if needed <= 0:
            rest = (self.thickness - core) / MM
            raise InputError(f"leaves nothing for the core: the other layers take {rest:.4g} mm")
        return replace(
            self,
            layers=(*self.layers[:at], replace(self.layers[at], thickness=needed), *self.layers[at + 1 :]),
        )


def copper_names(count: int) -> list[str]:
    return [TOP, *(f"in{number}" for number in range(1, count - 1)), BOTTOM]


def with_mask(board: Stackup, mask: float | str | None, **values: float | None) -> Stackup:
    """Return a board under a ``mask`` of this thickness, or with its own ``"open"`` or ``"covered"``.

    ``values`` are further fields of the mask, where ``None`` leaves one as it is.
    """
    given, own = {key: value for key, value in values.items() if value is not None}, board.layers[0]
    if isinstance(mask, str) and mask.casefold() in get_args(MaskState):
        board = board.varied(mask=mask)
    elif mask is not None:
        thickness = to_si("--mask", mask, LENGTH)
        coat = replace(own, thickness=thickness, on_copper=None) if isinstance(own, Mask) else Mask(thickness)
        board = board.covered_by(coat) if thickness else replace(board, mask="open")
    if given and not board.cover:
        raise InputError("--mask-on-copper, --mask-er and --mask-tand need --mask, the mask's thickness")
    return board.covered_by(replace(board.cover, **given)) if board.cover else board


def in_series(layers: tuple[Dielectric, ...]) -> Dielectric:
    if len(layers) == 1:
        return layers[0]
    height, stated = sum(layer.thickness for layer in layers), layers[0].measured_at
    eps: Any = height / sum(layer.thickness / layer.permittivity(stated) for layer in layers)
    name = " and ".join(dict.fromkeys(layer.name for layer in layers if layer.name))
    return Dielectric(height, eps.real, abs(eps.imag / eps.real), stated, name)


@quantities(
    er=NUMBER,
    tand=NUMBER,
    height=LENGTH,
    copper=COPPER,
    measured_at=FREQUENCY,
    conductivity=NUMBER,
    roughness=LENGTH,
)
@dataclass(frozen=True)
class Substrate:
    """A bare two-layer board. ``er`` and ``tand`` hold at ``measured_at`` (Hz).

    ``height``, ``copper`` and the rms ``roughness`` are in metres, and ``conductivity`` in S/m.

    >>> Substrate(er=4.3, tand=0.02, height="1.6 mm", copper="1 oz").copper
    3.5e-05
    """

    er: float
    tand: float
    height: float
    copper: float
    measured_at: float = 1e9
    conductivity: float = 5.8e7
    roughness: float = 0.0
    name: str = ""

    @classmethod
    def of(cls, stackup: Stackup) -> "Substrate":
        """Return the bare board that is most like a stack-up under its lines."""
        core, foil = stackup.dielectric, stackup.signal
        values = core.er, core.tand, core.thickness, foil.thickness, core.measured_at
        return cls(*values, foil.conductivity, foil.roughness, core.name)

    @cached_property
    def stackup(self) -> Stackup:
        """The board as layers."""
        foil = Copper(self.copper, self.conductivity, self.roughness)
        return Stackup((foil, Dielectric(self.height, self.er, self.tand, self.measured_at, self.name), foil))

    def varied(self, **values: Any) -> "Substrate":
        """Return the board with other values, as ``Stackup.varied`` does."""
        return replace(self, **values)

    def permittivity(self, frequency: ArrayLike) -> Complexes:
        """Return ε′ − jε″ at frequencies in Hz."""
        return self.stackup.dielectric.permittivity(frequency)


Board = Substrate | Stackup


def check_stackup(stackup: Stackup) -> None:
    """Refuse layers that make no board, and values that no model can take."""
    cause = order_problem(stackup.layers)
    if cause:
        raise InputError(f"the stack-up {cause}")
    within("the reference layer", stackup.reference, 2, len(stackup.coppers))
    if stackup.mask == "covered" and not stackup.cover:
        raise InputError("the lines cannot be covered: the stack-up's first layer is no mask")
    for layer in stackup.layers:
        if isinstance(layer, Dielectric):
            within("er", layer.er, 1, 200)
            within("tand", layer.tand, 0, 1)
            within("the board's height", layer.thickness, 1e-7, 1, "mm", MM)
            within(
                "the frequency at which er holds", layer.measured_at, _LOW_CORNER, _HIGH_CORNER, "GHz", GHZ
            )
    height, copper = float(np.min(stackup.height)), float(np.min(stackup.signal.thickness))
    for foil in stackup.coppers.values():
        within("the copper's thickness", foil.thickness, 0, 10 * height, "mm", MM)
        within("the conductivity", foil.conductivity, 1, 1e30, "S/m")
        within("the roughness", foil.roughness, 0, 1e-4, "mm", MM)
    mask = stackup.cover
    if mask:
        within("the mask's er", mask.er, 1, 20)
        within("the mask's tand", mask.tand, 0, 0.5)
        within(
            "the mask's thickness", [mask.thickness, mask.over_copper], 1e-5 * height, 10 * height, "mm", MM
        )
    if stackup.etch and not copper:
        raise InputError("an etched (trapezoid) strip needs a copper thickness above zero")
    within("etch (at most three times the copper's thickness)", stackup.etch, 0, 3 * copper, "mm", MM)
    within("over_etch", stackup.over_etch, -MM, MM, "mm", MM)
    within("the recess", stackup.recess, 0, 0.9 * height, "mm", MM)
    within("the plating's thickness", stackup.plating or 0, 0, 1e-4, "mm", MM)


def order_problem(layers: tuple[Layer, ...]) -> str | None:
    """Return why layers in this order make no board, if they do not."""
    kinds = "".join(type(layer).__name__[0] for layer in layers)
    inside = kinds.removeprefix("M").removesuffix("M")
    if inside.count("C") < 2 or inside[0] != "C" or inside[-1] != "C":
        return "must begin and end with a copper layer, with at most a mask outside each"
    if "CC" in inside or "M" in inside:
        return "must have dielectrics, and nothing else, between two copper layers"
    return None


def _wideband_debye(frequency: ArrayLike) -> Complexes:
    jf = 1j * np.asarray(frequency, dtype=float)
    return np.log((_HIGH_CORNER + jf) / (_LOW_CORNER + jf))
