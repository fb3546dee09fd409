"""The scene on why a small scheme is riskier than a large one."""

from dataclasses import replace
from typing import Any, ClassVar

import mortality_core as mc
from mortality_ui.execution.calls import Call, call
from mortality_ui.execution.context import result, run
from mortality_ui.figures.charts import figure
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.template import BLUE, ORANGE
from mortality_ui.figures.units import Unit
from mortality_ui.page import Chart, Link, Page, Panel
from mortality_ui.settings.controls import Slider
from mortality_ui.settings.model import SettingOf
from mortality_ui.shared.panels import findings
from mortality_ui.shared.settings.guided import GuidedSettings
from mortality_ui.shared.settings.smoothing import UNSMOOTHED
from mortality_ui.text import words

SIZES = (5, 10, 20, 50, 100, 200, 500)
LARGE, SIMULATIONS, LEVEL, INTEREST = 1000, 4000, 0.99, 0.02
_COST = Unit("Final cost, above or below what was expected", 100, "+.1f", suffix="%")
_FUTURES = Unit("Share of futures", 100, ".1f", suffix="%")


setting = SettingOf["SchemeSizeSettings"]()


class SchemeSizeSettings(GuidedSettings):
    """The bar, and the size of the small scheme, as a place in SIZES."""

    smoothing_options: ClassVar[dict[str, Any]] = UNSMOOTHED
    size: int = setting(
        Slider(
            "Pensioners in the small scheme",
            (0, len(SIZES) - 1),
            default=2,
            reads=lambda step: f"{SIZES[step]}",
            motion="play",
        )
    )

    @property
    def age(self) -> int:
        return self.nearest_age(70)

    def risk(self, members: int) -> Call[mc.Risk]:
        """The idiosyncratic risk of a scheme with so many equal pensions."""
        lives, to_age = replace(self.whole, years=self.last_years(1)), self.last_birthday()
        for reason in findings.why_too_thin(lives, self.age, to_age).values():
            raise mc.DataError(
                words.Refusal(
                    f"{findings.too_thin('the cost of a pension', reason)}. Choose other data.",
                    "population",
                )
            )
        rates = call(mc.crude_surface, lives)
        pension = call(mc.value, rates, age=self.age, to_age=to_age, interest=INTEREST)
        return call(
            mc.idiosyncratic_risk,
            pension,
            members=members,
            level=LEVEL,
            simulations=SIMULATIONS,
            seed=0,
        )


def futures(s: SchemeSizeSettings) -> Chart:
    plots = []
    for members, colour in ((SIZES[s.size], ORANGE), (LARGE, BLUE)):
        plot = Plot(_COST, _FUTURES, f"{members:,} pensioners")
        plot.bars(run(mc.Risk.distribution, s.risk(members), bins=30), colour=colour)
        plots.append(plot.mark(result(s.risk(members)).capital))
        # The same axis for every size, or the narrowing could not be seen.
        reach = 100 * result(s.risk(SIZES[1])).capital * 1.5
        # The unit's own name is too long for half of a phone's width.
        plot.x_axis |= {"range": [-reach, reach], "title": {"text": "Extra cost"}}
    return Chart(
        f"What the pensions of {words.people(s.sex)} aged {s.age} could cost in the end",
        f"{SIMULATIONS:,} possible futures, with the same risks and different luck. At 0% the "
        "cost is as expected. Only 1 in 100 costs more than the dotted line.",
        figure(*plots),
    )


def sentence(s: SchemeSizeSettings) -> str:
    small, large = (words.percent(result(s.risk(n)).capital) for n in (SIZES[s.size], LARGE))
    return (
        f"To be 99% sure of paying everyone, a scheme of {SIZES[s.size]} needs {small} more than "
        f"the expected cost. One of {LARGE:,} needs only {large}."
    )


PAGE = Page(
    path="/tour/scheme",
    group="",
    name="Small schemes",
    order=8,
    kind="scene",
    question="Why is a small scheme riskier?",
    intro="In a large scheme, long lives and short ones cancel out. In a small one, a few long "
    "lives can break the budget. Size is no help if everyone comes to live longer.",
    settings=SchemeSizeSettings,
    sentence=sentence,
    panels=[Panel("futures", futures, height=400, sixths=6)],
    links=[
        Link(
            "The full page", "/valuation", "This risk, and the others.", lambda s: {"step": "risks"}
        )
    ],
    method=f"""
Each future draws every lifetime from the last chosen year's rates, and values equal pensions at
{INTEREST:.0%}. The dotted line is the Harrell–Davis estimate of the 99th percentile.
""",
)
