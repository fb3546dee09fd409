"""Ages, years and sexes as people write them. Each distinct label is read once."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from mortality_core.data.frames import OLDEST_AGE
from mortality_core.readers.parsing import limits, vocabulary
from mortality_core.readers.parsing.questions import ReadLog
from mortality_core.wording import listed, quoted

OPEN = OLDEST_AGE + 1
"""The last age of an open group."""
TOTAL, UNSTATED = "total", "unstated"


class Age(NamedTuple):
    """A single age or a group of ages, with both ends included."""

    first: int
    last: int

    def __str__(self) -> str:
        if self.last == OPEN:
            return f"{self.first}+"
        return str(self.first) if self.first == self.last else f"{self.first}–{self.last}"


REMAINING_AGES = Age(OPEN, OPEN)
"""Eurostat's open group, which starts wherever that year's single ages end."""


class Year(NamedTuple):
    """A calendar year, with what else its label says."""

    year: int
    side: int = 0
    """Where a territory changed: −1 for the count that closes the last year, +1 that opens this."""
    timing: str | None = None
    """The kind of count that a full date shows."""


_AGE_WORDS = vocabulary.AGE | vocabulary.words_for("years_old")
_AND, _OVER = vocabulary.any_word_for("conjunctions"), vocabulary.any_word_for("over")
_AGE_FORMS = (
    ("single", r"(\d+)"),
    ("open", rf"(\d+) (?:\+.*|-|{_AND} {_OVER}|{_OVER})|(?:>=|ge|ab|from) (\d+)|(\d+) - (?:w|inf)"),
    ("over", r"(?:>|over|above|gt|uber) (\d+)"),
    ("under", r"(?:<|lt|under|unter|below|(?:less|younger) than|moins|moins d|menos) (\d+)"),
    ("up to", r"<= (\d+)|(\d+) (?:and|or) (?:under|younger|less)"),
    (
        "half-open",
        r"(\d+) (?:to|bis|tot|-) (?:under|unter|<) (\d+)|(\d+) tot (\d+)|\[ (\d+) (\d+) \)",
    ),
    ("after", r"\( (\d+) (\d+) \]"),
    ("span", r"(?:from )?(\d+) (?:-|to|t|bis|a|till|til) (\d+)"),
)
_CODE = re.compile(r"^[\w+-]+: ?(?=\S)|^\d{3}\+? (?=\d)")
"""As in "Y64:64 years" and "064 64 år"."""
_FOOTNOTE = re.compile(
    r"\s*(\[.*\]|\((\w{1,2}|(prov|prel|rev|est|final|note)[\w. ]*)\)|\*+|[¹²³⁴]\)?)$", re.I
)
_DAYS = {(1, 1): "year_start", (12, 31): "year_end", (6, 30): "mid_year", (7, 1): "mid_year"}
_MONTH = re.compile(
    r"jan|feb|ma[ryi]|apr|ju[nl]|aug|sep|o[ck]t|nov|de[cz]|\d+[-/.]\d+[-/.]\d+", re.I
)


def _tokens(label: str) -> list[str]:
    text = re.sub(r"[\u2010-\u2015−]", "-", _CODE.sub("", vocabulary.composed(label[:80])))
    text = text.replace("≥", ">=").replace("≤", "<=").replace("以上", "+").replace("歳", "")
    text = re.sub(r"(?<=\d)[.,]0+$", "", text.replace("&", " and "))
    text = re.sub(r"-(?=[^\W\d_]{4})", " ", text)
    if "[" not in text and "]" not in text:
        text = re.sub(r"[()]", " ", text)
    parts = re.findall(r"\d+\.\d+|\d+|[<>]=?|[-+\[\]()/]|[^\W\d_]+", text)
    return [" ".join(vocabulary.words(part)) or part for part in parts]


def read_ages(labels: Sequence[str]) -> list[Age | str | None]:
    """For each label an Age, TOTAL, UNSTATED, or None if it is none of those."""
    if all(label.isascii() and label.removesuffix("+").isdigit() for label in labels):
        return [_plain_age(label) for label in labels]
    tokens = [_tokens(label) for label in labels]
    # A word that most labels share means "years", in whatever language.
    shared = Counter(word for each in tokens for word in set(each) if word.isalpha())
    units = {word for word, count in shared.items() if count > max(len(labels) / 2, 2)}
    units -= {
        *vocabulary.PART_OF_YEAR,
        "to",
        "t",
        "a",
        "bis",
        "unter",
        "under",
        "tot",
        "til",
        "till",
    }
    forms = [_age_form(each, units) for each in tokens]
    spans = [form[1] for form in forms if form and form[0] in ("span", "single")]
    firsts, lasts = {span[0] for span in spans}, {span[-1] for span in spans}
    # In 60–65, 65–70 the upper ends are birthdays not reached.
    ends = [span[1] for span in spans if len(span) == 2]
    ends_are_excluded = sum(end in firsts for end in ends) > sum(end + 1 in firsts for end in ends)
    ends_are_excluded &= sum(len(span) == 1 for span in spans) <= 1
    return [
        _age(*form, ends_are_excluded, lasts) if form else _other_label(label)
        for label, form in zip(labels, forms, strict=True)
    ]


def _plain_age(label: str) -> Age | None:
    first = int(label[:9].removesuffix("+"))
    return Age(first, OPEN if label.endswith("+") else first) if first <= OLDEST_AGE else None


def _age_form(tokens: list[str], units: set[str]) -> tuple[str, list[int]] | None:
    """The name of the form in _AGE_FORMS that a label has, and its numbers."""
    if tokens == ["y", "open"]:
        return "rest", []
    # "y" and "of" mean "and" before a word such as "over", and "a" lies between two numbers.
    kept = [
        word
        for word, after in zip(tokens, [*tokens[1:], ""], strict=False)
        if (word not in _AGE_WORDS and word not in units)
        or (re.fullmatch(_AND, word) and re.fullmatch(_OVER, after))
        or (re.fullmatch(_OVER, word) and not after and len(tokens) > 2)
    ]
    for form, pattern in _AGE_FORMS:
        if match := re.fullmatch(pattern, " ".join(kept), re.ASCII):
            return form, [int(number) for number in match.groups() if number]
    return None


def _age(form: str, numbers: list[int], ends_are_excluded: bool, lasts: set[int]) -> Age | None:
    if form == "rest":
        return REMAINING_AGES
    first, last = numbers[0], numbers[-1]
    if form in ("open", "over"):
        # "Over 85" is 86+ if 85 has a row of its own, and otherwise 85+.
        first, last = first + (form == "over" and first in lasts and not ends_are_excluded), OPEN
    elif form in ("under", "up to"):
        first, last = 0, last - (form == "under")
    elif form == "after":
        first += 1
    elif form == "half-open" or (form == "span" and ends_are_excluded):
        last -= 1
    if last > OLDEST_AGE and str(last) in ("199", "999"):
        last = OPEN
    return Age(first, last) if first <= min(last, OLDEST_AGE) and last <= OPEN else None


def _other_label(label: str) -> str | None:
    """UNSTATED or TOTAL if the label says so, and otherwise None."""
    found = vocabulary.words(label)
    if vocabulary.UNKNOWN.search(" ".join(found)):
        return UNSTATED
    return TOTAL if is_total(label) or {"median", "average", "mean"} & set(found) else None


def is_total(label: str) -> bool:
    found = vocabulary.words(label)
    return len(found) <= 5 and not vocabulary.TOTAL.isdisjoint(found)


def why_no_age(label: str) -> str:
    """The cure for a label that is not an age."""
    if _MONTH.search(label):
        return (
            "That is a date: a spreadsheet may have made it out of an age group such as 1-4. "
            "Format the column as text, and type the group again."
        )
    return f"Give whole ages up to {OLDEST_AGE}, such as 65, 65-69 or 85+."


def read_year(label: str) -> Year | str | None:
    """The label as a Year, TOTAL or UNSTATED, or None if it is none of those."""
    if len(label) == 4 and label.isdecimal():
        return Year(int(label)) if limits.FIRST_YEAR <= int(label) <= limits.LAST_YEAR else None
    if re.match(r"\d{4} ?\(", label) and vocabulary.PART_YEAR.search(label):
        return UNSTATED
    text = _FOOTNOTE.sub("", _CODE.sub("", label[:80]))
    found = None
    if match := re.fullmatch(
        r"(?:x|y|yr|year)?[ _]?(\d)[,. ]?(\d{3})(?:[.,]0+| ?[pre])?([-+−]?)", text, re.I
    ):
        found = Year(int(match[1] + match[2]), {"+": 1, "": 0}.get(match[3], -1))
    elif match := re.fullmatch(r"mid[- ](\d{4})", text, re.I):
        found = Year(int(match[1]), 0, "mid_year")
    elif match := re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[ T]00:00.*)?", text):
        found = _dated(int(match[1]), int(match[2]), int(match[3]))
    elif match := re.fullmatch(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})", text):
        day, month, year = map(int, match.groups())
        # 1/7 and 7/1 could each be 1 July or 7 January, and only the first is a usual date.
        found = _dated(year, month, day) or _dated(year, day, month)
    elif len(kinds := vocabulary.exposure_kinds(text)) == 1:
        meaning = vocabulary.meaning(text)
        found = (
            Year(meaning.year, 0, kinds.pop())
            if meaning.year and not (meaning.measure or meaning.rest)
            else None
        )
    if found and limits.FIRST_YEAR <= found.year <= limits.LAST_YEAR:
        return found
    return _other_label(label)


def _dated(year: int, month: int, day: int) -> Year | None:
    return Year(year, 0, _DAYS[month, day]) if (month, day) in _DAYS else None


def spans_years(label: str) -> bool:
    return bool(re.search(r"(?<!\d)\d{4} ?[-–/] ?(\d\d|\d{4})$", label))


def why_no_year(label: str) -> str:
    """The cure for a label that is not a year."""
    if spans_years(label):
        return "That is more than one calendar year. Give data by single calendar year."
    if re.search(r"\d{4}.?[QKMW]\d|\d+[-/.]\d+[-/.]\d+", label, re.I):
        return "That is part of a year. Add the data up by calendar year."
    return f"Give calendar years in four digits, from {limits.FIRST_YEAR} to {limits.LAST_YEAR}."


def named_sex(label: str) -> str | None:
    """The sex that a label names in words or by a letter, if any."""
    found = [word for word in vocabulary.words(label) if not word.isdigit()]
    if len(found) == 1 and found[0] in vocabulary.SEX_LETTERS:
        return vocabulary.SEX_LETTERS[found[0]]
    sexes = {vocabulary.SEXES.get(word) for word in found} - {None}
    if len(found) > 4 or not sexes:
        return None
    return TOTAL if {"female", "male"} <= sexes else vocabulary.meaning(label).sex


def read_sexes(labels: Sequence[str], where: str, log: ReadLog) -> list[str | None]:
    """For each label a sex, UNSTATED or None. Codes are asked for, never guessed."""
    letters = {label.casefold() for label in labels}
    found = [named_sex(label) or _other_label(label) for label in labels]
    by_letter = vocabulary.sexes_by_letter(letters)
    found = [by_letter.get(label.casefold(), sex) for label, sex in zip(labels, found, strict=True)]
    codes = sorted(label for label, sex in zip(labels, found, strict=True) if label and not sex)
    if "v" in letters or ("m" in letters and len(codes) == 1 and "female" not in found):
        # Beside V, M is a man in Dutch and a woman in Spanish.
        codes = sorted(label for label in labels if label in codes or label.casefold() == "m")
    elif not log.answers.sex_codes and {"female", "male"} <= set(found):
        return found
    if not codes or len(codes) > 4:
        return found
    legend = {code: named_sex(word) for code, word in re.findall(r"(\w) ?= ?([^\W\d_]+)", where)}
    if not log.answers.sex_codes and all(legend.get(code) for code in codes):
        return [legend.get(label, sex) for label, sex in zip(labels, found, strict=True)]
    orders = itertools.permutations(codes, 2)
    choices = {f"{m}=male,{f}=female": f"{m} is men, {f} is women" for m, f in orders} or {
        f"{codes[0]}={sex}": f"{codes[0]} is {who}"
        for sex, who in (("female", "women"), ("male", "men"), ("total", "both sexes"))
    }
    text = f"{where} gives sex as {listed(map(quoted, codes))}. Which is which?"
    answer = log.ask("sex_codes", text, choices)
    rest = UNSTATED if answer.keys() & set(codes) else None
    return [
        answer.get(label, rest if label in codes else sex)
        for label, sex in zip(labels, found, strict=True)
    ]
