import csv
import json
import pickle

import pandas as pd
import pytest

import gridparley
from tests.helpers import run, write_scenario

NAMES = ["=1+1", "</script><b>x", "007", "NA", "'quoted", "-5", "@home", 'a,"b"', "Süd"]


@pytest.fixture(scope="module")
def result():
    return gridparley.dispatch("microgrid")


@pytest.mark.parametrize("job", [gridparley.dispatch, gridparley.simulate])
def test_names_are_no_formulas_on_disk_and_come_back_unchanged(tmp_path, job):
    units = pd.DataFrame({"unit": NAMES, "p_max": 30, "cost_linear": range(-9, 0)}).to_csv(index=False)
    folder = write_scenario(tmp_path / "s", generators=units)
    job(folder, out=tmp_path / "out", report=False)
    read = gridparley.read_result(tmp_path / "out")
    assert read.dispatch.unit[: len(NAMES)].tolist() == NAMES and (read.prices.price < 0).all()
    for name, table in job(folder).tables.items():
        pd.testing.assert_frame_equal(read[name], table, check_exact=True)
    for path in (tmp_path / "out").glob("*.csv"):
        cells = {cell for row in csv.reader(path.read_text("utf-8").splitlines()) for cell in row}
        assert not cells & {"=1+1", "@home"}
    assert pd.read_csv(tmp_path / "out" / "prices.csv").price.dtype == float


def test_a_folder_with_other_files_is_refused_before_the_work(tmp_path):
    (tmp_path / "summary.json").write_text("mine")
    for job in (gridparley.dispatch, gridparley.simulate):
        with pytest.raises(gridparley.InputError, match="not empty"):
            job("six-unit", out=tmp_path, overwrite=True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_overwriting_must_be_asked_for_and_keeps_a_users_own_files(tmp_path, result):
    result.save(tmp_path, report=False)
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(gridparley.InputError, match="--overwrite"):
        run("six-unit", out=tmp_path)
    run("six-unit", out=tmp_path, overwrite=True, report=False)
    assert (tmp_path / "notes.txt").read_text() == "mine" and not (tmp_path / "contracts.csv").exists()
    assert gridparley.read_result(tmp_path).summary["scenario"] == "six-unit"


def test_a_folder_records_its_settings_seed_and_versions(tmp_path):
    run("six-unit", seed=7, out=tmp_path, report=False)
    resolved = json.loads((tmp_path / "resolved.json").read_text())
    assert resolved["seed"] == 7 and resolved["settings"]["market"]["max_rounds"] == 50
    assert {"gridparley", "pyomo", "clarabel", "highspy", "mesa"} <= resolved["versions"].keys()


def test_a_newer_format_is_refused_by_name(tmp_path, result):
    result.save(tmp_path, report=False)
    (tmp_path / "summary.json").write_text(json.dumps(result.summary | {"format": 2}))
    with pytest.raises(gridparley.InputError, match=r"format 2.*install a newer gridparley"):
        gridparley.read_result(tmp_path)


def test_a_table_whose_columns_were_edited_is_refused(tmp_path, result):
    result.save(tmp_path, report=False)
    result.prices[["period", "day", "price"]].to_csv(tmp_path / "prices.csv", index=False)
    with pytest.raises(gridparley.InputError, match="columns have been changed"):
        gridparley.read_result(tmp_path)["prices"]


def test_a_result_can_be_pickled_and_names_its_tables(result):
    assert pickle.loads(pickle.dumps(result)).dispatch.equals(result.dispatch)
    with pytest.raises(AttributeError, match="did you mean prices"):
        _ = result.price


def test_a_run_can_keep_only_its_days():
    assert list(run("six-unit", days=2, keep_tables=False).tables) == ["days"]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.name[0] != "."}


def test_a_run_that_is_refused_or_interrupted_on_day_1_keeps_the_old_result(tmp_path):
    scenario, out = write_scenario(tmp_path / "s"), tmp_path / "out"
    gridparley.dispatch(scenario, out=out, report=False)
    (out / "days.csv").write_text("mine")
    before = contents(out)

    def interrupt(*_):
        raise KeyboardInterrupt

    with pytest.raises(gridparley.InputError, match=r"days.*move it"):
        gridparley.simulate(scenario, out=out, overwrite=True)
    with pytest.raises(KeyboardInterrupt):
        gridparley.simulate(scenario, out=out, overwrite=True, progress=interrupt)
    with pytest.raises(gridparley.InputError, match="without a checkpoint"):
        gridparley.simulate(scenario, out=out, resume=True)
    assert contents(out) == before


def test_a_refused_study_keeps_the_old_result(tmp_path):
    gridparley.dispatch("six-unit", out=tmp_path, report=False)
    (tmp_path / "means.csv").write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(gridparley.InputError, match=r"means.*move it"):
        gridparley.run_study("weights", out=tmp_path, overwrite=True, workers=1)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("later", [{"overwrite": True}, {"resume": True, "days": 2}])
def test_a_result_never_mixes_with_a_later_one_in_its_folder(tmp_path, later):
    scenario, out = write_scenario(tmp_path / "s"), tmp_path / "out"
    first = gridparley.simulate(scenario, out=out, report=False)
    prices = first.prices
    gridparley.simulate(scenario, out=out, report=False, **later)
    assert first.prices is prices
    with pytest.raises(gridparley.InputError, match="replaced, resumed"):
        first.save(tmp_path / "kept")


@pytest.mark.parametrize("weights", [1, [0.25, 1]])
def test_a_comparison_is_repeated_from_its_folder(tmp_path, weights):
    scenario = gridparley.load("three-hubs-reference", {"hubs.schemes": ["hub1>hub2>hub3"]})
    first = gridparley.compare_hubs(scenario, weights=weights, out=tmp_path, report=False)
    columns = ["weight", "scheme", "objective"]
    pd.testing.assert_frame_equal(gridparley.compare_hubs(tmp_path).schemes[columns], first.schemes[columns])
