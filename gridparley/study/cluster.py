"""The workers of a Dask cluster."""

from __future__ import annotations

import logging
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from grid.errors import GridparleyError, InputError
from gridparley.study.pools import Answers

CONNECT_SECONDS = 10
PATIENCE_SECONDS = 120  # with a cluster that has no workers
_ADVICE = "with --out, what was finished is safe, and --resume goes on from there"


class Cluster:
    """The scheduler itself hands a dead worker's task to another."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError('--scheduler needs Dask: pip install "gridparley[cluster]"') from None
        self._address = address
        try:
            if not address.strip():  # Dask would start a cluster of its own
                raise ValueError
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError):
            raise InputError(
                f"--scheduler {address}: no Dask scheduler answers there; give the address that "
                "`dask scheduler` prints, such as tcp://127.0.0.1:8786"
            ) from None

    def map(self, function: Callable[[Any], Any], tasks: Sequence[Any]) -> Answers:
        try:
            yield from self._map(function, tasks)
        except GridparleyError:
            raise
        except Exception as error:  # a task catches what is its own, so this is the cluster's
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise GridparleyError(f"{self._address}: the scheduler has gone; {_ADVICE}") from None
            raise GridparleyError(
                f"{self._address}: the cluster cannot run the study ({str(error).strip()}); its scheduler "
                "and workers need the same gridparley as this machine"
            ) from None

    def _map(self, function: Callable[[Any], Any], tasks: Sequence[Any]) -> Answers:
        from distributed import KilledWorker, wait

        waiting, busy, answers = deque(range(len(tasks))), dict[Any, int](), dict[int, Any]()
        staffed = time.monotonic()
        while waiting or busy or answers:
            if workers := len(self._client.nthreads()):
                staffed = time.monotonic()
            elif time.monotonic() - staffed > PATIENCE_SECONDS:
                cause = f"the cluster has had no workers for {PATIENCE_SECONDS} s"
                raise GridparleyError(f"{self._address}: {cause}; {_ADVICE}")
            # One task for each worker, since Dask blames a death on all that the worker held. With no
            # workers there is still one, which makes an adaptive cluster start some.
            while waiting and len(busy) < max(workers, 1):
                k = waiting.popleft()
                busy[self._client.submit(function, tasks[k], pure=False)] = k
            if answers:
                yield answers
                answers = {}
            with suppress(TimeoutError):
                if busy:
                    with self._client.as_current():
                        wait(list(busy), 1, "FIRST_COMPLETED")
            for future in [future for future in busy if future.done()]:
                try:
                    answers[busy[future]] = future.result(timeout=CONNECT_SECONDS)
                except TimeoutError:  # its worker died with the answer, which is being made again
                    continue
                except KilledWorker:
                    answers[busy[future]] = None
                del busy[future]

    def close(self) -> None:
        # If the scheduler has gone, Dask logs a traceback on top of our own message.
        log = logging.getLogger("distributed.client")
        was_disabled, log.disabled = log.disabled, True
        try:
            with suppress(OSError):
                self._client.close()
        finally:
            log.disabled = was_disabled
