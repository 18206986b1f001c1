import pytest

from scenarios.loading import load_scenario
from tests.helpers import GENERATORS, assert_faults, dispatch, faults, near, write_copy, write_scenario


def test_generators_and_demand_are_enough(tmp_path):
    assert dispatch(write_scenario(tmp_path)).objective == near(1500 + 1500)


def test_all_faults_come_at_once(tmp_path):
    write_scenario(
        tmp_path,
        'losses = "b.csv"\n[weights]\ncots = 1\n[customers]\nfile = "loads.csv"',
        '"demand.csv"',
        generators="unit,p_min,p_max,cost_linear,cost_quadratic\na,9,5,1,0\na,0,5,1,-1\n",
        b="unit,a,z\na,0,0\n",
        loads="group,load,power,window,hours\nA,x,1,1-2,3\n",
    )
    (tmp_path / "demand.csv").write_text("hour,demand\n1,5\n2,\n3,5\n")
    assert_faults(
        faults(tmp_path),
        ("scenario.toml, key weights.cots", "did you mean cost?"),
        ("demand.csv", "row 3", "demand"),
        ("generators.csv", "row 2", "p_min"),
        ("generators.csv", "row 3", "unit"),
        ("generators.csv", "row 3", "cost_quadratic"),
        ("b.csv", "column z"),
        ("loads.csv", "row 2", "hours"),
    )


def test_a_misspelt_key_does_not_hide_the_faults_of_its_section_s_file(tmp_path):
    write_scenario(tmp_path, generators=GENERATORS + "odd,9,5,1\n")
    found = faults(tmp_path, ["generators.shet=1"])
    assert_faults(found, ("key generators.shet", "sheet?"), ("generators.csv", "row 4"))


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        ({"demand": None}, ("key demand", "required")),
        ({"generators": None}, ("key generators", "required")),
        ({"generators": "absent.csv"}, ("absent.csv",)),
        ({"weights.cost": 0}, ("key weights", "nothing to minimise")),
        ({"emissions.penalty_factor": "max-max"}, ("penalty_factor", "cheap has none")),
        ({"tariff.price": [1, 2, 3]}, ("tariff.price",)),
        ({"gencos.strategies.cheep": "cost"}, ("gencos.strategies", "did you mean cheap?")),
    ],
)
def test_a_fault_between_sections(tmp_path, overrides, expected):
    assert_faults(faults(write_scenario(tmp_path), overrides), expected)


def test_broken_toml(tmp_path):
    assert_faults(faults(write_scenario(tmp_path, "[weights")), ("scenario.toml",))


def test_a_newer_format(tmp_path):
    assert_faults(faults(write_scenario(tmp_path, "format = 2")), ("install a newer gridparley",))


def test_an_unknown_scenario():
    assert_faults(faults("six-units"), ("did you mean six-unit?",))


@pytest.mark.parametrize("name", ["microgrid", "three-hubs", "six-unit-tou"])
def test_a_written_copy_loads_on_its_own_as_the_same_scenario(tmp_path, name):
    original = load_scenario(name, {"weights.cost": 0.7})
    write_copy(original, tmp_path)
    assert load_scenario(tmp_path).fingerprint == original.fingerprint
    assert load_scenario(name).fingerprint != original.fingerprint
