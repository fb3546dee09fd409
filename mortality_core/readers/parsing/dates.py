"""Dates in any usual spelling. The order of their parts is decided for the whole file."""

import datetime
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from mortality_core.arrays import Grid, Mask
from mortality_core.data.records import DAYS_A_YEAR
from mortality_core.readers.parsing.array_types import Indices, Texts
from mortality_core.readers.parsing.numbers import look_missing
from mortality_core.readers.parsing.questions import ReadLog
from mortality_core.readers.parsing.vocabulary import words
from mortality_core.wording import counted, quoted

ORDERS = {
    "day_first": "Day first: 31/12/1950",
    "month_first": "Month first: 12/31/1950",
    "year_first": "Year first: 50/12/31",
}
CENTURIES = {"older": "They are over 100", "younger": "They are children"}
_MONTHS = {
    name: number
    for number, names in enumerate(
        [
            "jan janv ene gen",
            "feb fev",
            "mar mrz maa mrt",
            "apr avr abr",
            "may mai maj mei mag",
            "jun juin giu",
            "jul juil lug",
            "aug aou ago",
            "sep set",
            "oct okt ott out",
            "nov",
            "dec dez dic des",
        ],
        start=1,
    )
    for name in names.split()
}
_TIME = r"(?i)[ T]+\d{1,2}:\d\d.*$"
_PLACES = {"day_first": (2, 1, 0), "month_first": (2, 0, 1), "year_first": (0, 1, 2)}
_EPOCH, _EXCEL_EPOCH = datetime.date(1970, 1, 1).toordinal(), -25569
_YEARS = (1850, 2200)
_FIRST_PLACEHOLDER_YEAR = 2900
"""From this year on, a date stands for none."""
_MAX_AGE = 115
_YEAR_2000 = 10_957
"""Its first day, in days since 1970."""
Parts = tuple[int, int, int]
_INVALID, _BLANK = (0, 0, 0), (9999, 12, 31)
_PLACEHOLDER_DATES = {(1899, 12, 30), (1899, 12, 31), (1900, 1, 1), (2099, 12, 31)}


@dataclass
class Dates:
    """One column of dates."""

    days: Grid
    """Since 1970. NaN where blank or invalid."""
    blank: Mask
    short: Mask
    """Written with a two-digit year, and for now put in the 2000s."""
    in_years: bool = False
    """Written as calendar years, which `days` then holds."""

    def move_back(self, rows: Mask) -> None:
        """Move the dates in these rows back by a century."""
        days = self.days[rows].astype(np.int64).astype("datetime64[D]")
        months = days.astype("datetime64[M]")
        self.days[rows] = ((months - 1200).astype("datetime64[D]") + (days - months)).astype(float)


def read_dates(columns: Mapping[str, Texts], log: ReadLog) -> dict[str, Dates]:
    """Each column's dates, by its role. Only the distinct spellings are parsed."""
    found, pending = {}, {}
    for role, cells in columns.items():
        encoded = pc.replace_substring_regex(cells, _TIME, "").dictionary_encode()
        places, texts = encoded.indices.to_numpy(), encoded.dictionary.to_pylist()
        blank = look_missing(encoded.dictionary)
        if 2 * sum(len(t) == 6 and t.isdecimal() for t in texts) > len(texts):
            # Such as 010235 without its nought, which would otherwise pass for Excel's.
            texts = [t.zfill(6) if len(t) == 5 and t.isdecimal() else t for t in texts]
        if (years := _as_years(texts, blank, places, log)) is not None:
            found[role] = Dates(years[places], blank[places], np.zeros(len(places), bool), True)
        else:
            readings = [_BLANK if b else _parsed(t) for t, b in zip(texts, blank, strict=True)]
            pending[role] = texts, readings, places
    order = _order_of_parts(pending, log)
    for role, (texts, readings, places) in pending.items():
        parts = [each if isinstance(each, tuple) else each[order] for each in readings]
        if role in ("exit", "death"):
            none = [
                each in _PLACEHOLDER_DATES or re.fullmatch(r"[0/.-]+", t)
                for each, t in zip(parts, texts, strict=True)
            ]
            parts = [_BLANK if no else each for each, no in zip(parts, none, strict=True)]
        days, years = np.array([*map(_day, parts)]), np.array([each[0] for each in parts])
        short = (years < 100) & ~np.isnan(days)
        found[role] = Dates(days[places], (years >= _FIRST_PLACEHOLDER_YEAR)[places], short[places])
        if any(re.fullmatch(r"\d{5}(\.\d+)?", text) for text in texts):
            log.note("Plain numbers among the dates were read as Excel’s, which count from 1900.")
        if any(
            y >= _FIRST_PLACEHOLDER_YEAR and re.search(r"\d{4}", t)
            for y, t in zip(years, texts, strict=True)
        ):
            log.note("Dates such as 9999-12-31 and 1900-01-01 were taken to stand for no date.")
    return found


def _as_years(texts: list[str], blank: Mask, places: Indices, log: ReadLog) -> Grid | None:
    """The texts as calendar times, if nine in ten are years such as 1950 or 1950.25."""
    if blank.all():
        return None
    years = np.array(
        [
            float(t.replace(",", ".")) if re.fullmatch(r"\d{4}([.,]\d+)?", t) else np.nan
            for t in texts
        ]
    )
    years[(years < _YEARS[0]) | (years > _YEARS[1])] = np.nan
    if np.isfinite(years)[places].sum() < 0.9 * (~blank)[places].sum():
        return None
    if not (years % 1 > 0).any():
        log.note("A column gives whole years for dates, so each is put at the middle of its year.")
        return np.asarray(years + 0.5)
    return years


def _parsed(text: str) -> Parts | dict[str, Parts]:
    """Year, month and day; or, if that depends on their order, those of each order."""
    if re.fullmatch(r"-?\d{1,5}(\.\d+)?", text):
        serial = int(float(text))
        # Excel counts a 29 February in 1900.
        date = datetime.date.fromordinal(_EPOCH + _EXCEL_EPOCH + serial + (0 < serial < 60))
        return (date.year, date.month, date.day) if serial else _BLANK
    if re.fullmatch(r"\d{6,8}", text):
        text = text.zfill(8 if len(text) == 7 else 0)
        pairs = [int(text[:2]), int(text[2:4]), int(text[4:])]
        ordered = {order: _in_order(pairs, order) for order in ORDERS}
        return ordered | (
            {"year_first": (int(text[:4]), int(text[4:6]), int(text[6:]))} if len(text) == 8 else {}
        )
    tokens = re.findall(r"\d{1,4}|[^\W\d]+", re.sub(r"(?i)(?<=\d)(st|nd|rd|th)\b", "", text[:40]))
    names = ["".join(words(token)) for token in tokens if not token.isdecimal()]
    months = [m for name in names if (m := _MONTHS.get(name[:4]) or _MONTHS.get(name[:3]))]
    digits = [token for token in tokens if token.isdecimal()]
    numbers = [int(token) for token in digits]
    if months and len(numbers) == 2:
        year, day = numbers if len(digits[0]) == 4 else numbers[::-1]
        return year, months[-1], day
    if len(numbers) != 3 or months:
        return _INVALID
    if len(digits[0]) == 4:
        return _in_order(numbers, "year_first")
    return {order: _in_order(numbers, order) for order in ORDERS}


def _in_order(numbers: list[int], order: str) -> Parts:
    year, month, day = (numbers[place] for place in _PLACES[order])
    return year, month, day


def _day(parts: Parts) -> float:
    """The days since 1970, or NaN if there is no such date."""
    year = parts[0] + 2000 if parts[0] < 100 else parts[0]
    try:
        day = datetime.date(year, *parts[1:]).toordinal() - _EPOCH
    except ValueError:
        return np.nan
    return day if _YEARS[0] <= year <= _YEARS[1] else np.nan


def _order_of_parts(
    pending: Mapping[str, tuple[list[str], list[Parts | dict[str, Parts]], Indices]],
    log: ReadLog,
) -> str:
    """The key in ORDERS that the file's dates fit. If several do, the user is asked."""
    rows = [
        (text, count, *(_day(each[order]) for order in ORDERS))
        for texts, readings, places in pending.values()
        for text, each, count in zip(texts, readings, np.bincount(places), strict=True)
        if isinstance(each, dict)
    ]
    if not rows:
        return "day_first"
    counts, days = np.array([row[1] for row in rows]), np.array([row[2:] for row in rows])
    valid = ~np.isnan(days)
    best = int((counts @ valid).argmax())
    # Another order is ruled out if the dates that only the best can read far outnumber its own.
    wins, losses = counts @ (valid[:, [best]] & ~valid), counts @ (valid & ~valid[:, [best]])
    differs = valid & valid[:, [best]] & (days != days[:, [best]])
    rivals = differs.any(axis=0) & (wins <= 20 * losses)
    example = rows[int(differs[:, rivals].any(axis=1).argmax())][0]
    choices = {o: label for n, (o, label) in enumerate(ORDERS.items()) if n == best or rivals[n]}
    text = (
        f"Dates such as {quoted(str(example))} can be read in more than one way. Which comes first?"
    )
    if rivals.any():
        return str(log.ask("date_order", text, choices))
    return str(log.ask("date_order", text, ORDERS, assumed=[*ORDERS][best]))


def resolve_centuries(dates: Mapping[str, Dates], latest: float, log: ReadLog) -> None:
    """Put each two-digit year in its century, in place.

    Nothing happens after the `latest` day, and nobody enters before birth.
    """
    if not any(each.short.any() for each in dates.values()):
        return
    log.note("Two-digit years were put in the latest century that fits the record’s other dates.")
    for each in dates.values():
        each.move_back(each.short & (each.days > latest))
    if "birth" not in dates or "entry" not in dates:
        return
    birth, entry = dates["birth"], dates["entry"]
    birth.move_back(birth.short & (birth.days >= entry.days) & (birth.days > _YEAR_2000))
    ages = (entry.days - birth.days) / DAYS_A_YEAR
    ends = [each.days for role, each in dates.items() if role != "birth"]
    oldest = (np.fmax.reduce(ends) - birth.days) / DAYS_A_YEAR
    either = birth.short & (birth.days > _YEAR_2000) & (oldest + 100 <= _MAX_AGE)
    if not either.any():
        return
    plain = ages[~either & (ages >= 0)]
    assumed = None
    if len(plain) >= 10:
        assumed = "older" if plain.min() >= 30 else "younger" if plain.max() <= 80 else None
    text = (
        f"In {counted(int(either.sum()), 'record')}, a two-digit year of birth fits both a child "
        "and someone over 100. Which are they?"
    )
    if log.ask("century", text, CENTURIES, assumed) == "older":
        birth.move_back(either)


def day_number(date: str) -> float:
    """The days since 1970 of an ISO date."""
    return float(np.datetime64(date, "D").astype(np.int64))
