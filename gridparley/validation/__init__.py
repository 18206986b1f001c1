"""The papers' published figures beside the product's."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from gridparley.validation.cases import cases
from gridparley.validation.figures import DRIFTED, STATUSES

__all__ = ["validate"]


def validate(progress: Callable[[int, int], None] | None = None) -> dict[str, Any]:
    """Solves every published case. `progress` is called with the cases done and their number."""
    pending, figures = cases(), []
    for done, case in enumerate(pending, start=1):
        figures += [figure.judged() for figure in case()]
        if progress:
            progress(done, len(pending))
    counts = {status: sum(f["status"] == status for f in figures) for status in STATUSES}
    return {"format": 1, "passed": not counts[DRIFTED], "counts": counts, "figures": figures}
