"""What a table's surroundings say of it: its sheet's name, its titles and its file's name."""

import re
from dataclasses import dataclass

from mortality_core.readers import vocabulary
from mortality_core.readers.tables import Table
from mortality_core.readers.vocabulary import meaning, words

_SUFFIXES = re.compile(r"(\.(csv|tsv|txt|tab|dat|prn|parquet|pq|xls[xmb]?|ods|gz))+$", re.I)
_UNNAMED_SHEET = re.compile(r"(sheet|table|tabelle|feuille?|hoja|blad|ark)? ?\d*", re.I)


@dataclass(frozen=True)
class Context:
    measure: str | None = None
    sex: str | None = None
    year: int | None = None
    per: int | None = None
    name: str = ""
    """Stated, as in a line "Country: Austria"."""
    hint: str = ""
    """Words that were not understood, which may be a name."""
    is_sex_in_title: bool = False


def stem_of(table: Table) -> str:
    return _SUFFIXES.sub("", table.sheet.file.name)


def context_of(table: Table) -> Context:
    sheet, file = meaning(table.sheet.name), meaning(stem_of(table))
    lines = [vocabulary.without_datelines(line) for line in table.titles]
    said = [sheet, *map(meaning, lines), file]
    teller = next((each for each in said if each.measure), None)
    in_title = next(filter(None, map(_sex_in_title, lines)), None)
    by_sheet, by_file = (each.sex if each.sex != "total" else None for each in (sheet, file))
    of_sheet = "" if _UNNAMED_SHEET.fullmatch(table.sheet.name) else sheet.rest
    of_title = meaning(lines[0]).rest if table.is_one_of_several and lines else ""
    return Context(
        None if teller is None or (teller is sheet and sheet.is_derived) else teller.measure,
        (table.is_one_of_several and in_title) or by_sheet or in_title or by_file,
        next((each.year for each in said if each.year), None),
        next((each.per for each in said if each.per), None),
        next(filter(None, map(_name_in, table.title_cells)), ""),
        re.sub(r"^\d+\w? ?", "", of_title) or vocabulary.spelled_out(of_sheet) or file.rest,
        bool(in_title and not by_sheet),
    )


def _sex_in_title(line: str) -> str | None:
    """In words, and not by a letter. "Total" is a sex only where it stands alone."""
    found = set(words(line))
    sex = meaning(line).sex if found & vocabulary.SEXES.keys() else None
    is_alone = found <= vocabulary.SEXES.keys() | vocabulary.SEX or bool(
        found & {"persons", "both"}
    )
    return sex if sex != "total" or is_alone else None


def _name_in(cells: tuple[str, ...]) -> str:
    key, *rest = cells if len(cells) > 1 else cells[0].split(":", 1)
    found = set(words(key))
    is_key = found & (vocabulary.NAME - {"name"}) and len(found) <= 5
    return rest[0].strip() if is_key and len(rest) == 1 and len(words(rest[0])) <= 8 else ""
