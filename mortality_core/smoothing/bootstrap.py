"""Redraw deaths from a smoothed surface, smooth them again, and read a quantity off each."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np

from mortality_core.arrays import Grid, Progress, Span, positions, ratio, span_of, zero_filled
from mortality_core.data.population import Population
from mortality_core.data.surface import Surface
from mortality_core.errors import SettingsError
from mortality_core.life_tables.survival import time_lived
from mortality_core.poisson import streams
from mortality_core.smoothing.diagnostics import dispersion
from mortality_core.smoothing.smoother import Smoother, blank_absent
from mortality_core.wording import Refusal

Draw = Literal["poisson", "binomial", "overdispersed"]
DRAWS = get_args(Draw)


@dataclass(frozen=True)
class SurfaceBlock:
    """The part of a surface that a quantity is read from."""

    ages: Span
    years: Span
    closes: bool = False
    """The quantity needs the life table to be closed."""


@dataclass(frozen=True)
class SmoothedBootstrap:
    """A parametric bootstrap about a smoothed surface, with its options checked."""

    smoother: Smoother
    draw: str
    simulations: int
    seed: int
    dispersion: float | None = None
    """Of overdispersed draws. By default it is measured about the smoothed surface."""

    def run(
        self,
        data: Population,
        surface: Surface,
        block: SurfaceBlock,
        read: Callable[[Surface], Grid],
        progress: Progress | None,
    ) -> tuple[Grid, float, tuple[str, ...]]:
        """Values of shape (simulations, n), the dispersion of the draws, and notes.

        `read` looks only at the ages and years of `block`, so only cells that have a say there
        are drawn. Memory holds one stream's grids at a time.
        """
        cells = self.smoother.neighbourhood(data.cells, block.ages, block.years)
        fitted = surface.select(ages=span_of(cells.ages), years=span_of(cells.years))
        estimator = self.smoother.on(cells)
        variance_ratio, notes = self._dispersion(fitted, cells.deaths)
        open_exposure = zero_filled(
            data.open_counts()[1][positions(data.years, span_of(cells.years))]
        )

        values, done = [], 0
        for random, count in streams(self.seed, self.simulations):
            deaths = redraw(random, self.draw, fitted.grid, cells.exposure, variance_ratio, count)
            rates = blank_absent(estimator(deaths).rates, cells)
            closing = self.smoother.closing_rates(cells, deaths) if block.closes else None
            replicate = replace(fitted, grid=rates, closing_grid=closing, leverage=None)
            if block.closes and fitted.open_rates is not None:
                # The open group spans many years of life, so no binomial fits it.
                draw = "poisson" if self.draw == "binomial" else self.draw
                deaths = redraw(
                    random, draw, fitted.open_rates, open_exposure, variance_ratio, count
                )
                replicate = replace(replicate, open_rates=ratio(deaths, open_exposure))
            values.append(read(replicate).copy())
            done += count
            if progress:
                progress(done / self.simulations)
        return np.concatenate(values), variance_ratio, notes

    def _dispersion(self, fitted: Surface, deaths: Grid) -> tuple[float, tuple[str, ...]]:
        if self.draw != "overdispersed":
            return 1.0, ()
        found = self.dispersion or dispersion(fitted, deaths)
        if np.isnan(found):
            raise SettingsError(
                Refusal(
                    "Overdispersion cannot be measured here: there is too little smoothing, or "
                    "there are too few deaths. Smooth more, or draw Poisson deaths.",
                    "smoothing",
                    "draw",
                )
            )
        use = "the draws do the same" if found > 1 else "so the draws are Poisson"
        return max(found, 1.0), (f"Deaths vary {found:.2f} times as much as Poisson’s; {use}.",)


def redraw(
    random: np.random.Generator,
    draw: str,
    rates: Grid,
    exposure: Grid,
    variance_ratio: float,
    count: int,
) -> Grid:
    """Deaths with mean rates × exposure, of shape (count, ...).

    `variance_ratio` is their variance over their mean.
    """
    rates = zero_filled(rates)
    mean = rates * exposure
    size = (count, *mean.shape)
    if draw == "binomial":
        # The lives at the start of the year who, under this hazard, would give the exposure.
        lives = np.ceil(exposure / time_lived(rates))
        chance = np.minimum(mean / np.maximum(lives, 1), 1.0)
        return random.binomial(lives.astype(np.int64), chance, size).astype(np.float64)
    if variance_ratio > 1:
        mean = random.gamma(mean / (variance_ratio - 1), variance_ratio - 1, size)
    return random.poisson(mean, size).astype(np.float64)
