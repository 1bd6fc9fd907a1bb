"""Results on standard output."""

import json
import os
import warnings
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from switchenv.base.text import file_error
from switchenv.baselines.fairness import UNTUNED, baselines_untuned
from switchenv.evaluation.presentation import TextTable, notes, tables
from switchenv.scenario import AnyScenario

_PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
_WIDTH = 110  # of a pipe or a file


def print_results(results: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print(json.dumps(results, indent=2))
        return
    for table in tables(results):
        print_table(table)
    for note in notes(results):
        _console().print(Text(note))


def print_table(contents: TextTable, labels: int = 1) -> None:
    """No number wraps. Columns that do not fit follow in another table, with the first `labels` again."""
    console, (title, header, rows) = _console(), contents
    widths = [
        max(map(len, [*heading.split(), *(row[i] for row in rows)])) for i, heading in enumerate(header)
    ]
    groups: list[list[int]] = []
    for column in range(labels, len(header)):
        if not groups or sum(widths[i] + 2 for i in (*groups[-1], column)) - 2 > console.width:
            groups.append(list(range(labels)))
        groups[-1].append(column)
    console.print(Text(title, "bold"))
    for group in groups:
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for _ in range(console.width + 2 - sum(widths[i] + 2 for i in group)):  # room for the headings
            tightest = max(group[labels:], key=lambda i: len(header[i]) / widths[i])
            widths[tightest] += widths[tightest] < len(header[tightest])
        for i in group:
            justify: Any = "left" if i < labels else "right"
            table.add_column(Text(header[i]), justify=justify, overflow="fold", width=widths[i])
        for row in rows:
            table.add_row(*(Text(row[i]) for i in group))
        console.print(table, "")


def _console() -> Console:
    console = Console(highlight=False)
    if not console.is_terminal and "COLUMNS" not in os.environ:
        console.width = _WIDTH
    return console


def check_picture(picture: Path) -> None:
    if picture.suffix.lower() not in _PICTURE_SUFFIXES:
        raise file_error(picture, f"--picture must end in one of {', '.join(_PICTURE_SUFFIXES)}")
    if os.path.lexists(picture):
        raise file_error(picture, "exists already; remove it, or give --picture another name")
    if not picture.parent.is_dir():
        raise file_error(picture, "cannot be written: its folder does not exist")


def warn_if_untuned(env_id: str, *scenarios: AnyScenario) -> None:
    if any(baselines_untuned(env_id, scenario) for scenario in scenarios):
        warnings.warn(UNTUNED, stacklevel=1)
