import numpy as np
import pandas as pd
import pytest

from tests.helpers import REAL_FILES, near, run, write_scenario

LOADS = """group,load,kind,window,power,hours
A,fridge,interruptible,1-24,2,24
A,lamp,fixed,19-20,3,
A,pump,interruptible,1-24,5,6
"""
TOML = f"""
demand = {{ file = "load.csv", timezone = "Europe/Berlin" }}
tariff.price = {[10] * 18 + [50] * 2 + [10] * 4}
customers.file = "loads.csv"
contracts = {{ file = "contracts.csv", value = 50 }}
realtime = {{ control = "mpc", horizon = "receding" }}
"""


@pytest.mark.parametrize("pricing", ["fixed", "marginal", "elastic"])
@pytest.mark.parametrize(("first", "hours"), [("2024-03-30", 23), ("2024-10-26", 25)])
def test_a_day_with_a_clock_change_goes_through_the_whole_market(tmp_path, first, hours, pricing):
    stamps = pd.date_range(first, periods=48 + hours, freq="h", tz="Europe/Berlin")
    load = "time,mw\n" + "".join(f"{t:%Y-%m-%d %H:%M},{60 + t.hour}\n" for t in stamps)
    contracts = "customer,k1,k2,theta,daily_limit\nC,1,1,0.5,12\n"
    folder = write_scenario(tmp_path, TOML, None, load=load, loads=LOADS, contracts=contracts)
    result = run(folder, {"market.pricing": pricing})
    assert result.demand.time.tolist() == [t.isoformat() for t in stamps]
    energy = result.appliances.groupby(["load", "day"]).power.sum()
    assert energy.tolist() == near([48, 2 * hours, 48] + [6] * 3 + [30] * 3)
    lit = result.appliances.query("load == 'lamp' and power > 0")
    dear = result.prices[result.prices.baseline_tariff == 50]
    assert lit.time.str[11:13].tolist() == dear.time.str[11:13].tolist() == ["18", "19"] * 3
    assert result.days.curtailed.tolist() == near([12] * 3, 1e-4)


@pytest.mark.skipif(not REAL_FILES.is_dir(), reason="the operators' exports are not here")
def test_a_market_runs_across_the_clock_change_of_the_dutch_load_file():
    demand = {
        "file": str(REAL_FILES / "exports" / "entsoe_load_NL_2022_15min.csv"),
        "column": "Actual Total Load [MW] - Netherlands (NL)",
        "timezone": "Europe/Amsterdam",
        "scale_to_peak": 2150,
    }
    days = {"time.start": "2022-03-26", "time.end": "2022-03-28", "market.pricing": "marginal"}
    result = run("ten-unit-tou", {"demand": demand} | days)
    assert result.demand.groupby("day").size().tolist() == [96, 92, 96]
    assert result.summary["converged"] and result.summary["efficiency"] > 0.99


def test_receding_control_whose_tomorrow_is_too_long_for_the_cap(tmp_path):
    """On the way, Clarabel calls an infeasible choice of binaries solved, at 1e21 lb of emissions."""
    toml = f"""demand = {{ file = "load.csv", timezone = "Europe/Amsterdam" }}
tariff.price = {list(range(21, 45))}
market.pricing = "marginal"
realtime = {{ control = "mpc", horizon = "receding" }}
emissions.daily_cap = 2200
customers = {{ file = "loads.csv", groups.h.count = 2 }}
contracts = {{ file = "contracts.csv", value = 20, budget = 500 }}
storage.s = {{ capacity = 20, charge_limit = 5, initial_level = 10 }}"""
    stamps = pd.date_range("2022-10-29", periods=49, freq="h", tz="Europe/Amsterdam")
    load = pd.DataFrame({"time": stamps, "load": 100 + 40 * np.sin((stamps.hour - 8) / 24 * 2 * np.pi)})
    tables = {
        "generators": "unit,p_max,cost_linear,cost_quadratic,emission_linear,ramp_up,ramp_down\n"
        "cheap,150,10,0.05,1,80,80\ndear,100,30,0.05,0.4,100,100\n",
        "loads": "group,load,kind,window,power,hours,pattern,min_power,max_power,energy\n"
        "h,pump,interruptible,21-8,2,4,,,,\nh,wash,block,1-8,,,1 2 3,,,\n"
        "h,heat,modulating,1-6,,,,0.5,2,8\nh,base,fixed,1-24,1,,,,,\n",
        "contracts": "customer,k1,k2,theta,daily_limit\nh-1,1,10,0,15\nz,1,10,0,15\n",
    }
    summary = run(
        write_scenario(tmp_path, toml, None, load=load.to_csv(index=False), **tables), days=1
    ).summary
    assert [summary["emissions"], summary["unserved"]] == near([2200, 0], 1e-2)
