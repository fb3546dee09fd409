"""The words by which headings, titles and file names say what they hold."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache

from mortality_core.readers.parsing import limits


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _by_word(**kinds: str) -> dict[str, str]:
    return {word: kind for kind, text in kinds.items() for word in text.split()}


# Lower case and without accents: English, and the larger statistics offices of Europe.
AGE = word_set(
    "age ages agegroup agegrp ageband alb anb alter altersjahre alder leeftijd edad eta idade ika "
    "wiek vek"
)
YEAR = word_set(
    "year years yr time period periode periodo perioden date jahr ar aar tid annee an ano anno "
    "jaar vuosi rok zeit"
)
COHORT = word_set("cohort yob geburtsjahr fodelsear fodselsar generation")
ORIGIN = COHORT | word_set(
    "birth born naissance nacimiento nascita issue entry inception commencement retirement"
)
BY_BIRTH = re.compile(
    r"\b(year of birth|birth year|(birth|and|by) cohort|annee de naissance|geburtsjahr)"
)
PART_YEAR = re.compile(r"\d ?[QKMWH]\d|\b(partial|ytd|to (date|[a-z]{3,9}\)))", re.I)
PART_OF_YEAR = word_set("week weeks month months quarter day days hours woche monat semaine mois")
SEX = word_set("sex sexes gender geschlecht sexe sexo sesso kon kjonn geslacht sukupuoli plec")
NAME = word_set(
    "popname country countries geo geography region area location territory state province nation "
    "entity land pays pais scheme fund portfolio name"
)
INDICATOR = word_set(
    "measure indicator variable characteristics statistic series contents item type"
)
VALUE = word_set("value values obs number count counts n wert valeur valor antal anzahl indhold")
SEXES = _by_word(
    female="female females woman women womens girls fem frauen weiblich femme femmes "
    "feminin mujer mujeres donne femmine vrouw vrouwen kvinnor kvinna kvinder kvinner mulheres "
    "naiset kobiety",
    male="male males man men mens boys manner maenner mannlich maennlich homme hommes "
    "masculin hombre hombres varones uomini maschi mannen maend menn homens miehet mezczyzni",
    total="total totals both all persons person unisex insgesamt zusammen gesamt ensemble ambos "
    "totale totaal totalt alt samtliga begge yhteensa ogolem btsx combined",
)
SEX_LETTERS = {"f": "female", "w": "female", "k": "female", "m": "male", "t": "total", "b": "total"}
TOTAL = word_set("subtotal sum summe summa grand") | {w for w, s in SEXES.items() if s == "total"}
UNKNOWN = re.compile(
    r"\b(unk|unknown|ns|u|not (stated|known|specified|available)|unspecified|unbekannt|inconnu"
    r"|okand|uoplyst|onbekend|no consta)\b"
)
_MEASURES = _by_word(
    deaths="death deaths dx dxt dth dths died dead deces gestorbene sterbefalle todesfalle "
    "defunciones muertes decessi morti doda dode overledenen sterfte obitos kuolleet zgony magec",
    exposure="exposure exposures exposed expo expos exp ex ext ecx exc ec etr eix personyears py "
    "pyrs pys exposition exposicion",
    population="population populations pop pops popn inhabitants residents lives pjan bevolkerung "
    "bevolkerungsstand einwohner poblacion popolazione populacao folkmangd folkmangden befolkning "
    "medelfolkmangd folketal bevolking vakiluku ludnosc",
    rate="rate rates taux tasa sterberate",
    m="mx nmx mxt mu mux hazard",
    q="qx nqx qxt probability probabilities sterbewahrscheinlichkeit",
)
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
    """With each accent on its letter: macOS writes the two apart."""
    return unicodedata.normalize("NFC", text)


def _spelled(text: str) -> list[str]:
    text = re.sub(
        r"(?<=[a-z]{2})(?=[A-Z\d])|(?<=\b[DE]x)(?=[FM]\b)|(?<=\d{4})(?=[A-Za-z]{3})",
        " ",
        composed(text[:400]),
    )
    return re.findall(r"[^\W_]+", text)


def _folded(word: str) -> str:
    word = word.casefold().replace("ø", "o").replace("æ", "ae").replace("ł", "l")
    return "".join(c for c in unicodedata.normalize("NFKD", word) if not unicodedata.combining(c))


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    """Lower case, without accents, and split where the case changes: ("pop", "name")."""
    return tuple(_folded(word) for word in _spelled(text))


@lru_cache(maxsize=4096)
def meaning(text: str) -> Meaning:
    text = text[:400].replace("_", " ")
    lettered, per = _LETTERED.findall(text), _per(text)
    text = _PER.sub(" ", _LETTERED.sub(" ", text))
    said = " ".join(words(text))
    for phrase, word in _PHRASES:
        said = re.sub(phrase, word, said)
    found = said.split()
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
    """F, M or W, where it stands alone, beside a measure, or last after one: not in "W Germany"."""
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
    if match := _PER.search(text):
        unit = match[1].lower()
        return _UNITS.get(unit) or int(re.sub(r"\D", "", unit.replace("k", "000")))
    return 1000 if "‰" in text else 100 if re.search(r"(?<![\d ])%|[a-z] %", text) else None


def exposure_kinds(text: str) -> set[str]:
    """The kinds of exposure, or dates of a count, that the text names."""
    said = " ".join(words(text))
    kinds = {kind for kind, pattern in _TIMINGS.items() if re.search(pattern, said)}
    if re.search(r"\binit(ial|iale)?\b|\beix\b", said):
        kinds.add("initial")
    if re.search(
        r"\bcentrale?\b(?! (death|mort|rate|stat|bureau))|\b(ecx|exc|(person|life) years)\b", said
    ):
        kinds.add("central")
    return kinds


def names_another_date(text: str) -> bool:
    """Such as 1 October, on which no exposure can be based."""
    return bool(_OTHER_DATE.search(" ".join(words(text))))


def without_datelines(text: str) -> str:
    """A date of publication says nothing about the data."""
    return _DATELINE.sub("", text)


def sexes_by_letter(letters: Collection[str]) -> dict[str, str]:
    """H goes with F in French, and with M, for mujeres, in Spanish."""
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
    return _ABBREVIATIONS.get(" ".join(words(name)), name)
