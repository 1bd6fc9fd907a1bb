"""The strongest rule that we could write for the queue environments.

It turns the queue into a target rate, the rate into a price, and the price into the decision that is best on
the channel that it expects. Where it may, it sleeps as deeply as the deadline allows and wakes just in time.
"""

import math

import numpy as np
from scipy.special import j0

from switchenv.base.arrays import Array, Floats
from switchenv.baselines.single_link.pricing import (
    LINK,
    TYPICAL_GAINS,
    decide_links,
    operating_points,
    price_list,
)
from switchenv.baselines.single_link.rule import Rule
from switchenv.errors import InputError
from switchenv.phy.tdl import doppler_hz
from switchenv.scenario.shared_tables import SYMBOLS_PER_SLOT
from switchenv.single_link.scenario import Scenario
from switchenv.single_link.spaces.actions import ActionCodec
from switchenv.single_link.step.modes import DEEP_SLEEP, LIGHT_SLEEP
from switchenv.single_link.step.parameters import radio_parameters
from switchenv.single_link.world.sources import REFERENCE_POWER_W
from switchenv.single_link.world.traffic import nominal_se

_WORTH_MARGIN = 1.5  # on what a bit is worth, since the rule underrates a channel that it knows poorly


class TunedRule(Rule):
    """The baseline `tuned`, whose parameters are the scenario's `baselines` table."""

    def __init__(self, scenario: Scenario, codec: ActionCodec) -> None:
        if not scenario.traffic.queued:
            raise InputError("tuned needs a queue; use SwitchDFT-Traffic-v0 or SwitchDFT-Sleep-v0")
        super().__init__(scenario, codec)
        table = scenario.baselines
        self._table = table
        self._radio = radio_parameters(scenario).view(np.recarray)[0]
        self._slot_ms = scenario.radio.slot_s * 1e3
        self._points = operating_points(scenario, codec)
        self._lmmse = scenario.link.model == "lmmse"
        self._dft_offset = 10 ** (table.dft_offset_db / 10) if self._lmmse else 1
        self._mimo_offset = 10 ** (table.mimo_offset_db / 10)
        idle_w = scenario.sleep.micro_w - table.idle_credit_w
        self._prices = price_list(self._points, (self._dft_offset, self._mimo_offset), idle_w)
        self._top_price = _WORTH_MARGIN * _worth_w_per_se(scenario)
        self._leakage_per_kmh2 = float(self._radio.leakage_per_kmh2)
        delay_s = scenario.channel.report_delay_slots * scenario.radio.slot_s
        self._doppler_rad_per_kmh = 2 * math.pi * doppler_hz(1.0, scenario.radio.carrier_ghz) * delay_s

    def _decide(self, observed: dict[str, Floats]) -> tuple[Array, Floats, Floats]:
        """Put a price on each link's target rate, and return the decision that is best at that price."""
        links = self._expected_links(observed)
        gain = observed["gain_large_scale"]
        fade = links["cp"] / (gain * TYPICAL_GAINS[0])
        price = self._prices.price(gain * fade**self._table.inversion, self._target_se(observed))
        links["price"] = price.clip(max=self._top_price)
        switch_share = self._scenario.radio.switch_symbols / SYMBOLS_PER_SLOT
        links["simo_switch"] = switch_share * self._table.stay_mimo * observed["two_chains"]
        links["mimo_switch"] = switch_share * self._table.stay_simo * (1 - observed["two_chains"])
        decide_links(self._points, links)
        modes = self._points["mode"][links["point"]]
        if self._scenario.sleep.enabled:
            modes = self._with_sleep(observed, modes, self._prices.top_se(gain * np.sqrt(fade)))
        return modes, self._points["backoff_db"][links["point"]], links["power_w"]

    def _expected_links(self, observed: dict[str, Floats]) -> Array:
        """Return LINKs with the expected channel: the report, shrunk towards a typical channel as it ages.

        The report's weight is the correlation of the channel's power over the report's delay τ, which under
        Jakes' spectrum is J0(2π·f_D·τ)².
        """
        speed_kmh = observed["speed_kmh"]
        trust = j0(self._doppler_rad_per_kmh * speed_kmh) ** 2

        def expected(name: str, typical_gain: float) -> Floats:
            typical = typical_gain * observed["gain_large_scale"]
            gain: Floats = typical * (observed[name] / typical) ** trust
            return gain

        links = np.zeros(len(trust), LINK)
        links["cp"] = expected("gain_simo", TYPICAL_GAINS[0])
        links["mimo_0"] = expected("gain_mimo_0", TYPICAL_GAINS[1]) * self._mimo_offset
        links["mimo_1"] = expected("gain_mimo_1", TYPICAL_GAINS[2]) * self._mimo_offset
        flatness = observed["gain_simo_harmonic"] / observed["gain_simo"] if self._lmmse else 1.0
        links["dft"] = links["cp"] * self._dft_offset * flatness**self._table.harmonic_weight
        links["leakage"] = self._leakage_per_kmh2 * speed_kmh**2
        links["spread_se"] = self._table.stale_spread_se * np.sqrt(1 - trust)
        return links

    def _target_se(self, observed: dict[str, Floats]) -> Floats:
        """Return the rate to aim at: a steady one, which saves energy, but enough for the deadlines."""
        table = self._table
        required_se = observed["required_se"]
        backlog_se = observed["backlog_se"]
        steady_se = (
            table.arrival_weight * observed["arrival_se"]
            + table.backlog_weight * backlog_se / self._scenario.deadline_slots
            + table.required_weight * required_se
            + table.nominal_weight * nominal_se(REFERENCE_POWER_W * observed["gain_large_scale"])
        )
        steady_se = np.minimum(steady_se, table.backlog_limit * backlog_se)
        left_ms = observed["time_left_ms"].clip(1e-9)
        urgency = table.urgency + table.last_slot_urgency * self._slot_ms / left_ms
        target_se: Floats = np.maximum(steady_se, urgency * required_se)
        return target_se

    def _with_sleep(self, observed: dict[str, Floats], modes: Array, top_se: Floats) -> Array:
        """Return `modes`, with a sleep where the queue is drained: the cheapest until it must be served."""
        table = self._table
        radio = self._radio
        slot_ms = self._slot_ms
        left_ms = observed["time_left_ms"]
        backlog_slots = observed["backlog_se"] / top_se
        # The radio should be awake this long before the oldest deadline.
        lead_ms = (
            table.wake_margin_ms
            + table.wake_oldest_weight * observed["required_se"] * left_ms / top_se
            + table.wake_backlog_weight * backlog_slots * slot_ms
            + table.wake_load_ms * observed["arrival_se"] / top_se
        ).clip(min=1.5 * slot_ms)
        just_arrived = left_ms > (self._scenario.deadline_slots - 0.5) * slot_ms
        drained = just_arrived & (backlog_slots <= table.nap_backlog_slots)
        expected_quiet_ms = table.patience * observed["since_arrival_ms"]
        pause_ms = left_ms - lead_ms + expected_quiet_ms
        cheapest_mj = self._scenario.sleep.micro_w * pause_ms
        present_sleep = LIGHT_SLEEP * observed["light_sleep"] + DEEP_SLEEP * observed["deep_sleep"]
        for sleep in LIGHT_SLEEP, DEEP_SLEEP:
            has_time = left_ms - lead_ms > radio.wake_steps[sleep] * slot_ms
            cost_mj = 1e3 * radio.entry_j[sleep] + radio.sleep_w[sleep] * pause_ms
            enter = drained & has_time & (cost_mj < cheapest_mj) & (present_sleep < sleep)
            stay = (present_sleep == sleep) & (has_time | (backlog_slots == 0))
            modes = np.where(enter | stay, sleep, modes)
            cheapest_mj = np.where(has_time, np.minimum(cheapest_mj, cost_mj), cheapest_mj)
        return modes


def _worth_w_per_se(scenario: Scenario) -> float:
    """Return the price at which sending a bit costs as much as dropping it."""
    reward = scenario.reward
    radio = scenario.radio
    if reward.kind != "energy":
        return math.inf
    return 1e-6 * reward.cost_per_dropped_kbit / reward.cost_per_mj * radio.bits_per_slot / radio.slot_s
