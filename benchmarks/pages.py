"""`python -m benchmarks pages`: every page in Chromium, on Sweden, from an empty cache."""

import statistics
import tempfile
from pathlib import Path

from selenium import webdriver

from benchmarks.measuring import hmd_folder
from mortality_ui.app.discovery import pages_with_figures
from scripts.chromium import browser_options, set_viewport, wait_until_idle
from scripts.processes import free_port, gunicorn, running, settings, status_of, until

_WATCH = """
const looking = setInterval(() => {
  if (!document.querySelector(".trace, .hm, .gl-container canvas")) return;
  clearInterval(looking);
  requestAnimationFrame(() => (window.painted = performance.now()));
}, 10);
"""
# The page's main slider, until any figure has been drawn again.
_REPAINT = """
const done = arguments[0];
const thumbs = [".control.main", "main .control", ".bar .control"].map((within) =>
  [...document.querySelectorAll(`${within} [role=slider]`)].find((each) => each.offsetParent));
const thumb = thumbs.find(Boolean);
if (!thumb) return done(null);
window.way ??= thumb.ariaValueNow === thumb.ariaValueMax ? "ArrowLeft" : "ArrowRight";
if (thumb.ariaValueNow === thumb.ariaValueMax && way === "ArrowRight") return done(null);
const plots = [...document.querySelectorAll(".panel.ready .js-plotly-plot")];
const drawn = plots.map((plot) => new Promise((resolve) => plot.once("plotly_afterplot", resolve)));
const start = performance.now();
thumb.dispatchEvent(new KeyboardEvent("keydown", { key: window.way, bubbles: true }));
const stop = () => done([thumb.closest(".control").dataset.setting, performance.now() - start]);
Promise.any(drawn).then(() => requestAnimationFrame(() => setTimeout(stop)));
"""


def main() -> None:
    print("| Page | First figure | All results | Slider | To repaint |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as name, webdriver.Chrome(browser_options()) as driver:
        folder, port = Path(name), free_port()
        with running(gunicorn(port, 1), folder / "log", settings(folder, data=hmd_folder())):
            until(lambda: status_of(port) == 200)
            set_viewport(driver)
            driver.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", {"source": _WATCH})
            # So that the scripts are in the browser, and a job's process has started.
            driver.get(f"http://127.0.0.1:{port}/bands?population=SWE&sex=male")
            wait_until_idle(driver)
            for path in pages_with_figures():
                driver.get(f"http://127.0.0.1:{port}{path}?population=SWE")
                wait_until_idle(driver)
                first = until(lambda: driver.execute_script("return window.painted"), 30)
                whole = driver.execute_script("return performance.now()")
                steps = []
                for _ in range(5):
                    steps.append(driver.execute_async_script(_REPAINT))
                    wait_until_idle(driver)
                slider = "none | "
                if steps := [step for step in steps if step]:
                    repaint = statistics.median(took for _, took in steps)
                    slider = f"`{steps[0][0]}` | {repaint:,.0f} ms"
                times = f"{first / 1000:.1f} s | {whole / 1000:.1f} s"
                print(f"| {path} | {times} | {slider} |", flush=True)
