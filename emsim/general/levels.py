"""Where a board's coppers and dielectrics lie in z, with each copper as a sheet of no thickness."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from striplab.boards.geometry import combine, resize
from striplab.core.units import MM
from striplab.emsim.general.scene import NEAR, Scene
from striplab.emsim.model import on_grid
from striplab.synthesis.stackup import Dielectric, Mask, in_series

# A plane is solid if it lacks less than this share of the area near the signal.
_SOLID = 1e-3


class Ply(NamedTuple):
    low: float
    high: float
    dielectric: Dielectric


@dataclass(frozen=True)
class Levels:
    """``sheets`` holds the z of each copper, from the top down, in millimetres.

    Beyond a solid plane there is no field. The coppers from ``first`` to ``last`` are modelled, and each of
    those two that is among the ``shields`` closes the model.
    """

    sheets: tuple[float, ...]
    plies: tuple[Ply, ...]
    first: int
    last: int
    shields: frozenset[int]

    @property
    def modelled(self) -> range:
        return range(self.first, self.last + 1)

    def dielectric(self, low: float, high: float) -> Dielectric | None:
        """Return all that lies between two levels as one dielectric, or nothing for air."""
        if not self.sheets[self.last] < (low + high) / 2 < self.sheets[self.first]:
            return None
        shares = [(min(high, ply.high) - max(low, ply.low), ply.dielectric) for ply in self.plies]
        layers = tuple(replace(each, thickness=share * MM) for share, each in shares if share > 1e-6)
        return replace(in_series(layers), thickness=MM, name="")


def levels_of(scene: Scene, *, whole: bool = False) -> Levels:
    """Unless the board is wanted ``whole``, it ends at the planes that shield the signal."""
    stackup, carriers = scene.stackup, scene.crop.carriers
    coppers = list(stackup.coppers.values())
    sheets, plies = [0.0], []
    for upper in range(len(coppers) - 1):
        layers = list(stackup.between(upper + 1, upper + 2))
        # A plane's sheet is the face that it turns to the signal, and its thickness goes to the other side.
        for index, place, side in ((upper, 0, 1), (upper + 1, -1, -1)):
            if 0 < index < len(coppers) - 1 and index not in carriers:
                nearest = min(carriers, key=lambda carrier: (abs(carrier - index), carrier))
                if side * (index - nearest) > 0:
                    thicker = layers[place].thickness + coppers[index].thickness
                    layers[place] = replace(layers[place], thickness=thicker)
        level = sheets[-1]
        for layer in layers:
            plies.append(Ply(on_grid(level - layer.thickness / MM), level, layer))
            level = plies[-1].low
        sheets.append(level)

    first, last, shields = 0, len(coppers) - 1, set()
    if not whole and "connector" not in scene.feeds:
        used = [index for index, shapes in enumerate(scene.signal) if shapes]
        references = [scene.design.index_of(port.reference) for port in scene.design.ports]
        above = [index for index in range(min(used) - 1, -1, -1) if index <= min(references)]
        below = [index for index in range(max(used) + 1, len(coppers)) if index >= max(references)]
        solid = [index for index in (*above, *below) if _is_solid(scene, index)]
        first = next((index for index in above if index in solid), first)
        last = next((index for index in below if index in solid), last)
        shields = {first, last}.intersection(solid)
    return Levels(tuple(sheets), tuple(plies), first, last, frozenset(shields))


def _is_solid(scene: Scene, layer: int) -> bool:
    # The leads are left out of this, since the board ends just behind them.
    drawn = scene.frame.shapes([shape for shapes in scene.crop.signal for shape in shapes])
    near = resize(drawn, NEAR * scene.height)
    open_area = sum(each.area() for each in combine(near, "not", scene.design.layers[layer].copper))
    return open_area < _SOLID * sum(each.area() for each in near)


def mask_on(scene: Scene, layer: int) -> Mask | None:
    """Return the mask of an outer copper, if both the stack-up and the files have one there."""
    name, last = scene.design.layers[layer].name, len(scene.design.layers) - 1
    if layer not in (0, last) or name not in scene.design.mask_openings:
        return None
    outermost = scene.stackup.layers[0 if layer == 0 else -1]
    return outermost if isinstance(outermost, Mask) else None
