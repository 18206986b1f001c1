from dataclasses import replace

import numpy as np
import pytest

from grid.blocks.chp import Cogeneration
from grid.blocks.contracts import Contract, Contracts
from grid.blocks.converters import Converter, Converters, Supplies, Supply
from grid.blocks.demand import Demand
from grid.blocks.emissions import EmissionCap
from grid.blocks.generators import Fleet
from grid.blocks.losses import Losses
from grid.blocks.network import Line, Network
from grid.blocks.reserve import Reserve
from grid.blocks.storage import Storage, Store
from grid.dispatcher import Dispatcher
from grid.errors import InfeasibleError
from grid.problem import HEAT
from scenarios.loading import load_scenario
from tests.helpers import NOTCHED, demand_of, problem, rows, unit

A = unit("a", 100, 10, emission_linear=1)
AT_1 = replace(A, bus="1")


def why(system):
    with pytest.raises(InfeasibleError) as error:
        Dispatcher().solve(system)
    assert error.value.exit_status == 3
    return str(error.value).removeprefix("no feasible schedule: ")


@pytest.mark.parametrize("weights", [(1, 0, 0), (0, 1, 0), (0.01, 0.99, 0)])
def test_demand_above_capacity(weights):
    assert why(problem([A], [50] * 26 + [120], weights=weights)) == (
        "day 2, period 3: demand of 120 MW exceeds what can be supplied by 20 MW"
    )


def test_demand_below_the_least_output():
    assert "is below the least that can be supplied by 10 MW" in why(problem([replace(A, p_min=30)], [20]))


@pytest.mark.parametrize("method", ["exact", "lagged"])
def test_losses_count_against_capacity(method):
    losses = Losses.of(("a",), rows([5e-4]), method, 1)
    assert why(problem([A], [98], losses)).endswith("exceeds what can be supplied by 3 MW")


@pytest.mark.parametrize("method", ["exact", "lagged"])
def test_losses_do_not_swallow_a_surplus(method):
    losses = Losses.of(("a",), rows([5e-4]), method, 1)
    assert why(problem([replace(A, p_min=40)], [20], losses)).endswith("supplied by 19.2 MW")


def test_a_long_list_is_cut_short():
    assert why(problem([A], [120] * 8)).splitlines()[5:] == ["and 3 more"]


def test_a_ramp():
    message = why(problem([unit("a", 100, 10, ramp=10)], [50, 80]))
    assert message.endswith("by 20 MW because of the ramp limits")


def test_an_initial_power_out_of_reach():
    message = why(problem([unit("a", 100, 10, 50, 10)], [50], initial=[0]))
    assert "unit a cannot ramp from 0 MW to within its limits of 50 to 100" in message


def test_a_chp_s_initial_power_out_of_reach():
    chp = Cogeneration.of([replace(NOTCHED, ramp_up=10)], 1, [0])
    message = why(problem([A], [80], chp, demand_of(HEAT, [20])))
    assert "unit chp cannot ramp from 0 MW to within its limits of 40 to 125.8" in message


def test_a_terminal_power_out_of_reach():
    assert "terminal_power" in why(problem([unit("a", 100, 10, 0, 10, terminal_power=0)], [50]))


def test_more_reserve_than_the_fleet_can_hold():
    base = problem([A], [50, 90])
    message = why(base.add(Reserve.of(base[Fleet], 0.2, 0.5)))
    assert message.startswith("day 1, period 2: the fleet cannot hold the required reserve, by 8 MW")


def test_a_cap_below_the_least_emissions():
    assert why(problem([A], [50, 50], EmissionCap((), 80, np.zeros(2)))) == (
        "day 1: the emission cap of 80 is below the least that can be emitted, 100 lb"
    )


def test_a_hub_s_emissions_do_not_count_against_the_cap():
    units, cap = [A, replace(A, name="b", bus="hub")], EmissionCap((), 40, np.zeros(1))
    system = replace(problem(units, {"system": [50], "hub": [30]}, cap), hubs=frozenset(["hub"]))
    assert why(system).endswith("the least that can be emitted, 50 lb")


@pytest.mark.parametrize(
    ("limit", "budget", "cause"),
    [(5, 999, "more than the daily_limit of customer c"), (99, 20, "costs 32, more than the budget")],
)
def test_a_least_curtailment_that_cannot_be_had(limit, budget, cause):
    customer = Contract("c", 1, 0, 0, limit, min_curtailment=4)
    contracts = Contracts((customer,), budget, rows([9, 9]), rows([np.inf] * 2))
    assert cause in why(problem([A], [50, 50], contracts))


@pytest.mark.parametrize(("charge_limit", "demand"), [(5, 50), (50, 95)])
def test_a_final_level_out_of_reach(charge_limit, demand):
    battery = Storage((Store("battery", 50, charge_limit, 5, final_level=40),), rows(0))
    assert "final_level" in why(problem([A], [demand] * 2, battery))


def test_heat_is_named_by_hub_and_period():
    boiler = Supplies((Supply("boiler", HEAT, 30, bus="mill"),), rows([5, 5]))
    system = problem([], {"mill": [0, 0]}, boiler, demand_of(HEAT, [20, 45], "mill"))
    assert why(replace(system, hubs=frozenset(["mill"]))) == (
        "day 1, period 2: heat demand of 45 MW in hub mill exceeds what can be supplied by 15 MW"
    )


def test_heat_that_is_short_for_want_of_gas():
    gas = Supplies((Supply("gas", "gas", 10),), rows([5]))
    burner = Converters((Converter("burner", "gas", ((HEAT, 0.9),)),))
    message = why(problem([A], [50], gas, burner, demand_of(HEAT, [20])))
    assert message.endswith("heat demand of 20 MW exceeds what can be supplied by 11 MW")


def test_a_line_limit():
    network = Network((Line("L", "1", "2", 1000, 30),), ("1", "2"))
    assert why(problem([AT_1], {"2": [50]}, network)).endswith(
        "demand of 50 MW at bus 2 exceeds what can be supplied by 20 MW because of the line limits"
    )


def test_an_island_without_supply():
    network = Network((Line("L", "2", "3", 1000),), ("1", "2", "3"))
    message = why(problem([AT_1], {"1": [5], "2": [10], "3": [15]}, network))
    assert "demand of 25 MW on the island of buses 2, 3 exceeds" in message


def test_a_phase_shift_that_overloads_its_loop():
    lines = Line("L1", "1", "2", 1000, 10, shift=0.1), Line("L2", "1", "2", 1000, 10)
    assert "line limits" in why(problem([AT_1], {"2": [5]}, Network(lines, ("1", "2"))))


def test_the_thesis_s_demand_in_hour_19():
    system = load_scenario("six-unit-tou").system
    system[Demand].power[0, 18] = 1490
    assert why(system).startswith("day 1, period 19: demand of 1490 MW exceeds")
