"""Hold a page's tables against what its script gives, cell by cell.

A cell of the page is in place if the script has its number in the row and the column that the page
names. Ages, years and labels that the two share must be the same. Where the page has words of its
own for something, `MEANINGS` says what the script must call it.
"""

import ast
import re
from functools import cache, cached_property
from numbers import Real

import numpy as np
import pandas as pd

import mortality_core as mc
from mortality_core.wording import brief
from scripts.reference.public import documented_names

UNITS = np.array([1, 100, 1000, 1000**2])
MEANINGS = {
    r"(^|, |% )lower\b(?!, for)": "lower",
    r"(^|, |% )upper\b": "upper",
    r"(^|, )raw\b|^observed\b|^what happened": "!smooth",
    r"^smoothed:|^period:": "smooth",
    r"^estimate:|, estimate:": "estimate|ratio|median",
    r"^what was counted": "crude|rates",
    r"^the survivors": "survivors",
    r"^fitted: deaths": "!by_age",
    r"^single ages": "points",
    r"^years (used|ignored)": "!forecast",
    r"^your forecast|^other forecast": "forecast",
    r"^the index, k:": "k",
    r"^trend:": "!fit_saint",
    r"^age \d+: deaths": "fit\\w*|\\w*forecast|\\w*trend|smooth",
    r"^failed fits": "failed",
    r"^share of change": "b",
    r"^age alone": "!sex",
    r"^times last year": "!covariance",
    r"^covariance with": "covariance",
    r"^p-value": "p_value|p",
    r"^to age": "exit_age",
    r"^90% intervals that held": "coverage",
    r"^cohort:": "cohort",
    r"\bwomen\b": "female",
    r"\bmen\b": "male",
    r"^s\.e\.|^standard error": "standard_errors?|error",
    r"^actual deaths": "deaths",
    r"^actual over": "ratio|actual_to_expected",
    r"mean absolute error": "mae",
    r"mean squared error": "mse",
    r"^bias\b": "bias",
    r"^log-likelihood": "log_likelihood",
    r"^aic$": "aic",
    r"^bic$": "bic",
    r"^chance of dying, q": "q",
    r"^a hardy person": "robust",
    r"^one life:": "individual|one_life|baseline",
    r"^no frailty": "(frailty_)?none",
    r"^gamma:": "gamma",
    r"^inverse gaussian": "(frailty_)?inverse_gaussian",
    r"(expectancy|annuity), no frailty": r"\w+_without",
    r", with frailty": r"\w+_with",
    r"^on its own": "lee_carter",
    r"^by age:": "age",
    r"^by year:": "year",
    r"^by cohort:": "cohort",
    r"^sample paths": "paths",
    r"^cohort effect": "g",
    r"^their present value": "present_value",
    r"^of its base table": "base_percentage",
    r"^trend over one year": "one_year",
    r"^trend in run-off": "run_off",
    r"1 − km|after removal": "one_minus_kaplan_meier|without",
}
"""A pattern in a heading or a row's label, and one for a word that the script must have for that
cell: as a label, or in the code that made it. After "!", it must not have it."""
_LABELS = {name: each.label for name, each in (*mc.MODELS.items(), *mc.LAWS.items())}
_KEYS = {label.lower(): key for key, label in _LABELS.items()}


def is_documented(name):
    return name in documented_names()


@cache
def plain(label):
    """A number as it is. Text, as the page or the script spells it, in one spelling."""
    if isinstance(label, Real):
        return round(float(label), 9)
    text = str(label).lower()
    return " ".join(re.findall(r"[^\W_]+", _KEYS.get(text, text)))


@cache
def demands(label):
    patterns = [word for heading, word in MEANINGS.items() if re.search(heading, label.lower())]
    model = _KEYS.get(re.sub(r"^.* forecast by |( \(.*\))?(:.*)?$", "", label.lower()))
    return [*patterns, f"(fit_)?{model}"] if model else patterns


@cache
def names_in(label):
    """What may be a label of the script's, in "Sex: male" or in "Age 70, raw: Deaths"."""
    name = label.partition(": ")[0]
    parts = [label, *label.split(": ", 1), *re.split(", | with |’s ", name)]
    number = re.fullmatch(r"(?:.*(?:, |[Aa]t |Age ))?(\d+)(?:-year window)?", name)
    return {*map(plain, parts), *([plain(int(number[1]))] if number else [])}


@cache
def any_matches(pattern, words):
    return any(re.fullmatch(pattern, word) for word in words if isinstance(word, str))


def levels(label):
    return label if isinstance(label, tuple) else (label,)


def run(code):
    """The script's variables, and by heading what it printed."""
    names, printed = {}, {}
    for block in code.split("\n\n"):
        names["print"] = printed.setdefault(block.partition("\n")[0], []).append
        exec(block, names)
    return names, printed


def is_part_of(printed, result):
    """Whether it is `result`, or a table that `result` holds, with the same labels."""
    if not isinstance(printed, pd.DataFrame | pd.Series):
        return type(printed) is type(result)
    parts = (getattr(result, name) for name in dir(result) if is_documented(name))
    tables = [result] if isinstance(result, pd.DataFrame | pd.Series) else parts
    return any(map(printed.equals, tables))


def words_by_variable(code):
    """The functions and values in its own line, and in the lines that it draws on."""
    found = {}
    for line in ast.parse(code).body:
        if isinstance(line, ast.Assign):
            words = found[line.targets[0].id] = set()
            for node in ast.walk(line.value):
                if isinstance(node, ast.Name):
                    words |= found.get(node.id, set())
                elif isinstance(node, ast.Attribute):
                    words.add(node.attr)
                elif isinstance(node, ast.Constant):
                    words.add(node.value)
    return found


def tables_in(found, words):
    """Each table that a reader of the manual can get from `found`, with the words on the way."""
    if isinstance(found, pd.DataFrame | pd.Series):
        yield _Table(pd.DataFrame(found), words)
    elif isinstance(found, Real):
        yield _Table(pd.DataFrame({"value": [found]}, ["one"]), words)
    elif isinstance(found, tuple | list):
        for each in found:
            yield from tables_in(each, words)
    elif type(found).__module__.startswith("mortality_core"):
        for name in filter(is_documented, dir(found)):
            if not hasattr(part := getattr(found, name), "notes"):
                yield from tables_in(part, words | {name})


class _Table:
    def __init__(self, frame, words):
        self.frame, self.words = frame, frozenset(words)
        self.numbers = frame.select_dtypes("number")
        self.values = self.numbers.to_numpy(float)

    @cached_property
    def row_labels(self):
        """For each row: its index, at every level, and its cells of text."""
        texts = (
            self.frame.select_dtypes(exclude=["number", "bool"])
            .to_numpy(object, na_value="")
            .tolist()
        )
        return [{*levels(at), *text} for at, text in zip(self.frame.index, texts, strict=True)]

    @cached_property
    def column_labels(self):
        return [{*levels(each)} for each in self.numbers.columns]

    @cached_property
    def every_label(self):
        return {plain(each) for own in (*self.row_labels, *self.column_labels) for each in own}

    @cached_property
    def every_word(self):
        own = (*self.row_labels, *self.column_labels)
        return frozenset(each for labels in own for each in labels if isinstance(each, str))

    @cached_property
    def _sorted(self):
        order = np.argsort(self.values, axis=None)
        return order, self.values.ravel()[order]

    def _spans(self, values):
        """Where each of `values` starts and stops among the sorted cells, in each of the units."""
        unscaled, cells = np.divide.outer(values, UNITS), self._sorted[1]
        margin = 1e-12 * np.abs(np.nan_to_num(unscaled, posinf=0, neginf=0))
        return cells.searchsorted(unscaled - margin), cells.searchsorted(unscaled + margin, "right")

    def has(self, values):
        return np.less(*self._spans(values)).any(axis=-1)

    def holds(self, value, labels, heading, position, page_rows):
        """Whether it has `value` in a cell for which a page's row labels and heading can stand."""
        for start, stop in dict.fromkeys(zip(*self._spans(value), strict=True)):
            for place in self._sorted[0][start:stop].tolist():
                row, column = divmod(place, self.values.shape[1])
                verdicts = [self.has_at(row, column, label) for label in labels]
                if False in verdicts or self.has_at(row, column, heading) is False:
                    continue
                # Rows that the page names in words of its own must be in the script's order.
                is_unnamed = labels and not any(verdicts) and len(self.values) == page_rows
                if row == position or not is_unnamed:
                    return True
        return False

    def has_at(self, row, column, label):
        """Whether the page's `label` can stand for this cell. None if the table cannot tell."""
        own = self.row_labels[row] | self.column_labels[column]
        if isinstance(label, Real):
            return self._has_number_at(row, own, label)
        if not all(self._meets(demand, own) for demand in demands(label)):
            return False
        names = names_in(label) & self.every_label
        if names:
            return not names.isdisjoint(map(plain, own))
        return any(any_matches(demand, frozenset(own)) for demand in demands(label)) or None

    def _meets(self, demand, own):
        if demand.startswith("!"):
            return not any_matches(demand[1:], self.words)
        # A word that labels another part of the table is no help to this one.
        is_a_label = any_matches(demand, self.every_word)
        return any_matches(demand, frozenset(own) if is_a_label else self.words)

    def _has_number_at(self, row, own, label):
        numbers = [each for each in own if isinstance(each, Real)]
        if plain(label) in map(plain, numbers):
            return True
        if plain(label) in self.every_label and label % 1 == 0 and len(numbers) > 1:
            return False
        # The page may place it in per cent, or by another column of the script's row.
        beside = np.array([*numbers, *self.values[row]], float)
        if (abs(np.outer(beside, UNITS[:3]) - label) <= 1e-12 * abs(label)).any():
            return True
        if plain(label) in self.every_label:
            return False
        below = [each for each in self.every_label if isinstance(each, Real) and each < label]
        is_midpoint = label % 1 == 0.5 and max(below, default=None) in numbers
        return is_midpoint or label in self.words


class Script:
    def __init__(self, code):
        names, self._printed = run(code)
        self._tables = [
            table
            for name, words in words_by_variable(code).items()
            for table in tables_in(names[name], words)
        ]

    def misprinted(self, view):
        """The panels under whose title it prints a table that is not theirs."""
        by_heading = {}
        for panel, content in view.contents.items():
            results = by_heading.setdefault(f"# {brief(content.title, 86)}", [])
            results += map(view.context.result, view.calls[panel])
        assert by_heading.keys() & self._printed.keys()
        return [
            heading
            for heading, results in by_heading.items()
            for each in self._printed.get(heading, ())
            if not any(is_part_of(each, result) for result in results)
        ]

    def misplaced(self, numbers):
        """The row and heading of each cell that the script lacks, or has somewhere else."""
        count, rows = numbers.labels, list(numbers.rows())
        for column, heading in list(enumerate(numbers.headings))[count:]:
            values = {
                at: row[column] for at, row in enumerate(rows) if isinstance(row[column], Real)
            }
            # One number drawn as a level line belongs to no row.
            is_level = len(values) > 1 and len(set(values.values())) == 1
            tables = self._with_most_of(np.array([*values.values()], float))
            for at, value in values.items():
                labels = [each for each in rows[at][:count] if each is not None and not is_level]
                if not any(each.holds(value, labels, heading, at, len(rows)) for each in tables):
                    yield *rows[at][:count], heading

    def _with_most_of(self, values):
        """The tables that hold all of a column's numbers or, if it is pieced together, any."""
        found = [(table, table.has(values)) for table in self._tables]
        whole = [table for table, has in found if has.all()]
        return whole or [table for table, has in found if has.any()]
