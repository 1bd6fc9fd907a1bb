"""One job of a sweep: a policy at a point of the grid, with one seed."""

import html
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeAlias

from switchenv.agents import Agent, load_agent, training
from switchenv.agents.run_folder import RunFolder
from switchenv.base.storage import write_text
from switchenv.errors import InputError
from switchenv.evaluation import evaluate
from switchenv.scenario import AnyScenario, load_scenario
from switchenv.scenario.toml import to_toml
from switchenv.sweep.file_transfer import JobInput
from switchenv.sweep.grid import Point, describe

AGENT = "agent"
"""The key of a stored agent among a job's inputs. The other inputs go by their scenario key."""
_NOT_OF_EVERY_JOB = "gap_to_bound", "cost_vs_tuned", "cost_vs_tuned_ci95"  # so the tables leave them out


class Failure(NamedTuple):
    """Why a job failed: the cause in one line, and any traceback."""

    cause: str
    details: str = ""

    @classmethod
    def of(cls, error: BaseException) -> Self:
        """Describe an exception. One that is not about the user's input or files is named by its type."""
        cause = str(error) if isinstance(error, InputError | OSError) else f"{type(error).__name__}: {error}"
        return cls(" ".join(cause.split()), "".join(traceback.format_exception(error)))


Outcome: TypeAlias = dict[str, Any] | Failure
"""A policy's entry in results.json, or why there is none."""


@dataclass(frozen=True)
class Job:
    """One evaluation of a policy.

    A job with a `run_dir` first trains an agent there. One with an AGENT among its inputs plays that agent,
    and any other plays the baseline that `policy` names.
    """

    key: str  # a hash of all that decides the result
    env_id: str
    point: Point
    scenario: AnyScenario
    policy: str
    seed: int
    episodes: int
    inputs: Mapping[str, JobInput]
    run_dir: Path | None = None
    training: Mapping[str, Any] | None = None  # options of `train`

    def __str__(self) -> str:
        return ", ".join(filter(None, [self.policy, describe(self.point), f"seed {self.seed}"]))

    def moved(self, node_paths: Mapping[Path, Path], runs_dir: Path) -> Self:
        """Return the same job for another machine, where `node_paths` says where each input lies."""
        inputs = {key: JobInput(node_paths[job_input.path], ()) for key, job_input in self.inputs.items()}
        paths = {key: str(job_input.path) for key, job_input in inputs.items() if key != AGENT}
        scenario = load_scenario(self.env_id, self.scenario, paths)
        run_dir = runs_dir / self.run_dir.name if self.run_dir else None
        return replace(self, scenario=scenario, inputs=inputs, run_dir=run_dir)

    def restore_paths(self, node_paths: Mapping[Path, Path], run_dir: Path) -> None:
        """Write the user's own paths back into a run that was trained on the copies at `node_paths`."""
        write_text(RunFolder(run_dir).scenario_file, to_toml(self.scenario, self.env_id))
        for page in run_dir.glob("*.html"):
            write_text(page, with_original_paths(page.read_text(encoding="utf-8"), node_paths, html.escape))


def with_original_paths(
    text: str, node_paths: Mapping[Path, Path], escape: Callable[[str], str] = str
) -> str:
    """Replace each path on a node by the user's own, in a text that writes paths through `escape`."""
    for original, node_path in node_paths.items():
        text = text.replace(escape(str(node_path)), escape(str(original)))
    return text


def run_job(job: Job) -> Outcome:
    """Run a job, and return its metrics or its failure. It never raises, so that other jobs go on."""
    try:
        results = _train(job, RunFolder(job.run_dir)) if job.run_dir else {}
        is_evaluated = results.get("episodes") == job.episodes and results.get("seed") == job.seed
        if not is_evaluated:
            results = evaluate({job.policy: _policy(job)}, job.env_id, job.scenario, job.episodes, job.seed)
        metrics = results["policies"][job.policy]
        return {key: value for key, value in metrics.items() if key not in _NOT_OF_EVERY_JOB}
    except Exception as error:
        return Failure.of(error)


def _policy(job: Job) -> Agent | str:
    """Load the job's agent, or return the name of its baseline."""
    if job.run_dir:
        return load_agent(job.run_dir)
    if AGENT in job.inputs:
        return load_agent(job.inputs[AGENT].path)
    return job.policy


def _train(job: Job, run: RunFolder) -> dict[str, Any]:
    """Train the job's agent, or resume its training, then write the report and return the run's results."""
    from switchenv.figures.report import write_report

    if run.config_file.exists():
        training.resume(run.path)
    else:
        run.scenario_file.unlink(missing_ok=True)  # all that is left of a run killed as it began
        options = {"out": run.path, "seed": job.seed, "episodes": job.episodes, **(job.training or {})}
        training.train(job.env_id, job.scenario, episode_seed=job.seed, **options)
    write_report(run.path)
    return run.results()
