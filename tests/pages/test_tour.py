"""The story stays true, and stays in everyday words."""

import math
import re

import pytest

from mortality_ui.text.glossary import TERMS, terms_in
from tests.made_up import gompertz
from tests.viewing import PAGES, Tab, resolved_link

SCENES = [path for path, page in PAGES.items() if page.kind == "scene"]
EVERYDAY = re.compile(r"life expectancy|smooth\w*", re.I)


def said(workspace, link):
    return Tab(workspace, link).settle().sentence


def test_the_crowd_follows_the_closed_form(workspace):
    chances = (math.exp(-sum(gompertz(x, 2000) for x in range(70, end))) for end in (80, 90))
    to_80, to_90 = (round(100 * chance) for chance in chances)
    sentence = said(workspace, "/tour/lifespan?population=STILL&age=70")
    assert f"{to_80} would reach 80, {to_90} reach 90" in sentence


@pytest.mark.parametrize(
    ("population", "rate", "expectancy", "start"),
    [
        ("GAPS", "The fall is too large", "The rise since", "rose by"),
        ("WORSE", "The rise is too large", "The fall since", "fell by"),
        ("STILL", "small enough to be luck", "small enough to be luck", "stayed at"),
    ],
)
def test_sentences_follow_the_direction_of_change(workspace, population, rate, expectancy, start):
    assert rate in said(workspace, f"/tour/map?population={population}")
    assert expectancy in said(workspace, f"/tour/chance?population={population}")
    assert start in said(workspace, f"/?population={population}")


def test_a_real_change_is_lost_in_a_smaller_population_whose_band_widens_as_the_root(workspace):
    def width(sentence):
        lower, upper = re.search(r"other luck ([\d.]+) to ([\d.]+\d)", sentence).groups()
        return float(upper) - float(lower)

    quarter, tiny = (said(workspace, f"/tour/chance?years=2009-2012&halvings={n}") for n in (2, 7))
    assert "too large to be luck" in quarter
    assert "simulated 1 in 128" in tiny
    assert "small enough to be luck" in tiny
    assert width(tiny) / width(quarter) == pytest.approx(math.sqrt(32), rel=0.35)


def test_no_bend_is_claimed_where_there_is_none(workspace):
    assert "no clear bend" in said(workspace, "/tour/frailty?population=STILL&variance=0.3")
    assert "do bend" in said(workspace, "/tour/frailty?population=simulated")


def test_without_improvement_history_leaves_the_price_at_the_closed_form(workspace):
    alive, price = 1, 0
    for age in range(65, 100):
        decay = gompertz(age, 2000) + math.log(1.02)
        price, alive = price + alive * (1 - math.exp(-decay)) / decay, alive * math.exp(-decay)
    sentence = said(workspace, "/tour/history?population=STILL")
    quoted = re.search(r"costs ([\d,]+)", sentence)[1].replace(",", "")
    assert int(quoted) == pytest.approx(1000 * price, rel=1e-3)
    assert sentence.endswith("the same price.")


@pytest.mark.parametrize("path", SCENES)
def test_a_scene_is_plain_and_leads_on_to_links_that_open(workspace, path):
    page, tab = PAGES[path], Tab(workspace, f"{path}?sex=male").settle()
    (panel,) = page.panels
    layout = tab.figure(panel.id)["layout"]
    texts = [page.question, page.intro, tab.sentence]
    texts += [tab.text(f"{part}:{panel.id}") for part in ("title", "caption")]
    texts += [label["text"] for label in layout.get("annotations", ())]
    texts += [str(part.get("title", "")) for name, part in layout.items() if "axis" in name]
    for text in texts:
        assert not re.search("[\u0370-\u03ff]", text)
        terms = [text[start:end] for start, end, _ in terms_in(text)]
        assert [term for term in terms if not EVERYDAY.fullmatch(term)] == []
    links = [props["href"] for name, props in tab.shown.items() if name.startswith("link:")]
    assert links
    for link in links:
        settled = resolved_link(workspace, link)
        assert (settled.notices, settled.settings.sex) == ([], "male")


def test_each_explanation_is_one_line_and_the_longest_term_wins():
    assert all(len(text) <= 90 and text.endswith(".") for text in TERMS.values())
    text = "The likelihood ratio of a bias-corrected fit, with no lawyer and no size bands"
    assert [text[a:b] for a, b, _ in terms_in(text)] == ["likelihood ratio", "bias-corrected"]


def test_a_smaller_group_jumps_more_on_its_own(workspace):
    def weeks(halvings):
        sentence = said(workspace, f"/tour/leaning?population=GAPS&halvings={halvings}")
        return int(re.search(r"own forecast by about (\d+) weeks", sentence)[1])

    assert "own forecast by under a week" in said(workspace, "/tour/leaning?population=STILL")
    assert weeks(8) > 2 * weeks(3)


@pytest.mark.parametrize(("population", "doubted"), [("STILL", True), ("denmark", False)])
def test_leaning_on_a_falling_trend_is_doubted_where_rates_stand_still(
    workspace, population, doubted
):
    tab = Tab(workspace, f"/tour/leaning?population={population}").settle()
    alone, leaning = (line["name"] for line in tab.figure("forecasts")["data"])
    assert ("not credible" in alone, "not credible" in leaning) == (False, doubted)


def test_a_schemes_margin_falls_as_the_root_of_its_size(workspace):
    small, large = re.findall(r"needs (?:only )?([\d.]+)%", said(workspace, "/tour/scheme?size=4"))
    assert float(small) / float(large) == pytest.approx(math.sqrt(10), rel=0.1)
