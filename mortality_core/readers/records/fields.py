"""The columns of an extract that are not dates."""

import hashlib
import re
import secrets
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mortality_core.arrays import Grid
from mortality_core.errors import DataError
from mortality_core.readers.parsing.array_types import Texts
from mortality_core.readers.parsing.labels import named_sex, read_sexes
from mortality_core.readers.parsing.numbers import NumberParser, look_like_numbers, look_missing
from mortality_core.readers.parsing.questions import ReadLog
from mortality_core.readers.parsing.vocabulary import word_set, words
from mortality_core.readers.records.columns import MAX_LEVELS, RecordColumn, RecordLayout
from mortality_core.wording import brief, listed, quoted

NOT_STATED, UNMATCHED = "Not stated", "Unmatched"
_DEAD = word_set("dead died death deceased dod tot verstorben decede mort")
_ALIVE = word_set(
    "alive living active force payment current lapsed surrendered transferred transfer withdrawn "
    "censored left commuted matured pensioner deferred lebend vivant"
)
_YES, _NO = {"1", "true", "yes", "y", "t"}, {"0", "false", "no", "n", "f"}
_WATCHED = word_set("alive censored living")
_OTHERS = word_set("spouse spouses widow widower dependant dependants child benefit not")
_MAX_STATUSES, _RARE = 20, 0.02
_CURRENCY = r"[£$€¥]|^(?i:[a-z]{3}|kr\.?) | (?i:[a-z]{3}|kr\.?)$"
_BANDS = 5


def _distinct(cells: Texts) -> tuple[list[str], np.ndarray]:
    encoded = cells.dictionary_encode()
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()


def numbers(layout: RecordLayout, column: RecordColumn, log: ReadLog) -> Grid:
    """A column's numbers, without any currency. NaN where a cell holds none."""
    sheet, cells = layout.sheet, layout.cells(column)
    typed = None if sheet.typed is None else sheet.typed[sheet.places(layout.rows, column.index)]

    def read(texts: Texts) -> NumberParser:
        def where(row: int) -> str:
            return f"{sheet.place(int(layout.rows[row]))} has {quoted(str(texts[row]))}"

        return NumberParser(texts, typed, 1, sheet.separator, where, sheet.label)

    if (plain := read(cells).plain()) is None:
        cells = pc.utf8_trim_whitespace(pc.replace_substring_regex(cells, _CURRENCY, ""))
        sound = look_like_numbers(cells) & ~np.asarray(
            pc.match_substring_regex(cells, r"%|[.,]{2}|\d{16}")
        )
        plain = read(pc.if_else(sound, cells, "")).read(log, pa.array([], pa.string()))
    return np.where(np.isfinite(plain), plain, np.nan)


def _means_dead(text: str, heading: set[str]) -> float:
    """1 if a status means dead, 0 if it does not, and NaN if it does not say."""
    found = words(text)
    if text in _YES | _NO:
        if heading & _WATCHED:
            return text in _NO
        return text in _YES if heading & (_DEAD | {"event"}) or text.isdigit() else np.nan
    if text in ("a", "d"):
        return text == "d"
    if set(found) & _DEAD:
        # "Death in payment" is one, and "Spouse of deceased" may not be.
        return 1 if found[0] in _DEAD and not set(found) & _OTHERS else np.nan
    return 0 if set(found) & _ALIVE and "not" not in found else np.nan


def statuses(cells: Texts, heading: str, log: ReadLog) -> Grid:
    """1 for dead, 0 for any other way of leaving or staying, and NaN if not known."""
    texts, places = _distinct(cells)
    counts, lowered = np.bincount(places), [text.casefold() for text in texts]
    heading_words, written = set(words(heading)), np.array([text != "" for text in texts])
    meanings = np.full(len(texts), np.nan)
    meanings[:1000] = [_means_dead(text, heading_words) for text in lowered[:1000]]
    sure = [text for text, meaning in zip(texts, meanings, strict=True) if meaning == 1]
    perhaps = [t for t in texts[:1000] if t not in sure and set(words(t)) & _DEAD]
    unknown = perhaps or counts[np.isnan(meanings) & written].sum() > _RARE * len(places)
    coded = {"a", "d", "0", "1"} & set(lowered) and not heading_words & (_DEAD | {"event"})
    if unknown or coded or getattr(log.answers, "dead", None):
        if written.sum() > _MAX_STATUSES:
            raise DataError(
                f"{quoted(heading)} has over {_MAX_STATUSES} different values, too many for a "
                "status. Give that role to the column that says who died."
            )
        guess = ",".join(sure)
        offered = filter(None, [*sorted(texts), guess, ",".join(sure + perhaps)])
        choices = {text: f"{brief(text, 50)} means dead" for text in offered}
        question = f"Which value of {quoted(heading)} means that the member died?"
        answer = str(log.ask("dead", question, choices, None if unknown else guess or None))
        dead = [part.strip().casefold() for part in answer.split(",")]
        if not set(dead) <= set(lowered):
            raise DataError(
                f"No status is {quoted(answer)}. They are {listed(filter(None, texts), 12)}."
            )
        if answer != guess or unknown:
            meanings[written] = np.isin(lowered, dead)[written]
        log.note(f"In {quoted(heading)}, {listed(map(quoted, dead), 12)} was taken as dead.")
    if heading_words & _DEAD or ((meanings[written] == 1).all() and written.any()):
        meanings[~written] = 0
    return np.asarray(meanings[places])


def sexes(cells: Texts, label: str, log: ReadLog) -> "pd.Categorical[Any]":
    """Each row's sex, which is missing where it is not known."""
    texts, places = _distinct(cells)
    found = [named_sex(text) for text in texts[:1000]] + [None] * (len(texts) - 1000)
    counts = np.bincount(places) * [
        text.casefold() not in ("", "u", "x", "unknown") for text in texts
    ]
    commonest = [n for n in np.argsort(-counts)[:2] if counts[n] > _RARE * len(places)]
    for number, sex in zip(
        commonest, read_sexes([texts[n] for n in commonest], label, log), strict=True
    ):
        found[number] = sex
    levels = ["male", "female"]
    codes = np.array([levels.index(sex) if sex in levels else -1 for sex in found])
    return pd.Categorical.from_codes(codes[places], pd.Index(levels))


def factor(layout: RecordLayout, column: RecordColumn, log: ReadLog) -> "pd.Categorical[Any]":
    """A risk factor's level in each row. Numbers with many values are cut into bands."""
    cells = layout.cells(column)
    texts, places = _distinct(cells)
    if len(texts) > MAX_LEVELS:
        values = numbers(layout, column, log)
        if np.isfinite(values).mean() < 0.5:
            raise DataError(
                f"{quoted(column.heading)} has over {MAX_LEVELS} different values, too many for a "
                "risk factor. Group them in the file, or do not use it."
            )
        log.note(f"{quoted(column.name)} is a number, and was cut into bands of equal size.")
        return banded(values, np.nanquantile(values, np.arange(1, _BANDS) / _BANDS))
    blank = look_missing(pa.array(texts, pa.string())) & np.array(
        [t.casefold() != "none" for t in texts]
    )
    spelling: dict[str, str] = {}
    labels = [
        NOT_STATED if missing else spelling.setdefault(brief(text, 40).casefold(), brief(text, 40))
        for text, missing in zip(texts, blank, strict=True)
    ]
    levels = pd.Categorical(labels, sorted(set(labels), key=_in_order))
    return pd.Categorical.from_codes(levels.codes[places], levels.categories)


def _in_order(label: str) -> tuple[bool, bool, float, str]:
    """The key that sorts bands and numbers by size, and other levels by alphabet."""
    number = re.match(r"\d[\d,]*", label)
    size = float(number[0].replace(",", "")) if number else np.inf
    return label == NOT_STATED, not label.startswith("up to "), size, label.casefold()


def banded(values: Grid, limits: Grid) -> "pd.Categorical[Any]":
    """Each value's band, between these limits. A band includes its upper limit."""
    limits = np.unique(limits)
    texts = [f"{limit:,.0f}" if abs(limit) >= 100 else f"{limit:.3g}" for limit in limits]
    labels = [f"up to {texts[0]}", *map("{} to {}".format, texts, texts[1:]), f"over {texts[-1]}"]
    labels = [label + " " * labels[:n].count(label) for n, label in enumerate(labels)]
    codes = np.where(np.isnan(values), len(labels), np.searchsorted(limits, values))
    return pd.Categorical.from_codes(
        codes, pd.Index([*labels, NOT_STATED])
    ).remove_unused_categories()


def _tidied(cells: Texts) -> Texts:
    return pc.utf8_upper(pc.replace_substring_regex(cells, r"[^\pL\pN]", ""))


def hashes(cells: Texts) -> np.ndarray:
    """A keyed hash of each text: equal texts get equal numbers, and blanks 0.

    The key is made here and never kept, so no guess at a name can be checked against them.
    """
    encoded, key = _tidied(cells).dictionary_encode(), secrets.token_bytes(32)
    digests = b"".join(
        hashlib.blake2b(text, key=key, digest_size=8).digest() if text else bytes(8)
        for text in encoded.dictionary.cast(pa.binary()).to_pylist()
    )
    return np.asarray(np.frombuffer(digests, np.int64)[encoded.indices.to_numpy()])


def postcode_groups(cells: Texts, look_up: Mapping[str, str]) -> "pd.Categorical[Any]":
    """Each row's group, by its whole postcode or, failing that, by the part before the space."""
    codes, groups = (
        _tidied(pa.array([str(code) for code in look_up], pa.string())),
        [*look_up.values()],
    )
    labels = pd.Categorical([*(brief(str(group), 40) or UNMATCHED for group in groups), UNMATCHED])
    if (
        len(labels.categories) > MAX_LEVELS
        or pc.is_in(_tidied(pa.array([*labels.categories])), codes).true_count
    ):
        raise DataError(
            f"The table of postcodes must put them in {MAX_LEVELS} groups or fewer, none named "
            "after a postcode. Give each its group."
        )
    district = _tidied(pc.replace_substring_regex(cells, r"[ -].*", ""))
    places = pc.coalesce(pc.index_in(_tidied(cells), codes), pc.index_in(district, codes))
    chosen = labels.codes[places.fill_null(len(groups)).to_numpy()]
    return pd.Categorical.from_codes(chosen, labels.categories).remove_unused_categories()
