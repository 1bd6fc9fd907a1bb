"""The command line. Each command is a function of its name in a module of its name."""

import importlib
import io
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Annotated

import typer

from switchenv import __version__
from switchenv.errors import InputError

_COMMANDS = (
    "train", "evaluate", "scenario", "tune", "paper", "sweep", "inspect", "calibrate", "export", "example",
)  # fmt: skip


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status: 2, with one line on standard error, for bad input."""
    app = typer.Typer(
        help="Energy-efficient radio control: train agents and compare them with the Switch-DFT baselines.",
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_global_options)
    for name in _COMMANDS:
        app.command(name)(getattr(importlib.import_module(f"{__name__}.{name}"), name))
    given = list(sys.argv[1:] if arguments is None else arguments)
    try:
        with _safe_output_encoding(), _plain_warnings():
            return app(given or ["--help"], prog_name="switchenv", standalone_mode=False) or 0
    except (InputError, OSError) as error:
        cause = str(error)
    except typer.Abort:
        return 130
    except Exception as error:
        if not hasattr(error, "format_message"):  # Typer does not export the class of its usage errors
            raise
        cause = error.format_message()
    print("switchenv:", " ".join(cause.splitlines()), file=sys.stderr)
    return 2


def _print_version(wanted: bool) -> None:
    """Print the version and exit, if `--version` was given."""
    if wanted:
        print("switchenv", __version__)
        raise typer.Exit


def _global_options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version and exit."),
    ] = False,
) -> None:
    """Declare the options that stand before a command. Typer reads them from this signature."""


@contextmanager
def _safe_output_encoding() -> Iterator[None]:
    """Write UTF-8 to files and pipes, as TOML needs. On a terminal, escape the characters it lacks."""
    stream = sys.stdout
    if not isinstance(stream, io.TextIOWrapper):
        yield
        return
    encoding = stream.encoding
    errors = stream.errors
    if stream.isatty():
        stream.reconfigure(errors="backslashreplace")
    else:
        stream.reconfigure(encoding="utf-8", errors="surrogateescape")  # a file's name keeps its bytes
    try:
        yield
    finally:
        with suppress(OSError):  # the reader has gone
            stream.reconfigure(encoding=encoding, errors=errors)


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Show each warning once, as one line on standard error, without the source line that raised it."""
    shown = set()

    def show(message: Warning | str, *_: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            print("warning:", message, file=sys.stderr)

    with warnings.catch_warnings():
        warnings.filterwarnings("always", category=UserWarning, module="switchenv")
        warnings.showwarning = show  # type: ignore[assignment]
        yield
