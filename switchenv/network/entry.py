"""The function `parallel_env`, which imports PettingZoo and the simulator only when it is called."""

from importlib.util import find_spec
from typing import TYPE_CHECKING

from switchenv.cell.world.sources import CellTrafficSource
from switchenv.errors import InputError, missing_extra
from switchenv.network.scenario import NetworkScenario
from switchenv.network.scenario.ids import NETWORK_ENV
from switchenv.scenario import ScenarioLike
from switchenv.scenario.ids import scenario_class

if TYPE_CHECKING:
    from switchenv.network.parallel import NetworkParallelEnv


def parallel_env(
    env_id: str = NETWORK_ENV,
    *,
    actions: str = "multidiscrete",
    scenario: ScenarioLike = None,
    reward: str | None = None,
    render_mode: str | None = None,
    traffic_source: CellTrafficSource | None = None,
    max_episode_steps: int | None = None,
) -> "NetworkParallelEnv":
    """Make a network as a PettingZoo `ParallelEnv`, with an agent for each cell.

    Args:
        env_id: The id of a network.
        actions: The kind of each agent's action space: "multidiscrete", "discrete" or "continuous".
        scenario: Overrides of the defaults, as a dict, the path of a TOML file or a `NetworkScenario`.
        reward: "ee" or "energy". None keeps the scenario's.
        render_mode: "rgb_array" for a picture, "human" for a window, "ansi" for text, or None.
        traffic_source: Your own traffic, a `switchenv.CellTrafficSource`. Each cell gets a deep copy.
        max_episode_steps: Truncate after this many steps, if that is before the scenario's end. PettingZoo's
            own environments call this `max_cycles`.

    Returns:
        The environment.

    Raises:
        InputError: The id has only one agent, or the extra `pettingzoo` is not installed.
    """
    if scenario_class(env_id) is not NetworkScenario:
        raise InputError(f"{env_id} has one agent, so use gymnasium.make; parallel_env makes {NETWORK_ENV}")
    if find_spec("pettingzoo") is None:
        raise missing_extra("parallel_env", "PettingZoo", "pettingzoo")
    from switchenv.network.env import NetworkEnv
    from switchenv.network.parallel import NetworkParallelEnv

    env = NetworkEnv(
        env_id,
        actions=actions,
        scenario=scenario,
        reward=reward,
        render_mode=render_mode,
        traffic_source=traffic_source,
        max_episode_steps=max_episode_steps,
    )
    return NetworkParallelEnv(env)
