"""The periods that a schedule covers."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Horizon:
    """Consecutive periods of one length, grouped into days that need not be equally long."""

    step: float  # hours
    day: Array  # each period's day, counted from 1
    clock: Array  # each period's start on the local clock, in hours from 0 up to 24
    stamps: Array | None = None  # each period's start in ISO 8601, where the input has dates

    @classmethod
    def regular(cls, periods: int, step: float = 1.0) -> Horizon:
        """Periods from midnight, in days of 24 hours."""
        day, period = np.divmod(np.arange(periods), round(24 / step))
        return cls(step, day + 1, period * step)

    def __len__(self) -> int:
        return len(self.day)

    def __getitem__(self, periods: slice | Array) -> Horizon:
        stamps = None if self.stamps is None else self.stamps[periods]
        return Horizon(self.step, self.day[periods], self.clock[periods], stamps)

    @cached_property
    def days(self) -> tuple[range, ...]:
        """The positions of each day's periods."""
        edges = [0, *(np.flatnonzero(np.diff(self.day)) + 1).tolist(), len(self)]
        return tuple(map(range, edges, edges[1:]))

    @cached_property
    def period(self) -> Array:
        """Each period's number within its day, counted from 1."""
        return np.concatenate([np.arange(1, len(day) + 1) for day in self.days])

    def label(self, t: int) -> str:
        stamp = "" if self.stamps is None else f" ({self.stamps[t]})"
        return f"day {self.day[t]}, period {self.period[t]}{stamp}"
