"""The Small population page: its pool, and the warning beside its sentence."""

from tests.viewing import Tab

PAGE = "/small-population?paths=200"


def test_a_cleared_pool_says_how_to_fill_it_and_one_button_fills_it(workspace):
    tab = Tab(workspace, f"{PAGE}&reference.trend=lee_carter")
    everyone = tab.value("reference.members")
    tab.ask({"reference.members": []}, panel="")
    assert tab.value("reference.members") == []
    assert "“Pool”" in tab.problems["fan"]
    tab.ask({"reference.members": ["simulated"]}, action="whole_pool", panel="", paused=True)
    assert tab.value("reference.members") == ["simulated", *everyone]


def test_the_warning_is_there_only_when_the_fan_omits_the_trends_risk(workspace):
    def sentence(query):
        return Tab(workspace, f"{PAGE}&{query}").settle(panel="").sentence

    assert "Warning: The trend rests on data up to 2004, and the fan omits" in sentence("")
    assert "The fan omits the risk" in sentence("reference.trend=frailty&reference.members=denmark")
    assert "omits" not in sentence("reference.trend=lee_carter&reference.members=simulated")
