"""Exported units, run by FMPy against the product's own simulation."""

import re
import shutil
import subprocess
import sys
import zipfile
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu

import sagmpc
from sagmpc.links.fmi import binaries
from sagmpc.plant.loading import load_plant
from sagmpc.plant.simulator import Simulator
from sagmpc.plant.steady import usual_point

needs_compiler = pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")


@pytest.fixture(scope="module")
def mill(tmp_path_factory):
    return sagmpc.export_fmu("northparkes", tmp_path_factory.mktemp("unit") / "1 mill.fmu")


@contextmanager
def started(path, parameters=None):
    """The instance, and functions that set and get its variables by name."""
    folder = fmpy.extract(str(path), path.with_suffix(""))
    description = fmpy.read_model_description(folder)
    refs = {variable.name: variable.valueReference for variable in description.modelVariables}
    unit = fmpy.instantiate_fmu(folder, description)

    def put(values):
        unit.setReal([refs[name] for name in values], list(values.values()))

    unit.setupExperiment(startTime=0)
    put(parameters or {})
    unit.enterInitializationMode()
    unit.exitInitializationMode()
    try:
        yield unit, put, lambda names: np.array(unit.getReal([refs[name] for name in names]))
    finally:
        unit.freeInstance()


def worst_difference(path, scenario):
    """Relative, over every output of a closed-loop run whose inputs are played to the unit."""
    result = sagmpc.run(scenario | {"estimator": "perfect"})
    (frame,), plant = result.frames.values(), result.setup.plant
    sensed, worst = np.isin(plant.outputs, list(result.setup.instruments)), 0
    scales = np.array([plant.signals[name].scale for name in plant.outputs])
    with started(path) as (unit, put, get):
        for row in frame.to_dict("records"):
            # A row holds what is read before its move, and all else after it.
            put({name: row[name] for name in plant.names("disturbance")})
            before = get(plant.outputs)
            put({name: row[name] for name in plant.names("manipulated")})
            true = np.array([row[name] for name in plant.outputs])
            miss = np.abs(np.where(sensed, before, get(plant.outputs)) - true)
            worst = np.maximum(worst, (miss / np.maximum(np.abs(true), scales)).max())
            unit.doStep(60 * row["time_min"], 60 * result.setup.sample_min)
    return worst


@needs_compiler
@pytest.mark.parametrize(
    ("controller", "change"),
    [
        ("pid", {"signal": "f80_mm", "by": "10 %"}),
        ("manual", {"signal": "feed_tph", "to": 0}),
        ("manual", {"signal": "feed_tph", "by": "60 %"}),
        ("manual", {"signal": "crusher_on", "to": 0}),
    ],
)
def test_the_mill_agrees_with_run_from_empty_to_overfull(mill, controller, change):
    scenario = {"plant": "northparkes", "controllers": {"it": controller}, "duration": "4 h"}
    assert worst_difference(mill, scenario | {"disturbances": [change | {"at": "5 min"}]}) < 1e-6


@needs_compiler
@pytest.mark.parametrize("plant", ["thesis-linear", "le-roux-2013", None])
def test_other_plants_agree_and_are_valid(plant, column, saved, tmp_path):
    column["responses"]["top"]["reflux"]["dead_time"] = "1.37 min"
    plant = plant or saved(column)
    path = sagmpc.export_fmu(plant, tmp_path / "unit.fmu")
    assert validate_fmu(str(path)) == []
    move = load_plant(plant).names("manipulated")[0]
    scenario = {"plant": plant, "controllers": {"it": "manual"}, "duration": "1 h"}
    scenario["disturbances"] = [{"signal": move, "amplitude": "5 %", "period": "17 min"}]
    assert worst_difference(path, scenario) < 1e-6


@needs_compiler
def test_it_halves_its_step_where_the_simulator_does(tmp_path):
    scenario = {"plant": "le-roux-2013", "controllers": {"it": "manual"}, "duration": "3 h"}
    drained = scenario | {"disturbances": [{"signal": "sump_water_m3h", "by": "-90 %"}]}
    runs = (sagmpc.run(each | {"estimator": "perfect"}) for each in (scenario, drained))
    usual, halved = (run.summary["controllers"]["it"]["step_min"] for run in runs)
    assert halved < usual
    assert worst_difference(sagmpc.export_fmu("le-roux-2013", tmp_path / "a.fmu"), drained) < 1e-6


@needs_compiler
def test_it_is_valid_and_its_sources_fit_the_standards_own_header(mill, tmp_path):
    assert validate_fmu(str(mill)) == []
    fmpy.extract(str(mill), tmp_path)
    headers = Path(fmpy.__file__).with_name("c-code")
    command = ["cc", "-std=c99", "-Wall", "-Werror", "-fsyntax-only", f"-I{headers}", "unit.c"]
    subprocess.run(command, cwd=tmp_path / "sources", check=True)
    rested = fmpy.simulate_fmu(str(mill), stop_time=600, output=["power_kw"])["power_kw"]
    assert rested == pytest.approx(sagmpc.steady("northparkes").signals["power_kw"], rel=1e-4)


@needs_compiler
def test_the_sources_of_two_units_link_into_one_program(tmp_path):
    # FMPy's copy of the standard's header has its prefix switched off.
    shutil.copytree(Path(fmpy.__file__).with_name("c-code"), tmp_path / "include")
    header, plain = tmp_path / "include" / "fmi2Functions.h", "#define fmi2FullName(name) name"
    prefixed = "#define J(a, b) a##b\n#define K(a, b) J(a, b)\n"
    prefixed += "#define fmi2FullName(name) K(FMI2_FUNCTION_PREFIX, name)"
    header.write_text(header.read_text("utf-8").replace(plain, prefixed), "utf-8")
    for name in ("one", "two"):
        unit = sagmpc.export_fmu("le-roux-2013", tmp_path / f"{name}.fmu", platforms=[])
        fmpy.extract(str(unit), tmp_path / name)
    calls = "const char *one_fmi2GetVersion(void), *two_fmi2GetVersion(void);"
    calls += "int main(void) { return *one_fmi2GetVersion() != *two_fmi2GetVersion(); }"
    (tmp_path / "main.c").write_text(calls, "utf-8")
    files = ["main.c", "one/sources/unit.c", "two/sources/unit.c"]
    subprocess.run(["cc", "-Iinclude", *files, "-lm", "-o", "both"], cwd=tmp_path, check=True)
    subprocess.run([tmp_path / "both"], check=True)


@needs_compiler
def test_any_step_length_and_a_restored_state_give_the_same(mill):
    with started(mill) as (unit, put, get):
        put({"feed_tph": 150.0})
        kept, ends = unit.getFMUstate(), []
        for count in (1, 10, 77, 6000):
            unit.setFMUstate(kept)
            for k in range(count):
                unit.doStep(k * 600 / count, 600 / count)
            ends.append(get(["weight_t", "scats_tph"]))
        unit.freeFMUstate(kept)
        assert np.array(ends[1:]) == pytest.approx(np.tile(ends[0], (3, 1)), rel=1e-9)
        for bad in ({"feed_tph": np.nan}, {"power_kw": 1.0}, {"mismatch.power_factor": 1.0}):
            with pytest.raises(FMICallException):
                put(bad)


@needs_compiler
def test_a_much_stiffer_plant_shortens_its_step_and_stays_right(mill):
    start = usual_point(load_plant("northparkes"))
    plant, simulator = start.plant, Simulator(start, 1.0, 0.005)
    simulator.parameters = plant.parameter_values({"discharge_rate": 8})
    with started(mill, {"mismatch.discharge_rate": 8.0}) as (unit, _, get):
        unit.doStep(0, 1800)
        for _ in range(30):
            simulator.advance(start.inputs)
        true = simulator.outputs(start.inputs)[plant.outputs.index("weight_t")]
        assert get(["weight_t"])[0] == pytest.approx(true, rel=1e-3)


@needs_compiler
def test_three_belts_conserve_each_of_two_ores(tmp_path):
    plant = str(Path(__file__).parents[1] / "plant/flowsheet/three-belts.yaml")
    path, more_t = sagmpc.export_fmu(plant, tmp_path / "belts.fmu"), np.zeros(2)
    with started(path) as (unit, put, get):
        products = ["hard_product_tph", "soft_product_tph"]
        assert get(products) == pytest.approx([70, 110])
        for minute in range(600):
            put({"north_tph": 70 + 30 * (10 <= minute < 40)})
            put({"south_tph": 110 - 80 * (20 <= minute < 50)})
            more_t += (get(products) - [70, 110]) / 60
            unit.doStep(60 * minute, 60)
    assert more_t == pytest.approx([30 / 2, -80 / 2], rel=2e-3)
    steps = [{"signal": n, "at": "5 min", "by": "-40 %"} for n in ("north_tph", "south_tph")]
    scenario = {"plant": plant, "duration": "1 h", "disturbances": steps}
    assert worst_difference(path, scenario | {"controllers": {"c": "manual"}}) < 1e-9


def test_without_a_compiler_it_holds_its_sources(command, monkeypatch):
    monkeypatch.setattr(binaries, "compiler_for", lambda platform: None)
    status, output, remarks = command("export", "fmu", "thesis-linear")
    assert (status, output) == (0, "thesis-linear.fmu\n")
    assert "no binary" in remarks
    assert validate_fmu("thesis-linear.fmu") == []
    assert command("export", "fmu", "thesis-linear", "--platform", "win64")[0] == 1
    assert command("export", "fmu", "thesis-linear", "--platform", "amiga")[0] == 2
    assert command("export", "fmu", "thesis-linear", "--out", "plant.yaml")[0] == 2


def test_zig_builds_the_windows_binary(tmp_path):
    pytest.importorskip("ziglang", reason="the fmu extra is not installed")
    path = sagmpc.export_fmu("thesis-linear", tmp_path / "unit.fmu", platforms=["win64"])
    with zipfile.ZipFile(path) as archive:
        library = archive.read("binaries/win64/unit.dll")
    assert library.startswith(b"MZ")
    assert b"fmi2DoStep\0" in library


@needs_compiler
@pytest.mark.parametrize("step_s", [10, 45])
def test_outputs_are_those_at_the_communication_point(step_s, mill, column, saved, tmp_path):
    column["responses"]["top"]["reflux"]["dead_time"] = "84 s"
    times_s = step_s * np.arange(1, 14)

    def stepped(path, move, outputs):
        with started(path) as (unit, put, get):
            put(move)
            return np.array([(unit.doStep(t - step_s, step_s), get(outputs))[1] for t in times_s])

    top = stepped(sagmpc.export_fmu(saved(column), tmp_path / "a.fmu"), {"reflux": 3}, ["top"])
    exact = -12.8 * np.expm1(-np.maximum(times_s - 84, 0) / (60 * 16.7))
    assert top[:, 0] - 96 == pytest.approx(exact, rel=0.02, abs=1e-9)

    start, names = usual_point(load_plant("northparkes")), ["weight_t", "scats_tph"]
    fine, inputs = Simulator(start, step_s / 60, 1 / 60), start.inputs.copy()
    inputs[start.plant.inputs.index("feed_water_m3h")] = 120
    rows = [start.plant.outputs.index(name) for name in names]
    true = np.array([(fine.advance(inputs), fine.outputs(inputs)[rows])[1] for _ in times_s])
    rest = [start.signals()[name] for name in names]
    found = stepped(mill, {"feed_water_m3h": 120}, names)
    assert np.abs(found - true).max(axis=0) / np.abs(true - rest).max(axis=0) == pytest.approx(
        0, abs=0.01
    )


@needs_compiler
def test_it_logs_only_what_it_is_asked_to(mill, capfd):
    with started(mill) as (unit, put, _):
        for on, categories, logged in [
            (None, [], False),
            (True, [], True),
            (True, ["logStatusWarning"], False),
            (True, ["logStatusError"], True),
            (False, [], False),
        ]:
            if on is not None:
                unit.setDebugLogging(on, categories)
            with pytest.raises(FMICallException):
                put({"power_kw": 1.0})
            assert ("cannot be set now" in capfd.readouterr().out) == logged


@needs_compiler
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has glibc")
def test_the_linux_binary_needs_no_glibc_newer_than_2_17(mill):
    with zipfile.ZipFile(mill) as archive:
        (library,) = (archive.read(n) for n in archive.namelist() if n.startswith("binaries/"))
    assert max(map(int, re.findall(rb"GLIBC_2\.(\d+)", library)), default=0) <= 17


@pytest.mark.parametrize(
    ("system", "processor", "folders"),
    [
        ("linux", "x86_64", {"linux64"}),
        ("linux", "aarch64", {"aarch64-linux"}),
        ("win32", "ARM64", {"aarch64-windows"}),
        ("darwin", "arm64", {"aarch64-darwin", "darwin64"}),
        ("linux", "ppc64le", set()),
    ],
)
def test_a_binary_is_labelled_with_its_processor(system, processor, folders, monkeypatch, tmp_path):
    monkeypatch.setattr(binaries, "sys", SimpleNamespace(platform=system, maxsize=2**63))
    monkeypatch.setattr(binaries, "machine", lambda: processor, raising=False)
    monkeypatch.setattr(binaries, "shutil", SimpleNamespace(which=lambda name: name))
    monkeypatch.setattr(binaries, "compiled", lambda _, to: " ".join(binaries.compiler_for(to)))
    with zipfile.ZipFile(sagmpc.export_fmu("thesis-linear", tmp_path / "a.fmu")) as archive:
        names = [name for name in archive.namelist() if name.startswith("binaries/")]
        assert {name.split("/")[1] for name in names} == folders
        assert all(b"-arch x86_64" in archive.read(name) for name in names if "darwin64" in name)
