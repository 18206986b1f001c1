import pytest

from grid.blocks.links import Link, Links
from tests.helpers import near, price, solve, unit

UNITS = [unit("a", 100, 10, bus="west"), unit("b", 100, 30, bus="east")]


@pytest.mark.parametrize(
    ("link", "flow", "cost", "east_price"),
    [
        (Link("west", "east"), 50, 700, 10),
        (Link("west", "east", capacity=20), 20, 1300, 30),
        (Link("east", "west", charge=5), -50, 950, 15),
        (Link("west", "east", charge=25), 0, 1700, 30),
    ],
)
def test_a_link_carries_what_pays(link, flow, cost, east_price):
    schedule = solve(UNITS, {"west": [20], "east": [50]}, Links.of([link], 1))
    assert schedule.values["links.flow"] == near([[flow]])
    assert schedule.objective == pytest.approx(cost)
    assert price(schedule, "east") == near([east_price])
