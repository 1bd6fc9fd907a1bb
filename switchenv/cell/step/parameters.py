"""A cell's scenario and its amplifier's curves as one record that compiled code can read."""

import math

import numpy as np

from switchenv.base.arrays import Array
from switchenv.base.records import array_of_one, record
from switchenv.cell.scenario import CellScenario
from switchenv.cell.scenario.tables import MAX_CHAINS, MAX_SYNC_PERIOD_MS, STEP_S
from switchenv.cell.step.modes import MODES
from switchenv.cell.step.slots import SLOTS, slot_table
from switchenv.cell.world.bands import COMPLEX, LANES
from switchenv.phy.characterisation import BACKOFF_DB, CURVE_SHAPE, WAVEFORMS, characterise
from switchenv.phy.mcs import MCS_MODULATION, MODULATION_EVM
from switchenv.phy.tdl import doppler_leakage
from switchenv.scenario.carriers import SUBCARRIERS_PER_BLOCK

RADIO = record(
    ("innovations", COMPLEX, (2, MAX_CHAINS, 2)),  # two fixed draws of E, for link adaptation
    ("chains", "i8"),
    ("symbols", "i8"),  # in a step
    ("symbol_s", "f8"),
    ("has_uplink", "i8"),
    ("switch_symbols", "i8"),
    ("elements_per_symbol", "f8"),
    ("noise_dbw", "f8"),
    ("leakage_per_kmh2", "f8"),  # Doppler leakage over the squared speed
    ("report_delay_steps", "i8"),  # without an uplink
    ("saturation_dbw", "f8"),
    ("least_backoff_db", "f8"),  # a smaller one is played as this
    ("field_model", "i8"),
    ("static_w", "f8"),  # while the radio is awake
    ("awake_w", "f8"),  # for each chain that is not muted
    ("sending_w", "f8"),  # for each chain while it sends
    ("field_amplifier_w", "f8"),
    ("field_exponent", "f8"),
    ("listen_w", "f8"),
    ("sleep_w", "f8", len(MODES)),  # these three by mode, as `phy/sleep.py` reads them
    ("entry_j", "f8", len(MODES)),
    ("wake_steps", "i8", len(MODES)),
    ("deep_from_light", "i8"),
    ("sync_period_steps", "i8"),
    ("sync_steps", "i8"),
    ("sync_backoff_db", "f8"),  # of each amplifier
    ("access_period_steps", "i8"),
    ("access_offset_steps", "i8"),
    ("observes_timetable", "i8"),
    ("fit_mcs", "i8"),
    ("layers", "i8"),  # 0 leaves the choice to link adaptation
    ("loss_db", "f8"),  # how much more SINR a block needs than the MCS table says
    ("margin_deviations", "f8", len(WAVEFORMS)),
    ("offset_up_db", "f8"),
    ("offset_down_db", "f8"),
    ("max_offset_db", "f8"),
    ("harq_delay_steps", "i8"),
    ("harq_tries", "i8"),
    ("episode_steps", "i8"),
    ("reward_ee", "i8"),
    ("drop_j_per_mbit", "f8"),
    ("late_packet_j", "f8"),
    ("backlog_j_per_mbit", "f8"),
    ("top_mcs", "i8", (len(WAVEFORMS), len(BACKOFF_DB))),
    ("evm_squared", "f8", CURVE_SHAPE),
    ("efficiency", "f8", CURVE_SHAPE),
    ("slots", SLOTS, MAX_SYNC_PERIOD_MS),  # by step, from the start of an SSB
)


def legal_modulations(scenario: CellScenario) -> Array:
    """Return how many modulations, from QPSK on, meet their EVM limits, by waveform and `BACKOFF_DB`."""
    meets = characterise(scenario).evm_db <= 20 * np.log10(MODULATION_EVM)[:, None]
    return np.asarray(np.cumprod(meets, axis=1).sum(axis=1))


def radio_parameters(scenario: CellScenario) -> Array:
    """Return the scenario as a RADIO array of one element."""
    radio = scenario.radio
    cell = scenario.cell
    link = scenario.link
    sleep = scenario.sleep
    curves = characterise(scenario)
    is_field = radio.model == "field"
    sync_share = cell.sync_blocks * SUBCARRIERS_PER_BLOCK / radio.subcarriers
    never_ms = cell.sync_period_ms  # a sleep that takes this long to leave never fits
    wake_ms = (never_ms, never_ms) if is_field else (sleep.light_wake_ms, sleep.deep_wake_ms)
    field_listen_w = radio.field_static_w + cell.chains * radio.field_awake_w
    access_period_ms, access_offset_ms = cell.access_times_ms
    draws = np.random.default_rng(38214).normal(0, math.sqrt(0.5), (2, MAX_CHAINS, 2, 2 * LANES))
    values = {
        "innovations": draws.astype(np.float32).view(COMPLEX)[..., 0],
        "chains": cell.chains,
        "symbols": radio.symbols_per_step,
        "symbol_s": STEP_S / radio.symbols_per_step,
        "has_uplink": radio.has_uplink,
        "switch_symbols": radio.switch_symbols,
        "elements_per_symbol": radio.elements_per_symbol,
        "noise_dbw": radio.noise_dbw,
        "leakage_per_kmh2": doppler_leakage(1.0, radio.carrier_ghz, radio.spacing_khz),
        "report_delay_steps": scenario.channel.report_delay_ms,
        "saturation_dbw": 10 * math.log10(scenario.saturation_w),
        "least_backoff_db": radio.field_backoff_db if is_field else 0,
        "field_model": is_field,
        "static_w": radio.field_static_w if is_field else sleep.micro_w,
        "awake_w": radio.field_awake_w if is_field else 0,
        "sending_w": radio.field_sending_w if is_field else radio.chain_w,
        "field_amplifier_w": radio.field_amplifier_w,
        "field_exponent": radio.field_exponent,
        "listen_w": field_listen_w if is_field else sleep.listen_w or 2 * sleep.micro_w,
        "sleep_w": [0, 0, 0, sleep.light_w, sleep.deep_w],
        "entry_j": [0, 0, 0, sleep.light_entry_j, sleep.deep_entry_j],
        "wake_steps": [0, 0, 0, *wake_ms],
        "deep_from_light": sleep.deep_from_light,
        "sync_period_steps": cell.sync_period_ms,
        "sync_steps": cell.sync_ms,
        "sync_backoff_db": cell.sync_backoff_db - 10 * math.log10(sync_share),
        "access_period_steps": access_period_ms,
        "access_offset_steps": access_offset_ms,
        "observes_timetable": scenario.observes_timetable,
        "fit_mcs": link.fit_mcs,
        "layers": 0 if link.layers == "auto" else link.layers,
        "loss_db": link.receiver_loss_db + link.long_block_db,
        "margin_deviations": [link.cp_margin, link.dft_margin],
        "offset_up_db": link.offset_step_db * link.block_error_target / (1 - link.block_error_target),
        "offset_down_db": link.offset_step_db,
        "max_offset_db": link.max_offset_db,
        "harq_delay_steps": link.harq_delay_ms,
        "harq_tries": link.harq_tries,
        "episode_steps": scenario.episode.slots,
        "reward_ee": scenario.reward.kind == "ee",
        "drop_j_per_mbit": scenario.reward.drop_j_per_mbit,
        "late_packet_j": scenario.reward.late_packet_j,
        "backlog_j_per_mbit": scenario.reward.backlog_j_per_mbit,
        "top_mcs": np.searchsorted(MCS_MODULATION, legal_modulations(scenario)) - 1,
        "evm_squared": 10 ** (curves.evm_db / 10),
        "efficiency": curves.efficiency,
        "slots": slot_table(scenario),
    }
    return array_of_one(RADIO, values)
