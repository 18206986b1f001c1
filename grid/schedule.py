"""An audited answer to a dispatch problem."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from grid.audit.ledger import Audit
from grid.blocks.contracts import Contracts
from grid.blocks.sales import Sales
from grid.blocks.shortage import Shortage
from grid.horizon import Array
from grid.problem import ELECTRICITY, SYSTEM, Node, Problem, Values

# From the strongest claim to the weakest:
#   global   proven optimal
#   gap      has binaries, and is within `objective − bound` of the optimum
#   lagged   optimal with the losses held constant, which is slightly worse than optimal
#   local    no small change improves it
Optimum = Literal["global", "gap", "lagged", "local"]
OPTIMA: tuple[Optimum, ...] = ("global", "gap", "lagged", "local")


def weakest(*claims: Optimum) -> Optimum:
    return max(claims, key=OPTIMA.index)


@dataclass(frozen=True, eq=False)
class Schedule:
    problem: Problem
    values: Values
    audit: Audit
    # The objective's derivative in demand, for each unit of energy. Prices before they are money.
    marginal: dict[Node, Array] = field(default_factory=dict)
    reserve_marginal: Array | None = None
    optimum: Optimum = "global"
    bound: float | None = None  # no schedule has a lower objective

    @property
    def totals(self) -> dict[str, float]:
        return self.audit.totals

    @property
    def objective(self) -> float:
        return self.audit.totals["objective"]

    def marginal_at(self, bus: str) -> Array:
        return self.marginal[bus, ELECTRICITY]

    @property
    def prices(self) -> dict[Node, Array]:
        """In money, the emission price included. Empty where cost has no weight."""
        weight = self.problem.weights.cost
        return {node: value / weight for node, value in self.marginal.items()} if weight else {}

    @cached_property
    def electricity_prices(self) -> dict[str, Array]:
        """By bus. A supplier that seeks profit takes its price, and does not set it."""
        prices = {bus: p for (bus, carrier), p in self.prices.items() if carrier == ELECTRICITY}
        return prices | ({SYSTEM: sales.price} if (sales := self.problem.find(Sales)) else {})

    @cached_property
    def shortage(self) -> dict[Node, Array]:
        """Unserved power, or if negative, surplus."""
        if (block := self.problem.find(Shortage)) is None:
            return {}
        short = self.values["shortage.unserved"] - self.values["shortage.surplus"]
        return {(site.bus, site.carrier): row for site, row in zip(block.units, short)}

    def served(self, bus: str) -> Array:
        """The electric demand at a bus that was neither curtailed nor left unserved."""
        node, none = (bus, ELECTRICITY), np.zeros(len(self.problem.horizon))
        served = self.audit.demand.get(node, none) - self.shortage.get(node, none).clip(0)
        if contracts := self.problem.find(Contracts):
            here = [customer.bus == bus for customer in contracts.units]
            served = served - self.values["contracts.curtailment"][here].sum(axis=0)
        return served
