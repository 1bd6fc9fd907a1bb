"""What an agent was trained on, key by key, and where a scenario lies outside that."""

import json
import os
import warnings
from collections.abc import Collection, Sequence
from fnmatch import fnmatchcase
from typing import Any, TypeAlias

from switchenv.base.quoting import command_line
from switchenv.scenario import AnyScenario, load_scenario
from switchenv.scenario.fields import PATH_KEYS

Ranges: TypeAlias = dict[str, Any]
"""For each dotted key that affected the training, it holds [low, high], or else {"choice": [...]}."""

_IRRELEVANT = "episode.* baselines.* trace.* actions.* *.trace"  # action levels are checked on their own
_REPLACED = {  # by a trace, or by a source of the user's own
    "channel": "channel.path_loss_db channel.shadowing_db channel.decorrelation_m channel.speed_kmh",
    "traffic": "traffic.model traffic.mix traffic.load traffic.burst_* traffic.demand_* traffic.ftp_* "
    "traffic.im_* traffic.xr_* traffic.voip_*",
}


def ranges_of(scenarios: Sequence[AnyScenario], sources: Collection[str] = ()) -> Ranges:
    """Return what the scenarios span. `sources` names the user's own sources, whose tables do not count."""
    relevant = {key for scenario in scenarios for key in _relevant_keys(scenario, sources)}
    tables = [_by_dotted_key(scenario) for scenario in scenarios]
    return {key: _span(key, [table[key] for table in tables]) for key in tables[0] if key in relevant}


def outside(ranges: Ranges, scenario: AnyScenario, sources: Collection[str] = ()) -> dict[str, str]:
    """Return the keys at which `scenario` leaves the ranges, each with what was trained on, in words."""
    found = {}
    for key, span in ranges_of([scenario], sources).items():
        known: Any = ranges.get(key, span)
        if isinstance(known, list) and isinstance(span, list):
            within = known[0] <= span[0] and span[1] <= known[1]
        else:
            within = isinstance(span, dict) and "choice" in known and span["choice"][0] in known["choice"]
        if not within:
            found[key] = f"{key} is {_words(span)}, and it was trained on {_words(known)}"
    return found


def training_command(env_id: str, scenario: AnyScenario, actions: str) -> str:
    """Return the command that trains an agent on `scenario`."""
    wanted = _by_dotted_key(scenario)
    changes: dict[str, Any] = {}
    del wanted["trace.part"]
    for _ in range(2):  # setting one key may change another's default, which the second pass sets back
        with warnings.catch_warnings(action="ignore"):
            reached = _by_dotted_key(load_scenario(env_id, changes))
        changes |= {key: value for key, value in wanted.items() if value != reached[key]}
    words = ["switchenv", "train", "--env", env_id]
    if actions != "multidiscrete":
        words += ["--actions", actions]
    for key, value in changes.items():
        words += ["--set", f"{key}={_text(value)}"]
    return command_line(words)


def _by_dotted_key(scenario: AnyScenario) -> dict[str, Any]:
    """Return every value of the scenario under its dotted key, in JSON's types."""
    tables = scenario.model_dump(mode="json")
    return {f"{name}.{key}": value for name, table in tables.items() for key, value in table.items()}


def _relevant_keys(scenario: AnyScenario, sources: Collection[str]) -> list[str]:
    """Return the keys that affect what an agent learns in this scenario."""
    patterns = [_IRRELEVANT, *(keys for keys, _, is_idle in scenario.warning_rules.idle if is_idle(scenario))]
    for name, keys in _REPLACED.items():
        if getattr(scenario, name).trace or f"{name}_source" in sources:
            patterns.append(keys)
    ignored = " ".join(patterns).split()
    return [
        key for key in _by_dotted_key(scenario) if not any(fnmatchcase(key, pattern) for pattern in ignored)
    ]


def _span(key: str, values: list[Any]) -> Any:
    """Return the range of a key's values if they are numbers, or else their distinct choices."""
    if tuple(key.split(".")) in PATH_KEYS:
        values = [value and os.path.basename(value) for value in values]  # so that a folder can be moved
    drawn = (value.get("choice", value) if isinstance(value, dict) else value for value in values)
    parts = [part for value in drawn for part in (value if isinstance(value, list) else [value])]
    if all(type(part) in (int, float) for part in parts):
        return [min(parts), max(parts)]
    return {"choice": [value for i, value in enumerate(values) if value not in values[:i]]}


def _words(span: Any) -> str:
    """Return a range or a choice as a message gives it."""
    if isinstance(span, dict):
        return " or ".join(map(_text, span["choice"]))
    return " to ".join(dict.fromkeys(map(_text, span)))


def _text(value: Any) -> str:
    """Return a value as --set reads it."""
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}={_text(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ",".join(map(_text, value)) + "]"
    if value is None:
        return "none"
    return value if isinstance(value, str) else json.dumps(value).removesuffix(".0")
