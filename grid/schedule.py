"""An audited answer to a dispatch problem."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

from grid.audit.ledger import Audit
from grid.horizon import Array
from grid.problem import ELECTRICITY, Node, Problem, Values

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
