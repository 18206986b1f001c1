"""What a day really costs under the papers' demand disturbance, by controller."""

import numpy as np
from scipy import stats

import gridparley
from benchmarks.measure import head, row

SEEDS = 20
ERRORS = {"+3.5 to +10%": {"low": 0.035, "high": 0.1}, "±5%": 0.05, "±10%": 0.1}


def realised(name: str, error: object, seed: int) -> list[float]:
    """The objectives of open loop, MPC and perfect foresight, on one draw."""
    found = []
    for control in ("open_loop", "mpc"):
        scenario = gridparley.load(name, {"realtime.control": control, "disturbances.demand": error})
        result = gridparley.simulate(scenario, seed=seed)
        found.append(result.summary["objective"])
    demand = result.demand.demand + result.demand.get("curtailed", 0)
    return [
        *found,
        gridparley.simulate(gridparley.load(name, {"demand": demand.tolist()})).summary["objective"],
    ]


def interval(values: np.ndarray) -> str:
    return f"{values.mean():+,.0f} ± {stats.t.ppf(0.975, len(values) - 1) * stats.sem(values):,.0f}"


def main() -> None:
    head(
        "scenario",
        "demand error",
        "perfect foresight",
        "MPC above it",
        "open loop above it",
        "MPC is cheaper",
    )
    for name in ("six-unit", "six-unit-contracts"):
        for label, error in ERRORS.items():
            open_loop, mpc, best = np.transpose([realised(name, error, seed) for seed in range(SEEDS)])
            wins = f"{(mpc < open_loop).sum()} of {SEEDS}"
            row(name, label, float(best.mean()), interval(mpc - best), interval(open_loop - best), wins)
