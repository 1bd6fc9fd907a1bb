"""Reading and writing scenarios as TOML."""

import json
import os
import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

from switchenv.base.text import file_error, is_code_page, read_text
from switchenv.scenario.fields import PATH_KEYS, Table, choices

FORMAT = 1

_BACKSLASH_HINT = "write a path with / or in 'single quotes'"
_HINTS = {  # the advice for an invalid line, by the pattern that it matches
    r"[“”‘’„]": "use straight quotes",
    r'".*\\': _BACKSLASH_HINT,
    r"=\s*[-+]?\d+,\d": "the decimal mark is a point, and a range is [low, high]",
    r"(?i)=\s*(true|false)\b": "true and false are in lower case",
    r"=\s*[^\W\d]|=\s*[./~]": "text needs quotes",
    r"=\s*[-+]?[\d.]+ *[^\W\d]": "the unit is in the key's name, so give the number alone",
}
# Copying from a page brings these along: no-break spaces, which become spaces, and invisible characters.
_ODD_SPACES = str.maketrans("\u00a0\u202f", "  ", "\ufeff\u200b\x1a\0")


def read_toml(path: Path) -> dict[str, Any]:
    """Return a scenario file's tables and any `env`. Paths in it are resolved against the file's folder."""
    tables = _parsed(path, read_text(path))
    format_keys = [key for key in tables if key.lower() == "format"]
    found = tables.pop(format_keys[0]) if format_keys else FORMAT
    if found not in (FORMAT, str(FORMAT)):
        is_newer = isinstance(found, int) and found > FORMAT
        cure = "upgrade switchenv" if is_newer else f"write format = {FORMAT}"
        raise file_error(path, f"has format {found!r}, and this switchenv reads format {FORMAT}; {cure}")
    tables = {"env" if name.lower() == "env" else name: values for name, values in tables.items()}
    for name, values in tables.items():
        if not isinstance(values, dict):
            continue
        for key, value in values.items():
            if (name.lower(), key.lower()) in PATH_KEYS and isinstance(value, str) and value:
                values[key] = _resolved_path(path, f"{name}.{key}", value)
    return tables


def _resolved_path(file: Path, key: str, value: str) -> str:
    """Return the path in a key of a scenario file, joined to the file's folder. Raise if it looks garbled."""
    if re.search(r"[\b\t\n\f\r]", value):  # "data\test.csv" is valid TOML, with a tab in it
        raise file_error(file, f"{key} = {value!r} has a control code; {_BACKSLASH_HINT}")
    resolved = os.path.join(file.parent, os.path.expanduser(value))
    if not value.isascii() and not os.path.exists(resolved) and is_code_page(file):
        cause = "names no file, and may be misread from a code page; save the scenario as UTF-8"
        raise file_error(file, f"{key} = {value!r} {cause}")
    return resolved


def _parsed(path: Path, text: str) -> dict[str, Any]:
    """Parse TOML, forgiving what copying from a page adds. An error names the line and suggests a cure."""
    with suppress(tomllib.TOMLDecodeError, RecursionError):
        return tomllib.loads(text)
    text = re.sub(r"(?m)^```\w*$", "", text.translate(_ODD_SPACES))  # without Markdown's code fences
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise file_error(path, "is not a scenario: its brackets are nested too deeply") from None
    except tomllib.TOMLDecodeError as error:
        cause, _, place = str(error).partition(" (at ")
        match = re.match(r"line (\d+)", place)
        last_line = text.rstrip().count("\n") + 1
        number = int(match[1]) if match else last_line
        line = text.split("\n")[number - 1].split(" #")[0].strip()[:80]
        hints = [hint for pattern, hint in _HINTS.items() if re.search(pattern, line)]
        is_repeated_key = cause.startswith("Cannot")
        hint = f"; {hints[0]}" if hints and not is_repeated_key else ""
        raise file_error(path, f"{line!r} is not valid TOML ({cause}){hint}", number) from None


def parse_value(text: str) -> Any:
    """Parse one TOML value. `none` unsets a key, and what is not TOML is taken as text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return {"none": None, "true": True, "false": False}.get(text.lower(), text)


def to_toml(scenario: Table, env_id: str | None = None) -> str:
    """Return the whole scenario as commented TOML, which reads back as the same scenario."""
    lines = [
        "# A switchenv scenario. Keys that are left out keep the environment's defaults.",
        "# A range [low, high] or a {choice = [...]} is drawn anew each episode.",
        f"format = {FORMAT}",
    ]
    if env_id:
        lines.append(f"env = {literal(env_id)}")
    for name, values in scenario.model_dump().items():
        table = getattr(scenario, name)
        lines += ["", f"# {table.__doc__}", f"[{name}]"]
        for key, field in type(table).model_fields.items():
            setting = f"# {key} =" if values[key] is None else f"{key} = {literal(values[key])}"
            lines.append(f"{setting:<34} # {field.description}{_listed_choices(field.annotation)}")
    return "\n".join(lines) + "\n"


def _listed_choices(annotation: Any) -> str:
    """Return the names that a key allows as ": a, b, c", or an empty text if it is not a choice of names."""
    names = [name if name[0].isalnum() else f'"{name}"' for name in map(str, choices(annotation))]
    return f": {', '.join(names)}" if names else ""


def literal(value: Any) -> str:
    """Return a value as it is written in TOML."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {literal(item)}" for key, item in value.items()) + "}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
