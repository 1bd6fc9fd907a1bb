"""The reader of `network.gains`, a NumPy file of coupling gains in dB, as (users, cells)."""

import os
import zipfile
from functools import lru_cache

import numpy as np

from switchenv.base.arrays import Array, Floats
from switchenv.base.text import file_error, log_notes

MAX_CELLS = 128
MAX_GAINS = 50_000_000
NO_PATH_DB = -1000.0
_MOST_USUAL_DB = -20.0  # even a user beneath the mast loses far more
_FORM = "an array of gains in dB with a row for each user and a column for each cell"


def read_gains_db(path: str) -> Floats:
    """Return the file's gains, without the rows that no cell reaches. A file is read again if it changes."""
    try:
        status = os.stat(path)
    except OSError as error:
        raise file_error(path, f"cannot be read: {error.strerror}") from None
    return _read(path, status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=2)
def _read(path: str, changed_ns: int, size: int) -> Floats:
    """Read and check one version of a file."""
    stored = _mapped(path)
    _check_layout(path, stored)
    gains_db = np.array(stored, float)
    _check_values(path, gains_db)
    gains_db = np.maximum(gains_db, NO_PATH_DB)
    is_reached = gains_db.max(axis=1) > NO_PATH_DB
    if not is_reached.all():
        log_notes(
            path, [f"left out {np.sum(~is_reached):,} of {len(gains_db):,} rows, which no cell reaches"]
        )
    return np.asarray(gains_db[is_reached])


def _mapped(path: str) -> Array:
    """Return the file's array, which is not yet read into memory."""
    if zipfile.is_zipfile(path):
        raise file_error(path, f"is an archive; give one array, as numpy.save writes it: {_FORM}")
    try:
        return np.lib.format.open_memmap(path, "r")
    except OSError as error:
        raise file_error(path, f"cannot be read: {error.strerror}") from None
    except ValueError:
        raise file_error(
            path, f"is not a whole .npy file of numbers; numpy.save must write {_FORM}"
        ) from None


def _check_layout(path: str, stored: Array) -> None:
    """Refuse an array of the wrong type, shape or size."""
    if stored.dtype.kind == "c":
        raise file_error(
            path, "holds complex numbers; give the gain of a channel h in dB, 10·log10(mean |h|²)"
        )
    if stored.dtype.kind not in "fiu":
        raise file_error(path, f"holds values of the type {stored.dtype}, and must be {_FORM}")
    if stored.ndim != 2:
        raise file_error(path, f"has the shape {stored.shape}, and must have the shape (users, cells)")
    users, cells = stored.shape
    if users < cells:
        cause = "more cells than users; it must be (users, cells), so it may need to be transposed"
        raise file_error(path, f"has the shape {stored.shape}, which means {cause}")
    if not 2 <= cells <= MAX_CELLS:
        raise file_error(
            path, f"has the shape {stored.shape}; (users, cells) must have 2 to {MAX_CELLS} cells"
        )
    if stored.size > MAX_GAINS:
        raise file_error(path, f"has {stored.size:,} gains, and the limit is {MAX_GAINS:,}; keep fewer rows")


def _check_values(path: str, gains_db: Floats) -> None:
    """Refuse values that are missing, or that have the wrong sign or unit."""
    if np.isnan(gains_db).any():
        row, column = np.argwhere(np.isnan(gains_db))[0]
        raise file_error(path, f"has NaN in row {row}, column {column}; write -inf where there is no path")
    least = gains_db.min()
    most = gains_db.max()
    values = f"has values from {least:.3g} to {most:.3g}"
    if least >= 0 and most <= 1:
        raise file_error(path, f"{values}, which look like linear gains; give them in dB, as 10·log10(gain)")
    if least >= 0:
        raise file_error(
            path, f"{values}, which look like path losses; a gain in dB is negative: flip the sign"
        )
    if most == 0:
        row, column = np.argwhere(gains_db == 0)[0]
        cause = "0 dB is a path without any loss, so write -inf where there is no path"
        raise file_error(path, f"has 0 in row {row}, column {column}; {cause}")
    if most > 0 or np.median(gains_db.max(axis=1)) > _MOST_USUAL_DB:
        cause = "a coupling gain is the received over the sent power in dB, such as -110, and not an SNR"
        raise file_error(path, f"{values}, which are too large; {cause}")
