"""The benchmark's rows that need a new process: memory, start-up and profiles."""

import contextlib
import io
import multiprocessing
import os
import runpy
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from speed_steps import ENVS, MANY_ENVS, VectorJob
from speed_timing import Entry, Profile, spread

import switchenv
from switchenv.single_link.simulator import Simulator
from switchenv.single_link.world.fading import TdlFading
from switchenv.single_link.world.world import World

SHORT_TRAINING = "--steps 512000 --episodes 32"
_FIRST_STEP = """
import sys, time
times = [time.perf_counter()]
import gymnasium, switchenv
times.append(time.perf_counter())
env = gymnasium.make(sys.argv[1])
times.append(time.perf_counter())
env.reset()
env.step(env.action_space.sample())
print(*times, time.perf_counter())
"""


def in_new_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def memory(env_id: str, rounds: int) -> list[Entry]:
    slots = switchenv.load_scenario(env_id).episode.slots
    VectorJob(env_id, 1)  # so that no child compiles
    sizes = (MANY_ENVS, 400), (ENVS, slots), (ENVS, 10 * slots)
    many, usual, longer = (in_new_process(_peak_mb, env_id, *size) for size in sizes)
    growth = f"{longer / usual:.2f}×; {longer:.0f} to {usual:.0f} MB"
    return [
        Entry(f"Peak memory of a process with {MANY_ENVS:,} envs", f"{many:.0f} MB"),
        Entry(f"Peak memory with {ENVS} envs at 10× the episode", growth),
    ]


def _peak_mb(env_id: str, envs: int, slots: int) -> float:
    VectorJob(env_id, envs, steps=1, scenario={"episode.slots": slots})()
    return own_peak_mb()


def own_peak_mb() -> float:
    if sys.platform == "linux":  # where getrusage would count the parent's peak too
        return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def start(env_id: str, rounds: int) -> list[Entry]:
    seconds, runs, command = [], [], [sys.executable, "-c", _FIRST_STEP, env_id]
    with tempfile.TemporaryDirectory() as cache:
        variables = os.environ | {"SWITCHENV_CACHE_DIR": cache}
        for _ in range(1 + min(rounds, 5)):
            started = time.perf_counter()
            runs.append(subprocess.run(command, env=variables, capture_output=True, check=True, text=True))
            seconds.append(time.perf_counter() - started)
    cold, *warm = seconds
    says = "compiling" in runs[0].stderr
    cold_text = f"{cold:.1f} s, {'with' if says else 'without'} a message"
    stages = np.diff([float(word) for word in runs[0].stdout.split()])
    return [
        Entry("Start to the first step, caches warm", spread(warm, " s")),
        Entry("Start to the first step, no caches", cold_text),
        Entry("Of that: imports, amplifier, compiling", ", ".join(f"{s:.1f}" for s in stages) + " s"),
    ]


def parts(env_id: str, rounds: int) -> list[Entry]:
    seconds = in_new_process(_timed_steps, env_id)
    shares = np.diff([0, seconds["fading"], seconds["world"], seconds["all"]]) / seconds["all"]
    text = ", ".join(f"{100 * share:.0f}" for share in shares) + " %"
    return [Entry("One thread's time: fading, sources, playing the slot", text)]


def _timed_steps(env_id: str) -> Counter:
    job, profile = VectorJob(env_id, steps=5000), Profile()
    profile.add("fading", TdlFading, "fill")
    profile.add("world", World, "reset", "advance")
    profile.add("all", VectorJob, "__call__")
    job()
    return profile.seconds


def training(env_id: str, rounds: int) -> list[Entry]:
    return _shares(env_id, f"`train.py {SHORT_TRAINING}`", SHORT_TRAINING.split())


def full_training(env_id: str, rounds: int) -> list[Entry]:
    return _shares(env_id, "`train.py`", [])


def _shares(env_id: str, command: str, options: list[str]) -> list[Entry]:
    switchenv.evaluate({}, env_id, {"episode.slots": 2}, episodes=2)  # so that the child compiles less
    seconds = in_new_process(_timed_training, ["--env", env_id, *options])
    entries = []
    for what, part, whole in (command, "env", "all"), ("PPO's loop in that run", "env in loop", "loop"):
        share = seconds[part] / seconds[whole]
        text = f"{100 * share:.1f} % of {seconds[whole]:.0f} s"
        entries.append(Entry(f"Env's and adapter's share of {what}", text))
    return entries


def _timed_training(options: list[str]) -> Counter:
    """Return the CPU seconds of train.py on one thread, of `learn`, and of the environments in either."""
    from stable_baselines3 import PPO

    from switchenv.agents.training import structured_ppo
    from switchenv.agents.training.twins import TwinEnv

    structured_ppo.usable_cores = lambda: 1
    profile = Profile()
    profile.add("loop", PPO, "learn")
    profile.add("env", Simulator, "__init__", "reset", "step")
    profile.add("env", TwinEnv, "reset", "play", "step_wait")
    output = io.StringIO()
    with tempfile.TemporaryDirectory() as folder:
        sys.argv = [str(Path(__file__).parents[1] / "train.py"), *options, "--out", f"{folder}/run"]
        try:
            with contextlib.redirect_stdout(output), contextlib.redirect_stderr(output):
                runpy.run_path(sys.argv[0], run_name="__main__")
        except SystemExit as ended:
            if ended.code:
                raise RuntimeError(f"train.py failed:\n{output.getvalue()}") from None
    return profile.seconds + Counter(all=time.process_time())
