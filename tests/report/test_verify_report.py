"""What the report of a verification says, and what it must not say."""

import pytest
from report_support import CIRCUIT, Page, circuit_result, edited, kit, solved_result

from striplab.emsim.settings import Settings
from striplab.kits.file.reading import parse_kit
from striplab.report import render_report
from striplab.workflows.verify import verify

NARROW_B = ('"14 mm"', '"14 mm", width = "1 mm"')


def card(result):
    return Page(result._repr_html_())


def test_verify_writes_the_report_and_the_command_redraws_it(cli, tmp_path):
    result = verify(kit(), tmp_path / "out", settings=CIRCUIT)
    file = tmp_path / "out/report.html"
    html = file.read_text(encoding="utf-8")
    file.unlink()
    assert cli("report", "out", "--json").json == {"report": str(file.relative_to(tmp_path))}
    assert file.read_text(encoding="utf-8") == html
    assert len(html) < 700_000

    page, dut = Page(html), result.duts[1]
    assert (
        "In the circuit model, the kit passes: every DUT is within 5 % of its target at 3 GHz."
        in page.text[:500]
    )
    assert "Expect a built kit to leave a residual error of" in page.text[:100]
    assert "Circuit model, not a 3D simulation" in page.text[:1000]
    assert ("section", {"id": "model"}) not in page.tags
    assert page.row("B")[:2] + page.row("B")[4::2] == ["B", "75", "71.25 to 78.75", "pass"]
    assert page.row("B")[2].startswith(f"{dut['zl_ohm']:.2f} ± ")
    assert {"A", "B", "target ± 5 %", "95 % interval", "unreliable"} <= set(
        page.labels("Re ZL of each DUT ag")
    )
    assert "TDR at port 1" in page.labels("Smith chart and TDR")
    assert parse_kit(html.partition('"kit">')[2].partition("</pre>")[0].replace("&#34;", '"')) == kit()


def test_a_3d_result_has_every_section_and_says_that_its_mesh_error_is_unknown():
    page = Page(render_report(solved_result(settings=Settings("draft"))))
    assert [attributes["id"] for tag, attributes in page.tags if tag == "section"] == [
        *(
            "verdict",
            "cross-section",
            "as-built",
            "vna",
            "definitions",
            "layout",
            "model",
            "impedance",
            "estimators",
            "s-parameters",
        ),
        *("propagation", "rlgc", "trl", "solver", "words", "inputs"),
    ]
    assert page.pictures["The 3D model of A"].startswith(b"\x89PNG")
    assert "only a typical allowance for the mesh" in page.text
    assert "Draft quality is for a first look" in page.text
    assert "ircuit model" not in page.text
    assert page.row("decayed") == ["decayed", "passed", "all 5", "CC: signals are 46 dB down"]
    assert "striplab verify kit.toml --quality draft" in page.text


def test_a_dut_that_moves_with_the_mesh_is_shown_moving():
    widths = {"draft": 1.3, "normal": 1.4, "fine": 1.47, "fine x1.5": 1.55}
    result = solved_result(widths=widths, converge=True)
    page = Page(render_report(result))
    assert "B is inconclusive" in page.text
    assert "B: ZL still moves as the mesh is refined" in page.text
    assert "error is not in the intervals" not in page.text
    assert page.row("B")[2] == "unreliable"
    refined = [row for row in page.rows if row[-1] in ("settled", "still moving")]
    assert [(row[0], row[-1]) for row in refined] == [("A", "settled"), ("B", "still moving")]
    assert refined[-1][1:5] == [f"{each:.2f}" for each in result.document["convergence"]["zl_ohm"]["B"]]
    assert "mesh at fine x1.5 quality" in page.text


def test_an_untrusted_dut_gets_no_number():
    result = solved_result(failing=["B"])
    page = Page(render_report(result))
    assert "B: the simulation of B failed a check" in page.text
    assert page.row("decayed")[1:3] == ["failed", "B"]
    for reading in result.duts[1]["readings"].values():
        assert f"{reading['zl_ohm']:.2f} ±" not in page.text
    assert "B (unreliable)" in page.labels("Re ZL of each DUT ag")
    assert "B" not in page.labels("three estimators") + page.labels("R, L, G and C")


@pytest.mark.parametrize(
    ("failing", "words"),
    [("L1", "A and B: the simulation of L1 failed"), ("CC", "does not pass: not all of its standards")],
)
def test_a_failed_check_of_another_standard_is_named(failing, words):
    text = card(solved_result(failing=[failing])).text
    assert words in text
    assert f"he simulation of {failing} failed a check" in text


@pytest.mark.parametrize(
    ("change", "headline", "advice"),
    [
        (NARROW_B, "fails: B misses its target by more than 5 %", "B: the reading is high, so widen"),
        (('"14 mm"', '"14 mm", width = "2 mm"'), "fails: B misses", "B: the reading is low, so narrow"),
        (('35, length = "13 mm"', '15, length = "8 mm"'), "A is inconclusive", "A: too wide"),
        (('"14 mm"', '"27.5 mm"'), "B is inconclusive", "B: too short, too near a multiple of a half wave"),
        (('"36 mm"', '"53 mm"'), "A and B are inconclusive", "A and B: the reference lines give no γ"),
        (('"5 %"', '"2 %"\nestimator = "shared-gamma"'), "fails", "the error is the bias of shared-gamma"),
        (("\ndut = ", "\n# dut = "), "It has no DUT to judge", "verify it in 3D"),
    ],
)
def test_the_advice_fits_the_cause(change, headline, advice):
    text = card(circuit_result(change)).text
    assert headline in text[:450]
    assert advice in text


@pytest.mark.parametrize(
    ("uncertainty", "advice"), [(2.0, "straddles a limit"), (4.0, "no width could pass")]
)
def test_an_interval_across_a_limit_is_explained(uncertainty, advice):
    result = circuit_result().with_dut_keys("B", zl_ohm=78.0, uncertainty_ohm=uncertainty).judged(0.05)
    assert advice in card(result).text


def test_the_notebook_card_is_small_and_styles_only_itself():
    result = circuit_result()
    html = result._repr_html_()
    assert html.startswith('<div class="striplab-result')
    assert "body" not in html.partition("</style>")[0]
    assert len(Page(html).pictures) == 1
    assert repr(result) == "<Result of verify: passed=True>"
    assert edited(result, lambda document: document.update(kind="other"))._repr_html_() is None
