"""The `[terrestrial]` table: the methods for links between masts, whose defaults are not those for dishes."""

from kurain_core.campaign.section import Section


class TerrestrialSettings(Section):
    k_r_law: str = "itu"
