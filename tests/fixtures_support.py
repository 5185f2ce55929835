"""Footprints of our own making, and small kits without lines."""

import functools

from striplab.kits import plan_kit


def footprint(pads, name="part"):
    """``pads`` are each one's number, x, y, width and height, as KiCad has them."""
    lines = (
        f'(pad "{number}" smd roundrect (at {x:g} {y:g}) (size {width:g} {height:g}) (layers "F.Cu"))'
        for number, x, y, width, height in pads
    )
    return f'(footprint "{name}" (version 20211014) (layer "F.Cu")\n' + "\n".join(lines) + ")\n"


def qfn(per_side, pitch=0.5):
    """Pads are counted anticlockwise from the top of the left side, and the exposed one comes last."""
    reach, places = pitch * (per_side + 1.8) / 2, [pitch * (n - (per_side - 1) / 2) for n in range(per_side)]
    size = 0.8, pitch / 2
    ring = [
        *((-reach, y, *size) for y in places),
        *((x, reach, *size[::-1]) for x in places),
        *((reach, -y, *size) for y in places),
        *((-x, -reach, *size[::-1]) for x in places),
        (0, 0, 2 * reach - 1.3, 2 * reach - 1.3),
    ]
    return footprint([(number, *pad) for number, pad in enumerate(ring, 1)])


def two_rows(per_row, pitch=0.65, apart=1.9):
    places = [pitch * (n - (per_row - 1) / 2) for n in range(per_row)]
    pads = [*((-apart / 2, y) for y in places), *((apart / 2, -y) for y in places)]
    return footprint([(number, x, y, 0.65, 0.4) for number, (x, y) in enumerate(pads, 1)])


@functools.cache
def planned(method="sol", board="fr4", band=(1e7, 3e9), **options):
    return plan_kit(board, band, method=method, **options).kit
