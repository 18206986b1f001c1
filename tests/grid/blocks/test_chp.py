from dataclasses import replace
from itertools import product

import numpy as np
import pytest
import shapely

from grid.blocks.chp import Cogeneration
from grid.blocks.converters import Supplies, Supply
from grid.blocks.tie import Tie, Ties
from grid.dispatcher import Dispatcher
from grid.polygon import convex_parts, hull
from grid.problem import HEAT
from tests.helpers import NOTCHED, demand_of, near, price, problem, rows, unit

# Cut by hand, so that the reference does not rest on the product's own split.
PARTS = (
    ((44, 0), (44, 15.9), (125.8, 32.4), (125.8, 0)),
    ((44, 15.9), (40, 75), (110.2, 135.6), (125.8, 32.4)),
)


def site(chp, power, heat, *blocks, units=(), initial=np.nan):
    cogeneration = Cogeneration.of([chp], len(power), [initial])
    return problem(units, power, cogeneration, demand_of(HEAT, heat), *blocks)


def boiler(cost, periods=1):
    return Supplies((Supply("boiler", HEAT),), rows([cost] * periods))


def test_the_cost_has_a_cross_term_and_both_prices_are_its_slopes():
    schedule = Dispatcher().solve(site(NOTCHED, [80], [50]))
    assert schedule.objective == pytest.approx(1250 + 2880 + 278.4 + 30 + 67.5 + 44)
    assert price(schedule) == near([36 + 0.087 * 80 + 0.011 * 50])
    assert price(schedule, carrier=HEAT) == near([0.6 + 0.054 * 50 + 0.011 * 80])


def test_efficiency_applies_to_both_outputs():
    values = Dispatcher().solve(site(replace(NOTCHED, efficiency=0.8), [80], [40])).values
    assert (values["chp.power"][0, 0], values["chp.heat"][0, 0]) == near([100, 50])


def test_a_point_in_the_notch_is_infeasible_though_inside_the_hull():
    convex = replace(NOTCHED, region=hull(NOTCHED.region))
    assert Dispatcher().attempt(site(convex, [43.8], [15.9])) is not None
    assert Dispatcher().attempt(site(NOTCHED, [43.8], [15.9])) is None


def test_a_convex_region_needs_no_binaries():
    convex = replace(NOTCHED, region=PARTS[1])
    assert "chp._chosen" not in Dispatcher().solve(site(convex, [80], [50])).values
    assert "chp._chosen" in Dispatcher().solve(site(NOTCHED, [80], [50])).values


@pytest.mark.parametrize("heat_price", [1.2, 1.5, 2, 23])
def test_the_optimum_is_the_best_over_the_convex_parts(heat_price):
    heat, dispatcher = [5, 15.9, 30, 70], Dispatcher()
    rival = [unit("rival", 200, 20, cost_quadratic=0.01)]

    def solved(region, heat):
        chp, n = replace(NOTCHED, region=region), len(heat)
        return dispatcher.attempt(site(chp, [100] * n, heat, boiler(heat_price, n), units=rival))

    best = sum(min(s.objective for p in PARTS if (s := solved(p, [h]))) for h in heat)
    schedule = solved(NOTCHED.region, heat)
    assert schedule.objective == pytest.approx(best, rel=1e-6)
    assert solved(hull(NOTCHED.region), heat).objective < best - 1
    points = shapely.points(schedule.values["chp.power"][0], schedule.values["chp.heat"][0])
    assert shapely.distance(shapely.Polygon(NOTCHED.region), points).max() < 1e-6
    assert schedule.optimum == "global"


@pytest.mark.parametrize("seed", range(4))
def test_a_star_shaped_region_against_a_grid_of_points(seed):
    rng = np.random.default_rng(seed)
    angle, radius = np.arange(8) * np.pi / 4, np.tile([45, 15], 4) * rng.uniform(0.8, 1, 8)
    region = tuple(zip((60 + radius * np.cos(angle)).round(1), (50 + radius * np.sin(angle))))
    assert len(convex_parts(region)) > 2
    prices, heat_price = rng.uniform(36, 48, 3), rng.uniform(1, 7)
    tie = Ties((Tie("grid", 500, 500),), rows(prices), rows(prices))
    chp = replace(NOTCHED, region=region)
    schedule = Dispatcher().solve(site(chp, [0] * 3, [100] * 3, tie, boiler(heat_price, 3)))
    shape = shapely.Polygon(region)
    p, h = np.array(list(product(np.arange(10, 110, 0.5), np.arange(0, 100, 0.5)))).T
    inside, edge = shapely.contains_xy(shape, p, h), shapely.segmentize(shape, 0.02).exterior.xy
    p, h = np.append(p[inside], edge[0]), np.append(h[inside], edge[1])
    cost = 1250 + 36 * p + 0.0435 * p**2 + 0.6 * h + 0.027 * h**2 + 0.011 * p * h
    best = sum((cost - x * p + heat_price * (100 - h)).min() for x in prices)
    assert schedule.objective == near(best, 0.02)


def test_ramps_hold_from_the_initial_power():
    slow = replace(NOTCHED, ramp_up=10, ramp_down=10)
    day = site(slow, [120] * 3, [40] * 3, units=[unit("dear", 200, 90)], initial=60)
    assert Dispatcher().solve(day).values["chp.power"] == near([[70, 80, 90]])
