"""Measure each MCS's S10 with Sionna's LDPC code: python benchmarks/mcs_thresholds.py [MCS ...].

S10 is the SINR at which a tenth of the code blocks fail on a flat channel. It needs the environment that
`make test-heavy` builds: use .venv-heavy/bin/python.
"""

import argparse
import math

import numpy as np
import torch
from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder
from sionna.phy.mapping import Demapper, Mapper

from switchenv.base.arrays import Floats
from switchenv.phy.mcs import MCS_BITS, MCS_RATE, MCS_S10_DB

WORDS = 64
ITERATIONS = 20
_LOWEST_RATE = 0.2  # of Sionna's encoder; below it, coded bits are repeated, as in NR's circular buffer


class CodedLink:
    """Code blocks of one MCS, always with the same bits and noise, so that errors fall as the SINR rises."""

    def __init__(self, mcs: int, words: int = WORDS, seed: int = 0) -> None:
        bits, rate = int(MCS_BITS[mcs]), float(MCS_RATE[mcs])
        size = 8448 if rate > 1 / 3 else 3824  # the longest block of the base graph that has this rate
        self.symbols = math.ceil(size / rate / bits)
        self._coded = min(self.symbols * bits, round(size / _LOWEST_RATE))
        encoder = LDPC5GEncoder(size, self._coded, num_bits_per_symbol=bits)
        self._decoder = LDPC5GDecoder(encoder, num_iter=ITERATIONS)
        self._demapper = Demapper("app", "qam", bits)
        rng = torch.Generator().manual_seed(seed)
        self._data = torch.randint(2, (words, size), generator=rng).float()
        self._order = torch.arange(self.symbols * bits) % self._coded
        self._sent = Mapper("qam", bits)(encoder(self._data)[:, self._order])
        self._noise = torch.randn(self._sent.shape, generator=rng, dtype=torch.complex64)

    def block_error_rate(self, sinrs: Floats) -> float:
        """The share of blocks that fail when their symbols take turns on subbands with these linear SINRs."""
        noise_power = torch.tensor(1 / np.resize(sinrs, self.symbols), dtype=torch.float32)
        llrs = self._demapper(self._sent + noise_power.sqrt() * self._noise, noise_power)
        combined = torch.zeros(len(llrs), self._coded).index_add_(1, self._order, llrs)
        return float((self._decoder(combined) != self._data).any(dim=1).float().mean())

    def s10_db(self, low_db: float, high_db: float, precision_db: float = 0.02) -> float:
        """S10 by bisection; NaN if it is not between the two SINRs."""
        ends_db = low_db, high_db
        while high_db - low_db > 2 * precision_db:
            middle_db = (low_db + high_db) / 2
            if self.block_error_rate(np.array([10 ** (middle_db / 10)])) > 0.1:
                low_db = middle_db
            else:
                high_db = middle_db
        return math.nan if low_db in ends_db or high_db in ends_db else (low_db + high_db) / 2


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mcs", type=int, nargs="*", help="0 to 27; all of them by default")
    parser.add_argument("--words", type=int, default=WORDS, help="code blocks at each SINR")
    options = parser.parse_args()
    if options.words < 10 or not set(options.mcs) <= set(range(len(MCS_BITS))):
        parser.error("an MCS is from 0 to 27, and --words must be at least 10")
    print("| MCS | Measured S10, dB | The table's, dB |\n|---|---|---|")
    for mcs in options.mcs or range(len(MCS_BITS)):
        listed_db = float(MCS_S10_DB[mcs])
        measured_db = CodedLink(mcs, options.words).s10_db(listed_db - 1.1, listed_db + 1.4)
        print(f"| {mcs} | {measured_db:.2f} | {listed_db:.2f} |", flush=True)
