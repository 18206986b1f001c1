"""The hubs on one day: the flows between them, and their CHP units."""

from __future__ import annotations

import pandas as pd

from gridparley.report.colours import DASHES, shade
from gridparley.report.drawing import Chart, Clock, Spec, axis, points, span, stroke
from gridparley.report.source import View, by_period
from gridparley.results.summaries import NEGLIGIBLE

MOST_LINKS = 12
MOST_CHPS = 6


def flows(view: View) -> Chart | None:
    source, table = view.source, view["link_flows"]
    if not len(table):
        return None
    clock, agents = Clock(table, source.step), source.agents
    links = by_period(table, pd.Series(zip(table["source"], table["target"])), table["flow"])
    used = [link for link in links if abs(links[link]).max() > NEGLIGIBLE * source.summary["peak_demand"]]
    if not used:
        return None
    shown = sorted(used, key=lambda link: -abs(links[link]).sum())[:MOST_LINKS]
    data, drawn = [], list[str]()
    for start, end in sorted(shown):
        hub = start if start in agents else end
        line = stroke(agents.colour(hub), DASHES[drawn.count(hub) % len(DASHES)])
        data.append(clock.steps(f"{start} → {end}", links[start, end], line))
        drawn.append(hub)
    caption = "Below zero, the power flows against the arrow."
    caption += f" The {len(shown)} busiest of {len(used)} links." * (len(used) > len(shown))
    caption += " Links that carried nothing are left out." * (len(links) > len(used))
    layout = clock.layout(source.title("Flow", "power"), rangemode="tozero") | {"hovermode": "x unified"}
    return Chart("hub_flows", "Flows between hubs", caption, data, layout)


def chp(view: View) -> list[Chart]:
    source, table, regions = view.source, view["chp"], view["chp_regions"]
    if not len(table):
        return []
    charts, units = [], list(table.groupby(["hub", "unit"], sort=False))
    for k, ((hub, unit), own) in enumerate(units[:MOST_CHPS], start=1):
        colour, data = source.agents.colour(str(hub)), []
        if len(regions):
            corners = regions[(regions["hub"] == hub) & (regions["unit"] == unit)]
            ring = corners.iloc[[*range(len(corners)), 0]]
            look: Spec = {"line": stroke(colour, width=1.5), "fill": "toself", "fillcolor": shade(colour)}
            data.append(points("Operating region", ring["heat"], ring["power"], hoverinfo="skip", **look))
        marker = {"color": colour, "size": 8, "line": {"color": "black", "width": 0.7}}
        periods = [f"Period {period}" for period in own["period"]]
        data.append(points("Periods", own["heat"], own["power"], "markers", marker=marker, hovertext=periods))
        layout = {
            "xaxis": axis(source.title("Heat", "power"), range=span([[0], *(t["x"] for t in data)])),
            "yaxis": axis(source.title("Electric power", "power"), rangemode="tozero"),
            "showlegend": True,
        }
        caption = "Its output in each period, before losses. Periods that are alike share a point."
        caption += f" The first {MOST_CHPS} of {len(units)} units are drawn." * (len(units) > MOST_CHPS)
        charts.append(Chart(f"chp_{k}", f"{unit} in {hub}", caption, data, layout))
    return charts
