import json
from urllib.parse import urlencode

import numpy as np
import pytest

import mortality_core as mc
from mortality_core.multistate.sample import TRUTH
from pages.multi_state import cells
from pages.multi_state.templates import TEMPLATES
from tests.viewing import Tab, assert_sound

PATH = "/multi-state"
STAYS = (
    "id,sex,from_state,to_state,entry_age,exit_age\n"
    "Ann Secret,F,<b>well</b>,=ill,60,62\nAnn Secret,F,=ill,dead,62.5,64\n"
    "Bo Secret,M,<b>well</b>,,60,65\nBo Secret,M,<b>well</b>,dead,64,66\n"
)


def link(*rows, **more):
    return f"{PATH}?{urlencode({'transitions': chr(10).join(map(chr(9).join, rows)), **more})}"


@pytest.mark.parametrize("template", TEMPLATES)
def test_every_template_is_solved_priced_and_simulated(workspace, template):
    tab = Tab(workspace, f"{PATH}?template={template}&lives=1000")
    for step in ("model", "price", "simulate"):
        assert_sound(tab.settle({"step": step}))
        assert (tab.problems, tab.response["notices"]) == ({}, [])


def test_typed_constants_give_the_closed_form_premium(workspace):
    """With a constant hazard, the premium is that hazard times the sum."""
    tab = Tab(workspace, link(("In", "Out", "Constant", "0,02", ""), step="price")).settle()
    assert "a premium of 2,000 a year." in tab.sentence


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (("A", "B", "Constant", "-0.1", ""), "A → B has a negative intensity"),
        (("A", "B", "Constant", "2**3", ""), "Write a number"),
        (("A", "B", "Gompertz", "-7", ""), "needs 2 numbers"),
        (("A", "B", "Table by age", "0.1 0.2 0.3", ""), "needs ages and intensities"),
        (("A", "B", "Table by age", "40: 0.01; 50 0.02", ""), "needs ages and intensities"),
        (("A", "B", "Constant", "1", "soon"), "Write each time in the state"),
        (("A", "B", "", "", ""), "needs a kind of intensity"),
    ],
)
def test_a_bad_cell_is_explained_and_the_diagram_stays(workspace, row, words):
    tab = Tab(workspace, link(row)).settle()
    assert words in tab.problems["occupancy"]
    assert "diagram" not in tab.problems


def test_cells_are_read_in_each_spelling_and_written_back():
    texts = ["40: 0.1 0.2; 50: 0.3", "40 0.1 41 0.2 50 0.3", "40:0,1; 41:0,2; 50:0,3"]
    rows = [("A", "B", "Table by age", text, "4w: 0.5; 6M: 0.2, 2: 0.1") for text in texts]
    wanted = [(40, 0.1), (41, 0.2), (50, 0.3)], [(4 / 52, 0.5), (0.5, 0.2), (2, 0.1)]
    assert [row[3:] for row in cells.transitions_in(rows)] == [wanted] * 3
    again = cells.rows_of(cells.transitions_in(rows))[0]
    assert again[3:] == (texts[0], "4w: 0.5; 6m: 0.2; 2y: 0.1")


@pytest.mark.parametrize("method", ["gompertz", "kernel", "occurrence_exposure"])
def test_one_click_turns_estimates_into_a_model_near_the_truth(workspace, method):
    tab = Tab(workspace, f"{PATH}?step=estimate&study.method={method}&study.age=50").settle()
    tab.settle(action="as-model")
    truth = mc.state_model(TRUTH).occupancy(state="Healthy", age=50, to_age=80).table
    assert tab.trace("occupancy", "Dead")[80] / 100 == pytest.approx(
        truth.loc[80, "Dead"], abs=0.02
    )
    assert "made up" not in str(tab.notes("occupancy"))
    assert tab.settle({"step": "price"}).problems == {}


def test_a_saved_model_reopens_with_its_policy(ann, workspace, tmp_path):
    first = Tab(workspace, f"{PATH}?template=income&interest=0.04&step=price").settle()
    file = ann.export("file", first.response["link"]).data
    opened = ann.client.post(f"/_open?page={PATH}", data=file).text
    assert Tab(workspace, opened).settle({"step": "price"}).sentence == first.sentence
    (tmp_path / "model.json").write_bytes(file)
    model = mc.read_state_model(tmp_path / "model.json", mortality=mc.sample("denmark", sex="male"))
    assert model.states == ["Working", "Sick", "Dead"]
    refused = ann.client.post(f"/_open?page={PATH}", data=json.dumps({"kind": "other"}))
    assert (refused.status_code, refused.text[:29]) == (400, "That is not a model of states")


def test_uploaded_histories_are_checked_kept_private_and_downloaded(app, ann, bob, tmp_path):
    ann.drop(STAYS)
    preview = ann.do("read")
    assert "Overlaps an earlier stay of the same life. Left out: row 5." in preview
    ann.do("keep")
    workspace = app.server.extensions["workspace"]
    ((id, item),) = workspace.store.visible_to("everyone").items()
    assert b"Secret" not in item.path.read_bytes()
    assert bob.client.get(f"/data/download/{id}").status_code == 404
    with ann.client.get(f"/data/download/{id}") as download:
        (tmp_path / "back.csv").write_bytes(download.data)
    assert b",=ill" not in (tmp_path / "back.csv").read_bytes()
    assert mc.read_histories(tmp_path / "back.csv").stays.equals(item.load().stays)

    tab = Tab(workspace, f"{PATH}?step=estimate&study.histories={id}", visitor="everyone").settle()
    assert (tab.problems, [row["row"] for row in tab.rows("problems")]) == ({}, [3, 5])
    assert "<b>" not in json.dumps([t["name"] for t in tab.figure("aalen_johansen")["data"]])
    assert np.isclose(tab.rows("rates")[0]["estimate"], 1 / 7)
    assert tab.settle({"step": "competing"}).problems == {}


@pytest.mark.parametrize(
    ("query", "words"),
    [
        # A kernel of bandwidth 3 has weight up to two years away, and the bar ends in 2000.
        ("smoothing.year_bandwidth=3", "Mortality of 2000, smoothed over 1998–2000."),
        ("smoothing.neighbours=true", "Mortality of 2000, smoothed over 1998–2002."),
        ("smoothing.year_bandwidth=1", "Mortality of 2000, smoothed over ages."),
        ("mortality=raw", "Mortality of 2000."),
    ],
)
def test_the_source_names_the_years_that_the_mortality_blends(workspace, query, words):
    tab = Tab(workspace, f"{PATH}?years=1980-2000&{query}").settle()
    assert tab.text("source:occupancy").endswith(words)


@pytest.mark.parametrize(
    "query",
    [
        "state={}",
        "scaled=Healthy → {}&multiple=2",
        "step=price&payments=Benefit a year%09{}%09%09500",
        "step=estimate&study.transition={} → Dead",
        "step=competing&study.state={}",
    ],
)
def test_a_short_link_that_says_ill_has_the_numbers_of_one_that_says_sick(workspace, query):
    ill, sick = (
        Tab(workspace, f"{PATH}?{query.format(name)}").settle() for name in ("Ill", "Sick")
    )
    assert (ill.link_notices, sick.link_notices, ill.problems) == ([], [], {})
    assert "Ill" in ill.response["link"]
    assert "Ill" not in sick.response["link"]
    assert ill.sentence.replace("Ill", "Sick") == sick.sentence


def test_the_template_with_ill_is_in_the_menu_only_while_it_is_chosen(workspace):
    def menu(query):
        shown = Tab(workspace, f"{PATH}?{query}").settle().shown
        (props,) = (p for name, p in shown.items() if name.endswith(":template") and "data" in p)
        return {option["value"] for option in props["data"]}

    assert menu("template=illness") - menu("template=care") == {"illness"}


def test_an_edit_shows_on_the_tab_that_holds_the_table(workspace):
    tab = Tab(workspace, PATH).settle(panel="")
    tab.settle({"transitions": "Active\tLapsed\tConstant\t0.1\t"}, panel="")
    assert "ready" in tab.shown["panel:intensities"]["className"]
    assert "Lapsed" in str(tab.figure("diagram")["layout"]["annotations"])
    assert tab.trace("occupancy", "Active")[50] == pytest.approx(100 * np.exp(-0.1 * (50 - 40)))
