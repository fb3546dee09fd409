"""`python -m benchmarks [NAME...]` prints a table of speeds. `pages`, `accuracy` and `small` each
print their own."""

import os
import sys

# Before numpy loads, and inherited by the processes that measure memory.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

from benchmarks import (
    accuracy,
    capital,
    engine,
    forecasting,
    load,
    pages,
    portfolio,
    reading,
    slider,
    small,
    states,
)

BENCHMARKS = {
    "slider": slider.on_the_server,
    "repaint": slider.in_the_browser,
    "surface": engine.surface,
    "bootstrap": engine.bootstrap,
    "backtest": engine.backtest,
    "memory": engine.memory,
    "lee_carter": forecasting.lee_carter,
    "cohorts": forecasting.renshaw_haberman,
    "p_spline": forecasting.p_spline,
    "paths": forecasting.paths,
    "trend": small.trend,
    "sweden": reading.sweden,
    "million": reading.million_rows,
    "lifelines": portfolio.lifelines,
    "lives": portfolio.million_lives,
    "one_year": capital.one_year,
    "misestimation": capital.misestimation,
    "five_states": states.five_states,
    "aalen_johansen": states.aalen_johansen,
    "team": load.team,
    "team_memory": load.memory,
    "start": load.start_up,
}

OTHER_TABLES = {"accuracy": accuracy.main, "small": small.accuracy, "pages": pages.main}

if len(sys.argv) == 2 and sys.argv[1] in OTHER_TABLES:
    OTHER_TABLES[sys.argv[1]]()
    sys.exit()
if unknown := set(sys.argv[1:]) - set(BENCHMARKS):
    sys.exit(f"There is no benchmark {', '.join(unknown)}. Choose from {', '.join(BENCHMARKS)}.")
print("| Work | Ours | Floor | Ratio | Target | |\n|---|---|---|---|---|---|")
for name in sys.argv[1:] or BENCHMARKS:
    BENCHMARKS[name]()
