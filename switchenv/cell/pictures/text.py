"""The cell as text: one character for each step, and in the last row for each user."""

import numpy as np

from switchenv.base.arrays import Array
from switchenv.cell.scenario import CellScenario
from switchenv.cell.step.modes import PLAYED_MODES, played_modes
from switchenv.render.history import History
from switchenv.render.text_rows import TEXT_SLOTS, bars, heights, row

_LETTERS = "cd.zZS"  # by played mode
MODE_KEY = "  ".join(f"{letter} {mode}" for letter, mode in zip(_LETTERS, PLAYED_MODES, strict=True))


def mode_letters(outcomes: Array) -> Array:
    """Return the letter of each step's mode, which `MODE_KEY` explains."""
    return np.asarray(np.array(list(_LETTERS))[played_modes(outcomes)])


def caption(history: History[CellScenario]) -> str:
    """Return one line that describes the last step."""
    if not len(history.outcomes):
        return f"{history.env_id}: no step played yet"
    last = history.outcomes[-1]
    mode = PLAYED_MODES[played_modes(history.outcomes)[-1]]
    line = f"{history.env_id}, step {history.first_slot + len(history.outcomes)}: {mode}"
    if last["tx_power_w"]:
        served = _counted(last["served_users"], "user") if last["served_users"] else "nobody"
        line += f" to {served} on {_counted(last['chains'], 'chain')} at {last['backoff_db']:.1f} dB backoff"
    return f"{line}, and listening" if last["listened"] else line


def text_frame(history: History[CellScenario]) -> str:
    """Return the last steps as text, and then the users' queues as the last step left them."""
    if not len(history.outcomes):
        return caption(history) + "\n"
    recent = history.outcomes[-TEXT_SLOTS:]
    chains = history.scenario.cell.chains
    doublings = heights(np.log2(recent["chains"]), -1, np.log2(chains))
    queues_bits = history.users["backlog_bits"]
    queues = row("queues", heights(queues_bits, 0, queues_bits.max()), width=0)
    listening = row("listened", np.where(recent["listened"], "u", " "))
    uplink = [f"{listening} report {recent['report_age_ms'][-1]} ms old"]
    lines = [
        caption(history),
        bars("backlog", recent["backlog_bits"] / 1e6, 0, "Mbit", decimals=3),
        row("late", np.where(recent["late_packets"] > 0, "x", " ")),
        f"{row('chains', doublings)} {recent['chains'][-1]} of {chains}",
        row("mode", mode_letters(recent)),
        *(uplink if history.scenario.radio.has_uplink else []),
        bars("power", recent["ru_power_w"], 0, "W"),
        f"{queues} by user, up to {queues_bits.max():,} bits",
        MODE_KEY,
    ]
    return "\n".join(lines) + "\n"


def _counted(count: int, noun: str) -> str:
    """Return a count with its noun, in the singular or the plural."""
    return f"{count} {noun}{'s' * (int(count) != 1)}"
