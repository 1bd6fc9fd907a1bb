"""`switchenv tune`."""

import sys
from typing import Annotated

import typer

from switchenv.cli import options
from switchenv.scenario.toml import to_toml


def tune(
    env: options.Env = None,
    scenario: options.ScenarioFile = None,
    settings: options.Settings = None,
    generations: Annotated[
        int,
        typer.Option(
            min=0,
            max=10_000,
            help="Search this many rounds for the rule `tuned`. With 0, only the other rules are fitted.",
        ),
    ] = 40,
    episodes: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=10_000,
            help="Play this many episodes for each candidate. The default is 128, 64 for the cell "
            "and 3 for the network.",
        ),
    ] = None,
    seed: Annotated[
        int, typer.Option(help="Choose the tuning episodes and the candidates with this seed.")
    ] = 0,
    keep: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Leave this parameter as it is. You can repeat this."),
    ] = None,
) -> None:
    """Search the baselines' parameters for a scenario, and print that scenario with them."""
    from switchenv.baselines import tuning

    env_id = options.choose_env(env, scenario)
    resolved = options.resolve_scenario(env_id, scenario, settings)
    table = tuning.tune(
        resolved,
        generations=generations,
        episodes=episodes,
        seed=seed,
        keep=[name.removeprefix("baselines.") for name in keep or ()],
        report=lambda line: print(line, file=sys.stderr),
    )
    print(to_toml(resolved.model_copy(update={"baselines": table}), env_id), end="")
