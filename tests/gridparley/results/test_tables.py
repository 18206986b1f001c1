import gridparley
from tests.helpers import near, table_of, write_scenario

HUB = """[hubs.members.dairy]
demand = [5, 9]
heat_demand = [30, 30]
supplies.gas = { price = 9 }
converters.engine.coupling.gas = { electricity = 0.35, heat = 0.5 }
converters.heat_pump = { coupling.electricity.heat = 3.5, capacity = 6 }
"""


def test_a_converter_counts_in_the_dispatch_for_what_it_gives_and_in_demand_for_what_it_takes(tmp_path):
    result = gridparley.dispatch(write_scenario(tmp_path, HUB, None, generators=None))
    power, taken = table_of(result.dispatch, "unit", "power"), table_of(result.carriers, "unit", "power")
    assert list(power) == ["engine"] and taken.heat_pump.max() < -1
    assert power.engine.tolist() == near(result.demand.demand) == ([5, 9] - taken.heat_pump).tolist()
    assert result.summary["generation"] == near(result.summary["demand"])
