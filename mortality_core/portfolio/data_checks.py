"""Signs of trouble that no single record shows (the book's sections 2.6 and 2.7)."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import bdtr, chdtrc

from mortality_core.data.records import FACTOR, HASHED_KINDS, iso_dates, time_of
from mortality_core.portfolio import matching
from mortality_core.portfolio.date_heaping import heaped_days
from mortality_core.portfolio.lives import Portfolio, lives_of
from mortality_core.portfolio.preparation import HEAPED, OUTSIDE, UNSEEN
from mortality_core.wording import counted, listed

Finding = tuple[str, bool, str]
"""A check, whether it passed, and what it found."""
_SIGNIFICANCE = 0.01
_LAST_MONTHS, _YEARS_BEFORE = 3, 2
_MAX_SHARING_RATIO = 30


def sense_checks(portfolio: Portfolio) -> pd.DataFrame:
    """Look for signs of trouble in the data that no single record shows.

    The checks are for bias among the rejected, heaped dates, late-reported deaths, zero amounts and
    shared keys. They change nothing by themselves.

    Parameters
    ----------
    portfolio
        The lives, as from `read_portfolio` or `Portfolio.prepare`.

    Returns
    -------
    pandas.DataFrame
        By check: whether it `passed`, and the `finding` in words. It has `attrs["notes"]`.

    References
    ----------
    Macdonald, Richards and Currie (2018), sections 2.6 and 2.7.

    Examples
    --------
    >>> checks = mc.sense_checks(mc.sample_portfolio(members=2000))
    >>> bool(checks.loc["Dates of birth", "passed"])
    False
    """
    lives = lives_of(portfolio)
    findings = [
        *_rejection_bias(portfolio),
        *_date_heaping(portfolio),
        *_late_reporting(portfolio, lives),
    ]
    findings += [*_zero_amounts(lives), *_shared_keys(portfolio)]
    table = pd.DataFrame(findings, columns=["check", "passed", "finding"]).set_index("check")
    table.attrs["notes"] = portfolio.notes
    return table


def _rejection_bias(portfolio: Portfolio) -> Iterator[Finding]:
    """Check whether faulty records fall unevenly by death or by any factor."""
    table, outcome = portfolio.records.table, portfolio.reconciliation
    faulty = (
        (outcome["outcome"] == "rejected") & ~outcome["reason"].isin([OUTSIDE, UNSEEN])
    ).to_numpy()
    if not faulty.any():
        yield "Bias in rejections", True, "No record was rejected for a fault."
        return
    kinds = {"deaths": table["died"]} | {
        n: table[c] for n, c in portfolio.records.named(FACTOR).items()
    }
    uneven = [
        name
        for name, values in kinds.items()
        if _association(faulty, values) < _SIGNIFICANCE / len(kinds)
    ]
    shares = (f"{table['died'][rows].mean():.0%}" for rows in (faulty, ~faulty))
    text = "Deaths are {} of the faulty records, and {} of the rest.".format(*shares)
    if uneven:
        text += f" Rejections fall unevenly by {listed(uneven)}, which may bias the rates."
    yield "Bias in rejections", not uneven, text


def _association(rejected: np.ndarray, values: pd.Series) -> float:
    """The p-value of the likelihood ratio for independence."""
    codes = pd.factorize(values)[0]
    counts = np.array(
        [
            np.bincount(codes[r & (codes >= 0)], minlength=codes.max() + 1)
            for r in (rejected, ~rejected)
        ]
    )
    if counts.shape[1] < 2 or not counts.sum(axis=1).all():
        return 1.0
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    ratio = 2 * (counts * np.log(np.maximum(counts, 1) / expected)).sum()
    return float(chdtrc(counts.shape[1] - 1, ratio))


def _date_heaping(portfolio: Portfolio) -> Iterator[Finding]:
    """Check for days on which too many births, deaths or entries fall."""
    if not portfolio.records.is_dated:
        return
    table = portfolio.records.table[portfolio.records.table["fault"] == ""]
    rejected = (portfolio.reconciliation["reason"] == HEAPED).any()
    kinds = {
        "birth": (
            table["born"],
            "They are rejected." if rejected else "A default date gives a false age.",
        ),
        "death": (
            (table["born"] + table["exit_age"])[table["died"]],
            "It may be the day of processing.",
        ),
        "entry": (table["born"] + table["entry_age"], "That can be real, or a change of system."),
    }
    for kind, (times, meaning) in kinds.items():
        found = heaped_days(times.to_numpy())
        dates = iso_dates(time_of(found.index.to_numpy(float)))
        named = listed((f"{date} ({count:,})" for date, count in zip(dates, found, strict=True)), 3)
        text = f"Heaped on {named}. {meaning}" if len(found) else "No date stands out."
        yield f"Dates of {kind}", found.empty, text


def _late_reporting(portfolio: Portfolio, lives: pd.DataFrame) -> Iterator[Finding]:
    """Check the deaths in the study's last months against the same months of earlier years."""
    if not portfolio.has_years:
        return
    start, stop = ((lives["born"] + lives[age]).to_numpy() for age in ("entry_age", "exit_age"))
    ends = stop.max() - np.arange(_YEARS_BEFORE + 1)[:, None]
    opens = ends - _LAST_MONTHS / 12
    # Weighted for age, since a closed scheme grows older.
    risk = np.exp(0.1 * (np.clip(ends, start, stop) - lives["born"].to_numpy() - 75))
    exposure = (np.maximum(np.minimum(stop, ends) - np.maximum(start, opens), 0) * risk).sum(axis=1)
    deaths = ((stop > opens) & (stop <= ends) & lives["died"].to_numpy()).sum(axis=1)
    if not deaths[1:].any():
        return
    expected = deaths[1:].sum() * exposure[0] / exposure[1:].sum()
    passed = bool(bdtr(deaths[0], int(deaths.sum()), exposure[0] / exposure.sum()) >= _SIGNIFICANCE)
    text = (
        f"The last three months have {counted(int(deaths[0]), 'death')}, where earlier years "
        f"suggest {expected:,.0f}."
    )
    yield "Late-reported deaths", passed, text if passed else f"{text} End the study sooner."


def _zero_amounts(lives: pd.DataFrame) -> Iterator[Finding]:
    """Check whether amounts of 0 go with death."""
    if "amount" not in lives:
        return
    zero, died = (lives["amount"] == 0).to_numpy(), lives["died"]
    passed = _association(zero, died) >= _SIGNIFICANCE
    text = (
        f"{int((zero & died).sum()):,} of the dead and {int((zero & ~died).sum()):,} of the "
        "living have none."
    )
    if not passed:
        text += " Amounts may be cleared at death: do not model by them."
    yield "Zero amounts", passed, text


def _shared_keys(portfolio: Portfolio) -> Iterator[Finding]:
    """Check for identifiers and postcodes that too many people share."""
    table = portfolio.records.table[portfolio.records.table["fault"] == ""]
    people = pd.DataFrame(dict(enumerate(matching.identities(table))), table.index)
    for name, column in portfolio.records.named(*HASHED_KINDS).items():
        if column.startswith("name"):
            continue
        sharing = (
            people.assign(key=table[column])[table[column] != 0]
            .drop_duplicates()["key"]
            .value_counts()
        )
        if column.startswith("id"):
            count = int((sharing > 1).sum())
            text = (
                "Used with more than one date of birth or sex, and so not merged: "
                f"{counted(count, 'value')}."
            )
            yield f"Shared {name}", not count, text if count else "Each belongs to one person."
        elif len(sharing):
            passed = sharing.iloc[0] <= _MAX_SHARING_RATIO * sharing.median()
            text = f"The commonest is shared by {sharing.iloc[0]:,}."
            if not passed:
                text += " It may be the administrator’s."
            yield f"Shared {name}", passed, text
