"""The SNR that a channel quality indicator stands for."""

import numpy as np

from switchenv.base.arrays import Floats

GAP_DB = 2.0
"""How far a practical code falls short of Shannon's bound."""

# Bit/s/Hz of CQI 1 to 15 in TS 38.214, Tables 5.2.2.1-2, -3 and -4. The first is also LTE's.
_LADDER = (
    *(0.0586, 0.0977, 0.1523, 0.2344, 0.3770, 0.6016, 0.8770, 1.1758, 1.4766, 1.9141),
    *(2.4063, 2.7305, 3.3223, 3.9023, 4.5234, 5.1152, 5.5547, 6.2266, 6.9141, 7.4063),
)
_EFFICIENCIES = {1: _LADDER[2:17], 2: (*_LADDER[2:7:2], *_LADDER[8:]), 3: _LADDER[:15]}


def cqi_snr_db(cqi: Floats, table: int) -> Floats:
    """The SNR at which Shannon's bound, less the gap, is the CQI's efficiency; NaN outside 1 to 15.

    A mean of several reports lies between their SNRs in dB.
    """
    snr_db = 10 * np.log10(2 ** np.array(_EFFICIENCIES[table]) - 1) + GAP_DB
    return np.asarray(np.interp(cqi, np.arange(1, 16), snr_db, left=np.nan, right=np.nan))
