"""What a study varies, and the cases that this makes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, product
from math import prod
from typing import Any

from grid.errors import InputError
from gridparley.study.keys import Settings, as_table, flattened, parts, written
from scenarios.catalogue import unknown

# The tables' own columns, which no factor may be named after.
RESERVED = (
    *("run", "case", "seed", "status", "reason", "optimum", "warnings", "day", "figure", "n", "mean"),
    *("low", "high", "pairs", "difference", "difference_low", "difference_high"),
    *("efficient", "best_compromise"),
)


@dataclass(frozen=True)
class Level:
    value: Any  # what the factor's column shows
    settings: Settings

    @property
    def label(self) -> str:
        return written(self.value)


@dataclass(frozen=True)
class Factor:
    name: str
    levels: tuple[Level, ...]
    base: int = 0

    @property
    def is_a_key(self) -> bool:
        """Whether its levels are just values of the scenario's key of that name."""
        return all(level.settings == {self.name: level.value} for level in self.levels)

    @property
    def keys(self) -> list[str]:
        return list(dict.fromkeys(key for level in self.levels for key in level.settings))

    def position(self, value: Any) -> int:
        labels = [level.label for level in self.levels]
        if written(value) not in labels:
            raise InputError(unknown(written(value), "level", labels))
        return labels.index(written(value))

    def as_list(self) -> list[Any]:
        """As it is written under [vary]."""
        if self.is_a_key:
            return [level.value for level in self.levels]
        return [{"level": level.value, **as_table(level.settings)} for level in self.levels]


@dataclass(frozen=True)
class Case:
    label: str
    levels: tuple[int, ...]  # its position in each factor
    settings: Settings


def read_factor(name: str, items: Any) -> Factor:
    if name in RESERVED:
        advice = "write seeds = N at the top of the file" if name == "seed" else "choose another name"
        raise InputError(f"the result's tables have a column of this name; {advice}")
    if not isinstance(items, list) or not items:
        raise InputError("should be a list of values; a value that stays the same belongs under [set]")
    # Under a dotted key, a lone {level = …} is a value: a plug-in may have a setting of that name.
    named = [isinstance(i, dict) and "level" in i and ("." not in name or len(i) > 1) for i in items]
    if any(named) and not all(named):
        raise InputError(f"item {named.index(False) + 1} has no `level`; name every level, or none")
    if all(named):
        levels = [
            Level(item["level"], {key: value for key, value in flattened(item) if key != "level"})
            for item in items
        ]
    else:
        levels = [Level(item, {name: item}) for item in items]
    seen: set[str] = set()
    for level in levels:
        if level.label in seen:
            raise InputError(f"{level.label} is listed twice")
        seen.add(level.label)
    return Factor(name, tuple(levels))


def clashes(factors: Sequence[Factor], fixed: Settings) -> Iterator[tuple[str, str]]:
    """Each factor that would silently undo another setting, and how."""
    for first, second in combinations(factors, 2):
        taken = set(map(parts, first.keys))
        if shared := [key for key in second.keys if parts(key) in taken]:
            yield second.name, f"{shared[0]} is also set by the factor {first.name}"
    for factor, key in product(factors, fixed):
        if all(parts(key) in map(parts, level.settings) for level in factor.levels):
            yield factor.name, f"{key} is also under [set], where it would have no effect"


def count_cases(factors: Sequence[Factor], crossed: bool) -> int:
    sizes = [len(factor.levels) for factor in factors]
    return prod(sizes) if crossed else 1 + sum(sizes) - len(sizes)


def make_cases(factors: Sequence[Factor], fixed: Settings, crossed: bool) -> list[Case]:
    """Every combination; or the base case, and each factor's other levels with the rest at base."""
    ranges, base = [range(len(factor.levels)) for factor in factors], tuple(f.base for f in factors)
    if crossed:
        chosen = list(product(*ranges))
    else:
        moved = ((*base[:k], i, *base[k + 1 :]) for k, own in enumerate(ranges) for i in own)
        chosen = list(dict.fromkeys([base, *moved]))
    short = [factor.name.rpartition(".")[2] for factor in factors]
    names = [name if short.count(name) == 1 else factor.name for name, factor in zip(short, factors)]
    depth = {key: len(parts(key)) for key in (*fixed, *(key for f in factors for key in f.keys))}
    cases = []
    for positions in chosen:
        levels = [factor.levels[i] for factor, i in zip(factors, positions)]
        settings = fixed | {key: value for level in levels for key, value in level.settings.items()}
        label = ", ".join(f"{name}={level.label}" for name, level in zip(names, levels))
        # A table comes before its keys, so that varying `demand` does not wipe out `demand.scale`.
        ordered = {key: settings[key] for key in sorted(settings, key=depth.__getitem__)}
        cases.append(Case(label or "base", positions, ordered))
    return cases
