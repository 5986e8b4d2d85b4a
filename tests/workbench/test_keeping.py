import base64
import json
from importlib.resources import files

import pytest

import sagmpc
from sagmpc.core.errors import InputError
from sagmpc.workbench.actions import Workbench
from sagmpc.workbench.edits import differences, merged

PLANT = (files("sagmpc.plant") / "data" / "northparkes.yaml").read_text(encoding="utf-8")


@pytest.fixture
def do(folder):
    """Each action goes to a workbench of its own unless given one, as after a restart."""

    def action(name, bench=None, /, progress=lambda *_: None, **request):
        return (bench or Workbench(folder, None)).do(name, json.dumps(request).encode(), progress)

    return action


def changed(draft, **keys):
    return {"source": draft["source"], "data": draft["data"] | keys}


def pinned(do, folder, draft):
    bench = Workbench(folder, None)
    result = do("run", bench, draft=draft)
    do("pin", bench, draft=draft, key=result["key"], name="mpc")
    return result


def test_the_edits_of_two_sides_are_both_kept():
    base = {"a": 1, "b": {"c": 2, "d": 3}, "e": [{"f": 4, "g": 5}], "h": 6}
    ours = {"a": 9, "b": {"c": 2}, "e": [{"f": 0, "g": 5}], "h": 7}
    theirs = {"a": 1, "b": {"c": 8, "d": 3}, "e": [{"f": 4, "g": 1}], "h": 5, "i": None}
    both = {"a": 9, "b": {"c": 8}, "e": [{"f": 0, "g": 1}], "h": 7, "i": None}
    assert merged(base, ours, theirs) == both
    assert differences(ours, base) == ["a = 9", "b.d = default", "e.0.f = 0", "h = 7"]


def test_what_another_tab_overwrote_and_what_a_pin_replaced_can_be_undone(do, folder):
    draft = do("open", name="short.yaml")
    pinned(do, folder, draft)
    for seed in (2, 3):
        now = do("keep", draft=changed(draft, seed=seed), base=draft["data"])
    now = do("recall", draft=now, number=1)
    assert now["data"] == draft["data"]
    seeds = [(now := do("undo", draft=now))["data"].get("seed") for _ in range(3)]
    assert (seeds, now["can_undo"]) == ([3, 2, None], False)


def test_a_pin_keeps_its_run_when_the_plant_changes(do, folder, state_folder):
    (folder / "own.yaml").write_text(PLANT, encoding="utf-8")
    draft = changed(do("open", name="short.yaml"), plant="own.yaml")
    before = [row[2] for row in pinned(do, folder, draft)["scores"]["rows"]]
    assert do("run", draft=draft)["scores"]["told"] == ["pin 1 (mpc): as now"]

    (folder / "own.yaml").write_text(PLANT.replace("m: 3.53", "m: 3.7"), encoding="utf-8")
    scores = do("run", draft=draft)["scores"]
    assert scores["told"] == ["pin 1 (mpc): own.yaml has changed since"]
    column = scores["columns"].index("mpc (pin 1)")
    assert [row[column] for row in scores["rows"]] == before
    assert [row[2] for row in scores["rows"]][:-1] != before[:-1]

    (record,) = state_folder.rglob("*.npz")
    record.write_bytes(record.read_bytes()[:200])
    assert "pin 1 is lost" in do("run", draft=draft)["notes"][0]
    assert do("unpin", draft=draft, number=1)["pins"] == []
    assert not record.exists()


def test_draws_that_were_broken_off_go_on_and_face_the_runner_up(do, monkeypatch):
    monkeypatch.setattr("sagmpc.workbench.draws.DRAWS", 3)
    tuned = {"idle": "manual", "pid": "pid", "slow": "manual", "mpc": "nmpc"}
    draft = changed(do("open", name="short.yaml"), controllers=tuned, site={"stops_per_day": 0})
    do("keep", draft=draft)

    def hang_up(done, total):
        if done > total / 2:
            raise ConnectionError

    with pytest.raises(ConnectionError):
        do("draws", progress=hang_up, draft=draft)
    assert do("open", name="short.yaml")["drawing"] == draft["data"]
    shares = []
    do("draws", progress=lambda done, total: shares.append(done / total), draft=draft)
    assert shares[0] > 1 / 3

    drawn = do("drawn", draft=draft)
    errors = {
        n: float(c.split()[0]) for n, c in zip(tuned, drawn["table"]["rows"][0][1:], strict=False)
    }
    assert errors["pid"] != errors["idle"]
    assert drawn["pair"] == ("mpc", min(["idle", "pid", "slow"], key=errors.get))
    assert do("drawn", draft=draft, pair=["pid", "slow"])["table"]["columns"][-1] == "pid less slow"

    stale = do("drawn", draft=changed(draft, seed=5))
    said = {"warning": stale["warning"], "caption": [stale["caption"]], "format": "svg"}
    for view in ("table", "sketch"):
        text = base64.b64decode(do("export", **{view: stale[view]}, **said)).decode()
        assert "These draws are of earlier settings: seed = default." in text
        assert "Seeds 2 to 4 of its own site" in text


@pytest.mark.parametrize(
    "plant", ["large-mill", "le-roux-2013", "thesis-linear", "northparkes-circuit"]
)
def test_a_scenario_starts_on_any_plant_within_its_limits(do, plant):
    data = do("open", name=plant)["data"]
    result = sagmpc.run(data, {"duration": "5 min", "controllers": {"manual": "manual"}})
    start = result.frames["manual"].iloc[0]
    assert data["limits"]
    assert all(1.02 < limit["max"] / start[name] < 1.1 for name, limit in data["limits"].items())


def test_only_a_scenario_is_ever_replaced(do, folder):
    draft = do("open", name="short.yaml")
    sagmpc.new("quick-study", folder / "study.yaml")
    (folder / "site.yml").write_text("theme: dark\n", encoding="utf-8")
    (folder / "broken.yaml").write_text("a: [\n", encoding="utf-8")
    sagmpc.run(draft["data"], {"duration": "3 min"}).save(folder / "out", report=False)
    causes = {
        "study.yaml": "a study file",
        "site.yml": "not a scenario",
        "broken.yaml": "not replaced",
        "out/scenario.yaml": "records how the results",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            do("save", draft=draft, name=name)
    with pytest.raises(InputError, match="a study file"):
        Workbench(folder, "study.yaml")


def test_a_file_that_changes_after_the_question_is_asked_about_again(do, folder):
    draft = changed(do("open", name="short.yaml"), seed=2)
    asked = do("save", draft=draft, name="short.yaml")
    (folder / "short.yaml").write_text("plant: northparkes\nseed: 3\n", encoding="utf-8")
    again = do("save", draft=draft, name="short.yaml", seen=asked["seen"])
    assert (asked["changes"], "seed = 3" in again["changes"]) == ("", True)
    assert "changed on disk" in do("open", name="short.yaml")["notes"][0]
    assert do("save", draft=draft, name="short.yaml", seen=again["seen"])["saved"] == draft["data"]


def test_a_draft_outlasts_its_file_and_a_damaged_one_is_set_aside(do, folder, state_folder):
    do("keep", draft=changed(do("open", name="short.yaml"), seed=2))
    text = (folder / "short.yaml").read_text(encoding="utf-8")
    (folder / "short.yaml").unlink()
    start = do("start")
    assert (start["first"], start["files"]["scenarios"]) == ("short.yaml", ["short.yaml"])
    assert do("open", name="short.yaml")["data"]["seed"] == 2

    (folder / "short.yaml").write_text(text, encoding="utf-8")
    (stored,) = state_folder.rglob("*.json")
    stored.write_text("{", encoding="utf-8")
    assert "could not be read" in do("open", name="short.yaml")["notes"][0]
    assert [path.read_text("utf-8") for path in state_folder.rglob("*.damaged")] == ["{"]


def test_with_no_state_folder_it_works_and_warns(do, folder, state_folder):
    state_folder.write_text("a file", encoding="utf-8")
    bench = Workbench(folder, None)
    draft = do("open", bench, name="short.yaml")
    assert "will be lost" in do("keep", bench, draft=changed(draft, seed=2))["notes"][0]
    assert do("open", bench, name="short.yaml")["data"]["seed"] == 2
