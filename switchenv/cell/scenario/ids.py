"""The cell's environment ids, as overrides of the tables' defaults."""

from switchenv.cell.scenario.baselines import TUNED_FOR_V1
from switchenv.scenario.ids import Overrides

CELL_ENV = "SwitchDFT-Cell-v0"
CELL_V1 = "SwitchDFT-Cell-v1"
CELL_IDS: dict[str, Overrides] = {
    CELL_ENV: {},
    CELL_V1: {
        "radio": {"tdd_pattern": "DDDSU"},
        "cell": {"observe_timetable": True},
        # These margins make about a tenth of the first tries fail at any age of the report.
        "link": {"fit_mcs": True, "cp_margin": 0.75, "dft_margin": 1.45},
        "sleep": {"deep_from_light": False},
        "reward": {"late_packet_j": 5.0},
        "baselines": TUNED_FOR_V1,
    },
}
