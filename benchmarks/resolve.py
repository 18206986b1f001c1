"""A solve of a compiled model, audit included, against the time that it spends in Clarabel."""

from statistics import median
from time import perf_counter
from typing import Any
from unittest.mock import patch

import gridparley
from benchmarks.measure import head, row, solver_clock
from grid.dispatcher import Dispatcher

SOLVES = 5000
CASES = {
    "negotiation, ten-unit-tou": (
        "ten-unit-tou",
        {"market.pricing": "marginal", "customers.behaviour": "noisy"},
    ),
    "MPC, six-unit-contracts": (
        "six-unit-contracts",
        {"realtime.control": "mpc", "disturbances.demand": 0.05},
    ),
}


class Enough(Exception):
    pass


def main() -> None:
    head("work", "re-solve (ms)", "in Clarabel (ms)", "× Clarabel", f"last 500 of {SOLVES:,} ÷ first 500")
    for name, (scenario, overrides) in CASES.items():
        whole, inside = zip(*solves(gridparley.load(scenario, overrides)))
        means = (1000 * sum(seconds) / len(seconds) for seconds in (whole, inside))
        row(name, *means, sum(whole) / sum(inside), median(whole[-500:]) / median(whole[:500]))


def solves(scenario: gridparley.Scenario) -> list[tuple[float, float]]:
    real, found = Dispatcher.attempt, []

    def attempt(self: Dispatcher, *arguments: Any) -> Any:
        compiled, started = self.compilations, perf_counter()
        clock.clear()
        schedule = real(self, *arguments)
        if self.compilations == compiled:
            found.append((perf_counter() - started, sum(clock)))
        if len(found) == SOLVES:
            raise Enough
        return schedule

    with solver_clock() as clock, patch.object(Dispatcher, "attempt", attempt):
        try:
            gridparley.simulate(scenario, days=SOLVES, keep_tables=False)
        except Enough:
            return found
    raise RuntimeError("the run ended before enough solves")
