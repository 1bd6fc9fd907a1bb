"""The package as users get it: built, installed away from the checkout, with only what it declares."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement

CHECKOUT = Path(__file__).parents[2]
SOURCES = "pyproject.toml", "README.md", "LICENSE", "train.py", "switchenv", "agents", "baselines"
PIP = sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check", "--no-cache-dir"
OFFLINE = "--no-deps", "--no-index", "--no-build-isolation"
needs_links = pytest.mark.skipif(sys.platform == "win32", reason="uses links, and scripts in bin/")

PLAY = """
import sys
import sysconfig
import gymnasium
import agents, baselines, switchenv
from switchenv.agents import load_agent
from switchenv.base.compiler import kernel
from switchenv.baselines import make_baseline

assert kernel(lambda: 1)() == 1  # the simulator may come from the cache, and this does not
assert agents.OWNER == baselines.OWNER == "user"
assert not {"torch", "matplotlib"} & set(sys.modules)
for env_id in "SwitchDFT-v0", "SwitchDFT-Traffic-v0", "SwitchDFT-Sleep-v0":
    agent = load_agent(env_id)
    env = gymnasium.make(f"switchenv:{env_id}", actions=agent.action_kind)
    for policy in agent, make_baseline("switch-dft" if env_id == "SwitchDFT-v0" else "tuned", env):
        observation, _ = env.reset(seed=0)
        assert env.step(policy.predict(observation)[0])[-1]["energy_j"] > 0
print(switchenv.__file__)
"""


def run(*command, status=0, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == status, done.stderr
    return done


def needed(distribution, extras, found):
    """Adds to `found` the installed distributions that this one requires, directly or not."""
    for requirement in map(Requirement, distribution.requires or ()):
        wanted = not requirement.marker or any(
            requirement.marker.evaluate({"extra": e}) for e in ("", *extras)
        )
        if wanted and (key := (requirement.name, *requirement.extras)) not in found:
            found[key] = metadata.distribution(requirement.name)
            needed(found[key], requirement.extras, found)
    return found


def user_python(site, folder, *extras, cache=None):
    """Runs Python in a user's project. It sees `site` and links to its dependencies, and nothing else."""
    libraries, project = folder / "libraries", folder / "project"
    libraries.mkdir()
    for library in needed(next(metadata.distributions(path=[str(site)])), extras, {}).values():
        for name in {file.parts[0] for file in library.files} - {"..", "__pycache__"}:
            if not (libraries / name).exists():
                (libraries / name).symlink_to(library.locate_file(name))
    for name in "agents", "baselines":
        (project / name).mkdir(parents=True)
        (project / name / "__init__.py").write_text("OWNER = 'user'")
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, [project, site, libraries]))}
    if cache:
        environment["SWITCHENV_CACHE_DIR"] = str(cache)
    return lambda *words, **options: run(
        sys.executable, "-S", *words, cwd=project, env=environment, **options
    )


def package_files(root):
    files = (file for file in root.glob("switchenv/**/*") if file.is_file() and file.suffix != ".pyc")
    return {file.relative_to(root).as_posix(): file.read_bytes() for file in files}


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """The work tree as a repository of its own, so that building leaves nothing in the checkout."""
    folder = tmp_path_factory.mktemp("source")
    for name in SOURCES:
        if (CHECKOUT / name).is_dir():
            shutil.copytree(CHECKOUT / name, folder / name, True, shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(CHECKOUT / name, folder)
    shutil.copy(CHECKOUT / ".gitignore", folder)
    git = "git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.invalid"
    for words in ["init"], ["add", "."], ["commit", "--no-gpg-sign", "--no-verify", "-m", "All"]:
        run(*git, *words)
    return folder


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    run(*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, source)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def from_wheel(wheel, tmp_path_factory):
    site = tmp_path_factory.mktemp("wheel") / "site"
    run(*PIP, "install", *OFFLINE, "--no-compile", "--target", site, wheel)
    return site


@pytest.fixture(scope="module")
def from_git(source, tmp_path_factory):
    site = tmp_path_factory.mktemp("git") / "site"
    run(*PIP, "install", *OFFLINE, "--no-compile", "--target", site, f"git+{source.as_uri()}")
    return site


def test_the_wheel_holds_one_package_with_every_file_of_the_source(wheel, source):
    with zipfile.ZipFile(wheel) as archive:
        names = {name for name in archive.namelist() if ".dist-info/" not in name}
    expected = {
        f"switchenv/{Path(folder, file).relative_to(source).as_posix().removeprefix('switchenv/')}"
        for top in ("switchenv", "agents", "baselines")
        for folder, _, files in os.walk(source / top)
        for file in files
        if not file.startswith(".")
        and file not in ("agents", "baselines")  # without symlinks, the two links are files
    }
    assert names == expected


@needs_links
def test_a_git_url_installs_what_the_wheel_does(from_git, from_wheel):
    assert package_files(from_git) == package_files(from_wheel)
    assert (from_git / "bin/switchenv").read_text() == (from_wheel / "bin/switchenv").read_text()


@needs_links
def test_without_the_train_extra_all_but_training_works(from_wheel, tmp_path):
    python = user_python(from_wheel, tmp_path)
    assert Path(python("-c", PLAY).stdout.strip()).is_relative_to(from_wheel)
    error = python(from_wheel / "bin/switchenv", "train", status=2).stderr
    assert "[train]" in error
    assert error.count("\n") == 1
    assert not (tmp_path / "project/runs").exists()


@pytest.fixture(scope="module")
def without_links(source, tmp_path_factory):
    """A clone as Git for Windows makes it, where each link is a text file."""
    clone = tmp_path_factory.mktemp("plain") / "clone"
    run("git", "clone", "--config", "core.symlinks=false", source, clone)
    assert (clone / "switchenv/agents").is_file()
    return clone


def test_a_clone_without_links_installs_the_same(without_links, from_wheel, tmp_path):
    run(*PIP, "install", *OFFLINE, "--no-compile", "--target", tmp_path, without_links)
    assert package_files(tmp_path) == package_files(from_wheel)


@pytest.mark.parametrize(
    "words",
    ["--help", pytest.param("--steps 160 --episodes 2 --set episode.slots=5", marks=pytest.mark.heavy)],
)
def test_train_py_runs_in_a_clone_without_links(without_links, from_wheel, words):
    """Without `site`, this environment's editable installation cannot stand in for the links."""
    path = os.pathsep.join([str(from_wheel), sysconfig.get_path("purelib")])
    options = {"cwd": without_links, "env": os.environ | {"PYTHONPATH": path}}
    out = run(sys.executable, "-S", "train.py", *words.split(), **options).stdout
    assert ("--resume" if words == "--help" else "switch-dft") in out


@pytest.mark.heavy
@needs_links
@pytest.mark.parametrize("installation", ["from_wheel", "from_git"])
def test_train_runs_outside_the_checkout(installation, request, tmp_path):
    site = request.getfixturevalue(installation)
    python = user_python(site, tmp_path, "train", cache=tmp_path / "empty cache")
    words = "--steps", "160", "--episodes", "2", "--set", "episode.slots=5", "--out", "run", "--json"
    results = json.loads(python(site / "bin/switchenv", "train", *words).stdout)
    assert {"ppo", "switch-dft"} <= set(results["policies"])
    assert (tmp_path / "project/run/report.html").is_file()
