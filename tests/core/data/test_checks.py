import numpy as np
import pytest

import mortality_core as mc
from mortality_core.data.pooling import pool
from tests.made_up import population


def changed(**cells):
    data = population(ages=range(60, 80), seed=0)
    tables = {"deaths": data.deaths, "exposure": data.exposure}
    for what, value in cells.items():
        tables[what].loc[70, 2000] = value
    return {check.name: check for check in mc.Population(**tables).checks}


def test_sound_data_raise_no_doubt():
    for name in ("denmark", "simulated"):
        assert mc.sample(name, sex="male").checks == ()


def test_each_fault_is_found_with_its_cell():
    assert changed(deaths=np.nan)["gaps"].cells == (
        "Age 70 in 2000: deaths missing, exposure 10,000",
    )
    assert changed(deaths=3, exposure=0)["unexposed"].cells == (
        "Age 70 in 2000: deaths 3, exposure 0",
    )
    jumps = changed(exposure=100_000)["jumps"].cells
    assert [cell.split(":")[0] for cell in jumps] == ["Age 70 in 2000", "Age 71 in 2001"]


def test_rates_a_thousand_times_off_are_doubted():
    data = population(ages=range(20, 40), exposure=1e6)
    for factor, name in ((1000, "too_high"), (0.001, "too_low")):
        assert mc.Population(data.deaths * factor, data.exposure).checks[0].name == name


def test_an_open_group_without_its_plus_sign_is_doubted():
    data = mc.sample("denmark")
    assert [check.name for check in mc.Population(data.deaths, data.exposure).checks][
        -1
    ] == "open_age"


def test_a_pool_adds_what_its_parts_share_and_closes_at_the_younger_open_group():
    one = population(0.01, 100, range(60, 66), range(2000, 2004), open_age=65)
    other = population(0.02, 1000, range(62, 68), range(2002, 2010), open_age=67, ungrouped=True)
    both = pool([one, other], name="Both", sex=None)
    assert (both.ages, both.open_age, both.years) == (range(62, 66), 65, range(2002, 2004))
    assert both.exposure[2002].tolist() == [1100, 1100, 1100, 3100]
    assert both.deaths[2003].tolist() == pytest.approx([21, 21, 21, 61])
    assert both.ungrouped
    assert "ages 62–65+ in 2002–2003" in both.notes[-1]


def test_an_open_group_is_never_added_to_a_single_age():
    closed, is_open = population(ages=range(60, 66)), population(ages=range(60, 64), open_age=63)
    both = pool([closed, is_open], name="Both", sex=None)
    assert (both.ages, both.open_age) == (range(60, 63), None)
    with pytest.raises(mc.DataError, match="no years in common"):
        pool([closed, population(years=range(1900, 1901))], name="Both", sex=None)
