"""The `[maps]` table of campaign.toml."""

from typing import Literal, Self

from pydantic import field_validator, model_validator

from kurain_core.campaign.gauges import interval_seconds
from kurain_core.campaign.section import StrictModel

Merged = Literal["gauges", "radar"]
MapMethod = Literal["kriging", "inverse_distance"]
SHORTEST_STEP_S = 60


class MapSettings(StrictModel):
    """The maps and the area rain that each run stores. `[report]` gives the size of their cells and their reach."""

    enabled: bool = False
    """Whether each run stores the day's map, which is then published with the reports.

    `kurain map` and the rain over areas do not need it.
    """
    step: str = "1h"
    """The time over which stored maps and area rain are averaged, such as `"15min"`. It must divide a day."""
    method: MapMethod = "kriging"
    """How rain is spread between the sensors.

    `"kriging"` weights each link by its uncertainty, and gives a range. `"inverse_distance"` weights by distance alone.
    """
    merge: tuple[Merged, ...] = ()
    """What is merged with the links in stored maps and area rain: `["gauges"]`, `["radar"]` or both."""

    @field_validator("step")
    @classmethod
    def _check_step(cls, text: str) -> str:
        if interval_seconds(text) < SHORTEST_STEP_S:
            raise ValueError("it must be 1min or more")
        return text

    @model_validator(mode="after")
    def _check_radar(self) -> Self:
        if "radar" in self.merge and self.method == "inverse_distance":
            raise ValueError('the method "inverse_distance" cannot merge radar, so use "kriging"')
        return self
