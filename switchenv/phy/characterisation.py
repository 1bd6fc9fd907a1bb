"""The amplifier as the environments see it: EVM and efficiency against output backoff, cached."""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from switchenv.base.arrays import Floats
from switchenv.base.fingerprint import code_digest, edited_while_running
from switchenv.base.storage import read_cached, write_cached
from switchenv.errors import InputError, unknown
from switchenv.phy.waveform import MODULATIONS, WAVEFORMS
from switchenv.scenario import Scenario

__all__ = ["BACKOFF_DB", "BACKOFF_STEP_DB", "MODULATIONS", "WAVEFORMS", "Characterisation", "characterise"]

BACKOFF_STEP_DB = 0.05
BACKOFF_DB: Floats = np.round(np.arange(601) * BACKOFF_STEP_DB, 2)
BACKOFF_DB.flags.writeable = False

_SHAPE = (2, len(WAVEFORMS), len(MODULATIONS), len(BACKOFF_DB))
_MEMO_SIZE = 128
_memo: dict[str, "Characterisation"] = {}


@dataclass(frozen=True, eq=False)
class Characterisation:
    """Read-only curves over (`WAVEFORMS`, `MODULATIONS`, `BACKOFF_DB`).

    `evm_db` lies in [−100, 0], and is 0 at an output backoff that the amplifier cannot reach.
    """

    evm_db: Floats
    efficiency: Floats

    def __post_init__(self) -> None:
        for name in ("evm_db", "efficiency"):
            curves = np.array(getattr(self, name), dtype=np.float64, order="C")
            curves.flags.writeable = False
            object.__setattr__(self, name, curves)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.evm_db, self.efficiency)  # so that copies are read-only too

    def min_backoff_db(self, waveform: str, modulation: str, evm_limit_db: float) -> float:
        """The paper's b_min: the least backoff at which the linearly interpolated EVM meets the limit."""
        curve = self.evm_db[_index(waveform, modulation)]
        meets = curve <= evm_limit_db
        if not meets.any():
            raise InputError(
                f"radio.evm_limit_db = {evm_limit_db:g}: the amplifier cannot meet it at any backoff with "
                f"{modulation} on {waveform!r}; its best EVM is {curve.min():.1f} dB, "
                f"at {BACKOFF_DB[curve.argmin()]:g} dB of backoff"
            )
        first = int(meets.argmax())
        if first == 0:
            return 0.0
        spare = (evm_limit_db - curve[first]) / (curve[first - 1] - curve[first])
        return float(BACKOFF_DB[first] - spare * BACKOFF_STEP_DB)

    def efficient_backoffs_db(
        self, waveform: str, modulation: str, evm_limit_db: float, offered_db: Floats
    ) -> Floats:
        """Of rising backoffs, the first legal one and each that is more efficient than all before it."""
        curve = _index(waveform, modulation)
        legal = np.interp(offered_db, BACKOFF_DB, self.evm_db[curve]) <= evm_limit_db + 1e-9
        backoffs_db = offered_db[legal] if legal.any() else offered_db
        efficiency = np.interp(backoffs_db, BACKOFF_DB, self.efficiency[curve])
        rises = efficiency[1:] > np.maximum.accumulate(efficiency)[:-1] * (1 + 1e-9)
        return backoffs_db[np.r_[True, rises]]

    def efficiency_at(self, waveform: str, modulation: str, backoff_db: float) -> float:
        """The paper's η_m(b), interpolated linearly in its logarithm."""
        curve = self.efficiency[_index(waveform, modulation)]
        return float(np.exp(np.interp(backoff_db, BACKOFF_DB, np.log(curve))))


def _index(waveform: str, modulation: str) -> tuple[int, int]:
    if waveform not in WAVEFORMS:
        raise unknown("waveform", waveform, WAVEFORMS)
    if modulation not in MODULATIONS:
        raise unknown("modulation", modulation, MODULATIONS)
    return WAVEFORMS.index(waveform), MODULATIONS.index(modulation)


def characterise(scenario: Scenario) -> Characterisation:
    """The curves of the scenario's amplifier. They are simulated once, then kept in memory and on disk."""
    key = _key(scenario)
    result = _memo.get(key)
    if result is None:
        result = Characterisation(*_stored_or_simulated(scenario, key))
        if scenario.amplifier.datasheet or scenario.amplifier.capture:
            from switchenv.files.amplifiers.measurement import tell_assumptions

            tell_assumptions(scenario.amplifier)
        if len(_memo) >= _MEMO_SIZE:
            _memo.clear()
        _memo[key] = result
    return result


def _key(scenario: Scenario) -> str:
    """A digest of everything that the curves depend on."""
    radio = scenario.radio
    inputs = (
        code_digest(__name__, lazy=True),
        np.__version__,
        scipy.__version__,
        _measurement_digest(scenario),
        scenario.amplifier.model_dump(exclude={"datasheet", "capture"}),
        radio.subcarriers,
        radio.fft_size,
        radio.spacing_khz,
    )
    return hashlib.sha256(repr(inputs).encode()).hexdigest()[:32]


def _measurement_digest(scenario: Scenario) -> str:
    datasheet, capture = scenario.amplifier.datasheet, scenario.amplifier.capture
    if not (datasheet or capture):
        return ""
    from switchenv.files.amplifiers.measurement import content_digest

    return content_digest(datasheet, capture)


def _stored_or_simulated(scenario: Scenario, key: str) -> Floats:
    if not edited_while_running(__name__, lazy=True) and (stored := read_cached("characterisation", key)):
        return np.frombuffer(stored, "<f8").reshape(_SHAPE)
    from switchenv.phy.curves import simulate_curves  # slow to import, and seldom needed

    curves = simulate_curves(scenario, BACKOFF_DB)
    if not edited_while_running(__name__, lazy=True) and _key(scenario) == key:  # nor was a measurement
        write_cached("characterisation", key, curves.astype("<f8").tobytes())
    return curves
