import subprocess
import sys

import pytest

BOARD = "line --er 4.3 --height 1.6 --thickness 0.036 --tand 0.026"


@pytest.fixture
def line(cli):
    return lambda options: cli(*f"{BOARD} {options}".split())


def test_width_and_impedance_of_the_thesis_line(line):
    found = line("--freq 5 --z0 50 --json")
    assert (found.code, found.err) == (0, "")
    assert found.json["width_mm"] == pytest.approx(3.18, abs=0.005)
    # Momentum's values in the thesis.
    assert found.json["alpha_db_per_cm"] == pytest.approx(0.2089, rel=0.02)
    assert found.json["beta_deg_per_cm"] == pytest.approx(110.5, rel=0.02)
    assert line("--freq 5000MHz --width 3180um --json").json["z0_ohm"] == pytest.approx(50, rel=2e-3)


@pytest.mark.parametrize("model", ["wheeler", "Schneider", "hammerstad", "field"])
def test_models(line, model):
    found = line(f"--freq 5 --width 3.18 --model {model} --json").json
    assert found["model"] == model.lower()
    assert found["z0_ohm"] == pytest.approx(50, rel=0.02)


def test_angle_and_length_invert_each_other(line):
    quarter = line("--z0 50 --angle 90 --roughness 1um --json").json
    assert quarter["length_mm"] == pytest.approx(quarter["wavelength_mm"] / 4)
    assert line(f"--z0 50 --length {quarter['length_mm']} --roughness 1um --json").json[
        "angle_deg"
    ] == pytest.approx(90)
    parts = [quarter[f"alpha_{part}_db_per_cm"] for part in ("conductor", "roughness", "dielectric")]
    assert min(parts) > 0
    assert quarter["loss_db"] == pytest.approx(sum(parts) * quarter["length_mm"] / 10)


def test_a_frequency_sweep_keeps_the_line_found_at_freq(line):
    found = line("--freq 5 --z0 50 --angle 90 --sweep-freq 1 9 --points 3 --json").json
    assert found["frequency_ghz"] == [1, 5, 9]
    assert len(set(found["width_mm"])) == len(set(found["length_mm"])) == 1
    assert (found["z0_ohm"][1], found["angle_deg"][1]) == pytest.approx((50, 90))


def test_text_output(line):
    assert "Width                   3.1807 mm" in line("--freq 5 --z0 50 --loss classic").out
    table = line("--sweep-width 1 4 --points 4").out.splitlines()
    assert [row.split()[1] for row in table[2:]] == ["1", "2", "3", "4"]


def test_a_preset_is_overridden_key_by_key(cli):
    preset = cli("line", "--substrate", "RO4350B", "--height", "30mil", "--z0", 50, "--json")
    typed = "line --er 3.66 --tand 0.0037 --measured-at 10 --height 0.762 --z0 50 --json"
    assert preset.json == cli(*typed.split()).json


def test_mask_and_side_copper_lower_the_impedance(line):
    plain, masked, flanked = (
        line(f"--width 3 --model field {more} --json").json["z0_ohm"]
        for more in ("", "--mask 25um --mask-er 3.5", "--side-gap 0.5")
    )
    assert flanked < masked < plain


@pytest.mark.parametrize(
    ("options", "ohms"),
    [
        (
            "--type cpwg --height 4.5mil --width 7mil --etch 0.35mil --gap 20mil --thickness "
            "1.6mil --mask 1.2mil --mask-on-copper 0.6mil",
            49.887,
        ),
        (
            "--type stripline --height 4.25mil --height-above 40mil --er-above 4.2 --width 7mil "
            "--etch 0.25mil --thickness 0.6mil",
            45.187,
        ),
    ],
)
def test_polars_lines_by_their_options(line, options, ohms):
    found = line(f"{options} --json").json
    assert (found["model"], found["type"]) == ("field", options.split()[1])
    assert found["static_z0_ohm"] == pytest.approx(ohms, rel=0.01)


def test_a_stackup_is_overridden_key_by_key(cli):
    shop = "line --stackup jlc04161h-7628 --mask covered --er 4.2 --width 0.35 --json"
    typed = (
        "line --er 4.2 --tand 0.02 --height 0.2104 --etch 6.35um --mask 30um --mask-on-copper 15um "
        "--width 0.35 --json"
    )
    assert cli(*shop.split()).json == cli(*typed.split()).json


def test_the_default_copper_loss_of_a_thin_board_is_the_field_solvers(cli):
    default, field, classic = (
        cli(*f"line --er 4.1 --height 0.1 --tand 0.02 --z0 50 --freq 10 {more} --json".split()).json[
            "alpha_conductor_db_per_cm"
        ]
        for more in ("", "--model field", "--loss classic")
    )
    assert (default, field) == pytest.approx((0.104, 0.104), rel=0.02)
    assert classic == pytest.approx(1.81 * 0.104, rel=0.02)


def test_warnings_go_to_stderr_and_into_the_document(cli):
    found = cli("line", "--er", 4.3, "--height", 1.6, "--thickness", 0, "--z0", 50, "--json")
    assert found.json["alpha_conductor_db_per_cm"] > 0
    assert found.err.splitlines() == [f"warning: {each}" for each in found.json["warnings"]]
    assert "no thickness" in found.err and "--tand" in found.err


@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        ("", "give one of"),
        ("--z0 50 --width 3", "give one of"),
        ("--z0 500", "no width gives 500 ohm"),
        ("--width 3GHz", "--width"),
        ("--width -3", "width"),
        ("--z0 50 --er nan", "er must be"),
        ("--z0 50 --freq 0", "frequency"),
        ("--z0 50 --freq 5e9", "frequency"),
        ("--z0 50 --thickness 35", "thickness"),
        ("--z0 50 --length 1 --angle 1", "not both"),
        ("--z0 50 --length -1", "length"),
        ("--z0 50 --sweep-freq 1 2", "needs --freq"),
        ("--width 3 --sweep-freq 2 1", "below HIGH"),
        ("--width 3 --sweep-freq 1 2 --points 1000000", "--points"),
        ("--width 3 --points 5", "--points"),
        ("--width 3 --mask 20um --model hammerstad-jensen", "field model"),
        ("--width 3 --model field --mask-er 3", "need --mask"),
        ("--width 3 --substrate cheese", "fr4"),
        ("--width 3 --stackup cheese", "oshpark-4"),
        ("--width 3 --type slotline", "--type"),
        ("--width 3 --type cpwg", "needs its gap"),
        ("--width 3 --gap 1", "has no gap"),
        ("--width 3 --type cpw --gap 1 --model wheeler", "only the field model"),
        ("--width 3 --type cpw --gap 1 --stackup oshpark-4", "use CPWG"),
        ("--width 3 --type cpwg --gap 1 --via-pitch 0.2", "more than their diameter"),
        ("--width 3 --type stripline", "height above"),
        ("--width 3 --type stripline --height-above 0.02", "must clear"),
        ("--width 3 --type stripline --height-above 1 --finish enig", "buried"),
        ("--width 3 --finish enig --loss classic", "has no finish"),
        ("--width 3 --mask covered", "no mask"),
        ("--width 3 --stackup oshpark-4 --reference 5", "reference layer"),
        ("--width 3 --model pozar", "wheeler"),
    ],
)
def test_bad_input(line, options, phrase):
    found = line(f"{options} --json")
    assert (found.code, found.out) == (2, "")
    assert phrase in found.err


@pytest.mark.parametrize(
    ("arguments", "allowed"),
    [
        ("--help", set()),
        ("line --help", set()),
        ("line --substrate fr4 --z0 50", {"numpy"}),
        ("line --substrate fr4 --z0 50 --model field", {"numpy", "scipy"}),
    ],
)
def test_only_the_needed_libraries_are_imported(arguments, allowed):
    script = f"import sys; from striplab.cli.main import run; run({arguments.split()}); print(*sys.modules)"
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    heavy = {"numpy", "scipy", "skrf", "matplotlib", "gdstk", "pandas", "ezdxf"}
    assert heavy & set(printed.stdout.splitlines()[-1].split()) == allowed
