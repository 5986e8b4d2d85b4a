"""Redraws the PNG images beside this file. It needs chromium on the PATH."""

import re
import shutil
import tempfile
import threading
from pathlib import Path

from matplotlib.figure import Figure
from playwright.sync_api import Page, sync_playwright

import sagmpc
from sagmpc import figures
from sagmpc.workbench.actions import Workbench
from sagmpc.workbench.server import WorkbenchServer

HERE = Path(__file__).parent


def draw_workbench(page: Page, folder: Path) -> None:
    """After a gentler tuning under a tighter limit."""
    with WorkbenchServer(Workbench(folder, "hardness"), 0) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        page.set_viewport_size({"width": 1600, "height": 900})
        page.goto(server.link)
        page.wait_for_selector("#plane svg", timeout=120_000)
        edits = {"limits.power_kw.max": "2860", "controllers.mpc.move_suppression": "4"}
        for drawn, (name, value) in enumerate(edits.items(), start=2):
            page.fill(f'[name="{name}"]', value)
            page.keyboard.press("Enter")
            page.wait_for_selector(f'[data-drawn="{drawn}"]', timeout=120_000)
        for name in ("manual", "pid_rock"):
            page.get_by_role("button", name=name, exact=True).click()
        page.fill("#time", "325")
        page.wait_for_timeout(1000)
        page.screenshot(path=HERE / "workbench.png")
        server.shutdown()


def draw_report(page: Page, folder: Path) -> None:
    sagmpc.run("hardness").save(folder / "hardness")
    page.set_viewport_size({"width": 1100, "height": 720})
    page.goto((folder / "hardness" / "report.html").as_uri())
    page.wait_for_selector("canvas")
    page.get_by_role("link", name="Trends", exact=True).click()
    page.mouse.move(560, 300)
    page.wait_for_timeout(1000)
    page.screenshot(path=HERE / "tutorial-report.png")


def draw_tutorial_runs(folder: Path) -> None:
    """From the tutorial's own scenario and settings."""
    text = (HERE.parent / "tutorials" / "first-run.md").read_text(encoding="utf-8")
    scenario = folder / "ore.yaml"
    scenario.write_text(re.findall(r'title="ore.yaml"\n(.*?)```', text, re.DOTALL)[0], "utf-8")
    trends = sagmpc.run(scenario).plot(["axb", "f80_mm", "rock_charge_pct", "feed_tph"])
    trends.savefig(HERE / "tutorial-ore.png", dpi=100)
    added = re.findall(r"controllers\.(\w+)=\{type: nmpc, move_suppression: ([\d.]+)", text)
    tunings = {name: {"type": "nmpc", "move_suppression": float(value)} for name, value in added}
    result = sagmpc.run(scenario, {"controllers": {"mpc": "nmpc", **tunings}})
    result.plot(["rock_charge_pct", "feed_tph"]).savefig(HERE / "tutorial-tuning.png", dpi=100)


def draw_mpc_beside_site_control() -> None:
    """The README's figure: the shipped scenario `site-large`, on its own seed."""
    result = sagmpc.run("site-large")
    figure = Figure(figsize=(8, 5.5), layout="constrained")
    panels = figure.subplots(3, sharex=True)
    for name, ax in zip(("feed_tph", "power_kw", "weight_t"), panels, strict=True):
        figures.plot_trend(result, name, ax=ax, controllers=["override", "mpc"])
        ax.label_outer()
    figure.suptitle("Simulated: MPC and override control on the same ore, at one site")
    figure.savefig(HERE / "mpc-beside-site-control.png", dpi=100)


def draw_grind_curves() -> None:
    speeds = {"speed_pct_critical": [70, 75.8, 82]}
    curves = sagmpc.curves("northparkes", vary=speeds, maxima={"power_kw": 2950})
    curves.plot().savefig(HERE / "grind-curves.png", dpi=110)


if __name__ == "__main__":
    draw_mpc_beside_site_control()
    draw_grind_curves()
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        draw_tutorial_runs(Path(scratch))
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"),
            args=["--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
        )
        draw_report(browser.new_page(), Path(scratch))
        draw_workbench(browser.new_page(), Path(scratch))
