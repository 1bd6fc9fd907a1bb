"""The best clipping level at each backoff: of those that meet the ACLR limit, the one with the least EVM."""

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import PchipInterpolator

from switchenv.base.arrays import Floats
from switchenv.phy.characterisation import BACKOFF_DB
from switchenv.phy.drive_sweep import Sweep

_STEPS_BETWEEN = 64


def best_clipping(levels_db: Floats, sweeps: Sequence[Sweep]) -> tuple[Sweep, Floats]:
    """The curves at the best level for each backoff, and that level. `aclr_db` is the best of any level.

    Between two levels it interpolates the ends of the legal range, since the ACLR itself is too steep there.
    """
    fine_db = np.linspace(levels_db[0], levels_db[-1], _STEPS_BETWEEN * (len(levels_db) - 1) + 1)
    ranges_db = np.array([_legal_range_db(sweep) for sweep in sweeps])
    least_db, most_db = (np.interp(fine_db, levels_db, ends)[:, None] for ends in ranges_db.T)
    legal = (least_db <= BACKOFF_DB) & (most_db >= BACKOFF_DB)  # (levels, backoffs)
    smooth = [(sweep.evm_db, sweep.class_b, sweep.doherty) for sweep in sweeps]
    evm_db, class_b, doherty = PchipInterpolator(levels_db, smooth)(fine_db).swapaxes(0, 1)
    best = np.where(legal, evm_db, np.inf).argmin(axis=0)
    chosen = best, np.arange(len(BACKOFF_DB))
    aclr_db = np.max([sweep.aclr_db for sweep in sweeps], axis=0)
    return Sweep(evm_db[chosen], class_b[chosen], doherty[chosen], aclr_db, legal[chosen]), fine_db[best]


def _legal_range_db(sweep: Sweep) -> tuple[float, float]:
    """The ends of the first run of legal backoffs; NaN if there is none."""
    changes = np.flatnonzero(np.diff(sweep.legal, prepend=False, append=False))
    return (BACKOFF_DB[changes[0]], BACKOFF_DB[changes[1] - 1]) if len(changes) else (np.nan, np.nan)
