from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from grid.blocks.storage import Storage, Store
from grid.blocks.tie import Tie, Ties
from tests.helpers import near, price, rows, solve, unit

UNITS = [unit("cheap", 100, 10), unit("dear", 100, 50)]


def battery(initial, efficiency=0.9, each_day=False, **fields):
    store = Store("battery", 40, 20, 20, efficiency, efficiency, **fields)
    return Storage((store,), np.array([float(initial)]), each_day)


def market(prices):
    return Ties((Tie("grid", 100, 100),), rows(prices), rows(prices))


@pytest.mark.parametrize("step", [1, 0.25])
def test_it_moves_cheap_energy_to_the_peak(step):
    schedule = solve(UNITS, [50, 150], battery(0), step=step)
    assert schedule.values["storage.charge"] == near([[20, 0]])
    assert schedule.values["storage.level"] == near([[18 * step, 0]])
    assert schedule.values["storage.discharge"] == near([[0, 16.2]])
    assert schedule.objective == pytest.approx(step * (1700 + 33.8 * 50))


def test_the_peak_price_is_the_cheap_price_over_the_round_trip():
    assert price(solve(UNITS, [50, 105], battery(0))) == near([10, 10 / 0.81])


def test_a_full_battery_burns_no_energy_at_a_negative_price():
    schedule = solve([], [10], battery(40, final_level=40), market([-50]))
    assert schedule.values["storage.charge"] == near([[0]])
    assert schedule.values["storage.discharge"] == near([[0]])
    assert schedule.objective == pytest.approx(-500)


def test_an_idle_battery_keeps_its_charge():
    schedule = solve(UNITS, [50] * 4, battery(25, final_level=25))
    assert schedule.values["storage.level"] == near([[25] * 4])


@pytest.mark.parametrize("step", [1, 0.25])
def test_self_discharge_is_per_hour(step):
    sealed = Storage((Store("sealed", 40, 0, 0, self_discharge=0.1),), np.array([30.0]))
    schedule = solve(UNITS, [50] * round(2 / step), sealed, step=step)
    assert schedule.values["storage.level"][0, -1] == near(30 * 0.81)


def test_the_least_level_is_kept():
    assert solve(UNITS, [150], battery(15, min_level=10)).values["storage.level"] == near([[10]])


@pytest.mark.parametrize(("each_day", "midnight"), [(True, 30), (False, 0)])
def test_the_final_level_holds_at_each_day_s_end_only_if_asked(each_day, midnight):
    store = battery(30, each_day=each_day, final_level=30)
    schedule = solve(UNITS, [50, 150, 50, 50], store, step=12)
    assert schedule.values["storage.level"][0, [1, 3]] == near([midnight, 30])


@pytest.mark.parametrize("seed", range(5))
def test_the_optimum_is_the_best_over_all_directions(seed):
    prices = np.random.default_rng(seed).uniform(-60, 20, 5)

    def least(charging):
        sign = np.where(charging, 1, -1)
        gained = np.tril(np.ones((5, 5))) * np.where(charging, 0.9, -1 / 0.9)
        limits = np.vstack([gained, -gained]), [5] * 5 + [35] * 5
        return linprog(prices * sign, *limits, bounds=(0, 20)).fun

    best = min(map(least, product([True, False], repeat=5))) + 10 * prices.sum()
    schedule = solve([], [10] * 5, battery(35), market(prices))
    assert schedule.objective == pytest.approx(best, rel=1e-6)
    assert price(schedule) == near(prices)
