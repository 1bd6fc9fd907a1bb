"""One signal through the amplifier at many drives: its EVM, efficiency and ACLR against output backoff."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from switchenv.base.arrays import Array, Floats
from switchenv.phy import efficiency
from switchenv.phy.characterisation import BACKOFF_DB
from switchenv.phy.distortion import EVM_FLOOR_DB
from switchenv.phy.transmitter import Transmitter, output_backoff_db

_NODES_DB = np.concatenate(
    [[0.03, 0.1, 0.25], np.arange(0.5, 8, 0.5), np.arange(8, 16), [17, 20, 23, 27, 31]]
)
_FEW_NODES_DB = np.array([0.1, 0.5, 1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 16, 22, 31])
_EDGE_DB = 0.07  # the widest gap between two drives of which only one meets the ACLR limit
_MOST_HALVINGS = 8


class Sweep(NamedTuple):
    """Curves over `BACKOFF_DB`. At a backoff that is out of reach, they hold their last value."""

    evm_db: Floats
    class_b: Floats  # the efficiency under these two models
    doherty: Floats
    aclr_db: Floats  # NaN without a limit
    legal: Array  # within reach, and within the ACLR limit if there is one


class _Node(NamedTuple):
    backoff_db: float
    evm_db: float
    log_class_b: float
    log_doherty: float
    aclr_db: float
    drive: float


def sweep_drives(
    transmitter: Transmitter, doherty_peak: float, aclr_limit_db: float | None, *, coarse: bool
) -> Sweep:
    """Simulate about 30 drives, or 15, and more wherever the ACLR crosses its limit; then interpolate."""

    def measure(drive: float) -> _Node:
        output = transmitter.amplify(drive)
        v = np.abs(output)
        log_class_b, log_doherty = np.log(efficiency.class_b(v)), np.log(efficiency.doherty(v, doherty_peak))
        evm_db, aclr_db = (
            transmitter.evm_and_aclr_db(output) if aclr_limit_db else (transmitter.evm_db(output), np.nan)
        )
        return _Node(output_backoff_db(output), evm_db, log_class_b, log_doherty, aclr_db, drive)

    nodes_db = _FEW_NODES_DB if coarse else _NODES_DB
    drives = np.unique(transmitter.drives_near(nodes_db))
    measured = [measure(d) for d in ((drives[0] / 10, *drives) if len(drives) < len(nodes_db) else drives)]
    for _ in range(_MOST_HALVINGS):
        measured += [
            measure(np.sqrt(weak.drive * strong.drive))
            for weak, strong in pairwise(_rising(measured))
            if aclr_limit_db
            and (weak.aclr_db >= aclr_limit_db) != (strong.aclr_db >= aclr_limit_db)
            and weak.backoff_db - strong.backoff_db > _EDGE_DB
        ]
    reached_db, *smooth, measured_aclr_db, _ = np.array(_rising(measured)[::-1]).T
    held_db = np.clip(BACKOFF_DB, reached_db[0], reached_db[-1])
    evm_db, log_class_b, log_doherty = PchipInterpolator(reached_db, np.transpose(smooth))(held_db).T
    aclr_db = np.interp(BACKOFF_DB, reached_db, measured_aclr_db)
    legal = (reached_db[0] <= BACKOFF_DB) & (aclr_db >= aclr_limit_db if aclr_limit_db else True)
    return Sweep(np.clip(evm_db, EVM_FLOOR_DB, 0), np.exp(log_class_b), np.exp(log_doherty), aclr_db, legal)


def _rising(measured: list[_Node]) -> list[_Node]:
    """In the order of their drives, those that raise the output. A fitted curve may fold back."""
    kept: list[_Node] = []
    for node in sorted(measured, key=lambda node: node.drive):
        if not kept or node.backoff_db < kept[-1].backoff_db:
            kept.append(node)
    return kept
