"""Step 4: whether the model fits, by lives and by money, and its tables."""

import mortality_core as mc
from mortality_core.laws.curve import AgeCurve
from mortality_core.portfolio.experience import Experience
from mortality_core.portfolio.survival import SurvivalFit
from mortality_ui.execution.calls import Call, call
from mortality_ui.execution.context import result, run
from mortality_ui.figures.charts import figure
from mortality_ui.figures.forest import forest
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.units import AGE, YEAR, Unit
from mortality_ui.page import Chart, Table
from mortality_ui.shared.panels.fit_tests import tests_table, visual_plot
from mortality_ui.text import words

from . import look
from .settings import PortfolioSettings

BANDWIDTH, TABLES_SHOWN = 0.2, 12


def curve(s: PortfolioSettings) -> Call[AgeCurve]:
    return call(mc.age_curve, s.scheme.lives(), s.scheme.fit())


def residuals(s: PortfolioSettings) -> Chart:
    plots, values = [], []
    for by, x in (("age", AGE), ("year", YEAR))[: 1 + s.scheme.extract.has_years]:
        values.append(run(Experience.table, s.against_fit(), by, amounts=s.by_amounts)["residual"])
        plot = (
            Plot(x, Unit("Deviance residual", format=".2f"), f"By {by}")
            .level(2, "dash")
            .level(-2, "dash")
        )
        plots.append(plot.hold(values[-1], [-2, 2]).bars(values[-1]))
    return Chart(
        f"Deaths stray from the model at {words.share_where(values[0].abs() > 2, values[0])} "
        "of the ages",
        "If the model fits, about 19 bars in 20 end between the dashed lines.",
        figure(*plots),
        subject="residuals",
    )


def by_level(s: PortfolioSettings) -> Chart:
    remark = " A factor that is in the model is at or near 100% by construction."
    return look.by_level(s.against_fit(), s, "the model", remark * (not s.by_amounts))


def five_tests(s: PortfolioSettings) -> Table:
    return tests_table(run(mc.residual_tests, curve(s)), "By age, the model")


def visual(s: PortfolioSettings) -> Chart:
    test = run(mc.visual_test, curve(s), bandwidth=BANDWIDTH)
    plot, notes = visual_plot(test)
    return Chart(
        f"{test.share_outside:.0%} of the visual test’s curve strays beyond chance",
        "A model that fits stays near 1, and on average 5% of its curve is outside the band.",
        figure(plot.line(test.curve["density"], "The model", width=2.8)),
        notes,
        subject="visual",
    )


def bootstrap(s: PortfolioSettings) -> Chart:
    table = run(Experience.bootstrap, s.against_fit(), seed=0).rename(
        columns={"median": "estimate"}
    )
    medians = " and ".join(
        f"{ratio:.1%} by {by}" for by, ratio in table["estimate"].dropna().items()
    )
    return Chart(
        f"The median bootstrap ratio is {medians}",
        "Actual over expected in 10,000 samples of 1,000 lives, with the range of 95% of "
        "them."
        + " Well under 100% by amounts, the model misses that the rich live longer."
        * s.scheme.extract.has_amounts,
        forest({"": table.rename(index=lambda by: f"by {by}")}, look.RATIO),
        subject="bootstrap",
    )


def basis(s: PortfolioSettings) -> Table:
    table = run(SurvivalFit.table, s.scheme.fit(), year=s.table_year)
    shown = table.iloc[:, :TABLES_SHOWN].set_axis(
        [f"q{n}" for n in range(min(table.shape[1], TABLES_SHOWN))], axis=1
    )
    columns = {"age": ("Age", "d")} | {
        key: (heading.replace("=", ": "), ".6f")
        for key, heading in zip(shown.columns, table.columns, strict=False)
    }
    notes = [
        *table.attrs["notes"],
        *[f"The export has all {table.shape[1]} tables."] * (table.shape[1] > TABLES_SHOWN),
    ]
    return Table(
        "The fitted basis" + f" in {s.table_year}" * s.scheme.has_trend,
        "The chance of dying, q, for each combination of levels. Export ▸ Rates as q gives "
        "them all.",
        shown,
        columns,
        notes,
    )


def sentence(s: PortfolioSettings) -> str:
    passed = run(mc.residual_tests, curve(s)).table["passed"].sum()
    text = f"By age, {result(s.scheme.fit()).label} passes {passed} of the five tests of fit."
    if not s.scheme.extract.has_amounts:
        return text
    row = run(Experience.table, s.against_fit(), amounts=True).dropna()
    if row.empty:
        return text
    ratio, lower, upper = row[["ratio", "lower", "upper"]].iloc[0]
    verdict = "which chance could explain"
    if not lower <= 1 <= upper:
        verdict = (
            f"so it would {'understate' if ratio < 1 else 'overstate'} the cost of the pensions"
        )
    return f"{text} The pensions of those who died are {ratio:.0%} of what it expects, {verdict}."
