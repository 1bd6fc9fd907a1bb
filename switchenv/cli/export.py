"""`switchenv export`."""

import warnings
from pathlib import Path
from typing import Annotated

import typer

from switchenv.agents import load_agent, shipped_id
from switchenv.agents.run_folder import RunFolder
from switchenv.base.storage import atomic_path
from switchenv.cli import options
from switchenv.errors import InputError, missing_extra


def export(
    run_dir: Annotated[
        str, typer.Argument(help="Export this run folder, or this environment id's shipped agent.")
    ],
    scenario: options.ScenarioFile = None,
    settings: options.Settings = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Write to this file. The default is policy.onnx in the run, or ID.onnx here."
        ),
    ] = None,
) -> None:
    """Write the policy as ONNX, from observation to mode, backoff and power.

    The scenario gives the amplifier's power, and any constants that the agent takes as its context.
    """
    env_id = shipped_id(run_dir)
    if env_id:
        agent = load_agent(env_id)
        run_scenario = None
        default_file = Path(f"{env_id}.onnx")
    elif Path(run_dir).is_file():
        raise InputError(
            f"{run_dir} is a file; give the run's folder, whose scenario has the amplifier's power"
        )
    else:
        run = RunFolder(run_dir)
        agent = run.agent()
        run_scenario = run.scenario_file
        default_file = run.path / "policy.onnx"
        env_id = run.config().env
    resolved = options.resolve_scenario(env_id, scenario, settings, run_scenario)
    if scenario or settings:
        agent.check_scenario(resolved)
        mismatch = agent.outside_training(env_id, resolved)
        if mismatch:
            warnings.warn(f"the agent is outside its training range: {mismatch['message']}", stacklevel=1)
    try:
        from switchenv.agents.export import to_onnx
    except ModuleNotFoundError as error:
        raise missing_extra("export", error.name, "export") from None
    contents = to_onnx(agent.for_scenario(resolved), resolved.saturation_w).SerializeToString()
    file = out or default_file
    if out and out.is_dir():
        file = out / default_file.name
    if file.exists() and not (file.is_file() and file.read_bytes() == contents):
        raise InputError(f"{file} exists and holds something else; remove it, or choose another --out")
    file.parent.mkdir(parents=True, exist_ok=True)
    with atomic_path(file) as scratch:
        scratch.write_bytes(contents)
    print(file)
