import subprocess
import sys
from functools import wraps

import numpy as np
import pytest
from flask import Flask

import mortality_core as mc
from mortality_core.smoothing.smoother import Smoother
from mortality_ui.execution import calls
from mortality_ui.execution.cache import open_cache
from mortality_ui.execution.calls import call
from mortality_ui.execution.context import RequestContext
from mortality_ui.execution.workspace import Workspace
from mortality_ui.library.catalogue import PopulationRef
from tests.made_up import config, population, write_hmd
from tests.viewing import PAGES, Tab

WOMEN = call(mc.smooth, PopulationRef("denmark", "female"), age_bandwidth=3)


@pytest.fixture
def smoothings(monkeypatch):
    made, original = [], Smoother.surface

    @wraps(original)
    def counted(self, data):
        made.append(data)
        return original(self, data)

    monkeypatch.setattr(Smoother, "surface", counted)
    return made


def fetch(workspace, wanted):
    return RequestContext(workspace, "", "owner", paused=False).result(wanted)


def test_a_repeat_is_not_recomputed_but_another_setting_is(workspace, smoothings):
    first, again = fetch(workspace, WOMEN), fetch(workspace, WOMEN)
    assert len(smoothings) == 1
    np.testing.assert_array_equal(first.rates, again.rates)
    fetch(workspace, call(mc.smooth, PopulationRef("denmark", "female"), age_bandwidth=4))
    assert len(smoothings) == 2


@pytest.mark.parametrize("path", PAGES)
def test_a_page_seen_again_makes_no_engine_call(workspace, path, monkeypatch, smoothings):
    first = Tab(workspace, path).settle()
    smoothings.clear()
    monkeypatch.setattr(workspace, "evaluate", None)
    assert Tab(workspace, path).ask().held == first.held
    assert smoothings == []


def test_data_of_one_shape_and_name_never_share_an_entry(tmp_path):
    """Even when they differ in one inner cell, which an array's repr leaves out."""
    data = population(seed=0)
    deaths = data.deaths
    deaths.loc[80, 2000] += 1
    found = []
    for folder, own in (("a", data), ("b", mc.Population(deaths, data.exposure))):
        write_hmd(tmp_path / folder / "ATL", own)
        workspace = Workspace(Flask(__name__), config(tmp_path, tmp_path / folder))
        wanted = call(mc.smooth, PopulationRef("ATL", "female"), age_bandwidth=1, year_bandwidth=1)
        found.append(fetch(workspace, wanted).rates.loc[80, 2000])
    assert found[1] - found[0] == pytest.approx(1 / 10_000)


def test_another_engine_version_does_not_share_an_entry(workspace, monkeypatch):
    before = WOMEN.key(workspace.catalogue(""))
    monkeypatch.setattr(calls, "_engine_version", lambda: "later")
    assert WOMEN.key(workspace.catalogue("")) != before


@pytest.mark.parametrize(
    "damage",
    [
        lambda raw: b"",
        lambda raw: raw[:8],
        lambda raw: raw[: len(raw) // 2],
        lambda raw: b"junk" * 100,
        lambda raw: raw[:5000] + bytes([raw[5000] ^ 1]) + raw[5001:],
    ],
    ids=["empty", "header only", "cut short", "overwritten", "one bit in the rates"],
)
def test_a_damaged_entry_is_recomputed(workspace, tmp_path, smoothings, damage):
    sound = fetch(workspace, WOMEN)
    (entry,) = (tmp_path / "cache" / "results").iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    np.testing.assert_array_equal(fetch(workspace, WOMEN).rates, sound.rates)
    fetch(workspace, WOMEN)
    assert len(smoothings) == 2


def test_another_process_shares_the_entries(workspace, tmp_path, smoothings):
    program = (
        "import sys, flask, pathlib, mortality_core as mc\n"
        "from mortality_ui.library.catalogue import PopulationRef as Ref\n"
        "from mortality_ui.execution import calls, context, workspace as w\n"
        "there = w.Workspace(flask.Flask('o'), w.Config((), *map(pathlib.Path, sys.argv[1:])))\n"
        "wanted = calls.call(mc.smooth, Ref('denmark', 'female'), age_bandwidth=3)\n"
        "context.RequestContext(there, '', 'other', False).result(wanted)"
    )
    subprocess.run(
        [sys.executable, "-c", program, tmp_path / "cache", tmp_path / "store"], check=True
    )
    assert fetch(workspace, WOMEN).rates.shape == (99, 39)
    assert smoothings == []


def test_the_folder_stays_within_its_bound_and_keeps_what_is_in_use(tmp_path):
    cache = open_cache(Flask(__name__), tmp_path, 1_000_000)
    cache.set("in use", b"x" * 20_000)
    for number in range(300):
        cache.set(f"passing {number}", b"x" * 20_000)
        assert cache.get("in use")
        assert sum(file.stat().st_size for file in tmp_path.iterdir()) <= 1_000_000
    assert cache.get("passing 0") is None
    assert cache.get("passing 299")
