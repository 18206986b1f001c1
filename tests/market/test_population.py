import pytest

from tests.helpers import near, run

MARGINAL = {"market.pricing": "marginal"}
SPREAD = {"customers.divide": 10, "customers.spread": {"power": 0.4, "window_hours": 2, "threshold": 0.5}}


def test_a_spread_gives_different_customers_with_the_groups_energy():
    plain, result = run("six-unit-tou", MARGINAL, days=1), run("six-unit-tou", MARGINAL | SPREAD, days=1)
    customers = result.customers
    assert len(customers) == customers.energy.nunique() == 350
    assert customers.energy.sum() == pytest.approx(plain.customers.energy.sum())
    assert 0.99 <= result.summary["efficiency"] <= 1 and result.summary["converged"]
    night = result.appliances.query("load == 'L5' and power > 0")
    assert night.period.isin([7, 8, 19, 20]).any() and not night.period.between(9, 18).any()
    assert result.appliances.customer.nunique() == 100


def test_shares_are_met_in_whole_customers_and_show_who_pays_more():
    settings = {"customers.behaviour": {"rational": 0.6, "unresponsive": 0.4}}
    result = run("six-unit-tou", settings, days=1)
    groups = result.groups.set_index(["group", "behaviour"])
    assert groups.customers.tolist() == [12, 8, 9, 6]
    assert groups.saving.sum() == pytest.approx(result.summary["customer_saving"])
    each = groups.saving / groups.customers
    assert each["B", "rational"] > each["B", "unresponsive"]
    assert groups.paying_more.sum() == (result.customers.saving < 0).sum()


def test_more_responsive_customers_capture_more():
    share = "customers.responsive_share"
    none, some, all_ = (run("six-unit-tou", MARGINAL | {share: s}, days=1).summary for s in (0, 0.3, 1))
    assert none["efficiency"] == near(0) and 0.2 < some["efficiency"] < all_["efficiency"]
    assert none["bound"]["objective"] == pytest.approx(all_["bound"]["objective"])
