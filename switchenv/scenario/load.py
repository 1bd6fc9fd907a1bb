"""Loading a scenario: from an environment id and a user's overrides to validated tables."""

import os
import warnings
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from operator import attrgetter
from pathlib import Path
from textwrap import shorten
from typing import Any, TypeAlias, TypeVar

from pydantic import ValidationError

from switchenv.base.text import file_error
from switchenv.errors import InputError
from switchenv.scenario.fields import Table, tables_of
from switchenv.scenario.ids import DEFAULT_ENV, ENV_DEFAULTS, canonical_id, scenario_class
from switchenv.scenario.shared_tables import AnyScenario
from switchenv.scenario.toml import parse_value, read_toml
from switchenv.scenario.warnings import warn_of_odd_keys

ScenarioLike: TypeAlias = AnyScenario | Mapping[str, Any] | str | os.PathLike[str] | None
S = TypeVar("S", bound=AnyScenario)


def load_scenario(env_id: str = DEFAULT_ENV, *overrides: ScenarioLike) -> Any:
    """Return the scenario of an environment id, with your overrides laid over its defaults.

    A key that is given to no effect, or that seems to be in another unit, gets a warning, unless it comes
    from a scenario that this function has returned. A whole scenario, as `switchenv scenario` prints it,
    lists every key, so only those that differ from the defaults count as given there.

    Args:
        env_id: The id whose defaults to start from, such as "SwitchDFT-Traffic-v0".
        *overrides: They apply from left to right. Each is a dict such as `{"channel": {"path_loss_db": 118}}`
            or `{"channel.path_loss_db": 118}`, the path of a TOML file, or a scenario, which contributes the
            keys that were set in it. None changes nothing.

    Returns:
        A `Scenario`, a `CellScenario` or a `NetworkScenario`, with every key set.

    Raises:
        InputError: The id or a key is unknown, a value is out of range, or a file cannot be read.
    """
    env_id = canonical_id(env_id)
    kind = scenario_class(env_id)
    merged = {name: dict(ENV_DEFAULTS[env_id].get(name, {})) for name in kind.model_fields}
    origins: dict[tuple[int | str, ...], ScenarioLike] = {}  # the last override of each (table, key)
    asked: dict[str, bool | None] = {}  # whether the user gave a key; None if only its value can tell
    for override in overrides:
        tables = _override_tables(override, env_id)
        is_whole_scenario = len(tables) == len(merged)
        for name, values in tables.items():
            table = _table_in(override, name)
            for key in values:
                origins[name, key] = override
                if table is not None:
                    asked[f"{name}.{key}"] = table.is_given(key)
                else:
                    asked[f"{name}.{key}"] = None if is_whole_scenario else True
            merged[name] |= kind.implied(name, merged[name], values) | values
    scenario = _validated(kind, merged, origins)

    given = {key for key, is_asked in asked.items() if is_asked}
    given |= _edited_keys(scenario, {key for key, is_asked in asked.items() if is_asked is None})
    for name, table in scenario:
        table.mark_filled_in(key for key in type(table).model_fields if f"{name}.{key}" not in given)
    unchecked = (f"{name}.{key}" for (name, key), origin in origins.items() if not _is_loaded(origin, name))
    warn_of_odd_keys(scenario, [key for key in unchecked if key in given], kind.warning_rules)
    return scenario


def _validated(
    kind: type[S], tables: Mapping[str, Any], origins: Mapping[tuple[int | str, ...], ScenarioLike]
) -> S:
    """Return the scenario of these tables, or raise an error that names the bad key and any file it is in."""
    try:
        with_defaults = kind.model_validate(tables).model_dump()
        return kind.model_validate(with_defaults)  # so that every key counts as set
    except ValidationError as error:
        table_and_key = error.errors()[0]["loc"][:2]
        origin = origins.get(table_and_key)
        cause = _validation_message(error, kind)
        if isinstance(origin, str | os.PathLike):
            raise file_error(origin, cause) from None
        raise InputError(cause) from None


def _edited_keys(scenario: AnyScenario, printed: set[str]) -> set[str]:
    """Return those of the `printed` keys whose value is the default of none of the family's ids."""
    if not printed:
        return set()
    kind = type(scenario)
    usual = [kind.model_validate(ENV_DEFAULTS[name]) for name in ENV_DEFAULTS if scenario_class(name) is kind]
    return {key for key in printed if attrgetter(key)(scenario) not in map(attrgetter(key), usual)}


def _table_in(override: ScenarioLike, name: object) -> Table | None:
    """Return an override's table `name` if it is a `Table` object, or None if it is a dict or in a file."""
    table = override.get(str(name)) if isinstance(override, Mapping) else getattr(override, str(name), None)
    return table if isinstance(table, Table) else None


def _is_loaded(override: ScenarioLike, name: object) -> bool:
    """Return whether an override's table comes from a loaded scenario, which has had its warnings."""
    table = _table_in(override, name)
    return table is not None and table.model_fields_set == set(type(table).model_fields)


def with_values(scenario: S, **tables: Mapping[str, Any]) -> S:
    """Return a copy of the scenario with some keys replaced. Unlike `load_scenario`, it checks nothing."""
    copies = {name: getattr(scenario, name).model_copy(update=values) for name, values in tables.items()}
    return scenario.model_copy(update=copies)


def with_part(scenario: S, part: str) -> S:
    """Return the scenario set to play `part` of its traces, unless the user has chosen a part."""
    return with_values(scenario, trace={"part": part}) if scenario.trace.part == "auto" else scenario


def named_env(file: Path) -> str | None:
    """Return the environment id that a scenario file names, or None if it names none."""
    name = read_toml(file).get("env")
    try:
        return None if name is None else canonical_id(name)
    except InputError as error:
        raise file_error(file, str(error)) from None


def parse_settings(
    settings: Iterable[str], example: str = "--set channel.path_loss_db=118"
) -> dict[str, Any]:
    """Return the override that `KEY=VALUE` texts stand for, as `--set` takes them."""
    parsed = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"{example.split()[0]} takes KEY=VALUE, as in {example}; got {setting!r}")
        parsed[key.strip()] = parse_value(value.strip())
    return parsed


def _override_tables(override: ScenarioLike, env_id: str) -> dict[str, dict[str, Any]]:
    """Return any kind of override as {table: {key: value}}, or raise if a key is unknown."""
    known = tables_of(scenario_class(env_id))
    if isinstance(override, AnyScenario):
        if override.family != scenario_class(env_id).family:
            raise InputError(f"a {type(override).__name__} is not a scenario of {env_id}")
        return override.model_dump(exclude_unset=True)
    if isinstance(override, str | os.PathLike):
        return _file_tables(override, env_id)
    if override is not None and not isinstance(override, Mapping):
        raise InputError(f"a scenario is a dict, a TOML path or a Scenario, not {type(override).__name__}")
    flat: dict[str, Any] = {}
    for name, value in (override or {}).items():
        if isinstance(value, Table) and name in known:
            value = value.model_dump(exclude_unset=True)
        if isinstance(value, Mapping) and "." not in str(name):
            flat |= {f"{name}.{key}": item for key, item in value.items()}
        else:
            flat[str(name)] = value
    tables: dict[str, dict[str, Any]] = {}
    for dotted, value in flat.items():
        name, _, key = dotted.lower().partition(".")
        if name not in known or key not in known[name].model_fields:
            raise _unknown_key(dotted, known)
        tables.setdefault(name, {})[key] = value
    return tables


def _file_tables(path: str | os.PathLike[str], env_id: str) -> dict[str, dict[str, Any]]:
    """Return a scenario file's tables. Another id's file gets a warning, and another family's an error."""
    tables = read_toml(Path(path))
    try:
        named = canonical_id(tables.pop("env", env_id))
        if scenario_class(named) is not scenario_class(env_id):
            raise InputError(f"is a scenario of {named}, whose keys are not those of {env_id}")
        if named != env_id:
            cause = f"is a scenario of {named}; every key in it replaces the default of {env_id}"
            warnings.warn(str(file_error(path, cause)), stacklevel=1)
        return _override_tables(tables, env_id)
    except InputError as error:
        raise file_error(path, str(error)) from None


def _unknown_key(dotted: str, known: dict[str, type[Table]]) -> InputError:
    """Return the error for an unknown key, with a hint at what the user may have meant."""
    table = known.get(dotted.lower())
    if table:
        return InputError(f"{dotted} is a table; set one of its keys: {', '.join(table.model_fields)}")
    name, _, key = dotted.lower().partition(".")
    whole, _, part = key.partition(".")
    if part and name in known and whole in known[name].model_fields:
        return InputError(f"{dotted}: {name}.{whole} is set as a whole, as in {name}.{whole}={{{part}=...}}")
    for env_id in ENV_DEFAULTS:
        if whole in getattr(tables_of(scenario_class(env_id)).get(name), "model_fields", ()):
            return InputError(f"the scenario key {dotted!r} belongs to {env_id}, and not to this environment")
    keys = [f"{name}.{key}" for name in known for key in known[name].model_fields]
    misplaced = [key for key in keys if key.split(".")[1] == dotted.lower().split(".")[-1]]
    nearest = get_close_matches(dotted.lower(), misplaced or keys, n=1, cutoff=0)[0]
    return InputError(f"unknown scenario key {dotted!r}; did you mean {nearest!r}?")


def _validation_message(error: ValidationError, kind: type[Table]) -> str:
    """Return Pydantic's first error as one line that names the key, its value and the cause."""
    first = error.errors()[0]
    cause = first["msg"].removeprefix("Value error, ").replace("Input should", "must")
    if len(first["loc"]) < 2:  # a check across fields, whose message names them
        return cause
    value = shorten(repr(first["input"]), 80, placeholder=" …")
    name, key, *inner = map(str, first["loc"])
    annotation = tables_of(kind)[name].model_fields[key].annotation
    inner_keys = getattr(annotation, "model_fields", None)  # if the key holds an inline table
    if not inner_keys:
        return f"{name}.{key} = {value}: {cause}"
    if first["type"] in ("extra_forbidden", "model_type"):
        cause = f"{name}.{key} takes {', '.join(inner_keys)}, as in {{{next(iter(inner_keys))} = 1}}"
    return f"{'.'.join([name, key, *inner])} = {value}: {cause}"
