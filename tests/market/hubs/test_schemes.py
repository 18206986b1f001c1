import json
from itertools import permutations, product

import numpy as np
import pytest

import gridparley
from tests.helpers import NOTCHED, near
from tests.market.hubs.made_up import compare, corners, links, plant, random_hubs, scenario

GAS_ENGINE = {
    "supplies": {"gas": {"price": 4}},
    "converters": {"engine": {"coupling": {"gas": {"electricity": 0.4}}, "capacity": 250}},
}


def objectives(result):
    return {name: row["objective"] for name, row in result.summary["schemes"].items()}


@pytest.mark.parametrize("seed", range(6))
def test_every_order_lies_between_centralised_and_standalone_and_the_tables_add_up(tmp_path, seed):
    shape, limited = ("complete", "chain")[seed % 2], seed % 3 > 0
    members, hubs = random_hubs(seed, 3, 4, shape, limited, linear=seed % 4 == 0)
    orders = [">".join(order) for order in permutations(members)]
    result = compare(tmp_path, members, hubs | {"schemes": orders}, [0.5 + seed % 2 / 2])
    found = objectives(result)
    slack = 1e-6 * found["standalone"]  # the gap of a solve with binaries
    assert found["centralised"] < found["standalone"] - slack
    for order in orders:
        assert found["centralised"] - slack <= found[order] <= found["standalone"] + slack
    for name, objective in found.items():
        own = result.hubs[result.hubs.scheme == name].set_index("hub")
        weight = own.weight.iloc[0]
        assert own.payments.sum() == near(0, 1e-6)
        assert weight * own.net_cost.sum() + (1 - weight) * own.emissions.sum() == near(objective)
        assert weight * own.gain.sum() == near(found["standalone"] - objective)
        flows, exports = (t[t.scheme == name] for t in (result.link_flows, result.exports))
        for hub, period in product(members, range(1, 5)):
            flow, sent = flows[flows.period == period], exports[exports.period == period]
            over_links = flow.flow[flow.source == hub].sum() - flow.flow[flow.target == hub].sum()
            by_unit = sent.power[sent.hub == hub].sum() - sent.power[sent.importer == hub].sum()
            assert by_unit == near(over_links, 5e-3)  # rows under a millionth of the peak are left out


def test_an_order_buys_only_from_hubs_before_it_and_at_the_marginal_price(tmp_path):
    result = compare(tmp_path, {"a": plant(10, [70, 20]), "b": plant(30, [50, 50])})
    found = objectives(result)
    assert [found["a>b"], found["b>a"]] == near([1700 + 600, 900 + 3000])
    assert result.exports.query("scheme == 'a>b'").power.tolist() == near([30, 50])
    hubs = result.hubs.query("scheme == 'a>b'")
    assert hubs.payments.tolist() == near([-1400, 1400])  # 30 at b's cost, and 50 at a's
    assert hubs.net_cost.tolist() == near([300, 2000])
    assert hubs.gain.tolist() == near([600, 1000])


@pytest.mark.parametrize(
    ("source", "unit"),
    [(GAS_ENGINE, "engine"), ({"supplies": {"electricity": {"price": 10}}}, "electricity")],
)
def test_engines_and_bought_electricity_are_spare_capacity_and_export(tmp_path, source, unit):
    result = compare(tmp_path, {"a": {"demand": [10, 20], **source}, "b": plant(30, [40, 50])})
    assert objectives(result)["a>b"] == near(1200)
    for scheme in ("a>b", "centralised"):
        exports = result.exports[result.exports.scheme == scheme]
        assert (exports.unit.tolist(), exports.power.tolist()) == ([unit] * 2, near([40, 50]))


@pytest.mark.parametrize("source", [GAS_ENGINE, {"supplies": {"electricity": {"price": 10}}}, plant(10, 0)])
def test_what_an_earlier_hub_has_committed_is_a_floor(tmp_path, source):
    found = objectives(compare(tmp_path, {"a": source | {"demand": [10]}, "b": plant(1, [40])}))
    assert [found["a>b"], found["b>a"]] == near([140, 50])


def test_a_chp_that_exports_makes_up_its_heat_from_the_burner(tmp_path):
    mill = {
        "demand": [20],
        "heat_demand": 110,
        "chp": [{"unit": "C", "cost_linear": 10, "region_power_heat": "0 0; 0 100; 100 0"}],
        "supplies": {"gas": {"price": 4}},
        "converters": {
            "pump": {"coupling": {"electricity": {"heat": 6}}, "capacity": 5},
            "burner": {"coupling": {"gas": {"heat": 0.8}}},
        },
    }
    result = compare(tmp_path, {"mill": mill, "town": plant(30, [50])})
    point = result.chp.query("scheme == 'mill>town'")
    assert [*point.power, *point.heat] == near([75, 25])
    assert objectives(result)["mill>town"] == near(750 + 55 * 5)


def test_a_unit_is_never_said_to_export_more_than_it_gives(tmp_path):
    """The hub frees most of its exports by turning its heat pump off."""
    a = plant(1, [0], p_max=10) | {"heat_demand": 24, "boilers": {"boiler": {"price": 5}}}
    a |= {"converters": {"pump": {"coupling": {"electricity": {"heat": 2}}}}}
    a |= {"renewables": {"pv": {"power": 3}}}
    exports = compare(tmp_path, {"a": a, "b": plant(30, [50])}).exports.query("scheme == 'centralised'")
    assert dict(zip(exports.unit, exports.power)) == pytest.approx({"G": 10, "pv": 3})


def test_a_negative_demand_is_a_source_of_exports(tmp_path):
    exports = compare(tmp_path, {"a": {"demand": [-5]}, "b": plant(30, [20])}).exports
    assert exports.query("scheme == 'centralised'").power.tolist() == near([5])


def test_links_limit_and_charge_every_scheme_and_an_isolated_hub_stands_alone(tmp_path):
    members = {"a": plant(10, [20]), "b": plant(30, [50]), "far": plant(90, [10])}
    result = compare(tmp_path, members, {"links": [{"between": ["a", "b"], "capacity": 15, "charge": 2}]})
    for name, objective in objectives(result).items():
        trades = name in ("centralised", "admm") or 0 <= name.find("a>") < name.find("b")
        assert objective == pytest.approx(2600 - trades * 15 * 18, rel=1e-5), name
    hubs = result.hubs.query("scheme == 'centralised'")
    assert hubs.payments.tolist() == near([-300, 300, 0])  # the congestion rent is shared
    assert hubs.transfer_cost.tolist() == near([15, 15, 0])
    assert result.hubs.query("hub == 'far'").net_cost.tolist() == near([900] * 9)


def test_in_an_order_power_passes_only_through_hubs_that_have_had_their_turn(tmp_path):
    members = {"a": plant(10, [20]), "b": plant(40, [0]), "c": plant(30, [50])}
    found = objectives(compare(tmp_path, members, {"links": links("chain", "abc")}))
    assert [found["a>b>c"], found["a>c>b"]] == near([700, 1700])


def test_flows_take_the_shortest_route(tmp_path):
    members = {"a": plant(10, [20]), "b": plant(40, [0]), "c": plant(30, [50])}
    flows = compare(tmp_path, members, {"schemes": ["a>b>c"]}).link_flows.query("scheme != 'standalone'")
    assert flows.flow.tolist() == near([0, 50, 0] * 2)


def test_a_hub_that_is_infeasible_alone_is_reported_and_the_others_run(tmp_path):
    result = compare(tmp_path, {"a": plant(10, [20, 20]), "b": plant(30, [50, 130])})
    schemes = result.summary["schemes"]
    for name in ("standalone", "b>a"):
        assert (schemes[name]["status"], schemes[name]["objective"]) == ("infeasible", None)
        assert "period 2: demand of 130 MW in hub b exceeds" in schemes[name]["reason"]
    for name in ("centralised", "a>b", "admm"):
        assert schemes[name]["objective"] == pytest.approx(1700 + 1500, rel=1e-4)
        assert schemes[name]["saving_share"] is None
    assert result.hubs.gain.isna().all()
    assert set(result.dispatch.scheme) == {"centralised", "a>b", "admm"}
    assert result.schemes.objective.isna().tolist() == [False] * 3 + [True] * 2


def test_one_hub_has_no_orders_and_nothing_to_save(tmp_path):
    result = compare(tmp_path, {"a": plant(10, [5, 6])})
    assert objectives(result) == pytest.approx(dict.fromkeys(["centralised", "standalone", "admm"], 110))
    assert result.schemes.saving_share.isna().all()
    assert result.exports.empty


def test_beyond_five_hubs_the_orders_are_a_seeded_sample_or_named(tmp_path):
    members = {name: plant(10 + k, [20]) for k, name in enumerate("abcdef")}
    folder = scenario(tmp_path, members, {"sampled_orders": 2, "max_iterations": 1})
    first, again, other = (gridparley.compare_hubs(folder, seed=seed).summary for seed in (1, 1, 2))
    assert len(first["schemes"]) == 5
    assert set(first["schemes"]) == set(again["schemes"]) != set(other["schemes"])
    assert "a sample of 2 with seed 1" in first["warnings"][0]
    named = gridparley.compare_hubs(gridparley.load(folder, {"hubs.schemes": ["f>e>d>c>b>a"]})).summary
    assert (set(named["schemes"]), named["warnings"]) == ({"standalone", "centralised", "f>e>d>c>b>a"}, [])


def test_no_scheme_runs_a_chp_in_its_notch(tmp_path):
    """Cheap imports press it against the edge, which at this heat is at 44; its hull is at 43.2."""
    chp = {"unit": "C", "region_power_heat": corners(NOTCHED.region), "cost_linear": 36}
    result = compare(tmp_path, {"a": plant(10, [10]), "b": {"demand": [80], "heat_demand": 15, "chp": [chp]}})
    power = result.chp.set_index("scheme").power
    assert power[["centralised", "a>b", "admm", "standalone"]].tolist() == near([44, 44, 44, 80])
    assert result.chp.heat.tolist() == near([15] * 5)


def test_no_scheme_burns_energy_in_a_full_battery_at_a_negative_price(tmp_path):
    battery = {"capacity": 10, "initial_level": 10, "charge_limit": 5, "charge_efficiency": 0.9}
    a = {"demand": [5], "supplies": {"electricity": {"price": -50, "capacity": 100}}}
    result = compare(tmp_path, {"a": a, "b": plant(10, [1]) | {"storage": {"battery": battery}}})
    assert [*result.storage.charge, *result.storage.discharge] == near([0] * 10)
    assert objectives(result)["admm"] == near(-300)


def test_quarter_hours_and_several_days_change_no_hourly_figure(tmp_path):
    def run(name, repeat, days):
        def series(hourly):
            return np.tile(np.repeat(hourly, repeat), days).tolist()

        load = {"load": "pump", "window": "1-24", "power": 10, "hours": 3}
        a = plant(10, series(40.0 + np.arange(24))) | {"tariff": series(np.arange(24.0, 0, -1))}
        members = {"a": a | {"loads": [load]}, "b": plant(30, series([50.0] * 24))}
        time = {"step_minutes": 60 // repeat}
        return compare(tmp_path / name, members, {"link_charge": 1, "schemes": ["a>b"]}, time=time)

    hourly, fine = run("hourly", 1, 1), run("fine", 4, 2)
    assert hourly.bills.bill_without_response[0] - hourly.bills.bill[0] == near(10 * (69 - 6))
    for table, columns in (
        ("schemes", ["objective", "cost", "generation"]),
        ("bills", ["bill", "bill_without_response"]),
        ("hubs", ["fuel_cost", "imported", "exported", "transfer_cost"]),
    ):
        assert fine.tables[table][columns].to_numpy() == near(2 * hourly.tables[table][columns], 1e-3)
    assert fine.hubs.payments.sum() == near(0)
    assert fine.link_flows[["day", "period"]].max().tolist() == [2, 96]


def test_without_demand_response_loads_start_early(tmp_path):
    load = {"load": "pump", "window": "1-24", "power": 10, "hours": 12}
    members = {"a": plant(10, 5) | {"tariff": [3] * 12 + [1] * 12, "loads": [load]}}
    for responds, power, bill in ((True, [0, 10], 360), (False, [10, 0], 600)):
        result = compare(tmp_path, members, {"demand_response": responds})
        assert result.hub_loads.power.tolist() == near(np.repeat(power, 12))
        assert result.summary["hubs"]["a"] == pytest.approx({"bill": bill, "bill_without_response": 600})


def test_what_hubs_tell_each_other(tmp_path):
    """No message names a load. By ADMM only neighbours talk, and only of flows and prices."""
    load = {"load": "secret_kiln", "window": "1-24", "power": 7, "hours": 12}
    members = {"a": plant(10, 27), "b": plant(20, [13, 47] * 12), "c": plant(30, 29)}
    members["b"] |= {"tariff": [3, 1] * 12, "loads": [load]}
    hubs = {"links": links("chain", "abc"), "schemes": ["b>a>c", "admm"], "max_iterations": 3}
    result = compare(tmp_path, members, hubs)
    log = result.messages
    assert not log.content.str.contains("secret_kiln").any()
    counts = {name: row["messages"] for name, row in result.summary["schemes"].items() if row["messages"]}
    assert log.groupby("scheme").size().to_dict() == counts
    assert all(
        "coordinator" in pair for pair in log.query("scheme == 'centralised'")[["sender", "recipient"]].values
    )
    admm = log.query("scheme == 'admm'")
    assert set(admm.sender + admm.recipient) == {"ab", "ba", "bc", "cb"}
    assert {key for content in admm.content for key in json.loads(content)} == {"taken", "price"}
    openings = [json.loads(content)["taken"] for content in admm.content[:4]]
    assert openings == [[bid] * 24 for bid in (32, 16, 16, 32)]  # nothing of the loads' shape
