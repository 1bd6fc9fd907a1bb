"""The cell's `baselines` table."""

from switchenv.scenario.fields import Table


class CellBaselines(Table):
    """The parameters of the cell's baselines. `switchenv tune` searches them."""
