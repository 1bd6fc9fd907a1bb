"""What several commands print, and the check of a picture's path."""

import json
import os
import textwrap
import warnings
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from switchenv.base.text import file_error
from switchenv.baselines.fairness import UNTUNED, baselines_untuned
from switchenv.evaluation.comparison import compare
from switchenv.evaluation.presentation import PERCENTAGE, TextTable, notes, tables
from switchenv.scenario import AnyScenario

_PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
_WIDTH = 110  # of a pipe or a file


def print_results(results: dict[str, Any], as_json: bool) -> None:
    """Print the results of an evaluation as JSON, or as a verdict on the agent, tables and notes."""
    if as_json:
        print(json.dumps(results, indent=2))
        return
    comparison = compare(results)
    if comparison:
        _print_verdict(comparison.verdict())
    for table in tables(results):
        print_table(table)
    for note in notes(results):
        _console().print(Text(note))


def _print_verdict(verdict: str) -> None:
    """Print the sentences in bold, with no line break inside a number and its interval."""
    console = _console()
    unbreakable = PERCENTAGE.sub(lambda found: found[0].replace(" ", "\0"), verdict)
    for line in textwrap.wrap(unbreakable, console.width, break_on_hyphens=False):
        console.print(Text(line.replace("\0", " "), "bold"))
    console.print()


def print_table(contents: TextTable, labels: int = 1) -> None:
    """Print a table so that no number wraps.

    Columns that do not fit follow in another table, which repeats the first `labels` columns.
    """
    console = _console()
    title, header, rows = contents
    widths = []
    for i, heading in enumerate(header):
        unbreakable = [*heading.split(), *(row[i] for row in rows)]
        widths.append(max(map(len, unbreakable)))

    def spare_width(columns: list[int]) -> int:
        """Return the width that these columns leave free, with two spaces between neighbours."""
        return console.width + 2 - sum(widths[i] + 2 for i in columns)

    groups: list[list[int]] = []
    for column in range(labels, len(header)):
        if not groups or spare_width([*groups[-1], column]) < 0:
            groups.append(list(range(labels)))
        groups[-1].append(column)
    console.print(Text(title, "bold"))
    for group in groups:
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for _ in range(spare_width(group)):  # the spare width goes to the headings that wrap the most
            tightest = max(group[labels:], key=lambda i: len(header[i]) / widths[i])
            if widths[tightest] < len(header[tightest]):
                widths[tightest] += 1
        for i in group:
            justify: Any = "left" if i < labels else "right"
            table.add_column(Text(header[i]), justify=justify, overflow="fold", width=widths[i])
        for row in rows:
            table.add_row(*(Text(row[i]) for i in group))
        console.print(table, "")


def _console() -> Console:
    """Return a console for standard output, with a fixed width if that is a pipe or a file."""
    console = Console(highlight=False)
    if not console.is_terminal and "COLUMNS" not in os.environ:
        console.width = _WIDTH
    return console


def check_picture(picture: Path) -> None:
    """Refuse a `--picture` path of an unknown format, one that exists, or one without a folder."""
    if picture.suffix.lower() not in _PICTURE_SUFFIXES:
        raise file_error(picture, f"--picture must end in one of {', '.join(_PICTURE_SUFFIXES)}")
    if os.path.lexists(picture):
        raise file_error(picture, "exists already; remove it, or give --picture another name")
    if not picture.parent.is_dir():
        raise file_error(picture, "cannot be written: its folder does not exist")


def warn_if_untuned(env_id: str, *scenarios: AnyScenario) -> None:
    """Warn if the baselines were not tuned for one of these scenarios."""
    if any(baselines_untuned(env_id, scenario) for scenario in scenarios):
        warnings.warn(UNTUNED, stacklevel=1)
