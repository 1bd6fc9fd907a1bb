"""The worlds of a batch of cells, generated a block of steps ahead of play."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from switchenv.base.arrays import Array
from switchenv.base.records import record
from switchenv.cell.scenario import CellScenario
from switchenv.cell.world.channel import ShadowedUsers
from switchenv.cell.world.fading import FADING, cache_bytes, draw_fading, new_cache, set_speeds
from switchenv.cell.world.sources import (
    MAX_STEP_BITS,
    MAX_STEP_PACKETS,
    CellChannelBlock,
    CellChannelSource,
    CellTrafficBlock,
    CellTrafficSource,
    check_cell_source,
    checked_answer,
)
from switchenv.cell.world.traffic import FILE_CLASSES, MixedTraffic, class_deadlines_ms
from switchenv.errors import InputError
from switchenv.scenario.fields import draw
from switchenv.sources.checks import independent_copies

# Long blocks share out the sources' overhead, and these two limit their memory.
_MOST_BLOCK_STEPS = 1000
_MOST_BLOCK_USER_STEPS = 16_000

USER_STEP = record(
    ("bits", "i8"),  # that arrive at the step's start
    ("packets", "i4"),  # that those bits make up
    ("gain_db", "f4"),
    ("interference_db", "f4"),
    ("error_draw", "f4"),  # uniform in [0, 1); a transport block fails if its chance of failing is greater
)
"""What the world holds for one user in one step."""


class _Sources(NamedTuple):
    """The two sources of one world."""

    channel: CellChannelSource
    traffic: CellTrafficSource


class CellWorld:
    """The users, channels and traffic of `worlds` episodes that start and end together.

    Attributes:
        block: USER_STEP records, as (worlds, rows, users). Row j is step `start + j`. There is one row more
            than is played, for the last observation.
        start: The first of the episode's steps that `block` covers.
        stop: The step after the last of them.
        fading: FADING records, as (worlds, users).
        traces: The measured channel and traffic, or None for each that is not a trace.
        classes: Each user's traffic class, which is empty for a logged user and for one's own source.
        tie_seed: For each world, the seed with which the scheduler orders equal deadlines.
    """

    def __init__(
        self,
        scenario: CellScenario,
        worlds: int,
        *,
        channel_source: CellChannelSource | None = None,
        traffic_source: CellTrafficSource | None = None,
    ) -> None:
        self._scenario = scenario
        sources = _choose_sources(scenario, channel_source, traffic_source)
        self.traces = [getattr(source, "played_trace", None) for source in sources]
        self._sources = independent_copies(sources, worlds, scenario)
        self._source_rngs = [[np.random.default_rng(0) for _ in sources] for _ in range(worlds)]
        self._error_rngs: dict[int, np.random.Generator] = {}
        users = scenario.cell.users
        self._interference_db = np.zeros((worlds, users))
        self.block = np.zeros((worlds, _block_steps(scenario) + 1, users), USER_STEP)
        self.fading = np.zeros((worlds, users), FADING)
        self.cache = new_cache(scenario, worlds)
        self.classes = np.zeros((worlds, users), "U4")
        self.deadline_steps = np.zeros((worlds, users), int)
        self.sends_files = np.zeros((worlds, users), bool)
        self.delay_price_w_per_mbit = np.zeros(worlds)
        self.tie_seed = np.zeros(worlds, np.int64)
        self.start = self.stop = 0

    def reset(self, rngs: Sequence[np.random.Generator]) -> None:
        """Start the next episode of each world, drawn from its own generator."""
        for world, rng in zip(range(len(self.block)), rngs, strict=True):
            self._draw_episode(world, rng)
        self._load_block(0)

    def advance(self) -> None:
        """Move on to the episode's next block."""
        self.block[:, 0] = self.block[:, self.stop - self.start]
        self._load_block(self.stop)

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "cache": None}

    def __setstate__(self, state: dict[str, object]) -> None:
        self.__dict__.update(state)
        self.cache = new_cache(self._scenario, len(self.block))

    def _draw_episode(self, world: int, rng: np.random.Generator) -> None:
        """Draw what lasts for a whole episode of one world.

        Each part has a random stream of its own, so that a change to one leaves the others' draws alone.
        """
        scenario = self._scenario
        users = scenario.cell.users
        entropy = rng.bit_generator.random_raw(2).tolist()
        *source_seeds, fading_seed, error_seed = np.random.SeedSequence(entropy).spawn(4)
        self.tie_seed[world] = entropy[0] % 2**32
        for source_rng, seed in zip(self._source_rngs[world], source_seeds, strict=True):
            # The generator is seeded in place, as a source may keep it.
            np.random.PCG64.__init__(source_rng.bit_generator, seed)  # type: ignore[arg-type]
        channel_rng, traffic_rng = self._source_rngs[world]
        self._sources[world].channel.reset(channel_rng, users)
        self._sources[world].traffic.reset(traffic_rng, users)
        self._note_classes(world)
        draw_fading(scenario, np.random.default_rng(fading_seed), self.fading[world])

        error_rng = np.random.default_rng(error_seed)
        self._error_rngs[world] = error_rng
        self._interference_db[world] = [
            draw(scenario.channel.interference_db, error_rng) for _ in range(users)
        ]
        self.delay_price_w_per_mbit[world] = draw(scenario.reward.delay_price_w_per_mbit, error_rng, log=True)

    def _note_classes(self, world: int) -> None:
        """Note each user's traffic class, its deadline, and whether its packets are files."""
        table = self._scenario.traffic
        source = self._sources[world].traffic
        is_built_in = isinstance(source, MixedTraffic)
        has_classes = is_built_in or self.traces[1] is not None
        classes = vars(source)["classes"] if has_classes else [""] * self._scenario.cell.users
        deadlines_ms = class_deadlines_ms(table) if is_built_in else {}
        self.classes[world] = classes
        self.deadline_steps[world] = [deadlines_ms.get(name, table.deadline_ms) for name in classes]
        self.sends_files[world] = [name in FILE_CLASSES or not name for name in classes]

    def _load_block(self, start: int) -> None:
        """Fill `block` from the step `start` on. A later block has taken over its first row from the last."""
        stop = min(start + _block_steps(self._scenario), self._scenario.episode.slots)
        first_row = 1 if start else 0
        for world in range(len(self.block)):
            user_steps = self.block[world, first_row : stop - start + 1]
            self._fill_channel(world, user_steps, start)
            self._fill_traffic(world, user_steps)
            user_steps["error_draw"] = self._error_rngs[world].random(user_steps.shape, np.float32)
        self.cache.labels["chains"] = 0  # which empties it, as the speeds may have changed
        self.start = start
        self.stop = stop

    def _fill_channel(self, world: int, user_steps: Array, start: int) -> None:
        """Ask a world's channel source for these steps, check its answer, and store it."""
        answer = self._sources[world].channel.generate(len(user_steps))
        if not isinstance(answer, CellChannelBlock):
            raise InputError("the channel source's generate(steps) must return a CellChannelBlock")
        shape = user_steps.shape
        user_steps["gain_db"] = checked_answer(answer.gain_db, shape, "channel source's gain_db", -1000, 0)
        interference_db = self._interference_db[world]
        if answer.interference_db is not None:
            what = "channel source's interference_db"
            interference_db = checked_answer(answer.interference_db, shape, what, 0, 1000)
        user_steps["interference_db"] = interference_db
        speed_kmh = checked_answer(answer.speed_kmh, shape[1:], "channel source's speed_kmh", 0, 1000)
        set_speeds(self._scenario, self.fading[world], speed_kmh, start)

    def _fill_traffic(self, world: int, user_steps: Array) -> None:
        """Ask a world's traffic source for these steps, check its answer, and store it in whole bits."""
        answer = self._sources[world].traffic.generate(len(user_steps))
        if not isinstance(answer, CellTrafficBlock):
            raise InputError("the traffic source's generate(steps) must return a CellTrafficBlock")
        shape = user_steps.shape
        bits = checked_answer(answer.bits, shape, "traffic source's bits", 0, MAX_STEP_BITS)
        packets = 1 if answer.packets is None else answer.packets
        packets = checked_answer(packets, shape, "traffic source's packets", 0, MAX_STEP_PACKETS)
        arrivals = np.divmod(np.flatnonzero(bits >= 0.5), shape[1])  # ten times as fast as np.nonzero
        whole_bits = np.floor(bits[arrivals] + 0.5)
        user_steps["bits"] = user_steps["packets"] = 0
        user_steps["bits"][arrivals] = whole_bits
        user_steps["packets"][arrivals] = np.clip(packets[arrivals], 1, whole_bits)


def bytes_per_world(scenario: CellScenario) -> int:
    """Return about how much memory one world takes."""
    each_user = _block_steps(scenario) * USER_STEP.itemsize + FADING.itemsize
    return scenario.cell.users * each_user + cache_bytes(scenario)


def longest_deadline_steps(scenario: CellScenario, traffic_source: CellTrafficSource | None) -> int:
    """Return the longest deadline that a user can have."""
    table = scenario.traffic
    if table.trace or not (traffic_source is None or isinstance(traffic_source, MixedTraffic)):
        return table.deadline_ms
    return max(class_deadlines_ms(table).values())


def _block_steps(scenario: CellScenario) -> int:
    """Return how many steps are generated at a time."""
    return min(_MOST_BLOCK_STEPS, _MOST_BLOCK_USER_STEPS // scenario.cell.users, scenario.episode.slots)


def _choose_sources(
    scenario: CellScenario, channel: CellChannelSource | None, traffic: CellTrafficSource | None
) -> _Sources:
    """Return the given sources, or else the scenario's traces, or else its models."""
    check_cell_source("channel", channel, scenario)
    check_cell_source("traffic", traffic, scenario)
    if scenario.channel.trace or scenario.traffic.trace:
        from switchenv.cell.world.traces import trace_sources

        traced_channel, traced_traffic = trace_sources(scenario)
        channel = channel if traced_channel is None else traced_channel
        traffic = traffic if traced_traffic is None else traced_traffic
    return _Sources(
        ShadowedUsers(scenario) if channel is None else channel,
        MixedTraffic(scenario) if traffic is None else traffic,
    )
