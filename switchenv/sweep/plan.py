"""From a request to its list of jobs. What can be checked without playing is checked here."""

import functools
import hashlib
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from switchenv.agents import load_agent, shipped_file, shipped_id
from switchenv.agents.run_folder import RunFolder
from switchenv.agents.settings import configure
from switchenv.base.fingerprint import package_digest
from switchenv.base.seeds import episode_seeds
from switchenv.baselines.family import STRONGEST, baselines_for, build_baseline
from switchenv.envs.family import make_codec, observations_of
from switchenv.errors import InputError, unknown
from switchenv.evaluation.paired import check_count
from switchenv.scenario import AnyScenario, ScenarioLike, load_scenario
from switchenv.sweep.grid import MAX_JOBS, Grid, Point, describe, label, points, size
from switchenv.sweep.job import AGENT, Job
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


def plan(request: Request, runs_dir: Path) -> list[Job]:
    """The jobs in the order of the tables: by point, then policy, then seed."""
    check_count("episodes", request.episodes, 1)
    for seed in request.seeds[0], request.seeds[-1]:
        episode_seeds("evaluation", seed, 1)
    usual = baselines_for(load_scenario(request.env_id))[:-1]
    policies = len(request.policies or usual) + (request.training is not None)
    if (count := size(request.grid) * policies * len(request.seeds)) > MAX_JOBS:
        raise InputError(f"that would be some {count:,} jobs, and a sweep has {MAX_JOBS:,} at most")
    first = load_scenario(request.env_id, *request.overrides, points(request.grid)[0])
    named = dict(_policy(name, request, first) for name in request.policies)
    parcel = functools.cache(scenario_parcel)  # so that each file is hashed once
    jobs = []
    for point in points(request.grid):
        scenario = load_scenario(request.env_id, *request.overrides, point)
        parcels = {key: parcel(key, path) for key, path in scenario_paths(scenario).items()}
        world = _digest(package_digest(), request.env_id, _portable(scenario, parcels))
        blank = Job("", request.env_id, point, scenario, "", 0, request.episodes, parcels)
        if request.training is not None:
            jobs += [
                _training_job(replace(blank, seed=seed), world, request.training, runs_dir)
                for seed in request.seeds
            ]
        for name, agent in (named or dict.fromkeys(baselines_for(scenario)[:-1])).items():
            if not agent and name not in baselines_for(scenario):
                build_baseline(name, scenario, make_codec(scenario, "continuous"))  # which says why not
            played = replace(blank, policy=name, parcels=parcels | ({AGENT: agent} if agent else {}))
            for seed in request.seeds:
                key = _digest(world, agent.digest if agent else name, seed, blank.episodes)
                jobs.append(replace(played, seed=seed, key=key))
    return jobs


def outside_training(jobs: Sequence[Job]) -> dict[str, list[dict[str, Any]]]:
    """For each stored agent, the points that it was not trained for, as `evaluate` describes them."""
    load, found = functools.cache(load_agent), dict[str, list[dict[str, Any]]]()
    for job in jobs:
        if AGENT in job.parcels and job.seed == jobs[0].seed:
            run = RunFolder((file := job.parcels[AGENT].path).parent)
            agent = load(run.path if file == run.policy_file and run.config_file.exists() else file)
            if place := agent.outside_training(job.env_id, job.scenario):
                found.setdefault(job.policy, []).append({"point": describe(job.point), **place})
    return found


def _policy(name: str, request: Request, scenario: AnyScenario) -> tuple[str, Parcel | None]:
    """The name to list a policy under, and its file if it is a stored agent."""
    if name in (*baselines_for(scenario), STRONGEST):
        return name, None
    if name == SHIPPED or shipped_id(name) == request.env_id:
        file = shipped_file(request.env_id)
        name = PPO if request.training is None else SHIPPED
    elif Path(name).exists():
        agent = load_agent(Path(name))
        if agent.observation_names != observations_of(scenario).names:
            raise InputError(
                f"{name} was trained on {agent.origin.get('env')}, with other observations; set --env"
            )
        file = Path(name) if Path(name).is_file() else RunFolder(name).policy_file
        if Path(name).is_dir():
            RunFolder(name).warn_of_sources()
        name = f"./{name}" if name == PPO else name
    elif name == PPO:
        raise InputError(f"for PPO give --policy {SHIPPED}, --policy RUN_DIR or --train")
    else:
        raise InputError(
            f"{unknown('policy', name, [*baselines_for(scenario), SHIPPED])}, or a run folder that exists"
        )
    return name, _agent_parcel(file)


def _training_job(blank: Job, world: str, options: Mapping[str, Any], runs_dir: Path) -> Job:
    """The run does not depend on the number of evaluation episodes, so a finished one is only played."""
    config = configure(blank.env_id, blank.scenario, seed=blank.seed, **options)
    digest = _digest(world, config.model_dump())
    run = RunFolder(runs_dir / f"{_slug(blank.point)}seed{blank.seed}-{digest[:8]}")
    job = replace(blank, policy=PPO, key=_digest(digest, blank.episodes))
    if run.policy_file.exists() and run.results_file.exists():
        return replace(job, parcels={**job.parcels, AGENT: _agent_parcel(run.policy_file)})
    return replace(job, run_dir=run.path.absolute(), training=options)


def _agent_parcel(file: Path) -> Parcel:
    return Parcel(file.absolute(), (file.absolute(),))


def _portable(scenario: AnyScenario, parcels: Mapping[str, Parcel]) -> dict[str, Any]:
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
