"""How values become colours on a map: sequential for levels, diverging for change."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import mortality_core as mc
from mortality_core.arrays import Grid
from mortality_ui.figures.units import RATE, RESIDUAL, Unit
from mortality_ui.text import words


@dataclass(frozen=True)
class ColourScale:
    """The range and the palette of a map.

    `low` and `high` are in the unit as shown. Values beyond them take the end colours.
    """

    unit: Unit
    low: float
    high: float
    diverging: bool = False
    rise_is_good: bool = False

    def colours(self, values: Grid) -> Grid:
        """The values as Plotly colours them: scaled, clipped and perhaps as logarithms."""
        shown = np.clip(values * self.unit.factor, self.low, self.high)
        return np.log10(shown) if self.unit.log else shown

    def ends(self) -> tuple[float, float]:
        """The limits of `colours`."""
        ends = np.log10([self.low, self.high]) if self.unit.log else [self.low, self.high]
        return float(ends[0]), float(ends[1])

    def ticks(self) -> dict[str, Any]:
        """The ticks of the colour bar."""
        low, high = self.ends()
        if not self.unit.log:
            # Given outright, or contours would put them at their own odd levels.
            sizes = 10 ** np.floor(np.log10((high - low) / 7)) * np.array([1, 2, 5, 10])
            step = float(sizes[(high - low) / sizes <= 8][0])
            return {"tick0": 0, "dtick": step, "tickformat": ",~r", "ticksuffix": self.unit.suffix}
        steps = [1.0] if high - low > 3 else [1, 2, 5] if high - low > 1 else [1, 1.5, 2, 3, 5, 7]
        values = np.outer(10.0 ** np.arange(np.floor(low), np.ceil(high) + 1), steps).ravel()
        values = values[(values >= self.low * 0.999) & (values <= self.high * 1.001)]
        if len(values) < 2:
            values = np.array([self.low, self.high])
        labels = [words.significant(value, 2) for value in values]
        trimmed = [label.rstrip("0").rstrip(".") if "." in label else label for label in labels]
        return {"tickvals": np.log10(values).tolist(), "ticktext": trimmed}

    def notes(self, *tables: ArrayLike) -> list[str]:
        """A note if any value in `tables` lies beyond the scale."""
        shown = np.concatenate([np.ravel(table) for table in tables]) * self.unit.factor
        if not ((shown < self.low) | (shown > self.high)).any():
            return []
        zero = ", such as zeros," if self.unit.log and (shown == 0).any() else ""
        return [f"Values beyond the scale{zero} are drawn at its ends."]

    def layout(self) -> dict[str, Any]:
        """The part of a figure's layout that sets the colours."""
        low, high = self.ends()
        axis = {
            "cmin": low,
            "cmax": high,
            "colorbar": {"title": {"text": self.unit.title}, **self.ticks()},
        }
        if not self.diverging:
            return {"coloraxis": axis | {"colorscale": "Viridis"}}
        # The template's diverging colours, which follow the theme, apply to a range across zero.
        axis |= {"autocolorscale": True, "reversescale": self.rise_is_good}
        # Their middle is the page's colour, so what is missing needs another.
        return {"coloraxis": axis, "plot_bgcolor": "rgba(134,142,150,0.4)"}


def levels(unit: Unit, values: ArrayLike, ceiling: float = np.inf) -> ColourScale:
    """A sequential scale that spans `values`.

    Pass values that the sliders leave alone, and the scale stays still.
    """
    shown = np.asarray(values, dtype=np.float64) * unit.factor
    shown = shown[shown > 0]
    if not shown.size:
        return ColourScale(unit, 1, 10)
    low = float(shown.min()) if unit.log else 0.0
    return ColourScale(unit, low, max(min(float(shown.max()), ceiling), 1.1 * low))


def rate_levels(data: mc.Population) -> ColourScale:
    """A scale for a population's death rates.

    Among few lives a raw rate is 0 or high, so the rates of all years together count too.
    """
    return levels(RATE, np.append(data.rates, data.cells.pooled_rates), ceiling=1000)


def around_zero(unit: Unit, reach: float, *, rise_is_good: bool = False) -> ColourScale:
    """A diverging scale. On a log scale the middle is 1, and `reach` is a factor."""
    return ColourScale(unit, 1 / reach if unit.log else -reach, reach, True, rise_is_good)


def typical_reach(unit: Unit, values: ArrayLike) -> float:
    """The 95th percentile of the absolute values, so that a few wild ones do not set a scale."""
    return (
        float(np.nanquantile(np.abs(np.asarray(values, dtype=np.float64)), 0.95)) * unit.factor or 1
    )


RESIDUALS = around_zero(RESIDUAL, 4)
