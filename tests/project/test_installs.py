"""A wheel and a git URL each hold all that striplab needs outside the checkout."""

import json
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.openems
def test_a_wheel_verifies_the_demo_reads_a_board_and_a_git_url_installs_the_same_files(tmp_path):
    source, site, from_git = tmp_path / "source", tmp_path / "site", tmp_path / "from_git"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "out", "*.egg-info"))
    shutil.copy(ROOT / ".gitignore", source)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", "-C", source]
    for step in ("init", "add --all", "commit --no-gpg-sign --message=source"):
        subprocess.run([*git, *step.split()], check=True, capture_output=True)
    subprocess.run([*PIP, "wheel", "--no-deps", "--wheel-dir", tmp_path, source], check=True)
    for target, what in ((site, next(tmp_path.glob("*.whl"))), (from_git, f"git+{source.as_uri()}")):
        subprocess.run([*PIP, "install", "--no-deps", "--no-compile", "--target", target, what], check=True)
    shutil.rmtree(source)
    assert {path.name.split("-")[0] for path in site.iterdir()} == {"bin", "striplab"}
    assert (site / "striplab" / "py.typed").exists()
    assert contents(site / "striplab") == contents(from_git / "striplab")

    # Without `site`, the editable install is out of sight and only its dependencies are lent.
    paths = [str(site), sysconfig.get_path("purelib")]
    start = f"import sys; sys.path[:0] = {paths}; from striplab.cli.main import main; main()"

    def run(*arguments):
        command = [sys.executable, "-I", "-S", "-c", start, *arguments, "--json"]
        ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert ran.returncode == 0, ran.stderr
        return json.loads(ran.stdout)

    assert (
        run("verify", "demo", "--quality", "draft")["passed"] and (tmp_path / "out/demo/report.html").exists()
    )
    assert len(run("board", "out/demo/demo-gerber.zip")["layers"]) == 2
