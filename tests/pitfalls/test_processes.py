"""Faults that users of other environments have met in workers, after forks, and with caches."""

import multiprocessing
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from playing import CELL_V1, IDS, LINK_IDS, NETWORK, WITH_CELLS, checksum, fresh_episode

import switchenv
from switchenv.base.storage import cache_dir

TESTS = Path(__file__).parents[1]
PLAY = """
import sys, playing
for env_id in sys.argv[1:]:
    print(playing.checksum(env_id))
"""
ONE_KERNEL = """
import sys, numpy as np
from switchenv.sources.autoregression import Autoregression
print(Autoregression(np.random.default_rng(0), 0.5).generate(10_000).std().round(1) == 1)
"""
FORK = """
import multiprocessing, os, sys, numpy as np, playing

def carry_on(env, actions, pipe):
    rows = playing.transcript(env, actions)
    pipe.send((rows, len(os.listdir("/proc/self/task"))))

context = multiprocessing.get_context("fork")
for env_id in sys.argv[1:]:
    for threads in 1, 2:
        env = playing.make(env_id, 210, envs=6 if env_id in playing.WITH_CELLS else 40, threads=threads)
        actions = playing.some_actions(env, 10)
        playing.episode(env, 0, steps=1)  # with two threads, the next block is now under way
        actions, pipes = np.concatenate([actions] * 22), [context.Pipe() for _ in range(2)]
        for _, pipe in pipes:
            context.Process(target=carry_on, args=(env, actions, pipe), daemon=True).start()
        expected = playing.transcript(env, actions)
        for pipe, _ in pipes:
            assert pipe.poll(120), "a child hangs"
            rows, used = pipe.recv()
            print(np.array_equal(rows, expected), used <= threads)
"""
HEADLESS = """
import sys, playing
envs = [playing.make(env_id, render_mode="rgb_array") for env_id in playing.IDS]
for env in envs:
    playing.episode(env, 0)
print(*sorted({"matplotlib", "pettingzoo", "torch", "pandas", "scipy.linalg"} & set(sys.modules)))
print(*(env.render().std() > 10 for env in envs), "matplotlib.pyplot" in sys.modules)
"""


def start(script, *arguments, **variables):
    """A new interpreter. A variable that is None is unset."""
    merged = os.environ | {"PYTHONPATH": f"{TESTS}{os.pathsep}{TESTS.parent}"} | variables
    return subprocess.Popen(
        [sys.executable, "-P", "-c", script, *arguments],
        env={name: str(value) for name, value in merged.items() if value is not None},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def finish(process):
    out, err = process.communicate()
    assert process.returncode == 0, err
    return out, err


@pytest.fixture(scope="module", autouse=True)
def printed():
    """What PLAY prints for each id. Playing here also fills the caches."""
    return [checksum(env_id) for env_id in IDS]


@pytest.mark.parametrize(
    "method", sorted({"spawn", "forkserver"} & {*multiprocessing.get_all_start_methods()})
)
def test_a_new_worker_knows_the_ids_and_plays_a_seeds_episode(method):
    jobs = [(env_id, 2**64 - 1) for env_id in IDS]
    with multiprocessing.get_context(method).Pool(1) as pool:
        for job, theirs in zip(jobs, pool.starmap(fresh_episode, jobs), strict=True):
            rounding = 1e-5 if job[0] in WITH_CELLS else 0  # see `checksum`
            np.testing.assert_allclose(theirs, fresh_episode(*job), rtol=0, atol=rounding)


@pytest.mark.skipif(sys.platform != "linux", reason="counts threads in /proc")
def test_forked_children_carry_on_and_start_no_threads_of_their_own():
    env_ids = LINK_IDS[0], LINK_IDS[-1], CELL_V1, NETWORK  # one for each kind of world
    out, _ = finish(start(FORK, *env_ids, OMP_NUM_THREADS=None))
    assert out.split() == ["True"] * (len(env_ids) * 2 * 2 * 2)


def test_the_single_link_neither_imports_nor_compiles_the_cells_kernels():
    script = PLAY + "print(*sorted(name for name in sys.modules if 'cell' in name.split('.')))"
    modules = finish(start(script, *LINK_IDS))[0].splitlines()[-1].split()
    exported = "switchenv.cell", "switchenv.cell.world", "switchenv.cell.world.sources"
    assert {name for name in modules if not name.startswith("switchenv.cell.scenario")} == set(exported)


def test_rgb_array_needs_no_display_and_loads_nothing_until_it_is_asked_for():
    out, _ = finish(start(HEADLESS, DISPLAY=None, WAYLAND_DISPLAY=None, MPLBACKEND=None))
    assert out.splitlines() == ["", "True " * len(IDS) + "False"]


@pytest.mark.parametrize("whole", [False, pytest.param(True, marks=pytest.mark.heavy)], ids=["kernel", "ids"])
def test_it_runs_with_a_read_only_install_and_home(tmp_path, printed, whole):
    """Nothing can be cached, so playing the ids means compiling all of the simulator."""
    script, expected = (PLAY, printed) if whole else (ONE_KERNEL, ["True"])
    site, home = tmp_path / "site", tmp_path / "home"
    for name in "switchenv", "agents", "baselines":
        shutil.copytree(Path(switchenv.__file__).parents[1] / name, site / name)
    home.touch()  # not even root can make a folder in a file
    before = sorted(tmp_path.rglob("*"))
    for path in before:
        path.chmod(0o555)
    variables = dict.fromkeys(["SWITCHENV_CACHE_DIR", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"])
    variables |= dict.fromkeys(["HOME", "USERPROFILE", "LOCALAPPDATA"], home)
    variables |= {"PYTHONPATH": f"{site}{os.pathsep}{TESTS}", "PYTHONDONTWRITEBYTECODE": 1}
    try:
        out, err = finish(start(script + "print(sys.modules['switchenv'].__file__)", *IDS, **variables))
    finally:
        for path in before:
            path.chmod(0o755)
    assert out.splitlines() == [*expected, str(site / "switchenv" / "__init__.py")]
    assert err.count("compiling") == 1
    assert sorted(tmp_path.rglob("*")) == before


def test_processes_that_start_at_once_rebuild_a_damaged_cache(tmp_path, printed):
    for name in "kernels", "characterisation":
        shutil.copytree(cache_dir(name), tmp_path / name, ignore=shutil.ignore_patterns(".partial-*"))
    for path in tmp_path.glob("kernels/_filter-*"):  # the quickest to compile
        content = bytearray(path.read_bytes())
        content[len(content) // 4] ^= 1
        path.write_bytes(content)
    for path in tmp_path.glob("kernels/_sum_sizes-*"):
        path.write_bytes(path.read_bytes()[:20])
    expected = printed[: len(LINK_IDS)]
    processes = [start(PLAY, env_id, SWITCHENV_CACHE_DIR=tmp_path) for env_id in LINK_IDS]
    outs, errs = zip(*map(finish, processes), strict=True)
    assert [out.strip() for out in outs] == expected
    assert "compiling" in "".join(errs)
    out, err = finish(start(PLAY, *LINK_IDS, SWITCHENV_CACHE_DIR=tmp_path))
    assert (out.split(), err) == (expected, "")
