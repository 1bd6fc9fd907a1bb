"""The cell's metrics, and how the tables show them."""

from collections.abc import Iterator, Mapping

from switchenv.cell.metrics.radio import radio_name
from switchenv.cell.metrics.studies import LATE, POWER, SAVINGS, STUDIES, THROUGHPUT
from switchenv.cell.metrics.summary import FULL_MIMO, RUSH_TO_SLEEP, TUNED, summarise
from switchenv.cell.scenario import CellScenario
from switchenv.cell.step.empty_cell import empty_cell_w
from switchenv.envs.family import Metrics
from switchenv.metrics.columns import (
    MEAN_DELAY,
    MISSED,
    P95_DELAY,
    Column,
    Results,
    efficiency_columns,
    reward_columns,
)
from switchenv.metrics.episodes import Episodes
from switchenv.metrics.summary import Summary


class CellMetrics(Metrics[CellScenario]):
    """The cell's metrics. `Metrics` says what each part is for."""

    episodes = 32
    service_columns: tuple[Column, ...] = (
        THROUGHPUT,
        MEAN_DELAY,
        P95_DELAY,
        MISSED._replace(heading="dropped bits, %"),
        Column("unfinished_file_rate", "unfinished files, %", factor=100),
        Column("resource_share", "symbols with data, %", factor=100),
    )
    sacrifice_columns = LATE, THROUGHPUT
    yardsticks: tuple[str, ...] = FULL_MIMO, RUSH_TO_SLEEP, TUNED
    studies = STUDIES

    def summarise(
        self,
        episodes: Episodes,
        reference: Episodes,
        scenario: CellScenario,
        yardsticks: Mapping[str, Episodes],
    ) -> Summary:
        return summarise(episodes, reference, scenario, yardsticks)

    def facts(self, scenario: CellScenario) -> Results:
        return {"empty_cell_w": empty_cell_w(scenario), "radio": radio_name(scenario)}

    def headline(self, results: Results) -> list[Column]:
        if results["reward"] == "ee":
            return [*reward_columns(results), *efficiency_columns(results), POWER, LATE]
        cost = Column("cost_above_empty_w", "cost above the empty cell, W")
        share = Column("cost_above_empty_vs_tuned", "that cost, % of tuned", factor=100)
        return [POWER, *SAVINGS, cost, share, LATE]

    def notes(self, results: Results) -> Iterator[str]:
        if radio := results.get("radio"):  # results that an earlier release stored do not name it
            yield (
                f"The savings are those of {radio}. full-mimo has micro sleep only; rush-to-sleep also takes "
                "the deepest sleep that fits, as TR 38.864's baseline does."
            )
        yield (
            f"With no traffic this cell draws {results['empty_cell_w']:.1f} W. The cost above the empty cell "
            "is the power beyond that, plus the prices of delay and of late packets. It is what tuned "
            "minimises."
        )
