"""The network as text: a row for each cell, with one character for each step."""

import numpy as np

from switchenv.cell.pictures.text import MODE_KEY, mode_letters
from switchenv.network.scenario import NetworkScenario
from switchenv.render.history import History
from switchenv.render.text_rows import TEXT_SLOTS, bars, row


def caption(history: History[NetworkScenario]) -> str:
    """Return one line that describes the last step."""
    if not len(history.outcomes):
        return f"{history.env_id}: no step played yet"
    last = history.outcomes[-1]
    sending = f"{np.count_nonzero(last['active_symbols'])} of {len(last)} cells send data"
    step = history.first_slot + len(history.outcomes)
    return f"{history.env_id}, step {step}: {sending}; the mean power is {last['ru_power_w'].mean():.0f} W"


def text_frame(history: History[NetworkScenario]) -> str:
    """Return each cell's last modes and its present power, and then the means over the cells."""
    if not len(history.outcomes):
        return caption(history) + "\n"
    recent = history.outcomes[-TEXT_SLOTS:]
    cells = [
        f"{row(f'cell {index}', mode_letters(steps))} {steps['ru_power_w'][-1]:.0f} W"
        for index, steps in enumerate(recent.T)
    ]
    backlog = bars("backlog", recent["backlog_bits"].mean(axis=1) / 1e6, 0, "Mbit a cell", decimals=3)
    power = bars("power", recent["ru_power_w"].mean(axis=1), 0, "W a cell")
    return "\n".join([caption(history), *cells, backlog, power, MODE_KEY]) + "\n"
