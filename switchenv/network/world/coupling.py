"""What follows from a network's gains, in the form in which compiled code reads it."""

from typing import NamedTuple

import numpy as np

from switchenv.base.arrays import Array, Floats

NEIGHBOURS = 3
"""How many neighbours a cell observes."""
_USUAL_W = 40.0  # that a cell radiates while it sends (assumed)
_USUAL_BEAM_GAIN = 16.0  # towards its own user (assumed)


class Coupling(NamedTuple):
    """How cells reach each other's users. The first axis is the cell, through all the worlds of a batch."""

    inr_per_w: Floats  # (cells, users, senders): I/N for each radiated watt; 0 from the user's own cell
    rate_loss: Floats  # (cells, users, senders): the share of its rate that a user loses at the usual powers
    neighbours: Array  # (cells, at most NEIGHBOURS): the most strongly coupled first


def coupling_of(gain_db: Floats, noise_dbw: float) -> Coupling:
    """Return the coupling of the networks whose gains are (networks, cells, users, senders).

    A user with the SNR S loses the share 1 − ln(1 + S/(1 + I/N))/ln(1 + S) of its rate to one sender. Two
    cells are coupled by the sum of the losses that each causes the other's users.
    """
    cells = gain_db.shape[1]
    is_own = np.eye(cells, dtype=bool)
    per_w = 10 ** ((gain_db - noise_dbw) / 10)
    inr_per_w = per_w * ~is_own[:, None]
    snr = _USUAL_W * _USUAL_BEAM_GAIN * np.einsum("ncuc->ncu", per_w)[..., None]
    rate_loss = 1 - np.log1p(snr / (1 + _USUAL_W * inr_per_w)) / np.log1p(snr)

    one_way = rate_loss.sum(axis=2)
    strength = np.where(is_own, -1, one_way + one_way.swapaxes(1, 2))
    neighbours = np.argsort(-strength, kind="stable")[..., : min(NEIGHBOURS, cells - 1)]
    return Coupling(np.concatenate(inr_per_w), np.concatenate(rate_loss), np.concatenate(neighbours))
