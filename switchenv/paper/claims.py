"""The paper's claims, each as a measurement and a verdict."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from switchenv.base.arrays import Floats
from switchenv.paper.optimum import Problem
from switchenv.paper.setting import Columns, efficiency_variants, middle, min_backoff_db, where
from switchenv.paper.waveforms import PAPER_BACKOFF_DB, PAPER_EVM_GAIN_DB
from switchenv.scenario import Scenario
from switchenv.scenario.fields import extent

CLAIMS = {
    "evm-gain": f"About {PAPER_EVM_GAIN_DB:g} dB lower EVM at {PAPER_BACKOFF_DB:g} dB of backoff",
    "less-backoff": "DFT-s-OFDM needs less backoff",
    "later-crossover": "The crossover moves to a higher spectral efficiency",
    "never-more-power": "Switch-DFT never needs more power",
    "never-lower-ee": "Switch-DFT never has a lower EE",
    "earlier-peak": "Its EE peak lies left of Full-MIMO's",
}

_ABOUT_DB = 1.0
_ROUNDING_PERCENT = 1e-6
_PATH_LOSSES = 7


class Verdict(NamedTuple):
    holds: bool
    value: float
    unit: str
    measured: str


def evm_gain(gain_db: float) -> Verdict:
    """Judged at the transmitter, where no SNR needs assuming."""
    holds = abs(gain_db - PAPER_EVM_GAIN_DB) <= _ABOUT_DB
    return Verdict(holds, gain_db, "dB", f"{gain_db:.1f} dB without noise")


def less_backoff(scenario: Scenario) -> Verdict:
    cp, dft = min_backoff_db(scenario).values()
    return Verdict(dft < cp, cp - dft, "dB", f"{dft:.2f} against {cp:.2f} dB")


def _against(*se: float) -> str:
    return " against ".join(f"{s:#.3g}" if math.isfinite(s) else "none" for s in se) + " bit/s/Hz"


def later_crossover(problem: Problem) -> Verdict:
    cp, dft = (problem.crossover(mode).spectral_efficiency for mode in ("simo-cp", "simo-dft"))
    return Verdict(dft > cp, dft - cp, "bit/s/Hz", _against(dft, cp))


def never_more_power(problem: Problem) -> Verdict:
    ours, *others = _by_policy(problem.optimised(), "ru_power_w", math.inf)
    least = np.min(others, axis=0)
    return _never_worse(1 - ours[least < math.inf] / least[least < math.inf], "less")


def never_lower_ee(problem: Problem) -> Verdict:
    ours, *others = _by_policy(problem.optimised(), "ee_mbit_per_j", 0)
    best = np.max(others, axis=0)
    return _never_worse(ours[best > 0] / best[best > 0] - 1, "more")


def _by_policy(table: Columns, column: str, unreachable: float) -> list[Floats]:
    values = (where(table, policy=policy)[column] for policy in ("switch-dft", "switch-cp", "full-mimo"))
    return [np.where(np.isnan(value), unreachable, value) for value in values]


def _never_worse(advantage: Floats, word: str) -> Verdict:
    """Against the better of the other two policies, under both readings of the rate."""
    least, most = 100 * float(advantage.min()), 100 * float(advantage.max())
    measured = f"{round(least, 1) + 0:.1f} to {most:.1f} % {word}"
    return Verdict(least >= -_ROUNDING_PERCENT, most if least >= -_ROUNDING_PERCENT else least, "%", measured)


def earlier_peak(problem: Problem) -> Verdict:
    ours, mimo = (problem.peak(policy).spectral_efficiency for policy in ("switch-dft", "full-mimo"))
    return Verdict(ours < mimo, mimo - ours, "bit/s/Hz", _against(ours, mimo))


_OF_THE_CHANNEL: dict[str, Callable[[Problem], Verdict]] = {
    "later-crossover": later_crossover,
    "never-more-power": never_more_power,
    "never-lower-ee": never_lower_ee,
    "earlier-peak": earlier_peak,
}


def judge(scenario: Scenario, eigenvalues: tuple[float, ...], evm_gain_db: float) -> list[dict[str, Any]]:
    """Every claim under every efficiency model, at the middle path loss; and where in the range it fails."""
    path_loss_db = scenario.channel.path_loss_db
    losses_db = np.unique(np.linspace(*extent(path_loss_db), _PATH_LOSSES)).tolist()
    rows = []
    for efficiency, assumed in efficiency_variants(scenario).items():
        fixed = {"evm-gain": evm_gain(evm_gain_db), "less-backoff": less_backoff(assumed)}
        problems = [Problem(assumed, loss_db, eigenvalues) for loss_db in (middle(path_loss_db), *losses_db)]
        for name, claim in CLAIMS.items():
            verdict, *others = (fixed.get(name) or _OF_THE_CHANNEL[name](problem) for problem in problems)
            failures_db = [loss for loss, other in zip(losses_db, others, strict=True) if not other.holds]
            row = {"id": name, "claim": claim, "efficiency": efficiency, **verdict._asdict()}
            rows.append(row | {"fails_at_path_loss_db": failures_db})
    return rows
