"""The audit of what moves energy, and of the balance."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from grid.audit.ledger import ELECTRIC, Ledger, column


def links(book: Ledger, block: Any) -> None:
    units, flow = block.units, book.values["links.flow"]
    names = [f"{link.source} to {link.target}" for link in units]
    book.check("a link's capacity", np.abs(flow) - column(units, "capacity"), names)
    book.check("an agreed flow", np.nan_to_num(np.abs(flow - block.agreed)), names)
    for link, row in zip(units, flow):
        book.injection[link.source, ELECTRIC] -= row
        book.injection[link.target, ELECTRIC] += row
    book.enter("transfer_cost", column(units, "charge") * np.abs(flow), book.weights.cost)


def exchange(book: Ledger, block: Any) -> None:
    units, taken = block.units, book.values["exchange.taken"]
    book.between("a limit on exchange", taken, block.lowest, block.highest, units)
    book.inject(units, taken)
    book.enter("objective", block.price * taken + block.slope * (taken - block.anchor) ** 2 / 2)
    book.enter("transfer_cost", column(units, "charge") * np.abs(taken), book.weights.cost)


def losses(book: Ledger, block: Any) -> None:
    """From the outputs alone: whatever the model took the losses to be is not read."""
    power = book.values["fleet.power"][: len(block.units)]
    lost = np.einsum("it,ij,jt->t", power, np.array(block.matrix), power)
    book.injection["system", ELECTRIC] -= lost
    book.enter("losses", lost)


def network(book: Ledger, block: Any) -> None:
    """Solves the power flow from the injections, and compares the schedule's flows with it."""
    lines, flow = block.units, book.values["network.flow"]
    index = {bus: i for i, bus in enumerate(block.buses)}
    ends = [index[line.from_bus] for line in lines] + [index[line.to_bus] for line in lines]
    places = np.tile(np.arange(len(lines)), 2), ends
    signs = np.repeat([1.0, -1.0], len(lines))
    incidence = sparse.csc_array((signs, places), (len(lines), len(index)))
    susceptance, shift = column(lines, "susceptance"), column(lines, "shift")
    injection = np.array([book.injection[bus, ELECTRIC] for bus in block.buses])
    _, island = connected_components(abs(incidence.T) @ abs(incidence), directed=False)
    others = np.setdiff1d(np.arange(len(index)), np.unique(island, return_index=True)[1])
    laplacian = (incidence.T @ (incidence * susceptance)).tocsc()[others][:, others]
    angle = np.zeros_like(injection)
    angle[others] = splu(laplacian).solve((injection + incidence.T @ (susceptance * shift))[others])
    true_flow = susceptance * (incidence @ angle - shift)
    book.check("the power flow", np.abs(true_flow - flow), lines)
    book.check("a line's rating", np.abs(true_flow) - column(lines, "rating"), lines)
    across = incidence @ angle
    beyond = np.maximum(column(lines, "angle_min") - across, across - column(lines, "angle_max"))
    book.check("a limit on the angle difference", beyond * np.abs(susceptance), lines)
    for bus, outflow in zip(block.buses, incidence.T @ flow):
        book.injection[bus, ELECTRIC] -= outflow


def balance(book: Ledger) -> None:
    names = [f"{carrier} at {bus}" for bus, carrier in book.injection]
    book.check("the balance", np.abs(list(book.injection.values())), names)
