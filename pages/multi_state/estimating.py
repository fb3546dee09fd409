"""The last two steps: intensities and probabilities from life histories, and competing risks."""

import pandas as pd

import mortality_core as mc
from mortality_ui.execution.context import result, run
from mortality_ui.figures.charts import figure
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.states import state_colours
from mortality_ui.figures.template import GREY
from mortality_ui.figures.units import Unit
from mortality_ui.page import Changes, Chart, Table
from mortality_ui.plotting.multistate import (
    EXACT_AGE,
    INTENSITY,
    by_cause,
    cause_figure,
    incidence_figure,
    integrated_plot,
    intensity_plot,
    occupancy_figure,
)
from mortality_ui.settings.controls import MAX_TEXT
from mortality_ui.text.words import counted, listed, quoted

from . import cells
from .settings import MultiStateSettings
from .study import KERNEL, METHODS, NONE, RATES

_MAX_ROWS_SHOWN, _HORIZON = 500, 40


def _of_transition(s: MultiStateSettings, table: pd.DataFrame) -> pd.DataFrame:
    if s.study.transition not in table.columns.get_level_values(0):
        raise mc.DataError(
            f"Nobody moves {s.study.transition} among these lives and ages. Widen “Exact ages”."
        )
    return pd.DataFrame(table[s.study.transition]).dropna()


def _rates(s: MultiStateSettings, method: str) -> pd.DataFrame:
    """The chosen transition's estimates, each indexed by the middle of its band."""
    found = result(s.study.estimates(method))
    _of_transition(s, found.residuals_by_age)
    table = pd.DataFrame(found.table.loc[s.study.transition])
    return table.set_axis(table.index + (s.study.band if method == RATES else 1) / 2)


def estimates(s: MultiStateSettings) -> Chart:
    study = s.study
    raw, fitted = _rates(s, RATES), _rates(s, study.method)
    plot = intensity_plot(
        fitted, raw["estimate"], None if study.method == RATES else METHODS[study.method]
    )
    return Chart(
        f"The intensity of {study.transition}",
        f"Dots are occurrence–exposure rates in groups of {counted(study.band, 'year')}. The shade "
        "is the estimate’s 95% interval.",
        figure(plot),
        result(study.estimates()).notes,
    )


def rates(s: MultiStateSettings) -> Table:
    columns = {
        "transition": ("Transition", ""),
        "age": ("From age", "d"),
        "moves": ("Moves", ",.0f"),
        "exposure": ("Exposure", ",.1f"),
        "estimate": ("Rate", ".5f"),
        "lower": ("Lower", ".5f"),
        "upper": ("Upper", ".5f"),
    }
    table = result(s.study.estimates(RATES)).table
    return Table("Occurrence–exposure rates", "With exact 95% limits.", table, columns)


def has_law(s: MultiStateSettings) -> bool:
    return s.step == "estimate" and s.study.method not in (RATES, KERNEL)


def parameters(s: MultiStateSettings) -> Table:
    columns = {
        "transition": ("Transition", ""),
        "parameter": ("Parameter", ""),
        "estimate": ("Estimate", ".5~r"),
        "standard_error": ("Standard error", ".3~r"),
    }
    caption = "By maximum likelihood, on each life’s exact time in each state."
    return Table("The fitted laws", caption, result(s.study.estimates()).estimates, columns)


def integrated(s: MultiStateSettings) -> Chart:
    table = _of_transition(s, run(mc.nelson_aalen, s.study.chosen(), age=s.study.age))
    return Chart(
        f"Nelson–Aalen, from {s.study.age}",
        f"For {s.study.transition}. Its slope is the intensity.",
        figure(integrated_plot(table)),
        subject=s.study.transition,
    )


def residuals(s: MultiStateSettings) -> Chart:
    table = _of_transition(s, result(s.study.estimates()).residuals_by_age)
    plot = Plot(EXACT_AGE, Unit("Made less expected", format=",.1f"))
    plot.band(table, colour=GREY, opacity=0.18, heading="95% of ages").level(0)
    return Chart(
        "Martingale residuals",
        "Summed up to each age. A good fit is inside the shade at most ages.",
        figure(plot.line(table["residual"])),
        subject=s.study.transition,
    )


def _colours(s: MultiStateSettings) -> dict[str, str]:
    whole = s.study.whole
    return state_colours(whole.states, [source for source, _ in whole.transitions])


def aalen_johansen(s: MultiStateSettings) -> Chart:
    found = run(mc.aalen_johansen, s.study.chosen(), state=s.study.state, age=s.study.age)
    return Chart(
        "Aalen–Johansen: the chance of each state",
        f"For a life in {quoted(s.study.state)} at {s.study.age}.",
        occupancy_figure(found.table, _colours(s), EXACT_AGE),
        found.notes,
    )


def has_problems(s: MultiStateSettings) -> bool:
    return s.step == "estimate" and len(s.study.whole.problems) > 0


def problems(s: MultiStateSettings) -> Table:
    table = s.study.whole.problems
    shown = table.head(_MAX_ROWS_SHOWN).assign(
        kept=lambda t: t["kept"].map({True: "Kept", False: "Left out"})
    )
    columns = {"row": ("Row of the file", "d"), "problem": ("Problem", ""), "kept": ("Outcome", "")}
    rest = f"The first {_MAX_ROWS_SHOWN} are shown. " if len(table) > _MAX_ROWS_SHOWN else ""
    caption = f"{rest}Export ▸ Rows with problems lists them all."
    return Table(f"{counted(len(table), 'row')} with a problem", caption, shown, columns)


def estimate_sentence(s: MultiStateSettings) -> str:
    table = run(mc.Histories.summary, s.study.chosen())
    if s.study.transition not in table.index:
        return f"Nobody moves {s.study.transition} among these lives and ages."
    moves, exposure, rate = table.loc[s.study.transition].to_numpy()
    return (
        f"{s.study.transition} happened {counted(int(moves), 'time')} in {exposure:,.1f} years at "
        f"risk: {INTENSITY.say(rate)} a year."
    )


def as_model(s: MultiStateSettings) -> Changes | str:
    """The change of settings that makes the estimates the model, or why it cannot be made."""
    study, model = s.study, run(mc.Intensities.model, s.study.estimates())
    rows = cells.rows_of(model.transitions, 4 if study.method in (RATES, KERNEL) else 7)
    if len(text := "\n".join(map("\t".join, rows))) > MAX_TEXT:
        return "These tables are too long to edit here. Estimate by a law, or by wider groups."
    life = {"state": study.state, "age": study.age, "to_age": study.ages[1]}
    return {"step": "model", "transitions": text, "multiple": 1, **life}


def _incidence(s: MultiStateSettings, **more: str) -> pd.DataFrame:
    return run(
        mc.cumulative_incidence, s.study.chosen(), state=s.study.state, age=s.study.age, **more
    )


def _at_horizon(s: MultiStateSettings) -> tuple[float, pd.Series, pd.Series]:
    """The sentence's last age, and each cause's incidence and 1 − Kaplan–Meier there."""
    table = _incidence(s).loc[: s.study.age + _HORIZON]
    true, naive = (
        by_cause(table, name).iloc[-1] for name in ("incidence", "one_minus_kaplan_meier")
    )
    return table.index[-1], true, naive


def incidence(s: MultiStateSettings) -> Chart:
    table, (age, true, naive) = _incidence(s), _at_horizon(s)
    title = "With one way out, one minus Kaplan–Meier is right"
    if len(true) > 1:
        title = (
            f"By {age:.0f}, {true.sum():.0%} have left {quoted(s.study.state)}; one minus "
            f"Kaplan–Meier adds up to {naive.sum():.0%}"
        )
    return Chart(
        title,
        "Solid lines are the cumulative incidence. Dashed lines are one minus Kaplan–Meier, which "
        "misleads: it counts lives that have already left another way as if they still could.",
        incidence_figure(table, _colours(s), marked=age),
        table.attrs["notes"],
        subject=s.study.state,
    )


def has_removal(s: MultiStateSettings) -> bool:
    return s.step == "competing" and len(s.study.causes) > 1


def removal(s: MultiStateSettings) -> Chart:
    cause = s.study.without
    if cause == NONE:
        chances = by_cause(_incidence(s), "incidence")
        drawn = cause_figure(chances, pd.DataFrame(), "", _colours(s))
        return Chart("With no cause removed", "The cumulative incidence of each cause.", drawn)
    table = _incidence(s, without=cause)
    after = by_cause(table, "incidence")
    before = by_cause(_incidence(s), "incidence")[after.columns]
    drawn = cause_figure(before, after, ", after removal", _colours(s))
    return Chart(f"If nobody moved to {quoted(cause)}", mc.StateModel.INDEPENDENCE, drawn)


def competing_sentence(s: MultiStateSettings) -> str:
    age, true, _ = _at_horizon(s)
    who = f" of lives in {quoted(s.study.state)} leave"
    shares = [
        f"{share:.0%}{'' if number else who} for {quoted(str(cause))}"
        for number, (cause, share) in enumerate(true.items())
    ]
    return f"Between {s.study.age} and {age:.0f}, {listed(shares)}."
