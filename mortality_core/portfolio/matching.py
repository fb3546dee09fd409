"""Find the records that belong to one life (the book's section 2.5)."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from mortality_core import options
from mortality_core.arrays import Grid
from mortality_core.data.records import FACTOR, HASHED_KINDS, Records, days_of
from mortality_core.errors import SettingsError

JOIN = " + "
Numbers = np.ndarray
_MAX_SHARERS = 10
"""An identifier that more people have, such as "UNKNOWN", identifies nobody."""


def default_keys(records: Records) -> list[str]:
    """The default keys to match on: each identifier alone, then names and postcode together.

    A surname alone would merge strangers with one birthday, so it is not used unless it is asked
    for.
    """
    personal = [*records.named("name", "postcode")]
    identifiers = [*records.named("id")]
    return [*identifiers, JOIN.join(personal)] if len(personal) > 1 else identifiers


def checked_keys(records: Records, match_on: object) -> list[list[str]]:
    """The columns to compare in each pass of matching."""
    known = records.named(*HASHED_KINDS)
    passes = default_keys(records) if match_on is None else match_on
    if isinstance(passes, str) or not isinstance(passes, Iterable):
        raise SettingsError(
            f"match_on cannot be {match_on!r}. Give a list, such as {default_keys(records)}."
        )
    names = [[each] if each in known else str(each).split(JOIN) for each in map(str, passes)]
    return [
        [known[options.one_of("A key in match_on", n, known)] for n in pass_names]
        for pass_names in names
    ]


def identities(table: pd.DataFrame) -> list[Numbers]:
    """What two records must share besides a key: the day of birth and the sex."""
    sex = table.get(f"{FACTOR}: sex")
    born = np.nan_to_num(days_of(table["born"].to_numpy()))
    return [born, *([] if sex is None else [sex.cat.codes.to_numpy()])]


def persons(table: pd.DataFrame, passes: Sequence[Sequence[str]]) -> Numbers:
    """A number for each record, shared by those that any pass links."""
    size, links = len(table), [np.zeros((2, 0), np.intp)]
    for columns in passes:
        keys = [table[column].to_numpy() for column in columns]
        codes = np.zeros(size, np.int64)
        for part in (*keys, *identities(table)):
            part_codes, distinct = pd.factorize(part)
            codes = pd.factorize(codes * len(distinct) + part_codes)[0]
        # A blank middle name does not stop a match, but a blank identifier or postcode does.
        usable = np.sum([key != 0 for key in keys], axis=0) >= min(len(keys), 2)
        for column, key in zip(columns, keys, strict=True):
            usable &= (key != 0) | column.startswith("name")
        if len(columns) == 1 and columns[0].startswith("id"):
            usable &= _sharers(keys[0], codes) <= _MAX_SHARERS
        rows = np.flatnonzero(usable)
        member = np.zeros(size, np.intp)
        member[codes[rows]] = rows
        links.append(np.array([rows, member[codes[rows]]]))
    ends = np.hstack(links)
    graph = coo_array((np.ones(ends.shape[1], bool), (ends[0], ends[1])), shape=(size, size))
    return np.asarray(connected_components(graph, directed=False)[1])


def _sharers(key: Numbers, people: Numbers) -> Numbers:
    """For each record, how many different people have its key."""
    key_codes, key_of = pd.factorize(key)[0], np.zeros(people.max(initial=0) + 1, np.intp)
    key_of[people] = key_codes
    return np.asarray(np.bincount(key_of)[key_codes])


def conflicts(person: Numbers, leaving: Grid, died: np.ndarray) -> np.ndarray:
    """Mask of the records of people who have a death before their last exit.

    That is a second date of death, or a record on which they live on.
    """
    last, death = np.full(len(person), -np.inf), np.full(len(person), np.inf)
    np.maximum.at(last, person, leaving)
    np.minimum.at(death, person[died], leaving[died])
    return np.asarray((death < last - 1e-6)[person])


def spells(person: Numbers, entry: Grid, leaving: Grid) -> Numbers:
    """For each record, the first of the person's records that it overlaps, even through others.

    Records that follow one another stay apart: nobody was watched between them, and their amounts
    were never paid together.
    """
    first = np.arange(len(person))
    rows = np.flatnonzero(np.bincount(person)[person] > 1)
    rows = rows[np.lexsort((entry[rows], person[rows]))]
    if len(rows):
        reached = pd.Series(leaving[rows]).groupby(person[rows]).cummax().to_numpy()
        starts = np.append(True, (np.diff(person[rows]) > 0) | (entry[rows][1:] >= reached[:-1]))
        # A record that dies as it starts belongs to the spell that it ends.
        starts[1:] &= (np.diff(person[rows]) > 0) | (leaving[rows][1:] > reached[:-1])
        first[rows] = rows[starts][starts.cumsum() - 1]
    return first
