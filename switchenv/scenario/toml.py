"""Scenarios as TOML, read and written."""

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
_HINTS = {  # for a line that is not TOML
    r"[“”‘’„]": "use straight quotes",
    r'".*\\': _BACKSLASH_HINT,
    r"=\s*[-+]?\d+,\d": "the decimal mark is a point, and a range is [low, high]",
    r"(?i)=\s*(true|false)\b": "true and false are in lower case",
    r"=\s*[^\W\d]|=\s*[./~]": "text needs quotes",
    r"=\s*[-+]?[\d.]+ *[^\W\d]": "the unit is in the key's name, so give the number alone",
}
_ODD_SPACES = dict.fromkeys(map(ord, "\u00a0\u202f"), " ") | dict.fromkeys(map(ord, "\ufeff\u200b\x1a\0"))


def read_toml(path: Path) -> dict[str, Any]:
    """The tables of a scenario file, with paths in it resolved against its folder, and its `env` if any."""
    tables = _parsed(path, read_text(path))
    found = next((tables.pop(key) for key in list(tables) if key.lower() == "format"), FORMAT)
    if found not in (FORMAT, str(FORMAT)):
        is_newer = isinstance(found, int) and found > FORMAT
        cure = "upgrade switchenv" if is_newer else f"write format = {FORMAT}"
        raise file_error(path, f"has format {found!r}, and this switchenv reads format {FORMAT}; {cure}")
    tables = {"env" if name.lower() == "env" else name: values for name, values in tables.items()}
    for name, values in tables.items():
        for key, value in values.items() if isinstance(values, dict) else ():
            if (name.lower(), key.lower()) in PATH_KEYS and isinstance(value, str) and value:
                if re.search(r"[\b\t\n\f\r]", value):  # "data\test.csv" is valid TOML, with a tab in it
                    raise file_error(path, f"{name}.{key} = {value!r} has a control code; {_BACKSLASH_HINT}")
                values[key] = os.path.join(path.parent, os.path.expanduser(value))
                if not (value.isascii() or os.path.exists(values[key])) and is_code_page(path):
                    cause = "names no file, and may be misread from a code page; save the scenario as UTF-8"
                    raise file_error(path, f"{name}.{key} = {value!r} {cause}")
    return tables


def _parsed(path: Path, text: str) -> dict[str, Any]:
    with suppress(tomllib.TOMLDecodeError, RecursionError):
        return tomllib.loads(text)
    text = re.sub(r"(?m)^```\w*$", "", text.translate(_ODD_SPACES))  # what comes along when a page is copied
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise file_error(path, "is not a scenario: its brackets are nested too deeply") from None
    except tomllib.TOMLDecodeError as error:
        cause, _, place = str(error).partition(" (at ")
        number = int(match[1]) if (match := re.match(r"line (\d+)", place)) else text.rstrip().count("\n") + 1
        line = text.split("\n")[number - 1].split(" #")[0].strip()[:80]
        hints = [hint for pattern, hint in _HINTS.items() if re.search(pattern, line)]
        hint = f"; {hints[0]}" if hints and not cause.startswith("Cannot") else ""  # a key given twice
        raise file_error(path, f"{line!r} is not valid TOML ({cause}){hint}", number) from None


def parse_value(text: str) -> Any:
    """A TOML value; `none` unsets a key, and anything else is text that needs no quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return {"none": None, "true": True, "false": False}.get(text.lower(), text)


def to_toml(scenario: Table, env_id: str | None = None) -> str:
    """The whole scenario as commented TOML, which reads back as the same scenario."""
    lines = [
        "# A switchenv scenario. Keys that are left out keep the environment's defaults.",
        "# A range [low, high] or a {choice = [...]} is drawn anew each episode.",
        f"format = {FORMAT}",
        *([f"env = {_literal(env_id)}"] if env_id else []),
    ]
    for name, values in scenario.model_dump().items():
        lines += ["", f"# {getattr(scenario, name).__doc__}", f"[{name}]"]
        for key, field in type(getattr(scenario, name)).model_fields.items():
            names = ", ".join(
                name if name[0].isalnum() else f'"{name}"' for name in map(str, choices(field.annotation))
            )
            setting = f"# {key} =" if values[key] is None else f"{key} = {_literal(values[key])}"
            lines.append(f"{setting:<34} # {field.description}{names and f': {names}'}")
    return "\n".join(lines) + "\n"


def _literal(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_literal(item)}" for key, item in value.items()) + "}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
