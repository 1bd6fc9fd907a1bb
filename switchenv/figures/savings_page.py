"""The page of a replay, for someone who has not seen the command: the savings, and what they cost."""

import os
from collections.abc import Iterator
from typing import Any, NamedTuple

from switchenv import __version__
from switchenv.baselines.registry import STRONGEST
from switchenv.envs.family import load_family
from switchenv.evaluation.presentation import (
    TextTable,
    fixed_point_spec,
    format_duration,
    replay_note,
    sleep_note,
    text_table,
)
from switchenv.evaluation.replays.measured import ALWAYS_ON
from switchenv.evaluation.replays.timeline import DAY_S
from switchenv.figures import report_page as html
from switchenv.figures.load_profile import profile_png
from switchenv.figures.measured_radio import measured_tables, radio_notices
from switchenv.metrics.columns import Column
from switchenv.scenario import AnyScenario
from switchenv.scenario.fields import given_paths
from switchenv.scenario.ids import family_of
from switchenv.scenario.load import with_values
from switchenv.scenario.toml import to_toml

_DAYS_A_YEAR = 365
_TOLERATED_LOSS = 0.01  # of the bits, beyond what the reference loses
_DELAYS = ("mean_delay_ms", "p95_delay_ms", "miss_rate")
_GLOSSARY = {
    "ppo": "An agent that was trained by reinforcement learning.",
    STRONGEST: "The strongest written rule. It uses every means of saving that the radio has.",
    "random": "Acts at random. It is a check, and not a candidate.",
}


class Tariff(NamedTuple):
    """What a kilowatt-hour costs."""

    price: float | None = None
    currency: str | None = None
    co2_kg: float | None = None


def savings_page(results: dict[str, Any], scenario: AnyScenario, tariff: Tariff) -> str:
    """Return the page as one self-contained HTML document, from what `replay` returned for `scenario`."""
    family = load_family(scenario.family)
    replayer = family.replayer()
    policies = results["policies"]
    replayed = replayer.as_replayed(scenario)
    channel, traffic = replayer.traces(scenario)
    trace = traffic or channel
    assert trace is not None
    name = os.path.basename(os.path.abspath(trace.path))
    where = f" ({scenario.trace.where})" if scenario.trace.where else ""
    glossary = _GLOSSARY | dict(replayer.glossary)
    delays = [column for column in family.metrics.service_columns if column.key in _DELAYS]
    service = {column.key: column for column in (*family.metrics.sacrifice_columns, *delays)}.values()
    assumptions = {
        "Trace": _describe_trace(results, scenario, name + where, trace.capacity_mbps if traffic else None),
        **replayer.assumptions(replayed),
        **_describe_tariff(tariff),
        "Method": replay_note(results["replay"]),
    }
    measured = results["replay"].get("measured", {})
    png = profile_png(results["replay"]["profile"], _lossy_policies(results), measured.get("profile_w"))
    parts = [
        *map(html.notice, radio_notices(results)),
        *(html.element("p", text) for text in _summary(results, tariff)),
        *map(html.table, _sleep_tables(results, tariff)),
        html.element("h2", "Load and power"),
        html.picture(png, "The load and each policy's power", _caption(results), narrow=True),
        *map(html.table, measured_tables(results)),
        html.element("h2", "Savings"),
        *map(html.table, _savings_tables(results, tariff)),
        *(html.element("p", text) for text in _cautions(results)),
        html.element("h2", "What it costs the users"),
        html.table(text_table("Over the whole trace", policies, service)),
        html.element("h2", "Policies"),
        html.terms({policy: glossary[policy] for policy in policies if policy in glossary}),
        html.element("h2", "Assumptions"),
        html.terms(assumptions),
        *([html.folded("How the file was read", "\n".join(trace.notes))] if trace.notes else []),
        html.folded("The whole scenario", to_toml(_without_folders(replayed), results["env"])),
        html.element(
            "p", f"Simulated by switchenv {__version__} on {results['env']}, seed {results['seed']}."
        ),
    ]
    return html.page(f"Energy savings for {name}{where}", parts)


def _without_folders(scenario: AnyScenario) -> AnyScenario:
    """Return the scenario with file names in place of paths, since the page is sent to others."""
    for (table, key), path in given_paths(scenario).items():
        scenario = with_values(scenario, **{table: {key: os.path.basename(os.path.abspath(path))}})
    return scenario


def _daily_kwh_per_wh(results: dict[str, Any]) -> float:
    """Return the factor that turns watt-hours over the trace into kilowatt-hours a day."""
    return float(1e-3 * DAY_S / results["replay"]["duration_s"])


def _lossy_policies(results: dict[str, Any]) -> list[str]:
    """Return the names of the policies that miss clearly more of the traffic than the reference does."""
    policies = results["policies"]
    most = policies[results["reference"]]["miss_rate"] + _TOLERATED_LOSS
    return [name for name, metrics in policies.items() if metrics["miss_rate"] > most]


def _summary(results: dict[str, Any], tariff: Tariff) -> Iterator[str]:
    """Yield the opening paragraphs: what the radio uses, which policy saves the most, and at what cost."""
    policies = results["policies"]
    reference = results["reference"]
    to_daily_kwh = _daily_kwh_per_wh(results)
    delivering = [name for name in policies if name not in _lossy_policies(results)]
    best = max(delivering, key=lambda name: policies[name]["saved_wh"])
    used_kwh = to_daily_kwh * policies[reference]["energy_wh"]
    yearly_kwh = _DAYS_A_YEAR * to_daily_kwh * policies[best]["saved_wh"]
    text = f"Under the policy {reference}, {results['radio']} uses {_format_amount(used_kwh)} kWh a day. "
    if yearly_kwh <= 0:
        yield text + "No other policy uses less and still delivers the traffic."
    else:
        text += (
            f"Of the policies that still deliver the traffic, {best} saves the most against {reference}: "
            f"{100 * policies[best]['saved_share']:.1f} %, or {_format_amount(yearly_kwh / _DAYS_A_YEAR)} "
            f"kWh a day and {_format_amount(yearly_kwh)} kWh a year."
        )
        worth = [f"{_format_amount(yearly_kwh * factor)} {unit}" for unit, factor in _tariff_rates(tariff)]
        yield text + (f" That is {' and '.join(worth)} a year." if worth else "")
        yield from _other_baselines(results, best)
        columns = load_family(family_of(results["env"])).metrics.sacrifice_columns
        table = text_table("", {name: policies[name] for name in (reference, best)}, columns)
        changes = zip(table.header[1:], table.rows[0][1:], table.rows[1][1:], strict=True)
        yield " ".join(_describe_change(*change) for change in changes)
    if by_sleep := results["replay"].get("by_sleep"):
        yield f"Counters do not show whether a radio has a light sleep. {sleep_note(by_sleep)}"


def _sleep_tables(results: dict[str, Any], tariff: Tariff) -> Iterator[TextTable]:
    """Yield the table of the strongest rule's saving without and with light sleep, if it played both."""
    by_sleep = results["replay"].get("by_sleep")
    if not by_sleep:
        return
    rows = {"muting and backoff alone": by_sleep["micro"], "with light sleep as well": by_sleep["light"]}
    most_wh = max(abs(metrics["saved_wh"]) for metrics in rows.values())
    columns = [Column("saved_share", "saved, %", factor=100)]
    for unit, per_kwh in ("kWh", 1), *_tariff_rates(tariff)[:1]:
        factor = _DAYS_A_YEAR * _daily_kwh_per_wh(results) * per_kwh
        columns.append(
            Column("saved_wh", f"saved a year, {unit}", fixed_point_spec(most_wh * factor, 3), factor)
        )
    columns += load_family(family_of(results["env"])).metrics.sacrifice_columns
    values = {name: {column.key: metrics[column.key] for column in columns} for name, metrics in rows.items()}
    table = text_table(f"{STRONGEST} against {ALWAYS_ON}", values, columns)
    header, *lines = map(list, zip(table.header, *table.rows, strict=True))  # turned, to fit on a phone
    yield TextTable(table.title, ["", *header[1:]], lines)


def _other_baselines(results: dict[str, Any], best: str) -> Iterator[str]:
    """Yield the best policy's saving against each usual way to run a radio, since a saving depends on it."""
    policies = results["policies"]
    for name, habit in load_family(family_of(results["env"])).replayer().usual_baselines.items():
        if name in policies and name not in (best, results["reference"]):
            saved = 1 - policies[best]["energy_wh"] / policies[name]["energy_wh"]
            yield f"Against {name}, which {habit}, {best} saves {100 * saved:.1f} %."


def _describe_change(heading: str, before: str, after: str) -> str:
    """Return a sentence on how the metric under a column's heading changes."""
    what, _, unit = heading.partition(", ")
    subject = f"share of {what}" if unit == "%" else what
    change = f"stays at {after}" if before == after else f"goes from {before} to {after}"
    return f"The {subject} {change} {unit}."


def _format_amount(value: float) -> str:
    """Return the value with at least three significant digits, and no exponent."""
    return format(value, fixed_point_spec(value, 3))


def _tariff_rates(tariff: Tariff) -> list[tuple[str, float]]:
    """Return the units other than kWh in which a saving is given, and how many of each a kWh is."""
    factors = (tariff.currency or "in money", tariff.price), ("kg of CO₂", tariff.co2_kg)
    return [(unit, factor) for unit, factor in factors if factor is not None]


def _savings_tables(results: dict[str, Any], tariff: Tariff) -> Iterator[TextTable]:
    """Yield the tables of each policy's savings in a day and in a year. A star marks a lossy policy."""
    policies = results["policies"]
    reference = results["reference"]
    to_daily_kwh = _daily_kwh_per_wh(results)
    lossy = _lossy_policies(results)
    marked = {f"{name} *" if name in lossy else name: metrics for name, metrics in policies.items()}
    most_wh = max(abs(metrics["saved_wh"]) for metrics in policies.values())

    def saved_column(unit: str, factor: float) -> Column:
        return Column("saved_wh", f"saved, {unit}", fixed_point_spec(most_wh * factor, 3), factor)

    def title(period: str, key: str) -> str:
        intervals = ", with 95 % intervals" if policies[reference].get(f"{key}_ci95") else ""
        return f"{period}, against {reference}{intervals}"

    used_kwh = to_daily_kwh * policies[reference]["energy_wh"]
    daily = [
        saved_column("kWh", to_daily_kwh),
        Column("saved_share", "saved, %", factor=100),
        Column("energy_wh", "used, kWh", fixed_point_spec(used_kwh, 3), to_daily_kwh),
    ]
    yield text_table(title("A day", "saved_share"), marked, daily)
    rates = [("kWh", 1), *_tariff_rates(tariff)]
    yearly = [saved_column(unit, _DAYS_A_YEAR * to_daily_kwh * per_kwh) for unit, per_kwh in rates]
    yield text_table(title("A year of such days", "saved_wh"), marked, yearly)


def _cautions(results: dict[str, Any]) -> Iterator[str]:
    """Yield a sentence for each reason to read the savings with care."""
    policies = results["policies"]
    reference = results["reference"]
    lossy = _lossy_policies(results)
    if lossy:
        shares = ", ".join(f"{name} {100 * policies[name]['miss_rate']:.1f} %" for name in lossy)
        yield f"* Dropping traffic saves energy too, and these miss more of it than {reference}: {shares}."
    missed = policies[reference]["miss_rate"]
    if missed > _TOLERATED_LOSS:
        yield f"Even {reference} misses {100 * missed:.1f} % of the traffic, so check the radio and the load."
    duration_s = results["replay"]["duration_s"]
    if duration_s < 0.99 * DAY_S:
        covered = format_duration(duration_s)
        yield f"The trace covers only {covered}. A day is taken to go on in the same way."
    if results["replay"].get("windows"):
        yield "The intervals cover chance in the windows and in the simulation, but not the assumptions."
    if results["baselines_untuned"]:
        yield "The rules were not tuned for this radio and traffic, and might save more if they were."
    for name in results.get("outside_training", ()):
        yield f"{name} was not trained for this scenario."


def _describe_trace(
    results: dict[str, Any], scenario: AnyScenario, name: str, capacity_mbps: float | None
) -> str:
    """Describe the played part of the trace, and how its traffic was scaled."""
    replay = results["replay"]
    part = "" if replay["part"] == "all" else f", its {replay['part']} part"
    text = f"{name}{part}: {format_duration(replay['duration_s'])}."
    if capacity_mbps:
        text += f" A load of 100 % is taken as {capacity_mbps:,.0f} Mbit/s."
    if scenario.traffic.trace and scenario.trace.scale != 1:
        text += f" Its traffic is multiplied by {scenario.trace.scale:g}."
    return text


def _describe_tariff(tariff: Tariff) -> dict[str, str]:
    """Return the assumption on what a kilowatt-hour is worth, or nothing if no tariff was given."""
    worth = " and ".join(f"{factor:g} {unit}" for unit, factor in _tariff_rates(tariff))
    return {"Electricity": f"A kWh is {worth}."} if worth else {}


def _caption(results: dict[str, Any]) -> str:
    """Return the caption of the picture of load and power."""
    replay = results["replay"]
    days = " Several days are averaged." if replay["duration_s"] > 1.01 * DAY_S else ""
    lost = " A dotted policy drops traffic." if _lossy_policies(results) else ""
    noise = ", estimated from the few windows in it" if replay.get("windows") else ""
    return (
        f"Each step of the power is the mean over that time{noise}.{days}{lost} Equal lines hide each other."
    )
