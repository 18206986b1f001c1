from dataclasses import replace

import numpy as np
import pytest

from grid.blocks.generators import Fleet
from grid.blocks.renewables import Plant, Renewables
from grid.dispatcher import Dispatcher
from tests.helpers import near, price, problem, rows, solve, unit


def test_marginal_costs_are_equal():
    units = [unit("a", 200, 10, cost_quadratic=0.05), unit("b", 200, 12, cost_quadratic=0.1)]
    schedule = solve(units, [110])
    assert schedule.values["fleet.power"] == near([[80], [30]])
    assert price(schedule) == near([18])
    assert schedule.totals["fuel_cost"] == pytest.approx(800 + 320 + 360 + 90)


def test_a_quarter_hour_step_scales_ramps_and_energy_but_not_the_price():
    units = [unit("slow", 100, 5, ramp=10), unit("fast", 100, 20)]
    schedule = solve(units, [60] * 3, step=0.25, initial=[0, np.nan])
    assert schedule.values["fleet.power"][0] == near([2.5, 5, 7.5])
    assert price(schedule) == near([20] * 3)
    assert schedule.totals["fuel_cost"] == pytest.approx((15 * 5 + 165 * 20) / 4)
    assert schedule.totals["generation"] == pytest.approx(45)


@pytest.mark.parametrize(("rival_cost", "start"), [(1, 90), (50, 110)])
def test_the_next_day_starts_within_a_ramp_of_the_last(rival_cost, start):
    units = [unit("slow", 200, 10, ramp=10), unit("rival", 200, rival_cost)]
    day = problem(units, [150]).carry({"fleet.power": rows([70, 100], [0, 0])})
    assert Dispatcher().solve(day).values["fleet.power"][0] == near([start])


def test_ramps_up_and_down_differ():
    slow = replace(unit("slow", 200, 10), ramp_up=10, ramp_down=30)
    schedule = solve([slow, unit("fast", 200, 20)], [50, 150, 150, 20])
    assert schedule.values["fleet.power"][0] == near([50, 60, 50, 20])


def test_terminal_power_is_within_a_ramp_of_the_last_period():
    units = [unit("slow", 100, 10, ramp=30, terminal_power=0), unit("fast", 100, 20)]
    assert solve(units, [90] * 3).values["fleet.power"][0] == near([90, 60, 30])


def test_the_price_is_money_and_includes_emissions():
    schedule = solve([unit("a", 100, 10, emission_linear=2)], [50], weights=(0.2, 0.8, 0))
    assert price(schedule) == near([10 + 2 * 0.8 / 0.2])


def test_without_a_weight_on_cost_there_is_no_price():
    assert solve([unit("a", 100, 10, emission_linear=2)], [50], weights=(0, 1, 0)).prices == {}


def test_a_unit_trips_and_returns_beyond_its_ramps_and_costs_nothing_while_out():
    base = problem([unit("a", 100, 10, 40, 5, cost_const=7), unit("b", 100, 20)], [80] * 3)
    out = replace(base[Fleet], online=rows([1, 0, 1], [1, 1, 1]))
    schedule = Dispatcher().solve(base.put(out))
    assert schedule.values["fleet.power"][0] == near([80, 0, 80])
    assert schedule.totals["fuel_cost"] == pytest.approx(2 * 807 + 1600)


def test_piecewise_costs():
    stepped = unit("a", 100, 0, cost_points=((0, 5), (40, 405), (100, 2205)))
    schedule = solve([stepped, unit("b", 30, 20)], [30, 60, 90])
    assert schedule.values["fleet.power"][0] == near([30, 40, 60])
    assert price(schedule) == near([10, 20, 30])
    assert schedule.totals["fuel_cost"] == pytest.approx(305 + 805 + 1605)


def test_a_fleet_with_nothing_to_decide():
    assert solve([unit("fixed", 50, 10, p_min=50)], [50]).objective == 500


def test_renewables_are_curtailed_rather_than_overrun_demand():
    wind = Renewables((Plant("wind", 0.8),), rows([100, 25]), rows([0, 0]))
    schedule = solve([unit("a", 100, 10, p_min=10)], [50, 50], wind)
    assert schedule.values["renewables.power"] == near([[50, 25]])
    assert schedule.totals["renewable_curtailed"] == near(50)
    assert price(schedule) == near([0, 10])
