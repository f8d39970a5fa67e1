"""The `[report]` table of campaign.toml."""

from typing import Self

from pydantic import Field, model_validator

from kurain_core.campaign.section import StrictModel

MOST_CELLS_IN_REACH = 50


class ReportSettings(StrictModel):
    """How reports and maps compare and spread the rain."""

    max_distance_km: float = Field(4.0, gt=0)
    """A gauge is compared with all sensors within this distance, in km.

    If there is none, it is compared with the nearest.
    """
    map_cell_km: float = Field(1.0, ge=0.1, le=50)
    """The side of a cell of the rain map, in km."""
    map_reach_km: float | None = Field(None, gt=0, le=200)
    """How far from a sensor's path its rain counts on the map, in km.

    It must be from 1 to 50 times `map_cell_km`. A cell that no path reaches is missing, not dry. If not set, it
    is the method's own reach, kept within those limits: 5 km for `"inverse_distance"`, and more for `"kriging"`.
    """
    radar: str = Field("radar", min_length=1)
    """A local folder or file of radar, which is used if `[radar] source` is not set."""

    @model_validator(mode="after")
    def _check_reach(self) -> Self:
        if self.map_reach_km and not self.map_cell_km <= self.map_reach_km <= MOST_CELLS_IN_REACH * self.map_cell_km:
            raise ValueError(f"map_reach_km must be from 1 to {MOST_CELLS_IN_REACH} times map_cell_km")
        return self
