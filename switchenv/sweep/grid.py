"""From `--grid` options to the points of a grid."""

import itertools
import json
import math
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any, TypeAlias

from switchenv.errors import InputError
from switchenv.scenario.toml import parse_value

MAX_JOBS = 100_000

Grid: TypeAlias = dict[str, list[Any]]
Point: TypeAlias = dict[str, Any]

_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?)\s*"
_STEPS = re.compile(":".join([_NUMBER] * 3))
_TOKEN = re.compile(r"""(?:^|(?<=[,\[=\s]))(?:"[^"]*"|'[^']*')|.""", re.DOTALL)


def parse_grid(options: Iterable[str]) -> Grid:
    """The values of each key, from texts such as `KEY=1,2,3` and `KEY=START:STOP:STEP`."""
    grid: Grid = {}
    for option in options:
        key, _, text = option.partition("=")
        key, items = key.strip().lower(), _split(text)
        if not key or not all(items):
            raise InputError(
                f"--grid takes KEY=A,B,C or KEY=START:STOP:STEP, as in channel.speed_kmh=3,30; got {option!r}"
            )
        if key in grid:
            raise InputError(f"--grid names {key!r} twice; give all its values in one option")
        values = [value for item in items for value in _values(item)]
        if len(values) == 1 and isinstance(values[0], list):
            raise InputError(f"--grid {option!r} is one value; drop the brackets for several, or use --set")
        if len({label(value) for value in values}) < len(values):
            raise InputError(f"--grid {option!r} has a value twice")
        grid[key] = values
    return grid


def points(grid: Grid) -> list[Point]:
    """Every combination, the last key changing fastest. An empty grid has one point."""
    return [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]


def size(grid: Grid) -> int:
    return math.prod(map(len, grid.values()))


def label(value: Any) -> str:
    """A value as it appears in tables and pictures."""
    if isinstance(value, str):
        return value
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    return "none" if value is None else json.dumps(value, default=str)


def describe(point: Point) -> str:
    return ", ".join(f"{key}={label(value)}" for key, value in point.items())


def _split(text: str) -> list[str]:
    """The parts between commas that are outside brackets and quotes."""
    items, depth = [""], 0
    for token in _TOKEN.findall(text):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "," and depth <= 0:
            items.append("")
        else:
            items[-1] += token
    return [item.strip() for item in items]


def _values(item: str) -> list[Any]:
    if not (match := _STEPS.fullmatch(item)):
        return [parse_value(item)]
    start, stop, step = map(Decimal, match.groups())  # decimal, so that 0.1:0.3:0.1 ends on 0.3
    if not step or (stop - start) / step < 0:
        raise InputError(f"--grid {item}: steps of {step} never lead from {start} to {stop}")
    count = int((stop - start) / step) + 1
    if count > MAX_JOBS:
        raise InputError(f"--grid {item} has {count:,} values, and a sweep has {MAX_JOBS:,} jobs at most")
    values = (start + i * step for i in range(count))
    return [int(value) if value == int(value) else float(value) for value in values]
