"""Time one decision of an exported agent in ONNX Runtime, and count where it differs from the agent's own.

python benchmarks/onnx_speed.py [RUN_DIR_OR_ID ...]    # the shipped agents by default
"""

import argparse
import math
import platform
import time
from pathlib import Path

import gymnasium
import numpy as np
import onnxruntime

from switchenv import load_scenario
from switchenv.agents import load_agent
from switchenv.agents.export import to_onnx
from switchenv.scenario.ids import ENV_DEFAULTS

OBSERVATIONS = 10_000
ROWS = 50
TOLERANCE_DB = 1e-3


def measure(source: str) -> str:
    agent = load_agent(source)
    env_id = agent.origin["env"]
    scenario = load_scenario(env_id, None if source in ENV_DEFAULTS else Path(source, "scenario.toml"))
    count = math.ceil(ROWS / scenario.rows_per_env)
    envs = gymnasium.make_vec(env_id, count, actions=agent.action_kind, scenario=scenario)
    seen = [envs.reset(seed=0)[0]]
    while len(seen) < OBSERVATIONS // ROWS:
        seen.append(envs.step(agent.predict(seen[-1])[0])[0])
    observations = np.reshape(seen, (-1, len(agent.observation_names)))[:OBSERVATIONS]

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    model = to_onnx(agent, scenario.saturation_w).SerializeToString()
    session = onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])
    decisions, seconds = [], []
    for observation in observations[:, None]:
        start = time.perf_counter()
        decision = session.run(None, {"observation": observation})
        seconds.append(time.perf_counter() - start)
        decisions.append(np.concatenate(decision[:-1]))  # the last output, the power, follows from these

    expected = np.column_stack(envs.unwrapped.action_codec.decode(agent.predict(observations)[0]))
    differing = (np.abs(np.array(decisions) - expected) > TOLERANCE_DB).any(axis=1).sum()
    median, p99, worst = 1e6 * np.percentile(seconds, [50, 99, 100])
    share = 1e-6 * median / scenario.step_s
    return (
        f"| `{source}` | {len(model) / 1e3:.0f} kB | {median:.0f} µs | {p99:.0f} µs | {worst:.0f} µs "
        f"| {100 * share:.1f} % | {differing} of {len(observations):,} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("agents", nargs="*", default=list(ENV_DEFAULTS))
    sources = parser.parse_args().agents
    print(f"ONNX Runtime {onnxruntime.__version__}, one thread, {platform.machine()}\n")
    print("| Agent | Size | Median | 99th percentile | Slowest | Median, of a step | Decisions that differ |")
    print("|---" * 7 + "|")
    for source in sources:
        print(measure(source))


if __name__ == "__main__":
    main()
