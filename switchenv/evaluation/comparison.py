"""The comparison with which the terminal and a run's report begin: the agent against the strongest rule."""

from typing import NamedTuple, Self

from switchenv.baselines.registry import POLITE, STRONGEST
from switchenv.metrics.columns import Results

AGENT = "ppo"

# The metrics that divide a cost by a rule's, with what each measures and its rule, the strongest first.
_COST_RATIOS = {
    "cost_above_empty_vs_tuned_polite": ("cost above the empty cell", POLITE),
    "cost_above_empty_vs_tuned": ("cost above the empty cell", STRONGEST),
    "cost_vs_tuned": ("cost", STRONGEST),
}


class Share(NamedTuple):
    """A policy's cost or reward in per cent of its rival's, with the 95 % interval if there is one."""

    percent: float
    interval: tuple[float, ...] | None

    @classmethod
    def of(cls, metrics: Results, key: str) -> Self:
        """Return the ratio that a policy's metrics hold under `key`."""
        ends = metrics[f"{key}_ci95"]
        return cls(100 * metrics[key], ends and tuple(100 * end for end in ends))

    def __str__(self) -> str:
        if not self.interval or self.interval[0] == self.interval[1]:
            return f"{self.percent:.1f} %"
        low, high = self.interval
        return f"{self.percent:.1f} % [{low:.1f}, {high:.1f}]"


class Comparison(NamedTuple):
    """Every policy's cost or reward as a share of one rival's, on the same episodes."""

    measure: str  # such as "cost above the empty cell"
    rival: str
    shares: dict[str, Share]  # by policy, the best first
    of_tuned: Share | None = None  # the agent's share of that of tuned, if the rival is tuned-polite

    @property
    def less_is_better(self) -> bool:
        """Whether the measure is a cost."""
        return self.measure != "reward"

    def verdict(self) -> str:
        """Return the sentences that say how the agent did against its rival, and name any better rule."""
        share = self.shares[AGENT]
        text = f"The agent's {self.measure} is {share} of {self.rival}'s"
        if not share.interval:
            text += "."
        elif share.interval[0] <= 100 <= share.interval[1]:
            text += ", so these episodes do not tell the two apart."
        else:
            is_ahead = (share.percent < 100) == self.less_is_better
            text += f", so it is {'ahead of' if is_ahead else 'behind'} that rule."
        if self.of_tuned:
            text += f" It is {self.of_tuned} of {STRONGEST}'s."
        best_rule = next(name for name in self.shares if name != AGENT)
        if round(self.shares[best_rule].percent, 1) != 100:
            text += f" The best rule here is {best_rule}, with {self.shares[best_rule]}."
        return text


def compare(results: Results) -> Comparison | None:
    """Return the comparison with the strongest rule to which the results hold paired ratios.

    There is none without an agent, where the ratio is undefined, or in a replay, which is about energy.
    """
    policies = results["policies"]
    if AGENT not in policies or "replay" in results:
        return None
    key, measure, rival = _best_ratio(results)
    if any(metrics[key] is None for metrics in policies.values()):
        return None
    ranking = sorted(policies, key=lambda name: policies[name][key], reverse=measure == "reward")
    shares = {name: Share.of(policies[name], key) for name in ranking}
    of_tuned = None
    if rival == POLITE and policies[AGENT]["cost_above_empty_vs_tuned"] is not None:
        of_tuned = Share.of(policies[AGENT], "cost_above_empty_vs_tuned")
    return Comparison(measure, rival, shares, of_tuned)


def _best_ratio(results: Results) -> tuple[str, str, str]:
    """Return the key of the most telling ratio in the results, what it measures, and whom it refers to."""
    if results["reward"] == "ee":
        return "reward_vs_reference", "reward", results["reference"]
    for key, (measure, rule) in _COST_RATIOS.items():
        if key in results["policies"][AGENT]:
            return key, measure, rule
    return "cost_vs_reference", "cost", results["reference"]
