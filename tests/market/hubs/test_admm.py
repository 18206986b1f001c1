"""ADMM has no settings to tune, so it must suit hubs of any size, cost and layout."""

import pytest

from tests.helpers import near
from tests.market.hubs.made_up import compare, links, plant, random_hubs

HEAT_PUMP = {
    "heat_demand": [9000, 5000],
    "boilers": {"boiler": {"price": 30}},
    "converters": {"pump": {"coupling": {"electricity": {"heat": 3}}}},
}
BATTERY = {"capacity": 10, "initial_level": 10, "charge_limit": 5, "charge_efficiency": 0.8}


def schemes(folder, members, hubs=None):
    return compare(folder, members, {"schemes": ["admm"]} | (hubs or {})).summary["schemes"]


@pytest.mark.parametrize(
    "kind",
    [
        {"count": 2, "linear": True},
        {"count": 3, "size": 1e-3},
        {"count": 3, "size": 1e3, "money": 1e-3, "limited": True},
        {"count": 3, "money": 100, "binaries": True},
        {"count": 4, "shape": "ring", "limited": True, "binaries": True},
        {"count": 3, "shape": "chain", "linear": True},
        {"count": 10, "periods": 1},
        {"count": 30, "periods": 1, "shape": "star"},
    ],
    ids=str,
)
def test_random_hubs(tmp_path, kind):
    found = schemes(tmp_path, *random_hubs(7, **{"periods": 4, "binaries": False} | kind))
    admm, best = found["admm"], found["centralised"]["objective"]
    assert admm["status"] == "ok"
    assert 0.99 < admm["saving_share"] < 1 + 1e-5
    assert admm["gap"] == near((admm["objective"] - best) / best, 1e-6)
    assert admm["max_violation"] < 1e-7 * admm["peak_demand"]


@pytest.mark.parametrize(
    ("members", "objective"),
    [
        pytest.param({"a": plant(10, [100, 50]), "b": plant(30, [100, 100])}, 6500, id="both at capacity"),
        pytest.param(
            {"a": plant(10, [10, 20]), "b": {}, "c": {}, "d": plant(40, [50, 20])}, 1000, id="transit"
        ),
        pytest.param({"a": plant(10, [10, 20]), "b": {}, "c": {}, "d": {"demand": 35}}, 1000, id="no units"),
        pytest.param({"a": plant(1e3, [150, 20]), "b": plant(3e3, [20, 150])}, 620e3, id="neither alone"),
        pytest.param({"a": plant(10, 0, 2e4), "b": HEAT_PUMP}, 14e4 / 3, id="no electric demand"),
    ],
)
def test_hubs_without_room_to_move(tmp_path, members, objective):
    admm = schemes(tmp_path, members, {"links": links("chain", list(members))})["admm"]
    assert (admm["status"], admm["objective"]) == ("ok", pytest.approx(objective, rel=1e-3))
    assert admm["max_violation"] < 1e-6


@pytest.mark.parametrize(
    "members",
    [
        pytest.param({"a": plant(10, [5e3, 6e3], 2e4), "b": plant(50, [0.05, 0.06], 1)}, id="unequal sizes"),
        pytest.param({"a": plant(30, [50, 60]), "b": plant(30.01, [50, 60])}, id="nearly equal costs"),
    ],
)
def test_a_small_saving_is_found_too(tmp_path, members):
    assert schemes(tmp_path, members)["admm"]["saving_share"] > 0.99


@pytest.mark.parametrize(
    ("shape", "hubs"),
    [
        ("star", [(21, 0.05), (39, 0.03), (19, 0.04), (15, 0.02)]),
        ("complete", [(30, 0.03), (30, 0.02), None, (19, 0.02)]),  # a correction could go round a loop
    ],
)
def test_kilowatt_hubs_that_all_meet_their_limits_at_once(tmp_path, shape, hubs):
    """In two periods no hub can trade, and a correction is a fraction of a watt."""
    members = {
        name: plant(hub[0], [0.05, 0.01, hub[1]], 0.05, p_min=0.01) if hub else {}
        for name, hub in zip("abcd", hubs)
    }
    admm = schemes(tmp_path, members, {"links": links(shape, "abcd")})["admm"]
    assert (admm["status"], admm["saving_share"] > 0.99) == ("ok", True)


def test_its_payments_approach_those_at_the_centralised_prices(tmp_path):
    members = {"a": plant(10, [20], cost_quadratic=0.1), "b": plant(20, [60], cost_quadratic=0.1)}
    result = compare(tmp_path, members)
    paid = 45 * 23  # a gives 65 and b 15, both at a marginal cost of 23
    assert result.hubs.query("scheme == 'admm'").payments.tolist() == pytest.approx([-paid, paid], rel=1e-3)
    assert len(result.admm) == result.summary["schemes"]["admm"]["iterations"]
    assert result.admm.price_residual.iloc[-1] <= 1e-5 < result.admm.price_residual.iloc[0]


def test_with_binaries_a_miss_is_reported_as_a_gap(tmp_path):
    """The iterations plan to burn energy in the battery, which the closing dispatch may not do."""
    a = {"demand": [5, 6], "supplies": {"electricity": {"price": -50, "capacity": 100}}}
    members = {"a": a, "b": plant(10, 1) | {"storage": {"battery": BATTERY}}}
    summary = compare(tmp_path, members).summary
    admm, best = summary["schemes"]["admm"], summary["objective"]
    assert best == near(-50 * (13 + 1))  # 4 out, and 5 back in
    assert admm["gap"] == near((admm["objective"] - best) / -best)
    assert admm["gap"] > 1e-3
    assert (admm["optimum"], admm["lower_bound"]) == ("gap", near(best))
    assert any(line.startswith("admm: the result is not proven optimal") for line in summary["warnings"])


def test_the_gap_is_absolute_where_the_optimum_costs_nothing(tmp_path):
    members = {"a": {"demand": [5, 6], "renewables": {"pv": {"power": 20}}}, "b": plant(30, [5, 6])}
    found = schemes(tmp_path, members)
    assert found["standalone"]["gap"] == near(330)
    assert found["admm"]["gap"] < 0.1


def test_stopped_early_it_says_so_and_still_gives_a_feasible_schedule(tmp_path):
    members, hubs = random_hubs(3, 3, 4, "chain")
    members["h3"] = {"demand": 20}
    admm = schemes(tmp_path, members, hubs | {"max_iterations": 2})["admm"]
    assert (admm["status"], admm["iterations"]) == ("not converged", 2)
    assert admm["optimum"] == "gap"
    assert admm["max_violation"] < 1e-6


@pytest.mark.parametrize(
    ("demand", "objective", "reason"), [(15, 150 + 70 * 30, "kept 0% of them"), (50, None, "found no flows")]
)
def test_flows_that_cannot_be_corrected_give_way_to_standing_alone_or_to_no_numbers(
    tmp_path, demand, objective, reason
):
    """The CHP runs below 20 or above 80. The relaxed plan has it at 75, and b can take no more."""
    region = "0 0; 100 0; 100 100; 80 100; 80 20; 20 20; 20 100; 0 100"
    chp = {"unit": "C", "region_power_heat": region, "cost_linear": 10}
    a = {"demand": [demand], "heat_demand": 50, "chp": [chp]}
    summary = compare(
        tmp_path, {"a": a, "b": plant(30, [85 - demand], p_min=10)}, {"schemes": ["admm"]}
    ).summary
    admm = summary["schemes"]["admm"]
    assert summary["objective"] == near(200 + 65 * 30)
    assert (summary["converged"], admm["status"]) == (False, "not converged")
    assert (admm["objective"], reason in admm["reason"]) == (pytest.approx(objective), True)
