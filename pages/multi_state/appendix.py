"""The table that a reviewer needs beside a model's results: every intensity at every age."""

import mortality_core as mc
from mortality_ui.execution.context import run
from mortality_ui.page import Table

from .settings import MultiStateSettings


def intensities_by_age(s: MultiStateSettings) -> Table:
    table = run(mc.StateModel.intensities, s.model(), age=s.age, to_age=s.last_age)
    return Table(
        "The intensities that were used",
        "Moves a year at each birthday. Any multiples by time in a state come on top.",
        table,
        {"age": ("Age", "d")} | {name: (name, ".6f") for name in table.columns},
    )
