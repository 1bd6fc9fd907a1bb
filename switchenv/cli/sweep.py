"""`switchenv sweep`."""

import json
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from switchenv.base.text import printable
from switchenv.cli.options import EnvOption, JsonOption, ScenarioOption, SetOption, choose_env, parse_ppo
from switchenv.cli.output import warn_if_untuned
from switchenv.errors import InputError
from switchenv.evaluation.fairness import fp_is_optimal
from switchenv.evaluation.paired import EPISODES
from switchenv.scenario.load import parse_settings
from switchenv.sweep import rows as tables
from switchenv.sweep.cluster import check_address, run_on_cluster
from switchenv.sweep.folder import FORMAT, SweepFolder
from switchenv.sweep.grid import MAX_CELLS, parse_grid
from switchenv.sweep.local import run_locally
from switchenv.sweep.plan import Request, plan

_OPTIMUM_NOTE = "Compare by reward: switch-dft is optimal in it, and a higher EE does not beat that optimum."
_COLUMNS = {"mean_reward": ("Reward", 1), "ee_mbit_per_j": ("EE, Mbit/J", 1), "miss_rate": ("Missed, %", 100)}


def sweep(
    env: EnvOption = None,
    scenario: ScenarioOption = None,
    settings: SetOption = None,
    grid: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUES", help="A scenario key with A,B,C or START:STOP:STEP; may be repeated."
        ),
    ] = None,
    policy: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="A baseline, a run folder or shipped; may be repeated. By default all baselines but random.",
        ),
    ] = None,
    seeds: Annotated[int, typer.Option(metavar="N", min=1, max=MAX_CELLS, help="How many seeds.")] = 5,
    seed: Annotated[int, typer.Option(metavar="N", help="The first of them.")] = 0,
    episodes: Annotated[int, typer.Option(metavar="N", help="Of each cell's evaluation.")] = EPISODES,
    train: Annotated[bool, typer.Option("--train", help="Also train PPO for each point and seed.")] = False,
    actions: Annotated[str | None, typer.Option(metavar="KIND", help="As for train.")] = None,
    steps: Annotated[int | None, typer.Option(metavar="N", help="As for train.")] = None,
    warm_start: Annotated[str | None, typer.Option(metavar="NAME", help="As for train.")] = None,
    ppo: Annotated[list[str] | None, typer.Option(metavar="KEY=VALUE", help="As for train.")] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Cells at a time; by default one a core.")
    ] = None,
    ray: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use this running Ray cluster.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="By default a folder in sweeps/.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Evaluate policies, or train agents, over a grid of scenario values and seeds."""
    if not train and (actions or steps is not None or warm_start or ppo):
        raise InputError("--actions, --steps, --warm-start and --ppo are for training; add --train")
    if ray is not None:
        check_address(ray)
    env_id, values, fixed = choose_env(env, scenario), parse_grid(grid or ()), parse_settings(settings or ())
    for key in fixed:
        if key.lower() in values:
            raise InputError(f"{key} is in both --set and --grid; leave it out of one")
    training: dict[str, Any] = {
        "actions": actions or "multidiscrete",
        "steps": steps,
        "warm_start": warm_start,
    }
    training["ppo"] = parse_ppo(ppo)
    chosen = policy or (), range(seed, seed + seeds), episodes, training if train else None
    folder = SweepFolder(out or Path("sweeps", "-".join([env_id, *values])[:200]))
    cells = plan(Request(env_id, (scenario, fixed), values, *chosen), folder.runs_dir)
    folder.check()
    warn_if_untuned(env_id, *(cell.scenario for cell in cells))
    run = (
        partial(run_on_cluster, address=ray, workers=workers)
        if ray
        else partial(run_locally, workers=workers)
    )
    try:
        folder.fill(cells, run, _say)
    except KeyboardInterrupt:
        _say("Stopped. The finished cells are kept; the same command does the rest.")
        raise typer.Exit(130) from None

    stored = [(cell, folder.figures(cell)) for cell in cells]
    rows = [
        tables.result_row(cell.point, cell.policy, cell.seed, got) for cell, got in stored if got is not None
    ]
    failed = [cell for cell, got in stored if got is None]
    summary = tables.summarise(rows, list(values))
    if as_json:
        header = {"format": FORMAT, "env": env_id, "episodes": episodes, "grid": list(values)}
        print(json.dumps(header | {"summary": summary, "failed": list(map(str, failed))}, indent=2))
    if rows:
        title = f"{env_id}: interquartile mean and 95 % interval across seeds, {episodes} episodes each"
        _write(folder, rows, summary, list(values), title)
        if not as_json:
            _print(summary, list(values), title)
            if all(fp_is_optimal(cell.scenario) for cell in cells):
                print(_OPTIMUM_NOTE)
        _say(f"Wrote {folder.results_file}, {folder.summary_file.name} and {folder.picture_file.name}")
    if failed:
        _say(
            f"switchenv: {len(failed)} of {len(cells)} cells failed; the same command tries them again. "
            f"The first one's details are in {folder.log_file(failed[0])}"
        )
        raise typer.Exit(1)


def _say(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def _write(
    folder: SweepFolder,
    rows: Sequence[tables.Row],
    summary: Sequence[tables.Row],
    keys: list[str],
    title: str,
) -> None:
    from switchenv.figures.sweep import draw_sweep

    tables.write_csv(folder.results_file, rows)
    tables.write_csv(folder.summary_file, summary)
    draw_sweep(summary, keys, title, folder.picture_file)


def _print(summary: Sequence[tables.Row], keys: list[str], title: str) -> None:
    lines: dict[tuple[str, ...], list[str]] = {}
    for metric, (_, factor) in _COLUMNS.items():
        for row in summary:
            if row["metric"] == metric:
                names = (*(printable(str(row[key])) for key in (*keys, "policy")), str(row["seeds"]))
                iqm, low, high = (f"{factor * (row[n] or 0):.3f}" for n in ("iqm", "ci95_low", "ci95_high"))
                lines.setdefault(names, []).append(f"{iqm} [{low}, {high}]" if row["seeds"] > 1 else iqm)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in *keys, "Policy":
        table.add_column(Text(heading), overflow="fold")
    for heading in "Seeds", *(heading for heading, _ in _COLUMNS.values()):
        table.add_column(Text(heading), justify="right")
    for names, figures in lines.items():
        table.add_row(*map(Text, (*names, *figures)))
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = 1000  # a line a row
    console.print(Text(title, "bold"), table)
