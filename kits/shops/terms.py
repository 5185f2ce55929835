"""Each shop's terms, from ``data/shop_terms.toml``."""

import math
from typing import Any, NamedTuple

from striplab.kits.presets import data_file
from striplab.kits.process import Process


class ShopTerms(NamedTuple):
    """What a shop accepts and charges for, in millimetres. ``None`` is no limit, or a price by area."""

    name: str = "your board shop"
    cheap_side: float | None = 100
    most_designs: int | None = None
    designs_in_one_piece: float = math.inf
    most_gold: float | None = None
    most_holes_per_m2: int | None = None
    smallest_drill: float | None = None
    least_thickness_error: float = 0.0


def _terms(shops: list[str], cheap_side: float, **limits: Any) -> dict[str, ShopTerms]:
    return dict.fromkeys(shops, ShopTerms(cheap_side=cheap_side or None, **limits))


_TERMS = {
    shop: terms for entry in data_file("shop_terms.toml")["terms"] for shop, terms in _terms(**entry).items()
}


def terms_of(process: Process) -> ShopTerms:
    return _TERMS.get(process.shop, ShopTerms())
