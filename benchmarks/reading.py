"""Reading files, against pandas on the same files."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import mortality_core as mc
from benchmarks.measuring import (
    hmd_folder,
    median_seconds,
    milliseconds,
    print_overhead,
    print_peak_memory,
    print_row,
)

_COUNTRIES, _YEARS, _AGES = 50, 181, 111


def _by_pandas(path: Path) -> pd.DataFrame:
    """The file as pandas' C parser reads it, when told the layout and every type."""
    types = dict.fromkeys(("Female", "Male", "Total"), "float64") | {"Year": "int64"}
    labels = dict.fromkeys(("Age", "PopName"), "category")
    return pd.read_csv(path, sep=r"\s+", skiprows=2, na_values=".", dtype=types | labels)


def sweden() -> None:
    paths = sorted((hmd_folder() / "SWE").glob("*_1x1.txt"))
    data = mc.read_population(*paths, sex="female")
    for table, path in zip((data.deaths, data.exposure), paths, strict=True):
        np.testing.assert_allclose(table.to_numpy().T.ravel(), _by_pandas(path)["Female"], 1e-15)
    ours, peer = median_seconds(
        lambda: mc.read_population(*paths, sex="female"),
        lambda: [_by_pandas(path) for path in paths],
        rounds=30,
    )
    print_overhead("Reading Sweden’s pair", ours, peer, 2)


def _simulated(countries: int) -> pd.DataFrame:
    country, year, age = np.indices((countries, _YEARS, _AGES)).reshape(3, -1)
    random = np.random.default_rng(0)
    exposure = np.round(random.uniform(4e4, 5e4, len(age)), 2)
    return pd.DataFrame(
        {
            "PopName": np.array([f"C{number}" for number in range(countries)])[country],
            "Year": 1840 + year,
            "Age": np.array([*map(str, range(_AGES - 1)), f"{_AGES - 1}+"])[age],
            "deaths": random.poisson(exposure * np.exp(-10 + 0.085 * age)),
            "exposure": exposure,
        }
    )


def _as_csv(rows: pd.DataFrame, folder: Path) -> list[Path]:
    rows.to_csv(folder / "all.csv", index=False)
    return [folder / "all.csv"]


def _as_hmd(rows: pd.DataFrame, folder: Path) -> list[Path]:
    paths = [folder / "Deaths_1x1.txt", folder / "Exposures_1x1.txt"]
    for path, title, what in zip(
        paths, ("Deaths", "Exposure to risk"), ("deaths", "exposure"), strict=True
    ):
        with path.open("w", encoding="utf-8") as file:
            file.write(f"{title} (period 1x1)\n\nPopName Year Age Female Male Total\n")
            file.writelines(
                f"{name:8}{year:7}{age:>12}{n:20.2f}{n:16.2f}{2 * n:16.2f}\n"
                for name, year, age, n in rows[["PopName", "Year", "Age", what]].to_numpy()
            )
    return paths


def _as_utf16_with_decimal_commas(rows: pd.DataFrame, folder: Path) -> list[Path]:
    rows.to_csv(folder / "all.csv", index=False, sep=";", decimal=",", quoting=1, encoding="utf-16")
    return [folder / "all.csv"]


def million_rows() -> None:
    """Fifty simulated countries, against five."""
    layouts = {
        "one CSV": _as_csv,
        "quoted UTF-16 with decimal commas": _as_utf16_with_decimal_commas,
        "HMD’s all-country pair": _as_hmd,
    }
    large, small = _simulated(_COUNTRIES), _simulated(_COUNTRIES // 10)
    for layout, write in layouts.items():
        with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
            _compare(layout, large, write(large, Path(one)), write(small, Path(other)))


def _compare(layout: str, rows: pd.DataFrame, many: list[Path], few: list[Path]) -> None:
    found = [data for data in mc.read_populations(*many) if data.sex in (None, "male")]
    exposure = np.concatenate([data.exposure.to_numpy().T.ravel() for data in found])
    np.testing.assert_array_equal(exposure, rows["exposure"])
    # Ten small reads in a turn, so that both sides meet the machine's busy moments alike.
    ours, ten = median_seconds(
        lambda: mc.read_populations(*many),
        lambda: [mc.read_populations(*few) for _ in range(10)],
        rounds=5,
    )
    tenth = ten / 10
    times = milliseconds(ours), milliseconds(tenth), f"{ours / tenth:.1f}×"
    print_row(
        f"{len(rows):,} rows against a tenth: {layout}", *times, "about 10×", ours < 12.5 * tenth
    )
    print_peak_memory("The same, peak memory", "mc.read_populations(*sys.argv[1:])", many, few)
