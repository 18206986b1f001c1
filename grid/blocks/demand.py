"""Demand that the dispatch must meet, of any carrier at any bus."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from grid.horizon import Array
from grid.model import Model, cells
from grid.problem import ELECTRICITY, LOAD, SYSTEM, Block, series


@dataclass(frozen=True)
class Site:
    bus: str = SYSTEM
    carrier: str = ELECTRICITY


@dataclass(frozen=True, eq=False)
class Demand(Block):
    name = "demand"
    stage = LOAD
    units: tuple[Site, ...]
    power: Array = series()

    @classmethod
    def at(cls, buses: Mapping[str, Array]) -> Demand:
        """Electric demand by bus."""
        return cls(tuple(map(Site, buses)), np.array(list(buses.values()), float))

    def by_bus(self) -> dict[str, Array]:
        """Electric demand by bus."""
        total: dict[str, Array] = {}
        for site, power in zip(self.units, self.power):
            if site.carrier == ELECTRICITY:
                total[site.bus] = total.get(site.bus, 0.0) + power
        return total

    def build(self, m: Model) -> None:
        power = m.input("power")
        for i, site, t in cells(m, self):
            m.consume(site.bus, t, power[i][t], site.carrier)
