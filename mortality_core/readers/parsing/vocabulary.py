"""What a heading, a title or a file's name means, going by the words in `languages`."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache

from mortality_core.readers.parsing import limits
from mortality_core.readers.parsing.languages import LANGUAGES


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _folded(word: str) -> str:
    """A word in lower case, without accents."""
    word = word.casefold().replace("ø", "o").replace("æ", "ae").replace("ł", "l")
    return "".join(c for c in unicodedata.normalize("NFKD", word) if not unicodedata.combining(c))


def words_for(field: str) -> frozenset[str]:
    """The words in one field of `Language`, in every language, in lower case without accents."""
    return word_set(_folded(" ".join(getattr(each, field) for each in LANGUAGES.values())))


def any_word_for(field: str) -> str:
    """A regular expression that matches any of `words_for(field)`."""
    return f"(?:{'|'.join(map(re.escape, sorted(words_for(field))))})"


def _field_by_word(*fields: str) -> dict[str, str]:
    return {word: field for field in fields for word in sorted(words_for(field))}


AGE = words_for("age")
YEAR = words_for("year")
COHORT = words_for("cohort")
ORIGIN = COHORT | words_for("birth") | word_set("issue entry inception commencement retirement")
BY_BIRTH = re.compile(
    r"\b(year of birth|birth year|(birth|and|by) cohort|annee de naissance|geburtsjahr)"
)
PART_YEAR = re.compile(r"\d ?[QKMWH]\d|\b(partial|ytd|to (date|[a-z]{3,9}\)))", re.I)
PART_OF_YEAR = words_for("part_of_year")
SEX = words_for("sex")
NAME = words_for("region")
INDICATOR = word_set(
    "measure indicator variable characteristics statistic series contents item type"
)
VALUE = words_for("value")
SEXES = _field_by_word("female", "male", "total")
SEX_LETTERS = {"f": "female", "w": "female", "k": "female", "m": "male", "t": "total", "b": "total"}
TOTAL = words_for("total") | word_set("subtotal sum summe summa grand")
UNKNOWN = re.compile(
    rf"\b({any_word_for('unknown')}|not (stated|known|specified|available)|no consta)\b"
)
_MEASURES = _field_by_word("deaths", "exposure", "population", "rate", "q")
_MEASURES |= dict.fromkeys(("mx", "nmx", "mxt", "mu", "mux", "hazard"), "m")
_PHRASES = (
    (
        r"\b(person|life|man|member) years?\b|\bpolicy years\b|\byears lived\b|\bat risk\b",
        "exposure",
    ),
    (r"\b([dmq]) x( t)?\b", r"\1x"),
    (r"\be (c )?x( [ct])?\b", "ex"),
    (r"\bforce of mortality\b", "mx"),
    (r"\bisle of man\b", "isle"),
    (r"\b(at|of) (time of )?death\b", ""),
    (r"\b(fe)?male(deaths|exposures?|pop)\b", r"\1male \2"),
)
_NOT_OBSERVED = word_set(
    "expected fitted predicted projected graduated amount amounts standardised standardized "
    "adjusted error share ratio code id flag expectancy"
)
_FILLER = word_set(
    "a and at by for in of on per the to no num data table sheet file single estimate estimates "
    "actual observed crude central initial mid start end jan january dec december july june risk "
    "size mortality registered registrations labels txt csv tsv xlsx xls ods parquet gz s "
    "specific raw thousand thousands de er st enero janvier januar"
)
_CODES = word_set("a at by de in is no on st to")
_TIMINGS = {
    "year_start": r"\b0?1 ?(st|er|de)? (of )?(jan|enero|gennaio)|\bjan[a-z]* 0?1\b|\bp?jan1?\b"
    r"|\b(start|beginning) (of )?(the )?year|\byear start|\bpop[a-z]* start",
    "mid_year": r"\bmid ?(year|\d{4})|\b0?1 ?(st|er)? (of )?jul|\bjul[a-z]* 0?1\b|\b30 ?(th)? jun"
    r"|\bjun[a-z]* 30\b|\b(mean|average|mid) pop|\bmedelfolkmangd",
    "year_end": r"\b31 ?(st|de)? (of )?(de[cz]|dic|12\b)|\bde[cz][a-z]* 31\b|\byear end"
    r"|\bend (of )?(the )?year|\bjahresende|\bpop[a-z]* end",
}
_PER = re.compile(
    r"(?:\b(?:per|pour|por|je)\b|/) ?(1(?:[ ,.']?0){2,6}|10{0,2}k|thousand|mille|million|cent)"
    r"(?!\w)(?: (?:population|lives|exposure|person.years))?",
    re.I,
)
_UNITS = {"thousand": 1000, "mille": 1000, "million": 10**6, "cent": 100}
_THOUSANDS = re.compile(
    r"\b(thousands?|milliers|miles|migliaia|tausend|1?000s)\b|['’(]000s?\b|\b(x ?|in )1[, .]?000\b"
    r"|\(k\)",
    re.I,
)
_OTHER_DATE = re.compile(
    r"\b\d\d? ?(st|nd|rd|th)? (feb|mar|apr|may|aug|sep|oct|nov)|\b(march|april|october) \d\d?\b"
)
_DATELINE = re.compile(
    r"\b(extracted|updated|modified|published|printed|released|created|downloaded|accessed)\b.*|©.*",
    re.I,
)
_YEAR = re.compile(r"(?:x|y|yr)?(\d{4})")
_LETTERED = re.compile(
    r"(?<![a-z])(?:(?:scheme|fund|plan|section|region|portfolio|class)[ _-](?:[a-z]|\d\d?)"
    r"|[a-z] ?& ?[a-z])(?![a-z\d])",
    re.I,
)
"""The F of "Scheme F" is no sex, and nor is the W of "E&W"."""
_ABBREVIATIONS = {"ew": "England and Wales", "e w": "England and Wales"}


@dataclass(frozen=True)
class Meaning:
    """What a short text says of the numbers under it."""

    measure: str | None = None
    sex: str | None = None
    year: int | None = None
    per: int | None = None
    in_thousands: bool = False
    rest: str = ""
    """The words that were not understood, which may name a population."""
    is_derived: bool = False
    """Expected, weighted or standardised: not the lives and deaths observed."""


def composed(text: str) -> str:
    """The text with each accent on its letter, since macOS writes the two apart."""
    return unicodedata.normalize("NFC", text)


def _spelled(text: str) -> list[str]:
    """A text's words as they are written, split also where the case changes."""
    text = re.sub(
        r"(?<=[a-z]{2})(?=[A-Z\d])|(?<=\b[DE]x)(?=[FM]\b)|(?<=\d{4})(?=[A-Za-z]{3})",
        " ",
        composed(text[:400]),
    )
    return re.findall(r"[^\W_]+", text)


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    """A text's words in lower case, without accents: "PopName" gives ("pop", "name")."""
    return tuple(_folded(word) for word in _spelled(text))


@lru_cache(maxsize=4096)
def meaning(text: str) -> Meaning:
    """The measure, sex, year and unit that a heading, a title or a file's name states."""
    text = text[:400].replace("_", " ")
    lettered, per = _LETTERED.findall(text), _per(text)
    text = _PER.sub(" ", _LETTERED.sub(" ", text))
    plain = " ".join(words(text))
    for phrase, word in _PHRASES:
        plain = re.sub(phrase, word, plain)
    found = plain.split()
    letter = _sex_letter(found)
    years = {int(match[1]) for word in found if (match := _YEAR.fullmatch(word))}
    years = {year for year in years if limits.FIRST_YEAR <= year <= limits.LAST_YEAR}
    rest = [
        word
        for word in _spelled(text)
        if (folded := _folded(word)) in found
        and folded != letter
        # DE and NO are countries, unless all is in capitals.
        and (
            not _is_known(folded)
            or (folded in _CODES and word.isupper() and (not text.isupper() or len(found) == 1))
        )
    ]
    return Meaning(
        _measure(found, per),
        _sex(found) or SEX_LETTERS.get(letter),
        years.pop()
        if len(years) == 1 and not re.search(r"\d{4} ?[-–/] ?\d\d\b(?![-/])", text)
        else None,
        per,
        bool(_THOUSANDS.search(text)),
        " ".join([*lettered, *rest]),
        not _NOT_OBSERVED.isdisjoint(found),
    )


def _is_known(word: str) -> bool:
    known = (_MEASURES, SEXES, AGE, YEAR, SEX, VALUE, _FILLER)
    return any(word in each for each in known) or bool(
        re.fullmatch(r"[xy]?\d{4,}s?|0+s?|1|100|3[01]|\dx\d+|k", word)
    )


def _sex_letter(found: list[str]) -> str:
    """The F, M or W that stands for a sex, if any. That of "W Germany" does not.

    It must stand alone, beside a measure, or last after one.
    """
    is_measure = [word in _MEASURES for word in found]
    letters = [
        word
        for n, word in enumerate(found)
        if word in ("f", "m", "w")
        and (
            all(_is_known(other) for other in found if other != word)
            or any(is_measure[max(n - 1, 0) : n + 2])
            or (n == len(found) - 1 and any(is_measure))
        )
    ]
    return letters[0] if len(letters) == 1 and len(found) <= 5 else ""


def _measure(found: list[str], per: int | None) -> str | None:
    kinds = {_MEASURES[word] for word in found if word in _MEASURES}
    if "deaths" in kinds and not {"exp", "expected"}.isdisjoint(found) and len(found) == 2:
        return None
    if kinds & {"m", "q", "rate"}:
        # "Deaths, exposures and rates" is a title over several things.
        if "and" in found and kinds & {"exposure", "population"}:
            return None
        return "q" if "q" in kinds else "m" if "m" in kinds or "central" in found else "rate"
    if per and (kinds == {"deaths"} or (not kinds and "mortality" in found)):
        return "rate"
    if kinds in ({"exposure", "population"}, {"deaths", "population"}) and "and" not in found:
        kinds.remove("population")
    return kinds.pop() if len(kinds) == 1 else None


def _sex(found: list[str]) -> str | None:
    sexes = {SEXES[word] for word in found if word in SEXES}
    if len(sexes) > 1:
        sexes.discard("total")
    return sexes.pop() if len(sexes) == 1 else None


def _per(text: str) -> int | None:
    """The number of lives that the text says its rates are per, if it does."""
    if match := _PER.search(text):
        unit = match[1].lower()
        return _UNITS.get(unit) or int(re.sub(r"\D", "", unit.replace("k", "000")))
    return 1000 if "‰" in text else 100 if re.search(r"(?<![\d ])%|[a-z] %", text) else None


def exposure_kinds(text: str) -> set[str]:
    """The kinds of exposure, or dates of a count, that the text names."""
    plain = " ".join(words(text))
    kinds = {kind for kind, pattern in _TIMINGS.items() if re.search(pattern, plain)}
    if re.search(r"\binit(ial|iale)?\b|\beix\b", plain):
        kinds.add("initial")
    if re.search(
        r"\bcentrale?\b(?! (death|mort|rate|stat|bureau))|\b(ecx|exc|(person|life) years)\b", plain
    ):
        kinds.add("central")
    return kinds


def names_another_date(text: str) -> bool:
    """Whether the text names a day such as 1 October, on which no exposure can be based."""
    return bool(_OTHER_DATE.search(" ".join(words(text))))


def without_datelines(text: str) -> str:
    """The text without any date of publication, which says nothing about the data."""
    return _DATELINE.sub("", text)


def sexes_by_letter(letters: Collection[str]) -> dict[str, str]:
    """The sex that each letter stands for, in a table that uses these `letters`.

    H goes with F in French, and with M, for mujeres, in Spanish.
    """
    if "h" not in letters:
        return SEX_LETTERS
    return SEX_LETTERS | {"h": "male"} | ({} if "f" in letters else {"m": "female"})


def measures_in(text: str) -> set[str]:
    return {_MEASURES[word] for word in words(text) if word in _MEASURES}


def mentions_death(text: str) -> bool:
    return "deaths" in measures_in(text) or any("mortal" in word for word in words(text))


def mentions_lives(text: str) -> bool:
    return not measures_in(text).isdisjoint({"population", "exposure"})


def spelled_out(name: str) -> str:
    """A population's name, in full if it is a known abbreviation."""
    return _ABBREVIATIONS.get(" ".join(words(name)), name)
