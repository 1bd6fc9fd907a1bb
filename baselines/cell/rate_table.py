"""The transmissions that a rule may choose from, with the energy of each and its rate for every link.

A *point* is a waveform, a number of chains and a backoff. A *link* is a user's gain and speed, rounded to a
grid. A report ages with the distance that its user has moved. So where reports come from listening, the grid
is for one age, and a report that is twice as old counts as twice the speed.

Rules count in Mbit, joules and steps. A *whole step* is one in which every symbol can carry data.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from switchenv.base.arrays import Array, Floats, Record
from switchenv.base.compiler import inlined
from switchenv.baselines.cell.link_model import expected_link
from switchenv.cell.scenario import CellScenario
from switchenv.cell.scenario.tables import STEP_S
from switchenv.cell.spaces.actions import REFERENCE_BACKOFF_DB, CellActionCodec, thresholds_db
from switchenv.cell.step.modes import CP, DFT
from switchenv.cell.step.parameters import radio_parameters
from switchenv.cell.step.power import amplifiers_w, output_w
from switchenv.cell.step.transmitter import efficiency, top_mcs
from switchenv.errors import InputError

SPEEDS_KMH = np.array([0.0, 3, 6, 10, 15, 22, 30, 40, 55, 100, 250, 500])
FRESH_STEPS = 2
"""The usual age of a report while the radio goes on listening."""
STALE_STEPS = 16
"""Its usual age after a sleep."""
_AGEING_SPEEDS_KMH = np.array([0.0, 1.5, 3, 4.5, 7, 11, 16, 22, 30, 45, 60, 120])  # at `FRESH_STEPS`
GAIN_STEP_DB = 0.5
SNRS_DB = np.arange(-48.0, 48.0, GAIN_STEP_DB)
"""The grid of gains, as the SNR of one chain at saturation, at one antenna."""
_GAINS = len(SNRS_DB)
_FINE_STEP_DB = 0.25
_DEFAULT = CellScenario()
_TIMETABLE_KEYS = "sync_period_ms", "sync_ms", "sync_symbols", "access_period_ms", "access_offset_ms"


class Levers(NamedTuple):
    """What a rule may use. Without muting it has all chains, and without backoff it stays at 7 dB."""

    muting: bool = True
    backoff: bool = True
    sharing: bool = True
    dft: bool = True
    fine: bool = False  # small steps of backoff, where the actions are continuous


class RateTable(NamedTuple):
    """Arrays whose last axis is the point. The points of CP-OFDM come first.

    The axis `others` counts the other users who share the transmission, from 0.
    """

    mode: Array
    chains: Array
    backoff_db: Floats
    sending_j: Array  # of a step that sends in every symbol, beyond idling on the same chains
    radiated_j: Array  # of such a step
    awake_j: Array  # (others, points): of idling on its chains, beyond one; infinite where it is no action
    rate: Array  # (links, others, points): a user's Mbit in a whole step
    success: Array  # (links, others, points): the chance that they arrive
    top_success: Array  # by link: the highest of those chances
    cp_points: int
    least_gain_db: float  # of the grid
    speed_edges_kmh: Floats  # between its speeds
    reports_age: bool  # whether a report's age varies
    switch_share: float  # of a step, that a change of chains takes
    symbol_share: float  # of a step, that one symbol takes


@inlined
def link_of(rates: RateTable, gain_db: float, speed_kmh: float, age: int) -> int:
    """Return the index of the link that is nearest to a user's gain and speed, and its report's age."""
    if rates.reports_age:
        speed_kmh *= age / FRESH_STEPS
    speed = 0
    while speed < len(rates.speed_edges_kmh) and speed_kmh > rates.speed_edges_kmh[speed]:
        speed += 1
    gain = int((gain_db - rates.least_gain_db) / GAIN_STEP_DB + 0.5)
    return speed * _GAINS + min(max(gain, 0), _GAINS - 1)


def make_rate_table(scenario: CellScenario, kind: str, levers: Levers) -> RateTable:
    """Return the table for a kind of action space. Scenarios whose transmissions are alike share one."""
    users = min(scenario.cell.users, scenario.actions.max_users)
    timetable = {key: getattr(_DEFAULT.cell, key) for key in _TIMETABLE_KEYS}
    cell = scenario.cell.model_copy(update=timetable | {"users": users})
    radio = scenario.radio.model_copy(update={"tdd_pattern": "DU" if scenario.radio.has_uplink else "D"})
    unused = {name: getattr(_DEFAULT, name) for name in ("baselines", "traffic", "episode", "reward")}
    return _tabulate(scenario.model_copy(update=unused | {"cell": cell, "radio": radio}), kind, levers)


def with_radiated_price(rates: RateTable, price: float) -> RateTable:
    """Return the table in which sending costs `price` joules more for each joule that is radiated."""
    return rates._replace(sending_j=rates.sending_j + np.float32(price) * rates.radiated_j)


@lru_cache(maxsize=10)  # the rules of one scenario have five tables
def _tabulate(scenario: CellScenario, kind: str, levers: Levers) -> RateTable:
    """Work out the energy of each point, and its rate and success on each link."""
    radio = radio_parameters(scenario)[0]
    codec = CellActionCodec(scenario, kind)
    points = _points(scenario, radio, codec, levers)
    most_users = min(scenario.actions.max_users, scenario.cell.users) if levers.sharing else 1
    listed = {row[:4] for row in codec.table.tolist()}
    reports_age = scenario.radio.has_uplink
    speeds_kmh = _AGEING_SPEEDS_KMH if reports_age else SPEEDS_KMH
    age = FRESH_STEPS if reports_age else None
    sending_j = np.zeros(len(points), np.float32)
    radiated_j = np.zeros(len(points), np.float32)
    awake_j = np.full((most_users, len(points)), np.inf, np.float32)
    rate, success = np.zeros((2, len(speeds_kmh) * _GAINS, most_users, len(points)), np.float32)
    gains_db = SNRS_DB - radio.saturation_dbw
    for p, (mode, chains, backoff_db) in enumerate(points):
        played_db = max(backoff_db, radio.least_backoff_db)
        eta = efficiency(radio, mode, top_mcs(radio, mode, played_db), played_db)
        sending_j[p] = (chains * radio.sending_w + amplifiers_w(radio, chains, played_db, eta)) * STEP_S
        radiated_j[p] = chains * output_w(radio, played_db) * STEP_S
        for users in range(1, min(most_users, chains if mode == CP else 1) + 1):
            if kind != "discrete" or (mode, chains, users, backoff_db) in listed:
                awake_j[users - 1, p] = (chains - 1) * radio.awake_w * STEP_S
                mbit, errors = expected_link(
                    scenario, radio, mode, chains, users, played_db, gains_db, speeds_kmh[:, None], age
                )
                rate[:, users - 1, p] = mbit.ravel()
                success[:, users - 1, p] = 1 - errors.ravel()
    modes, chain_counts, backoffs_db = map(np.array, zip(*points, strict=True))
    return RateTable(
        mode=modes,
        chains=chain_counts,
        backoff_db=backoffs_db,
        sending_j=sending_j,
        radiated_j=radiated_j,
        awake_j=awake_j,
        rate=rate.clip(min=1e-12),
        success=success,
        top_success=success.max(axis=(1, 2)),
        cp_points=int(np.sum(modes == CP)),
        least_gain_db=float(gains_db[0]),
        speed_edges_kmh=(speeds_kmh[1:] + speeds_kmh[:-1]) / 2,
        reports_age=reports_age,
        switch_share=float(radio.switch_symbols / radio.symbols),
        symbol_share=float(1 / radio.symbols),
    )


def _points(
    scenario: CellScenario, radio: Record, codec: CellActionCodec, levers: Levers
) -> list[tuple[int, int, float]]:
    """Return the points that the levers and the action space allow, at legal backoffs."""
    grid_db = codec.backoff_db
    if codec.kind == "continuous":
        steps_db = np.arange(0, codec.max_backoff_db * levers.fine, _FINE_STEP_DB)
        ends_db = min(REFERENCE_BACKOFF_DB, codec.max_backoff_db), codec.max_backoff_db
        grid_db = np.unique([*grid_db, *thresholds_db(scenario).ravel(), *steps_db, *ends_db])
    points = []
    for mode in (CP, DFT) if levers.dft else (CP,):
        for chains in codec.chains.tolist() if levers.muting else [scenario.cell.chains]:
            if codec.kind == "discrete":
                rows = codec.table[(codec.table["mode"] == mode) & (codec.table["chains"] == chains)]
                grid_db = np.unique(rows["backoff_db"])
            played = {max(b, radio.least_backoff_db): b for b in grid_db.tolist()}
            legal = [b for played_db, b in played.items() if top_mcs(radio, mode, played_db) >= 0]
            if not levers.backoff:
                legal = [b for b in legal if b >= REFERENCE_BACKOFF_DB][:1] or legal[-1:]
            points += [(mode, chains, b) for b in legal]
    if not points or points[0][0] != CP:
        raise InputError(
            f"actions.backoff_db has no legal backoff for cp; add {thresholds_db(scenario)[CP, 0]:g} or more"
        )
    return points
