import gc
import os
import shutil
import sys
import uuid

import pytest

# The matrices are small, and the test workers already fill the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_finish():
    """What has been imported lives on, so the collector need not search it again and again."""
    gc.freeze()


@pytest.fixture(autouse=True)
def state_folder(tmp_path_factory, monkeypatch):
    """Where the workbench keeps drafts, in place of the user's own."""
    folder = tmp_path_factory.getbasetemp() / f"state-{uuid.uuid4().hex}"
    monkeypatch.setenv("SAGMPC_STATE_DIR", str(folder))
    return folder


@pytest.fixture(scope="session")
def northparkes():
    from sagmpc.plant.loading import load_plant

    return load_plant("northparkes")


@pytest.fixture(scope="session")
def survey_point(northparkes):
    from sagmpc.plant.steady import usual_point

    return usual_point(northparkes)


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Runs `sagmpc ...` in an empty folder, and gives the exit status, output and errors."""
    from sagmpc.cli.main import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["sagmpc", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return (ended.value.code, *capsys.readouterr())

    return run


def lag(gain, lag_min, dead_min):
    return {"gain": gain, "lag": f"{lag_min} min", "dead_time": f"{dead_min} min"}


@pytest.fixture
def column():
    """Wood and Berry's distillation column (1973), the textbook 2 x 2 plant."""
    return {
        "type": "linear",
        "manipulated": {"reflux": {"nominal": 2}, "steam": {"nominal": 1.7}},
        "outputs": {
            "top": {"nominal": 96, "concern": 1, "instrument": {"noise": 0.05}},
            "bottom": {"nominal": 5, "concern": 1, "instrument": {"noise": 0.05}},
        },
        "responses": {
            "top": {"reflux": lag(12.8, 16.7, 1), "steam": lag(-18.9, 21, 3)},
            "bottom": {"reflux": lag(6.6, 10.9, 7), "steam": lag(-19.4, 14.4, 3)},
        },
    }


@pytest.fixture
def saved(tmp_path):
    from sagmpc.core.yaml_files.documents import dump_yaml

    def save(data, name="plant.yaml"):
        (tmp_path / name).write_text(dump_yaml(data), encoding="utf-8")
        return str(tmp_path / name)

    return save


@pytest.fixture(scope="module")
def chromium():
    """The browser on the path. Only its own machine's pages can be reached."""
    from playwright.sync_api import sync_playwright

    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "chrome"))), None)
    if found is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no chromium on the PATH")
    flags = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=found, args=flags)
        yield browser
        browser.close()


@pytest.fixture(scope="module")
def firefox():
    """The system's own, driven over WebDriver BiDi. It can look up no host."""
    from playwright.sync_api import sync_playwright

    found = next(filter(None, map(shutil.which, ("firefox-esr", "firefox"))), None)
    if found is None:
        pytest.skip("no firefox on the PATH")
    with sync_playwright() as playwright:
        browser = playwright.firefox.launch(
            channel="moz-firefox",
            executable_path=found,
            firefox_user_prefs={"network.dns.disabled": True},
        )
        yield browser
        browser.close()


@pytest.fixture
def window(request):
    """A browser window. Any console error not `expected`, or request to another host, fails."""
    browser = request.getfixturevalue(os.environ.get("SAGMPC_TEST_BROWSER", "chromium"))
    context, faults = browser.new_context(viewport={"width": 1366, "height": 768}), []
    context.set_default_timeout(90_000)
    own = ("file:", "data:", "blob:", "http://127.0.0.1:")
    context.expected = []
    context.on("console", lambda m: m.type in ("error", "warning") and faults.append(m.text))
    context.on("weberror", lambda error: faults.append(str(error.error)))
    context.on("request", lambda r: r.url.startswith(own) or faults.append(r.url))
    yield context
    context.close()
    assert [fault for fault in faults if not fault.startswith(tuple(context.expected))] == []
