import pandas as pd
import pytest

import mortality_core as mc


@pytest.fixture(scope="session")
def women_2006(real_data):
    """The data of Spreeuw, Nielsen and Jarner."""
    rows = pd.read_csv(real_data / "reference" / "women-2006.csv")
    return {
        name: mc.Population(
            *(own.pivot(index="age", columns="year", values=v) for v in ("deaths", "exposure"))
        )
        for name, own in rows.groupby("population")
    }
