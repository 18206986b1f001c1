import pytest
import shapely

from grid.polygon import convex_parts, edges, fault
from tests.helpers import NOTCHED

COMB = ((0, 0), (5, 0), (5, 3), (4, 3), (4, 1), (3, 1), (3, 3), (2, 3), (2, 1), (1, 1), (0, 3))
REPEATS = ((0, 0), (2, 0), (4, 0), (4, 0), (4, 4), (2, 1), (0, 4), (0, 0))


@pytest.mark.parametrize("corners", [NOTCHED.region, NOTCHED.region[::-1], COMB, REPEATS])
def test_the_parts_tile_the_polygon(corners):
    assert fault(corners) is None
    whole, parts = shapely.Polygon(corners), convex_parts(corners)
    shapes = list(map(shapely.Polygon, parts))
    assert sum(shape.area for shape in shapes) == pytest.approx(whole.area)
    assert (shapely.union_all(shapes) ^ whole).area < 1e-9
    for part in parts:
        assert max(a * x + b * y - c for a, b, c in edges(part) for x, y in part) < 1e-9


def test_the_classic_region_has_two_parts():
    assert len(convex_parts(NOTCHED.region)) == 2


@pytest.mark.parametrize(
    ("corners", "cause"),
    [
        (((0, 0), (2, 2), (2, 0), (0, 2)), "crosses itself"),
        (((0, 0), (1, 1), (2, 2)), "one line"),
        (((0, 0), (1, 1), (0, 0)), "three different corners"),
    ],
)
def test_what_is_no_simple_polygon(corners, cause):
    assert cause in fault(corners)
