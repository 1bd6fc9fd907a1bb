"""The `trace` table."""

from typing import Annotated, Literal, TypeAlias

from pydantic import Field, field_validator

from switchenv.base.units import traffic_unit
from switchenv.scenario.fields import Table

MAX_TRACE_DURATION_S = 366 * 86400.0

Column: TypeAlias = Annotated[str, Field(coerce_numbers_to_str=True, min_length=1)] | None
"""A column's name, or its number counted from 1."""
TimeUnit: TypeAlias = Literal["ns", "us", "ms", "s", "min", "h", "days"] | None
Seconds: TypeAlias = Annotated[float, Field(ge=1e-6, le=MAX_TRACE_DURATION_S)] | None
DecimalMark: TypeAlias = Literal[".", ","] | None

_OTHER_FILE = "for channel.trace, if traffic.trace is another file"


class TraceOptions(Table):
    """How `traffic.trace` and `channel.trace` are read and used. What is not set is found from the file."""

    scale: float = Field(1.0, ge=0, le=1e6, description="Factor on the traffic")
    snr_power_w: float = Field(
        9.2, ge=1e-6, le=1e5, description="The transmit power that the measured SNR refers to (assumed)"
    )
    training_share: float = Field(
        0.7, gt=0, lt=1, description="The first part of a trace, for training; the rest is for evaluation"
    )
    part: Literal["auto", "training", "evaluation", "all"] = Field(
        "auto", description="The part to play; auto takes the one that suits the job"
    )
    format: Literal["auto", "series", "counter", "packets", "mahimahi"] = Field(
        "auto", description="What the rows of traffic.trace are"
    )
    max_gap_s: Seconds = Field(
        None, description="A longer pause in a series is cut out; ten times the usual step if not set"
    )
    traffic_column: Column = Field(None, description="The column of rate, volume or packet length")
    traffic_unit: str | None = Field(None, description="Its unit, such as Mbit/s, kB/s, bytes or GB")
    snr_column: Column = Field(None, description="The column of SNR")
    snr_unit: Literal["dB", "linear"] | None = Field(None, description="Its unit")
    speed_column: Column = Field(None, description="The column of speed")
    speed_unit: Literal["km/h", "m/s", "mph", "knots"] | None = Field(None, description="Its unit")
    time_column: Column = Field(None, description="The column of time")
    time_unit: TimeUnit = Field(None, description="Its unit, if it holds numbers")
    time_format: str | None = Field(None, description="Its spelling, if it holds dates: %d/%m/%Y %H:%M:%S")
    step_s: Seconds = Field(None, description="The time between rows, in place of a time column")
    decimal: DecimalMark = Field(None, description="The decimal mark, where the numbers leave it open")
    where: str | None = Field(None, description="Keep only the rows with COLUMN=VALUE, such as one cell's")
    channel_time_column: Column = Field(None, description=f"time_column {_OTHER_FILE}")
    channel_time_unit: TimeUnit = Field(None, description=f"time_unit {_OTHER_FILE}")
    channel_time_format: str | None = Field(None, description=f"time_format {_OTHER_FILE}")
    channel_step_s: Seconds = Field(None, description=f"step_s {_OTHER_FILE}")
    channel_decimal: DecimalMark = Field(None, description=f"decimal {_OTHER_FILE}")
    channel_where: str | None = Field(None, description=f"where {_OTHER_FILE}")

    @field_validator("where", "channel_where")
    @classmethod
    def _condition(cls, condition: str | None) -> str | None:
        if condition is not None and "=" not in condition.strip()[1:]:
            raise ValueError("must be COLUMN=VALUE, such as Cell=north-1")
        return condition

    @field_validator("traffic_unit")
    @classmethod
    def _known_unit(cls, unit: str | None) -> str | None:
        if unit is not None and traffic_unit(unit) is None:
            raise ValueError(
                "must be bit, kbit, Mbit, Gbit, bytes, kB, MB, GB, KiB, MiB or GiB, with /s for a rate"
            )
        return unit
