"""Settings, the guards and sign-in, through the real routes."""

import logging
import mimetypes
import os
import re
import shutil
import time
from ipaddress import ip_network

import pytest

import mortality_core as mc
from mortality_ui import application
from mortality_ui.app.config import Config
from mortality_ui.app.environment import NAMES, PREFIX
from mortality_ui.application import create_app
from mortality_ui.library.store.secret import signing_secret
from mortality_ui.serving import sign_in
from mortality_ui.serving.guards import exposure_warning
from scripts.processes import ROOT
from tests.client import Browser
from tests.made_up import config
from tests.viewing import stop_sweepers

PASSWORD, PAGE = "correct horse battery", {"Accept": "text/html"}


@pytest.fixture
def app_with(tmp_path):
    yield lambda **more: create_app(config(tmp_path, **more))
    stop_sweepers()


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"PASWORD": "x"}, "use MORTALITY_EXPLORER_PASSWORD"),
        ({"PASSWORD": "hunter2"}, "12 characters or more"),
        ({"PASSWORD_FILE": "absent"}, "a text file"),
        ({"USER_HEADER": "X-User"}, "could be sent by anyone"),
        ({"PROXIES": "nginx"}, "addresses or networks"),
        ({"PREFIX": "tools"}, "a path such as"),
        ({"HOSTS": "https://a.example"}, "no port"),
        ({"REDIS_URL": "redis://:hunter2@here:port"}, "is not understood"),
        ({"JOB_QUEUE": "0"}, "from 2 to 500"),
        ({"CACHE_MB": "1e3"}, "a whole number"),
        ({"DATA": "absent"}, "does not exist"),
    ],
)
def test_a_bad_variable_stops_the_start_with_its_cure(monkeypatch, given, words):
    for name, value in given.items():
        monkeypatch.setenv(PREFIX + name, value)
    with pytest.raises(mc.SettingsError, match=words) as refusal:
        Config.from_environment()
    assert "hunter2" not in str(refusal.value)


def test_the_manual_has_every_variable():
    manual = (ROOT / "docs" / "deployment.md").read_text(encoding="utf-8")
    assert [name for name in NAMES if f"`{name}`" not in manual] == []


def test_only_known_names_and_plain_addresses_are_answered(app_with):
    client = app_with(hosts=("tools.example",)).server.test_client()
    hosts = [
        "localhost:1",
        "127.0.0.1",
        "[::1]:8050",
        "Tools.Example",
        "other.example",
        "localhost.other.example",
    ]
    found = [client.get("/data", headers={"Host": host}).status_code for host in hosts]
    assert found == [200, 200, 200, 200, 400, 400]


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Sec-Fetch-Site": "same-site", "Origin": "http://localhost"}, 403),
        ({"Origin": "http://localhost:9"}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": "http://localhost"}, 200),
        ({"Sec-Fetch-Site": "same-origin"}, 200),
    ],
)
def test_a_post_from_another_site_is_refused(ann, headers, status):
    assert ann.client.put("/data/upload?name=a", data="a", headers=headers).status_code == status


def test_scripts_are_held_to_the_policy_and_no_variable_turns_a_debugger_on(app_with, monkeypatch):
    for name in ("FLASK_DEBUG", "DASH_DEBUG", "DASH_MCP_ENABLED"):
        monkeypatch.setenv(name, "true")
    app = app_with()
    policy = app.server.test_client().get("/").headers["Content-Security-Policy"]
    assert re.search(r"script-src 'self'( 'sha256-\S+')+;", policy)
    assert not app.server.debug
    assert "mcp" not in str(app.server.url_map)


def test_exposure_without_sign_in_is_warned_of(tmp_path):
    assert not exposure_warning("127.0.0.1", config(tmp_path))
    assert "no sign-in" in exposure_warning("0.0.0.0", config(tmp_path))
    assert "no sign-in" in exposure_warning("127.0.0.1", config(tmp_path, hosts=("a.example",)))
    assert not exposure_warning("0.0.0.0", config(tmp_path, password=PASSWORD))


@pytest.mark.parametrize("way", ["password", "proxy"])
def test_sign_in_guards_every_route_but_the_health_check(app_with, way):
    proxy = {"user_header": "X-User", "proxies": (ip_network("192.0.2.1"),)}
    app = app_with(**{"password": PASSWORD} if way == "password" else proxy)
    client, answered = app.server.test_client(), set()
    for rule in app.server.url_map.iter_rules():
        for method in rule.methods:
            path = re.sub("<.*?>", "x", rule.rule)
            if client.open(path, method=method, headers={"X-User": "ann"}).status_code not in (
                401,
                403,
            ):
                answered.add(path)
    assert answered == ({"/healthz", "/sign-in"} if way == "password" else {"/healthz"})


def test_the_password_leads_back_to_the_view_on_any_worker_until_it_changes(app_with):
    client = app_with(password=PASSWORD).server.test_client()
    form = client.get("/bands?age=70&sex=male", headers=PAGE).location
    assert client.post(form, data={"password": "wrong"}).status_code == 403
    assert client.post(form, data={"password": PASSWORD}).location == "/bands?age=70&sex=male"
    assert client.post("/sign-in?next=//a.example", data={"password": PASSWORD}).location == "/"
    cookie = client.get_cookie("mortality-explorer-sign-in")
    for password, status in ((PASSWORD, 200), (f"new {PASSWORD}", 401)):
        other = app_with(password=password).server.test_client()
        other.set_cookie(cookie.key, cookie.value)
        assert other.get("/_dash-layout").status_code == status
    client.post("/sign-out")
    assert client.get("/_dash-layout").status_code == 401


def signed_in(app):
    client = app.server.test_client()
    client.post(client.get("/data", headers=PAGE).location, data={"password": PASSWORD})
    return Browser(app, client)


@pytest.mark.parametrize("ending", ["expiry", "sign-out", "new password"])
def test_uploads_outlast_the_end_of_a_sign_in(app_with, monkeypatch, ending):
    ann, password = signed_in(app_with(password=PASSWORD)), PASSWORD
    id, now = ann.keep(), time.time
    monkeypatch.setattr(time, "time", lambda: now() + 11.9 * 3600)
    assert ann.sees(id)
    if ending == "expiry":
        monkeypatch.setattr(time, "time", lambda: now() + 12.1 * 3600)
    elif ending == "sign-out":
        ann.client.post("/sign-out")
    else:
        password = f"new {PASSWORD}"
        ann.client.application = app_with(password=password).server
    assert ann.client.get(f"/data/download/{id}").status_code == 401
    form = ann.client.get("/data", headers=PAGE, follow_redirects=True)
    assert "team’s password" in form.text
    ann.client.post(form.request.full_path, data={"password": password})
    assert ann.sees(id)


def test_signing_out_ends_that_sign_in_on_every_worker_and_no_other(app_with, tmp_path):
    here, there = app_with(password=PASSWORD), app_with(password=PASSWORD)
    ann, bob, copy = signed_in(here), signed_in(there), there.server.test_client()
    cookie = ann.client.get_cookie("mortality-explorer-sign-in")
    copy.set_cookie(cookie.key, cookie.value)
    assert copy.get("/_dash-layout").status_code == 200
    ann.client.post("/sign-in", data={"password": PASSWORD})
    ann.client.post("/sign-out")
    shutil.rmtree(tmp_path / "cache")
    assert [each.get("/_dash-layout").status_code for each in (copy, bob.client)] == [401, 200]


def test_scripts_and_styles_keep_their_types_whatever_the_system_says(app_with):
    for extension in (".js", ".css"):
        mimetypes.add_type("text/plain", extension)
    client = app_with().server.test_client()
    found = re.findall(r'"(/[^"]+\.(js|css))[?"]', client.get("/").text)
    assert {path.split("/")[1] for path, _ in found} == {"assets", "_dash-component-suites"}
    for path, kind in found:
        with client.head(path, follow_redirects=True) as answer:
            assert answer.mimetype == {"js": "text/javascript", "css": "text/css"}[kind]


@pytest.mark.parametrize(
    "address",
    [
        "/data/shared/own-1/SECRET",
        "/sign-in?next=%2Fdata%2Fshared%2Fown-1%2FSECRET",
        "/?token=SECRET",
    ],
)
def test_keys_are_hidden_when_a_web_server_logs_an_address(app, caplog, address):
    for server in (
        logging.getLogger("gunicorn.error"),
        logging.getLogger("waitress"),
        app.server.logger,
    ):
        server.error("Error handling request %s %s", "GET", address)
    assert caplog.text.count("[hidden]") == 3
    assert "SECRET" not in caplog.text


def test_guesses_are_limited_across_workers_whatever_address_they_claim(app_with, monkeypatch):
    clients = [app_with(password=PASSWORD).server.test_client() for _ in range(2)]

    def guess(number, password="wrong", address="192.0.2.7"):
        claimed, peer = {"X-Forwarded-For": f"192.0.2.{number}"}, {"REMOTE_ADDR": address}
        form = {"data": {"password": password}, "headers": claimed, "environ_base": peer}
        return clients[number % 2].post("/sign-in", **form).status_code

    assert [*map(guess, range(6)), guess(6, PASSWORD)] == [403] * 5 + [429] * 2
    assert guess(7, PASSWORD, "192.0.2.8") == 303
    monkeypatch.setattr(sign_in, "_WINDOW_SECONDS", 0)
    assert guess(8, PASSWORD) == 303


def test_a_proxys_user_owns_uploads_in_any_browser_and_nobody_else_does(app_with):
    app = app_with(user_header="X-User", proxies=(ip_network("127.0.0.1"),))

    def browser(user):
        client = app.server.test_client()
        client.environ_base["HTTP_X_USER"] = user
        return Browser(app, client)

    id, bob = browser("ann").keep(), browser("bob")
    bob.do("delete", id)
    assert (browser("ann").sees(id), bob.sees(id)) == (True, False)


def test_the_secret_is_made_once_kept_private_and_replaced_if_damaged(tmp_path):
    first = signing_secret(tmp_path / "a")
    assert signing_secret(tmp_path / "a") == first != signing_secret(tmp_path / "b")
    assert os.name == "nt" or (tmp_path / "a" / "secret").stat().st_mode & 0o077 == 0
    (tmp_path / "a" / "secret").write_bytes(b"")
    assert len(signing_secret(tmp_path / "a")) == 32


def test_the_log_has_timings_and_the_reference_that_the_user_sees_but_no_data(
    app_with, caplog, monkeypatch
):
    ann = Browser(app_with(log_level=logging.INFO))
    ann.client.get(ann.sharing_link(ann.keep()) + "?Atlantis")
    monkeypatch.setattr(application, "respond", lambda _, __, asked, ___: {}[asked.values["a"]])
    asked = {"page": "/surface", "owner": "o" * 16, "values": {"a": "Atlantis"}}
    shown = ann.callback("request", "response", asked, may_fail=True)["fault"]
    assert f"fault={re.search(r'reference (.{8})', shown)[1]} KeyError" in caplog.text
    assert re.search(r"POST /_dash-update-component page=/surface status=200 ms=\d+", caplog.text)
    assert "GET /data/shared/<id>/<key>" in caplog.text
    assert not re.search("Atlantis|own-|a.csv", caplog.text)
    broken = ann.client.post("/_dash-update-component", json={"output": "nothing"})
    assert "Traceback" not in broken.text
    assert "reference" in broken.text
