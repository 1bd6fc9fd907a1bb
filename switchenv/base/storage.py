"""Where caches live, and how files are written so that a crash leaves no half of one."""

import hashlib
import os
import secrets
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_SEAL = b"switchenv cache, format 1\n"
_RETRY_PAUSES_S = (0.01, 0.03, 0.1, 0.3, 1.0, 2.0)


def cache_dir(name: str) -> Path | None:
    """A writable cache folder called `name`, or None where there is none and results are recomputed."""
    try:
        folder = Path(os.environ.get("SWITCHENV_CACHE_DIR") or _users_caches() / "switchenv", name)
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):  # RuntimeError: no home directory at all
        return None
    return folder if os.access(folder, os.W_OK) else None


def _users_caches() -> Path:
    system = sys.platform
    if named := os.environ.get("XDG_CACHE_HOME") or (system == "win32" and os.environ.get("LOCALAPPDATA")):
        return Path(named)
    return Path.home() / ("Library/Caches" if system == "darwin" else ".cache")


def read_cached(cache: str, name: str) -> bytes | None:
    """What `write_cached` stored, or None if it is missing or damaged."""
    with suppress(OSError):
        if folder := cache_dir(cache):
            content = (folder / f"{name}.bin").read_bytes()
            payload = content[len(_sealed(b"")) :]
            if content == _sealed(payload):
                return payload
    return None


def write_cached(cache: str, name: str, payload: bytes) -> None:
    """Store `payload` with a checksum, if that is possible."""
    if folder := cache_dir(cache):
        with suppress(OSError), atomic_path(folder / f"{name}.bin") as scratch:
            scratch.write_bytes(_sealed(payload))


def _sealed(payload: bytes) -> bytes:
    return _SEAL + hashlib.sha256(payload).digest() + payload


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` in one step if the block succeeds."""
    scratch = path.with_name(f".partial-{secrets.token_hex(6)}{path.suffix}")
    try:
        yield scratch
        with scratch.open("rb+") as file:  # Windows flushes only what is open for writing
            os.fsync(file.fileno())
        move(scratch, path)
    finally:
        with suppress(OSError):  # which must not hide why the block failed
            scratch.unlink()


def move(source: Path, target: Path) -> None:
    """Rename, over any file at `target`. Windows refuses while even a virus scanner has either open."""
    for pause_s in _RETRY_PAUSES_S:
        try:
            return os.replace(source, target)
        except PermissionError:
            time.sleep(pause_s)
    try:
        os.replace(source, target)
    except PermissionError as error:
        cause = f"{error.strerror}; close any program that has it open"
        raise PermissionError(error.errno, cause, os.fspath(target)) from None


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically, with the same line ends on every system."""
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def same_file(first: str, second: str) -> bool:
    """Whether two paths lead to one file, also on a disk that ignores case, as macOS's does."""
    first, second = os.path.realpath(first), os.path.realpath(second)
    with suppress(OSError):
        return first == second or (first.casefold() == second.casefold() and os.path.samefile(first, second))
    return False
