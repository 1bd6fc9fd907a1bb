"""The network as shared code sees it."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Unpack

from switchenv.cell.spaces.actions import CellActionCodec
from switchenv.cell.spaces.masks import mask_table
from switchenv.envs.family import Family, Metrics, SimulatorOptions
from switchenv.envs.masks import MaskTable
from switchenv.envs.scales import Scale
from switchenv.metrics.episodes import Recording
from switchenv.network.metrics import NetworkMetrics
from switchenv.network.pictures.text import text_frame
from switchenv.network.scenario import NetworkScenario
from switchenv.network.simulator import NetworkSimulator
from switchenv.network.spaces.observations import observation_names, scale
from switchenv.render.history import History

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from switchenv.render.panel import Panel


class NetworkFamily(Family[NetworkScenario, CellActionCodec]):
    """The network's parts. `Family` says what each method does."""

    metrics: Metrics[Any] = NetworkMetrics()

    def simulator(
        self, scenario: NetworkScenario, envs: int, actions: str, **options: Unpack[SimulatorOptions]
    ) -> NetworkSimulator:
        return NetworkSimulator(scenario, envs, actions, **options)

    def codec(self, scenario: NetworkScenario, kind: str) -> CellActionCodec:
        return CellActionCodec(scenario, kind)

    def observation_names(self, scenario: NetworkScenario) -> tuple[str, ...]:
        return observation_names(scenario)

    def observation_scale(self, name: str) -> Scale:
        return scale(name)

    def mask_table(self, scenario: NetworkScenario, codec: CellActionCodec) -> MaskTable:
        return mask_table(scenario, codec)

    def text_frame(self, history: History[NetworkScenario]) -> str:
        return text_frame(history)

    def draw_frame(self, figure: "Figure", history: History[NetworkScenario], span_steps: int) -> None:
        from switchenv.network.pictures.frame import draw_frame

        draw_frame(figure, history, span_steps)

    def report_panels(
        self, played: Mapping[str, Recording], reference: str, scenario: NetworkScenario
    ) -> Iterable["Panel"]:
        from switchenv.cell.pictures.panels import report_panels

        note = " Here an episode is that of one cell among its neighbours."
        panels = report_panels(played, reference, scenario)
        return [panel._replace(caption=panel.caption + note) for panel in panels]


FAMILY = NetworkFamily()
