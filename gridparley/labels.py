"""The words for a summary's keys, shared by the terminal and the report."""

# Summary key -> its label and its unit, in the order in which they are shown.
FIGURES = {
    "peak_demand": ("Peak demand", "power"),
    "fuel_cost": ("Fuel cost", "currency"),
    "emissions": ("Emissions", "emissions"),
    "generation": ("Generation", "energy"),
    "losses": ("Losses", "energy"),
    "trade_cost": ("Cost of trade", "currency"),
    "revenue": ("Revenue", "currency"),
    "curtailed": ("Curtailed", "energy"),
    "incentives": ("Incentives", "currency"),
    "reserve": ("Reserve", "energy"),
    "congestion_rent": ("Congestion rent", "currency"),
    "balancing_cost": ("Balancing cost", "currency"),
    "unserved": ("Unserved", "energy"),
    "surplus": ("Surplus", "energy"),
    "bills": ("Bills", "currency"),
    "objective": ("Objective", ""),
}
CLAIMS = {
    "global": "proven optimal",
    "gap": "not proven optimal: the search stopped with a gap",
    "lagged": "optimal with the losses held constant, which is slightly worse than optimal",
    "local": "only a local optimum: the problem is not convex here",
}
