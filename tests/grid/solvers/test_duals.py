"""Prices where demand exactly exhausts the limits, and the dual is not unique."""

import pytest

from grid.dispatcher import Dispatcher
from tests.helpers import near, price, problem, solve, unit

UNITS = [unit("cheap", 100, 10, 20, cost_quadratic=0.01), unit("dear", 100, 30, cost_quadratic=0.01)]


def test_at_full_capacity_and_at_the_least_output_the_price_is_a_units_cost():
    assert price(solve(UNITS, [20, 50, 200])) == near([10.4, 11, 32], 1e-3)


def test_a_shortage_in_one_period_does_not_raise_the_price_of_another():
    schedule = Dispatcher().solve_or_shed(problem(UNITS, [200, 210]), 10_000)
    assert price(schedule) == near([32, 10_000], 1e-2)


@pytest.mark.parametrize("count", [1, 2])
def test_demand_that_follows_the_ramps_exactly(count):
    units = [unit(f"u{g}", 100, 20, ramp=10 / count) for g in range(count)]
    assert price(solve(units, [50, 52.5, 55, 52.5], step=0.25)) == near([20] * 4, 1e-3)


def test_a_true_spike_is_kept():
    units = [unit("slow", 100, 10, ramp=10), unit("dear", 100, 30)]
    assert price(solve(units, [50, 100])) == near([-10, 30])
