"""A refusal ends in the controls that would cure it."""

import ast
import pickle
from pathlib import Path

import pytest

import mortality_core as mc
from mortality_core.wording import Refusal, refusal_of
from mortality_ui.execution import context
from mortality_ui.settings.model import keys_of
from mortality_ui.view.cures import KEYS_BY_CURE, CuringControls
from tests.viewing import PAGES, Tab, resolved_link

ROOT = Path(mc.__file__).parents[1]
KEYS = {key for page in PAGES.values() for key in keys_of(page.settings)}


def ending(workspace, link, *cures, part="sentence"):
    page, entries = PAGES[link.partition("?")[0]], resolved_link(workspace, link).entries
    return CuringControls(page, entries).added_to(Refusal("No.", *cures), part)


@pytest.mark.parametrize(
    ("link", "cures", "expected"),
    [
        ("/tour/map?years=2000-2001", ["more years"], "No (change “Years”)."),
        ("/tour/map", ["more years"], "No (change “Population”)."),
        ("/tour/map", ["year", "ages", "years"], "No (change “Year”, “Ages” or “Years”)."),
        ("/tour/map?years=2000-2000", ["year"], "No."),
        ("/tour/map", ["model"], "No."),
        ("/bands", ["seed"], "No (change “Seed” under “More settings”)."),
        ("/bands", ["seed", "ages"], "No (change “Ages”, or “Seed” under “More settings”)."),
        ("/bands?quantity=hazard", ["interest"], "No."),
    ],
)
def test_only_controls_that_are_on_the_page_and_can_move_are_named(
    workspace, link, cures, expected
):
    assert ending(workspace, link, *cures) == expected


def test_a_panels_own_control_is_named_before_the_pages(workspace):
    label = resolved_link(workspace, "/surface").entries["table_year"].control.label
    assert ending(workspace, "/surface", "year", part="life_table") == f"No (change “{label}”)."


def test_controls_with_one_label_are_told_apart_by_their_headings(workspace):
    said = ending(workspace, "/valuation?step=compare", "basis.interest", "other.interest")
    assert said == "No (change “Interest” under “Other basis”, or “Interest” under “This basis”)."


def test_the_cures_of_a_job_reach_the_page(workspace, monkeypatch):
    monkeypatch.setattr(context, "MAX_REQUEST_SECONDS", -1)
    tab = Tab(workspace, "/tour/leaning?population=DEATHLESS").ask()
    assert tab.jobs
    assert tab.settle().sentence.endswith("(change “Years”, “Ages” or “Population”).")


def test_cures_pass_between_processes_and_leave_the_message_as_it_was():
    error = pickle.loads(pickle.dumps(mc.DataError(Refusal("No.", "ages"))))
    assert (str(error), refusal_of(error).cures) == ("No.", ("ages",))


def test_every_cure_stands_for_settings_that_exist():
    assert {key for keys in KEYS_BY_CURE.values() for key in keys.split()} <= KEYS
    for folder in ("mortality_core", "mortality_ui", "pages"):
        for path in (ROOT / folder).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.Call) and ast.unparse(node.func).endswith("Refusal"):
                    cures = {a.value for a in node.args[1:] if isinstance(a, ast.Constant)}
                    assert cures <= KEYS | KEYS_BY_CURE.keys(), path


@pytest.mark.parametrize("path", ["/", "/tour/lifespan", "/tour/map"])
def test_missing_years_have_one_wording_and_one_note(workspace, path):
    tab = Tab(workspace, f"{path}?population=GAPS&years=1970-1990").settle()
    notes = [note for note in tab.notes(tab.panels[0].id) if "1980" in note]
    assert notes == ["There are no data for 1980–1981."]
    within = Tab(workspace, f"{path}?population=GAPS&years=1980-1981").settle()
    assert "no data for 1980–1981" in within.sentence
