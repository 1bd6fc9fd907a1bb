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
from switchenv.envs.single_link.actions import ActionCodec
from switchenv.errors import InputError
from switchenv.phy.tdl import doppler_hz
from switchenv.radio.modes import DEEP_SLEEP, LIGHT_SLEEP
from switchenv.radio.parameters import radio_parameters
from switchenv.scenario import Scenario
from switchenv.scenario.single_link import SYMBOLS_PER_SLOT
from switchenv.world.single_link.sources import REFERENCE_POWER_W
from switchenv.world.traffic import nominal_se

_WORTH_MARGIN = 1.5  # on what a bit is worth, since the rule underrates a channel that it knows poorly


class TunedRule(Rule):
    """Its parameters are the scenario's `baselines` table."""

    def __init__(self, scenario: Scenario, codec: ActionCodec) -> None:
        if not scenario.traffic.queued:
            raise InputError("tuned needs a queue; use SwitchDFT-Traffic-v0 or SwitchDFT-Sleep-v0")
        super().__init__(scenario, codec)
        self._table = table = scenario.baselines
        self._radio = radio_parameters(scenario).view(np.recarray)[0]
        self._slot_ms = scenario.radio.slot_s * 1e3
        self._points = operating_points(scenario, codec)
        self._lmmse = scenario.link.model == "lmmse"
        self._offsets = (
            (10 ** (table.dft_offset_db / 10) if self._lmmse else 1),
            10 ** (table.mimo_offset_db / 10),
        )
        self._prices = price_list(self._points, self._offsets, scenario.sleep.micro_w - table.idle_credit_w)
        self._top_price = _WORTH_MARGIN * _worth_w_per_se(scenario)
        self._leakage_per_kmh2 = float(self._radio.leakage_per_kmh2)
        delay_s = scenario.channel.report_delay_slots * scenario.radio.slot_s
        self._turn_per_kmh = 2 * math.pi * doppler_hz(1.0, scenario.radio.carrier_ghz) * delay_s

    def _decide(self, seen: dict[str, Floats]) -> tuple[Array, Floats, Floats]:
        links, gain = self._expected_links(seen), seen["gain_large_scale"]
        fade = links["cp"] / (gain * TYPICAL_GAINS[0])
        price = self._prices.price(gain * fade**self._table.inversion, self._target_se(seen))
        links["price"] = price.clip(max=self._top_price)
        switch = self._scenario.radio.switch_symbols / SYMBOLS_PER_SLOT
        links["simo_switch"] = switch * self._table.stay_mimo * seen["two_chains"]
        links["mimo_switch"] = switch * self._table.stay_simo * (1 - seen["two_chains"])
        decide_links(self._points, links)
        modes = self._points["mode"][links["point"]]
        if self._scenario.sleep.enabled:
            modes = self._with_sleep(seen, modes, self._prices.top_se(gain * np.sqrt(fade)))
        return modes, self._points["backoff_db"][links["point"]], links["power_w"]

    def _expected_links(self, seen: dict[str, Floats]) -> Array:
        """The report, shrunk towards a typical channel by as much as its age has decorrelated it."""
        trust = j0(self._turn_per_kmh * seen["speed_kmh"]) ** 2
        links = np.zeros(len(trust), LINK)
        for name, key, typical in zip(
            ("cp", "mimo_0", "mimo_1"),
            ("gain_simo", "gain_mimo_0", "gain_mimo_1"),
            TYPICAL_GAINS,
            strict=True,
        ):
            mean = typical * seen["gain_large_scale"]
            links[name] = mean * (seen[key] / mean) ** trust * (1 if name == "cp" else self._offsets[1])
        flatness = seen["gain_simo_harmonic"] / seen["gain_simo"] if self._lmmse else 1.0
        links["dft"] = links["cp"] * self._offsets[0] * flatness**self._table.harmonic_weight
        links["leakage"] = self._leakage_per_kmh2 * seen["speed_kmh"] ** 2
        links["spread_se"] = self._table.stale_spread_se * np.sqrt(1 - trust)
        return links

    def _target_se(self, seen: dict[str, Floats]) -> Floats:
        """A steady rate, since energy is convex in the rate; but no less than the deadlines need."""
        table, required_se, backlog_se = self._table, seen["required_se"], seen["backlog_se"]
        steady_se = (
            table.arrival_weight * seen["arrival_se"]
            + table.backlog_weight * backlog_se / self._scenario.deadline_slots
            + table.required_weight * required_se
            + table.nominal_weight * nominal_se(REFERENCE_POWER_W * seen["gain_large_scale"])
        )
        urgency = table.urgency + table.last_slot_urgency * self._slot_ms / seen["time_left_ms"].clip(1e-9)
        target_se: Floats = np.maximum(
            np.minimum(steady_se, table.backlog_limit * backlog_se), urgency * required_se
        )
        return target_se

    def _with_sleep(self, seen: dict[str, Floats], modes: Array, top_se: Floats) -> Array:
        """Once the queue is drained, take the sleep that is cheapest until it must be served again."""
        table, radio, slot_ms = self._table, self._radio, self._slot_ms
        left_ms, backlog_slots = seen["time_left_ms"], seen["backlog_se"] / top_se
        lead_ms = (
            table.wake_margin_ms
            + table.wake_oldest_weight * seen["required_se"] * left_ms / top_se
            + table.wake_backlog_weight * backlog_slots * slot_ms
            + table.wake_load_ms * seen["arrival_se"] / top_se
        ).clip(min=1.5 * slot_ms)
        fresh = left_ms > (self._scenario.deadline_slots - 0.5) * slot_ms
        drained = fresh & (backlog_slots <= table.nap_backlog_slots)
        quiet_ms = table.patience * seen["since_arrival_ms"]
        span_ms = left_ms - lead_ms + quiet_ms
        cheapest_mj = self._scenario.sleep.micro_w * span_ms
        asleep = LIGHT_SLEEP * seen["light_sleep"] + DEEP_SLEEP * seen["deep_sleep"]
        for sleep in LIGHT_SLEEP, DEEP_SLEEP:
            has_time = left_ms - lead_ms > radio.wake_slots[sleep] * slot_ms
            cost_mj = 1e3 * radio.entry_j[sleep] + radio.sleep_w[sleep] * span_ms
            enter = drained & has_time & (cost_mj < cheapest_mj) & (asleep < sleep)
            stay = (asleep == sleep) & (has_time | (backlog_slots == 0))
            modes = np.where(enter | stay, sleep, modes)
            cheapest_mj = np.where(has_time, np.minimum(cheapest_mj, cost_mj), cheapest_mj)
        return modes


def _worth_w_per_se(scenario: Scenario) -> float:
    """The price at which sending a bit costs as much as dropping it."""
    reward, radio = scenario.reward, scenario.radio
    if reward.kind != "energy":
        return math.inf
    return 1e-6 * reward.cost_per_dropped_kbit / reward.cost_per_mj * radio.bits_per_slot / radio.slot_s
