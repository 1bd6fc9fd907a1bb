"""Results as tables of text, for the terminal and the report."""

from collections.abc import Callable
from typing import Any, NamedTuple

from switchenv.evaluation.fairness import UNTUNED


class TextTable(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]


def _number(key: str, spec: str, factor: float = 1.0) -> Callable[[dict[str, Any]], str]:
    return lambda figures: "–" if figures[key] is None else format(factor * figures[key], spec)


def _interval(key: str) -> Callable[[dict[str, Any]], str]:
    def cell(figures: dict[str, Any]) -> str:
        if figures[key] is None:
            return "–"
        if figures[f"{key}_ci95"] is None:
            return f"{100 * figures[key]:.1f}"
        low, high = figures[f"{key}_ci95"]
        return f"{100 * figures[key]:.1f} [{100 * low:.1f}, {100 * high:.1f}]"

    return cell


def tables(results: dict[str, Any]) -> list[TextTable]:
    """The headline, the quality of service, and where the time and the power go."""
    policies, reference = results["policies"], results["reference"]
    first = next(iter(policies.values()))

    def table(title: str, *columns: tuple[str, str, Callable[[dict[str, Any]], str]]) -> TextTable:
        present = [(heading, cell) for key, heading, cell in columns if key in first]
        rows = [[str(name), *(cell(figures) for _, cell in present)] for name, figures in policies.items()]
        return TextTable(title, ["policy", *(heading for heading, _ in present)], rows)

    def plain(key: str, heading: str, spec: str, factor: float = 1.0) -> Any:
        return key, heading, _number(key, spec, factor)

    def parts(key: str, spec: str, factor: float) -> list[Any]:
        return [(key, name, lambda f, n=name: format(factor * f[key][n], spec)) for name in first[key]]

    ratio = "reward_vs_reference" if "reward_vs_reference" in first else "cost_vs_reference"
    reward = (
        plain("mean_reward", "mean reward", ".4f"),
        (ratio, f"{ratio.split('_')[0]}, % of {reference}", _interval(ratio)),
    )
    ee = (
        plain("ee_mbit_per_j", "EE, Mbit/J", ".3f"),
        ("ee_vs_reference", f"EE, % of {reference}", _interval("ee_vs_reference")),
    )
    miss, queued = plain("miss_rate", "missed, %", ".2f", 100), "final_backlog_bits" in first
    replay = results.get("replay")
    episodes = f"{replay['duration_s']:g} s of the trace" if replay else f"{results['episodes']} episodes"
    intervals = "with 95 % intervals" if results["episodes"] > 1 else "with no interval from one sample"
    energy = table(
        "Energy",
        plain("energy_wh", "used, Wh", ".4g"),
        plain("saved_wh", f"saved against {reference}, Wh", ".3g"),
        miss,
        plain("unfinished_rate", "unfinished, %", ".2f", 100),
    )
    return [
        table(
            f"{results['env']}: {episodes}, seed {results['seed']}, {intervals}",
            *((*ee, miss, *reward) if queued else (*reward, *ee, miss)),
        ),
        *([energy] if replay else []),
        table(
            "Service",
            plain("worst_miss_rate", "worst 5 %: missed, %", ".2f", 100),
            plain("mean_delay_ms", "mean delay, ms", ".1f"),
            plain("p95_delay_ms", "95 % delay, ms", ".4g"),
            plain("final_backlog_bits", "final backlog, kbit", ".1f", 1e-3),
            plain("gap_to_bound", "gap to bound, %", ".1f", 100),
        ),
        table("Mean power, W", *parts("power_breakdown_w", ".2f", 1), plain("mean_power_w", "total", ".2f")),
        table("Share of slots, %", *parts("mode_share", ".1f", 100)),
    ]


def notes(results: dict[str, Any]) -> list[str]:
    """What a reader needs in order not to misread the tables."""
    lines, first = [], next(iter(results["policies"].values()))
    if results.get("fp_is_optimal"):
        lines.append(
            "The headline is the reward, which switch-dft maximises in each slot of the paper's problem. "
            "EE is all bits over all joules: a policy can pass 100 % there, and has not beaten the optimum."
        )
    if "deep-sleep" in first["mode_share"]:
        lines.append("The paper's policies never use light or deep sleep, so tuned is the fair opponent.")
    if results.get("baselines_untuned"):
        lines.append(f"Mind that {UNTUNED}.")
    if results.get("replay", {}).get("part") in ("all", "training") and "ppo" in results["policies"]:
        lines.append("This includes the training part of the trace; trace.part=evaluation leaves it out.")
    if teacher := results.get("agent", {}).get("warm_start"):
        lines.append(f"ppo is warm-started: it began as a clone of {teacher}.")
    if (replay := results.get("replay")) and replay["segments"] > 1:
        lines.append(
            f"The trace is played as {replay['segments']} segments of {replay['segment_s']:g} s, which stand "
            "for episodes. Unfinished bits were still queued where a segment ends."
        )
    if bound := results.get("bound"):
        lines.append(
            f"No bound: {bound['skipped']}"
            if "skipped" in bound
            else f"The gap to bound is the most of its cost that a policy could save on the first "
            f"{bound['episodes']} episodes, even if it knew the future."
        )
    return lines
