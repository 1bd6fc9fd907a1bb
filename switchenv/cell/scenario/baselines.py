"""The cell's `baselines` table."""

from pydantic import Field

from switchenv.scenario.shared_tables import AnyBaselines


class CellBaselines(AnyBaselines):
    """The parameters of the cell's baselines. `switchenv tune` searches the numbers."""

    headroom: float = Field(
        8.0, ge=0, le=1000, description="Factor on the demand that switch-dft and switch-cp meet"
    )
    mute_headroom: float = Field(
        30.0, ge=0, le=1000, description="Factor on the demand that rush-to-mute meets"
    )
    rush_wake_w: float = Field(150.0, ge=0, le=1e6, description="Cost of delay at which rush-to-sleep wakes")
    queue_floor: float = Field(
        1.3, ge=0, le=100, description="Weight that max-weight gives the least energy of a bit"
    )
    queue_weight: float = Field(
        0.012, ge=0, le=100, description="Weight that max-weight gives the length of a queue"
    )

    awake_weight: float = Field(
        1.0, ge=0, le=2, description="Weight of the energy of staying awake in tuned's price of a step"
    )
    delay_weight: float = Field(
        1.15,
        ge=0,
        le=2,
        description="Weight of the delay of those who wait behind in tuned's price of a step",
    )
    pressure_j: float = Field(
        0.75,
        ge=0,
        le=6,
        description="Added to tuned's price of a step when the deadlines need all the time left",
    )
    spare_power: float = Field(
        2.1,
        ge=0,
        le=5,
        description="Exponent with which tuned's price of a step falls with awake time to spare",
    )
    company: float = Field(
        0.45,
        ge=0,
        le=1.5,
        description="Share of the waiting users that tuned expects to share a later transmission",
    )
    finish_j: float = Field(0.06, ge=0, le=0.4, description="What emptying a user's queue is worth to tuned")
    risk_ms: float = Field(
        1.0, ge=0.1, le=10, description="How long before a deadline tuned starts to value a user's bits more"
    )
    rate_margin: float = Field(
        1.11, ge=0.9, le=1.6, description="Factor on the bits for which tuned plans a first try"
    )
    retry_share: float = Field(
        0.03, ge=0.02, le=1, description="Factor on the bits for which tuned plans a retransmission"
    )
    switch_weight: float = Field(
        1.09, ge=0, le=2, description="Factor on the symbols that tuned expects a change of chains to take"
    )
    gather_weight: float = Field(
        0.1, ge=0, le=0.4, description="Weight of the gain from sharing when tuned decides whether to wait"
    )
    gather_floor: float = Field(
        0.055,
        ge=0,
        le=0.3,
        description="Mbit/ms that tuned adds to the recent arrivals when it estimates that gain",
    )
    waste_weight: float = Field(
        0.35, ge=0, le=3, description="Weight of idle awake time when tuned decides whether to stay awake"
    )
    lead_weight: float = Field(
        0.55,
        ge=0,
        le=2.5,
        description="Factor on the time that the backlog takes when tuned decides when to wake",
    )
    impatience: float = Field(
        2.2, ge=0, le=4, description="Weight of the delay cost when tuned decides whether to wake"
    )
    margin_ms: float = Field(0.0, ge=0, le=8, description="Time that tuned keeps in hand before a deadline")
    deep_weight: float = Field(
        2.0, ge=0, le=4, description="Weight of the delay cost when tuned decides whether to sleep deeply"
    )
    deep_below_mbps: float = Field(
        5.0, ge=0, le=8, description="Traffic below which tuned sleeps deeply even if calls will be late"
    )
    patience_j: float = Field(
        0.002,
        ge=0,
        le=0.03,
        description="What tuned expects to gain for each step by which a window is later",
    )
    entry_weight: float = Field(
        1.0, ge=0, le=3, description="Weight of a further entry into sleep in tuned's price of a window"
    )
    stale_weight: float = Field(
        1.0, ge=0, le=2, description="Weight of the loss by a stale report in tuned's price of a window"
    )
    squeeze_weight: float = Field(
        1.0, ge=0, le=4, description="Weight of the energy of haste in tuned's price of a short window"
    )
    retry_risk: float = Field(
        0.1, ge=0, le=0.6, description="Chance of a failed try with which tuned prices a late window"
    )

    muting: bool = Field(True, description="tuned may mute chains")
    backoff: bool = Field(True, description="tuned may choose its backoff; otherwise it stays at 7 dB")
    sleep: bool = Field(True, description="tuned may use light and deep sleep")
    deep_sleep: bool = Field(True, description="tuned may use deep sleep, unless `sleep` is false")
    sharing: bool = Field(True, description="tuned may serve several users at once")
    dft: bool = Field(True, description="tuned may use DFT-s-OFDM")

    tuned_on: str | None = Field(None, description="Set by `tune`: a digest of the scenario that it searched")


TUNED_FOR_V1 = {
    "queue_floor": 1.0,
    "awake_weight": 0.603,
    "delay_weight": 0.71,
    "pressure_j": 2.179,
    "spare_power": 1.276,
    "company": 0.349,
    "finish_j": 0.103,
    "risk_ms": 0.1,
    "rate_margin": 1.083,
    "retry_share": 0.02,
    "switch_weight": 1.17,
    "gather_weight": 0.253,
    "gather_floor": 0.163,
    "lead_weight": 1.958,
    "impatience": 2.43,
    "patience_j": 0.013,
    "entry_weight": 2.217,
    "stale_weight": 0.485,
    "squeeze_weight": 3.161,
    "retry_risk": 0.035,
}
"""What `tune` found for SwitchDFT-Cell-v1, where that differs from the table's defaults."""
