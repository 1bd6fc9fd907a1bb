"""The environments: spaces, the single and the vector class, and registration."""

import gymnasium

from switchenv.scenario.ids import ENV_DEFAULTS, family_of

_CLASSES = {"single_link": "switchenv.envs.single:SwitchEnv", "cell": "switchenv.envs.cell.env:CellEnv"}


def register() -> None:
    """Add the ids to Gymnasium's registry. The horizon is the scenario's, so no `TimeLimit` is added."""
    for env_id in ENV_DEFAULTS:
        if env_id not in gymnasium.registry:
            gymnasium.register(
                env_id,
                entry_point=_CLASSES[family_of(env_id)],
                vector_entry_point="switchenv.envs.vector:SwitchVectorEnv",
                kwargs={"env_id": env_id},
            )
