from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from grid.blocks.network import Line, Network
from grid.blocks.storage import Storage, Store
from tests.helpers import near, price, rows, solve, unit

UNITS = [unit("cheap", 200, 10, bus="a"), unit("dear", 200, 30, bus="b")]


def triangle(**direct):
    lines = Line("ab", "a", "b", 1000), Line("bc", "b", "c", 1000)
    return Network((*lines, Line("ac", "a", "c", 1000, **direct)), ("a", "b", "c"))


@pytest.mark.parametrize("limit", [{"rating": 50}, {"angle_max": 0.05}])
def test_a_congested_triangle(limit):
    """Two thirds of a's output and one third of b's take the line from a to c."""
    schedule = solve(UNITS, {"c": [90]}, triangle(**limit))
    assert schedule.values["fleet.power"] == near([[60], [30]])
    assert schedule.values["network.flow"] == near([[10], [40], [50]])
    assert [price(schedule, bus)[0] for bus in "abc"] == near([10, 30, 50])


def test_a_phase_shift_drives_a_flow_round_the_loop():
    flow = solve(UNITS, {"c": [90]}, triangle(shift=0.03)).values["network.flow"]
    assert flow == near([[40], [40], [50]])


def test_parallel_lines_share_by_susceptance_even_a_negative_one():
    lines = Line("1", "a", "b", 300), Line("2", "b", "a", 200), Line("3", "a", "b", -100)
    flow = solve(UNITS, {"b": [80]}, Network(lines, ("a", "b"))).values["network.flow"]
    assert flow == near([[60], [-40], [-20]])


def test_islands_balance_separately():
    network = Network((Line("ac", "a", "c", 1000),), ("a", "b", "c", "empty"))
    schedule = solve(UNITS, {"b": [20], "c": [50], "empty": [0]}, network)
    assert schedule.values["fleet.power"] == near([[50], [20]])
    assert [price(schedule, bus)[0] for bus in "abc"] == near([10, 30, 10])


def test_storage_behind_a_constraint_relieves_it():
    network = Network((Line("ab", "a", "b", 1000, 50),), ("a", "b"))
    battery = Storage((Store("battery", 100, 100, 100, bus="b"),), rows(0))
    schedule = solve(UNITS, {"b": [20, 90]}, network, battery)
    assert schedule.values["network.flow"] == near([[50, 50]])
    assert schedule.objective == pytest.approx(1000 + 300)


def random_grid(seed, curve=0.0):
    rng, buses = np.random.default_rng(seed), tuple("abcdefg")
    ends = [(i, (i + 1) % 7) for i in range(7)] + [(0, 3), (5, 1), (0, 3)]
    draws = rng.uniform([300, 15, -0.02], [2000, 50, 0.02], (len(ends), 3)).tolist()
    lines = [Line(f"L{k}", buses[i], buses[j], *draws[k]) for k, (i, j) in enumerate(ends)]
    units = [unit(b, 200, rng.uniform(10, 60), bus=b, cost_quadratic=curve) for b in buses]
    return units, {b: [rng.uniform(10, 50)] for b in buses}, Network(tuple(lines), buses)


@pytest.mark.parametrize("seed", range(5))
def test_the_cost_is_that_of_a_program_in_transfer_factors(seed):
    units, demand, network = random_grid(seed)
    lines, load = network.units, np.ravel(list(demand.values()))
    a = rows(*([(x.from_bus == b) - (x.to_bus == b) for b in network.buses] for x in lines))
    b, shift, rating = np.transpose([(x.susceptance, x.shift, x.rating) for x in lines])
    factors = (b[:, None] * a) @ np.linalg.pinv(a.T @ (b[:, None] * a))
    idle = factors @ (a.T @ (b * shift) - load) - b * shift
    limits = np.vstack([factors, -factors]), np.concatenate([rating - idle, rating + idle])
    costs = [x.cost_linear for x in units]
    best = linprog(costs, *limits, np.ones((1, 7)), [load.sum()], (0, 200))
    schedule = solve(units, demand, network)
    assert schedule.objective == pytest.approx(best.fun, rel=1e-8)
    assert schedule.values["network.flow"][:, 0] == near(factors @ best.x + idle, 1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_a_price_is_the_cost_of_a_little_more_load_at_its_bus(seed):
    units, demand, network = random_grid(seed, curve=0.05)
    schedule = solve(units, demand, network)
    assert np.ptp([price(schedule, bus) for bus in demand]) > 1
    for bus, (load,) in demand.items():
        up, down = (solve(units, demand | {bus: [load + d]}, network) for d in (0.01, -0.01))
        assert price(schedule, bus) == near([(up.objective - down.objective) / 0.02], 1e-3)


def test_without_limits_the_network_is_one_bus():
    units, demand, network = random_grid(0, curve=0.05)
    free = replace(network, units=tuple(replace(x, rating=np.inf) for x in network.units))
    meshed = solve(units, demand, free)
    single = solve([replace(x, bus="system") for x in units], np.sum(list(demand.values()), 0))
    assert meshed.values["fleet.power"] == near(single.values["fleet.power"])
    assert [price(meshed, bus) for bus in demand] == near([price(single)] * 7)
