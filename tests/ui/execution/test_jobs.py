import threading
import time

import orjson
import pytest

import mortality_core as mc
from mortality_ui.execution import context
from mortality_ui.execution import jobs as jobs_module
from mortality_ui.execution.calls import call, from_message
from mortality_ui.execution.jobs import JobOwner, Jobs, JobStatus, LostError
from mortality_ui.execution.shared_state import DiskSharedState, UnavailableError
from mortality_ui.library.catalogue import PopulationRef
from tests.viewing import Tab, finish_jobs

ANN, BOB = JobOwner("ann", "tab"), JobOwner("bob", "tab")


class Gate:
    """Work that stops at 40% until it is let through."""

    def __init__(self):
        self.reached, self.open, self.finished = threading.Event(), threading.Event(), []

    def __call__(self, message, progress):
        progress(0.4)
        self.reached.set()
        assert self.open.wait(30)
        progress(0.8)
        self.finished.append(message)


@pytest.fixture
def gate(monkeypatch):
    monkeypatch.setattr(jobs_module, "_REPORT_SECONDS", -1)
    gate = Gate()
    yield gate
    gate.open.set()
    finish_jobs()


@pytest.fixture
def store(tmp_path):
    return DiskSharedState(tmp_path / "ledger")


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(context, "MAX_REQUEST_SECONDS", 0)


def test_any_worker_reports_progress_and_cancels_but_only_for_the_owner(store, gate):
    here, elsewhere = Jobs(store, gate), Jobs(store, gate)
    for key in ("kept", "dropped"):
        gate.reached.clear()
        here.submit(ANN, key, key.encode())
        assert gate.reached.wait(30)
    assert elsewhere.status(ANN, "kept") == JobStatus(0.4)
    elsewhere.cancel(JobOwner("bob", ANN.tab), ["kept"])
    elsewhere.cancel(ANN, ["dropped"])
    gate.open.set()
    finish_jobs()
    assert gate.finished == [b"kept"]
    assert here.status(ANN, "kept") is None


def test_two_visitors_share_one_job_which_neither_can_cancel_for_the_other(store, gate):
    here, elsewhere = Jobs(store, gate), Jobs(store, gate)
    here.submit(ANN, "same", b"ann")
    elsewhere.submit(BOB, "same", b"bob")
    assert gate.reached.wait(30)
    here.cancel(ANN, ["same"])
    assert elsewhere.status(BOB, "same") == JobStatus(0.4)
    gate.open.set()
    finish_jobs()
    assert gate.finished == [b"ann"]


def test_the_caps_hold_and_a_cancelled_job_frees_its_place(store, gate):
    jobs, eve = Jobs(store, gate, workers=1, max_jobs=3), JobOwner("eve", "tab")
    jobs.submit(ANN, "a", b"a")
    jobs.submit(ANN, "b", b"b")
    with pytest.raises(UnavailableError, match="busy"):
        jobs.submit(JobOwner("ann", "another tab"), "c", b"c")
    jobs.submit(BOB, "d", b"d")
    with pytest.raises(UnavailableError, match="busy"):
        Jobs(store, gate, max_jobs=3).submit(eve, "e", b"e")
    assert gate.reached.wait(30)
    assert jobs.status(BOB, "d") == JobStatus(0.0)
    jobs.cancel(ANN, ["b"])
    jobs.submit(eve, "e", b"e")
    gate.open.set()
    finish_jobs()
    assert gate.finished == [b"a", b"d", b"e"]


def test_a_job_stops_at_the_time_limit(store):
    def endless(message, progress):
        while True:
            progress(0.5)

    jobs = Jobs(store, endless, max_seconds=0.05)
    jobs.submit(ANN, "a", b"")
    finish_jobs()
    assert "limit of 0.05 seconds" in jobs.status(ANN, "a").error


def test_a_job_that_keeps_killing_its_process_is_given_up(store):
    def fatal(message, progress):
        tries.append(message)
        raise LostError

    jobs, tries = Jobs(store, fatal), []
    for _ in range(4):
        assert jobs.status(ANN, "a") is None
        jobs.submit(ANN, "a", b"")
        finish_jobs()
    assert (len(tries), jobs.status(ANN, "a").error[:20]) == (3, "This stopped 3 times")


def test_a_full_queue_gives_a_polite_message_and_the_work_starts_later(workspace, impatient, gate):
    workspace.jobs._max_jobs, work, workspace.jobs._work = 1, workspace.jobs._work, gate
    workspace.jobs.submit(BOB, "long", b"long")
    tab = Tab(workspace, "/bands?quantity=hazard").ask()
    assert tab.text("job-text") == "The server is busy. Please wait: this will start by itself."
    assert gate.reached.wait(30)
    workspace.jobs._work = work
    gate.open.set()
    assert tab.settle().problems == {}


def test_a_slider_dragged_over_slow_work_leaves_no_pile_of_threads(store, gate):
    jobs = Jobs(store, gate, workers=1)
    jobs.submit(BOB, "long", b"long")
    for step in map(str, range(100)):
        jobs.submit(ANN, step, step.encode())
        jobs.cancel(ANN, [step])
    assert sum(thread.name == "job" for thread in threading.enumerate()) == 1
    gate.open.set()
    finish_jobs()
    assert gate.finished == [b"long"]


@pytest.mark.parametrize(
    ("error", "shown"), [(mc.DataError("Too few."), "Too few."), (KeyError("secret"), "A fault")]
)
def test_a_failed_job_gives_a_plain_message(store, error, shown):
    def fail(message, progress):
        raise error

    jobs = Jobs(store, fail)
    jobs.submit(ANN, "a", b"")
    finish_jobs()
    assert jobs.status(ANN, "a").error.startswith(shown)
    assert "secret" not in jobs.status(ANN, "a").error


def test_a_message_holds_settings_and_ids_and_names_the_same_call(workspace):
    surface = call(
        mc.smooth, PopulationRef("denmark", "male", (0, 98), (1974, 1998)), age_bandwidth=2.5
    )
    wanted = call(mc.life_expectancy, surface, age=60, to_age=None)
    assert len(wanted.message()) < 500
    assert from_message(wanted.message()) == wanted
    with pytest.raises(ValueError, match="engine functions only"):
        from_message(orjson.dumps({"function": ["math", "sqrt"], "arguments": [4], "options": {}}))


def test_slow_work_becomes_a_job_and_gives_the_same_view(workspace, impatient):
    tab = Tab(workspace, "/bands?quantity=hazard").ask()
    assert tab.shown["job"]["className"] == "job working"
    assert tab.shown["panel:band"]["className"] == "panel waiting"
    tab.settle()
    assert tab.shown["job"]["className"] == "job idle"
    wanted = mc.bands(mc.sample("denmark", sex="female"), age=60).table
    assert tab.rows("intervals")[0]["upper"] == pytest.approx(1000 * wanted.loc[1974, "upper"])


def test_moving_on_cancels_only_the_jobs_that_are_no_longer_wanted(workspace, impatient, gate):
    workspace.jobs._work = gate
    tab = Tab(workspace, "/bands?quantity=hazard").ask()
    (first,), beside = tab.jobs["band"], tab.jobs["ages"]
    assert tab.ask({"level": 0.9}).jobs["band"] == [first]
    (passing,) = tab.ask({"age": 62}, panels=["band"]).jobs["band"]
    (second,) = tab.ask({"age": 61}, panels=["band"]).jobs["band"]
    assert workspace.jobs.status(JobOwner("", tab.owner), passing) is None
    tab.ask()
    assert workspace.jobs.status(JobOwner("", tab.owner), first) is None
    assert all(workspace.jobs.status(JobOwner("", tab.owner), key) for key in [second, *beside])

    tab.ask(paused=True)
    assert not any(workspace.jobs.status(JobOwner("", tab.owner), key) for key in [second, *beside])
    assert "Cancelled" in tab.problems["band"]
    assert tab.ask().jobs["band"] == [second]


def test_a_button_waits_for_its_job(workspace, impatient):
    tab = Tab(workspace, "/smoothing?smoothing.age_bandwidth=9&loss=squared&years=1974-1998")
    assert tab.ask(action="choose").response["actionPending"]
    assert tab.settle(action="choose").value("smoothing.age_bandwidth") == 2


def test_a_result_that_cannot_be_stored_is_reported_not_retried_for_ever(
    workspace, impatient, monkeypatch
):
    monkeypatch.setattr(workspace.cache, "set", lambda *_: False)
    assert "could not be kept" in Tab(workspace, "/bands?quantity=hazard").settle().problems["band"]


def test_a_heartbeat_from_the_future_does_not_keep_a_dead_job_alive(store, gate, monkeypatch):
    dead, now = Jobs(store, gate), time.time
    dead.backend = jobs_module.ThreadBackend(dead.run, workers=0)
    with monkeypatch.context() as ahead:
        ahead.setattr(time, "time", lambda: now() + 3600)
        dead.submit(ANN, "a", b"first")
    jobs = Jobs(store, gate)
    assert jobs.status(ANN, "a") is None
    gate.open.set()
    jobs.submit(ANN, "a", b"again")
    finish_jobs()
    assert gate.finished == [b"again"]
