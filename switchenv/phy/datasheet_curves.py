"""Curves from a data sheet, whose rows are taken as measured with a CP-OFDM signal."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from switchenv.base.arrays import Floats
from switchenv.files.amplifiers.datasheet import Curve
from switchenv.phy.distortion import EVM_FLOOR_DB
from switchenv.phy.nonlinearity import Rapp
from switchenv.phy.transmitter import Transmitter, output_backoff_db
from switchenv.scenario.ids import AnyRadio

_ROUNDING_DB = 1e-9


class SmoothnessFit(NamedTuple):
    smoothness: float
    rms_error_db: float


def fit_smoothness(rapp: Rapp, radio: AnyRadio, evm: Curve) -> SmoothnessFit:
    """The smoothness at which CP-OFDM's EVM is nearest to the table's."""
    nodes_db = np.linspace(max(evm.backoff_db[0] - 0.5, 0.1), evm.backoff_db[-1] + 0.5, 10)

    def rms_error_db(log_smoothness: float) -> float:
        model = replace(rapp, smoothness=float(np.exp(log_smoothness)))
        transmitter = Transmitter(model, radio, "cp", "64qam", samples=2**16)
        outputs = map(transmitter.amplify, transmitter.drives_near(nodes_db))
        reached_db, evm_db = np.array([(output_backoff_db(y), transmitter.evm_db(y)) for y in outputs]).T
        return float(np.sqrt(np.mean((np.interp(evm.backoff_db, reached_db, evm_db) - evm.values) ** 2)))

    best = minimize_scalar(rms_error_db, bounds=np.log([0.3, 30]), method="bounded", options={"xatol": 0.01})
    return SmoothnessFit(float(np.exp(best.x)), float(best.fun))


def datasheet_efficiency(table: Curve, backoff_db: Floats) -> Floats:
    """Above the highest measured power the efficiency is held, and below the lowest the supply power."""
    below_db = np.maximum(backoff_db - table.backoff_db[-1], 0)
    held = np.exp(np.interp(backoff_db, table.backoff_db, np.log(table.values)))
    efficiency: Floats = held * 10 ** (-below_db / 10)
    return efficiency


def datasheet_evm_db(table: Curve, backoff_db: Floats, simulated_db: Floats) -> Floats:
    """DFT-s-OFDM reads the table at the backoff where the simulated CP-OFDM is distorted as much.

    Above the highest measured power nothing is known, so those backoffs count as out of reach.
    """
    cp_db, dft_db = np.minimum.accumulate(simulated_db, axis=-1)
    equivalent_db = [np.maximum(np.interp(-curve, -cp_db[0], backoff_db), backoff_db) for curve in dft_db]
    read_at_db = np.array([np.broadcast_to(backoff_db, cp_db.shape), equivalent_db])
    evm_db: Floats = np.interp(read_at_db + _ROUNDING_DB, table.backoff_db, table.values, left=0)
    return evm_db.clip(EVM_FLOOR_DB, 0)
