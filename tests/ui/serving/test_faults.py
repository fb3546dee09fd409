"""Things that go wrong under a running server, with real processes on loopback."""

import contextlib
import json
import os
import re
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial

import psutil
import pytest
import redis

import mortality_core as mc
from mortality_ui.execution import context, processes
from mortality_ui.execution.jobs import JobOwner, Jobs
from mortality_ui.execution.processes import NICENESS
from mortality_ui.execution.shared_state import DiskSharedState
from scripts.processes import (
    ROOT,
    free_port,
    gunicorn,
    program,
    running,
    settings,
    status_of,
    until,
)
from scripts.remote import Remote, shown
from tests.client import TABLE
from tests.viewing import Tab, finish_jobs

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="Needs Linux")]
HEAVY = {"quantity": "life_expectancy", "age": 0, "replicates": 10_000}


def heavy(remote, seed):
    return remote.view("/bands", HEAVY | {"seed": seed}, panels=["intervals"])


def finished(remote, seed):
    """The upper limit for the first year."""
    reply = until(lambda: not (reply := heavy(remote, seed))["jobs"] and reply)
    return shown(reply)["table:intervals"]["rowData"][0]["upper"]


@cache
def alone(seed):
    women = mc.sample("denmark", sex="female")
    return pytest.approx(mc.bands(women, **HEAVY, seed=seed).table["upper"].iloc[0], rel=1e-12)


def under_way(remote, seed):
    until(lambda: shown(heavy(remote, seed))["job-progress"]["value"] > 0)


def health(remote):
    return json.loads(remote.send("GET", "/healthz")[1])


def keep(remote):
    remote.send("GET", "/data")
    assert remote.send("PUT", "/data/upload?name=a.csv", TABLE.encode())[0] == 200
    digest = remote.callback({"page": "/data", "action": "read"}, "screen-")["digest"]
    return remote.callback({"page": "/data", "action": "keep", "digest": digest}, "screen-")[
        "population"
    ]


def test_one_machine_survives_a_killed_job_and_a_restart_in_mid_upload(tmp_path):
    port, log = free_port(), tmp_path / "log"
    ann, server = Remote(port), (gunicorn(port, workers=1), log, settings(tmp_path))
    with running(*server) as first, socket.socket() as upload:
        until(lambda: status_of(port) == 200)
        kept = keep(ann)
        before = ann.send("GET", f"/data/download/{kept}")

        under_way(ann, 1)
        for job in [p for p in psutil.Process(first.pid).children(True) if p.nice() == NICENESS]:
            job.kill()
        assert finished(ann, 1) == alone(1)
        assert "outcome=lost" in log.read_text(encoding="utf-8")

        cookie = f"mortality-explorer={ann._cookies['mortality-explorer'].value}"
        head = f"PUT /data/upload?name=b.csv HTTP/1.1\r\nHost: localhost\r\nCookie: {cookie}\r\n"
        upload.connect(("127.0.0.1", port))
        upload.sendall(f"{head}Content-Length: 9000000\r\n\r\n{TABLE}".encode())
        until(lambda: [*tmp_path.glob("store/staging/*/*.part")])
        for each in [*psutil.Process(first.pid).children(True), first][::-1]:
            each.kill()
    with running(*server) as second:
        until(lambda: status_of(port) == 200)
        assert "b.csv" not in str(ann.callback({"page": "/data"}, "screen-"))
        assert ann.send("GET", f"/data/download/{kept}") == before
        assert keep(ann) != kept
        heavy(ann, 2)
        family = psutil.Process(second.pid).children(True)
        second.terminate()
        assert second.wait(10) == 0
        until(lambda: not any(p.is_running() and p.status() != "zombie" for p in family))
    assert "Traceback" not in log.read_text(encoding="utf-8")


@pytest.mark.skipif(not program("redis-server"), reason="Needs redis-server")
def test_two_web_processes_a_worker_and_redis_through_each_fault(tmp_path):
    ports, queue, log = (free_port(), free_port()), free_port(), tmp_path / "log"
    shared = settings(tmp_path, redis_url=f"redis://127.0.0.1:{queue}/0", job_workers=1)
    store = [program("redis-server"), "--bind", "127.0.0.1", "--port", queue, "--save", ""]
    working = [sys.executable, "app.py", "worker"]
    ann, bob = Remote(*ports), Remote(*ports[::-1])
    with contextlib.ExitStack() as stack:

        def start(command):
            return stack.enter_context(running(command, log, shared))

        first = start([*store, "--dir", tmp_path])
        for port in ports:
            start(gunicorn(port, workers=1))
        until(lambda: all(map(status_of, ports)))
        assert "No worker is running" in health(ann)["jobs"]
        assert "No worker is running" in shown(heavy(ann, 1))["job-text"]["children"]
        worker, kept = start(working), keep(ann)
        until(lambda: health(ann)["status"] == "ok")
        assert [each.send("GET", f"/data/download/{kept}")[0] for each in (ann, ann, bob)] == [
            200,
            200,
            404,
        ]

        # Two visitors want one result at once.
        with ThreadPoolExecutor() as pool:
            assert [*pool.map(finished, (ann, bob), (1, 1))] == [alone(1)] * 2
        until(lambda: "outcome=done" in log.read_text(encoding="utf-8"))
        # A job that is asked for just as the first ends only finds the result in the cache.
        took = sorted(
            map(int, re.findall(r"outcome=\w+ ms=(\d+)", log.read_text(encoding="utf-8")))
        )
        assert sum(took[:-1]) < took[-1] / 4
        assert not (tmp_path / "cache").exists()

        # What is changed in Redis is not unpickled.
        light = shown(ann.view("/surface", {"population": kept}))
        with redis.Redis(port=queue, host="127.0.0.1") as client:
            for key in client.keys("*:result:*"):
                client.setrange(key, 40, b"junk")
        assert shown(ann.view("/surface", {"population": kept})) == light

        # Redis goes, and comes back empty.
        first.kill()
        first.wait()
        assert (status_of(ports[0]), health(ann)["store"]) == (503, "ok")
        assert shown(ann.view("/surface", {"population": kept})) == light
        assert "cannot reach its job queue" in shown(heavy(ann, 2))["job-text"]["children"]
        start([*store, "--dir", tmp_path])

        # The worker is killed in mid-job, and another takes its place.
        under_way(ann, 2)
        worker.kill()
        worker = start(working)
        assert finished(ann, 2) == alone(2)
        assert health(ann)["status"] == "ok"

        under_way(ann, 3)
        worker.terminate()
        assert worker.wait(10) == 0
        assert "outcome=lost" in log.read_text(encoding="utf-8")


def test_a_job_that_never_looks_up_is_killed_at_the_time_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(processes, "_GRACE_SECONDS", 0.1)
    before, owner = {*psutil.Process().children()}, JobOwner("ann", "tab")
    jobs = Jobs(
        DiskSharedState(tmp_path / "l"),
        processes.Processes(partial(time.sleep, 600)),
        max_seconds=0.3,
    )
    jobs.submit(owner, "a", b"")
    finish_jobs()
    assert "limit of 0.3 seconds" in jobs.status(owner, "a").error
    assert [p for p in {*psutil.Process().children()} - before if p.nice() == NICENESS] == []


@contextlib.contextmanager
def full_disk():
    """The system itself then refuses to let any file grow."""
    import resource

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def test_on_a_full_disk_pages_go_on_and_the_rest_waits_or_says_why(app, ann, monkeypatch):
    kept, workspace = ann.keep(), app.server.extensions["workspace"]
    monkeypatch.setattr(context, "MAX_REQUEST_SECONDS", 0)
    with full_disk():
        report, refused, seen = ann.client.get("/healthz"), ann.drop(TABLE), ann.sees(kept)
        tab = Tab(workspace, "/bands?quantity=hazard").ask()
    assert (report.status_code, seen) == (503, True)
    assert "ok" not in report.json.values()
    assert "The store cannot be written" in refused.text
    assert "disk may be full" in tab.text("job-text")
    assert tab.settle().problems == {}
    assert ann.client.get("/healthz").status_code == 200
    assert ann.sees(ann.keep())


def test_a_damaged_list_of_jobs_is_started_afresh(workspace, tmp_path, monkeypatch):
    monkeypatch.setattr(context, "MAX_REQUEST_SECONDS", 0)
    (tmp_path / "cache" / "ledger.sqlite").write_bytes(b"junk" * 2000)
    assert Tab(workspace, "/bands?quantity=hazard").settle().problems == {}


def test_gunicorn_explains_a_bad_variable_in_one_line(tmp_path):
    own = os.environ | settings(tmp_path, job_queue="many")
    ended = subprocess.run(
        gunicorn(0), cwd=ROOT, env=own, capture_output=True, text=True, timeout=60
    )
    assert ended.returncode == 1
    assert ended.stderr.splitlines()[-1].startswith("MORTALITY_EXPLORER_JOB_QUEUE cannot be “many”")
    assert "Traceback" not in ended.stderr
