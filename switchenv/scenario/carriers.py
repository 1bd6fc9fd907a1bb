"""How many subcarriers a channel holds."""

import math

SUBCARRIERS_PER_BLOCK = 12

_BLOCKS = {  # by spacing in kHz and bandwidth in MHz: TS 38.104's tables 5.3.2-1 and 5.3.2-2
    15: {5: 25, 10: 52, 15: 79, 20: 106, 25: 133, 30: 160, 40: 216, 50: 270},
    30: {5: 11, 10: 24, 15: 38, 20: 51, 25: 65, 30: 78, 40: 106, 50: 133, 60: 162, 70: 189, 80: 217, 90: 245,
         100: 273},
    60: {10: 11, 15: 18, 20: 24, 25: 31, 30: 38, 40: 51, 50: 65, 60: 79, 70: 93, 80: 107, 90: 121, 100: 135,
         200: 264},
    120: {50: 32, 100: 66, 200: 132, 400: 264},
}  # fmt: skip
_FILLED_SHARE = 0.95  # of any other channel


def subcarriers_in(bandwidth_mhz: float, spacing_khz: float) -> int:
    blocks: dict[float, int] = dict(_BLOCKS.get(round(spacing_khz), {}).items())
    filling = math.floor(_FILLED_SHARE * bandwidth_mhz * 1e3 / (SUBCARRIERS_PER_BLOCK * spacing_khz))
    return SUBCARRIERS_PER_BLOCK * blocks.get(bandwidth_mhz, filling)
