"""The visual test and the five tests of fit, as every page with a law shows them."""

import pandas as pd

from mortality_core.laws.residual_tests import ResidualTests
from mortality_core.laws.visual import VisualTest
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.template import GREY
from mortality_ui.figures.units import Unit
from mortality_ui.page import Table

_POSITION = Unit("Share of the fitted deaths that come earlier", 100, ".1f", suffix="%")
_TESTS = {
    "chi_squared": "Chi-squared",
    "standardised_deviations": "Standardised deviations",
    "signs": "Signs",
    "runs": "Runs",
    "autocorrelation": "Lag-1 autocorrelation",
}


def visual_plot(test: VisualTest) -> tuple[Plot, list[str]]:
    """With its band and points but no curve yet, and notes."""
    plot = Plot(_POSITION, Unit("Observed over fitted deaths", format=".3f"))
    # The oldest ages scatter without limit, and would flatten the rest.
    points: pd.Series[float] = test.points.set_index("position")["density"]
    plot.hold(points.loc[0.05:0.98], [0.98, 1.02], margin=0.2).level(1)
    plot.band(test.curve, "Chance alone (95%)", GREY, 0.22).points(points, "Single ages")
    plot.second_axis("Age", test.curve["age"])
    hidden = plot.beyond_range(points)
    return plot, [*test.notes, *[f"Points beyond the edge of the chart: {hidden}."] * bool(hidden)]


def tests_table(found: ResidualTests, law: str) -> Table:
    table = found.table.rename(index=_TESTS)
    columns = {
        "test": ("Test", ""),
        "statistic": ("Statistic", ",.2~f"),
        "p_value": ("p-value", ".3f"),
        "verdict": ("Verdict", ""),
    }
    marks = table["passed"].map({True: "Passed. ", False: "Failed. "})
    return Table(
        f"{law} passes {table['passed'].sum()} of the five tests of fit",
        "Each at the 5% level. The p-value of the signs is the chance of so few ages above the "
        "law. Its verdict also looks at the chance of so many.",
        table.assign(verdict=marks + table["verdict"]),
        columns,
        found.notes,
    )
