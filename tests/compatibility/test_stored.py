"""What a release stored opens whole, for the same people.

The files in `stored` hold made-up data. Releases wrote them, and they must never be rewritten.
"""

import json
import zipfile
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import pytest
from typer.testing import CliRunner

import mortality_core as mc
from mortality_ui.cli import main
from scripts.release.digests import differences
from scripts.release.interfaces import flask_app
from scripts.release.links import link_differences
from scripts.release.record import read_record
from scripts.release.server import environment, running_app
from scripts.release.stores import STORED, copy_stores, names_in_library, observe_library

ITEMS = read_record("stored")

# Of the store in `every-kind`.
OWNERS_COOKIE, GUESTS_COOKIE = "a" * 43, "b" * 43
OWNERS_LIBRARY = "66d34fba71f8f450f7e45598853e53bf"
DATA_SET = "own-b578dced40be"
SHARING_LINK = "/data/shared/own-b578dced40be/jH2-Y2Vg130bgA3lHPAKH4f4iU_rLy8J"

ANNS_LIBRARY = "b7b15a392649eaf59c97b8faa3407082"
"""That of a proxy's user named ann."""
SECRET, TOKEN = b"0" * 32, "c467350b4677e4d28e0569c8a2b9c64e0398869e75acb7c1"
"""A store's secret, and the token that the command prints for it."""


def files_in(folder):
    """By path, the content of each file of the libraries in a store."""
    paths = [path for area in ("data-sets", "shelf") for path in folder.glob(f"{area}/*/*")]
    return {path.relative_to(folder): path.read_bytes() for path in paths}


def downloadable(client, **request):
    """The recorded items that this visitor may have."""
    answers = {id: client.get(f"/data/download/{id}", buffered=True, **request) for id in ITEMS}
    return {id for id, answer in answers.items() if answer.status_code == 200}


@pytest.fixture
def owned(tmp_path):
    """Fills the store, and gives the ids of the owner's items."""
    copy_stores(tmp_path)
    return {path.stem for path in STORED.glob(f"every-kind/*/{OWNERS_LIBRARY}/*")}


def test_every_stored_item_opens_whole_for_the_holder_of_the_printed_link(tmp_path):
    copy_stores(tmp_path)
    (tmp_path / "store" / "secret").write_bytes(SECRET)
    before = files_in(tmp_path / "store")
    with running_app(tmp_path) as server:
        server.get(f"/?token={TOKEN}")
        changes = list(differences(observe_library(server), ITEMS))
        for link, tables in read_record("stored-links").items():
            changes += link_differences(server, link, tables)
    assert not changes, "\n".join(changes)
    assert {path.stem for path in before} == ITEMS.keys()
    assert files_in(tmp_path / "store") == before


def test_every_archive_is_restored_whole(tmp_path):
    (tmp_path / "store").mkdir()
    runner, paths = CliRunner(env=environment(tmp_path)), set()
    for archive in STORED.glob("*.zip"):
        done = runner.invoke(main, ["library", "restore", str(archive), "everyone"])
        assert done.exit_code == 0, done.stderr
        with zipfile.ZipFile(archive) as opened:
            paths |= {Path(name) for name in opened.namelist() if "/" in name}
    wanted = {path.stem: ITEMS[path.stem] for path in paths}
    with running_app(tmp_path, "--single-user") as server:
        assert names_in_library(server).keys() == wanted.keys()
        assert list(differences(observe_library(server), wanted)) == []
    places = {path.parent / "everyone" / path.name for path in paths}
    assert files_in(tmp_path / "store").keys() == places


def test_a_cookie_a_pass_and_a_sharing_link_give_what_they_gave(tmp_path, owned):
    server = flask_app(tmp_path)
    owner, guest, stranger = (server.test_client() for _ in range(3))
    owner.set_cookie("mortality-explorer", OWNERS_COOKIE)
    guest.set_cookie("mortality-explorer", GUESTS_COOKIE)
    assert [downloadable(each) for each in (owner, guest, stranger)] == [owned, {DATA_SET}, set()]
    stranger.get(SHARING_LINK)
    assert downloadable(stranger) == {DATA_SET}


def test_a_proxys_user_has_the_library_of_their_name(tmp_path, owned):
    for library in [*tmp_path.glob(f"store/*/{OWNERS_LIBRARY}")]:
        library.rename(library.with_name(ANNS_LIBRARY))
    client = flask_app(tmp_path, PROXIES="127.0.0.1", USER_HEADER="X-User").test_client()
    assert downloadable(client, headers={"X-User": "ann"}) == owned
    assert downloadable(client, headers={"X-User": "bob"}) == set()


def test_a_file_of_pins_opens_and_gives_its_report(server):
    content = (STORED / "pins-format-1" / "pins.json").read_bytes()
    pins = json.loads(content)["pins"]
    assert json.loads(server.request("/_pins", content)[1]) == pins
    report = server.export("pins", pins=pins).decode()
    assert "Where we stand" in report
    assert "Mænd, “60+” &amp; &lt;older&gt;" in report


def test_a_saved_state_model_opens_in_python_and_on_its_page(server):
    path = STORED / "model-format-1.json"
    assert mc.read_state_model(path).transitions == [
        ("well", "ill", "table", ((40, 0.01), (50, 0.02))),
        ("ill", "dead", "gompertz", (-8, 0.08), ((0.25, 0.5),)),
    ]
    link = server.request("/_open?page=/multi-state", path.read_bytes())[1].decode()
    assert parse_qs(urlsplit(link).query)["age"] == ["45"]
    saved_again = json.loads(server.export("file", link))
    assert saved_again["transitions"] == json.loads(path.read_bytes())["transitions"]
