"""`switchenv evaluate`."""

import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from switchenv.agents import load_agent, shipped_id
from switchenv.agents.run_folder import RunFolder
from switchenv.baselines.registry import REFERENCE, baselines_for
from switchenv.cli import options, replaying
from switchenv.cli.output import check_picture, print_results, warn_if_untuned
from switchenv.envs.family import load_family, make_codec
from switchenv.errors import InputError
from switchenv.evaluation import paired
from switchenv.evaluation.policies import outside_training
from switchenv.evaluation.studies import study
from switchenv.scenario.ids import DEFAULT_ENV, canonical_id
from switchenv.scenario.ranges import training_command


def evaluate(
    run_dir: Annotated[
        str | None, typer.Argument(help="Evaluate this run folder, or this environment id's shipped agent.")
    ] = None,
    env: options.Env = None,
    scenario: options.ScenarioFile = None,
    settings: options.Settings = None,
    episodes: options.Episodes = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Choose the held-out episodes with this seed.")] = 0,
    reference: Annotated[
        str, typer.Option(metavar="NAME", help="Compare each policy with this baseline.")
    ] = REFERENCE,
    bound_episodes: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help=f"Solve the bound on the first N episodes. The default is {paired.BOUND_EPISODES}.",
        ),
    ] = None,
    replay: Annotated[
        bool, typer.Option("--replay", help="Play the whole trace, and give watt-hours.")
    ] = False,
    windows: replaying.Windows = None,
    page_file: replaying.PageFile = None,
    price: replaying.Price = None,
    currency: replaying.Currency = None,
    co2_kg: replaying.Co2 = None,
    loads: Annotated[
        bool, typer.Option("--loads", help="For the cell, add tables at low, light and medium load.")
    ] = False,
    frontier: Annotated[
        bool, typer.Option("--frontier", help="For the cell, add tables at five fixed prices of delay.")
    ] = False,
    picture: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the frontier into a new PNG, SVG or PDF file.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Evaluate a run, or else the shipped agent, beside the baselines."""
    if replay and (episodes, bound_episodes) != (None, None):
        raise InputError("--replay plays the whole trace, so leave out --episodes and --bound-episodes")
    page = replaying.Page(page_file, price, currency, co2_kg)
    page.check(replay, windows)
    if picture:
        check_picture(picture)
    shipped_env = shipped_id(run_dir) if run_dir else None
    if shipped_env and env and canonical_id(env) != shipped_env:
        raise InputError(f"{shipped_env} and --env {env} name different environments; leave out one")
    run = RunFolder(run_dir) if run_dir and not shipped_env else None
    if run:
        run.warn_of_sources()
    run_env = run.config().env if run else DEFAULT_ENV
    env_id = options.choose_env(env or shipped_env, scenario, run_env)
    run_scenario = run.scenario_file if run and env_id == run_env else None
    resolved = options.resolve_scenario(env_id, scenario, settings, run_scenario)
    agent = run.agent() if run else load_agent(env_id)
    policies: dict[str, Any] = {"ppo": agent} | {name: name for name in baselines_for(resolved)}
    make_codec(resolved, agent.action_kind)  # a fault of the scenario is not the agent's
    try:
        agent.check_scenario(resolved)
    except InputError as error:
        if run:
            raise
        command = training_command(env_id, resolved, agent.action_kind)
        warnings.warn(f"the shipped agent is left out: {error}. To train one: {command}", stacklevel=1)
        del policies["ppo"]
    count = load_family(resolved.family).metrics.episodes if episodes is None else episodes
    asked = [name for name, wanted in (("loads", loads), ("frontier", frontier or picture)) if wanted]
    studies = {name: study(name, policies, env_id, resolved, count, seed, progress=True) for name in asked}
    if replay:
        from switchenv.evaluation.replay import replay as replay_trace

        results = replay_trace(
            policies, env_id, resolved, seed, reference=reference, windows=windows, progress=True
        )
        results["outside_training"] = outside_training(policies, env_id, resolved)
    else:
        results = paired.evaluate(
            policies,
            env_id,
            resolved,
            count,
            seed,
            reference=reference,
            bound_episodes=paired.BOUND_EPISODES if bound_episodes is None else bound_episodes,
            progress=True,
        )
    if "ppo" in policies:
        results["agent"] = agent.origin
    print_results(results | studies, as_json)
    page.write(results, resolved)
    if picture:
        from switchenv.figures.frontier import draw_frontier

        draw_frontier(studies["frontier"], results["empty_cell_w"], picture)
    warn_if_untuned(env_id, resolved)
    for mismatch in results["outside_training"].values():
        warnings.warn(f"the agent is outside its training range: {mismatch['message']}", stacklevel=1)
