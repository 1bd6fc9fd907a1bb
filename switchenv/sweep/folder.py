"""The files of a sweep, and how the cells that it lacks are filled in."""

import json
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from switchenv.base.fingerprint import code_digest
from switchenv.base.storage import write_text
from switchenv.errors import InputError
from switchenv.sweep.job import Cell, Failure, Outcome

FORMAT = 1
_MARKER = {"format": FORMAT, "kind": "sweep"}


class SweepFolder:
    """A finished cell is a file named after all that decides it, so sweeps can share a folder."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.marker_file = path / "sweep.json"
        self.results_file = path / "results.csv"
        self.summary_file = path / "summary.csv"
        self.picture_file = path / "sweep.png"
        self.cells_dir = path / "cells"
        self.runs_dir = path / "runs"

    def check(self) -> None:
        """Refuse a folder that holds anything but a sweep."""
        if self.marker_file.exists():
            if _read(self.marker_file) != _MARKER:
                raise InputError(
                    f"{self.marker_file} is not that of a sweep of format {FORMAT}; choose another --out"
                )
        elif self.path.is_file() or any(not file.name.startswith(".") for file in self.path.glob("*")):
            raise InputError(f"{self.path} is not a sweep's folder; --out needs one, or a new or empty one")

    def figures(self, cell: Cell) -> dict[str, Any] | None:
        """What a cell gave, or None if it is missing or damaged."""
        stored = _read(self.cells_dir / f"{cell.key}.json")
        whole = stored.get("format") == FORMAT and isinstance(stored.get("figures"), dict)
        return stored["figures"] if whole else None

    def log_file(self, cell: Cell) -> Path:
        return self.cells_dir / f"{cell.key}.log"

    def fill(
        self,
        cells: Sequence[Cell],
        run: Callable[[Sequence[Cell]], Generator[tuple[Cell, Outcome], None, None]],
        report: Callable[[str], None],
    ) -> None:
        """Run the missing cells, and keep each as soon as it is done."""
        missing = list({cell.key: cell for cell in cells if self.figures(cell) is None}.values())
        report(f"{len(cells)} cells, {len(missing)} to do")
        self.path.mkdir(parents=True, exist_ok=True)
        write_text(self.marker_file, json.dumps(_MARKER) + "\n")
        self.cells_dir.mkdir(exist_ok=True)
        if not missing:
            return
        code = code_digest(Cell.__module__, lazy=True)
        if any(_read(file).get("code", "") != code for file in self.cells_dir.glob("[!.]*.json")):
            report("Some cells in the folder were made by other switchenv code; they are kept, but not used")
        missing.sort(key=lambda cell: cell.run_dir is None)  # the long ones first, so that all end together
        with closing(run(missing)) as outcomes:
            for done, (cell, outcome) in enumerate(outcomes, 1):
                if isinstance(outcome, Failure):
                    write_text(self.log_file(cell), f"{cell}\n{outcome.cause}\n\n{outcome.details}")
                    report(f"[{done}/{len(missing)}] {cell} FAILED: {outcome.cause}")
                else:
                    stored = {"format": FORMAT, "cell": str(cell), "code": code, "figures": outcome}
                    write_text(self.cells_dir / f"{cell.key}.json", json.dumps(stored, indent=1) + "\n")
                    self.log_file(cell).unlink(missing_ok=True)
                    report(f"[{done}/{len(missing)}] {cell}")


def _read(file: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError, RecursionError):
        if isinstance(contents := json.loads(file.read_bytes()), dict):
            return contents
    return {}
