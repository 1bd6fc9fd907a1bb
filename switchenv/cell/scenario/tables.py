"""A cell's scenario. Its defaults are those of SwitchDFT-Cell-v0."""

import math
from textwrap import shorten
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from switchenv.cell.scenario.baselines import CellBaselines
from switchenv.cell.scenario.radio import CellAmplifier, CellRadio, CellSleep
from switchenv.cell.scenario.traffic import CellTraffic
from switchenv.cell.scenario.warnings import WARNING_RULES
from switchenv.scenario.carriers import SUBCARRIERS_PER_BLOCK, subcarriers_in
from switchenv.scenario.fields import Choice, Drawn, OptionalPath, Table, drawn_within
from switchenv.scenario.shared_checks import rising
from switchenv.scenario.shared_tables import (
    MAX_BACKOFF_DB,
    MAX_EPISODE_SLOTS,
    MAX_GRID_POINTS,
    AnyChannel,
    AnyEpisode,
    AnyReward,
    AnyScenario,
)
from switchenv.scenario.trace_options import TraceOptions
from switchenv.scenario.warnings import WarningRules

STEP_S = 1e-3
MAX_USERS = 64
MAX_CHAINS = 128
MAX_SHARERS = 8  # users in one transmission
MAX_SUBBANDS = 16
MAX_HARQ_DELAY_MS = 16
MAX_SYNC_PERIOD_MS = 160


def _power_of_two(value: int) -> int:
    """Refuse a number that is no power of two."""
    if value & (value - 1):
        raise ValueError("must be a power of two: 1, 2, 4, 8 …")
    return value


class Cell(Table):
    """The array, its users, its synchronisation signal blocks (SSBs) and its random-access occasions."""

    users: int = Field(
        10,
        ge=1,
        le=MAX_USERS,
        description="Users, with two antennas each (assumed); a log of several sets it",
    )
    chains: int = Field(64, ge=1, le=MAX_CHAINS, description="Transmit chains, each with one antenna")
    observed_users: int = Field(
        4, ge=1, le=MAX_USERS, description="How many of the first users in line an observation describes"
    )
    observe_timetable: bool = Field(
        False, description="Whether the observation and info describe the slots even if all of them are D"
    )
    sector_deg: float = Field(
        60.0, ge=0, le=90, description="Users' directions are uniform within ± this angle (assumed)"
    )
    sync_period_ms: int = Field(20, ge=5, le=MAX_SYNC_PERIOD_MS, description="Time from one SSB to the next")
    sync_ms: int = Field(2, ge=1, le=4, description="The length of an SSB, in which no data is sent")
    sync_symbols: int = Field(48, ge=0, description="The symbols that an SSB sends (assumed)")
    sync_blocks: int = Field(20, ge=1, description="The resource blocks of 12 subcarriers that an SSB fills")
    sync_backoff_db: float = Field(
        7.0, ge=0, le=20, description="An SSB has the power density of the full band at this backoff"
    )
    access_period_ms: int | None = Field(
        None, ge=1, le=160, description="Time between random-access occasions; the SSBs' period if not set"
    )
    access_offset_ms: int | None = Field(
        None,
        ge=0,
        description="An occasion is the first uplink slot from this time in each such period; "
        "with neither set, the first after each SSB",
    )

    _chains = field_validator("chains")(_power_of_two)

    @property
    def access_times_ms(self) -> tuple[int, int]:
        """The period and the offset of the times from which the next uplink slot is an occasion."""
        if self.access_period_ms is None and self.access_offset_ms is None:
            return self.sync_period_ms, self.sync_ms
        return self.access_period_ms or self.sync_period_ms, self.access_offset_ms or 0

    @model_validator(mode="after")
    def _check_access(self) -> Self:
        """Refuse an offset of the occasions that lies outside their period."""
        period_ms, offset_ms = self.access_times_ms
        if offset_ms >= period_ms:
            key = "cell.access_period_ms" if self.access_period_ms else "cell.sync_period_ms"
            raise ValueError(f"cell.access_offset_ms = {offset_ms} must be less than {key} ({period_ms})")
        return self


class CellChannel(AnyChannel):
    """Each user's path loss, shadowing and fading. Ranges and choices are drawn for each user and episode."""

    profile: Literal["TDL-A", "TDL-B", "TDL-C", "TDL-D", "TDL-E"] = Field(
        "TDL-C", description="Power-delay profile of 3GPP TR 38.901"
    )
    path_loss_db: Annotated[Drawn, drawn_within(0, 250)] = Field(
        (100.0, 135.0), description="Path loss, the gain of single antennas included (assumed)"
    )
    delay_spread_ns: Annotated[Drawn, drawn_within(0, 10_000, log=True)] = Field(
        (30.0, 300.0), description="RMS delay spread; a range is drawn log-uniformly (assumed)"
    )
    speed_kmh: Annotated[Drawn, drawn_within(0, 1000)] = Field(
        Choice(choice=(3.0, 3.0, 3.0, 3.0, 30.0)), description="A user's speed (assumed)"
    )
    shadowing_db: float = Field(4.0, ge=0, le=30, description="Deviation of log-normal shadowing (assumed)")
    decorrelation_m: float = Field(37.0, gt=0, description="Distance over which shadowing decays to 1/e")
    interference_db: Annotated[Drawn, drawn_within(0, 100)] = Field(
        5.0, description="How much other cells raise a user's noise; 0 means not at all (assumed)"
    )
    subbands: int = Field(16, ge=1, le=MAX_SUBBANDS, description="Channel matrices across the occupied band")
    tx_correlation: float = Field(
        0.7, ge=0, le=1, description="Correlation of neighbouring transmit antennas (assumed)"
    )
    report_delay_ms: int = Field(
        2, ge=0, le=100, description="Age of the transmitter's channel report, if there is no uplink slot"
    )
    trace: OptionalPath = Field(None, description="Measured SNRs, in place of path loss and shadowing")

    _subbands = field_validator("subbands")(_power_of_two)


class CellLink(Table):
    """Layers, link adaptation and retransmissions."""

    layers: Literal["auto", 1, 2] = Field(
        "auto", description="A user's layers under cp; auto takes whichever is predicted to be faster"
    )
    receiver_loss_db: float = Field(
        0.0, ge=0, le=20, description="How much more SINR the users need than an ideal decoder"
    )
    long_block_db: float = Field(
        0.2, ge=0, le=3, description="How much more SINR a transport block needs than one of its code blocks"
    )
    cp_margin: float = Field(
        1.28, ge=0, le=5, description="cp: the MCS's margin, in deviations of the predicted SINR (assumed)"
    )
    dft_margin: float = Field(1.28, ge=0, le=5, description="dft: the same margin (assumed)")
    block_error_target: float = Field(
        0.1, ge=0.001, le=0.5, description="The share of first tries that the outer loop lets fail"
    )
    offset_step_db: float = Field(
        0.5, ge=0, le=3, description="How far a failed first try lowers the outer loop's offset (assumed)"
    )
    max_offset_db: float = Field(10.0, ge=0, le=30, description="The offset stays within ± this (assumed)")
    fit_mcs: bool = Field(
        False, description="Whether a block that does not fill its symbols takes the lowest MCS that fits"
    )
    harq_delay_ms: int = Field(
        4, ge=1, le=MAX_HARQ_DELAY_MS, description="Time from a failed try until the next one is due"
    )
    harq_tries: int = Field(4, ge=1, le=16, description="Tries of a block in all, before it is dropped")


class CellTraceOptions(TraceOptions):
    """How `traffic.trace` and `channel.trace` are read and used. What is not set is found from the file."""

    snr_power_w: float = Field(
        320.0, ge=1e-6, le=1e5, description="The radio's whole output when the SNR was measured (assumed)"
    )
    snr_array_gain_db: float = Field(
        0.0, ge=0, le=40, description="The beam's gain that the measured SNR includes; 18 for 64 chains"
    )


class CellReward(AnyReward):
    """What a step returns."""

    kind: Literal["ee", "energy"] = Field(
        "energy", description="The step's Mbit/J, or minus its energy and the costs below, in joules"
    )
    delay_price_w_per_mbit: Annotated[Drawn, drawn_within(0, 1e6, log=True)] = Field(
        (1.0, 100.0), description="The cost of a queued Mbit; a range is drawn log-uniformly"
    )
    drop_j_per_mbit: float = Field(10.0, ge=0, le=1e6, description="The cost of a dropped Mbit")
    late_packet_j: float = Field(2.0, ge=0, le=1e6, description="The cost of a packet that loses any bits")
    backlog_j_per_mbit: float = Field(
        1.0, ge=0, le=1e6, description="The cost of a Mbit that is left when the episode ends (assumed)"
    )


class CellActions(Table):
    """The levels that an action chooses from."""

    max_users: int = Field(4, ge=1, le=MAX_SHARERS, description="The most users in one transmission")
    max_backoff_db: float = Field(20.0, gt=0, le=MAX_BACKOFF_DB, description="The largest backoff")
    backoff_db: tuple[Annotated[float, Field(ge=0)], ...] | None = Field(
        None,
        min_length=1,
        max_length=MAX_GRID_POINTS,
        description="Backoff grid; derived from the amplifier if not set",
    )

    _grid = field_validator("backoff_db")(rising)

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        """Refuse a grid that goes beyond the largest backoff."""
        most_db = self.max_backoff_db
        if self.backoff_db and self.backoff_db[-1] > most_db:
            raise ValueError(f"actions.backoff_db must be at most actions.max_backoff_db ({most_db:g})")
        return self


class CellEpisode(AnyEpisode):
    """The horizon."""

    slots: int = Field(2000, ge=1, le=MAX_EPISODE_SLOTS, description="Steps of 1 ms until truncation")


class CellScenario(AnyScenario):
    """Everything that defines a cell. Build one with `load_scenario`; it cannot be changed afterwards.

    Each attribute is a table of keys, as in `scenario.radio.bandwidth_mhz`. A name ends in its unit.
    `switchenv scenario --env ID` prints every key with its meaning.

    Attributes:
        radio: The carrier and its slots, the users' noise and the radio unit's power model.
        amplifier: The power amplifier of each chain.
        cell: The antenna array, its users, its synchronisation signal blocks (SSBs) and its occasions.
        channel: Each user's path loss, shadowing and fading.
        link: Layers, link adaptation and retransmissions.
        traffic: What the users ask for, and by when.
        trace: How `traffic.trace` and `channel.trace` are read.
        sleep: The sleep states' powers, entry energies and wake-up times, and the power of listening.
        reward: What a step returns.
        actions: The levels that an action chooses from.
        episode: The number of steps in an episode.
        baselines: The parameters of the hand-written rules.
    """

    family: ClassVar[str] = "cell"
    warning_rules: ClassVar[WarningRules] = WARNING_RULES

    radio: CellRadio = Field(default_factory=CellRadio)
    amplifier: CellAmplifier = Field(default_factory=CellAmplifier)
    cell: Cell = Field(default_factory=Cell)
    channel: CellChannel = Field(default_factory=CellChannel)
    link: CellLink = Field(default_factory=CellLink)
    traffic: CellTraffic = Field(default_factory=CellTraffic)
    trace: CellTraceOptions = Field(default_factory=CellTraceOptions)
    sleep: CellSleep = Field(default_factory=CellSleep)
    reward: CellReward = Field(default_factory=CellReward)
    actions: CellActions = Field(default_factory=CellActions)
    episode: CellEpisode = Field(default_factory=CellEpisode)
    baselines: CellBaselines = Field(default_factory=CellBaselines)

    @staticmethod
    def implied(table: str, before: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
        """Return the subcarriers that fill a newly given channel, unless they are given too."""
        if table != "radio" or "subcarriers" in given:
            return {}
        old = {key: field.default for key, field in CellRadio.model_fields.items()} | before
        new = old | given
        keys = "bandwidth_mhz", "spacing_khz", "carrier_ghz"
        try:
            subcarriers = subcarriers_in(*(float(new[key]) for key in keys))
            if all(new[key] == old[key] for key in keys[:2]):  # at most the frequency range is new
                filled = subcarriers_in(*(float(old[key]) for key in keys))
                if filled == subcarriers or filled != old["subcarriers"]:
                    return {}
        except (ArithmeticError, TypeError, ValueError):  # validation names the key
            return {}
        return {"subcarriers": subcarriers} | ({"fft_size": 8192} if subcarriers > 4096 else {})

    @property
    def deadline_slots(self) -> int:
        """The longest deadline, in steps."""
        return max(int(ms) for key, ms in self.traffic if key.endswith("deadline_ms"))

    @property
    def saturation_w(self) -> float:
        """The output of a chain from which the backoff is counted."""
        if self.radio.model == "field":
            return self.radio.field_max_output_w * math.pow(10, self.radio.field_backoff_db / 10)
        return self.amplifier.saturation_w

    @property
    def step_s(self) -> float:
        """The length of a step."""
        return STEP_S

    @property
    def observes_timetable(self) -> bool:
        """Whether the observation and `info` describe the slots, as they must where those differ."""
        return self.cell.observe_timetable or set(self.radio.tdd_pattern) != {"D"}

    @property
    def downlink_symbols(self) -> list[int]:
        """The symbols in which the radio may send, for each step from one SSB's start to the next."""
        steps = self.radio.slots_by_step(self.cell.sync_period_ms)
        return [self.radio.downlink_symbols(slots) for slots in steps]

    @model_validator(mode="after")
    def _check_timetable(self) -> Self:
        """Refuse an SSB that does not start with the pattern, or that has no room or leaves none."""
        cell = self.cell
        slots = len(self.radio.tdd_pattern)
        pattern = f"radio.tdd_pattern = {shorten(repr(self.radio.tdd_pattern), 60, placeholder='…')}"
        whole_ms = slots // math.gcd(slots, self.radio.slots_per_step)
        if cell.sync_period_ms % whole_ms:
            raise ValueError(
                f"cell.sync_period_ms = {cell.sync_period_ms} must be a multiple of {whole_ms}, so that each "
                f"SSB starts with {pattern}, which lasts {slots / self.radio.slots_per_step:g} ms"
            )
        symbols = self.downlink_symbols
        if cell.sync_symbols > (most := sum(symbols[: cell.sync_ms])):
            raise ValueError(
                f"cell.sync_symbols must be at most {most} to fit into cell.sync_ms with {pattern}"
            )
        if not any(symbols[cell.sync_ms :]):
            raise ValueError(f"{pattern} leaves no downlink symbol for data after cell.sync_ms")
        return self

    @model_validator(mode="after")
    def _check_band(self) -> Self:
        """Refuse an SSB that does not fit into the band."""
        if self.cell.sync_blocks > (most := self.radio.subcarriers // SUBCARRIERS_PER_BLOCK):
            raise ValueError(f"cell.sync_blocks must be at most {most} to fit into radio.subcarriers")
        return self
