import pytest

from mortality_ui.view.tabs import Tabs
from tests.viewing import PAGES, Tab, resolved_link

PATH = "/portfolio"
MEMBERS = "id,entry_age,exit_age,died\n" + "".join(
    f"{n},{60 + n % 9},{71 + n % 7},{int(n == 3)}\n" for n in range(40)
)


def kept(ann, text, name, **options):
    """The id of what a file becomes, and a function that opens a link as its owner."""
    workspace = ann.client.application.extensions["workspace"]
    ann.drop(text, name)
    ann.do("read")
    for option in options.items():
        ann.do("option", *option)
    ann.do("keep")
    (item,) = workspace.store.visible_to("everyone").values()
    return item.id, lambda link: Tab(workspace, link, visitor=item.path.parent.name).settle()


def test_the_page_opens_on_actual_against_expected(workspace):
    resolved = resolved_link(workspace, PATH)
    assert Tabs.of(PAGES[PATH], resolved.settings, "").open_ids == ["ratios", "ratios_by_level"]
    in_bar = {key for key, e in resolved.entries.items() if e.place == "bar" and e.shown}
    assert in_bar == {"scheme.portfolio", "step"}


@pytest.mark.parametrize("step", ["prepare", "look", "model", "check"])
def test_a_step_shows_only_what_it_uses(workspace, step):
    shown = Tab(workspace, f"{PATH}?step={step}").ask(panels=[]).shown
    assert shown["control:population"]["hidden"] == (step != "look")
    assert (shown["button:keep"]["display"] == "none") == (step != "prepare")


def test_a_table_takes_the_place_of_the_population_and_a_long_name_stays_out_of_the_sentence(ann):
    rates = "age,q\n" + "".join(f"{age},0.05\n" for age in range(50, 121))
    name = "Pensioners of the heavy manual industries, by lives, graduated"
    id, view = kept(ann, rates, f"{name}.csv", holds="tables")
    tab = view(f"{PATH}?basis={id}")
    assert tab.shown["control:population"]["hidden"]
    assert "expected on the chosen basis" in tab.sentence
    assert name[:30] in tab.text("caption:ratios")
    assert not view(f"{PATH}?basis={id}&basis_men=population").shown["control:population"]["hidden"]


def test_own_members_open_at_the_first_step_with_no_offer_to_load_them(ann):
    id, view = kept(ann, MEMBERS, "members.csv")
    assert view(PATH).shown["link:/data"]["className"] != "absent"
    tab = view(f"{PATH}?scheme.portfolio={id}")
    assert tab.shown["link:/data"]["className"] == "absent"
    assert tab.sentence.startswith("40 rows give 40 lives, with 1 death in")
    assert tab.settle({"step": "look"}).sentence.startswith("There was 1 death, ")
