"""The `[drop_sizes]` table of campaign.toml."""

from kurain_core.campaign.section import Section


class DropSizeSettings(Section):
    enabled: bool = False
    relation: tuple[float, float, float] | None = None
