import pytest

import mortality_core as mc
from mortality_ui import catalogue as module
from mortality_ui.catalogue import Catalogue, Source
from mortality_ui.config import Config
from tests.made_up import population, write_hmd


def test_ids_come_from_the_files_and_are_told_apart_when_they_clash(tmp_path):
    for folder, prefix in (("old/ATL", ""), ("new/ATL", ""), ("deep/er/LEM", ""), ("flat", "MU.")):
        write_hmd(tmp_path / folder, population(), prefix=prefix)
    labels = Catalogue([tmp_path, tmp_path / "flat"]).labels
    assert set(labels) == {"denmark", "simulated", "old/ATL", "new/ATL", "LEM", "MU"}
    assert labels["LEM"] == "Atlantis (LEM)"


def test_files_are_read_on_first_use_and_again_when_they_change(tmp_path, monkeypatch):
    reads = []
    read = mc.read_population
    monkeypatch.setattr(
        module.mc, "read_population", lambda *a, **k: reads.append(a) or read(*a, **k)
    )
    write_hmd(tmp_path / "ATL", population(years=range(2000, 2002)))
    catalogue, source = Catalogue([tmp_path]), Source("ATL", "female")
    assert reads == []
    assert catalogue.load(source) is catalogue.load(source)
    write_hmd(tmp_path / "ATL", population(years=range(2000, 2003)))
    assert (catalogue.load(source).years[-1], len(reads)) == (2002, 2)


def test_a_folder_without_data_is_refused(tmp_path):
    with pytest.raises(mc.DataError, match="does not exist"):
        Catalogue([tmp_path / "absent"])
    with pytest.raises(mc.DataError, match="no Deaths_1x1"):
        Catalogue([tmp_path])


def test_a_bad_cache_size_is_refused(monkeypatch):
    monkeypatch.setenv("MORTALITY_EXPLORER_CACHE_MB", "lots")
    with pytest.raises(mc.SettingsError, match="whole number of megabytes"):
        Config.from_environment()
