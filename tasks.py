"""Run the demo or the checks, or build the manual. Needs only Python 3.11+."""

import argparse
import hashlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

if sys.version_info < (3, 11):  # noqa: UP036 (this script is what meets an old Python)
    sys.exit("sagmpc needs Python 3.11 or newer.")

import tomllib

ROOT = Path(__file__).resolve().parent
PYPROJECT = ROOT / "pyproject.toml"
# The matrices are small, so BLAS threads only fight the test workers for cores.
ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
SAGMPC = "import sys; from sagmpc.cli.main import main; sys.exit(main())"
FLOOR_EXTRAS = ("sweep", "tune", "parquet", "fast", "gym")
FLOOR_TESTS = (
    "tests/test_results.py",
    "tests/cli",
    "tests/core",
    "tests/links/test_environment.py",
    "tests/controller/mpc/test_qp.py",
)
# Each worker takes a run of neighbouring tests, so that a module's fixtures are made only once.
IN_PARALLEL = ("-n", "logical", "--maxprocesses", "8", "--dist", "worksteal")
LINT_IMPORTS = "from importlinter.cli import lint_imports_command as main; main()"


def run(*command: str | Path) -> bool:
    """Run a command in the project's folder, and say whether it succeeded."""
    return subprocess.call(command, cwd=ROOT, env=os.environ | ONE_THREAD) == 0


def install(python: Path, *arguments: str) -> bool:
    """With uv where there is one. It does not read pip's settings, so pip is tried after it."""
    uv = shutil.which("uv")
    # Where Python may not cache its bytecode, every process would compile pandas and SciPy again.
    compiled = ["--compile-bytecode"] * sys.dont_write_bytecode
    if uv and run(uv, "pip", "install", "--quiet", *compiled, "--python", python, *arguments):
        return True
    pip = ("-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-compile")
    subprocess.run((python, "-m", "ensurepip"), stdout=subprocess.DEVNULL, check=False)
    return run(python, *pip, *arguments)


def oldest_versions() -> list[str]:
    """Every dependency, and those of `FLOOR_EXTRAS`, at the lowest version that is allowed."""
    project = tomllib.loads(PYPROJECT.read_text(encoding="utf-8"))["project"]
    extras = [line for name in FLOOR_EXTRAS for line in project["optional-dependencies"][name]]
    return [line.replace(">=", "==") for line in (*project["dependencies"], *extras)]


def environment(name: str, *requirements: str) -> Path:
    """The interpreter of an editable install, which is redone when pyproject.toml changes."""
    folder = ROOT / f".venv-{name}"
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    stamp = folder / "installed.txt"
    home = hashlib.sha256(os.fsencode(f"{ROOT} {sys.version}")).hexdigest()
    wanted = f"{home} {hashlib.sha256(PYPROJECT.read_bytes()).hexdigest()}"
    found = stamp.read_text() if stamp.exists() and python.exists() else ""
    if found != wanted:
        print(f"Installing into {folder.name}; the first time takes a few minutes.", flush=True)
        if not found.startswith(home):
            venv.create(folder, clear=True, symlinks=os.name != "nt")
        if not install(python, "--editable", *requirements):
            sys.exit("The installation failed; pip gives the cause above.")
        stamp.write_text(wanted)
    return python


def package_folders() -> dict[str, str]:
    """By the name under which each is installed."""
    return tomllib.loads(PYPROJECT.read_text(encoding="utf-8"))["tool"]["setuptools"]["package-dir"]


def check_package(python: Path) -> bool:
    """Run mypy and import-linter, which need the folders laid out as they are installed."""
    folders = package_folders()
    mypy = ("-m", "mypy", "--cache-dir", ROOT / ".mypy_cache", "sagmpc")
    imports = ("-c", LINT_IMPORTS, "--no-cache", "--no-logo")

    def real_path(match: re.Match[str]) -> str:
        return folders.get(f"sagmpc.{match[1]}") or f"{folders['sagmpc']}/{match[1]}"

    passed = True
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copy(PYPROJECT, scratch)
        for package, folder in sorted(folders.items()):
            target = Path(scratch, *package.split("."))
            shutil.copytree(ROOT / folder, target, ignore=shutil.ignore_patterns("__pycache__"))
        for arguments in (mypy, imports):
            done = subprocess.run(
                (python, "-X", "utf8", *arguments),
                cwd=scratch,
                stdout=subprocess.PIPE,
                encoding="utf-8",
                check=False,
            )
            print(re.sub(r"\bsagmpc[/\\](\w+)", real_path, done.stdout), end="", flush=True)
            passed &= done.returncode == 0
    return passed


def lint(python: Path) -> bool:
    """Run every static check, even after one fails."""
    results = [
        run(python, "-m", "ruff", "check", "."),
        run(python, "-m", "ruff", "format", "--check", "."),
        check_package(python),
    ]
    return all(results)


def test(python: Path) -> bool:
    """Run the static checks and the tests."""
    if sys.dont_write_bytecode:
        # Or else each process that a test starts would compile the whole package again.
        run(python, "-m", "compileall", "-q", *set(package_folders().values()))
    # -P keeps the top-level folders off sys.path, so that tests see them only as installed.
    results = [lint(python), run(python, "-P", "-m", "pytest", "-q", *IN_PARALLEL)]
    return all(results)


def floors(python: Path) -> bool:
    """Run a few tests that between them use every dependency."""
    # Old packages warn of each other's deprecations, which is no fault of ours.
    options = ("-q", *IN_PARALLEL, "-o", "filterwarnings=default", "--disable-warnings")
    return run(python, "-P", "-m", "pytest", *options, *FLOOR_TESTS)


def docs(python: Path) -> bool:
    """Build the manual afresh. A warning fails it."""
    site = ROOT / "build" / "docs"
    shutil.rmtree(site, ignore_errors=True)
    built = run(python, "-P", "-m", "sphinx", "--fail-on-warning", "--quiet", "docs", site)
    if built:
        print(f"The manual is at {site / 'index.html'}")
    return built


def demo(python: Path) -> bool:
    """Run `sagmpc run demo`."""
    return run(python, "-c", SAGMPC, "run", "demo")


def main() -> int:
    tasks = {"demo": demo, "docs": docs, "floors": floors, "lint": lint, "test": test}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "task",
        choices=tasks,
        help="demo: sagmpc run demo; lint: the static checks; test: those and the tests; "
        "floors: a few tests on the oldest versions allowed; docs: the manual, as a site",
    )
    parser.add_argument("--here", action="store_true", help="use this Python and install nothing")
    options = parser.parse_args()
    sys.stdout.reconfigure(errors="replace")  # a Windows pipe cannot hold every character
    if options.here:
        python = Path(sys.executable)
    elif options.task == "demo":
        python = environment("demo", ".")
    elif options.task == "docs":
        python = environment("docs", ".[docs]")
    elif options.task == "floors":
        python = environment("floors", ".", *oldest_versions(), "pytest-xdist", "hypothesis")
    else:
        python = environment("test", ".[dev]")
    return 0 if tasks[options.task](python) else 1


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
