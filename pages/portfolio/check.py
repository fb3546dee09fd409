"""Step 4: whether the model fits, by lives and by money, and its tables."""

import mortality_core as mc
from mortality_ui.execution.calls import Call, call
from mortality_ui.execution.context import result, run
from mortality_ui.figures.charts import figure
from mortality_ui.figures.forest import forest
from mortality_ui.figures.units import AGE, YEAR
from mortality_ui.page import Chart, Table
from mortality_ui.plotting.laws import residual_plot, visual_figure
from mortality_ui.plotting.portfolios import ACTUAL_TO_EXPECTED
from mortality_ui.shared.panels.fit_tests import tests_passed, tests_table
from mortality_ui.text import words
from mortality_ui.text.words import with_warnings

from . import look
from .settings import PortfolioSettings

BANDWIDTH, MAX_TABLES_SHOWN = 0.2, 12


def curve(s: PortfolioSettings) -> Call[mc.AgeCurve]:
    return call(mc.age_curve, s.scheme.lives(), s.scheme.fit())


def residuals(s: PortfolioSettings) -> Chart:
    axes = {"age": AGE, "year": YEAR} if s.scheme.extract.has_years else {"age": AGE}
    values = {
        by: run(mc.Experience.table, s.against_fit(), by, amounts=s.by_amounts)["residual"]
        for by in axes
    }
    plots = [residual_plot(values[by], x, f"By {by}") for by, x in axes.items()]
    share = words.share_where(values["age"].abs() > 2, values["age"])
    return Chart(
        f"{'Amounts' if s.by_amounts else 'Deaths'} stray from the model at {share} of the ages",
        "If the model fits, about 19 bars in 20 end between the dashed lines.",
        figure(*plots),
        subject="residuals",
    )


def by_level(s: PortfolioSettings) -> Chart:
    remark = " A factor that is in the model is at or near 100% by construction."
    return look.by_level(s.against_fit(), s, "the model", "" if s.by_amounts else remark)


def five_tests(s: PortfolioSettings) -> Table:
    return tests_table(run(mc.residual_tests, curve(s)), "By age, the model")


def visual(s: PortfolioSettings) -> Chart:
    test = run(mc.visual_test, curve(s), bandwidth=BANDWIDTH)
    drawn, notes = visual_figure(test)
    return Chart(
        f"{test.share_outside:.0%} of the visual test’s curve strays beyond chance",
        "A model that fits stays near 1, and on average 5% of its curve is outside the band.",
        drawn,
        [*test.notes, *notes],
        subject="visual",
    )


def bootstrap(s: PortfolioSettings) -> Chart:
    table = run(mc.Experience.bootstrap, s.against_fit(), seed=0).rename(
        columns={"median": "estimate"}
    )
    medians = " and ".join(
        f"{ratio:.1%} by {by}" for by, ratio in table["estimate"].dropna().items()
    )
    caption = (
        "Actual over expected in 10,000 samples of 1,000 lives, with the range of 95% of them."
    )
    if s.scheme.extract.has_amounts:
        caption += " Well under 100% by amounts, the model misses that the rich live longer."
    return Chart(
        f"The median bootstrap ratio is {medians}",
        caption,
        forest({"": table.rename(index=lambda by: f"by {by}")}, ACTUAL_TO_EXPECTED),
        subject="bootstrap",
    )


def basis(s: PortfolioSettings) -> Table:
    table = run(mc.SurvivalFit.table, s.scheme.fit(), year=s.table_year)
    shown = table.iloc[:, :MAX_TABLES_SHOWN].set_axis(
        [f"q{n}" for n in range(min(table.shape[1], MAX_TABLES_SHOWN))], axis=1
    )
    columns = {"age": ("Age", "d")} | {
        key: (heading.replace("=", ": "), ".6f")
        for key, heading in zip(shown.columns, table.columns, strict=False)
    }
    notes = [*table.attrs["notes"]]
    if table.shape[1] > MAX_TABLES_SHOWN:
        notes.append(f"The export has all {table.shape[1]} tables.")
    return Table(
        f"The fitted basis in {s.table_year}" if s.scheme.has_trend else "The fitted basis",
        "The chance of dying, q, for each combination of levels. Export ▸ Rates as q gives "
        "them all.",
        shown,
        columns,
        notes,
    )


def sentence(s: PortfolioSettings) -> str:
    passes = tests_passed(run(mc.residual_tests, curve(s)))
    text = f"By age, {result(s.scheme.fit()).label} {passes}"
    if not s.scheme.extract.has_amounts:
        return f"{text}."
    row = run(mc.Experience.table, s.against_fit(), amounts=True).dropna()
    if row.empty:
        return f"{text}."
    ratio, lower, upper = row[["ratio", "lower", "upper"]].iloc[0]
    amounts = f"deaths are {ratio:.0%} of those it expects"
    if lower <= 1 <= upper:
        return f"{text}; by amounts, {amounts}, which chance could explain."
    error = "understate" if ratio < 1 else "overstate"
    return with_warnings(
        f"{text}.", [f"By amounts, {amounts}, so it would {error} the cost of the pensions."]
    )
