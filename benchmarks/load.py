"""A team on gunicorn, its memory over many requests, and its start. Loopback only."""

import contextlib
import itertools
import os
import random
import statistics
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import psutil
from selenium import webdriver

from benchmarks.measuring import hmd_folder, median_seconds, print_overhead, print_row
from mortality_ui import application
from mortality_ui.app.config import Config
from mortality_ui.execution.processes import NICENESS
from mortality_ui.view import updates
from scripts.chromium import browser_options, set_viewport, wait_until_idle
from scripts.processes import free_port, gunicorn, running, settings, status_of, until
from scripts.remote import Remote, shown
from scripts.serving import serving

RequestBody = dict[str, Any]
Traffic = list[tuple[RequestBody, RequestBody]]
TEAMS, TARGET_TEAM, MOVES = (5, 10, 20, 30), 20, 40
# By page: a slider, and the span within which new values are drawn.
_SLIDERS = {
    "/surface?rates=smoothed&": ("smoothing.age_bandwidth", 2, 8),
    "/smoothing?": ("smoothing.age_bandwidth", 2, 8),
    "/portfolio?step=prepare&": ("scheme.revaluation", 0, 0.05),
    "/valuation?": ("basis.interest", 0, 0.05),
    "/multi-state?": ("multiple", 0.5, 2),
}
_STEP = """document.querySelector(`[data-setting="${arguments[0]}"] [role=slider]`)
  .dispatchEvent(new KeyboardEvent("keydown", { key: "ArrowRight", bubbles: true }))"""


@contextlib.contextmanager
def _server() -> Iterator[tuple[int, psutil.Process]]:
    with tempfile.TemporaryDirectory() as name:
        folder, port = Path(name), free_port()
        with running(gunicorn(port), folder / "log", settings(folder, data=hmd_folder())) as own:
            until(lambda: status_of(port) == 200)
            yield port, psutil.Process(own.pid)


def _record_traffic() -> Traffic:
    """For each page, what Chromium sends for one step of the slider: at once, and when it rests."""
    requests: list[RequestBody] = []

    def record(
        workspace: Any, pages: Any, request: updates.ViewRequest, visitor: str
    ) -> RequestBody:
        requests.append(request.model_dump())
        return updates.respond(workspace, pages, request, visitor)

    found = []
    with (
        tempfile.TemporaryDirectory() as cache,
        mock.patch.object(application, "respond", record),
        serving(
            application.create_app(Config((hmd_folder(),), Path(cache), Path(cache, "s")))
        ) as url,
        webdriver.Chrome(browser_options()) as driver,
    ):
        set_viewport(driver)
        for link, (key, *_) in _SLIDERS.items():
            driver.get(f"{url}{link}population=DNK")
            wait_until_idle(driver)
            requests.clear()
            driver.execute_script(_STEP, key)
            until(lambda: any(asked["panels"] is None for asked in requests))
            found.append(
                (requests[0], next(asked for asked in requests if asked["panels"] is None))
            )
    return found


def _page_of(
    number: int, traffic: Traffic
) -> tuple[tuple[str, float, float], tuple[RequestBody, RequestBody]]:
    return [*_SLIDERS.values()][number % len(traffic)], traffic[number % len(traffic)]


def _timed_view(
    remote: Remote, asked: RequestBody, key: str, value: float, held: dict[str, str] | None = None
) -> tuple[float, Any]:
    """The seconds until all of it has come, and what it shows. `held` is brought up to date."""
    held = dict(asked["held"]) if held is None else held
    asked = asked | {"values": asked["values"] | {key: value}, "jobs": {}, "held": held}
    start = time.perf_counter()
    while (reply := remote.view(**asked))["jobs"]:
        time.sleep(0.25)
    held |= {update["name"]: update["digest"] for update in reply["updates"]}
    return time.perf_counter() - start, (reply["link"], shown(reply))


def _move_slider(port: int, number: int, traffic: Traffic, pace: float) -> list[Any]:
    """One visitor's timed views. Every other move goes back to a value already seen."""
    generator, remote, found = random.Random(number), Remote(port), []
    (key, low, high), pair = _page_of(number, traffic)
    values, due = [], time.monotonic() + pace * generator.random()
    held = dict(pair[0]["held"])
    for move in range(MOVES):
        values.append(generator.uniform(low, high))
        value = generator.choice(values[: max(move - 1, 1) : 2]) if move % 2 else values[-1]
        time.sleep(max(due - time.monotonic(), 0))
        due += pace * generator.uniform(0.7, 1.3)
        at_once = _timed_view(remote, pair[0], key, value, held)
        time.sleep(0.15 * pace)
        found += [at_once, _timed_view(remote, pair[1], key, value, held)]
    return found


def _warm_up(port: int, traffic: Traffic) -> None:
    """Open pages until every process has read the data."""

    def opened(number: int) -> None:
        (key, low, _), pair = _page_of(number, traffic)
        _timed_view(Remote(port), pair[1], key, low)

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(opened, range(60)))


def _keep_jobs_running(port: int, seed: int, finished: threading.Event) -> None:
    remote = Remote(port)
    for run in itertools.count(seed):
        values = {"population": "SWE", "replicates": 10_000, "seed": run}
        while remote.view("/bands", values, panels=["band"])["jobs"]:
            if finished.wait(0.25):
                return


def _load_test(size: int, traffic: Traffic) -> tuple[list[list[Any]], float]:
    """Each visitor's moves, and the cores that the web processes used."""
    with _server() as (port, server), ThreadPoolExecutor(size + 2) as pool:

        def jobs_under_way() -> int:
            family = server.children(True)
            return sum(p.nice() == NICENESS and p.cpu_times().user > 3 for p in family)

        _warm_up(port, traffic)
        finished = threading.Event()
        jobs = [pool.submit(_keep_jobs_running, port, seed, finished) for seed in (0, 1000)]
        try:
            until(lambda: jobs_under_way() >= 2)
            web = [p for p in server.children() if p.nice() < NICENESS]
            spent, start = -sum(sum(p.cpu_times()[:2]) for p in web), time.monotonic()
            visits = list(pool.map(lambda n: _move_slider(port, n, traffic, 1), range(size)))
            spent += sum(sum(p.cpu_times()[:2]) for p in web)
            cores = spent / (time.monotonic() - start)
        finally:
            finished.set()
        for job in jobs:
            job.result()
    return visits, cores


def team() -> None:
    def median_and_tail(visits: list[list[Any]]) -> list[float]:
        times = [took for own in visits for took, _ in own]
        return [*np.quantile(times, [0.5, 0.95])]

    traffic = _record_traffic()
    with _server() as (port, _):
        _warm_up(port, traffic)
        alone = [_move_slider(port, number, traffic, 0) for number in range(max(TEAMS))]
    floor, lone_tail = median_and_tail(alone)
    print_overhead("One visitor: 95th percentile against the median", lone_tail, floor, None)
    for size in TEAMS:
        visits, cores = _load_test(size, traffic)
        for lone, busy in zip(alone, visits, strict=False):
            if [answer for _, answer in lone] != [answer for _, answer in busy]:
                raise RuntimeError("An answer under load differs from the one given alone.")
        median, tail = median_and_tail(visits)
        who = f"{size} visitors, using {cores:.1f} of {os.cpu_count()} cores"
        print_overhead(f"{who}: median", median, floor, None)
        print_overhead("The same: 95th percentile", tail, floor, 5 if size == TARGET_TEAM else None)


def memory() -> None:
    traffic, sizes = _record_traffic(), []
    with _server() as (port, server), ThreadPoolExecutor(4) as pool:

        def distinct(number: int) -> None:
            (key, low, high), pair = _page_of(number, traffic)
            _timed_view(Remote(port), pair[0], key, low + (high - low) * number / 10_000)

        for first in range(0, 10_000, 500):
            list(pool.map(distinct, range(first, first + 500)))
            sizes.append(sum(p.memory_info().rss for p in server.children()))
    late, early = (statistics.mean(sizes[n - 4 : n]) for n in (20, 10))
    work = "Web processes’ memory at 10,000 distinct requests, against 5,000"
    print_row(
        work,
        f"{late / 1e6:.0f} MB",
        f"{early / 1e6:.0f} MB",
        f"{late / early:.2f}×",
        "level",
        late < 1.05 * early,
    )


_EMPTY = """
import sys, dash, dash_ag_grid, dash_mantine_components, flask_caching, flask_compress, markdown_it
import numpy, orjson, pandas, platformdirs, plotly, pyarrow, pydantic, python_calamine, scipy
import statsmodels, threadpoolctl, typer, waitress, xlsxwriter
app = dash.Dash()
app.layout = dash.html.Div()
waitress.serve(app.server, host="127.0.0.1", port=sys.argv[1])
"""


def start_up() -> None:
    def first_page(*command: str) -> None:
        with tempfile.TemporaryDirectory() as name:
            folder, port = Path(name), free_port()
            with running([sys.executable, *command, port], folder / "log", settings(folder)):
                until(lambda: status_of(port, "/") == 200)
                status_of(port, "/_dash-layout")

    own, floor = median_seconds(
        lambda: first_page("app.py", "--no-browser", "--port"),
        lambda: first_page("-c", _EMPTY),
        rounds=7,
    )
    print_overhead("Start to the first page, against an empty Dash app", own, floor, 2)
