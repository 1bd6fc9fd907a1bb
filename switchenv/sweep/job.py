"""One job of a sweep: a policy at a point of the grid, with one seed."""

import html
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeAlias

from switchenv.agents import load_agent, training
from switchenv.agents.run_folder import RunFolder
from switchenv.base.storage import write_text
from switchenv.errors import InputError
from switchenv.evaluation import evaluate
from switchenv.scenario import AnyScenario, load_scenario
from switchenv.scenario.toml import to_toml
from switchenv.sweep.grid import Point, describe
from switchenv.sweep.parcels import Parcel

AGENT = "agent"
"""The key of the parcel that holds a stored agent. The other parcels go by their scenario key."""


class Failure(NamedTuple):
    cause: str
    details: str = ""

    @classmethod
    def of(cls, error: BaseException) -> Self:
        cause = str(error) if isinstance(error, InputError | OSError) else f"{type(error).__name__}: {error}"
        return cls(" ".join(cause.split()), "".join(traceback.format_exception(error)))


Outcome: TypeAlias = dict[str, Any] | Failure
"""A policy's entry in results.json, or why there is none."""


@dataclass(frozen=True)
class Job:
    """With a `run_dir` it trains an agent there, with an AGENT parcel it plays that, and else a baseline."""

    key: str  # a hash of all that decides the result
    env_id: str
    point: Point
    scenario: AnyScenario
    policy: str
    seed: int
    episodes: int
    parcels: Mapping[str, Parcel]
    run_dir: Path | None = None
    training: Mapping[str, Any] | None = None  # options of `train`

    def __str__(self) -> str:
        return ", ".join(filter(None, [self.policy, describe(self.point), f"seed {self.seed}"]))

    def moved(self, places: Mapping[Path, Path], runs_dir: Path) -> Self:
        """The same job on a machine where its files lie at `places`."""
        parcels = {key: Parcel(places[parcel.path], ()) for key, parcel in self.parcels.items()}
        paths = {key: str(parcel.path) for key, parcel in parcels.items() if key != AGENT}
        scenario = load_scenario(self.env_id, self.scenario, paths)
        run_dir = runs_dir / self.run_dir.name if self.run_dir else None
        return replace(self, scenario=scenario, parcels=parcels, run_dir=run_dir)

    def restore_paths(self, places: Mapping[Path, Path], run_dir: Path) -> None:
        """Make a run that was trained on the files at `places` name the user's own again."""
        write_text(RunFolder(run_dir).scenario_file, to_toml(self.scenario, self.env_id))
        for page in run_dir.glob("*.html"):
            write_text(page, with_original_paths(page.read_text(encoding="utf-8"), places, html.escape))


def with_original_paths(text: str, places: Mapping[Path, Path], spell: Callable[[str], str] = str) -> str:
    for original, place in places.items():
        text = text.replace(spell(str(place)), spell(str(original)))
    return text


def run_job(job: Job) -> Outcome:
    """Never raises, so that a fault in one job stays in it."""
    try:
        results = _trained(job, RunFolder(job.run_dir)) if job.run_dir else {}
        if (results.get("episodes"), results.get("seed")) != (job.episodes, job.seed):
            stored = job.run_dir or (job.parcels[AGENT].path if AGENT in job.parcels else None)
            policies = {job.policy: load_agent(stored) if stored else job.policy}
            results = evaluate(policies, job.env_id, job.scenario, job.episodes, job.seed)
        return {key: value for key, value in results["policies"][job.policy].items() if key != "gap_to_bound"}
    except Exception as error:
        return Failure.of(error)


def _trained(job: Job, run: RunFolder) -> dict[str, Any]:
    from switchenv.figures.report import write_report

    if run.config_file.exists():
        training.resume(run.path)
    else:
        run.scenario_file.unlink(missing_ok=True)  # all that is left of a run killed as it began
        options = {"out": run.path, "seed": job.seed, "episodes": job.episodes, **(job.training or {})}
        training.train(job.env_id, job.scenario, episode_seed=job.seed, **options)
    write_report(run.path)
    return run.results()
