"""Results as tables of text, for the terminal and the report."""

import math
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from switchenv.baselines.fairness import UNTUNED
from switchenv.baselines.registry import POLITE, STRONGEST
from switchenv.envs.family import load_family
from switchenv.metrics.columns import Column
from switchenv.scenario.ids import family_of

PERCENTAGE = re.compile(r"[\d.]+ %( \[.*?\])?")
"""A percentage in a sentence, with its interval if it has one. No line should break inside it."""

_NUMBER = "[0-9]"
_NOT_ZERO = "[1-9]"


class TextTable(NamedTuple):
    """A table whose entries are already formatted as text."""

    title: str
    header: list[str]
    rows: list[list[str]]


def text_table(title: str, policies: dict[str, Any], columns: Iterable[Column]) -> TextTable:
    """Return a table with a row for each policy, and those of the columns that the results have."""
    first_metrics = next(iter(policies.values()))
    present = [column for column in columns if column.key.split(".")[0] in first_metrics]
    rows = [
        [str(name), *(_table_entry(metrics, column) for column in present)]
        for name, metrics in policies.items()
    ]
    return TextTable(title, ["policy", *(column.heading for column in present)], rows)


def _table_entry(metrics: dict[str, Any], column: Column) -> str:
    """Format one policy's value in a column, followed by its 95 % interval if it has one."""
    key, _, part = column.key.partition(".")
    value = metrics[key][part] if part else metrics[key]
    if value is None:
        return "–"
    text = format(column.factor * value, column.spec)
    interval = metrics.get(f"{key}_ci95")
    if not interval or interval[0] == interval[1]:  # as for a baseline's ratio to itself
        return text
    low, high = (format(column.factor * end, column.spec) for end in interval)
    return f"{text} [{low}, {high}]"


def format_duration(seconds: float) -> str:
    """Return a duration in seconds or, from two hours on, in hours."""
    return f"{seconds:g} s" if seconds < 7200 else f"{seconds / 3600:,.4g} hours"


def fixed_point_spec(largest: float, digits: int) -> str:
    """Return a format without an exponent, in which `largest` has at least this many significant digits."""
    decimals = max(digits - 1 - math.floor(math.log10(largest)), 0) if largest > 0 else 0
    return f"z,.{decimals}f"


def _energy_columns(results: dict[str, Any]) -> list[Column]:
    """Return the columns of a replay's table of energy: what was used and saved, and at what cost."""
    most_wh = max(metrics["energy_wh"] for metrics in results["policies"].values())
    unit, factor = ("kWh", 1e-3) if most_wh >= 1000 or "windows" in results["replay"] else ("Wh", 1.0)
    spec = fixed_point_spec(most_wh * factor, 4)
    return [
        Column("energy_wh", f"used, {unit}", spec, factor),
        Column("saved_wh", f"saved against {results['reference']}, {unit}", spec, factor),
        *load_family(family_of(results["env"])).metrics.sacrifice_columns,
        Column("unfinished_rate", "unfinished, %", ".2f", 100),
    ]


def replay_note(replay: dict[str, Any]) -> str:
    """Return the sentences that say how the trace was played."""
    warm = f"Each follows a warm-up of {replay['warm_up_s']:g} s, which is not counted."
    if replay["rounds"] > 1:
        warm += f" Each is played on {replay['rounds']} channels."
    if "windows" in replay:
        return (
            f"The metrics are estimated from {replay['windows']:,} windows of {replay['window_s']:g} s, "
            f"spread over the trace's times and loads, and the same for every policy. {warm}"
        )
    cold = "Unfinished bits were still queued where a segment ends."
    if replay["segments"] == 1:
        return "The trace is played in one piece."
    return (
        f"The trace is played as {replay['segments']:,} segments of {replay['segment_s']:g} s, which "
        f"stand for episodes. {warm if replay['warm_up_s'] else cold}"
    )


def sleep_note(by_sleep: dict[str, Any]) -> str:
    """Return the sentence that gives a replay's saving without and with light sleep."""
    return (
        f"Against full-mimo, tuned saves {100 * by_sleep['micro']['saved_share']:.1f} % with muting and "
        f"backoff alone, and {100 * by_sleep['light']['saved_share']:.1f} % with light sleep as well."
    )


def power_note(measured: dict[str, Any]) -> str:
    """Return the sentence that gives a log's measured power beside the simulated one."""
    return (
        f"The log measured {measured['power_w']:,.0f} W on average, and the simulated full-mimo draws "
        f"{measured['simulated_power_w']:,.0f} W."
    )


def tables(results: dict[str, Any]) -> list[TextTable]:
    """Return the tables of the results: the headline, the service, and where the time and the power go.

    Empty columns are left out. So are columns of zeros, except beside a saving, where a loss of 0 is news.
    """
    policies = results["policies"]
    family = load_family(family_of(results["env"])).metrics
    replay = results.get("replay")
    first = next(iter(policies.values()))
    if replay:
        played = f"{format_duration(replay['duration_s'])} of the trace"
    else:
        played = "1 episode" if results["episodes"] == 1 else f"{results['episodes']} episodes"
    intervals = "with 95 % intervals" if results["episodes"] > 1 else "with no interval from one sample"
    main = {f"{results['env']}: {played}, seed {results['seed']}, {intervals}": family.headline(results)}
    if replay:
        radio = f" of {results['radio']}" if "radio" in results else ""
        main[f"Energy{radio}"] = _energy_columns(results)
    rest = {"Service": list(family.service_columns)}
    parts = [Column(f"power_breakdown_w.{part}", part, ".2f") for part in first["power_breakdown_w"]]
    rest["Mean power, W"] = [*parts, Column("mean_power_w", "total", ".2f")]
    rest["Share of slots, %"] = [Column(f"mode_share.{m}", m, factor=100) for m in first["mode_share"]]
    if first.get("chain_share"):
        columns = [Column(f"chain_share.{count}", count, factor=100) for count in first["chain_share"]]
        rest["Share of the slots with data by their number of chains, %"] = columns
    studies = [
        text_table(entry["title"], entry["policies"], study.columns)
        for name, study in family.studies.items()
        for entry in results.get(name, ())
    ]
    shown = [
        *(_columns_with(_NUMBER, text_table(title, policies, columns)) for title, columns in main.items()),
        *(_columns_with(_NOT_ZERO, text_table(title, policies, columns)) for title, columns in rest.items()),
        *(_columns_with(_NUMBER, table) for table in studies),
    ]
    return [table for table in shown if len(table.header) > 1]


def _columns_with(pattern: str, table: TextTable) -> TextTable:
    """Return the table with the policies' names, and only those columns in which an entry has the pattern."""
    numbers = range(1, len(table.header))
    kept = [0, *(i for i in numbers if any(re.search(pattern, row[i]) for row in table.rows))]
    rows = [[row[i] for i in kept] for row in table.rows]
    return TextTable(table.title, [table.header[i] for i in kept], rows)


def notes(results: dict[str, Any]) -> list[str]:
    """Return the notes that a reader needs in order not to misread the tables."""
    lines = list(load_family(family_of(results["env"])).metrics.notes(results))
    if "deep-sleep" in next(iter(results["policies"].values()))["mode_share"]:
        rule = POLITE if POLITE in results["policies"] else STRONGEST
        lines.append(f"The paper's policies never use light or deep sleep, so {rule} is the fair opponent.")
    if results.get("baselines_untuned"):
        lines.append(f"Mind that {UNTUNED}.")
    if results.get("replay", {}).get("part") in ("all", "training") and "ppo" in results["policies"]:
        lines.append("This includes the training part of the trace; trace.part=evaluation leaves it out.")
    teacher = results.get("agent", {}).get("warm_start")
    if teacher:
        lines.append(f"ppo is warm-started: it began as a clone of {teacher}.")
    earlier_agent = results.get("agent", {}).get("start_from")
    if earlier_agent:
        lines.append(f"ppo began as the agent of {earlier_agent}.")
    replay = results.get("replay")
    if replay:
        lines.append(replay_note(replay))
        if "power_w" in replay.get("measured", ()):
            lines.append(power_note(replay["measured"]))
        if "by_sleep" in replay:
            lines.append(sleep_note(replay["by_sleep"]))
        price = replay.get("delay_price_w_per_mbit")
        if price is not None:
            lines.append(
                f"Delay costs {price:g} W for each queued Mbit; reward.delay_price_w_per_mbit sets that."
            )
    bound = results.get("bound")
    if bound and "skipped" in bound:
        lines.append(f"No bound: {bound['skipped']}")
    elif bound:
        lines.append(
            "The gap to bound is the most of its cost that a policy could save on the first "
            f"{bound['episodes']} episodes, even if it knew the future."
        )
    return lines
