"""Time switchenv beside its peers, and print a table for each family. docs/performance.md has the method."""

import os

# One thread, here and in child processes. This must be set before NumPy and PyTorch load.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import argparse
import platform
import sys
import time
import warnings
from importlib.metadata import version
from pathlib import Path

import speed_cell
import speed_models
import speed_network
import speed_processes
import speed_steps

from switchenv.cell.scenario.ids import CELL_IDS
from switchenv.network.scenario.ids import NETWORK_IDS
from switchenv.scenario.ids import ENV_DEFAULTS
from switchenv.single_link.scenario.ids import LINK_IDS

ROWS = {
    "single": speed_steps.single,
    "mobile": speed_steps.mobile,
    "vector": speed_steps.vector,
    "threads": speed_steps.threads,
    "parts": speed_processes.parts,
    "flat": speed_steps.flat,
    "deadline": speed_steps.deadline,
    "fading": speed_models.fading,
    "fp": speed_models.fp,
    "memory": speed_processes.memory,
    "start": speed_processes.start,
    "training": speed_processes.training,
}
FULL_TRAINING = {"full-training": speed_processes.full_training}
_PEERS = {"mobile": "mobile-env", "fading": "sionna-no-rt", "training": "stable-baselines3"}


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    processor = names[0] if names else platform.processor()
    return f"{processor}, {os.cpu_count()} cores, {platform.system()} {platform.machine()}"


def print_table(rows: list, env_ids: list[str], rounds: int) -> None:
    print(f"| Measure | {' | '.join(f'`{env_id}`' for env_id in env_ids)} |")
    print("|---" * (1 + len(env_ids)) + "|")
    for row in rows:
        for entries in zip(*(row(env_id, rounds) for env_id in env_ids), strict=True):
            print(f"| {entries[0].measure} | {' | '.join(entry.text for entry in entries)} |", flush=True)
    print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    known = ROWS | FULL_TRAINING
    parser.add_argument("--rows", nargs="+", choices=known, default=[*ROWS], help="default: all but the last")
    parser.add_argument("--envs", nargs="+", choices=ENV_DEFAULTS, default=[*ENV_DEFAULTS])
    parser.add_argument("--rounds", type=int, default=9, help="timings of each side (default: 9)")
    options = parser.parse_args()
    if options.rounds < 1:
        parser.error("--rounds must be at least 1")
    warnings.filterwarnings("ignore", "traffic.load = .* is unusual")  # the `deadline` row means it
    env_ids, started = list(dict.fromkeys(options.envs)), time.monotonic()

    links = [env_id for env_id in env_ids if env_id in LINK_IDS]
    cells = [env_id for env_id in env_ids if env_id in CELL_IDS]
    networks = [env_id for env_id in env_ids if env_id in NETWORK_IDS]
    for rows, columns in (known, links), (speed_cell.ROWS, cells), (speed_network.ROWS, networks):
        if columns:
            print_table([rows[name] for name in options.rows if name in rows], columns, options.rounds)

    packages = ["gymnasium", "numpy", "numba", "scipy", *(_PEERS[r] for r in options.rows if r in _PEERS)]
    versions = ", ".join(f"{package} {version(package)}" for package in packages)
    print(f"{hardware()}. Python {platform.python_version()}, {versions}.")
    print(f"The benchmark took {time.monotonic() - started:.0f} s.", file=sys.stderr)


if __name__ == "__main__":
    main()
