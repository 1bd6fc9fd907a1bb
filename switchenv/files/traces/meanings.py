"""Judging what a column holds from its name.

The whole name counts, since one likely word is not enough: a buffer is in bytes too. The patterns match a
name's words in lower case with spaces between them, or its `bare_name` where they allow no spaces.
"""

import re

from switchenv.base.units import energy_unit, traffic_unit
from switchenv.files.traces.headings import bare_name, name_words

# Counters whose unit their maker documents, by their `bare_name`.
COUNTER_UNITS = {
    "dlbrate": "bit/s",  # srsRAN
    "lthrpbitsdl": "bit",  # Huawei
    "nthpvoldl": "kbit",
    "pmpdcpvoldldrb": "kbit",  # Ericsson
    "pmmacvoldl": "bytes",
    "pdcpsduvoldl": "bytes",  # Nokia
    "rruprbtotdl": "%",  # TS 28.552
}
ENERGY_COUNTER_UNITS = {
    "pmconsumedenergy": "Wh",  # Ericsson
    "peeenergy": "kWh",  # TS 28.552
    "peeavgpower": "W",
}

_MAX_NAME_CHARS = 80  # a longer name could make the patterns with repeats slow

_AFTER_DL_OR_UL = "thr|thp|bit|b?rate|si?nr|cqi|prb|vol|traf|byte|load|data"
_UPLINK = re.compile(
    rf"\b(ul|up|uplink|upload|upstream|pusch|pucch|ulsch|srs)\b|\bul({_AFTER_DL_OR_UL})|(tot|vol|thp|used|avail|nbr|ume|put)ul"
)
_DOWNLINK = re.compile(rf"\b(dl|down|downlink|download|downstream|pdsch|dlsch)\b|\bdl({_AFTER_DL_OR_UL})")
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
_TRANSFERRED = re.compile(r"\b([rt]x|sent|received|transferred|transmitted|delivered|downloaded)\b")
_VOLUME = re.compile(r"volum|\b(vol|traffic|payload)\b")
_RATE = re.compile(r"put\b|rate\b|\bthp\b")
_THROUGHPUT = re.compile(r"throughput|thr?p(?!.*(vol|time|bits))|\bt(hr)?put\b")
_WHILE_ACTIVE = re.compile(r"\b(active|sched|scheduled)\b|ipthp")
_PER_USER = re.compile(r"\b(user|ue) (\w+ )?(rate|speed)|\bper (user|ue)\b|uethp")
_USER_OR_CELL = re.compile(r"\b(user|ue|cell)\b|(cell|user)(thr?p|throughput)")
_MEAN = re.compile(r"\b(avg|average|mean)\b")
_LENGTH = re.compile(r"^((frame|packet|pkt|ip|tb) ?)?(length|len|size)\b")
_SNR = re.compile(r"\b(dl|ul)?(rs|ss)?si?nr\d?\b")
_SPEED = re.compile(r"\b(speed|velocity)\b")
_NOT_MOTION = re.compile(r"\b(wind|fan|link|cpu|clock|accuracy|dl|ul|download|upload|connection)\b")
_ENERGY = re.compile(r"energy|power|\b(pwr|consumption|consumed|wattage)\b")
_NOT_DRAWN = re.compile(
    r"\b([rt]x|transmi|receiv|radiat|interf|effic|sav|reduc|m(ax|in)(power|pwr))|\b(rf|carrier) (power|pwr)"
    r"|\b(out|output|eirp|rated|noise|signal|rs|db[mw]?|ee|factor|multiplier|mode|state|status|class|control"
    r"|ratio|share|cost|price|time|duration|per (?!row|interval|period)\w+|voltage|temp\w*"
    r"|solar|battery|id|type)\b|%"
)
_RADIO = re.compile(r"\b(radio|o?r?ru|rrh|aau|m?rfu|rfm?|mmu)s?\d*\b")
_BASEBAND = re.compile(r"base ?band|\b(bbu?|o?du|cu|sm|system module|server|cpu)\d*\b")
_SITE = re.compile(
    r"\b(site|station|bs|(mr|s)?bts|[eg]?node ?b?|[eg]nb|cabinet|shelter|rectifier|mains|grid|cooling|hvac)\b"
)

# The words that may occur in a plain name of traffic, of a channel or of a load.
_NEUTRAL_WORDS = (
    r"\d+|dl|ul|down(link|load)?|up(link|load)?|avg|average|mean|lte|nr|[45]g|cell|ue|user|in|of|[rt]x"
)
_UNIT_WORDS = (
    r"(kilo|mega|giga|tera|[kmgt]i?)?(bits?|bytes?|octets?|b|bps)|per|s|sec|second|row|interval|period|slot"
)
_PLAIN_TRAFFIC = re.compile(
    rf"(({_NEUTRAL_WORDS}|{_UNIT_WORDS}|if(hc)?(in|out)octets|throughput|goodput|b?rate|bitrate|datarate|thr?p|tput|traffic"
    r"|vol(ume)?|payload|load|demand|offered|total|sum|data|usage|net|sent|received|transferred|transfer|out"
    r"|transmitted|delivered|downloaded|served|acked|cumulative|counter|count|delta|num|n|tbs?|size|length"
    r"|len|packet|pkt|frame|ip|tcp|udp|app|pdcp|rlc|mac|layer|sdu|pdu|drb|pdsch|dlsch|min|hourly|daily"
    r"|used|consumed|consumption|speed|bandwidth|video|chunk|segment|(eth|wlan|wwan|rmnet|tun|ppp)\d*) )+"
)
_PLAIN_CHANNEL = re.compile(
    rf"(({_NEUTRAL_WORDS}|[a-z]|db|lin|linear|median|serving|pcell|pcc|wideband|wb|ss|ssb|rs|crs|csi|pdsch|pusch|pucch|data"
    r"|raw|filtered|smoothed|effective|inst|instant|level"
    r"|measured|reported|value|index|est|estimate|(rx|ant|cw|ue)\d+|(dl|ul)?(rs|ss)?(si?nr|cqi)\d?) )+"
)
_BLOCKS = "prbs?|rbs?|resourceblocks?"
_USAGE = "util(i[sz]ation|ity)?|usage|used|use|load|occupancy"
_COUNT_OF_BLOCKS = re.compile(r"prb|resource ?block|\brbs?\b|rbsym")
_USED = re.compile(r"(?<!un)used|occupied|allocated")
_AVAILABLE = re.compile(r"avail|\btotal\b")
_LOAD_QUALIFIERS = (
    "dl|ul|downlink|uplink|pdsch|avg|average|mean|cell|lte|nr|[45]g|eutran|total|physical|radio|traffic|rate"
    "|ratio|share|fraction|percent(age)?|pct|of|per|tti|in"
)
_LOAD = re.compile(f"({_LOAD_QUALIFIERS}|{_BLOCKS}|{_USAGE})+")

# The names of columns that say whose a row is.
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
_DESTINATION = re.compile(
    "(wscol)?(def|res|unres)?(ip|ipv6|eth|net)?(dst|dest|destination)(ip|host|addr|address)?|wlanda"
)
_ATTACHED = re.compile("(is|ue)?(attached|connected|registered)")
_SUBFLOW = re.compile("lcid|qci|5qi|(drb|bearer|flow|stream|slice|cc|componentcarrier|bwp)(id)?")


def _spaced(name: str) -> str:
    """Return a name's words in lower case, with one space between them."""
    return " ".join(name_words(name))


def is_uplink(name: str) -> bool:
    """Return whether a name says that the column is about the uplink."""
    return _UPLINK.search(_spaced(name)) is not None


def is_downlink(name: str) -> bool:
    """Return whether a name says that the column is about the downlink."""
    return _DOWNLINK.search(_spaced(name)) is not None or bare_name(name) in COUNTER_UNITS


def suggests_traffic(name: str) -> bool:
    """Return whether a column is enough like traffic to be offered in a question."""
    text = _spaced(name)
    if "nbr" in text:  # a count of TS 28.552, where TB is a transport block and no terabyte
        return is_traffic(name)
    has_likely_word = traffic_unit(name) or _TRAFFIC.search(text) or _THROUGHPUT.search(text)
    return bool(has_likely_word) or is_traffic(name) or is_load(name) or is_used_blocks(name)


def is_traffic(name: str) -> bool:
    """Return whether a column holds a rate, a volume or a packet's length. Its name may add whose it is."""
    text = _spaced(name)
    unit = traffic_unit(name)
    if bare_name(name) in COUNTER_UNITS:
        return not is_load(name)
    if _DERIVED.search(text) or _NOT_TRAFFIC.search(text):
        return False
    if is_length(name) or (unit and unit.per_second) or _SURELY_TRAFFIC.search(text):
        return True
    if unit and _TRANSFERRED.search(text):
        return True
    return is_plain_traffic(name) and bool(unit or _TRAFFIC.search(text))


def is_plain_traffic(name: str) -> bool:
    """Return whether every word of a name is one that names of traffic use."""
    text = re.sub(r"\b([rt]x|[du]l)(?=[a-z])", r"\1 ", _spaced(name))
    return _consists_of(text, _PLAIN_TRAFFIC) or bare_name(name) in COUNTER_UNITS


def _consists_of(text: str, vocabulary: re.Pattern[str]) -> bool:
    """Return whether every word of `text` is in the vocabulary."""
    return all(vocabulary.fullmatch(f"{word} ") for word in text.split())


def is_length(name: str) -> bool:
    """Return whether a column holds the length of a packet."""
    text = _spaced(name)
    return bool(_LENGTH.fullmatch(text) or (_LENGTH.match(text) and traffic_unit(name)))


def is_volume(name: str) -> bool:
    """Return whether a column is named as a volume of traffic, and has the unit of one."""
    unit = traffic_unit(name)
    return bool(unit and not unit.per_second and _VOLUME.search(_spaced(name)))


def says_rate(name: str) -> bool:
    """Return whether a name has a word for a rate, such as throughput, whatever its unit."""
    return _RATE.search(_spaced(name)) is not None and bare_name(name) not in COUNTER_UNITS


def is_active_throughput(name: str, *, of_a_cell: bool) -> bool:
    """Return whether a column is an operator's "user throughput" or "cell throughput".

    Those are bits over the time in which there was data to send: a speed, and not an amount of traffic.
    `of_a_cell` says that the table holds a cell's counters.
    """
    text = _spaced(name)
    is_throughput = says_throughput(name)
    if is_throughput and _WHILE_ACTIVE.search(text):
        return True
    says_whose = _PER_USER.search(text) or (is_throughput and _USER_OR_CELL.search(text))
    return bool(says_whose and (of_a_cell or _MEAN.search(text)))


def says_throughput(name: str) -> bool:
    """Return whether a column is named as a throughput, and not as a volume or a time that one is made of."""
    return _THROUGHPUT.search(_spaced(name)) is not None and not is_volume(name)


def _counts_blocks(name: str) -> bool:
    """Return whether a column holds a number of resource blocks, and not a share of them."""
    text = _spaced(name)
    is_other = in_percent(name) or is_load(name) or re.search("max|peak|rate|ratio|p[du]cch", text)
    return _COUNT_OF_BLOCKS.search(text) is not None and not is_other


def is_used_blocks(name: str) -> bool:
    """Return whether a column holds the number of resource blocks in use."""
    return _counts_blocks(name) and _USED.search(_spaced(name)) is not None


def is_available_blocks(name: str) -> bool:
    """Return whether a column holds the number of resource blocks that could be used."""
    return _counts_blocks(name) and _AVAILABLE.search(_spaced(name)) is not None and not is_used_blocks(name)


def is_load(name: str) -> bool:
    """Return whether a column may hold the share of resource blocks in use."""
    text = bare_name(name)
    if text in COUNTER_UNITS or traffic_unit(name):
        return COUNTER_UNITS.get(text) == "%"
    has_blocks = re.search(_BLOCKS, text) is not None
    if has_blocks:
        is_share = re.search("util|usage|occupancy|ratio|share", text) is not None or in_percent(name)
    else:
        is_share = "load" in text
    return is_share and len(text) < _MAX_NAME_CHARS and _LOAD.fullmatch(text) is not None


def in_percent(name: str) -> bool:
    """Return whether a name says that the values are percentages."""
    return re.search(r"%|\b(percent|percentage|pct)\b", _spaced(name)) is not None


def is_energy(name: str) -> bool:
    """Return whether a column holds the energy or the power that something draws, and not what it sends."""
    text = _spaced(name)
    if _DERIVED.search(text) or _NOT_DRAWN.search(text) or traffic_unit(name):
        return False
    return bool(_ENERGY.search(text) or energy_unit(name)) and not is_uplink(name) and not is_downlink(name)


def energy_consumer(name: str) -> str | None:
    """Return whose energy a column's name says it is: "baseband", "whole site" or "radio"."""
    consumers = {"baseband": _BASEBAND, "whole site": _SITE, "radio": _RADIO}
    return next((consumer for consumer, words in consumers.items() if words.search(_spaced(name))), None)


def suggests_channel(name: str) -> bool:
    """Return whether a column is enough like an SNR or a CQI to be offered in a question."""
    text = _spaced(name)
    return _SNR.search(text) is not None or ("cqi" in text and not _NOT_CHANNEL.search(text))


def is_snr(name: str) -> bool:
    """Return whether a column holds an SNR. Unknown words may stand before "SNR", but not after it."""
    text = _spaced(name)
    match = _SNR.search(text)
    if not match or _DERIVED.search(text) or _NOT_CHANNEL.search(text):
        return False
    return _consists_of(text[match.end() :], _PLAIN_CHANNEL)


def is_cqi(name: str) -> bool:
    """Return whether a column holds a CQI, and not a count or a share of CQI reports."""
    text = _spaced(name)
    return re.search(r"\b(dl)?cqi\b", text) is not None and _consists_of(text, _PLAIN_CHANNEL)


def is_speed(name: str) -> bool:
    """Return whether a column holds the speed at which the user moves."""
    text = _spaced(name)
    is_other_speed = _DERIVED.search(text) or _NOT_MOTION.search(text) or traffic_unit(name)
    return _SPEED.search(text) is not None and not is_other_speed


def is_attached(name: str) -> bool:
    """Return whether a column says if the phone is attached to a cell."""
    return _ATTACHED.fullmatch(bare_name(name)) is not None


def is_destination(name: str) -> bool:
    """Return whether a column holds the address to which a packet goes."""
    return _DESTINATION.fullmatch(bare_name(name)) is not None


def is_user(name: str) -> bool:
    """Return whether a column identifies a user across connections, as an IMSI does."""
    return _USER.fullmatch(bare_name(name)) is not None


def is_rnti(name: str) -> bool:
    """Return whether a column holds the RNTI, which identifies a user for one connection only."""
    return _RNTI.fullmatch(bare_name(name)) is not None


def is_cell(name: str) -> bool:
    """Return whether a column identifies a radio cell or a site."""
    text = bare_name(name)
    return len(text) < _MAX_NAME_CHARS and _CELL.fullmatch(text) is not None


def is_subflow(name: str) -> bool:
    """Return whether a column identifies a part of one user's traffic, such as a bearer or a carrier."""
    return _SUBFLOW.fullmatch(bare_name(name)) is not None
