"""Packet lists that Wireshark and tshark export."""

from switchenv.files.tables.layout import Layout
from switchenv.files.traces.plan import WIRESHARK, Plan


def recognise(layout: Layout) -> Plan | None:
    listed = sum(layout.find(name) is not None for name in ("No.", "Source", "Destination", "Protocol"))
    length = layout.find("frame.len") or (listed >= 2 and layout.find("Time") and layout.find("Length"))
    if not length:
        return None
    return Plan(WIRESHARK, named={"traffic": length}, units={length: "bytes"}, time_unit="s", one_device=True)
