"""What every family's environments share: the Gymnasium classes, the rollout, and the typed `Family`."""

import warnings
from collections.abc import Mapping

import gymnasium

from switchenv.scenario import AnyScenario
from switchenv.scenario.ids import Overrides, add_id


def register(ids: Mapping[str, Overrides], scenario_class: type[AnyScenario], entry_point: str) -> None:
    """Register a family's ids with `load_scenario` and with Gymnasium.

    No `TimeLimit` is registered, because the scenario sets the length of an episode. Every version of an id
    stays supported, so Gymnasium is kept from calling the earlier ones out of date.
    """
    for env_id, defaults in ids.items():
        warnings.filterwarnings("ignore", f".*The environment {env_id} is out of date", DeprecationWarning)
        add_id(env_id, scenario_class, defaults)
        if env_id not in gymnasium.registry:
            gymnasium.register(
                env_id,
                entry_point=entry_point,
                vector_entry_point="switchenv.envs.vector:SwitchVectorEnv",
                kwargs={"env_id": env_id},
            )
