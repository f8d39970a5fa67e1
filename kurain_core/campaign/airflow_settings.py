"""The `[airflow]` table of campaign.toml."""

from pydantic import field_validator

from kurain_core.campaign.section import Section

PRESETS = ("@hourly", "@daily", "@weekly")


class AirflowSettings(Section):
    schedule: str = "30 2 * * *"
    """When the daily DAG runs, in UTC."""

    @field_validator("schedule")
    @classmethod
    def _fires(cls, schedule: str) -> str:
        # Airflow would refuse a bad schedule only later, and without naming the file.
        from croniter import croniter

        fields = schedule.split()
        if schedule not in PRESETS and len(fields) != 5:
            raise ValueError(f'it must be five cron fields, such as "30 2 * * *", or one of {", ".join(PRESETS)}')
        try:
            croniter(schedule).get_next()
        except ValueError:
            raise ValueError("no time fits it; the fields are minute, hour, day of month, month, weekday") from None
        return " ".join(fields)
