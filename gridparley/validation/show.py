"""The validation's summary, for a terminal and for the docs."""

from __future__ import annotations

from itertools import groupby
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from gridparley.validation.figures import DRIFTED, NOT_REPRODUCIBLE, RECONSTRUCTED, REPRODUCED

NUMBERS = ("published", "ours", "difference", "exact")
_MARKS = {
    REPRODUCED: ("yes", "green"),
    RECONSTRUCTED: ("yes*", "cyan"),
    NOT_REPRODUCIBLE: ("no", "yellow"),
    DRIFTED: ("DRIFTED", "bold red"),
}


def show(summary: dict[str, Any], console: Console) -> None:
    notes = _notes(summary)
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    table.add_column("figure", min_width=19, overflow="fold")
    for name in NUMBERS:
        table.add_column(name, justify="right", no_wrap=True)
    table.add_column("met", no_wrap=True)
    for case, figures in groupby(summary["figures"], lambda figure: figure["case"]):
        table.add_row(Text(case, "bold"))
        for figure in figures:
            mark = Text(_mark(figure, notes), _MARKS[figure["status"]][1])
            table.add_row(Text(f" {figure['figure']}"), *_numbers(figure), mark)
    console.print(table)
    console.print(
        "\nours: by the paper's method. exact: at gridparley's own optimum.\n"
        f"yes: {REPRODUCED}. yes*: {RECONSTRUCTED}. no: {NOT_REPRODUCIBLE}.\n"
    )
    for reason, number in notes.items():
        console.print(Text(f"({number}) {reason}"))
    counts = "; ".join(f"{n} {status}" for status, n in summary["counts"].items())
    verdict = ("Passed", "bold green") if summary["passed"] else ("Failed", "bold red")
    console.print(Text.assemble("\n", verdict, f": {counts}."))


def markdown(summary: dict[str, Any]) -> str:
    """The table of docs/validation.md."""
    notes = _notes(summary)
    lines = [
        "| case | figure | published | ours | difference | exact | met |",
        "|---|---|--:|--:|--:|--:|---|",
    ]
    for case, figures in groupby(summary["figures"], lambda figure: figure["case"]):
        for i, figure in enumerate(figures):
            cells = "" if i else case, figure["figure"], *_numbers(figure), _mark(figure, notes)
            lines.append(f"| {' | '.join(cells)} |")
    reasons = [f"{n}. {reason}" for reason, n in notes.items()]
    counts = "; ".join(f"{n} {status}" for status, n in summary["counts"].items())
    return "\n".join([f"In all: {counts}.", "", *lines, "", *reasons]) + "\n"


def _notes(summary: dict[str, Any]) -> dict[str, int]:
    reasons = dict.fromkeys(figure["reason"] for figure in summary["figures"] if figure["reason"])
    return {reason: number for number, reason in enumerate(reasons, start=1)}


def _mark(figure: dict[str, Any], notes: dict[str, int]) -> str:
    note = f" ({notes[figure['reason']]})" if figure["reason"] else ""
    return _MARKS[figure["status"]][0] + note


def _numbers(figure: dict[str, Any]) -> list[str]:
    """Hourly powers are judged to a hundredth, so they get more digits than totals."""
    digits = 4 if "worst" in figure["figure"] else 2
    return ["" if figure[name] is None else f"{figure[name]:z.{digits}f}" for name in NUMBERS]
