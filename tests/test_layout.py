"""The rules that keep the source easy to find one's way in."""

import ast
import tomllib
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parent.parent
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
SOURCES = [
    file
    for folder in SETTINGS["tool"]["setuptools"]["package-dir"].values()
    for file in (ROOT / folder).rglob("*.py")
]


def test_no_folder_has_more_than_18_source_files():
    counts = Counter(file.parent for file in SOURCES if file.name != "__init__.py")
    assert {folder: count for folder, count in counts.items() if count > 18} == {}


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions count, and so do those that are only for types."""
    modules = {
        (*package.split("."), *file.relative_to(ROOT / folder).with_suffix("").parts): file
        for package, folder in SETTINGS["tool"]["setuptools"]["package-dir"].items()
        for file in (ROOT / folder).rglob("*.py")
    }
    sorter = TopologicalSorter()
    for module, file in modules.items():
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.ImportFrom) and node.level:
                home = (*module[: -node.level], *(node.module.split(".") if node.module else ()))
                for alias in node.names:
                    places = ((*home, alias.name), home, (*home, "__init__"))
                    sorter.add(module, next(place for place in places if place in modules))
    assert len(list(sorter.static_order())) > 400


def test_no_public_class_name_is_defined_twice():
    counts = Counter(
        node.name
        for file in SOURCES
        for node in ast.parse(file.read_bytes()).body
        if isinstance(node, ast.ClassDef) and not node.name.startswith("_")
    )
    assert [name for name, count in counts.items() if count > 1] == []
