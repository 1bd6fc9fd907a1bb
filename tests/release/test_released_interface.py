"""A program written against a release keeps working. Additions pass here, and losses fail."""

import dataclasses
import functools
import importlib
import json
import pickle
import pkgutil

import gymnasium
import pytest
import released_uses as uses
from released_uses import FIRST, RELEASED_IDS, RELEASES

from switchenv import load_scenario

BY_POSITION = "POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD"
each_release = pytest.mark.parametrize("release", RELEASES, ids=str)


@each_release
def test_every_module_imports(release):
    for path in release.stored("modules.json")["modules"]:
        if path.endswith("__main__"):
            assert importlib.util.find_spec(path)
        else:
            importlib.import_module(path)


@pytest.mark.parametrize(
    ("path", "name", "today"),
    [
        ("scenario.tables", "Scenario", "single_link.scenario:Scenario"),
        ("scenario.single_link", "Scenario", "single_link.scenario:Scenario"),
        ("scenario.cell", "CellScenario", "cell.scenario:CellScenario"),
        ("scenario.cell_traffic", "Mix", "cell.scenario.traffic:TrafficMix"),
        ("world.cell.sources", "CellChannelBlock", "cell.world.sources:CellChannelBlock"),
    ],
)
def test_a_pickle_finds_a_class_by_its_released_path(path, name, today):
    found = pickle.loads(f"cswitchenv.{path}\n{name}\n.".encode())
    assert found is pkgutil.resolve_name(f"switchenv.{today}")


def test_a_pickled_table_gets_what_its_release_did_not_have():
    radio = load_scenario("SwitchDFT-v0", {"radio.carrier_ghz": 2.1}).radio
    values = radio.model_dump(exclude={"aclr_limit_db"})
    restored = type(radio).__new__(type(radio))
    restored.__setstate__(radio.__getstate__() | {"__dict__": values, "__pydantic_private__": None})
    assert load_scenario("SwitchDFT-v0", {"radio": restored}).radio == radio
    assert restored.is_given("carrier_ghz")
    assert not restored.is_given("bandwidth_mhz")


@pytest.mark.parametrize(
    ("entry_point", "env_id"),
    [("envs.single:SwitchEnv", "SwitchDFT-v0"), ("envs.cell.env:CellEnv", "SwitchDFT-Cell-v0")],
)
def test_a_stored_spec_finds_its_released_entry_point(entry_point, env_id):
    spec = dataclasses.replace(gymnasium.spec(env_id), entry_point=f"switchenv.{entry_point}")
    assert type(gymnasium.make(spec).unwrapped) is type(gymnasium.make(env_id).unwrapped)


def breaks(released, present):
    """The parameters for which a call that fitted `released` no longer means the same."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(present)}
    for place, (name, kind, default) in enumerate(released):
        if kind.startswith("VAR_"):
            fits = any(kind == other for _, other, _ in present)
        elif fits := name in now:
            fits = now[name][1] in (kind, "POSITIONAL_OR_KEYWORD") and default in ("required", now[name][2])
            fits &= kind not in BY_POSITION or now[name][0] == place
        if not fits:
            yield name
    known = {name for name, _, _ in released}
    for name, kind, default in present:
        if name not in known and default == "required" and not kind.startswith("VAR_"):
            yield name


@pytest.mark.parametrize(
    ("present", "broken"),
    [
        (lambda a, b=1, new=0, *, c=2, newer=0: 0, []),
        (lambda a=0, b=1, c=2: 0, []),
        (lambda a, new=0, b=1, *, c=2: 0, ["b"]),
        (lambda a, *, b=1, c=2: 0, ["b"]),
        (lambda a, b=1: 0, ["c"]),
        (lambda a, b=5, *, c, new: 0, ["b", "c", "new"]),
    ],
)
def test_the_comparison_of_signatures(present, broken):
    assert list(breaks(uses.parameters(lambda a, b=1, *, c=2: 0), uses.parameters(present))) == broken


@each_release
def test_documented_and_exported_names_take_the_same_calls(release):
    broken = {}
    for name, released in release.stored("names.json").items():
        module, _, dotted = name.partition(":")
        value = functools.reduce(getattr, dotted.split("."), importlib.import_module(module))
        if released is not None and (lost := list(breaks(released, uses.parameters(value)))):
            broken[name] = lost
    assert not broken


@each_release
def test_objects_keep_their_documented_attributes(release):
    objects, released = uses.instances(), release.stored("attributes.json")
    assert not [(of, name) for of in released for name in released[of] if not hasattr(objects[of], name)]


@each_release
def test_commands_keep_their_flags(release):
    for command, flags in release.stored("flags.json").items():
        assert uses.flags(command).items() >= flags.items(), command


@pytest.mark.parametrize(("release", "env_id"), RELEASED_IDS, ids=str)
@pytest.mark.parametrize("from_file", [False, True], ids=["defaults", "stored file"])
def test_scenario_keys_keep_their_values(release, env_id, from_file):
    file = release.data / f"{env_id}.toml" if from_file else None
    found = load_scenario(env_id, file).model_dump(mode="json")
    for table, values in release.stored("scenarios.json")[env_id].items():
        assert {key: found[table][key] for key in values} == values


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.heavy] * (name == "paper")) for name in uses.JSON_COMMANDS]
)
@pytest.mark.filterwarnings("ignore::UserWarning:switchenv")
def test_commands_keep_their_json_keys(name, tmp_path, monkeypatch, unrendered):
    uses.copy_inputs(tmp_path)
    monkeypatch.chdir(tmp_path)
    found = uses.key_paths(json.loads(uses.printed(f"{uses.JSON_COMMANDS[name]} --json")))
    for release in RELEASES:
        assert not set(release.stored("json-keys.json").get(name, ())) - found


@pytest.mark.parametrize("case", uses.EPISODES)
def test_seeded_episodes_stay_the_same(case):
    uses.assert_same(uses.play(case), FIRST.stored("episodes.json")[case])
