"""Drive logs of the G-NetTrack app."""

import re

from switchenv.files.tables.layout import Layout, words
from switchenv.files.traces.plan import G_NETTRACK, Plan, first_cell

_OWN_COLUMNS = ("Operatorname", "NetworkMode", "NetworkTech", "UL_bitrate")
_UNITS = {"bitrate": "kbit/s", "snr": "dB", "speed": "km/h"}


def recognise(layout: Layout) -> Plan | None:
    if not (rate := layout.find("DL_bitrate")) or not (time := layout.find("Timestamp")):
        return None
    own_stamp = re.fullmatch(r"\d{4}(\.\d\d){2}_\d\d(\.\d\d){2}", first_cell(layout, time))
    if not own_stamp and sum(layout.find(name) is not None for name in _OWN_COLUMNS) < 2:
        return None
    named = {"traffic": rate} | ({"snr": snr} if (snr := layout.find("SNR")) else {})
    units = {name: _UNITS[word] for name in layout.columns for word in words(name)[-1:] if word in _UNITS}
    return Plan(G_NETTRACK, named=named, units=units, one_device=True)
