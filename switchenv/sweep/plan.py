"""From a request to its list of cells. What can be checked without playing is checked here."""

import functools
import hashlib
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import switchenv
from switchenv.agents import load_agent
from switchenv.agents.run_folder import RunFolder
from switchenv.agents.settings import configure
from switchenv.base.fingerprint import code_digest
from switchenv.base.seeds import episode_seeds
from switchenv.baselines.registry import BASELINES, baselines_for
from switchenv.envs.single_link.observations import observation_names
from switchenv.errors import InputError, unknown
from switchenv.evaluation.paired import check_count
from switchenv.scenario import Scenario, ScenarioLike, load_scenario
from switchenv.sweep.grid import MAX_CELLS, Grid, Point, label, points, size
from switchenv.sweep.job import AGENT, Cell
from switchenv.sweep.parcels import Parcel, scenario_parcel, scenario_paths

PPO = "ppo"
SHIPPED = "shipped"


@dataclass(frozen=True)
class Request:
    env_id: str
    overrides: Sequence[ScenarioLike]  # beneath the grid
    grid: Grid
    policies: Sequence[str]  # baselines' names, SHIPPED, run folders; none means the usual baselines
    seeds: range
    episodes: int
    training: Mapping[str, Any] | None  # actions, steps, warm_start and ppo, if an agent is to be trained


def plan(request: Request, runs_dir: Path) -> list[Cell]:
    """The cells in the order of the tables: by point, then policy, then seed."""
    check_count("episodes", request.episodes, 1)
    for seed in request.seeds[0], request.seeds[-1]:
        episode_seeds("evaluation", seed, 1)
    policies = len(request.policies or BASELINES[:-1]) + (request.training is not None)
    if (count := size(request.grid) * policies * len(request.seeds)) > MAX_CELLS:
        raise InputError(f"that would be some {count:,} cells, and a sweep has {MAX_CELLS:,} at most")
    first = load_scenario(request.env_id, *request.overrides, points(request.grid)[0])
    named = dict(_policy(name, request, first) for name in request.policies)
    parcel = functools.cache(scenario_parcel)  # so that each file is hashed once
    cells = []
    for point in points(request.grid):
        scenario = load_scenario(request.env_id, *request.overrides, point)
        parcels = {key: parcel(key, path) for key, path in scenario_paths(scenario).items()}
        world = _digest(code_digest(Cell.__module__, lazy=True), request.env_id, _portable(scenario, parcels))
        blank = Cell("", request.env_id, point, scenario, "", 0, request.episodes, parcels)
        if request.training is not None:
            cells += [
                _training_cell(replace(blank, seed=seed), world, request.training, runs_dir)
                for seed in request.seeds
            ]
        usual = dict.fromkeys(name for name in baselines_for(scenario) if name != "random")
        for name, agent in (named or usual).items():
            if not agent and name not in baselines_for(scenario):
                raise InputError(f"{name} needs a queue: use SwitchDFT-Traffic-v0 or SwitchDFT-Sleep-v0")
            played = replace(blank, policy=name, parcels=parcels | ({AGENT: agent} if agent else {}))
            cells += [
                replace(
                    played,
                    seed=seed,
                    key=_digest(world, agent.digest if agent else name, seed, blank.episodes),
                )
                for seed in request.seeds
            ]
    return cells


def _policy(name: str, request: Request, scenario: Scenario) -> tuple[str, Parcel | None]:
    """The name to list a policy under, and its file if it is a stored agent."""
    if name in BASELINES:
        return name, None
    if name == SHIPPED:
        file = Path(switchenv.agents.__path__[0], "shipped", f"{request.env_id}.npz")
        name = PPO if request.training is None else SHIPPED
    elif Path(name).exists():
        agent = load_agent(Path(name))
        if agent.observation_names != observation_names(scenario):
            raise InputError(
                f"{name} was trained on {agent.origin.get('env')}, with other observations; set --env"
            )
        file = Path(name) if Path(name).is_file() else RunFolder(name).policy_file
        name = f"./{name}" if name == PPO else name
    elif name == PPO:
        raise InputError(f"for PPO give --policy {SHIPPED}, --policy RUN_DIR or --train")
    else:
        raise InputError(f"{unknown('policy', name, [*BASELINES, SHIPPED])}, or a run folder that exists")
    return name, _agent_parcel(file)


def _training_cell(blank: Cell, world: str, options: Mapping[str, Any], runs_dir: Path) -> Cell:
    """The run does not depend on the number of evaluation episodes, so a finished one is only played."""
    config = configure(blank.env_id, blank.scenario, seed=blank.seed, **options)
    digest = _digest(world, config.model_dump())
    run = RunFolder(runs_dir / f"{_slug(blank.point)}seed{blank.seed}-{digest[:8]}")
    cell = replace(blank, policy=PPO, key=_digest(digest, blank.episodes))
    if run.policy_file.exists() and run.results_file.exists():
        return replace(cell, parcels={**cell.parcels, AGENT: _agent_parcel(run.policy_file)})
    return replace(cell, run_dir=run.path.absolute(), training=options)


def _agent_parcel(file: Path) -> Parcel:
    return Parcel(file.absolute(), (file.absolute(),))


def _portable(scenario: Scenario, parcels: Mapping[str, Parcel]) -> dict[str, Any]:
    """The scenario with its files' contents in place of their paths."""
    tables = scenario.model_dump()
    for dotted, parcel in parcels.items():
        name, key = dotted.split(".")
        sharing = [other for other in parcels if parcels[other].path == parcel.path]
        tables[name][key] = parcel.digest, sharing
    return tables


def _digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


def _slug(point: Point) -> str:
    words = "".join(f"{key.split('.')[-1]}={Path(label(value)).name}-" for key, value in point.items())
    return re.sub(r"[^A-Za-z0-9_.=-]+", "_", words)[-40:]  # a whole path has 260 characters on Windows
