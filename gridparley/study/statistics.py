"""Means with intervals, paired differences, and the front of two objectives."""

from __future__ import annotations

import numpy as np
from scipy.special import stdtrit

from grid.horizon import Array

CONFIDENCE = 0.95
NOISE = 1e-9  # relative differences below this are the solvers', not the study's


def estimate(samples: Array, size: Array | None = None) -> tuple[Array, Array, Array, Array]:
    """n, the mean and Student's t interval of each column of seeds × figures. NaN is missing.

    One value gives no interval. Nor do equal values, where a width of zero would claim certainty.
    `size` is what the solvers' noise is relative to; by default the mean.
    """
    n = np.isfinite(samples).sum(axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.nansum(samples, axis=0) / n
        deviation = np.sqrt(np.nansum((samples - mean) ** 2, axis=0) / (n - 1))
        half = stdtrit(n - 1, (1 + CONFIDENCE) / 2) * deviation / np.sqrt(n)
    half = np.where(deviation > NOISE * np.abs(mean if size is None else size), half, np.nan)
    return n, mean, mean - half, mean + half


def compare(samples: Array, base: Array) -> dict[str, Array]:
    """A case's estimates, and its difference from the base case on the seeds that both have."""
    n, mean, low, high = estimate(samples)
    pairs, difference, lower, upper = estimate(samples - base, mean)
    paired = {"difference": difference, "difference_low": lower, "difference_high": upper, "pairs": pairs}
    return {"n": n, "mean": mean, "low": low, "high": high} | paired


def efficient(points: Array) -> Array:
    """Which of cases × 2 objectives, both minimised, no other case beats. NaN takes no part."""
    found = np.zeros(len(points), bool)
    known = np.flatnonzero(np.isfinite(points).all(axis=1))
    rivals = points[known]
    slack = NOISE * np.abs(rivals).max(axis=0, initial=0)
    for k, point in zip(known, rivals):
        found[k] = not ((rivals <= point + slack).all(axis=1) & (rivals < point - slack).any(axis=1)).any()
    return found


def best_compromise(points: Array, on_front: Array) -> int | None:
    """The fuzzy rule: each objective scores 1 at the front's best and 0 at its worst; the most wins."""
    if not on_front.any():
        return None
    front = points[on_front]
    span = np.ptp(front, axis=0)
    score = ((front.max(axis=0) - front) / np.where(span > 0, span, 1)).sum(axis=1)
    return int(np.flatnonzero(on_front)[score.argmax()])
