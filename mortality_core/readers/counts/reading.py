"""One load from files to populations, with a record of all that was understood on the way."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mortality_core.data.checks import SWAPPED, TOO_HIGH, TOO_LOW, Check
from mortality_core.data.pooling import pool
from mortality_core.data.population import SEXES, Population
from mortality_core.errors import DataError
from mortality_core.readers.counts.builder import CountsBuilder
from mortality_core.readers.counts.exposure_kinds import ExposureKinds
from mortality_core.readers.counts.layout import hmd
from mortality_core.readers.counts.layout.refusals import NEEDED, refusal
from mortality_core.readers.counts.layout.roles import (
    DEATH_MEASURES,
    EXPOSURE_MEASURES,
    CountsLayout,
    counts_layout,
)
from mortality_core.readers.counts.layout.tables import find_tables
from mortality_core.readers.counts.pairing import PopulationSeries, by_population, what_is_lacking
from mortality_core.readers.counts.series import CountsSeries, read_series, too_many_populations
from mortality_core.readers.formats.detection import read_sheets
from mortality_core.readers.formats.files import File
from mortality_core.readers.formats.sheet import Budget, NoTableError, Sheet
from mortality_core.readers.parsing import limits
from mortality_core.readers.parsing.questions import (
    CHOICES,
    MEASURES,
    Answers,
    Question,
    ReadLog,
    UnansweredError,
)
from mortality_core.wording import counted, listed, quoted


@dataclass
class CountsReading(ReadLog):
    """All that one load of counts found, as far as it got."""

    layouts: list[CountsLayout] = field(default_factory=list)
    populations: list[Population] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """The notes that suggest a wrong answer."""
    error: DataError | None = None
    """What stopped it. The layouts and questions found until then are kept, to be put right."""

    def by_name(self) -> dict[str, list[Population]]:
        named = defaultdict(list)
        for data in self.populations:
            named[data.name].append(data)
        return dict(named)


def read_counts(files: Sequence[File], answers: Answers) -> CountsReading:
    """Read the files. An error in the data is kept in the result, and not raised."""
    reading = _attempt(files, answers)
    if isinstance(reading.error, UnansweredError) and reading.error.question.option == "decimal":
        return _with_the_possible_decimal(files, reading, reading.error.question)
    return reading


def _attempt(files: Sequence[File], answers: Answers) -> CountsReading:
    reading = CountsReading(answers)
    try:
        _read(files, reading)
    except DataError as error:
        reading.error = error
    return reading


def _with_the_possible_decimal(
    files: Sequence[File], stopped: CountsReading, asked: Question
) -> CountsReading:
    """The reading by the one decimal mark that gives possible rates, or else `stopped`.

    The two readings differ a thousandfold, so often only one does.
    """
    tried = [_attempt(files, replace(stopped.answers, decimal=mark)) for mark in CHOICES["decimal"]]
    is_impossible = [
        any(check.name in (SWAPPED, TOO_HIGH, TOO_LOW) for check in _checks(each)) for each in tried
    ]
    if sum(is_impossible) != 1 or (chosen := tried[is_impossible.index(False)]).error:
        return stopped
    chosen.note(
        f"{asked.text.removesuffix(' What marks decimals?')} It was read as "
        f"“{CHOICES['decimal'][chosen.answers.decimal]}”, since the other way gives "
        "impossible death rates."
    )
    return chosen


def _checks(reading: CountsReading) -> list[Check]:
    """The check that stopped a reading, or else the warnings about its populations."""
    failed = getattr(reading.error, "check", None)
    return (
        [failed]
        if failed
        else [
            check
            for data in reading.populations
            for check in data.checks
            if data.deaths.any(axis=None)
        ]
    )


def _read(files: Sequence[File], reading: CountsReading) -> None:
    """Fill in the reading: sheets to layouts, layouts to series, and series to populations."""
    budget = Budget()
    text_sheets, problems = _find_layouts(
        _without_redundant_hmd_files(files, reading), reading, budget
    )
    unlabelled = [each for each in reading.layouts if each.lacks_measure and not each.problem]
    series = [
        *_series(
            [e for e in reading.layouts if not (e.problem or e.lacks_measure)], reading, budget
        )
    ]
    groups = by_population(series, reading)
    if len(groups) > limits.POPULATIONS:
        raise too_many_populations(listed(file.name for file in files))
    lives = [
        each
        for group in groups
        for sex in SEXES
        if group.most_exact(DEATH_MEASURES, sex)
        for each in group.most_exact(EXPOSURE_MEASURES, sex)
    ]
    if not lives:
        _refuse(reading, groups, unlabelled, problems)
    _note_unused(
        problems | {each.label: "does not say what it holds." for each in unlabelled}, reading
    )
    builder = CountsBuilder(reading, budget, ExposureKinds(lives, text_sheets, reading))
    made = [data for group in groups for data in _populations(group, builder)]
    reading.populations = [data for data in made if (data.rates >= 0).to_numpy().any()]
    if not reading.populations:
        raise DataError(
            f"No cell of {listed(group.labels for group in groups)} has both deaths and exposure. "
            "Check the columns’ roles."
        )
    if empty := [data for data in made if data not in reading.populations]:
        names = listed(f"{data.name} ({data.sex or 'total'})" for data in empty)
        reading.note(f"Left out, with no cell that has both deaths and exposure: {names}.")
    if "sex_codes" in reading.questions and any(
        map(_female_rates_are_higher, reading.by_name().values())
    ):
        reading.warnings.append(
            "Women come out with higher death rates than men. Check the sex codes."
        )
        reading.note(reading.warnings[-1])


def _series(
    layouts: list[CountsLayout], reading: CountsReading, budget: Budget
) -> Iterator[CountsSeries]:
    # With a sheet for each year, one answer cannot be meant for all of them.
    has_many_years = len({layout.context.year for layout in layouts} - {None}) > 1
    full = {each.table.sheet.file for each in layouts if each.has_years and each.having("deaths")}
    for layout in layouts:
        # A workbook's summaries and derived rates must not stop its data from being read.
        is_extra = layout.table.sheet.file in full
        if is_extra and not (layout.has_years or layout.context.year):
            layout.problem = "has no years, unlike the other tables of its file."
        else:
            try:
                yield from read_series(layout, reading, budget, has_many_years)
            except DataError as error:
                if not is_extra or layout.having("deaths", *EXPOSURE_MEASURES, "measure"):
                    raise
                layout.problem = f"holds rates that cannot be read. {error}"
        if layout.problem:
            reading.note(f"not used. It {layout.problem}", layout.label)


def _female_rates_are_higher(own: list[Population]) -> bool:
    by_sex = {data.sex: data for data in own}
    if not {"female", "male"} <= by_sex.keys():
        return False
    expected = by_sex["male"].rates * by_sex["female"].exposure
    died = by_sex["female"].deaths.where(expected.notna())
    return bool(np.nansum(died) > np.nansum(expected) + 2 * np.sqrt(np.nansum(died)))


def _find_layouts(
    files: Sequence[File], reading: CountsReading, budget: Budget
) -> tuple[list[Sheet], dict[str, str]]:
    """Fill in the layouts. Returns the sheets without data, and why each unused label is so."""
    text_sheets, problems = [], {}
    for file in files:
        try:
            sheets = read_sheets(file, reading, budget)
        except NoTableError as error:
            problems[file.name] = str(error)
            continue
        for sheet in sheets:
            layouts = [
                counts_layout(each, reading.answers.columns or {}) for each in find_tables(sheet)
            ]
            for layout in layouts:
                layout.problem = refusal(layout)
            reading.layouts += layouts
            problems |= {e.label: f"{e.label} {e.problem}" for e in layouts if e.problem}
            if not layouts:
                problems[sheet.label] = f"{sheet.label} has no table with ages or years. {NEEDED}"
            if all(layout.problem for layout in layouts):
                text_sheets.append(sheet)
            if len(reading.layouts) > limits.TABLES:
                raise DataError(
                    f"There are over {limits.TABLES:,} tables, the limit. Load fewer at once."
                )
    return text_sheets, problems


def _without_redundant_hmd_files(files: Sequence[File], reading: CountsReading) -> list[File]:
    """The files, less those of the Human Mortality Database that repeat more exact ones."""
    if len(files) <= 2:
        return list(files)
    titled = [(file, title) for file in files if (title := hmd.title_of(file))]
    pairs = hmd.best_pairs(titled)
    if not any(len(pair) == 2 for pair in pairs):
        return list(files)
    best = {file for pair in pairs for file, _ in pair}
    others = {file for file, _ in titled} | {
        file for file in files if "inputdb" in file.folder.lower()
    }
    if passed := [file for file in files if file in others - best]:
        reading.note(
            f"Of the {hmd.SOURCE}’s files, the most exact were read: "
            f"{listed(file.name for file in files if file in best)}. "
            f"Not needed: {counted(len(passed), 'other')}."
        )
    return [file for file in files if file in best or file not in others]


def _populations(group: PopulationSeries, builder: CountsBuilder) -> list[Population]:
    """A population for each sex that has deaths and exposure, and their total if none is given."""
    is_stated = any(each.sex for each in group.series)
    made, lacking = {}, []
    for sex in SEXES:
        deaths, lives = (
            group.most_exact(DEATH_MEASURES, sex),
            group.most_exact(EXPOSURE_MEASURES, sex),
        )
        if deaths and lives:
            made[sex] = builder.population(deaths, lives, group.name, sex if is_stated else None)
            used = {each.layout for each in (*deaths, *lives)}
            less_exact = [
                each.layout.label
                for each in group.series
                if (each.sex or "total") == sex and each.layout not in used
            ]
            if less_exact:
                builder.log.note(
                    f"Not needed, since other tables are more exact: {listed(less_exact)}."
                )
        elif deaths or lives:
            lacking.append(sex)
    if made.keys() == {"female", "male"}:
        try:
            made["total"] = pool(list(made.values()), name=made["male"].name, sex="total")
        except DataError:
            builder.log.note(f"The women and men of {group.name} share no cell, so have no total.")
    if not made:
        builder.log.note(f"Left out: {quoted(group.name)}. {what_is_lacking([group])}")
    elif lacking := [sex for sex in lacking if sex not in made]:
        builder.log.note(
            f"Left out of {group.name}, with only deaths or only exposure: {listed(lacking)}."
        )
    return list(made.values())


def _refuse(
    reading: CountsReading,
    groups: list[PopulationSeries],
    unlabelled: list[CountsLayout],
    problems: dict[str, str],
) -> None:
    """Raise the error that best explains why nothing could be read."""
    if unlabelled:
        label = unlabelled[0].label
        question = Question(
            "columns", f"{label} does not say what its numbers are.", MEASURES, None, label
        )
        raise UnansweredError(question)
    # A table that was nearly of use explains more than a sheet of prose.
    labels = {layout.label for layout in reading.layouts}
    reasons = sorted(problems, key=lambda label: label not in labels)
    messages = [problems[label] for label in reasons[:2]]
    if len(messages) == 2:
        # Two files of one wrong kind need the cure only once.
        cause, _, cure = messages[0].rpartition(". ")
        messages[0] = f"{cause}." if messages[1].endswith(cure) else messages[0]
    if groups:
        messages.append(what_is_lacking(groups))
    raise DataError(" ".join(messages) or f"There is nothing to read. {NEEDED}")


def _note_unused(problems: dict[str, str], reading: CountsReading) -> None:
    """Note each unused table, with the reason if it looked as if it held deaths or exposure."""
    near = {layout.label for layout in reading.layouts if layout.having(*MEASURES) or layout.title}
    for label, problem in problems.items():
        if label in near:
            reason = problem.removeprefix(f"{label} ").removesuffix(NEEDED).strip()
            reading.note(f"not used. It {reason}", label)
        else:
            reading.note("not used, as no deaths or exposure by age were found there.", label)
