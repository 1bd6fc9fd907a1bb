"""A training mix: ranges and choices for a scenario's keys, from which training draws its scenarios."""

import math
import os
import warnings
from collections.abc import Mapping
from numbers import Real
from operator import attrgetter
from pathlib import Path
from typing import Any, TypeAlias, get_args

import numpy as np

from switchenv.base.text import file_error
from switchenv.envs.family import make_codec, observations_of
from switchenv.errors import InputError, unknown
from switchenv.scenario import AnyScenario, load_scenario
from switchenv.scenario.fields import PATH_KEYS, Choice, tables_of
from switchenv.scenario.toml import read_toml

MixLike: TypeAlias = Mapping[str, Any] | str | os.PathLike[str] | None
_STREAM = 2**31  # sets the draws apart from those of the episode with the same seed
_FORMS = "must be a range [low, high], {log = [low, high]} above 0, or {choice = [...]}"


class Mix:
    """A scenario, and the keys of it that are drawn.

    `entries` maps dotted keys to [low, high], {"log": [low, high]} or {"choice": [...]}.
    A range or a choice for a key that a scenario can itself draw for each episode is left to the scenario.
    """

    def __init__(self, env_id: str, scenario: AnyScenario, entries: Mapping[str, Any] | None) -> None:
        self._env_id = env_id
        self._scenario = scenario
        self.entries = dict(entries or {})
        self._drawn = {
            key: entry
            for key, entry in self.entries.items()
            if "log" in entry or Choice not in get_args(self._type_of(key))
        }

    def draw(self, count: int, seed: int) -> list[Any]:
        """Return a Latin hypercube sample of scenarios, or a single scenario if no key is drawn."""
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=[_STREAM]))
        count = count if self._drawn else 1
        shares = {key: (rng.permutation(count) + rng.random(count)) / count for key in self._drawn}
        return [
            self._scenario_with({key: self._value(key, u[i]) for key, u in shares.items()})
            for i in range(count)
        ]

    def corners(self) -> list[Any]:
        """Return scenarios in which one key takes each end or choice, with the others all low or all high."""
        ends = {key: _values(entry) for key, entry in self._drawn.items()}
        bases = [{key: values[end] for key, values in ends.items()} for end in (0, -1)]
        changes = [{key: value} for key, values in ends.items() for value in values] or [{}]
        return [self._scenario_with(base | change) for base in bases for change in changes]

    def varies(self, key: str) -> bool:
        """Return whether the scenarios that are drawn differ in a dotted key."""
        return len(set(map(attrgetter(key), self.corners()))) > 1

    def check(self, actions: str) -> None:
        """Refuse a key that a scenario refuses, or that would change what one agent must rely on."""

        def invariants(scenario: AnyScenario) -> dict[str, Any]:
            return {
                "the observations": observations_of(scenario).names,
                "the action levels": make_codec(scenario, actions).levels(),
                "the number of cells": scenario.rows_per_env,
                "the length of an episode": scenario.episode.slots,
            }

        self.corners()  # raises if one of them is no valid scenario
        usual = invariants(self._scenario)
        firsts = {key: _values(entry)[0] for key, entry in self.entries.items()}
        for key, entry in self.entries.items():
            for value in _values(entry):
                try:
                    changed = self._overridden({key: value})
                except InputError:  # it is valid only beside the mix's other keys
                    changed = self._overridden(firsts | {key: value})
                for what, found in invariants(changed).items():
                    if found != usual[what]:
                        raise InputError(f"{key} = {value!r} would change {what}, which a mix must keep")

    def _type_of(self, key: str) -> Any:
        """Return the type of a dotted key, or None if the scenario has no such key."""
        name, _, field = key.partition(".")
        table = tables_of(type(self._scenario)).get(name)
        return table.model_fields[field].annotation if table and field in table.model_fields else None

    def _value(self, key: str, share: float) -> Any:
        """Return the value that lies at this share of a key's range or choices."""
        entry = self._drawn[key]
        if "choice" in entry:
            return entry["choice"][int(share * len(entry["choice"]))]
        low, high = _values(entry)
        is_integer = self._type_of(key) is int
        if is_integer:
            high += 1  # so that rounding down reaches the upper end
        value = low * (high / low) ** share if "log" in entry else low + share * (high - low)
        return math.floor(value) if is_integer else float(value)

    def _scenario_with(self, drawn: dict[str, Any]) -> Any:
        """Return the scenario with these drawn values, and with the ranges that it draws from itself."""
        return self._overridden(self.entries | drawn) if self.entries else self._scenario

    def _overridden(self, values: dict[str, Any]) -> Any:
        """Return the scenario with these dotted keys overridden."""
        with warnings.catch_warnings(action="ignore"):  # a key may have an effect in only some draws
            return load_scenario(self._env_id, self._scenario, values)


def load_mix(
    env_id: str, scenario: AnyScenario, mix: MixLike, actions: str, named: Mapping[str, Mapping[str, Any]]
) -> dict[str, Any] | None:
    """Return the checked entries of a dict, a TOML file, or one of the `named` mixes."""
    if isinstance(mix, str) and mix not in named and not (os.path.exists(mix) or Path(mix).suffix):
        raise InputError(f"{unknown('mix', mix, named)}, or a TOML file")
    if isinstance(mix, os.PathLike) or (isinstance(mix, str) and mix not in named):
        tables = read_toml(Path(mix))
        try:
            return _checked(env_id, scenario, tables, actions, Path(mix).parent)
        except InputError as error:
            raise file_error(mix, str(error)) from None
    if mix is None:
        return None
    if not isinstance(mix, str | Mapping):
        raise InputError(f"a mix is a dict, a TOML path or a name, not {type(mix).__name__}")
    return _checked(env_id, scenario, named[mix] if isinstance(mix, str) else mix, actions, Path())


def _checked(
    env_id: str, scenario: AnyScenario, tables: Mapping[str, Any], actions: str, folder: Path
) -> dict[str, Any]:
    """Return the entries of a mix's tables by dotted key, and refuse a mix that cannot be trained on."""
    entries = {}
    for name, value in tables.items():
        nested = isinstance(value, Mapping) and "." not in str(name)
        dotted = {f"{name}.{key}": entry for key, entry in value.items()} if nested else {name: value}
        for key, entry in dotted.items():
            entries[str(key).lower()] = _entry(str(key).lower(), entry, folder)
    if not entries:
        raise InputError("the mix has no keys")
    Mix(env_id, scenario, entries).check(actions)
    return entries


def _entry(key: str, entry: Any, folder: Path) -> Any:
    """Return one key's entry as JSON holds it. A path is relative to the mix's folder."""
    has_form = isinstance(entry, Mapping) and len(entry) == 1
    form, values = next(iter(entry.items())) if has_form else ("", entry)
    if isinstance(values, list | tuple | range | np.ndarray) and len(values):
        values = [np.asarray(v).tolist() if isinstance(v, np.generic | tuple) else v for v in values]
        if form == "choice" and tuple(key.split(".")) in PATH_KEYS:
            return {form: [os.path.abspath(folder / os.path.expanduser(str(v))) for v in values]}
        if form == "choice":
            return {form: values}
        pair = len(values) == 2 and all(isinstance(v, Real) and not isinstance(v, bool) for v in values)
        if pair and values[0] <= values[1] and (not form or (form == "log" and values[0] > 0)):
            return {form: values} if form else values
    raise InputError(f"{key} = {entry!r:.60}: in a mix it {_FORMS}")


def _values(entry: Any) -> list[Any]:
    """Return a range's ends, or the choices."""
    return list(next(iter(entry.values())) if isinstance(entry, Mapping) else entry)
