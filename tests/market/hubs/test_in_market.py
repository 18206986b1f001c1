import pytest

import gridparley
from tests.helpers import near
from tests.market.hubs.made_up import plant, random_hubs, scenario

SCHEMES = ["standalone", "centralised", "a>b", "admm"]
HALF_DAYS = {"step_minutes": 720}
UTILITY = {
    "demand": [200, 400],
    "generators": [{"unit": "U", "p_max": 900, "cost_linear": 10, "cost_quadratic": 0.02}],
}
NETWORK = {
    "demand": [200, 400],
    "generators": [
        {"unit": unit, "bus": unit, "p_max": 900, "cost_linear": cost, "cost_quadratic": 0.02}
        for unit, cost in (("north", 10), ("south", 25))
    ],
    "network": {
        "buses": [{"bus": "north", "load": 1}, {"bus": "south", "load": 3}],
        "lines": [{"from_bus": "north", "to_bus": "south", "reactance": 0.1, "rating": 100}],
    },
}


def pair(a=None, b=None):
    return {
        "a": plant(15, [30, 40], cost_quadratic=0.05) | (a or {}),
        "b": plant(30, [60, 50], cost_quadratic=0.05) | (b or {}),
    }


def run(folder, members, scheme, days=1, hubs=None, **sections):
    hubs = {"scheme": scheme} | (hubs or {})
    return gridparley.simulate(scenario(folder, members, hubs, time=HALF_DAYS, **sections), days=days)


def received(result, party):
    rows = result.settlement
    return rows.amount[rows.payee == party].sum() - rows.amount[rows.payer == party].sum()


@pytest.mark.parametrize("scheme", SCHEMES)
def test_hubs_alone_do_each_day_what_the_comparison_says(tmp_path, scheme):
    result = run(tmp_path, pair(), scheme, days=2)
    compared = gridparley.compare_hubs(tmp_path)
    summary = result.summary
    assert summary["converged"]
    assert summary["objective"] == near(2 * compared.summary["schemes"][scheme]["objective"])
    assert summary["baseline"]["objective"] == summary["objective"]
    assert not summary["efficiency"]
    paid = compared.hubs[compared.hubs.scheme == scheme].payments
    assert [received(result, hub) for hub in "ab"] == near(-2 * paid, 1e-3)
    assert (result.messages.day == 1).sum() == compared.summary["schemes"][scheme]["messages"]


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("system", [UTILITY, NETWORK], ids=["one bus", "network"])
def test_hubs_trade_with_a_utility(tmp_path, scheme, system):
    north, south = ({"bus": bus} if system is NETWORK else {} for bus in ("north", "south"))
    members = pair({"tie_capacity": 25} | north, {"tie_capacity": 20} | south)
    result = run(tmp_path, members, scheme, hubs={"link_capacity": 10, "link_charge": 1}, **system)
    summary, ties = result.summary, result.link_flows.query("source == 'utility'")
    assert summary["converged"]
    assert summary["max_violation"] < 1e-6
    assert summary["objective"] < summary["baseline"]["objective"] - 100
    assert (ties.flow.abs() <= ties.target.map({"a": 25, "b": 20}) + 1e-6).all()
    assert [received(result, pool) for pool in ("market", "hub pool")] == near([0, 0], 1e-3)
    price = result.prices.query("bus == 'south'") if system is NETWORK else result.prices
    bought = result.settlement.query("payer == 'b' and item == 'energy'").amount.sum()
    assert bought == near(12 * price.price.to_numpy() @ ties.query("target == 'b'").flow.to_numpy(), 1e-3)
    linked, apart = (
        gridparley.dispatch(gridparley.load(tmp_path, {"hubs.link_capacity": capacity})).summary["objective"]
        for capacity in (10, 0)
    )
    if scheme == "a>b":
        assert linked - 1e-3 < summary["objective"] < apart
    else:
        assert summary["objective"] == pytest.approx(apart if scheme == "standalone" else linked, rel=1e-4)


def test_a_comparison_says_that_it_leaves_the_ties_idle(tmp_path):
    folder = scenario(tmp_path, pair({"tie_capacity": 25}), {"schemes": ["a>b"]}, **UTILITY)
    (warning,) = gridparley.compare_hubs(folder).summary["warnings"]
    assert "ties to the utility carry nothing" in warning


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_shortage_is_unserved_energy_under_every_scheme(tmp_path, scheme):
    summary = run(tmp_path, pair(b={"demand": [60, 190]}), scheme).summary
    assert summary["unserved"] == near(12 * (90 if scheme == "standalone" else 30), 1e-3)
    stepped_in = any("dispatched centrally" in line for line in summary["warnings"])
    assert stepped_in == (scheme in ("a>b", "admm"))


def test_a_day_on_which_admm_does_not_agree_has_not_converged(tmp_path):
    summary = run(tmp_path, pair(), "admm", hubs={"max_iterations": 2}).summary
    assert summary["converged"] is False
    assert summary["max_violation"] < 1e-6


@pytest.mark.parametrize("scheme", ["a>b", "admm"])
def test_ramps_and_storage_carry_across_midnight(tmp_path, scheme):
    slow = plant(10, 5, ramp_up=0.5, ramp_down=0.5, initial_power=0)
    battery = {"capacity": 100, "charge_limit": 5, "initial_level": 0, "final_level": 60}
    members = {"a": slow, "b": plant(30, [60, 50], ramp_up=99, ramp_down=99, initial_power=50)}
    members["b"] |= {"storage": {"battery": battery}}
    result = run(tmp_path, members, scheme, days=2)
    assert result.dispatch.query("owner == 'a'").power.tolist() == near([6, 12, 18, 24], 0.02)
    stored = result.storage.assign(net=12 * (result.storage.charge - result.storage.discharge))
    assert stored.groupby("day").net.sum().tolist() == near([60, 0], 0.02)


@pytest.mark.parametrize("scheme", ["h2>h1", "admm"])
def test_random_hubs_under_mpc(tmp_path, scheme):
    members, hubs = random_hubs(4, 2, 2, limited=True)
    members["h1"]["tie_capacity"] = 40
    played = {"realtime": {"control": "mpc"}, "disturbances": {"demand": 0.03}}
    result = run(tmp_path, members, scheme, 2, hubs, **UTILITY, **played)
    assert result.summary["converged"]
    assert result.summary["objective"] != near(result.summary["day_ahead"]["objective"], 1)
    assert [received(result, pool) for pool in ("market", "hub pool")] == near([0, 0], 1e-3)
