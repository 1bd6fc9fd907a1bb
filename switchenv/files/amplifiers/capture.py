"""Input and output I/Q samples of an amplifier, in OpenDPD's two layouts.

A folder holds `train_input.csv`, `train_output.csv` and the same for `val` and `test`, with columns I and Q;
or one table has the columns I_in, Q_in, I_out and Q_out. The sample rate is in `spec.json` beside them.
"""

import json
import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from switchenv.base.arrays import Complexes
from switchenv.base.text import PathLike, file_error, read_text
from switchenv.files.tables.layout import Layout, read_layout, words
from switchenv.files.tables.table import read_table

SPLITS = ("train", "val", "test")
JOINT_COLUMNS = ("I_in", "Q_in", "I_out", "Q_out")
LEAST_SAMPLES = 64

_SPLIT_FILE = re.compile(r"(train|val|test)_(in|out)put\.csv", re.IGNORECASE)
_SPEC = "spec.json"
_USUAL_RATIOS = {"train": 0.6, "val": 0.2, "test": 0.2}


class Split(NamedTuple):
    input: Complexes
    output: Complexes


@dataclass(frozen=True)
class Capture:
    path: str
    splits: dict[str, Split]  # "train", and at least one of the others
    sample_rate_hz: float
    notes: tuple[str, ...]


def belongs_to_folder(path: Path) -> bool:
    """Whether `path` is a capture's folder, or one of the files that stand for it."""
    return path.is_dir() or path.name.lower() == _SPEC or _SPLIT_FILE.fullmatch(path.name) is not None


def capture_files(path: PathLike) -> dict[str, Path]:
    """The files that are read: `spec.json` if there is one, and the splits' files or else "joint"."""
    path = Path(path)
    if not path.exists():
        raise file_error(path, "cannot be read: No such file or directory")
    folder = path if path.is_dir() else path.parent
    try:
        present = {file.name.lower(): file for file in sorted(folder.iterdir())}
    except OSError as error:
        raise file_error(folder, f"cannot be read: {error.strerror}") from None
    files = {_SPEC: present[_SPEC]} if _SPEC in present else {}
    if not belongs_to_folder(path):
        return files | {"joint": path}
    if splits := {name: file for name, file in present.items() if _SPLIT_FILE.fullmatch(name)}:
        return files | splits
    if (name := str(_spec(files).get("csv_filename", "data.csv")).lower()) in present:
        return files | {"joint": present[name]}
    raise file_error(
        folder, f"is not a capture: it has neither train_input.csv and train_output.csv nor {name}"
    )


def read_capture(path: PathLike, rate_mhz: float | None = None) -> Capture:
    """Read a capture. `rate_mhz` takes the place of the sample rate in its `spec.json`."""
    files = capture_files(path)
    spec = _spec(files)
    sample_rate_hz = rate_mhz * 1e6 if rate_mhz else _sample_rate_hz(files.get(_SPEC, path), spec)
    notes: list[str] = []
    if "joint" in files:
        whole = Split(*_signals(files["joint"], JOINT_COLUMNS, notes))
        splits = _divided(whole, _ratios(files.get(_SPEC, path), spec), notes)
    else:
        named = [name for name in SPLITS if name == "train" or any(file.startswith(name) for file in files)]
        splits = {name: _pair(path, files, name, notes) for name in named}
        if len(splits) == 1:
            splits = _divided(splits["train"], _USUAL_RATIOS, notes)
    for name, split in splits.items():
        if len(split.input) < LEAST_SAMPLES:
            raise file_error(
                path, f"its {name} split has {len(split.input)} samples, fewer than {LEAST_SAMPLES}"
            )
        if not (split.input.any() and split.output.any()):
            raise file_error(path, f"the input or the output of its {name} split is all zeros")
    return Capture(str(path), splits, sample_rate_hz, tuple(notes))


def _spec(files: dict[str, Path]) -> dict[str, Any]:
    if _SPEC not in files:
        return {}
    try:
        spec = json.loads(read_text(files[_SPEC]))
    except json.JSONDecodeError as error:
        raise file_error(files[_SPEC], f"is not valid JSON: {error.msg}", error.lineno) from None
    if not isinstance(spec, dict):
        raise file_error(files[_SPEC], "must hold a JSON object")
    return {key.lower(): value for key, value in spec.items()}


def _is_positive(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and 0 < value < math.inf


def _sample_rate_hz(path: PathLike, spec: dict[str, Any]) -> float:
    rate = spec.get("input_signal_fs")
    if rate is None:
        raise file_error(path, "the sample rate is not given; set amplifier.capture_rate_mhz")
    if not _is_positive(rate) or rate < 1e4:
        raise file_error(
            path, f"input_signal_fs = {rate!r} is no sample rate in Hz; set amplifier.capture_rate_mhz"
        )
    return float(rate)


def _ratios(path: PathLike, spec: dict[str, Any]) -> dict[str, float]:
    given = spec.get("split_ratios", _USUAL_RATIOS)
    ratios = {name: given[name] for name in SPLITS if given.get(name)} if isinstance(given, dict) else {}
    if "train" not in ratios or len(ratios) < 2 or not all(map(_is_positive, ratios.values())):
        raise file_error(path, "split_ratios must give positive shares for train, and for val or test")
    return ratios


def _divided(whole: Split, ratios: dict[str, float], notes: list[str]) -> dict[str, Split]:
    shares = np.array(list(ratios.values())) / sum(ratios.values())
    edges = np.rint(np.cumsum(shares)[:-1] * len(whole.input)).astype(int)
    parts = ", ".join(f"{100 * share:.0f} % {name}" for name, share in zip(ratios, shares, strict=True))
    notes.append(f"split the samples in their order into {parts}")
    return dict(
        zip(ratios, map(Split, np.split(whole.input, edges), np.split(whole.output, edges)), strict=True)
    )


def _pair(path: PathLike, files: dict[str, Path], split: str, notes: list[str]) -> Split:
    names = [f"{split}_input.csv", f"{split}_output.csv"]
    for name in names:
        if name not in files:
            raise file_error(path, f"the capture lacks {name}")
    sent, received = (_signals(files[name], ("I", "Q"), notes)[0] for name in names)
    if len(sent) != len(received):
        raise file_error(files[names[1]], f"has {len(received):,} samples, but {names[0]} has {len(sent):,}")
    return Split(sent, received)


def find_columns(layout: Layout, names: tuple[str, ...]) -> list[str]:
    """The columns with these names, whatever their case, punctuation and unit; empty if one is missing."""
    spelled = {"".join(words(re.sub(r"[\[(].*", "", column))): column for column in reversed(layout.columns)}
    wanted = ["".join(words(name)) for name in names]
    return [spelled[name] for name in wanted] if spelled.keys() >= set(wanted) else []


def _signals(path: Path, names: tuple[str, ...], notes: list[str]) -> list[Complexes]:
    """One signal from each pair of columns. A sample cannot be skipped, as that would shift the rest."""
    layout = read_layout(path)
    columns = find_columns(layout, names)
    if not columns and layout.header_line is None and len(layout.columns) == len(names):
        columns = list(layout.columns)
        notes.append(f"{path.name}: has no header; took its columns as {', '.join(names)}")
    if not columns:
        cause = f"needs the columns {', '.join(names)}; it has {', '.join(layout.columns)}"
        raise file_error(path, cause, layout.header_line)
    table = read_table(layout, columns)
    values = np.array([table.values[column] for column in columns])
    for row in np.flatnonzero(np.isnan(values).any(axis=0))[:1]:
        raise table.error(row, "a value is missing, and a capture can have no gaps")
    notes += [f"{path.name}: {note}" for note in table.notes]
    return list(values[0::2] + 1j * values[1::2])
