"""Uploads through the real routes and callback, as several browsers would make them."""

import io
import os
import re
import shutil
import time
from pathlib import Path

import numpy as np
import pytest

import mortality_core as mc
from mortality_ui.application import create_app
from mortality_ui.library.catalogue import PopulationRef
from mortality_ui.library.store import open_files, staging, store
from mortality_ui.library.store.formats.data_sets import (
    DATA_SET_FORMAT,
    DATA_SETS,
    DataSetFormat,
    NewDataSet,
)
from tests.client import TABLE, Browser
from tests.made_up import STORED, config, population
from tests.viewing import PAGES, Tab, sweepers


def stored(tmp_path, area=""):
    return sorted(path for path in (tmp_path / "store" / area).rglob("*") if path.is_file())


def test_an_upload_outlives_a_restart_and_the_cache(tmp_path, ann):
    id = ann.keep(name="Scheme")
    assert stored(tmp_path, "staging") == []
    shutil.rmtree(tmp_path / "cache")
    client = create_app(config(tmp_path)).server.test_client()
    client.set_cookie("mortality-explorer", ann.client.get_cookie("mortality-explorer").value)
    assert Browser(None, client).sees(id)
    with client.get(f"/data/download/{id}") as download:
        assert download.text == "\ufeff" + TABLE.replace("Atlantis,M", "Scheme,male").replace(
            "country", "population"
        )


def test_another_browser_can_neither_see_nor_change_it_even_once_it_is_cached(tmp_path, ann, bob):
    id = ann.keep()
    assert ann.sees(id)
    before = [path.read_bytes() for path in stored(tmp_path)]
    assert not bob.sees(id)
    assert "Atlantis" not in bob.do("open")
    for action in ("rename", "delete", "share", "unshare"):
        assert "private to another browser" in bob.do(action, id, **{"new-name": "Mine"})
    assert "no longer there" in bob.do("pool", pooled=[id, "denmark"])
    assert [path.read_bytes() for path in stored(tmp_path)] == before


def test_staged_files_are_private_too(ann, bob):
    ann.drop(TABLE)
    assert "Atlantis" not in bob.do("open")
    bob.do("discard")
    assert "Atlantis" in ann.do("open")


def test_the_identity_is_long_hidden_from_scripts_and_not_on_the_disk(tmp_path, app, ann):
    ann.keep()
    cookie = ann.client.get_cookie("mortality-explorer")
    assert (len(cookie.value), cookie.http_only, cookie.same_site) == (43, True, "Lax")
    assert not any(cookie.value in str(path) for path in stored(tmp_path))
    if os.name == "posix":
        assert {p.stat().st_mode & 0o077 for p in (tmp_path / "store").rglob("*")} == {0}
    for forged in ("", "everyone", "../" * 14 + "a"):
        client = app.server.test_client()
        client.set_cookie("mortality-explorer", forged)
        assert "Allow cookies" in client.put("/data/upload?name=a", data=TABLE).text


def test_a_sharing_link_lets_others_look_until_it_is_withdrawn(app, ann, bob):
    id = ann.keep()
    link = ann.sharing_link(id)
    assert not bob.sees(id)
    assert bob.client.get(link[:-1]).status_code == 404
    newcomer = app.server.test_client()
    for client in (bob.client, newcomer):
        assert client.get(link).location == f"/surface?population={id}"
    assert bob.sees(id)
    assert "Only the owner" in bob.do("rename", id, **{"new-name": "Mine"})
    Browser(app, newcomer).do("delete", id)
    assert ann.sees(id)
    ann.do("unshare", id)
    assert ann.sharing_link(id) != link
    assert not bob.sees(id)
    assert "no longer works" in bob.client.get(link).text


def test_a_single_user_sees_what_any_browser_kept(tmp_path, ann):
    id = ann.keep()
    assert Browser(create_app(config(tmp_path, single_user=True))).sees(id)


def test_renaming_pooling_and_deleting(tmp_path, app, ann):
    first, second = ann.keep(), ann.keep()
    assert "Atlantis (2)" in ann.do("open")
    assert "needs a name" in ann.do("rename", second, **{"new-name": " "})
    assert "Lemuria" in ann.do("rename", second, **{"new-name": "Lemuria"})
    ann.do("pool", pooled=[first, second, "denmark"], pool="All")
    catalogue = app.server.extensions["workspace"].catalogue("everyone")
    pooled = catalogue.load(PopulationRef(ann.reply["population"], "male"))
    assert pooled.deaths.loc[65, 2000] == 30 + mc.sample("denmark", sex="male").deaths.loc[65, 2000]
    assert pooled.notes[0] == "A pool of Atlantis, Lemuria and Denmark."
    ann.do("delete", first)
    assert (ann.sees(first), ann.sees(second), len(stored(tmp_path))) == (False, True, 2)


def test_names_stay_text_and_never_become_paths(tmp_path, ann):
    name = '../../<img src=x>"\r\nSet-Cookie: a=b'
    assert ann.drop(TABLE, f"{name}.csv").status_code == 200
    assert all(re.fullmatch(r"[0-9a-f]{16}\.\w+", path.name) for path in stored(tmp_path))
    ann.do("read")
    ann.do("keep", name=f"={name}é")
    with ann.client.get(f"/data/download/{ann.reply['population']}") as download:
        assert download.headers["Content-Disposition"].startswith(
            'attachment; filename="=.._..__img'
        )
        assert "Set-Cookie" not in download.headers
        assert download.text.splitlines()[1].startswith("\"'=../")


def test_only_what_was_shown_is_kept(ann):
    ann.drop(TABLE)
    ann.do("read")
    ann.drop(TABLE.replace("1000", "2000"))
    assert "have changed" in ann.do("keep")
    assert "population" not in ann.reply


def test_answers_outlive_a_reload_and_never_pass_to_other_files(tmp_path, ann):
    initial = "initial exposure less half the deaths"
    ann.drop(TABLE)
    ann.do("open")
    assert initial in ann.do("option", "exposure", "initial")
    assert "Choose one of" in ann.do("option", "exposure", "nonsense")
    assert initial in ann.do("open")
    assert "answers were cleared" in ann.drop(TABLE.replace("Atlantis", "Lemuria"), "b.csv").text
    assert initial not in ann.do("read")
    assert "set aside as you asked" in ann.do("role", "b.csv", "ignore")
    assert "replaced the earlier file" in ann.drop(TABLE.replace("Atlantis", "Mu"), "b.csv").text
    assert "2 populations" in ann.do("read")
    ann.do("option", "exposure", "initial")
    ann.do("keep")
    assert stored(tmp_path, "staging") == []


def test_ages_that_are_missing_in_every_year_are_not_offered(workspace):
    data = population(ages=range(60, 101), seed=0, open_age=100)
    exposure = data.exposure
    exposure.loc[85:] = np.nan
    (id,) = workspace.store.add(
        "ann", [NewDataSet("Cut", [mc.Population(data.deaths, exposure, open_age=100)])]
    )
    tab = Tab(workspace, f"/surface?population={id}", visitor="ann").settle()
    assert (tab.value("ages"), tab.problems) == ((60, 84), {})
    assert any("Above age 84" in note for note in tab.notes("map"))


def test_a_failed_load_leaves_what_was_there(tmp_path, ann, monkeypatch):
    ann.keep()
    before = {path: path.read_bytes() for path in stored(tmp_path, "data-sets")}
    ann.drop(TABLE.replace(",15,", ",-15,"))
    assert "row 7, column “deaths”, holds “-15”" in ann.do("read")
    assert "holds “-15”" in ann.do("keep")
    ann.drop(TABLE + TABLE.replace("Atlantis", "Lemuria"))
    ann.do("read")
    syncs = iter([None])

    def fill_the_disk(file):
        if next(syncs, "full"):
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fill_the_disk)
    assert "No space left on device" in ann.do("keep")
    assert {path: path.read_bytes() for path in stored(tmp_path, "data-sets")} == before
    monkeypatch.undo()
    assert "2 data sets are kept" in ann.do("keep")


def held_open(monkeypatch, tries, suffix):
    """Replacing or deleting such a file fails so many times, as on Windows while it is open."""
    refusals = iter(range(tries))

    def refusing(change):
        def attempt(*paths, **more):
            if paths[-1].suffix == suffix and next(refusals, None) is not None:
                raise PermissionError(13, "Access is denied")
            return change(*paths, **more)

        return attempt

    monkeypatch.setattr(open_files, "_WAITS", [0] * 5)
    for name in ("replace", "unlink"):
        monkeypatch.setattr(Path, name, refusing(getattr(Path, name)))


@pytest.mark.parametrize("action", ["rename", "delete"])
def test_a_file_that_is_open_is_waited_for_and_never_harmed(tmp_path, ann, monkeypatch, action):
    id = ann.keep()
    before = [path.read_bytes() for path in stored(tmp_path)]
    held_open(monkeypatch, 9, ".parquet")
    assert "Close any program" in ann.do(action, id, **{"new-name": "Mu"})
    assert [path.read_bytes() for path in stored(tmp_path)] == before
    ann.do(action, id, **{"new-name": "Mu"})
    assert [DATA_SET_FORMAT.header(path).name for path in stored(tmp_path)] == (
        ["Mu"] if action == "rename" else []
    )


def test_a_staged_file_that_is_still_being_read_can_be_discarded(ann, monkeypatch):
    ann.drop(TABLE)
    held_open(monkeypatch, 100, ".file")
    assert "banner bad" not in ann.do("discard")
    assert "Atlantis" not in ann.do("open")


def test_the_limits_on_uploads_and_storage(tmp_path, ann, monkeypatch):
    claimed = {"CONTENT_LENGTH": str(10**12), "wsgi.input": io.BytesIO(b"x")}
    assert "over the limit" in ann.client.put("/data/upload", environ_overrides=claimed).text
    assert stored(tmp_path) == []
    monkeypatch.setattr(store, "MAX_ITEMS", 1)
    ann.keep()
    ann.drop(TABLE)
    ann.do("read")
    assert "Delete some" in ann.do("keep")
    full = Browser(create_app(config(tmp_path, store_bytes=1000)))
    assert "store is at its limit" in full.drop(TABLE).text


def test_staged_files_go_when_discarded_or_after_an_hour_even_across_a_restart(tmp_path, ann):
    ann.drop(TABLE)
    ann.do("discard")
    assert stored(tmp_path) == []
    ann.drop(TABLE)
    ann.do("read")
    for path in stored(tmp_path):
        os.utime(path, (time.time() - 3601,) * 2)
    assert "deleted after an hour" in ann.do("keep")
    create_app(config(tmp_path))
    assert stored(tmp_path) == []


def test_they_go_even_if_nobody_comes_back(tmp_path, ann, monkeypatch):
    monkeypatch.setattr(staging, "LIFE_SECONDS", 0.2)
    ann.drop(TABLE)
    while timers := sweepers():
        timers[0].join(5)
    assert stored(tmp_path) == []


def test_the_template_can_be_kept_as_it_is(ann):
    with ann.client.get("/data/template.csv") as template:
        ann.keep(template.data)
    assert "Simulated population" in ann.do("open")


def test_a_damaged_or_later_file_is_named_and_never_misread(tmp_path, app, ann, monkeypatch):
    id = ann.keep()
    (path,) = stored(tmp_path)
    whole, truth = path.read_bytes(), DATA_SET_FORMAT.load(path)[0]
    for at in range(0, len(whole), 7):
        path.with_suffix(".copy").write_bytes(whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :])
        try:
            # A new one, with nothing cached.
            (found,) = DataSetFormat().load(path.with_suffix(".copy"))
        except mc.DataError:
            continue
        assert found.fingerprint == truth.fingerprint
    path.write_bytes(DATA_SET_FORMAT.with_header(path, format=DATA_SET_FORMAT.version + 1))
    assert "stored by a later version" in ann.do("open")
    path.write_bytes(whole[:100])
    assert "stored file is damaged" in ann.do("open")
    assert not ann.sees(id)
    assert "was deleted" in ann.do("delete", id)


def test_format_1_opens_whole(tmp_path):
    """The folder holds what the first release wrote, and must never be rewritten."""
    shutil.copytree(STORED / "format-1", tmp_path / "store")
    workspace = create_app(config(tmp_path)).server.extensions["workspace"]
    for visitor in ("owner", "guest"):
        (found,) = workspace.store.visible_to(visitor, DATA_SETS).values()
        women, men = found.load()
        assert (found.name, found.is_own) == ("Made-up Åland", visitor == "owner")
        assert found.header.reading_notes == ("A note on the reading.",)
        np.testing.assert_array_equal(women.deaths, [[0.1, 0], [np.nan, 4]])
        np.testing.assert_array_equal(men.exposure, [[200, 400], [600, 800]])
        assert (men.sex, men.ages, men.open_age, men.years) == (
            "male",
            range(64, 66),
            65,
            range(2000, 2002),
        )
        assert (women.ungrouped, women.source, women.notes[-1]) == (True, "made-up.csv", "A note.")
    assert mc.read_population(found.path, sex="male").exposure.equals(men.exposure)


@pytest.mark.parametrize("path", PAGES)
def test_every_page_takes_an_upload_of_one_sex_and_marks_it_as_ungrouped(workspace, path):
    data = population(years=range(1960, 2020), seed=0, sex="male", ungrouped=True, source="a.csv")
    (id,) = workspace.store.add("ann", [NewDataSet("Scheme", [data])])
    # A portfolio meets a population only as the basis of its second step.
    link = f"{path}?population={id}" + ("&step=look" if path == "/portfolio" else "")
    tab = Tab(workspace, link, visitor="ann").settle()
    assert (tab.link_notices, tab.problems, tab.value("sex")) == ([], {}, "male")
    assert tab.sentence.startswith("Ungrouped ages.")
    assert all("ungrouped" in tab.text(f"source:{panel.id}") for panel in tab.panels)
    assert "ungrouped)" in workspace.catalogue("ann").labels[id]


def test_a_job_can_load_an_upload(workspace, monkeypatch):
    monkeypatch.setattr("mortality_ui.execution.context.MAX_REQUEST_SECONDS", 0)
    (id,) = workspace.store.add("ann", [NewDataSet("Scheme", [population(seed=0)])])
    tab = Tab(workspace, f"/bands?population={id}", visitor="ann").ask()
    assert tab.jobs
    assert tab.settle().problems == {}
