"""A study's result in the terminal."""

from __future__ import annotations

from math import isnan
from typing import Any

from gridparley import terminal
from gridparley.labels import CLAIMS
from gridparley.study.keys import written
from gridparley.terminal import number, say

MOST_CASES, MOST_FIGURES = 40, 3


def show(result: Any) -> None:
    summary = result.summary
    size = f"{_count(summary['cases'], 'case')} of {summary['job']} {summary['scenario']}"
    seeds = f", {_count(summary['seeds'], 'seed')} each" * (summary["job"] == "run")
    say(f"{summary['study']}: {size}{seeds}")
    if summary["figures"]:
        _show_means(summary, result["means"])
    if summary["best_compromise"]:
        say(f"Best compromise between {' and '.join(summary['front'])}: {summary['best_compromise']}.")
    if summary["failed"] or summary["unconverged"]:
        say(
            f"Of {summary['runs']} runs, {summary['failed']} FAILED and {summary['unconverged']} did not converge."
        )
    if summary["optimum"]:
        violation = f"{summary['max_violation']:.1e} {summary['units']['power']}"
        say(f"Audit: largest violation {violation}. Dispatch: {CLAIMS[summary['optimum']]}.")


def _show_means(summary: dict[str, Any], means: Any) -> None:
    varied, figures = summary["varied"], summary["figures"][:MOST_FIGURES]
    columns = [means[means["figure"] == name].head(MOST_CASES).to_dict("records") for name in figures]
    rows = []
    for own in zip(*columns):
        first = own[0]
        cells = [_with_interval(row["mean"], row["high"]) for row in own]
        change = _with_interval(first["difference"], first["difference_high"])
        cells.insert(1, "base" if first["case"] == summary["base"] else change)
        counted = [str(max(row["n"] for row in own))] * (summary["seeds"] > 1)
        rows.append([*(written(first[name]) for name in varied), *counted, *cells])
    headers = [name.replace(".", ".\n") for name in (*varied, *["n"] * (summary["seeds"] > 1), *figures)]
    headers.insert(len(headers) - len(figures) + 1, "less base")
    terminal.table(headers, rows, left=len(varied))
    if summary["cases"] > MOST_CASES:
        say(f"These are the first {MOST_CASES} cases; the table means has all.")
    if any("±" in cell for row in rows for cell in row):
        say(f"± is a {summary['confidence']:.0%} interval over seeds. Differences are paired on seed.")


def _with_interval(mean: float, high: float) -> str:
    if isnan(mean):
        return "-"
    return number(mean) + ("" if isnan(high) else f" ±{number(high - mean)}")


def _count(n: int, what: str) -> str:
    return f"{n:,} {what}{'s' * (n != 1)}"
