"""Which program wrote a table."""

from switchenv.files.tables.layout import Layout
from switchenv.files.traces.formats import g_nettrack, mahimahi, ns3, wireshark
from switchenv.files.traces.plan import TABLE, Plan


def first_plan(layout: Layout, format_: str) -> Plan:
    """What is known of a table before its columns' names are judged. `format_` is `trace.format`."""
    if format_ == "mahimahi" or (format_ == "auto" and mahimahi.fits(layout)):
        return mahimahi.plan(layout)
    plans = (recognise(layout) for recognise in (g_nettrack.recognise, wireshark.recognise, ns3.recognise))
    return next((plan for plan in plans if plan), Plan(TABLE))
