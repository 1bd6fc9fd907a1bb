"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer

from switchenv.scenario import ScenarioLike
from switchenv.scenario.ids import DEFAULT_ENV, ENV_DEFAULTS, canonical_id
from switchenv.scenario.load import load_scenario, named_env, parse_settings

Env: TypeAlias = Annotated[
    str | None,
    typer.Option(
        "--env",
        metavar="ID",
        help=f"Choose the environment: {', '.join(ENV_DEFAULTS)}. By default it is the one that the "
        "scenario file names, or else the first of these.",
    ),
]
ScenarioFile: TypeAlias = Annotated[
    Path | None, typer.Option("--scenario", metavar="FILE", help="Override the defaults with this TOML file.")
]
Settings: TypeAlias = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override one scenario key. You can repeat this."),
]
Episodes: TypeAlias = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="Play this many held-out episodes. The default is 256, 32 for the cell and 12 for the network.",
    ),
]
Json: TypeAlias = Annotated[bool, typer.Option("--json", help="Print JSON in place of tables.")]


def choose_env(env: str | None, file: Path | None, default: str = DEFAULT_ENV) -> str:
    """Return the id that `--env` gives, or else the one that the `--scenario` file names, or `default`."""
    return canonical_id(env or (file and named_env(file)) or default)


def parse_ppo(settings: list[str] | None) -> dict[str, Any]:
    """Return the values of the `--ppo KEY=VALUE` options by key."""
    return parse_settings(settings or (), "--ppo learning_rate=0.003")


def resolve_scenario(
    env_id: str, file: Path | None, settings: list[str] | None, base: ScenarioLike = None
) -> Any:
    """Return the id's scenario, overridden by `base`, then by `--scenario`, then by `--set`."""
    return load_scenario(env_id, base, file, parse_settings(settings or ()))
