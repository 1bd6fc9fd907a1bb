"""The API reference is built from the docstrings, and `--help` from the options."""

import importlib
import inspect
import re
from pkgutil import resolve_name
from typing import get_args

import pytest

from switchenv.cli import _COMMANDS

PACKAGES = ("", ".agents", ".agents.sb3", ".agents.training", ".baselines", ".evaluation", ".scenario")
DOCUMENTED = (
    "baselines.single_link.bound:episode_bounds",
    "baselines.tuning:tune",
    "calibration:calibrate",
    "cell.env:CellEnv",
    "network.env:NetworkEnv",
    "network.parallel:NetworkParallelEnv",
    "single_link.env:SwitchEnv",
    "envs.vector:SwitchVectorEnv",
    "evaluation.replay:replay",
    "evaluation.studies:study",
    "figures.report:write_report",
)


def ours(item):
    is_code = inspect.isclass(item) or inspect.isroutine(item)
    return is_code and (getattr(item, "__module__", None) or "").startswith("switchenv")


def public():
    """The exported functions and classes, and the methods that have a docstring, by name."""
    modules = [importlib.import_module(f"switchenv{name}") for name in (*PACKAGES, ".phy.characterisation")]
    items = [getattr(module, name) for module in modules for name in module.__all__]
    items += [resolve_name(f"switchenv.{name}") for name in DOCUMENTED]
    for kind in filter(inspect.isclass, list(items)):
        methods = inspect.getmembers(kind, inspect.isroutine)
        items += [method for name, method in methods if name[0] != "_" and method.__doc__]
    return {item.__qualname__: item for item in items if ours(item)}


def test_what_is_exported_describes_its_arguments_and_its_result():
    items = public()
    assert {"evaluate", "BaseEnv.step", "PowerModel.of", "CellScenario"} <= set(items)
    implied = [f"{kind}Scenario.implied" for kind in ("", "Cell", "Any")]
    for name in "InputError", "Table.is_given", "Table.mark_filled_in", *implied:  # which no user calls
        del items[name]
    for name, item in items.items():
        text, signature = inspect.getdoc(item), inspect.signature(item)
        arguments = set(getattr(item, "model_fields", signature.parameters)) - {"self"}
        if getattr(item, "_is_protocol", False):  # it is never called
            arguments = set()
        sections = "".join(re.findall(r"(?m)^(?:Args|Attributes):\n((?: .*\n?)+)", text))
        assert set(re.findall(r"(?m)^    \**(\w+): \S", sections)) == arguments, name
        if inspect.isroutine(item):
            assert ("\nReturns:\n" in text) == (signature.return_annotation is not None), name


@pytest.mark.parametrize("command", _COMMANDS)
def test_every_option_has_a_sentence_of_help(command):
    function = resolve_name(f"switchenv.cli.{command}:{command}")
    for name, parameter in inspect.signature(function).parameters.items():
        _, option = get_args(parameter.annotation)
        assert re.fullmatch(r"[A-Z]\S*( \S+){3,}\.", option.help or ""), name
