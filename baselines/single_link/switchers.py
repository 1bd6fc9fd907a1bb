"""The paper's policies, which stay the paper's in every environment."""

from collections.abc import Callable

import numpy as np

from switchenv.base.arrays import Array, Floats
from switchenv.base.compiler import kernel
from switchenv.baselines.single_link.fractional import best_modes, candidates
from switchenv.baselines.single_link.power_model import PowerModel
from switchenv.baselines.single_link.rule import Rule
from switchenv.envs.single_link.actions import ActionCodec
from switchenv.phy.characterisation import BACKOFF_DB, WAVEFORMS, characterise
from switchenv.radio.capacity import required_power_w, ru_power_w, spectral_efficiency
from switchenv.radio.modes import MODES, waveform
from switchenv.scenario import Scenario

_FLOAT32_MARGIN = 1 + 1e-6  # on the demand, for the rounding of the observation


class FpSwitcher(Rule):
    """Algorithm 1 on each of some modes; the higher EE wins."""

    _choose = staticmethod(best_modes)

    def __init__(self, scenario: Scenario, codec: ActionCodec, modes: tuple[str, ...]) -> None:
        super().__init__(scenario, codec)
        points = [(mode, b) for mode in modes for b in backoffs_db(scenario, mode, codec.safe_backoff_db)]
        self._modes = np.array([MODES.index(mode) for mode, _ in points])
        self._backoffs_db = np.array([b for _, b in points])
        self._candidates = candidates([PowerModel.of(mode, scenario, b) for mode, b in points])

    def _decide(self, seen: dict[str, Floats]) -> tuple[Array, Floats, Floats]:
        gains = np.column_stack([seen["gain_simo"], seen["gain_mimo_0"], seen["gain_mimo_1"]])
        if self._scenario.traffic.queued:
            demand_se = seen["required_se"] * self._scenario.baselines.headroom
        else:
            demand_se = seen["demand_se"] * _FLOAT32_MARGIN
        choices, powers_w = np.zeros(len(gains), np.int64), np.zeros(len(gains))
        self._choose(self._candidates, gains, demand_se, choices, powers_w)
        return self._modes[choices], self._backoffs_db[choices], powers_w


@kernel
def _cheapest_modes(modes: Array, gains: Floats, demand_se: Floats, choices: Array, powers_w: Floats) -> None:
    """The candidate that just meets the demand with the least P_RU, or else the last mode at its top."""
    for row in range(len(gains)):
        least_w, top_se = np.inf, -1.0
        for i in range(len(modes)):
            mode = modes[i]
            gain_0, gain_1 = (gains[row, 1], gains[row, 2]) if mode.chains == 2 else (gains[row, 0], 0.0)
            power_w = required_power_w(demand_se[row], gain_0, gain_1)
            total_w = ru_power_w(power_w, mode.chains, mode.efficiency, mode.circuit_w)
            if power_w <= mode.max_power_w and total_w < least_w:
                least_w, choices[row], powers_w[row] = total_w, i, power_w
            elif least_w == np.inf and mode.chains == 2:
                se = spectral_efficiency(mode.max_power_w, gain_0, gain_1)
                if se > top_se:
                    top_se, choices[row], powers_w[row] = se, i, mode.max_power_w


class CrossoverSwitcher(FpSwitcher):
    """SIMO where it can meet the demand below s*, which is where it draws less; otherwise MIMO."""

    _choose = staticmethod(_cheapest_modes)


def backoffs_db(scenario: Scenario, mode: str, express: Callable[[Floats], Floats] = np.asarray) -> Floats:
    """b_min and each larger backoff that is more efficient, as far as an action space can `express` them."""
    radio, curves = scenario.radio, characterise(scenario)
    limit = WAVEFORMS[waveform(MODES.index(mode))], radio.modulation, radio.evm_limit_db
    least_db = curves.min_backoff_db(*limit)
    return curves.efficient_backoffs_db(
        *limit, np.unique(express(np.r_[least_db, BACKOFF_DB[least_db < BACKOFF_DB]]))
    )
