"""Jobs on a Ray cluster that is already running. No node needs to see this machine's disk."""

import functools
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

from switchenv.base.fingerprint import package_digest
from switchenv.errors import InputError, missing_extra
from switchenv.sweep.job import Failure, Job, Outcome, run_job, with_original_paths
from switchenv.sweep.parcels import Contents, read_folder, replace_folder

RETRIES = 3
"""How often Ray runs a job again whose worker or node has died."""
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
    jobs: Sequence[Job], address: str, workers: int | None
) -> Generator[tuple[Job, Outcome], None, None]:
    """Each job with its outcome, as they finish. A trained run is written to the job's `run_dir`."""
    with redirect_stdout(sys.stderr), _connection(address) as ray:  # Ray prints its news of dead workers
        task = ray.remote(num_cpus=1, max_retries=RETRIES)(_run_on_node)
        stored = functools.cache(lambda parcel: ray.put(parcel.read()))  # once, however many jobs read it
        waiting, running = deque(jobs), dict[Any, Job]()
        while waiting or running:
            while waiting and len(running) < (workers or MAX_SUBMITTED):
                job = waiting.popleft()
                running[task.remote(job, package_digest(), *map(stored, job.parcels.values()))] = job
            (finished,), _ = ray.wait(list(running))
            job = running.pop(finished)
            try:
                outcome, run = ray.get(finished)
            except ray.exceptions.RayError as error:
                outcome, run = Failure.of(error), {}
            if job.run_dir and run:
                replace_folder(run, job.run_dir)
            yield job, outcome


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


def _run_on_node(job: Job, digest: str, *contents: Contents) -> tuple[Outcome, Contents]:
    if digest != package_digest():
        return Failure(f"{socket.gethostname()} has other switchenv code; install the same on every node"), {}
    with tempfile.TemporaryDirectory(prefix="switchenv-", ignore_cleanup_errors=True) as scratch:
        parcels = zip(job.parcels.values(), contents, strict=True)
        places = {
            parcel.path: parcel.unpack(files, Path(scratch, str(i)))
            for i, (parcel, files) in enumerate(parcels)
        }
        moved = job.moved(places, Path(scratch, "runs"))
        outcome = run_job(moved)
        if isinstance(outcome, Failure):
            return outcome._replace(cause=with_original_paths(outcome.cause, places)), {}
        if not moved.run_dir:
            return outcome, {}
        job.restore_paths(places, moved.run_dir)
        return outcome, read_folder(moved.run_dir)
