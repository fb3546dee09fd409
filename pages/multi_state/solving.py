"""The first three steps: the model and its probabilities, a policy on it, and a check by chance."""

import math

import pandas as pd

import mortality_core as mc
from mortality_core.multistate.model import StateModel
from mortality_core.multistate.occupancy import Occupancy
from mortality_core.multistate.policy import Policy
from mortality_core.wording import listed, quoted
from mortality_ui.execution.context import result, run
from mortality_ui.figures import states
from mortality_ui.figures.charts import figure
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.template import BLUE, GREEN, ORANGE
from mortality_ui.figures.units import AGE, CHANCE, MONEY, Unit
from mortality_ui.page import Chart, Table
from mortality_ui.text import words

from . import cells
from .settings import MultiStateSettings

_STREAMS = {"benefits": "Benefits", "lump_sums": "Sums on a move", "premiums": "Premiums"}
_SHOWN_LIVES, _SHOWN_AGES, _WHOLE_LIFE = 20, 7, 105


def _who(s: MultiStateSettings) -> str:
    person = words.person(s.sex if s.follows_mortality else "total")
    return f"{person} who starts in {quoted(s.state)} at {s.age}"


def occupancy(s: MultiStateSettings) -> Chart:
    found = result(s.occupancy())
    return Chart(
        "The chance of each state",
        f"For {_who(s)}.",
        figure(Plot(AGE, CHANCE).stack(found.table, s.colours)),
        [*s.notes(), *found.notes],
    )


def diagram(s: MultiStateSettings) -> Chart:
    if not s.moves:
        cells.transitions_in(s.transitions)
        raise mc.SettingsError("No transition joins two different states. Mend the table below.")
    return Chart("The model", "It follows the table below.", states.diagram(s.colours, s.moves))


def intensities(s: MultiStateSettings) -> Table:
    table = run(StateModel.intensities, s.model(), age=s.age, to_age=s.to_age)
    step = next(n for n in (1, 5, 10, 20) if len(table) <= n * _SHOWN_AGES)
    table = table.iloc[::step].rename(index=str).T
    columns = {"transition": ("Transition", "")} | {a: (f"At {a}", ".5f") for a in table.columns}
    caption = "Moves a year, for each life in the state. Any multiples by time come on top."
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


def solved(s: MultiStateSettings) -> str:
    years = result(s.occupancy()).expected_time
    parts = [
        f"{time:.1f}{' years' * (number == 0)} in {quoted(str(state))}"
        for number, (state, time) in enumerate(years.items())
    ]
    end = f" before {s.to_age}" * (s.to_age < _WHOLE_LIFE)
    return f"{words.capitalised(_who(s))} can expect {listed(parts)}{end}."


def reserves(s: MultiStateSettings) -> Chart:
    """A plot for each state, since a claim's reserve dwarfs a healthy life's."""
    found, unit = result(s.policy()), Unit("Reserve", format=",.0f")
    own = [(str(state), values) for state, values in found.reserves.items()]
    if 1 < len(own) <= 4:
        plots = [Plot(AGE, unit, n).line(v, "", s.colours[n]).level(0) for n, v in own]
    else:
        plots = [Plot(AGE, unit).level(0)]
        for name, values in own:
            plots[0].line(values, name, s.colours[name])
    return Chart(
        "The reserve in each state",
        "What must be held at each age, for a life that has just entered the state.",
        figure(*plots),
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
        raise mc.DataError("This life never comes to be paid anything. Check the payments’ states.")
    return Chart(
        "Expected cash flows", "In each year of age, for one policy at the start.", figure(plot)
    )


def priced(s: MultiStateSettings) -> str:
    found = result(s.policy())
    cost = words.money(round(found.values["benefits"] + found.values["lump_sums"], 6))
    text = f"For {_who(s)}, cover to {s.cover_to} is worth {cost}"
    if math.isnan(found.balancing_premium):
        return f"{text}."
    text += f". A premium of {words.money(round(found.balancing_premium, 6))} a year balances it"
    reserve = round(found.reserve, 2)
    return text + f"; yours leaves a reserve of {words.money(reserve)}" * bool(reserve) + "."


def lives(s: MultiStateSettings) -> Chart:
    found = run(StateModel.simulate, s.model(), **s.life(s.to_age), lives=_SHOWN_LIVES, seed=s.seed)
    return Chart(
        f"{_SHOWN_LIVES} simulated lives",
        "Each moves at random, at the model’s intensities. Another seed gives others.",
        states.lanes(found.stays, s.colours, s.living),
        s.notes(),
    )


def _times(s: MultiStateSettings) -> pd.DataFrame:
    return run(Occupancy.against_simulation, s.occupancy(), lives=s.lives, seed=s.seed)


def _columns(first: str, number: str) -> dict[str, tuple[str, str]]:
    names = {"solved": "Solved", "simulated": "Simulated", "standard_error": "Standard error"}
    return {"name": (first, "")} | {key: (name, number) for key, name in names.items()}


def times_checked(s: MultiStateSettings) -> Table:
    caption = f"Kolmogorov’s equations against {s.lives:,} lives."
    table = _times(s).rename_axis("name")
    return Table("Years in each state", caption, table, _columns("State", ".3f"))


def values_checked(s: MultiStateSettings) -> Table:
    table = run(Policy.against_simulation, s.policy(), lives=s.lives, seed=s.seed)
    caption = f"Thiele’s equations against {s.lives:,} lives."
    table = table.rename(_STREAMS).rename_axis("name")
    return Table("Present values", caption, table, _columns("Payments", ",.0f"))


def checked(s: MultiStateSettings) -> str:
    row = _times(s).loc[s.state]
    return (
        f"{s.lives:,} simulated lives spent {row['simulated']:.2f} years in "
        f"{quoted(s.state)}, give "
        f"or take {2 * row['standard_error']:.2f}. The equations give {row['solved']:.2f}."
    )
