"""Portfolios and standard tables, from the upload to the page."""

import logging
import re
import shutil

import pandas as pd
import pytest

import mortality_core as mc
from mortality_core.portfolio.sample import scheme_extract
from mortality_ui.application import create_app
from mortality_ui.library.identity import EVERYONE
from mortality_ui.library.store.formats.records import RECORDS
from pages.portfolio.settings import STEPS
from tests.made_up import STORED, config
from tests.viewing import Tab, assert_sound

PRIVATE = ("zzsurname", "zq9", "zzmember")
# Whole postcodes, since three letters turn up by chance among the random bytes of a stored file.
IN_FILES = re.compile(rb"zzsurname|zq9 ?\daa|zzmember", re.IGNORECASE)


def members():
    table = scheme_extract(2000, 0).drop(columns="planted")
    number = table["member number"].str[1:]
    own = {"member number": "ZZMEMBER" + number, "surname": "Zzsurname" + number}
    return table.assign(**own, postcode="ZQ9 " + number.str[-1] + "AA").to_csv(index=False)


def keep(browser, **files):
    for name, text in files.items():
        assert browser.drop(text, f"{name}.csv").status_code == 200
    assert "Ready to keep" in browser.do("read")
    assert "kept" in browser.do("keep")
    return browser.client.application.extensions["workspace"]


def test_names_postcodes_and_identifiers_go_no_further_than_the_upload(ann, tmp_path, caplog):
    def holders():
        files = (path for path in tmp_path.rglob("*") if path.is_file())
        return [path for path in files if IN_FILES.search(path.read_bytes())]

    caplog.set_level(logging.DEBUG)
    ann.drop(members(), "first.csv")
    assert holders(), "The search must be able to find the staged file."
    groups = "postcode,group\n" + "".join(f"ZQ9 {n}AA,{'AB'[n % 2]}\n" for n in range(10))
    workspace = keep(ann, groups=groups)
    (item,) = workspace.store.visible_to(EVERYONE).values()
    assert "postcode group" in item.load().factors
    # The store is compressed, so it is also searched as it is read.
    written = [item.load().records.table.to_csv(), repr(item.load().notes)]
    for step in STEPS:
        link = f"/portfolio?scheme.portfolio={item.id}&step={step}"
        tab = Tab(workspace, link, visitor=item.path.parent.name).settle()
        assert (tab.value("scheme.portfolio"), tab.problems) == (item.id, {})
        assert_sound(tab)
        written += [repr(tab.shown), tab.response["link"], ann.export("report", link).text]
    with ann.client.get(f"/data/download/{item.id}") as download:
        written += [download.text, caplog.text]
    assert holders() == []
    assert [word for word in PRIVATE if word in " ".join(written).lower()] == []


def test_a_download_reads_back_the_same_and_is_its_owners_alone(ann, bob, tmp_path):
    (item,) = keep(ann, scheme=members()).store.visible_to(EVERYONE).values()
    with ann.client.get(f"/data/download/{item.id}") as download:
        (tmp_path / "again.csv").write_bytes(download.data)
    again = mc.read_portfolio(tmp_path / "again.csv")
    pd.testing.assert_frame_equal(again.lives, item.load().lives, rtol=1e-12)
    pd.testing.assert_frame_equal(again.reconciliation, item.load().reconciliation)
    with bob.client.get(f"/data/download/{item.id}") as download:
        assert download.status_code == 404
    bob.do("delete", item.id)
    assert item.path.exists()
    assert "was deleted" in ann.do("delete", item.id)
    assert not item.path.exists()


def test_a_kept_table_is_a_basis(ann):
    ann.drop("age,q\n" + "".join(f"{age},0.05\n" for age in range(50, 121)), "flat.csv")
    ann.do("read")
    assert "At 65, q is 0.050000" in ann.do("option", "holds", "tables")
    ann.do("keep")
    workspace = ann.client.application.extensions["workspace"]
    (item,) = workspace.store.visible_to(EVERYONE).values()
    link = f"/portfolio?step=look&basis={item.id}&scheme.months_off=0"
    link += "&scheme.reject_heaped_births=false"
    _, deaths, exposure = mc.sample_portfolio().totals()
    sentence = Tab(workspace, link, visitor=item.path.parent.name).settle().sentence
    assert f"{deaths / exposure / 0.0512933:.0%} of those expected" in sentence


@pytest.fixture
def first_format(tmp_path):
    """The folder holds what the first release wrote, and must never be rewritten."""
    shutil.copytree(STORED / "format-1", tmp_path / "store")
    return create_app(config(tmp_path)).server.extensions["workspace"].store


def test_format_1_opens_whole(first_format):
    lives, scale, table = (
        item.load() for item in first_format.visible_to("owner", RECORDS).values()
    )
    assert lives.name == "Made-up members"
    assert lives.reconciliation["outcome"].tolist() == ["kept", "merged", "kept", "rejected"]
    assert lives.lives["amount"].tolist() == [150, 80]
    assert lives.lives["sex"].tolist() == ["female", "male"]
    assert lives.totals().tolist() == pytest.approx([2, 1, 15], abs=0.01)
    assert (table.q.to_dict(), scale.improvement.loc[61, 2001]) == (
        {60: 0.1, 61: 0.2, 62: 0.3},
        0.04,
    )


def test_tables_of_format_1_keep_their_age_basis_and_can_be_given_another(tmp_path):
    shutil.copytree(STORED / "format-1-tables", tmp_path / "store")
    store = create_app(config(tmp_path)).server.extensions["workspace"].store
    last, unmarked = store.visible_to("owner").values()

    def chance(item):
        found = mc.value(item.load(), age=61, term=2, interest=0).rates
        return found["q"].tolist()

    assert (last.load().age_basis, last.load().base_year, last.load().sex) == (
        "last",
        2008,
        "female",
    )
    assert chance(last) == pytest.approx([0.02, 0.6])
    # Its name says next birthday, which format 1 did not heed.
    assert (unmarked.load().age_basis, chance(unmarked)) == ("exact", pytest.approx([0.4, 0.9]))
    store.replace_table("owner", last.id, last.load().with_settings(age_basis="nearest"))
    assert [item.name for item in store.visible_to("owner").values()] == [last.name, unmarked.name]
    assert chance(last) == pytest.approx([0.04, 0.9])
    assert last.path.read_bytes().startswith(b'{"format":2,')


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        (b"PAR1", b"PAR2", "damaged"),
        (b"Made-up", b"Mode-up", "damaged"),
        (b'"format":1', b'"format":2', "later version"),
    ],
)
def test_a_damaged_or_newer_file_is_refused_and_left_alone(first_format, old, new, reason):
    (id,) = (id for id in first_format.visible_to("owner", RECORDS) if id.startswith("lives"))
    path = first_format.get("owner", id).path
    path.write_bytes(content := path.read_bytes().replace(old, new, 1))
    with pytest.raises(mc.DataError, match=reason):
        first_format.get("owner", id).load()
    assert path.read_bytes() == content
