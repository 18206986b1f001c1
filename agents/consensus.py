"""One hub's side of ADMM: it and each neighbour must come to want the same flow.

    proposal   x = argmin  own objective + Σ price·x + ½·ρ·(x − agreed)²
    agreed     z = (x − x') / 2,   where x' is what the neighbour proposes to take
    price      λ ← λ + ρ·(x + x') / 2

Both ends of a link work out the same z, λ and ρ from the two proposals.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from agents import messages as m
from grid.blocks.demand import Demand
from grid.blocks.exchange import Exchange, Partner
from grid.blocks.links import Link
from grid.errors import SolverError
from grid.horizon import Array
from grid.schedule import Schedule

if TYPE_CHECKING:
    from agents.hub import Hub

STIFFNESS = 0.1  # the first ρ: a flow as large as the opening bid moves the price by this share
AGREED = 1e-4  # both residuals, relative to the opening bid and to the price
ADAPTING = 200  # iterations after which ρ stays, as the proof of convergence needs


class Neighbourhood:
    """Arrays are neighbours × periods, and flows count towards this hub."""

    def __init__(self, hub: Hub) -> None:
        self.hub = hub
        self.names: list[str] = []
        self.heard: dict[str, m.Proposal] = {}
        self.opened = False

    def open(self, links: Sequence[Link]) -> None:
        """Tell the neighbours its own price, and an opening bid that sets the scale."""
        hub = self.hub
        self.names = [link.target if link.source == hub.name else link.source for link in links]
        self.partners = tuple(Partner(n, hub.name, k.charge / 2) for n, k in zip(self.names, links))
        zeros = np.zeros((len(links), len(hub.problem.horizon)))
        self.limit = zeros + [[link.capacity] for link in links]
        alone = hub.dispatcher.attempt(hub.problem, relaxed=True)
        self.own_price = np.nan_to_num(alone.marginal_at(hub.name)) if alone else zeros[0] + np.nan
        self.taken = zeros + np.abs(hub.problem[Demand].power[0]) / len(links)
        self._tell()

    def settle_opening(self) -> None:
        bids, prices = self._answers()
        ends = np.stack([prices, np.broadcast_to(self.own_price, prices.shape)])
        self.price = np.nansum(ends, axis=0) / np.isfinite(ends).sum(axis=0).clip(1)
        self.flow_scale = _or_one((bids + self.taken).mean(axis=1, keepdims=True) / 2)
        self.price_scale = _or_one(np.abs(self.price).mean(axis=1, keepdims=True))
        self.rho = STIFFNESS * self.price_scale / self.flow_scale
        self.agreed, self.opened = 0 * self.price, True

    def propose(self) -> bool:
        """False if no flow within the links' capacities lets it meet its demand."""
        terms = self.price, self.rho + 0 * self.price, self.agreed
        schedule = self._attempt(Exchange(self.partners, -self.limit, self.limit, *terms), True)
        if schedule is None:
            return False
        self.taken, self.marginal = self._taken(schedule), schedule.marginal
        self.own_price = np.nan_to_num(schedule.marginal_at(self.hub.name))
        self._tell()
        return True

    def update(self, iteration: int) -> tuple[float, float]:
        """Returns how far apart the proposals are, and how far the prices still are from right."""
        theirs, _ = self._answers()
        apart, agreed = (self.taken + theirs) / 2, (self.taken - theirs) / 2
        self.price = self.price + self.rho * apart
        self.price_scale = np.maximum(self.price_scale, np.abs(self.price).mean(1, keepdims=True))
        primal = _size(apart) / self.flow_scale
        dual = _size(self.rho * (agreed - self.agreed)) / self.price_scale
        self.agreed = agreed
        if iteration <= ADAPTING:
            ratio = (STIFFNESS * primal + 1e-9) / (dual + 1e-9)
            self.rho = self.rho * np.select([ratio > 3, ratio < 1 / 3], [1.5, 1 / 1.5], 1.0)
        return float(primal.max()), float(dual.max())

    def close(self, share: float = 1.0) -> Schedule | None:
        """Dispatch, binaries and all, for a share of the agreed flows exactly."""
        return self._attempt(Exchange.fixed(self.partners, share * self.agreed))

    def close_nearby(self) -> Schedule | None:
        """Dispatch for the nearest flows that it can take, and tell the neighbours."""
        stiff = 1e4 * self.price_scale / self.flow_scale + 0 * self.price
        terms = self.price, stiff, self.agreed
        first = self._attempt(Exchange(self.partners, -self.limit, self.limit, *terms))
        if first is None:
            return None
        self.agreed = self._taken(first)
        for name, taken in zip(self.names, self.agreed):
            self.hub.send(name, m.Correction(taken))
        return first

    def correct(self, neighbour: str, taken: Array) -> None:
        self.agreed = self.agreed.copy()
        self.agreed[self.names.index(neighbour)] = -taken

    def _attempt(self, exchange: Exchange, relaxed: bool = False) -> Schedule | None:
        try:
            return self.hub.dispatcher.attempt(self.hub.problem.add(exchange), relaxed=relaxed)
        except SolverError:
            if relaxed:
                raise
            return None  # fixed flows at the very edge of what it can take

    def _taken(self, schedule: Schedule) -> Array:
        return schedule.values["exchange.taken"][-len(self.names) :]

    def _tell(self) -> None:
        for name, taken in zip(self.names, self.taken):
            self.hub.send(name, m.Proposal(taken, self.own_price))

    def _answers(self) -> tuple[Array, Array]:
        heard = [self.heard[name] for name in self.names]
        return np.array([p.taken for p in heard]), np.array([p.price for p in heard])


def _size(rows: Array) -> Array:
    return np.sqrt((rows**2).mean(axis=1, keepdims=True))


def _or_one(scale: Array) -> Array:
    return np.where(scale > 1e-9, scale, 1.0)
