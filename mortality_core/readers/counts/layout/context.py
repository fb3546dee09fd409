"""What a table's surroundings say of it: its sheet's name, its titles and its file's name."""

import re
from dataclasses import dataclass

from mortality_core.readers.counts.layout.tables import SheetTable
from mortality_core.readers.formats.files import File, folder_names
from mortality_core.readers.parsing import vocabulary
from mortality_core.readers.parsing.vocabulary import Meaning, meaning, words

_SUFFIXES = re.compile(r"(\.(csv|tsv|txt|tab|dat|prn|parquet|pq|xls[xmb]?|ods|gz))+$", re.I)
_IN_KEYS = vocabulary.word_set("geopolitical reporting of residence code labels")
_UNNAMED_SHEET = re.compile(r"(sheet|table|tabelle|feuille?|hoja|blad|ark)? ?\d*", re.I)


@dataclass(frozen=True)
class Context:
    """What holds for a whole table, unless its own columns say otherwise."""

    measure: str | None = None
    sex: str | None = None
    year: int | None = None
    per: int | None = None
    name: str = ""
    """Stated, as in a line "Country: Austria"."""
    hint: str = ""
    """Words that were not understood, which may be a name."""
    is_sex_in_title: bool = False


def stem_of(table: SheetTable) -> str:
    """The name of the table's file, without its extensions."""
    return _SUFFIXES.sub("", table.sheet.file.name)


def sex_of_folder(file: File) -> str | None:
    """The sex that a file's folder names, if the user gave that folder and not just the file."""
    sex = vocabulary.SEXES.get(folder_names(file.folder)[-1].casefold())
    return sex if file.found and sex != "total" else None


def context_of(table: SheetTable) -> Context:
    sheet, file = meaning(table.sheet.name), meaning(stem_of(table))
    lines = [vocabulary.without_datelines(line) for line in table.titles]
    titles = [*map(meaning, lines)]
    meanings = [sheet, *titles, file]
    in_title = next(filter(None, map(_sex_in_title, lines)), None)
    named = [each.sex for each in (sheet, file) if each.sex != "total"]
    by_name = next(filter(None, [*named, sex_of_folder(table.sheet.file)]), None)
    sex = (table.is_one_of_several and in_title) or by_name or in_title
    is_unnamed = bool(_UNNAMED_SHEET.fullmatch(table.sheet.name))
    has_own_title = table.is_one_of_several or (
        is_unnamed and table.sheet.name and lines and len(words(lines[0])) <= 4
    )
    hints = [
        re.sub(r"^\d+\w? ?", "", titles[0].rest) if has_own_title and titles else "",
        "" if is_unnamed else sheet.rest,
        file.rest,
    ]
    return Context(
        _measure(table, sheet, titles, file),
        sex,
        next((each.year for each in meanings if each.year), None),
        next((each.per for each in meanings if each.per), None),
        next(filter(None, map(_name_in, table.title_cells)), ""),
        vocabulary.spelled_out(next(filter(None, hints), "")),
        bool(in_title and sex != by_name),
    )


def _measure(table: SheetTable, sheet: Meaning, titles: list[Meaning], file: Meaning) -> str | None:
    """The measure that the table's corner, sheet, titles or file names, by their precedence.

    A title with no other words, such as "Death rates by age", outranks a file's name. One such as
    "Insured lives study" does not.
    """
    is_wide = any(cell[:1].isdigit() for cells in table.headings[1:3] for cell in cells)
    corner = [meaning(" ".join(table.headings[0]))] if is_wide else []
    plain = [each for each in titles if table.is_one_of_several or each.per or not each.rest]
    order = [*corner, *plain, sheet] if table.is_one_of_several else [*corner, sheet, *plain]
    decisive = next((each for each in (*order, file, *titles) if each.measure), Meaning())
    # Deaths by amount, or expected deaths, must not pass for deaths unasked.
    return None if decisive.is_derived and decisive in (sheet, file) else decisive.measure


def _sex_in_title(line: str) -> str | None:
    """The sex that a title names in words. "Total" is a sex only where it stands alone."""
    found = set(words(line))
    is_named = found & vocabulary.SEXES.keys() and not found & {"widows", "widowers", "spouses"}
    sex = meaning(line).sex if is_named else None
    is_alone = found <= vocabulary.SEXES.keys() | vocabulary.SEX or bool(
        found & {"persons", "both"}
    )
    return sex if sex != "total" or is_alone else None


def _name_in(cells: tuple[str, ...]) -> str:
    """The population's name in a title such as "Country: Austria", or else nothing."""
    key, *rest = cells if len(cells) > 1 else cells[0].split(":", 1)
    found = set(words(key))
    is_key = found & (vocabulary.NAME - {"name"}) and found <= vocabulary.NAME | _IN_KEYS
    return rest[0].strip() if is_key and len(rest) == 1 and len(words(rest[0])) <= 8 else ""
