"""Lossless dispatch beside PyPSA, and beside Clarabel on matrices written by hand."""

import logging
import tempfile
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import clarabel
import numpy as np
import pandas as pd
import pypsa
from scipy import sparse

import gridparley
from benchmarks import systems
from benchmarks.measure import agree, apart, head, in_turn, row, timed

PATIENCE = 20  # seconds, for each of PyPSA's solves
SETTINGS = {"default": {}, "hipo": {"solver": "hipo"}}


def main() -> None:
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        one_day(Path(scratch))
        many_days(Path(scratch))


def one_day(scratch: Path) -> None:
    head(
        "units",
        "gridparley (ms)",
        "bare Clarabel (ms)",
        "× Clarabel",
        *(f"PyPSA {s} (ms)" for s in SETTINGS),
        "× faster",
        "peak MB",
    )
    for count, repeats in ((10, 101), (100, 15), (1000, 5)):
        fleet = systems.units(count)
        load = systems.demand(fleet)
        folder = systems.fleet_scenario(scratch / str(count), fleet, load)
        works = partial(gridparley.dispatch, gridparley.load(folder)), bare_clarabel(fleet, load)
        (ours, result), (bare, answer) = in_turn(works, repeats)
        agree(result.summary["objective"], answer.obj_val, "Clarabel")
        theirs = {}
        for name, options in SETTINGS.items():
            network = pypsa_network(fleet, load)
            seconds, status = timed(partial(network.optimize, **_arguments(options)), min(repeats // 3, 5))
            if status[1] == "optimal":
                agree(result.summary["objective"], network.objective, f"PyPSA {name}")
                theirs[name] = 1000 * seconds
        shown = [theirs.get(name, f"unfinished at {PATIENCE} s") for name in SETTINGS]
        faster = min(theirs.values()) / 1000 / ours if theirs else f"over {PATIENCE / ours:.0f}"
        row(count, 1000 * ours, 1000 * bare, ours / bare, *shown, faster, apart("dispatch", folder)[1])


def many_days(scratch: Path) -> None:
    fleet = systems.units(10)
    load = systems.demand(fleet, 365)
    scenario = gridparley.load(systems.fleet_scenario(scratch / "year", fleet, load))
    ours, result = timed(lambda: gridparley.simulate(scenario), 3)
    head("daily dispatch, 10 units", "days", "ms a day", "× gridparley")
    row("gridparley", 365, 1000 * ours / 365, 1)
    for name, options in SETTINGS.items():
        network = pypsa_network(fleet, load[: 14 * 24])
        rolling = partial(network.optimize.optimize_with_rolling_horizon, horizon=24, **_arguments(options))
        seconds, power = timed(rolling, 1)[0], network.generators_t.p.to_numpy()
        cost = power @ fleet.cost_linear.to_numpy() + power**2 @ fleet.cost_quadratic.to_numpy()
        agree(result.days.objective[:14].sum(), cost.sum(), f"PyPSA {name}, rolling")
        row(f"PyPSA {name}, rolling horizon", 14, 1000 * seconds / 14, seconds / 14 / (ours / 365))


def _arguments(options: dict[str, Any]) -> dict[str, Any]:
    """The direct interface writes no file, and is PyPSA's quickest way to HiGHS."""
    solver = {"output_flag": False, "time_limit": float(PATIENCE), **options}
    return {"solver_name": "highs", "io_api": "direct", "solver_options": solver}


def pypsa_network(fleet: pd.DataFrame, load: np.ndarray) -> Any:
    network, units = pypsa.Network(), fleet.set_index("unit")
    network.set_snapshots(range(len(load)))
    network.add("Bus", "bus")
    network.add("Load", "load", bus="bus", p_set=load)
    network.add(
        "Generator",
        units.index,
        bus="bus",
        p_nom=units.p_max,
        p_min_pu=units.p_min / units.p_max,
        marginal_cost=units.cost_linear,
        marginal_cost_quadratic=units.cost_quadratic,
        ramp_limit_up=units.ramp_up / units.p_max,
        ramp_limit_down=units.ramp_down / units.p_max,
    )
    return network


def bare_clarabel(fleet: pd.DataFrame, load: np.ndarray) -> Any:
    """The call alone, at Clarabel's default tolerance. Building the matrices is not timed."""
    count, periods = len(fleet), len(load)

    def each(column: str, times: int = periods) -> np.ndarray:
        return np.repeat(fleet[column].to_numpy(), times)

    change = sparse.eye(periods - 1, periods, 1) - sparse.eye(periods - 1, periods)
    ramp, own = sparse.kron(sparse.eye(count), change), sparse.eye(count * periods)
    a = sparse.vstack([sparse.kron(np.ones((1, count)), sparse.eye(periods)), own, -own, ramp, -ramp], "csc")
    a.eliminate_zeros()
    ramps = each("ramp_up", periods - 1), each("ramp_down", periods - 1)
    b = np.concatenate([load, each("p_max"), -each("p_min"), *ramps])
    hessian, gradient = sparse.diags(2 * each("cost_quadratic"), format="csc"), each("cost_linear")
    cones = [clarabel.ZeroConeT(periods), clarabel.NonnegativeConeT(len(b) - periods)]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    return lambda: clarabel.DefaultSolver(hessian, gradient, a, b, cones, settings).solve()
