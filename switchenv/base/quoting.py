"""Commands that we print for the user to paste."""

import re
import shlex
import sys
from collections.abc import Iterable


def command_line(words: Iterable[str]) -> str:
    """Quoted for this system's shell. On Windows, only double quotes suit both cmd and PowerShell."""
    system = sys.platform
    return " ".join(map(_for_windows, words)) if system == "win32" else shlex.join(words)


def _for_windows(word: str) -> str:
    if re.fullmatch(r"[\w.:/\\=+-]+", word):
        return word
    doubled = re.sub(r'(\\+)(?="|$)', r"\1\1", word)  # a backslash before a quote would escape it
    return '"' + doubled.replace('"', '\\"') + '"'
