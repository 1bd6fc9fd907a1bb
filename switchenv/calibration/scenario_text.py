"""The calibrated scenario as TOML, with comments that say what was measured and what is assumed."""

import textwrap
from typing import NamedTuple

from switchenv.base.text import printable
from switchenv.calibration.line import Line
from switchenv.calibration.matching import Played, Target, amplifiers_draw_w
from switchenv.cell.scenario import CellScenario
from switchenv.cell.scenario.ids import CELL_V1
from switchenv.cell.spaces.actions import REFERENCE_BACKOFF_DB
from switchenv.errors import InputError
from switchenv.files.traces.counters import Counters
from switchenv.scenario import load_scenario
from switchenv.scenario.toml import FORMAT, literal

_WIDTH = 100
_IN_PROPORTION = "assumed: in TR 38.864's proportion to micro_w"


class Findings(NamedTuple):
    """What a calibration found."""

    counters: Counters
    line: Line
    full_load_w: float | None
    target: Target
    played: Played
    warnings: list[str]


def scenario_text(given: CellScenario, fitted: CellScenario, findings: Findings) -> str:
    """Return the keys that the user gave or the calibration set, each with where its value comes from."""
    default = load_scenario(CELL_V1)
    origins = _origins(fitted, findings)
    paragraphs = [
        f"A switchenv scenario, calibrated on {fitted.radio.calibrated_on}. Other keys keep their defaults.",
        _measured(findings),
        _assumed(given, default),
        *(f"Warning: {text}." for text in findings.warnings),
    ]
    comments = [
        "\n".join(f"# {row}" for row in textwrap.wrap(printable(text), _WIDTH)) for text in paragraphs
    ]
    lines = ["\n#\n".join(comments), f"format = {FORMAT}", f"env = {literal(CELL_V1)}"]
    before = given.model_dump()
    usual = default.model_dump()
    for name, values in fitted.model_dump().items():
        settings = []
        for key, value in values.items():
            is_given = getattr(given, name).is_given(key) and not getattr(default, name).is_given(key)
            is_set = value != before[name][key] or f"{name}.{key}" in ("traffic.trace", "sleep.micro_w")
            if value is None and usual[name][key] is not None:
                raise InputError(f"{name}.{key} cannot be unset in a scenario file; leave it as it is")
            if value is not None and (is_set or is_given or value != usual[name][key]):
                origin = origins[f"{name}.{key}"] if is_set else "given"
                settings.append(f"{f'{key} = {literal(value)}':<32} # {origin}")
        if settings:
            lines += ["", f"[{name}]", *settings]
    return "\n".join(lines) + "\n"


def _measured(findings: Findings) -> str:
    """Describe the fitted line and its error."""
    line = findings.line
    name, unit = findings.counters.columns["energy"]
    rise = f"{line.slope_w * 1e6:,.3g} W more for each Mbit/s"
    if findings.full_load_w is not None:
        rise = f"{findings.full_load_w:,.1f} W at full load"
    return (
        f"Measured, from the column {name!r} in {unit}: the radio draws {line.idle_w:,.1f} W while idle "
        f"and {rise}. "
        f"That line is fitted to {line.fitted.sum():,} rows, and misses the last quarter of the time, which "
        f"it has not seen, by {100 * line.held_out_error:.1f} % on average. Here full-mimo draws that idle "
        f"power, and the line's {findings.target.power_w:,.1f} W at the logged traffic."
    )


def _assumed(given: CellScenario, default: CellScenario) -> str:
    """Describe what counters cannot show, and the defaults that the user may know better."""
    radio = given.radio
    defaults = {
        f"cell.chains = {given.cell.chains}": not given.cell.is_given("chains"),
        f"radio.bandwidth_mhz = {radio.bandwidth_mhz:g}": not radio.is_given("bandwidth_mhz"),
        f"radio.tdd_pattern = {radio.tdd_pattern}": radio.tdd_pattern == default.radio.tdd_pattern,
    }
    keys = ", ".join(setting for setting, is_default in defaults.items() if is_default)
    return (
        "Assumed: counters cannot show how the rise with load divides between chains and amplifiers, nor "
        "whether the radio has a light sleep. The measured radio is taken to use no muting, backoff or light "
        "sleep yet." + (f" Also assumed, until you calibrate again with --set: {keys}." if keys else "")
    )


def _origins(fitted: CellScenario, findings: Findings) -> dict[str, str]:
    """Return the comment on each key that a calibration may set."""
    chains = fitted.cell.chains
    amplifiers_w = amplifiers_draw_w(fitted)
    amplifier_share = amplifiers_w / (amplifiers_w + chains * fitted.radio.chain_w)
    output_w = chains * fitted.saturation_w * 10 ** (-REFERENCE_BACKOFF_DB / 10)
    simulated = f"full-mimo uses {100 * findings.played.load:.3g} % of the blocks"
    load = f"fitted to the log's load of {100 * findings.target.load:.3g} %: {simulated}"
    if findings.full_load_w is None:
        load = f"assumed, as no load is logged: {simulated}, as a usual radio would for such a rise"
    return {
        "traffic.trace": "measured",
        "radio.calibrated_on": "tells the page of savings that the powers were measured",
        "sleep.micro_w": "measured: the idle power, less that of the SSBs and of listening",
        "radio.chain_w": "measured: the rise with load, less the assumed amplifiers and listening",
        "amplifier.saturation_dbm": f"assumed: the amplifiers send {output_w:,.0f} W, and draw "
        f"{100 * amplifier_share:.0f} % of what sending adds",
        "sleep.light_w": _IN_PROPORTION,
        "sleep.light_entry_j": _IN_PROPORTION,
        "sleep.deep_w": _IN_PROPORTION,
        "sleep.listen_w": "assumed: in TR 38.864's proportion to sending",
        "channel.path_loss_db": load,
        "trace.snr_power_w": load,
        "trace.capacity_mbps": load,
        "traffic.ftp_file_mbyte": "assumed: small enough for these users to receive in time",
    }
