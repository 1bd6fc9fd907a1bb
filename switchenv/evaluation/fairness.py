"""What a scenario does to the meaning of a comparison."""

import hashlib
import json
import os

from switchenv.scenario import Scenario, load_scenario

UNTUNED = "the baselines were tuned for another radio, channel or traffic; `switchenv tune` fits them again"


def baselines_untuned(env_id: str, scenario: Scenario, own_sources: bool = False) -> bool:
    """A comparison is unfair if only the agent had the chance to adapt to the scenario."""
    if not scenario.traffic.queued or own_sources:
        return scenario.traffic.queued
    default, table = load_scenario(env_id), scenario.baselines
    changed = sum(value != getattr(default.baselines, name) for name, value in table)
    if table.tuned_on is None and changed > len(type(table).model_fields) / 2:
        return False  # the result of a search that left no record
    return (table.tuned_on or fingerprint(default)) != fingerprint(scenario)


def fingerprint(scenario: Scenario) -> str:
    """A digest of the keys on which the best parameters of the baselines depend."""
    ignored = {"baselines": True, "actions": True, "episode": True, "trace": {"part"}}
    tables = scenario.model_dump(exclude=ignored, exclude_defaults=True)  # type: ignore[arg-type]
    values = {f"{name}.{key}": value for name, table in tables.items() for key, value in table.items()}
    for key in values.keys() & {"channel.trace", "traffic.trace", "amplifier.datasheet", "amplifier.capture"}:
        values[key] = os.path.basename(values[key])  # so that a folder can be moved
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:12]


def fp_is_optimal(scenario: Scenario) -> bool:
    """Whether this is the paper's problem, in which no policy earns more than switch-dft in any slot."""
    realisms = scenario.traffic.queued, scenario.channel.report_delay_slots, scenario.radio.switch_symbols
    return not any(realisms) and scenario.link.model == "capacity" and scenario.reward.kind == "ee"
