"""The failures a user can meet. Each carries the command line's exit status."""

from collections.abc import Iterable


class GridparleyError(Exception):
    """A failure whose message is complete without a traceback."""

    exit_status = 1


class InputError(GridparleyError):
    """Bad input. `faults` holds one line for each fault, naming its place and its cause."""

    exit_status = 2

    def __init__(self, faults: str | Iterable[str]) -> None:
        self.faults = [faults] if isinstance(faults, str) else list(dict.fromkeys(faults))
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(self.faults)


class InfeasibleError(GridparleyError):
    """No schedule meets the constraints."""

    exit_status = 3


class SolverError(GridparleyError):
    """A solver stopped without an answer."""


class AuditError(GridparleyError):
    """A schedule failed the independent audit."""
