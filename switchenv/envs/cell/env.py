"""The cell as a Gymnasium environment."""

from typing import Any

from switchenv.base.arrays import Array
from switchenv.envs.single import SwitchEnv
from switchenv.scenario.ids import CELL_ENV


class CellEnv(SwitchEnv):
    """A base station with an array of chains that serves several users."""

    def __init__(self, env_id: str = CELL_ENV, **arguments: Any) -> None:
        super().__init__(env_id, **arguments)

    def user_info(self) -> dict[str, Array]:
        """Each user's figures of the last step, as arrays over the users."""
        return {name: values[0] for name, values in super().user_info().items()}
