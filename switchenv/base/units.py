"""Units of traffic and of energy, as people spell them."""

import re
import unicodedata
from typing import NamedTuple

SHARE_UNITS = {"%": 0.01, "share": 1.0}
"""Units of load, as a share of the cell's capacity."""

_PREFIXES = {"": 1.0, "k": 1e3, "M": 1e6, "G": 1e9, "T": 1e12, "Ki": 2.0**10, "Mi": 2.0**20, "Gi": 2.0**30}
_TRAFFIC_UNIT = re.compile(
    # A unit starts a word, or a part of one as in "rateMbps", "ifOutOctets" and "txbytes".
    r"(?:(?<![^\W_])|(?-i:(?<=[a-z]{2})(?=[A-Z]))|(?=octets)|(?<=[rt]x|[du]l)(?=bytes|bits))"
    r"(?P<prefix>kilo|mega|giga|tera|[kmg]i|[kmgt])?(?:(?<=[a-z])[ _-](?=bit|byte))?"
    r"(?P<base>bits?|bytes?|octets?|b)"
    r"(?P<per_second>ps|(?: ?/ ?|[ _]?per[ _]?|[ _])s(?:ec(?:ond)?)?)?"
    # It ends its word, and is not per anything else than a second or a row.
    r"(?![^\W_]| ?/|[ _]per(?![a-z])(?![ _](?:row|interval|period|slot)))",
    re.IGNORECASE,
)
_ENERGY_PREFIXES = {"": 1.0, "m": 1e-3, "k": 1e3, "M": 1e6}
_ENERGY_UNIT = re.compile(
    # A unit starts a word, or a part of one as in "energyWh". A factor opens its bracket, as in "(0.1 kWh)".
    r"(?:(?:^|(?<=[(\[]))(?P<factor>\d{1,9}(?:[.,]\d{1,9})?) ?[*x×]? ?"
    r"|(?<![^\W_])(?<![/\d][ _])(?<!/)(?<!per[ _])|(?-i:(?<=[a-z]{2})(?=[A-Z])))"
    r"(?P<prefix>kilo|milli|mega|[km])?"
    r"(?:(?P<hours>w[ ·*.-]?h(?:rs?)?|watt[ _-]?hours?)|(?P<joules>j|joules?|ws)|w|watts?)"
    # It ends its word, and is not per anything else than a row.
    r"(?![^\W_]| ?[/*]|[ _]per(?![a-z])(?![ _](?:row|interval|period)))",
    re.IGNORECASE,
)


class TrafficUnit(NamedTuple):
    """A unit of rate or of volume."""

    name: str  # the standard spelling, such as "Mbit/s"
    bits: float  # how many bits, or bits a second, one of it is
    per_second: bool  # true for a rate, false for a volume


def traffic_unit(text: str) -> TrafficUnit | None:
    """Return the unit of traffic in `text`, or None if it has none or an ambiguous one, such as `mb`."""
    text = unicodedata.normalize("NFKC", text)
    matches = list(_TRAFFIC_UNIT.finditer(text))
    longer_matches = [match for match in matches if len(match[0]) > 1]  # the B of "cell_B_mbps" is no unit
    units = {_matched_unit(match) for match in longer_matches or matches}
    if len(units) == 1:
        return units.pop()
    bracket = re.search(r"[(\[].+", text)
    if units and bracket:  # of several units, as in "bytes sent (kB)", the one in brackets counts
        return traffic_unit(bracket[0][1:])
    return None


def _matched_unit(match: re.Match[str]) -> TrafficUnit | None:
    """Return the unit that a match of `_TRAFFIC_UNIT` spells, or None if it may be bits or bytes."""
    prefix = match["prefix"] or ""
    base = match["base"]
    per_second = match["per_second"] or ""
    if len(base) > 1:
        in_bytes = not base.lower().startswith("bit")
    elif per_second.lower() == "ps":
        in_bytes = base == "B" and per_second == "ps" and bool(prefix)  # MBps, but neither MBPS nor Bps
    elif base == "B" and per_second != "/S" and (prefix or per_second or match.string.endswith("(B)")):
        in_bytes = True
    elif base == "b" and per_second and prefix not in ("m", "g"):
        in_bytes = False
    else:
        return None

    is_binary = prefix.lower() in ("ki", "mi", "gi")
    prefix = prefix.title() if is_binary else prefix[:1].upper().replace("K", "k")
    if in_bytes:
        name = f"{prefix}B" if prefix else "bytes"
        bits = 8 * _PREFIXES[prefix]
    else:
        name = f"{prefix}bit"
        bits = _PREFIXES[prefix]
    return TrafficUnit(f"{name}/s" if per_second else name, bits, bool(per_second))


class EnergyUnit(NamedTuple):
    """A unit of energy or of power."""

    name: str  # the standard spelling, such as "kWh"
    joules: float  # how many joules, or watts, one of it is
    per_second: bool  # true for a power, false for an energy


def energy_unit(text: str) -> EnergyUnit | None:
    """Return the unit of energy or power in `text`, or None if it has none or several."""
    matches = _ENERGY_UNIT.finditer(unicodedata.normalize("NFKC", text))
    units = {_matched_energy_unit(match) for match in matches}
    return units.pop() if len(units) == 1 else None


def _matched_energy_unit(match: re.Match[str]) -> EnergyUnit:
    """Return the unit that a match of `_ENERGY_UNIT` spells."""
    spelled = match["prefix"] or ""
    prefix = "M" if spelled == "M" or spelled.lower() == "mega" else spelled[:1].lower()
    base = "Wh" if match["hours"] else "J" if match["joules"] else "W"
    factor = float((match["factor"] or "1").replace(",", "."))
    name = prefix + base if factor == 1 else f"{factor:g} {prefix}{base}"
    joules = factor * _ENERGY_PREFIXES[prefix] * (3600 if match["hours"] else 1)
    return EnergyUnit(name, joules, per_second=base == "W")
