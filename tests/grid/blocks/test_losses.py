import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

from grid.blocks.losses import Losses
from tests.helpers import near, price, rows, solve, unit

UNITS = [unit("a", 200, 10, cost_quadratic=0.05), unit("b", 200, 12, cost_quadratic=0.04)]
CONVEX = rows([4e-4, 1e-4], [1e-4, 2e-4])
INDEFINITE = rows([1e-4, 4e-4], [4e-4, 1e-4])


def losses(b, periods=1, method="exact"):
    return Losses.of(("a", "b"), b, method, periods)


def imbalance(schedule, b, demand):
    power = schedule.values["fleet.power"]
    return power.sum(axis=0) - np.einsum("it,ij,jt->t", power, b, power) - demand


def least_cost(b, demand):
    """A search along the balance, which leaves two units one degree of freedom."""

    def cost(p):
        q = brentq(lambda q: p + q - np.dot([p, q], b @ [p, q]) - demand, -50, 400, xtol=1e-13)
        return 10 * p + 0.05 * p**2 + 12 * q + 0.04 * q**2

    return minimize_scalar(cost, bounds=(0, demand), options={"xatol": 1e-9}).fun


@pytest.mark.parametrize(("b", "optimum"), [(CONVEX, "global"), (INDEFINITE, "local")])
def test_exact_losses_give_the_least_cost_and_its_slope(b, optimum):
    schedule = solve(UNITS, [180], losses(b))
    assert schedule.objective == pytest.approx(least_cost(b, 180), rel=1e-8)
    assert price(schedule) == near([(least_cost(b, 180.01) - least_cost(b, 179.99)) / 0.02], 1e-3)
    assert imbalance(schedule, b, 180) == near([0])
    assert schedule.optimum == optimum


def test_lagged_losses_ignore_marginal_losses():
    schedule = solve(UNITS, [180], losses(CONVEX, method="lagged"))
    p, q = schedule.values["fleet.power"][:, 0]
    assert 10 + 0.1 * p == near(12 + 0.08 * q)
    assert imbalance(schedule, CONVEX, 180) == near([0])
    assert schedule.objective > least_cost(CONVEX, 180) + 0.1
    assert (schedule.optimum, schedule.bound) == ("lagged", None)


def test_an_unsymmetric_matrix_counts_as_its_symmetric_part():
    schedule = solve(UNITS, [180], losses(rows([4e-4, 2e-4], [0, 2e-4])))
    assert schedule.objective == pytest.approx(least_cost(CONVEX, 180), rel=1e-8)


def test_a_negative_price_before_a_spike_burns_no_phantom_losses():
    units = [unit("a", 300, 10, ramp=20), unit("b", 300, 100)]
    schedule = solve(units, [100, 250], losses(CONVEX, 2))
    alone = brentq(lambda p: p - 4e-4 * p**2 - 100, 0, 200)
    assert schedule.values["fleet.power"][0] == near([alone, alone + 20])
    assert imbalance(schedule, CONVEX, [100, 250]) == near([0, 0])
    more = solve(units, [100.01, 250], losses(CONVEX, 2))
    assert price(schedule)[0] == near((more.objective - schedule.objective) / 0.01, 0.01)
    assert price(schedule)[0] < -50
    assert schedule.optimum == "local"
    assert schedule.bound < schedule.objective


def test_emissions_that_fall_with_output_burn_no_phantom_losses():
    units = [unit(n, 200, 10, emission_linear=-1, emission_quadratic=0.005) for n in "ab"]
    schedule = solve(units, [60], losses(CONVEX), weights=(0, 1, 0))
    assert imbalance(schedule, CONVEX, 60) == near([0])
    assert schedule.totals["losses"] < 1
