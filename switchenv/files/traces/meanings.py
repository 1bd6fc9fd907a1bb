"""What a column holds, judged by its whole name. One likely word is not enough: a buffer is in bytes too."""

import re

from switchenv.base.units import traffic_unit
from switchenv.files.traces.headings import letters, name_words

# Counters whose unit their maker documents, by their letters.
COUNTER_UNITS = {
    "dlbrate": "bit/s",  # srsRAN
    "lthrpbitsdl": "bit",  # Huawei
    "nthpvoldl": "kbit",
    "pmpdcpvoldldrb": "kbit",  # Ericsson
    "pmmacvoldl": "bytes",
    "pdcpsduvoldl": "bytes",  # Nokia
    "rruprbtotdl": "%",  # TS 28.552
}

_AFTER_LINK = "thr|thp|bit|b?rate|si?nr|cqi|prb|vol|traf|byte|load|data"
_UPLINK = re.compile(
    rf"\b(ul|up|uplink|upload|upstream|pusch|pucch|ulsch|srs)\b|\bul({_AFTER_LINK})|(tot|vol|thp|used|ume|put)ul"
)
_DOWNLINK = re.compile(rf"\b(dl|down|downlink|download|downstream|pdsch|dlsch)\b|\bdl({_AFTER_LINK})")
# A bound, a statistic or a part of a quantity is not the quantity.
_DERIVED = re.compile(
    r"\b(max|maximum|(?<!\d )min|minimum|peak|best|worst|limit|cap|capacity|target|thresh\w*|offset|margin"
    r"|avail\w*|licen[cs]ed|guaranteed|a?mbr|gbr|nominal|theoretical|configured|required|allowed|quota"
    r"|remaining|unused|free|spare|headroom|deficit|forecast|predicted|std\w*|var|variance|deviation|jitter"
    r"|percentile|p\d\d|\d+th|edge|below|above|neigh\w*|err|errors?|gain|penalty)\b"
)
_NOT_TRAFFIC = re.compile(
    r"buff|queue|backlog|last ?tti|link speed|phy rate|\b(buf|bsr|pending|loss|lost|drop\w*|discard\w*|retx"
    r"|retr\w*|samples?|sampling|code|coding|success|fail\w*|[rv]?mem|memory|ram|heap|disk|storage|cache|cpu"
    r"|window|[cr]?wnd|mtu|mss|headers?|overhead|padding|signall?ing|backhaul|fronthaul|share|ratio|erl\w*)\b|%"
)
_NOT_CHANNEL = re.compile(
    r"\b(share|ratio(?! d ?b)|percent|count|samples|number|delta|diff\w*|change|wi ?fi)\b|%"
)
_TRAFFIC = re.compile(
    r"throughput|goodput|bitrate|datarate|volum|\b(b?rate|thp|thrp|tput|traffic|vol|payload|load|demand|tbs)\b"
)
_SURELY_TRAFFIC = re.compile(r"throughput|goodput|bit ?rate|data ?rate|volum|\b(traffic|payload)\b")
_MOVED = re.compile(r"\b([rt]x|sent|received|transferred|transmitted|delivered|downloaded)\b")
_VOLUME = re.compile(r"volum|\b(vol|traffic|payload)\b")
_RATE = re.compile(r"put\b|rate\b|\bthp\b")
_WHILE_SERVED = re.compile(r"\b(user|ue) (\w+ )?(throughput|thp|tput|rate|speed)|\bper (user|ue)\b|uethp")
_MEAN = re.compile(r"\b(avg|average|mean)\b")
_LENGTH = re.compile(r"^((frame|packet|pkt|ip|tb) ?)?(length|len|size)\b")
_SNR = re.compile(r"\b(dl|ul)?(rs|ss)?si?nr\d?\b")
_SPEED = re.compile(r"\b(speed|velocity)\b")
_NOT_MOTION = re.compile(r"\b(wind|fan|link|cpu|clock|accuracy|dl|ul|download|upload|connection)\b")

_ANY = r"\d+|dl|ul|down(link|load)?|up(link|load)?|avg|average|mean|lte|nr|[45]g|cell|ue|user|in|of|[rt]x"
_UNITS = (
    r"(kilo|mega|giga|tera|[kmgt]i?)?(bits?|bytes?|octets?|b|bps)|per|s|sec|second|row|interval|period|slot"
)
_PLAIN_TRAFFIC = re.compile(
    rf"(({_ANY}|{_UNITS}|if(hc)?(in|out)octets|throughput|goodput|b?rate|bitrate|datarate|thr?p|tput|traffic"
    r"|vol(ume)?|payload|load|demand|offered|total|sum|data|usage|net|sent|received|transferred|transfer|out"
    r"|transmitted|delivered|downloaded|served|acked|cumulative|counter|count|delta|num|n|tbs?|size|length"
    r"|len|packet|pkt|frame|ip|tcp|udp|app|pdcp|rlc|mac|layer|sdu|pdu|drb|pdsch|dlsch|min|hourly|daily"
    r"|used|consumed|consumption|speed|bandwidth|video|chunk|segment|(eth|wlan|wwan|rmnet|tun|ppp)\d*) )+"
)
_PLAIN_CHANNEL = re.compile(
    rf"(({_ANY}|[a-z]|db|lin|linear|median|serving|pcell|pcc|wideband|wb|ss|ssb|rs|crs|csi|pdsch|pusch|pucch|data"
    r"|raw|filtered|smoothed|effective|inst|instant|level"
    r"|measured|reported|value|index|est|estimate|(rx|ant|cw|ue)\d+|(dl|ul)?(rs|ss)?(si?nr|cqi)\d?) )+"
)
_BLOCKS = "prbs?|rbs?|resourceblocks?"
_USE = "util(i[sz]ation|ity)?|usage|used|use|load|occupancy"
_BESIDE_LOAD = (
    "dl|ul|downlink|uplink|pdsch|avg|average|mean|cell|lte|nr|[45]g|eutran|total|physical|radio|traffic|rate"
    "|ratio|share|fraction|percent(age)?|pct|of|per|tti|in"
)
_LOAD = re.compile(f"({_BESIDE_LOAD}|{_BLOCKS}|{_USE})+")

_ID = "(id|name|index|idx|no|nr|number|identity|code)?"
_USER = re.compile(
    f"(ue)?(imsi|supi|imei)|(ue|user|subscriber|terminal|device|client|phone|(ran|amf)uengap){_ID}"
)
_RNTI = re.compile("(ue)?c?rnti")
_CELL = re.compile(
    f"(lte|nr|local|serving|e?utran|physical|global|du)*(cell|sector)(fdd|tdd|cu|du)?{_ID}|pci|[en]?cg?i"
    f"|(lncel|nrcel|bs|basestation|site|[eg]?nodeb|[eg]nb|erbs|ne|(mr|ln|nr)?bts|managedelement|mecontext|object)"
    f"(function)?{_ID}"
)
_PART = re.compile("lcid|qci|5qi|(drb|bearer|flow|stream|slice|cc|componentcarrier|bwp)(id)?")


def _text(name: str) -> str:
    return " ".join(name_words(name))


def is_uplink(name: str) -> bool:
    return _UPLINK.search(_text(name)) is not None


def is_downlink(name: str) -> bool:
    return _DOWNLINK.search(_text(name)) is not None or letters(name) in COUNTER_UNITS


def suggests_traffic(name: str) -> bool:
    """Whether the column is worth naming in a question."""
    return bool(traffic_unit(name) or _TRAFFIC.search(_text(name))) or is_traffic(name) or is_load(name)


def is_traffic(name: str) -> bool:
    """Whether the column is a rate, a volume or a packet's length. A name may add whose it is."""
    text, unit = _text(name), traffic_unit(name)
    if letters(name) in COUNTER_UNITS:
        return not is_load(name)
    if _DERIVED.search(text) or _NOT_TRAFFIC.search(text):
        return False
    if is_length(name) or (unit and unit.per_second) or _SURELY_TRAFFIC.search(text):
        return True
    if unit and _MOVED.search(text):
        return True
    return is_plain_traffic(name) and bool(unit or _TRAFFIC.search(text))


def is_plain_traffic(name: str) -> bool:
    """Whether every word of the name is one that names of traffic use."""
    text = re.sub(r"\b([rt]x|[du]l)(?=[a-z])", r"\1 ", _text(name))
    return _made_of(text, _PLAIN_TRAFFIC) or letters(name) in COUNTER_UNITS


def _made_of(text: str, vocabulary: re.Pattern[str]) -> bool:
    return all(vocabulary.fullmatch(f"{word} ") for word in text.split())


def is_length(name: str) -> bool:
    text = _text(name)
    return bool(_LENGTH.fullmatch(text) or (_LENGTH.match(text) and traffic_unit(name)))


def is_volume(name: str) -> bool:
    unit = traffic_unit(name)
    return bool(unit and not unit.per_second and _VOLUME.search(_text(name)))


def says_rate(name: str) -> bool:
    return _RATE.search(_text(name)) is not None and letters(name) not in COUNTER_UNITS


def is_user_speed(name: str, *, of_a_cell: bool) -> bool:
    """Whether it is an operator's "user throughput": how fast users are served, and not how much they get."""
    text = _text(name)
    return bool(_WHILE_SERVED.search(text) and (of_a_cell or _MEAN.search(text)))


def is_load(name: str) -> bool:
    """Whether the column may be the share of resource blocks in use."""
    text = letters(name)
    if text in COUNTER_UNITS or traffic_unit(name):
        return COUNTER_UNITS.get(text) == "%"
    has_blocks = re.search(_BLOCKS, text) is not None
    is_share = re.search("util|usage|occupancy|ratio|share" if has_blocks else "load", text)
    return len(text) < 80 and bool(_LOAD.fullmatch(text) and (is_share or (has_blocks and in_percent(name))))


def in_percent(name: str) -> bool:
    return re.search(r"%|\b(percent|percentage|pct)\b", _text(name)) is not None


def suggests_snr(name: str) -> bool:
    return _SNR.search(_text(name)) is not None


def is_snr(name: str) -> bool:
    """Whether the column is an SNR. Words of another kind may stand before it, but not after."""
    text = _text(name)
    if not (match := _SNR.search(text)) or _DERIVED.search(text) or _NOT_CHANNEL.search(text):
        return False
    return _made_of(text[match.end() :], _PLAIN_CHANNEL)


def is_cqi(name: str) -> bool:
    text = _text(name)
    return re.search(r"\b(dl)?cqi\b", text) is not None and _made_of(text, _PLAIN_CHANNEL)


def is_speed(name: str) -> bool:
    text = _text(name)
    others = _DERIVED.search(text) or _NOT_MOTION.search(text) or traffic_unit(name)
    return _SPEED.search(text) is not None and not others


def is_user(name: str) -> bool:
    return _USER.fullmatch(letters(name)) is not None


def is_rnti(name: str) -> bool:
    return _RNTI.fullmatch(letters(name)) is not None


def is_cell(name: str) -> bool:
    """Whether the column names a cell or a site."""
    return len(text := letters(name)) < 80 and _CELL.fullmatch(text) is not None


def is_part(name: str) -> bool:
    """Whether the column names a bearer, a carrier or another part of one user's traffic."""
    return _PART.fullmatch(letters(name)) is not None
