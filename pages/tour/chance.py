"""The scene in which bootstrap replicates form a band, as the population is thinned."""

from typing import Any, ClassVar

import mortality_core as mc
from mortality_ui.execution.calls import Call, call
from mortality_ui.execution.context import result, run
from mortality_ui.figures.charts import figure
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.template import ORANGE
from mortality_ui.figures.units import YEAR, YEARS_OF_LIFE
from mortality_ui.page import Changes, Chart, Link, Page, Panel
from mortality_ui.settings.model import SettingOf
from mortality_ui.shared.panels import findings
from mortality_ui.shared.settings.guided import GuidedSettings
from mortality_ui.shared.settings.smoothing import UNSMOOTHED
from mortality_ui.shared.settings.thinning import (
    max_halvings,
    share_in_words,
    thinned,
    thinning_slider,
)
from mortality_ui.text import words

REPLICATES, DRAWN, MAX_YEARS = 500, 30, 10
HALVINGS_IN_VIEW = 4
"""The axis stays still for this many halvings. Room for all would squash the first band flat."""


setting = SettingOf["ChanceSettings"]()


class ChanceSettings(GuidedSettings):
    """The bar, and how far the population is thinned."""

    smoothing_options: ClassVar[dict[str, Any]] = UNSMOOTHED
    halvings: int = setting(thinning_slider(lambda s: s.age, motion="replay"))

    @property
    def age(self) -> int:
        return self.nearest_age(self.default_age)

    def bands(self, halvings: int) -> Call[mc.Bands]:
        return call(
            mc.bands,
            thinned(self.chosen_years, halvings),
            quantity="life_expectancy",
            age=self.age,
            to_age=self.last_birthday(),
            years=self.last_years(MAX_YEARS),
            simulations=REPLICATES,
            seed=0,
            **self.smoothing_options,
        )

    def name(self) -> str:
        to_age = self.last_birthday()
        return f"life expectancy at {self.age}" + (f" up to {to_age}" if to_age else "")


def band(s: ChanceSettings) -> Chart:
    found, in_view = result(s.bands(s.halvings)), (0, min(HALVINGS_IN_VIEW, max_halvings(s, s.age)))
    if found.table["lower"].isna().all():
        raise mc.DataError(
            words.Refusal(
                "Too few people died to rerun these years. Choose a larger population.",
                "halvings",
                "population",
            )
        )
    plot = Plot(YEAR, YEARS_OF_LIFE).fix_range(
        found.table, *(result(s.bands(n)).table for n in in_view)
    )
    plot.sample_paths(run(mc.Bands.replicates, s.bands(s.halvings), DRAWN), "Reruns")
    plot.band(found.table, "Where 19 reruns in 20 fall").line(
        found.table["estimate"], "Best estimate", ORANGE, width=1.6
    )
    fewer = f", simulated for {share_in_words(s.halvings)} of them" if s.halvings else ""
    return Chart(
        words.whose(s.sex, s.name()) + fewer,
        "Each thin line reruns these years with the same risks and different luck.",
        figure(plot),
        found.notes,
    )


def sentence(s: ChanceSettings) -> str:
    table = result(s.bands(s.halvings)).table.dropna()
    thin = findings.why_too_thin(s.chosen_years, s.age, s.last_birthday())
    table = table.drop(list(thin), errors="ignore")
    if table.empty and thin:
        return f"{findings.too_thin(s.name(), thin[max(thin)])}."
    if table.empty:
        return "Too few people died in these years to say how sure we are."
    first, last = int(table.index[0]), int(table.index[-1])
    estimate, lower, upper = (f"{value:.1f}" for value in table.iloc[-1])
    if estimate in (lower, upper):
        estimate, lower, upper = (f"{value:.2f}" for value in table.iloc[-1])
    who = words.people(s.sex)
    among = (
        f"In a simulated {share_in_words(s.halvings)} of the {who}"
        if s.halvings
        else f"For all {who}"
    )
    now = (
        f"{among}, {s.name()} in {last} is {estimate} years, or with other luck {lower} to {upper}."
    )
    if first == last:
        return now
    change = run(mc.Bands.change, s.bands(s.halvings), first, last)
    return f"{now} {words.luck_or_not(change.estimate, change.significant, f' since {first}')}"


def in_full(s: ChanceSettings) -> Changes:
    """The settings with which the full page shows the same numbers."""
    unsmoothed = {f"smoothing.{name}": value for name, value in UNSMOOTHED.items()}
    return {"age": s.age, "first_year": s.last_years(MAX_YEARS)[0], **unsmoothed}


PAGE = Page(
    path="/tour/chance",
    group="",
    name="How sure?",
    order=4,
    kind="scene",
    question="How sure are we?",
    intro="History happened once, but a computer can rerun it. The more the reruns disagree, the "
    "less sure we are. Shrink the population towards the size of a pension fund, and watch.",
    settings=ChanceSettings,
    sentence=sentence,
    panels=[Panel("band", band, height=400, sixths=6)],
    links=[Link("The full page", "/bands", "The same test for any figure.", in_full)],
    method=f"""
Deaths are redrawn {REPLICATES} times from each year's own rates, and the first {DRAWN}
replicates are drawn. The band holds 95% of them in each year. A smaller population keeps each
death with the same chance, and that share of the exposure.
""",
)
