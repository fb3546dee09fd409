"""The server's half of what a tab remembers. tests/browser/test_round_trips.py has the rest."""

import json

import pytest

from mortality_ui.execution.context import request_context
from mortality_ui.view.layout import opened_page
from tests.viewing import PAGES


def opened(workspace, path, remembered=None, changes=None, **query):
    arrival = json.dumps({"remembered": remembered, "changes": changes or {}})
    with request_context(workspace):
        return opened_page(PAGES[path], query | {"_tab": arrival}, PAGES).children[0].data


def chosen(page):
    return {key: each["value"] for key, each in page["controls"].items() if not each["isDefault"]}


def test_pages_share_only_the_settings_that_mean_the_same(workspace):
    scopes = {path: opened(workspace, path)["scopes"] for path in PAGES}
    valuation = scopes["/valuation"]
    assert valuation["years"] == scopes["/frailty"]["years"]
    assert valuation["smoothing.kernel"] == scopes["/surface"]["smoothing.kernel"]
    assert valuation["scheme.law"] == scopes["/portfolio"]["scheme.law"]
    assert valuation["forecast.model"] == scopes["/forecast"]["forecast.model"]
    assert valuation["forecast.model"] != scopes["/small-population"]["forecast.model"]
    assert valuation["age"] == valuation["basis.curve"] == "/valuation"


def test_a_remembered_value_moves_only_if_it_must_and_the_page_says_so(workspace):
    remembered = {"/surface": {"age": 80, "table_year": 1920, "withdrawn": 1}, "/bands": {"age": 5}}
    page = opened(workspace, "/surface", remembered)
    assert chosen(page) == {"age": 80, "table_year": 1974}
    assert page["notices"] == ["“Year” is now 1974, to fit the data and the other settings."]


def test_a_link_inside_the_app_changes_only_what_it_names(workspace):
    remembered = {"bar": {"years": [1980, 1990]}, "/surface": {"age": 80, "rates": "raw"}}
    page = opened(workspace, "/surface", remembered, {"age": "60"})
    assert chosen(page) == {"years": (1980, 1990), "age": 60, "rates": "raw"}
    page = opened(workspace, "/surface", remembered, {"population": "simulated"})
    assert chosen(page) == {"population": "simulated", "age": 80, "rates": "raw"}


@pytest.mark.parametrize("path", PAGES)
def test_every_pages_own_links_open_without_a_notice(workspace, path):
    for target, changes in opened(workspace, path)["linkChanges"].items():
        assert opened(workspace, target, {}, changes)["notices"] == []


@pytest.mark.parametrize("garbled", ["", "{", "[]", '{"remembered": 3}', ["a", "b"]])
def test_an_address_that_was_cut_short_is_read_as_a_link(workspace, garbled):
    with request_context(workspace):
        page = opened_page(PAGES["/surface"], {"age": "80", "_tab": garbled}, PAGES)
    assert chosen(page.children[0].data) == {"age": 80}
