"""The numbers behind a figure or a table, at full precision and ready to be written out."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from mortality_ui.figures.units import Unit


@dataclass(frozen=True)
class Numbers:
    """A table of a panel's numbers, with a format for each column."""

    frame: pd.DataFrame
    """Its columns are the headings. The first `labels` of them name the row."""
    formats: Sequence[str]
    """For each column, in d3's notation, or "" for text."""
    labels: int = 1
    unit: str = ""
    """Of a grid, whose headings cannot say it."""

    @property
    def headings(self) -> list[Any]:
        return self.frame.columns.tolist()

    def rows(self) -> Iterator[list[Any]]:
        """Each row as plain Python values, with None for what is missing."""
        for row in self.frame.astype(object).itertuples(index=False):
            yield [None if pd.isna(value) else value for value in row]


@dataclass(frozen=True)
class PlottedSeries:
    """One line, or one side of a band."""

    name: str
    values: pd.Series
    x: Unit
    y: Unit

    @property
    def heading(self) -> str:
        return f"{self.name}: {self.y.heading}" if self.name else self.y.heading


def series_numbers(series: Sequence[PlottedSeries]) -> Numbers:
    """A table with a column for each series. Those against the same ages or years share rows."""
    blocks: dict[object, list[PlottedSeries]] = {}
    for each in series:
        places = None if each.x.whole else tuple(each.values.index)
        blocks.setdefault((each.x, places), []).append(each)
    frames = []
    for block in blocks.values():
        x, columns = block[0].x, {each.heading: each.y.scaled(each.values) for each in block}
        frame = pd.DataFrame(columns).rename_axis(x.heading).reset_index()
        frames.append(frame.assign(**{x.heading: frame[x.heading] * x.factor}))
    labels = {each.x.heading: each.x.format for each in series}
    formats = labels | {each.heading: each.y.format for each in series}
    return Numbers(pd.concat(frames)[list(formats)], list(formats.values()), len(labels))


def grid_numbers(tables: Mapping[str, pd.DataFrame], unit: Unit, down: str) -> Numbers:
    """A table of grids with the same columns, one under another, each beside its name."""
    frame = unit.scaled(pd.concat(tables, names=["Table", down])).reset_index()
    frame = frame.drop(columns="Table") if len(tables) == 1 else frame
    labels = ["", "~r"][len(tables) == 1 :]
    formats = labels + [unit.format] * (frame.shape[1] - len(labels))
    return Numbers(frame, formats, len(labels), unit.heading)
