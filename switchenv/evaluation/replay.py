"""The replay of a trace under each policy, to count watt-hours: all of it, or windows that stand for it.

One radio stepping through half an hour would take minutes for each policy. So a whole trace is cut into
consecutive segments that are played side by side, every slot exactly once. A window, and a segment of a
family that asks for it, is preceded by a warm-up that is not counted. Other segments start awake with an
empty queue; the bits still queued at their cuts are reported as `unfinished_rate`.
"""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from switchenv.base.arrays import Array, Floats
from switchenv.base.progress import Meter, meter
from switchenv.base.seeds import episode_seeds
from switchenv.baselines.registry import REFERENCE, STRONGEST
from switchenv.envs.family import load_family
from switchenv.envs.rollout import BATCH_ENVS, play
from switchenv.errors import InputError
from switchenv.evaluation.paired import check_count, play_all, results_header
from switchenv.evaluation.policies import prepare
from switchenv.evaluation.replays.measured import ALWAYS_ON, compare_with_log
from switchenv.evaluation.replays.sampling import Survey, choose_windows
from switchenv.evaluation.replays.timeline import Timeline
from switchenv.metrics.episodes import Episodes
from switchenv.metrics.summary import ratio
from switchenv.scenario import AnyScenario, ScenarioLike, load_scenario
from switchenv.scenario.load import with_part, with_values
from switchenv.scenario.shared_tables import MAX_EPISODE_SLOTS

MAX_REPLAY_SLOTS = MAX_EPISODE_SLOTS
SEGMENT_DEADLINES = 100
"""A cold segment lasts at least so many deadlines, so that its edges touch at most about 1 % of it."""
WARM_UP_S = 1.0
WARM_UP_DEADLINES = 3
"""A warm-up lasts the longer of these, and a window twice as long."""
USUAL_WINDOWS = 192
LONG_S = 300.0
"""A replay that is expected to take longer says so."""

_LEAST_SEGMENT_SLOTS = 1000
_ESTIMATE_TILES = 50_000  # several for each quarter of an hour in a month
_FIRST_WINDOW_SEED = 2**31  # past those of any segments


class _Plan(NamedTuple):
    """The episodes that a replay plays. All times are in slots."""

    starts: Array  # the first counted slot of each segment or window
    length: int  # of each of them
    warm_up: int  # played before each, and not counted
    rest: int  # left over after the last segment, and counted with it
    seeds: Sequence[int]  # for each round and start, and one for the rest
    rounds: Sequence[Any] = (None,)  # each start is played once with each of these channel sources
    weights: Floats | None = None  # for how many of the trace's windows each stands; None for segments

    @property
    def steps(self) -> int:
        """Return the number of steps that one policy plays."""
        episodes = len(self.rounds) * len(self.starts)
        rest_steps = self.warm_up + self.rest if self.rest else 0
        return episodes * (self.warm_up + self.length) + rest_steps


def replay(
    policies: Mapping[str, Any],
    env_id: str,
    scenario: ScenarioLike,
    seed: int = 0,
    *,
    reference: str = REFERENCE,
    windows: int | None = None,
    progress: bool = False,
) -> dict[str, Any]:
    """Play a measured trace from end to end under each policy, and count the watt-hours.

    Args:
        policies: The policies by name, as `evaluate` takes them.
        env_id: The environment, such as "SwitchDFT-Traffic-v0".
        scenario: Overrides of its defaults, which set `traffic.trace`, `channel.trace` or both. The whole
            trace is played, unless `trace.part` names a part.
        seed: It chooses what the trace leaves open, such as the fading, and the windows.
        reference: The baseline that ratios refer to. It is listed too, unless its name is taken.
        windows: Play only this many short windows, and estimate the whole trace from them. None plays it all.
        progress: Whether to show on standard error how far the work has come, if it takes long.

    Returns:
        The results as `evaluate` gives them, with segments or windows for episodes. Each policy also has
            `energy_wh`, and `saved_wh` against the reference. Estimates from windows come with
            `energy_wh_ci95` and `saved_wh_ci95`.
    """
    given = with_part(load_scenario(env_id, scenario), "all")
    if windows is not None:
        check_count("windows", windows, 2)
    replayer = load_family(given.family).replayer()
    channel, traffic = replayer.traces(given)
    trace = traffic or channel
    if trace is None:
        raise InputError("a replay needs a trace; set traffic.trace, channel.trace or both")
    resolved = replayer.as_replayed(given)
    timeline = Timeline(trace, resolved)
    if windows is None:
        plan = _plan_segments(resolved, timeline.slots, seed)
    else:
        plan = _plan_windows(resolved, timeline, windows, "evaluation", seed)
    sleepless = replayer.without_sleep(resolved) if STRONGEST in policies else None
    players = len({*policies, reference, *load_family(resolved.family).metrics.yardsticks}) + bool(sleepless)
    _warn_if_long(players * plan.steps * replayer.step_us * 1e-6, windows)
    player = _make_player(resolved, plan, timeline.slots)
    played, yardsticks = play_all(policies, reference, resolved, seed, player, plan.steps, progress)

    bits = yardsticks[reference].sums["offered_bits"]
    survey = _survey(plan, timeline, bits)
    seconds = yardsticks[reference].mode_slots.sum(axis=1) * resolved.step_s
    powers_w = {name: totals.sums["energy_j"] / seconds for name, totals in played.items()}
    middles = plan.starts + plan.length // 2
    represented_s = seconds * (survey.weights if survey else 1)
    count = len(plan.starts)
    kind = "window" if survey else "segment"

    def metrics_of(totals: Episodes, against: str = reference) -> dict[str, Any]:
        return _policy_metrics(totals, against, yardsticks, resolved, survey, bool(plan.warm_up))

    results = results_header(env_id, given, count, seed, reference) | {
        "replay": {
            "part": resolved.trace.part,
            "slots": timeline.slots,
            "duration_s": round(timeline.duration_s, 9),
            f"{kind}s": count,
            f"{kind}_s": round(plan.length * resolved.step_s, 9),
            "warm_up_s": round(plan.warm_up * resolved.step_s, 9),
            "rounds": len(plan.rounds),
            **replayer.facts(resolved),
            "profile": timeline.profile(middles, represented_s, bits / seconds, powers_w),
        },
        "policies": {name: metrics_of(totals) for name, totals in played.items()},
    }
    if sleepless:
        with meter(plan.steps, progress, f"playing {STRONGEST} without light sleep") as counter:
            policy, action_kind = prepare(STRONGEST, sleepless, seed)
            awake = _make_player(sleepless, plan, timeline.slots)(policy, action_kind, counter)
        results["replay"]["by_sleep"] = {
            "micro": metrics_of(awake, ALWAYS_ON),
            "light": metrics_of(yardsticks[STRONGEST], ALWAYS_ON),
        }
    if ALWAYS_ON in yardsticks:
        measured = compare_with_log(timeline, resolved, metrics_of(yardsticks[ALWAYS_ON]), count)
        if measured:
            results["replay"]["measured"] = measured
    return results


def estimate(
    baseline: str, scenario: AnyScenario, windows: int, warm_up_s: float, counter: Meter
) -> Episodes:
    """Return a baseline's totals over a whole trace, from windows that no replay plays.

    Each window is twice as long as its warm-up, and is scaled up to the time that it stands for.
    """
    replayer = load_family(scenario.family).replayer()
    channel, traffic = replayer.traces(scenario)
    trace = traffic or channel
    assert trace is not None
    resolved = replayer.as_replayed(with_values(scenario, trace={"part": "all"}))
    timeline = Timeline(trace, resolved)
    plan = _plan_windows(resolved, timeline, windows, "tuning", 0, warm_up_s, _ESTIMATE_TILES)
    policy, action_kind = prepare(baseline, resolved, 0)
    totals = _make_player(resolved, plan, timeline.slots)(policy, action_kind, counter)
    survey = _survey(plan, timeline, totals.sums["offered_bits"])
    assert survey is not None
    return _weighted(totals, survey.weights)


def segment_starts(slots: int, least_slots: int) -> range:
    """Return the first slots of equal segments, of about `least_slots` or more, with few slots left over."""
    most = min(max(slots // least_slots, 1), BATCH_ENVS)
    count = min(range(most, most * 3 // 4, -1), key=lambda count: slots % count)
    return range(0, slots - slots % count, slots // count)


def _window_slots(scenario: AnyScenario, warm_up_s: float | None = None) -> tuple[int, int]:
    """Return the lengths of a warm-up and of the window after it. `warm_up_s` replaces the usual length."""
    period = load_family(scenario.family).replayer().period_slots(scenario)
    least = max(round(WARM_UP_S / scenario.step_s), WARM_UP_DEADLINES * scenario.deadline_slots)
    if warm_up_s:
        least = round(warm_up_s / scenario.step_s)
    warm_up = period * math.ceil(least / period)
    return warm_up, 2 * warm_up


def _plan_segments(scenario: AnyScenario, slots: int, seed: int) -> _Plan:
    """Return the plan that plays every slot of the trace once, in consecutive segments."""
    if slots > MAX_REPLAY_SLOTS:
        raise InputError(
            f"the trace has {slots:,} slots, and a replay's limit is {MAX_REPLAY_SLOTS:,}; add --windows "
            f"{USUAL_WINDOWS} to estimate it from that many short windows"
        )
    if load_family(scenario.family).replayer().warm_segments:
        warm_up, length = _window_slots(scenario)
        length = min(length, slots)
        starts = range(0, slots - slots % length, length)
    else:
        least = max(SEGMENT_DEADLINES * scenario.deadline_slots, _LEAST_SEGMENT_SLOTS)
        warm_up = 0
        starts = segment_starts(slots, least)
    seeds = episode_seeds("evaluation", seed, len(starts) + 1)
    return _Plan(np.array(starts), starts.step, warm_up, slots - starts.stop, seeds)


def _plan_windows(
    scenario: AnyScenario,
    timeline: Timeline,
    windows: int,
    purpose: str,
    seed: int,
    warm_up_s: float | None = None,
    most_tiles: float = math.inf,
) -> _Plan:
    """Return the plan that plays a sample of short windows."""
    warm_up, length = _window_slots(scenario, warm_up_s)
    rounds = load_family(scenario.family).replayer().rounds(scenario) if timeline.daily else [None]
    seeds = episode_seeds(purpose, seed, _FIRST_WINDOW_SEED + len(rounds) * windows + 1)
    sample = choose_windows(timeline, length, windows, np.random.default_rng(seeds[-1]), most_tiles)
    return _Plan(sample.starts, length, warm_up, 0, seeds[_FIRST_WINDOW_SEED:], rounds, sample.weights)


def _survey(plan: _Plan, timeline: Timeline, bits: Floats) -> Survey | None:
    """Return the estimator of totals from windows that met these `bits`, or None if the plan has segments."""
    if plan.weights is None:
        return None
    trace_bits = float(timeline.bits_between(np.array([0, timeline.slots]))[0])
    return Survey(plan.weights, timeline.slots / plan.length / len(plan.rounds), bits, trace_bits)


def _warn_if_long(expected_s: float, windows: int | None) -> None:
    """Warn that a replay will take long, and say how to shorten it."""
    if expected_s > LONG_S:
        time = f"{expected_s / 60:.0f} minutes" if expected_s < 7200 else f"{expected_s / 3600:.0f} hours"
        advice = "fewer --windows are faster" if windows else f"--windows {USUAL_WINDOWS} estimates it sooner"
        warnings.warn(f"this replay will take roughly {time}; {advice}", stacklevel=1)


def _make_player(scenario: AnyScenario, plan: _Plan, slots: int) -> Callable[[Any, str, Meter], Episodes]:
    """Return a function that plays one policy through the plan, and gives the totals of each start.

    A warm-up before the trace's start is taken from its end.
    """

    def player(policy: Any, kind: str, meter: Meter) -> Episodes:
        def episodes(starts: Array, length: int, seeds: Sequence[int], own_channel: Any = None) -> Episodes:
            first_slots = iter(((starts - plan.warm_up) % slots).tolist())
            channel, traffic = load_family(scenario.family).replayer().sources(scenario, first_slots)
            untraced = with_values(
                scenario,
                episode={"slots": plan.warm_up + length},
                channel={"trace": None},
                traffic={"trace": None},
            )
            sources = {"channel_source": own_channel or channel, "traffic_source": traffic}
            return play(policy, kind, untraced, seeds, meter, plan.warm_up, **sources)

        totals, *others = (
            episodes(plan.starts, plan.length, plan.seeds[i : -1 : len(plan.rounds)], channel)
            for i, channel in enumerate(plan.rounds)
        )
        for other in others:
            _add_totals(totals, other, slice(None))
        if plan.rest:
            rest = episodes(plan.starts[-1:] + plan.length, plan.rest, plan.seeds[-1:])
            _add_totals(totals, rest, slice(-1, None))
        return totals._replace(final_backlog_bits=totals.final_backlog_bits / len(plan.rounds))

    return player


def _add_totals(totals: Episodes, more: Episodes, rows: slice) -> None:
    """Add the totals in `more` to these rows of `totals`, in place."""
    for whole, part in zip(totals, more, strict=True):
        if whole.dtype.names:
            for field in whole.dtype.names:
                whole[field][rows] += part[field]
        else:
            whole[rows] += part


def _weighted(totals: Episodes, weights: Floats) -> Episodes:
    """Return the totals with each window scaled up to the part of the trace that it stands for."""

    def scaled(rows: Array) -> Floats:
        return np.asarray((rows.T * weights).T)

    sums = totals.sums.copy()
    for name in sums.dtype.names or ():
        sums[name] = scaled(sums[name])
    backlog_bits = scaled(totals.final_backlog_bits) / weights.mean()
    return Episodes(
        scaled(totals.reward), sums, backlog_bits, scaled(totals.mode_slots), scaled(totals.bits_by_age)
    )


def _policy_metrics(
    totals: Episodes,
    reference: str,
    yardsticks: Mapping[str, Episodes],
    scenario: AnyScenario,
    survey: Survey | None,
    warm: bool,
) -> dict[str, Any]:
    """Return a policy's usual metrics, with its watt-hours and savings over the whole trace."""
    episode_j = totals.sums["energy_j"]
    yardsticks_j = {name: base.sums["energy_j"] for name, base in yardsticks.items()}
    if survey:
        totals = _weighted(totals, survey.weights)
        yardsticks = {name: _weighted(base, survey.weights) for name, base in yardsticks.items()}
    energy_wh = float(np.sum(totals.sums["energy_j"])) / 3600
    reference_wh = float(np.sum(yardsticks[reference].sums["energy_j"])) / 3600
    metrics = load_family(scenario.family).metrics.summarise(
        totals, yardsticks[reference], scenario, yardsticks
    )
    metrics |= {"energy_wh": energy_wh, "saved_wh": reference_wh - energy_wh}
    metrics |= _saved_share("saved_share", episode_j, yardsticks_j[reference], survey)
    for name, baseline_j in yardsticks_j.items():
        key = f"energy_saved_vs_{name.replace('-', '_')}"
        if key in metrics:
            metrics |= _saved_share(key, episode_j, baseline_j, survey)
    if survey:
        metrics["energy_wh_ci95"] = survey.interval(episode_j / 3600)
        metrics["saved_wh_ci95"] = survey.interval((yardsticks_j[reference] - episode_j) / 3600)
    if "final_backlog_bits" in metrics:
        offered_bits = float(totals.sums["offered_bits"].sum())
        metrics["offered_bits"] = offered_bits
        metrics["unfinished_rate"] = float(totals.final_backlog_bits.sum()) / (offered_bits or 1)
    # After a warm-up, as much is taken over at the start as is left at the end.
    return {key: value for key, value in metrics.items() if not (warm and key.startswith("unfinished"))}


def _saved_share(key: str, episode_j: Floats, baseline_j: Floats, survey: Survey | None) -> dict[str, Any]:
    """Return, under `key`, the share of a baseline's energy that a policy saves, and its 95 % interval."""
    if survey is None:
        return ratio(key, [baseline_j - episode_j], [baseline_j])
    total_j = float(survey.weights @ baseline_j)
    share = 1 - float(survey.weights @ episode_j) / total_j
    errors = survey.interval(((1 - share) * baseline_j - episode_j) / total_j)
    return {key: share, f"{key}_ci95": errors and [share + error for error in errors]}
