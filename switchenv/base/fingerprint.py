"""Digests of our own code, so that nothing that other code computed is taken from a cache.

They are of the bytecode, which is what runs: a comment changes nothing, and no file has to be parsed.
"""

import hashlib
import os
import sys
import time
from collections.abc import Iterator
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import CodeType
from typing import Any

_STARTED_S = time.time()


@cache
def code_digest(module: str, *, lazy: bool = False) -> str:
    """Of a module of ours and of all ours that it imports, directly or not.

    With `lazy`, imports inside functions count too. Nothing is imported to find out.
    """
    return hashlib.sha256(b"".join(map(_digest, _reached(module, lazy)))).hexdigest()


@cache
def package_digest() -> str:
    """Of the source of the whole package. It is the same for a checkout and its wheel, on any Python."""
    folders = [
        _spec(f"switchenv{part}").submodule_search_locations[0] for part in ("", ".agents", ".baselines")
    ]
    files = {file.resolve() for folder in folders for file in Path(folder).rglob("*.py")}
    sources = sorted(file.read_bytes().replace(b"\r\n", b"\n") for file in files)
    return hashlib.sha256(b"".join(sources)).hexdigest()


def edited_while_running(module: str, *, lazy: bool = False) -> bool:
    """Whether one of those files changed since this process began, so that it may run either version."""
    try:
        statuses = [os.stat(_spec(name).origin) for name in _reached(module, lazy)]
    except OSError:
        return True
    now_s = time.time()
    return any(_STARTED_S <= at <= now_s for status in statuses for at in (status.st_mtime, status.st_ctime))


@cache
def _reached(module: str, lazy: bool) -> list[str]:
    found, waiting = set(), {module}
    while waiting:
        found.add(name := waiting.pop())
        waiting |= _imports(name, lazy) - found
    return sorted(found)


@cache
def _imports(module: str, lazy: bool) -> set[str]:
    """`from a.b import c, d` leaves "a.b" among the code's names, and ("c", "d") among its constants."""
    found = set()
    for code in _nested(_code(module)) if lazy else [_code(module)]:
        ours = [name for name in code.co_names if name.partition(".")[0] == "switchenv" and _spec(name)]
        items = {item for constant in code.co_consts if isinstance(constant, tuple) for item in constant}
        packages = [name for name in ours if _spec(name).submodule_search_locations]
        inside = (f"{name}.{item}" for name in packages for item in items if str(item).isidentifier())
        found |= {*ours, *filter(_spec, inside)}
    return found


@cache
def _spec(module: str) -> Any:
    spec: ModuleSpec | None = getattr(sys.modules.get(module), "__spec__", None)
    if spec is None and (parent := _spec(module.rpartition(".")[0])) and parent.submodule_search_locations:
        spec = PathFinder.find_spec(module, parent.submodule_search_locations)
    return spec


@cache
def _code(module: str) -> CodeType:
    spec = _spec(module)
    code: CodeType = spec.loader.get_code(spec.name)
    return code


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


@cache
def _digest(module: str) -> bytes:
    return hashlib.sha256(ascii((module, _meaning(_code(module)))).encode()).digest()


def _meaning(value: object) -> object:
    """A constant without what differs between equal programs: paths, line numbers, the order of a set."""
    if isinstance(value, CodeType):
        names = value.co_name, value.co_names, value.co_varnames, value.co_freevars, value.co_cellvars
        arguments = value.co_argcount, value.co_posonlyargcount, value.co_kwonlyargcount, value.co_flags
        return value.co_code.hex(), value.co_exceptiontable, names, arguments, *map(_meaning, value.co_consts)
    return sorted(map(ascii, value)) if isinstance(value, frozenset) else value
