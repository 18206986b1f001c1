"""Bought carriers such as gas, boilers, and converters between carriers.

    limits    0 ≤ amount ≤ capacity,  0 ≤ intake ≤ capacity

A converter is one column of a coupling matrix: each output is its efficiency times the intake.
A boiler is a supply of heat, priced for each unit of heat.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import inf

from grid.horizon import Array
from grid.model import Model, cells
from grid.problem import SYSTEM, Block, series


@dataclass(frozen=True)
class Supply:
    name: str
    carrier: str
    capacity: float = inf
    emissions: float = 0.0
    bus: str = SYSTEM


@dataclass(frozen=True, eq=False)
class Supplies(Block):
    name = "supplies"
    units: tuple[Supply, ...]
    price: Array = series()

    @property
    def most(self) -> Array:
        return self.column("capacity")

    def build(self, m: Model) -> None:
        amount, price = m.variable("amount", len(self.units), 0, "most"), m.input("price")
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


@dataclass(frozen=True, eq=False)
class Converters(Block):
    name = "converters"
    units: tuple[Converter, ...]

    @property
    def most(self) -> Array:
        return self.column("capacity")

    def build(self, m: Model) -> None:
        intake = m.variable("intake", len(self.units), 0, "most")
        for i, converter, t in cells(m, self):
            m.inject(converter.bus, t, -intake[i][t], converter.carrier)
            for carrier, efficiency in converter.outputs:
                m.inject(converter.bus, t, efficiency * intake[i][t], carrier)
