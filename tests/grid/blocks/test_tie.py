import pytest

from grid.blocks.tie import Tie, Ties
from tests.helpers import near, price, rows, solve, unit


def tie(buy, sell, imports=30, exports=20):
    return Ties((Tie("grid", imports, exports),), rows(buy), rows(sell))


def test_it_buys_rests_and_sells_by_the_two_prices():
    schedule = solve([unit("a", 100, 20)], [50] * 3, tie([10, 25, 40], [5, 15, 30]))
    assert schedule.values["tie.bought"] == near([[30, 0, 0]])
    assert schedule.values["tie.sold"] == near([[0, 0, 20]])
    assert schedule.totals["trade_cost"] == pytest.approx(300 - 600)


def test_at_equal_prices_only_the_net_flow_is_reported():
    schedule = solve([], [10], tie([20], [20]))
    assert (schedule.totals["imported"], schedule.totals["exported"]) == near([10, 0])
    assert price(schedule) == near([20])


@pytest.mark.parametrize("curve", [0, 0.01])
def test_a_selling_price_above_the_buying_price_picks_the_better_direction(curve):
    units = [unit("a", 100, 20, cost_quadratic=curve)]
    schedule = solve(units, [50, 50], tie([10, 18], [25, 40]))
    assert schedule.values["tie.bought"] == near([[30, 0]])
    assert schedule.values["tie.sold"] == near([[0, 20]])
    assert schedule.objective == pytest.approx(1800 + curve * (20**2 + 70**2) + 300 - 800)
    assert schedule.optimum == "global"


def test_arbitrage_earns_nothing_where_only_buying_is_possible():
    assert solve([], [10], tie([10], [90])).objective == pytest.approx(100)


def test_arbitrage_without_a_weight_on_cost():
    units = [unit("a", 100, 20, emission_linear=1)]
    schedule = solve(units, [50], tie([10], [25]), weights=(0, 1, 0))
    assert schedule.values["tie.bought"] == near([[30]])
