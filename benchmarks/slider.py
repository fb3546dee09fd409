"""One step of a bandwidth slider on Denmark's 111 ages × 190 years, never cached, against the
same callback handing back the same answer ready-made."""

import itertools
import statistics
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest import mock

import dash
from selenium import webdriver

from benchmarks.measuring import hmd_folder, median_seconds, print_overhead
from mortality_ui import application
from mortality_ui.app.config import Config
from mortality_ui.view import updates
from scripts.chromium import browser_options, set_viewport, wait_until_idle
from scripts.serving import serving

_SLIDER = "smoothing.age_bandwidth"
# The panels on a screen of 1366 × 768, which are those that follow a moving slider.
_ON_SCREEN = {
    "/smoothing": ["surface", "validation", "by_age", "by_year"],
    "/surface": ["map", "by_age", "by_year", "cohort"],
}
_STEPS = 20
_PAUSE_SECONDS = 0.5
"""Between steps, so that each starts with the panels off screen already redrawn."""

_REPAINT = """
const [key, panels, done] = arguments;
const plots = panels.map((id) => document.querySelector(`[data-panel=${id}] .js-plotly-plot`));
const drawn = plots.map((plot) => new Promise((resolve) => plot.once("plotly_afterplot", resolve)));
const start = performance.now();
document.querySelector(`[data-setting="${key}"] [role=slider]`)
  .dispatchEvent(new KeyboardEvent("keydown", { key: "ArrowRight", bubbles: true }));
const stop = () => done(performance.now() - start);
Promise.all(drawn).then(() => requestAnimationFrame(() => setTimeout(stop)));
"""


class _Recorder:
    """Stands in for the view: answers for real and remembers, or replays."""

    def __init__(self) -> None:
        self.replaying = False
        self._answers: dict[str, dict[str, Any]] = {}

    def __call__(
        self, workspace: Any, pages: Any, request: updates.ViewRequest, visitor: str
    ) -> dict[str, Any]:
        key = repr((request.page, request.values, request.panels))
        if not self.replaying:
            self._answers[key] = updates.respond(workspace, pages, request, visitor)
        return self._answers[key] | {"number": request.number}


@contextmanager
def _app() -> Iterator[tuple[dash.Dash, _Recorder]]:
    recorder = _Recorder()
    with (
        tempfile.TemporaryDirectory() as cache,
        mock.patch.object(application, "respond", recorder),
    ):
        yield (
            application.create_app(Config((hmd_folder(),), Path(cache), Path(cache, "store"))),
            recorder,
        )


def on_the_server() -> None:
    for path, panels in _ON_SCREEN.items():
        _time_callback(f"Slider step on {path}, server only", path, panels, 3)
    for path in _ON_SCREEN:
        _time_callback(f"The open tab of {path} once it rests, server only", path, None, None)
    _time_callback("Slider step on /forecast, server only", "/forecast", ["fan"], None)


def _time_callback(name: str, path: str, panels: list[str] | None, limit: float | None) -> None:
    with _app() as (app, recorder):
        client, held = app.server.test_client(), dict[str, str]()
        slider, widths = _SLIDER, (2 + step / 100 for step in itertools.count())
        values: dict[str, object] = {"population": "DNK"}
        if path == "/forecast":
            slider, widths = "forecast.weight", (step / 1000 for step in itertools.count())

        def post() -> bytes:
            asked = {
                "page": path,
                "owner": "b" * 16,
                "values": values,
                "panel": "",
                "panels": panels,
                "held": held,
            }
            body = {
                "output": "response.data",
                "outputs": {"id": "response", "property": "data"},
                "inputs": [{"id": "request", "property": "data", "value": asked}],
            }
            return bytes(client.post("/_dash-update-component", json=body).data)

        def step() -> bytes:
            recorder.replaying, values[slider] = False, next(widths)
            return post()

        def ready_made() -> bytes:
            recorder.replaying = True
            return post()

        opening = app.server.json.loads(step())["response"]["response"]["data"]
        held.update({update["name"]: update["digest"] for update in opening["updates"]})
        if step() != ready_made() or b'"figure"' not in ready_made() or opening["jobs"]:
            raise RuntimeError("The two callbacks do not give the same finished figures.")
        ours, floor = median_seconds(step, ready_made, rounds=100)
    print_overhead(name, ours, floor, limit)


def in_the_browser() -> None:
    for path, panels in _ON_SCREEN.items():
        with (
            _app() as (app, recorder),
            serving(app) as url,
            webdriver.Chrome(browser_options()) as driver,
        ):
            set_viewport(driver)
            # The cross-validation map is not drawn again at every step.
            redrawn = [panel for panel in panels if panel != "validation"]
            times = []
            for recorder.replaying in (False, True):
                driver.get(f"{url}{path}?population=DNK")
                wait_until_idle(driver)
                steps = []
                for _ in range(_STEPS):
                    steps.append(driver.execute_async_script(_REPAINT, _SLIDER, redrawn) / 1000)
                    wait_until_idle(driver)
                    time.sleep(_PAUSE_SECONDS)
                times.append(statistics.median(steps))
        print_overhead(f"Slider step on {path}, key press to repaint", times[0], times[1], 3)
