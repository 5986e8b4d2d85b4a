"""From a changed weight in the browser to the redrawn 8 h MPC run, against that run alone.

The two take turns, so that a busy machine slows both. It needs chromium on the PATH.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from statistics import median

from measuring import single_threaded

WEIGHTS = (1.5, 2, 0.5, 3, 0.7, 6, 4)
FLAGS = (
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
)
# Bokeh paints in the next frame, so the time runs to the frame after that.
TIMED = """(weight) => new Promise((done) => {
    const field = document.querySelector('[name="controllers.mpc.move_suppression"]');
    const painted = () => requestAnimationFrame(() => done((performance.now() - began) / 1000));
    new MutationObserver(() => requestAnimationFrame(painted))
        .observe(document.getElementById("trends"), { attributeFilter: ["data-drawn"] });
    const began = performance.now();
    field.value = weight;
    for (const kind of ["input", "change"]) field.dispatchEvent(new Event(kind));
})"""


def main() -> None:
    """Print the medians, and the target of 1.5 times the run plus 0.3 s."""
    single_threaded()
    from playwright.sync_api import sync_playwright

    import sagmpc

    def alone_s(weight: float) -> float:
        began = time.perf_counter()
        sagmpc.run(
            "hardness", {"controllers": {"mpc": {"type": "nmpc", "move_suppression": weight}}}
        )
        return time.perf_counter() - began

    alone_s(1)
    command = [sys.executable, "-m", "sagmpc", "workbench", "hardness", "--no-browser", "--port=0"]
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(
            command,
            cwd=folder,
            env=os.environ | {"SAGMPC_STATE_DIR": folder},
            stdout=subprocess.PIPE,
            text=True,
        ) as server,
        sync_playwright() as playwright,
    ):
        try:
            browser = playwright.chromium.launch(
                executable_path=shutil.which("chromium"), args=FLAGS
            )
            page = browser.new_page(viewport={"width": 1600, "height": 900})
            page.goto(server.stdout.readline() if server.stdout else "")
            page.wait_for_selector("#plane svg", timeout=120_000)
            pairs = []
            for weight in WEIGHTS:
                page.wait_for_timeout(500)
                pairs.append((alone_s(weight), page.evaluate(TIMED, weight)))
        finally:
            server.terminate()
    alone, redrawn = map(median, zip(*pairs, strict=True))
    print(f"The run alone: {alone:.2f} s. Changed to redrawn: {redrawn:.2f} s.")
    print(f"That is {redrawn / (1.5 * alone + 0.3):.2f} of the target, {1.5 * alone + 0.3:.2f} s.")


if __name__ == "__main__":
    main()
