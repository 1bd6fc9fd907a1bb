"""`switchenv scenario`."""

from switchenv.cli import options
from switchenv.scenario.toml import to_toml


def scenario(
    env: options.Env = None, scenario: options.ScenarioFile = None, settings: options.Settings = None
) -> None:
    """Print the whole scenario as commented TOML, ready to edit."""
    env_id = options.choose_env(env, scenario)
    print(to_toml(options.resolve_scenario(env_id, scenario, settings), env_id), end="")
