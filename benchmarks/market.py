"""The bundled markets: a first day over many seeds, and the default run."""

import tempfile
from functools import partial
from statistics import median

import gridparley
from benchmarks.measure import head, row, timed

SEEDS = 30


def main() -> None:
    head("scenario", "pricing", "s a day", "converged", "rounds", "efficiency")
    for name in ("six-unit-tou", "ten-unit-tou"):
        for pricing in ("marginal", "elastic"):
            scenario = gridparley.load(name, {"market.pricing": pricing})
            runs = [timed(partial(gridparley.simulate, scenario, days=1, seed=s), 1) for s in range(SEEDS)]
            show(name, pricing, median(seconds for seconds, _ in runs), [result for _, result in runs])
    scenario = gridparley.load("regional")
    with tempfile.TemporaryDirectory() as out:
        seconds, result = timed(lambda: gridparley.simulate(scenario, days=7, out=out), 1)
        show("regional, a week, written", "marginal", seconds / 7, [result])


def show(name: str, pricing: str, seconds: float, results: list[gridparley.Result]) -> None:
    days = [day for result in results for day in result.days.itertuples()]
    rounds, shares = sorted(day.rounds for day in days), sorted(day.efficiency for day in days)
    converged = f"{sum(day.converged for day in days)} of {len(days)}"
    row(name, pricing, seconds, converged, f"{rounds[0]}–{rounds[-1]}", f"{shares[0]:.4f}–{shares[-1]:.4f}")
