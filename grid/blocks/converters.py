"""Bought carriers such as gas, boilers, and converters between carriers.

    limits    floor ≤ amount ≤ capacity,  floor ≤ intake ≤ capacity

A converter is one column of a coupling matrix: each output is its efficiency times the intake.
A boiler is a supply of heat, priced for each unit of heat.
The floor is 0, or what is already committed in each period. A new one needs no new model.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from math import inf

import numpy as np

from grid.horizon import Array
from grid.model import Model, cells
from grid.problem import SYSTEM, Block, series


class _Limited(Block):
    @property
    def least(self) -> Array:
        return np.minimum(np.vstack(np.broadcast_arrays(*(unit.floor for unit in self.units))), self.most)

    @property
    def most(self) -> Array:
        return self.column("capacity")


@dataclass(frozen=True)
class Supply:
    name: str
    carrier: str
    capacity: float = inf
    emissions: float = 0.0
    bus: str = SYSTEM
    floor: Array | float = field(default=0.0, compare=False)


@dataclass(frozen=True, eq=False)
class Supplies(_Limited):
    name = "supplies"
    units: tuple[Supply, ...]
    price: Array = series()

    def build(self, m: Model) -> None:
        amount, price = m.variable("amount", len(self.units), "least", "most"), m.input("price")
        for i, supply, t in cells(m, self):
            m.inject(supply.bus, t, amount[i][t], supply.carrier)
            m.spend(t, price[i][t] * amount[i][t])
            m.emit(supply.bus, t, supply.emissions * amount[i][t])


@dataclass(frozen=True)
class Converter:
    name: str
    carrier: str  # what it takes in
    outputs: tuple[tuple[str, float], ...]  # (carrier, efficiency)
    capacity: float = inf  # of the intake
    bus: str = SYSTEM
    floor: Array | float = field(default=0.0, compare=False)


@dataclass(frozen=True, eq=False)
class Converters(_Limited):
    name = "converters"
    units: tuple[Converter, ...]

    def build(self, m: Model) -> None:
        intake = m.variable("intake", len(self.units), "least", "most")
        for i, converter, t in cells(m, self):
            m.inject(converter.bus, t, -intake[i][t], converter.carrier)
            for carrier, efficiency in converter.outputs:
                m.inject(converter.bus, t, efficiency * intake[i][t], carrier)
