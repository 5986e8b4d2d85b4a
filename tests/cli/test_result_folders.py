"""A command replaces only what it wrote itself, and what nobody has changed."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import sagmpc

RELEASE = Path(__file__).parents[1] / "compatibility" / "release-fbceb01"
HOLDER = """
import sys
class Waiting:
    def step(self, situation):
        if not situation.time_min:
            print("running", flush=True)
            sys.stdin.readline()
        return {}
"""


@pytest.fixture
def run(command, column, saved):
    saved(column)
    scenario = {"plant": "plant.yaml", "duration": "5 min", "estimator": "perfect"}
    saved(scenario | {"controllers": {"manual": "manual", "mpc": "linear_mpc"}}, "site.yaml")
    return lambda *options: command("run", "site.yaml", "--no-report", *options)


def content(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_another_commands_results_are_kept(run, command):
    assert command("fit", "partition", "washer-partition", "--out", "results/site")[0] == 0
    before = content("results/site")
    for _ in range(2):
        status, _, remarks = run()
        assert status == 0
        assert "results of sagmpc fit partition" in remarks
    assert sorted(path.name for path in Path("results").iterdir()) == ["site", "site-2"]
    assert run("--out", "results/site")[0] == 2
    with pytest.raises(sagmpc.InputError, match="fit partition"):
        sagmpc.run("site.yaml").save("results/site", report=False)
    assert content("results/site") == before


@pytest.mark.parametrize("kind", sorted(p.parent.name for p in RELEASE.glob("*/.sagmpc-*")))
def test_a_releases_folder_is_replaced_only_by_its_own_command(run, kind):
    shutil.copytree(RELEASE / kind, "out", copy_function=shutil.copy)
    os.utime("out/.sagmpc-results.json")
    status, _, remarks = run("--out", "out")
    assert status == (0 if kind == "run" else 2)
    assert kind == "run" or f"results of sagmpc {kind.replace('-', ' ')}." in remarks


@pytest.mark.parametrize("old", [False, True])
def test_an_edited_file_is_kept(run, old):
    assert run()[0] == 0
    edited, manifest = Path("results/site/scenario.yaml"), Path("results/site/.sagmpc-results.json")
    if old:
        manifest.write_text(json.dumps([path.name for path in edited.parent.iterdir()]))
        os.utime(manifest, (0, edited.stat().st_mtime - 60))
        for path in set(edited.parent.iterdir()) - {manifest}:
            os.utime(path, (0, manifest.stat().st_mtime))
    edited.write_text(edited.read_text() + "# Mine.\n")
    status, _, remarks = run("--out", "results/site")
    assert (status, '"scenario.yaml", which has been changed' in remarks) == (2, True)
    assert run()[0] == 0
    assert edited.read_text().endswith("# Mine.\n")


def test_an_input_in_the_output_folder_is_kept(run, command):
    assert run("--out", "out")[0] == 0
    before = content("out")
    options = ("--out", "out", "--no-report")
    status, _, remarks = command("run", "out/scenario.yaml", "--set", "seed=9", *options)
    assert (status, "new results are in" in remarks) == (2, True)
    assert content("out") == before
    assert sagmpc.load("out-2").setup.scenario.seed == 9
    assert command("run", "out/scenario.yaml", *options)[0] == 0


def test_two_commands_never_share_a_folder(run):
    Path("holder.py").write_text(HOLDER)
    own = "controllers={own: {type: python, object: 'holder:Waiting'}}"
    first = [sys.executable, "-m", "sagmpc", "run", "site.yaml", "--set", own, "--allow-code"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([*first, "--no-report"], **pipes) as process:
        assert process.stdout.readline() == "running\n"
        status, _, remarks = run("--out", "results/site")
        assert (status, "in use by another" in remarks) == (2, True)
        assert run()[0] == 0
        process.communicate("\n")
    assert process.returncode == 0
    assert list(sagmpc.load("results/site").runs) == ["own"]
    assert list(sagmpc.load("results/site-2").runs) == ["manual", "mpc"]


def test_a_single_file_is_replaced_only_if_it_is_the_commands_own(run, command):
    for _ in range(2):
        assert command("linearise", "plant.yaml", "--out", "model.yaml")[0] == 0
    Path("model.yaml").write_text("# Mine.\n" + Path("model.yaml").read_text())
    Path("mine.fmu").write_text("Mine.")
    Path("mine.csv").write_text("time_min,power_kw\n0,2900\n")
    shutil.copy("mine.csv", "log.csv")
    before = content(".")
    for arguments in (
        ("linearise", "plant.yaml", "--out", "model.yaml"),
        ("linearise", "plant.yaml", "--out", "site.yaml"),
        ("replay", "log.csv", "--plant", "northparkes", "--out", "site.yaml"),
        ("infer", "log.csv", "--plant", "northparkes", "--out", "mine.csv"),
        ("export", "fmu", "plant.yaml", "--out", "mine.fmu"),
    ):
        status, _, remarks = command(*arguments)
        assert (status, "would be lost" in remarks) == (2, True)
    assert content(".") == before


def test_only_runs_the_named_controllers_and_leaves_the_full_result(run):
    assert (run()[0], run("--only", "MPC")[0]) == (0, 0)
    whole, part = sagmpc.load("results/site"), sagmpc.load("results/site-MPC")
    assert list(part.runs) == list(part.setup.scenario.controllers) == ["mpc"]
    assert part.frames["mpc"].equals(whole.frames["mpc"])
    assert list(sagmpc.run("site.yaml", only=["mpc,manual"]).runs) == ["manual", "mpc"]
    assert list(sagmpc.run({"plant": "northparkes", "duration": "2 min"}, only="pid").runs) == [
        "pid"
    ]
    status, _, remarks = run("--only", "mcp")
    assert (status, 'Did you mean "mpc"' in remarks) == (2, True)
