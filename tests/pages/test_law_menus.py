"""A law that is not ranked by default reaches the pages through the registry alone."""

import pytest

import mortality_core as mc
from tests.viewing import Tab

UNRANKED = [name for name, law in mc.LAWS.items() if not law.ranked_by_default]


@pytest.mark.parametrize("name", UNRANKED)
def test_it_joins_the_ranking_only_as_the_law_under_test(workspace, name):
    tab, label = Tab(workspace, "/frailty").settle(), mc.LAWS[name].build().label
    usual = {row["label"] for row in tab.rows("ranking")}
    tab.settle({"law": name})
    assert not tab.problems
    assert label in tab.sentence
    assert {row["label"] for row in tab.rows("ranking")} - usual == {label}
