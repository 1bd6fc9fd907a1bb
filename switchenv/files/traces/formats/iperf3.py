"""The results that `iperf3 --json` and `iperf3 --json-stream` write."""

import json
import os
import re
from typing import Any

import numpy as np

from switchenv.base.text import PathLike, file_error, open_text, read_text
from switchenv.files.tables.layout import NoRowsError
from switchenv.files.tables.table import counted
from switchenv.files.traces.clock import unix_clock
from switchenv.files.traces.log import Log
from switchenv.files.traces.plan import IPERF3, Column, Plan, Use
from switchenv.scenario.trace_options import TraceOptions

MAX_JSON_CHARS = 2**27

_JSON_START = re.compile(r'\s*((?:warning|iperf3): .*\n\s*)*(?=(\[\s*)?\{\s*")', re.IGNORECASE)
_NO_TEST = "is JSON, but has no intervals as iperf3 writes them; save a table"
_NOT_SPACE = re.compile(r"\S")
# The keys of an interval's total. Only a test with --bidir has the second, for what the server sent.
_FORWARD = "sum"
_REVERSE = "sum_bidir_reverse"


def is_json(path: PathLike) -> bool:
    """Return whether a file starts as JSON does, after any warnings that iperf3 printed."""
    with open_text(path) as file:
        return _JSON_START.match(file.read(4096)) is not None


def read_iperf3(path: PathLike, options: TraceOptions, use: Use) -> Log:
    """Read an iperf3 test as a log of the bits in each interval, over all parallel streams."""
    if use not in ("traffic", "any"):
        wanted = use if use in ("load", "energy") else "SNR"
        raise file_error(path, f"iperf3's JSON holds no {wanted}; use it as traffic.trace only")
    if options.where:
        raise file_error(path, "is JSON, which has no columns for trace.where; unset it")
    try:
        return _test_log(os.fspath(path), _read_test(path), options.traffic_column)
    except (KeyError, TypeError, AttributeError, OverflowError):
        raise file_error(path, _NO_TEST) from None


def _read_documents(path: PathLike) -> list[Any]:
    """Read the JSON documents that follow each other in a file, with their keys in lower case."""
    text = read_text(path, MAX_JSON_CHARS)
    decoder = json.JSONDecoder(object_hook=lambda pairs: {key.lower(): value for key, value in pairs.items()})
    documents = []
    position = text.index("[" if text.lstrip().startswith("[") else "{")
    while start := _NOT_SPACE.search(text, position):
        try:
            document, position = decoder.raw_decode(text, start.start())
        except json.JSONDecodeError as error:
            raise file_error(path, f"is not valid JSON: {error.msg}", error.lineno) from None
        except (RecursionError, ValueError):
            raise file_error(path, "is JSON that nests too deeply or holds too long a number") from None
        documents.append(document)
    return documents


def _read_test(path: PathLike) -> dict[str, Any]:
    """Read the one test in a file. The events of `--json-stream` are put together as `--json` has them."""
    documents = _read_documents(path)
    if "event" in documents[0]:
        starts = [event["data"] for event in documents if event["event"] == "start"]
        intervals = [event["data"] for event in documents if event["event"] == "interval"]
        documents = [{"start": start, "intervals": intervals} for start in starts or [{}]]
    if len(documents) > 1:
        raise file_error(path, f"holds {len(documents):,} JSON documents; keep one iperf3 test in a file")
    test: dict[str, Any] = documents[0]
    if "intervals" not in test:
        raise NoRowsError.of(path, _NO_TEST)
    if not test["intervals"]:
        raise file_error(path, f"holds no intervals; iperf3's error was {test.get('error')!r}")
    return test


def _test_log(path: str, test: dict[str, Any], wanted: str | None) -> Log:
    """Return the log of a test's intervals. `wanted` is the user's choice of direction, as a total's key."""
    start = test.get("start", {})
    intervals = test["intervals"]
    keys = [key for key in (_REVERSE, _FORWARD) if key in intervals[0]] or [_FORWARD]
    key = wanted if wanted in keys else keys[0]
    notes = []
    if len(keys) > 1 and wanted not in keys:
        notes.append(
            f"took what the server sent as the downlink; trace.traffic_column={_FORWARD} takes the rest"
        )
    elif len(keys) == 1 and start.get("test_start", {}).get("reverse") == 0:
        notes.append("the client sent this traffic (no --reverse); it is played as the downlink")
    totals = [interval.get(key) or _sum_of_streams(interval["streams"]) for interval in intervals]
    kept = [total for total in totals if not total.get("omitted")]
    omitted = [total for total in totals if total.get("omitted")]
    if omitted:
        notes.append(f"dropped {counted(len(omitted), 'interval')} that iperf3 marks as omitted")
    triples = [(_number(total["start"]), _number(total["end"]), _bits(total)) for total in kept]
    rows = np.array(triples, float).reshape(-1, 3)
    # iperf3 resets its clock after the omitted time, but may take the next start from the old clock.
    if kept and abs(_seconds(kept[0]) - (rows[0, 1] - rows[0, 0])) > 0.1 * _seconds(kept[0]):
        notes.append("started the first interval at 0, where iperf3 reset its clock")
        rows[0, 0] = 0
    if not (np.isfinite(rows) & (rows >= 0)).all():
        raise file_error(path, "has an interval whose time or bytes are negative or not finite")
    has_duration = rows[:, 1] > rows[:, 0]
    starts_s, ends_s, bits = rows[has_duration].T
    if not len(bits):
        raise file_error(path, "has no interval that lasts and is not omitted")
    columns = {"time": Column("start", "s"), "traffic": Column(key, "bytes")}
    plan = Plan(IPERF3, columns, never_pauses=True)
    origin_s = _number(start.get("timestamp", {}).get("timesecs", 0))
    omitted_s = sum(total["end"] - total["start"] for total in omitted)
    origin_s += max(omitted_s, _number(start.get("test_start", {}).get("omit", 0)))
    values = {"traffic": bits, "span": ends_s - starts_s}
    return Log(path, plan, starts_s, values, notes, origin_s, unix_clock(origin_s))


def _sum_of_streams(streams: list[dict[str, Any]]) -> dict[str, Any]:
    """Return the total of an interval that lacks one: the first stream's times, with the bytes of all."""
    first = next(iter(streams), {})
    total_bytes = sum(map(_bits, streams)) / 8
    return first | {"bytes": total_bytes}


def _bits(total: dict[str, Any]) -> float:
    """Return the bits of an interval, from its bytes or else from its rate."""
    if "bytes" in total:
        return 8 * _number(total["bytes"])
    return _number(total["bits_per_second"]) * _seconds(total)


def _seconds(total: dict[str, Any]) -> float:
    """Return the length of an interval as iperf3 states it, or else from its ends."""
    return _number(total.get("seconds", total["end"] - total["start"]))


def _number(value: Any) -> float:
    """Return a JSON number as a float. Unlike `float`, this raises TypeError for a string of digits."""
    return float(value * 1.0)
