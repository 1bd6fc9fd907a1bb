"""The transfer of a job's files to a machine with another disk, and of a trained run back."""

import hashlib
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TypeAlias

from switchenv.base.storage import move, same_file
from switchenv.base.text import file_error
from switchenv.files.amplifiers.capture import capture_files
from switchenv.files.traces.folder import trace_files
from switchenv.scenario import AnyScenario
from switchenv.scenario.fields import given_paths

Contents: TypeAlias = dict[str, bytes]
"""Files by their path within a folder, written with forward slashes."""


@dataclass(frozen=True)
class JobInput:
    """A file or folder that a job names, such as a trace or an agent, and the files that it stands for."""

    path: Path
    files: tuple[Path, ...]
    is_folder: bool = False

    @cached_property
    def digest(self) -> str:
        """A hash of the contents. A moved file keeps it; an edited one does not."""
        digest = hashlib.sha256()
        for file in self.files:
            try:
                with file.open("rb") as stream:
                    digest.update(hashlib.file_digest(stream, "sha256").digest())
            except OSError as error:
                raise file_error(file, f"cannot be read: {error.strerror}") from None
        return digest.hexdigest()

    def read(self) -> Contents:
        """Return the content of each file, by its name."""
        return {file.name: file.read_bytes() for file in self.files}

    def unpack(self, contents: Contents, folder: Path) -> Path:
        """Write the contents into `folder`, and return what stands for `path` there."""
        _write_folder(contents, folder)
        return folder if self.is_folder else folder / self.path.name


def scenario_paths(scenario: AnyScenario) -> dict[str, str]:
    """Return the files and folders that a scenario names, by dotted key.

    A file that two keys name gets one spelling, so that it stays one file on another machine.
    """
    given = {f"{name}.{key}": path for (name, key), path in given_paths(scenario).items()}

    def first_spelling(path: str) -> str:
        return next(other for other in given.values() if same_file(other, path))

    return {key: first_spelling(path) for key, path in given.items()}


def scenario_input(key: str, path: str) -> JobInput:
    """Return the input for a scenario key's path, with the files that its reader would open."""
    files = capture_files(path).values() if key == "amplifier.capture" else trace_files(path)
    return JobInput(Path(path), tuple(sorted(files)), Path(path).is_dir())


def read_folder(folder: Path) -> Contents:
    """Return the content of every file in a folder and its subfolders."""
    return {
        file.relative_to(folder).as_posix(): file.read_bytes() for file in folder.rglob("*") if file.is_file()
    }


def replace_folder(contents: Mapping[str, bytes], folder: Path) -> None:
    """Put these files in the place of a folder, so that it is never left half written."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=folder.parent) as scratch:
        _write_folder(contents, Path(scratch, "new"))
        if folder.exists():
            move(folder, Path(scratch, "old"))
        move(Path(scratch, "new"), folder)


def _write_folder(contents: Mapping[str, bytes], folder: Path) -> None:
    """Write the files into a folder, and refuse any name that leads outside it."""
    for name, content in contents.items():
        file = folder / name
        if not file.resolve().is_relative_to(folder.resolve()):
            raise file_error(name, f"lies outside {folder}")
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(content)
