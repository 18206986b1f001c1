import pytest

from grid.blocks.sales import Sales
from tests.helpers import near, rows, solve, unit


def test_a_supplier_sells_up_to_its_marginal_cost_and_never_above_demand():
    units = [unit("a", 200, 10, cost_quadratic=0.1)]
    schedule = solve(units, [80] * 3, Sales((), rows(5, 20, 90)))
    assert schedule.values["fleet.power"] == near([[0, 50, 80]])
    assert schedule.totals["revenue"] == pytest.approx(1000 + 7200)
    assert schedule.objective == pytest.approx(750 + 1440 - 8200)
