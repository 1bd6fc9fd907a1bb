import gc
import os
import re
from pathlib import Path

import pytest

# Workers of pytest-xdist already fill the cores; this must be set before NumPy loads.
os.environ["OMP_NUM_THREADS"] = "1"
for name in "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS":  # which would take precedence
    os.environ.pop(name, None)

_CACHE_NOTICES = re.compile(r"^switchenv: .*then cached\).*\n", re.MULTILINE)
_LINK_FOLDERS = {"single_link", "files", "paper", "phy"}


@pytest.hookimpl(tryfirst=True)  # before pytest-xdist reads the groups
def pytest_collection_modifyitems(items):
    """Keep each file's tests on one worker, so that its fixtures are made once.

    The folders that hardly need the cell are one group. It is the largest, so a worker starts with it, and
    the other compiles the cell alone.
    """
    for item in items:
        group = "link" if _LINK_FOLDERS & {*Path(item.location[0]).parts} else item.path.stem
        item.add_marker(pytest.mark.xdist_group(group))


def pytest_collection_finish():
    """Spare the garbage collector all that has been imported, through which it would walk again and again."""
    gc.freeze()


@pytest.fixture
def cli(capsys):
    """Runs a command in this process, and gives its status, standard output and standard error.

    Notices of filling a cache are left out, since they depend on what ran before.
    """
    from switchenv.cli import main

    def run(*words):
        status = main([str(word) for word in words])
        out, err = capsys.readouterr()
        return status, out, _CACHE_NOTICES.sub("", err)

    return run


@pytest.fixture
def short_windows(monkeypatch):
    """Makes replays and calibrations play few and short windows."""
    monkeypatch.setattr("switchenv.evaluation.replay.WARM_UP_S", 0.1)
    monkeypatch.setattr("switchenv.evaluation.replay.WARM_UP_DEADLINES", 0)
    monkeypatch.setattr("switchenv.calibration.matching.WARM_UP_S", 0.1)
    monkeypatch.setattr("switchenv.calibration.matching.SEARCH_WINDOWS", 3)
    monkeypatch.setattr("switchenv.calibration.matching.FINAL_WINDOWS", 6)


@pytest.fixture
def unrendered(monkeypatch):
    """Makes figures be built but saved as empty files, for tests that look at no picture."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda _, path, **options: Path(path).touch())
    monkeypatch.setattr("switchenv.figures.recording._MOST_EPISODES", 8)


@pytest.fixture(scope="session")
def trained_run(tmp_path_factory):
    """A short SwitchDFT-v0 run. It is shared, so copy it before changing it."""
    from switchenv.agents.training import train

    folder = tmp_path_factory.mktemp("trained") / "run"
    train(out=folder, steps=40_000, episodes=16, ppo={"envs": 64})
    return folder
