"""The building blocks of scenario tables: a strict base class, randomly drawn values and file paths."""

import math
import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from numbers import Real
from typing import Annotated, Any, Literal, TypeAlias, cast, get_args, get_origin

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, PrivateAttr, ValidationInfo, field_validator


@dataclass(frozen=True)
class _FilledIn:
    """The keys of a table that the user did not give. They are ignored when tables are compared."""

    keys: frozenset[str] = field(default=frozenset(), compare=False)


class Table(BaseModel):
    """One table of a scenario: immutable, hashable, and closed to unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)
    _filled_in: _FilledIn = PrivateAttr(_FilledIn())

    def is_given(self, key: str) -> bool:
        """Return whether the user set `key`, even if to its default value."""
        if key not in self.model_fields_set:
            return False
        is_changed = getattr(self, key) != type(self).model_fields[key].default  # perhaps after loading
        return is_changed or key not in self._filled_in.keys

    def mark_filled_in(self, keys: Iterable[str]) -> None:
        """Record which keys the loader filled in with defaults, so that `is_given` can tell them apart."""
        self._filled_in = _FilledIn(frozenset(keys))

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """Unpickle a table. One from an earlier release gets the defaults of what it did not yet have."""
        fields = type(self).model_fields
        defaults = {key: field.get_default(call_default_factory=True) for key, field in fields.items()}
        private = state.get("__pydantic_private__") or {"_filled_in": _FilledIn(frozenset(fields))}
        super().__setstate__(
            state | {"__dict__": defaults | state["__dict__"], "__pydantic_private__": private}
        )

    @field_validator("*", mode="before")
    @classmethod
    def _normalise(cls, value: Any, info: ValidationInfo) -> Any:
        """Accept names in any letter case, and refuse true or false where a number is expected."""
        annotation = cls.model_fields[str(info.field_name)].annotation
        if isinstance(value, bool | np.bool_) and annotation is not bool:
            raise ValueError("true and false are not allowed here")
        if isinstance(value, str):
            for name in choices(annotation):
                if str(name).lower() == value.lower():
                    return name
        if isinstance(value, dict):
            return {str(name).lower(): item for name, item in value.items()}
        return value


def tables_of(scenario_class: type[Table]) -> dict[str, type[Table]]:
    """Return the class of each table in a scenario class, by the table's name."""
    return {name: cast(type[Table], field.annotation) for name, field in scenario_class.model_fields.items()}


def choices(annotation: Any) -> tuple[str, ...]:
    """Return the names that a field's `Literal` type allows. For any other type, the tuple is empty."""
    for kind in (annotation, *get_args(annotation)):
        if get_origin(kind) is Literal:
            return get_args(kind)
    return ()


class Choice(Table):
    """A list of values, of which each episode draws one."""

    choice: tuple[float, ...]


Drawn: TypeAlias = float | tuple[float, float] | Choice
"""A number, a `[low, high]` range or `{choice = [...]}`; the last two are drawn anew each episode."""


def drawn_within(low: float, high: float, *, log: bool = False) -> BeforeValidator:
    """Return the validator of a `Drawn` field within [low, high]. With `log`, a range is log-uniform."""
    allowed = f"must be a number from {low:g} to {high:g}, a range [low, high] or {{choice = [...]}} of them"

    def numbers(values: Any) -> tuple[float, ...]:
        if not isinstance(values, list | tuple | np.ndarray) or len(values) == 0:
            raise ValueError(allowed)
        for value in values:
            if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
                raise ValueError(allowed)
        return tuple(float(v) for v in values)

    def check(value: Any) -> Any:
        if isinstance(value, Choice):
            value = value.model_dump()
        if isinstance(value, dict) and set(value) == {"choice"}:
            return Choice(choice=numbers(value["choice"]))
        if isinstance(value, Real):
            return numbers([value])[0]
        pair = numbers(value)
        if len(pair) != 2 or pair[0] > pair[1]:
            raise ValueError(allowed)
        if log and pair[0] == 0:
            raise ValueError("a range is log-uniform, so it must start above 0")
        return pair

    return BeforeValidator(check)


def draw(value: Drawn, rng: np.random.Generator, *, log: bool = False) -> float:
    """Draw one episode's value.

    It uses one random number even for a fixed value, so that fixing one key changes no other key's draw.
    """
    u = rng.random()
    if isinstance(value, float):
        return value
    if isinstance(value, Choice):
        return value.choice[int(u * len(value.choice))]
    low, high = value
    return low * math.pow(high / low, u) if log else low + u * (high - low)


def extent(value: Drawn) -> tuple[float, float]:
    """Return the least and the greatest value that can be drawn."""
    if isinstance(value, float):
        return value, value
    values = value.choice if isinstance(value, Choice) else value
    return min(values), max(values)


def _absolute_path(value: Any) -> Any:
    """Make a path absolute, with `~` expanded. Any other type is left for the field to judge."""
    if not isinstance(value, str | os.PathLike):
        return value
    if not os.fspath(value) or "\0" in str(value):
        raise ValueError("must be the path of a file")
    return os.path.abspath(os.path.expanduser(value))


PATH_KEYS = (
    ("amplifier", "datasheet"),
    ("amplifier", "capture"),
    ("channel", "trace"),
    ("traffic", "trace"),
    ("network", "gains"),
)
OptionalPath: TypeAlias = Annotated[str | None, BeforeValidator(_absolute_path)]
"""A file or folder, kept as an absolute path. In a TOML file it is relative to that file."""


def given_paths(scenario: Table) -> dict[tuple[str, str], str]:
    """Return the files and folders that a scenario names, by table and key."""
    paths = {(name, key): getattr(getattr(scenario, name, None), key, None) for name, key in PATH_KEYS}
    return {key: path for key, path in paths.items() if path}
