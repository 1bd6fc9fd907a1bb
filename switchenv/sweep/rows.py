"""A sweep's results as rows, their summary across seeds, and both as CSV."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from switchenv.base.storage import atomic_path
from switchenv.sweep.grid import Point, label
from switchenv.sweep.statistics import estimate

Row: TypeAlias = dict[str, Any]


def result_row(point: Point, policy: str, seed: int, figures: Mapping[str, Any]) -> Row:
    """One job: what names it, then a column for each figure. Intervals are taken across seeds instead."""
    row: Row = {key: _plain(value) for key, value in point.items()} | {"policy": policy, "seed": seed}
    for name, value in figures.items():
        if isinstance(value, Mapping):
            row |= {f"{name}.{part}": number for part, number in value.items()}
        elif not name.endswith("_ci95"):
            row[name] = value
    return row


def summarise(rows: Iterable[Row], keys: Sequence[str]) -> list[Row]:
    """A row for each point, policy and figure, with its estimate across the seeds that have it."""
    names = (*keys, "policy")
    samples: dict[tuple[Any, ...], list[float]] = {}
    for row in rows:
        for metric, value in row.items():
            if metric not in (*names, "seed") and isinstance(value, int | float):
                samples.setdefault((*(row[name] for name in names), metric), []).append(value)
    return [
        dict(zip((*names, "metric"), group, strict=True))
        | estimate(values)._asdict()
        | {"seeds": len(values)}
        for group, values in samples.items()
    ]


def write_csv(path: Path, rows: Sequence[Row]) -> None:
    columns = list({column: None for row in rows for column in row})
    with atomic_path(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(columns)
        writer.writerows([_guarded(row.get(column)) for column in columns] for row in rows)


def _plain(value: Any) -> int | float | str:
    return value if isinstance(value, int | float) and not isinstance(value, bool) else label(value)


def _guarded(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(tuple("=+-@")) else value
