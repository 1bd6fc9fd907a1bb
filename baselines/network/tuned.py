"""The rules `tuned` and `tuned-polite` in every cell of a network."""

from collections.abc import Sequence

import numpy as np

from switchenv.base.arrays import Array, Floats
from switchenv.baselines.cell.tuned import TunedRule
from switchenv.baselines.policy import Baseline
from switchenv.cell.scenario.baselines import CellBaselines
from switchenv.cell.spaces.actions import CellActionCodec
from switchenv.network.scenario import NetworkScenario
from switchenv.network.spaces.observations import ENTRIES

_LEAST_HARM = 1 / 8  # a smaller harm is priced as this


class NetworkTunedRule(TunedRule):
    """The rule `tuned`, with the same parameters in all cells of a network."""

    def take_turns(self, tables: Sequence[CellBaselines]) -> None:
        """Let the networks of a batch use the numbers of these tables in turn, to try them all at once."""
        super().take_turns([table for table in tables for _ in range(self._scenario.rows_per_env)])


class PoliteRule(Baseline):
    """The rule `tuned-polite`, in which each cell charges itself for the power that it radiates.

    The price of a radiated watt is `baselines.radiated_price` times the observed `harm`. The harm is rounded
    to a power of two, since each price needs its own table of what a bit costs.
    """

    def __init__(self, scenario: NetworkScenario, codec: CellActionCodec) -> None:
        super().__init__(scenario, codec)
        self._scenario = scenario
        self._codec = codec
        self._harm_column = self.observation_names.index("harm")
        self._rules: dict[float, TunedRule] = {}

    def _act(self, observations: Floats, deterministic: bool) -> Array:
        harm = ENTRIES["harm"].physical(observations[:, self._harm_column])
        rounded_harm = 2 ** np.rint(np.log2(np.maximum(harm, _LEAST_HARM)))
        prices = self._scenario.baselines.radiated_price * rounded_harm
        actions = np.empty((len(observations), *self.action_space.shape), self.action_space.dtype)
        for price in np.unique(prices).tolist():
            if price not in self._rules:
                self._rules[price] = TunedRule(self._scenario, self._codec, price)
            rows = prices == price
            actions[rows] = self._rules[price]._act(observations[rows], deterministic)
        return actions
