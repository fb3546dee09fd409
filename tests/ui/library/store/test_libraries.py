"""Who reaches a library, from which browser, and what an administrator can do with it."""

import os
import re
import shutil
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from ipaddress import ip_network

import pytest
from typer.testing import CliRunner

import mortality_core as mc
from mortality_ui.application import create_app
from mortality_ui.cli import main
from mortality_ui.library.data_page import controller
from mortality_ui.library.store import lock
from mortality_ui.serving.personal import personal_token
from tests.client import TABLE, Browser
from tests.made_up import STORED, config
from tests.viewing import stop_sweepers

FORMAT_1 = STORED / "format-1"
PAGE = {"Accept": "text/html"}
FLAT = "age,q\n" + "".join(f"{age},0.05\n" for age in range(50, 121))


@pytest.fixture
def own_computer(tmp_path):
    """Starts the app as the command does on loopback."""

    def start(**more):
        return create_app(
            config(tmp_path, personal_token=personal_token(tmp_path / "store"), **more)
        )

    yield start
    stop_sweepers()


@pytest.fixture
def command(tmp_path):
    def run(*words, typed=None):
        environment = {"MORTALITY_EXPLORER_STORE": str(tmp_path / "store")}
        words = ["library", *map(str, words)]
        return CliRunner().invoke(main, words, typed, environment, catch_exceptions=False)

    return run


def with_token(app, token):
    client = app.server.test_client()
    client.get(f"/?token={token}", headers=PAGE)
    return Browser(app, client)


def key_of(browser):
    return re.search(r"/data#library=([\w-]+)", browser.do("library-link"))[1]


def id_of(browser):
    return re.search(r"knows this library as (\w+)", browser.do("library-link"))[1]


def keep_table(browser):
    browser.drop(FLAT, "flat.csv")
    browser.do("read")
    browser.do("option", "holds", "tables")
    browser.do("keep")


def test_on_ones_own_computer_any_browser_with_the_link_finds_all_and_no_other_does(
    tmp_path, own_computer
):
    shutil.copytree(FORMAT_1, tmp_path / "store")
    earlier = Browser(create_app(config(tmp_path)))
    old, token = earlier.keep(), personal_token(tmp_path / "store")
    new = with_token(own_computer(), token).keep(name="Lemuria")

    restarted = own_computer()
    person, stranger = with_token(restarted, token), Browser(restarted)
    assert [person.sees(id) for id in (old, new, "own-90975b729501")] == [True] * 3
    assert "Made-up members" in person.do("open")
    assert (stranger.sees(old), stranger.sees(new)) == (False, False)
    assert not re.search(f"Made-up|Lemuria|{token}", stranger.do("library-link"))
    assert stranger.client.get("/data/library.zip").status_code == 404
    # A program that keeps its cookie works as before, and the person sees what it keeps.
    earlier.client.application = restarted.server
    assert (earlier.sees(old), earlier.sees(new)) == (True, False)
    assert person.sees(earlier.keep())


def test_the_token_leaves_the_address_and_a_wrong_one_is_explained(tmp_path, own_computer):
    client, token = own_computer().server.test_client(), personal_token(tmp_path / "store")
    for wrong in (token[:-1], "", "é"):
        refused = client.get("/", query_string={"token": wrong}, headers=PAGE)
        assert (refused.status_code, "printed when it started" in refused.text) == (403, True)
    opened = client.get(f"/bands?age=70&token={token}&sex=male", headers=PAGE)
    assert opened.location == "/bands?age=70&sex=male"
    assert personal_token(tmp_path / "another") != token


def test_the_token_in_the_browsers_command_line_works_once(own_computer):
    app = own_computer(opening_token="once")
    first, second = with_token(app, "once"), with_token(app, "once")
    id = first.keep()
    assert not second.sees(id)
    assert with_token(app, personal_token(app.server.extensions["workspace"].disk.root)).sees(id)
    assert first.client.get("/?token=once", headers=PAGE).location == "/"


def test_an_owner_is_told_of_the_link_with_their_first_upload(ann):
    assert "Save its link now" in ann.do("open")
    ann.keep()
    assert "Save your library link" in str(ann.reply["parts"]["outcome"])
    ann.keep()
    assert "Save your library link" not in str(ann.reply["parts"]["outcome"])


def test_the_link_carries_a_library_once_confirmed_and_loses_nothing(app, ann):
    laptop, guest = Browser(app), Browser(app)
    first, second = ann.keep(), laptop.keep()
    guest.client.get(laptop.sharing_link(second))
    assert "(Atlantis) moves into it" in laptop.do("ask-open-library", key_of(ann))
    assert not laptop.sees(first)
    assert "Atlantis (2)" in laptop.do("open-library", key_of(ann))
    assert [each.sees(id) for each in (ann, laptop) for id in (first, second)] == [True] * 4
    assert (guest.sees(first), guest.sees(second)) == (False, True)


@pytest.mark.parametrize(("key", "words"), [("a" * 43, "is empty"), ("a" * 20, "not whole")])
def test_a_mistyped_link_changes_nothing(ann, key, words):
    id = ann.keep()
    assert words in ann.do("open-library", key)
    assert ann.sees(id)


def test_an_administrator_lists_reassigns_and_deletes(app, ann, bob, command):
    id, guest, lost = ann.keep(), Browser(app), id_of(ann)
    guest.client.get(link := ann.sharing_link(id))
    bob.client.get(link)
    for each in (ann, bob):
        keep_table(each)
    assert re.search(rf"{lost} +2 +0\.0 +\S+ +Atlantis and flat", command("list").output)

    assert "Moved 2 items" in command("reassign", lost, id_of(bob)).output
    assert (ann.sees(id), bob.sees(id), guest.sees(id)) == (False, True, True)
    assert "flat (2)" in bob.do("open")
    assert "Lemuria" in bob.do("rename", id, **{"new-name": "Lemuria"})
    assert lost not in command("list").output

    assert command("delete", id_of(bob), typed="n\n").exit_code == 1
    assert bob.sees(id)
    assert "Deleted 3 items" in command("delete", id_of(bob), "--yes").output
    assert (bob.sees(id), guest.sees(id)) == (False, False)


def test_a_browsers_library_can_pass_to_a_proxys_user(tmp_path, ann, command):
    id = ann.keep()
    command("reassign", id_of(ann), "user:åsa")
    app = create_app(config(tmp_path, user_header="X-User", proxies=(ip_network("127.0.0.1"),)))
    client = app.server.test_client()
    client.environ_base["HTTP_X_USER"] = "åsa".encode().decode("latin-1")
    assert Browser(app, client).sees(id)


def test_a_mistaken_command_changes_nothing(ann, command):
    id, own = ann.keep(), id_of(ann)
    for words, cure in [
        (("delete", "*", "--yes"), "32 characters"),
        (("delete", "0" * 32, "--yes"), "library list"),
        (("reassign", own, own[:8]), "32 characters"),
        (("reassign", own, own), "two different"),
        (("restore", "absent.zip", own), "Check the path"),
    ]:
        ended = command(*words)
        assert (ended.exit_code, cure in ended.output) == (1, True)
    assert ann.sees(id)


def test_two_keeps_at_once_on_two_workers_make_one_data_set(tmp_path, ann, monkeypatch):
    other = Browser(create_app(config(tmp_path)))
    other.client.set_cookie("mortality-explorer", ann.client.get_cookie("mortality-explorer").value)
    ann.drop(TABLE)
    for tab in (ann, other):
        tab.do("read")
    # The first goes on only when the second is reading too, or is waiting for the lock.
    arrived, read, age = threading.Semaphore(0), controller._read_files, lock.seconds_from_now
    both = threading.Event()

    def reading(*given):
        if arrived.acquire(blocking=False):
            both.set()
        arrived.release()
        assert both.wait(30)
        return read(*given)

    monkeypatch.setattr(controller, "_read_files", reading)
    monkeypatch.setattr(lock, "seconds_from_now", lambda moment: both.set() or age(moment))
    with ThreadPoolExecutor() as pool:
        said = [*pool.map(lambda tab: tab.do("keep"), (ann, other))]
    assert len([*tmp_path.glob("store/data-sets/*/*")]) == 1
    assert sorted("no longer waiting" in each for each in said) == [False, True]


@pytest.mark.parametrize("seconds", [-3600, 3600])
def test_a_lock_left_by_a_dead_process_is_taken_but_not_a_live_one(tmp_path, monkeypatch, seconds):
    (path := tmp_path / "a.lock").touch()
    os.utime(path, (time.time() + seconds,) * 2)
    with lock.locked(path):
        monkeypatch.setattr(lock, "MAX_WAIT_SECONDS", 0.05)
        with pytest.raises(mc.DataError, match="under way"), lock.locked(path):
            pass
    assert not path.exists()
