import numpy as np
import pytest

from grid.blocks.emissions import EmissionCap, PenaltyFactor
from tests.helpers import near, price, rows, solve, unit

UNITS = [unit("coal", 100, 10, emission_linear=2), unit("gas", 100, 30, emission_linear=1)]


@pytest.mark.parametrize("step", [1, 0.25])
def test_the_cap_holds_on_each_day_and_enters_the_price(step):
    n = round(24 / step)
    schedule = solve(UNITS, [80] * n + [40] * n, EmissionCap((), 2400, np.zeros(2 * n)), step=step)
    coal = schedule.values["fleet.power"][0].reshape(2, n).mean(axis=1)
    assert coal == near([20, 40])
    assert price(schedule) == near([50] * n + [10] * n)


def test_a_cap_on_quadratic_emissions():
    units = [unit("coal", 100, 10, emission_quadratic=0.1), unit("clean", 100, 30)]
    schedule = solve(units, [80, 80], EmissionCap((), 500, np.zeros(2)))
    assert schedule.values["fleet.power"][0] == near([50, 50], 1e-3)


def test_the_max_max_factor_is_the_ratio_of_the_unit_that_reaches_demand():
    factor = PenaltyFactor.max_max(UNITS[::-1], rows(50, 100, 101, 500)).factor
    assert factor == near([5, 5, 30, 30])


def test_the_factor_weighs_each_period_s_emissions():
    schedule = solve(UNITS, [80, 80], PenaltyFactor((), rows(5, 30)), weights=(1, 1, 0))
    assert schedule.values["fleet.power"][0] == near([80, 0])
    assert schedule.objective == pytest.approx(80 * 20 + 80 * 60)
