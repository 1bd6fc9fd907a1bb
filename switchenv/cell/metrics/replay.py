"""The cell in a replay."""

import math
from collections.abc import Iterator

from switchenv.cell.scenario import CellScenario
from switchenv.cell.step.empty_cell import empty_cell_w
from switchenv.cell.world.traces import scenario_traces, trace_sources, with_traced_users
from switchenv.cell.world.traffic import FILE_CLASSES, class_packets
from switchenv.envs.family import Replayer
from switchenv.files.traces.trace import Trace
from switchenv.metrics import assumptions as words
from switchenv.metrics.columns import Results
from switchenv.scenario.fields import extent
from switchenv.scenario.load import with_values
from switchenv.sources.checks import Source

_USUAL_BASELINES = {
    "full-mimo": "pauses only in micro sleep",
    "rush-to-sleep": "already takes the deepest sleep that fits",
}
_GLOSSARY = {
    "full-mimo": "Sends at once, on all chains at full power, and pauses only in micro sleep.",
    "rush-to-sleep": "Sends on all chains as fast as it can, and then sleeps as deeply as it can.",
    "rush-to-mute": "Mutes as many chains as the demand allows.",
    "switch-dft": "The Switch-DFT paper's rule: the waveform, chains and power with the most bits per joule.",
    "switch-cp": "The same rule without DFT-s-OFDM.",
    "max-weight": "Spends more power as the queues grow.",
}


class CellReplayer(Replayer[CellScenario]):
    """The cell in a replay. `Replayer` says what each part is for."""

    warm_segments = True  # a cell's users are drawn for each segment, so a stable total needs many
    step_us = 15.0
    usual_baselines = _USUAL_BASELINES
    glossary = _GLOSSARY

    def traces(self, scenario: CellScenario) -> tuple[Trace | None, Trace | None]:
        return scenario_traces(scenario)

    def sources(self, scenario: CellScenario, starts: Iterator[int]) -> tuple[Source | None, Source | None]:
        return trace_sources(scenario, starts)

    def assumptions(self, scenario: CellScenario) -> dict[str, str]:
        return _assumptions(scenario)

    def as_replayed(self, scenario: CellScenario) -> CellScenario:
        """Fix the price of delay at the middle of its range. The backlog is free, as the cell goes on."""
        low, high = extent(scenario.reward.delay_price_w_per_mbit)
        price = math.sqrt(low * high) if 0 < low < high else (low + high) / 2
        reward = {"delay_price_w_per_mbit": price, "backlog_j_per_mbit": 0.0}
        return with_values(with_traced_users(scenario), reward=reward)

    def period_slots(self, scenario: CellScenario) -> int:
        return scenario.cell.sync_period_ms

    def facts(self, scenario: CellScenario) -> Results:
        price = scenario.reward.delay_price_w_per_mbit
        facts = {"users": scenario.cell.users, "delay_price_w_per_mbit": price}
        export = scenario.radio.calibrated_on
        return facts | ({"calibrated_on": export} if export else {})

    def without_sleep(self, scenario: CellScenario) -> CellScenario | None:
        """Make waking outlast the time between two SSBs. Return None if no sleep fitted before either."""
        cell = scenario.cell
        if (
            scenario.radio.model == "field"
            or scenario.sleep.light_wake_ms >= cell.sync_period_ms - cell.sync_ms
        ):
            return None
        return with_values(
            scenario, sleep={"light_wake_ms": cell.sync_period_ms, "deep_wake_ms": cell.sync_period_ms}
        )


def _assumptions(scenario: CellScenario) -> dict[str, str]:
    """Describe the scenario, by topic, for the page of savings."""
    radio = scenario.radio
    cell = scenario.cell
    reward = scenario.reward
    found = {
        "Radio": f"{cell.chains} chains over {radio.bandwidth_mhz:g} MHz at {radio.carrier_ghz:g} GHz.",
        **_powers(scenario),
        "Empty cell": f"{empty_cell_w(scenario):,.0f} W at the least, with a synchronisation signal (SSB) "
        f"every {cell.sync_period_ms} ms.",
        "Price of delay": f"{words.span(reward.delay_price_w_per_mbit)} W for each Mbit that waits. A policy "
        "that heeds it spends that much more power to have one Mbit less in the queues. A dropped Mbit "
        f"counts as {reward.drop_j_per_mbit:g} J, and a late packet as {reward.late_packet_j:g} J.",
        "Users": f"{cell.users}, with the built-in traffic.",
        "Channel": words.channel(scenario),
    }
    if traffic := scenario_traces(scenario)[1]:
        total = f"The total is spread over {cell.users} users, mostly as {_main_class(scenario)}."
        found["Users"] = f"The log's {cell.users}, each with its own traffic." if traffic.users else total
        found["Deadline"] = (
            f"A packet is late, and its rest is dropped, after {scenario.traffic.deadline_ms} ms."
        )
    baseband = "" if radio.model == "field" else "the baseband, "
    uplink = "The uplink's data" if radio.has_uplink else "The uplink"
    if radio.calibrated_on:
        found["Calibration"] = (
            f"The idle power, and how the power rises with the load, are fitted to {radio.calibrated_on}. "
            "Counters do not show how that rise divides between chains and amplifiers, nor whether the radio "
            "has a light sleep and what it draws there. The savings depend on both."
        )
    return found | {"Not counted": f"{uplink}, {baseband}cooling and the site's power supply."}


def _main_class(scenario: CellScenario) -> str:
    """Describe the packets of the traffic class that carries the most bits."""
    table = scenario.traffic
    kinds = class_packets(table)
    name = max(kinds, key=lambda name: getattr(table.mix, name) * kinds[name].bits_per_ms)
    return f"{'files' if name in FILE_CLASSES else 'packets'} of {kinds[name].bits / 8e3:,.4g} kB"


def _powers(scenario: CellScenario) -> dict[str, str]:
    """Describe the radio's power model, by topic."""
    radio = scenario.radio
    sleep = scenario.sleep
    if radio.model == "field":
        return {
            "Power while idle": f"{radio.field_static_w:g} W, and {radio.field_awake_w:g} W for each chain "
            "that is not muted. The model is parametric, and not a measurement. Of its default 550 W, 220 W "
            "are digital baseband, and its default powers for sending include a TDD share of 0.75.",
            "Power while sending": f"For each chain {radio.field_sending_w:g} W more, and an amplifier that "
            f"draws {radio.field_amplifier_w:g} W × p^{radio.field_exponent:g} to send p watts, at most "
            f"{radio.field_max_output_w:g}.",
        }
    return {
        "Power while sending": f"{sleep.micro_w:g} W, and for each active chain {radio.chain_w:g} W and its "
        "amplifier.",
        "Amplifiers": words.amplifier(scenario),
        "Power while asleep": f"{sleep.micro_w:g} W in micro sleep; {sleep.light_w:g} W in light sleep, "
        f"which takes {sleep.light_wake_ms} ms to end; {sleep.deep_w:g} W in deep sleep, which takes "
        f"{sleep.deep_wake_ms} ms.",
    }
