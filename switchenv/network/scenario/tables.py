"""A network's scenario: that of its cells, and the table `network`."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from switchenv.cell.scenario import CellScenario
from switchenv.cell.scenario.baselines import CellBaselines
from switchenv.network.scenario.gains import MAX_CELLS, read_gains_db
from switchenv.network.scenario.warnings import WARNING_RULES
from switchenv.scenario.fields import OptionalPath, Table
from switchenv.scenario.warnings import WarningRules

SECTORS = 3


class Network(Table):
    """The sites, and how their cells work together."""

    sites: Literal[1, 7, 19] = Field(7, description="Sites of three cells, on a grid with wrap-around")
    distance_m: float = Field(500.0, ge=100, le=10_000, description="Distance between neighbouring sites")
    elements: int = Field(3, ge=1, le=32, description="Antenna elements in each chain's column (assumed)")
    high_loss_share: float = Field(
        0.2, ge=0, le=1, description="Share of the indoor users behind a wall of high loss (assumed)"
    )
    gains: OptionalPath = Field(
        None, description="A .npy file of your own gains in dB, as (users, cells), in place of the grid"
    )
    sync_offsets_ms: tuple[Annotated[int, Field(ge=0)], ...] = Field(
        (0,),
        min_length=1,
        max_length=MAX_CELLS,
        description="When the first SSB starts, for the cells in turn",
    )
    team_share: float = Field(
        0.0, ge=0, le=1, description="Share of a cell's reward that is the network's mean, not its own"
    )


class NetworkBaselines(CellBaselines):
    """The parameters of the cell's baselines, and of tuned-polite. `switchenv tune` searches the numbers."""

    radiated_price: float = Field(
        7.0, ge=0, le=100, description="Watts that tuned-polite charges for a radiated watt, at a harm of 1"
    )


class NetworkScenario(CellScenario):
    """Everything that defines a network. Build one with `load_scenario`; it cannot be changed afterwards.

    All tables but `network` are those of a `CellScenario`, and hold for each cell.

    Attributes:
        radio: The carrier, the users' noise and the radio unit's power model.
        amplifier: The power amplifier of each chain.
        cell: The antenna array, its users and its synchronisation signal blocks (SSBs).
        channel: Each user's fading. The network sets the path loss and the shadowing.
        link: Layers, link adaptation and retransmissions.
        traffic: What the users ask for, and by when.
        trace: It has no effect, as a network plays no traces.
        sleep: The sleep states' powers, entry energies and wake-up times.
        reward: What a step returns.
        actions: The levels that an action chooses from.
        episode: The number of steps in an episode.
        baselines: The parameters of the hand-written rules.
        network: The sites, and how their cells work together.
    """

    family: ClassVar[str] = "network"
    warning_rules: ClassVar[WarningRules] = WARNING_RULES

    baselines: NetworkBaselines = Field(default_factory=NetworkBaselines)
    network: Network = Field(default_factory=Network)

    @property
    def rows_per_env(self) -> int:
        """The number of cells."""
        if self.network.gains:
            return int(read_gains_db(self.network.gains).shape[1])
        return SECTORS * self.network.sites

    @property
    def of_one_row(self) -> CellScenario:
        """The scenario of one of the cells on its own."""
        return CellScenario.model_construct(
            **{name: getattr(self, name) for name in CellScenario.model_fields}
        )

    @model_validator(mode="after")
    def _check_traces(self) -> Self:
        """Refuse a trace, which describes one cell."""
        if self.channel.trace:
            raise ValueError(
                "a network plays no traces: give your own gains as network.gains, not channel.trace"
            )
        if self.traffic.trace:
            raise ValueError("a network plays no traces: play traffic.trace in the cell, SwitchDFT-Cell-v1")
        return self

    @model_validator(mode="after")
    def _check_offsets(self) -> Self:
        """Refuse an offset that would shift a cell's uplink slots against the others', or by a period."""
        slots = len(self.radio.tdd_pattern)
        per_step = self.radio.slots_per_step
        period_ms = self.cell.sync_period_ms
        for offset_ms in self.network.sync_offsets_ms:
            if offset_ms * per_step % slots or offset_ms >= period_ms:
                raise ValueError(
                    f"network.sync_offsets_ms has {offset_ms}; each must be below cell.sync_period_ms "
                    f"({period_ms}) and a multiple of {slots / per_step:g}, radio.tdd_pattern's length in ms"
                )
        return self
