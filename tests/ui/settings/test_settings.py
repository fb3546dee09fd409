import pytest
from pydantic import ValidationError

import mortality_core as mc
from mortality_ui.view.memory import scopes_of
from tests.viewing import PAGES, Tab, resolved_link


def test_settings_are_typed_nested_and_frozen(workspace):
    link = "/bands?years=1980-1990&four_ages=65,75&lifelong=false&smoothing.age_bandwidth=2.25"
    settings = resolved_link(workspace, link).settings
    assert (settings.years, settings.four_ages, settings.lifelong) == (
        (1980, 1990),
        (65, 75),
        False,
    )
    assert settings.smoothing.age_bandwidth == 2.25
    with pytest.raises(ValidationError):
        settings.age = 70


def test_a_bad_value_names_the_limits_and_spares_the_rest(workspace):
    settled = resolved_link(workspace, "/bands?sex=male&replicates=1000000000&age=200")
    assert (settled.settings.sex, settled.settings.replicates) == ("male", 1000)
    assert "age cannot be “200”: it must be a whole number from 0 to 98" in settled.notices[0]


@pytest.mark.parametrize(
    ("query", "notice"),
    [
        ("colour=red", "no setting “colour”"),
        ("v=2", "later version"),
        ("years=2000-1990", "years cannot be"),
    ],
)
def test_other_trouble_in_a_link_is_reported(workspace, query, notice):
    settled = resolved_link(workspace, f"/surface?{query}")
    assert settled.settings == resolved_link(workspace, "/surface").settings
    assert notice in settled.notices[0]


def test_defaults_follow_the_population_and_choices_move_only_if_they_must(workspace):
    tab = Tab(workspace, "/surface?population=simulated&age=80&table_year=1920")
    tab.ask({"population": "denmark"})
    assert [tab.value(key) for key in ("years", "age", "table_year")] == [(1974, 2012), 80, 1974]
    assert tab.response["notices"] == [
        "“Year” is now 1974, to fit the data and the other settings."
    ]
    assert tab.shown["setting:year"] == {"min": 1974, "max": 2012, "disabled": False}


def test_the_menu_carries_the_bar_and_the_smoother_where_there_is_one(workspace):
    tab = Tab(workspace, "/surface?sex=male&ages=50-90&age=55&smoothing.age_bandwidth=6").ask()
    wanted = "/frailty?v=1&population=denmark&sex=male&ages=50-90&years=1974-2012"
    assert tab.shown["menu:/frailty"]["href"] == wanted
    bands = resolved_link(workspace, tab.shown["menu:/bands"]["href"])
    assert (bands.settings.smoothing.age_bandwidth, bands.settings.age, bands.notices) == (
        6,
        60,
        [],
    )


def test_only_what_changed_is_sent_again(workspace):
    tab = Tab(workspace, "/surface").ask()
    sent = {update["name"] for update in tab.ask({"table_year": 1990}).response["updates"]}
    assert "table:life_table" in sent
    assert not any(name.startswith("graph") for name in sent)


MODEL_MENUS = {
    "/forecast": ["forecast.model", "rivals"],
    "/windows": ["model", "league_models"],
    "/valuation": ["forecast.model", "rivals", "risk.model"],
    "/multi-state": ["forecast.model"],
}
LAW_MENUS = {"/frailty": ["law"], "/portfolio": ["scheme.law"], "/valuation": ["scheme.law"]}


@pytest.mark.parametrize(("registry", "menus"), [(mc.MODELS, MODEL_MENUS), (mc.LAWS, LAW_MENUS)])
def test_menus_offer_all_of_a_registry(workspace, registry, menus):
    for path, keys in menus.items():
        entries = resolved_link(workspace, path).entries
        for key in keys:
            menu = entries[key].domain
            assert all(each.label in menu[name] for name, each in registry.items()), (path, key)


@pytest.mark.parametrize("model", mc.MODELS.values(), ids=mc.MODELS)
def test_a_model_is_offered_the_controls_that_it_declares(workspace, model):
    entries = resolved_link(workspace, f"/valuation?forecast.model={model.name}").entries
    assert entries["forecast.dynamics"].shown == model.has_indices
    assert entries["forecast.long_run"].shown == ("long_run" in model.options)
    assert entries["reference.trend"].shown == model.needs_reference


def test_the_groups_that_tabs_remember_keep_their_scopes():
    every = [page.settings for page in PAGES.values()]
    scopes = set(scopes_of("/valuation", PAGES["/valuation"].settings, every).values())
    stored = {"forecast:Forecasting", "reference:Reference", "scheme:Scheme", "smoothing:Smoothing"}
    assert scopes == {"bar", "/valuation", *stored}
