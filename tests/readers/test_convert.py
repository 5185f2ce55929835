from pathlib import Path

import numpy as np
import pytest
from readers_support import (
    F,
    S,
    assert_same,
    citifile,
    hfss,
    keysight_csv,
    network,
    referred_to,
    rows,
    text,
    version_1,
    write_touchstone,
)
from skrf.io.touchstone import Touchstone

from striplab.core.errors import InputError
from striplab.extraction.readers import read_measurement


def assert_written(path, s=S):
    theirs = Touchstone(str(path))
    np.testing.assert_allclose(theirs.f, F)
    np.testing.assert_allclose(theirs.s, s, atol=1e-9)
    assert (theirs.z0 == 50).all()


@pytest.mark.parametrize(
    "content", [citifile(), keysight_csv(), hfss([46, 57 + 2j])], ids=["CITI", "CSV", "HFSS"]
)
def test_convert_writes_what_scikit_rf_reads(cli, content):
    Path("in").write_text(content)
    outcome = cli("convert", "in", "new/out.s2p")
    assert (outcome.code, outcome.out) == (0, f"{Path('new/out.s2p')}: 2-port, 21 points from 1 to 11 GHz\n")
    assert_written("new/out.s2p")


def test_raw_ratios_are_kept_with_a_warning(cli):
    Path("raw.s2p").write_text(version_1(options="# GHz S RI R 1.00"))
    outcome = cli("convert", "raw.s2p", "out.s2p", "--json")
    assert outcome.json["raw"] and "raw ratios" in outcome.json["warnings"][0]
    assert "raw ratios" in outcome.err and "--renormalise" in outcome.err
    assert "raw ratios" in Path("out.s2p").read_text()
    assert_written("out.s2p")


@pytest.mark.parametrize(
    ("s", "resistance", "flag"), [(referred_to(1), 1, "--renormalise"), (S, 75, "--raw")]
)
def test_the_user_can_say_what_is_raw(cli, s, resistance, flag):
    Path("in.s2p").write_text(version_1(s, options=f"# GHz S RI R {resistance}"))
    assert cli("convert", "in.s2p", "out.s2p", flag).code == 0
    assert_written("out.s2p")


def test_ports_and_symmetry(cli):
    Path("in.s2p").write_text(version_1(S * [1, 0]))
    assert cli("convert", "in.s2p", "out.s2p").code == 2
    assert cli("convert", "in.s2p", "out.s1p", "--ports", "one").code == 2
    assert cli("convert", "in.s2p", "out.s1p", "--ports", "1").code == 0
    assert_written("out.s1p", S[:, :1, :1])
    assert cli("convert", "in.s2p", "out.s2p", "--assume-symmetric").code == 0
    assert_written("out.s2p", np.stack([S[:, :, 0], S[:, ::-1, 0]], axis=2))


@pytest.mark.parametrize("target", ["in.s2p", "link.s2p", "new/../in.s2p", "kit.toml", "out.s1p"])
def test_neither_the_input_nor_another_kind_of_file_is_overwritten(cli, target):
    Path("in.s2p").write_text(version_1())
    Path("link.s2p").symlink_to("in.s2p")
    outcome = cli("convert", "in.s2p", target)
    assert outcome.code == 2 and outcome.err.startswith("error: ")
    assert Path("in.s2p").read_text() == version_1()
    assert sorted(path.name for path in Path().iterdir()) == ["in.s2p", "link.s2p"]


def test_a_refusal_leaves_the_earlier_result(cli):
    Path("in.s2p").write_text(text(rows()))
    Path("out.s2p").write_text("earlier")
    assert cli("convert", "in.s2p", "out.s2p").code == 2
    assert Path("out.s2p").read_text() == "earlier"


@pytest.mark.parametrize("ports", [1, 2])
def test_writing_loses_no_digit(tmp_path, ports):
    original = network(S[:, :ports, :ports], F / 3, z0=100 / 3)
    stored = read_measurement(write_touchstone(original, tmp_path / f"a.s{ports}p")).stored
    assert (stored.s == original.s).all() and (stored.f == original.f).all() and (stored.z0 == 100 / 3).all()


def test_comments_stay_comments(tmp_path):
    comments = [
        "a\n# MHz Z MA\r1 2 3",
        "Port Impedance 1 0 1 0",
        "PortZ Port1:9+j0 Port2:9+j0",
        "Gamma",
        "Ω\0\x1a",
    ]
    path = write_touchstone(network(), tmp_path / "a.s2p", comments)
    assert path.read_bytes().isascii()
    assert_written(path)
    assert_same(read_measurement(path))


@pytest.mark.parametrize("bad", [network(S * np.nan), network(z0=[50, 75]), network(z0=50 + 1j)])
def test_what_touchstone_1_cannot_hold_is_not_written(tmp_path, bad):
    with pytest.raises(InputError):
        write_touchstone(bad, tmp_path / "a.s2p")
    assert not list(tmp_path.iterdir())
