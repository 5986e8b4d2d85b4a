"""Redraws the images beside this file, which the README and the manual show."""

import shutil
import tempfile
import threading
from pathlib import Path

from playwright.sync_api import sync_playwright

import sagmpc
from sagmpc.workbench.actions import Workbench
from sagmpc.workbench.server import WorkbenchServer


def draw_workbench(file: Path) -> None:
    """After a calmer tuning under a tighter limit. It needs chromium on the PATH."""
    with (
        tempfile.TemporaryDirectory() as folder,
        WorkbenchServer(Workbench(Path(folder), "hardness"), 0) as server,
        sync_playwright() as playwright,
    ):
        threading.Thread(target=server.serve_forever, daemon=True).start()
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"),
            args=["--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
        )
        page = browser.new_page(viewport={"width": 1600, "height": 900})
        page.goto(server.link)
        page.wait_for_selector("#plane svg", timeout=120_000)
        edits = {"limits.power_kw.max": "2860", "controllers.mpc.move_suppression": "4"}
        for drawn, (name, value) in enumerate(edits.items(), start=2):
            page.fill(f'[name="{name}"]', value)
            page.keyboard.press("Enter")
            page.wait_for_selector(f'[data-drawn="{drawn}"]')
        for name in ("manual", "pid_rock"):
            page.get_by_role("button", name=name, exact=True).click()
        page.fill("#time", "325")
        page.wait_for_timeout(1000)
        page.screenshot(path=file)
        server.shutdown()


if __name__ == "__main__":
    here = Path(__file__).parent
    trends = sagmpc.run("feed-size").plot(["f80_mm", "rock_charge_pct", "power_kw"])
    trends.savefig(here / "feed-size.png", dpi=110)
    speeds = {"speed_pct_critical": [70, 75.8, 82]}
    curves = sagmpc.curves("northparkes", vary=speeds, maxima={"power_kw": 2950})
    curves.plot().savefig(here / "grind-curves.png", dpi=110)
    draw_workbench(here / "workbench.png")
