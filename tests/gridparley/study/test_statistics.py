import numpy as np
from scipy import stats

from gridparley.study.statistics import best_compromise, compare, efficient, estimate
from tests.helpers import near

NAN = np.nan


def column(*values):
    return np.array(values, float)[:, None]


def test_the_interval_is_students():
    values = [3.0, 4.5, 9.0, 1.0]
    n, mean, low, high = estimate(column(*values, NAN))
    assert (n[0], mean[0]) == (4, 4.375)
    assert [low[0], high[0]] == near(stats.ttest_1samp(values, 0).confidence_interval(0.95), 1e-12)


def test_one_value_or_equal_values_give_no_interval():
    n, mean, low, high = estimate(np.array([[5, 7, 0, NAN], [NAN, 7 + 1e-12, 0, NAN]]))
    assert n.tolist() == [1, 2, 2, 0]
    assert mean[:3] == near([5, 7, 0]) and np.isnan(mean[3])
    assert np.isnan([low, high]).all()


def test_differences_use_only_the_seeds_that_both_have():
    found = compare(column(11, 23, 32, NAN, 900), column(10, 20, 30, -500, NAN))
    paired = stats.ttest_rel([11, 23, 32], [10, 20, 30]).confidence_interval(0.95)
    assert (found["n"][0], found["pairs"][0], found["difference"][0]) == (4, 3, 2)
    assert [found["difference_low"][0], found["difference_high"][0]] == near(paired, 1e-12)


def test_the_front_leaves_out_what_is_beaten_or_missing():
    points = np.array([[0, 1000], [2, 300], [3, 300], [10, 0], [NAN, 0], [90, 2000], [2 + 1e-12, 300]])
    on_front = efficient(points)
    assert on_front.tolist() == [True, True, False, True, False, False, True]
    assert best_compromise(points, on_front) == 1  # in raw units, the fourth would win
    assert best_compromise(points[4:5], efficient(points[4:5])) is None
