"""Whether the lives in a table are central or initial exposure, or a count on some date."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from mortality_core.errors import DataError
from mortality_core.readers.counts.layout.context import stem_of
from mortality_core.readers.counts.series import CountsSeries
from mortality_core.readers.formats.sheet import Sheet
from mortality_core.readers.parsing import vocabulary
from mortality_core.readers.parsing.questions import CHOICES, ReadLog, joined_labels

DATES = frozenset({"year_start", "mid_year", "year_end"})
_TEXT_ROWS = 200
_UNSURE = "unsure"


@dataclass(frozen=True)
class _Statement:
    """The kind of exposure that a file states for a table, if any, and where it does so."""

    label: str
    are_counts: bool
    kind: str | None = None
    place: str = ""


class ExposureKinds:
    """The kind of exposure in each table of one load.

    One answer serves a whole load, so it goes only to the tables that it can be meant for.
    """

    def __init__(
        self, used: Sequence[CountsSeries], text_sheets: Sequence[Sheet], log: ReadLog
    ) -> None:
        """Decide each kind. `text_sheets` have no data, but may say what the others hold."""
        firsts = {(each.layout, each.heading): each for each in used}
        statements = {key: _statement(each, text_sheets) for key, each in firsts.items()}
        every, answer = [*statements.values()], log.answers.exposure
        silent = [each for each in every if each.are_counts and not each.kind]
        fitting = [each for each in every if each.are_counts == (answer in DATES)]
        asked = silent or (answer and fitting) or every
        self._kinds = {
            key: _resolved_kind(each, each in asked, log) for key, each in statements.items()
        }

    def of(self, lives: Sequence[CountsSeries]) -> str:
        """The one kind that these series share."""
        kinds = {self._kinds[each.layout, each.heading] for each in lives}
        if len(kinds) > 1:
            raise DataError(
                f"{joined_labels(each.layout.label for each in lives)} count the living in "
                "different ways. Give one kind of exposure for all years."
            )
        return kinds.pop()


def _resolved_kind(statement: _Statement, is_asked: bool, log: ReadLog) -> str:
    kind = statement.kind or (None if statement.are_counts else "central")
    if is_asked:
        text = f"{statement.label} counts the living, and does not say how or on what date."
        kind = log.ask("exposure", f"{text} What are its numbers?", assumed=kind)
    words = f"read as “{CHOICES['exposure'][kind]}”"
    if statement.kind and kind != statement.kind:
        log.note(f"{words} as you asked, against the {statement.place}.", statement.label)
    elif statement.kind and statement.place not in ("heading", "layout"):
        log.note(f"{words}, going by the {statement.place}.", statement.label)
    return str(kind)


def _statement(lives: CountsSeries, text_sheets: Sequence[Sheet]) -> _Statement:
    label, are_counts = lives.layout.label, lives.measure == "population"
    near = [lives.heading, *map(vocabulary.without_datelines, lives.layout.table.titles)]
    if are_counts and any(map(vocabulary.names_another_date, near)):
        return _Statement(label, are_counts)
    for place, found in _kinds_by_place(lives, text_sheets):
        if kinds := [
            k for k in found - {_UNSURE} if place == "heading" or (k in DATES) == are_counts
        ]:
            if len(kinds) == 1 and _UNSURE not in found:
                return _Statement(label, are_counts, kinds[0], place)
            # It says two things, or only mentions one, so it must be asked, whatever it holds.
            return _Statement(label, are_counts or "initial" in kinds)
    return _Statement(label, are_counts)


def _kinds_by_place(
    lives: CountsSeries, text_sheets: Sequence[Sheet]
) -> Iterator[tuple[str, set[str]]]:
    """Each place that may name a kind of exposure, the nearest first, with the kinds that it
    names."""
    layout, sheet, rows = lives.layout, lives.layout.table.sheet, lives.layout.table.rows
    if layout.title:
        yield "layout", {"year_start" if lives.measure == "population" else "central"}
    yield "heading", vocabulary.exposure_kinds(lives.heading)
    yield "dates", set(lives.timings)
    yield (
        "columns",
        _kinds_in(
            [
                *layout.constants,
                *(
                    f"{c.heading} {lives.name}"
                    for c in layout.having("name")
                    if c.meaning.measure == "exposure"
                ),
            ]
        ),
    )
    yield "name", vocabulary.exposure_kinds(sheet.name)
    yield "title", _kinds_in(layout.table.titles)
    footnotes = rows[sheet.filled[rows] == 1][-_TEXT_ROWS:]
    yield "footnotes", _kinds_in([sheet.line(row) for row in footnotes])
    stem = stem_of(layout.table)
    yield "name", _kinds_in([stem]) | (vocabulary.exposure_kinds(stem) & DATES)
    others = [each.cells[:20_000].to_pylist() for each in text_sheets if each.file is sheet.file]
    sentences = [cell for cells in others for cell in cells if len(cell) > 15]
    yield "workbook’s notes", _kinds_in(sentences[: 5 * _TEXT_ROWS])


def _kinds_in(lines: Sequence[str]) -> set[str]:
    """The kinds named in lines about the lives. Elsewhere, 1 January may be a date of printing."""
    found: set[str] = set()
    for line in filter(vocabulary.mentions_lives, map(vocabulary.without_datelines, lines)):
        kinds, plain = vocabulary.exposure_kinds(line), " ".join(vocabulary.words(line))
        is_stated = len(plain.split()) <= 7 or re.search(r"\b(is|are|and) initial", plain)
        found |= kinds | ({_UNSURE} if "initial" in kinds and not is_stated else set())
    return found
