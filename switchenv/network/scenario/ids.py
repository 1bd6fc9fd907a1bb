"""The network's environment id, as overrides of the tables' defaults."""

from switchenv.cell.scenario.ids import CELL_IDS, CELL_V1
from switchenv.scenario.ids import Overrides

NETWORK_ENV = "SwitchDFT-Network-v0"
_TUNED = {  # the rules' parameters that are best in the network
    "headroom": 0.25,
    "mute_headroom": 10.0,
    "rush_wake_w": 30.0,
    "queue_floor": 0.85,
    "awake_weight": 0.85,
    "delay_weight": 1.0,
    "pressure_j": 0.9,
    "spare_power": 1.4,
    "company": 0.67,
    "finish_j": 0.08,
    "risk_ms": 0.6,
    "rate_margin": 1.18,
    "retry_share": 0.8,
    "switch_weight": 1.4,
    "gather_weight": 0.14,
    "gather_floor": 0.075,
    "lead_weight": 1.15,
    "impatience": 1.15,
    "patience_j": 0.008,
    "entry_weight": 1.05,
    "stale_weight": 1.45,
    "squeeze_weight": 2.7,
    "retry_risk": 0.14,
}
NETWORK_IDS: dict[str, Overrides] = {NETWORK_ENV: CELL_IDS[CELL_V1] | {"baselines": _TUNED}}
