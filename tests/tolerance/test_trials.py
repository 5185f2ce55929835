"""The vectorised trials against the slow way: a kit file for each board, through the whole extraction."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from striplab.core.errors import InputError
from striplab.emsim.circuit import circuit_networks
from striplab.emsim.networks import frequency_grid
from striplab.emsim.settings import Settings
from striplab.kits import load_kit
from striplab.kits.file.editing import as_drawn, vary_kit
from striplab.kits.standards import Feed
from striplab.kits.tolerances import COMMON, INDEPENDENT, Tolerances, check_tolerances
from striplab.synthesis import analyse_line
from striplab.workflows.as_built.draws import Variable, draw
from striplab.workflows.assess import extract_kit
from striplab.workflows.tolerance.model import (
    BuiltKits,
    board_values,
    reader,
    readings,
    variables,
)
from striplab.workflows.tolerance.study import tolerance

CIRCUIT = Settings(solver="circuit")
NONE = Tolerances(**dict.fromkeys((*COMMON, *INDEPENDENT), 0.0))


def drawn_kit(estimator="own-gamma"):
    return replace(as_drawn(load_kit("fr4")), shorts=(), estimator=estimator)


def extraction_of(built, told=None):
    return extract_kit(told or built, circuit_networks(built, frequency_grid(built)))


def built_kit(kit, off):
    def size(width, length, name, width_part, length_part):
        return Feed(
            width + off[Variable("width")] + off[Variable("width_scatter", name, width_part)],
            length + off[Variable("length", name, length_part)],
        )

    half = kit.lines[0].length / 2
    lines = [(line, size(kit.line_width, line.length, line.name, "strip", "strip")) for line in kit.lines]
    duts = (
        replace(
            dut,
            built=size(dut.width, dut.length, dut.name, "strip", "strip"),
            **{feed: size(kit.line_width, half, dut.name, "feeds", feed) for feed in ("feed1", "feed2")},
        )
        for dut in kit.duts
    )
    return replace(
        kit,
        substrate=replace(kit.substrate, **board_values(kit, {key: off[Variable(key)] for key in COMMON})),
        lines=tuple(replace(line, width=built.width, length=built.length) for line, built in lines),
        duts=tuple(duts),
    )


@pytest.mark.parametrize("estimator", ["own-gamma", "shared-gamma", "step-corrected"])
def test_trials_read_what_the_extraction_reads_from_the_same_boards(estimator):
    kit, limits = drawn_kit(estimator), Tolerances(width=1e-4, width_scatter=5e-5, length=3e-4, connector=0)
    deviations = draw(variables(kit), limits, 3, np.random.default_rng(1))
    fast = reader(kit, extraction_of(kit), anchored=False)(deviations)
    assert np.ptp(fast, axis=1).min() > 0.1
    for trial in range(3):
        built = built_kit(kit, {key: off[trial] for key, off in deviations.items()})
        # The slow way rounds each strip's edges to 0.1 µm.
        assert fast[:, trial] == pytest.approx(readings(kit, extraction_of(built, kit)), rel=2e-4)


@pytest.mark.parametrize("estimator", ["own-gamma", "shared-gamma"])
def test_the_anchor_carries_the_model_to_another_truth(estimator):
    kit = drawn_kit(estimator)
    truth = vary_kit(vary_kit(kit, "dut.R75.length", "8.8 mm"), "dut.R75.width", "1.3 mm")
    truth = vary_kit(truth, "substrate.er", 4.5)
    longer_feed = {Variable("length", "R75", "feed1"): np.array([0.0, 0.3e-3])}
    expected = [
        readings(kit, extraction_of(each, kit))[1]
        for each in (truth, vary_kit(truth, "dut.R75.feed1.length", "13.3 mm"))
    ]
    anchored, scaled = (
        reader(kit, extraction_of(truth, kit), anchored=flag)(longer_feed)[1] for flag in (True, False)
    )
    assert anchored == pytest.approx(expected, rel=1e-5)
    assert scaled[1] != pytest.approx(expected[1], rel=1e-3)


def test_the_line_model_broadcasts_over_boards():
    kit, off = vary_kit("ro4350b", "process.method", "etch"), np.array([-0.2, 0.0, 0.3])
    together = kit.line_type.varied(**board_values(kit, dict.fromkeys(COMMON, off))).analyse(
        np.full(3, 1e-3), 1e10
    )
    for index, each in enumerate(off):
        alone = analyse_line(
            replace(kit.substrate, **board_values(kit, dict.fromkeys(COMMON, each))), 1e-3, 1e10
        )
        assert (together.z0[index], together.gamma[index]) == pytest.approx((alone.z0, alone.gamma))


@pytest.mark.parametrize("part", ["L1", "C2"])
def test_a_connector_tolerance_is_the_reflection_it_adds(part):
    kit = drawn_kit()
    built = BuiltKits(kit, None, {Variable("connector", "L0", part): np.array([0, 0.01])}, np.array([1e9]))
    port = int(part[1]) - 1
    assert abs(np.diff(built.scattering()["L0"][:, port, port])[0]) == pytest.approx(0.01, rel=0.1)


@pytest.mark.parametrize(
    ("distribution", "law"), [("normal", stats.norm(0, 1 / 3)), ("uniform", stats.uniform(-1, 2))]
)
def test_spread_and_yield_of_one_source_are_those_of_its_distribution(distribution, law):
    kit, limit = replace(drawn_kit(), tolerance=0.004), 40e-6
    result = tolerance(
        kit, tolerances=replace(NONE, width=limit, distribution=distribution), settings=CIRCUIT
    )
    dut, nominal = result.document["spread"]["duts"][1], result.duts[1]["zl_ohm"]
    slope = next(each["reading_ohm"] for each in dut["sensitivities"] if each["change"] == "width")
    reach = abs(slope) * limit * 1e3
    assert dut["sigma_ohm"] == pytest.approx(reach * law.std(), rel=0.03)
    expected = law.cdf((75.3 - nominal) / reach) - law.cdf((74.7 - nominal) / reach)
    assert dut["yield"] == pytest.approx(expected, abs=0.02)
    wilson = stats.binomtest(round(dut["yield"] * 10_000), 10_000).proportion_ci(method="wilson")
    assert dut["yield_interval"] == pytest.approx(list(wilson), abs=1e-5)
    assert [(each["source"], each["share"]) for each in dut["contributions"] if each["share"]] == [
        ("width", 1)
    ]


def test_contributions_add_up_and_the_board_cancels_in_the_reading():
    spread = tolerance("fr4", settings=CIRCUIT).document["spread"]
    for dut in spread["duts"]:
        sigmas = [each["sigma_ohm"] for each in dut["contributions"]]
        assert sigmas == sorted(sigmas, reverse=True)
        assert np.linalg.norm(sigmas) == pytest.approx(dut["sigma_ohm"], rel=0.06)
        er = next(each for each in dut["sensitivities"] if each["change"] == "er")
        assert -0.005 < er["strip"] < -0.004
        assert abs(er["reading_ohm"] / dut["mean_ohm"]) < abs(er["strip"]) / 5
    assert spread["yield"] <= min(dut["yield"] for dut in spread["duts"])


def test_no_tolerance_gives_no_spread(tmp_path):
    result = tolerance("fr4", tmp_path, tolerances=NONE, trials=100, corners=True, settings=CIRCUIT)
    spread = result.document["spread"]
    assert spread["yield"] == 1
    assert [dut["sigma_ohm"] for dut in spread["duts"]] == pytest.approx([0, 0], abs=1e-9)
    assert [corner["zl_ohm"] for corner in spread["corners"][:2]] == pytest.approx(
        [result.duts[0]["zl_ohm"]] * 2
    )


def test_a_short_taper_does_not_limit_the_tolerance_on_length():
    kit = load_kit("fr4")
    kit = replace(kit, duts=(replace(kit.duts[1], taper="klopfenstein", taper_length=0.5e-3),), shorts=())
    assert min(section.length for section in kit.standards[3].sections) < Tolerances().length
    check_tolerances(kit, Tolerances())
    with pytest.raises(InputError, match="too large for the 8 mm length"):
        check_tolerances(kit, Tolerances(length=8e-3))
