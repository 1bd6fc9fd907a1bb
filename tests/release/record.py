"""Record tests/data/release-1. It was run once, on commit f73f41e; a later release gets a folder of its own.

PYTHONPATH=CHECKOUT_OF_THE_RELEASE python tests/release/record.py
"""

import ast
import contextlib
import importlib
import inspect
import json
import re
import shutil
import tempfile
from pathlib import Path
from unittest import mock

import gymnasium
import numpy as np
import released_uses as uses
from released_uses import DATA, IDS

import switchenv
from switchenv.agents import learner, load_agent

CHECKOUT = Path(switchenv.__file__).parents[1]
HOMONYMS = """
cli files paper phy radio sweep world scenario arrays storage envs evaluation.tables figures.report_page
figures.timeline agents.cloning agents.shortcuts baselines.bound_path baselines.rollout
"""
"""Modules whose names count only if exported or listed below, since they match the docs by chance."""
REACHED = """
cli:main scenario.load:load_scenario
envs.single:SwitchEnv envs.vector:SwitchVectorEnv envs.actions:ActionCodec baselines.policy:Policy
"""
"""What the docs use without an import: entry points, and the classes of what functions return."""


def documented_words():
    """The identifiers in the code of the manual and the examples."""
    code = [
        file.read_text("utf-8") for top in ("examples", "docs") for file in (CHECKOUT / top).rglob("*.py")
    ]
    for page in CHECKOUT / "README.md", *CHECKOUT.glob("docs/*.md"):
        code += re.findall(r"```python.*?```|`[^`\n]+`", page.read_text("utf-8"), re.DOTALL)
    return set(re.findall(r"[A-Za-z]\w*", " ".join(code)))


def module_names():
    for top in "switchenv", "agents", "baselines":
        for file in sorted((CHECKOUT / top).rglob("*.py")):
            parts = [part for part in file.relative_to(CHECKOUT).with_suffix("").parts if part != "__init__"]
            yield ".".join(parts if top == "switchenv" else ["switchenv", *parts])


def defined_names(module):
    for node in ast.parse(Path(module.__file__).read_bytes()).body:
        for target in getattr(node, "targets", [getattr(node, "target", node)]):
            if name := getattr(target, "name", None) or getattr(target, "id", None):
                yield name


def names():
    """{"module:name" or "module:Class.member": its parameters, or None if it is not called}."""
    words, found = documented_words(), {}
    for path in (path for path in module_names() if not path.endswith("__main__")):
        module, short = importlib.import_module(path), path.removeprefix("switchenv.")
        exported = set(getattr(module, "__all__", ()))
        reached = {item.split(":")[1] for item in REACHED.split() if item.split(":")[0] == short}
        by_chance = {short, short.split(".")[0]} & set(HOMONYMS.split())
        named = set() if by_chance else words & set(defined_names(module))
        for name in sorted(exported | reached | named):
            value = getattr(module, name)
            is_class = inspect.isclass(value)
            is_called = inspect.isfunction(inspect.unwrap(value)) or (is_class and _has_own_signature(value))
            found[f"{path}:{name}"] = uses.parameters(value) if is_called else None
            ours = [base for base in value.__mro__ if "switchenv" in base.__module__] if is_class else []
            for member in sorted({key for base in ours for key in vars(base) if key[0] != "_"}):
                if (name in exported or member in words) and not member.startswith("model_"):
                    item = getattr(value, member)
                    is_method = inspect.isfunction(item) or inspect.ismethod(item)
                    found[f"{path}:{name}.{member}"] = uses.parameters(item) if is_method else None
    return found


def _has_own_signature(cls):
    """That of a `Scenario` is its keys, which are recorded apart."""
    return not (getattr(cls, "_is_protocol", False) or issubclass(cls, BaseException | switchenv.Scenario))


def attributes():
    """The documented attributes that only instances have."""
    words = documented_words()
    return {
        name: sorted(words & set(vars(value)))
        for name, value in uses.instances().items()
        if hasattr(value, "__dict__")
    }


def write(name, contents, digits=17):
    """One line for each entry."""
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in contents.items())
    text = re.sub(
        r"(?<=[\[ ])-?\d+\.\d{8,}(e-?\d+)?", lambda m: f"{float(m[0]):.{digits}g}", ",\n".join(lines)
    )
    (DATA / name).write_text(f"{{\n{text}\n}}\n", encoding="utf-8")


def record_inputs():
    rng = np.random.default_rng(0)
    rows = (f"{i / 4},{rng.uniform(1, 20):.2f},{rng.uniform(8, 25):.1f},{30 + i}\n" for i in range(24))
    Path("drive.csv").write_text("time (s),throughput (Mbit/s),SNR (dB),speed (km/h)\n" + "".join(rows))
    Path("drive.toml").write_text('[traffic]\ntrace = "drive.csv"\n\n[channel]\ntrace = "drive.csv"\n')
    rows = (f"{44 - b},{55 * 10 ** (-b / 25):.1f}\n" for b in range(0, 21, 2))
    Path("datasheet.csv").write_text("Pout (dBm),Drain efficiency (%)\n" + "".join(rows))
    for env_id in IDS:
        Path(f"{env_id}.toml").write_text(uses.printed(f"scenario --env {env_id}"), encoding="utf-8")


def record_agents():
    actions = {}
    for env_id in IDS:
        shutil.copy(CHECKOUT / "agents" / "shipped" / f"{env_id}.npz", DATA)
        agent, env, seen = load_agent(env_id), gymnasium.make(env_id), []
        for seed in range(6):
            observation = env.reset(seed=seed)[0]
            for _ in range(100):
                seen.append(observation.astype(float).round(3))
                observation = env.step(agent.predict(observation)[0])[0]
        observations = np.array(seen[::37], np.float32)
        actions[env_id] = {
            "observations": observations.tolist(),
            "actions": agent.predict(observations)[0].tolist(),
        }
    write("agents.json", actions, digits=7)


def record_runs():
    from stable_baselines3 import PPO

    uses.printed(f"{uses.TRAIN} --out finished-run")
    observations = np.array(uses.stored("agents.json")[IDS[0]]["observations"], np.float32)
    actions = PPO.load("finished-run/model.zip", device="cpu").predict(observations, deterministic=True)[0]
    write("model.json", {"actions": actions.tolist()})

    def save_and_stop(path, config, model, *rest, save=learner.save_checkpoint):
        save(path, config, model, *rest)
        if model.num_timesteps >= config.steps / 2:
            raise KeyboardInterrupt

    with mock.patch.object(learner, "save_checkpoint", save_and_stop):
        assert uses.main(f"{uses.TRAIN} --out stopped-run".split()) == 130
    uses.printed(uses.SWEEP)
    for name in "finished-run/tensorboard", "stopped-run/tensorboard":
        shutil.rmtree(name)
    for file in [*Path().glob("*/*.html"), *Path().glob("*/*.png")]:  # large, and nothing reads them
        file.unlink()


def record_json_keys():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(shutil.copytree(DATA, f"{folder}/copy")):
        results = {name: uses.printed(f"{words} --json") for name, words in uses.JSON_COMMANDS.items()}
    write(
        "json-keys.json", {name: sorted(uses.key_paths(json.loads(text))) for name, text in results.items()}
    )


if __name__ == "__main__":
    with contextlib.chdir(DATA):
        for old in "finished-run", "stopped-run", "sweep":
            shutil.rmtree(old, ignore_errors=True)
        record_inputs()
        write("modules.json", {"modules": list(module_names())})
        write("names.json", names())
        write("flags.json", {command: uses.flags(command) for command in uses.COMMANDS})
        write("scenarios.json", {i: switchenv.load_scenario(i).model_dump(mode="json") for i in IDS})
        write("episodes.json", {case: uses.play(case) for case in uses.EPISODES}, digits=7)
        record_agents()
        write("attributes.json", attributes())
        record_runs()
    record_json_keys()
