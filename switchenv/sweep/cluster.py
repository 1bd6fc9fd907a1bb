"""Cells on a Ray cluster that is already running. No node needs to see this machine's disk."""

import functools
import hashlib
import logging
import os
import socket
import sys
import tempfile
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import switchenv
from switchenv.errors import InputError, missing_extra
from switchenv.sweep.job import Cell, Failure, Outcome, run_cell, with_original_paths
from switchenv.sweep.parcels import Contents, read_folder, replace_folder

RETRIES = 3
"""How often Ray runs a cell again whose worker or node has died."""
MAX_SUBMITTED = 1000
CONNECT_TIMEOUT_S = 10


def check_address(address: str) -> tuple[str, int] | None:
    """The host and the port, or None for `auto`. Ray would take `local` or nothing as a call to start one."""
    if address == "auto":
        address = os.environ.get("RAY_ADDRESS") or address  # as Ray reads it
    if address == "auto":
        return None
    try:
        parts = urlsplit(address if "://" in address else f"//{address}")
        if parts.scheme in ("", "ray") and parts.hostname and parts.port and not parts.path:
            return parts.hostname, parts.port
    except ValueError:
        pass
    raise InputError(f"--ray takes a running cluster's HOST:PORT, ray://HOST:PORT or auto; got {address!r}")


def run_on_cluster(
    cells: Sequence[Cell], address: str, workers: int | None
) -> Generator[tuple[Cell, Outcome], None, None]:
    """Each cell with its outcome, as they finish. A trained run is written to the cell's `run_dir`."""
    with redirect_stdout(sys.stderr), _connection(address) as ray:  # Ray prints its news of dead workers
        task = ray.remote(num_cpus=1, max_retries=RETRIES)(_run_on_node)
        stored = functools.cache(lambda parcel: ray.put(parcel.read()))  # once, however many cells read it
        waiting, running = deque(cells), dict[Any, Cell]()
        while waiting or running:
            while waiting and len(running) < (workers or MAX_SUBMITTED):
                cell = waiting.popleft()
                running[task.remote(cell, code_digest(), *map(stored, cell.parcels.values()))] = cell
            (finished,), _ = ray.wait(list(running))
            cell = running.pop(finished)
            try:
                outcome, run = ray.get(finished)
            except ray.exceptions.RayError as error:
                outcome, run = Failure.of(error), {}
            if cell.run_dir and run:
                replace_folder(run, cell.run_dir)
            yield cell, outcome


@functools.cache
def code_digest() -> str:
    """A hash of the package's source, the same for a checkout and for its wheel."""
    from switchenv import agents, baselines  # in a checkout these two lie beside the package

    root = Path(switchenv.__file__).parent
    folders = [root, *(Path(package.__path__[0]) for package in (agents, baselines))]
    files = {file.resolve() for folder in folders for file in folder.rglob("*.py")}
    sources = sorted(file.read_bytes().replace(b"\r\n", b"\n") for file in files)
    return hashlib.sha256(b"".join(sources)).hexdigest()


@contextmanager
def _connection(address: str) -> Iterator[Any]:
    endpoint = check_address(address)
    try:
        if endpoint:  # Ray itself would keep trying for many minutes
            socket.create_connection(endpoint, CONNECT_TIMEOUT_S).close()
    except OSError as error:
        raise InputError(f"no Ray cluster answers at {address}: {error.strerror or error}") from None
    try:
        import ray
    except ImportError:
        raise missing_extra("--ray", "Ray", "cluster") from None
    try:
        ray.init(address, log_to_driver=False, logging_level=logging.ERROR)
    except (OSError, ImportError, RuntimeError, ValueError, ray.exceptions.RayError) as error:
        raise InputError(
            f"cannot join the Ray cluster at {address}: {' '.join(str(error).split())}"
        ) from None
    try:
        yield ray
    finally:
        ray.shutdown()


def _run_on_node(cell: Cell, digest: str, *contents: Contents) -> tuple[Outcome, Contents]:
    if digest != code_digest():
        return Failure(f"{socket.gethostname()} has other switchenv code; install the same on every node"), {}
    with tempfile.TemporaryDirectory(prefix="switchenv-", ignore_cleanup_errors=True) as scratch:
        parcels = zip(cell.parcels.values(), contents, strict=True)
        places = {
            parcel.path: parcel.unpack(files, Path(scratch, str(i)))
            for i, (parcel, files) in enumerate(parcels)
        }
        moved = cell.moved(places, Path(scratch, "runs"))
        outcome = run_cell(moved)
        if isinstance(outcome, Failure):
            return outcome._replace(cause=with_original_paths(outcome.cause, places)), {}
        if not moved.run_dir:
            return outcome, {}
        cell.restore_paths(places, moved.run_dir)
        return outcome, read_folder(moved.run_dir)
