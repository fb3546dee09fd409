"""What the page says, and offers, when the data are too short to tell windows apart."""

import mortality_core as mc
from mortality_ui.execution.context import catalogue
from mortality_ui.page import Changes
from mortality_ui.settings.model import resolve_settings
from mortality_ui.text.words import counted

from .settings import WindowsSettings

_RESET = {"ages", "years", "basis", "to_age", "horizon", "windows", "origins"}
_RESET |= {"picked", "fit_origin", "fit_window", "league_windows"}
"""The settings whose defaults follow from the length of the data."""


def short_data_warnings(s: WindowsSettings) -> list[str]:
    if not s.is_short:
        return []
    return [
        f"Too short to show much: one cohort takes {s.cohort_run} of the "
        f"{counted(s.years_left(0), 'year')} of data to follow."
    ]


def _opened_on(s: WindowsSettings, population: str) -> WindowsSettings | None:
    """The page's settings on all of a population, or None if it is too short or unreadable."""
    given = {"population": population, **s.model_dump(include={"age", "model"})}
    if s.sex in catalogue().sexes(population):
        given["sex"] = s.sex
    try:
        opened = resolve_settings(WindowsSettings, given, from_link=True, strict=True).settings
    except (mc.DataError, mc.SettingsError):
        return None
    return None if opened.is_short else opened


def long_series(s: WindowsSettings) -> Changes:
    """The changes that open a long series: all the years of this population if they are enough,
    or else the longest that is loaded. Simulated data come last."""
    opened = _opened_on(s, s.population)
    if opened is None:
        long = [each for key in catalogue().labels if (each := _opened_on(s, key))]
        if not long:
            raise mc.DataError("No population is long enough from this age. Raise “From age”.")
        opened = max(long, key=lambda each: (not each.data.simulated, len(each.usable_years())))
    return opened.model_dump(include={"population", "sex", *_RESET})
