"""The first three steps: the model and its probabilities, a policy on it, and a check by chance."""

import math

import pandas as pd

import mortality_core as mc
from mortality_ui.execution.context import result, run
from mortality_ui.figures import states
from mortality_ui.figures.charts import figure
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.template import BLUE, GREEN, ORANGE
from mortality_ui.figures.units import AGE, MONEY
from mortality_ui.page import Chart, Table
from mortality_ui.plotting.multistate import occupancy_figure, reserve_plots
from mortality_ui.text import words
from mortality_ui.text.words import listed, quoted

from . import cells
from .settings import MultiStateSettings

_STREAMS = {"benefits": "Benefits", "lump_sums": "Sums on a move", "premiums": "Premiums"}
_LIVES_DRAWN, _MAX_AGES_SHOWN, _WHOLE_LIFE = 20, 7, 105


def _person(s: MultiStateSettings) -> str:
    return words.person(s.sex if s.follows_mortality else "total")


def _who(s: MultiStateSettings) -> str:
    return f"{_person(s)} who starts in {quoted(s.state)} at {s.age}"


def occupancy(s: MultiStateSettings) -> Chart:
    found = result(s.occupancy())
    return Chart(
        "The chance of each state",
        f"For {_who(s)}.",
        occupancy_figure(found.table, s.colours),
        [*s.notes(), *found.notes],
    )


def diagram(s: MultiStateSettings) -> Chart:
    if not s.moves:
        cells.transitions_in(s.transitions)
        raise mc.SettingsError("No transition joins two different states. Mend the table below.")
    return Chart(
        "The model", "It follows the table of transitions.", states.diagram(s.colours, s.moves)
    )


def intensities(s: MultiStateSettings) -> Table:
    table = run(mc.StateModel.intensities, s.model(), age=s.age, to_age=s.to_age)
    step = next(n for n in (1, 5, 10, 20) if len(table) <= n * _MAX_AGES_SHOWN)
    table = table.iloc[::step].rename(index=str).T
    columns = {"transition": ("Transition", "")} | {a: (f"At {a}", ".5f") for a in table.columns}
    caption = "The moves a year for each life in the state, before any multiples by time."
    return Table("Transitions and their intensities", caption, table, columns)


def expected_time(s: MultiStateSettings) -> Table:
    years = result(s.occupancy()).expected_time.to_frame("years")
    columns = {"state": ("State", ""), "years": ("Years", ".3f")}
    return Table("Expected time in each state", f"From {s.age} to {s.to_age}.", years, columns)


def expected_moves(s: MultiStateSettings) -> Table:
    moves = result(s.occupancy()).expected_moves.to_frame("moves")
    columns = {"transition": ("Transition", ""), "moves": ("Moves", ".4f")}
    caption = "For a move that can be made only once, this is its chance."
    return Table("Expected number of moves", caption, moves, columns)


def model_sentence(s: MultiStateSettings) -> str:
    years = result(s.occupancy()).expected_time
    parts = [
        f"{time:.1f}{'' if number else ' years'} in {quoted(str(state))}"
        for number, (state, time) in enumerate(years.items())
    ]
    end = f" before {s.to_age}" if s.to_age < _WHOLE_LIFE else ""
    return f"{words.capitalised(_who(s))} can expect {listed(parts)}{end}."


def reserves(s: MultiStateSettings) -> Chart:
    found = result(s.policy())
    return Chart(
        "The reserve for a life that has just entered each state",
        "What must be held at each age.",
        figure(*reserve_plots(found, s.colours), gap=0.09),
        [*s.notes(), *found.notes],
    )


def values(s: MultiStateSettings) -> Table:
    table = result(s.policy()).values.rename(_STREAMS).rename_axis("stream").to_frame("value")
    columns = {"stream": ("Payments", ""), "value": (f"Present value at {s.age}", ",.2f")}
    caption = (
        "Premiums and benefits are paid continuously. Premiums do not wait for a deferred period."
    )
    return Table("The policy", caption, table, columns)


def cash_flows(s: MultiStateSettings) -> Chart:
    flows, plot = result(s.policy()).cash_flows, Plot(AGE, MONEY)
    for (stream, name), colour in zip(_STREAMS.items(), (ORANGE, GREEN, BLUE), strict=True):
        if flows[stream].any():
            plot.line(flows[stream], name, colour)
    if not plot.traces:
        raise mc.DataError(
            "This life never comes to be paid anything. Check each payment’s state, or raise "
            "“Covered to age”."
        )
    return Chart(
        "Expected cash flows", "In each year of age, for one policy at the start.", figure(plot)
    )


def price_sentence(s: MultiStateSettings) -> str:
    found = result(s.policy())
    cost = words.money(round(found.values["benefits"] + found.values["lump_sums"], 6))
    text = (
        f"For {_person(s)} aged {s.age} in {quoted(s.state)}, cover to {s.cover_to} is worth {cost}"
    )
    if math.isnan(found.balancing_premium):
        return f"{text}."
    text += f", or a premium of {words.money(round(found.balancing_premium, 6))} a year"
    if reserve := round(found.reserve, 2):
        text += f"; yours leaves a reserve of {words.money(reserve)}"
    return f"{text}."


def lives(s: MultiStateSettings) -> Chart:
    found = run(
        mc.StateModel.simulate, s.model(), **s.life(s.to_age), simulations=_LIVES_DRAWN, seed=s.seed
    )
    return Chart(
        f"{_LIVES_DRAWN} simulated lives",
        "Each moves at random, at the model’s intensities. Another seed gives others.",
        states.life_lines(found.stays, s.colours, s.living),
        s.notes(),
    )


def _times(s: MultiStateSettings) -> pd.DataFrame:
    return run(mc.Occupancy.against_simulation, s.occupancy(), simulations=s.lives, seed=s.seed)


def _columns(first: str, number: str) -> dict[str, tuple[str, str]]:
    names = {"solved": "Solved", "simulated": "Simulated", "standard_error": "Standard error"}
    return {"name": (first, "")} | {key: (name, number) for key, name in names.items()}


def times_checked(s: MultiStateSettings) -> Table:
    caption = f"Kolmogorov’s equations against {s.lives:,} lives."
    table = _times(s).rename_axis("name")
    return Table("Years in each state", caption, table, _columns("State", ".3f"))


def values_checked(s: MultiStateSettings) -> Table:
    table = run(mc.Policy.against_simulation, s.policy(), simulations=s.lives, seed=s.seed)
    caption = f"Thiele’s equations against {s.lives:,} lives."
    table = table.rename(_STREAMS).rename_axis("name")
    return Table("Present values", caption, table, _columns("Payments", ",.0f"))


def simulation_sentence(s: MultiStateSettings) -> str:
    row = _times(s).loc[s.state]
    return (
        f"{s.lives:,} simulated lives spent {row['simulated']:.2f} ± "
        f"{2 * row['standard_error']:.2f} years in {quoted(s.state)}; the equations give "
        f"{row['solved']:.2f}."
    )
