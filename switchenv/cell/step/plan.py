"""What a cell has put on the air in one step, and the scratch memory in which it works that out."""

from switchenv.base.records import record
from switchenv.cell.scenario.tables import MAX_CHAINS, MAX_SHARERS, MAX_USERS
from switchenv.cell.step.state import BLOCK
from switchenv.cell.world.bands import COMPLEX, LANES
from switchenv.cell.world.fading import TAPS

MAX_LAYERS = 2 * MAX_SHARERS

GRANT = record(
    ("user", "i8"),
    ("first_symbol", "i8"),  # of the transmission, among the step's downlink symbols
    ("symbols", "i8"),
    ("interference_db", "f8"),  # 10·log10(1 + I/N): as expected, until a network writes the true one
    ("first_layer", "i8"),  # among the transmission's
    ("layers", "i8"),
    ("all_layers", "i8"),  # of the transmission, the other users' included
    ("mcs", "i8"),
    ("mcs_lowered", "i8"),  # whether it is below link adaptation's choice, because the block fits
    ("snr", "f8"),  # of one chain at one antenna, without fading; interference counts as noise
    ("leakage", "f8"),  # between subcarriers, from the Doppler shift
    ("offset_db", "f8"),  # of the outer loop
    ("diversity", "f8"),  # how many independent subbands the band is worth
    ("predicted_se", "f8"),  # the spectral efficiency of its layers together
    ("one_layer_se", "f8"),  # the same, if each user had one layer
)
"""A user's part in a transmission. A user has at most one in a step."""

PLAN = record(
    ("effective_channels", COMPLEX, (MAX_USERS, MAX_LAYERS, 2)),  # by grant: from each layer to each antenna
    ("grants", GRANT, MAX_USERS),
    ("granted", "i8"),  # how many of `grants` are in use
    ("first_symbol", "i8"),  # the radio radiates in `symbols` of the step's downlink symbols, from this one
    ("symbols", "i8"),
    ("radiated_w", "f8"),  # by all chains together, in each of those symbols
    ("waveform", "i8"),
    ("chains", "i8"),
    ("backoff_db", "f8"),
    ("top_mcs", "i8"),  # the highest that the backoff allows, or −1
)
"""All that reception needs of a step's transmissions, and all that other cells can hear of them.

It holds the true channel times the precoder, which no interference changes. So no precoder has to be kept.
Only downlink symbols are numbered, so cells with one TDD pattern mean the same time by the same number.
"""

_ROW = MAX_CHAINS + 1  # rows a power of two apart would evict each other from the processor's cache
SCRATCH = record(
    ("taps", TAPS),
    ("reported", COMPLEX, (MAX_LAYERS, _ROW)),  # the reported channel of each layer, by chain
    ("precoder", COMPLEX, (MAX_LAYERS, _ROW)),  # each chain's weights have a mean power of 1 in all
    ("gram", COMPLEX, (MAX_LAYERS, MAX_LAYERS)),
    ("band_gram", COMPLEX, (2 * LANES, 2)),
    ("band_vector", COMPLEX, 2),
    ("aged_channels", COMPLEX, (MAX_SHARERS, 2, _ROW, 2)),  # two that each user's report may have aged into
    ("effective_channel", COMPLEX, (MAX_LAYERS, 2)),
    ("layer_scales", "f4", (MAX_LAYERS, LANES)),
    ("sinrs", "f4", 4 * LANES),  # bands of one user, end to end
    ("block", BLOCK),
)
"""Working memory. Nothing in it outlives a transmission, so all the cells of one thread share one."""
