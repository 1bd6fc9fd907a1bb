"""What a training run is asked to do."""

import math
import warnings
from collections.abc import Collection, Mapping
from typing import Any, Literal

from pydantic import Field, ValidationError

from switchenv.agents.family import Defaults, recipe
from switchenv.base.seeds import MAX_SEED
from switchenv.baselines.registry import STRONGEST, baselines_for
from switchenv.envs.mix import MixLike, load_mix
from switchenv.errors import InputError, unknown
from switchenv.scenario import AnyScenario
from switchenv.scenario.fields import Table

_LEAST_ROLLOUTS = 10  # a short run takes fewer environments, so that it has so many updates
_RETIRED = {"anchor", "drop_weight", "edges", "clone_focus"}
_NEEDS = "a queue, multidiscrete actions, the reward energy and at least 2 twins"
_WITH_TEACHER: dict[str, Any] = {
    "steps": 2_048_000,
    "learning_rate": 5e-5,
    "clone_stages": 8,
    "clone_updates": 1500,
}
_FROM_AGENT = {"learning_rate": 1e-3, "entropy": 0.005, "horizon_growth": 1.0}


class PpoSettings(Table):
    """PPO's settings, which docs/training.md explains. The defaults suit SwitchDFT-v0."""

    learner: Literal["plain", "structured"] = "plain"
    envs: int = Field(512, ge=1, le=65_536)
    twins: int = Field(4, ge=1, le=256)
    rollout_slots: int = Field(10, ge=1, le=10_000)
    batch_size: int = Field(1024, ge=2)
    epochs: int = Field(2, ge=1, le=100)
    learning_rate: float = Field(5e-3, gt=0, le=1)
    entropy: float = Field(0.04, ge=0)
    mode_entropy: bool = False
    gamma: float = Field(0.0, ge=0, le=1)
    gae_lambda: float = Field(0.9, ge=0, le=1)
    advantage_decay: float | None = Field(None, ge=0, le=1)
    horizon_growth: float = Field(6.0, ge=1, le=1000)
    clip_range: float = Field(0.2, gt=0)
    hidden: tuple[int, ...] = Field((64, 64), min_length=1)
    critic_hidden: tuple[int, ...] = Field((16,), min_length=1)
    scenarios: int = Field(16, ge=1, le=4096)
    harm_weight: float = Field(0.0, ge=0, le=100)
    clone_stages: int = Field(4, ge=1, le=100)
    clone_updates: int | None = Field(None, ge=1)
    # Stored runs have these, and they have no effect.
    anchor: float = Field(0.0, ge=0)
    drop_weight: float = Field(1.0, ge=0, le=100)
    edges: bool = False
    clone_focus: bool = False


class RunConfig(Table):
    """Everything but the scenario that decides a run's result."""

    env: str
    actions: Literal["multidiscrete", "discrete", "continuous"]
    steps: int = Field(ge=1)
    seed: int = Field(ge=0, le=MAX_SEED)
    warm_start: str | None
    ppo: PpoSettings
    mix: dict[str, Any] | None = None
    start_from: str | None = None


def validated(values: Mapping[str, Any]) -> RunConfig:
    """Return the settings that the values stand for, or raise an error that names the first wrong one."""
    try:
        return RunConfig.model_validate(values)
    except ValidationError as error:
        first = error.errors()[0]
        cause = first["msg"].replace("Input should", "must")
        raise InputError(f"{'.'.join(map(str, first['loc']))} = {first['input']!r:.60}: {cause}") from None


def configure(
    env_id: str,
    scenario: AnyScenario,
    *,
    actions: str,
    steps: int | None,
    seed: int,
    warm_start: str | None,
    ppo: Mapping[str, Any],
    mix: MixLike = None,
    start_from: str | None = None,
) -> RunConfig:
    """Return the defaults for this kind of scenario under the user's choices."""
    teachers = [name for name in baselines_for(scenario) if name != "random"]
    if warm_start not in (None, "none", *teachers):
        raise unknown("warm start", warm_start, ["none", *teachers])
    for name in ppo.keys() - PpoSettings.model_fields:
        raise unknown("PPO setting", name, PpoSettings.model_fields)
    family = recipe(scenario.family)
    defaults = family.defaults(scenario, mix is not None)
    can_be_structured = (
        actions == "multidiscrete" and scenario.reward.kind == "energy" and ppo.get("twins") != 1
    )
    learners = [name for name in defaults.learners if name == "plain" or can_be_structured]
    if ppo.get("learner") == "structured" and "structured" not in learners:
        raise InputError(f"PPO's learner = 'structured' needs {_NEEDS}")
    learner = ppo["learner"] if ppo.get("learner") in learners else learners[0]
    teacher, agent = _starting_point(defaults, learner, warm_start, start_from)
    usual: dict[str, Any] = defaults.learners[learner] | {"learner": learner}
    if teacher:
        usual |= _WITH_TEACHER
    elif agent and not defaults.start_from:  # else the family's settings are made for such a start
        usual |= _FROM_AGENT
    usual_steps = usual.pop("steps")
    if isinstance(steps, int) and 0 < steps < usual_steps:  # a short run also clones less
        for name in usual.keys() & {"clone_stages", "clone_updates"}:
            usual[name] = math.ceil(usual[name] * math.sqrt(steps / usual_steps))
    config = validated(
        {
            "env": env_id,
            "actions": actions,
            "steps": usual_steps if steps is None else steps,
            "seed": seed,
            "warm_start": teacher,
            "start_from": agent,
            "ppo": usual | {name: value for name, value in ppo.items() if name not in _RETIRED},
        }
    )
    idle = _RETIRED | (set() if config.warm_start else {"clone_stages", "clone_updates"})
    _warn_of_idle(ppo.keys() & (idle | {"mode_entropy"} if learner == "structured" else idle))
    fitted = _fitted(config.ppo, config.steps, scenario.rows_per_env, fixed_envs="envs" in ppo)
    entries = load_mix(env_id, scenario, mix, actions, {"wide": family.wide_mix(scenario)})
    return config.model_copy(update={"ppo": fitted, "mix": entries})


def _starting_point(
    defaults: Defaults, learner: str, warm_start: str | None, start_from: str | None
) -> tuple[str | None, str | None]:
    """Return the baseline to imitate and the agent to start from. At least one of them is None."""
    if start_from not in (None, "none"):
        if warm_start not in (None, "none"):
            raise InputError("a run starts either from an agent or with a warm start, so leave out one")
        if learner != "structured":
            raise InputError(f"only the structured learner starts from an agent, and it needs {_NEEDS}")
        return None, start_from
    teacher = warm_start or (STRONGEST if learner in defaults.needs_teacher else "none")
    if teacher != "none":
        return teacher, None
    return None, defaults.start_from if start_from is None and learner == "structured" else None


def warn_of_retired_settings(config: RunConfig) -> None:
    """Warn if a stored run was started with a setting that has since lost its effect."""
    used = set(config.ppo.model_dump(include=_RETIRED, exclude_defaults=True))
    _warn_of_idle(used if config.warm_start else used - {"anchor"})


def _warn_of_idle(names: Collection[str]) -> None:
    if names:
        warnings.warn(
            f"these PPO settings have no effect in this run: {', '.join(sorted(names))}", stacklevel=1
        )


def _fitted(settings: PpoSettings, steps: int, rows_per_env: int, fixed_envs: bool) -> PpoSettings:
    """Return the settings with fewer environments for a short run, and minibatches of equal size."""
    if settings.envs % settings.twins or min(*settings.hidden, *settings.critic_hidden) < 1:
        raise InputError("PPO's envs must be a multiple of twins, and every layer at least 1 wide")
    env_rollout = settings.rollout_slots * rows_per_env
    worlds = max(steps // (_LEAST_ROLLOUTS * env_rollout * settings.twins), 1)
    envs = settings.envs if fixed_envs else min(settings.envs, worlds * settings.twins)
    rollout = envs * env_rollout
    if rollout < 2:
        raise InputError("PPO's envs × rollout_slots must be at least 2")
    batch_size = max(size for size in range(1, min(settings.batch_size, rollout) + 1) if rollout % size == 0)
    return settings.model_copy(update={"envs": envs, "batch_size": batch_size if batch_size > 1 else rollout})
