"""Links to data that are deleted, private or unreadable."""

import json
from urllib.parse import urlencode

import pytest
from plotly.io.json import to_json_plotly

import mortality_core as mc
from mortality_ui.execution.context import request_context
from mortality_ui.exports.snapshot import take_snapshot
from mortality_ui.view.layout import opened_page
from mortality_ui.view.links import parse_link
from mortality_ui.view.unavailable import keys_to_drop
from tests.viewing import PAGES, Tab, resolved_link

ID = "0123456789ab"
GONE = {
    f"/surface?population=own-{ID}&years=2010-2015": "no longer shared",
    f"/surface?layer=other_population&other_population=own-{ID}": "no longer shared",
    f"/bands?compare=populations&other_population=own-{ID}": "no longer shared",
    f"/small-population?reference.trend=blend&reference.members=GAPS,own-{ID}": "no longer shared",
    f"/valuation?step=risks&risk.epidemic_in=own-{ID}": "no longer shared",
    f"/windows?others=own-{ID}:male": "no longer shared",
    f"/portfolio?scheme.portfolio=lives-{ID}": "The portfolio",
    f"/portfolio?step=look&basis=table-{ID}": "The standard table",
    f"/valuation?basis.table=table-{ID}&basis.table_men=table-{ID}": "The standard table",
    f"/valuation?basis.improvements=scale-{ID}": "The improvement scale",
    f"/multi-state?mortality=table-{ID}": "The standard table",
    f"/multi-state?step=estimate&study.histories=histories-{ID}": "life histories",
    "/frailty?population=ATLANTIS": "no population “ATLANTIS”",
    "/?population=../../etc": "no population",
    "/forecast?population=BROKEN": "Deaths_1x1.txt has no table",
}


def layout_of(workspace, link):
    """As the JSON that the browser is sent."""
    page, values = parse_link(link, PAGES)
    with request_context(workspace):
        return to_json_plotly(opened_page(page, values, PAGES))


@pytest.mark.parametrize(("link", "words"), GONE.items())
def test_the_page_and_its_exports_give_the_reason_and_nothing_else(workspace, link, words):
    (message,) = resolved_link(workspace, link).notices
    assert words in message
    layout = layout_of(workspace, link)
    assert json.loads(layout)["props"]["children"][1]["props"]["className"] == "unavailable"
    assert to_json_plotly(message) in layout
    assert ID not in layout
    assert "data-panel" not in layout
    with (
        request_context(workspace) as context,
        pytest.raises((mc.SettingsError, mc.DataError)) as refusal,
    ):
        take_snapshot(context, PAGES, link)
    assert str(refusal.value) == message


@pytest.mark.parametrize("population", [f"own-{ID}", "BROKEN"])
def test_an_open_page_is_sent_no_figure_of_other_data(workspace, population):
    response = Tab(workspace, "/surface").ask({"population": population}).response
    assert response["isUnavailable"]
    assert {update["name"] for update in response["updates"]} <= {"job", "job-text", "job-progress"}


def test_data_that_the_view_does_not_use_leave_it_standing(workspace):
    settled = resolved_link(workspace, f"/valuation?amount=5&scheme.portfolio=lives-{ID}")
    assert (settled.unavailable, settled.settings.amount) == (None, 5)
    assert settled.notices == [
        "What was chosen as “Portfolio” is not available. This view does not use it."
    ]


def test_going_on_with_other_data_drops_only_what_a_link_spelled_out_for_the_old(workspace):
    given = {"scheme.portfolio": f"lives-{ID}", "scheme.law": "makeham", "step": "model"}
    trouble = resolved_link(workspace, f"/portfolio?{urlencode(given)}").unavailable
    assert keys_to_drop(trouble, given, is_link=True) == ["scheme.law", "scheme.portfolio"]
    assert keys_to_drop(trouble, given, is_link=False) == ["scheme.portfolio"]


def test_the_setting_to_mend_is_the_one_whose_data_failed(workspace):
    link = "/valuation?population=GAPS&risk.epidemic_in=BROKEN"
    assert resolved_link(workspace, link).unavailable.key == "risk.epidemic_in"
