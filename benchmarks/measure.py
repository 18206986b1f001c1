"""Clocks, a process of its own for measuring memory, and the tables that are printed."""

import gc
import resource
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from math import isclose
from multiprocessing import get_context
from statistics import median
from time import perf_counter
from typing import Any
from unittest.mock import patch

import clarabel

import gridparley


def timed(work: Callable[[], Any], repeats: int = 5) -> tuple[float, Any]:
    """The median seconds, and the last result."""
    return in_turn([work], repeats)[0]


def in_turn(works: Sequence[Callable[[], Any]], repeats: int) -> list[tuple[float, Any]]:
    """As `timed`, for several works that take turns, so that the machine's drift hits all alike."""
    seconds, results = [list[float]() for _ in works], [None] * len(works)
    gc.collect()
    for _ in range(repeats):
        for k, work in enumerate(works):
            started = perf_counter()
            results[k] = work()
            seconds[k].append(perf_counter() - started)
    return list(zip(map(median, seconds), results))


@contextmanager
def solver_clock() -> Iterator[list[float]]:
    """Collects the seconds that Clarabel takes to set up and solve each problem."""
    seconds, real = list[float](), clarabel.DefaultSolver

    class Clocked:
        def __init__(self, *data: Any) -> None:
            self.data = data

        def solve(self) -> Any:
            started = perf_counter()
            answer = real(*self.data).solve()
            seconds.append(perf_counter() - started)
            return answer

    with patch.object(clarabel, "DefaultSolver", Clocked):
        yield seconds


def apart(job: str, scenario: Any, overrides: Any = None, **options: Any) -> tuple[float, float, Any]:
    """A job of the API in a fresh process: its seconds, that process's peak MB, and its summary."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_job, job, scenario, overrides, options).result()


def _job(job: str, scenario: Any, overrides: Any, options: dict[str, Any]) -> tuple[float, float, Any]:
    loaded, function = gridparley.load(scenario, overrides), getattr(gridparley, job)
    seconds, result = timed(lambda: function(loaded, **options), 1)
    return seconds, _peak_megabytes(), result.summary


def _peak_megabytes() -> float:
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    # On Linux, getrusage counts the parent's memory at the time of the fork.
    with open("/proc/self/status") as status:  # noqa: PTH123
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) * 1024 / 1e6


def agree(ours: float, theirs: float, what: str) -> None:
    if not isclose(ours, theirs, rel_tol=1e-6):
        sys.exit(f"{what}: the objectives differ, {ours!r} and {theirs!r}")


def head(*names: str) -> None:
    print()
    row(*names)
    print("|" + "---|" * len(names))


def row(*cells: Any) -> None:
    print("| " + " | ".join(map(_shown, cells)) + " |", flush=True)


def _shown(cell: Any) -> str:
    if isinstance(cell, float):
        return f"{cell:,.0f}" if abs(cell) >= 100 else f"{cell:.3g}"
    return f"{cell:,}" if type(cell) is int else str(cell)
