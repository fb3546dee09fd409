"""Smooth a population's rates over age and calendar year."""

import math
from dataclasses import dataclass, replace
from typing import Literal, TypedDict, get_args

import numpy as np

from mortality_core import options
from mortality_core.arrays import Grid, Span, positions, ratio
from mortality_core.data.cells import Cells
from mortality_core.data.population import Population, checked_population
from mortality_core.data.surface import Surface, surface_of
from mortality_core.life_tables.kannisto import FIRST_AGE
from mortality_core.smoothing.bases import (
    KNOT_SPACING,
    SplineBasis,
    cubic_splines,
    free_values,
    segments_for,
)
from mortality_core.smoothing.estimators import (
    BiasCorrected,
    Estimator,
    LocalConstant,
    LocalLinear,
    Penalised,
)
from mortality_core.smoothing.kernels import KERNELS, Kernel, KernelName
from mortality_core.smoothing.penalised import ArrayModel, PenalisedFit, fit_penalised
from mortality_core.wording import counted

KernelEstimatorName = Literal["local_constant", "local_linear", "bias_corrected"]
PenalisedEstimatorName = Literal["whittaker", "p_spline"]
EstimatorName = Literal[KernelEstimatorName, PenalisedEstimatorName]
Direction = Literal["both", "age", "year"]
KERNEL_ESTIMATORS, PENALISED = get_args(KernelEstimatorName), get_args(PenalisedEstimatorName)
DIRECTIONS = get_args(Direction)
MAX_PENALTY = 10**12
MAX_BANDWIDTH = 1000


class SmootherShape(TypedDict, total=False):
    """The options of `smooth` for a kernel smoother, other than its two bandwidths."""

    estimator: EstimatorName
    kernel: KernelName
    pilot_age_bandwidth: float
    pilot_year_bandwidth: float
    smooth_infants: bool


class PenaltyShape(TypedDict, total=False):
    """The options of `smooth` for a penalised smoother, other than its two penalties."""

    estimator: EstimatorName
    along: Direction
    order: int
    knot_spacing: float
    age_segments: int | None
    year_segments: int | None
    smooth_infants: bool


class SmootherOptions(SmootherShape, PenaltyShape, total=False):
    """All the options of `smooth`."""

    age_bandwidth: float
    year_bandwidth: float
    age_penalty: float
    year_penalty: float


@dataclass(frozen=True, kw_only=True)
class Smoother:
    """The options of `smooth`, checked."""

    estimator: EstimatorName = "local_constant"
    age_bandwidth: float = 2
    year_bandwidth: float = 3
    kernel: KernelName = "epanechnikov"
    pilot_age_bandwidth: float = 10
    pilot_year_bandwidth: float = 10
    age_penalty: float = 100
    year_penalty: float = 100
    along: Direction = "both"
    order: int = 2
    knot_spacing: float = KNOT_SPACING
    age_segments: int | None = None
    year_segments: int | None = None
    smooth_infants: bool = False

    def __post_init__(self) -> None:
        options.one_of("estimator", self.estimator, KERNEL_ESTIMATORS + PENALISED)
        options.one_of("kernel", self.kernel, KERNELS)
        for name in ("age", "year", "pilot_age", "pilot_year"):
            option = f"{name}_bandwidth"
            options.number(option, getattr(self, option), 1, MAX_BANDWIDTH)
        options.one_of("along", self.along, DIRECTIONS)
        options.whole_number("order", self.order, 1, 3)
        options.number("knot_spacing", self.knot_spacing, 1, 100)
        for axis in ("age", "year"):
            options.number(f"{axis}_penalty", getattr(self, f"{axis}_penalty"), 0, MAX_PENALTY)
            if (segments := getattr(self, f"{axis}_segments")) is not None:
                options.whole_number(f"{axis}_segments", segments, 1, 200)

    def keeps_infants_apart(self, ages: range) -> bool:
        return ages.start == 0 and not self.smooth_infants

    def bases(self, ages: int, years: int) -> tuple[SplineBasis, SplineBasis]:
        """The bases along age and along year, for a grid of this size."""

        def basis(size: int, segments: int | None, across: str) -> SplineBasis:
            if self.along == across:
                return free_values(size)
            if self.estimator == "whittaker":
                return free_values(size, int(self.order))
            count = segments or segments_for(size, self.knot_spacing)
            return cubic_splines(size, int(count), int(self.order))

        return basis(ages, self.age_segments, "year"), basis(years, self.year_segments, "age")

    def fits(self, ages: range, deaths: Grid, exposure: Grid) -> list[PenalisedFit]:
        """The penalised fits: of age 0, if it is apart and has deaths, and then of the rest."""
        apart = self.keeps_infants_apart(ages) and deaths[0].any() and deaths[1:].any()
        cuts = [1] if apart else []
        parts = zip(np.split(deaths, cuts), np.split(exposure, cuts), strict=True)
        penalties = self.age_penalty, self.year_penalty
        return [fit_penalised(ArrayModel(*self.bases(*d.shape)), d, e, penalties) for d, e in parts]

    def _penalised(self, cells: Cells) -> Penalised:
        # Past the last life, a fit is its penalty's straight line and nothing else.
        empty, axis = cells.exposure == 0, int(self.along == "year")
        before = np.logical_and.accumulate(empty, axis)
        after = np.flip(np.logical_and.accumulate(np.flip(empty, axis), axis), axis)
        return Penalised(self.fits(cells.ages, cells.deaths, cells.exposure), before | after)

    def on(self, cells: Cells) -> Estimator:
        """The estimator, set up on the exposure of these cells."""
        if self.estimator in PENALISED:
            return self._penalised(cells)
        apart = self.keeps_infants_apart(cells.ages)
        kernel = Kernel(self.kernel, self.age_bandwidth, self.year_bandwidth, apart)
        if self.estimator == "bias_corrected":
            pilot = Kernel(self.kernel, self.pilot_age_bandwidth, self.pilot_year_bandwidth, apart)
            return BiasCorrected(cells.exposure, kernel, pilot)
        if self.estimator == "local_linear":
            return LocalLinear(cells.exposure, kernel)
        return LocalConstant(cells.exposure, kernel)

    def neighbourhood(self, cells: Cells, ages: Span, years: Span) -> Cells:
        """The block, and every cell that has a say in its smoothed rates."""
        if self.estimator in PENALISED:
            return cells
        up, along = math.ceil(self.age_bandwidth) - 1, math.ceil(self.year_bandwidth) - 1
        if self.estimator == "bias_corrected":
            up += math.ceil(self.pilot_age_bandwidth) - 1
            along += math.ceil(self.pilot_year_bandwidth) - 1
        return cells.crop((ages[0] - up, ages[1] + up), (years[0] - along, years[1] + along))

    def closing_rates(self, cells: Cells, deaths: Grid) -> Grid | None:
        """The old ages, smoothed over years alone. A kernel over ages flattens the last of them,
        and a closing curve would carry that error on to the end of life."""
        if self.estimator in PENALISED:
            return None
        old = positions(cells.ages, (FIRST_AGE, cells.ages.stop))
        kernel = Kernel(self.kernel, 1, self.year_bandwidth, infants_apart=False)
        return ratio(kernel.over_years(deaths[..., old, :]), kernel.over_years(cells.exposure[old]))

    def surface(self, data: Population) -> Surface:
        """The smoothed surface of a population."""
        cells = checked_population(data).cells
        estimate = self.on(cells)(cells.deaths)
        rates = blank_absent(estimate.rates, cells)
        notes = []
        if data.open_age is not None:
            notes.append(f"The open age group {data.open_age}+ is left out of the smoothing.")
        if estimate.fell_back is not None and (
            negative := int((estimate.fell_back & ~np.isnan(rates)).sum())
        ):
            notes.append(
                f"The local plane was not positive in {counted(negative, 'cell')} with thin "
                "data. The local constant is used there."
            )
        surface = surface_of(data, rates)
        return replace(
            surface,
            leverage=estimate.own_weight * cells.exposure,
            closing_grid=self.closing_rates(cells, cells.deaths),
            notes=(*surface.notes, *notes),
        )


def blank_absent(rates: Grid, cells: Cells) -> Grid:
    """Blank, in place, the years and ages with no data at all. Such years are often wars, about
    which their neighbours say nothing."""
    rates[..., cells.absent_years] = np.nan
    rates[..., cells.absent_ages, :] = np.nan
    return rates


def smooth(
    data: Population,
    *,
    estimator: EstimatorName = Smoother.estimator,
    age_bandwidth: float = Smoother.age_bandwidth,
    year_bandwidth: float = Smoother.year_bandwidth,
    kernel: KernelName = Smoother.kernel,
    pilot_age_bandwidth: float = Smoother.pilot_age_bandwidth,
    pilot_year_bandwidth: float = Smoother.pilot_year_bandwidth,
    age_penalty: float = Smoother.age_penalty,
    year_penalty: float = Smoother.year_penalty,
    along: Direction = Smoother.along,
    order: int = Smoother.order,
    knot_spacing: float = Smoother.knot_spacing,
    age_segments: int | None = None,
    year_segments: int | None = None,
    smooth_infants: bool = Smoother.smooth_infants,
) -> Surface:
    """Estimate the hazard at every single age and year, by a kernel or a penalised smoother.

    Parameters
    ----------
    data
        The population. An open age group is left out.
    estimator
        With K the sum weighted by the kernel, D deaths and E exposure: "local_constant",
        K(D) / K(E); "local_linear", an exposure-weighted plane at each cell; or "bias_corrected",
        P · K(D) / K(P · E) for a local constant pilot P. "whittaker" and "p_spline" minimise the
        Poisson deviance plus each penalty times the sum of squared differences, in the log rates
        or in the coefficients of cubic B-splines.
    age_bandwidth, year_bandwidth
        The kernel's half-widths in years, from 1, which means no smoothing, to 1,000.
    kernel
        "epanechnikov", "biweight", "triangular" or "uniform".
    pilot_age_bandwidth, pilot_year_bandwidth
        The half-widths of the pilot, for "bias_corrected".
    age_penalty, year_penalty
        From 0 to 10¹², for "whittaker" and "p_spline".
    along
        For those two: "both", "age" (each year alone) or "year" (each age alone).
    order
        Of the differences that are penalised, from 1 to 3.
    knot_spacing
        About how many years apart the knots of "p_spline" are, from 1 to 100.
    age_segments, year_segments
        The number of segments between knots, from 1 to 200, in place of `knot_spacing`.
    smooth_infants
        Whether age 0 is smoothed with other ages. By default it is smoothed over years only.

    Returns
    -------
    Surface
        NaN in a year or at an age that has no data at all.

    References
    ----------
    Fledelius, Guillen, Nielsen and Vogelius for the local constant estimator, Wohlfart for the
    bias correction, and Macdonald, Richards and Currie for the penalised smoothers, which are
    computed as by Currie, Durbán and Eilers (2006).

    Examples
    --------
    >>> women = mc.sample("denmark", sex="female")
    >>> surface = mc.smooth(women, age_bandwidth=3, year_bandwidth=5)
    >>> print(f"{1000 * surface.rates.loc[70, 2000]:.0f} per 1,000")
    23 per 1,000
    """
    return Smoother(
        estimator=estimator,
        age_bandwidth=age_bandwidth,
        year_bandwidth=year_bandwidth,
        kernel=kernel,
        pilot_age_bandwidth=pilot_age_bandwidth,
        pilot_year_bandwidth=pilot_year_bandwidth,
        age_penalty=age_penalty,
        year_penalty=year_penalty,
        along=along,
        order=order,
        knot_spacing=knot_spacing,
        age_segments=age_segments,
        year_segments=year_segments,
        smooth_infants=smooth_infants,
    ).surface(data)
