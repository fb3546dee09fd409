import pytest

import mortality_core as mc


@pytest.fixture(scope="session")
def scheme():
    return mc.sample_portfolio(members=3000, seed=2).prepare(reject_heaped_births=True)


@pytest.fixture(scope="session")
def danes():
    return mc.sample("denmark", sex="male").select(ages=(60, 94), years=(1988, 2012))
