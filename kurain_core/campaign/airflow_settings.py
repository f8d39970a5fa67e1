"""The `[airflow]` table of campaign.toml."""

from kurain_core.campaign.section import Section


class AirflowSettings(Section):
    schedule: str = "30 2 * * *"
