"""The examples in the docs and the notebooks run, and the links lead somewhere."""

import re
import shlex
import subprocess
from pathlib import Path

import nbclient
import nbformat
import pytest

from striplab.kits import parse_kit

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
FIGURE = re.compile(r"(?<![\w.])[−+-]?\d[\d,]*(?:\.\d+)?")
COMMANDS = ("striplab ", "make ", "pip ", "dask ")


def name_of(path):
    return path.name


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def run_line(line, cli):
    """Return what a line of shell prints. Its comment may give an exit code other than 0."""
    if not line.startswith("striplab "):
        return subprocess.check_output(line, shell=True, text=True)
    outcome, stated = cli(*shlex.split(line, comments=True)[1:]), re.search(r"# exits with (\d)", line)
    assert outcome.code == (int(stated[1]) if stated else 0), f"{line}\n{outcome.out}\n{outcome.err}"
    return outcome.out + outcome.err


def is_printed(shown, printed):
    """Return whether two lines have the same words, and figures within one unit of the last decimal shown."""
    if FIGURE.sub("#", shown).split() != FIGURE.sub("#", printed).split():
        return False
    for pair in zip(FIGURE.findall(shown), FIGURE.findall(printed), strict=True):
        first, second = (float(each.replace("−", "-").replace(",", "")) for each in pair)
        decimals = len(pair[0].partition(".")[2])
        if abs(first - second) > (1.01 * 10**-decimals if decimals else 0):
            return False
    return True


@pytest.mark.openems
@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_a_pages_examples_run_and_print_what_it_shows(page, cli, capsys):
    """Blocks marked ``console`` need the user's own files or a long simulation, and so show no output."""
    namespace, printed = {}, ""
    for language, code in blocks(page):
        if language == "python":
            exec(compile(code, str(page), "exec"), namespace)
            printed = capsys.readouterr().out
        elif language == "toml" and (named := re.match(r"# (\S+\.toml)\n", code)):
            Path(named[1]).write_text(code)
        elif language == "toml" and code.startswith("format ="):
            assert parse_kit(code, page.name).lines
        elif language == "sh":
            printed = "".join(run_line(line, cli) for line in code.replace("\\\n", " ").splitlines())
        elif language == "text":
            lines = printed.splitlines()
            shown = filter(None, code.splitlines())
            assert [each for each in shown if not any(is_printed(each, line) for line in lines)] == [], (
                printed
            )
        elif language == "console":
            assert all(line.startswith(COMMANDS) for line in code.splitlines()), code


@pytest.mark.parametrize(
    ("shown", "passes"),
    [
        ("R75  74.81 ± 0.37 at 6 GHz, −36.3 dB", True),
        ("R75  74.83 ± 0.37 at 6 GHz, −36.3 dB", False),
        ("R75  74.80 ± 0.37 at 7 GHz, −36.3 dB", False),
        ("R75  74.80 ± 0.37 at 6 GHz, 36.3 dB", False),
        ("R76  74.80 ± 0.37 at 6 GHz, −36.3 dB", False),
    ],
)
def test_a_changed_figure_is_noticed(shown, passes):
    assert is_printed(shown, "R75 74.80 ± 0.37 at 6 GHz, −36.3 dB") == passes


def test_the_readme_s_make_commands_run_the_demo_and_these_tests():
    commands = re.findall(r"^make \w+", PAGES[0].read_text(), re.MULTILINE)
    demo, test = (subprocess.check_output([*each.split(), "-n"], cwd=ROOT, text=True) for each in commands)
    assert "striplab verify demo\n" in demo and "pytest" in test and "mkdocs build --strict" in test


@pytest.mark.parametrize("options", re.findall(r"^\|.*\| `(--.*)` \|$", PAGES[0].read_text(), re.MULTILINE))
def test_each_of_the_readme_s_kits_is_planned_on_a_real_connector(cli, options):
    outcome = cli("new", "kit.toml", *options.split())
    assert outcome.code == 0 and "placeholder" not in outcome.err


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_a_pages_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", page.read_text())
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


def test_the_index_lists_every_page():
    index = ROOT / "docs/index.md"
    listed = {index.parent / name for name in re.findall(r"\]\(([\w/-]+\.md)", index.read_text())}
    assert listed == set(PAGES[1:]) - {index}


@pytest.mark.openems
@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=name_of)
def test_a_notebook_runs_and_shows_its_results(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    nbclient.NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    shown = {
        kind
        for cell in notebook.cells
        for output in cell.get("outputs", ())
        for kind in output.get("data", ())
    }
    assert "text/html" in shown
