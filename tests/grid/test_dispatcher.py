from dataclasses import replace

import numpy as np
import pytest

from grid.blocks.contracts import Contracts
from grid.blocks.demand import Demand
from grid.blocks.emissions import EmissionCap
from grid.blocks.generators import Fleet
from grid.blocks.reserve import Reserve
from grid.blocks.storage import Storage, Store
from grid.dispatcher import Dispatcher, Window
from grid.problem import SYSTEM, Weights
from scenarios.loading import load_scenario
from tests.grid.random_systems import random_system
from tests.helpers import near, price, problem, rows, solve, unit

UNITS = [unit("cheap", 100, 10, ramp=20), unit("dear", 100, 30)]


def test_new_numbers_reuse_the_compiled_model_and_give_a_fresh_solve_s_answer():
    dispatcher = Dispatcher()
    dispatcher.solve(problem(UNITS, [50, 90], initial=[40, 0]))
    again = dispatcher.solve(problem(UNITS, [120, 60], initial=[55, 0]))
    assert dispatcher.compilations == 1
    assert again.values["fleet.power"] == near([[75, 60], [45, 0]])


def test_other_curves_do_not_reuse_it():
    dispatcher = Dispatcher()
    costs = [dispatcher.solve(problem([unit("a", 100, c)], [50])).objective for c in (10, 20)]
    assert costs == near([500, 1000])


def test_without_a_weight_on_cost_ties_go_to_the_cheaper_unit():
    units = [replace(x, emission_linear=1.0) for x in UNITS]
    assert solve(units, [80], weights=(0, 1, 0)).values["fleet.power"] == near([[80], [0]], 1e-3)


def test_breaking_ties_never_costs_emissions():
    units = [unit("cheap", 100, 10, emission_linear=1.001), unit("dear", 100, 30, emission_linear=1)]
    assert solve(units, [80], weights=(0, 1, 0)).totals["emissions"] == near(80)


def test_a_window_ramps_from_the_held_past_and_ignores_the_future():
    held = {"fleet.power": rows([10, 0, 0, 0], [70, 0, 0, 0])}
    schedule = Dispatcher().attempt(problem(UNITS, [80, 80, 80, 999]), Window(range(1, 3), held))
    assert schedule.values["fleet.power"] == near([[10, 30, 50, 0], [70, 50, 30, 0]])
    assert schedule.objective == pytest.approx(800 + 2400)
    assert price(schedule)[1:3] == near([30, 30])


def test_a_window_starts_from_the_held_storage_level():
    battery = Storage((Store("battery", 50, 50, 50),), rows(0))
    held = {"storage.level": rows([30, 0]), "fleet.power": rows([100, 0], [0, 0])}
    schedule = Dispatcher().attempt(problem(UNITS, [70, 150], battery), Window(range(1, 2), held))
    assert schedule.values["fleet.power"][:, 1] == near([100, 20])


@pytest.mark.parametrize(
    "name", ["six-unit", "six-unit-contracts", "five-unit-reserve-contracts", "microgrid"]
)
def test_an_undisturbed_shrinking_window_keeps_the_plan(name):
    dispatcher, system = Dispatcher(), load_scenario(name).system
    plan = dispatcher.solve(system)
    values = plan.values
    for start in range(1, 24):
        values = dispatcher.attempt(system, Window(range(start, 24), values)).values
    assert values["fleet.power"] == near(plan.values["fleet.power"], 0.02)


def test_a_window_spends_only_what_is_left_of_the_budget():
    system = load_scenario("six-unit-contracts").system
    plan = Dispatcher().solve(system)
    dearer = replace(system[Contracts], value=3 * system[Contracts].value)
    rest = Dispatcher().attempt(system.put(dearer), Window(range(12, 24), plan.values))
    spent = plan.values["contracts.payment"][:, :12].sum()
    assert rest.totals["incentives"] == pytest.approx(50_000 - spent)


def test_load_is_shed_only_where_it_must_be():
    schedule = Dispatcher().solve_or_shed(problem([unit("a", 100, 10, 30)], [50, 120, 20]), 1000)
    assert schedule.values["shortage.unserved"] == near([[0, 20, 0]])
    assert schedule.values["shortage.surplus"] == near([[0, 0, 10]])
    assert price(schedule) == near([10, 1000, -1000])


def test_reserve_and_the_cap_give_way_before_load():
    base = problem([unit("a", 100, 10, emission_linear=1)], [95])
    tight = base.add(Reserve.of(base[Fleet], 0.2, 0), EmissionCap((), 90, np.zeros(1)))
    totals = Dispatcher().solve_or_shed(tight, 1000).totals
    names = "unserved", "reserve_shortfall", "excess_emissions"
    assert [totals[name] for name in names] == near([0, 14, 5])


SEEDS = range(8)


@pytest.mark.parametrize("seed", SEEDS)
def test_any_mix_of_blocks_gives_one_answer_in_any_units(seed):
    usual = Dispatcher().solve(random_system(seed)).objective
    for size, money in ((1e3, 1e-3), (1e-3, 1), (100, 1)):
        scaled = Dispatcher().solve(random_system(seed, size, money)).objective
        assert scaled / (size * money) == pytest.approx(usual, rel=2e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_any_mix_of_blocks_under_a_cap(seed):
    def solved(system):
        schedule, horizon = Dispatcher().solve(system), system.horizon
        rate = schedule.audit.accounts["fleet"].emissions.sum(axis=0)
        return schedule.objective, max(horizon.step * rate[list(d)].sum() for d in horizon.days)

    system = random_system(seed)
    free, most = solved(system)
    _, least = solved(replace(system, weights=Weights(0, 1, 0)))
    cap = max((most + least) / 2, 1.01 * least)
    capped, emitted = solved(random_system(seed, cap=cap))
    assert emitted <= cap * (1 + 1e-6)
    assert capped >= free - 1e-4 * abs(free)  # lagged losses are not quite optimal


@pytest.mark.parametrize("seed", SEEDS)
def test_any_mix_of_blocks_sheds_a_spike_and_nothing_else(seed):
    system = random_system(seed)
    demand, capacity = system[Demand].power[0].copy(), system[Fleet].highest[:, 0].sum()
    demand[-1] = 4 * capacity
    schedule = Dispatcher().solve_or_shed(system.put(Demand.at({SYSTEM: demand})), 10_000)
    unserved = schedule.values["shortage.unserved"][0]
    assert unserved[-1] > 0
    assert unserved[:-1].max() < 1e-5 * capacity


@pytest.mark.parametrize("mass", [1, 1000])
@pytest.mark.parametrize("power", [1, 1000])
def test_the_penalty_on_excess_emissions_is_the_same_in_any_units(power, mass):
    def plant(name, cost, rate):
        return unit(name, 100 * power, cost / power, emission_linear=rate * mass / power)

    cap = EmissionCap((), 210 * mass, np.zeros(2))
    short = problem([plant("coal", 10, 1), plant("gas", 30, 0.5)], [100 * power, 201 * power], cap)
    totals = Dispatcher().solve_or_shed(short, 10_000 / power).totals
    assert [totals["emissions"] / mass, totals["fuel_cost"]] == near([210, 6600], 1e-3)
