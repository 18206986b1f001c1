import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import gridparley
from gridparley.cli import main
from tests.helpers import GENERATORS, command, write_scenario

ALWAYS = {
    "format",
    "objective",
    "fuel_cost",
    "emissions",
    "generation",
    "losses",
    "peak_demand",
    "max_violation",
}


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Runs a command in this process, and gives its exit status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(list(map(str, arguments)))
        return stop.value.code, *capfd.readouterr()

    return call


def test_json_is_the_only_output_and_equals_the_apis_summary(cli, tmp_path):
    done = command("dispatch", "six-unit", "--set", "losses.method=lagged", "--json", cwd=tmp_path)
    summary = json.loads(done.stdout)
    assert done.returncode == 0 and summary.keys() >= ALWAYS and not list(tmp_path.iterdir())
    assert summary == gridparley.dispatch(gridparley.load("six-unit", {"losses.method": "lagged"})).summary
    assert summary["fuel_cost"] == pytest.approx(317046.37, rel=1e-6)


def test_a_run_prints_its_table_and_writes_its_folder(cli):
    status, out, _ = cli("run", "six-unit-tou", "--days", 1, "--set", "market.pricing=marginal")
    assert status == 0
    assert all(
        text in out for text in ("Peak demand (MW)", "1,445.0", "Bills (R)", "Converged", "Efficiency: ")
    )
    folder = Path("results", "six-unit-tou")
    assert str(folder / "report.html") in out and (folder / "report.html").is_file()
    summary = json.loads((folder / "summary.json").read_text())
    assert summary.keys() >= ALWAYS | {"days", "converged", "rounds", "efficiency", "baseline"}
    assert list(pd.read_csv(folder / "dispatch.csv").columns[:4]) == ["day", "period", "unit", "power"]
    assert list(pd.read_csv(folder / "prices.csv").columns[:3]) == ["day", "period", "price"]


def test_a_result_folder_repeats_its_run(cli):
    first = cli(
        "run",
        "microgrid",
        "--seed",
        3,
        "--days",
        2,
        "--set",
        "realtime.control=open_loop",
        "--set",
        "disturbances.demand=0.1",
        "--out",
        "a",
        "--json",
        "--no-report",
    )
    again = cli("run", "a", "--json")
    assert json.loads(first[1]) | {"scenario": "a"} == json.loads(again[1])
    assert not Path("a", "report.html").exists()


def test_the_default_folder_is_never_an_earlier_result(cli):
    for _ in range(2):
        assert cli("dispatch", "six-unit", "--no-report")[0] == 0
    assert sorted(path.name for path in Path("results").iterdir()) == ["six-unit", "six-unit-2"]


def test_an_impossible_demand_is_exit_3_and_no_numbers(cli, tmp_path):
    folder = write_scenario(
        tmp_path / "s", demand="[50, 120]", generators="unit,p_max,cost_linear\nG,100,20\n"
    )
    status, out, err = cli("dispatch", folder, "--json", "--out", "out")
    assert (status, out) == (3, "") and not Path("out").exists()
    assert "day 1, period 2" in err and "by 20 MW" in err


def test_bad_input_is_exit_2_with_every_fault(cli, tmp_path):
    units = "unit,p_min,p_max,cost_linear,cost_quadratic\nA,50,10,1,0\nB,0,10,1,-1\nB,0,10,1,0\n"
    toml = 'demand = "demand.csv"\n[weights]\ncots = 1'
    folder = write_scenario(tmp_path / "s", toml, None, generators=units)
    (folder / "demand.csv").write_text("hour,mw\n1,5\n2,\n3,5\n")
    for job in ("check", "dispatch", "run"):
        status, out, err = cli(job, folder)
        assert (status, out) == (2, "") and len(err.splitlines()) == 5
        assert "did you mean cost" in err and "demand.csv" in err and "row 3" in err
    assert not Path("results").exists()


def test_a_day_that_does_not_converge_is_exit_4_with_results(cli):
    status, out, err = cli("run", "congested", "--set", "market.max_rounds=1", "--out", "o", "--no-report")
    assert status == 4 and "NOT CONVERGED" in out and "did not converge" in err
    assert gridparley.read_result("o").summary["converged"] is False


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "sixunit"], "did you mean six-unit"),
        (["run", "six-unit", "--days", 0], "days: must be a whole number"),
        (["run", "six-unit", "--seed", -1], "seed: must be a whole number"),
        (["run", "six-unit", "--set", "nonsense"], "write dotted.key=value"),
        (["hubs", "six-unit"], "has no [hubs]"),
        (["hubs", "--weights", "0,x"], "numbers from 0 to 1"),
        (["report", "nowhere"], "no such folder"),
        (["series", "nowhere.csv"], "nowhere.csv"),
        (["new", "nothing", "here"], "no such file"),
    ],
)
def test_wrong_arguments_are_exit_2(cli, arguments, message):
    status, _, err = cli(*arguments)
    assert status == 2 and message in err


def test_a_copy_gives_the_same_result_and_overwrites_nothing(cli):
    assert cli("new", "microgrid", "mine")[0] == 0 and "no faults" in cli("check", "mine")[1]
    copy, bundled = (json.loads(cli("dispatch", name, "--json")[1]) for name in ("mine", "microgrid"))
    assert copy["objective"] == bundled["objective"]
    status, _, err = cli("new", "six-unit", "mine")
    assert status == 2 and "not an empty folder" in err


def test_a_number_set_over_a_series_equals_editing_the_file(cli, tmp_path):
    folder = write_scenario(tmp_path / "s", 'demand = "load.csv"', None, load="hour,mw\n1,50\n2,150\n")
    overridden = json.loads(cli("dispatch", folder, "--set", "demand=120", "--json")[1])
    (folder / "load.csv").write_text("hour,mw\n1,120\n2,120\n")
    assert overridden == json.loads(cli("dispatch", folder, "--json")[1])


def test_series_shows_how_a_file_was_read(cli):
    Path("p.csv").write_text(
        "time;zone;price\n"
        + "".join(f"2024-03-31 {h:02}:00;{z};{h},5\n" for h in range(24) if h != 2 for z in "NS")
    )
    arguments = "series", "p.csv", "--where", "zone=N", "--timezone", "Europe/Paris", "--day", "2024-03-31"
    summary = json.loads(cli(*arguments, "--json")[1])
    assert (summary["periods"], summary["step_minutes"], summary["values"][:3]) == (23, 60, [0.5, 1.5, 3.5])
    assert "23 periods of 60 minutes" in cli(*arguments)[1]


def test_names_stay_text_in_the_terminal(cli, tmp_path):
    folder = write_scenario(tmp_path / "s", generators=GENERATORS + "[bold]x[/red],9,1,1\n" * 2)
    assert "[bold]x[/red]" in cli("check", folder)[2]


@pytest.mark.parametrize("argument", ["--help", "list"])
def test_help_and_list_import_nothing_heavy(argument):
    script = Path(__file__).parents[2] / "run_sim.py"
    done = subprocess.run(
        [sys.executable, "-X", "importtime", script, argument], capture_output=True, text=True
    )
    imported = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert done.returncode == 0 and "dispatch" in done.stdout and "typer" in imported
    assert not imported & {"pyomo", "clarabel", "highspy", "mesa", "pandas", "numpy"}
