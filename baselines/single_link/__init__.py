"""The single link's baselines."""

from switchenv.baselines.family import REFERENCE, STRONGEST, Rules
from switchenv.baselines.policy import Policy
from switchenv.baselines.single_link.fitting import fit_headroom, searched_keys
from switchenv.baselines.single_link.switchers import CrossoverSwitcher, FpSwitcher
from switchenv.envs.single_link.actions import ActionCodec
from switchenv.scenario import Scenario

_FP_MODES = {
    REFERENCE: ("simo-dft", "mimo-cp"),
    "switch-cp": ("simo-cp", "mimo-cp"),
    "full-mimo": ("mimo-cp",),
    "full-simo": ("simo-cp",),
}
BASELINES = (STRONGEST, *_FP_MODES, "crossover", "random")


def _names(scenario: Scenario) -> tuple[str, ...]:
    return BASELINES[:-1] if scenario.traffic.queued else BASELINES[1:-1]


def _build(scenario: Scenario, name: str, codec: ActionCodec) -> Policy:
    if name == STRONGEST:
        from switchenv.baselines.single_link.tuned import TunedRule  # it alone needs SciPy

        return TunedRule(scenario, codec)
    if name == "crossover":
        return CrossoverSwitcher(scenario, codec, _FP_MODES[REFERENCE])
    return FpSwitcher(scenario, codec, _FP_MODES[name])


FAMILY = Rules(_names, _build, searched_keys, fit_headroom)
