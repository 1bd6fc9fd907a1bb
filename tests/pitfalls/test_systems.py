"""What differs on Windows, on macOS and with older libraries, as far as it can be imitated."""

import errno
import io
import os
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

import switchenv
from switchenv.base import storage
from switchenv.cli import main

PROJECT = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))["project"]


def on_console(monkeypatch, encoding, is_terminal, *words):
    """The bytes that a command prints."""
    stream = io.TextIOWrapper(io.BytesIO(), encoding, newline="\r\n")
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stdout", stream)
    assert main(list(map(str, words))) == 0
    stream.flush()
    assert stream.encoding == encoding
    return stream.buffer.getvalue()


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "cp932", "ascii", "utf-16"])
def test_a_redirected_scenario_reads_back(encoding, monkeypatch, tmp_path):
    trace, file = tmp_path / "Köln 東京 ρ.csv", tmp_path / "cell.toml"
    file.write_bytes(on_console(monkeypatch, encoding, False, "scenario", "--set", f"channel.trace={trace}"))
    assert tomllib.loads(file.read_text("utf-8"))["channel"]["trace"] == str(trace)
    assert switchenv.load_scenario("SwitchDFT-v0", file).channel.trace == str(trace)


@pytest.mark.parametrize("is_terminal", [False, True])
@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("scenario", b"[amplifier]"),
        ("scenario --env SwitchDFT-Cell-v0", b"[cell]"),
        ("evaluate --env SwitchDFT-Cell-v0 --episodes 2 --set episode.slots=5", b"rush-to-sleep"),
        ("evaluate --episodes 2 --set episode.slots=5", b"switch-dft"),
        ("inspect 東京.csv", b"Mbit/s"),
        ("export SwitchDFT-v0 --out 東京.onnx", b".onnx"),
        *((f"{name} --help", b"--set") for name in ("train", "tune", "paper", "sweep")),
    ],
)
def test_commands_print_on_an_ascii_console(words, expected, is_terminal, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    Path("東京.csv").write_text("time (s),débit (Mbit/s)\n" + "".join(f"{t},3\n" for t in range(9)), "utf-8")
    options = ["--set", "trace.traffic_column=2"] if words.startswith("inspect") else []
    assert expected in on_console(monkeypatch, "ascii", is_terminal, *words.split(), *options)


def test_the_version_is_the_projects(cli):
    assert cli("--version") == (0, f"switchenv {PROJECT['version']}\n", "")


@pytest.mark.parametrize(
    ("system", "folder"), [("linux", ".cache"), ("darwin", "Library/Caches"), ("win32", "Local")]
)
def test_the_cache_is_where_the_system_keeps_caches(system, folder, monkeypatch, tmp_path):
    for name in "SWITCHENV_CACHE_DIR", "XDG_CACHE_HOME":
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path / "Local"))
    monkeypatch.setattr(Path, "home", lambda: tmp_path)
    monkeypatch.setattr(sys, "platform", system)
    assert storage.cache_dir("kernels") == tmp_path / folder / "switchenv" / "kernels"


@pytest.mark.parametrize("refusals", [2, 99])
def test_a_file_that_another_program_holds_is_waited_for_and_never_lost(refusals, monkeypatch, tmp_path):
    file, left, replace = tmp_path / "results.csv", iter(range(refusals)), os.replace

    def as_on_windows(source, target):
        if next(left, None) is not None:
            raise PermissionError(errno.EACCES, "Access is denied", source)
        replace(source, target)

    file.write_text("old")
    monkeypatch.setattr(os, "replace", as_on_windows)
    monkeypatch.setattr("time.sleep", lambda seconds: None)
    if refusals == 2:
        storage.write_text(file, "new")
    else:
        with pytest.raises(PermissionError, match=r"close any program that has it open.*results\.csv"):
            storage.write_text(file, "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["new" if refusals == 2 else "old"]


def test_names_that_differ_in_case_are_one_file_only_if_the_disk_says_so(tmp_path):
    for name in "log.csv", "other.csv":
        (tmp_path / name).write_text(name)
    if not (tmp_path / "LOG.csv").exists():
        (tmp_path / "LOG.csv").hardlink_to(tmp_path / "log.csv")
        (tmp_path / "OTHER.csv").write_text("another")
        assert not storage.same_file(tmp_path / "other.csv", tmp_path / "OTHER.csv")
    assert storage.same_file(tmp_path / "log.csv", tmp_path / "LOG.csv")
    assert not storage.same_file(tmp_path / "log.csv", tmp_path / "other.csv")


@pytest.mark.parametrize(
    ("system", "expected"),
    [
        ("linux", r"""run 'C:\runs\a' 'C:\my runs\' 'x=[1,2]' 'y="z"'"""),
        ("win32", r'''run C:\runs\a "C:\my runs\\" "x=[1,2]" "y=\"z\""'''),
    ],
)
def test_printed_commands_suit_the_systems_shell(system, expected, monkeypatch):
    from switchenv.base.quoting import command_line

    monkeypatch.setattr(sys, "platform", system)
    assert command_line(["run", r"C:\runs\a", "C:\\my runs\\", "x=[1,2]", 'y="z"']) == expected


@pytest.mark.filterwarnings("ignore:trace.where has no effect")
def test_a_trained_jobs_folder_has_a_short_name_that_windows_allows(tmp_path):
    from switchenv.sweep.plan import Request, plan

    grid = {"channel.speed_kmh": [{"choice": [3, 30, 100]}], "trace.where": ['a=<b>:"c"|?*' * 20]}
    training = {"actions": "multidiscrete", "steps": None, "warm_start": None, "ppo": {}}
    name = plan(Request("SwitchDFT-v0", (), grid, ["random"], range(1), 1, training), tmp_path)[
        0
    ].run_dir.name
    assert len(name) < 60
    assert not set(name) & set('<>:"/\\|?* ')


@pytest.mark.parametrize(
    ("library", "too_old"),
    [("torch", "2.3.1"), ("typer", "0.17.4")],
    ids=["fused Adam on the CPU came with torch 2.4", "typer has worked with click 8.3 since 0.18"],
)
def test_the_floors_keep_out_what_cannot_work(library, too_old):
    declared = map(Requirement, PROJECT["dependencies"] + PROJECT["optional-dependencies"]["train"])
    assert too_old not in next(item for item in declared if item.name == library).specifier
