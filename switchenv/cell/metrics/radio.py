"""The name of a cell's radio, which stands beside every saving."""

from switchenv.cell.scenario import CellScenario

_DEFAULT = CellScenario()


def radio_name(scenario: CellScenario) -> str:
    """Name the power model, and say whether the scenario has changed the powers of its source."""
    radio = scenario.radio
    if radio.calibrated_on:
        return f"a {scenario.cell.chains}-chain radio calibrated on {radio.calibrated_on}"
    if radio.model == "field":
        keys = [key for key, _ in radio if key.startswith("field_")]
        is_changed = any(getattr(radio, key) != getattr(_DEFAULT.radio, key) for key in keys)
        model = "the parametric field model"
    else:
        sleep = scenario.sleep.model_copy(update={"deep_from_light": True})  # a rule, and no power
        is_changed = sleep != _DEFAULT.sleep or radio.chain_w != _DEFAULT.radio.chain_w
        model = "TR 38.864's model" if is_changed else "TR 38.864's category 1"
    changes = ", with this scenario's own values" if is_changed else ""
    return f"a {scenario.cell.chains}-chain radio after {model}{changes}"
