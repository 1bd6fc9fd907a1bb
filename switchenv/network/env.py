"""The network as a Gymnasium environment."""

from typing import Any

from gymnasium.error import ResetNeeded

from switchenv.base.arrays import Array, Floats
from switchenv.cell.world.sources import CellTrafficSource
from switchenv.envs.env import BaseEnv
from switchenv.envs.mixin import EnvMixin
from switchenv.network.scenario.ids import NETWORK_ENV
from switchenv.network.simulator import NetworkSimulator
from switchenv.scenario import ScenarioLike


class NetworkEnv(BaseEnv):
    """21 cells of SwitchDFT-Cell-v1 on seven sites, which are stepped together and disturb each other.

    Each cell acts, observes and pays as `CellEnv` specifies, and this says what a network adds. One agent
    steers all cells. `switchenv.parallel_env` gives each cell its own, and `SwitchVecEnv` makes each a row.

    >>> import gymnasium
    >>> env = gymnasium.make("switchenv:SwitchDFT-Network-v0", scenario={"network.sites": 1})
    >>> observations, info = env.reset(seed=0)
    >>> action = env.unwrapped.encode_action("cp", chains=16)
    >>> observations, reward, terminated, truncated, info = env.step([action] * 3)
    >>> observations.shape, info["energy_j"].shape, env.unwrapped.gain_db.shape
    ((3, 54), (3,), (3, 10, 3))

    ## Action Space

    An action has a row for each cell, which is a lone cell's action: (21, 5) indices by default, (21,) with
    `actions="discrete"`, and (21, 9) numbers with `actions="continuous"`. Cell 3s + k is sector k of site s.
    `encode_action` and `decode_action` translate one cell's row, and `action_masks()` has a row for each.

    ## Observation Space

    (21, 54) float32 entries. A cell's row starts with the 44 of a lone cell, so a lone cell's policy can read
    that part. A user's `gain_db` there includes the interference that the cell *expects*: a running mean in
    dB over the user's transmissions, in which the newest weighs 0.1. It starts at `channel.interference_db`.

    The rest comes over the backhaul. It describes the step that began 2 ms ago, and is zero before.
    Neighbour 0 is the cell that is coupled most strongly with this one. With b(x) = ln(1 + x/1000)/4:

    | Num | Name                     | Entry       | x                                                      |
    |-----|--------------------------|-------------|--------------------------------------------------------|
    | 44  | neighbour_0_backlog_bits | b(x)        | Its queued bits before that step                       |
    | 45  | neighbour_0_asleep       | x           | 1 if it was in light or deep sleep, or waking          |
    | 46  | neighbour_0_radiated_w   | ln(1 + x)/4 | Its `radiated_w` in that step                          |
    | 53  | harm                     | ln(1 + x)   | The shares of their rates that this cell's sending     |
    |     |                          |             | would cost the other cells, added up                   |

    Entries 47 to 52 repeat 44 to 46 for neighbour_1 and neighbour_2, or are zero if there is none. For `harm`
    and the ranking of neighbours, both cells radiate 40 W, a beam gains 12 dB, and a rate is ln(1 + SINR). In
    `harm` a user counts by its share of its cell's backlog, or of 1 Mbit if that is more.

    ## Rewards

    A cell's reward is its own, mixed with the network's mean by `network.team_share` (0). This environment
    returns the mean over the cells, which that share does not change.

    ## Info

    Each value has an entry for each cell. The keys are a lone cell's, and these:

    | Key        | Meaning                                                                               |
    |------------|---------------------------------------------------------------------------------------|
    | radiated_w | What all chains radiated, as a mean over the step's downlink symbols                  |
    | harm_j     | The energy that this cost other cells, estimated from the rates that their users lost |

    `harm_j` is no part of the reward. Subtract it in training to make a difference reward.

    `user_info()` gives arrays of (cells, users). Its `interference_db` is what the user's transmission really
    met, or for a user who was not served the mean over the step's downlink symbols. It adds
    `expected_interference_db`, and on the grid each user's position, `x_m` and `y_m`.

    ## Starting State

    Each episode draws its users, one price of delay and one load. Each cell's load is that times a factor of
    its own, log-uniform from 0.5 to 2. No action changes the users, channels, traffic or error draws.

    ## Episode End

    As in the cell, an episode is truncated after 2000 steps, and never terminates.

    ## Arguments

    `gymnasium.make` passes these on. `gymnasium.make_vec` takes them too, and puts an axis of networks first.

    Args:
        env_id: The id whose defaults the scenario overrides. Gymnasium passes it.
        actions: The kind of action space: "multidiscrete", "discrete" or "continuous".
        scenario: Overrides of the defaults, as a dict, the path of a TOML file or a `NetworkScenario`.
        reward: "ee" or "energy". None keeps the scenario's.
        render_mode: "rgb_array" for a picture, "human" for a window, "ansi" for text, or None.
        channel_source: It must be None. Give your own channel as the scenario's `network.gains`.
        traffic_source: Your own traffic, a `switchenv.CellTrafficSource`. Each cell gets a deep copy.
        max_episode_steps: Truncate after this many steps, if that is before the scenario's end.
    """

    _simulator: NetworkSimulator

    def __init__(
        self,
        env_id: str = NETWORK_ENV,
        *,
        actions: str = "multidiscrete",
        scenario: ScenarioLike = None,
        reward: str | None = None,
        render_mode: str | None = None,
        channel_source: None = None,
        traffic_source: CellTrafficSource | None = None,
        max_episode_steps: int | None = None,
    ) -> None:
        # `BaseEnv` takes no limit, as it leaves that to a `TimeLimit`, which `parallel_env` cannot use.
        sources = {"channel_source": channel_source, "traffic_source": traffic_source}
        EnvMixin.__init__(
            self, env_id, 1, actions, scenario, reward, render_mode, max_episode_steps, **sources
        )
        self.observation_space, self.action_space = self._env_spaces()

    @property
    def gain_db(self) -> Floats:
        """The episode's coupling gains in dB, as (cells, users, cells). The last axis is the sender."""
        if not self._viewer.started:
            raise ResetNeeded("call reset() before reading gain_db")
        return self._simulator.gain_db

    def step(self, action: Any) -> tuple[Floats, float, bool, bool, dict[str, Any]]:
        """Play one millisecond in all cells.

        Args:
            action: An element of `action_space`, with a row for each cell.

        Returns:
            The next observations, the cells' mean reward, `terminated` (always False), `truncated` (True in
                the episode's last step), and an `info` that describes the step just played.

        Raises:
            InputError: A cell's action is not valid. Nothing is played then.
        """
        observations, rewards, truncated, info = self.step_cells(action)
        return observations, float(rewards.mean()), False, truncated, info

    def step_cells(self, action: Any) -> tuple[Floats, Floats, bool, dict[str, Any]]:
        """Play one millisecond as `step` does, but keep the cells' rewards apart.

        Args:
            action: An element of `action_space`, with a row for each cell.

        Returns:
            The next observations, each cell's reward, `truncated` and `info`.
        """
        observations, rewards, outcomes, truncated = self._step(action)
        return observations, rewards, truncated, self._info(outcomes)

    def _info(self, outcomes: Array) -> dict[str, Any]:
        """Return the `info` dict, whose values have an entry for each cell."""
        return {key: outcomes[key] for key in self._simulator.info_keys}
