"""`switchenv train`."""

import itertools
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from switchenv.agents import training
from switchenv.agents.run_folder import RunFolder
from switchenv.base.quoting import command_line
from switchenv.cli import options
from switchenv.cli.output import print_results, warn_if_untuned
from switchenv.envs.family import load_family
from switchenv.errors import InputError


def train(
    env: options.Env = None,
    scenario: options.ScenarioFile = None,
    settings: options.Settings = None,
    mix: Annotated[
        str | None,
        typer.Option(
            metavar="FILE|NAME",
            help="Train on scenarios drawn from a TOML file's ranges, or from the built-in ranges `wide`.",
        ),
    ] = None,
    actions: Annotated[
        str | None,
        typer.Option(
            metavar="KIND", help="Act in this space: multidiscrete (the default), discrete or continuous."
        ),
    ] = None,
    steps: Annotated[
        int | None,
        typer.Option(metavar="N", help="Train for this many steps. The default suits the environment."),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="Start training from this seed. The default is 0.")
    ] = None,
    warm_start: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="First imitate this baseline, or `none`. By default, only SwitchDFT-Sleep-v0 has a teacher.",
        ),
    ] = None,
    start_from: Annotated[
        str | None,
        typer.Option(
            metavar="RUN|ID",
            help="Start from this run's or id's agent, or `none`. A network's default is the cell's agent.",
        ),
    ] = None,
    ppo: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="Override one of PPO's settings. You can repeat this."),
    ] = None,
    episodes: options.Episodes = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Write the run into this folder. The default is a new one in runs/."
        ),
    ] = None,
    resume: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Finish the stopped run in this folder.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Train PPO, then evaluate it beside the baselines."""
    given: dict[str, Any] = {
        "env": env,
        "scenario": scenario,
        "set": settings,
        "mix": mix,
        "actions": actions,
        "steps": steps,
        "seed": seed,
        "warm-start": warm_start,
        "start-from": start_from,
        "ppo": ppo,
    }
    arguments = _as_arguments(given | {"out": out, "episodes": episodes})
    if resume and arguments:
        raise InputError(f"--resume goes on with the run's own settings, so leave out {arguments[0]}")
    env_id = options.choose_env(env, scenario)
    folder = resume or out or _new_folder(f"{env_id}-seed{seed or 0}")
    try:
        if resume:
            results = training.resume(folder, progress=True)
        else:
            resolved = options.resolve_scenario(env_id, scenario, settings)
            warn_if_untuned(env_id, resolved)
            results = training.train(
                env_id,
                resolved,
                out=folder,
                actions=actions or "multidiscrete",
                steps=steps,
                seed=seed or 0,
                warm_start=warm_start,
                start_from=start_from,
                ppo=options.parse_ppo(ppo),
                mix=mix,
                episodes=load_family(resolved.family).metrics.episodes if episodes is None else episodes,
                progress=True,
                command=command_line(["switchenv", "train", *_as_arguments(given)]),
            )
    except KeyboardInterrupt:
        if RunFolder(folder).config_file.exists():
            again = command_line(["switchenv", "train", "--resume", str(folder)])
            print(f"\nStopped. Go on with: {again}", file=sys.stderr)
        raise typer.Exit(130) from None
    print_results(results, as_json)

    from switchenv.figures.report import write_report

    write_report(folder)
    print(f"The run is in {folder}; open {folder / 'report.html'}", file=sys.stderr)


def _as_arguments(chosen: dict[str, Any]) -> list[str]:
    """Return the options that were given, as the words of a command line."""
    arguments = []
    for name, given in chosen.items():
        values = given if isinstance(given, list) else [given]
        for value in values:
            if value is not None:
                arguments += [f"--{name}", str(value)]
    return arguments


def _new_folder(name: str) -> Path:
    """Return the first of runs/NAME, runs/NAME-2 and so on that does not exist."""
    names = (Path("runs", name if n == 1 else f"{name}-{n}") for n in itertools.count(1))
    return next(path for path in names if not path.exists())
