from dataclasses import replace
from math import inf

import numpy as np
import pytest

from grid.blocks.contracts import Contract, Contracts
from tests.helpers import near, rows, solve, unit

UNITS = [unit("a", 200, 20)]
CUSTOMER = Contract("c", k1=1, k2=8, theta=0.5, daily_limit=inf)  # costs x² + 4x


def curtail(periods=1, step=1.0, budget=inf, consumption=inf, demand=100, **fields):
    value = rows([10] * periods)
    block = Contracts((replace(CUSTOMER, **fields),), budget, value, 0 * value + consumption)
    return solve(UNITS, [demand] * periods, block, step=step, weights=(1, 0, 1))


def test_a_customer_curtails_until_its_cost_meets_the_value_and_the_saved_fuel():
    schedule = curtail()
    assert schedule.values["contracts.curtailment"] == near([[13]])
    assert schedule.totals["incentives"] == pytest.approx(13**2 + 4 * 13)
    assert schedule.totals["peak_demand"] == near(87)
    assert schedule.objective == pytest.approx(87 * 20 + 221 - 130)


@pytest.mark.parametrize("step", [1, 0.25, 6])
@pytest.mark.parametrize("limit", [{"budget": 24 * 45}, {"daily_limit": 24 * 5}])
def test_budgets_and_limits_are_per_day(step, limit):
    x = curtail(round(48 / step), step, **limit).values["contracts.curtailment"]
    assert x == near(np.full(x.shape, 5), 1e-4)


@pytest.mark.parametrize(
    ("limit", "curtailed"),
    [
        ({"consumption": 3}, 3),
        ({"demand": 6}, 6),
        ({"max_curtailment": 4}, 4),
        ({"min_curtailment": 20}, 20),
        ({"daily_limit": 0}, 0),
        ({"budget": 0}, 0),
        ({"k1": 0, "budget": 40}, 10),
    ],
)
def test_limits_on_curtailment(limit, curtailed):
    assert curtail(**limit).totals["curtailed"] == near(curtailed)
