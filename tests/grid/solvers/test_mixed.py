import subprocess
import sys
from pathlib import Path

import pytest

from grid.dispatcher import Dispatcher
from tests.grid.random_systems import random_system

FIRST_MILP = """
from grid.blocks.tie import Tie, Ties
from tests.helpers import rows, solve, unit
solve([unit("a", 100, 20)], [50], Ties((Tie("grid", 30, 20),), rows([10]), rows([25])))
"""


def test_the_solvers_print_nothing():
    """In a process of its own, since HiGHS shows its banner only once."""
    command, root = [sys.executable, "-c", FIRST_MILP], Path(__file__).parents[3]
    assert subprocess.run(command, cwd=root, capture_output=True, check=True).stdout == b""


def test_the_gap_closes_on_a_system_of_a_few_hundred_kilowatts():
    """Its tie sells above its buying price, and its cap binds."""
    usual, small = (Dispatcher().solve(random_system(97, s, cap=202.1 * s)) for s in (1, 1e-3))
    assert small.optimum == "global"
    assert small.objective == pytest.approx(usual.objective / 1000, rel=1e-6)
