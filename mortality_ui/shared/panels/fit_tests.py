"""The five tests of fit, as every page with a law shows them."""

import mortality_core as mc
from mortality_ui.page import Table
from mortality_ui.plotting.laws import TEST_LABELS

_NUMBERS = ("none", "only one", "only two", "three", "four")


def tests_passed(found: mc.ResidualTests) -> str:
    """A phrase for the outcome: "passes only two of the five tests of fit"."""
    if found.table["passed"].all():
        return "passes all five tests of fit"
    return f"passes {_NUMBERS[found.table['passed'].sum()]} of the five tests of fit"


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
        f"{law} {tests_passed(found)}",
        "Each at the 5% level. The signs test fails on too few ages above the law or too many: "
        "its p-value is the chance of so few.",
        table.assign(verdict=marks + table["verdict"]),
        columns,
        found.notes,
    )
