"""Column headers: which name they answer to, and which unit they state."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

_BRACKETS = re.compile(r"\[([^\]]*)\]|\(([^)]*)\)|\{([^}]*)\}")
_PREFIXES = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}
_MONEY = r"(?:eur|euro|usd|gbp|zar|aud|cad|nzd|chf|dkk|nok|sek|pln|czk|inr|jpy|cny|brl|ct|[$€£])"
# A unit at the end of a header, without brackets: `demand_kw`, `price_zar_per_kwh`, `Price €/MWh`.
_SUFFIX = re.compile(
    rf"[\s_,/-]+(?:in[\s_])?((?:(?:{_MONEY}[\s_]?)?per[\s_]|{_MONEY}[\s_]?/?\s?|[^\s_/]+/)?"
    r"[kmg]wh?(?:(?:/|[\s_]per[\s_])(?:h|hr|hour|min|minute))?)$"
)
_SPEEDS = {
    "m/s(?:ec)?|ms(?:-1)?|mps": 1.0,
    "km/hr?|kmh(?:-1)?|km?ph": 1 / 3.6,
    "knots?|kn|kts?": 1852 / 3600,
    "mph|mi(?:les)?/h(?:our)?": 0.44704,
    "ft/s": 0.3048,
}
_WORDS = {"kilo": "k", "mega": "m", "giga": "g", "watts?-?hours?": "wh", "watts?": "w", "−": "-"}

RATES = {"energy": "power", "insolation": "irradiance"}  # sums over an interval → their means
WEATHER = ("speed", "irradiance", "insolation")


@dataclass(frozen=True)
class Unit:
    kind: str  # "power", "energy", "ramp", "price", "curvature", one of WEATHER, or "other" for %
    size: float  # in MW, MWh, MW/h, per MWh, per MW²h, m/s, kW/m² or kWh/m²
    text: str

    def agrees(self, other: "Unit") -> bool:
        """Whether numbers in the two units are the same. Ramps are often headed just MW."""
        kinds = {self.kind, other.kind}
        return (len(kinds) == 1 or kinds == {"power", "ramp"}) and self.size == other.size

    def measures(self, other: "Unit") -> bool:
        """Whether a series in this unit can be converted to the other."""
        return RATES.get(self.kind, self.kind) == RATES.get(other.kind, other.kind)


def plain(name: str) -> str:
    """Names that look the same are the same, whichever program wrote their accents and spaces."""
    return unicodedata.normalize("NFC", name).replace("\xa0", " ").replace("\u200b", "").strip()


def fold(text: str) -> str:
    return unicodedata.normalize("NFKC", plain(text)).casefold().strip()


def parse_unit(text: str) -> Unit | None:
    """The unit that `text` spells, or None if it is none that this project knows."""
    spelt = re.sub(r"(?:^|[\s_])per[\s_]", "/", fold(text))
    spelt = re.sub(r"^in |[\s_·*^()]", "", spelt)
    for word, sign in _WORDS.items():
        spelt = re.sub(word, sign, spelt)
    if match := re.fullmatch(r"([kmgt]?)w(h?)(?:e|el|th)?", spelt):
        return Unit("energy" if match[2] else "power", _PREFIXES[match[1]], text)
    if match := re.fullmatch(r"([kmg]?)wh/(?:h|hr|hour)", spelt):
        return Unit("power", _PREFIXES[match[1]], text)
    if match := re.fullmatch(r"([kmg]?)wh/(?:d|day)", spelt):
        return Unit("energy", _PREFIXES[match[1]], text)
    if match := re.fullmatch(r"([kmg]?)w/(\d{0,3})(h|hr|hour|min|minute|s)", spelt):
        hours = max(int(match[2] or 1), 1) / {"h": 1, "m": 60, "s": 3600}[match[3][0]]
        return Unit("ramp", _PREFIXES[match[1]] / hours, text)
    if match := re.fullmatch(rf"(?:[^/,]*/|{_MONEY})([kmg])w(?:h?(2))?(?:/?hr?)?", spelt):
        size = 1 / _PREFIXES[match[1]]
        return Unit("curvature", size**2, text) if match[2] else Unit("price", size, text)
    if re.fullmatch(r"%.*|p\.?u\.?|/unit|.*/(?:mmbtu|gj|therm)", spelt):
        return Unit("other", 1.0, text)
    return _weather_unit(spelt, text)


def _weather_unit(spelt: str, text: str) -> Unit | None:
    if match := re.fullmatch(r"([km]?)(w|wh|j)/?(c?)m-?2", spelt):
        size = 1e3 * _PREFIXES[match[1]] * (1e4 if match[3] else 1) / (3600 if match[2] == "j" else 1)
        return Unit("irradiance" if match[2] == "w" else "insolation", size, text)
    return next(
        (Unit("speed", size, text) for name, size in _SPEEDS.items() if re.fullmatch(name, spelt)), None
    )


def bracketed(header: str) -> list[str]:
    return ["".join(groups) for groups in _BRACKETS.findall(header)]


def spaced(header: str) -> str:
    """`DollarsPerMegawattHour` and `load_kw_avg` as words."""
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{3})(?=Per)|_", " ", header)


def units_among(text: str) -> list[Unit]:
    """The units among other words. In `500 kW of panels`, the unit belongs to the number."""
    text = re.sub(r"(?<![\w/.-])(?!(?:19|20)\d\d\b)\d[\d.,]* ?[kMG]?Wh?\b", "", text)
    text = re.sub(r"(?i)(?<=watt)[ -](?=hour)|(?<=wh)(?:/| per )(?:hh|half.?hour|interval|period)", "", text)
    words = re.findall(r"(?i)(?:[^\s(\[]+ per )?[^\s()\[\],;:=]{2,}", text)
    return [unit for word in words if (unit := parse_unit(word.rstrip(".")))]


def electrical(text: str) -> list[Unit]:
    """Those of `units_among` that no ordinary word or country code could be."""
    return [unit for unit in units_among(spaced(text)) if re.search("[kmg]w|^wh|watt", fold(unit.text))]


@lru_cache(maxsize=65536)
def header_unit(header: str) -> Unit | None:
    found = bracketed(header)
    if suffix := _SUFFIX.search(" " + fold(header)):
        found.append(header[-len(suffix[1]) :])
    # In capitals, these are places rather than speeds.
    units = [unit for unit in map(parse_unit, found) if unit and unit.text not in ("MS", "KN")]
    return next(iter(units or electrical(" ; ".join(bracketed(header)))), None)


def key(header: str) -> str:
    """The header without its case, spacing, underscores, hyphens and bracket signs."""
    return re.sub(r"[\s_\-\[\](){}#]", "", fold(header))


def bare(header: str) -> str:
    """The header in lower case, without its unit and whatever else is in brackets."""
    return _SUFFIX.sub("", _BRACKETS.sub(" ", fold(header)).strip()).strip()


def bare_key(header: str) -> str:
    return key(bare(header))
