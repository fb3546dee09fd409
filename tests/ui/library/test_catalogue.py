import shutil

import pytest
from flask import Flask

import mortality_core as mc
from mortality_ui.app.config import Config
from mortality_ui.execution.workspace import Workspace
from mortality_ui.library import folders
from mortality_ui.library.catalogue import PopulationRef
from tests.made_up import config, population, write_all_countries, write_hmd
from tests.writing import saved


@pytest.fixture
def served(tmp_path_factory):
    return lambda *data: Workspace(Flask(__name__), config(tmp_path_factory.mktemp("own"), *data))


def test_ids_come_from_the_files_and_are_told_apart_when_they_clash(tmp_path, served):
    for folder, prefix in (("old/ATL", ""), ("new/ATL", ""), ("LEM/STATS", ""), ("flat", "MU.")):
        write_hmd(tmp_path / folder, population(), prefix=prefix)
    labels = served(tmp_path, tmp_path / "flat").catalogue("").labels
    assert set(labels) == {"denmark", "simulated", "old/ATL", "new/ATL", "LEM", "MU"}
    assert labels["LEM"] == "Atlantis (LEM)"


def test_files_are_read_on_first_use_and_again_when_they_change(tmp_path, served, monkeypatch):
    reads, read = [], folders.read_counts
    monkeypatch.setattr(folders, "read_counts", lambda *given: reads.append(given) or read(*given))
    write_hmd(tmp_path / "ATL", population(years=range(2000, 2002)))
    catalogue, source = served(tmp_path).catalogue(""), PopulationRef("ATL", "female")
    assert reads == []
    assert catalogue.load(source) is catalogue.load(source)
    write_hmd(tmp_path / "ATL", population(years=range(2000, 2003)))
    assert (catalogue.load(source).years[-1], len(reads)) == (2002, 2)


def test_zips_and_the_files_of_all_countries(tmp_path, tmp_path_factory, served):
    data = population(seed=0)
    packed = write_hmd(tmp_path_factory.mktemp("packed") / "MU", data)[0].parent
    shutil.make_archive(tmp_path / "MU", "zip", packed)
    write_all_countries(tmp_path, {"ATL": data, "LEM": data})
    catalogue = served(tmp_path).catalogue("")
    for key in ("MU", "ATL", "LEM"):
        assert catalogue.load(PopulationRef(key, "female")).deaths.equals(data.deaths)


def test_a_zip_can_stand_for_a_folder(tmp_path, served):
    write_hmd(tmp_path / "files", population())
    shutil.make_archive(tmp_path / "MU", "zip", tmp_path / "files")
    assert [*served(tmp_path / "MU.zip").folders.found] == ["MU"]


def test_one_tables_question_hides_no_other_and_is_answered_beside_it(tmp_path, served):
    (folder := tmp_path / "ours").mkdir()
    saved(
        folder,
        pensioners_csv="sex,year,age,deaths,exposure\nM,2000,64,1,100",
        dk_deaths_csv="age,2000\n64,1",
        dk_exposure_csv="age,2000\n64,100",
        town_deaths_csv="age,2000,2001\n64,1,2",
        town_population_csv="age,2000,2001\n64,100,200",
    )
    workspace = served(tmp_path)
    assert [*workspace.folders.found] == ["ours/pensioners", "ours/dk"]
    assert workspace.catalogue("").sexes("ours/pensioners") == ("male",)
    assert "answers.toml" in workspace.folders.remarks[-1]
    saved(folder, answers_toml='exposure = "year_end"')
    town = served(tmp_path).catalogue("").load(PopulationRef("ours/town", "total"))
    assert served(tmp_path).catalogue("").load(PopulationRef("ours/dk", "total")).years == range(
        2000, 2001
    )
    assert town.exposure.to_dict() == {2001: {64: 150}}
    saved(folder, answers_toml='exposure = "end"')
    with pytest.raises(mc.SettingsError, match=r"answers\.toml cannot be used"):
        served(tmp_path)


@pytest.mark.parametrize(
    "content",
    [None, b"", b"PK\x03\x04 cut short", b"sex,year,age,deaths,exposure\nM,2000,64,900,1"],
)
def test_a_file_that_is_removed_or_broken_takes_no_neighbour_down(tmp_path, served, content):
    (folder := tmp_path / "ours").mkdir()
    saved(
        folder,
        north_csv="sex,year,age,deaths,exposure\nM,2000,64,1,100",
        south_csv="sex,year,age,deaths,exposure\nM,2000,64,2,100",
        dk_deaths_csv="age,2000\n64,3",
        dk_exposure_csv="age,2000\n64,100",
    )
    running, north = served(tmp_path), folder / "north.csv"
    whole = north.read_bytes()
    north.unlink() if content is None else north.write_bytes(content)
    for workspace in (running, served(tmp_path)):
        catalogue = workspace.catalogue("")
        assert catalogue.load(PopulationRef("ours/south", "male")).deaths.loc[64, 2000] == 2
        assert catalogue.load(PopulationRef("ours/dk", "total")).deaths.loc[64, 2000] == 3
    with pytest.raises(mc.DataError, match="north"):
        running.catalogue("").load(PopulationRef("ours/north", "male"))
    north.write_bytes(whole)
    assert running.catalogue("").load(PopulationRef("ours/north", "male")).deaths.loc[64, 2000] == 1


def test_a_population_that_loses_one_of_its_own_files_says_so(tmp_path, served):
    (folder := tmp_path / "ours").mkdir()
    heading = "country,sex,year,age,deaths,exposure\n"
    saved(folder, a_csv=f"{heading}Mu,M,2000,64,1,100", b_csv=f"{heading}Mu,M,2001,64,2,100")
    catalogue, source = served(tmp_path).catalogue(""), PopulationRef("ours/Mu", "male")
    assert catalogue.load(source).years == range(2000, 2002)
    (folder / "b.csv").unlink()
    with pytest.raises(mc.DataError, match=r"“Mu” .* no longer has b\.csv"):
        catalogue.load(source)


def test_the_real_downloads_side_by_side(real_data, served):
    workspace = served(real_data / "offices", real_data / "hmd-layouts")
    assert set(workspace.folders.found) == {
        "DNK",
        "USA",
        "offices/UK",
        "offices/England and Wales",
        "offices/us annual",
    }
    assert any("on what date" in remark for remark in workspace.folders.remarks)


def test_a_folder_without_data_is_refused(tmp_path, served):
    with pytest.raises(mc.DataError, match="does not exist"):
        served(tmp_path / "absent")
    with pytest.raises(mc.DataError, match="No population can be read"):
        served(tmp_path)


@pytest.mark.parametrize("name", ["CACHE_MB", "STORE_MB"])
def test_a_bad_size_is_refused(monkeypatch, name):
    monkeypatch.setenv(f"MORTALITY_EXPLORER_{name}", "lots")
    with pytest.raises(mc.SettingsError, match=f"{name} cannot be “lots”"):
        Config.from_environment()
