"""`switchenv example`."""

import sys
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from switchenv.base.text import file_error, printable


def example(
    file: Annotated[Path, typer.Argument(help="Write to this new file.")] = Path("counters.csv"),
) -> None:
    """Write a made-up day of one cell's volume, load and energy, to try the other commands on."""
    try:
        with file.open("xb") as out:
            out.write(files("switchenv").joinpath("example_counters.csv").read_bytes())
    except FileExistsError:
        raise file_error(file, "exists already; remove it, or give another name") from None
    except OSError as error:
        raise file_error(file, f"cannot be written: {error.strerror}") from None
    print(f"switchenv: wrote {printable(str(file))}, whose values are all made up", file=sys.stderr)
