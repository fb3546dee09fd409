"""The five tests of fit, as every page with a law shows them."""

import mortality_core as mc
from mortality_ui.page import Table
from mortality_ui.plotting.laws import TEST_LABELS


def tests_table(found: mc.ResidualTests, law: str) -> Table:
    """The verdict of each test, under a title that names the `law`."""
    table = found.table.rename(index=TEST_LABELS)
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
