"""Small random scenarios that combine the sections freely."""

import numpy as np

from tests.helpers import write_scenario

LOADS = """group,load,kind,window,power,hours,pattern,min_power,max_power,energy
A,light,fixed,18-22,1,,,,,
A,pump,interruptible,1-24,3,4,,,,
A,washer,block,21-9,,,2 1 3,,,
B,heater,modulating,1-24,,,,0.5,2,20
B,car,modulating_or_off,17-7,,,,2,4,10
B,mill,interruptible,6-22,2,5,,,,
"""
LINES = "from_bus,to_bus,reactance,rating\nn,e,0.1,{}\ne,s,0.2,\ns,n,0.1,\n"
BEHAVIOURS = ["rational", "inertial", "comfort_seeking", "noisy", "fatiguing", "price_elastic"]


def random_market(folder, seed):
    """Returns the folder and the overrides."""
    rng = np.random.default_rng(seed)

    def chance(p=0.35):
        return rng.random() < p

    def pick(*options):
        return options[rng.integers(len(options))]

    def series(mean, swing):
        shape = np.sin((np.arange(24) - rng.uniform(7, 12)) / 24 * 2 * np.pi) + rng.normal(0, 0.15, 24)
        return (mean * (1 + swing * shape)).round(2).tolist()

    network, curved, ramp = chance(0.25), chance(0.7), pick("", 20, 60)
    buses, at = ["n", "e", "s"], (lambda: {"bus": pick("n", "e", "s")}) if network else dict
    units = "unit,owner,p_min,p_max,cost_linear,cost_quadratic,emission_linear,ramp_up,ramp_down,bus\n"
    for g, bus in enumerate(buses):
        costs = f"{rng.uniform(10, 50):.2f},{curved * rng.uniform(0.01, 0.1):.3f},{rng.uniform(0.2, 1):.2f}"
        units += f"G{g},{pick('X', 'Y')},{pick(0, 10)},{pick(70, 100, 140)},{costs},{ramp},{ramp},{bus}\n"
    if not network:
        units = "\n".join(line.rsplit(",", 1)[0] for line in units.splitlines())
    s = {"demand": series(160, 0.35), "weights": {"cost": pick(1, 1, 0.5, 0.5, 0), "emissions": pick(0.5, 5)}}
    if network:
        s["network"] = {"buses": "buses.csv", "lines": "lines.csv"}
    elif chance():
        s["losses"] = {"file": "losses.csv", "method": pick("exact", "exact", "lagged")}
    if chance(0.6):
        groups = {name: {"count": pick(1, 3), **at()} for name in "AB"}
        groups["A"] |= {"connection_limit": 4} if chance(0.2) else {}
        mix = {pick(*BEHAVIOURS[:3]): 0.5, pick(*BEHAVIOURS[3:]): 0.5} if chance() else "rational"
        s["customers"] = {"file": "loads.csv", "groups": groups, "behaviour": mix}
        s["customers"] |= {"spread": {"power": 0.3, "window_hours": 1}} if chance() else {}
        s |= {
            "tariff.price": series(40, 0.4),
            "market.pricing": pick("elastic", "marginal", "marginal", "fixed"),
        }
    if chance():
        s["contracts"] = {"file": "contracts.csv", "value": series(45, 0.3), "budget": pick(0, 300, 1e5)}
        s["contracts"] |= {"behaviour": pick("rational", "partial_compliance", "overstating")}
        s["contracts"] |= {"value": "baseline"} if s["weights"]["cost"] and chance() else {}
    if chance():
        s["reserve"] = {"share": pick(0.05, 0.15), "call_probability": pick(0, 0.3)}
    if chance():
        s["storage.b"] = {"capacity": 40, "charge_limit": 10, "charge_efficiency": pick(1, 0.9), **at()}
    if chance():
        s["renewables.pv"] = {"power": [max(x, 0) for x in series(20, 1.5)], **at()}
    if chance(0.25):
        s["tie"] = {"import_limit": 15, "buy_price": series(35, 1.1), "sell_price": pick(5, 30), **at()}
    if chance(0.2):
        s["emissions.daily_cap"] = pick(1900, 2300)
    if not network and s["weights"]["cost"] and chance(0.15):
        s["profit.price"] = series(40, 0.3)
    if s["weights"]["cost"] and chance():
        s["gencos.strategy"] = pick("markup", "roth_erev")
    if chance(0.6):
        s["realtime"] = {"control": pick("mpc", "mpc", "open_loop"), "horizon": pick("shrinking", "receding")}
        errors = {"demand": 0.1, "price": 0.1, "renewables": 0.3, "execution": 0.02, "reserve_calls": True}
        errors["outages"] = {"probability": 0.3}
        s["disturbances"] = {key: value for key, value in errors.items() if chance(0.6)} or {"demand": 0.01}
    contracts = "customer,k1,k2,theta,daily_limit,bus\nC1,1,10,0.2,40,n\nC2,2,12,0.7,30,s\n"
    tables = {
        "generators": units,
        "loads": LOADS,
        "losses": "unit,G0,G1,G2\nG0,2e-4,2e-5,0\nG1,2e-5,3e-4,1e-5\nG2,0,1e-5,1e-4\n",
        "contracts": contracts
        if network
        else contracts.replace(",bus", "").replace(",n", "").replace(",s", ""),
        "buses": "bus,load\nn,1\ne,2\ns,1\n",
        "lines": LINES.format(pick(15, 40)),
    }
    return write_scenario(folder, **tables), s
