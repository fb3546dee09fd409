"""`python -m benchmarks [NAME...]` prints a Markdown table of speeds; `accuracy`, of errors."""

import os
import sys

# Before numpy loads, and inherited by the processes that measure memory.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

from benchmarks import accuracy, engine, forecasting, reading, slider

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
    "sweden": reading.sweden,
    "million": reading.million_rows,
}

if sys.argv[1:] == ["accuracy"]:
    accuracy.main()
    sys.exit()
if unknown := set(sys.argv[1:]) - set(BENCHMARKS):
    sys.exit(f"There is no benchmark {', '.join(unknown)}. Choose from {', '.join(BENCHMARKS)}.")
print("| Work | Ours | Floor | Ratio | Target | |\n|---|---|---|---|---|---|")
for name in sys.argv[1:] or BENCHMARKS:
    BENCHMARKS[name]()
