"""The app behind nginx, with the configuration that is shipped, under a prefix and a password."""

import socket

import pytest
from selenium.webdriver import Keys

from scripts.chromium import set_viewport, wait_until_idle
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
from tests.browser.conftest import User
from tests.client import TABLE

PASSWORD = "correct horse battery"
OUTSIDE = """return [...document.querySelectorAll('a[href]')]
    .filter(a => a.origin == location.origin && !a.pathname.startsWith('/mortality/')).map(a =>
    a.outerHTML)"""
SCRIPTS = """return Promise.all([...document.scripts].filter(s => s.src).map(s => fetch(s.src)))
    .then(all => all.map(r => [r.url, r.headers.get('cache-control'),
    r.headers.get('content-encoding')]))"""


def nginx(tmp_path, inner, outer):
    shipped = (
        (ROOT / "deploy" / "nginx.conf").read_text(encoding="utf-8").replace("8050", str(inner))
    )
    folders = "".join(
        f"{name}_temp_path {tmp_path};"
        for name in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    (file := tmp_path / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {tmp_path}/pid; events {{}}\n"
        f"http {{ access_log off; {folders} server {{ listen 127.0.0.1:{outer};\n{shipped} }} }}",
        encoding="utf-8",
    )
    return running([program("nginx"), "-e", "stderr", "-c", file], tmp_path / "log")


@pytest.fixture
def proxy(tmp_path):
    inner, outer = free_port(), free_port()
    own = settings(tmp_path, prefix="/mortality", password=PASSWORD, proxies="127.0.0.1")
    with (
        running(gunicorn(inner, workers=1), tmp_path / "log", own),
        nginx(tmp_path, inner, outer),
    ):
        until(lambda: status_of(outer, "/mortality/healthz") == 200)
        yield f"http://127.0.0.1:{outer}/mortality"


@pytest.mark.skipif(not program("nginx"), reason="Needs nginx")
def test_a_colleague_signs_in_and_works_under_the_prefix(dash_br, proxy, tmp_path):
    user = User(dash_br, proxy, tmp_path / "downloads")
    set_viewport(user.driver)
    user.driver.get(f"{proxy}/surface?sex=male")
    user.find("input[type=password]").send_keys(PASSWORD, Keys.ENTER)
    user.reads(".sentence", "Men’s")
    wait_until_idle(user.driver)
    assert user.driver.current_url.startswith(f"{proxy}/surface?")
    assert user.run(OUTSIDE) == []
    for url, caching, encoding in user.run(SCRIPTS):
        assert "max-age=31536000" in caching, url
        assert encoding or "camera.js" in url, url
    user.tool("Rates as q (CSV)")
    user.downloaded("*.csv")

    user.find("nav a[href*='/tour']").click()
    user.reads(".sentence", "Of 100 men")
    wait_until_idle(user.driver)
    user.keys(Keys.RIGHT)
    user.until(lambda: user.driver.current_url.startswith(f"{proxy}/tour/map?"))
    user.find("nav a[href*='/data']").click()
    user.find("#library h2")
    (file := tmp_path / "a.csv").write_text(TABLE, encoding="utf-8")
    user.upload(file)
    user.click("Keep")
    user.reads("main", "is kept")
    assert user.run(OUTSIDE) == []
    user.click("Look at Atlantis")
    user.reads(".source", "Atlantis")
    assert dash_br.get_logs() == []

    # Longer than gunicorn and nginx take by default.
    user.driver.get(f"{proxy}/multi-state?more={'x' * 12_000}")
    user.reads("#notices", "no setting “more”")
    user.tool("Sign out", "nav")
    user.until(lambda: user.driver.find_elements("name", "password"))
    user.open("/data", wait=False)
    user.find("input[type=password]").send_keys(PASSWORD, Keys.ENTER)
    user.reads("#library", "Atlantis")

    # The library's link leads through the sign-in, in a browser that has nothing.
    user.click("Library link")
    link = user.find(".sharing-link input").get_attribute("value")
    user.driver.delete_all_cookies()
    user.driver.get("about:blank")
    user.driver.get(link)
    user.find("input[type=password]").send_keys(PASSWORD, Keys.ENTER)
    user.reads("#outcome", "It holds Atlantis")
    assert user.driver.current_url == f"{proxy}/data"
    user.click("Use that library")
    user.reads("#library", "Atlantis")
    user.open("/data")
    user.reads("#library", "Atlantis")
    assert link.partition("=")[2] not in (tmp_path / "log").read_text(encoding="utf-8")


@pytest.mark.skipif(not program("nginx"), reason="Needs nginx")
def test_with_the_app_down_nginx_logs_why_but_no_key(tmp_path):
    outer = free_port()
    with socket.socket() as down:
        down.bind(("127.0.0.1", 0))
        with nginx(tmp_path, down.getsockname()[1], outer):
            until(lambda: status_of(outer, "/mortality/data/shared/own-1/SECRET") == 502)
            assert status_of(outer, "/mortality/sign-in?next=/data/shared/own-1/SECRET") == 502
            assert status_of(outer, "/mortality/healthz") == 502
    log = (tmp_path / "log").read_text(encoding="utf-8")
    assert "Connection refused" in log
    assert "SECRET" not in log
