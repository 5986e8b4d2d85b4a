from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

import sagmpc
from sagmpc.core.output import csv_text
from sagmpc.core.yaml_files.documents import read_document

SUPPRESSION, POWER = "controllers.mpc.move_suppression", "limits.power_kw.max"


@contextmanager
def redrawn(tab):
    count = int(tab.get_attribute("#trends", "data-drawn") or 0)
    yield
    tab.wait_for_selector(f'#trends[data-drawn="{count + 1}"]', state="attached")


def field(tab, name):
    """The field, with the groups that hold it opened."""
    found = tab.locator(f'[name="{name}"]')
    found.wait_for(state="attached")
    # Found and opened in one step, since a run that ends may rebuild the form.
    tab.evaluate(
        """name => {
            let e = document.getElementsByName(name)[0];
            while (e = e.parentElement.closest('details')) { e.open = true; e.ontoggle() }
        }""",
        name,
    )
    return found


def enter(tab, name, text):
    """Key by key, as a person would."""
    field(tab, name).select_text()
    tab.keyboard.press("Backspace")
    tab.keyboard.type(text)
    tab.keyboard.press("Enter")


@pytest.fixture
def new_tab(window, server):
    def opened():
        tab = window.new_page()
        tab.goto(server.link)
        tab.wait_for_selector("#circuit svg")
        return tab

    return opened


def test_from_a_changed_limit_to_the_same_csv_on_the_command_line(new_tab, server, folder, command):
    tab = new_tab()
    with redrawn(tab):
        tab.select_option("#scenario", "hardness")
    with redrawn(tab):
        enter(tab, POWER, "2.85 MW")
    with redrawn(tab):
        tab.click("#pin")
    tab.get_by_role("tab", name="Scores").click()
    expect(tab.locator("#scores")).to_contain_text("mpc (pin 1)")
    expect(tab.locator("#scores")).to_contain_text("previous: limits.power_kw.max = 2950")
    tab.click("#save")
    tab.get_by_role("button", name="Save", exact=True).click()
    expect(tab.locator("#status")).to_contain_text("sagmpc run hardness.yaml", timeout=60_000)

    text = (folder / "hardness.yaml").read_text(encoding="utf-8")
    assert "power_kw: {max: 2.85 MW}" in text
    assert "# feed rate on the estimated rock charge" in text
    assert command("run", folder / "hardness.yaml", "--out", "out", "--no-report")[0] == 0
    shown = server.bench._store.find(tab.evaluate("app.shown.key")).outcome
    assert len(shown.runs) == 4
    for name, run in shown.runs.items():
        assert (folder.parent / "out" / f"{name}.csv").read_text("utf-8") == csv_text(run.frame)
    assert shown.runs["mpc"].frame["power_kw_max"][0] == 2850


def test_no_edit_is_lost_and_tabs_keep_apart(new_tab, folder):
    first = new_tab()
    assert first.locator("img, b").count() == 0
    with redrawn(first):
        enter(first, SUPPRESSION, "3")
    assert first.inner_text("#status").startswith("Ran mpc in")
    enter(first, "controllers.mpc.horizon", "ninety")
    beside = first.locator('.row:has([name="controllers.mpc.horizon"]) .error')
    expect(beside).to_contain_text("not a number")
    field(first, "seed").fill("5")  # typed, and not yet entered

    second = new_tab()
    expect(field(second, SUPPRESSION)).to_have_value("")
    with redrawn(second):
        enter(second, SUPPRESSION, "7")

    def holds_its_edits(tab):
        expect(tab.locator(".error")).to_contain_text("not a number", timeout=60_000)
        names = (SUPPRESSION, "controllers.mpc.horizon", "seed")
        assert [field(tab, name).input_value() for name in names] == ["3", "ninety", "5"]

    first.reload()
    holds_its_edits(first)
    link = first.url
    first.close()
    second.wait_for_function("navigator.locks.query().then((locks) => locks.held.length === 1)")
    third = second.context.new_page()
    third.goto(link)
    holds_its_edits(third)
    second.reload()
    expect(field(second, SUPPRESSION)).to_have_value("7")

    before = (folder / "short.yaml").read_text(encoding="utf-8")
    second.click("#save")
    second.get_by_role("button", name="Save", exact=True).click()
    expect(second.locator("dialog")).to_contain_text("short.yaml exists", timeout=60_000)
    assert (folder / "short.yaml").read_text(encoding="utf-8") == before
    second.get_by_role("button", name="Replace").click()
    expect(second.locator("#status")).to_contain_text("Saved", timeout=60_000)
    assert read_document(folder / "short.yaml").data["controllers"]["mpc"]["move_suppression"] == 7


def test_a_default_is_edited_without_changing_its_neighbours(new_tab):
    tab = new_tab()
    before = tab.evaluate("app.result.filled")
    for name, text in {
        "instruments.weight_t.filter": "2 min",
        "limits.feed_tph.max": "200",
        "controllers.<b>pid</b>.loops.0.hold": None,
    }.items():
        with redrawn(tab):
            enter(tab, name, text) if text else field(tab, name).select_option("weight_t")
    with redrawn(tab):
        field(tab, "add:controllers").select_option("manual")
    with redrawn(tab):
        tab.get_by_role("button", name="More settings of site").click()
    for text in ("5", ""):
        with redrawn(tab):
            enter(tab, "site.power_model_pct", text)
    assert tab.evaluate("app.draft.data.site") == {}
    after = tab.evaluate("app.result.filled")
    assert after["instruments"]["weight_t"] == before["instruments"]["weight_t"] | {
        "filter": "2 min"
    }
    assert after["limits"]["feed_tph"] == before["limits"]["feed_tph"] | {"max": 200}
    assert after["controllers"]["<b>pid</b>"]["loops"][0]["hold"] == "weight_t"
    assert list(after["controllers"]) == ["<b>pid</b>", "mpc", "manual"]
    assert tab.inner_text('.row:has([name="limits.feed_tph.max"]) .unit') == "t/h"


def test_time_can_be_dragged_long_work_cancelled_and_a_view_exported(new_tab):
    tab = new_tab()
    tab.locator("#time").fill("25")
    expect(tab.locator("#when")).to_have_text("at 25 min", timeout=60_000)
    assert tab.evaluate("app.trends.plots.get('feed_tph').plan.data.xs[0][0]") == 25
    tab.wait_for_selector("#plane svg")

    enter(tab, "duration", "100 d")
    tab.wait_for_selector("progress[value]")
    tab.click("#cancel")
    expect(tab.locator("#status")).to_have_text("Cancelled.")
    with redrawn(tab):
        tab.click("#undo")
    expect(field(tab, "duration")).to_have_value("40 min")

    tab.click("#export")
    with tab.expect_download() as download:
        tab.get_by_role("button", name="Export", exact=True).click()
    assert download.value.path().read_bytes().startswith(b"%PDF")


def test_twenty_draws_are_runs_of_the_site_on_other_seeds(new_tab):
    tab = new_tab()
    with redrawn(tab):
        enter(tab, "duration", "6 min")
    tab.click("#draws")
    expect(tab.locator("#drawn")).to_contain_text("Seeds 2 to 21 of a typical site", timeout=90_000)
    scenario = tab.evaluate("app.draft.data") | {"site": "typical"}
    feeds = [
        sagmpc.run(scenario, {"seed": seed, "controllers": {"mpc": "nmpc"}}).frames["mpc"].feed_tph
        for seed in range(2, 22)
    ]
    row = tab.locator("#drawn tr", has_text="Fresh feed, mean").locator("td")
    shown = float(row.nth(2).inner_text().split()[0])
    assert shown == pytest.approx(sum(feed.mean() for feed in feeds) / 20, abs=0.06)
