"""Released commands, flags, routes and environment variables."""

import pandas as pd
import pytest
from typer.testing import CliRunner

import mortality_core as mc
from mortality_ui.cli import main
from scripts.release.digests import differences
from scripts.release.interfaces import flask_app, observe_commands, observe_routes
from scripts.release.record import read_record
from scripts.release.server import environment
from scripts.release.signatures import breaking_changes

COUNTS = "sex,year,age,deaths,exposure\n" + "".join(
    f"female,{year},{age},{age - 50},1000\n" for year in (2000, 2001) for age in range(60, 70)
)
NUMBERS = {
    "CACHE_MB": (128, 10**7),
    "STORE_MB": (1, 10**8),
    "JOB_WORKERS": (1, 64),
    "JOB_QUEUE": (2, 500),
    "JOB_SECONDS": (1, 86_400),
}
"""The least and the most that each variable may be."""


def client_with(folder, **variables):
    return flask_app(folder, **variables).test_client()


def status(client, path, **request):
    return client.get(path, buffered=True, **request).status_code


def test_every_released_command_takes_its_released_flags():
    found, recorded = observe_commands(), read_record("commands")
    assert recorded.keys() - found.keys() == set()
    for command, flags in recorded.items():
        assert list(breaking_changes(found[command], flags)) == [], command


def test_every_released_route_is_served(tmp_path):
    assert list(differences(observe_routes(tmp_path), read_record("routes"))) == []


def test_convert_and_run_give_back_the_counts_of_a_file(tmp_path):
    (tmp_path / "data").mkdir()
    file, out = tmp_path / "data" / "atlantis.csv", tmp_path / "deaths.csv"
    file.write_text(COUNTS, encoding="utf-8")
    runner = CliRunner(env=environment(tmp_path, DATA=str(file.parent)))
    lines = runner.invoke(main, ["convert", str(file), "--sex", "female"]).stdout.splitlines()
    assert lines[0] == "population,sex,year,age,deaths,exposure"
    assert [line.partition(",")[2] for line in lines] == COUNTS.splitlines()
    link = "http://localhost:8050/surface?v=1&population=data/atlantis"
    done = runner.invoke(main, ["run", link, "--out", str(out), "--table", "deaths"])
    assert done.exit_code == 0, done.stderr
    assert pd.read_csv(out)["2001"].tolist() == [*range(10, 20)]


@pytest.mark.parametrize("end", [0, 1])
def test_the_released_range_of_each_number_is_accepted(tmp_path, end):
    numbers = {name: str(limits[end]) for name, limits in NUMBERS.items()}
    assert status(client_with(tmp_path, LOG="warning", **numbers), "/healthz") == 200
    assert {each.name for each in tmp_path.iterdir()} == {"cache", "store"}


@pytest.mark.parametrize(
    "name",
    [*NUMBERS, "DATA", "REDIS_URL", "LOG", "PREFIX", "HOSTS", "PROXIES", "PASSWORD_FILE"],
)
def test_each_released_variable_is_read(tmp_path, name):
    with pytest.raises(mc.SettingsError, match=f"MORTALITY_EXPLORER_{name}") as refusal:
        client_with(tmp_path, **{name: "no such thing!"})
    assert "is no setting" not in str(refusal.value)


def test_the_variables_for_a_proxy_keep_their_meaning(tmp_path):
    client = client_with(
        tmp_path,
        PREFIX="/mortality",
        HOSTS="a.example.org,b.example.org",
        PROXIES="10.0.0.5,127.0.0.0/8",
        USER_HEADER="X-User",
    )
    path, ann = "/mortality/data/template.csv", {"X-User": "ann", "Host": "b.example.org"}
    assert status(client, path, headers=ann) == 200
    assert status(client, path) == 403
    assert status(client, path, headers=ann | {"Host": "c.example.org"}) >= 400
    assert status(client, "/data/template.csv", headers=ann) == 404


@pytest.mark.parametrize("name", ["PASSWORD", "PASSWORD_FILE"])
def test_the_variables_for_a_password_keep_their_meaning(tmp_path, name):
    password, file = "a made-up password", tmp_path / "password"
    file.write_text(f"{password}\n", encoding="utf-8")
    client = client_with(tmp_path, **{name: password if name == "PASSWORD" else str(file)})
    assert status(client, "/data/template.csv") == 401
    client.post("/sign-in", data={"password": password})
    assert status(client, "/data/template.csv") == 200
