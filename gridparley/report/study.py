"""A study's charts: its front, and its cases compared with their intervals."""

from __future__ import annotations

from typing import Any

import pandas as pd

from gridparley.report.colours import BLUE, DASHES, GREY, RED, SERIES
from gridparley.report.drawing import (
    Chart,
    Spec,
    at_least,
    axis,
    label,
    numbers,
    points,
    rows_axis,
    rows_height,
    steady,
    stroke,
    whole_axis,
)
from gridparley.report.source import Source
from gridparley.report.study_words import (
    about_differences,
    about_intervals,
    case_names,
    level,
    means_of,
    title_of,
)

MOST_FIGURES, MOST_DAILY, MOST_CASES = 8, 4, 40
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down", "cross", "x")
_MEAN, _DIFFERENCE = ("mean", "high"), ("difference", "difference_high")


def charts(source: Source) -> list[Chart | None]:
    figures = source.summary.get("figures", [])[:MOST_FIGURES]
    found = [front(source), *(comparison(source, figure) for figure in figures)]
    found += [comparison(source, figure, paired=True) for figure in figures[:1]]
    by_day = set(source.table("daily").get("figure", ()))
    return found + [daily(source, figure) for figure in [f for f in figures if f in by_day][:MOST_DAILY]]


def front(source: Source) -> Chart | None:
    if not len(table := source.table("front")):
        return None
    x, y = source.summary["front"]
    table, data = table.dropna(subset=[x, y]).sort_values(x), []
    if not len(table):
        return None
    for name, rows, mode, marker in (
        ("Efficient", table[table["efficient"]], "lines+markers", {"color": BLUE}),
        ("Dominated", table[~table["efficient"]], "markers", {"color": GREY, "symbol": "circle-open"}),
        (
            "Best compromise",
            table[table["best_compromise"]],
            "markers",
            {"color": RED, "symbol": "star", "size": 15},
        ),
    ):
        if not len(rows):
            continue
        look = {"marker": {"size": 8, **marker}, "line": stroke(BLUE, "dot", 1), "hovertext": _hover(rows)}
        data.append(points(name, [], [], mode, **look))
        for side, figure in (("x", x), ("y", y)):
            data[-1][side] = numbers(rows[figure], 9)
            if len(means := means_of(source, figure)):
                own = means.set_index("case").loc[rows["case"]]
                data[-1] |= _interval(side, own["high"] - own["mean"], GREY)
    layout = {
        "xaxis": axis(title_of(source, x), nticks=5, **steady(table[x])),
        "yaxis": axis(title_of(source, y), **steady(table[y])),
        "showlegend": True,
    }
    caption = "No other case beats an efficient one on both figures. Only the points were computed. "
    return Chart("front", "The front", caption + about_intervals(source), data, layout, 420)


def comparison(source: Source, figure: str, paired: bool = False) -> Chart | None:
    """Along the factor with the most levels, with a series for each mix of the others if they are few."""
    rows, columns = means_of(source, figure), _DIFFERENCE if paired else _MEAN
    if not len(rows) or rows[columns[0]].isna().all() or (paired and len(rows) < 2):
        return None
    caption, title = about_intervals(source), title_of(source, figure)
    if source.summary["design"] == "one_at_a_time" and not paired:
        caption += f" The base case is {source.summary['base']}."
    if missing := int(rows[columns[0]].isna().sum()):
        caption += f" {missing} of the {len(rows)} cases {'has' if missing == 1 else 'have'} no value."
    factors = sorted(source.summary["varied"], key=lambda name: -rows[name].nunique())
    along, others = factors[0] if factors else "case", [f for f in factors[1:] if rows[f].nunique() > 1]
    series = (
        [(", ".join(map(level, key)), own) for key, own in rows.groupby(others, sort=False)]
        if others
        else [("", rows)]
    )
    tangled = len(series) > len(SERIES) or (bool(others) and source.summary["design"] == "one_at_a_time")
    value = axis(f"Difference in {title[0].lower()}{title[1:]}" if paired else title)
    value |= at_least(1e-4 * max(rows["mean"].abs().max(), 1)) if paired else steady(rows["mean"])
    if not tangled and rows[along].dtype.kind in "if" and rows[along].nunique() > 2:
        data = [
            _series(k, name, own.sort_values(along), own[along].sort_values(), columns, "y")
            for k, (name, own) in enumerate(series)
        ]
        layout, height = {"xaxis": axis(along, zeroline=False), "yaxis": value}, 360
    else:
        if tangled:
            along, series = "case", [("", rows)]
        levels = pd.Index(rows[along].unique())
        caption += f" The first {MOST_CASES} of {len(levels):,} rows." * (len(levels) > MOST_CASES)
        levels, data = levels[:MOST_CASES], []
        for k, (name, own) in enumerate(series):
            own = own[own[along].isin(levels)]
            beside = 0.7 * (k - (len(series) - 1) / 2) / len(series)
            data.append(_series(k, name, own, levels.get_indexer(own[along]) + beside, columns, "x"))
        names = case_names(source, rows)[:MOST_CASES] if along == "case" else [level(v) for v in levels]
        layout = {"xaxis": value | {"nticks": 5}, "yaxis": rows_axis(names) | axis(along * (along != "case"))}
        between = {"tickvals": [k + 0.5 for k in range(len(names))], "showgrid": True, "gridcolor": "#ddd"}
        layout["yaxis"] |= {"minor": between}
        height = max(rows_height(names, max(22, 14 * len(series))) + 40 * (len(series) > 1), 280)
    if others and not tangled:
        layout["legend"] = {
            "title": {"text": label(", ".join(others), 40), "side": "top", "font": {"size": 13}}
        }
    if paired:
        caption = f"{about_differences(source)} {caption}"
        return Chart(f"difference_{figure}", "Against the base case", caption.strip(), data, layout, height)
    return Chart(f"mean_{figure}", title, caption.strip(), data, layout, height)


def daily(source: Source, figure: str) -> Chart | None:
    table = source.table("daily")
    table = table[table["figure"] == figure]
    if table["mean"].isna().all():
        return None
    cases = sorted(table["case"].unique(), key=lambda case: case != source.summary["base"])
    shown, data = cases[: 3 * len(SERIES)], []
    for k, case in enumerate(shown):
        own = table[table["case"] == case]
        data.append(_series(k, case_names(source, own.head(1))[0], own, own["day"], _MEAN, "y"))
    title, days = title_of(source, figure), table["day"].max()
    layout = {
        "xaxis": whole_axis("Day", days),
        "yaxis": axis(title, **steady(table["mean"])),
        "showlegend": True,
    }
    layout["legend"] = {"font": {"size": 11}, "maxheight": 0.6}
    caption = about_intervals(source) + f" The first {len(shown)} of {len(cases):,} cases." * (
        len(cases) > len(shown)
    )
    return Chart(f"daily_{figure}", f"{title} by day", caption.strip(), data, layout, 340 + 18 * len(shown))


def _series(k: int, name: str, rows: pd.DataFrame, places: Any, columns: tuple[str, str], side: str) -> Spec:
    """The values lie along the axis `side`, and `places` along the other."""
    lap, k = divmod(k, len(SERIES))
    value, high = (rows[column] for column in columns)
    look = {"marker": {"color": SERIES[k], "symbol": _SYMBOLS[k] + "-open" * (lap % 2), "size": 7}}
    trace = points(name, [], [], "lines+markers" if side == "y" else "markers", **look)
    trace |= {side: numbers(value, 9, 9), "x" if side == "y" else "y": numbers(places, 9, 12)}
    trace |= {
        "line": stroke(SERIES[k], DASHES[lap], 1.5),
        "hovertext": _hover(rows),
        "hoverinfo": f"{side}+text",
    }
    return trace | _interval(side, high - value, SERIES[k])


def _interval(side: str, half: pd.Series, colour: str) -> Spec:
    bars = {"type": "data", "array": numbers(half, 6, 9), "color": colour, "thickness": 1.2, "width": 3}
    return {f"error_{side}": bars} if half.notna().any() else {}


def _hover(rows: pd.DataFrame) -> list[str]:
    return [label(case, 50) for case in rows["case"]]
