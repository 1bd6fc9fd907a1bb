"""The cell's `baselines` table."""

from pydantic import Field

from switchenv.scenario.fields import Table


class CellBaselines(Table):
    """The parameters of the cell's baselines. `switchenv tune` searches them."""

    tuned_on: str | None = Field(None, description="Set by `tune`: a digest of the scenario that it searched")
