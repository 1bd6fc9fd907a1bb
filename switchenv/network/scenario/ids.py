"""The network's environment id, as overrides of the tables' defaults."""

from switchenv.cell.scenario.ids import CELL_IDS, CELL_V1
from switchenv.scenario.ids import Overrides

NETWORK_ENV = "SwitchDFT-Network-v0"
NETWORK_IDS: dict[str, Overrides] = {NETWORK_ENV: CELL_IDS[CELL_V1]}
