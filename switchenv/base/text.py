"""The one place where users' text files are opened and decoded."""

import codecs
import gzip
import io
import logging
import os
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TextIO, TypeAlias

from switchenv.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]

MAX_WHOLE_FILE_CHARS = 2**24
MAX_UNPACKED_BYTES = 2**31

_GZIP = b"\x1f\x8b"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NOT_TEXT = {
    (
        b"PK\x03\x04",
        b"\xd0\xcf\x11\xe0",
    ): "is an archive, or an old or damaged workbook; save the table as CSV",
    (_GZIP, b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"): "is compressed; unpack it first",
    (b"\xd4\xc3\xb2\xa1", b"\xa1\xb2\xc3\xd4", b"\x4d\x3c\xb2\xa1", b"\x0a\x0d\x0d\x0a"): (
        "is a packet capture; in Wireshark, use File > Export Packet Dissections > As CSV"
    ),
}


def _as_code_page(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("switchenv-code-page", _as_code_page)


def file_error(path: PathLike, cause: str, line: int | None = None) -> InputError:
    """The error for a fault in a user's file, on one line whatever the file holds."""
    where = os.fspath(path) if line is None else f"{os.fspath(path)}, line {line}"
    return InputError(printable(f"{where}: {cause}"))


def tell(path: PathLike, notes: Sequence[str]) -> None:
    """Log what was skipped, filled or assumed. Real files need repairs, so this is no Python warning."""
    if notes:
        sentences = " ".join(f"{note[0].upper()}{note[1:]}." for note in notes)
        name = os.path.basename(os.path.abspath(path))
        logging.getLogger("switchenv").warning("%s", printable(f"{name}: {sentences}"))


def printable(text: str) -> str:
    """`text` with line breaks and terminal control codes spelled out."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


class _Unpacked(io.RawIOBase):
    """What a gzip file holds, up to the limit."""

    def __init__(self, path: PathLike, packed: io.BufferedReader) -> None:
        self._path, self._file = path, gzip.GzipFile(fileobj=packed)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            count = self._file.readinto(buffer)
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise file_error(self._path, "is a gzip file that is damaged or cut short") from None
        if self._file.tell() > MAX_UNPACKED_BYTES:
            limit = f"{MAX_UNPACKED_BYTES / 2**20:,.0f} MiB"
            raise file_error(self._path, f"unpacks to more than the limit of {limit}; unpack or split it")
        return count


def is_gzip(path: PathLike) -> bool:
    with open(path, "rb") as file:
        return file.read(2) == _GZIP


@contextmanager
def open_text(path: PathLike) -> Iterator[TextIO]:
    """Open a text file in whatever way it was saved, gzip included. Every line end reads as a line feed.

    UTF-16 and UTF-32 are recognised. Anything else is UTF-8, with bytes that are not read as Windows-1252.
    Digits and separators are the same in all Windows code pages, so a wrong one can only misspell a name.
    """
    try:
        with open(path, "rb") as stored:
            packed = stored.peek(2).startswith(_GZIP)
            raw: io.BufferedReader[Any] = (
                io.BufferedReader(_Unpacked(path, stored), 2**16) if packed else stored
            )
            encoding = _encoding(path, raw.peek(4096)[:4096])
            errors = "switchenv-code-page" if encoding.startswith("utf-8") else "replace"
            with io.TextIOWrapper(raw, encoding, errors) as file:
                yield file
    except OSError as error:
        raise file_error(path, f"cannot be read: {error.strerror}") from None


def read_text(path: PathLike, most_chars: int = MAX_WHOLE_FILE_CHARS) -> str:
    """The whole of a small text file, such as a scenario."""
    with open_text(path) as file:
        text = file.read(most_chars + 1)
    if len(text) > most_chars:
        raise file_error(path, f"is longer than {most_chars:,} characters, too long for its kind")
    return text


def is_code_page(path: PathLike) -> bool:
    """Whether a small text file is in none of Unicode's encodings, so that its letters are a guess."""
    with open(path, "rb") as file:
        content = file.read()
    is_utf8 = content.decode(errors="ignore").encode() == content
    return not is_utf8 and _encoding(path, content[:4096]) == "utf-8"


def _encoding(path: PathLike, start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for signatures, cause in _NOT_TEXT.items():
        if start.startswith(signatures):
            raise file_error(path, cause)
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 3 and min(even, odd) < len(start) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    if sum(0 < byte < 9 or 13 < byte < 26 for byte in start) > len(start) / 50:
        raise file_error(path, "is not a text file")
    return "utf-8"
