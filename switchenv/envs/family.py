"""All that shared code may ask of a family of environments, and how it finds one.

A family's folder has a `family.py`, whose `FAMILY` is an instance of its subclass of `Family`. Making an
environment imports that module, so a method that needs Matplotlib or pandas imports them itself.
"""

import importlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeAlias, TypedDict, TypeVar, Unpack

from switchenv.base.arrays import Floats
from switchenv.envs.base_simulator import BaseSimulator
from switchenv.envs.codec import Codec
from switchenv.envs.masks import MaskTable
from switchenv.envs.scales import Observations, Scale
from switchenv.errors import InputError
from switchenv.metrics.columns import Column, Results
from switchenv.metrics.episodes import Episodes, Recording
from switchenv.metrics.summary import Summary
from switchenv.render.history import History
from switchenv.scenario import AnyScenario
from switchenv.sources.checks import Source

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from switchenv.files.traces.trace import Trace
    from switchenv.render.panel import Panel

S = TypeVar("S", bound=AnyScenario)
C = TypeVar("C", bound=Codec)

Compare: TypeAlias = Callable[[AnyScenario, bool], dict[str, Summary]]
"""A function that returns the metrics in a scenario: of all policies if True, else of the yardsticks."""


class SimulatorOptions(TypedDict, total=False):
    """The keyword arguments of a simulator."""

    channel_source: Source | None
    traffic_source: Source | None
    threads: int


class Study(NamedTuple, Generic[S]):
    """Tables that `evaluate` adds on request, one for each of several variants of a scenario."""

    run: Callable[[S, Compare], Iterator[Results]]  # yields a `title` and `policies` for each table
    columns: list[Column]


class Metrics(ABC, Generic[S]):
    """A family's metrics of a policy, and the columns in which the tables show them."""

    episodes: int  # how many the commands play by default
    service_columns: Sequence[Column]  # the table of the quality of service
    sacrifice_columns: Sequence[Column]  # what a saving may cost the users; they stand beside each saving
    yardsticks: tuple[str, ...] = ()  # baselines that metrics refer to, so that they always play
    studies: Mapping[str, Study[S]] = {}

    @abstractmethod
    def summarise(
        self, episodes: Episodes, reference: Episodes, scenario: S, yardsticks: Mapping[str, Episodes]
    ) -> Summary:
        """Return a policy's metrics. The reference and the yardsticks have played the same episodes."""

    @abstractmethod
    def facts(self, scenario: S) -> Results:
        """Return the facts about the scenario that are stored with the results."""

    @abstractmethod
    def headline(self, results: Results) -> list[Column]:
        """Return the columns of the first table."""

    def notes(self, results: Results) -> Iterable[str]:
        """Return what a reader needs in order not to misread the tables."""
        return ()

    def has_bound(self, scenario: S) -> bool:
        """Return whether the upper bound on the reward applies to the scenario."""
        return False


class TraceInspector(ABC, Generic[S]):
    """A family's part in `switchenv inspect`, which describes how a scenario would play a trace."""

    @abstractmethod
    def capacity_mbps(self, scenario: S) -> float:
        """Return the traffic that a load of 100 % stands for."""

    @abstractmethod
    def lossless_snr_db(self, scenario: S) -> float:
        """Return the SNR that a user without path loss would log."""

    @abstractmethod
    def remarks(self, scenario: S, trace: "Trace") -> tuple[list[str], str | None]:
        """Return notes on how the trace would be played, and a warning if one is due."""

    @abstractmethod
    def limit_bps(self, scenario: S, trace: "Trace", stretches: int) -> Floats | None:
        """Return the most traffic that the radio carries in each equal stretch, or None if it is unknown."""

    def estimated_load(self, scenario: S, trace: "Trace") -> float:
        """Return about the share of its resources that the radio would use for the trace's traffic."""
        mean_bps = scenario.trace.scale * float(trace.binned_rate_bps(1)[1][0])
        return mean_bps / 1e6 / self.capacity_mbps(scenario)


class Replayer(ABC, Generic[S]):
    """A family's part in a replay: how a whole trace is cut up and played, and how that is described."""

    # True plays a whole trace as warmed-up windows, and False as long segments that start cold.
    warm_segments: bool
    step_us: float  # the rough processor time of one policy's step, to estimate a replay's duration
    glossary: Mapping[str, str]  # what each baseline does
    usual_baselines: Mapping[str, str]  # further baselines to give a saving against, each with a description

    @abstractmethod
    def traces(self, scenario: S) -> tuple["Trace | None", "Trace | None"]:
        """Return the scenario's trace of the channel, and its trace of the traffic."""

    @abstractmethod
    def sources(self, scenario: S, starts: Iterator[int]) -> tuple[Source | None, Source | None]:
        """Return the channel and the traffic source of episodes that start at these steps of the traces."""

    @abstractmethod
    def assumptions(self, scenario: S) -> dict[str, str]:
        """Describe the scenario, by topic, to a reader who has not seen it."""

    def as_replayed(self, scenario: S) -> S:
        """Return the scenario with the changes that a replay makes to it."""
        return scenario

    def period_slots(self, scenario: S) -> int:
        """Return the number of steps of which a window's length must be a multiple."""
        return 1

    def rounds(self, scenario: S) -> Sequence[Source | None]:
        """Return the channel source of each round, or None where a round uses the scenario's own.

        A trace of half a day or more has each of its sampled windows played once in every round.
        """
        return [None]

    def facts(self, scenario: S) -> Results:
        """Return what the results of a replay add about the scenario."""
        return {}

    def without_sleep(self, scenario: S) -> S | None:
        """Return the scenario of the same radio with micro sleep alone, if a saving is given for that too."""
        return None


class Family(ABC, Generic[S, C]):
    """A kind of environment, with the scenario class S and the action codec C."""

    metrics: Metrics[S]

    @abstractmethod
    def simulator(
        self, scenario: S, envs: int, actions: str, **options: Unpack[SimulatorOptions]
    ) -> BaseSimulator:
        """Return a simulator of `envs` rows, whose action space is of the kind `actions`."""

    @abstractmethod
    def codec(self, scenario: S, kind: str) -> C:
        """Return the translator between decisions and one kind of action space."""

    @abstractmethod
    def observation_names(self, scenario: S) -> tuple[str, ...]:
        """Return the name of each entry of an observation."""

    @abstractmethod
    def observation_scale(self, name: str) -> Scale:
        """Return the bounds and the scaling of the observation's entry `name`."""

    @abstractmethod
    def mask_table(self, scenario: S, codec: C) -> MaskTable:
        """Return the legal and distinct choices of a multidiscrete or discrete action space."""

    @abstractmethod
    def text_frame(self, history: History[S]) -> str:
        """Return the latest steps as text."""

    @abstractmethod
    def draw_frame(self, figure: "Figure", history: History[S], span_steps: int) -> None:
        """Draw the latest steps, on a time axis that is `span_steps` long."""

    def report_panels(
        self, played: Mapping[str, Recording], reference: str, scenario: S
    ) -> Iterable["Panel"]:
        """Return the report's pictures of what the agent, `played["ppo"]`, and its rivals did."""
        return ()

    def trace_inspector(self) -> TraceInspector[S]:
        """Return the family's part in `switchenv inspect`. One that plays no traces leaves this out."""
        raise InputError("this environment plays no traces, so it cannot inspect one")

    def replayer(self) -> Replayer[S]:
        """Return the family's part in a replay. One that plays no traces leaves this out."""
        raise InputError("this environment plays no traces, so it cannot replay one")


def load_family(name: str) -> Family[Any, Any]:
    """Return the family of that name, as `scenario.family` gives it. No other family is imported."""
    family: Family[Any, Any] = importlib.import_module(f"switchenv.{name}.family").FAMILY
    return family


def make_simulator(
    scenario: AnyScenario, envs: int, actions: str, **options: Unpack[SimulatorOptions]
) -> BaseSimulator:
    """Return a simulator of `envs` rows of any scenario. An environment takes `scenario.rows_per_env`."""
    return load_family(scenario.family).simulator(scenario, envs, actions, **options)


def make_codec(scenario: AnyScenario, kind: str) -> Codec:
    """Return the codec of one kind of action space in any scenario."""
    codec: Codec = load_family(scenario.family).codec(scenario, kind)
    return codec


def make_masks(scenario: AnyScenario, codec: Codec) -> MaskTable:
    """Return the table of the legal and distinct choices in an action space."""
    if codec.kind == "continuous":
        raise InputError("continuous actions have no masks; use actions='multidiscrete' or 'discrete'")
    return load_family(scenario.family).mask_table(scenario, codec)


def observations_of(scenario: AnyScenario) -> Observations:
    """Return the names and scales of a scenario's observations."""
    return named_observations(scenario.family, load_family(scenario.family).observation_names(scenario))


def named_observations(family: str, names: tuple[str, ...]) -> Observations:
    """Return the names and scales of a family's observations, given the names of their entries."""
    return Observations(names, load_family(family).observation_scale)
