"""The planner's bound: a measuring device that sees everything and schedules every load.

Binaries are relaxed, curves and contract costs are the true ones, and losses are exact.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from agents.customer import Cohort, Customer
from grid.blocks.appliances import Appliances
from grid.blocks.contracts import Contracts
from grid.blocks.demand import Demand
from grid.blocks.links import Links
from grid.blocks.losses import Losses
from grid.blocks.shortage import Shortage
from grid.dispatcher import Dispatcher
from grid.horizon import Array
from grid.loads import Placed
from grid.problem import Problem
from grid.schedule import Schedule


def planners_bound(
    plan: Problem,
    background: Mapping[str, Array],
    cohorts: Mapping[Cohort, Sequence[Customer]],
    contracted: Mapping[str, Customer],
    solver: Dispatcher,
    value_of_lost_load: float,
) -> Schedule:
    """`plan` is the day as agreed, so both start from the same outputs and storage levels."""
    problem, demand = plan.without(Shortage), plan[Demand]
    power = [background.get(site.bus, row) for site, row in zip(demand.units, demand.power)]
    problem = problem.put(replace(demand, power=np.array(power)))
    if links := plan.find(Links):
        problem = problem.put(Links.of(links.units, len(plan.horizon)))
    if losses := plan.find(Losses):
        problem = problem.put(replace(losses, method="exact"))
    if contracts := plan.find(Contracts):
        true, most = [], contracts.consumption.copy()
        for row, agreed in zip(most, contracts.units):
            customer = contracted[agreed.name]
            assert customer.contract
            # One that takes no part has no least curtailment either.
            true.append(
                customer.contract if agreed.daily_limit else replace(customer.contract, min_curtailment=0.0)
            )
            if customer.me.loads:
                row[:] = sum(load.high for load in customer.me.loads)
                true[-1] = replace(true[-1], min_curtailment=0.0)
        problem = problem.put(replace(contracts, units=tuple(true), consumption=most))
    if cohorts:
        problem = problem.add(_pooled_loads(cohorts))
    return solver.solve_or_shed(problem, value_of_lost_load, relaxed=True)


def _pooled_loads(cohorts: Mapping[Cohort, Sequence[Customer]]) -> Appliances:
    """Relaxed, loads of one shape add up to one load of that shape."""
    loads: list[Placed] = []
    buses, meters = [], []
    for cohort, members in cohorts.items():
        first, size = members[0], sum(customer.scale for customer in members)
        pooled = [load.scaled(size / first.scale) for load in first.me.loads]
        if first.has_own_shape:
            pooled = [_added(same) for same in zip(*(customer.me.loads for customer in members))]
        if cohort.connection_limit < inf:
            rows = tuple(range(len(loads), len(loads) + len(pooled)))
            meters.append((rows, cohort.connection_limit * size))
        loads += pooled
        buses += [cohort.bus] * len(pooled)
    return Appliances.of(loads, buses, relaxed=True, meters=tuple(meters))


def _added(loads: Sequence[Placed]) -> Placed:
    fields = ("low", "high", "energy", "profiles")
    sums: dict[str, Any] = {name: sum(getattr(load, name) for load in loads) for name in fields}
    return replace(loads[0], **sums)
