"""A standard table's age basis, base year and sex, as its name and description give them."""

import re
from dataclasses import replace

from mortality_core.data.standard_table import (
    AGE_BASES,
    BASE_YEARS,
    EXACT,
    LAST,
    NEAREST,
    NEXT,
    StandardTable,
)
from mortality_core.readers.parsing.vocabulary import SEXES, meaning, words

_MAX_TEXT = 4000
_AGE_BASES = {
    LAST: r"last birthday|\balb\b",
    NEXT: r"next birthday|\banxb\b",
    NEAREST: r"nearest (birthday|age)|\bage nearest|\banb\b",
    EXACT: r"exact age",
}
_UNKNOWN = "not known"
_CMI_CODE = re.compile(r"\b(?:S\d[A-Z]([MF])[AL]|P[CN]?([MF])[AL]\d\d|[AT]([MF])[CNS]?\d\d)\b")
"""As in S3PMA, PFA92 and AM92."""


def metadata_text(table: StandardTable) -> str:
    """A description that gives `with_metadata` the table's settings, whatever its name says."""
    sex = f"Sex: {table.sex or _UNKNOWN}."
    if table.is_scale:
        return sex
    return f"Basis: {AGE_BASES[table.age_basis]}. Base year: {table.base_year or _UNKNOWN}. {sex}"


def with_metadata(table: StandardTable, names: list[str], description: str) -> StandardTable:
    """The table with the age basis, base year and sex that its names and description give.

    A statement such as "Base year: 2014" counts first, and then the `names`, in order. A
    description's other years may be those of anything.
    """
    names = [_plain(name) for name in names]
    description = _plain(description)
    table = replace(table, sex=_sex(names, description))
    if table.is_scale:
        return table
    return replace(
        table, age_basis=_age_basis(names, description), base_year=_base_year(names, description)
    )


def _plain(text: str) -> str:
    return " ".join(text[:_MAX_TEXT].replace("_", " ").split())


def _stated(label: str, value: str, text: str) -> str:
    found = re.search(rf"(?i)\b{label}\b(?: is| of)?[ :=,;\"]*({value})", text)
    return found[1].lower() if found else ""


def _age_basis(names: list[str], description: str) -> str:
    stated = _stated("basis", r"exact age|(?:age )?\w+ birthday", description)
    for text in (stated, *names, description):
        for basis, pattern in _AGE_BASES.items():
            if re.search(pattern, text.replace("-", " "), re.IGNORECASE):
                return basis
    return EXACT


def _base_year(names: list[str], description: str) -> int | None:
    year = rf"\d{{4}}(?! ?[-–/] ?\d)|{_UNKNOWN}"
    stated = _stated("base[ -]?year", year, " ".join([description, *names]))
    if stated == _UNKNOWN:
        return None
    years = [int(stated)] if stated else [_only_year(name) for name in names]
    return next((year for year in years if year and BASE_YEARS[0] <= year <= BASE_YEARS[1]), None)


def _only_year(name: str) -> int | None:
    """The one year in a name. None for a span of years, and for a date such as a download's."""
    is_date = re.search(r"\d{4}[-./ ]\d\d?[-./ ]\d|\d[-./ ]\d\d?[-./ ]\d{4}", name)
    return None if is_date else meaning(re.sub(r"(?<=[A-Za-z])(?=\d{4})", " ", name)).year


def _sex(names: list[str], description: str) -> str | None:
    stated = _stated("sex", rf"(?:fe)?male\b(?! and| or|/)|{_UNKNOWN}", description)
    if stated:
        return None if stated == _UNKNOWN else stated
    for text in (*names, description):
        named = {SEXES[word] for word in words(text) if word in SEXES} - {"total"}
        letters = {"".join(groups) for groups in _CMI_CODE.findall(text)}
        named |= {"male" if letter == "M" else "female" for letter in letters}
        if "unisex" in words(text) or len(named) > 1:
            return None
        if named:
            return named.pop()
    return None
