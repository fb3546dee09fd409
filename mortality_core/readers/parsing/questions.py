"""What a file may leave unsaid, the user's answers, and the record of one reading."""

import codecs
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal, TypedDict

from mortality_core import options
from mortality_core.data.checks import Check, FailedCheckError
from mortality_core.data.population import SEXES
from mortality_core.errors import SettingsError
from mortality_core.readers.parsing import limits
from mortality_core.wording import listed

CHOICES: dict[str, dict[Any, str]] = {
    "exposure": {
        "year_start": "Population on 1 January",
        "mid_year": "Population at mid-year",
        "year_end": "Population at the year’s end",
        "central": "Central exposure",
        "initial": "Initial exposure",
    },
    "decimal": {".": "A point marks decimals: 1,234.5", ",": "A comma marks decimals: 1.234,5"},
    "dash": {"zero": "Zero", "missing": "Missing"},
    "rates_per": {
        1: "Per 1",
        100: "Per 100",
        1000: "Per 1,000",
        10_000: "Per 10,000",
        100_000: "Per 100,000",
        1_000_000: "Per million",
    },
    "duplicates": {"add": "Add them up", "once": "Count each once"},
    "age_steps": {"groups": "The first ages of groups", "gaps": "Single ages, with gaps"},
    "last_age": {"open": "An open group: that age and over", "closed": "Like the others"},
}
MEASURES = {
    "deaths": "Deaths",
    "exposure": "Exposure",
    "population": "Population count",
    "rate": "Deaths ÷ exposure",
    "m": "Central death rate, m",
    "q": "Chance of dying, q",
}
KEY_ROLES = {
    "year": "Year",
    "age": "Age",
    "sex": "Sex",
    "name": "Population’s name",
    "measure": "What the row counts",
    "add": "Parts to add up",
    "ignore": "Not used",
}


DecimalMark = Literal[".", ","]


class TextOptions(TypedDict, total=False):
    """How a file writes its numbers, its text and its sexes. None leaves any to the file.

    Attributes
    ----------
    decimal
        The mark of decimals, where `1,234` could be read in two ways.
    encoding
        The code page of text that is not Unicode, such as "cp1250". By default Windows-1252,
        which can misspell a name but cannot change a number.
    sex_codes
        The sex that each code stands for, as `"1=male,2=female"` or a dictionary.
    """

    decimal: DecimalMark | None
    encoding: str | None
    sex_codes: str | Mapping[Any, str] | None


class ReadPopulationOptions(TextOptions, total=False):
    """Answers to what a file of deaths and exposure leaves open.

    Attributes
    ----------
    exposure
        What the counts of the living are: a population on one of three dates, or central or
        initial exposure.
    dash
        What a cell that holds `-` stands for.
    rates_per
        The number of lives that rates are per, if they state no unit.
    duplicates
        Whether to "add" a cell that comes twice or, if its numbers agree, to count it "once".
    age_steps
        Whether ages such as 60, 65, 70 start "groups", or are single ages with "gaps".
    last_age
        Whether a last age with no `+` is an open group.
    year
        The calendar year of a table that has none.
    columns
        A role for a heading, a file or a sheet, as in `{"Dx": "female deaths"}`. The roles
        are "year", "age", "sex", "name", "measure", "add" and "ignore"; and, perhaps after a
        sex, "deaths", "exposure", "population", "rate", "m" and "q".
    """

    exposure: Literal["year_start", "mid_year", "year_end", "central", "initial"] | None
    dash: Literal["zero", "missing"] | None
    rates_per: Literal[1, 100, 1000, 10_000, 100_000, 1_000_000] | None
    duplicates: Literal["add", "once"] | None
    age_steps: Literal["groups", "gaps"] | None
    last_age: Literal["open", "closed"] | None
    year: int | None
    columns: Mapping[str, str] | None


@dataclass(frozen=True, kw_only=True)
class Answers:
    """The options of `read_population`, `convert` and the Data page. None leaves it to the file."""

    exposure: str | None = None
    decimal: str | None = None
    dash: str | None = None
    rates_per: int | None = None
    duplicates: str | None = None
    age_steps: str | None = None
    last_age: str | None = None
    sex_codes: Mapping[str, str] | None = None
    year: int | None = None
    encoding: str | None = None
    columns: Mapping[str, str] | None = None

    @classmethod
    def checked(cls, given: Mapping[str, object]) -> "Answers":
        """The answers in keywords, or in the text of a command or a form, once checked."""
        known = [each.name for each in fields(cls)]
        found: dict[str, Any] = {}
        for name, value in given.items():
            options.one_of("An option", name, known)
            if value is not None:
                found[name] = _checked(name, value)
        return cls(**found)


def _checked(name: str, value: object) -> object:
    if name in CHOICES:
        by_text = {str(choice): choice for choice in CHOICES[name]}
        return by_text[options.one_of(name, str(value).removesuffix(".0"), by_text)]
    if name == "year":
        year = int(value) if isinstance(value, str) and value.isdecimal() else value
        return options.whole_number("The year", year, limits.FIRST_YEAR, limits.LAST_YEAR)
    if name == "encoding":
        try:
            b"a".decode(str(value), errors="replace")
        except (LookupError, ValueError):
            raise SettingsError(
                f"encoding cannot be {value!r}. Name a code page, such as 'cp1250'."
            ) from None
        return codecs.lookup(str(value)).name
    if name == "sex_codes" and isinstance(value, str):
        value = dict(pair.partition("=")[::2] for pair in value.split(","))
    if not isinstance(value, Mapping):
        raise SettingsError(f"{name} cannot be {value!r}. Give a dictionary.")
    pairs = {str(key).strip(): str(each).strip() for key, each in value.items()}
    for key, each in pairs.items():
        if name == "sex_codes":
            options.one_of(f"The sex for the code {key}", each, SEXES)
        elif each not in KEY_ROLES and not any(sex_and_measure(each)):
            raise SettingsError(
                f"The role of {key} cannot be {each!r}. Choose one of "
                f"{', '.join([*KEY_ROLES, *MEASURES])}, or put a sex first, as in 'female deaths'."
            )
    return pairs


def sex_and_measure(role: str) -> tuple[str | None, str | None]:
    """The parts of a role such as "female deaths", "deaths" or "female"."""
    sex, _, measure = role.partition(" ") if role.split(" ")[0] in SEXES else ("", "", role)
    return (sex or None, measure or None) if measure in (*MEASURES, "") else (None, None)


@dataclass(frozen=True)
class Question:
    """Something that a file leaves open, and the option that answers it."""

    option: str
    text: str
    choices: Mapping[Any, str]
    """Labels by answer. Empty if the answer is a year."""
    answer: Any = None
    """What was answered or, failing that, assumed."""
    subject: str = ""
    """For the option `columns`: the table that needs a role."""


class UnansweredError(FailedCheckError):
    """The reading stopped at a question. Its message names the keyword to answer with."""

    def __init__(self, question: Question, check: Check | None = None) -> None:
        self.question = question
        answers = " or ".join(repr(choice) for choice in question.choices) or "2020, say"
        if question.subject:
            answers = f"{{{question.subject!r}: ROLE}}, where ROLE is {answers}"
        super().__init__(f"{question.text} Answer with {question.option}={answers}.", check)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.question, self.check)


@dataclass
class ReadLog:
    """The questions asked in one reading, and the notes on what was assumed or left out."""

    answers: Answers
    questions: dict[str, Question] = field(default_factory=dict)
    labels_by_note: dict[str, dict[str, None]] = field(default_factory=dict)

    def note(self, text: str, about: str = "") -> None:
        """Record a note, perhaps `about` a table. One about several tables is given once."""
        self.labels_by_note.setdefault(text, {})[about] = None

    @property
    def notes(self) -> list[str]:
        return [
            f"{joined_labels(labels)}: {text}" if any(labels) else text
            for text, labels in self.labels_by_note.items()
        ]

    def ask(
        self,
        option: str,
        text: str,
        choices: Mapping[Any, str] | None = None,
        assumed: Any = None,
        check: Check | None = None,
    ) -> Any:
        """The user's answer, or else what is `assumed`. With neither, the reading stops."""
        given = getattr(self.answers, option)
        choices = CHOICES.get(option, {}) if choices is None else choices
        question = Question(option, text, choices, assumed if given is None else given)
        if question.answer is None:
            self.questions[option] = question
            raise UnansweredError(question, check)
        self.questions.setdefault(option, question)
        return question.answer


def joined_labels(labels: Iterable[str]) -> str:
    """The labels of tables, with a workbook's name given once."""
    sheets: dict[str, list[str]] = {}
    for label in dict.fromkeys(labels):
        file, _, sheet = label.partition(", sheet ")
        sheets.setdefault(file, []).append(sheet)
    return listed(
        f"{file}, {'sheets' if len(own) > 1 else 'sheet'} {listed(own)}" if all(own) else file
        for file, own in sheets.items()
    )
