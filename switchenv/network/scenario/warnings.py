"""Values that a `NetworkScenario` accepts, but that are probably not what the user meant."""

from switchenv.cell.scenario.warnings import WARNING_RULES as CELL_RULES
from switchenv.scenario.warnings import WarningRules

WARNING_RULES = WarningRules(
    idle=(
        ("channel.path_loss_db channel.shadowing_db channel.decorrelation_m",
         "in a network, which takes its gains from the grid or from network.gains", lambda s: True),
        ("cell.sector_deg", "on the grid, where a user's direction is its true one",
         lambda s: not s.network.gains),
        ("network.sites network.distance_m network.elements network.high_loss_share", "with network.gains",
         lambda s: s.network.gains),
        # The carrier sets the path loss too, so it matters at any speed.
        *(rule for rule in CELL_RULES.idle if "radio.carrier_ghz" not in rule[0]),
    ),
    units=CELL_RULES.units,
)  # fmt: skip
