"""Made-up populations and files."""

from pathlib import Path

import numpy as np
import pandas as pd

import mortality_core as mc
from mortality_ui.app.config import Config

STORED = Path(__file__).parent / "compatibility" / "stored"
"""Files as releases wrote them."""
COUNTRIES = "AUS AUT BEL CAN CHE DEUTW DNK ESP FIN FRATNP GBR_NP ISL ITA JPN NLD NOR PRT SWE USA"


def config(scratch, *data_folders, **more):
    return Config(data_folders, scratch / "cache", scratch / "store", **more)


def gompertz(age, year):
    return np.exp(-10 + 0.095 * (age + 0.5) - 0.015 * (year - 2000))


def table(value, ages, years):
    age, year = np.meshgrid(ages, years, indexing="ij")
    grid = value(age, year) if callable(value) else value
    return pd.DataFrame(np.broadcast_to(grid, age.shape), index=ages, columns=years, dtype=float)


def population(
    hazard=gompertz,
    exposure=10_000,
    ages=range(60, 100),
    years=range(1990, 2010),
    seed=None,
    **more,
):
    """Deaths exactly as expected or, with a seed, Poisson."""
    lives = table(exposure, ages, years)
    deaths = table(hazard, ages, years) * lives
    if seed is not None:
        deaths[:] = np.random.default_rng(seed).poisson(deaths.to_numpy())
    return mc.Population(deaths, lives, **more)


def without_years(data, years):
    deaths = data.deaths
    deaths.loc[:, list(years)] = np.nan
    return mc.Population(deaths, data.exposure, name=data.name, open_age=data.open_age)


def hmd_text(title, counts, open_age):
    lines = [f"{title}, \tLast modified: 01 Jan 2020;  Methods Protocol: v6 (2017)", ""]
    lines.append("  Year          Age             Female            Male           Total")
    for year in counts.columns:
        for age, count in counts[year].items():
            label = f"{age}+" if age == open_age else f"{age} "
            values = ("." if np.isnan(count) else f"{count * n:.2f}" for n in (1, 2, 3))
            lines.append(f"  {year}{label:>13}" + "".join(f"{value:>16}" for value in values))
    return "\n".join(lines) + "\n"


def write_hmd(folder, data, name="Atlantis", prefix=""):
    """`data` is the female column; the male column is twice it."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = folder / f"{prefix}Deaths_1x1.txt", folder / f"{prefix}Exposures_1x1.txt"
    contents = ("Deaths", data.deaths), ("Exposure to risk", data.exposure)
    for path, (what, counts) in zip(paths, contents, strict=True):
        text = hmd_text(f"{name}, {what} (period 1x1)", counts, data.open_age)
        path.write_text(text, encoding="utf-8")
    return paths


def write_all_countries(folder, populations):
    """The database's files of every country, which name each in a column."""
    paths = folder / "Deaths_1x1.txt", folder / "Exposures_1x1.txt"
    for path, what, title in zip(
        paths, ("deaths", "exposure"), ("Deaths", "Exposure to risk"), strict=True
    ):
        lines = [f"{title} (period 1x1), \tLast modified: 01 Jan 2020", ""]
        lines.append("PopName  Year  Age  Female  Male  Total")
        for code, data in populations.items():
            rows = hmd_text("", getattr(data, what), data.open_age).splitlines()[3:]
            lines += [code + row for row in rows]
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return paths
