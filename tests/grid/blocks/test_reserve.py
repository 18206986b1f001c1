import pytest

from grid.blocks.generators import Fleet
from grid.blocks.reserve import Reserve
from grid.dispatcher import Dispatcher
from tests.helpers import near, price, problem, unit


def with_reserve(units, demand, share, chance):
    base = problem(units, demand)
    return Dispatcher().solve(base.add(Reserve.of(base[Fleet], share, chance)))


def test_cost_and_emissions_are_expected_values():
    only = unit("a", 200, 10, cost_quadratic=0.1, emission_quadratic=0.01)
    totals = with_reserve([only], [100], 0.2, 0.25).totals
    assert totals["fuel_cost"] == pytest.approx(0.75 * 2000 + 0.25 * 2640)
    assert totals["emissions"] == pytest.approx(0.75 * 100 + 0.25 * 144)


def test_the_reserve_price_is_the_energy_that_holding_it_displaces():
    schedule = with_reserve([unit("cheap", 100, 10), unit("dear", 100, 30, ramp=5)], [120], 0.1, 0)
    assert schedule.values["reserve.held"] == near([[7], [5]])
    assert schedule.values["fleet.power"] == near([[93], [27]])
    assert schedule.reserve_marginal == near([20])
    assert price(schedule) == near([30])


@pytest.mark.parametrize("chance", [0, 0.5, 1])
def test_reserve_on_a_piecewise_cost(chance):
    stepped = unit("a", 100, 0, cost_points=((0, 0), (50, 500), (100, 2000)))
    assert with_reserve([stepped], [40], 0.5, chance).objective == pytest.approx(400 + chance * 400)
