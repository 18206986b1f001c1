"""From a file's values to the scenario's: units, then scale."""

import re

import numpy as np

from grid.errors import InputError
from grid.horizon import Array
from scenarios.files.headers import Unit, header_unit, parse_unit
from scenarios.files.sources import SeriesSource
from scenarios.files.text import shown


def _as_rate(unit: Unit, hours: float) -> Unit:
    """The energy of each interval stands for its mean power."""
    return Unit("power", unit.size / hours, unit.text) if unit.kind == "energy" else unit


def rescale(
    values: Array, header: str, source: SeriesSource, wanted: str | None, step_minutes: int
) -> tuple[Array, str | None, list[str], list[str]]:
    """The values, their unit, the notes and the warnings."""
    if source.constant is not None:
        return np.full(len(values), source.constant), wanted, [f"set to {source.constant:g} throughout"], []
    place = f"{source.file}, column {header}"
    stated = None if source.ignore_header_unit else header_unit(header)
    factor = _conversion(stated, source, wanted, step_minutes / 60, place)
    notes, warnings = [], []
    if factor != 1:
        notes.append(f"converted from {source.unit} to {wanted} (× {factor:g})")
    spelt = source.unit or (stated.text if stated else None)
    if wanted and source.scale is None and re.match(r"(?i)(c|ct|cents?|p|¢|øre|öre)[/_ ]", spelt or ""):
        warnings.append(f"prices in {spelt} stay in hundredths; `scale = 0.01` converts them")
    with np.errstate(over="ignore", invalid="ignore"):
        values = values * factor
        if source.scale is not None:
            values = values * source.scale
            notes.append(f"scaled by {source.scale:g}")
        if source.scale_to_peak is not None:
            if (peak := values.max()) <= 0:
                raise InputError(f"{place}: `scale_to_peak` needs a value above 0")
            values = values / peak * source.scale_to_peak
            notes.append(
                f"scaled so that the highest {step_minutes}-minute value, {peak:g}, "
                f"becomes {source.scale_to_peak:g}"
            )
    if not np.isfinite(values).all():
        raise InputError(f"{place}: the values are too large once scaled")
    return values, wanted or spelt, notes, warnings


def _conversion(
    stated: Unit | None, source: SeriesSource, wanted: str | None, hours: float, place: str
) -> float:
    declared, target = parse_unit(source.unit or ""), parse_unit(wanted or "")
    override = "set `ignore_header_unit = true` if the header is wrong"
    if declared and stated and not _as_rate(declared, hours).agrees(_as_rate(stated, hours)):
        raise InputError(
            f"{place}: the header says {stated.text}, but `unit` says {source.unit}; "
            f"correct `unit`, or {override}"
        )
    if target is None:
        return 1.0
    target = _as_rate(target, hours)
    if source.unit is not None:
        if declared is None or _as_rate(declared, hours).kind != target.kind:
            raise InputError(f"{place}: `unit` {shown(source.unit)} cannot be converted to {wanted}")
        return _as_rate(declared, hours).size / target.size
    if stated is None or _as_rate(stated, hours).agrees(target):
        return 1.0
    convertible = _as_rate(stated, hours).kind == target.kind
    if source.scale_to_peak is not None and (convertible or stated.kind == "other"):
        return 1.0  # only the shape is used
    if source.scale is not None and stated.kind == "other":
        return 1.0  # a profile in % or per unit, times a size
    if convertible:
        each = f" in each {hours * 60:g} minutes" if stated.kind == "energy" else ""
        mend = f'set `unit = "{stated.text}"` to convert from {stated.text}{each}'
    elif stated.kind == "other":
        mend = "set `scale` or `scale_to_peak`"
    else:
        mend = f"choose another `column`, or {override}"
    raise InputError(f"{place}: the header says {stated.text}, but {wanted} is needed; {mend}")
