"""The bridge from Pyomo to Clarabel and HiGHS. Nothing here knows about power systems."""
