"""Hubs exchange prices and flows with their neighbours until they agree."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from agents.consensus import AGREED
from agents.hub import Hub
from grid.blocks.links import Link
from grid.errors import InfeasibleError
from grid.schedule import Schedule, weakest
from market.hubs.coordination import Coordination, assemble, payments

MOST_CORRECTIONS = 10  # passes over all hubs
SHARES = (1 - 1e-4, 1 - 1e-3, 0.99, 0.9, 0.5, 0.0)  # of the agreed flows, if corrections fail


def admm(hubs: Sequence[Hub], links: Sequence[Link], most_iterations: int) -> Coordination:
    """The iterations relax any binaries. The closing dispatch restores them."""
    own = {hub: [k for k in links if hub.name in (k.source, k.target)] for hub in hubs}
    claims = [hub.dispatch_alone().optimum for hub in hubs if not own[hub]]
    talking = [hub for hub in hubs if own[hub]]
    if talking and not talking[0].neighbourhood.opened:  # or go on from the last agreement
        for hub in talking:
            hub.neighbourhood.open(own[hub])
        for hub in talking:
            hub.neighbourhood.settle_opening()
    residuals: list[tuple[float, float]] = []
    converged = not talking
    while not converged and len(residuals) < most_iterations:
        hubs[0].post.iteration = len(residuals) + 1
        for hub in talking:
            if not hub.neighbourhood.propose():
                hub.dispatch_alone()  # names the cause
                raise InfeasibleError(f"no feasible schedule: hub {hub.name} cannot meet its demand")
        primal, dual = np.max([hub.neighbourhood.update(len(residuals) + 1) for hub in talking], 0)
        residuals.append((float(primal), float(dual)))
        converged = bool(primal <= AGREED and dual <= AGREED / 10)
    hubs[0].post.iteration = 0

    closed, share = _close(talking)
    for hub, schedule in closed.items():
        hub.adopt(schedule)
        hub.marginal = hub.neighbourhood.marginal  # with flows fixed, its price need not be unique
        claims.append(schedule.optimum)
    ends = {hub.name: hub.neighbourhood for hub in talking}
    horizon = hubs[0].problem.horizon
    flows, prices = np.zeros((2, len(links), len(horizon)))
    for k, link in enumerate(links):
        end = ends[link.target]
        row = end.names.index(link.source)
        flows[k], prices[k] = share * end.agreed[row], end.price[row]
    schedule = assemble(hubs, links, flows, weakest(*claims))
    paid = payments(links, flows, prices, horizon.step)
    return Coordination(schedule, paid, residuals=residuals, converged=converged and share > 0.98)


def _close(hubs: Sequence[Hub]) -> tuple[dict[Hub, Schedule], float]:
    """Schedules for flows that both ends of every link take exactly, and the flows' share."""
    closed: dict[Hub, Schedule] = {}
    for _ in range(MOST_CORRECTIONS):
        for hub in (hub for hub in hubs if hub not in closed):
            if schedule := hub.neighbourhood.close():
                closed[hub] = schedule
            elif schedule := hub.neighbourhood.close_nearby():
                closed = {h: s for h, s in closed.items() if h.name not in hub.neighbourhood.names}
                closed[hub] = schedule
        if len(closed) == len(hubs):
            return closed, 1.0
    for share in SHARES:
        shrunk = {hub: s for hub in hubs if (s := hub.neighbourhood.close(share))}
        if len(shrunk) == len(hubs):
            return shrunk, share
    raise InfeasibleError("no feasible schedule: the hubs found no flows that all of them can take")
