import pytest

from switchenv.files.traces.reader import read_trace
from switchenv.scenario.trace_options import TraceOptions


@pytest.fixture
def read(tmp_path):
    """Read a trace from a file's content, or from a folder's, given as a dict by name."""

    def read(content, use="any", name="log.csv", **options):
        files = content if isinstance(content, dict) else {name: content}
        for file, text in files.items():
            (tmp_path / file).write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_trace(tmp_path if files is content else tmp_path / name, TraceOptions(**options), use)

    return read
