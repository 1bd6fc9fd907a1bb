"""Units of traffic, as people spell them."""

import re
import unicodedata
from typing import NamedTuple

SHARE_UNITS = {"%": 0.01, "share": 1.0}
"""Units of load, as a share of the cell's capacity."""

_PREFIXES = {"": 1.0, "k": 1e3, "M": 1e6, "G": 1e9, "T": 1e12, "Ki": 2.0**10, "Mi": 2.0**20, "Gi": 2.0**30}
_TRAFFIC_UNIT = re.compile(
    r"(?:(?<![^\W_])|(?-i:(?<=[a-z]{2})(?=[A-Z]))|(?=octets)|(?<=[rt]x|[du]l)(?=bytes|bits))"
    r"(?P<prefix>kilo|mega|giga|tera|[kmg]i|[kmgt])?(?:(?<=[a-z])[ _-](?=bit|byte))?"
    r"(?P<base>bits?|bytes?|octets?|b)"
    r"(?P<per_second>ps|(?: ?/ ?|[ _]?per[ _]?|[ _])s(?:ec(?:ond)?)?)?"
    r"(?![^\W_]| ?/|[ _]per(?![a-z])(?![ _](?:row|interval|period|slot)))",
    re.IGNORECASE,
)


class TrafficUnit(NamedTuple):
    name: str
    bits: float
    per_second: bool  # a rate; otherwise a volume


def traffic_unit(text: str) -> TrafficUnit | None:
    """The unit that `text` spells, unless it leaves open whether it means bits or bytes, as `mb` does."""
    text = unicodedata.normalize("NFKC", text)
    matches = list(_TRAFFIC_UNIT.finditer(text))
    worded = [match for match in matches if len(match[0]) > 1]  # the B of "cell_B_mbps" is no unit
    units = {_traffic_unit(match) for match in worded or matches}
    if len(units) > 1 and (bracket := re.search(r"[(\[].+", text)):  # "bytes sent (kB)"
        return traffic_unit(bracket[0][1:])
    return units.pop() if len(units) == 1 else None


def _traffic_unit(match: re.Match[str]) -> TrafficUnit | None:
    prefix, base, per_second = match["prefix"] or "", match["base"], match["per_second"] or ""
    binary = prefix.lower() in ("ki", "mi", "gi")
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
    prefix = prefix.title() if binary else prefix[:1].upper().replace("K", "k")
    name = prefix + (("B" if prefix else "bytes") if in_bytes else "bit") + ("/s" if per_second else "")
    return TrafficUnit(name, _PREFIXES[prefix] * (8 if in_bytes else 1), bool(per_second))
