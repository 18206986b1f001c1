"""How a time-series file is read, for the `series` command."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from grid.errors import InputError
from scenarios.files.series_reader import read_series
from scenarios.files.sources import SeriesSource


def describe_series(
    file: str | Path,
    *,
    column: str | None = None,
    where: Mapping[str, Any] | None = None,
    timezone: str | None = None,
    day: date | str | None = None,
    **settings: Any,
) -> dict[str, Any]:
    """The reading as plain values. `settings` are those of `SeriesSource`; None means unset."""
    settings |= {"file": str(file), "column": column, "where": where, "timezone": timezone}
    if day is not None:
        settings |= {"start": day, "end": day}
    try:
        source = SeriesSource(**{k: v for k, v in settings.items() if v is not None})
    except ValidationError as error:
        faults = []
        for fault in error.errors():
            setting = str(fault["loc"][0]) if fault["loc"] else "settings"
            cause = fault["msg"].removeprefix("Value error, ")
            if setting in ("start", "end"):
                setting, cause = "day" if day else setting, "must be a date such as 2024-03-31"
            faults.append(f"{setting}: {cause}")
        raise InputError(faults) from None
    series = read_series(source, Path())
    stamps = series.stamps
    return {
        "file": series.file,
        "column": series.column,
        "unit": series.unit,
        "periods": len(series),
        "step_minutes": series.step_minutes,
        "stamps": None if stamps is None else stamps.tolist(),
        "values": series.values.tolist(),
        "notes": series.notes,
        "warnings": series.warnings,
    }
