"""Arrays with a JSON header in one .npz file, which is read without unpickling anything."""

import json
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from switchenv.base.arrays import Array
from switchenv.base.storage import atomic_path
from switchenv.errors import InputError

FORMATS = {"agent": (1, 2), "checkpoint": (1,), "run": (1,), "curve": (1,)}
"""The formats that are read. An agent of format 2 has the structured network."""


def stamp(kind: str) -> dict[str, Any]:
    """Return the entries of a header that `check_header` looks for."""
    return {"format": FORMATS[kind][0], "kind": kind}


def write_archive(path: Path, kind: str, header: dict[str, Any], arrays: dict[str, Array]) -> None:
    """Write the arrays and their header atomically. `kind` is a key of `FORMATS`."""
    contents: dict[str, Any] = {"header": np.array(json.dumps(stamp(kind) | header)), **arrays}
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        np.savez(file, **contents)


def read_archive(path: Path, kind: str) -> tuple[dict[str, Any], dict[str, Array]]:
    """Return the header and the arrays, and refuse a file that is damaged or not of this kind."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            arrays = dict(archive)
        header = json.loads(arrays.pop("header").item())
    except (OSError, EOFError, ValueError, KeyError, TypeError, RuntimeError, zipfile.BadZipFile, zlib.error):
        raise InputError(f"{path} is damaged, or is not a switchenv {kind}") from None
    check_header(path, header, kind)
    return header, arrays


def check_header(path: Path, header: Any, kind: str) -> None:
    """Refuse what another program, or a later switchenv, wrote."""
    if not isinstance(header, dict) or header.get("kind") != kind:
        raise InputError(f"{path} is not a switchenv {kind}")
    if header.get("format") not in FORMATS[kind]:
        raise InputError(
            f"{path} has format {header.get('format')!r}, and this switchenv reads "
            f"format {FORMATS[kind][-1]}; upgrade switchenv"
        )
