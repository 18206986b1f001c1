"""Generated systems of any size. Every number in them is assumed."""

from pathlib import Path

import numpy as np
import pandas as pd

HOURS = np.arange(24)
SHAPE = 0.78 + 0.17 * np.sin((HOURS - 9) / 12 * np.pi) + 0.05 * np.sin(HOURS / 6 * np.pi)


def units(count: int, seed: int = 0) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    p_max = rng.uniform(100, 500, count)
    table = {"unit": [f"G{g}" for g in range(count)], "p_min": 0.2 * p_max, "p_max": p_max}
    table |= {"cost_linear": rng.uniform(8, 40, count), "cost_quadratic": rng.uniform(0.004, 0.02, count)}
    return pd.DataFrame(table | {"ramp_up": 0.2 * p_max, "ramp_down": 0.2 * p_max})


def demand(fleet: pd.DataFrame, days: int = 1) -> np.ndarray:
    seasons = 0.8 + 0.05 * np.cos(np.arange(24 * days) / 8760 * 2 * np.pi)
    weeks = 1 + 0.04 * np.sin(np.arange(24 * days) / 168 * 2 * np.pi)
    return fleet.p_max.sum() * np.tile(SHAPE, days) * seasons * weeks


def write(folder: Path, toml: str, **tables: pd.DataFrame) -> Path:
    folder.mkdir(parents=True)
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    (folder / "scenario.toml").write_text(toml)
    return folder


def fleet_scenario(
    folder: Path, fleet: pd.DataFrame, load: np.ndarray, toml: str = "", **tables: pd.DataFrame
) -> Path:
    series = pd.DataFrame({"hour": np.arange(1, len(load) + 1), "mw": load})
    return write(
        folder,
        f'generators = "units.csv"\ndemand = "demand.csv"\n{toml}',
        units=fleet,
        demand=series,
        **tables,
    )
