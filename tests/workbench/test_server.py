import base64
import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection
from importlib.resources import files

import numpy as np
import pytest

import sagmpc
from sagmpc.workbench.actions import Workbench
from sagmpc.workbench.drawings import cross_section
from sagmpc.workbench.server import WorkbenchServer

PLANT = (files("sagmpc.plant") / "data" / "northparkes.yaml").read_text(encoding="utf-8")


def changed(draft, **keys):
    return draft | {"data": draft["data"] | keys}


def test_only_its_own_page_is_served(server, send):
    page = f"/?token={server.token}"
    assert server.server_address[0] == "127.0.0.1"
    assert send("GET", page).status == 200
    assert send("POST", "/start", "{}", Origin=f"http://{server.hosts[0]}").status == 200
    refused = [
        send("GET", "/"),
        send("GET", "/?token=%C3%A9"),
        send("GET", page, Host="mill.example"),
        send("POST", "/start", **{"X-Token": ""}),
        send("POST", "/start", Origin="http://mill.example"),
        send("POST", "/start", Origin="null"),
    ]
    assert [response.status for response in refused] == [403] * 6
    assert send("GET", f"/short.yaml?token={server.token}").status == 404
    assert send("POST", "/prepared", "{}").status == 404
    assert b"bad request" in send("POST", "/run", "[").read()


def test_files_outside_its_folder_are_neither_read_nor_written(ask, draft, folder):
    outside = folder.parent / "plant.yaml"
    outside.write_text(PLANT, encoding="utf-8")
    (folder / "link.yaml").symlink_to(outside)
    profile = [{"signal": "axb", "file": "../plant.yaml"}]
    for name in ("../plant.yaml", str(outside), "link.yaml"):
        assert "under" in ask("open", name=name)["error"]
        assert "only files under" in ask("run", draft=changed(draft, plant=name))["error"]
        assert "outside" in ask("save", draft=draft, name=name)["error"]
    assert "only files under" in ask("run", draft=changed(draft, disturbances=profile))["error"]
    assert ".yaml" in ask("save", draft=draft, name="conftest.py")["error"]
    assert outside.read_text(encoding="utf-8") == PLANT


def test_no_code_runs_unless_allowed(ask, draft, folder):
    (folder / "mine.py").write_text("import pathlib\npathlib.Path(__file__ + '.ran').touch()\n")
    own = changed(draft, controllers={"own": {"type": "python", "object": "mine:Own"}})
    for action in ("run", "draws"):
        assert "--allow-code" in ask(action, draft=own)["error"]
    assert not (folder / "mine.py.ran").exists()


def test_a_change_reruns_only_what_it_touches(ask, draft, folder):
    def ran(**keys):
        return ask("run", draft=changed(draft, **keys))["result"]["ran"]

    tuned = draft["data"]["controllers"] | {"mpc": {"type": "nmpc", "move_suppression": 3}}
    both = ["<b>pid</b>", "mpc"]
    assert [ran(), ran(title="New"), ran(controllers=tuned), ran(seed=2), ran()] == [
        both, [], ["mpc"], both, [],
    ]  # fmt: skip
    for text in (PLANT, PLANT + "\n# Changed.\n"):
        (folder / "own.yaml").write_text(text, encoding="utf-8")
        assert ran(plant="own.yaml") == both


def test_runs_that_take_turns_are_those_of_the_command(server, ask, draft):
    drafts = [changed(draft, seed=seed, duration="2 h") for seed in (1, 2)]
    with ThreadPoolExecutor() as pool:
        results = list(pool.map(lambda each: ask("run", draft=each)["result"], drafts))
    for each, result in zip(drafts, results, strict=True):
        kept = server.bench._store.find(result["key"]).outcome
        for name, frame in sagmpc.run(each["data"]).frames.items():
            assert kept.runs[name].frame.equals(frame)


def test_long_work_gives_way_and_ends_when_its_page_hangs_up(server, send, ask, draft):
    endless = send("POST", "/run", json.dumps({"draft": changed(draft, duration="100 d")}))
    assert 0 <= json.loads(endless.readline())["progress"] < 1
    assert ask("run", draft=draft)["result"]["controllers"] == ["<b>pid</b>", "mpc"]
    endless.close()
    with server.turns._changed:
        assert server.turns._changed.wait_for(lambda: not server.turns._queue, timeout=30)


def test_a_moment_has_the_plan_and_the_limits_of_that_time(ask, draft):
    limited = changed(draft, limits={"power_kw": {"max": 2800}})
    key = ask("run", draft=limited)["result"]["key"]
    moment = ask("moment", key=key, name="mpc", time_min=17.2)["result"]
    result = sagmpc.run(limited["data"], {"report.predictions_at": ["17 min"]})
    (plan,) = result.runs["mpc"].predictions
    assert moment["plan"]["values"]["feed_tph"] == plan.values["feed_tph"].tolist()
    assert "Mill power, max" in moment["active"]
    row = result.frames["mpc"].iloc[17]
    labels = [label["text"] for view in moment["sketches"].values() for label in view["labels"]]
    assert {f"{row['power_kw']:.0f} kW", f"Toe {row['toe_angle_deg']:.0f}°"} <= set(labels)


def test_the_drawn_ball_lands_where_the_plant_says(northparkes, survey_point):
    values = survey_point.signals()
    (flight,) = (line for line in cross_section(northparkes, values).lines if line["dashes"])
    x, y = np.array(flight["points"][-1]) - 100
    assert np.degrees(np.arctan2(-y, x)) % 360 == pytest.approx(values["impact_angle_deg"], abs=0.2)


@pytest.mark.parametrize("plant", ["northparkes", "le-roux-2013", "thesis-linear"])
def test_every_view_can_be_printed(ask, plant):
    draft = {"source": "x", "data": {"plant": plant, "duration": "20 min"}}
    result = ask("run", draft=draft)["result"]
    ask("contours", key=result["key"])
    moment = ask("moment", key=result["key"], time_min=10)["result"]
    assert ("plane" in moment["sketches"]) == (plant != "thesis-linear") == (not moment["contours"])
    views = [{"key": result["key"], "window": [0, 20]}, {"table": result["scores"]}]
    for view in views + [{"sketch": sketch} for sketch in moment["sketches"].values()]:
        assert base64.b64decode(ask("export", **view)["result"]).startswith(b"%PDF")


def test_draws_are_runs_of_a_typical_site_on_other_seeds(ask, draft, monkeypatch):
    monkeypatch.setattr("sagmpc.workbench.draws.DRAWS", 2)
    ask("draws", draft=draft)
    table = ask("drawn", draft=draft)["result"]["table"]
    runs = [sagmpc.run(draft["data"], {"site": "typical", "seed": seed}) for seed in (2, 3)]
    errors = np.array([run.table["rock_charge_pct.rms_error"] for run in runs])
    assert table["columns"][1:] == ["<b>pid</b>", "mpc", "mpc less <b>pid</b>"]
    means = [float(cell.split()[0]) for cell in table["rows"][0][1:]]
    assert means == pytest.approx([*errors.mean(axis=0), np.diff(errors).mean()], abs=6e-4)


def test_saving_elsewhere_may_not_change_what_is_run(ask, draft, folder):
    (folder / "own.yaml").write_text(PLANT, encoding="utf-8")
    (folder / "sub").mkdir()
    own = changed(draft, plant="own.yaml")
    assert "would not be found" in ask("save", draft=own, name="sub/a.yaml")["error"]
    assert ask("save", draft=draft, name="sub/a.yaml")["result"]["source"] == "sub/a.yaml"


def test_the_command_names_a_bad_scenario_or_port(command, server):
    assert command("workbench", "hardnes", "--no-browser")[0] == 2
    status, _, errors = command("workbench", "--no-browser", "--port", server.server_address[1])
    assert (status, "Choose another port" in errors) == (2, True)


def test_on_port_80_a_browser_names_no_port(folder, monkeypatch):
    bind = WorkbenchServer.server_bind

    def as_if_80(server):
        server.server_address = ("127.0.0.1", 0)
        bind(server)
        server.real, server.server_address = server.server_address, ("127.0.0.1", 80)

    monkeypatch.setattr(WorkbenchServer, "server_bind", as_if_80)
    with (
        WorkbenchServer(Workbench(folder, "short.yaml"), 80) as server,
        ThreadPoolExecutor() as pool,
    ):
        for host, status in (("127.0.0.1", 200), ("localhost", 200), ("mill.example", 403)):
            pool.submit(server.handle_request)
            headers = {"Host": host, "Origin": f"http://{host}", "X-Token": server.token}
            with closing(HTTPConnection(*server.real, timeout=120)) as connection:
                connection.request("POST", "/start", "{}", headers)
                with connection.getresponse() as response:
                    assert (response.status, bool(response.read())) == (status, True)
