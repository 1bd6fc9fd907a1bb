"""The waveform simulation behind the characterisation: EVM and efficiency at every legal output backoff."""

import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from switchenv.base.arrays import Floats
from switchenv.phy.characterisation import BACKOFF_DB
from switchenv.phy.clipping_level import best_clipping
from switchenv.phy.datasheet_curves import datasheet_efficiency, datasheet_evm_db
from switchenv.phy.drive_sweep import Sweep, sweep_drives
from switchenv.phy.efficiency import constant_dc
from switchenv.phy.models import amplifier_model, scenario_datasheet
from switchenv.phy.nonlinearity import Model
from switchenv.phy.transmitter import Transmitter, leakage_fft_size
from switchenv.phy.waveform import MODULATIONS
from switchenv.scenario import AnyScenario
from switchenv.scenario.amplifier import Amplifier
from switchenv.scenario.ids import AnyRadio

_SIGNALS = (("cp", "64qam"), *(("dft", modulation) for modulation in MODULATIONS))
_TABLE = np.array([[0, 0, 0, 0], [1, 2, 3, 4]])  # into those: CP-OFDM's samples are Gaussian whatever its QAM

# Leakage comes from rare peaks. CP-OFDM has the rarest, and a clipped signal has none.
_LEAKAGE_SAMPLES = {"cp": 2**21, "dft": 2**18}
_CLIPPED_SAMPLES = {"cp": 2**18, "dft": 2**17}
_MEMORY_COST = 2  # a model with memory is slow, so it gets this many times fewer samples
# From far more EVM than any modulation allows, to a level that hardly any sample reaches.
_CLIP_LEVELS_DB = {"cp": np.linspace(-2, 12, 9), "dft": np.linspace(-2, 10, 9)}


@dataclass(frozen=True)
class _Run:
    """Everything that one sweep depends on."""

    model: Model
    radio: AnyRadio
    waveform: str
    modulation: str
    doherty_peak: float
    fft_size: int
    samples: int = 2**18
    aclr_limit_db: float | None = None
    clip_db: float = math.inf
    coarse: bool = False


def simulate_curves(scenario: AnyScenario) -> Floats:
    """The curves of a `Characterisation` in their order, as (curve, waveform, modulation, backoff)."""
    amplifier, model, sheet = scenario.amplifier, amplifier_model(scenario), scenario_datasheet(scenario)
    *sweeps, levels_db = zip(
        *(_sweeps(scenario, model, *signal) for signal in _signals(amplifier)), strict=True
    )
    plain, leaking, clipped = (
        Sweep(*(np.array(curves)[_TABLE] for curves in zip(*kind, strict=True))) for kind in sweeps
    )
    evm_db, clipped_evm_db = np.where(plain.legal, plain.evm_db, 0), clipped.evm_db
    if sheet and sheet.evm and not amplifier.predistortion:  # which removes what was measured
        evm_db = datasheet_evm_db(sheet.evm, BACKOFF_DB, evm_db)
        clipped_evm_db = np.maximum(clipped_evm_db, evm_db)  # clipping does not
    if scenario.radio.aclr_limit_db:
        evm_db = np.where(leaking.legal, evm_db, 0)
    clips = clipped.legal & (clipped_evm_db < evm_db) & amplifier.crest_reduction
    efficiency = np.where(clips, _efficiency(clipped, amplifier), _efficiency(plain, amplifier))
    if sheet:
        efficiency[:] = datasheet_efficiency(sheet.efficiency, BACKOFF_DB)
    clip_db = np.where(clips, np.array(levels_db)[_TABLE], np.inf)
    return np.array([np.where(clips, clipped_evm_db, evm_db), efficiency, clipped.aclr_db, clip_db])


def _signals(amplifier: Amplifier) -> Iterator[tuple[str, str]]:
    """Each waveform and modulation to simulate. Crest reduction takes some seconds, so it shows progress."""
    for number, signal in enumerate(_SIGNALS, 1):
        if amplifier.crest_reduction:
            task = "switchenv: characterising the amplifier with crest reduction (then cached)"
            print(f"{task}, signal {number} of {len(_SIGNALS)}", file=sys.stderr)
        yield signal


def _sweeps(
    scenario: AnyScenario, model: Model, waveform: str, modulation: str
) -> tuple[Sweep, Sweep, Sweep, Floats]:
    """One signal's sweeps: for its EVM, for its leakage, and with crest reduction; then the clipping levels.

    A sweep that the scenario does not need is replaced by the one before it.
    """
    amplifier, limit_db = scenario.amplifier, scenario.radio.aclr_limit_db
    radio = scenario.radio.model_copy(update={"aclr_limit_db": None})  # every limit shares the plain sweep
    run = _Run(model, radio, waveform, modulation, amplifier.doherty_peak, radio.fft_size)
    oversampled = replace(run, fft_size=leakage_fft_size(radio))
    # The radio's own FFT would fold the wide spectrum of a predistorted amplifier into the band.
    plain = leaking = _swept(oversampled if amplifier.predistortion else run)
    run, cost = replace(oversampled, aclr_limit_db=limit_db, coarse=True), _MEMORY_COST**model.has_memory
    if limit_db:
        leaking = _swept(replace(run, samples=_LEAKAGE_SAMPLES[waveform] // cost))
    if not amplifier.crest_reduction:
        return plain, leaking, leaking, np.full_like(BACKOFF_DB, np.inf)
    run, levels_db = replace(run, samples=_CLIPPED_SAMPLES[waveform] // cost), _CLIP_LEVELS_DB[waveform]
    clipped = [_swept(replace(run, clip_db=level_db)) for level_db in levels_db[:-1]]
    return plain, leaking, *best_clipping(levels_db, [*clipped, leaking])


@lru_cache(maxsize=128)
def _swept(run: _Run) -> Sweep:
    """Remembered, since `switchenv paper` needs the same sweeps for each efficiency model and transmitter."""
    transmitter = Transmitter(
        run.model,
        run.radio,
        run.waveform,
        run.modulation,
        samples=run.samples,
        fft_size=run.fft_size,
        clip_db=run.clip_db,
    )
    return sweep_drives(transmitter, run.doherty_peak, run.aclr_limit_db, coarse=run.coarse)


def _efficiency(sweep: Sweep, amplifier: Amplifier) -> Floats:
    if amplifier.efficiency == "constant-dc":
        return constant_dc(amplifier.saturation_w * 10 ** (-BACKOFF_DB / 10), amplifier.dc_power_w)
    return sweep.doherty if amplifier.efficiency == "doherty" else sweep.class_b
