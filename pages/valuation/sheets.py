"""What a valuation exports: the rates that gave its value, and the counts behind them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

import mortality_core as mc
from mortality_ui.figures.numbers import Numbers, grid_numbers
from mortality_ui.figures.units import AGE, Unit
from mortality_ui.text import words

Sheets = dict[str, tuple[str, str, Numbers]]
"""By name: a title, a caption and the numbers."""
_CHANCE = Unit("Chance of dying within the year, q", format=".6f")
_HAZARD = Unit("Hazard, constant within the year, m", format=".6f")
_COUNTS = {
    "deaths": Unit("Deaths", format=",.2f"),
    "exposure": Unit("Central exposure, in person-years", format=",.2f"),
}
_LAYOUT = (
    "Age down, year across. A life follows a diagonal from its age at the valuation, and cells "
    "that no life reaches are blank."
)


def _table_name(row: Mapping[str, object]) -> str:
    """A name for the lives who share a table of rates, as in "Members, men, size: 2"."""
    parts = [f"{str(row['life']).capitalize()}s"]
    for column, value in row.items():
        if column == "life" or pd.isna(np.asarray(value)).all():
            continue
        if column == "sex":
            parts.append(words.people(str(value)))
        elif column == "duration":
            parts.append(f"whole years since entry: {float(str(value)):.0f}")
        else:
            parts.append(f"{column.removeprefix('factor: ')}: {value}")
    return ", ".join(parts)


def _named_rates(valuation: mc.Valuation) -> pd.DataFrame:
    """The valuation's `rates`, with the name of each group's table in the column "table"."""
    rates = valuation.rates
    groups = rates.drop_duplicates(["life", "group"])
    kinds = groups.drop(columns=["group", "age_at_start", "amount", "age", "year", "q"])
    names = [_table_name(dict(zip(kinds.columns, row, strict=True))) for row in kinds.to_numpy()]
    return rates.merge(groups[["life", "group"]].assign(table=names))


def _grids(rates: pd.DataFrame) -> dict[str, pd.DataFrame]:
    years = sorted(rates["year"].unique().tolist())
    return {
        str(name): own.groupby(["age", "year"])["q"].first().unstack().reindex(columns=years)
        for name, own in rates.groupby("table", sort=False)
    }


def q_sheet(valuation: mc.Valuation, basis: str) -> tuple[str, str, Numbers]:
    """The sheet of the rates used, as q. `basis` is in words."""
    numbers = grid_numbers(_grids(_named_rates(valuation)), _CHANCE, AGE.title)
    return "The rates used, as q", f"On {basis}. {_LAYOUT}", numbers


def rate_sheets(valuation: mc.Valuation, basis: str, *, is_portfolio: bool) -> Sheets:
    """The sheets from which the value can be worked out again. `basis` is in words."""
    rates = _named_rates(valuation)
    hazards = {name: -(1 - q.where(q < 1)).apply(np.log) for name, q in _grids(rates).items()}
    sheets = {
        "q": q_sheet(valuation, basis),
        "m": (
            "The rates used, as m = −log(1 − q)",
            f"On {basis}. {_LAYOUT} So are those where q is 1.",
            grid_numbers(hazards, _HAZARD, AGE.title),
        ),
    }
    if is_portfolio:
        return sheets | {"amounts": _amounts(rates)}
    return sheets | {"q_by_year": _by_year(rates, basis)}


def _amounts(rates: pd.DataFrame) -> tuple[str, str, Numbers]:
    groups = rates.drop_duplicates(["life", "group"]).set_index("group")
    members, spouses = (groups[groups["life"] == life] for life in ("member", "spouse"))
    columns = {
        "Table": (members["table"], ""),
        "Age": (members["age_at_start"], "d"),
        "Amount": (members["amount"], ",.2f"),
    }
    if len(spouses):
        columns["Spouse’s table"] = spouses["table"], ""
        columns["Spouse’s age"] = spouses["age_at_start"], "d"
    return (
        "The amounts valued on each diagonal of q",
        "A member’s amount is shared between the whole ages on either side of the exact age.",
        _numbers(columns, labels=2),
    )


def _by_year(rates: pd.DataFrame, basis: str) -> tuple[str, str, Numbers]:
    by_year = rates.set_index("year", drop=False)
    columns = {"Year": (by_year["year"].drop_duplicates(), "d")}
    for life, own in by_year.groupby("life"):
        whose = "Spouse’s " if life == "spouse" else ""
        columns[f"{whose}age".capitalize()] = own["age"], "d"
        columns[f"{whose}q"] = own["q"], _CHANCE.format
    return "The rates used, year by year", f"On {basis}.", _numbers(columns, labels=1)


def _numbers(columns: Mapping[str, tuple["pd.Series[float]", str]], labels: int) -> Numbers:
    frame = pd.DataFrame({heading: values for heading, (values, _) in columns.items()})
    return Numbers(frame, [format for _, format in columns.values()], labels)


def count_sheets(populations: Mapping[str, mc.Population]) -> Sheets:
    """The deaths and exposure that a basis was made from, by a name for each population."""
    if not populations:
        return {}
    years = sorted({year for data in populations.values() for year in data.years})
    caption = f"Behind the basis: {'; '.join(populations)}. Age down, year across."
    sheets = {}
    for name, unit in _COUNTS.items():
        grids = {
            label: getattr(data, name)
            .rename(index={data.open_age: f"{data.open_age}+"})
            .reindex(columns=years)
            for label, data in populations.items()
        }
        numbers = grid_numbers(grids, unit, AGE.title)
        sheets[name] = unit.title, f"{caption} A blank is missing.", numbers
    return sheets
