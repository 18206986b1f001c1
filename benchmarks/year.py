"""A year under MPC, written to disk day by day, against a tenth of one."""

import tempfile

from benchmarks.measure import apart, head, row

SETTINGS = {"realtime.control": "mpc", "disturbances.demand": 0.05}


def main() -> None:
    head("days of six-unit-contracts", "s", "ms a day", "peak MB")
    for days in (36, 365):
        with tempfile.TemporaryDirectory() as out:
            seconds, megabytes, _ = apart(
                "simulate", "six-unit-contracts", SETTINGS, days=days, out=out, report=False
            )
        row(days, seconds, 1000 * seconds / days, megabytes)
