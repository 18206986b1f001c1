import numpy as np
import pytest

from grid.errors import InputError
from gridparley.study.definition import read_study
from tests.helpers import assert_faults

CROSSED = """
seeds = 3
[set]
market.days = 4
[vary]
market.pricing = ["fixed", "marginal"]
weight = [
    { level = 0.2, weights.cost = 0.2, weights.emissions = 0.8 },
    { level = 1, weights.cost = 1 },
]
[base]
weight = 1.0
"""


def labels(study):
    assert not study.faults
    return [case.label for case in study.cases]


def test_values_and_named_levels_are_crossed(write_study):
    study = read_study(write_study(CROSSED))
    assert labels(study) == [f"pricing={p}, weight={w}" for p in ("fixed", "marginal") for w in (0.2, 1)]
    assert (study.base, study.runs) == (1, 12)
    assert study.cases[2].settings == {
        "market.days": 4,
        "market.pricing": "marginal",
        "weights.cost": 0.2,
        "weights.emissions": 0.8,
    }


def test_one_at_a_time_has_the_base_case_once(write_study):
    study = read_study(write_study(CROSSED), ["design=one_at_a_time"])
    assert labels(study) == [
        "pricing=fixed, weight=1",
        "pricing=marginal, weight=1",
        "pricing=fixed, weight=0.2",
    ]


def test_overrides_reach_the_study_and_the_scenario(write_study):
    study = read_study(write_study(CROSSED), ["seeds=2", "market.days=1", "base.market.pricing=marginal"])
    assert (study.seeds, study.cases[0].settings["market.days"], study.base) == (2, 1, 3)


@pytest.mark.parametrize(
    ("override", "expected"),
    [
        ("market.pricing=elastic", ["pricing=elastic, weight=0.2", "pricing=elastic, weight=1"]),
        ("weight=0.2", ["pricing=fixed, weight=0.2", "pricing=marginal, weight=0.2"]),
        ("vary.weight={}", ["pricing=fixed", "pricing=marginal"]),
        ('vary.market.pricing=["x"]', ["pricing=x, weight=0.2", "pricing=x, weight=1"]),
    ],
)
def test_overrides_hold_replace_or_drop_a_factor(write_study, override, expected):
    assert labels(read_study(write_study(CROSSED), [override])) == expected


def test_an_override_that_would_have_no_effect_is_refused(write_study):
    found = read_study(write_study(CROSSED), ["weights.cost=3", "seed=2"]).faults
    assert_faults(found, ["vary.weight", "weights.cost", "no effect"], ["--set seed", "did you mean seeds?"])


def test_tables_merge_unless_their_key_is_quoted(write_study):
    text = '[set]\ndemand.scale = 2\n"tariff.price" = { file = "a.csv" }\n[vary]\ndemand = ["b.csv"]'
    settings = read_study(write_study(text)).cases[0].settings
    assert list(settings.items()) == [
        ("demand", "b.csv"),
        ("demand.scale", 2),
        ("tariff.price", {"file": "a.csv"}),
    ]


def test_a_mapping_may_hold_arrays_ranges_and_none():
    vary = {"weights.cost": np.linspace(0.1, 0.3, 3)[2:], "market.days": range(2, 3), "losses": [None]}
    study = read_study({"scenario": "six-unit", "vary": vary, "front": None})
    assert labels(study) == ["cost=0.3, days=2, losses={}"]


def test_every_fault_comes_at_once_before_any_run(write_study, study_here, tmp_path):
    text = """
        seds = 2
        job = "ran"
        front.minimise = ["fuel_cost"]
        [vary]
        market.pricing = ["fixed", "margnal"]
        market.days = 3
        weights.cost = [1, 1.0]
        status = [{ level = 1 }]
        mixed = [{ level = "a" }, 2]
        tariff.price = [20, "absent.csv"]
        rival = [{ level = "a", market.pricing = "fixed", market.max_rounds = 0 }]
        [base]
        market.pricing = "elastic"
        tarif.price = 20
        seeds = 4
    """
    with pytest.raises(InputError) as error:
        study_here(write_study(text), out=tmp_path / "out")
    assert_faults(
        error.value.faults,
        ["sweep.toml, key seds", "did you mean seeds?"],
        ["key job", "'ran'"],
        ["key front", "two different figures"],
        ["key vary.market.days", "should be a list"],
        ["key vary.weights.cost", "1 is listed twice"],
        ["key vary.status", "column of this name"],
        ["key vary.mixed", "item 2 has no `level`"],
        ["key vary.rival", "market.pricing is also set by the factor market.pricing"],
        ["key base.market.pricing", 'no level "elastic"'],
        ["key base.tarif.price", "did you mean tariff.price?"],
        ["key base.seeds", "move it above"],
        ["sweep.toml, key market.max_rounds"],
        ["case pricing=fixed, price=absent.csv, rival=a and 1 more", "no such file (looked for absent.csv)"],
    )
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format = 2\nnovel = 1", "this is format 2, .* install a newer gridparley"),
        ("seeds = 50001\nvary.market.days = [1, 2]", "100,002 runs; the limit is 100,000"),
        ("vary.market.seed = [1, 2]", "market.seed cannot vary"),
        ('job = "hubs"', r"needs a scenario with \[hubs\]"),
        ('vary.market.pricing = ["fixed", "margnal"]', "case pricing=margnal: .*did you mean marginal"),
    ],
)
def test_refusals(write_study, study_here, text, message):
    with pytest.raises(InputError, match=message):
        study_here(write_study(text))


def test_what_cannot_be_found_is_named(study_here, market):
    for study, message in [
        ("wieghts", "did you mean weights"),
        (market, "this folder has no study.toml"),
        ({"seeds": 2}, "key scenario: this key is required"),
        ({"scenario": "six-unti"}, "key scenario: .*did you mean six-unit"),
    ]:
        with pytest.raises(InputError, match=message):
            study_here(study)


def test_the_copy_in_a_result_reads_back_as_the_same_study(write_study):
    text = f"""
        description = "λ, and \\"quotes\\""
        front = {{ minimise = ["bills"], maximise = ["efficiency"] }}
        [vary]
        "long one" = [{{ level = "{"x" * 200}", customers.groups."a.b".count = 2 }}, {{ level = 2 }}]
        disturbances = [{{ demand = {{ high = 0.1 }}, price = 0.1 }}, {{}}]
        contracts.budget = [5, inf]
        [base]
        "disturbances" = {{}}
    """
    study = read_study(write_study(text), ['demand={file="a.csv"}', "time.start=2024-03-01"])
    path = write_study("", "copy.toml")
    path.write_text(study.as_toml("market"), encoding="utf-8")
    copy = read_study(path)
    assert labels(copy) == labels(study) and copy.cases == study.cases and copy.base == study.base == 2
    assert (copy.file.description, copy.file.front) == (study.file.description, study.file.front)
