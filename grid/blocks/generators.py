"""Thermal units.

    limits           p_min ≤ P ≤ p_max
    ramp             −ramp_down·Δt ≤ P[t] − P[t−1] ≤ ramp_up·Δt, from `initial` where it is known
    terminal_ramp    the same, from the last period to `terminal_power`
    fuel_segment     fuel ≥ each segment of a piecewise-linear cost

| symbol | attribute                                             |
|--------|-------------------------------------------------------|
| P      | fleet.power                                           |
| C(P)   | cost_const + cost_linear·P + cost_quadratic·P²        |
| E(P)   | emission_const + emission_linear·P + emission_quadratic·P² |
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from math import inf, isnan
from typing import Any, Self

import numpy as np

from grid.horizon import Array
from grid.model import Expression, Model, cells
from grid.problem import SYSTEM, Block, Values, series, state


@dataclass(frozen=True)
class Generator:
    name: str
    p_min: float
    p_max: float
    cost_const: float = 0.0
    cost_linear: float = 0.0
    cost_quadratic: float = 0.0
    emission_const: float = 0.0
    emission_linear: float = 0.0
    emission_quadratic: float = 0.0
    ramp_up: float = inf
    ramp_down: float = inf
    cost_points: tuple[tuple[float, float], ...] = ()  # (power, cost), added to the polynomial
    terminal_power: float | None = None
    efficiency: float = 1.0  # the share of the output that reaches the bus
    bus: str = SYSTEM
    owner: str = ""

    def cost(self, power: Expression) -> Expression:
        """The part of C that depends on output."""
        return self.cost_linear * power + self.cost_quadratic * power * power

    def emissions(self, power: Expression) -> Expression:
        return self.emission_linear * power + self.emission_quadratic * power * power

    def piecewise_cost(self, power: float) -> float:
        """The part of C that `cost_points` gives."""
        outputs, costs = np.transpose(self.cost_points or [(0.0, 0.0)])
        return float(np.interp(power, outputs, costs))

    @property
    def highest_emission_rate(self) -> float:
        """The slope of E at full load."""
        return self.emission_linear + 2 * self.emission_quadratic * self.p_max

    def marked_up(self, markup: float) -> Generator:
        """The unit as offered at (1 + markup) times its cost."""
        factor = 1 + markup
        return replace(
            self,
            cost_const=factor * self.cost_const,
            cost_linear=factor * self.cost_linear,
            cost_quadratic=factor * self.cost_quadratic,
            cost_points=tuple((power, factor * cost) for power, cost in self.cost_points),
        )


@dataclass(frozen=True, eq=False)
class Fleet(Block):
    name = "fleet"
    units: tuple[Generator, ...]
    initial: Array = state()  # the output before the first period; NaN where unknown
    online: Array = series()  # 0 during an outage
    floor: Array = series()  # output that is already committed

    @classmethod
    def of(cls, units: Sequence[Generator], periods: int, initial: Sequence[float] | None = None) -> Fleet:
        shape = len(units), periods
        start = np.full(len(units), np.nan) if initial is None else np.array(initial, float)
        return cls(tuple(units), start, np.ones(shape), np.full(shape, -inf))

    @cached_property
    def highest(self) -> Array:
        return self.column("p_max") * self.online

    @cached_property
    def lowest(self) -> Array:
        return np.clip(self.floor, self.column("p_min") * self.online, self.highest)

    @property
    def start(self) -> Array:
        return np.nan_to_num(self.initial)

    @property
    def leap(self) -> Array:
        """What a unit may move beyond its ramps: anything, as it trips or returns."""
        before = np.column_stack([np.ones(len(self.units)), self.online[:, :-1]])
        reach = np.abs(self.column("p_max")) + np.abs(self.column("p_min"))
        return (1 - self.online * before) * (reach + np.abs(self.start)[:, None])

    def structure(self) -> Hashable:
        return super().structure(), np.isnan(self.initial).tobytes(), bool(self.online.all())

    def carry(self, values: Values) -> Self:
        """A unit that ends out of service may return at any output."""
        return replace(self, initial=np.where(self.online[:, -1], values["fleet.power"][:, -1], np.nan))

    def build(self, m: Model) -> None:
        power = m.variable("power", len(self.units), "lowest", "highest")
        outages = not self.online.all()
        online = m.input("online") if outages else self.online.tolist()
        for g, unit, t in cells(m, self):
            p = power[g][t]
            m.inject(unit.bus, t, unit.efficiency * p)
            m.spend(t, unit.cost_const * online[g][t] + unit.cost(p))
            if unit.emission_const or unit.emission_linear or unit.emission_quadratic:
                m.emit(unit.bus, t, unit.emission_const * online[g][t] + unit.emissions(p))
        constrain_ramps(m, self, power, m.input("leap") if outages else None)
        if not any(block.name == "shortage" for block in m.problem.blocks):
            m.constrain(
                "terminal_ramp",
                {
                    (g, m.periods[-1]): _within_ramps(m, unit, unit.terminal_power - power[g][-1])
                    for g, unit in enumerate(self.units)
                    if unit.terminal_power is not None and _has_ramps(unit)
                },
            )
        for t, fuel in piecewise_fuel(m, dict(enumerate(self.units)), power, online):
            m.spend(t, fuel)


def _has_ramps(unit: Any) -> bool:
    return min(unit.ramp_up, unit.ramp_down) < inf


def _within_ramps(m: Model, unit: Any, change: Expression) -> tuple[float, Expression, float]:
    return -unit.ramp_down * m.step, change, unit.ramp_up * m.step


def constrain_ramps(m: Model, block: Any, power: Any, leap: Any = None) -> None:
    """Ramps for any block whose units have them and which knows its `initial` output."""
    start = m.input("start")
    ramps: dict[tuple[int, ...], Any] = {}
    for g, unit in enumerate(block.units):
        if not _has_ramps(unit):
            continue
        for t in m.periods[1:] if isnan(block.initial[g]) else m.periods:
            change = power[g][t] - (power[g][t - 1] if t else start[g])
            if leap is None:
                ramps[g, t] = _within_ramps(m, unit, change)
                continue
            if unit.ramp_up < inf:
                ramps[g, 0, t] = change - leap[g][t] <= unit.ramp_up * m.step
            if unit.ramp_down < inf:
                ramps[g, 1, t] = change + leap[g][t] >= -unit.ramp_down * m.step
    m.constrain("ramp", ramps)


def piecewise_fuel(
    m: Model, units: dict[int, Generator], power: Any, online: Any
) -> list[tuple[int, Expression]]:
    """(period, cost) of each unit with `cost_points`, at the given output."""
    stepped = [(g, unit) for g, unit in units.items() if unit.cost_points]
    if not stepped or not m.problem.weights.cost:
        return []
    fuel = m.variable("_fuel", len(stepped), -inf)
    m.constrain(
        "fuel_segment",
        {
            (g, k, t): fuel[i][t]
            >= c0 * online[g][t] + (c1 - c0) / (p1 - p0) * (power[g][t] - p0 * online[g][t])
            for i, (g, unit) in enumerate(stepped)
            for k, ((p0, c0), (p1, c1)) in enumerate(pairwise(unit.cost_points))
            for t in m.periods
        },
    )
    return [(t, row[t]) for row in fuel for t in m.periods]
