"""A run folder's pictures and its report.html."""

import json
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from switchenv.agents.run_folder import RunFolder
from switchenv.base.storage import atomic_path, write_text
from switchenv.errors import InputError
from switchenv.evaluation.fairness import fp_is_optimal
from switchenv.evaluation.paired import evaluation_scenario
from switchenv.evaluation.presentation import notes, tables
from switchenv.figures import report_page as html
from switchenv.figures.comparison import draw_energy, draw_episode, draw_learning_curve, shown_slots
from switchenv.figures.recording import record, typical_episode
from switchenv.figures.single_link.decisions import draw_decisions
from switchenv.render.style import figure
from switchenv.scenario import Scenario
from switchenv.scenario.toml import to_toml
from switchenv.world.single_link.sources import ChannelSource, TrafficSource

_WIDTH_IN = 7.2  # two columns of a paper
_DPI = 240
_QUEUE_NOTE = (
    " The required rate is the lowest steady one that meets every deadline; slots with an empty queue are "
    "left out. The lines are divided by the headroom that {} puts on that rate, {:.3g}."
)
_SOURCES_NOTE = (
    "This run has its own {}, which a run folder does not store. To see the agent's decisions and an "
    "episode, give the same to write_report()."
)
_SLEEP_NOTE = " The energy of falling asleep is booked in one slot, whose power can leave the axis."


class _Picture(NamedTuple):
    name: str  # of its files
    heading: str
    caption: str
    height_in: float
    draw: Callable[[Figure], None]


def write_report(
    run_dir: str | os.PathLike[str],
    *,
    channel_source: ChannelSource | None = None,
    traffic_source: TrafficSource | None = None,
) -> Path:
    """Draw a finished run's pictures as PNG, write its report.html, and return that file's path.

    Your own sources are not stored with a run, so give them again. Without them the report leaves out the
    pictures for which episodes are played.
    """
    folder = RunFolder(run_dir)
    config, scenario, results = folder.config(), folder.scenario(), folder.results()
    sources = {"channel_source": channel_source, "traffic_source": traffic_source}
    given, wanted = [name for name, source in sources.items() if source is not None], folder.sources()
    if unwanted := [name for name in given if name not in wanted]:
        raise InputError(f"{folder.path} was trained without a {unwanted[0]}; leave it out")
    results.setdefault("fp_is_optimal", fp_is_optimal(scenario))
    held_out = evaluation_scenario(config.env, scenario)
    pictures = list(_pictures(folder, held_out, results, sources if given == wanted else None))

    curve = folder.curve()
    summary = (
        f"Run {folder.path.resolve().name}: {curve['steps'][-1]:,} steps in {curve['seconds'][-1]:.0f} s, "
        f"with {config.actions} actions and training seed {config.seed}."
    )
    parts = [html.element("p", summary)]
    if command := folder.command():
        parts.append(html.element("pre", command))
    headline, *details = map(html.table, tables(results))
    parts += [html.element("h2", "Results"), headline, *(html.element("p", note) for note in notes(results))]
    parts += details
    if given != wanted:
        parts.append(html.element("p", _SOURCES_NOTE.format(" and ".join(wanted))))
    for picture in pictures:
        png = _save(picture, folder.path)
        parts += [html.element("h2", picture.heading), html.picture(png, picture.heading, picture.caption)]
    parts += [html.element("h2", "Settings"), html.folded("Scenario", to_toml(scenario))]
    parts.append(html.folded("Training", json.dumps(config.model_dump(), indent=2)))

    path = folder.path / "report.html"
    write_text(path, html.page(f"PPO on {config.env}", parts))
    return path


def _pictures(
    folder: RunFolder, scenario: Scenario, results: dict[str, Any], sources: dict[str, Any] | None
) -> Iterator[_Picture]:
    curve = folder.curve()
    yield _Picture(
        "learning-curve",
        "Learning curve",
        "The agent's deterministic policy and the baselines on the same few episodes. These are not those "
        "of the tables, so the levels differ from the tables'.",
        2.9,
        lambda picture: draw_learning_curve(picture, curve, scenario),
    )
    if sources is not None:
        yield from _played_pictures(folder, scenario, results, sources)
    yield _Picture(
        "energy",
        "Where the energy goes",
        "Over the episodes of the tables. Sleep includes the unused symbols of a slot; transitions are "
        "changes of chains, falling asleep and waking.",
        3.0,
        lambda picture: draw_energy(picture, results),
    )


def _played_pictures(
    folder: RunFolder, scenario: Scenario, results: dict[str, Any], sources: dict[str, Any]
) -> Iterator[_Picture]:
    agent, reference = folder.agent(), results["reference"]
    policies = {"ppo": agent, reference: reference} | ({"tuned": "tuned"} if scenario.traffic.queued else {})
    played = {name: record(policy, scenario, results["seed"], **sources) for name, policy in policies.items()}
    recorded_slots, episodes = played["ppo"].rewards.shape
    yield _Picture(
        "decisions",
        "Decisions",
        f"What each policy did in {episodes} held-out episodes of {recorded_slots} slots, over the SNR that "
        "was reported to it: its most frequent mode, and its mean backoff and power while sending. White "
        "cells did not occur. The lines are the paper's closed forms for the median MIMO channel. Above the "
        "crossover two chains need less power; above the top rate one chain cannot meet the demand. "
        f"{reference} also takes two chains below both where sending more than is asked gives a higher EE."
        + (_QUEUE_NOTE.format(reference, scenario.baselines.headroom) if scenario.traffic.queued else ""),
        6.6,
        lambda picture: draw_decisions(picture, played, scenario),
    )

    slots = min(shown_slots(scenario), recorded_slots)
    episode = typical_episode(played["ppo"], played[reference], slots)
    outcomes = {name: played[name].outcomes[:slots, episode] for name in ("ppo", reference)}
    yield _Picture(
        "timeline",
        "One episode",
        f"The first {slots} slots of held-out episode {episode}, with the same channel and traffic for both. "
        f"Of those {episodes} episodes, it is the one with the median difference in reward over these slots."
        + (_SLEEP_NOTE if scenario.sleep.enabled else ""),
        7.0,
        lambda picture: draw_episode(picture, outcomes, scenario),
    )


def _save(picture: _Picture, folder: Path) -> bytes:
    path = folder / f"{picture.name}.png"
    with figure(_WIDTH_IN, picture.height_in) as canvas, atomic_path(path) as scratch:
        picture.draw(canvas)
        canvas.savefig(scratch, dpi=_DPI)
    return path.read_bytes()
