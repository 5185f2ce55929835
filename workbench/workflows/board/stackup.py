"""The stack-up on which a user's board is simulated: its own, a named one, or a bare board by its values."""

from dataclasses import replace

from striplab.boards.design import Design
from striplab.core.errors import InputError
from striplab.core.units import MM
from striplab.synthesis.stackup import (
    BOTTOM,
    TOP,
    Copper,
    Dielectric,
    Mask,
    Stackup,
    check_stackup,
    in_series,
)
from striplab.workflows.board.survey import count_mismatch

# What a bare board is given: one ounce, and a mask in the middle of what shops state.
_USUAL_COPPER, _USUAL_MASK = 35e-6, 20e-6
_KICAD_DEFAULT = 4.5, 0.02


def with_stackup(
    design: Design, given: Stackup | None, er: float | None, tand: float | None, height: float | None
) -> Design:
    """Return a design that has ports with its stack-up, and with a warning for all that was assumed."""
    stackup, warnings = given or design.stackup, []
    if stackup is None:
        stackup = _bare_board(design, er, tand, height)
        masked = f", under a mask of {_USUAL_MASK / MM:g} mm" if design.mask_openings else ""
        warnings.append(f"The copper is taken as {_USUAL_COPPER / MM:g} mm thick and smooth{masked}.")
    if len(stackup.coppers) != len(design.layers):
        raise InputError(f"the {count_mismatch(stackup, design)}")
    design = varied(replace(design, stackup=stackup), er=er, tand=tand, height=height)
    under = under_first_port(design)
    if given is None and er is None and (under.er, under.tand) == _KICAD_DEFAULT:
        warnings.append(
            "The board's er of 4.5 and tand of 0.02 are what KiCad fills in, and may not be the laminate's. "
            "Give the shop's with `--er` and `--tand`, or with `--stackup`."
        )
    for side, outermost in ((TOP, stackup.layers[0]), (BOTTOM, stackup.layers[-1])):
        is_drawn, is_stated = side in design.mask_openings, isinstance(outermost, Mask)
        if is_drawn != is_stated and any(port.layer == side for port in design.ports):
            lacking = "The stack-up has" if is_drawn else "The files have"
            warnings.append(f"{lacking} no {side} mask, so the {side} copper is simulated bare.")
    return replace(design, warnings=(*design.warnings, *warnings))


def _bare_board(design: Design, er: float | None, tand: float | None, height: float | None) -> Stackup:
    if len(design.layers) != 2:
        raise InputError(
            f"the files give no stack-up for their {len(design.layers)} layers. Name one with --stackup"
        )
    if er is None or tand is None or height is None:
        raise InputError(
            "the files give no stack-up. Name one with --stackup, or give --er, --tand and --height"
        )
    top, bottom = ([Mask(_USUAL_MASK)] if side in design.mask_openings else [] for side in (TOP, BOTTOM))
    copper = Copper(_USUAL_COPPER)
    return Stackup((*top, copper, Dielectric(height, er, tand), copper, *bottom))


def _coppers_of_first_port(design: Design) -> tuple[int, int]:
    port = design.ports[0]
    upper, lower = sorted(design.index_of(layer) + 1 for layer in (port.layer, port.reference))
    return upper, lower


def under_first_port(design: Design) -> Dielectric:
    """Return all that lies between port 1's strip and its plane as one dielectric."""
    assert design.stackup is not None
    return in_series(design.stackup.between(*_coppers_of_first_port(design)))


def varied(
    design: Design, *, er: float | None = None, tand: float | None = None, height: float | None = None
) -> Design:
    """Return the design with these values under port 1.

    Every dielectric's er and tand change in proportion, and the height of those under that port.
    """
    assert design.stackup is not None
    layers, whole = list(design.stackup.layers), under_first_port(design)
    values = {key: value for key, value in (("er", er), ("tand", tand)) if value is not None}
    places = [place for place, layer in enumerate(layers) if isinstance(layer, Copper)]
    upper, lower = (places[number - 1] for number in _coppers_of_first_port(design))
    cleared = sum(layers[place].thickness for place in places if upper < place < lower)
    for place, layer in enumerate(layers):
        if isinstance(layer, Dielectric):
            layers[place] = layer.varied_with(whole, **values)
            if height is not None and upper < place < lower:
                thickness = layer.thickness * (height - cleared) / (whole.thickness - cleared)
                layers[place] = replace(layers[place], thickness=thickness)
    stackup = replace(design.stackup, layers=tuple(layers))
    check_stackup(stackup)
    return replace(design, stackup=stackup)
