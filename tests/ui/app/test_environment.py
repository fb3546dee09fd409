import logging
import os
import traceback
from ipaddress import ip_network

import pytest

import mortality_core as mc
from mortality_ui.app.config import Config
from mortality_ui.app.environment import NAMES, PREFIX, GunicornEnvironment

SECRET = "hunter2-and-more"


@pytest.fixture
def configured(monkeypatch):
    def configured(**variables):
        for name in NAMES:
            monkeypatch.delenv(PREFIX + name, raising=False)
        for name, value in variables.items():
            monkeypatch.setenv(PREFIX + name, str(value))
        return Config.from_environment()

    return configured


def test_every_variable_is_read(configured, tmp_path):
    (tmp_path / "password").write_text(f" {SECRET}\r\n", encoding="utf-8", newline="")
    config = configured(
        DATA=os.pathsep.join([str(tmp_path), "", str(tmp_path.parent)]),
        CACHE=tmp_path / "c",
        CACHE_MB=128,
        STORE=tmp_path / "s",
        STORE_MB=3,
        REDIS_URL=f"rediss://:{SECRET}@queue:6380/1",
        LOG="info",
        PREFIX="/tools/mortality/",
        HOSTS="A.example, b.example",
        PROXIES="10.0.0.5 fd00::/8",
        PASSWORD_FILE=tmp_path / "password",
        JOB_WORKERS=4,
        JOB_QUEUE=5,
        JOB_SECONDS=6,
    )
    assert config == Config(
        (tmp_path, tmp_path.parent),
        tmp_path / "c",
        tmp_path / "s",
        cache_bytes=128 * 2**20,
        store_bytes=3 * 2**20,
        redis_url=f"rediss://:{SECRET}@queue:6380/1",
        log_level=logging.INFO,
        prefix="/tools/mortality",
        hosts=("a.example", "b.example"),
        proxies=(ip_network("10.0.0.5/32"), ip_network("fd00::/8")),
        password=f" {SECRET}",
        job_workers=4,
        job_queue=5,
        job_seconds=6,
    )
    assert SECRET not in repr(config)


def test_empty_variables_and_those_of_kubernetes_change_nothing(configured):
    unset = configured()
    assert configured(**dict.fromkeys(NAMES, ""), SERVICE_HOST="a", REDIS_PORT="b") == unset
    assert unset == Config((), unset.cache_folder, unset.store_folder)


@pytest.mark.parametrize(
    ("variables", "words"),
    [
        ({"PASSWORD": SECRET[:11]}, f"too short, in {PREFIX}PASSWORD."),
        ({"PASSWORD_FILE": os.devnull}, f"too short, in {PREFIX}PASSWORD_FILE."),
        ({"PASSWORD": SECRET, "PASSWORD_FILE": os.devnull}, "not both"),
        ({"PASSWORD": SECRET, "USER_HEADER": "X-User", "PROXIES": "::1"}, "not both"),
        ({"PASSWORD": SECRET, "JOB_WORKERS": "2.0"}, "JOB_WORKERS cannot be “2.0”. Give a whole"),
        ({"REDIS_URL": f"http://:{SECRET}@queue"}, "REDIS_URL is not understood"),
        ({"LOG": "debug"}, "LOG cannot be “debug”. Give info or warning."),
    ],
)
def test_a_refusal_names_the_variable_and_no_secret(configured, variables, words):
    with pytest.raises(mc.SettingsError, match=words) as refusal:
        configured(**variables)
    assert SECRET[:7] not in "".join(traceback.format_exception(refusal.value))


def test_gunicorn_has_two_workers_unless_it_is_told(monkeypatch):
    monkeypatch.delenv("WEB_CONCURRENCY", raising=False)
    assert GunicornEnvironment().workers == 2
    monkeypatch.setenv("WEB_CONCURRENCY", "5")
    assert GunicornEnvironment().workers == 5
