"""One published figure, and the verdict on it."""

from __future__ import annotations

import csv
from dataclasses import dataclass
from pathlib import Path
from typing import Any

REPRODUCED = "reproduced"
RECONSTRUCTED = "reproduced from reconstructed input"
NOT_REPRODUCIBLE = "not reproducible"
DRIFTED = "drifted"
STATUSES = (REPRODUCED, RECONSTRUCTED, NOT_REPRODUCIBLE, DRIFTED)

DATA = Path(__file__).parent / "data"


def published(table: str) -> list[dict[str, str]]:
    with (DATA / f"{table}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@dataclass(frozen=True)
class Figure:
    case: str
    figure: str
    published: float
    ours: float | None  # by the paper's method
    tolerance: float | None  # absolute; None where the figure cannot be reproduced
    exact: float | None = None  # at the exact optimum, where the paper's method is not exact
    reason: str = ""
    reconstructed: bool = False

    def judged(self) -> dict[str, Any]:
        difference = None if self.ours is None else self.ours - self.published
        status, reason = RECONSTRUCTED if self.reconstructed else REPRODUCED, self.reason
        if self.tolerance is None:
            status = NOT_REPRODUCIBLE
        elif difference is None or not abs(difference) <= self.tolerance:
            status, reason = DRIFTED, "This figure is no longer within its tolerance."
        return {
            "case": self.case,
            "figure": self.figure,
            "published": self.published,
            "ours": self.ours,
            "difference": difference,
            "tolerance": self.tolerance,
            "exact": self.exact,
            "status": status,
            "reason": reason,
        }
