"""Replicates that form a band, in a population that can be shrunk."""

from typing import Annotated, Any, ClassVar

import mortality_core as mc
from mortality_core.smoothing.bands import Bands
from mortality_ui.execution.calls import Call, call
from mortality_ui.execution.context import result, run
from mortality_ui.figures.charts import figure
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.template import ORANGE
from mortality_ui.figures.units import YEAR, YEARS_OF_LIFE
from mortality_ui.page import Changes, Chart, Link, Page, Panel
from mortality_ui.shared.panels import findings
from mortality_ui.shared.settings.selection import UNSMOOTHED, Story
from mortality_ui.shared.settings.thinning import most_halvings, share, shrinking, shrunk
from mortality_ui.text import words

REPLICATES, DRAWN, MAX_YEARS = 500, 30, 10
ROOM_FOR = 4
"""The axis stays still for this many halvings. Room for all would squash the first band flat."""


class ChanceSettings(Story):
    smoothing_options: ClassVar[dict[str, Any]] = UNSMOOTHED
    halvings: Annotated[int, shrinking(lambda s: s.age, motion="replay")]

    @property
    def age(self) -> int:
        return self.nearest_age(self.default_age)

    def bands(self, halved: int) -> Call[Bands]:
        return call(
            mc.bands,
            shrunk(self.chosen_years, halved),
            quantity="life_expectancy",
            age=self.age,
            to_age=self.last_birthday(),
            years=self.last_years(MAX_YEARS),
            replicates=REPLICATES,
            seed=0,
            **self.smoothing_options,
        )

    def name(self) -> str:
        to_age = self.last_birthday()
        return f"life expectancy at {self.age}" + (f" up to {to_age}" if to_age else "")


def band(s: ChanceSettings) -> Chart:
    found, still = result(s.bands(s.halvings)), (0, min(ROOM_FOR, most_halvings(s, s.age)))
    if found.table["lower"].isna().all():
        raise mc.DataError("Too few people died to rerun these years. Choose another population.")
    plot = Plot(YEAR, YEARS_OF_LIFE).hold(found.table, *(result(s.bands(n)).table for n in still))
    plot.strands(run(Bands.replicates, s.bands(s.halvings), DRAWN), "Reruns")
    plot.band(found.table, "Where 19 reruns in 20 fall").line(
        found.table["estimate"], "Best estimate", ORANGE, width=1.6
    )
    fewer = f", simulated for {share(s.halvings)} of them" * bool(s.halvings)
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
    among = f"In a simulated {share(s.halvings)} of the {who}" if s.halvings else f"For all {who}"
    now = (
        f"{among}, {s.name()} in {last} is {estimate} years, or with other luck {lower} to {upper}."
    )
    if first == last:
        return now
    change = run(Bands.change, s.bands(s.halvings), first, last)
    return f"{now} {words.luck_or_not(change.estimate, change.significant, f' since {first}')}"


def in_full(s: ChanceSettings) -> Changes:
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
    panels=[Panel("band", band, height=400)],
    links=[Link("The full page", "/bands", "The same test for any figure.", in_full)],
    method=f"""
Deaths are redrawn {REPLICATES} times from each year's own rates, and the first {DRAWN}
replicates are drawn. The band holds 95% of them in each year. A smaller population keeps each
death with the same chance, and that share of the exposure.
""",
)
