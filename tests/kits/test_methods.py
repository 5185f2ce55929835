"""Kits for TRM, SOL and 2x-thru: their plans, their verdicts and their definitions."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest
import skrf
from fixtures_support import planned
from readers_support import write_touchstone

from striplab import InputError, Load, Open, Settings, Short, compare, load_kit, sweep, tolerance, verify
from striplab.kits import as_designed, kit_to_toml, parse_kit, plan_kit, vary_kit
from striplab.layout import write_fabrication

CIRCUIT = Settings(solver="circuit")
KINDS = {"sol": ["line", "short", "open", "load"], "trm": ["line", "short", "load"], "2x-thru": ["line"]}
JUDGED = {
    "sol": {"load_return_loss", "reflect_separation"},
    "trm": {"load_return_loss", "reflect_phase"},
    "2x-thru": {"thru_wavelengths"},
}


@pytest.mark.parametrize("method", KINDS)
def test_each_method_has_its_own_standards_requirements_and_builds(method):
    kit = planned(method)
    assert [each.kind for each in kit.standards] == KINDS[method] and parse_kit(kit_to_toml(kit)) == kit
    study = tolerance(kit, trials=100, settings=CIRCUIT).document
    assert study["passed"] and study["calibrates_ghz"] == [[0.01, 3]]
    assert {each["name"] for each in study["requirements"]} == JUDGED[method] | {"return_loss", "residual"}
    assert -35 < study["as_built"]["median_db"] < study["as_built"]["p90_db"] < -15


@pytest.mark.parametrize(
    ("method", "key", "value", "remedy"),
    [
        ("sol", "short.Short.offset", "9 mm", "Give the open an `offset`"),
        ("trm", "load.Load.resistance", 120, "two `resistors` in parallel"),
        ("2x-thru", "line.Thru.length", "80 mm", "Lengthen it to"),
    ],
)
def test_a_missed_requirement_fails_with_its_remedy(method, key, value, remedy):
    found = sweep(planned(method), key, [value], settings=CIRCUIT).document["sweep"]["points"][0]
    assert not found["passed"] and any(remedy in each["text"] for each in found["reasons"])


@pytest.mark.parametrize(
    ("request_", "method", "why"),
    [
        ("--band 1 3", "trl", "its lines fit"),
        ("--band 45MHz 1", "sol", "TRL would need a line of"),
        ("--band 45MHz 6", "trl", "TRL with a load"),
        ("--band 2 4 --board 110 85", "trl", "no test lines"),
    ],
)
def test_new_chooses_by_the_band_and_the_blank_and_says_why(cli, request_, method, why):
    sheet = cli("new", "kit.toml", "--substrate", "fr4", *request_.split(), "--json").json
    assert sheet["method"] == method and why in sheet["why_this_method"]


@pytest.mark.parametrize("board", ["--substrate fr4", "--stackup jlc-2-1.6"])
def test_a_kit_for_a_nanovna_fits_fifty_millimetres(cli, tmp_path, board):
    assert cli("new", "kit.toml", *board.split(), "--band", "1MHz", "1GHz", "--board", 50, 50).code == 0
    made = write_fabrication("kit.toml", tmp_path / "out")
    assert load_kit("kit.toml").method == "sol" and max(made.panel_length, made.panel_width) <= 0.05
    assert "has no second line" in cli("compare", "kit.toml", ".").err
    assert cli("design", "kit.toml", "--out", "sheet").code == 0


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"opens": ()}, r"method: SOL needs a table that this kit lacks: \[\[open\]\]"),
        ({"method": "trl"}, "at least two"),
        ({"duts": load_kit("fr4").duts}, "read against two lines"),
        ({"loads": Load("Load", dc_resistance=99.8)}, r"Load\.dc_resistance: 99.8 ohm is far"),
        ({"loads": Load("Load", dc_resistance=(50, 50, 50))}, "one for each"),
    ],
)
def test_what_a_method_cannot_do_with_is_refused(change, words):
    with pytest.raises(InputError, match=words):
        load_kit(replace(planned(), **change))


def test_options_for_lines_are_refused_without_them():
    with pytest.raises(InputError, match="SOL has no DUTs"):
        plan_kit("fr4", (1e8, 1e9), method="sol", impedances=75)
    with pytest.raises(InputError, match="there is room for"):
        plan_kit("fr4", (1e8, 1e9), method="2x-thru", board=(0.1, 0.1))
    assert as_designed(vary_kit(planned(), "load.Load.dc_resistance", 49.9)) == planned()


def test_scikit_rf_builds_each_definition_from_its_polynomial_within_the_stated_error(tmp_path):
    kit = replace(planned(), shorts=Short("Short", offset=2e-3), opens=Open("Open", offset=3e-3))
    verify(kit, tmp_path, settings=CIRCUIT)
    standards = json.loads((tmp_path / "vna.calkit").read_text())["standards"]
    assert [each["type"] for each in standards] == ["Through", "Short", "Open", "Load"]
    with (tmp_path / "definitions/polynomials.csv").open() as table:
        rows = [{key.partition(" (")[0]: text for key, text in row.items()} for row in csv.DictReader(table)]
    for row in rows:
        defined = skrf.Network(tmp_path / f"definitions/{row['name']}.s1p")
        air = skrf.media.DefinedGammaZ0(defined.frequency, gamma=2j * np.pi * defined.f)
        if row["kind"] == "load":
            end = air.shunt_capacitor(float(row["C"]) * 1e-15) ** air.inductor(float(row["L"]) * 1e-12)
            end = end ** air.resistor(float(row["R"])) ** air.short()
        elif row["kind"] == "short":
            terms = [float(row[f"L{n}"]) * unit for n, unit in enumerate((1e-12, 1e-24, 1e-33, 1e-42))]
            end = air.inductor(np.polyval(terms[::-1], defined.f)) ** air.short()
        else:
            terms = [float(row[f"C{n}"]) * unit for n, unit in enumerate((1e-15, 1e-27, 1e-36, 1e-45))]
            end = air.shunt_capacitor(np.polyval(terms[::-1], defined.f)) ** air.open()
        error = np.abs((air.line(float(row["offset delay"]) * 1e-12, "m") ** end).s - defined.s).max()
        assert error == pytest.approx(float(row["largest error"]), rel=0.1) and error < 0.03


def test_compare_finds_a_short_that_is_not_as_it_was_defined(tmp_path):
    kit = replace(plan_kit("fr4", (1e9, 4e9), impedances=()).kit, loads=Load("Load"))
    verify(kit, tmp_path, settings=CIRCUIT)
    longer = verify(vary_kit(kit, "short.Short.offset", "1.2 mm"), settings=CIRCUIT).networks["Short"]
    holding = []
    for _ in range(2):
        result = compare(kit, tmp_path / "sparams", settings=CIRCUIT)
        holding.append([each["measured"]["holds"] for each in result.document["definitions"]])
        write_touchstone(longer, tmp_path / "sparams/Short.s2p")
    assert holding == [[True, True], [False, True]]
    assert any("from its definition" in each for each in result.warnings)
