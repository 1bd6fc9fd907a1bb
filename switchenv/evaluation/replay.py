"""A whole trace played under each policy, for its watt-hours.

One radio stepping through half an hour would take minutes for each policy. So the trace is cut into
consecutive segments that are played side by side, every slot exactly once. Each segment starts awake with an
empty queue; the bits still queued at the cuts are reported as `unfinished_rate`.
"""

from collections.abc import Callable, Mapping
from itertools import cycle
from typing import Any

import numpy as np

from switchenv.base.progress import Meter
from switchenv.base.seeds import episode_seeds
from switchenv.baselines.family import REFERENCE
from switchenv.envs.rollout import BATCH_ENVS, Episodes, play
from switchenv.errors import InputError
from switchenv.evaluation.family import metrics
from switchenv.evaluation.paired import header, play_all
from switchenv.files.traces.cache import scenario_traces
from switchenv.scenario import AnyScenario, ScenarioLike, load_scenario
from switchenv.scenario.load import with_part, with_values
from switchenv.scenario.single_link import MAX_EPISODE_SLOTS
from switchenv.world.playback import part_slots
from switchenv.world.single_link.traces import trace_sources

MAX_REPLAY_SLOTS = MAX_EPISODE_SLOTS
SEGMENT_DEADLINES = 100
"""A segment lasts at least so many deadlines, so that its edges touch at most about 1 % of it."""

_LEAST_SEGMENT_SLOTS = 1000


def replay(
    policies: Mapping[str, Any],
    env_id: str,
    scenario: ScenarioLike,
    seed: int = 0,
    *,
    reference: str = REFERENCE,
    progress: bool = False,
) -> dict[str, Any]:
    """Play the scenario's trace from end to end under each policy, or the part that `trace.part` names.

    The arguments and the result are those of `evaluate`, with segments for episodes. Each policy also has
    `energy_wh`, and `saved_wh` against the reference.
    """
    resolved = with_part(load_scenario(env_id, scenario), "all")
    slots = _slots(resolved)
    starts = segment_starts(slots, max(SEGMENT_DEADLINES * resolved.deadline_slots, _LEAST_SEGMENT_SLOTS))
    player = _player(resolved, starts, slots, seed)
    played, bases = play_all(policies, reference, resolved, seed, player, slots, progress)
    return header(env_id, resolved, len(starts), seed, reference) | {
        "replay": {
            "part": resolved.trace.part,
            "slots": slots,
            "duration_s": round(slots * resolved.step_s, 9),
            "segments": len(starts),
            "segment_s": round(starts.step * resolved.step_s, 9),
        },
        "policies": {
            name: _figures(totals, bases[reference], resolved, bases) for name, totals in played.items()
        },
    }


def segment_starts(slots: int, least_slots: int) -> range:
    """The first slots of equal segments, of about `least_slots` or more, that leave few slots over."""
    most = min(max(slots // least_slots, 1), BATCH_ENVS)
    count = min(range(most, most * 3 // 4, -1), key=lambda count: slots % count)
    return range(0, slots - slots % count, slots // count)


def _slots(scenario: Any) -> int:
    """The length of the replay: that of the traffic's trace, if there are two."""
    channel, traffic = scenario_traces(scenario)
    if (trace := traffic or channel) is None:
        raise InputError("a replay needs a trace; set traffic.trace, channel.trace or both")
    slots = len(part_slots(trace, scenario))
    if slots > MAX_REPLAY_SLOTS:
        raise InputError(
            f"the trace has {slots:,} slots, and a replay's limit is {MAX_REPLAY_SLOTS:,}; evaluate episodes "
            "with trace.part=all instead, and multiply the mean power by the duration"
        )
    return slots


def _player(scenario: Any, starts: range, slots: int, seed: int) -> Callable[[Any, str, Meter], Episodes]:
    """What plays a policy through the segments. The few slots left over count towards the last."""
    *seeds, last_seed = episode_seeds("evaluation", seed, len(starts) + 1)
    channel, traffic = trace_sources(
        scenario, cycle([*starts, starts.stop] if slots > starts.stop else starts)
    )

    def segments(policy: Any, kind: str, length: int, seeds: list[int], meter: Meter) -> Episodes:
        untraced = with_values(
            scenario, episode={"slots": length}, channel={"trace": None}, traffic={"trace": None}
        )
        return play(policy, kind, untraced, seeds, meter, channel_source=channel, traffic_source=traffic)

    def player(policy: Any, kind: str, meter: Meter) -> Episodes:
        totals = segments(policy, kind, starts.step, seeds, meter)
        if slots > starts.stop:
            rest = segments(policy, kind, slots - starts.stop, [last_seed], meter)
            for whole, part in zip(totals, rest, strict=True):
                for field in whole.dtype.names or [...]:
                    whole[field][-1] += part[field][0]
        return totals

    return player


def _figures(
    totals: Episodes, reference: Episodes, scenario: AnyScenario, bases: Mapping[str, Episodes]
) -> dict[str, Any]:
    energy_wh, reference_wh = (float(np.sum(e.sums["energy_j"])) / 3600 for e in (totals, reference))
    figures = metrics(scenario.family).summarise(totals, reference, scenario, bases)
    figures |= {"energy_wh": energy_wh, "saved_wh": reference_wh - energy_wh}
    if "final_backlog_bits" in figures:
        offered_bits = float(totals.sums["offered_bits"].sum())
        figures["offered_bits"] = offered_bits
        figures["unfinished_rate"] = float(totals.final_backlog_bits.sum()) / (offered_bits or 1)
    return figures
