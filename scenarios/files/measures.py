"""Currencies and masses in units. They are never converted, only held against the scenario's labels."""

import re
from dataclasses import dataclass
from math import isclose

from scenarios.files.headers import bracketed, fold

_DOLLARS = "usd aud cad nzd sgd hkd twd mxn clp ars"
_CROWNS = "dkk nok sek isk"
_CODES = f"{_DOLLARS} {_CROWNS} eur gbp zar chf pln czk huf ron bgn uah rub inr pkr jpy cny krw brl ngn kes"
# Spellings → the currencies that they can mean.
_WHOLE = {
    **{code: code for code in _CODES.split()},
    **{"$ dollar dollars": _DOLLARS, "us$ $us": "usd", "a$ au$ $au": "aud", "c$ ca$": "cad", "nz$": "nzd"},
    **{"€ euro euros": "eur", "£ pound pounds": "gbp", "r rand": "zar", "r$": "brl", "zł": "pln"},
    **{"kr": _CROWNS, "kč": "czk", "¥": "jpy cny", "yen": "jpy", "rmb yuan": "cny", "₹ rs": "inr pkr"},
}
_HUNDREDTHS = {"c ct cts cent cents ¢": _CODES, "p pence": "gbp", "øre öre": _CROWNS, "c€ €c €ct snt": "eur"}
_MONEY = {
    spelling: (frozenset(codes.split()), size)
    for size, table in ((1.0, _WHOLE), (0.01, _HUNDREDTHS))
    for spellings, codes in table.items()
    for spelling in spellings.split()
}
_MULTIPLES = {"k": 1e3, "thousand": 1e3, "1000": 1e3, "000": 1e3, "m": 1e6, "mio": 1e6, "million": 1e6}
_POUND = 0.45359237
_KILOGRAMS = {  # a ton may be metric or short
    "g|grams?": (1e-3,),
    "kgs?|kilograms?": (1.0,),
    "lbs?|pounds?": (_POUND,),
    "t|tonnes?|metrictons?": (1e3,),
    "tons?|mt": (1e3, 2000 * _POUND),
    "shorttons?": (2000 * _POUND,),
    "kt": (1e6,),
}


@dataclass(frozen=True)
class Label:
    """One of the scenario's `units`."""

    text: str
    stated: bool  # by the scenario, and not just the default


@dataclass(frozen=True)
class Clash:
    cause: str
    fatal: bool


@dataclass(frozen=True)
class Money:
    codes: frozenset[str]  # the currencies that it can mean
    size: float  # 0.01 for cents, 1000 for k$
    text: str


def _numerator(unit: str) -> str:
    return re.split(r"(?i)/|[\s_]per[\s_]|[\s_]?[kmg]wh?$", unit)[0].removeprefix("in ").strip()


def parse_money(unit: str) -> Money | None:
    """The money in a unit such as `EUR/MWh`, `p/kWh` or `k$/h`."""
    text = _numerator(unit)
    spelt = re.sub(r"[\s_.,']", "", fold(text))
    if spelt in _MONEY:
        return Money(*_MONEY[spelt], text)
    for word, size in _MULTIPLES.items():
        for rest in (spelt.removeprefix(word), spelt.removesuffix(word)):
            if rest in _MONEY and (len(rest) > 2 or not rest.isalpha()):  # `mp` is no million pence
                return Money(_MONEY[rest][0], _MONEY[rest][1] * size, text)
    return None


def unknown_money(unit: str, label: Label) -> str | None:
    """What a price's unit has in the place of money, if that is not the scenario's own word for it."""
    word = _numerator(re.sub("(?i)^per ", "/", unit))
    harmless = re.fullmatch("|.*(?:price|cost|tariff|rate|value)", fold(word))
    return None if harmless or fold(word) == fold(label.text) else word


def header_interval(header: str) -> str | None:
    """The unit in a header's brackets, if it is for each day, year or other time than an hour."""
    other = r"(?:/|\bper |w-)(?:d|day|week|month|a|y|yr|year|min|minute|s|period|step|start)$"
    return next((unit for unit in bracketed(header) if re.search(other, fold(unit))), None)


def header_money(header: str) -> Money | None:
    """The money in a header's brackets, or else a code or sign among its words."""
    # `(c)` is more often a footnote than cents, and `(CT)` and `Ron` are more often names.
    units = [unit for unit in bracketed(header) if not re.fullmatch("[a-z]|[A-Z]{1,2}", unit)]
    words = re.findall(r"[A-Za-z]*[$€£]|[A-Z]{3}(?![a-z])|[A-Z]?[a-z]+", re.sub("^[A-Z][a-z]+", "", header))
    units += [word for word in words if word.lower() in _CODES.split() or not word.isalpha()]
    return next(filter(None, map(parse_money, units)), None)


def money_size(money: Money, label: Label) -> float:
    """What one of `money` is in the scenario's money, if they are of one currency."""
    ours = parse_money(label.text)
    return money.size / (ours.size if ours else 1.0)


def currency_clash(money: Money, label: Label) -> Clash | None:
    ours = parse_money(label.text)
    if ours and ours.codes & money.codes:
        return None
    return _clash(money.text, "currency", label, ours is not None)


def _kilograms(text: str) -> tuple[float, ...]:
    spelt = re.sub(r"[\s_.-]|(?:of)?\s?(?:co2[\s_-]?(?:eq?)?|nox|so[2x])", "", fold(text))
    return next((sizes for name, sizes in _KILOGRAMS.items() if re.fullmatch(name, spelt)), ())


def header_mass(header: str) -> str | None:
    """The unit in a header's brackets, if it is a mass or a mass for each of something."""
    return next((unit for unit in bracketed(header) if _kilograms(_numerator(unit))), None)


def mass_clash(unit: str, factor: float, label: Label) -> Clash | None:
    """`factor` converts the rest of the unit, since g/kWh are kg/MWh."""
    theirs, ours = [size * factor for size in _kilograms(_numerator(unit))], _kilograms(label.text)
    if any(isclose(a, b) for a in theirs for b in ours):
        return None
    same = [name for name in ("g", "kg", "t", "lb") if isclose(_kilograms(name)[0], theirs[0])]
    if factor != 1 and not same:
        return Clash(f"it is in {unit}, which does not go with `units.power`; convert the column", True)
    return _clash(_numerator(unit) if factor == 1 else same[0], "emissions", label, bool(ours), unit)


def _clash(theirs: str, setting: str, label: Label, understood: bool, unit: str = "") -> Clash:
    said = f'it is in {unit or theirs}, but `units.{setting}` is "{label.text}"'
    mend = f'set `units.{setting} = "{theirs}"`'
    if label.stated:
        return Clash(f"{said}; {mend}, or convert the values", understood)
    return Clash(f"{said} by default and nothing is converted; {mend}", False)
