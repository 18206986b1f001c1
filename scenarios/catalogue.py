"""The bundled scenarios, and finding a scenario by name or path. Imports nothing heavy."""

from __future__ import annotations

from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path

from grid.errors import InputError
from scenarios.files.text import read_toml

BUNDLED = Path(__file__).parent / "bundled"
STUDIES = Path(__file__).parent / "studies"
FILE_NAME = "scenario.toml"
FORMAT = 1
DEFAULT_MARKET, DEFAULT_HUBS = "regional", "three-hubs"


def bundled() -> dict[str, str]:
    """Each bundled scenario's name and description."""
    paths = sorted(BUNDLED.glob(f"*/{FILE_NAME}"))
    return {path.parent.name: read_toml(path)["about"]["description"] for path in paths}


def bundled_studies() -> dict[str, str]:
    return {path.stem: read_toml(path)["description"] for path in sorted(STUDIES.glob("*.toml"))}


def locate(scenario: str | Path, base: Path = Path()) -> Path:
    """The `.toml` or MATPOWER file that a name, a folder or a file stands for."""
    path, shipped = base / scenario, BUNDLED / scenario / FILE_NAME
    try:
        if path.is_file():
            return path
        if (path / FILE_NAME).is_file():
            return path / FILE_NAME
        if shipped.is_file():
            return shipped
        if path.is_dir():
            raise InputError(f"{scenario}: this folder has no {FILE_NAME}")
    except (OSError, ValueError) as error:
        raise InputError(f"{scenario}: cannot be read ({error})") from None
    hint = did_you_mean(str(scenario), bundled()) or "; `gridparley list` shows the bundled ones"
    raise InputError(f"{scenario}: no such file, folder or bundled scenario{hint}")


def did_you_mean(word: str, options: Iterable[str]) -> str:
    close = get_close_matches(word, list(options), n=1)
    return f"; did you mean {close[0]}?" if close else ""


def unknown(word: str, what: str, options: Iterable[str]) -> str:
    """The cause to give for a name that is none of the options."""
    names = list(dict.fromkeys(options))
    listed = ", ".join(names[:12]) + (", …" if len(names) > 12 else "")
    fallback = f"; the choices are {listed}" if names else ""
    return f'there is no {what} "{word}"{did_you_mean(word, names) or fallback}'


def check_format(found: object, place: str) -> None:
    if isinstance(found, int) and found > FORMAT:
        raise InputError(
            f"{place}: this is format {found}, and this gridparley reads up to format {FORMAT}; "
            "install a newer gridparley"
        )
