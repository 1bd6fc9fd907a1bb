"""The timeline as text, one character a slot. It needs no Matplotlib."""

import numpy as np

from switchenv.base.arrays import Array, Floats
from switchenv.radio.modes import MODES, TRANSMIT_MODES
from switchenv.scenario import Scenario

TEXT_SLOTS = 50
_BARS = " ▁▂▃▄▅▆▇█"
_LETTERS = "cdM.zZ"  # by mode


def caption(env_id: str, outcomes: Array, first_slot: int) -> str:
    """One line on the last slot of `outcomes`."""
    if not len(outcomes):
        return f"{env_id}: no slot played yet"
    last = outcomes[-1]
    backoff = f" at {last['backoff_db']:.1f} dB backoff" if last["tx_power_w"] else ""
    return f"{env_id}, slot {first_slot + len(outcomes)}: {MODES[last['mode']]}{backoff}"


def text_frame(env_id: str, scenario: Scenario, outcomes: Array, first_slot: int) -> str:
    """The last slots of `outcomes`. Each row of bars ends with its latest value."""
    lines = [caption(env_id, outcomes, first_slot)]
    if not len(outcomes):
        return lines[0] + "\n"
    recent = outcomes[-TEXT_SLOTS:]
    snr_db = 10 * np.log10(recent["gain_simo"])
    lines.append(_bars("channel", snr_db, snr_db.min() - 1, "dB at 1 W"))
    if scenario.traffic.queued:
        lines.append(_bars("backlog", recent["backlog_bits"] / 1e3, 0, "kbit"))
        lines.append(_row("dropped", np.where(recent["dropped_bits"] > 0, "x", " ")))
    else:
        lines.append(_bars("demand", recent["demand_se"], 0, "bit/s/Hz"))
        lines.append(_row("missed", np.where(recent["missed"] > 0, "x", " ")))
    lines.append(_row("mode", np.array(list(_LETTERS))[recent["mode"]]))
    lines.append(_bars("power", recent["ru_power_w"], 0, "W"))
    modes = MODES if scenario.sleep.enabled else TRANSMIT_MODES
    lines.append("  ".join(f"{letter} {mode}" for letter, mode in zip(_LETTERS, modes, strict=False)))
    return "\n".join(lines) + "\n"


def _row(name: str, characters: Array) -> str:
    return f"{name:<8}|{''.join(characters):<{TEXT_SLOTS}}|"


def _bars(name: str, values: Floats, floor: float, unit: str) -> str:
    heights = np.ceil((values - floor) / (values.max() - floor or 1) * (len(_BARS) - 1)).astype(int)
    return f"{_row(name, np.array(list(_BARS))[heights])} {values[-1]:.1f} {unit}"
