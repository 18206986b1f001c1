"""Which words, charts and tables each kind of result gets."""

from __future__ import annotations

from gridparley.report import power, words
from gridparley.report.drawing import Chart
from gridparley.report.source import Source, View


def opening(source: Source) -> words.Opening:
    makers = {"run": words.of_run, "dispatch": words.of_dispatch, "hubs": words.of_hubs}
    return makers[source.command](source) if source.command in makers else words.Opening("Study", "")


def overview(source: Source) -> list[Chart]:
    return []


def accounts(source: Source) -> list[Chart]:
    return []


def detail(view: View) -> list[Chart]:
    makers = (power.load, power.dispatch, power.reserve, power.deviations, power.storage)
    return [chart for maker in makers if (chart := maker(view))]


def tables(source: Source) -> list[words.Table]:
    return [words.totals(source)] if source.command in ("run", "dispatch") else []
