"""`switchenv calibrate`."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from switchenv.cli import options
from switchenv.cli.output import check_picture
from switchenv.scenario.load import parse_settings


def calibrate(
    file: Annotated[
        Path, typer.Argument(help="Read this export of one cell's load or volume, and its radio's energy.")
    ],
    scenario: options.ScenarioFile = None,
    settings: options.Settings = None,
    picture: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also draw the fit into this new PNG, SVG or PDF file."),
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the fit as JSON, in place of the scenario.")
    ] = False,
) -> None:
    """Fit the cell's radio to measured energy, and print it as a scenario of SwitchDFT-Cell-v1."""
    from switchenv import calibration
    from switchenv.cell.scenario.ids import CELL_V1
    from switchenv.scenario import load_scenario

    if picture:
        check_picture(picture)
    given = load_scenario(CELL_V1, scenario, parse_settings(settings or ()), {"traffic.trace": file})
    fit = calibration.calibrate(file, given, picture=picture, progress=True)
    print(json.dumps(fit, indent=2) if as_json else fit["scenario"].rstrip("\n"))
    full_load = "" if fit["full_load_w"] is None else f" and {fit['full_load_w']:,.0f} W at full load"
    print(
        f"switchenv: the radio draws {fit['idle_w']:,.0f} W while idle{full_load}; the fit misses the last "
        f"quarter of the time by {100 * fit['held_out_error']:.1f} %",
        file=sys.stderr,
    )
