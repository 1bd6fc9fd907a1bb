"""What the paper leaves open, as taken from a scenario: the channel, the backoffs and the efficiency."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from switchenv.base.arrays import Array
from switchenv.errors import InputError
from switchenv.phy.characterisation import characterise
from switchenv.phy.tdl import doppler_hz
from switchenv.phy.waveform import WAVEFORMS
from switchenv.scenario import Scenario, load_scenario
from switchenv.scenario.fields import Drawn, extent
from switchenv.scenario.ids import DEFAULT_ENV
from switchenv.world.single_link.fading import TdlFading

Columns: TypeAlias = dict[str, Array]
"""The numbers of one figure, as named columns of one length."""

EFFICIENCY_MODELS = ("constant-dc", "class-b", "doherty")
_TRANSMITTERS = {
    "no-predistortion": {"predistortion": False, "crest_reduction": False},
    "predistortion": {"predistortion": True, "crest_reduction": False},
    "crest-reduction": {"predistortion": True, "crest_reduction": True},
}
_ACLR_LIMIT_DB = 45.0
_CHANNEL_DRAWS = 2000


def stacked(parts: Iterable[Mapping[str, Any]]) -> Columns:
    """One table from parts with the same names. Within a part, a single value stands for a whole column."""
    parts = list(parts)
    filled = [np.broadcast_arrays(*map(np.atleast_1d, part.values())) for part in parts]
    return {name: np.concatenate([part[i] for part in filled]) for i, name in enumerate(parts[0])}


def where(table: Columns, **values: object) -> Columns:
    """The rows that have these values."""
    chosen = np.all([table[name] == value for name, value in values.items()], axis=0)
    return {name: column[chosen] for name, column in table.items()}


def variant(scenario: Scenario, changes: dict[str, Any]) -> Scenario:
    """The scenario's radio, amplifier, channel and link with `changes`, without its traffic and traces."""
    kept = {name: getattr(scenario, name) for name in ("radio", "amplifier", "channel", "link")}
    changed: Scenario = load_scenario(DEFAULT_ENV, kept, {"channel.trace": None} | changes)
    return changed


def aclr_limit_db(scenario: Scenario) -> float:
    """The scenario's limit, or else that of a base station (3GPP TS 38.104)."""
    return scenario.radio.aclr_limit_db or _ACLR_LIMIT_DB


def legal_variants(scenario: Scenario) -> dict[str, Scenario]:
    """The scenario under an ACLR limit, with each transmitter for which the leakage can be simulated."""
    variants = {}
    for name, keys in _TRANSMITTERS.items():
        legal = variant(scenario, {"radio.aclr_limit_db": aclr_limit_db(scenario), "amplifier": keys})
        try:
            characterise(legal)
        except InputError as error:  # a capture that does not reach the adjacent channels
            warnings.warn(f"the figures leave out the transmitter {name!r}: {error}", stacklevel=1)
        else:
            variants[name] = legal
    return variants


def efficiency_name(scenario: Scenario) -> str:
    return "datasheet" if scenario.amplifier.datasheet else scenario.amplifier.efficiency


def efficiency_variants(scenario: Scenario) -> dict[str, Scenario]:
    """The scenario under each efficiency model. A data sheet leaves nothing to assume, so it stands alone."""
    if scenario.amplifier.datasheet:
        return {efficiency_name(scenario): scenario}
    return {name: variant(scenario, {"amplifier.efficiency": name}) for name in EFFICIENCY_MODELS}


def middle(value: Drawn) -> float:
    """The one value that stands for a range."""
    return sum(extent(value)) / 2


def min_backoff_db(scenario: Scenario) -> dict[str, float]:
    """The paper's b_min of each waveform."""
    radio, curves = scenario.radio, characterise(scenario)
    return {name: curves.min_backoff_db(name, radio.modulation, radio.evm_limit_db) for name in WAVEFORMS}


def mean_eigenvalues(scenario: Scenario) -> tuple[float, float, float]:
    """The means of the paper's λ_eff, λ_0 and λ_1 over the scenario's fading, at one frequency."""
    fading, rng = TdlFading(variant(scenario, {"channel.subbands": 1}), 1), np.random.default_rng(0)
    speed_kmh = 10 / scenario.radio.slot_s / doppler_hz(1.0, scenario.radio.carrier_ghz)  # slots decorrelate
    draws = []
    for _ in range(_CHANNEL_DRAWS):
        fading.reset(0, rng)
        draws.append(fading.matrices(0, 16, speed_kmh))
    h = np.concatenate(draws).reshape(-1, 2, 2).astype(complex)
    weak, strong = np.linalg.eigvalsh(h.conj().swapaxes(1, 2) @ h).mean(axis=0).round(9).clip(min=0)
    return float((np.abs(h) ** 2).sum(axis=1).max(axis=1).mean()), float(strong), float(weak)
