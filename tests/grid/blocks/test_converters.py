import pytest

from grid.blocks.converters import Converter, Converters, Supplies, Supply
from grid.blocks.storage import Storage, Store
from grid.problem import ELECTRICITY, HEAT
from tests.helpers import demand_of, near, price, rows, solve, unit


def test_a_heat_pump_runs_to_its_capacity_before_the_boiler():
    pump = Converters((Converter("pump", ELECTRICITY, ((HEAT, 3.0),), capacity=10),))
    boiler = Supplies((Supply("boiler", HEAT),), rows([25, 25]))
    schedule = solve([unit("a", 100, 30)], [20, 20], pump, boiler, demand_of(HEAT, [15, 50]))
    assert schedule.values["converters.intake"] == near([[5, 10]])
    assert schedule.values["supplies.amount"] == near([[0, 20]])
    assert price(schedule, carrier=HEAT) == near([10, 25])
    assert schedule.totals["demand"] == near(55) and schedule.totals["peak_demand"] == near(30)


def test_gas_is_paid_for_and_emits_by_its_intake():
    gas = Supplies((Supply("gas", "gas", emissions=0.4),), rows([12]))
    engine = Converters((Converter("engine", "gas", ((ELECTRICITY, 0.35), (HEAT, 0.5))),))
    schedule = solve([unit("a", 100, 30)], [50], gas, engine, demand_of(HEAT, [20]), step=0.5)
    assert schedule.values["fleet.power"] == near([[36]])
    assert schedule.totals["fuel_cost"] == pytest.approx((40 * 12 + 36 * 30) / 2)
    assert schedule.totals["emissions"] == pytest.approx(8)
    assert schedule.totals["generation"] == pytest.approx(50 / 2)
    assert price(schedule, carrier=HEAT) == near([(12 - 0.35 * 30) / 0.5])


def test_a_heat_store_covers_what_the_boiler_cannot():
    boiler = Supplies((Supply("boiler", HEAT, capacity=30),), rows([20, 20]))
    tank = Storage((Store("tank", 50, 50, 50, 0.8, carrier=HEAT),), rows(0))
    schedule = solve([unit("a", 100, 30)], [5, 5], boiler, tank, demand_of(HEAT, [0, 46]))
    assert schedule.values["supplies.amount"] == near([[20, 30]])
