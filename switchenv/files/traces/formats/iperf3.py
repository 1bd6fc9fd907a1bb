"""What `iperf3 --json` and `--json-stream` write."""

import json
import os
import re
from typing import Any

import numpy as np

from switchenv.base.text import PathLike, file_error, open_text, read_text
from switchenv.files.tables.table import counted
from switchenv.files.traces.clock import unix_clock
from switchenv.files.traces.log import Log
from switchenv.files.traces.plan import IPERF3, Column, Plan, Use
from switchenv.scenario.trace_options import TraceOptions

MAX_JSON_CHARS = 2**27

_START = re.compile(r'\s*((?:warning|iperf3): .*\n\s*)*(?=(\[\s*)?\{\s*")', re.IGNORECASE)
_SPACE = re.compile(r"\s*")
_FORWARD, _REVERSE = "sum", "sum_bidir_reverse"


def is_json(path: PathLike) -> bool:
    with open_text(path) as file:
        return _START.match(file.read(4096)) is not None


def read_iperf3(path: PathLike, options: TraceOptions, use: Use) -> Log:
    """The bytes of each interval, of all parallel streams together."""
    if use not in ("traffic", "any"):
        raise file_error(path, "iperf3's JSON holds no SNR; use it as traffic.trace only")
    if options.where:
        raise file_error(path, "is JSON, which has no columns for trace.where; unset it")
    try:
        return _log(os.fspath(path), _test(path), options.traffic_column)
    except (KeyError, TypeError, AttributeError, OverflowError):
        raise file_error(path, "is JSON, but has no intervals as iperf3 writes them; save a table") from None


def _test(path: PathLike) -> dict[str, Any]:
    """The one test in the file, with a stream's events put together."""
    text = read_text(path, MAX_JSON_CHARS)
    decoder = json.JSONDecoder(object_hook=lambda pairs: {key.lower(): value for key, value in pairs.items()})
    documents, at = [], text.index("{") if text.lstrip()[0] != "[" else text.index("[")
    while at < len(text):
        try:
            document, at = decoder.raw_decode(text, at)
        except json.JSONDecodeError as error:
            raise file_error(path, f"is not valid JSON: {error.msg}", error.lineno) from None
        except (RecursionError, ValueError):
            raise file_error(path, "is JSON that nests too deeply or holds too long a number") from None
        documents.append(document)
        at = space.end() if (space := _SPACE.match(text, at)) else at
    if "event" in documents[0]:
        starts, intervals = (
            [event["data"] for event in documents if event["event"] == kind] for kind in ("start", "interval")
        )
        documents = [{"start": start, "intervals": intervals} for start in starts or [{}]]
    if len(documents) > 1:
        raise file_error(path, f"holds {len(documents):,} JSON documents; keep one iperf3 test in a file")
    test: dict[str, Any] = documents[0]
    if not test["intervals"]:
        raise file_error(path, f"holds no intervals; iperf3's error was {test.get('error')!r}")
    return test


def _log(path: str, test: dict[str, Any], wanted: str | None) -> Log:
    start, intervals = test.get("start", {}), test["intervals"]
    keys = [key for key in (_REVERSE, _FORWARD) if key in intervals[0]] or [_FORWARD]
    key = wanted if wanted in keys else keys[0]
    notes = []
    if len(keys) > 1 and wanted not in keys:
        notes.append(
            f"took what the server sent as the downlink; trace.traffic_column={_FORWARD} takes the rest"
        )
    elif len(keys) == 1 and start.get("test_start", {}).get("reverse") == 0:
        notes.append("the client sent this traffic (no --reverse); it is played as the downlink")
    totals = [interval.get(key) or _added(interval["streams"]) for interval in intervals]
    kept = [total for total in totals if not total.get("omitted")]
    if omitted := len(totals) - len(kept):
        notes.append(f"dropped {counted(omitted, 'interval')} that iperf3 marks as omitted")
    rows = np.array([(t["start"] * 1.0, t["end"] * 1.0, _bits(t)) for t in kept], float).reshape(-1, 3)
    if not (np.isfinite(rows) & (rows >= 0)).all():
        raise file_error(path, "has an interval whose time or bytes are negative or not finite")
    starts_s, ends_s, bits = rows[rows[:, 1] > rows[:, 0]].T
    if not len(bits):
        raise file_error(path, "has no interval that lasts and is not omitted")
    plan = Plan(IPERF3, {"time": Column("start", "s"), "traffic": Column(key, "bytes")}, complete=True)
    origin_s = float(start.get("timestamp", {}).get("timesecs", 0) * 1.0)
    origin_s += sum(total["end"] - total["start"] for total in totals if total.get("omitted"))
    values = {"traffic": bits, "span": ends_s - starts_s}
    return Log(path, plan, starts_s, values, notes, origin_s, unix_clock(origin_s))


def _added(streams: list[dict[str, Any]]) -> dict[str, Any]:
    return next(iter(streams), {}) | {"bytes": sum(map(_bits, streams)) / 8}


def _bits(total: dict[str, Any]) -> float:
    if "bytes" in total:
        return float(8.0 * total["bytes"])
    return float(1.0 * total["bits_per_second"] * (total["end"] - total["start"]))
