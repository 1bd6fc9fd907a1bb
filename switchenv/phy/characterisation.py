"""The amplifier as the environments see it: EVM and efficiency against output backoff, cached."""

import hashlib
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import scipy

from switchenv.base.arrays import Floats
from switchenv.base.fingerprint import code_digest, edited_while_running
from switchenv.base.storage import read_cached, write_cached
from switchenv.errors import InputError, unknown
from switchenv.phy.backoff_grid import BACKOFF_DB, BACKOFF_STEP_DB
from switchenv.phy.waveform import MODULATIONS, WAVEFORMS
from switchenv.scenario import AnyScenario

__all__ = ["BACKOFF_DB", "BACKOFF_STEP_DB", "MODULATIONS", "WAVEFORMS", "Characterisation", "characterise"]

EDGE_ROUNDING_DB = 5e-6
"""A backoff this near to a legal one is legal too. It is more than a float32 action can be off by."""

CURVE_SHAPE = (len(WAVEFORMS), len(MODULATIONS), len(BACKOFF_DB))
_CURVE_NAMES = ("evm_db", "efficiency", "best_aclr_db", "clip_db")
_MEMO_SIZE = 128
_memo: dict[str, "Characterisation"] = {}


@dataclass(frozen=True, eq=False)
class Characterisation:
    """An amplifier's read-only curves, each of the shape (`WAVEFORMS`, `MODULATIONS`, `BACKOFF_DB`).

    A backoff is *legal* if the amplifier can reach it and keeps to `aclr_limit_db` there. A backoff between
    two entries is legal only if both are.

    Attributes:
        evm_db: The error vector magnitude in dB, from −100 to 0. It is 0 where the backoff is not legal.
        efficiency: The output power over the supply power, from 0 to 1.
        best_aclr_db: The highest adjacent channel leakage ratio (ACLR) that any clipping level gives, in dB.
            It is NaN if there is no limit.
        clip_db: The level of crest reduction in dB above the mean power. It is infinite where nothing is
            clipped.
        aclr_limit_db: The least ACLR of a legal backoff in dB, or None for no limit.
    """

    evm_db: Floats
    efficiency: Floats
    best_aclr_db: Floats = field(default_factory=lambda: np.full(CURVE_SHAPE, np.nan))
    clip_db: Floats = field(default_factory=lambda: np.full(CURVE_SHAPE, np.inf))
    aclr_limit_db: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        for name in _CURVE_NAMES:
            curves = np.array(getattr(self, name), dtype=np.float64, order="C")
            curves.flags.writeable = False
            object.__setattr__(self, name, curves)

    def __reduce__(self) -> tuple[Any, ...]:
        rebuild = partial(type(self), aclr_limit_db=self.aclr_limit_db)  # so that copies are read-only too
        return rebuild, tuple(getattr(self, name) for name in _CURVE_NAMES)

    def min_backoff_db(self, waveform: str, modulation: str, evm_limit_db: float) -> float:
        """Return the least backoff that meets this EVM limit and any ACLR limit, the paper's b_min.

        Args:
            waveform: "cp" for CP-OFDM, or "dft" for DFT-s-OFDM.
            modulation: "qpsk", "16qam", "64qam" or "256qam".
            evm_limit_db: The largest error vector magnitude allowed, in dB, such as −31.

        Returns:
            The output backoff in dB.

        Raises:
            InputError: No backoff meets the limits.
        """
        curve = self.evm_db[_curve_index(waveform, modulation)]
        meets = curve <= evm_limit_db
        if not meets.any():
            raise self.unmet_limit(waveform, modulation, evm_limit_db)
        first = int(meets.argmax())
        if first == 0 or curve[first - 1] == 0:  # there is no legal entry before it to interpolate from
            return float(BACKOFF_DB[first])
        steps_back = (evm_limit_db - curve[first]) / (curve[first - 1] - curve[first])
        return float(BACKOFF_DB[first] - steps_back * BACKOFF_STEP_DB)

    def efficient_backoffs_db(
        self, waveform: str, modulation: str, evm_limit_db: float, offered_db: Floats
    ) -> Floats:
        """Return those of the offered backoffs that can save power.

        Args:
            waveform: "cp" for CP-OFDM, or "dft" for DFT-s-OFDM.
            modulation: "qpsk", "16qam", "64qam" or "256qam".
            evm_limit_db: The largest error vector magnitude allowed, in dB, such as −31.
            offered_db: The output backoffs to choose from, in dB and in rising order.

        Returns:
            The first that meets the limits, and each later one that is more efficient than all before it, in
                dB.
        """
        index = _curve_index(waveform, modulation)
        legal = interpolated_evm_db(self.evm_db[index], offered_db) <= evm_limit_db + 1e-9
        if self.aclr_limit_db and not legal.any():
            least_db = self.min_backoff_db(waveform, modulation, evm_limit_db)
            raise InputError(
                f"actions.backoff_db has no legal backoff for {waveform}; add {least_db:.2f} or more"
            )
        backoffs_db = offered_db[legal] if legal.any() else offered_db
        efficiency = np.interp(backoffs_db, BACKOFF_DB, self.efficiency[index])
        best_before = np.maximum.accumulate(efficiency)[:-1]
        improves = efficiency[1:] > best_before * (1 + 1e-9)
        return backoffs_db[np.r_[True, improves]]

    def efficiency_at(self, waveform: str, modulation: str, backoff_db: float) -> float:
        """Return the efficiency at a backoff, the paper's η_m(b), interpolated in its logarithm.

        Args:
            waveform: "cp" for CP-OFDM, or "dft" for DFT-s-OFDM.
            modulation: "qpsk", "16qam", "64qam" or "256qam".
            backoff_db: The output backoff in dB.

        Returns:
            The output power over the supply power, from 0 to 1.
        """
        curve = self.efficiency[_curve_index(waveform, modulation)]
        return float(np.exp(np.interp(backoff_db, BACKOFF_DB, np.log(curve))))

    def clip_db_at(self, waveform: str, modulation: str, backoff_db: float) -> float:
        """Return the level of crest reduction at the nearest entry that is not above this backoff.

        Args:
            waveform: "cp" for CP-OFDM, or "dft" for DFT-s-OFDM.
            modulation: "qpsk", "16qam", "64qam" or "256qam".
            backoff_db: The output backoff in dB.

        Returns:
            The level in dB above the mean power, or infinity if nothing is clipped.
        """
        entry = np.searchsorted(BACKOFF_DB, backoff_db + EDGE_ROUNDING_DB) - 1
        return float(self.clip_db[_curve_index(waveform, modulation)][entry])

    def unmet_limit(self, waveform: str, modulation: str, evm_limit_db: float) -> InputError:
        """Build the error that names the limit that no backoff meets, and the amplifier's best value.

        Args:
            waveform: "cp" for CP-OFDM, or "dft" for DFT-s-OFDM.
            modulation: "qpsk", "16qam", "64qam" or "256qam".
            evm_limit_db: The largest error vector magnitude allowed, in dB, such as −31.

        Returns:
            The error, for the caller to raise.
        """
        index = _curve_index(waveform, modulation)
        evm_db = self.evm_db[index]
        aclr_db = self.best_aclr_db[index]
        aclr_limit = f"radio.aclr_limit_db = {self.aclr_limit_db or 0:g}"
        if self.aclr_limit_db and aclr_db.max() < self.aclr_limit_db:
            limit = aclr_limit
            best = f"ACLR is {aclr_db.max():.1f} dB"
            entry = aclr_db.argmax()
        else:
            limit = f"radio.evm_limit_db = {evm_limit_db:g}"
            within = f" within {aclr_limit}" if self.aclr_limit_db else ""
            best = f"EVM{within} is {evm_db.min():.1f} dB"
            entry = evm_db.argmin()
        return InputError(
            f"{limit}: the amplifier cannot meet it at any backoff with {modulation} on {waveform!r}; "
            f"its best {best}, at {BACKOFF_DB[entry]:g} dB of backoff"
        )


def interpolated_evm_db(curve: Floats, backoff_db: Floats) -> Floats:
    """Read one curve of `evm_db` at any backoffs: linearly between two legal entries, and as 0 elsewhere."""
    illegal_share = np.interp(backoff_db, BACKOFF_DB, curve == 0)
    is_legal = illegal_share * BACKOFF_STEP_DB <= EDGE_ROUNDING_DB
    return np.where(is_legal, np.interp(backoff_db, BACKOFF_DB, curve), 0)


def _curve_index(waveform: str, modulation: str) -> tuple[int, int]:
    """Return the position of a waveform's and modulation's curve, or raise if a name is unknown."""
    if waveform not in WAVEFORMS:
        raise unknown("waveform", waveform, WAVEFORMS)
    if modulation not in MODULATIONS:
        raise unknown("modulation", modulation, MODULATIONS)
    return WAVEFORMS.index(waveform), MODULATIONS.index(modulation)


def characterise(scenario: AnyScenario) -> Characterisation:
    """Return the curves of the scenario's amplifier, which are simulated once and then cached.

    Args:
        scenario: A scenario from `load_scenario`. Its `amplifier` and `radio` tables are used.

    Returns:
        The amplifier's distortion and efficiency against output backoff.
    """
    key = _cache_key(scenario)
    result = _memo.get(key)
    if result is None:
        curves = _load_or_simulate(scenario, key)
        result = Characterisation(*curves, aclr_limit_db=scenario.radio.aclr_limit_db)
        if scenario.amplifier.datasheet or scenario.amplifier.capture:
            from switchenv.files.amplifiers.measurement import log_assumptions

            log_assumptions(scenario.amplifier)
        if len(_memo) >= _MEMO_SIZE:
            _memo.clear()
        _memo[key] = result
    return result


def _cache_key(scenario: AnyScenario) -> str:
    """Return a digest of all that the curves depend on: code, libraries, measurements and settings."""
    radio = scenario.radio
    amplifier = scenario.amplifier
    ignored = {"datasheet", "capture"}  # their content counts, and not their path
    if amplifier.efficiency != "constant-dc" and not amplifier.datasheet:  # all is relative to saturation
        ignored.add("saturation_dbm")
    inputs = (
        code_digest(__name__, lazy=True),
        np.__version__,
        scipy.__version__,
        _measurement_digest(scenario),
        amplifier.model_dump(exclude=ignored),
        radio.subcarriers,
        radio.fft_size,
        radio.spacing_khz,
        radio.bandwidth_mhz,
        radio.aclr_limit_db,
    )
    return hashlib.sha256(repr(inputs).encode()).hexdigest()[:32]


def _measurement_digest(scenario: AnyScenario) -> str:
    """Return a digest of the content of the scenario's data sheet and capture, or "" if it has neither."""
    amplifier = scenario.amplifier
    if not (amplifier.datasheet or amplifier.capture):
        return ""
    from switchenv.files.amplifiers.measurement import content_digest

    return content_digest(amplifier.datasheet, amplifier.capture)


def _load_or_simulate(scenario: AnyScenario, key: str) -> Floats:
    """Return the curves from the disk cache, or simulate them and store them there."""
    if not edited_while_running(__name__, lazy=True):
        stored = read_cached("characterisation", key)
        if stored:
            return np.frombuffer(stored, "<f8").reshape(-1, *CURVE_SHAPE)
    from switchenv.phy.curves import simulate_curves  # slow to import, and seldom needed

    curves = simulate_curves(scenario)
    # If the code or a measurement was edited meanwhile, the curves may not be those that the key stands for.
    if not edited_while_running(__name__, lazy=True) and _cache_key(scenario) == key:
        write_cached("characterisation", key, curves.astype("<f8").tobytes())
    return curves
