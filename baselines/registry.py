"""The baselines by name."""

from switchenv.baselines.policy import Policy
from switchenv.baselines.single_link.switchers import CrossoverSwitcher, FpSwitcher, RandomPolicy
from switchenv.envs.single_link.actions import ActionCodec
from switchenv.errors import InputError, unknown
from switchenv.scenario import Scenario

REFERENCE = "switch-dft"
_FP_MODES = {
    REFERENCE: ("simo-dft", "mimo-cp"),
    "switch-cp": ("simo-cp", "mimo-cp"),
    "full-mimo": ("mimo-cp",),
    "full-simo": ("simo-cp",),
}
BASELINES = ("tuned", *_FP_MODES, "crossover", "random")


def baselines_for(scenario: Scenario) -> tuple[str, ...]:
    """The names of those that can play `scenario`."""
    return tuple(name for name in BASELINES if name != "tuned" or scenario.traffic.queued)


def build_baseline(name: str, scenario: Scenario, codec: ActionCodec, seed: int = 0) -> Policy:
    if name in _FP_MODES:
        return FpSwitcher(scenario, codec, _FP_MODES[name])
    if name == "crossover":
        return CrossoverSwitcher(scenario, codec, _FP_MODES[REFERENCE])
    if name == "random":
        return RandomPolicy(scenario, codec, seed)
    if name == "tuned":
        from switchenv.baselines.single_link.tuned import TunedRule  # it alone needs SciPy

        return TunedRule(scenario, codec)
    if name == "bound":
        raise InputError("bound is a function of a whole episode, not a policy; evaluate() reports it")
    raise unknown("baseline", name, BASELINES)
