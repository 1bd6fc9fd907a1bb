"""A run folder's pictures and its report.html."""

import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from switchenv.agents.run_folder import RunFolder
from switchenv.base.storage import atomic_path, write_text
from switchenv.baselines.registry import rivals
from switchenv.envs.family import load_family
from switchenv.errors import InputError
from switchenv.evaluation.comparison import Comparison, compare
from switchenv.evaluation.paired import evaluation_scenario
from switchenv.evaluation.presentation import notes, tables
from switchenv.figures import report_page as html
from switchenv.figures.recording import record
from switchenv.figures.summary import draw_comparison, draw_energy, draw_learning_curve
from switchenv.render.panel import Panel
from switchenv.render.style import figure
from switchenv.scenario import AnyScenario
from switchenv.scenario.toml import to_toml

_WIDTH_IN = 7.2  # two columns of a paper
_DPI = 240
_SOURCES_NOTE = (
    "This run has its own {}, which a run folder does not store. To see the agent's decisions and an "
    "episode, give the same to write_report()."
)


def write_report(
    run_dir: str | os.PathLike[str],
    *,
    channel_source: Any = None,
    traffic_source: Any = None,
) -> Path:
    """Draw a finished run's pictures as PNG files, and write its report.html.

    Your own sources are not stored with a run, so give them again. Without them the report leaves out the
    pictures for which episodes are played.

    Args:
        run_dir: The run's folder. The files are written into it.
        channel_source: Your own channel, if the run was trained with one.
        traffic_source: Your own traffic, if the run was trained with it.

    Returns:
        The path of report.html.
    """
    folder = RunFolder(run_dir)
    config = folder.config()
    scenario = folder.scenario()
    results = folder.results()
    sources = {"channel_source": channel_source, "traffic_source": traffic_source}
    given = [name for name, source in sources.items() if source is not None]
    wanted = folder.sources()
    for name in given:
        if name not in wanted:
            raise InputError(f"{folder.path} was trained without a {name}; leave it out")
    results = load_family(scenario.family).metrics.facts(scenario) | results  # older results lack some
    held_out = evaluation_scenario(config.env, scenario)
    panels = list(_panels(folder, held_out, results, sources if given == wanted else None))

    curve = folder.curve()
    summary = (
        f"Run {folder.path.resolve().name}: {curve['steps'][-1]:,} steps in {curve['seconds'][-1]:.0f} s, "
        f"with {config.actions} actions and training seed {config.seed}."
    )
    comparison = compare(results)
    parts = _opening(comparison, folder.path) if comparison else []
    parts.append(html.element("p", summary))
    command = folder.command()
    if command:
        parts.append(html.element("pre", command))
    headline, *details = map(html.table, tables(results))
    parts += [html.element("h2", "Results"), headline, *(html.element("p", note) for note in notes(results))]
    parts += details
    if given != wanted:
        parts.append(html.element("p", _SOURCES_NOTE.format(" and ".join(wanted))))
    for panel in panels:
        png = _save(panel, folder.path)
        parts += [html.element("h2", panel.heading), html.picture(png, panel.heading, panel.caption)]
    parts += [html.element("h2", "Settings"), html.folded("Scenario", to_toml(scenario))]
    parts.append(html.folded("Training", json.dumps(config.model_dump(), indent=2)))

    path = folder.path / "report.html"
    write_text(path, html.page(f"PPO on {config.env}", parts))
    return path


def _opening(comparison: Comparison, folder: Path) -> list[str]:
    """Return the verdict on the agent and its picture, as parts of the page."""
    panel = Panel(
        "comparison",
        "The agent beside the rules",
        "All policies play the same held-out episodes. Lines and brackets are 95 % intervals over those "
        "episodes, and say nothing of other training seeds. The tables show what a saving costs the users.",
        2.4,
        lambda picture: draw_comparison(picture, comparison),
    )
    png = _save(panel, folder)
    return [html.notice(comparison.verdict()), html.picture(png, panel.heading, panel.caption)]


def _panels(
    folder: RunFolder, scenario: AnyScenario, results: dict[str, Any], sources: dict[str, Any] | None
) -> Iterator[Panel]:
    """Yield the report's pictures. If `sources` is None, leave out those for which episodes are played."""
    curve = folder.curve()
    yield Panel(
        "learning-curve",
        "Learning curve",
        "The agent's deterministic policy and the baselines on the same few episodes. These are not those "
        "of the tables, so the levels differ from the tables'.",
        2.9,
        lambda picture: draw_learning_curve(picture, curve, scenario),
    )
    if sources is not None:
        baselines = results["reference"], *rivals(scenario)
        policies = {"ppo": folder.agent()} | {name: name for name in baselines}
        played = {name: record(each, scenario, results["seed"], **sources) for name, each in policies.items()}
        yield from load_family(scenario.family).report_panels(played, results["reference"], scenario)
    yield Panel(
        "energy",
        "Where the energy goes",
        "Over the episodes of the tables. Sleep includes the unused symbols of a slot; transitions are "
        "changes of chains, falling asleep and waking. The loss beside a bar is the share of late packets "
        "where the tables have one, and otherwise their miss rate.",
        3.0,
        lambda picture: draw_energy(picture, results),
    )


def _save(panel: Panel, folder: Path) -> bytes:
    """Draw a panel into its PNG file in `folder`, and return the file's bytes."""
    path = folder / f"{panel.name}.png"
    with figure(_WIDTH_IN, panel.height_in) as picture, atomic_path(path) as scratch:
        panel.draw(picture)
        picture.savefig(scratch, dpi=_DPI)
    return path.read_bytes()
