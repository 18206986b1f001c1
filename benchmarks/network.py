"""24 hours of a generated grid, and of the MATPOWER case that the variable CASE names."""

import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import gridparley
from benchmarks import systems
from benchmarks.measure import apart, head, row
from grid.blocks.demand import Demand


def generated(folder: Path, buses: int) -> Path:
    """A ring with short chords: as many lines and units for each bus as the 118-bus case has."""
    rng, fleet = np.random.default_rng(0), systems.units(buses * 54 // 118)
    fleet["bus"] = np.linspace(0, buses, len(fleet), endpoint=False).astype(int)
    chords = rng.choice(buses, buses * 68 // 118, replace=False)
    ends = np.concatenate([np.arange(buses) + 1, chords + rng.integers(2, 15, len(chords))]) % buses
    lines = pd.DataFrame({"from_bus": [*range(buses), *chords], "to_bus": ends})
    lines = lines.assign(reactance=rng.uniform(0.02, 0.2, len(lines)), rating=260)
    loads = pd.DataFrame({"bus": range(buses), "load": rng.uniform(0.5, 1.5, buses)})
    toml = 'network = { buses = "buses.csv", lines = "lines.csv" }'
    return systems.fleet_scenario(folder, fleet, 0.85 * systems.demand(fleet), toml, buses=loads, lines=lines)


def main() -> None:
    head("grid", "s", "peak MB", "congestion rent ÷ cost")
    with tempfile.TemporaryDirectory() as scratch:
        grids = {f"generated, {n:,} buses": (generated(Path(scratch, str(n)), n), None) for n in (118, 1180)}
        if case := os.environ.get("CASE"):
            peak = gridparley.load(case).system[Demand].power.sum()
            grids[Path(case).stem] = case, {"demand": (peak * systems.SHAPE / systems.SHAPE.max()).tolist()}
        for name, (scenario, overrides) in grids.items():
            seconds, megabytes, summary = apart("dispatch", scenario, overrides)
            row(name, seconds, megabytes, summary["congestion_rent"] / summary["fuel_cost"])
