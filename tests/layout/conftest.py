from functools import cache

import pytest
from layout_support import random_kit

from striplab.kits.file.editing import as_designed
from striplab.kits.file.reading import load_kit
from striplab.layout import write_fabrication


@pytest.fixture(scope="session")
def fabricated(tmp_path_factory):
    """Return a built-in kit, or the random kit of a seed, as designed, with its files, written once."""

    @cache
    def make(which):
        kit = load_kit(which) if isinstance(which, str) else random_kit(which)
        return as_designed(kit), write_fabrication(kit, tmp_path_factory.mktemp("layout"))

    return make
