"""The tables and keys that every family's scenario has, and so all that shared code may read of one.

They are declared for the type checker alone. Each family defines them, with its own defaults and order.
"""

from abc import abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from switchenv.scenario.amplifier import Amplifier
from switchenv.scenario.fields import Drawn, Table
from switchenv.scenario.trace_options import TraceOptions
from switchenv.scenario.warnings import WarningRules

SYMBOLS_PER_SLOT = 14
MAX_EPISODE_SLOTS = 100_000_000
MAX_BACKOFF_DB = 30.0
MAX_GRID_POINTS = 200


class AnyRadio(Table):
    """The carrier of any family."""

    if TYPE_CHECKING:
        carrier_ghz: float
        bandwidth_mhz: float
        subcarriers: int
        fft_size: int
        spacing_khz: float
        aclr_limit_db: float | None


class AnyChannel(Table):
    """The large-scale channel of any family."""

    if TYPE_CHECKING:
        path_loss_db: Drawn
        shadowing_db: float
        decorrelation_m: float
        trace: str | None


class AnyTraffic(Table):
    """The traffic of any family."""

    if TYPE_CHECKING:
        deadline_ms: float
        trace: str | None


class AnyReward(Table):
    """The reward of any family."""

    if TYPE_CHECKING:
        kind: Literal["ee", "energy"]


class AnyEpisode(Table):
    """The episode length of any family."""

    if TYPE_CHECKING:
        slots: int


class AnyBaselines(Table):
    """The parameters of any family's baselines."""

    if TYPE_CHECKING:
        tuned_on: str | None


class AnyScenario(Table):
    """The base of every family's scenario class."""

    family: ClassVar[str]  # the name of the family's folder
    warning_rules: ClassVar[WarningRules]

    if TYPE_CHECKING:
        radio: AnyRadio
        amplifier: Amplifier
        channel: AnyChannel
        traffic: AnyTraffic
        trace: TraceOptions
        reward: AnyReward
        episode: AnyEpisode
        baselines: AnyBaselines

    @property
    def rows_per_env(self) -> int:
        """The rows of a simulator that one environment takes: one for each cell of a network, and else 1."""
        return 1

    @property
    def of_one_row(self) -> "AnyScenario":
        """The scenario of one such row on its own. For a network, that is a lone cell."""
        return self

    @staticmethod
    @abstractmethod
    def implied(table: str, before: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
        """Return the keys of a table that follow from those `given`, unless they are given too."""

    @property
    @abstractmethod
    def step_s(self) -> float:
        """The length of a step in seconds."""

    @property
    @abstractmethod
    def deadline_slots(self) -> int:
        """The longest deadline, in steps."""

    @property
    @abstractmethod
    def saturation_w(self) -> float:
        """The saturation power of one chain's amplifier, from which the backoff is counted."""
