"""The `[report]` table of campaign.toml."""

from pydantic import Field

from kurain_core.campaign.section import Section


class ReportSettings(Section):
    max_distance_km: float = Field(4.0, gt=0)
