import pytest

import mortality_core as mc


@pytest.fixture(scope="session")
def diabetes(real_data):
    return mc.read_portfolio(real_data / "reference" / "diabetes-lives.csv").prepare(ages=(60, 120))


@pytest.fixture(scope="session")
def small_scheme():
    return mc.sample_portfolio(members=6000, seed=1).prepare(reject_heaped_births=True)


@pytest.fixture
def extract(tmp_path):
    def read(*lines, head="born,start date,end date,status", **answers):
        (path := tmp_path / "extract.csv").write_text("\n".join([head, *lines]), encoding="utf-8")
        return mc.read_portfolio(path, **answers)

    return read
