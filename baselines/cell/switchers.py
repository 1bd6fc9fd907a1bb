"""The paper's optimiser in the cell: the most efficient waveform, chains and backoff that meet the demand."""

import numpy as np

from switchenv.base.arrays import Array
from switchenv.base.compiler import bare_kernel
from switchenv.baselines.cell.deadlines import demand_mbit
from switchenv.baselines.cell.rate_table import Levers, RateTable
from switchenv.baselines.cell.rule import CellRule, mute, send
from switchenv.cell.scenario import CellScenario
from switchenv.cell.scenario.tables import STEP_S
from switchenv.cell.spaces.actions import CellActionCodec
from switchenv.cell.step.power import idle_w


class EeSwitcher(CellRule):
    """The rules `switch-dft` and `switch-cp`, which maximise the energy efficiency (EE).

    They serve one user at a time, plan for the first in line, and have micro sleep only.
    """

    def __init__(self, scenario: CellScenario, codec: CellActionCodec, dft: bool = True) -> None:
        super().__init__(scenario, codec, Levers(sharing=False, dft=dft, fine=True))
        rates = self._rates
        goodput = rates.rate[:, 0] * rates.success[:, 0]
        ee = goodput / (idle_w(self._radio[0], 1) * STEP_S + rates.awake_j[0] + rates.sending_j)
        starts = np.flatnonzero(np.diff(rates.chains, prepend=0) | np.diff(rates.mode, prepend=0))
        parts = zip(starts, np.split(ee, starts[1:], axis=1), strict=True)
        best = np.column_stack([start + part.argmax(axis=1) for start, part in parts])
        order = np.argsort(-np.take_along_axis(ee, best, 1), axis=1, kind="stable")
        # For each link: the best point of each waveform and number of chains by falling EE, then the fastest.
        self._ranking = np.column_stack([np.take_along_axis(best, order, 1), goodput.argmax(axis=1)]).copy()

    def _decide(self, views: Array, decisions: Array) -> None:
        _decide(self._radio, self._rates, self._ranking, self._scenario.baselines.headroom, views, decisions)


@bare_kernel
def _decide(
    radios: Array, rates: RateTable, ranking: Array, headroom: float, views: Array, decisions: Array
) -> None:
    """Send at the first point of the `ranking` that carries `headroom` times the demand, or the last."""
    for env in range(len(views)):
        view = views[env]
        if not view.ready:
            mute(radios[0], rates, decisions[env])
            continue
        link = view.users[0].link
        wanted_mbit = headroom * demand_mbit(view)
        for point in ranking[link]:
            if rates.rate[link, 0, point] * rates.success[link, 0, point] >= wanted_mbit:
                break
        send(rates, point, 1, 0, decisions[env])
