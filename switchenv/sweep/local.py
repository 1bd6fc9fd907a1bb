"""Jobs on local processes.

The standard library's pool fails every job once one worker dies, and its workers outlive a killed parent.
"""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any

from switchenv.sweep.job import Failure, Job, Outcome, run_job

ATTEMPTS = 2
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_MOST_ON_WINDOWS = 60  # it cannot wait for more than about so many pipes


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_locally(
    jobs: Sequence[Job], workers: int | None, work: Callable[[Job], Outcome] = run_job
) -> Generator[tuple[Job, Outcome], None, None]:
    """Each job with its outcome, as they finish. A job whose process dies is tried again in a new one."""
    waiting = deque((job, 1) for job in jobs)
    busy: dict[Any, tuple[Job, int]] = {}
    idle: list[Connection] = []
    processes: dict[Any, multiprocessing.process.BaseProcess] = {}
    workers = workers or usable_cores()
    if sys.platform == "win32":
        workers = min(workers, _MOST_ON_WINDOWS)
    try:
        while waiting or busy:
            while waiting and len(busy) < workers:
                pipe: Any = idle.pop() if idle else _start(work, processes)
                busy[pipe] = waiting.popleft()
                with suppress(OSError):  # a dead worker is noticed on reading
                    pipe.send(busy[pipe][0])
            for pipe in wait(list(busy)):
                job, attempt = busy.pop(pipe)
                try:
                    outcome = pipe.recv()
                except (EOFError, OSError):
                    code = _stop(pipe, processes.pop(pipe))
                    if attempt < ATTEMPTS:
                        waiting.append((job, attempt + 1))
                        continue
                    outcome = Failure(f"its process died {ATTEMPTS} times, last with exit code {code}")
                else:
                    idle.append(pipe)
                yield job, outcome
    finally:
        for pipe, process in processes.items():
            _stop(pipe, process)


def _start(work: Callable[[Any], Any], processes: dict[Any, Any]) -> Connection:
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(work, theirs), daemon=True)
    added = [name for name in _THREAD_LIMITS if name not in os.environ]
    os.environ.update(dict.fromkeys(added, "1"))  # a process a core, so a thread a process
    interrupt = signal.signal(signal.SIGINT, signal.SIG_IGN)  # inherited: Ctrl-C is for the parent alone
    try:
        process.start()
    finally:
        signal.signal(signal.SIGINT, interrupt)
        for name in added:
            del os.environ[name]
    theirs.close()
    processes[ours] = process
    return ours


def _stop(pipe: Connection, process: multiprocessing.process.BaseProcess) -> int | None:
    process.kill()  # all that a worker writes is atomic
    process.join()
    pipe.close()
    return process.exitcode


def _serve(work: Callable[[Any], Any], pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Windows it is not inherited
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(EOFError, BrokenPipeError):
        while True:
            pipe.send(work(pipe.recv()))


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
