"""Every kind of item is renamed in the same way, and nothing but its name changes."""

import io
import json
import shutil
import zipfile

import pandas as pd
import pytest

import mortality_core as mc
from mortality_core.portfolio.sample import scheme_extract
from mortality_ui.application import create_app
from mortality_ui.library.identity import EVERYONE
from mortality_ui.library.store.archive import MANIFEST
from tests.client import TABLE, Browser
from tests.made_up import STORED, config
from tests.ui.exports.reading import Report, book_of
from tests.viewing import Tab

MISLEADING = "<b>Men</b> 1950 ALB, *next birthday*"
"""Markup, and words from which a reader of files would take a sex, a year and an age basis."""
FILES = {
    "own": TABLE,
    "lives": scheme_extract(300, 0).drop(columns="planted").to_csv(index=False),
    "histories": "id,state,next state,entry age,exit age\n"
    + "".join(f"{n},well,ill,50,{51 + n}\n{n},ill,dead,{51 + n},70\n" for n in range(9)),
    "table": "age,Women 2008\n" + "".join(f"{age},0.05\n" for age in range(20, 121) if age != 21),
    "scale": "age,improvement\n" + "".join(f"{age},0.01\n" for age in range(20, 121)),
}


def store_of(browser):
    return browser.client.application.extensions["workspace"].store


def keep(browser, kind):
    store = store_of(browser)
    before = store.ids_in_use()
    browser.drop(FILES[kind], "first.csv")
    browser.do("read")
    if kind in ("table", "scale"):
        browser.do("option", "holds", "tables")
    browser.do("keep")
    (id,) = store.ids_in_use() - before
    assert id.startswith(f"{kind}-")
    return store.get(EVERYONE, id)


def rename(browser, id, name):
    return browser.do("rename", id, **{"new-name": name})


def name_of(browser, id):
    """As it is listed, which must be the name that the engine is given."""
    item = store_of(browser).get(EVERYONE, id)
    contents = item.load()
    assert (contents[0] if item.kind == "own" else contents).name == item.name
    return item.name


def settings_of(table):
    return table.age_basis, table.base_year, table.sex


@pytest.mark.parametrize("kind", FILES)
def test_names_follow_one_set_of_rules(ann, bob, kind):
    first, second = keep(ann, kind), keep(ann, kind)
    assert name_of(ann, second.id) == f"{first.name} (2)"
    assert "New name" in ann.do("ask-name", first.id)
    rename(ann, first.id, f"  {MISLEADING}\n")
    assert name_of(ann, first.id) == MISLEADING
    rename(ann, first.id, MISLEADING)
    rename(ann, second.id, MISLEADING.upper())
    assert name_of(ann, first.id) == MISLEADING
    assert name_of(ann, second.id) == f"{MISLEADING.upper()} (2)"
    rename(ann, second.id, "x" * 500)
    assert len(name_of(ann, second.id)) == 100

    file = first.path.read_bytes()
    refused = rename(ann, first.id, " ")
    assert "needs a name" in refused
    assert "New name" in refused
    assert "private to another browser" in rename(bob, first.id, "Mine")
    assert first.path.read_bytes() == file


@pytest.mark.parametrize("kind", FILES)
def test_a_damaged_file_is_not_renamed_and_can_be_deleted(ann, kind):
    item = keep(ann, kind)
    item.path.write_bytes(damaged := item.path.read_bytes()[:-9])
    assert "stored file is damaged" in rename(ann, item.id, "Mended")
    assert item.path.read_bytes() == damaged
    item.path.write_bytes(b"?")
    listed = ann.do("open")
    assert f"Unreadable {item.format.noun}" in listed
    assert "Rename" not in listed
    assert "was deleted" in ann.do("delete", item.id)
    assert not item.path.exists()


@pytest.mark.parametrize(
    ("kind", "link", "key"),
    [
        ("lives", "/portfolio?step=prepare", "scheme.portfolio"),
        ("histories", "/multi-state?step=estimate", "study.histories"),
        ("table", "/portfolio?step=look", "basis"),
        ("table", "/multi-state?step=price", "mortality"),
        ("scale", "/valuation?risk.runs=200", "basis.improvements"),
        ("table", "/valuation?basis.improvements=level&risk.runs=200", "basis.table"),
    ],
)
def test_a_link_gives_the_same_numbers_under_the_new_name(app, ann, kind, link, key):
    item = keep(ann, kind)
    link = f"{link}&{key}={item.id}"

    def shown():
        tab = Tab(app.server.extensions["workspace"], link, visitor=item.library).settle()
        assert tab.value(key) == item.id
        return tab

    rename(ann, item.id, "Before")
    before = shown()
    rename(ann, item.id, MISLEADING)
    after = shown()
    assert after.sentence == before.sentence.replace("Before", MISLEADING)
    assert MISLEADING in json.dumps(after.shown[f"setting:{key}"]["data"])
    assert "Before" not in repr(after.shown)
    about = book_of(ann.export("workbook", link).data)["About"]
    assert MISLEADING in [row[1] for row in about.values]
    assert "b" not in [tag for tag, _ in Report(ann.export("report", link).data).tags]


def test_a_tables_settings_and_notes_do_not_follow_from_its_new_name(ann, tmp_path):
    item = keep(ann, "table")
    rename(ann, item.id, MISLEADING)
    assert settings_of(item.load()) == ("exact", 2008, "female")
    assert item.load().notes == (f"{MISLEADING} has no rate at age 21.",)
    # This writes the new name into the file's body.
    for setting in ("sex", "base_year"):
        ann.do("table", f"{item.id} {setting}", "unknown")
    with ann.client.get(f"/data/download/{item.id}") as download:
        (tmp_path / "back.xml").write_bytes(download.data)
    for table in (item.load(), mc.read_table(tmp_path / "back.xml")):
        assert (table.name, *settings_of(table)) == (MISLEADING, "exact", None, None)


def test_an_archive_has_the_new_names_and_an_older_one_adds_no_copies(ann, bob):
    def archive():
        with ann.client.get("/data/library.zip") as download:
            return download.data

    def restore(browser, content):
        browser.drop(content, "library.zip")
        browser.do("read")
        return browser.do("keep")

    items = [keep(ann, kind) for kind in FILES]
    older, names = archive(), {f"New {kind}" for kind in FILES}
    for item in items:
        rename(ann, item.id, f"New {item.kind}")
    manifest = json.loads(zipfile.ZipFile(io.BytesIO(archive())).read(MANIFEST))
    assert {entry["name"] for entry in manifest["entries"]} == names
    assert "Nothing was added" in restore(ann, older)
    restore(bob, archive())
    copies = store_of(bob).ids_in_use() - {item.id for item in items}
    assert {name_of(bob, id) for id in copies} == names


@pytest.mark.parametrize("folder", ["format-1", "format-1-tables"])
def test_files_of_format_1_are_renamed_whole(tmp_path, folder):
    shutil.copytree(STORED / folder, tmp_path / "store")
    owner = Browser(create_app(config(tmp_path, single_user=True)))
    for item in store_of(owner).owned_by(EVERYONE):
        before, name = item.load(), f"{MISLEADING} {item.id}"
        rename(owner, item.id, name)
        after = store_of(owner).get(EVERYONE, item.id)
        assert name_of(owner, item.id) == name
        unchanged = {"exclude": {"name", "crc32"}}
        assert after.header.model_dump(**unchanged) == item.header.model_dump(**unchanged)
        if item.kind == "own":
            for new, old in zip(after.load(), before, strict=True):
                pd.testing.assert_frame_equal(new.deaths, old.deaths)
                pd.testing.assert_frame_equal(new.exposure, old.exposure)
            continue
        released = STORED / folder / item.path.relative_to(tmp_path / "store")
        bodies = {path.read_bytes().partition(b"\n")[2] for path in (released, item.path)}
        assert len(bodies) == 1
        if item.kind != "lives":
            assert settings_of(after.load()) == settings_of(before)
