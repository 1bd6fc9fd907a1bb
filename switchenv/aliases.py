"""Module paths of earlier releases, and where their names are now.

An old path still imports, and so old pickles and Gymnasium entry points still load.
"""

import importlib
import importlib.util
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import ModuleType


def _each(old: str, new: str, names: str) -> dict[str, str]:
    """Return the moves of several modules, each of whose names takes the place of {} in both paths."""
    return {old.format(name): new.format(name) for name in names.split()}


MOVED_PACKAGES = {
    "baselines.bound": "baselines.single_link.bound",
    "envs.cell": "cell.spaces",
    "envs.single_link": "single_link.spaces",
    "evaluation.cell": "cell.metrics",
    "figures.cell": "cell.pictures",
    "figures.single_link": "single_link.pictures",
    "radio": "single_link.step",
    "render.cell": "cell.pictures",
    "render.single_link": "single_link.pictures",
    "world": "single_link.world",
    "world.cell": "cell.world",
    "world.single_link": "single_link.world",
}
"""Each took its modules along, except those in `MOVED`."""

MOVED = {
    **_each("{}", "base.{}", "arrays compiler seeds storage"),
    **_each("agents.{}", "agents.training.{}", "checkpoint cloning learner twins"),
    **_each("agents.{}", "agents.training.plain_ppo", "anchor edges heads shortcuts"),
    **_each("agents.{}", "envs.{}", "groups mix"),
    **_each("agents.cell.{}", "agents.cell", "inputs lessons rewards"),
    "agents.archive": "base.archive",
    "agents.ranges": "scenario.ranges",
    "baselines.cell.regrets": "baselines.cell.tuned",
    **_each("baselines.bound_{}", "baselines.single_link.bound.{}", "path prices slot"),
    **_each("baselines.{}", "baselines.single_link.{}", "fractional pricing switchers tuned"),
    **_each("baselines.{}", "single_link.closed_forms.{}", "crossover power_model"),
    **_each("baselines.single_link.{}", "single_link.closed_forms.{}", "crossover power_model"),
    "baselines.cell.menu": "baselines.cell.rate_table",
    "baselines.cell.rates": "baselines.cell.link_model",
    "baselines.family": "baselines.registry",
    "baselines.rollout": "envs.rollout",
    **_each("cell.{}", "cell.step.{}", "empty_cell harq link_adaptation modes parameters power precoding"),
    **_each("cell.{}", "cell.step.{}", "queue receiver reward scheduler state transmission transmitter"),
    "cell.sleep": "phy.sleep cell.step.ssb cell.step.timetable",
    "cell.synchronisation": "cell.step.ssb cell.step.timetable",
    **_each("envs.{}", "single_link.spaces.{}", "actions observations"),
    "envs.cell.env": "cell.env",
    **_each("envs.{}.simulator", "{}.simulator", "cell single_link"),
    "envs.shell": "envs.mixin",
    "envs.simulator": "single_link.simulator",
    "envs.single": "single_link.env",
    "evaluation.fairness": "baselines.fairness single_link.metrics.summary",
    **_each("{}.family", "envs.family", "evaluation evaluation.replays figures inspection render"),
    "evaluation.metrics": "metrics.summary",
    **_each("evaluation.replays.{}", "{}.metrics.replay", "cell single_link"),
    "evaluation.replays.words": "metrics.assumptions",
    "evaluation.single_link": "single_link.metrics.summary",
    "evaluation.tables": "evaluation.presentation",
    "figures.amplifier": "inspection.amplifier_picture",
    "figures.comparison": "figures.summary single_link.pictures.episode",
    **_each("figures.{}", "single_link.pictures.{}", "decisions timeline"),
    **_each("figures.{}", "render.{}", "frames style"),
    "figures.text_frame": "single_link.pictures.text",
    "figures.trace": "inspection.trace_picture",
    "files.amplifier": "files.amplifiers.measurement",
    **_each("files.{}", "files.amplifiers.{}", "capture datasheet"),
    **_each("files.{}", "files.tables.{}", "dates layout numbers table"),
    "files.text": "base.text",
    "files.trace": "files.traces.trace",
    **_each("files.trace_{}", "files.traces.{}", "cache channel plan reader rows time"),
    "files.trace_traffic": "files.traces.traffic files.traces.traffic_column",
    "files.units": "base.units files.traces.headings",
    **_each("inspection.{}", "{}.metrics.inspection", "cell single_link"),
    "phy.amplifier": "phy.nonlinearity",
    "phy.datasheet": "phy.datasheet_curves",
    "phy.description": "inspection.amplifier_facts",
    "phy.link": "phy.end_to_end",
    "radio.sleep": "phy.sleep",
    "render.cell.picture": "cell.pictures.frame",
    "render.viewer": "envs.viewer",
    **_each("scenario.{}", "{}.scenario.tables", "cell single_link"),
    **_each("scenario.{}_baselines", "{}.scenario.baselines", "cell single_link"),
    **_each("scenario.{}_doubts", "{}.scenario.warnings", "cell single_link"),
    **_each("scenario.cell_{}", "cell.scenario.{}", "radio traffic"),
    **_each("scenario.{}", "single_link.scenario.{}", "baselines tables"),
    "scenario.defaults": "scenario.ids",
    "scenario.review": "scenario.warnings",
    "scenario.shared_doubts": "scenario.shared_warnings",
    "scenario.trace": "scenario.trace_options",
    "sweep.cell": "sweep.job",
    "sweep.parcels": "sweep.file_transfer",
    "sweep.tables": "sweep.rows",
    **_each("world.{}", "base.{}", "background matmul"),
    **_each("world.{}", "sources.{}", "autoregression playback"),
    "world.overload": "single_link.step.overload",
    "world.trace_description": "inspection.trace_facts",
}
"""A module that was split has several new paths, with spaces between them."""

RENAMED_CLASSES = {
    "scenario.cell_traffic": {"Mix": "TrafficMix"},
    "baselines.cell.menu": {"Menu": "RateTable"},
}
"""The old and new names, by old module, of classes that a pickle may name."""


def _new_paths(old: str) -> list[str]:
    """Return the modules that now hold an old module's names. The list is empty if it has not moved."""
    if moved := MOVED.get(old) or MOVED_PACKAGES.get(old):
        return [f"switchenv.{new}" for new in moved.split()]
    package, _, module = old.rpartition(".")
    if package in MOVED_PACKAGES:
        new = f"switchenv.{MOVED_PACKAGES[package]}.{module}"
        return [new] if importlib.util.find_spec(new) else []
    return []


class _Importer:
    """The finder and loader of old paths, in the protocols of `importlib.abc`."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        if package != "switchenv" or not _new_paths(old):
            return None
        return ModuleSpec(name, self, is_package=old in MOVED_PACKAGES)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Ask for an ordinary, empty module."""

    def exec_module(self, module: ModuleType) -> None:
        """Fill an old module with the names of its successors."""
        old = module.__name__.partition(".")[2]
        names = vars(module)
        for new in _new_paths(old):
            for name, value in vars(importlib.import_module(new)).items():
                if not name.startswith("__"):
                    names[name] = value
        for old_name, new_name in RENAMED_CLASSES.get(old, {}).items():
            names[old_name] = names[new_name]


def moved_to_top(module: str, *names: str) -> Callable[[str], object]:
    """Return a `__getattr__` for a module that used to export these names of `switchenv` itself."""

    def find(name: str) -> object:
        if name not in names:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return getattr(sys.modules["switchenv"], name)

    return find


# It comes first, since a checkout may keep an old package's empty folder, which Python would import.
sys.meta_path.insert(0, _Importer())
