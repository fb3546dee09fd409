"""Downloading a whole library, and restoring it."""

import io
import json
import shutil
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from mortality_ui.application import create_app
from mortality_ui.library.store import archive, store
from mortality_ui.library.store.archive import MANIFEST
from tests.client import TABLE, Browser
from tests.made_up import STORED, config

FIRST = (STORED / "archive-format-1.zip").read_bytes()
"""As the first archives were written, from the store in `format-1`. Never rewrite it."""
DATA_SET, MEMBERS = "data-sets/own-90975b729501.parquet", "shelf/lives-19a4d9d99ed3.kept"


def download(browser):
    with browser.client.get("/data/library.zip") as answer:
        assert answer.headers["Cache-Control"] == "no-store"
        return answer.data


def restored(browser, content):
    """What the page says of it."""
    browser.drop(content, "library.zip")
    browser.do("read")
    browser.do("keep")
    return json.dumps(browser.reply["parts"]["outcome"], ensure_ascii=False)


def files_in(content):
    with zipfile.ZipFile(io.BytesIO(content)) as zipped:
        return {name: zipped.read(name) for name in zipped.namelist()}


def zip_of(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method) as zipped:
        for name, content in files.items():
            zipped.writestr(name, content)
    return buffer.getvalue()


def kept(app):
    return {each.id: each for each in app.server.extensions["workspace"].store.owned_by("everyone")}


def test_a_first_archive_opens_whole_under_the_same_ids(app, ann, bob):
    assert "banner good" in restored(ann, FIRST)
    found = kept(app)
    women, men = found["own-90975b729501"].load()
    np.testing.assert_array_equal(women.deaths, [[0.1, 0], [np.nan, 4]])
    np.testing.assert_array_equal(men.exposure, [[200, 400], [600, 800]])
    assert (men.name, men.open_age, women.notes[-1]) == ("Made-up Åland", 65, "A note.")
    assert found["own-90975b729501"].header.reading_notes == ("A note on the reading.",)
    assert found["lives-19a4d9d99ed3"].load().lives["amount"].tolist() == [150, 80]
    assert found["table-38f0ecfbe6ae"].load().q.to_dict() == {60: 0.1, 61: 0.2, 62: 0.3}
    assert found["scale-84dcf6f95986"].load().improvement.loc[61, 2001] == 0.04
    assert (ann.sees("own-90975b729501"), bob.sees("own-90975b729501")) == (True, False)


def test_a_store_goes_to_another_server_whole_but_for_its_sharing_keys(tmp_path, ann):
    shutil.copytree(STORED / "format-1", tmp_path / "old" / "store")
    old = Browser(create_app(config(tmp_path / "old", single_user=True)))
    key = old.sharing_link(old.keep()).rpartition("/")[2]
    content = download(old)
    assert not any(key.encode() in each for each in files_in(content).values())
    restored(ann, content)
    ids = [Path(name).stem for name in files_in(content) if name != MANIFEST]
    assert len(ids) == 5
    for id in ids:
        with ann.client.get(f"/data/download/{id}") as new, old.client.get(new.request.path) as was:
            assert (new.status_code, new.data) == (200, was.data)


def test_an_archive_holds_only_ones_own(ann, bob):
    bob.client.get(ann.sharing_link(ann.keep()))
    own = bob.keep()
    assert [*files_in(download(bob))] == [f"data-sets/{own}.parquet", MANIFEST]
    assert "leaves out what others share" in bob.do("open")


def test_restoring_adds_only_what_is_missing_and_overwrites_nothing(app, ann):
    first, twin, third = ann.keep(), ann.keep(), ann.keep(TABLE.replace("1000", "2000"), name="Mu")
    content = download(ann)
    ann.do("rename", twin, **{"new-name": "Renamed"})
    for id in (first, third):
        ann.do("delete", id)
    other = ann.keep(TABLE.replace("1000", "3000"), name="Mu")
    assert "Restored Atlantis and Mu (2)." in restored(ann, content)
    assert "Nothing was added" in restored(ann, content)
    found = {id: (e.name, e.load()[0].exposure.iloc[0, 0]) for id, e in kept(app).items()}
    assert found == {
        first: ("Atlantis", 1000),
        twin: ("Renamed", 1000),
        third: ("Mu (2)", 2000),
        other: ("Mu", 3000),
    }


def test_a_copy_on_the_same_server_gets_ids_of_its_own(app, ann, bob):
    restored(ann, FIRST)
    assert "Old links and pins do not lead" in restored(bob, FIRST)
    assert "Nothing was added" in restored(bob, FIRST)
    assert len(kept(app)) == 8


def test_a_stored_file_that_is_damaged_does_not_pass_for_the_archives(app, ann):
    restored(ann, FIRST)
    path = kept(app)["lives-19a4d9d99ed3"].path
    path.write_bytes(path.read_bytes().replace(b"Made-up", b"Mode-up", 1))
    assert "Restored Made-up members." in restored(ann, FIRST)


def test_an_archive_may_be_unpacked_and_zipped_again(app, ann):
    files = {f"library/{name}": content for name, content in files_in(FIRST).items()}
    files |= {f"__MACOSX/library/._{MANIFEST}": b"", "library/": b"", "library/more.csv": TABLE}
    assert "Left out, as no part of a library: more.csv." in restored(ann, zip_of(files))
    assert len(kept(app)) == 4


def members_of(table):
    """A file of members with a true checksum."""
    line = json.loads(files_in(FIRST)[MEMBERS].partition(b"\n")[0]) | {"crc32": 0}
    pq.write_table(table, body := io.BytesIO(), store_schema=False)
    compact = {"separators": (",", ":"), "ensure_ascii": False}
    line["crc32"] = zlib.crc32(json.dumps(line, **compact).encode() + body.getvalue())
    return json.dumps(line, **compact).encode() + b"\n" + body.getvalue()


@pytest.mark.parametrize(
    ("name", "change", "reason"),
    [
        (DATA_SET, lambda content: content[:-9], "is damaged"),
        (DATA_SET, lambda content: None, "is missing"),
        (MEMBERS, lambda content: content.replace(b"Made-up", b"Mode-up"), "is damaged"),
        (MEMBERS, lambda content: content.replace(b'"format":1', b'"format":99'), "later version"),
        (MEMBERS, lambda content: members_of(pa.table({"other": [1]})), "is damaged"),
    ],
)
def test_a_bad_item_is_named_and_the_others_are_restored(app, ann, tmp_path, name, change, reason):
    files = files_in(FIRST)
    files[name] = change(files[name])
    said = restored(ann, zip_of({name: each for name, each in files.items() if each}))
    assert "1 item could not be restored" in said
    assert reason in said
    assert len(kept(app)) == 3
    assert [*tmp_path.glob("store/staging/*/*")] == []


def test_a_small_file_that_would_fill_the_memory_is_not_opened(ann, monkeypatch):
    text = pa.DictionaryArray.from_arrays(np.zeros(200_000, "int32"), ["x" * 100_000])
    opened = []
    monkeypatch.setattr(pd, "read_parquet", opened.append)
    files = files_in(FIRST) | {MEMBERS: members_of(pa.table({"fault": text}))}
    assert "1 item could not be restored" in restored(ann, zip_of(files))
    assert opened == []


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        (b'"format": 1', b'"format": 2', "later version"),
        (b"data-sets/own-", b"../../own-", "is damaged"),
        (b"scale-84dcf6f95986", b"table-38f0ecfbe6ae", "is damaged"),
        (b"{", b"[", "is damaged"),
    ],
)
def test_a_bad_manifest_restores_nothing(app, ann, old, new, reason):
    files = files_in(FIRST)
    assert reason in restored(ann, zip_of(files | {MANIFEST: files[MANIFEST].replace(old, new)}))
    assert kept(app) == {}


def test_what_cannot_be_restored_as_a_whole_is_explained(app, ann, monkeypatch):
    assert "unusual compression" in restored(ann, zip_of(files_in(FIRST), zipfile.ZIP_BZIP2))
    assert "cut short" in restored(ann, FIRST[:-40])
    with monkeypatch.context() as small:
        small.setattr(archive, "UNPACKED_BYTES", 50_000)
        assert "far more" in restored(ann, zip_of(files_in(FIRST) | {DATA_SET: bytes(100_000)}))
    monkeypatch.setattr(store, "MAX_ITEMS", 2)
    assert "Nothing was added. Delete some" in restored(ann, FIRST)
    ann.drop(TABLE)
    assert "restored by itself" in restored(ann, FIRST)
    assert kept(app) == {}


def test_a_sharing_key_in_an_archive_does_not_come_back_to_life(app, ann, bob):
    link = ann.sharing_link(id := ann.keep())
    files = files_in(download(ann)) | {f"data-sets/{id}.parquet": kept(app)[id].path.read_bytes()}
    ann.do("delete", id)
    restored(ann, zip_of(files))
    assert kept(app)[id].header.sharing_key == ""
    assert bob.client.get(link).status_code == 404
