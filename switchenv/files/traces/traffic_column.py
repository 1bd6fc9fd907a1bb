"""Finding the column of traffic and its unit."""

from switchenv.base.units import SHARE_UNITS, energy_unit, traffic_unit
from switchenv.files.questions import QuestionError
from switchenv.files.tables.layout import Layout
from switchenv.files.traces import meanings
from switchenv.files.traces.headings import bare_name
from switchenv.files.traces.plan import (
    Column,
    Plan,
    choice_of_column,
    column_from_option,
    first_numbers,
    quoted_list,
)
from switchenv.scenario.trace_options import TraceOptions

_ACTIVE_TIME = "bits over the active time alone, which overstates the traffic"


def plan_traffic(layout: Layout, options: TraceOptions, plan: Plan, *, required: bool) -> None:
    """Add the column of rate, volume, load or packet length to the plan."""
    if options.traffic_column:
        name: str | None = column_from_option(layout, options.traffic_column, "trace.traffic_column")
    elif len(layout.columns) == 1 and required and "time" not in plan.columns and _may_be_traffic(layout):
        name = layout.columns[0]
    else:
        name = plan.known_columns.get("traffic") or _find_traffic_column(layout, options, plan, required)
    if name is None:
        return
    blocks = _available_blocks(layout, name)
    if blocks and not traffic_unit(options.traffic_unit or ""):
        spelling = "share"
        plan.extra_columns["blocks"] = blocks
        plan.notes.append(f"took the load as {name!r} over {blocks!r}")
    else:
        spelling = options.traffic_unit or _find_unit(layout, name, options, plan)
    unit = traffic_unit(spelling)
    if unit:
        spelling = unit.name
        plan.unit_bits = unit.bits
        plan.per_second = unit.per_second
    else:
        _plan_load_as_rate(name, spelling, options.capacity_mbps, plan)
    if plan.per_second and options.format in ("packets", "counter"):
        raise QuestionError(f"trace.format={options.format} needs a volume, but {name!r} is in {spelling}")
    plan.columns["traffic"] = Column(name, spelling)
    looks_like_packets = (plan.packets or meanings.is_length(name)) and not plan.per_second
    plan.packets = options.format == "packets" or (options.format == "auto" and looks_like_packets)
    if plan.per_second and _may_be_over_active_time(layout, name):
        plan.notes.append(f"if {name!r} is a vendor's counter, it may be {_ACTIVE_TIME}")
    addresses = filter(meanings.is_destination, layout.columns)
    destination = next((column for column in addresses if len(set(layout.cells(column))) > 1), None)
    if destination and not options.where:
        plan.notes.append(
            f"counted packets in every direction; trace.where = '{destination}=ADDRESS' keeps those to one"
        )


def plan_load(layout: Layout, options: TraceOptions, plan: Plan, *, required: bool) -> None:
    """Add the column of the load that is logged beside a rate or a volume, unless the traffic is a load."""
    if "traffic" not in plan.columns or plan.capacity_mbps:
        return
    option = "trace.load_column"
    loads = [name for name in _load_candidates(layout) if name != plan.columns["traffic"].name]
    loads = [name for name in loads if not energy_unit(name)]
    loads = list(filter(meanings.is_downlink, loads)) or loads
    if options.load_column:
        loads = [column_from_option(layout, options.load_column, option)]
    if not loads and not required:
        return
    if len(loads) != 1:
        trial = {option: loads[0]} if loads else None
        raise QuestionError(choice_of_column(layout, loads, "load", option), trial)
    name = loads[0]
    blocks = _available_blocks(layout, name)
    if blocks:
        plan.extra_columns["load blocks"] = blocks
        plan.notes.append(f"took the load as {name!r} over {blocks!r}")
    elif meanings.is_used_blocks(name):
        raise QuestionError(f"{name!r} may count blocks, and then needs a column of the available ones")
    in_percent = meanings.in_percent(name) or bare_name(name) in meanings.COUNTER_UNITS
    plan.columns["load"] = Column(name, "share" if blocks else "%" if in_percent else "")


def _may_be_traffic(layout: Layout) -> bool:
    """Return whether a file's only column has a name that says nothing, so that it must be the traffic."""
    name = layout.columns[0]
    return not meanings.suggests_traffic(name) and not meanings.is_uplink(name)


def _find_traffic_column(layout: Layout, options: TraceOptions, plan: Plan, required: bool) -> str | None:
    """Return the column of the downlink's traffic. If it is `required` and unclear, ask."""
    candidates = _traffic_candidates(layout)
    best = _best_named(candidates)
    if len(best) == 1:
        name = best[0]
        if len(candidates) > 1 or not (meanings.is_plain_traffic(name) or _is_load(layout, name)):
            plan.notes.append(f"took the traffic from {name!r}; trace.traffic_column chooses another column")
        elif meanings.is_load(name) and any(map(meanings.says_throughput, layout.columns)):
            plan.notes.append(f"took the load, since a vendor's throughput is {_ACTIVE_TIME}")
        return name
    others = list(filter(meanings.suggests_traffic, layout.columns))
    if best or required:
        raise _column_question(layout, options, best, others)
    if others:
        advice = f"trace.traffic_column uses a column on request{_caution(layout, others)}"
        plan.notes.append(f"took no traffic from {quoted_list(others)}; {advice}")
    return None


def _column_question(
    layout: Layout, options: TraceOptions, best: list[str], others: list[str]
) -> QuestionError:
    """Return the question that offers the `best` columns, or else the `others` that are like traffic."""
    option = "trace.traffic_column"
    downlink = [name for name in others if not meanings.is_uplink(name)]
    mostly_uplink = sum(map(meanings.is_uplink, layout.columns)) >= len(layout.columns) / 2
    if best or not (others or mostly_uplink):
        text = choice_of_column(layout, best, "traffic", option)
    elif downlink:
        others = downlink
        text = f"no column is plainly the downlink's traffic; set {option} to one of {quoted_list(others)}"
    else:
        choice = f"one of {quoted_list(others)}" if others else "its column"
        text = f"has no downlink traffic; to play the uplink's, set {option} to {choice}"
    offered = best or others or [name for name in reversed(layout.columns) if first_numbers(layout, name)]
    if not offered:
        return QuestionError(text)
    if not options.traffic_unit and not all(
        _stated_unit(name) or _usual_unit(layout, name) for name in offered
    ):
        text += ", and trace.traffic_unit if its header has no unit"
    trial = {option: offered[0], "trace.traffic_unit": _trial_unit(offered[0], options)}
    return QuestionError(text + _caution(layout, offered), trial)


def _trial_unit(name: str, options: TraceOptions) -> str:
    """Return a unit with which a column can be read on trial."""
    unit = traffic_unit(name)
    is_rate = meanings.says_rate(name) or meanings.is_load(name) or (unit and unit.per_second)
    return "bit/s" if is_rate and options.format not in ("packets", "counter") else "bit"


def _caution(layout: Layout, offered: list[str]) -> str:
    """Return the words that warn of those offered columns which would be misread as traffic."""
    speeds = [name for name in offered if _may_be_over_active_time(layout, name)]
    counts = [name for name in offered if meanings.is_used_blocks(name) and not _is_load(layout, name)]
    text = f"; but {quoted_list(speeds)} may be {_ACTIVE_TIME}" if speeds else ""
    if counts:
        text += f"; {quoted_list(counts)} may count blocks, and then needs a column of the available ones"
    return text


def _is_of_a_cell(layout: Layout) -> bool:
    """Return whether a table holds a cell's counters, judged by a cell's name, a load or a volume."""
    marks = (meanings.is_cell, meanings.is_load, meanings.is_used_blocks, meanings.is_volume)
    return any(mark(name) for name in layout.columns if not meanings.is_uplink(name) for mark in marks)


def _has_users(layout: Layout) -> bool:
    """Return whether a table has a column that identifies users."""
    return any(meanings.is_user(name) or meanings.is_rnti(name) for name in layout.columns)


def _may_be_over_active_time(layout: Layout, name: str) -> bool:
    """Return whether a column is named like an operator's throughput, or is any throughput of a cell."""
    if meanings.is_active_throughput(name, of_a_cell=True):
        return True
    return meanings.says_throughput(name) and _is_of_a_cell(layout) and not _has_users(layout)


def _available_blocks(layout: Layout, name: str) -> str | None:
    """Return the column by which a count of used resource blocks is to be divided, if there is just one."""
    if not meanings.is_used_blocks(name):
        return None
    available = filter(meanings.is_available_blocks, layout.columns)
    same_link = [column for column in available if meanings.is_uplink(column) == meanings.is_uplink(name)]
    return same_link[0] if len(same_link) == 1 else None


def _is_load(layout: Layout, name: str) -> bool:
    """Return whether a column gives a load, as a share or as a count beside that of the available blocks."""
    return meanings.is_load(name) or _available_blocks(layout, name) is not None


def _load_candidates(layout: Layout) -> list[str]:
    """Return the columns of the downlink's load: the shares, or else the counts of used blocks."""
    not_uplink = [name for name in layout.columns if not meanings.is_uplink(name)]
    shares = list(filter(meanings.is_load, not_uplink))
    return shares or [name for name in not_uplink if _available_blocks(layout, name)]


def _traffic_candidates(layout: Layout) -> list[str]:
    """Return the columns of traffic that have a unit, or else those without one, or else the loads."""
    not_uplink = [name for name in layout.columns if not meanings.is_uplink(name)]
    loads = _load_candidates(layout)
    traffic = list(filter(meanings.is_traffic, not_uplink))
    if not _has_users(layout):
        of_a_cell = _is_of_a_cell(layout)
        traffic = [name for name in traffic if not meanings.is_active_throughput(name, of_a_cell=of_a_cell)]
    with_unit = [name for name in traffic if traffic_unit(name) or bare_name(name) in meanings.COUNTER_UNITS]
    return with_unit or [name for name in traffic if name not in loads] or loads


def _best_named(candidates: list[str]) -> list[str]:
    """Narrow the candidates to the downlink's, preferring known counters, plain names and volumes."""
    best = list(filter(meanings.is_downlink, candidates))
    if not best:
        return candidates
    best = [name for name in best if bare_name(name) in meanings.COUNTER_UNITS] or best
    best = list(filter(meanings.is_plain_traffic, best)) or best
    return list(filter(meanings.is_volume, best)) or best


def _stated_unit(name: str) -> str | None:
    """Return the unit that a column's name makes plain. That of "rate_mbit" may be per second or per row."""
    unit = traffic_unit(name)
    if unit and (unit.per_second or not meanings.says_rate(name)):
        return unit.name
    return "%" if meanings.in_percent(name) else None


def _find_unit(layout: Layout, name: str, options: TraceOptions, plan: Plan) -> str:
    """Return the traffic's unit as the header or the format gives it, or as is usual. Failing that, ask."""
    if stated := _stated_unit(name):
        return stated
    if name in plan.known_units and plan.known_units[name] not in ("dB", "km/h", "linear"):
        return plan.known_units[name]
    assumed = _usual_unit(layout, name)
    if not assumed:
        raise QuestionError(
            f"the header does not make the unit of {name!r} plain; set trace.traffic_unit to a rate such as "
            "Mbit/s or kB/s, to a volume per row such as bytes or MB, or to % or share for a load"
            + _caution(layout, [name]),
            {"trace.traffic_unit": _trial_unit(name, options)},
        )
    wording = "a share of 1" if assumed == "share" else f"in {assumed}"
    plan.notes.append(f"took {name!r} to be {wording}; trace.traffic_unit sets another unit")
    return assumed


def _usual_unit(layout: Layout, name: str) -> str | None:
    """Return a unit that is safe to assume, for a known counter, a packet's length or a load up to 1."""
    bare = bare_name(name)
    if bare in meanings.COUNTER_UNITS:
        return meanings.COUNTER_UNITS[bare]
    if meanings.is_length(name):
        return "bytes"
    if not meanings.is_load(name):
        return "share" if _available_blocks(layout, name) else None
    numbers = first_numbers(layout, name)
    names_cell = any(map(meanings.is_cell, layout.columns))
    may_be_rate = bare.endswith("load") and "rb" not in bare and not names_cell
    return "share" if numbers and max(numbers) <= 1 and not may_be_rate else None


def _plan_load_as_rate(name: str, unit: str, capacity_mbps: float | None, plan: Plan) -> None:
    """Plan to read a load as a rate, which is that share of the capacity."""
    if capacity_mbps is None:
        raise QuestionError(f"{name!r} is a load; set trace.capacity_mbps to the traffic at full load")
    plan.unit_bits = SHARE_UNITS[unit] * capacity_mbps * 1e6
    plan.per_second = True
    plan.capacity_mbps = capacity_mbps
    plan.notes.append(
        f"took {name!r} as a share of a capacity of {capacity_mbps:g} Mbit/s; trace.capacity_mbps sets it"
    )
