"""CPU time and memory of reading large traces, as ratios to plain pandas on the same file.

python benchmarks/traces.py [ROWS ...]

Each reading runs in a process of its own, after its imports. Memory is the growth of that process's peak.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from switchenv.files.traces.reader import read_trace

HEADERS = {
    "series": "time_s,rate_mbps,snr_db",
    "drive log": "Timestamp,Speed,Operatorname,NetworkMode,SNR,DL_bitrate,UL_bitrate",
    "packets": '"No.","Time","Source","Destination","Protocol","Length","Info"',
}
STAMP = "%Y.%m.%d_%H.%M.%S"
CHUNK_ROWS = 100_000


def lines(kind: str, rows: np.ndarray, rng: np.random.Generator) -> list[str]:
    columns = rows.tolist(), rng.exponential(8, len(rows)).tolist(), rng.normal(10, 6, len(rows)).tolist()
    if kind == "series":
        return [f"{i / 10:.1f},{rate:.3f},{snr:.1f}\n" for i, rate, snr in zip(*columns, strict=True)]
    if kind == "packets":
        return [
            f'"{i + 1}","{i / 1e3:.6f}","host-a","host-b","TCP","{60 + int(100 * size) % 1455}","[ACK]"\n'
            for i, size, _ in zip(*columns, strict=True)
        ]
    stamps = np.datetime_as_string(np.datetime64("2024-01-01T00:00:00") + rows).tolist()
    spelling = str.maketrans("-:T", ".._")
    return [
        f"{stamp.translate(spelling)},{i % 90},B,5G,{'-' if i % 50 == 7 else round(snr)},{1e3 * rate:.0f},9\n"
        for stamp, i, rate, snr in zip(stamps, *columns, strict=True)
    ]


def write(path: Path, kind: str, rows: int) -> None:
    rng = np.random.default_rng(0)
    with path.open("w") as file:
        file.write(HEADERS[kind] + "\n")
        for first in range(0, rows, CHUNK_ROWS):
            file.writelines(lines(kind, np.arange(first, min(first + CHUNK_ROWS, rows)), rng))


def plain_pandas(path: Path) -> int:
    frame = pd.read_csv(path, na_values=["-"])
    if "Timestamp" in frame:
        frame["Timestamp"] = pd.to_datetime(frame["Timestamp"], format=STAMP)
    return len(frame)


def measure(path: Path, ours: bool) -> tuple[int, float, float]:
    """The rows read, the CPU seconds and the megabytes."""
    unit_mb = 1e-6 if sys.platform == "darwin" else 1024e-6
    peak, start_s = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    rows = read_trace(path).rows if ours else plain_pandas(path)
    seconds = time.process_time() - start_s
    return rows, seconds, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - peak) * unit_mb


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rows", type=int, nargs="*", default=[1_000_000, 10_000_000])
    sizes = parser.parse_args().rows
    print("| File | Rows | CPU, s | × pandas | Memory, MB | × pandas |\n|---|--:|--:|--:|--:|--:|")
    spawn = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool,
    ):
        path = Path(folder, "trace.csv")
        for kind in HEADERS:
            for rows in sizes:
                pool.submit(write, path, kind, rows).result()  # a child inherits its parent's peak
                read, seconds, megabytes = pool.submit(measure, path, True).result()
                _, plain_seconds, plain_megabytes = pool.submit(measure, path, False).result()
                print(
                    f"| {kind} | {read:,} | {seconds:.1f} | {seconds / plain_seconds:.2f} "
                    f"| {megabytes:.0f} | {megabytes / max(plain_megabytes, 1):.2f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
