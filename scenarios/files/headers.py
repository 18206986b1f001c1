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


@dataclass(frozen=True)
class Unit:
    kind: str  # "power", "energy", "ramp", "price", "curvature", or "other" for % and per unit
    size: float  # in MW, MWh, MW/h, per MWh or per MW²h
    text: str

    def agrees(self, other: "Unit") -> bool:
        """Whether numbers in the two units are the same. Ramps are often headed just MW."""
        kinds = {self.kind, other.kind}
        return (len(kinds) == 1 or kinds == {"power", "ramp"}) and self.size == other.size


def plain(name: str) -> str:
    """Names that look the same are the same, whichever program wrote their accents and spaces."""
    return unicodedata.normalize("NFC", name).replace("\xa0", " ").replace("\u200b", "").strip()


def fold(text: str) -> str:
    return unicodedata.normalize("NFKC", plain(text)).casefold().strip()


def parse_unit(text: str) -> Unit | None:
    """The unit that `text` spells, or None if it is none that this project knows."""
    spelt = re.sub(r"(?:^|[\s_])per[\s_]", "/", fold(text))
    spelt = re.sub(r"^in |[\s_·*^()]", "", spelt)
    if match := re.fullmatch(r"([kmgt]?)w(h?)(?:e|el|th)?", spelt):
        return Unit("energy" if match[2] else "power", _PREFIXES[match[1]], text)
    if match := re.fullmatch(r"([kmg]?)wh/(?:h|hr|hour)", spelt):
        return Unit("power", _PREFIXES[match[1]], text)
    if match := re.fullmatch(r"([kmg]?)wh/(?:d|day)", spelt):
        return Unit("energy", _PREFIXES[match[1]], text)
    if match := re.fullmatch(r"([kmg]?)w/(\d{0,3})(h|hr|hour|min|minute|s)", spelt):
        hours = max(int(match[2] or 1), 1) / {"h": 1, "m": 60, "s": 3600}[match[3][0]]
        return Unit("ramp", _PREFIXES[match[1]] / hours, text)
    if match := re.fullmatch(rf"(?:[^/]*/|{_MONEY})([kmg])w(?:h?(2))?(?:/?hr?)?", spelt):
        size = 1 / _PREFIXES[match[1]]
        return Unit("curvature", size**2, text) if match[2] else Unit("price", size, text)
    if re.fullmatch(r"%.*|p\.?u\.?|/unit|.*/(?:mmbtu|gj|therm)", spelt):
        return Unit("other", 1.0, text)
    return None


@lru_cache(maxsize=65536)
def header_unit(header: str) -> Unit | None:
    found = ["".join(groups) for groups in _BRACKETS.findall(header)]
    if suffix := _SUFFIX.search(" " + fold(header)):
        found.append(header[-len(suffix[1]) :])
    return next((unit for unit in map(parse_unit, found) if unit), None)


def key(header: str) -> str:
    """The header without its case, spacing, underscores, hyphens and bracket signs."""
    return re.sub(r"[\s_\-\[\](){}#]", "", fold(header))


def bare(header: str) -> str:
    """The header in lower case, without its unit and whatever else is in brackets."""
    return _SUFFIX.sub("", _BRACKETS.sub(" ", fold(header)).strip()).strip()


def bare_key(header: str) -> str:
    return key(bare(header))
