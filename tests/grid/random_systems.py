"""Seeded systems that mix the blocks at random."""

import numpy as np

from grid.blocks.contracts import Contract, Contracts
from grid.blocks.demand import Demand
from grid.blocks.emissions import EmissionCap
from grid.blocks.generators import Fleet, Generator
from grid.blocks.losses import Losses
from grid.blocks.renewables import Plant, Renewables
from grid.blocks.reserve import Reserve
from grid.blocks.storage import Storage, Store
from grid.blocks.tie import Tie, Ties
from grid.horizon import Horizon
from grid.problem import SYSTEM, Problem, Weights

WEIGHTS = [(1, 0, 1), (0.5, 0.5, 0.5), (1 / 3, 1 / 3, 1 / 3), (1, 0, 0), (0, 1, 0)]


def random_system(seed, size=1.0, money=1.0, cap=None):
    """A feasible system. One seed gives the same system in any units of power and money.

    Powers are multiplied by `size`, and prices and emission rates by `money`.
    """
    rng = np.random.default_rng(seed)
    draw, n = rng.uniform, int(rng.integers(2, 7))
    step = float(rng.choice([1, 1, 0.25]))
    periods = int(rng.choice([6, 24, 30]))
    units = []
    for g in range(n):
        p_max, curved = draw(80, 400) * size, draw() < 0.8
        ramp = draw(0.4, 1) * p_max if draw() < 0.7 else np.inf
        costs = draw(0, 200) * size, draw(8, 40), curved * draw(0.002, 0.02) / size
        emits = draw(10, 40) * size, draw(0.1, 0.6), curved * draw(0.002, 0.008) / size
        curves = money * np.array([*costs, *emits])
        units.append(Generator(f"G{g}", draw(0, 0.2) * p_max, p_max, *curves.tolist(), ramp, ramp))
    capacity = sum(unit.p_max for unit in units)
    wave = np.sin(np.arange(periods) * step / 24 * 2 * np.pi + draw(0, 6))
    demand = capacity * (0.55 + 0.2 * wave + 0.02 * step * draw(-1, 1, periods))
    fleet = Fleet.of(units, periods)
    blocks = [fleet, Demand.at({SYSTEM: demand})]
    if draw() < 0.6:
        root = draw(0, 1, (n, n))
        b = (root @ root.T / n + np.eye(n)) * 0.03 / capacity
        method = "exact" if draw() < 0.8 else "lagged"
        blocks.append(Losses.of(tuple(unit.name for unit in units), b, method, periods))
    if draw() < 0.5:
        customers = tuple(
            Contract(f"C{j}", draw(0.1, 2) * money / size, draw(5, 12) * money, draw(), draw(20, 300) * size)
            for j in range(3)
        )
        value = draw(10, 90, (3, periods)) * money
        budget = rng.choice([500, 5000, np.inf]) * size * money
        blocks.append(Contracts(customers, budget, value, value + np.inf))
    if draw() < 0.5:
        blocks.append(Reserve.of(fleet, draw(0.02, 0.1), float(rng.choice([0, 0.5, 1]))))
    if draw() < 0.5:
        energy, efficiency = draw(0.1, 0.5) * capacity, float(rng.choice([1, 0.9]))
        limits = energy, energy / 4, energy / 4, efficiency, efficiency
        store = Store("battery", *limits, float(rng.choice([0, 0.01])), 0, energy / 2)
        blocks.append(Storage((store,), np.array([energy / 2])))
    if draw() < 0.4:
        wind = draw(0, rng.choice([0.2, 0.6]), (1, periods)) * capacity
        blocks.append(Renewables((Plant("wind"),), wind, 0 * wind))
    if draw() < 0.4:
        buy = draw(rng.choice([-10, 10]), 50, (1, periods)) * money
        sell = buy + rng.choice([-5, 0, 3]) * money
        blocks.append(Ties((Tie("grid", capacity / 20, capacity / 20),), buy, sell))
    if cap is not None:
        blocks.append(EmissionCap((), cap, np.zeros(periods)))
    weights = Weights(*WEIGHTS[rng.integers(len(WEIGHTS))])
    return Problem(Horizon.regular(periods, step), weights, tuple(blocks))
