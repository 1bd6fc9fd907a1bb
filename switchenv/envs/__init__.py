"""The environments: spaces, the single and the vector class, and registration."""

import gymnasium

from switchenv.scenario.ids import ENV_DEFAULTS


def register() -> None:
    """Add the ids to Gymnasium's registry. The horizon is the scenario's, so no `TimeLimit` is added."""
    for env_id in ENV_DEFAULTS:
        if env_id not in gymnasium.registry:
            gymnasium.register(
                env_id,
                entry_point="switchenv.envs.single:SwitchEnv",
                vector_entry_point="switchenv.envs.vector:SwitchVectorEnv",
                kwargs={"env_id": env_id},
            )
