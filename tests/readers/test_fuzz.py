"""Damaged files end in a result or in a clear error, and in nothing else."""

import faulthandler
import os
import random
import re
from contextlib import suppress

import pytest
from exports_support import SAME as EXPORTS
from readers_support import rows, version_1, version_2
from tables_support import SAME as TABLES

from striplab import InputError, design_sheet, read_measurement
from striplab.kits import builtin_kits, kit_source_text, parse_kit, plan_kit

ROUNDS = int(os.environ.get("STRIPLAB_FUZZ_ROUNDS", "1"))
JUNK = [
    *' \t\n,;#!%[]()"=.-+|\\\0٣²',
    *[
        "nan",
        "inf",
        "-inf",
        "1e999",
        "1e-999",
        "0",
        "-1",
        "1e30",
        "END",
        "BEGIN",
        "[End]",
        "S99",
        "R",
        "freq",
        "true",
        "[]",
        "{}",
        "[[line]]",
    ],
    *("", "9" * 400, "[requirements]", '"0 mm"', '"1e9 mm"', '"-3 dB"'),
]


def damaged(content, draw):
    for _ in range(draw.randint(1, 3)):
        pieces = re.split(draw.choice([r"(\n)", r"([\s,;=]+)"]), content)
        # Most of the structure is near the top.
        at, other = (int(len(pieces) * draw.random() ** draw.choice([1, 4])) for _ in range(2))
        how = draw.randrange(6)
        if how == 0:
            pieces[at], pieces[other] = pieces[other], pieces[at]
        elif how == 1:
            del pieces[at : at + draw.choice([1, 2, 8, len(pieces)])]
        elif how == 2:
            pieces.insert(at, pieces[other])
        else:
            pieces[at] = draw.choice(JUNK) + pieces[at] * (how == 3)
        content = "".join(pieces)
    return content


@pytest.fixture(autouse=True)
def _no_hang():
    faulthandler.dump_traceback_later(600 * ROUNDS, exit=True, file=2)
    yield
    faulthandler.cancel_dump_traceback_later()


def test_every_reader(tmp_path):
    samples = [
        version_1(),
        version_2(rows()),
        version_1(options="# GHz Z RI R 50"),
        *EXPORTS.values(),
        *TABLES.values(),
    ]
    read, count = 0, 3000 * ROUNDS
    for seed in range(count):
        draw, path = random.Random(seed), tmp_path / "damaged"
        path.write_text(damaged(samples[seed % len(samples)], draw), encoding="utf-8")
        try:
            read += read_measurement(path, assume_symmetric=bool(seed % 2)).network.nports in (1, 2)
        except InputError as error:
            assert str(error).startswith(f"{path}: "), seed
    assert 0.02 * count < read < 0.6 * count


def test_the_kit_file():
    planned = plan_kit("fr4", ("0.1 GHz", "4 GHz"), load=True, fixtures=["0402", "transistor"]).text
    samples, read = [planned, planned, *map(kit_source_text, builtin_kits())], 0
    for seed in range(250 * ROUNDS):
        with suppress(InputError):
            read += bool(design_sheet(parse_kit(damaged(samples[seed % len(samples)], random.Random(seed)))))
    assert read > 10
