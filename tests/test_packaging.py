import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

ROOT = Path(__file__).parent.parent
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
FOLDERS = SETTINGS["tool"]["setuptools"]["package-dir"]


def source_files():
    """The path that each file should have once installed."""
    for package, folder in FOLDERS.items():
        for file in (ROOT / folder).rglob("*"):
            if file.is_file() and "__pycache__" not in file.parts and file.name[0] != ".":
                yield Path(*package.split("."), file.relative_to(ROOT / folder))


def test_every_package_is_listed():
    found = {".".join(file.parent.parts) for file in source_files() if file.suffix == ".py"}
    assert found == set(SETTINGS["tool"]["setuptools"]["packages"])
    top_level = {file.parent.name for file in ROOT.glob("*/__init__.py")}
    assert top_level - {"tests"} == set(FOLDERS.values())


def test_a_wheel_built_from_the_sdist_holds_every_source_file(tmp_path):
    # A copy, since stale build records in the project's folder would hide a missing file.
    source = tmp_path / "source"
    for folder in FOLDERS.values():
        shutil.copytree(ROOT / folder, source / folder)
    for file in filter(Path.is_file, ROOT.iterdir()):
        shutil.copy(file, source)
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, source]
    subprocess.run(build, check=True, cwd=tmp_path)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        packed = {name for name in wheel.namelist() if ".dist-info/" not in name}
    assert packed == {file.as_posix() for file in source_files()}
