"""The scenario's `trace` table, which every family has."""

from typing import Annotated, Any, Literal, TypeAlias

from pydantic import Field, field_validator

from switchenv.base.units import SHARE_UNITS, energy_unit, traffic_unit
from switchenv.scenario.fields import Table

MAX_TRACE_DURATION_S = 366 * 86400.0

Column: TypeAlias = Annotated[str, Field(coerce_numbers_to_str=True, min_length=1)] | None
"""A column's name, or its number counted from 1."""
TimeUnit: TypeAlias = Literal["ns", "us", "ms", "s", "min", "h", "days"] | None
Seconds: TypeAlias = Annotated[float, Field(ge=1e-6, le=MAX_TRACE_DURATION_S)] | None
DecimalMark: TypeAlias = Literal[".", ","] | None

_OTHER_FILE = "but for channel.trace, if traffic.trace is another file"


class TraceOptions(Table):
    """How `traffic.trace` and `channel.trace` are read and used. What is not set is found from the file."""

    scale: float = Field(1.0, ge=0, le=1e6, description="Factor by which the trace's traffic is multiplied")
    snr_power_w: float = Field(
        9.2, ge=1e-6, le=1e5, description="The transmit power that the measured SNR refers to (assumed)"
    )
    training_share: float = Field(
        0.7,
        gt=0,
        lt=1,
        description="Share of a trace, from its start, that training plays; evaluation plays the rest",
    )
    part: Literal["auto", "training", "evaluation", "all"] = Field(
        "auto", description="The part to play; with auto, training and evaluation each play their own"
    )
    format: Literal["auto", "series", "counter", "packets", "mahimahi"] = Field(
        "auto", description="What the rows of traffic.trace are"
    )
    max_gap_s: Seconds = Field(
        None, description="A longer pause in a series is cut out; ten times the usual step if not set"
    )
    traffic_column: Column = Field(None, description="The column of rate, volume or packet length")
    traffic_unit: str | None = Field(
        None,
        description="The traffic column's unit, such as Mbit/s, kB/s, bytes or GB; % or share for a load",
    )
    capacity_mbps: float | None = Field(
        None, gt=0, le=1e6, description="The traffic at a load of 100 %; it follows from the radio if not set"
    )
    load_column: Column = Field(
        None, description="The column of the share of resource blocks in use, beside a rate or a volume"
    )
    energy_column: Column = Field(None, description="The column of the radio's measured energy or power")
    energy_unit: str | None = Field(
        None, description="The energy column's unit, such as Wh, kWh, J, W, kW or 0.1 kWh"
    )
    snr_column: Column = Field(None, description="The column of SNR or CQI")
    snr_unit: Literal["dB", "linear", "CQI"] | None = Field(None, description="The SNR column's unit")
    cqi_table: int = Field(
        1,
        ge=1,
        le=3,
        description="The CQI table of TS 38.214: 1 up to 64QAM, 2 up to 256QAM, 3 for low rates",
    )
    speed_column: Column = Field(None, description="The column of speed")
    speed_unit: Literal["km/h", "m/s", "mph", "knots"] | None = Field(
        None, description="The speed column's unit"
    )
    time_column: Column = Field(None, description="The column of time")
    time_unit: TimeUnit = Field(None, description="The time column's unit, if it holds numbers")
    time_format: str | None = Field(
        None, description="The format of the time column's dates, such as %d/%m/%Y %H:%M:%S"
    )
    step_s: Seconds = Field(None, description="The time between rows, in place of a time column")
    decimal: DecimalMark = Field(None, description="The decimal mark, where the numbers leave it open")
    where: str | None = Field(None, description="Keep only some rows, such as one cell's: Site=S1, Cell=C0")
    user_column: Column = Field(None, description="The column that tells users apart")
    sheet: Column = Field(None, description="The name of a workbook's sheet")
    channel_time_column: Column = Field(None, description=f"As time_column, {_OTHER_FILE}")
    channel_time_unit: TimeUnit = Field(None, description=f"As time_unit, {_OTHER_FILE}")
    channel_time_format: str | None = Field(None, description=f"As time_format, {_OTHER_FILE}")
    channel_step_s: Seconds = Field(None, description=f"As step_s, {_OTHER_FILE}")
    channel_decimal: DecimalMark = Field(None, description=f"As decimal, {_OTHER_FILE}")
    channel_where: str | None = Field(None, description=f"As where, {_OTHER_FILE}")
    channel_user_column: Column = Field(None, description=f"As user_column, {_OTHER_FILE}")
    channel_sheet: Column = Field(None, description=f"As sheet, {_OTHER_FILE}")

    @field_validator("where", "channel_where", mode="before")
    @classmethod
    def _join_conditions(cls, conditions: Any) -> Any:
        """Join conditions that come as a list, or as a table of column to value, into one text."""
        if isinstance(conditions, dict):
            conditions = [f"{column}={value}" for column, value in conditions.items()]
        return ", ".join(map(str, conditions)) if isinstance(conditions, list | tuple) else conditions

    @field_validator("where", "channel_where")
    @classmethod
    def _check_condition(cls, condition: str | None) -> str | None:
        """Refuse a condition that is not of the form COLUMN=VALUE."""
        if condition is not None and "=" not in condition.strip()[1:]:
            raise ValueError("must be COLUMN=VALUE, such as Cell=north-1, or several with commas between")
        return condition

    @field_validator("traffic_unit")
    @classmethod
    def _check_unit(cls, unit: str | None) -> str | None:
        """Refuse a unit that is not one of rate, volume or load."""
        if unit is not None and unit not in SHARE_UNITS and traffic_unit(unit) is None:
            raise ValueError(
                "must be bit, kbit, Mbit, Gbit, bytes, kB, MB, GB, KiB, MiB or GiB, with /s for a rate; "
                "or % or share for a load"
            )
        return unit

    @field_validator("energy_unit")
    @classmethod
    def _check_energy_unit(cls, unit: str | None) -> str | None:
        """Refuse a unit that is not one of energy or power."""
        if unit is not None and energy_unit(unit) is None:
            raise ValueError("must be Wh, kWh, J, kJ, W, kW or mW, or a multiple such as 0.1 kWh")
        return unit
