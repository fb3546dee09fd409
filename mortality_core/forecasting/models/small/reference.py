"""What can serve as a small population's reference, and the part of its data that this covers."""

from dataclasses import dataclass
from typing import Final, Literal, Protocol

import numpy as np

from mortality_core.arrays import Grid, positions, span_of
from mortality_core.data.pooling import shared_span
from mortality_core.data.population import Population
from mortality_core.errors import DataError, SettingsError
from mortality_core.forecasting.models.small.trend import Trend, fit_trend, published_trend
from mortality_core.forecasting.projection.dynamics import MAX_HORIZON, UncertaintySources
from mortality_core.forecasting.projection.forecast import Forecast
from mortality_core.wording import Refusal, brief, named_runs, runs

PUBLISHED: Final = "published"
ReferenceLike = Literal["published"] | Population | Trend | Forecast


class ReferenceRates(Protocol):
    """What SAINT needs of its trend: past and future log rates, and their uncertainty."""

    @property
    def ages(self) -> range: ...

    @property
    def years(self) -> range:
        """Those that it has data for."""

    @property
    def notes(self) -> tuple[str, ...]: ...

    def log_rates(self, ages: range, years: range) -> Grid: ...

    def deviations(
        self,
        random: np.random.Generator,
        count: int,
        ages: range,
        years: range,
        sources: UncertaintySources,
    ) -> Grid | float: ...


@dataclass(frozen=True, eq=False)
class ForecastReference:
    """Any forecast as the trend: its past rates, and then its central path."""

    forecast: Forecast

    @property
    def ages(self) -> range:
        return self.forecast.ages

    @property
    def years(self) -> range:
        return self.forecast.fitted_years

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(f"Of the reference: {note}" for note in self.forecast.notes)

    def log_rates(self, ages: range, years: range) -> Grid:
        past = self.forecast._history.grid
        future = self.forecast._central(max(years.stop - self.years.stop, 1))
        whole = np.hstack([np.log(np.where(past > 0, past, np.nan)), future])
        first = years.start - self.years.start
        return whole[positions(self.ages, span_of(ages)), first : first + len(years)]

    def deviations(
        self,
        random: np.random.Generator,
        count: int,
        ages: range,
        years: range,
        sources: UncertaintySources,
    ) -> Grid | float:
        steps, rows = years.stop - self.years.stop, positions(self.ages, span_of(ages))
        if steps < 1:
            return 0.0
        moved = self.forecast._projection.deviations(random, count, steps, rows, sources)
        known = max(len(years) - steps, 0)
        return np.pad(moved, ((0, 0), (0, 0), (known, 0)))[..., -len(years) :]


def reference_for(data: Population, given: object) -> ReferenceRates:
    """The rates that the option `reference` stands for."""
    if isinstance(given, Trend):
        return given
    if isinstance(given, Forecast):
        return ForecastReference(given)
    if isinstance(given, Population):
        return fit_trend(given)
    if not isinstance(given, str) or given != PUBLISHED:
        raise SettingsError(
            f"reference cannot be {brief(repr(given))}. "
            'Give "published", a Population, a trend, or a fit’s forecast.'
        )
    return published_trend(data.sex or "total")


def covered(data: Population, ages: range, years: range) -> Population:
    """The data at the reference's ages, from its first year on, with notes on the rest."""
    own = data.cells
    shared, since = (
        shared_span([own.ages, ages]),
        range(max(own.years.start, years.start), own.years.stop),
    )
    if not shared or not since or since[-1] - years[-1] > MAX_HORIZON:
        raise DataError(
            Refusal(
                f"The reference covers {named_runs('age', ages)} in {runs(years)}, and these "
                "data lie outside it. Choose other ages or years, or another reference.",
                "ages",
                "years",
                "reference",
            )
        )
    notes = []
    if shared != own.ages:
        notes.append(f"The reference covers {named_runs('age', ages)}, so the others are left out.")
    if since != own.years:
        notes.append(f"The reference starts in {years.start}, so earlier years are left out.")
    if since.stop > years.stop:
        later = runs(range(max(years.stop, since.start), since.stop))
        notes.append(
            f"In {later} the reference is itself a forecast, so the gap holds its error too."
        )
    part = data.select(ages=span_of(shared), years=span_of(since))
    return part.replace(notes=(*part.notes, *notes))
