"""What the page of savings says of how near the simulated radio is to the measured one."""

from collections.abc import Iterator
from typing import Any

from switchenv.evaluation.presentation import TextTable, power_note
from switchenv.evaluation.replays.measured import ALWAYS_ON

_TOLERATED_MISS = 0.05  # of the measured power


def radio_notices(results: dict[str, Any]) -> Iterator[str]:
    """Yield what a reader must know first: whether the radio is a model, and where it is not the log's."""
    export = results["replay"].get("calibrated_on")
    measured = results["replay"].get("measured", {})
    if export:
        text = (
            f"The savings are simulated, for a radio that is calibrated on the energy measured in {export}."
        )
    else:
        text = "The radio here is a model. It is not calibrated on yours, which may draw far more or less."
    if "power_w" in measured:
        text += f" {power_note(measured)}"
        if not export:
            text += " The command switchenv calibrate fits the model to that measurement."
        elif abs(measured["simulated_power_w"] / measured["power_w"] - 1) > _TOLERATED_MISS:
            text += (
                " That is no close match. If the radio is already shut down at times, a part of the savings "
                "below is already made."
            )
    yield text
    for warning in measured.get("warnings", ()):
        yield f"Warning: {warning.replace('`', '')}."


def measured_tables(results: dict[str, Any]) -> Iterator[TextTable]:
    """Yield the table of the logged power and load beside the simulated ones, if the log has either."""
    measured = results["replay"].get("measured", {})
    rows = []
    if "power_w" in measured:
        powers_w = measured["power_w"], measured["simulated_power_w"]
        rows.append(["mean power, W", *(f"{power_w:,.0f}" for power_w in powers_w)])
        rows.append(["a day, kWh", *(f"{24e-3 * power_w:,.2f}" for power_w in powers_w)])
    if "load" in measured:
        loads = measured["load"], measured["simulated_load"]
        rows.append(["resource blocks in use, %", *(f"{100 * load:.1f}" for load in loads)])
    if rows:
        yield TextTable("The log beside the simulation", ["", "measured", f"simulated {ALWAYS_ON}"], rows)
