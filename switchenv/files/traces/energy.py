"""Finding the column of the radio's energy or power, and converting its values to joules or watts."""

from collections.abc import Mapping

import numpy as np

from switchenv.base.arrays import Floats
from switchenv.base.units import EnergyUnit, energy_unit
from switchenv.files.questions import QuestionError
from switchenv.files.tables.dates import DateParser
from switchenv.files.tables.layout import Layout
from switchenv.files.tables.table import Table, counted
from switchenv.files.traces import meanings
from switchenv.files.traces.headings import bare_name
from switchenv.files.traces.log import Log
from switchenv.files.traces.owners import joint_codes
from switchenv.files.traces.plan import Column, Plan, choice_of_column, column_from_option, quoted_list
from switchenv.scenario.trace_options import TraceOptions

_OPTION = "trace.energy_column"
_TRIAL_UNIT = {"trace.energy_unit": "W"}  # any unit serves to read on and find the other questions


def plan_energy(layout: Layout, options: TraceOptions, plan: Plan) -> None:
    """Add the column of the radio's energy or power to the plan, and ask for what the header leaves open."""
    if options.energy_column:
        name = column_from_option(layout, options.energy_column, _OPTION)
    else:
        name = _find_energy_column(layout, plan)
    if _is_not_the_radios(name):
        consumer = meanings.energy_consumer(name)
        plan.energy_warnings.append(f"{name!r} is named as a {consumer}'s, and not a radio's")
    unit = energy_unit(options.energy_unit or name)
    if not unit:
        unit = _usual_unit(name)
        if not unit:
            raise QuestionError(
                f"the header does not make the unit of {name!r} plain; set trace.energy_unit to an energy "
                "such as Wh, kWh, J or 0.1 kWh, or to a power such as W or kW",
                _TRIAL_UNIT,
            )
        plan.notes.append(f"took {name!r} to be in {unit.name}; trace.energy_unit sets another unit")
    plan.columns["energy"] = Column(name, unit.name)


def _find_energy_column(layout: Layout, plan: Plan) -> str:
    """Return the one column that is named as the radio's energy, or else as no other's. Failing that, ask."""
    candidates = list(filter(meanings.is_energy, layout.columns))
    best = [name for name in candidates if not _is_not_the_radios(name)]
    best = [name for name in best if meanings.energy_consumer(name)] or best
    best = [name for name in best if energy_unit(name) or _usual_unit(name)] or best
    if len(best) == 1:
        if len(candidates) > 1:
            plan.notes.append(f"took the energy from {best[0]!r}; {_OPTION} chooses another column")
        return best[0]
    if candidates and not best:
        consumers = dict.fromkeys(f"a {meanings.energy_consumer(name)}'s" for name in candidates)
        raise QuestionError(
            f"the energy in {quoted_list(candidates)} is named as {' or '.join(consumers)}, and not a "
            f"radio's; export the radio unit's own, or set {_OPTION} if a column is that after all"
        )
    text = choice_of_column(layout, best, "radio's energy or power", _OPTION)
    if not all(energy_unit(name) or _usual_unit(name) for name in best):
        text += ", and trace.energy_unit if its header has no unit"
    raise QuestionError(text, {_OPTION: best[0]} | _TRIAL_UNIT if best else None)


def _is_not_the_radios(name: str) -> bool:
    """Return whether a column is named as a baseband's or a whole site's."""
    return meanings.energy_consumer(name) not in (None, "radio")


def _usual_unit(name: str) -> EnergyUnit | None:
    """Return the unit of a counter whose maker documents it."""
    return energy_unit(meanings.ENERGY_COUNTER_UNITS.get(bare_name(name), ""))


def planned_unit(plan: Plan) -> EnergyUnit:
    """Return the unit of the planned column of energy."""
    unit = energy_unit(plan.columns["energy"].unit)
    assert unit is not None
    return unit


def energy_values(table: Table, plan: Plan) -> Floats:
    """Take the energy out of the table, in joules or watts. A radio that draws nothing was not measured."""
    name = plan.columns["energy"].name
    values = table.values.pop(name)
    if (values <= 0).any() and not (values > 0).any():
        raise table.error(0, f"column {name!r} is never above zero, so it holds no measurement")
    return np.where(values > 0, values * planned_unit(plan).joules, np.nan)


def refuse_several_radios(log: Log) -> None:
    """Refuse a log in which most times have several energies, which are neither added up nor averaged."""
    known = ~np.isnan(log.times_s + log.values["energy"])
    readings = np.unique(log.times_s[known] + 1j * log.values["energy"][known])  # the distinct pairs
    if len(readings) > 1.5 * len(np.unique(readings.real)):
        name = log.plan.columns["energy"].name
        raise log.error(f"most times have several values of {name!r}; keep one radio's with trace.where")


def note_shared_energy(
    whole: Table, kept: Table, cell_columns: list[str], dates: Mapping[str, DateParser], plan: Plan
) -> None:
    """Add a warning to the plan if cells that `trace.where` left out have the kept rows' energy.

    An export repeats the energy of a site, or of a radio with several carriers, in each of its cells' rows.
    """
    if "time" not in plan.columns:
        return
    times = np.zeros(len(whole.lines))
    for name in (plan.columns[role].name for role in ("date", "time") if role in plan.columns):
        values = whole.values[name]
        times += dates[name].microseconds(values, whole.lines) if name in dates else values
    is_kept = np.isin(whole.lines, kept.lines)
    energy = whole.values[plan.columns["energy"].name]
    traffic = whole.values[plan.columns["traffic"].name]
    # A complex number holds a pair, so that NumPy can look up a time and a value at once.
    energy_at_time = times + 1j * energy
    traffic_at_time = times + 1j * traffic
    same_energy = np.isin(energy_at_time, energy_at_time[is_kept & (energy > 0)])
    own_traffic = ~np.isin(traffic_at_time, traffic_at_time[is_kept])
    matches = np.bincount(joint_codes(whole, cell_columns), same_energy & own_traffic & ~is_kept)
    others = int(np.count_nonzero(matches > len(np.unique(times[is_kept])) / 2))
    if others:
        plan.energy_warnings.append(
            f"{plan.columns['energy'].name!r} is the same for {counted(others, 'other cell')}, so it is that "
            "of a whole site or of a shared radio"
        )
