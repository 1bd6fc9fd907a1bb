"""When the switch pays: Switch-DFT against Switch-CP over path loss and delay spread.

Each mode gets its best legal backoff and power on each channel draw, through the environments' own functions.
"""

import math
from itertools import product

import numpy as np

from switchenv.base.arrays import Array, Floats, Record
from switchenv.base.compiler import kernel, scalar
from switchenv.envs.single_link.actions import derived_backoffs_db
from switchenv.paper.setting import Columns, efficiency_variants, middle, min_backoff_db, stacked, variant
from switchenv.radio.capacity import ru_power_w
from switchenv.radio.modes import MIMO_CP, SIMO_CP, SIMO_DFT, chains
from switchenv.radio.parameters import radio_parameters
from switchenv.radio.transmitter import OperatingPoint, achieved_se, better_antenna, from_db, operating_point
from switchenv.scenario import Scenario
from switchenv.scenario.single_link import MAX_BACKOFF_DB
from switchenv.world.single_link.world import World

RATE_MODELS = ("capacity", "lmmse")
DELAY_SPREADS_NS = (10, 30, 100, 300, 1000)

_DRAWS = 64
_MOST_SUBBANDS = 50
_DEEPEST_REDUCTION_DB = 60.0
_SEARCH_STEPS = 15  # narrows the power to 0.05 dB
_GOLDEN = (math.sqrt(5) - 1) / 2


def gain_maps(scenario: Scenario) -> Columns:
    """Each mode's mean top rate and mean best EE, and DFT-s-OFDM's gains in per cent."""
    worlds = {spread_ns: channel_draws(scenario, spread_ns) for spread_ns in DELAY_SPREADS_NS}
    rows = []
    for (efficiency, assumed), rate_model in product(efficiency_variants(scenario).items(), RATE_MODELS):
        rated = variant(assumed, {"link.model": rate_model})
        radio, backoffs_db = radio_parameters(rated), _backoffs_db(rated)
        for spread_ns, loss_db in product(DELAY_SPREADS_NS, path_losses_db(scenario)):
            se, ee = best_of_modes(radio, backoffs_db, *worlds[spread_ns], 10 ** (-loss_db / 10))
            cell = {"rate_model": rate_model, "efficiency": efficiency}
            rows.append(cell | {"delay_spread_ns": spread_ns, "path_loss_db": loss_db} | _compared(se, ee))
    return stacked(rows)


def path_losses_db(scenario: Scenario) -> Array:
    """From a little below the scenario's path loss to far above it."""
    return 5 * round(middle(scenario.channel.path_loss_db) / 5) + np.arange(-10, 31, 5)


def channel_draws(scenario: Scenario, delay_spread_ns: float) -> tuple[Array, Floats]:
    """Slots and their subbands without path loss, at a standstill. Every delay spread gets the same taps."""
    channel = {
        "path_loss_db": 0,
        "shadowing_db": 0,
        "speed_kmh": 0,
        "report_delay_slots": 0,
        "delay_spread_ns": delay_spread_ns,
        "subbands": min(scenario.channel.subbands, _MOST_SUBBANDS),
    }
    world = World(variant(scenario, {"channel": channel, "link.model": "lmmse", "episode.slots": 1}), _DRAWS)
    world.reset(np.random.default_rng(0).spawn(_DRAWS))
    return world.block.slots[0], world.block.subbands[0]


def _backoffs_db(scenario: Scenario) -> Floats:
    """Every EVM threshold, and a lattice that reaches past them."""
    thresholds_db = [*derived_backoffs_db(scenario), *min_backoff_db(scenario).values()]
    return np.union1d(thresholds_db, np.arange(0, min(max(thresholds_db) + 2, MAX_BACKOFF_DB), 0.5))


def _compared(se: Floats, ee: Floats) -> dict[str, float]:
    """Means over the draws; a switcher takes the better of its two modes on each."""
    compared: dict[str, float] = {}
    for name, unit, values in ("top_rate", "bit_per_s_hz", se), ("best_ee", "mbit_per_j", ee):
        cp, dft, mimo = values[[SIMO_CP, SIMO_DFT, MIMO_CP]]
        compared |= {
            f"simo_cp_{name}_{unit}": cp.mean(),
            f"simo_dft_{name}_{unit}": dft.mean(),
            f"mimo_cp_{name}_{unit}": mimo.mean(),
            f"simo_{name}_gain_percent": gain_percent(dft, cp),
            f"switch_{name}_gain_percent": gain_percent(np.maximum(dft, mimo), np.maximum(cp, mimo)),
        }
    return compared


def gain_percent(new: Floats, old: Floats) -> float:
    return float(100 * (new.sum() / old.sum() - 1)) if old.any() else math.nan


def gain_extremes(rows: Columns) -> dict[str, list[float]]:
    """The least and the greatest value of each gain."""
    return {
        name.removesuffix("_gain_percent"): [np.fmin.reduce(column), np.fmax.reduce(column)]
        for name, column in rows.items()
        if name.endswith("_gain_percent")
    }


@kernel
def best_of_modes(
    radios: Array, backoffs_db: Floats, slots: Array, subbands: Floats, path_gain: float
) -> tuple[Floats, Floats]:
    """The top spectral efficiency and the best EE in Mbit/J, each as (mode, draw)."""
    radio = radios[0]
    top_se, best_ee = np.zeros((3, len(slots))), np.zeros((3, len(slots)))
    for mode in range(3):
        for backoff_db in backoffs_db:
            point = operating_point(radio, mode, backoff_db)
            if not point.legal:
                continue
            for k in range(len(slots)):
                slot, antenna = slots[k], better_antenna(slots[k])
                se = achieved_se(radio, point, path_gain * point.cap_w, slot, subbands[k], antenna)
                top_se[mode, k] = max(top_se[mode, k], se)
                best_ee[mode, k] = max(best_ee[mode, k], _best_ee(radio, point, slot, subbands[k], path_gain))
    return top_se, best_ee


@scalar
def _best_ee(radio: Record, point: OperatingPoint, slot: Record, subbands: Floats, path_gain: float) -> float:
    """A golden-section search over the power reduction; the link model has no derivative for Algorithm 1."""
    near_db, far_db = 0.0, _DEEPEST_REDUCTION_DB
    inner_db = far_db - _GOLDEN * far_db
    inner = _ee(radio, point, inner_db, slot, subbands, path_gain)
    for _ in range(_SEARCH_STEPS):
        probe_db = near_db + _GOLDEN * (far_db - near_db)
        probe = _ee(radio, point, probe_db, slot, subbands, path_gain)
        if probe > inner:
            near_db, inner_db, inner = inner_db, probe_db, probe
        else:
            near_db, far_db = probe_db, near_db
    return max(inner, _ee(radio, point, 0.0, slot, subbands, path_gain))


@scalar
def _ee(
    radio: Record,
    point: OperatingPoint,
    reduction_db: float,
    slot: Record,
    subbands: Floats,
    path_gain: float,
) -> float:
    power_w, active = point.cap_w * from_db(-reduction_db), chains(point.mode)
    se = achieved_se(radio, point, path_gain * power_w, slot, subbands, better_antenna(slot))
    rate_mbps: float = 1e-6 * se * radio.bits_per_slot / radio.slot_s
    return rate_mbps / ru_power_w(power_w, active, point.efficiency, radio.circuit_w[active])
