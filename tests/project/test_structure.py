import ast
import graphlib
import importlib
import pkgutil
import re
from collections import Counter
from pathlib import Path

import pytest
from release_support import PACKAGES

ROOT = Path(__file__).parents[2]
MAY_IMPORT = {
    "core": set(),
    "synthesis": set(),
    "extraction": {"synthesis"},
    "boards": {"synthesis"},
    "kits": {"boards", "synthesis"},
    "layout": {"boards", "kits", "synthesis"},
    "emsim": {"boards", "layout", "kits", "synthesis"},
}
SOURCE = [path for folder in (*MAY_IMPORT, "workbench") for path in (ROOT / folder).rglob("*.py")]


def imported(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_stage_imports_only_the_stages_before_it(folder):
    names = {name for path in (ROOT / folder).rglob("*.py") for name in imported(path)}
    assert {name.split(".")[1] for name in names if name.startswith("striplab.")} <= MAY_IMPORT[folder] | {
        "core",
        folder,
    }


@pytest.mark.parametrize("package", PACKAGES)
def test_every_public_name_loads_and_is_documented(package):
    module, manual = importlib.import_module(package), (ROOT / "docs/reference/python-api.md").read_text()
    for name in module.__all__:
        assert callable(getattr(module, name)), name
        assert re.search(rf"`{name}\b", manual), name


def module_name(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(["striplab", *(part for part in parts if part not in ("workbench", "__init__"))])


def test_no_import_runs_in_a_circle():
    """Imports inside functions and those for types count too."""
    modules = {module_name(path): path for path in SOURCE}
    graph = {
        module: {name if name in modules else name.rpartition(".")[0] for name in imported(path)}
        & modules.keys()
        for module, path in modules.items()
    }
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(SOURCE)


def test_no_folder_has_more_than_twelve_modules():
    counts = Counter(path.parent for path in SOURCE if path.name != "__init__.py")
    assert [folder for folder, count in counts.items() if count > 12] == []


@pytest.mark.parametrize("package", PACKAGES)
def test_no_module_hides_a_public_name(package):
    module = importlib.import_module(package)
    assert not {each.name for each in pkgutil.iter_modules(module.__path__)} & set(module.__all__)


def test_a_class_name_has_one_meaning():
    trees = (ast.parse(path.read_text()) for path in SOURCE)
    names = Counter(node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
