"""The tables of a cell's scenario. Their defaults are those of SwitchDFT-Cell-v0."""

import math
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from switchenv.scenario.amplifier import Amplifier
from switchenv.scenario.carriers import SUBCARRIERS_PER_BLOCK, subcarriers_in
from switchenv.scenario.cell_baselines import CellBaselines
from switchenv.scenario.cell_doubts import DOUBTS
from switchenv.scenario.fields import Choice, Drawn, OptionalPath, Table, drawn_within
from switchenv.scenario.review import Doubts
from switchenv.scenario.single_link import (
    MAX_BACKOFF_DB,
    MAX_EPISODE_SLOTS,
    MAX_GRID_POINTS,
    SYMBOLS_PER_SLOT,
)
from switchenv.scenario.trace_options import TraceOptions

STEP_S = 1e-3
MAX_USERS = 64
MAX_CHAINS = 128
MAX_SHARERS = 8
MAX_SUBBANDS = 16
MAX_HARQ_DELAY_MS = 16

Deadline = Annotated[int, Field(ge=1, le=10_000)]
Watts = Annotated[float, Field(ge=0, le=1e6)]


def _power_of_two(value: int) -> int:
    if value & (value - 1):
        raise ValueError("must be a power of two: 1, 2, 4, 8 …")
    return value


def _check_log_range(key: str, value: Drawn) -> None:
    if isinstance(value, tuple) and value[0] == 0:
        raise ValueError(f"{key}: a range is log-uniform, so it must start above 0")


class CellRadio(Table):
    """The carrier, the users' noise and the radio unit's power model."""

    model: Literal["tr38864", "field"] = Field(
        "tr38864", description="The power model: 3GPP TR 38.864's, or that of a radio measured in the field"
    )
    carrier_ghz: float = Field(3.5, gt=0, le=300, description="Carrier frequency")
    bandwidth_mhz: float = Field(100.0, ge=0.1, le=2000, description="Channel bandwidth")
    subcarriers: int = Field(
        3276, ge=16, le=8192, description="Occupied subcarriers; if not given, they fill the bandwidth"
    )
    fft_size: int = Field(4096, ge=16, le=16384, description="FFT size")
    spacing_khz: float = Field(30.0, description="Subcarrier spacing: 15, 30, 60 or 120")
    signalling_share: float = Field(
        0.14, ge=0, le=0.9, description="Share of the resource elements that carry no data (TS 38.306)"
    )
    aclr_limit_db: float | None = Field(
        45.0, gt=0, le=90, description="The least ACLR of a legal backoff; TS 38.104 asks for 45"
    )
    noise_dbm_per_hz: float = Field(-174.0, ge=-200, le=-120, description="Thermal noise density")
    noise_figure_db: float = Field(9.0, ge=0, le=50, description="The users' noise figure (assumed)")
    switch_symbols: int = Field(
        2, ge=0, lt=SYMBOLS_PER_SLOT, description="Symbols lost when the number of chains changes (assumed)"
    )
    chain_w: Watts = Field(7.4, description="tr38864: the circuits of a chain while it sends")
    field_static_w: float = Field(550.0, gt=0, le=1e6, description="field: drawn at all times")
    field_awake_w: Watts = Field(2.53, description="field: each chain that is not muted")
    field_sending_w: Watts = Field(0.84, description="field: each chain while it sends, beside its amplifier")
    field_amplifier_w: Watts = Field(3.5, description="field: what an amplifier draws for 1 W of output")
    field_exponent: float = Field(0.75, gt=0, le=2, description="field: how that grows with the output")
    field_max_output_w: float = Field(3.125, ge=1e-3, le=1e4, description="field: a chain's most mean output")
    field_backoff_db: float = Field(
        7.0, ge=0, le=20, description="field: how far that output lies below saturation (assumed)"
    )

    @property
    def symbols_per_step(self) -> int:
        return round(SYMBOLS_PER_SLOT * self.spacing_khz / 15)

    @property
    def occupied_hz(self) -> float:
        return self.subcarriers * self.spacing_khz * 1e3

    @property
    def elements_per_symbol(self) -> float:
        """The resource elements of one symbol and layer that carry data."""
        return self.subcarriers * (1 - self.signalling_share)

    @property
    def noise_dbw(self) -> float:
        """A user's noise over the occupied band, without other cells."""
        return self.noise_dbm_per_hz - 30 + self.noise_figure_db + 10 * math.log10(self.occupied_hz)

    @field_validator("spacing_khz")
    @classmethod
    def _numerology(cls, spacing_khz: float) -> float:
        if spacing_khz not in (15, 30, 60, 120):
            raise ValueError("must be 15, 30, 60 or 120")
        return spacing_khz

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.subcarriers > self.fft_size:
            raise ValueError(f"radio.subcarriers must be at most radio.fft_size ({self.fft_size})")
        if self.occupied_hz > self.bandwidth_mhz * 1e6:
            most = int(self.bandwidth_mhz * 1e3 / self.spacing_khz)
            raise ValueError(f"radio.subcarriers must be at most {most} to fit into radio.bandwidth_mhz")
        return self


class CellAmplifier(Amplifier):
    """The power amplifier of each chain."""

    predistortion: bool = Field(True, description=Amplifier.model_fields["predistortion"].description)
    crest_reduction: bool = Field(True, description=Amplifier.model_fields["crest_reduction"].description)
    efficiency: Literal["constant-dc", "class-b", "doherty"] = Field(
        "doherty", description=Amplifier.model_fields["efficiency"].description
    )


class Cell(Table):
    """The array, its users and its synchronisation bursts."""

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
    sector_deg: float = Field(
        60.0, ge=0, le=90, description="Users' directions are uniform within ± this angle (assumed)"
    )
    sync_period_ms: int = Field(20, ge=5, le=160, description="Time from one burst to the next")
    sync_ms: int = Field(2, ge=1, le=4, description="The length of a burst, in which no data is sent")
    sync_symbols: int = Field(48, ge=0, description="The symbols that a burst sends (assumed)")
    sync_blocks: int = Field(20, ge=1, description="The resource blocks of 12 subcarriers that they fill")
    sync_backoff_db: float = Field(
        7.0, ge=0, le=20, description="They have the power density of the full band at this backoff"
    )

    _chains = field_validator("chains")(_power_of_two)


class CellChannel(Table):
    """Each user's path loss, shadowing and fading. Ranges and choices are drawn for each user and episode."""

    profile: Literal["TDL-A", "TDL-B", "TDL-C", "TDL-D", "TDL-E"] = Field(
        "TDL-C", description="Power-delay profile of 3GPP TR 38.901"
    )
    path_loss_db: Annotated[Drawn, drawn_within(0, 250)] = Field(
        (100.0, 135.0), description="Path loss, the gain of single antennas included (assumed)"
    )
    delay_spread_ns: Annotated[Drawn, drawn_within(0, 10_000)] = Field(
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
    report_delay_ms: int = Field(2, ge=0, le=100, description="Age of the transmitter's channel report")
    trace: OptionalPath = Field(None, description="Measured SNRs, in place of path loss and shadowing")

    _subbands = field_validator("subbands")(_power_of_two)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _check_log_range("channel.delay_spread_ns", self.delay_spread_ns)
        return self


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
    block_error_target: float = Field(
        0.1, ge=0.001, le=0.5, description="The share of first tries that the outer loop lets fail"
    )
    offset_step_db: float = Field(
        0.5, ge=0, le=3, description="How far a failed first try lowers the outer loop's offset (assumed)"
    )
    max_offset_db: float = Field(10.0, ge=0, le=30, description="The offset stays within ± this (assumed)")
    harq_delay_ms: int = Field(
        4, ge=1, le=MAX_HARQ_DELAY_MS, description="Time from a failed try until the next one is due"
    )
    harq_tries: int = Field(4, ge=1, le=16, description="Tries of a block in all, before it is dropped")


class Mix(Table):
    """The chance that a user is of each traffic class. The shares are scaled to sum to 1."""

    ftp3: float = Field(0.0, ge=0, le=1e6, description="Large files")
    im: float = Field(0.0, ge=0, le=1e6, description="Instant messages")
    voip: float = Field(0.0, ge=0, le=1e6, description="A voice call")
    xr: float = Field(0.0, ge=0, le=1e6, description="Video for extended reality")

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if not any(share for _, share in self):
            raise ValueError("one of ftp3, im, voip and xr must have a share above 0")
        return self


class CellTraffic(Table):
    """What the users ask for. Bits that are not delivered within their deadline are dropped."""

    mix: Mix = Field(
        Mix(ftp3=0.65, im=0.2, voip=0.1, xr=0.05),
        description="The users' shares of the classes ftp3, im, voip and xr; one left out has none (assumed)",
    )
    load: Annotated[Drawn, drawn_within(0, 100)] = Field(
        (0.1, 2.5), description="ftp3: factor on the rate of files; a range is drawn log-uniformly"
    )
    ftp_file_mbyte: float = Field(0.5, ge=1e-6, le=100, description="ftp3: the file size")
    ftp_interval_ms: float = Field(
        200.0, ge=2, description="ftp3: a user's mean time between files at load 1"
    )
    ftp_deadline_ms: Deadline = Field(300, description="ftp3: the deadline (assumed)")
    im_file_mbyte: float = Field(0.1, ge=1e-6, le=100, description="im: the message size")
    im_interval_ms: float = Field(2000.0, ge=1, description="im: a user's mean time between messages")
    im_deadline_ms: Deadline = Field(300, description="im: the deadline (assumed)")
    voip_packet_bytes: int = Field(40, ge=1, le=10**6, description="voip: sent every 20 ms while talking")
    voip_deadline_ms: Deadline = Field(50, description="voip: the deadline (assumed)")
    xr_rate_mbps: float = Field(8.0, ge=0.001, le=1e4, description="xr: the video's rate, usually 8 or 30")
    xr_deadline_ms: Deadline = Field(15, description="xr: the deadline (assumed)")
    deadline_ms: Deadline = Field(300, description="The deadline of a trace's or your own source's traffic")
    trace: OptionalPath = Field(None, description="Measured traffic: each user's, or a cell's total")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _check_log_range("traffic.load", self.load)
        return self


class CellTraceOptions(TraceOptions):
    """How `traffic.trace` and `channel.trace` are read and used. What is not set is found from the file."""

    snr_power_w: float = Field(
        320.0, ge=1e-6, le=1e5, description="The radio's whole output when the SNR was measured (assumed)"
    )
    snr_array_gain_db: float = Field(
        0.0, ge=0, le=40, description="The beam's gain that the measured SNR includes; 18 for 64 chains"
    )


class CellSleep(Table):
    """The sleep states of the power model `tr38864`: its category 1."""

    micro_w: float = Field(310.0, gt=0, le=1e6, description="Power in micro sleep, and beneath all sending")
    light_w: float = Field(140.0, gt=0, le=1e6, description="Power in light sleep")
    deep_w: float = Field(5.6, gt=0, le=1e6, description="Power in deep sleep")
    light_wake_ms: int = Field(6, ge=1, le=10_000, description="Time to wake from light sleep")
    deep_wake_ms: int = Field(50, ge=1, le=10_000, description="Time to wake from deep sleep")
    light_entry_j: float = Field(0.51, ge=0, le=1e6, description="Energy paid on entering light sleep")
    deep_entry_j: float = Field(5.6, ge=0, le=1e6, description="Energy paid on entering deep sleep")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        pairs = ("deep_w", "light_w"), ("light_w", "micro_w")
        pairs_of_costs = ("light_wake_ms", "deep_wake_ms"), ("light_entry_j", "deep_entry_j")
        for low, high in (*pairs, *pairs_of_costs):
            if getattr(self, low) > getattr(self, high):
                raise ValueError(f"sleep.{low} must be at most sleep.{high} ({getattr(self, high):g})")
        return self


class CellReward(Table):
    """What a step returns."""

    kind: Literal["ee", "energy"] = Field(
        "energy", description="The step's Mbit/J, or minus its energy and the costs below, in joules"
    )
    delay_price_w_per_mbit: Annotated[Drawn, drawn_within(0, 1e6)] = Field(
        (1.0, 100.0), description="The cost of a queued Mbit; a range is drawn log-uniformly"
    )
    drop_j_per_mbit: float = Field(10.0, ge=0, le=1e6, description="The cost of a dropped Mbit")
    late_packet_j: float = Field(2.0, ge=0, le=1e6, description="The cost of a packet that loses any bits")
    backlog_j_per_mbit: float = Field(
        1.0, ge=0, le=1e6, description="The cost of a Mbit that is left when the episode ends (assumed)"
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _check_log_range("reward.delay_price_w_per_mbit", self.delay_price_w_per_mbit)
        return self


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

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.backoff_db and list(self.backoff_db) != sorted(set(self.backoff_db)):
            raise ValueError("actions.backoff_db must be in rising order, without repeats")
        if self.backoff_db and self.backoff_db[-1] > self.max_backoff_db:
            raise ValueError(
                f"actions.backoff_db must be at most actions.max_backoff_db ({self.max_backoff_db:g})"
            )
        return self


class CellEpisode(Table):
    """The horizon."""

    slots: int = Field(2000, ge=1, le=MAX_EPISODE_SLOTS, description="Steps of 1 ms until truncation")


class CellScenario(Table):
    """Everything that defines a cell. Build one with `load_scenario`."""

    family: ClassVar[str] = "cell"
    doubts: ClassVar[Doubts] = DOUBTS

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
        """A new bandwidth or spacing brings the subcarriers that fill it, unless they are given too."""
        if table != "radio" or "subcarriers" in given:
            return {}
        old = {key: field.default for key, field in CellRadio.model_fields.items()} | before
        new, keys = old | given, ("bandwidth_mhz", "spacing_khz")
        if all(new[key] == old[key] for key in keys):
            return {}
        try:
            subcarriers = subcarriers_in(*(float(new[key]) for key in keys))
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
        return STEP_S

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.cell.sync_symbols > (most := self.cell.sync_ms * self.radio.symbols_per_step):
            raise ValueError(f"cell.sync_symbols must be at most {most} to fit into cell.sync_ms")
        if self.cell.sync_blocks > (most := self.radio.subcarriers // SUBCARRIERS_PER_BLOCK):
            raise ValueError(f"cell.sync_blocks must be at most {most} to fit into radio.subcarriers")
        return self
