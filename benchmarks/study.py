"""The bundled studies on two workers, and one of them on one."""

from functools import partial

import gridparley
from benchmarks.measure import head, row, timed
from scenarios.catalogue import bundled_studies

SCALED = "behaviours"


def main() -> None:
    head("study", "runs", "two workers (s)", "one worker (s)", "speed-up")
    for name in bundled_studies():
        two, result = timed(partial(gridparley.run_study, name, workers=2), 1)
        one = timed(partial(gridparley.run_study, name, workers=1), 1)[0] if name == SCALED else None
        row(name, result.summary["runs"], two, one or "", one / two if one else "")
