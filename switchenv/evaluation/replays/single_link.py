"""The single link in a replay."""

from switchenv.evaluation.replays import words
from switchenv.evaluation.replays.family import Replays
from switchenv.files.traces.cache import scenario_traces
from switchenv.scenario import Scenario
from switchenv.world.single_link.traces import trace_sources


def _assumptions(scenario: Scenario) -> dict[str, str]:
    radio, sleep, reward = scenario.radio, scenario.sleep, scenario.reward
    chain_w = radio.dac_w + radio.mixer_w + radio.filter_w + radio.pa_idle_w
    found = {
        "Radio": f"Two transmit chains over {radio.bandwidth_mhz:g} MHz, and one receiver.",
        "Power while sending": f"{radio.oscillator_w:g} W, and for each active chain {chain_w:g} W and its "
        "amplifier.",
        "Amplifiers": words.amplifier(scenario),
        "Channel": words.channel(scenario),
    }
    if scenario.traffic.queued:
        deeper = f"; {sleep.light_w:g} W in light sleep and {sleep.deep_w:g} W in deep sleep"
        found["Power while asleep"] = f"{sleep.micro_w:g} W in micro sleep{deeper if sleep.enabled else ''}."
        found["Deadline"] = f"Bits that have waited for {scenario.traffic.deadline_ms:g} ms are dropped."
    if reward.kind == "energy":
        drop_j_per_mbit = reward.cost_per_dropped_kbit / reward.cost_per_mj
        found["Price of delay"] = (
            f"None within the deadline. A dropped Mbit counts as {drop_j_per_mbit:.3g} J."
        )
    return found


FAMILY = Replays(
    traces=scenario_traces,
    settle=lambda scenario: scenario,
    sources=trace_sources,
    period_slots=lambda scenario: 1,
    warm_segments=False,
    step_us=2.0,
    facts=lambda scenario: {},
    assumptions=_assumptions,
    glossary={
        "switch-dft": "The Switch-DFT paper's rule: in each slot, the waveform, antennas and power with the "
        "most bits per joule.",
        "switch-cp": "The same rule without DFT-s-OFDM.",
        "full-mimo": "Always sends on both chains.",
        "full-simo": "Always sends on one chain.",
        "crossover": "Changes from one chain to two at the rate where two draw less power.",
    },
)
