"""The tables of a cell's radio unit: `radio`, `amplifier` and `sleep`."""

import math
from itertools import cycle, islice
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from switchenv.scenario.amplifier import Amplifier
from switchenv.scenario.fields import Table
from switchenv.scenario.shared_checks import check_sleep_order, check_subcarriers
from switchenv.scenario.shared_tables import SYMBOLS_PER_SLOT, AnyRadio

Watts = Annotated[float, Field(ge=0, le=1e6)]


class CellRadio(AnyRadio):
    """The carrier and its slots, the users' noise and the radio unit's power model."""

    model: Literal["tr38864", "field"] = Field(
        "tr38864",
        description="The power model: after TR 38.864's category 1, or Peschiera et al.'s parametric one",
    )
    carrier_ghz: float = Field(3.5, gt=0, le=300, description="Carrier frequency")
    bandwidth_mhz: float = Field(100.0, ge=0.1, le=2000, description="Channel bandwidth")
    subcarriers: int = Field(
        3276, ge=16, le=8192, description="Occupied subcarriers; if not given, they fill the bandwidth"
    )
    fft_size: int = Field(4096, ge=16, le=16384, description="FFT size")
    spacing_khz: float = Field(30.0, description="Subcarrier spacing: 15, 30, 60 or 120")
    tdd_pattern: str = Field(
        "D", description="The slots that repeat: D is downlink, U is uplink, and S is partly downlink"
    )
    special_symbols: int = Field(10, ge=0, le=SYMBOLS_PER_SLOT, description="Downlink symbols of an S slot")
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
    calibrated_on: str | None = Field(
        None, description="The export to whose measured energy `switchenv calibrate` fitted the powers"
    )
    chain_w: Watts = Field(7.4, description="tr38864: the circuits of a chain while it sends")
    field_static_w: float = Field(
        550.0, gt=0, le=1e6, description="field: drawn at all times; 220 W of the 550 W are baseband"
    )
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
        """The OFDM symbols in one millisecond."""
        return round(SYMBOLS_PER_SLOT * self.spacing_khz / 15)

    @property
    def slots_per_step(self) -> int:
        """The slots in one millisecond."""
        return self.symbols_per_step // SYMBOLS_PER_SLOT

    @property
    def has_uplink(self) -> bool:
        """Whether the radio has slots to listen in."""
        return "U" in self.tdd_pattern

    def slots_by_step(self, steps: int) -> list[str]:
        """Return the slots of each of the first steps, such as "DD", "DS" and "UD"."""
        slots = cycle(self.tdd_pattern)
        return ["".join(islice(slots, self.slots_per_step)) for _ in range(steps)]

    def downlink_symbols(self, slots: str) -> int:
        """Return the symbols of these slots in which the radio may send."""
        return SYMBOLS_PER_SLOT * slots.count("D") + self.special_symbols * slots.count("S")

    @property
    def occupied_hz(self) -> float:
        """The width of the subcarriers together."""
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
        """Refuse a spacing that is not one of 5G's for data."""
        if spacing_khz not in (15, 30, 60, 120):
            raise ValueError("must be 15, 30, 60 or 120")
        return spacing_khz

    @field_validator("tdd_pattern")
    @classmethod
    def _slot_letters(cls, pattern: str) -> str:
        """Return the pattern in capitals, and refuse one that is no row of slots with a downlink."""
        pattern = pattern.upper()
        if not pattern or set(pattern) - set("DSU"):
            raise ValueError("must be a row of the letters D, S and U, such as DDDSU")
        if set(pattern) == {"U"}:
            raise ValueError("must have a slot to send in, D or S")
        return pattern

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        """Refuse subcarriers that do not fit the FFT or the channel."""
        check_subcarriers(self)
        return self


class CellAmplifier(Amplifier):
    """The power amplifier of each chain."""

    predistortion: bool = Field(True, description=Amplifier.model_fields["predistortion"].description)
    crest_reduction: bool = Field(True, description=Amplifier.model_fields["crest_reduction"].description)
    efficiency: Literal["constant-dc", "class-b", "doherty"] = Field(
        "doherty", description=Amplifier.model_fields["efficiency"].description
    )


class CellSleep(Table):
    """The sleep states and the listening of the power model `tr38864`: its category 1."""

    micro_w: float = Field(310.0, gt=0, le=1e6, description="Power in micro sleep, and beneath all sending")
    light_w: float = Field(140.0, gt=0, le=1e6, description="Power in light sleep")
    deep_w: float = Field(5.6, gt=0, le=1e6, description="Power in deep sleep")
    light_wake_ms: int = Field(6, ge=1, le=10_000, description="Time to wake from light sleep")
    deep_wake_ms: int = Field(50, ge=1, le=10_000, description="Time to wake from deep sleep")
    light_entry_j: float = Field(0.51, ge=0, le=1e6, description="Energy paid on entering light sleep")
    deep_entry_j: float = Field(5.6, ge=0, le=1e6, description="Energy paid on entering deep sleep")
    deep_from_light: bool = Field(True, description="Whether light sleep can turn into deep sleep")
    listen_w: float | None = Field(
        None, gt=0, le=1e6, description="Power in an uplink slot while listening; twice micro_w if not set"
    )

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        """Refuse a deeper sleep that draws more, or is cheaper to enter or to leave."""
        check_sleep_order(self, "j")
        return self
